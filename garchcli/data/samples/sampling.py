"""From a table's columns to a sample: the steps in their order, and the rows that remain.

`inputs.py` holds the columns and explains table rows and kept rows. `evaluation.py` computes each term.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from garchcli.data.samples import screening
from garchcli.data.samples.evaluation import evaluate, on_all_kept_rows
from garchcli.data.samples.gaps import notes_of_recent_gaps, warn_of_long_gap
from garchcli.data.samples.inputs import SampleInputs
from garchcli.data.samples.operators import lagged
from garchcli.data.samples.sample import LeadRows, Sample, TradingSession
from garchcli.data.tables.panel import Panel, table_holding
from garchcli.data.tables.table import DataTable
from garchcli.data.tables.terms import MidasTerm, Term, columns_of, parts_of
from garchcli.errors import DataError, UsageError
from garchcli.notices import note, warning
from garchcli.wording import count, listing, shorten

if TYPE_CHECKING:
    from garchcli.data.conditions.selection import Selection
    from garchcli.data.samples.alignment import AlignedColumns


def make_sample(
    table: DataTable | Panel,
    series: Sequence[Term],
    regressors: Sequence[Term] = (),
    midas_terms: Sequence[MidasTerm] = (),
    *,
    for_fit: bool = True,
    lead: LeadRows | None = None,
) -> Sample:
    """Return the common sample of the series and the regressors.

    `for_fit` adds the checks that estimation needs. `lead` holds the last rows of an earlier sample, for
    the first returns and lags to look back to.
    """
    _check_series(table, series)
    if table.options.missing == "partial":
        if len(series) > 1:
            raise UsageError(
                "`--missing partial` does not apply here: it is for `garch ccc` and `garch dcc`",
                "Leave it out, or name only one series.",
            )
        table = dropping_missing_values(table)  # a single series then has all of its own history
    names = columns_of((*series, *regressors))
    if isinstance(table, DataTable) and not (table.has_blocks or table.options.every or lead):
        inputs = SampleInputs(table, series, regressors, _selection(table, table))
        sample = _sample_from(inputs)
        may_discard_history = 2 * sample.nobs < inputs.table_stop - inputs.table_start
    else:
        from garchcli.data.samples.alignment import AlignedColumns, ContinuedColumns

        aligned = ContinuedColumns(table, names, lead) if lead else AlignedColumns(table, names)
        inputs = SampleInputs(aligned, series, regressors, _selection(table, aligned))
        sample = _sample_from(inputs)
        sample.notices[:0] = aligned.notices
        sample.missing_at_end |= aligned.missing_at_end
        may_discard_history = True
    if for_fit and may_discard_history and len(names) > 1:
        from garchcli.data.samples.losses import discarded_history

        sample.discarded = discarded_history(table, series, regressors, sample.nobs + inputs.lookback)
    for midas_term in midas_terms:
        sample = _with_midas_term(sample, midas_term, inputs, table)
    if isinstance(table, Panel):
        sample.notices[:0] = table.main_column_notes(names)
        sample.files = table.files
        sample.is_partly_in_memory = any(member.table.source is None for member in table.members)
    if lead and sample.time.numbers[0] < 1 <= sample.time.numbers[-1]:
        sample = sample.window(1, None)  # the first row is the last of the lead, and is not new
    screening.screen_sample(sample, series, for_fit)
    return sample


def dropping_missing_values(table: DataTable | Panel) -> DataTable | Panel:
    """Return a copy of the table that is read as with `--missing drop`."""
    table = copy.copy(table)
    table.options = replace(table.options, missing="drop")
    return table


def _selection(data: DataTable | Panel, table: "DataTable | AlignedColumns") -> "Selection | None":
    """Return the rows of the table that --where chooses, if it is given. It may use any column of `data`."""
    if data.options.where is None:
        return None
    from garchcli.data.conditions.selection import Selection

    return Selection(data.options.where, data, table.timeline())


def term_values(table: DataTable, series: Sequence[Term], term: Term) -> np.ndarray:
    """Return a regressor's value in each row of a table that holds the `series`; NaN where it has none."""
    return on_all_kept_rows(SampleInputs(table, series, [term]), term)


def _check_series(table: DataTable | Panel, series: Sequence[Term]) -> None:
    """Raise an error if there is no series, or if one is a function of a column or a dummy."""
    if not series:
        raise UsageError(
            "no series is named", f"Name one of the columns of {table.title}: {listing(table.names)}."
        )
    for term in series:
        if not term.is_linear:
            name = shorten(term.name)
            raise UsageError(
                f"the term {name} can be a regressor, but not a series",
                f'Give it as `--x "{name}"` or `--het "{name}"`.',
            )


def _with_midas_term(
    sample: Sample, midas_term: MidasTerm, inputs: SampleInputs, data: DataTable | Panel
) -> Sample:
    """Return the sample, made from `inputs`, with the lags of a MIDAS regressor added.

    The regressor is taken on all the dates of its table, whatever --start and --end. If it is made from a
    modelled series or from the dates, it is taken on the kept rows of `inputs`.
    """
    from garchcli.data.samples.midas import DatedValues, add_lags, period_lags

    term = midas_term.term
    kept_times = inputs.kept_timeline()
    if term.calendar or term.column in inputs.modelled_columns:
        regressor = DatedValues(kept_times, on_all_kept_rows(inputs, term))
    else:
        table, column = _copy_of_table_holding(data, term.column)
        table.options = table.options.without("start", "end")
        term_in_table = replace(term, column=column)
        regressor_inputs = SampleInputs(table, (), [term_in_table])
        regressor = DatedValues(
            regressor_inputs.kept_timeline(), on_all_kept_rows(regressor_inputs, term_in_table)
        )
    period_labels = None
    if midas_term.by_column:
        table, column = _copy_of_table_holding(data, midas_term.period)
        period_labels = DatedValues(table.timeline(), table.cells(column))
    lags = period_lags(midas_term, kept_times, regressor, period_labels)
    sample_rows = kept_times.values.searchsorted(sample.time.values)
    return add_lags(sample, midas_term, lags.at(sample_rows))


def _copy_of_table_holding(data: DataTable | Panel, name: str) -> tuple[DataTable, str]:
    """Return a copy of the table or block that holds a column, and the name that the column has there."""
    table, name = table_holding(data, name)
    return copy.copy(table), name


def _sample_from(inputs: SampleInputs) -> Sample:
    """Return the sample of the rows in the period that have every value and meet any condition."""
    options = inputs.options
    _check_transformed_regressors(inputs)
    if inputs.is_missing and options.returns and options.missing == "drop":
        inputs.drop_missing_prices()
    lookback = inputs.lookback
    kept_start = max(inputs.to_kept_row(inputs.table_start), lookback)
    kept_stop = inputs.to_kept_row(inputs.table_stop)
    _screen_columns(inputs, kept_start - lookback, kept_stop)

    values = _values_of_terms(inputs, kept_start, kept_stop)
    kept_rows = (
        _complete_rows(values, kept_start, kept_stop) if inputs.is_missing else slice(kept_start, kept_stop)
    )
    usable_time = inputs.kept_timeline()[kept_rows]  # the rows that the condition chooses from
    if inputs.selection and len(usable_time):
        kept_rows = _selected(inputs, inputs.selection, kept_rows)
    sample = _assemble(inputs, values, kept_rows)

    _warn_of_new_levels(inputs, kept_rows)
    if inputs.is_missing:
        from garchcli.data.samples.missing_values import report_missing_values

        report_missing_values(inputs, len(usable_time), lookback, kept_start)
    is_dated = sample.time.is_dates
    if options.returns and is_dated:
        warn_of_long_gap(sample.notices, usable_time)
        sample.notices += notes_of_recent_gaps(sample, usable_time)
    if lookback or inputs.is_missing or is_dated:
        last_kept_row = kept_stop - 1 if isinstance(kept_rows, slice) else int(kept_rows[-1])
        sample.lead = _lead_rows(inputs, last_kept_row, lookback, TradingSession.of(sample.time))
        sample.missing_at_end = _missing_at_end(inputs, last_kept_row)
    return sample


def _values_of_terms(inputs: SampleInputs, kept_start: int, kept_stop: int) -> list[np.ndarray]:
    """Return the values of the series and then of the regressors, on all the kept rows."""
    are_linear = all(term.is_linear for term in inputs.regressors)
    if are_linear and not (inputs.lookback or inputs.options.transforms or inputs.is_missing):
        return [inputs.columns[term.column] for term in inputs.terms]
    with np.errstate(all="ignore"):  # what is not finite was refused already, or is left out later
        return [evaluate(inputs, term, kept_start, kept_stop) for term in inputs.terms]


def _selected(inputs: SampleInputs, selection: "Selection", kept_rows: slice | np.ndarray) -> np.ndarray:
    """Return those of these kept rows that meet the condition, and keep its notices."""
    all_table_rows = inputs.all_table_rows()
    table_rows = all_table_rows[kept_rows]
    is_met = selection.is_met[table_rows]
    if not is_met.any():
        raise selection.no_row_error(inputs.table_start, inputs.table_stop)
    inputs.notices += selection.notices(table_rows)
    inputs.notices += selection.notes_of_recent_rows(inputs.stop_without_condition)
    return np.arange(len(all_table_rows))[kept_rows][is_met]


def _check_transformed_regressors(inputs: SampleInputs) -> None:
    """Refuse the operator R without --returns or --scale. With them, note any regressor without R."""
    if not inputs.options.transforms:
        for term in parts_of(inputs.terms):
            if term.transformed:
                raise UsageError(
                    f"the operator R in {shorten(term.name)} needs `--returns` or `--scale`",
                    "Give one of these options, or remove the R.",
                )
        return
    untransformed = columns_of(
        term for term in parts_of(inputs.regressors) if not (term.level or inputs.is_transformed(term))
    )
    if untransformed:
        text = f"`--returns` and `--scale` do not change the regressor {listing(untransformed)}"
        remedy = f"To transform it like the series, write R.{shorten(untransformed[0])}."
        inputs.notices.append(note("regressor_not_transformed", text, remedy))


def _screen_columns(inputs: SampleInputs, kept_start: int, kept_stop: int) -> None:
    """Refuse or warn of bad values in these rows only, so that --start and --end can avoid one."""
    prices = inputs.price_columns()
    if inputs.suspect_columns or prices:
        table_rows = inputs.to_table_rows(kept_start, kept_stop)

        def place(name: str, position: int) -> str:
            return inputs.table.place(table_rows[position], name)

        for name in inputs.suspect_columns:
            inputs.notices += screening.screen_values(inputs.columns[name][table_rows], partial(place, name))
        for name in prices:
            values = inputs.columns[name][table_rows]
            inputs.notices += screening.screen_prices(
                name, values, inputs.options.returns, partial(place, name)
            )
    if inputs.options.every and not inputs.options.returns:
        for term in inputs.series:
            screening.refuse_sampled_returns(term, inputs.columns[term.column], inputs.options.every)


def _warn_of_new_levels(inputs: SampleInputs, kept_rows: slice | np.ndarray) -> None:
    """Warn if a factor variable has a value in these rows for which the model has no dummy."""
    known_levels = {
        Term(term.column, term.lag): term.level.known
        for term in parts_of(inputs.regressors)
        if term.level and term.level.known
    }
    for variable, known in known_levels.items():
        column = inputs.columns[variable.column][inputs.all_table_rows()]
        new_levels = np.setdiff1d(lagged(column, variable.lag)[kept_rows], known)
        if len(new_levels):
            text = (
                f"the factor variable {shorten(variable.name)} has values that it has no dummy for "
                f"({listing([f'{level:g}' for level in new_levels], 5)}), so they count as its base level"
            )
            inputs.notices.append(warning("new_level", text, "Specify the model again, with this data."))


def _assemble(inputs: SampleInputs, values: list[np.ndarray], kept_rows: slice | np.ndarray) -> Sample:
    """Return the sample of these kept rows. `values` holds the series and then the regressors."""
    time = inputs.kept_timeline()[kept_rows]
    if not len(time):
        raise _empty_sample_error(inputs)
    names = tuple(term.name for term in inputs.series)
    y = np.array([series[kept_rows] for series in values[: len(names)]])
    regressors = {
        term.name: np.array(column[kept_rows])
        for term, column in zip(inputs.regressors, values[len(names) :], strict=True)
    }
    missing = {term.name: inputs.count_missing(term.column) for term in inputs.series}
    return Sample(names, y, regressors, time, missing, inputs.notices, inputs.table.source, inputs.options)


def _lead_rows(
    inputs: SampleInputs, last_kept_row: int, lookback: int, session: TradingSession | None
) -> LeadRows | None:
    """Return the sample's last row and the `lookback` before it, or None if new rows need none."""
    if not lookback and not session:
        return None
    table_rows = inputs.to_table_rows(last_kept_row - lookback, last_kept_row + 1)
    columns = {name: values[table_rows] for name, values in inputs.columns.items()}
    return LeadRows(inputs.table_timeline.values[table_rows], columns, session)


def _missing_at_end(inputs: SampleInputs, last_kept_row: int) -> dict[str, str]:
    """Return the columns that end the sample before the period ends, each with the period's last date.

    They lack that date or, if none does, a value that its return or its lags look back to.
    """
    last_table_row = inputs.table_stop - 1
    if inputs.to_table_row(last_kept_row) >= last_table_row:
        return {}
    lacking = [name for name, is_missing in inputs.is_missing.items() if is_missing[last_table_row]]
    if not lacking:
        looked_back_to = slice(max(last_table_row - inputs.lookback, 0), last_table_row)
        lacking = [name for name, is_missing in inputs.is_missing.items() if is_missing[looked_back_to].any()]
    return dict.fromkeys(lacking, inputs.table_timeline.label(last_table_row))


def _empty_sample_error(inputs: SampleInputs) -> DataError:
    period_length = inputs.table_stop - inputs.table_start
    for name in inputs.is_missing:
        if inputs.count_missing(name) == period_length:
            cause = f"column {shorten(name)} of {inputs.table.title} has no values"
            if period_length < len(inputs.table_timeline):
                cause += " between `--start` and `--end`"
            return DataError(cause)
    return DataError(
        f"no observation of {listing([term.name for term in inputs.terms], 5)} is left, because returns, "
        f"lags and missing values use up the data's {count(period_length, 'row')}"
    )


def _complete_rows(columns: list[np.ndarray], start: int, stop: int) -> np.ndarray:
    """Return those of the rows `start:stop` in which no column is NaN."""
    is_incomplete = np.logical_or.reduce([np.isnan(column[start:stop]) for column in columns])
    return start + np.flatnonzero(~is_incomplete)
