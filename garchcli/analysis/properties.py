"""The moments of every series of a process, as one summary."""

import math
from typing import Any

from garchcli.analysis.moments import Moments, margin_moments
from garchcli.analysis.process import Process
from garchcli.analysis.summary import Summary
from garchcli.errors import UsageError
from garchcli.estimation.fit import half_life
from garchcli.models.multivariate.bekk import Bekk
from garchcli.models.multivariate.cholesky import Cholesky

_KEYS = (
    "persistence",
    "half_life",
    "lyapunov",
    "strictly_stationary",
    "finite_variance",
    "finite_fourth_moment",
    "variance",
    "kurtosis",
)


def series_moments(process: Process, lags: int) -> list[Moments]:
    model, theta = process.model, process.theta
    if isinstance(model, Bekk):
        return _bekk_moments(model, process)
    found = [
        margin_moments(margin, theta[at], model.density, process.shape, lags) for margin, at in model.margins
    ]
    return _mixed(found, model.lower(theta).tolist()) if isinstance(model, Cholesky) else found


def _bekk_moments(model: Bekk, process: Process) -> list[Moments]:
    (eigenvalue,) = model.persistence(process.theta).values()
    if eigenvalue >= 1:
        unknown = ["lyapunov", "strictly_stationary"]
        return [Moments(eigenvalue, None, None, False, False, unknown=unknown) for _ in model.series]
    level = model.resting_state(process.theta, {}).matrix
    assert level is not None
    unknown = ["lyapunov", "finite_fourth_moment", "kurtosis", "acf_squares"]
    return [
        Moments(eigenvalue, None, True, True, None, variance, unknown=unknown)
        for variance in level.diagonal()
    ]


def _mixed(factors: list[Moments], lower: list[list[float]]) -> list[Moments]:
    """Cholesky's series i mixes factors 1 to i: it decays as the slowest, and has a moment if all do."""
    mixed = factors[:1]
    for count, loadings in enumerate(lower[1:], 2):
        parts = factors[:count]
        moments = Moments(
            max(part.persistence for part in parts), max(part.lyapunov or 0.0 for part in parts)
        )
        for flag in _KEYS[3:6]:
            flags = [getattr(part, flag) for part in parts]
            setattr(moments, flag, False if False in flags else None if None in flags else True)
        variances = [part.variance for part in parts if part.variance is not None]
        if len(variances) == count:
            moments.variance = sum(
                loading**2 * variance for loading, variance in zip(loadings, variances, strict=False)
            )
        moments.simulated = [
            key for key in ("lyapunov", "variance") if any(key in part.simulated for part in parts)
        ]
        moments.unknown = sorted({key for part in parts for key in part.unknown})
        moments.unknown += ["kurtosis", "acf_squares"] * (moments.finite_fourth_moment is not False)
        mixed.append(moments)
    return mixed


def properties(process: Process, lags: int) -> Summary:
    if not 1 <= lags <= 1000:
        raise UsageError(f"--lags must be from 1 to 1,000, not {lags}")
    found, series = series_moments(process, lags), process.model.series
    values = [{**vars(moments), "half_life": half_life(moments.persistence)} for moments in found]
    facts = {key: [row[key] for row in values] for key in (*_KEYS, "acf_squares", "simulated", "unknown")}
    columns: dict[str, Any] = {"quantity": [*_KEYS, *(f"acf_squares({lag})" for lag in range(1, lags + 1))]}
    for name, row in zip(series, values, strict=True):
        absent = {key: "not known" if key in row["unknown"] else "does not exist" for key in row}
        cells = [
            absent[key] if row[key] is None else "-inf" if row[key] == -math.inf else row[key]
            for key in _KEYS
        ]
        cells += [absent["acf_squares"]] * lags if row["acf_squares"] is None else row["acf_squares"].tolist()
        columns["value" if len(series) == 1 else name] = cells

    summary = Summary("Stationarity and moments of the shocks", columns, table_in_json=False)
    summary.facts = {
        key: rows[0] if len(series) == 1 else dict(zip(series, rows, strict=True))
        for key, rows in facts.items()
    }
    if simulated := list(dict.fromkeys(key for moments in found for key in moments.simulated)):
        summary.remarks.append(f"Simulated (2 million draws, seed 1): {', '.join(simulated)}.")
    if any(equation.het for equation in process.spec.equations):
        summary.remarks.append(
            "With --het, the moments depend on the regressors, which are taken to be stationary."
        )
    return summary
