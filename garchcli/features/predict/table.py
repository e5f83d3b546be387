"""The table of `predict`, whole or in blocks of rows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from garchcli.features.common.batch import BatchResults, stacked_table
from garchcli.features.common.columns import by_pair, by_series, column_name, time_column
from garchcli.features.common.headings import MOMENT_HEADINGS, pair_headings, series_headings
from garchcli.features.common.titles import model_caption
from garchcli.features.predict.predict import InSampleValues, LagWeights
from garchcli.render.headed import time_heading
from garchcli.render.table import Columns, Heading, Layout, Table, stacked_columns

_HEADINGS = MOMENT_HEADINGS | {
    "residual": "Residual",
    "std_residual": "Standardised residual",
    "long_run_variance": "Long-run variance",
    "measure_residual": "Residual of the measure",
    "pit": "Probability integral transform",
}
_DERIVED_HEADINGS = {"copula_corr": "Copula correlation", "tau": "Kendall's tau", "tail": "Tail dependence"}
_REGIME_HEADINGS = {
    "predicted": "Predicted probability",
    "filtered": "Filtered probability",
    "smoothed": "Smoothed probability",
    "variance": "Variance",
}


def tabulate(result: InSampleValues | LagWeights) -> Table:
    return _lag_weights_table(result) if isinstance(result, LagWeights) else _values_table(result)


def tabulate_each(batch: BatchResults[InSampleValues | LagWeights]) -> Table:
    table = stacked_table(batch, tabulate)
    # Models of different kinds have different columns, and scripts may count on the places of the others.
    pit_last = sorted(table.columns.items(), key=lambda column: column[0] == "pit")
    return replace(table, columns=dict(pit_last))


def row_blocks(values: InSampleValues) -> Iterator[dict[str, np.ndarray]]:
    """Yield the table's rows in blocks, so that the columns of all pairs need not be in memory at once."""
    series = values.fit.model.series
    sd = np.sqrt(values.variance)
    quantities = {
        "y": values.sample.y,
        "mean": values.mean,
        "residual": values.residual,
        "variance": values.variance,
        "volatility": sd,
        "std_residual": values.residual / sd,
    }
    first_columns = by_series(series, quantities)
    first_columns = {time_column(values.sample, first_columns): values.sample.time.values, **first_columns}
    last_columns = {_as_column_name(name): column for name, column in values.derived.items()}
    if values.year:
        last_columns |= by_series(series, {"annual_volatility": values.year.volatility(sd)})
    last_columns |= _named_by_series(values.extras, series)
    last_columns |= by_series(series, {"pit": values.pit})

    first_row = 0
    for covariances in values.covariances():
        rows = slice(first_row, first_row + len(covariances))
        yield {
            **{name: column[rows] for name, column in first_columns.items()},
            **by_pair(series, covariances),
            **{name: column[rows] for name, column in last_columns.items()},
        }
        first_row = rows.stop


def _as_column_name(parameter: str) -> str:
    """Return a parameter's name such as beta(B,A) as beta_B_A."""
    return parameter.rstrip(")").replace("(", "_").replace(",", "_")


def _named_by_series(
    arrays: Mapping[str, Mapping[str, np.ndarray]], series: list[str]
) -> dict[str, np.ndarray]:
    """Return arrays that are given by series and then by quantity as columns."""
    return {
        column_name(quantity, name, series): column
        for name, quantities in arrays.items()
        for quantity, column in quantities.items()
    }


def _values_table(values: InSampleValues) -> Table:
    facts: dict[str, Any] = {}
    if values.fit.details:
        facts["details"] = values.fit.details
    if values.year:
        facts["periods"] = values.year.periods
    columns = stacked_columns(list(row_blocks(values)))
    notices = [model_caption(values.fit), *values.notices]
    headings = _headings(values)
    layout = Layout(headings, order=tuple(headings))
    return Table("In-sample values", columns, facts, notices, layout, time=values.sample.time)


def _headings(values: InSampleValues) -> dict[str, str | Heading]:
    series = values.fit.model.series
    quantities = dict(_HEADINGS)
    most_regimes = max(equation.regimes or 0 for equation in values.fit.spec.equations)
    for regime in range(1, most_regimes + 1):
        quantities |= {
            f"{name}_{regime}": f"{text} of regime {regime}" for name, text in _REGIME_HEADINGS.items()
        }
    derived = {_as_column_name(name): _derived_heading(name) for name in values.derived}
    time = values.sample.time
    return {
        time.name: time_heading(time),
        **series_headings(series, quantities),
        **pair_headings(series),
        **derived,
    }


def _derived_heading(name: str) -> str:
    """Return a name such as tau(A,B) in words, where there are any for it."""
    quantity, _, pair = name.partition("(")
    return f"{_DERIVED_HEADINGS[quantity]} ({pair}" if quantity in _DERIVED_HEADINGS else name


def _lag_weights_table(result: LagWeights) -> Table:
    weights = _named_by_series(result.weights, result.fit.model.series)
    longest_lag = max(len(column) for column in weights.values())
    columns: Columns = {"lag": np.arange(1, longest_lag + 1)}
    columns |= {f"weight_{name}": column for name, column in weights.items()}
    notices = [model_caption(result.fit), *result.notices]
    series = result.fit.model.series
    headings: dict[str, str | Heading] = {"lag": "Lag"}
    for name, by_regressor in result.weights.items():
        for regressor in by_regressor:
            heading = Heading(name if len(series) > 1 else "", f"Weight of {regressor}")
            headings[f"weight_{column_name(regressor, name, series)}"] = heading
    return Table("Lag weights of the MIDAS regressors", columns, notices=notices, layout=Layout(headings))
