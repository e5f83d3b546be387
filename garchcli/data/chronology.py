"""Finding the column that tells the time, by its content."""

from typing import NamedTuple

import numpy as np

from garchcli.data.cells import Kind, kind_of
from garchcli.data.date_numbers import SMALLEST_DATE, numeric_dates
from garchcli.data.dates import ORDERS, AmbiguousDates, Dates, UnreadableDate, calendar_days, read_dates
from garchcli.data.grid import Grid, joined
from garchcli.data.names import is_only_time_name, is_same_heading, is_time_name
from garchcli.data.numbers import NumberReader
from garchcli.data.timeline import QUARTERS, coarsened
from garchcli.data.wording import listing, quote, shorten
from garchcli.errors import DataError, UsageError

_DATE_PARTS = (("year", "month", "day"), ("year", "month"), ("year", "quarter"))
_EPOCH_DAY = b"19700101 "  # put before a time of day, it makes a date that counts from zero


class TimeColumn(NamedTuple):
    """The time of each row in file order: datetime64 or numbers, NaT or NaN where there is none."""

    columns: tuple[int, ...]  # more than one where the date is spread over several
    values: np.ndarray
    description: str
    note: str | None = None
    twins: tuple[int, ...] = ()  # later date columns of the same heading, as where tables stand side by side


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
            chosen, headings = self._choose(dated), self._grid.headings
            twins = (c for c in dated if c > chosen and is_same_heading(headings[c], headings[chosen]))
            return self.read(chosen)._replace(twins=tuple(twins))
        if spread := self._from_parts():
            return spread
        named = [column for column in columns if is_time_name(self._names[column])]
        if self._date_format is not None:
            return self.read((named or columns)[0])
        for column in named + columns:
            if found := self._from_numbers_if_convincing(column, column in named, column == columns[0]):
                return found
        for column in named:
            has_digits = any(map(str.isdigit, example := self._grid.cell(0, column)))
            if has_digits and (
                is_only_time_name(self._names[column]) or not self._numbers.is_numeric(column)
            ):
                self._grid.warnings.append(
                    f"column {shorten(self._names[column])} ({quote(example)}) was not understood as dates, "
                    "so the rows are taken in file order; --time and --date-format can describe it"
                )
                break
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

    def _choose(self, dated: list[int]) -> int:
        """The first dates that vary: those that do not, such as the day of an export, say nothing."""
        probes = {column: self._grid.probe(column) for column in dated}
        chosen, *others = [column for column, probe in probes.items() if (probe != probe[0]).any()] or dated[
            :1
        ]
        if others:
            self._grid.notes.append(
                f"every series is dated by column {shorten(self._names[chosen])}; "
                f"--time can choose {listing([self._names[column] for column in others], 3)} instead"
            )
        return chosen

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
        if not (named or probe[0] > SMALLEST_DATE):
            return None
        dates = numeric_dates(probe, serial=named)
        rises, falls = _rises_and_falls(probe)
        one_way = max(rises, falls) > 4 * min(rises, falls)
        if dates is None:
            if not one_way or not is_only_time_name(self._names[column]):
                return None
            values = self._numbers.read(column).values
            return self.read(column) if len(values) - 1 in _rises_and_falls(values) else None
        unmistakable = dates.description.startswith("yyyymmdd")
        if not (named or (one_way and (first or unmistakable)) or (first and unmistakable)):
            return None
        found = self.read(column)
        return found if found.values.dtype.kind == "M" or named or unmistakable else None

    def _from_parts(self) -> TimeColumn | None:
        """Dates from columns called year and quarter, or year, month and perhaps day."""
        names = [name.lower() for name in self._names]
        wanted = next((parts for parts in _DATE_PARTS if set(parts) <= set(names)), ())
        columns = tuple(map(names.index, wanted))
        if not columns or self._date_format is not None or not all(map(self._numbers.is_numeric, columns)):
            return None
        year, period, *day = (
            np.nan_to_num(self._values(column)).clip(0, 1e4).astype(int) for column in columns
        )
        month = 3 * period - 2 if "quarter" in wanted else period
        values = calendar_days(year, month, day[0] if day else np.ones_like(year))
        if not day:
            values = values.astype("M8[M]").astype(QUARTERS if "quarter" in wanted else "M8[M]")
        return TimeColumn(columns, values, "one column for each part")

    def _with_clock(self, found: TimeColumn) -> TimeColumn:
        """Join the time of day, where a column beside the date holds it."""
        for column in (found.columns[0] + 1, found.columns[0] - 1):
            if not 0 <= column < len(self._names) or (probe := self._grid.probe(column)).dtype.kind != "S":
                continue
            is_clock = b":" in probe[0] or (len(probe[0]) == 6 and is_only_time_name(self._names[column]))
            if is_clock and kind_of((_EPOCH_DAY + probe[0]).decode(errors="replace")) is Kind.DATE:
                try:
                    clock = read_dates(np.char.add(_EPOCH_DAY, part) for part in self._grid.chunks(column))
                except UnreadableDate as error:
                    raise self._unreadable(error.row, column) from None
                moments = found.values + (clock.values - np.datetime64("1970-01-01"))
                return found._replace(columns=(*found.columns, column), values=moments)
        return found


def _rises_and_falls(values: np.ndarray) -> tuple[int, int]:
    return int((values[1:] > values[:-1]).sum()), int((values[1:] < values[:-1]).sum())


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    whole = (np.abs(values) < 2**53).all() and not (values % 1).any()
    return values.astype(np.int64) if whole else values
