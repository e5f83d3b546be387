"""Python objects as grids. pandas objects are known by their attributes, so pandas is never imported."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from garchcli.data.grid import ArrayGrid, Grid
from garchcli.data.limits import MAX_CELL_BYTES, MAX_COLUMNS
from garchcli.data.timeline import QUARTERS
from garchcli.data.wording import listing, quote, reason
from garchcli.errors import DataError, UsageError

_TITLE = "the data"


def read_object(data: Any) -> Grid:
    if isinstance(data, np.ndarray | list | tuple):
        grid = _from_array(data)
    elif hasattr(data, "iloc"):
        grid = from_pandas(data, _TITLE)
    elif isinstance(data, Mapping):
        grid = _from_columns(_TITLE, [str(name) for name in data], list(data.values()))
    elif hasattr(data, "columns") and hasattr(data, "__getitem__"):
        names = list(getattr(data, "column_names", data.columns))
        grid = _from_columns(_TITLE, names, [data[name] for name in names])
    elif hasattr(data, "__len__") and not isinstance(data, bytes | set):
        grid = _from_array(data)
    else:
        raise UsageError(
            f"cannot read data from {quote(type(data).__name__)}; "
            "pass a path, an array, a mapping of columns, a Series or a DataFrame"
        )
    grid.layout = {"format": "in memory"}
    return grid


def from_pandas(data: Any, title: str) -> Grid:
    """An index of anything but numbers becomes the first column, as it may hold dates or groups."""
    if data.ndim == 1:
        data = data.to_frame("y" if data.name is None else data.name)
    labels = list(data.columns)
    if labels == list(range(len(labels))):
        labels = _default_names(len(labels))
    levels = [data.index.get_level_values(level) for level in range(data.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iuf"]
    parts = [[str(part) for part in (label if isinstance(label, tuple) else [label])] for label in labels]
    headings = ["" if level.name is None else str(level.name) for level in levels] + [*map(" ".join, parts)]
    grid = _from_columns(title, headings, levels + [column for _, column in data.items()])
    for column, words in enumerate(parts, len(levels)):
        grid.aliases[column] = [*words, " ".join(reversed(words))]
    return grid


def as_cells(values: Any) -> np.ndarray:
    """One column as an array of numbers, of datetime64, or of UTF-8 bytes."""
    dtype = getattr(values, "dtype", None)
    if hasattr(dtype, "freq"):
        return _from_periods(values.array)
    if getattr(dtype, "tz", None) is not None:
        local = values.array.tz_localize(None)
        is_daily = (local == local.normalize())[~local.isna()].all()
        return np.asarray(local if is_daily else values.array.tz_convert(None))
    array = _as_array(values)
    if array.ndim != 1:
        raise DataError(f"a column must have one dimension, not {array.ndim}")
    if array.dtype.kind in "fiubM":
        return array
    if array.dtype.kind == "c":
        raise DataError("the data holds complex numbers; pass their real part")
    items = array.tolist()
    if all(item is None or isinstance(item, float | int) for item in items):
        try:
            return np.array(items, dtype=np.float64)
        except OverflowError:
            pass
    return np.array([cell_text(item).encode(errors="replace")[:MAX_CELL_BYTES] for item in items], dtype="S")


def cell_text(item: object) -> str:
    """A value as text that reads back the same, whatever the decimal mark of the text around it."""
    if item is None:
        return ""
    if isinstance(item, float):
        text = repr(float(item)).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(item, datetime.date):
        return item.isoformat().removesuffix("T00:00:00")
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)


def _as_array(values: Any) -> np.ndarray:
    if type(values) is np.ndarray:
        return values
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise DataError(f"the data is not a rectangular table ({reason(error)})") from None
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):
        return np.where(values.mask, np.nan, array)
    return array


def _from_array(data: Any) -> Grid:
    array = _as_array(data)
    if array.dtype.names:
        return _from_columns(_TITLE, list(array.dtype.names), [array[name] for name in array.dtype.names])
    if array.ndim not in (1, 2):
        raise DataError(f"the data must have one or two dimensions, not {array.ndim}")
    if array.ndim == 2 and array.shape[1] > min(MAX_COLUMNS, max(len(array), 500)):
        raise DataError(f"the data has shape {array.shape}, but each series must be a column; transpose it")
    columns = [array] if array.ndim == 1 else list(array.T)
    is_numeric = array.dtype.kind in "fiub"
    grid = ArrayGrid(
        _TITLE, _default_names(len(columns)), columns if is_numeric else [*map(as_cells, columns)]
    )
    grid.all_series = is_numeric
    return grid


def _from_columns(title: str, headings: list[str], columns: list[Any]) -> Grid:
    arrays = [as_cells(column) for column in columns]
    if len({len(array) for array in arrays}) > 1:
        lengths = [f"{heading} {len(array)}" for heading, array in zip(headings, arrays, strict=True)]
        raise DataError(f"the columns differ in length: {listing(lengths, 8)}")
    return ArrayGrid(title, headings, arrays)


def _from_periods(periods: Any) -> np.ndarray:
    starts = np.asarray(periods.to_timestamp())
    frequency = periods.freqstr
    if frequency == "Q-DEC":
        return starts.astype("M8[M]").astype(QUARTERS)
    return starts.astype({"M": "M8[M]", "Y-DEC": "M8[Y]"}.get(frequency, starts.dtype))


def _default_names(width: int) -> list[str]:
    return ["y"] if width == 1 else [f"y{number}" for number in range(1, width + 1)]
