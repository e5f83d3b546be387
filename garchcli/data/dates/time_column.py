"""Finding the column that tells the time, by its content, and reading it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from garchcli.data.cells.kinds import Kind, has_digit, kind_of
from garchcli.data.cells.names import date_part_columns, has_only_time_words, has_time_word
from garchcli.data.cells.numbers import NumberReader
from garchcli.data.cells.raw_table import RawTable, is_blank_text, is_text
from garchcli.data.dates.numeric import SMALLEST_DATE, are_years, numeric_dates
from garchcli.data.dates.shapes import is_year
from garchcli.data.dates.text import ORDERS, AmbiguousDatesError, Dates, UnreadableDateError, read_dates
from garchcli.data.dates.timeline import in_coarsest_unit, is_datetime
from garchcli.errors import DataError, UsageError
from garchcli.notices import Notice, warning
from garchcli.wording import quote, shorten

YEARS = "years"  # describes a column of years that was taken for want of finer dates
_EPOCH_DAY = b"19700101 "  # put before a time of day, it makes a date that counts from zero
_DECISIVE_MARGIN = 3  # of cells that are dates over cells that are not, or the reverse
_ONE_WAY_RATIO = 4  # times have more than so many steps in one direction for each step in the other
_STACKED_SHARE = 0.75  # stacked series have fewer distinct times than this share of their rows
_MIN_WHOLE_MINUTES = 6  # so many multiples of 60 in a row are no accident
_LARGEST_EXACT_INTEGER = 2**53


class TimeColumn(NamedTuple):
    """The time of each row in file order: datetime64 or numbers, with NaT or NaN where there is none."""

    columns: tuple[int, ...]  # more than one if the date is spread over several
    values: np.ndarray
    description: str  # of the format, for the user
    notice: Notice | None = None
    utc_offset: int | None = None
    other_date_columns: tuple[int, ...] = ()
    period_lengths: np.ndarray | None = None  # see `Dates`


class TimeFinder:
    """Finds and reads the time column of a raw table. Its warnings are collected in `notices`."""

    def __init__(
        self, raw: RawTable, names: list[str], numbers: NumberReader, date_format: str | None
    ) -> None:
        self._raw = raw
        self._names = names
        self._numbers = numbers
        self._date_format = date_format
        self.notices: list[Notice] = []

    def find(self, group_columns: Collection[int] = ()) -> TimeColumn | None:
        """Return the table's time column, or None if it has none. A column of groups is never taken.

        The order of preference is: the column that the file's format marks, written dates, columns for the
        year, month and so on, numbers that stand for dates, and years alone.
        """
        marked = self._raw.time_column
        if marked is not None and marked not in group_columns:
            return self.read(marked)
        columns = [column for column in range(len(self._names)) if column not in group_columns]
        if len(columns) < 2:
            return None
        if written := [column for column in columns if self.holds_dates(column)]:
            return self._from_written_dates(self._varying_columns(written), columns)
        named_for_time = [column for column in columns if has_time_word(self._names[column])]
        if self._date_format is not None:
            return self.read(named_for_time[0] if named_for_time else columns[0])
        if time := self._from_date_parts():
            return time
        for column in named_for_time + columns:
            time = self._from_convincing_numbers(column, column in named_for_time, column == columns[0])
            if time:
                return self._with_other_date_columns(time, [], columns)
        if time := self._from_years(columns):
            return time
        self._warn_of_unread_dates(named_for_time)
        return None

    def read(self, column: int) -> TimeColumn:
        """Read a column that is known to be the time, with the time of day if a neighbour holds that."""
        dates = self._read_dates(column)
        time = TimeColumn((column,), dates.values, dates.description, dates.notice, dates.utc_offset)
        if dates.period_lengths is not None:
            return time._replace(period_lengths=dates.period_lengths)
        return self._with_time_of_day(time) if time.values.dtype == "M8[D]" else time

    def holds_dates(self, column: int) -> bool:
        """Return whether a column begins with stored dates, or with more written dates than other values."""
        cells = self._raw.first_cells(column)
        if not is_text(cells):
            return is_datetime(cells) and not np.isnat(cells).all()
        dates_less_others = 0
        for cell in cells:
            kind = kind_of(cell.decode(errors="replace"))
            if kind is Kind.DATE:
                dates_less_others += 1
            elif kind in (Kind.NUMBER, Kind.TEXT):
                dates_less_others -= 1
            if abs(dates_less_others) == _DECISIVE_MARGIN:
                break
        return dates_less_others > 0

    def _from_written_dates(self, written: list[int], columns: list[int]) -> TimeColumn:
        """Return the time from the first of the columns of written dates.

        If that cannot be read and is not named for the time, it gives way to a later one that is.
        """
        chosen, *others = written
        try:
            return self._with_other_date_columns(self.read(chosen), others, columns)
        except DataError:
            named = [column for column in written if has_only_time_words(self._names[column])]
            if not named or named[0] == chosen or not self._raw.headings[chosen].strip():
                raise
        return self._from_written_dates(written[written.index(named[0]) :], columns)

    def _from_years(self, columns: list[int]) -> TimeColumn | None:
        """Return the time from a column that is named for it and begins with a year, if there is one.

        The years may repeat, which the table judges. But they must stand in most of the rows.
        """
        year_column = date_part_columns(self._names).get("year")
        for column in columns:
            if column != year_column and not has_only_time_words(self._names[column]):
                continue
            if not is_year(self._raw.cell(0, column).partition(".")[0]):
                continue
            try:
                time = self.read(column)
            except DataError:
                continue
            times = time.values[~np.isnan(time.values)]
            if len(times) <= len(time.values) / 2:  # a year is often written only beside its first month
                continue
            if is_datetime(times):
                return time
            if are_years(times.min(), times.max()) and not (times % 1).any():
                return time._replace(description=YEARS)
        return None

    def _warn_of_unread_dates(self, named_for_time: list[int]) -> None:
        """Warn of the first of these columns that seems to hold dates, although none could be read."""
        for column in named_for_time:
            name = self._names[column]
            first_cell = self._raw.cell(0, column)
            if has_digit(first_cell) and (has_only_time_words(name) or not self._numbers.is_numeric(column)):
                text = (
                    f"column {shorten(name)}, which begins with {quote(first_cell)}, "
                    "could not be read as dates, "
                    "so the rows keep their order in the file"
                )
                remedy = "If it holds dates, describe them with `--time COL` and `--date-format FORMAT`."
                self.notices.append(warning("dates_not_understood", text, remedy))
                return

    def _read_dates(self, column: int) -> Dates:
        """Return the times in a column. Text must be dates, but numbers that are no dates stay numbers."""
        if is_datetime(self._raw.first_cells(column)):
            return self._from_stored_dates(column)
        if self._date_format is not None or not self._numbers.is_numeric(column):
            return self._from_unseparated_digits(column) or self._from_text(column)
        if len(self._numbers.read(column).unreadable_rows) and is_year(self._raw.cell(0, column)):
            return self._from_text(column)  # years may stand above quarters or months
        values = self._numeric_values(column)
        is_time_column = has_time_word(self._names[column]) or column == self._raw.time_column
        is_known_to_hold_times = is_time_column or _is_index_of_epochs(column, values)
        dates = numeric_dates(values, is_known_to_hold_times)
        if not dates and is_time_column:
            dates = self._from_unseparated_digits(column)
        return dates or Dates(_as_integers_if_whole(values), "numbers")

    def _from_stored_dates(self, column: int) -> Dates:
        if self._date_format is not None:
            raise UsageError(
                f"`--date-format` does not apply: column {shorten(self._names[column])} is stored as dates",
                "Leave the option out.",
            )
        values = in_coarsest_unit(self._raw.column(column))
        return Dates(values, "stored as dates", utc_offset=self._raw.utc_offsets.get(column))

    def _varying_columns(self, columns: list[int]) -> list[int]:
        """Return the columns whose first cells are not all equal or, if there is none, the first column.

        A constant date, such as the day of an export, does not tell the time of a row.
        """
        first_cells = {column: self._raw.first_cells(column) for column in columns}
        varying = [column for column, cells in first_cells.items() if (cells != cells[0]).any()]
        return varying or [columns[0]]

    def _with_other_date_columns(self, time: TimeColumn, known: list[int], columns: list[int]) -> TimeColumn:
        """Return `time` with its other date columns: the `known` ones, and likely ones to its right."""
        taken = {*time.columns, *known}
        to_the_right = [column for column in columns if column > time.columns[0] and column not in taken]
        others = [*known, *filter(self._may_hold_dates, to_the_right)]
        return time._replace(other_date_columns=tuple(sorted(others)))

    def _may_hold_dates(self, column: int) -> bool:
        """Return whether a column is named for dates, and begins empty or with numbers that fit dates."""
        name = self._names[column]
        if not has_time_word(name) or not (has_only_time_words(name) or "date" in name.lower()):
            return False  # a `52 week high` can look like day numbers
        cells = self._raw.first_cells(column)
        if is_datetime(cells):
            return bool(np.isnat(cells).all())
        if is_blank_text(cells):
            return True
        return numeric_dates(self._first_numbers(column), is_time_column=True) is not None

    def _from_unseparated_digits(self, column: int) -> Dates | None:
        """Return dates that are written like 210104 or 04012021, or None if the column holds none."""
        width = self._unseparated_width(column)
        if width is None:
            return None
        from garchcli.data.dates.unseparated import unseparated_dates

        try:
            return unseparated_dates(self._numbers.read(column).values, width, self._date_format)
        except AmbiguousDatesError as error:
            raise self._ambiguous_dates_error(error.orders, column) from None

    def _unseparated_width(self, column: int) -> int | None:
        """Return 6 or 8 if a column's numbers could be dates of so many digits, and otherwise None."""
        has_strptime_pattern = (self._date_format or "ymd").lower() not in ORDERS
        if has_strptime_pattern or not self._numbers.is_numeric(column):
            return None
        numbers = self._numbers.read(column)
        known = numbers.values[~np.isnan(numbers.values)]
        if len(numbers.unreadable_rows) or not len(known):
            return None
        if known.min() < 0 or known.max() >= 10**8 or (known % 1).any():
            return None
        if self._date_format is None and self._names[column].lower().strip("<>") == "time":
            return None  # 093000 is more likely a time of day
        first_cell = self._raw.cell(0, column).strip().partition(".")[0]  # it keeps its leading zeros
        digits = max(len(f"{known.max():.0f}"), len(first_cell))
        return {5: 6, 6: 6, 7: 8, 8: 8}.get(digits)  # a number may have lost one leading zero

    def _numeric_values(self, column: int) -> np.ndarray:
        """Return the numbers of a column of times. Text among them is an error."""
        numbers = self._numbers.read(column)
        if len(numbers.unreadable_rows):
            raise self._unreadable_date_error(int(numbers.unreadable_rows[0]), column)
        return numbers.values

    def _from_text(self, column: int) -> Dates:
        try:
            return read_dates(map(_as_text, self._raw.chunks(column)), self._date_format)
        except UnreadableDateError as error:
            raise self._unreadable_date_error(error.row, column) from None
        except AmbiguousDatesError as error:
            raise self._ambiguous_dates_error(error.orders, column) from None

    def _ambiguous_dates_error(self, orders: list[str], column: int) -> DataError:
        choices = " or ".join(f"`--date-format {order}` ({ORDERS[order]})" for order in orders)
        return DataError(
            f"{self._raw.place(0, self._names[column])}: dates such as {quote(self._raw.cell(0, column))} "
            "are ambiguous, because no cell shows the order of day, month and year",
            f"Use {choices}.",
        )

    def _unreadable_date_error(self, row: int, column: int) -> DataError:
        cell = f"{self._raw.place(row, self._names[column])}: {quote(self._raw.cell(row, column))}"
        if self._date_format is not None:
            return DataError(
                f"{cell} does not match `--date-format {quote(self._date_format)}`",
                "Correct the cell or the format.",
            )
        return DataError(
            f"{cell} cannot be read as a date",
            "Correct the cell, or describe the dates with `--date-format FORMAT`.",
        )

    def _from_convincing_numbers(
        self, column: int, is_named_for_time: bool, is_first_column: bool
    ) -> TimeColumn | None:
        """Return a column of numbers as the time, or None if there is too little evidence for that.

        Volumes can look like epoch seconds, and prices like yyyymm. So a column that is not named for the
        time needs two of three signs: it is the first, it runs one way, and its format is unmistakable.
        """
        top = self._first_numbers(column)
        if not len(top) or not (is_named_for_time or abs(top[0]) > SMALLEST_DATE):
            return None
        dates = numeric_dates(top, is_named_for_time or _is_index_of_epochs(column, top))
        steps_up, steps_down = _count_steps_up_and_down(top)
        runs_one_way = max(steps_up, steps_down) > _ONE_WAY_RATIO * min(steps_up, steps_down)
        if dates is None:
            return self._from_other_numbers(column, runs_one_way) if is_named_for_time else None
        are_whole_minutes = len(top) >= _MIN_WHOLE_MINUTES and not (top % 60).any()
        is_unmistakable = dates.description.startswith("yyyymmdd") or (
            dates.description.startswith("epoch") and runs_one_way and are_whole_minutes
        )
        sign_count = [is_first_column, runs_one_way, is_unmistakable].count(True)
        if not is_named_for_time and sign_count < 2:
            return None
        time = self.read(column)
        return time if is_datetime(time.values) or is_named_for_time or is_unmistakable else None

    def _from_other_numbers(self, column: int, runs_one_way: bool) -> TimeColumn | None:
        """Return the time from a column that is named for it, but fits no convention of numeric dates.

        The column may hold dates such as 210104, or plain times that only increase or only decrease, perhaps
        once for each of several stacked series. Return None if it holds neither.
        """
        is_only_time = has_only_time_words(self._names[column])
        if not (runs_one_way or is_only_time) or not self._numbers.is_numeric(column):
            return None
        if self._from_unseparated_digits(column):
            return self.read(column)
        values = self._numbers.read(column).values
        steps_up, steps_down = _count_steps_up_and_down(values)
        step_count = len(values) - 1
        is_strictly_monotonic = max(steps_up, steps_down) == step_count
        is_stacked = (
            runs_one_way
            and "date" in self._names[column].lower()  # a month or a day of the week also starts again
            and steps_up + steps_down == step_count
            and len(np.unique(values)) < _STACKED_SHARE * len(values)
        )
        return self.read(column) if is_only_time and (is_strictly_monotonic or is_stacked) else None

    def _first_numbers(self, column: int) -> np.ndarray:
        """Return a column's first values without the missing ones, or none if there is text among them."""
        cells = self._raw.first_cells(column)
        if is_text(cells) and has_time_word(self._names[column]):
            cells = np.array([cell.replace(b",", b".") for cell in cells.tolist() if cell.strip()], "S")
        try:
            values = cells.astype(np.float64)
        except ValueError:
            return np.empty(0)
        return values[~np.isnan(values)]

    def _from_date_parts(self) -> TimeColumn | None:
        """Return the dates that columns for the year, the month and so on make together, if any."""
        if "year" not in date_part_columns(self._names):
            return None
        from garchcli.data.dates.parts import dates_from_parts

        parts = dates_from_parts(self._raw, self._names, self._numbers)
        if parts is None:
            return None
        return TimeColumn(parts.columns, parts.values, "one column for each part", parts.notice)

    def _with_time_of_day(self, days: TimeColumn) -> TimeColumn:
        """Return the days with the time of day added, if the column to their right or left holds it."""
        for column in (days.columns[0] + 1, days.columns[0] - 1):
            if not (0 <= column < len(self._names) and self._holds_time_of_day(column)):
                continue
            try:
                times = read_dates(np.char.add(_EPOCH_DAY, chunk) for chunk in self._raw.chunks(column))
            except UnreadableDateError as error:
                raise self._unreadable_date_error(error.row, column) from None
            moments = days.values + (times.values - np.datetime64("1970-01-01"))
            return days._replace(columns=(*days.columns, column), values=moments, utc_offset=times.utc_offset)
        return days

    def _holds_time_of_day(self, column: int) -> bool:
        """Return whether a column's first cell is like 09:30 or, under a name such as `time`, like 093000."""
        cells = self._raw.first_cells(column)
        if not is_text(cells):
            return False
        cell = cells[0]
        may_be_time = b":" in cell or (
            len(cell) == len("hhmmss") and has_only_time_words(self._names[column])
        )
        return may_be_time and kind_of((_EPOCH_DAY + cell).decode(errors="replace")) is Kind.DATE


def _is_index_of_epochs(column: int, values: np.ndarray) -> bool:
    """Return whether this is the first column, and holds large numbers that are multiples of 3600 apart."""
    is_large_index = column == 0 and abs(values[0]) > SMALLEST_DATE and np.isfinite(values).all()
    return bool(is_large_index and not (np.diff(values) % 3600).any())


def _as_text(cells: np.ndarray) -> np.ndarray:
    return cells if is_text(cells) else np.array([b"%.15g" % value for value in cells.tolist()])


def _count_steps_up_and_down(values: np.ndarray) -> tuple[int, int]:
    return int((values[1:] > values[:-1]).sum()), int((values[1:] < values[:-1]).sum())


def _as_integers_if_whole(values: np.ndarray) -> np.ndarray:
    are_whole = (np.abs(values) < _LARGEST_EXACT_INTEGER).all() and not (values % 1).any()
    return values.astype(np.int64) if are_whole else values
