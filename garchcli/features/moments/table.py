"""The moments as a table, with a row for each quantity and a column for each series."""

import math
from collections.abc import Iterator
from typing import Any

from garchcli.features.common.parameter_labels import with_symbols
from garchcli.features.common.titles import model_caption
from garchcli.features.moments.moments import ModelMoments, SeriesMoments
from garchcli.notices import Notice, remark
from garchcli.render.table import Columns, JsonShape, Layout, Table

# The fields of `SeriesMoments` that take one row each. Their names are the rows' labels and the JSON keys.
_SCALAR_FIELDS = (
    "persistence",
    "half_life",
    "lyapunov",
    "strictly_stationary",
    "finite_variance",
    "finite_fourth_moment",
    "variance",
    "kurtosis",
)
_FIELDS_IN_WORDS = {
    "persistence": "Persistence",
    "half_life": "Half-life, in periods",
    "lyapunov": "Lyapunov exponent",
    "strictly_stationary": "Strictly stationary",
    "finite_variance": "Finite variance",
    "finite_fourth_moment": "Finite fourth moment",
    "variance": "Unconditional variance",
    "kurtosis": "Kurtosis",
    "acf_squares": "Autocorrelation of squares",
    "annual_volatility": "Annual volatility",
}


def tabulate(result: ModelMoments) -> Table:
    captions = [model_caption(result.fit)] if result.fit else []
    notices = with_symbols(result.notices, result.fit.model) if result.fit else result.notices
    return Table(
        "Stationarity and moments of the shocks",
        _columns(result),
        _facts(result),
        [*captions, *_remarks(result), *notices],
        _layout(result),
        json=JsonShape(has_columns=False),
    )


def _layout(result: ModelMoments) -> Layout:
    lags = range(1, result.lags + 1)
    quantities = _FIELDS_IN_WORDS | {
        f"acf_squares({lag})": f"{_FIELDS_IN_WORDS['acf_squares']}, lag {lag}" for lag in lags
    }
    infinities = {"inf": "∞", "-inf": "−∞"}
    words = {"quantity": quantities, **dict.fromkeys(["value", *result.by_series], infinities)}
    return Layout(headings={"quantity": "Quantity", "value": "Value"}, words=words)


def _columns(result: ModelMoments) -> Columns:
    cells_by_series = {name: _cells(moments, result) for name, moments in result.by_series.items()}
    quantities = list(next(iter(cells_by_series.values())))
    columns: Columns = {"quantity": quantities}
    for name, cells in cells_by_series.items():
        heading = "value" if len(cells_by_series) == 1 else name
        columns[heading] = list(cells.values())
    return columns


def _cells(moments: SeriesMoments, result: ModelMoments) -> dict[str, float | str]:
    """Return the cells of one series' column, by the labels of their rows."""
    cells = {field: _cell(moments, field) for field in _SCALAR_FIELDS}
    if moments.acf_squares is None:
        autocorrelations = [_cell(moments, "acf_squares")] * result.lags
    else:
        autocorrelations = moments.acf_squares.tolist()
    for lag, autocorrelation in enumerate(autocorrelations, 1):
        cells[f"acf_squares({lag})"] = autocorrelation
    if result.year:
        # Without an annual volatility, the variance's cell says why there is none.
        volatility = moments.annual_volatility
        cells["annual_volatility"] = cells["variance"] if volatility is None else volatility
    return cells


def _cell(moments: SeriesMoments, field: str) -> float | str:
    """Return the value of this field or, if it has no finite value, a text that says why."""
    value = getattr(moments, field)
    if value is None:
        return "not known" if field in moments.unknown else "does not exist"
    return str(value) if math.isinf(value) else value


def _facts(result: ModelMoments) -> dict[str, Any]:
    """Return the keys of the JSON. Each holds a value or, if there are several series, a value by series."""

    def fact(field: str) -> Any:
        by_series = {name: getattr(moments, field) for name, moments in result.by_series.items()}
        return by_series if len(by_series) > 1 else next(iter(by_series.values()))

    facts = {field: fact(field) for field in (*_SCALAR_FIELDS, "acf_squares", "simulated", "unknown")}
    if result.year:
        facts["annual_volatility"] = fact("annual_volatility")
        facts["periods"] = result.year.periods
    return facts


def _remarks(result: ModelMoments) -> Iterator[Notice]:
    simulated = dict.fromkeys(field for moments in result.by_series.values() for field in moments.simulated)
    if simulated:
        method = "Simulated (2 million draws, seed 1)"
        words = ", ".join(_FIELDS_IN_WORDS[field] for field in simulated)
        yield remark(
            "simulated_moments", f"{method}: {', '.join(simulated)}.", in_document=f"{method}: {words}."
        )
    if result.has_variance_regressors:
        yield remark(
            "moments_depend_on_regressors",
            "With `--het` or `--midas`, the moments depend on the regressors, "
            "which are assumed to be stationary.",
            in_document="The moments depend on the regressors, which are assumed to be stationary.",
        )
