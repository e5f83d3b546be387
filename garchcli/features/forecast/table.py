"""The tables of a forecast: the full one, an overview of a large system, and narrow ones for a page."""

from collections.abc import Collection, Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from garchcli.features.common.batch import BatchResults, stacked_table
from garchcli.features.common.columns import by_pair, by_series, pair_correlations
from garchcli.features.common.headings import MOMENT_HEADINGS, RISK_HEADINGS, pair_headings, series_headings
from garchcli.features.common.tail_notices import tail_facts
from garchcli.features.common.titles import model_caption
from garchcli.features.common.weights import PORTFOLIO
from garchcli.features.forecast import remarks
from garchcli.features.forecast.forecast import CovarianceForecast, Forecast
from garchcli.notices import Notice, remark, warning
from garchcli.prediction.predictive import Method, Quantity
from garchcli.render.table import Columns, Heading, JsonShape, Layout, Table
from garchcli.wording import listing

MOST_SERIES_IN_FULL = 10  # on a terminal; a larger system gets the overview

# CSV and JSON keep the columns in the order in which they were released. A table of text uses this order.
_READING_ORDER = ("mean", "variance", "volatility", "cumulative_volatility", "var", "var_se", "es", "es_se")
_FIRST_COLUMNS = ("mean", "variance", "volatility", "var", "es")
_LAST_COLUMNS = ("cumulative_volatility", "var_se", "es_se")
_OVERVIEW_COLUMNS = (
    "mean", "volatility", "cumulative_volatility", "var", "var_se", "es", "es_se", "lower", "upper",
    "annual_volatility",
)  # fmt: skip

_HEADINGS = {  # in the order of a document's columns
    "mean": MOMENT_HEADINGS["mean"],
    "lower": "Lower bound",
    "upper": "Upper bound",
    "variance": MOMENT_HEADINGS["variance"],
    "variance_is": "Kind of variance",
    "volatility": MOMENT_HEADINGS["volatility"],
    "annual_volatility": MOMENT_HEADINGS["annual_volatility"],
    "cumulative_volatility": "Cumulative volatility",
    **RISK_HEADINGS,
}
_PATH_HEADINGS = {
    "mean": "Mean",
    "lower": "Lower",
    "upper": "Upper",
    "volatility": "Volatility",
    "annual_volatility": "Annual volatility",
}
_RISK_HEADINGS = {"var": "Value at risk", "es": "Expected shortfall"}
_USUAL_STEPS = (1, 5, 10, 20, 60, 120, 250)  # in trading days: from a day and a week up to a year

Arrays = dict[str, np.ndarray]


def tabulate(forecast: Forecast | CovarianceForecast) -> Table:
    return _matrix_table(forecast) if isinstance(forecast, CovarianceForecast) else _full_table(forecast)


def tabulate_each(batch: BatchResults[Forecast]) -> Table:
    origins = {label: forecast.origin for label, forecast in batch.results.items()}
    return stacked_table(batch, _full_table, "Forecasts", origins)


# The values and their errors, by the name of the quantity. Each array is (row, step).


def _values(forecast: Forecast) -> Arrays:
    """Return every quantity that the forecast has."""
    values = {
        "mean": forecast.mean,
        "variance": forecast.variance,
        "volatility": forecast.volatility,
        "lower": forecast.intervals.lower,
        "upper": forecast.intervals.upper,
    }
    if forecast.lacking.variance.any():
        values["variance_is"] = np.where(forecast.lacking.variance, "median", "mean")
    if forecast.year:
        values["annual_volatility"] = forecast.year.volatility(forecast.volatility)
    if forecast.cumulative_volatility is not None:
        values["cumulative_volatility"] = forecast.cumulative_volatility
    if losses := forecast.losses:
        values |= {"var": losses.var, "es": losses.es}
        if Quantity.RISK in forecast.method.simulated:
            values |= {"var_se": losses.var_se, "es_se": losses.es_se}
    return values


def _errors(forecast: Forecast, values: Arrays) -> Arrays:
    """Return the simulation errors that limit the digits shown of these values. Zero means exact."""
    errors = _moment_errors(forecast, values)
    for name in "var", "es":
        if f"{name}_se" in values:
            errors[name] = errors[f"{name}_se"] = values[f"{name}_se"]
    intervals = forecast.intervals
    if intervals.relative_error:
        bound_error = intervals.relative_error * (intervals.upper - intervals.lower) / 2
        if forecast.method.tail_estimates or not forecast.method.is_resampled:
            exact_rows = slice(len(forecast.series) if forecast.draws_first_step else None)
            bound_error[exact_rows, 0] = 0.0
        errors |= {"lower": bound_error, "upper": bound_error}
    return errors


def _moment_errors(forecast: Forecast, values: Arrays) -> Arrays:
    """Return rough errors of those means, variances and volatilities that are simulated."""
    method, relative_error = forecast.method, forecast.relative_moment_error
    row_is_simulated = np.full(len(forecast.mean), Quantity.VARIANCES in method.simulated)
    if forecast.weights is not None and Quantity.CORRELATIONS in method.simulated:
        row_is_simulated[-1] = True
    moments = _selected(values, ("variance", "volatility", "annual_volatility", "cumulative_volatility"))
    errors = {
        name: np.where(row_is_simulated[:, None], relative_error * moment, 0.0)
        for name, moment in moments.items()
        if row_is_simulated.any()
    }
    if Quantity.MEANS in method.simulated:
        errors["mean"] = relative_error * np.abs(forecast.mean)
    if method.paths and Quantity.CUMULATIVE_VOLATILITY in method.simulated:
        error_of_sum = values["cumulative_volatility"] / np.sqrt(method.paths)
        errors["cumulative_volatility"] = np.where(relative_error > 0, error_of_sum, 0.0)
    return errors


def _selected(arrays: Arrays, names: Iterable[str]) -> Arrays:
    """Return those of the named arrays that there are, in the order of the names."""
    return {name: arrays[name] for name in names if name in arrays}


# The full table.


def _full_table(forecast: Forecast) -> Table:
    """Return a table with a row for each step, and a column for each quantity of each series and pair."""
    values = _values(forecast)

    def columns_of(names: Iterable[str]) -> Arrays:
        return _wide_columns(forecast, _selected(values, names))

    pairs = by_pair(forecast.series, forecast.covariances)
    columns = {"step": np.arange(1, forecast.horizon + 1), **columns_of(_FIRST_COLUMNS), **pairs}
    for names in ["variance_is"], ["lower", "upper"], ["annual_volatility"]:
        columns |= columns_of(names)
    last_columns = columns_of(_LAST_COLUMNS)
    clashes = [name for name in last_columns if name in columns]  # a series called se has a column var_se
    columns |= {name: column for name, column in last_columns.items() if name not in clashes}

    errors = _wide_columns(forecast, _errors(forecast, values))
    if Quantity.CORRELATIONS in forecast.method.simulated:
        errors |= {name: forecast.relative_moment_error * np.abs(column) for name, column in pairs.items()}
    printed = tuple(dict.fromkeys(["step", *columns_of(_READING_ORDER), *columns])) if last_columns else ()
    notices = [
        model_caption(forecast.fit),
        *remarks.captions(forecast),
        *_clash_warnings(clashes),
        *forecast.notices,
        *remarks.remarks(forecast),
    ]
    headings = _full_headings(forecast)
    layout = Layout(headings, errors=errors, printed=printed, order=tuple(headings))
    return Table(f"Forecast from {forecast.origin}", dict(columns), _facts(forecast), notices, layout)


def _full_headings(forecast: Forecast) -> dict[str, str | Heading]:
    """Return the headings of the full table, where any portfolio and each series head their columns."""
    headings: dict[str, str | Heading] = {"step": "Step"}
    if forecast.weights is not None:
        headings |= {name: Heading("Portfolio", text) for name, text in _HEADINGS.items()}
    return headings | series_headings(forecast.series, _HEADINGS) | pair_headings(forecast.series)


def _wide_columns(forecast: Forecast, arrays: Arrays) -> Arrays:
    """Return a column for each row of each array: any portfolio's under the bare name, then the series'."""
    of_series = by_series(forecast.series, arrays)
    if forecast.weights is None:
        return of_series
    return {name: rows[-1] for name, rows in arrays.items()} | of_series


def _clash_warnings(column_names: list[str]) -> list[Notice]:
    if not column_names:
        return []
    text = f"the column {listing(column_names)} holds the values of a series, and not a simulation error"
    return [warning("column_name_clash", text, "Rename that series to see the simulation error.")]


def _facts(forecast: Forecast) -> dict[str, Any]:
    intervals = forecast.intervals
    return {
        "origin": forecast.origin,
        **_method_facts(forecast.method),
        "var_level": forecast.var_level,
        "cumulative": forecast.is_cumulative,
        "weights": forecast.weights,
        "statistic": "median" if forecast.lacking.variance.any() else "mean",
        "interval": {"level": intervals.level, "paths": intervals.paths, "error": intervals.relative_error},
        **_data_facts(forecast),
        **tail_facts(forecast.method.tail_estimates),
    }


def _method_facts(method: Method) -> dict[str, Any]:
    return {
        "method": method.name,
        "simulated": [quantity.value for quantity in method.simulated],
        "paths": method.paths,
        "seed": method.seed if method.simulated else None,
    }


def _data_facts(forecast: Forecast | CovarianceForecast) -> dict[str, Any]:
    periods = {"periods": forecast.year.periods} if forecast.year else {}
    return {**periods, "missing_at_end": forecast.missing_at_end}


def _matrix_table(forecast: CovarianceForecast) -> Table:
    """Return the covariance matrix as a table with the names of the series on both sides."""
    series = forecast.fit.model.series
    first_heading = "series"
    while first_heading in series:
        first_heading += "_"
    columns: Columns = {first_heading: series, **dict(zip(series, forecast.matrix, strict=True))}
    facts = {
        "origin": forecast.origin,
        "step": forecast.step,
        **_method_facts(forecast.method),
        "series": series,
        "covariance": forecast.matrix,
        **_data_facts(forecast),
    }
    notices = [model_caption(forecast.fit), *forecast.notices]
    if forecast.method.simulated or not forecast.fit.model.is_elliptical:
        notices.append(remarks.method_remark(forecast.method, forecast.fit.model))
    title = f"Covariance forecast from {forecast.origin}, step {forecast.step}"
    layout = Layout(headings={first_heading: "Series"})
    return Table(title, columns, facts, notices, layout, JsonShape(has_columns=False))


# Narrow tables, in which a row names its series.


def overview(forecast: Forecast) -> Table:
    """Return the last step of a large system's forecast, with a row for each series and none for pairs."""
    values = _values(forecast)
    columns: Columns = {"series": _row_names(forecast)}
    if forecast.horizon > 1:
        columns["volatility_step_1"] = forecast.volatility[:, 0]
    columns |= {name: rows[:, -1] for name, rows in _selected(values, _OVERVIEW_COLUMNS).items()}
    errors = {name: rows[:, -1] for name, rows in _errors(forecast, values).items()}
    notices = [
        model_caption(forecast.fit),
        *remarks.captions(forecast),
        *forecast.notices,
        _correlation_remark(forecast),
        remark(
            "overview",
            "To see every step and pair, add --all-correlations, or write CSV or JSON.",
            in_document="",
        ),
        *_remarks_except(forecast, remarks.ABOUT_PORTFOLIO_COLUMNS),
    ]
    title = f"Forecast from {forecast.origin}, step {forecast.horizon}"
    headings = {"series": "Series", "volatility_step_1": "Volatility at step 1", **_HEADINGS}
    return Table(title, columns, _facts(forecast), notices, Layout(headings, errors=errors))


def _correlation_remark(forecast: Forecast) -> Notice:
    """Return a remark with the mean and the range of the last step's correlations."""
    correlations = pair_correlations(forecast.covariances[-1:])[:, 0]
    pairs = list(combinations(forecast.series, 2))

    def described(index: np.intp) -> str:
        return f"{correlations[index]:.2f} ({' and '.join(pairs[index])})"

    text = (
        f"The {len(pairs):,} correlations average {correlations.mean():.2f}, "
        f"and range from {described(correlations.argmin())} to {described(correlations.argmax())}."
    )
    return remark("correlation_range", text)


def path_table(forecast: Forecast, *, every_step: bool) -> Table:
    """Return the means, intervals and volatilities, at every step or at a few usual ones and the last."""
    steps = list(range(1, forecast.horizon + 1)) if every_step else _usual_steps(forecast.horizon)
    return _by_series_and_step(forecast, f"Forecast from {forecast.origin}", _PATH_HEADINGS, steps)


def risk_table(forecast: Forecast) -> Table:
    """Return the VaR and ES of a cumulative forecast, at a few usual steps and the last."""
    title = f"Risk of a position held from {forecast.origin}"
    steps = _usual_steps(forecast.horizon)
    return _by_series_and_step(forecast, title, _RISK_HEADINGS, steps, remarks.ABOUT_MOMENTS_AND_INTERVALS)


def _usual_steps(horizon: int) -> list[int]:
    return [*(step for step in _USUAL_STEPS if step < horizon), horizon]


def _by_series_and_step(
    forecast: Forecast,
    title: str,
    headings: Mapping[str, str],
    steps: list[int],
    unwanted_remarks: Collection[str] = (),
) -> Table:
    """Return a table without captions that has a row for each series and step, any portfolio coming first.

    Its columns are those quantities in `headings` that the forecast has. The `steps` count from 1.
    """
    names = _row_names(forecast)
    rows = np.arange(len(names))
    if forecast.weights is not None:
        rows = np.roll(rows, 1)
    cells = np.ix_(rows, np.array(steps) - 1)

    values = _values(forecast)
    columns: Columns = {}
    if len(names) > 1:
        columns["series"] = [names[row] for row in rows for _ in steps]
    columns["step"] = steps * len(rows)
    columns |= {name: array[cells].ravel() for name, array in _selected(values, headings).items()}
    errors = {name: array[cells].ravel() for name, array in _errors(forecast, values).items()}

    left_out = {*remarks.ABOUT_PORTFOLIO_COLUMNS, *remarks.ABOUT_RISK_DETAILS, *unwanted_remarks}
    notices = [*forecast.notices, *_remarks_except(forecast, left_out)]
    layout = Layout(headings={"series": "Series", "step": "Step", **headings}, errors=errors)
    return Table(title, columns, _facts(forecast), notices, layout)


def _row_names(forecast: Forecast) -> list[str]:
    return forecast.series if forecast.weights is None else [*forecast.series, PORTFOLIO]


def _remarks_except(forecast: Forecast, codes: Collection[str]) -> list[Notice]:
    return [notice for notice in remarks.remarks(forecast) if notice.code not in codes]
