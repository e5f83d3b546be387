"""The opened data, and which of its columns the user means."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from garchcli.data import DataOptions, DataTable, Panel, Sample, Term, make_sample
from garchcli.data.cells.names import closing_price
from garchcli.data.limits import MAX_LAG
from garchcli.data.tables.arguments import open_data
from garchcli.data.tables.terms import (
    MIDAS_CALENDAR_PERIODS,
    REALIZED_VARIANCE,
    MidasTerm,
    columns_of,
    parts_of,
    realized_variance_terms,
    split_outside,
    words,
)
from garchcli.errors import DataError, GarchError, UsageError
from garchcli.features.common.model_options import RegressorTerms, SharedOptions
from garchcli.features.common.regressors import with_regressors
from garchcli.models.specification import Specification
from garchcli.notices import note
from garchcli.options import Data, one_or_more
from garchcli.wording import listing, quote, shorten

if TYPE_CHECKING:
    from garchcli.data.tables.factors import RegressorList


def with_table_notes(sample: Sample, table: DataTable | Panel) -> Sample:
    """Put the table's notices before those of the sample, and return the sample."""
    sample.notices[:0] = table.notices
    return sample


def ticker_or_column(table: DataTable | Panel, text: str) -> list[Term]:
    """Return the closing price of a ticker that has several columns, or else what the text names."""
    columns = table.columns_called(text)
    price = _take_closing_price(table, columns) if len(columns) > 1 else None
    return [price] if price else table.terms(text)


def _take_closing_price(table: DataTable | Panel, names: list[str]) -> Term | None:
    """Return the closing price among these columns if returns are asked for, and note the choice."""
    price = table.closing_price(names) if table.options.returns else None
    if not price:
        return None
    table.notices.append(note("closing_price", f"the column {shorten(price)} was taken as the closing price"))
    return Term(price)


class NamedRegressors(NamedTuple):
    """The options that name regressors, after any values among them have been made columns of the data."""

    x: Sequence[str] = ()
    het: Sequence[str] = ()
    measure: Sequence[str] = ()
    midas: Sequence[str] = ()
    midas_period: str = ""
    midas_lags: int = 0
    proxy: Sequence[str] = ()


class Dataset:
    """The opened data, with the series and the regressors that the user has named in it.

    The first of the `names` may be further files. The others name series, and are kept as `names`.
    """

    def __init__(
        self, data: Data, names: Any, options: DataOptions, named: NamedRegressors | None = None
    ) -> None:
        named = named or NamedRegressors()
        names = () if names is None else one_or_more("series", names)
        midas_columns = [name for name in named.midas if not realized_variance_terms(name)]
        wanted = [*named.x, *named.het, *named.measure, *midas_columns, *named.proxy]
        self.table, self.names = open_data(data, names, options, wanted)
        self._options = options
        self._named = named
        self.stacked: str | None = None  # the column whose groups are the series

    @classmethod
    def for_model(cls, data: Data, names: Any, options: SharedOptions, proxy: Any = None) -> Self:
        """Open the data for a model, adding a column for each regressor that is given as values."""
        given = {
            "x": options.x,
            "het": options.het,
            "measure": options.measure,
            "midas": options.midas,
            "proxy": proxy,
        }
        column_names: dict[str, Any] = {}
        for option, values in given.items():
            data, column_names[option] = with_regressors(data, option, () if values is None else values)
        named = NamedRegressors(
            **column_names, midas_period=options.midas_period, midas_lags=options.midas_lags
        )
        return cls(data, names, options.data, named)

    @cached_property
    def regressors(self) -> RegressorTerms:
        """The regressors of every equation. They are looked up late, since they may be groups of --by."""
        named = self._named
        measures = self._column_terms("measure", named.measure)
        if len(measures) > 1:
            raise UsageError("`--measure` takes only one column")
        measure = measures[0] if measures else None
        return RegressorTerms(self._terms(named.x), self._terms(named.het), measure, self._midas_terms())

    @cached_property
    def proxy(self) -> tuple[Term, ...]:
        """The column that forecasts are compared with, if there is one. It is in no model."""
        terms = self._terms(self._named.proxy)
        if len(terms) > 1:
            raise UsageError("`--proxy` takes only one column")
        return terms

    def _midas_terms(self) -> tuple[MidasTerm, ...]:
        """Return the regressors of --midas. A column's name wins over `rv`, and over the name of a period."""
        names = self._split_lists(self._named.midas)
        if not names:
            return ()
        lags = self._named.midas_lags
        if not 2 <= lags <= MAX_LAG:
            raise UsageError(f"`--midas-lags` must be from 2 to {MAX_LAG:,}, not {lags}")
        period = str(self._named.midas_period)
        by_column = self._marks_periods(period)
        if by_column:
            period = self.table.columns_called(period)[0]
        elif period not in MIDAS_CALENDAR_PERIODS:
            raise UsageError(
                f"`--midas-period` must be {', '.join(MIDAS_CALENDAR_PERIODS)} or the name of a column, "
                f"not {quote(period)}"
            )

        midas_terms = [
            MidasTerm.of_column(term, period, lags, by_column=by_column)
            for term in self._column_terms(
                "midas", [name for name in names if not self._realized_variance_terms(name)]
            )
        ]
        midas_terms += [
            MidasTerm.of_realized_variance(term, period, lags, by_column=by_column)
            for name in names
            for term in self._realized_variance_terms(name)
        ]
        return tuple(dict.fromkeys(midas_terms))

    def _realized_variance_terms(self, name: str) -> list[Term]:
        """Return the terms of `rv` that a name stands for, unless it or `rv` is a column of the data."""
        if self.table.has_column(name) or self.table.has_column(REALIZED_VARIANCE):
            return []
        return realized_variance_terms(name)

    def _marks_periods(self, name: str) -> bool:
        """Return whether --midas-period names a column that marks the periods, and not a calendar period.

        A second, monthly file may well call its dates `month`, but they mark nothing in the first file.
        """
        if not self.table.has_column(name):
            return False
        if isinstance(self.table, DataTable) or name not in MIDAS_CALENDAR_PERIODS:
            return True
        return self.table.owner(name)[0] is self.table.members[0]

    def _split_lists(self, names: Sequence[str]) -> list[str]:
        """Return the names with each comma list split, unless the whole list is the name of a column."""
        parts = []
        for name in names:
            parts += [name] if self.table.has_column(name) else split_outside(name, ",")
        return parts

    def _terms(self, names: Sequence[str]) -> tuple[Term, ...]:
        if not names:
            return ()
        regressors = self.regressor_list(self._only_named_series)
        terms = [term for part in self._split_lists(names) for term in self._terms_in(part, regressors)]
        return regressors.without_bases(terms)

    def _column_terms(self, option: str, names: Sequence[str]) -> tuple[Term, ...]:
        """Return the terms of an option that takes neither products nor factor variables."""
        terms = self._terms(names)
        for term in terms:
            if term.is_product_or_level:
                raise UsageError(
                    f"`--{option}` cannot take {shorten(term.name)}, which is a product or a factor's dummy",
                    "Add it to the data as a column.",
                )
        return terms

    def regressor_list(self, series: Callable[[], Sequence[Term]]) -> "RegressorList":
        """Return a reader of regressors, whose factor variables have the levels of these series' sample."""
        from garchcli.data.tables.factors import RegressorList

        return RegressorList(self.table, series, is_long=self._options.by is not None and not self.stacked)

    def _only_named_series(self) -> list[Term]:
        """Return the series if just one is named, and else nothing, since samples may then differ."""
        with suppress(GarchError):
            series = [term for name in self.names for term in self.table.terms(str(name))]
            return series if len(series) == 1 else []
        return []

    def _terms_in(self, text: str, regressors: "RegressorList") -> list[Term]:
        """Return the terms that the text names as a whole, or else as a list with spaces, as in Stata."""
        try:
            return regressors.parse(text)
        except DataError:
            with suppress(DataError):
                return [term for word in words(text) or [text] for term in regressors.parse(word)]
            raise

    def candidates(self) -> list[str]:
        """Return the series to use if none is named: one from each of several files, or every column."""
        if isinstance(self.table, DataTable):
            return self._not_regressors(self.table.numeric_names())
        return self._not_regressors(self.table.default_series(self._regressor_columns()))

    def every_candidate(self) -> list[str]:
        """Return the `candidates`, for a command that takes them all. Note the columns left out."""
        if isinstance(self.table, DataTable) and (names := self.table.names_without_numbers()):
            text = f"the columns that are empty or hold text were left out ({listing(names, 6)})"
            self.table.notices.append(note("columns_without_numbers", text))
        return self.candidates()

    def _regressor_columns(self) -> list[str]:
        return columns_of([*self.regressors.all, *self.proxy])

    def _not_regressors(self, names: list[str]) -> list[str]:
        """Return the names that are neither regressors nor the proxy. A lagged regressor may be a series."""
        regressors = {term.column for term in parts_of(self.regressors.all) if not term.lag}
        regressors |= {term.column for term in self.proxy if names != [term.column]}
        names = [name for name in names if name not in regressors]
        if not names:
            raise DataError(
                f"{self.table.title} has no column of numbers to model",
                f"Its columns are {listing(self.table.names)}.",
            )
        return names

    @property
    def has_several_files(self) -> bool:
        return isinstance(self.table, Panel) and any(member.name for member in self.table.members)

    def series(self, *, all: bool = False, together: bool = False) -> list[Term]:
        """Return the series that are named, or `all` numeric columns, or else the default series.

        If the command takes its series `together`, a field such as `Close` means that field of every ticker.
        """
        if all and self.names:
            raise UsageError(
                "`--all` cannot be combined with the names of series", "Leave out the option or the names."
            )
        if all:
            return [Term(name) for name in self._not_regressors(self.table.numeric_names())]
        names = [str(name) for name in self.names]
        for name in names:
            if name.startswith("(") and name.endswith(")") and not self.table.has_column(name):
                raise UsageError(
                    "an equation in parentheses cannot be used here",
                    "Name the series alone, and give any regressors with `--x COL`.",
                )
        terms_of = self.series_terms if together or self.has_several_files else self._ticker_or_column
        return [term for name in names for term in terms_of(name)] or self._default_series()

    def _default_series(self) -> list[Term]:
        """Return one series from each of several files, or a file's only numeric column or closing price."""
        candidates = self.candidates()
        if self.has_several_files:
            others = [name for name in candidates if name not in self._regressor_columns()]
            return [Term(name) for name in others or candidates]
        if len(candidates) == 1:
            return [Term(candidates[0])]
        if price := _take_closing_price(self.table, candidates):
            return [price]
        raise UsageError(
            f"no series is named, and {self.table.title} has several numeric columns",
            f"Name one of them: {listing(candidates)}.",
        )

    def series_terms(self, text: str) -> list[Term]:
        """Return the series that a name means. A field such as `Close` means that of each ticker or file."""
        if self.table.has_column(text):
            prefix, field = "", text
        else:
            operators, point, field = text.partition(".")
            prefix = operators + point
        columns = self.table.with_field(field) if len(self.table.columns_called(field)) > 1 else []
        if columns and not closing_price(columns):
            return [term for name in columns for term in self.table.terms(prefix + name)]
        return self._ticker_or_column(text)

    def _ticker_or_column(self, text: str) -> list[Term]:
        return ticker_or_column(self.table, text)

    def one_series(self) -> Term:
        """Return the series for a command that takes only one. Several, or --by, are an error."""
        first, *others = self.series()
        if others or self._options.by is not None:
            # The command is not marked as a mention, since its counterpart in Python is not fit().
            raise UsageError(
                "only one series can be used here, and `--by` cannot be used",
                "To fit each series separately, use the command garch fit, or fit_each() in Python.",
            )
        return first

    def widened(self) -> "Dataset":
        """Return the data with a column for each group of --by, so that the groups are its series."""
        first, *others = self.series()
        if others or first != Term(first.column):
            raise UsageError(
                "with `--by`, the series are the groups of a single column",
                "Name exactly one column, without an operator such as L or D.",
            )
        wide = Dataset(self.table.widen(first.column), (), self._options, self._named)
        wide.stacked = first.column
        return wide

    def note_unused_files(self, terms: Sequence[Term]) -> None:
        """Add a note to a panel if some of its files hold none of these terms, and not the proxy."""
        if not isinstance(self.table, Panel):
            return
        columns = columns_of([*terms, *self.proxy])
        if self._options.where is not None:
            from garchcli.data.conditions.selection import columns_in

            columns += columns_in(self._options.where, self.table)
        unused = self.table.unused(columns)
        if unused:
            self.table.notices.append(note("unused_file", f"no column of {listing(unused)} is used"))

    def sample(self, *specs: Specification) -> Sample:
        """Return the sample that these models of the same series have in common."""
        joint = replace(specs[0], equations=tuple(equation for spec in specs for equation in spec.equations))
        self.note_unused_files(list(map(Term, joint.columns)))
        if joint.gaps:
            from garchcli.data.samples.ragged import make_ragged_sample

            sample = make_ragged_sample(self.table, specs[0].series, joint.regressors)
        else:
            sample = make_sample(self.table, specs[0].series, joint.regressors, joint.midas_terms)
        return with_table_notes(sample, self.table)

    def parts(self, series: Sequence[Term]) -> Iterator[tuple[str, str | None, DataTable | Panel, Term]]:
        """Yield a label, the group of --by (or None), the table and the series, for each fit of a batch."""
        groups = self.table.groups() if self._options.by is not None else [(None, self.table)]
        for group, table in groups:
            for term in series:
                if group is None:
                    label = term.name
                elif len(series) == 1:
                    label = group
                else:
                    label = f"{group} {term.name}"
                yield label, group, table, term
