"""The values of one term: returns and scale, interpolation, functions, differences, threshold and lags.

`inputs.py` explains table rows and kept rows.
"""

from typing import TYPE_CHECKING

import numpy as np

from garchcli.data.samples.inputs import SampleInputs
from garchcli.data.samples.operators import differenced, lagged
from garchcli.data.tables.terms import FUNCTIONS, Term
from garchcli.errors import DataError, UsageError
from garchcli.notices import note
from garchcli.wording import count, shorten

if TYPE_CHECKING:
    from garchcli.data.conditions.selection import Selection

# Beyond these simple returns, a price changes more than tenfold.
_HUGE_LOSS, _HUGE_GAIN = -0.9, 9


def on_all_kept_rows(inputs: SampleInputs, term: Term) -> np.ndarray:
    """Return a term's values on all the kept rows, whatever --start and --end."""
    with np.errstate(all="ignore"):
        return evaluate(inputs, term, inputs.lookback_of(term), len(inputs.kept_timeline()))


def evaluate(inputs: SampleInputs, term: Term, kept_start: int, kept_stop: int) -> np.ndarray:
    """Return a term's values on all the kept rows, with NaN where it has none.

    The sample will use the rows `kept_start:kept_stop`. Only there is an invalid logarithm an error.
    """
    if term.factors:
        return np.prod([evaluate(inputs, factor, kept_start, kept_stop) for factor in term.factors], axis=0)
    values = _dummy_values(inputs, term.column) if term.calendar else inputs.columns[term.column]
    if term.level:
        values = np.where(np.isnan(values), np.nan, values == term.level.value)
    if inputs.table_row_of_kept is not None:
        values = values[inputs.table_row_of_kept]
    if inputs.is_transformed(term):
        if inputs.options.returns:
            values = _log_returns(values) if inputs.options.returns == "log" else _simple_returns(values)
        values = values * inputs.options.scale
    if inputs.options.missing == "interpolate" and term.column in inputs.is_missing and not term.level:
        values = _interpolated(inputs, values, term.column)
    first_row_used = kept_start - term.lookback
    for function in term.functions:
        values = differenced(values, function.difference)
        first_row_used += function.difference
        if function.name == "ln":
            _refuse_invalid_logarithm(inputs, term, values, first_row_used, max(kept_stop - term.lag, 0))
        values = FUNCTIONS[function.name](values)
    values = differenced(values, term.difference)
    if term.threshold:
        _check_units_of_quantile(inputs, term)
        values = term.threshold.dummy(values)
    return lagged(values, term.lag) if term.lag else values


def _check_units_of_quantile(inputs: SampleInputs, term: Term) -> None:
    """Refuse a quantile that was taken of a column as it stands, if the column then became a series."""
    assert term.threshold
    is_quantile = term.threshold.probability is not None
    if is_quantile and inputs.options.transforms and inputs.is_transformed(term) and not term.transformed:
        raise UsageError(
            f"the dummy {shorten(term.name)} does not say that its column is transformed like the series",
            f"Write the column as R.{shorten(term.column)} in it.",
        )


def _dummy_values(inputs: SampleInputs, name: str) -> np.ndarray:
    """Return a calendar dummy by table row, and keep any warning about it."""
    from garchcli.data.dates.dummies import dummy_values, dummy_warnings

    values = dummy_values(name, inputs.table_timeline.values)
    inputs.notices += dummy_warnings(name, inputs.table_timeline.values)
    return values


def _refuse_invalid_logarithm(
    inputs: SampleInputs, term: Term, values: np.ndarray, kept_start: int, kept_stop: int
) -> None:
    """Refuse a value in these rows that is not positive, whose logarithm would pass for missing."""
    is_invalid = values[kept_start:kept_stop] <= 0
    if inputs.selection:
        is_invalid &= _is_used_by(inputs, term, inputs.selection)[kept_start:kept_stop]
    if not is_invalid.any():
        return
    kept_row = kept_start + int(is_invalid.argmax())
    table_row = inputs.to_table_row(kept_row)
    if term.calendar:
        place = inputs.table_timeline.label(table_row)
    else:
        place = inputs.table.place(table_row, term.column)
    raise DataError(
        f"{place}: {shorten(term.name)} needs the logarithm of {values[kept_row]:g}, which does not exist",
        "Avoid that row with `--start` or `--end`, or use another function.",
    )


def _is_used_by(inputs: SampleInputs, term: Term, selection: "Selection") -> np.ndarray:
    """Return, for each kept row, whether the term looks back to it from a selected row."""
    is_met = selection.is_met[inputs.all_table_rows()]
    is_used = np.zeros(len(is_met), bool)
    for lag in range(term.lag, term.lookback + 1):
        is_used[: max(len(is_met) - lag, 0)] |= is_met[lag:]
    return is_used


def _interpolated(inputs: SampleInputs, values: np.ndarray, name: str) -> np.ndarray:
    """Return a column with its inner missing values filled linearly, and note how many were.

    No row is dropped when values are interpolated, so table rows and kept rows are the same.
    """
    known_rows = np.flatnonzero(np.isfinite(values))
    if not len(known_rows):
        return values
    filled = np.interp(np.arange(len(values)), known_rows, values[known_rows], left=np.nan, right=np.nan)
    was_filled = np.isnan(values) & ~np.isnan(filled)
    filled_count = int(was_filled[inputs.table_start : inputs.table_stop].sum())
    noun = "missing return" if name in inputs.price_columns() else "missing value"
    notice = note(
        "interpolated", f"linear interpolation filled in {count(filled_count, noun)} of {shorten(name)}"
    )
    if filled_count and notice not in inputs.notices:  # several terms may use the same column
        inputs.notices.append(notice)
        if name in inputs.modelled_columns:
            _doubt_hidden_moves(inputs, name, filled)
    return filled


def _doubt_hidden_moves(inputs: SampleInputs, name: str, filled: np.ndarray) -> None:
    """Add a doubt if a column holds prices, and its `filled` returns miss a move of those prices."""
    if not inputs.options.returns:
        return
    from garchcli.data.samples.losses import hidden_move_doubts

    rows = slice(max(inputs.table_start - 1, 0), inputs.table_stop)  # with the price before the first return
    prices, fractions = inputs.columns[name][rows], filled[rows] / inputs.options.scale
    inputs.notices += hidden_move_doubts(
        name, prices, fractions, inputs.table_timeline[rows], inputs.options.returns
    )


def _simple_returns(prices: np.ndarray) -> np.ndarray:
    """Return (p[t] - p[t-1]) / p[t-1], with NaN in the first row."""
    previous = lagged(prices, 1)
    return (prices - previous) / previous


def _log_returns(prices: np.ndarray) -> np.ndarray:
    """Return ln(p[t] / p[t-1]), with NaN in the first row.

    log1p keeps the digits of a small change, and a difference of logarithms those of a huge one.
    """
    simple = _simple_returns(prices)
    returns = np.log1p(simple)
    huge = np.flatnonzero((simple < _HUGE_LOSS) | (simple > _HUGE_GAIN))
    if huge.size:
        returns[huge] = np.log(prices[huge]) - np.log(prices[huge - 1])
    return returns
