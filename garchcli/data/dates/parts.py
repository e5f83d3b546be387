"""Dates that are spread over columns: the year, the month and so on, or the year and a code like M01."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from garchcli.data.cells.names import date_part_columns, has_only_time_words
from garchcli.data.cells.numbers import NumberReader
from garchcli.data.cells.raw_table import RawTable, is_text, text_of
from garchcli.data.dates.shapes import month_number
from garchcli.data.dates.timeline import NOT_A_TIME, QUARTERS, calendar_days, in_coarsest_unit, with_century
from garchcli.notices import Notice, note
from garchcli.wording import listing, shorten

# The sets of columns that make a date together, from the most detailed.
_DATE_PART_SETS = (
    ("year", "month", "day", "hour", "minute"),
    ("year", "month", "day", "hour"),
    ("year", "month", "day"),
    ("year", "month"),
    ("year", "quarter"),
)
_INVALID_PART = -1
_TOO_LARGE_PART = 1e4  # larger numbers are cut down to this, which is in no date
_PERIOD_CODE = r"(?P<letter>[mq]) ?(?P<number>\d\d?)"
_PART_OF_LETTER = {"m": "month", "q": "quarter"}
_PARTS_A_YEAR = {"month": 12, "quarter": 4}


class DatesFromParts(NamedTuple):
    columns: tuple[int, ...]
    values: np.ndarray
    notice: Notice | None = None


class _Period(NamedTuple):
    part: str  # "month" or "quarter"
    number: int  # within the year, from 1


def dates_from_parts(raw: RawTable, names: list[str], numbers: NumberReader) -> DatesFromParts | None:
    """Return the dates that the column of the year makes with other columns, or None if it makes none."""
    column_of = date_part_columns(names)
    for parts in _DATE_PART_SETS:
        if all(part in column_of for part in parts):
            values = _assemble_dates(
                {part: _read_part(raw, numbers, column_of[part], part) for part in parts}
            )
            if _are_mostly_dates(values):  # `mon` may be a dummy, and `min` a price
                return DatesFromParts(tuple(column_of[part] for part in parts), values)
    for column, name in enumerate(names):
        if has_only_time_words(name) and is_text(raw.first_cells(column)) and not numbers.is_numeric(column):
            dates = _from_year_and_code(raw, numbers, column_of["year"], column, name)
            if dates and _are_mostly_dates(dates.values):
                return dates
    return None


def _are_mostly_dates(values: np.ndarray) -> bool:
    return bool(np.count_nonzero(np.isnat(values)) < len(values) / 2)


def _from_year_and_code(
    raw: RawTable, numbers: NumberReader, year_column: int, code_column: int, code_name: str
) -> DatesFromParts | None:
    """Return the dates from a year and a column of months or quarters, whichever of these it has more of.

    Any other code, such as M13 for a year's mean or S01 for a half-year's, gives NaT.
    """
    cell_counts = Counter(raw.column(code_column).tolist())
    periods = {cell: _period_named(cell) for cell in cell_counts}
    row_counts: Counter[str] = Counter()
    for cell, period in periods.items():
        if period:
            row_counts[period.part] += cell_counts[cell]
    if not row_counts:
        return None
    [(part, _)] = row_counts.most_common(1)
    year = _read_part(raw, numbers, year_column, "year")
    values = _assemble_dates({"year": year, part: _read_part(raw, numbers, code_column, part)})
    other_codes = [text_of(cell) for cell, period in periods.items() if not period or period.part != part]
    notice = None
    if any(other_codes):
        text = (
            f"column {shorten(code_name)} was read as {part}s, "
            f"so its other codes ({listing(list(filter(None, other_codes)), 6)}) give no date"
        )
        notice = note("other_period_codes", text)
    return DatesFromParts((year_column, code_column), values, notice)


def _period_named(cell: bytes) -> _Period | None:
    """Return the month or quarter that a cell such as `Jan`, `M01` or `Q1` names, if it names one."""
    text = text_of(cell).strip(" .").lower()
    if month := month_number(text):
        return _Period("month", month)
    code = re.fullmatch(_PERIOD_CODE, text)
    if code is None:
        return None
    period = _Period(_PART_OF_LETTER[code["letter"]], int(code["number"]))
    return period if 1 <= period.number <= _PARTS_A_YEAR[period.part] else None


def _read_part(raw: RawTable, numbers: NumberReader, column: int, part: str) -> np.ndarray:
    """Return a column of whole numbers, or of the names of months or quarters, with -1 for anything else."""
    if numbers.is_numeric(column):
        values = np.nan_to_num(numbers.read(column).values, nan=_INVALID_PART)
        values = values.clip(_INVALID_PART, _TOO_LARGE_PART)
        return np.where(values % 1 == 0, values, _INVALID_PART).astype(int)
    cells = raw.column(column).astype("S").tolist()
    periods = {cell: _period_named(cell) for cell in set(cells)}
    number_of = {cell: period.number for cell, period in periods.items() if period and period.part == part}
    return np.array([number_of.get(cell, _INVALID_PART) for cell in cells])


def _assemble_dates(parts: dict[str, np.ndarray]) -> np.ndarray:
    """Return the dates that arrays for "year", "month" and so on make, with NaT where they make none."""
    year = parts["year"]
    if year.min() >= 0 and year.max() < 100:
        year = with_century(year)
    month = 3 * parts["quarter"] - 2 if "quarter" in parts else parts["month"]
    days = calendar_days(year, month, parts.get("day", np.ones_like(year)))
    if "day" not in parts:
        months = days.astype("M8[M]")
        return months.astype(QUARTERS) if "quarter" in parts else months
    if "hour" not in parts:
        return days
    hour = parts["hour"]
    minute = parts.get("minute", np.zeros_like(year))
    moments = days + (3600 * hour + 60 * minute).astype("m8[s]")
    is_invalid = (hour < 0) | (hour > 24) | (minute < 0) | (minute > 59)
    moments[is_invalid] = NOT_A_TIME
    return in_coarsest_unit(moments)
