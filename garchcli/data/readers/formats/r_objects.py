"""R's .rds and .RData: data frames, xts, zoo, ts, matrices and vectors."""

import math
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from garchcli.data.cells.raw_table import (
    ArrayTable,
    Candidates,
    NoTableError,
    RawTable,
    note_of_unread_columns,
)
from garchcli.data.dates.timeline import EPOCH_YEAR, QUARTERS, SECONDS_A_DAY
from garchcli.data.options import DataOptions
from garchcli.data.readers.choice import read_parts
from garchcli.data.readers.formats.memory import as_cells
from garchcli.data.readers.formats.r_parsing import RObject, parse_r_file
from garchcli.data.readers.formats.r_times import local_times, time_zone, times_from_fields
from garchcli.errors import DataError
from garchcli.notices import Notice, note, warning
from garchcli.wording import quote, reason

_UNDECODED = "\ufffd"
_QUARTERLY, _MONTHLY = 4, 12  # observations a year
_EARLIEST_YEAR = 1000  # a ts that starts earlier counts its periods from 1


class _Column(NamedTuple):
    name: str
    cells: np.ndarray


class _Candidate(NamedTuple):
    """An object that may be a table, with its path, which is written as in R: `results$daily`."""

    path: str
    item: RObject
    is_in_model: bool


def read_r(stream: IO[bytes], title: str, options: DataOptions) -> Candidates:
    """Return the tables among the objects of an .rds or .RData file."""
    root = parse_r_file(stream.read(), title, options.encoding)
    tables: dict[str, RawTable | DataError] = {}
    for candidate in _find_objects(root, "", is_in_model=False):
        try:
            table: RawTable | DataError | None = _as_table(candidate, title)
        except Exception as error:  # a malformed object can fail in any way, and may not be wanted
            table = DataError(
                f"the object {quote(candidate.path or 'y')} in {title} cannot be read ({reason(error)})",
                "In R, save it with write.csv().",
            )
        if table:
            tables[candidate.path or "1"] = table
    if not tables:
        raise NoTableError(f"{title} holds no data frame, time series, matrix or vector of numbers")
    hidden = [path for path in tables if path.startswith(".")]  # as R's ls() hides .Random.seed
    return read_parts("object", list(tables), lambda path: [tables[path]], title, options, hidden)


def _find_objects(item: RObject, path: str, *, is_in_model: bool) -> Iterator[_Candidate]:
    """Yield an object if it may be a table or, if it is a list of other objects, each such object inside it.

    A list with a class, other than a data frame, is taken to be a fitted model.
    """
    if not item.is_list:
        if len(item.values) > 1 and (item.is_numeric or "dim" in item.attributes):
            yield _Candidate(path, item, is_in_model)
    elif item.has_class("data.frame") or _are_like_data_frame(item.values):
        yield _Candidate(path, item, is_in_model)
    elif not item.has_class("POSIXlt"):
        is_model = is_in_model or bool(set(item.attribute("class")) - {"list"})
        for position, (key, member) in enumerate(item.members(), 1):
            member_path = f"{path}${key or position}".removeprefix("$")
            yield from _find_objects(member, member_path, is_in_model=is_model)


def _as_table(candidate: _Candidate, title: str) -> RawTable | None:
    """Return the series of an object, led by its index, or None if they do not make a table."""
    item = candidate.item
    name = candidate.path.rpartition("$")[2] or "y"
    index = _index_column(item)
    series, unread_names = _series_of(item, name)
    columns = [index, *series] if index else series
    if not series or len({len(column.cells) for column in columns}) > 1:
        return None
    raw = ArrayTable(title, [column.name for column in columns], [column.cells for column in columns], "R")
    raw.is_by_product = candidate.is_in_model or _is_sequence(item)
    if unread_names:
        raw.notices.append(note_of_unread_columns(unread_names, "column"))
    raw.notices += _time_zone_notices(item)
    if any(_UNDECODED in heading for heading in raw.headings):
        text = "some names have characters that could not be decoded"
        raw.notices.append(note("names_not_decoded", text, "Give their encoding with `--encoding NAME`."))
    if len(series) == 1:
        raw.aliases = {len(columns) - 1: [name]}
    if item.has_any_attribute("index", "tsp", "positions"):
        raw.time_column = 0
    return raw


def _series_of(item: RObject, name: str) -> tuple[list[_Column], list[str]]:
    """Return the columns of a data frame, matrix or vector, and the names of any that cannot be read."""
    if not item.is_list:
        shape = {key: value for key, value in item.attributes.items() if key in ("dim", "dimnames")}
        return _columns(RObject(item.values, shape), name, prefix=""), []
    series = []
    unread_names = []
    for key, member in item.members():
        columns = _columns(member, key, prefix=f"{key}.")
        if columns and len(columns[0].cells):
            series += columns
        else:
            unread_names.append(key)
    return series, unread_names


def _is_sequence(item: RObject) -> bool:
    """Return whether an object is a bare sequence, such as 1:500."""
    return item.is_numeric and not item.attributes and bool((np.diff(item.values) == 1).all())


def _time_zone_notices(item: RObject) -> list[Notice]:
    """Return a notice if an object's index or a column has times whose zone is absent or unknown.

    Such times are read as UTC. R shows those without a zone in that of the machine, which is not saved.
    """
    vectors = list(item.values) if item.is_list else []
    if "index" in item.attributes:
        vectors.insert(0, item.attributes["index"])
    times = [vector for vector in vectors if vector.has_class("POSIXct") or item.has_class("xts")]
    zones = [_zone_name(vector) or _zone_name(item) for vector in times]
    remedy = "In R, set the attribute tzone of the times, or convert them with as.Date(x, tz = ...)."
    consequence = "were read as UTC, so a date may be wrong by one day"
    for zone in [*zones, _zone_name(item)]:
        if zone and time_zone(zone) is None:
            text = f"the times have the unknown time zone {quote(zone)} and {consequence}"
            return [warning("time_zone_unknown", text, remedy)]
    for vector, zone in zip(times, zones, strict=True):
        if not zone and (vector.values % SECONDS_A_DAY > 0).any():
            text = f"the times were saved without a time zone and {consequence}"
            return [note("time_zone_not_saved", text, remedy)]
    return []


def _zone_name(item: RObject) -> str:
    """Return the time zone that an object states, or "". Each package has its own attribute for it."""
    names = item.attribute("tzone") or item.attribute(".indexTZ") or item.attribute("FinCenter")
    return names[0] if names else ""


def _are_like_data_frame(members: list[RObject]) -> bool:
    """Return whether the members of a list are two or more plain vectors of one length."""
    vectors = [member.values[0] if member.has_class("POSIXlt") else member for member in members]
    if any(vector.is_list or vector.has_any_attribute("dim", "index", "tsp", "names") for vector in vectors):
        return False
    return len(vectors) > 1 and len({len(vector.values) for vector in vectors}) == 1


def _columns(item: RObject, name: str, prefix: str) -> list[_Column]:
    """Return a vector as one column, a matrix as several, and anything else as none.

    A matrix's columns are named by `prefix` and their labels or, without labels, by `name` and a number.
    """
    shape = [int(size) for size in item.attribute("dim")]
    if (item.is_list and not item.has_class("POSIXlt")) or len(shape) > 2:
        return []
    cells = _cells(item)
    if len(shape) < 2:
        return [_Column(name, cells)]
    length, width = shape
    dimension_names = item.attribute("dimnames")
    labels = dimension_names[1].values if dimension_names else []
    if len(labels):
        names = [f"{prefix}{label}" for label in labels]
    elif width > 1:
        names = [f"{name}{number}" for number in range(1, width + 1)]
    else:
        names = [name]
    by_column = cells.reshape(width, length)  # R stores a matrix column by column
    return [_Column(*column) for column in zip(names, by_column, strict=True)]


def _index_column(item: RObject) -> _Column | None:
    """Return the times or the names of an object's rows, or None if it has neither."""
    if "index" in item.attributes:  # zoo or xts
        index = item.attributes["index"]
        if not item.has_class("xts"):
            return _Column("Index", _cells(index))
        # An xts counts seconds whatever the class of its times. Old versions keep the zone on the object.
        return _Column("Index", local_times(index.values, _zone_name(index) or _zone_name(item)))
    if "positions" in item.attributes:  # timeSeries
        return _Column("time", local_times(item.attributes["positions"].values, _zone_name(item)))
    if item.attribute("tsp"):
        return _Column("time", _times_of_ts(item))
    if dimension_names := item.attribute("dimnames"):
        labels = dimension_names[0].values
    else:
        labels = item.attribute("row.names" if item.is_list else "names")
    return _Column("", as_cells(labels)) if len(labels) and isinstance(labels[0], str) else None


def _times_of_ts(item: RObject) -> np.ndarray:
    """Return the times of a ts object: months or quarters if it has those, and otherwise numbers."""
    start, _, frequency = item.attribute("tsp")
    shape = item.attribute("dim")
    length = int(shape[0]) if shape else len(item.values)
    years = start + np.arange(length) / frequency
    if frequency in (_QUARTERLY, _MONTHLY) and start > _EARLIEST_YEAR:
        return _from_fractional_years(years, frequency)
    return years


def _cells(vector: RObject) -> np.ndarray:
    """Return a vector as text, dates or numbers, according to its class."""
    if vector.has_class("factor"):
        levels = vector.attribute("levels")
        return as_cells(
            ["" if math.isnan(code) else levels[int(code) - 1] for code in vector.values.tolist()]
        )
    if vector.has_class("Date"):
        return local_times(np.floor(vector.values) * SECONDS_A_DAY, "UTC")
    if vector.has_class("POSIXct"):
        return local_times(vector.values, _zone_name(vector))
    if vector.has_class("POSIXlt"):
        return times_from_fields({name: field.values for name, field in vector.members()})
    if vector.has_class("timeDate"):
        return local_times(vector.attributes["Data"].values, _zone_name(vector))
    if vector.has_class("yearmon"):
        return _from_fractional_years(vector.values, _MONTHLY)
    if vector.has_class("yearqtr"):
        return _from_fractional_years(vector.values, _QUARTERLY)
    return as_cells(vector.values)


def _from_fractional_years(years: np.ndarray, frequency: float) -> np.ndarray:
    """Return numbers such as 2008.25 as quarters if the frequency is 4, and otherwise as months."""
    months = np.rint((years - EPOCH_YEAR) * 12).astype("M8[M]")
    return months.astype(QUARTERS) if frequency == _QUARTERLY else months
