"""Rows that cannot all belong to one series: they repeat a time, or their periods differ in length.

A repeated time is judged only when a column is read, by that column's values within --start and --end.
Rows are raw rows throughout.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchcli.data.cells.names import ColumnNames, as_label
from garchcli.data.cells.numbers import Numbers
from garchcli.data.cells.raw_table import RawTable, is_text
from garchcli.data.dates.period import as_numbers, counts_years, limits
from garchcli.data.dates.text import DAY, HALF_YEAR, MONTH, QUARTER, YEAR, as_periods
from garchcli.data.dates.time_column import TimeColumn
from garchcli.data.dates.timeline import is_datetime, time_labels
from garchcli.data.options import DataOptions
from garchcli.data.tables.groups import columns_of_labels, labels_in, separating_columns
from garchcli.errors import DataError
from garchcli.notices import Notice, note, warning
from garchcli.wording import count, listing, quote, shorten

_PERIOD_NAMES = {DAY: "days", MONTH: "months", QUARTER: "quarters", HALF_YEAR: "half-years", YEAR: "years"}
_NAME_THE_DATES = "Name the dates with `--time COL`, or call the columns of their parts year, month and day."
_TAKE_ROWS_IN_ORDER = "To take all the rows as one series, in the order of the file, use `--time _n`."


class _Repeats(NamedTuple):
    """The rows whose time an earlier row has, in time order, and that earlier row for each."""

    later_rows: np.ndarray
    first_rows: np.ndarray


class Clashes:
    """Reduces the dated rows of a table, or of one of its groups, to one row for each time.

    `rows` are those that remain, in their given order. `time` has the unit of their periods.
    """

    def __init__(
        self,
        raw: RawTable,
        names: list[str],
        time: TimeColumn,
        rows: np.ndarray,
        group_columns: Sequence[int],
    ) -> None:
        self._raw = raw
        self._names = names
        self._group_columns = group_columns
        self._given_time = time
        self._given_rows = rows
        self._notices: list[Notice] = []
        self._mixed_periods_error: DataError | None = None
        self.time = time
        self.rows = rows
        if time.period_lengths is not None:
            self._keep_usual_periods(time.period_lengths)
        self._repeats = self._keep_first_rows()

    def refuse_mixed_periods(self) -> None:
        """Raise an error if the rows are series of different frequencies, which --by would tell apart."""
        if self._mixed_periods_error:
            raise self._mixed_periods_error

    def judged(self, numbers: Numbers, column: int, options: DataOptions) -> Numbers:
        """Return a column, by raw row, with notices of the rows that were left out.

        Two values for one time are an error within --start and --end. Outside, they end the usable values, so
        that no return or lag rests on either of them.
        """
        self.refuse_mixed_periods()
        numbers = numbers._replace(notices=(*numbers.notices, *self._notices))
        disputed_times = self._disputed_times(numbers.values, column, options)
        if not len(disputed_times):
            return numbers
        first, _ = self._period(options)
        times = as_numbers(self.time.values)
        disputed = as_numbers(disputed_times)
        is_usable = np.ones(len(times), bool)
        if (disputed < first).any():
            is_usable &= times > disputed[disputed < first].max()
        if (disputed >= first).any():
            is_usable &= times < disputed[disputed >= first].min()
        text = (
            f"column {shorten(self._names[column])} has different values for the same date outside "
            f"the period ({listing(time_labels(disputed_times), 3)}), and none of them is used"
        )
        notices = (*numbers.notices, note("repeated_dates_outside_period", text))
        return numbers._replace(values=np.where(is_usable, numbers.values, np.nan), notices=notices)

    def check_cells(self, cells: np.ndarray, column: int, options: DataOptions) -> None:
        """Raise an error if a column of any type has two values for one time within --start and --end."""
        self._disputed_times(labels_in(self._raw, column).codes if is_text(cells) else cells, column, options)

    def _keep_usual_periods(self, period_lengths: np.ndarray) -> None:
        """Keep the rows whose period has the commonest length, such as the months among months and years."""
        lengths = period_lengths[self.rows]
        usual_length = int(np.bincount(lengths).argmax())
        is_usual = lengths == usual_length
        other_rows = self.rows[~is_usual]
        self.rows = self.rows[is_usual]
        self.time = self.time._replace(values=as_periods(self.time.values, usual_length), period_lengths=None)
        if not len(other_rows):
            return
        *shorter, longest = (_PERIOD_NAMES[length] for length in np.unique(lengths).tolist())
        periods = f"{', '.join(shorter)} and {longest}"
        cause = f"column {shorten(self._names[self.time.columns[0]])} mixes {periods}"
        if advice := self._advice_on_groups():
            self._mixed_periods_error = DataError(f"{self._raw.title}: {cause}", advice)
        text = (
            f"{cause}; only the {_PERIOD_NAMES[usual_length]} were kept, which leaves out "
            f"{count(len(other_rows), 'row')}, starting at {self._raw.row_name(int(other_rows.min()))}"
        )
        self._notices.append(warning("mixed_periods", text))

    def _keep_first_rows(self) -> _Repeats:
        """Keep the first row of each time, with a note of the others, and return those."""
        times = self.time.values
        _, first_positions, time_numbers = np.unique(times[self.rows], return_index=True, return_inverse=True)
        first_rows = self.rows[first_positions][time_numbers]
        is_later = first_rows != self.rows
        order = np.argsort(time_numbers[is_later], kind="stable")
        repeats = _Repeats(self.rows[is_later][order], first_rows[is_later][order])
        self.rows = self.rows[~is_later]
        if is_later.any():
            text = (
                f"the data has {count(len(repeats.later_rows), 'repeated row')}, "
                f"starting at {self._raw.row_name(int(repeats.later_rows.min()))}; "
                "only the first row of each date was kept"
            )
            self._notices.append(note("repeated_rows", text))
        return repeats

    def _period(self, options: DataOptions) -> tuple[float, float]:
        times = self.time.values[self.rows]
        return limits(times, options.start, options.end, called=("`--start`", "`--end`"))

    def _disputed_times(self, values: np.ndarray, column: int, options: DataOptions) -> np.ndarray:
        """Return the times that have different values. One within --start and --end is an error."""
        later_rows, first_rows = self._repeats
        are_both_missing = np.isnan(values[later_rows]) & np.isnan(values[first_rows])
        is_disputed = (values[later_rows] != values[first_rows]) & ~are_both_missing
        times = self.time.values[later_rows]
        if is_disputed.any():
            first, last = self._period(options)
            is_refused = is_disputed & (first <= as_numbers(times)) & (as_numbers(times) <= last)
            if is_refused.any():
                position = is_refused.argmax()
                raise self._repeated_time_error(int(first_rows[position]), int(later_rows[position]), column)
        return np.unique(times[is_disputed])

    def _repeated_time_error(self, first_row: int, later_row: int, column: int) -> DataError:
        times = self.time.values
        label = time_labels(times[[first_row]])[0]
        rows = f"{self._raw.row_name(first_row)} and {self._raw.row_name(later_row)}"
        advice = self._advice_on_groups(value_column=column)
        if not is_datetime(times) and counts_years(times):
            return DataError(
                f"{self._raw.title}: the year {label} is repeated ({rows}), and no other dates were found",
                f"{advice or _NAME_THE_DATES} {_TAKE_ROWS_IN_ORDER}",
            )
        noun = "date" if is_datetime(times) else "time"
        are_times_too_coarse = len(self._repeats.later_rows) >= len(self.rows)
        if advice is None and are_times_too_coarse:
            advice = f"If a column has finer times, name it with `--time COL`. {_TAKE_ROWS_IN_ORDER}"
        return DataError(
            f"{self._raw.title}: the {noun} {label} is repeated ({rows}), "
            f"with different values of {shorten(self._names[column])}",
            advice or f"Keep only one row for each {noun}, or avoid that {noun} with `--start` or `--end`.",
        )

    def _advice_on_groups(self, value_column: int | None = None) -> str | None:
        """Return a remedy that names the columns which tell the rows apart, or None if no columns do."""
        excluded = {value_column, *self._group_columns}
        columns = columns_of_labels(self._raw, self._names, self._given_time, self._given_rows, excluded)
        if not columns:
            return None
        names = ",".join(map(self._name_in_list, (*self._group_columns, *columns)))
        option = f'`--by "{names}"`'
        if self._group_columns:
            return f"The group holds several series. Tell them apart with {option}."
        return (
            f"The data holds several series. Tell them apart with {option}, "
            "or choose one by its labels with `--where CONDITION`."
        )

    def _name_in_list(self, column: int) -> str:
        """Return a column's name or, if a list in quotes cannot hold that, its position."""
        name = self._names[column]
        return str(column + 1) if "," in name or '"' in name else name


def rows_of_chosen_series(
    raw: RawTable, columns: ColumnNames, time: TimeColumn, rows: np.ndarray, condition: str
) -> np.ndarray:
    """Return the rows of the series in a long table that a condition such as `id == 3` names, or else all.

    Its lags then stay within its own rows, as in Stata's panels.
    """
    from garchcli.data.conditions.syntax import parse_condition, required_values

    required = required_values(parse_condition(condition))
    value_of = {columns.find(name): value for name, value in required.items() if columns.matches(name)}
    labels_of = {column: labels_in(raw, column) for column in value_of}
    label_columns, _ = separating_columns(labels_of, time, rows)
    for column in label_columns:
        value, labels = value_of[column], labels_of[column]
        label = as_label(value) if isinstance(value, str) else repr(value).removesuffix(".0")
        present = [labels.texts[code] for code in np.unique(labels.codes[rows])]
        if label not in present:
            raise DataError(
                f"column {shorten(columns.names[column])} of {raw.title} has no value {quote(label)}",
                f"Its values are {listing(present)}.",
            )
        rows = rows[labels.codes[rows] == labels.texts.index(label)]
    return rows
