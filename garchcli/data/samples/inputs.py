"""The columns and rows of a table that a sample is made from.

Rows are counted in two ways, both from 0 and in time order:

- A *table row* counts all the rows of the table. --start, --end and messages refer to these.
- A *kept row* counts the rows that remain once those with a missing price are dropped. Returns, lags and
  differences are taken along these, so a return spans a missing price.

    price        100   NaN   102   103
    table row      0     1     2     3
    kept row       0           1     2
    return                   2.0%  1.0%

The two are the same unless a price is missing under `--returns` and `--missing drop`. Any other missing
value keeps its place, so that no lag jumps over it, and its row is left out only at the end.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from garchcli.data.dates.timeline import Timeline
from garchcli.data.samples import screening
from garchcli.data.tables.table import DataTable
from garchcli.data.tables.terms import Term, columns_of, parts_of
from garchcli.notices import Notice

if TYPE_CHECKING:
    from garchcli.data.conditions.selection import Selection
    from garchcli.data.samples.alignment import AlignedColumns


class SampleInputs:
    """The columns that some series and regressors need, and the rows of the period.

    The name of each variable says whether it holds table rows or kept rows. Every step that makes the
    sample adds its notices to `notices`.
    """

    def __init__(
        self,
        table: "DataTable | AlignedColumns",
        series: Sequence[Term],
        regressors: Sequence[Term],
        selection: "Selection | None" = None,
    ) -> None:
        self.table = table
        self.options = table.options
        self.series = series
        self.regressors = regressors
        self.terms = [*series, *regressors]
        self.selection = selection
        self.modelled_columns = {term.column for term in series}
        self.notices: list[Notice] = []

        self.table_timeline = table.timeline()
        self.table_start = 0  # these two bound the period of --start and --end
        self.table_stop = len(self.table_timeline)
        if self.options.start is not None or self.options.end is not None:
            from garchcli.data.dates.period import rows_in_period

            self.table_start, self.table_stop = rows_in_period(self.table_timeline, self.options)
        self.stop_without_condition = self.table_stop
        if selection:
            self.table_start, self.table_stop = selection.narrowed(self.table_start, self.table_stop)
        self.table_row_of_kept: np.ndarray | None = None  # None while every row is kept

        self.columns: dict[str, np.ndarray] = {}  # as they were read, by table row
        self.is_missing: dict[str, np.ndarray] = {}  # by table row, for the columns with missing values
        self.suspect_columns: list[str] = []  # they hold NaN, infinity, or perhaps a code for "missing"
        for name in columns_of(self.terms):
            self._load_column(name)

    @property
    def lookback(self) -> int:
        """The number of earlier rows that one row of the sample needs."""
        return max(map(self.lookback_of, self.terms))

    def lookback_of(self, term: Term) -> int:
        """Return how many earlier rows one value of a term needs, counting one for a return."""
        if term.factors:
            return max(map(self.lookback_of, term.factors))
        is_return = self.options.returns is not None and self.is_transformed(term)
        return term.lookback + 1 if is_return else term.lookback

    def is_transformed(self, term: Term) -> bool:
        """Return whether --returns and --scale apply: to a modelled column, and to a term marked with R."""
        return term.transformed or (term.column in self.modelled_columns and not term.level)

    def price_columns(self) -> list[str]:
        """Return the columns that are turned into returns."""
        if not self.options.returns:
            return []
        return list(dict.fromkeys(term.column for term in parts_of(self.terms) if self.is_transformed(term)))

    def drop_missing_prices(self) -> None:
        """Keep only the rows that have every price, so that all returns span the same stretches of time."""
        missing_prices = [self.is_missing[name] for name in self.price_columns() if name in self.is_missing]
        if missing_prices:
            self.table_row_of_kept = np.flatnonzero(~np.logical_or.reduce(missing_prices))

    def kept_timeline(self) -> Timeline:
        if self.table_row_of_kept is None:
            return self.table_timeline
        return self.table_timeline[self.table_row_of_kept]

    def to_kept_row(self, table_row: int) -> int:
        """Return the first kept row at or after a table row."""
        if self.table_row_of_kept is None:
            return table_row
        return int(np.searchsorted(self.table_row_of_kept, table_row))

    def to_table_row(self, kept_row: int) -> int:
        return kept_row if self.table_row_of_kept is None else int(self.table_row_of_kept[kept_row])

    def to_table_rows(self, kept_start: int, kept_stop: int) -> np.ndarray:
        if self.table_row_of_kept is None:
            return np.arange(kept_start, kept_stop)
        return self.table_row_of_kept[kept_start:kept_stop]

    def all_table_rows(self) -> np.ndarray:
        """Return the table row of each kept row."""
        return self.to_table_rows(0, len(self.kept_timeline()))

    def count_missing(self, name: str) -> int:
        """Return how many values of a column are missing between --start and --end."""
        if name not in self.is_missing:
            return 0
        return int(self.is_missing[name][self.table_start : self.table_stop].sum())

    def _load_column(self, name: str) -> None:
        numbers = self.table.numbers(name)
        self.columns[name] = numbers.values
        self.notices += [notice for notice in numbers.notices if notice not in self.notices]
        if not screening.is_ordinary(numbers.values):
            self.suspect_columns.append(name)
            is_missing = np.isnan(numbers.values)
            if is_missing.any():
                self.is_missing[name] = is_missing
