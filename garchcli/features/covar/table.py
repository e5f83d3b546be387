"""The measures of systemic risk as a table: a row for each series, or for each series in each period."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from garchcli.features.common.columns import time_column
from garchcli.features.common.titles import model_caption
from garchcli.features.covar.covar import SystemicRisk
from garchcli.notices import Notice, caption, remark
from garchcli.render.headed import time_heading
from garchcli.render.table import Columns, JsonShape, Layout, Table
from garchcli.wording import count, listing, plain

HEADINGS = {
    "name": "Series",
    "covar": "CoVaR",
    "delta_covar": "ΔCoVaR",
    "mes": "MES",
    "covar_at_most": "CoVaR, at or beyond",
    "var": "VaR",
    "system_var": "System's VaR",
}
_DEFINITIONS = {
    "covar": "the system's VaR when the series is exactly at its own VaR",
    "delta_covar": "the rise in the system's VaR when the series moves from its median to its VaR",
    "mes": "the series' expected loss when the system is beyond its VaR",
    "covar_at_most": "the system's VaR when the series is at or beyond its own VaR",
}
_MOST_NAMES_LISTED = 5


def tabulate(result: SystemicRisk) -> Table:
    measures = result.measures._asdict()
    columns: Columns = {"name": result.names * result.measures.covar.shape[1]}
    columns |= {name: values.T.ravel() for name, values in measures.items()}
    headings = dict(HEADINGS)
    if sample := result.sample:
        time_name = time_column(sample, columns)
        columns = {time_name: np.repeat(sample.time.values, len(result.names)), **columns}
        headings[time_name] = time_heading(sample.time)
    errors = {}
    if result.simulation:
        errors = {name: values.ravel() for name, values in result.simulation.errors._asdict().items()}
        del errors["var"]  # which is exact
        columns |= {f"{name}_se": values for name, values in errors.items()}
    error_columns = tuple(f"{name}_se" for name in errors)
    return Table(
        title(result),
        columns,
        _facts(result),
        notices=[*_captions(result), *result.notices, *_remarks(result)],
        layout=Layout(headings=headings, errors=errors, unprinted=error_columns, omitted=error_columns),
        json=JsonShape(rows_key="rows"),
    )


def title(result: SystemicRisk) -> str:
    system = "the portfolio" if result.system.position is None else plain(result.system.name)
    return f"Systemic risk against {system}, at the {100 * result.level:g}% level"


def _facts(result: SystemicRisk) -> dict[str, Any]:
    facts: dict[str, Any] = {"system": result.system.name, "level": result.level}
    if result.system.position is None:
        facts["weights"] = dict(zip(result.fit.model.series, result.system.weights.tolist(), strict=True))
    if result.sample:
        time = result.sample.time
        facts |= {"nobs": len(time), "first": time.label(0), "last": time.label(-1)}
    else:
        facts["origin"] = result.origin
    if result.simulation:
        return facts | {
            "method": "simulation",
            "paths": result.simulation.paths,
            "seed": result.simulation.seed,
        }
    return facts | {"method": "exact"}


def _captions(result: SystemicRisk) -> Iterator[Notice]:
    yield model_caption(result.fit)
    if result.system.position is None:
        yield caption("system", f"System: {_portfolio_in_words(result)}")
    if result.sample:
        time = result.sample.time
        yield caption("sample", f"Sample: {time.label(0)} to {time.label(-1)} ({count(len(time), 'period')})")
    else:
        yield caption("origin", f"Forecast: the period after {result.origin}")


def _portfolio_in_words(result: SystemicRisk) -> str:
    series, weights = result.fit.model.series, result.system.weights
    if (weights == 1 / len(series)).all():
        return f"an equally weighted portfolio of the {len(series):,} series"
    parts = [f"{name} {weight:g}" for name, weight in zip(series, weights, strict=True) if weight]
    return f"a portfolio with the weights {listing(parts, _MOST_NAMES_LISTED)}"


def _remarks(result: SystemicRisk) -> Iterator[Notice]:
    for name, meaning in _DEFINITIONS.items():
        yield remark(name, f"{name}: {meaning}.", in_document=f"{HEADINGS[name]}: {meaning}.")
    yield remark("losses", "Losses are positive, and in the units of the series.")
    yield remark("method", _method_in_words(result))


def _method_in_words(result: SystemicRisk) -> str:
    if simulation := result.simulation:
        largest_error = np.max(simulation.errors)
        return (
            f"The values are simulated from {simulation.paths:,} paths (seed {simulation.seed}), with "
            f"standard errors of up to {np.format_float_positional(largest_error, 2, fractional=False)}."
        )
    if result.fit.model.is_elliptical:
        return f"The values are exact for {result.fit.model.distribution.title} errors."
    return "The values come from the copula's formulas and from numerical integration."
