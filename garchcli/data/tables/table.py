"""A table that has been opened: its names are known, and its columns are read when they are used."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from garchcli.data.cells.names import ColumnNames, closing_price, has_only_time_words, has_time_word
from garchcli.data.cells.numbers import NumberReader, Numbers
from garchcli.data.cells.raw_table import ArrayTable, RawTable
from garchcli.data.dates.numeric import numeric_dates
from garchcli.data.dates.time_column import YEARS, TimeColumn, TimeFinder
from garchcli.data.dates.timeline import Timeline, is_datetime
from garchcli.data.limits import MAX_WIDENED_CELLS
from garchcli.data.options import DataOptions
from garchcli.data.readers.sources import Source
from garchcli.data.tables.terms import Term, parse_terms
from garchcli.errors import DataError, UsageError
from garchcli.notices import note
from garchcli.wording import listing, plain, shorten

if TYPE_CHECKING:
    from garchcli.data.tables.clashes import Clashes
    from garchcli.data.tables.side_by_side import Block

_ROW_NUMBER = "_n"  # as in Stata; given to --time, it keeps the rows in the order of the input
_COUNTER_NAMES = ("t", "obs", "_n", "unnamed: 0")
_COUNTER_SAMPLE_ROWS = 30
_DECIMAL_NAMES = {".": "point", ",": "comma"}


class DataTable:
    """The rows of a raw table, or of one of its groups, in time order.

    A position counts these rows in time order. A raw row counts the rows of the input as they stand.
    """

    def __init__(self, raw: RawTable, options: DataOptions, source: Source | None = None) -> None:
        self.options = options
        self.source = source
        self.notices = list(raw.notices)
        self.title = raw.title
        self._raw = raw
        self._columns = ColumnNames(raw)
        self.names = self._columns.names
        if renamed := self._columns.renamed:
            text = f"some columns have the same name, so they were renamed to {listing(renamed, 6)}"
            self.notices.append(note("columns_renamed", text))
        self._numbers = NumberReader(raw, self.names, options)
        group_names = [] if options.by is None else self._columns.split_list(options.by)
        self._group_columns = list(dict.fromkeys(map(self._columns.find, group_names)))
        self._time = self._find_time()
        self._sorted_rows: np.ndarray | None = None  # the raw row at each position; None if they are equal
        self._clashes: Clashes | None = None  # None if no time can be repeated
        self._input_order = "as given"
        self._timeline: Timeline | None = None
        self._blocks = self._find_blocks(self._time) if self._time and self._time.other_date_columns else []
        if self._time and not self._blocks:
            self._put_in_time_order(self._time)
        if options.start is not None or options.end is not None:
            self._check_period_options()

    @property
    def layout(self) -> dict[str, str]:
        """How the input was read, in words."""
        layout = dict(self._raw.layout)
        if self._raw.separator is not None:
            layout["decimal mark"] = " and ".join(_DECIMAL_NAMES[mark] for mark in self._decimal_marks())
            layout["header line"] = layout.pop("header line")  # this moves it after the decimal mark
        layout.setdefault("date column", "none")
        if self._time:
            layout["date column"] = ", ".join(self.names[column] for column in self._date_columns())
            layout["date format"] = plain(self._time.description)
        return layout | {"order": self._input_order, "rows": f"{len(self._raw_rows()):,}"}

    @property
    def has_time(self) -> bool:
        return self._time is not None or (self._timeline is not None and self._timeline.is_dates)

    @property
    def has_blocks(self) -> bool:
        """Whether this is several tables side by side, each with different dates."""
        return bool(self._blocks)

    def numeric_names(self) -> list[str]:
        """Return the columns that could be modelled: numbers, other than the time and the groups.

        Columns that only count or date the rows are left out too, unless there is nothing else.
        """
        if self._raw.has_only_series and self._time is None and not self._group_columns:
            return list(self.names)
        excluded = {*self._group_columns, *self._date_columns()}
        candidates = [column for column in range(len(self.names)) if column not in excluded]
        numeric = list(filter(self._numbers.is_numeric, candidates))
        series = [column for column in numeric if self._raw.has_only_series or not self._is_counter(column)]
        return [self.names[column] for column in series or numeric]

    def names_without_numbers(self) -> list[str]:
        """Return the columns with a heading, other than dates and groups, that are empty or mostly text."""
        if self._raw.has_only_series:
            return []
        excluded = self._date_and_group_columns()
        return [
            name
            for column, name in enumerate(self.names)
            if column not in excluded
            and self._raw.headings[column].strip()
            and not self._numbers.is_numeric(column)
        ]

    def unreadable(self) -> dict[str, str]:
        """Return the columns, other than dates and groups, that are not all numbers, each with its fault."""
        excluded = self._date_and_group_columns()
        faults = {
            name: self._numbers.fault(column)
            for column, name in enumerate(self.names)
            if column not in excluded
        }
        return {name: fault for name, fault in faults.items() if fault}

    def has_column(self, text: str) -> bool:
        return bool(self._columns.matches(text))

    def has_columns(self, text: str) -> bool:
        """Return whether the table has every column in a list with commas, such as that of --by."""
        return all(map(self.has_column, self._columns.split_list(text)))

    def closing_price(self, names: list[str]) -> str | None:
        """Return the closing price among these columns: by its name or, without a header, by its values."""
        if any(self._raw.headings) or self._blocks:
            return closing_price(names)
        from garchcli.data.tables.candles import unnamed_close

        rows = self._raw_rows()
        return unnamed_close(
            {name: self._numbers.read(self._columns.find(name)).values[rows] for name in names}
        )

    def columns_called(self, text: str) -> list[str]:
        return [self.names[column] for column in self._columns.matches(text)]

    def with_field(self, text: str) -> list[str]:
        """Return the columns that have `text` on one line of their header, as each ticker has its `Close`."""
        columns = self._columns.with_field(text)
        return [self.names[column] for column in columns if column not in self._date_columns()]

    def terms(self, text: str) -> list[Term]:
        return parse_terms(text, self._columns)

    def numbers(self, name: str) -> Numbers:
        """Return a column's values in time order. Text among them is an error."""
        column = self._columns.find(name)
        if self._time and column in self._date_columns() and is_datetime(self._time.values):
            raise DataError(
                f"column {shorten(name)} of {self.title} holds the dates", "Choose a column of numbers."
            )
        numbers = self._numbers.read(column)
        if len(numbers.unreadable_rows):  # they do not matter if they belong to another group
            in_this_table = numbers.unreadable_rows[np.isin(numbers.unreadable_rows, self._raw_rows())]
            if len(in_this_table):
                raise self._numbers.not_a_number_error(int(in_this_table[0]), column)
        if self._clashes:
            numbers = self._clashes.judged(numbers, column, self.options)
        if self._sorted_rows is None:
            return numbers
        return numbers._replace(values=numbers.values[self._sorted_rows])

    def cells(self, name: str) -> np.ndarray:
        """Return a column's cells in time order, without reading them as numbers."""
        column = self._columns.find(name)
        cells = self._raw.column(column)
        if self._clashes and not self._numbers.is_numeric(column):  # numbers are judged when they are read
            self._clashes.check_cells(cells, column, self.options)
        return cells[self._raw_rows()]

    def timeline(self) -> Timeline:
        """Return the time of every row, or its number if there is no time."""
        if self._timeline is None:
            self._refuse_blocks()
            self._timeline = self._make_timeline()
        return self._timeline

    def place(self, position: int, name: str) -> str:
        """Return, for a message, where the value at a position in time order stands in the input."""
        place = self._raw.place(int(self._raw_rows()[position]), name)
        timeline = self.timeline()
        return f"{place} ({timeline.label(position)})" if timeline.is_dates else place

    def with_time(self, name: str) -> "DataTable":
        """Return the same data with the named column as its time."""
        return self.read_with(time=name)

    def read_with(self, **changes: Any) -> "DataTable":
        """Return the same cells read with other options for their dates or groups."""
        return DataTable(self._raw, replace(self.options, **changes), self.source)

    def blocks(self) -> list["DataTable"]:
        """Return the tables that stand side by side, each with its dates, or else this table alone."""
        if not self._blocks or self._group_columns:
            return [self]
        from garchcli.data.tables.side_by_side import BlockTable

        tables = []
        for block in self._blocks:
            table = DataTable(BlockTable(self._raw, self.names, block), self.options, self.source)
            where = f"in the table with the dates {shorten(self.names[block.date_columns[0]])}"
            table.notices[:] = [notice._replace(text=f"{where}, {notice.text}") for notice in table.notices]
            tables.append(table)
        return tables

    def groups(self) -> Iterator[tuple[str, "DataTable"]]:
        """Yield each label of the --by columns, in order of first appearance, with the table of its rows."""
        if not self._group_columns:
            raise UsageError("no column of groups is named", "Name it with `--by COL`.")
        from garchcli.data.tables.groups import rows_by_label

        self._refuse_blocks()
        for label, rows in rows_by_label(self._raw, self._group_columns, self._raw_rows()).items():
            group = copy.copy(self)
            group._sorted_rows = group._one_row_for_each_time(self._time, rows) if self._time else rows
            group._timeline = None
            group.notices = []
            yield label, group

    def widen(self, column: str) -> "DataTable":
        """Return a table with each group's values of `column` as a series, aligned on time or position."""
        groups = dict(self.groups())
        timelines = [group.timeline() for group in groups.values()]
        self._refuse_different_periods(dict(zip(groups, timelines, strict=True)))
        times = np.unique(np.concatenate([timeline.values for timeline in timelines]))
        if len(times) * len(groups) > MAX_WIDENED_CELLS:
            raise DataError(
                f"`--by` gives {len(groups):,} series of {len(times):,} rows, which is too much data",
                "Check that it names the column of groups.",
            )
        wide = np.full((len(groups), len(times)), np.nan)
        notices = list(self.notices)
        for series, timeline, group in zip(wide, timelines, groups.values(), strict=True):
            numbers = group.numbers(column)
            series[np.searchsorted(times, timeline.values)] = numbers.values
            notices += [notice for notice in numbers.notices if notice not in notices]
        title = f"{self.title} (by {shorten(self.options.by or '')})"
        raw = ArrayTable(title, list(groups), list(wide), "by groups")
        raw.has_only_series = True
        raw.layout = self.layout
        raw.notices = notices
        # The options describe the long table, so the wide one is opened without them.
        table = DataTable(raw, DataOptions(), self.source)
        table.options = self.options
        table._timeline = timelines[0].with_times(times)
        return table

    def _refuse_different_periods(self, timelines: dict[str, Timeline]) -> None:
        """Raise an error if one group has years, say, and another has quarters."""
        label_with_unit = {timeline.values.dtype: label for label, timeline in timelines.items()}
        if len(label_with_unit) > 1:
            labels = listing(list(label_with_unit.values()))
            raise DataError(
                f"the groups of `--by` in {self.title} have different frequencies ({labels})",
                "Keep the rows of only one frequency in the file.",
            )

    def _raw_rows(self) -> np.ndarray:
        """Return the raw row at each position in time order."""
        return np.arange(self._raw.row_count) if self._sorted_rows is None else self._sorted_rows

    def _date_columns(self) -> list[int]:
        if self._blocks:
            return [column for block in self._blocks for column in block.date_columns]
        return list(self._time.columns) if self._time else []

    def _date_and_group_columns(self) -> set[int]:
        """Return the columns of --by and all those of dates, whether or not they date the rows."""
        other_date_columns = self._time.other_date_columns if self._time else ()
        return {*self._group_columns, *self._date_columns(), *other_date_columns}

    def _decimal_marks(self) -> list[str]:
        """Return the decimal mark that was given, or else those in use or proven, or else the point."""
        if self.options.decimal:
            return [self.options.decimal]
        return sorted(self._numbers.decimal_marks_used or self._numbers.proven_decimal_marks) or ["."]

    def _make_timeline(self) -> Timeline:
        rows = self._sorted_rows
        numbers = np.arange(1, (self._raw.row_count if rows is None else len(rows)) + 1)
        index = self._raw.index
        if index is not None and rows is not None:
            index = index[rows]
        if self._time is None:
            return Timeline("t", numbers, numbers, index)
        times = self._time.values if rows is None else self._time.values[rows]
        if self._clashes:
            self._clashes.refuse_mixed_periods()
        elif self._group_columns and (times[1:] == times[:-1]).any():
            raise DataError(
                f"the groups of `--by` in {self.title} share their dates, so they are not one series"
            )
        column = self._time.columns[0]
        is_one_named_column = len(self._time.columns) == 1 and self._raw.headings[column].strip()
        name = self.names[column] if is_one_named_column else "date"
        return Timeline(name, times, numbers, index, self._time.utc_offset)

    def _time_finder(self) -> TimeFinder:
        return TimeFinder(self._raw, self.names, self._numbers, self.options.date_format)

    def _find_time(self) -> TimeColumn | None:
        """Return the column that --time names, or else the one that is found, and keep its notices."""
        time = None
        if self.options.time == _ROW_NUMBER and not self.has_column(_ROW_NUMBER):
            self.options.refuse("date_format", because="the rows are taken in the order in which they stand")
            return None
        if self.options.time is not None:
            column = self._columns.find(self.options.time)
            if column in self._group_columns:
                raise UsageError(
                    "`--time` and `--by` name the same column",
                    "Give the column of dates to `--time`, and the column of groups to `--by`.",
                )
            time = self._time_finder().read(column)
        elif not self._raw.has_only_series:
            finder = self._time_finder()
            time = finder.find(self._group_columns)
            self.notices += finder.notices
            if time and time.description == YEARS:
                time = self._unless_repeated_within_series(time)
        if time is None:
            self.options.refuse("date_format", because="there is no date column")
        elif time.notice:
            self.notices.append(time.notice)
        return time

    def _unless_repeated_within_series(self, years: TimeColumn) -> TimeColumn | None:
        """Return a column of years or, with a warning, None if it is too coarse to date a series' rows."""
        from garchcli.data.tables.years import repeat_within_series, warning_of_repeated_years

        if not repeat_within_series(self._raw, self.names, self._numbers, years, self._group_columns):
            return years
        self.notices.append(warning_of_repeated_years(self.names[years.columns[0]]))
        return None

    def _find_blocks(self, time: TimeColumn) -> list["Block"]:
        """Return the tables that stand side by side. If there are none, note the unused columns of dates."""
        from garchcli.data.tables.side_by_side import find_blocks

        finder = self._time_finder()
        blocks = find_blocks(self._raw, time, finder, self._numbers)
        other_dates = [self.names[column] for column in time.other_date_columns if finder.holds_dates(column)]
        if other_dates and not blocks:
            text = f"every series is dated by column {shorten(self.names[time.columns[0]])}"
            remedy = f"To use {listing(other_dates, 3)} instead, name the column with `--time COL`."
            self.notices.append(note("other_date_columns", text, remedy))
        return blocks

    def _refuse_blocks(self) -> None:
        if self._blocks:
            dates = listing([self.names[block.date_columns[0]] for block in self._blocks], 4)
            raise DataError(
                f"{self.title} holds tables side by side with different dates ({dates})",
                "Choose one column of dates with `--time COL`.",
            )

    def _check_period_options(self) -> None:
        """Warn of, or refuse, a --start or --end that looks like a date where the table has no dates."""
        from garchcli.data.dates.period import period_warnings

        if self._time:
            times = self._time.values
            time_name = self.names[self._time.columns[0]]
        else:
            times = np.array([1, self._raw.row_count])
            time_name = None
        self.notices += period_warnings(times, time_name, self.names, self.options)

    def _put_in_time_order(self, time: TimeColumn) -> None:
        """Sort the rows by time. Leave out those without one and, if there are no groups, any that clash."""
        times = time.values
        if time.period_lengths is None and (times[1:] > times[:-1]).all() and not np.isnan(times[0]):
            self._input_order = "oldest first"
            return
        from garchcli.data.tables.ordering import dated_rows, time_order

        rows = dated_rows(self._raw, times, self.notices)
        if not self._group_columns:
            rows = self._one_row_for_each_time(time, rows)
        self._sorted_rows, self._input_order = time_order(
            self._raw, times, rows, self.notices, is_stacked=bool(self._group_columns)
        )

    def _one_row_for_each_time(self, time: TimeColumn, rows: np.ndarray) -> np.ndarray:
        """Return these rows without those that clash, which are kept to be judged when a column is read."""
        times = time.values[rows]
        is_strictly_monotonic = (times[1:] > times[:-1]).all() or (times[1:] < times[:-1]).all()
        if is_strictly_monotonic and time.period_lengths is None:
            return rows
        from garchcli.data.tables.clashes import Clashes, rows_of_chosen_series

        if self.options.where is not None and not self._group_columns:
            rows = rows_of_chosen_series(self._raw, self._columns, time, rows, self.options.where)
        self._clashes = Clashes(self._raw, self.names, time, rows, self._group_columns)
        self._time = self._clashes.time
        return self._clashes.rows

    def _is_counter(self, column: int) -> bool:
        """Return whether a column is whole numbers that only count or date the rows, such as an index."""
        try:
            values = self._raw.first_cells(column)[:_COUNTER_SAMPLE_ROWS].astype(np.float64)
        except ValueError:
            return False
        if len(values) < 2 or not np.isfinite(values).all() or (values % 1).any():
            return False
        heading = self._raw.headings[column].strip().lower()
        is_pandas_index = column == 0 and not heading and any(self._raw.headings)
        is_time_stamp = has_time_word(heading) and numeric_dates(values, is_time_column=False) is not None
        if heading in _COUNTER_NAMES or is_pandas_index or is_time_stamp or has_only_time_words(heading):
            return True
        steps = np.diff(values)
        return len(steps) > 1 and bool((steps == 1).all() or (steps == -1).all())
