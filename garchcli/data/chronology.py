"""Finding the column that tells the time, by its content."""

import re
from typing import NamedTuple

import numpy as np

from garchcli.data.cells import Kind, kind_of
from garchcli.data.dates import ORDERS, AmbiguousDates, Dates, UnreadableDate, calendar_days, read_dates
from garchcli.data.grid import Grid, joined
from garchcli.data.names import is_time_name
from garchcli.data.numbers import NumberReader
from garchcli.data.timeline import NOT_A_TIME, coarsened
from garchcli.data.wording import quote, shorten
from garchcli.errors import DataError, UsageError

_EPOCH_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_EPOCH_SECONDS = (1e8, 4.2e9)  # 1973 to 2103
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100; smaller numbers could as well be Stata's days
_SMALLEST_DATE = 160_000  # January 1600, as yyyymm
_SERIAL_ORIGIN = np.datetime64("1899-12-30", "s")


class TimeColumn(NamedTuple):
    """The time of each row in file order: datetime64 or numbers, NaT or NaN where there is none."""

    columns: tuple[int, ...]  # more than one where the date is spread over several
    values: np.ndarray
    description: str
    note: str | None = None


class TimeFinder:
    def __init__(self, grid: Grid, names: list[str], numbers: NumberReader, date_format: str | None) -> None:
        self._grid = grid
        self._names = names
        self._numbers = numbers
        self._date_format = date_format

    def find(self, skip: int | None) -> TimeColumn | None:
        """Written dates come before numbers that may be dates. `skip` is the column of groups."""
        if self._grid.time_column not in (None, skip):
            return self.read(self._grid.time_column or 0)
        columns = [column for column in range(len(self._names)) if column != skip]
        if len(columns) < 2:
            return None
        dated = [column for column in columns if self._holds_dates(column)]
        if dated:
            # A date that never changes, such as that of the export, says nothing about the rows.
            return self.read(next((column for column in dated if self._varies(column)), dated[0]))
        if spread := self._from_year_month_day():
            return spread
        named = [column for column in columns if is_time_name(self._names[column])]
        if self._date_format is not None:
            return self.read((named or columns)[0])
        for column in named + columns:
            if found := self._from_numbers_if_convincing(column, column in named, column == columns[0]):
                return found
        for column in named:
            if not self._numbers.is_numeric(column) and re.search(rb"\d", self._grid.probe(column).tobytes()):
                self._grid.warnings.append(
                    f"column {shorten(self._names[column])} ({quote(self._grid.cell(0, column))}) was not "
                    "understood as dates, so the rows are taken in file order; --date-format can describe it"
                )
        return None

    def read(self, column: int) -> TimeColumn:
        """Read a column that is known to be the time."""
        probe = self._grid.probe(column)
        if probe.dtype.kind == "M":
            if self._date_format is not None:
                raise UsageError(
                    f"--date-format does not apply: column {shorten(self._names[column])} is stored as "
                    "dates; leave it out"
                )
            found = TimeColumn(
                (column,), coarsened(joined(list(self._grid.chunks(column)))), "stored as dates"
            )
        elif self._date_format is None and self._numbers.is_numeric(column):
            values = self._values(column)
            dates = numeric_dates(values, serial=is_time_name(self._names[column]))
            found = TimeColumn((column,), *(dates or Dates(_whole_if_possible(values), "numbers")))
        else:
            found = TimeColumn((column,), *self._from_text(column))
        return self._with_clock(found) if found.values.dtype == "M8[D]" else found

    def _holds_dates(self, column: int) -> bool:
        probe = self._grid.probe(column)
        if probe.dtype.kind != "S":
            return probe.dtype.kind == "M" and not np.isnat(probe).all()
        lead = 0
        for cell in probe:
            kind = kind_of(cell.decode(errors="replace"))
            lead += (kind is Kind.DATE) - (kind in (Kind.NUMBER, Kind.TEXT))
            if abs(lead) == 3:
                break
        return lead > 0

    def _varies(self, column: int) -> bool:
        probe = self._grid.probe(column)
        return bool((probe != probe[0]).any())

    def _values(self, column: int) -> np.ndarray:
        numbers = self._numbers.read(column)
        if len(numbers.unreadable):
            raise self._unreadable(int(numbers.unreadable[0]), column)
        return numbers.values

    def _from_text(self, column: int) -> Dates:
        chunks = (
            chunk if chunk.dtype.kind == "S" else np.array([b"%.15g" % value for value in chunk.tolist()])
            for chunk in self._grid.chunks(column)
        )
        try:
            return read_dates(chunks, self._date_format)
        except UnreadableDate as error:
            raise self._unreadable(error.row, column) from None
        except AmbiguousDates as error:
            choices = " or ".join(f"--date-format {order} ({ORDERS[order]})" for order in error.orders)
            raise DataError(
                f"{self._grid.place(0, self._names[column])}: dates such as "
                f"{quote(self._grid.cell(0, column))} are ambiguous in the whole column; pass {choices}"
            ) from None

    def _unreadable(self, row: int, column: int) -> DataError:
        fault = (
            f"does not fit --date-format {quote(self._date_format)}; correct one or the other"
            if self._date_format is not None
            else "is not a date like the others; correct it, or describe the dates with --date-format"
        )
        place = self._grid.place(row, self._names[column])
        return DataError(f"{place}: {quote(self._grid.cell(row, column))} {fault}")

    def _from_numbers_if_convincing(self, column: int, named: bool, first: bool) -> TimeColumn | None:
        """Volumes can look like epoch seconds and prices like yyyymm, so more is asked of numbers."""
        try:
            probe = self._grid.probe(column).astype(np.float64)
        except ValueError:
            return None
        if not (named or probe[0] > _SMALLEST_DATE):
            return None
        dates = numeric_dates(probe, serial=named)
        rises, falls = _rises_and_falls(probe)
        one_way = max(rises, falls) > 4 * min(rises, falls)
        if dates is None:
            if not named or not one_way:
                return None
            values = self._numbers.read(column).values
            return self.read(column) if len(values) - 1 in _rises_and_falls(values) else None
        unmistakable = dates.description.startswith("yyyymmdd")
        if not (named or (one_way and (first or unmistakable)) or (first and unmistakable)):
            return None
        found = self.read(column)
        return found if found.values.dtype.kind == "M" or named or unmistakable else None

    def _from_year_month_day(self) -> TimeColumn | None:
        names = [name.lower() for name in self._names]
        if "year" not in names or "month" not in names or self._date_format is not None:
            return None
        columns = tuple(names.index(part) for part in ("year", "month", "day") if part in names)
        if not all(map(self._numbers.is_numeric, columns)):
            return None
        year, month, *day = (
            np.nan_to_num(self._values(column)).clip(0, 1e4).astype(int) for column in columns
        )
        days = calendar_days(year, month, day[0] if day else np.ones_like(year))
        return TimeColumn(columns, days if day else days.astype("M8[M]"), "one column for each part")

    def _with_clock(self, found: TimeColumn) -> TimeColumn:
        """Join the time of day, where a column beside the date holds it."""
        for column in (found.columns[0] + 1, found.columns[0] - 1):
            if not 0 <= column < len(self._names) or (probe := self._grid.probe(column)).dtype.kind != "S":
                continue
            if b":" in probe[0] and kind_of(f"1970-01-01 {probe[0].decode(errors='replace')}") is Kind.DATE:
                try:
                    clock = read_dates(
                        np.char.add(b"1970-01-01 ", part) for part in self._grid.chunks(column)
                    )
                except UnreadableDate as error:
                    raise self._unreadable(error.row, column) from None
                moments = found.values + (clock.values - np.datetime64("1970-01-01"))
                return found._replace(columns=(*found.columns, column), values=moments)
        return found


def numeric_dates(values: np.ndarray, serial: bool) -> Dates | None:
    """The dates that numbers stand for, if all of them fit one convention."""
    known = ~np.isnan(values)
    if not known.any():
        return None
    low, high = values[known].min(), values[known].max()
    if not 0 < low <= high < 9e18:
        return None
    filled = np.where(known, values, low)
    dates = _from_digits(filled, low, high) or _from_count(filled, low, high, serial)
    if dates:
        dates.values[~known] = NOT_A_TIME
    return dates


def _from_digits(values: np.ndarray, low: float, high: float) -> Dates | None:
    for pattern in ("yyyymm", "yyyymmdd", "yyyymmddhhmm", "yyyymmddhhmmss"):
        year = 10 ** (len(pattern) - 4)
        if 1600 * year <= low and high < 2200 * year and not (values % 1).any():
            digits = values.astype(np.int64) * 10 ** (14 - len(pattern))
            month, day, hour, minute, second = (digits // 100**place % 100 for place in range(4, -1, -1))
            days = calendar_days(digits // 10**10, month, day + (pattern == "yyyymm"))
            if np.isnat(days).any() or hour.max() > 23 or minute.max() > 59:
                return None
            moments = days + ((hour * 60 + minute) * 60 + second).astype("m8[s]")
            return Dates(days.astype("M8[M]") if pattern == "yyyymm" else coarsened(moments), pattern)
    return None


def _from_count(values: np.ndarray, low: float, high: float, serial: bool) -> Dates | None:
    for power, unit in enumerate(_EPOCH_UNITS):
        if _EPOCH_SECONDS[0] <= low / 1000**power and high / 1000**power <= _EPOCH_SECONDS[1]:
            microseconds = np.rint(values * 1000.0 ** (2 - power)).astype(np.int64)
            return Dates(coarsened(microseconds.view("M8[us]")), f"epoch {unit}")
    if serial and _SERIAL_DAYS[0] <= low and high <= _SERIAL_DAYS[1]:
        moments = _SERIAL_ORIGIN + np.rint(values * 86_400).astype("m8[s]")
        note = "the dates were read as a spreadsheet's day numbers (45292 is 2024-01-01)"
        return Dates(coarsened(moments), "spreadsheet day numbers", note)
    return None


def _rises_and_falls(values: np.ndarray) -> tuple[int, int]:
    return int((values[1:] > values[:-1]).sum()), int((values[1:] < values[:-1]).sum())


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    whole = (np.abs(values) < 2**53).all() and not (values % 1).any()
    return values.astype(np.int64) if whole else values
