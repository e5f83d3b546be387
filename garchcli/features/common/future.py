"""The values of a model's regressors in the periods to come."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np

from garchcli.data import DataOptions, DataTable, Sample, Term, Timeline, open_table
from garchcli.data.cells.names import as_label
from garchcli.data.dates.dummies import dummy_values, future_value
from garchcli.data.samples.ahead import values_ahead
from garchcli.data.samples.sample import LeadRows
from garchcli.data.tables.terms import columns_of, parts_of
from garchcli.errors import DataError, GarchError, UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.future_rows import rows_for_steps
from garchcli.features.common.recorded import sample_to_refit
from garchcli.notices import Notice
from garchcli.options import Data, does_not_apply
from garchcli.prediction.filtering import past_times
from garchcli.prediction.simulator import Simulator
from garchcli.wording import count, listing, plain


class DataEnd(NamedTuple):
    """The end of the data that a fit has run over, which the future values follow."""

    fit: Fit
    times: np.ndarray  # the last few
    lead: LeadRows | None

    @classmethod
    def of(cls, fit: Fit, sample: Sample | None) -> "DataEnd":
        """Return the end of `sample` or, without one, of the fit's own data."""
        edge = fit.boundary.edge
        if edge is None:  # release 1.0.0 saved none
            with suppress(GarchError):
                edge = sample_to_refit(fit, None, {}).edge
        times = edge.last_times if edge else past_times(fit)[-1:]
        lead = edge.lead if edge else None
        if sample and sample.nobs:
            new_times = (sample.whole or sample).edge.last_times
            times = np.append(times, new_times) if sample.resumes else new_times
            lead = sample.lead
        if fit.origin.options.where:  # the next row that meets the condition need not be the next of the data
            lead = None
        names = columns_of([*fit.spec.series, *fit.spec.regressors])
        if lead and set(lead.columns) != set(names):  # other data may spell the names in another way
            lead = lead._replace(columns=dict(zip(names, lead.columns.values(), strict=True)))
        return cls(fit, times, lead)


class FutureValues(NamedTuple):
    """The regressors of the steps to come. Each has a value for each step, or one for all."""

    regressors: dict[str, np.ndarray]
    time: Timeline | None = None  # of the steps, if the table of future values has dates
    given: tuple[str, ...] = ()  # the regressors that have a column of their own name in that table
    notices: tuple[Notice, ...] = ()


def future_values(
    simulator: Simulator, future: Data, length: int, end: DataEnd | None = None
) -> FutureValues:
    """Return the regressors' values for the `length` periods that follow the `end` of any data.

    A column of the table `future` that is named exactly as a regressor comes first. Any other value is
    computed from the last rows of the data, followed by the table's dates and its columns of that data.
    """
    terms = [term for term in simulator.spec.regressors if term.name in simulator.outside_regressors]
    if future is not None:
        if not terms:
            raise does_not_apply("future", "this model needs no future values of regressors", "Leave it out.")
        return _FutureTable(_open(future, terms, end), terms, length, end).values()
    regressors = {term.name: _computed(term, end, None, {}, length) for term in terms}
    if lacking := [term for term in terms if np.isnan(regressors[term.name]).any()]:
        remedy = f"Give `--future FILE` with the {_contents_wanted(lacking, length)}"
        if known_steps := min(int(np.isnan(regressors[term.name]).argmax()) for term in lacking):
            remedy += f" The data itself is enough to look {count(known_steps, 'period')} ahead."
        raise UsageError("this model needs the future values of its regressors", remedy)
    return FutureValues(regressors)


def simulation_regressors(
    simulator: Simulator, fit: Fit | None, future: Data, length: int
) -> dict[str, np.ndarray]:
    """Return the regressors for a simulation of `length` periods that does not continue a sample.

    The slow (MIDAS) regressors cycle through their values in the fit's data. If no other regressor needs
    `future`, it is taken for that data.
    """
    if not (fit and fit.spec.midas_terms):
        return future_values(simulator, future, length).regressors
    is_for_other_regressors = bool(simulator.outside_regressors)
    if future is None or is_for_other_regressors:
        sample = _sample_of_fit(fit, future_can_replace_it=not is_for_other_regressors)
    else:
        sample = sample_to_refit(fit, future, {})
    rows = np.arange(length) % sample.nobs
    slow = {term.name: sample.regressors[term.name][rows] for term in fit.spec.midas_terms}
    return future_values(simulator, future if is_for_other_regressors else None, length).regressors | slow


def read_once(future: Data) -> Data:
    """Return `future` as an opened table, for a batch of models, since a pipe cannot be read again."""
    return None if future is None else open_table(future, DataOptions())


def _sample_of_fit(fit: Fit, *, future_can_replace_it: bool) -> Sample:
    """Return the fit's own sample, which a saved model reads again from its file."""
    try:
        return sample_to_refit(fit, None, {})
    except GarchError as error:
        cause = "the long-run component needs the MIDAS regressors, but the data of the fit cannot be read"
        remedy = (
            "Give that data as `--future FILE`."
            if future_can_replace_it
            else "Restore that file, or fit again."
        )
        raise type(error)(cause, remedy) from None


def _open(future: Data, terms: Sequence[Term], end: DataEnd | None) -> DataTable:
    """Open the table of future values, with the time column, date format and group of the fit."""
    table = open_table(future, DataOptions())
    has_dummies = any(part.calendar for part in parts_of(terms))
    names_a_regressor = any(map(table.has_column, [*(term.name for term in terms), *columns_of(terms)]))
    if len(table.names) == 1 and has_dummies and not names_a_regressor:
        table = table.with_time(table.names[0])  # the reader takes a lone column for dates only if told to
    if end is None:
        return table
    origin = end.fit.origin
    if origin.options.time and table.has_column(origin.options.time):
        table = table.read_with(time=origin.options.time)
    if origin.options.date_format:
        with suppress(GarchError):  # the table may well have other dates, or none
            table = table.read_with(date_format=origin.options.date_format)
    by = origin.options.by
    if origin.group is None or by is None or not table.has_columns(by):
        return table
    groups = dict(table.read_with(by=by).groups())
    label = as_label(origin.group)
    if label not in groups:
        raise DataError(f"{table.title} has no group {plain(origin.group)}", "Add the rows of that group.")
    return groups[label]


class _FutureTable:
    """A table of future values, with those of its rows that stand for the steps."""

    def __init__(self, table: DataTable, terms: Sequence[Term], length: int, end: DataEnd | None) -> None:
        if table.source is None:  # a table in memory is called "the data", which here means the fit's
            table = copy.copy(table)
            table.title = "the table of future values"
        self._table = table
        self._terms = terms
        self._length = length
        self._end = end
        every = end.fit.origin.options.every if end else None
        self._rows = rows_for_steps(table, length, end.times if end else None, every)

    def values(self) -> FutureValues:
        table = self._table
        if not any(map(self._has_input_of, self._terms)):  # a table must give something
            raise self._error(f"has no column {plain(self._terms[0].name)}")
        if len(self._rows.positions) not in (1, self._length):
            raise self._error("has too few rows")
        regressors = {term.name: self._values_of(term) for term in self._terms}
        given = tuple(term.name for term in self._terms if table.has_column(term.name))
        return FutureValues(regressors, self._rows.time, given, self._rows.notices)

    def _has_input_of(self, term: Term) -> bool:
        """Return whether the table has the term itself, or the dates or the column that it is made from."""
        if self._table.has_column(term.name):
            return True
        if term.factors:
            return any(map(self._has_input_of, term.factors))
        if term.calendar:
            return self._rows.time is not None
        return self._end is not None and self._table.has_column(term.column)

    def _column(self, name: str) -> np.ndarray:
        return self._table.numbers(name).values[self._rows.positions]

    def _values_of(self, term: Term) -> np.ndarray:
        """Return the term's values, and refuse any that is not known."""
        values = self._known_values(term)
        if np.isfinite(values).all():
            return values
        if not self._has_input_of(term):
            raise self._error(f"has no column {plain(term.name)}")
        step = int(np.isfinite(values).argmin()) + 1
        raise self._error(f"has too few rows or has missing values, so step {step} lacks {plain(term.name)}")

    def _known_values(self, term: Term) -> np.ndarray:
        """Return the term's own column, with its computed values, or NaN, wherever that has none."""
        values = self._column(term.name) if self._table.has_column(term.name) else np.full(1, np.nan)
        if not np.isnan(values).any():
            return values
        if term.factors:
            computed = reduce(np.multiply, map(self._known_values, term.factors))
        else:
            is_made_from_column = term.column != term.name and self._table.has_column(term.column)
            later = {term.column: self._column(term.column)} if is_made_from_column else {}
            if later and term.level and term.level.known:
                self._refuse_new_levels(term.column, term.level.known)
            computed = _computed(term, self._end, self._rows.time, later, self._length)
        return np.where(np.isnan(values), computed, values)

    def _refuse_new_levels(self, name: str, known: tuple[int, ...]) -> None:
        """Raise an error if a factor variable has a future value for which the model has no dummy."""
        values = self._column(name)
        new_levels = np.setdiff1d(values[~np.isnan(values)], known)
        if len(new_levels):
            raise DataError(
                f"{self._table.title} has {plain(name)} = {new_levels[0]:g}, for which there is no dummy",
                f"Use one of the values {listing(list(map(str, known)))}.",
            )

    def _error(self, fault: str) -> DataError:
        remedy = f"It must have the {_contents_wanted(self._terms, self._length)}"
        return DataError(f"{self._table.title} {fault}", remedy)


def _computed(
    term: Term, end: DataEnd | None, time: Timeline | None, later: dict[str, np.ndarray], length: int
) -> np.ndarray:
    """Return a term's values at each step or for all, with NaN where they are not known.

    They follow from the `end` of the data, and from the `time` and the `later` values of any future rows.
    """
    if term.factors:
        return reduce(np.multiply, (_computed(factor, end, time, later, length) for factor in term.factors))
    if term.calendar:
        return _dummy_ahead(term, end, time, length)
    if end is None or not (term.lag or later):
        return np.full(1, np.nan)
    return values_ahead(term, end.fit.spec.series, end.fit.origin.options, end.lead, later, length)


def _dummy_ahead(term: Term, end: DataEnd | None, time: Timeline | None, length: int) -> np.ndarray:
    """Return the values of a dummy such as tin() or of its lag, with NaN where they are not known.

    Without future dates, a dummy is known if it stays constant: its span is over, or never ends.
    """
    if term != Term(term.column, term.lag, calendar=True):
        return np.full(1, np.nan)
    lasting = future_value(term.column, end.times) if end else None
    values = np.full(length, np.nan if lasting is None else lasting)
    if time is not None:
        values[: len(time)] = dummy_values(term.column, time.values)
    if not term.lag:
        return values
    earlier = np.full(term.lag, np.nan)
    if end and end.lead:
        earlier = dummy_values(term.column, end.lead.times[-term.lag :])
    return np.append(earlier, values)[:length]


def _contents_wanted(terms: Sequence[Term], length: int) -> str:
    """Return the end of a sentence that says which columns and rows a table of future values must have."""
    noun = "column" if len(terms) == 1 else "columns"
    rows = f"either {length:,} rows or one row for all periods" if length > 1 else "one row"
    text = f"{noun} {listing([term.name for term in terms])}, and {rows}."
    if any(part.calendar for part in parts_of(terms)):
        text += " A column of future dates can replace the columns for tin() and dow()."
    return text
