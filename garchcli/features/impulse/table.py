"""The table of volatility impulse responses: a row for each step."""

from itertools import combinations
from typing import Any

import numpy as np

from garchcli.errors import DataError
from garchcli.features.common.titles import model_caption
from garchcli.features.impulse.impulse import ImpulseResponses
from garchcli.features.impulse.responses import PATHS, SEED
from garchcli.notices import Notice, caption, remark
from garchcli.render.table import Columns, Heading, Layout, Table


def tabulate(responses: ImpulseResponses) -> Table:
    """Return a table with a column for the variance of each series shown, and for each covariance."""
    series, impulse = responses.fit.model.series, responses.impulse
    cells = _cells_by_column(series, responses.shown)
    columns: Columns = {"step": np.arange(1, len(responses.values) + 1)}
    columns |= {name: responses.values[:, i, j] for name, (i, j) in cells.items()}
    facts: dict[str, Any] = {
        "method": "exact" if responses.errors is None else "simulation",
        "when": impulse.when,
        "shock": dict(zip(series, impulse.shock.tolist(), strict=True)),
        "residual": dict(zip(series, impulse.residual.tolist(), strict=True)),
        "conditional": {name: impulse.covariance[cell] for name, cell in cells.items()},
    }
    notices = [
        model_caption(responses.fit),
        _vector_caption("shock", "Shock, in standard deviations", series, impulse.shock),
        _vector_caption("residual", "Residual", series, impulse.residual),
        *responses.notices,
        remark(
            "responses",
            "Each value is the forecast given the shock, minus the forecast made before the shock.",
        ),
    ]
    errors = {}
    if responses.errors is not None:
        errors = {name: responses.errors[:, i, j] for name, (i, j) in cells.items()}
        facts["simulation_error"] = {name: column.max() for name, column in errors.items()}
        text = f"The responses after step 1 are simulated ({PATHS:,} paths, seed {SEED})."
        notices.append(remark("method", text))
    headings: dict[str, str | Heading] = {"step": "Step"}
    for name, (i, j) in cells.items():
        headings[name] = (
            Heading("Variance", series[i]) if i == j else Heading("Covariance", f"{series[i]}, {series[j]}")
        )
    title = f"Volatility impulse responses to a shock {impulse.when}"
    return Table(title, columns, facts, notices, Layout(headings, errors=errors))


def _cells_by_column(series: list[str], shown: list[int]) -> dict[str, tuple[int, int]]:
    """Return the cell of the covariance matrix that each column holds: variances, then covariances."""
    pairs = list(combinations(shown, 2))
    covariances = {f"cov_{series[i]}_{series[j]}": (i, j) for i, j in pairs}
    if len(covariances) < len(pairs):
        raise DataError(
            "two pairs of series would have the same column name",
            "Rename the series so that their names have no underscores.",
        )
    return {f"variance_{series[i]}": (i, i) for i in shown} | covariances


def _vector_caption(code: str, label: str, series: list[str], values: np.ndarray) -> Notice:
    listed = ", ".join(f"{name} {value:.4g}" for name, value in zip(series, values, strict=True))
    return caption(code, f"{label}: {listed}")
