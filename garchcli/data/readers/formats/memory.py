"""Python objects as raw tables: arrays, lists, mappings, and the tables of pandas, Polars and Arrow.

Those libraries' objects are recognised by their attributes, so that other data never imports them.
"""

import datetime
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from garchcli.data.cells.raw_table import ArrayTable, RawTable
from garchcli.data.dates.shapes import looks_like_date
from garchcli.data.dates.timeline import QUARTERS, is_datetime
from garchcli.data.limits import MAX_CELL_BYTES, MAX_COLUMNS
from garchcli.errors import DataError, UsageError
from garchcli.wording import listing, quote, reason

if TYPE_CHECKING:
    import pandas as pd

_TITLE = "the data"
_NUMBER_KINDS = "fiub"  # NumPy's codes for floats, integers and booleans
_NUMBER_OR_DATE_KINDS = _NUMBER_KINDS + "M"
_ALWAYS_PLAUSIBLE_COLUMNS = 500  # an array with more columns than this and than rows must be transposed


def read_object(data: Any) -> RawTable:
    """Return an array, a list, a mapping of columns, a Series or a data frame as a raw table."""
    if isinstance(data, np.ndarray):
        return _from_array(data)
    if series := named_series(data):
        return _from_pandas(_join_series(series))
    if isinstance(data, list | tuple):
        return _from_array(data)
    if is_pandas(data):
        return _from_pandas(data)
    if isinstance(data, Mapping):
        return _from_columns([str(name) for name in data], list(data.values()))
    return _from_other_library(data)


def is_pandas(data: object) -> bool:
    """Return whether an object is a pandas Series or DataFrame."""
    return hasattr(data, "iloc")


def is_series(values: Any) -> bool:
    """Return whether an object is a pandas Series."""
    return is_pandas(values) and values.ndim == 1


def named_series(data: object) -> dict[str, Any]:
    """Return the columns, by name, of a mapping that holds a pandas Series or a list that begins with one.

    For anything else, return an empty dict. Series without distinct names are called y1, y2 and so on.
    """
    if isinstance(data, Mapping):
        if not any(map(is_series, data.values())):
            return {}
        return {str(name): column for name, column in data.items()}
    if not (isinstance(data, list | tuple) and data and is_series(data[0])):
        return {}
    names = [getattr(column, "name", None) for column in data]
    if None in names or len(set(names)) < len(names):
        return dict(zip(_default_names(len(data)), data, strict=True))
    return dict(zip(map(str, names), data, strict=True))


def series_with_different_dates(data: object) -> dict[str, "pd.DataFrame"]:
    """Return each of a collection of Series as a frame, if all are indexed by dates and those differ.

    They are then joined as files are. Otherwise return an empty dict.
    """
    series = named_series(data)
    if _share_index(list(series.values())) or not all(_is_dated(column.index) for column in series.values()):
        return {}
    return {name: column.to_frame(name) for name, column in series.items()}


def as_cells(values: Any) -> np.ndarray:
    """Return one column, of any library, as an array of numbers, of datetime64, or of UTF-8 bytes."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in _NUMBER_OR_DATE_KINDS:
        return values
    if is_series(values) and values.dtype == np.float64:
        return np.asarray(values)
    if _has_no_numpy_type(values):
        return _from_objects(values.to_list())
    if hasattr(getattr(values, "dtype", None), "freq"):
        return _from_periods(values.array)
    zoned_times = _times_with_zone(values)
    if zoned_times is not None:
        return _without_zone(zoned_times)
    array = _as_array(values)
    if array.ndim != 1:
        raise DataError(f"a column must have one dimension, not {array.ndim}")
    if array.dtype.kind in _NUMBER_OR_DATE_KINDS:
        return array
    if array.dtype.kind == "c":
        raise DataError("the data holds complex numbers", "Pass their real parts.")
    return _from_objects(array.tolist())


def cell_text(item: object) -> str:
    """Return a value as text that reads back the same, whatever the decimal mark of the text around it."""
    if item is None:
        return ""
    if isinstance(item, float):
        text = repr(float(item)).removesuffix(".0")
        has_three_decimals = text[-4:-3] == "." and "e" not in text  # 1.234 could be read as 1234
        return text + "0" if has_three_decimals else text
    if isinstance(item, datetime.date):
        return item.isoformat().removesuffix("T00:00:00")
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)


def _has_no_numpy_type(values: Any) -> bool:
    """Return whether this is a Polars column of structs, lists, arrays or integers of 128 bits."""
    dtype: Any = getattr(values, "dtype", None)
    return hasattr(dtype, "is_nested") and (dtype.is_nested() or str(dtype).endswith("Int128"))


def _without_encoding(values: Any) -> Any:
    """Return an Arrow dictionary column as plain values, since NumPy gets another value for each null."""
    arrow_type: Any = getattr(values, "type", None)
    is_dictionary = hasattr(arrow_type, "index_type") and not is_pandas(values)
    return values.cast(arrow_type.value_type) if is_dictionary else values


def _from_other_library(data: Any) -> RawTable:
    """Return a table or a column of a library other than NumPy and pandas as a raw table."""
    if hasattr(data, "__len__") and hasattr(data, "columns") and hasattr(data, "__getitem__"):
        names = list(getattr(data, "column_names", data.columns))  # Arrow's `columns` are the arrays
        return _from_columns(names, [data[name] for name in names])
    if hasattr(data, "collect_schema"):  # a lazy frame of Polars
        return read_object(data.collect())
    if getattr(data, "name", None) and hasattr(data, "to_frame"):  # a Series of Polars
        return read_object(data.to_frame())
    if hasattr(data, "__len__") and not isinstance(data, bytes | set):
        return _from_array(data)
    raise UsageError(
        f"an object of type {quote(type(data).__name__)} cannot be read as data",
        "Pass a path, an array, a mapping of columns, a Series or a DataFrame.",
    )


def _from_array(data: Any) -> RawTable:
    """Return a vector, a matrix with a series in each column, or a structured array as a raw table."""
    array = _as_array(data)
    if array.dtype.names:
        return _from_columns(list(array.dtype.names), [array[name] for name in array.dtype.names])
    if array.ndim not in (1, 2):
        raise DataError(f"the data must have one or two dimensions, not {array.ndim}")
    most_columns = min(MAX_COLUMNS, max(len(array), _ALWAYS_PLAUSIBLE_COLUMNS))
    if array.ndim == 2 and array.shape[1] > most_columns:
        raise DataError(
            f"the data has shape {array.shape}, but each series must be a column", "Transpose the array."
        )
    columns = [array] if array.ndim == 1 else list(array.T)
    raw = ArrayTable(_TITLE, _default_names(len(columns)), list(map(as_cells, columns)), "in memory")
    raw.has_only_series = array.dtype.kind in _NUMBER_KINDS
    return raw


def _from_columns(headings: list[str], columns: list[Any]) -> RawTable:
    """Return equally long columns, of any library, as a raw table that records their time zones."""
    if len(columns) > 1:  # as text, complex numbers are refused only if their column is used
        columns = [list(map(str, column)) if _is_complex(column) else column for column in columns]
    arrays = [as_cells(column) for column in columns]
    if len({len(array) for array in arrays}) > 1:
        lengths = [f"{heading} has {len(array)}" for heading, array in zip(headings, arrays, strict=True)]
        raise DataError(f"the columns differ in length: {listing(lengths, 8)}")
    raw = ArrayTable(_TITLE, headings, arrays, "in memory")
    for position, cells in enumerate(arrays):
        zoned_times = _times_with_zone(columns[position]) if is_datetime(cells) else None
        if zoned_times is not None:
            universal = np.asarray(zoned_times.tz_convert(None))
            offsets = np.unique((cells - universal)[~np.isnat(cells)])
            if len(offsets) == 1:
                raw.utc_offsets[position] = int(offsets[0] / np.timedelta64(1, "m"))
    return raw


def _is_complex(values: Any) -> bool:
    return getattr(getattr(values, "dtype", None), "kind", None) == "c"


def _from_pandas(data: "pd.Series | pd.DataFrame") -> RawTable:
    """Return a Series or a DataFrame as a raw table.

    Each level of the index that has a name, or is not numbers, becomes a leading column, since it may hold
    dates or groups.
    """
    if data.ndim == 1:
        data = data.to_frame("y" if data.name is None else data.name)
    labels = list(data.columns)
    if labels == list(range(len(labels))):
        labels = _default_names(len(labels))
    label_levels = [list(map(str, label)) if isinstance(label, tuple) else [str(label)] for label in labels]
    index_levels = [data.index.get_level_values(level) for level in range(data.index.nlevels)]
    index_levels = [
        level for level in index_levels if level.name is not None or level.dtype.kind not in "iuf"
    ]

    headings = ["" if level.name is None else str(level.name) for level in index_levels]
    headings += [" ".join(levels) for levels in label_levels]
    raw = _from_columns(headings, index_levels + [column for _, column in data.items()])
    for position, levels in enumerate(label_levels, len(index_levels)):
        raw.aliases[position] = [*levels, " ".join(reversed(levels))]
    raw.index = data.index
    return raw


def _join_series(columns: dict[str, Any]) -> "pd.DataFrame":
    """Return Series, aligned by their labels, as one frame. Arrays may join them if all share one index."""
    import pandas as pd

    series = [column for column in columns.values() if is_series(column)]
    if not _share_index(series):
        if len(series) < len(columns):
            raise DataError(
                "the Series have different indexes, so an array cannot be aligned with them",
                "Turn the array into a Series with an index.",
            )
        if len({_is_dated(column.index) for column in series}) > 1:
            raise DataError(
                "only some of the Series have dates for their index", "Give every Series an index of dates."
            )
        if any(column.index.has_duplicates for column in series):
            raise DataError(
                "the Series cannot be aligned, because their indexes differ and have repeated labels",
                "Make the labels of each index unique.",
            )
    try:
        return pd.DataFrame(columns)
    except (ValueError, TypeError) as error:
        raise DataError(f"the columns cannot be joined into one table ({reason(error)})") from None


def _is_dated(index: "pd.Index") -> bool:
    if index.inferred_type == "string":  # as read_csv leaves dates
        return len(index) > 0 and looks_like_date(str(index[0]))
    return index.dtype.kind == "M" or index.inferred_type in ("date", "datetime", "period")


def _share_index(series: list["pd.Series"]) -> bool:
    return all(column.index.equals(series[0].index) for column in series[1:])


def _from_objects(items: list[object]) -> np.ndarray:
    """Return Python values as floats if all are numbers or None, and otherwise as text."""
    if all(item is None or isinstance(item, float | int) for item in items):
        try:
            return np.array(items, dtype=np.float64)
        except OverflowError:
            pass
    return np.array([cell_text(item).encode(errors="replace")[:MAX_CELL_BYTES] for item in items], dtype="S")


def _times_with_zone(values: Any) -> "pd.arrays.DatetimeArray | pd.DatetimeIndex | None":
    """Return a column of times that have a time zone as a pandas object, or None for any other column."""
    dtype = getattr(values, "dtype", None)
    if getattr(dtype, "tz", None) is not None:
        return values.array
    polars_zone = getattr(dtype, "time_zone", None)
    zone = polars_zone or getattr(getattr(values, "type", None), "tz", None)  # or else Arrow's
    if not zone:
        return None
    import pandas as pd

    return pd.to_datetime(_as_array(values), utc=True).tz_convert(zone)  # both libraries hand over UTC


def _without_zone(times: "pd.arrays.DatetimeArray | pd.DatetimeIndex") -> np.ndarray:
    """Return times with a zone as datetime64: local for daily data, and otherwise UTC.

    In UTC no hour comes twice when summer time ends.
    """
    local = np.asarray(times.tz_localize(None))
    distinct = np.unique(local[~np.isnat(local)])
    is_daily = len(np.unique(distinct.astype("M8[D]"))) == len(distinct)
    return local if is_daily else np.asarray(times.tz_convert(None))


def _from_periods(periods: "pd.arrays.PeriodArray") -> np.ndarray:
    """Return the start of each period, in the unit of the period if that is a month, quarter or year."""
    starts = np.asarray(periods.to_timestamp())
    if periods.freqstr == "Q-DEC":
        return starts.astype("M8[M]").astype(QUARTERS)
    return starts.astype({"M": "M8[M]", "Y-DEC": "M8[Y]"}.get(periods.freqstr, starts.dtype))


def _as_array(values: Any) -> np.ndarray:
    """Return `np.asarray(values)`, with NaN for the masked elements of a masked array."""
    try:
        array = np.asarray(_without_encoding(values))
    except (ValueError, TypeError) as error:
        raise DataError(f"the data is not a rectangular table ({reason(error)})") from None
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):
        return np.where(values.mask, np.nan, array)
    return array


def _default_names(width: int) -> list[str]:
    return ["y"] if width == 1 else [f"y{number}" for number in range(1, width + 1)]
