"""Doubts about ARMA errors.

A root here is an inverse root of the lag polynomial, so a stationary or invertible one has a modulus below 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchcli.estimation.doubts.evidence import Evidence, FittedMargin
from garchcli.estimation.fit import Fit
from garchcli.models.margin.mean import ON_UNIT_CIRCLE
from garchcli.models.specification import lag_text
from garchcli.notices import Notice, doubt

# White noise passes this likelihood ratio for a pair of AR and MA terms well under one time in a hundred.
_CLEAR_RATIO = 16.0
_STRONG_AR_ROOT = 0.7  # below this, later rows show the level well enough
_LARGE_SHIFT = 2  # standard errors, by which an estimate may move when the first rows are left out
_LARGE_ERROR_RATIO = 2  # the factor by which its standard error may then grow
_LEAST_DIVISOR = 1e-300  # only prevents a division by zero


class _LargestRoot(NamedTuple):
    series: str
    side: str  # "AR" or "MA"
    modulus: float


def arma_doubts(fit: Fit, evidence: Evidence) -> list[Notice]:
    """Return the doubts about roots that cancel or, if there are none, those about roots near 1."""
    with_arma = [fitted for fitted in evidence.margins if fitted.margin.mean.memory]
    if not with_arma:
        return []
    cancelling = [notice for fitted in with_arma for notice in _cancelling_roots(fit, evidence, fitted)]
    if cancelling:
        return cancelling
    doubts = list(unit_roots(evidence))
    for fitted in with_arma:
        doubts += _mean_depends_on_first_rows(evidence, fitted)
    return doubts


def _largest_roots(evidence: Evidence) -> Iterator[_LargestRoot]:
    """Yield the largest AR root and the largest MA root of each series that has ARMA errors."""
    for fitted in evidence.margins:
        mean = fitted.margin.mean
        if mean.memory:
            for side, modulus in mean.roots(fitted.theta).largest.items():
                yield _LargestRoot(fitted.margin.name, side, modulus)


def explosive_roots(evidence: Evidence) -> Iterator[Notice]:
    """Yield a doubt for each AR part that is explosive, and each MA part that is not invertible."""
    for series, side, modulus in _largest_roots(evidence):
        if modulus > 1:
            state = "explosive" if side == "AR" else "not invertible"
            affected = "forecasts" if side == "AR" else "residuals"
            yield doubt(
                "explosive_arma",
                f"the {side} part of {series} is {state} (an inverse root has modulus {modulus:.4f}), "
                f"so the {affected} grow without limit",
                f"Remove an {side} lag, or fit the model again without `--unbounded`.",
            )


def unit_roots(evidence: Evidence) -> Iterator[Notice]:
    """Yield a doubt for each AR or MA part whose largest root is on the unit circle."""
    for series, side, modulus in _largest_roots(evidence):
        if not ON_UNIT_CIRCLE <= modulus <= 1:
            continue
        if side == "AR":
            consequence = "the series does not return to a mean"
            remedy = f"Model its changes, D.{series}. If the values are prices, use `--returns log`."
        else:
            consequence = "the standard errors are not valid"
            remedy = f"Remove an MA lag. If {series} is a differenced series, model its level instead."
        text = f"the {side} part of {series} has a unit root, so {consequence}"
        yield doubt("unit_root", text, remedy)


def _cancelling_roots(fit: Fit, evidence: Evidence, fitted: FittedMargin) -> Iterator[Notice]:
    """Yield a doubt if an AR and an MA root nearly cancel, unless the pair clearly improves the fit."""
    margin = fitted.margin
    equation = margin.equation
    if not (equation.ar and equation.ma):
        return
    modulus = margin.mean.roots(fitted.theta).cancelling
    if modulus is None:
        return
    simpler = replace(equation, ar=equation.ar[:-1], ma=equation.ma[:-1])
    if modulus >= ON_UNIT_CIRCLE or evidence.likelihood_ratio(fit, fitted, simpler) < _CLEAR_RATIO:
        yield doubt(
            "cancelling_roots",
            f"an AR root and an MA root of {margin.name} nearly cancel, so the ARMA coefficients are not "
            "identified, even if they look significant",
            "To remove one AR lag and one MA lag, "
            f"use `--ar {lag_text(simpler.ar)} --ma {lag_text(simpler.ma)}`.",
        )


def _mean_depends_on_first_rows(evidence: Evidence, fitted: FittedMargin) -> Iterator[Notice]:
    """Yield a doubt if a regression coefficient of the mean depends mostly on the first observations.

    Errors before the sample count as 0, so with strong AR terms only the first rows show the level.
    The check compares one Gauss-Newton step for the coefficients with and without those rows.
    """
    margin = fitted.margin
    ar_lags = margin.equation.ar
    has_regression = margin.mean.regression.stop > 0
    if not ar_lags or not has_regression or margin.mean.roots(fitted.theta).largest["AR"] < _STRONG_AR_ROOT:
        return
    margin_filter = evidence.model.filters(evidence.data.y, evidence.data.regressors)[fitted.position]
    path = margin_filter.run(fitted.theta, evidence.model.errors(evidence.theta, fitted.position).shape)
    design = -path.kinks().jacobian[:, margin.mean.regression] / path.sd[:, None]  # −(∂e/∂b) / √h

    step, errors = _least_squares(design, path.z)
    later = slice(max(ar_lags), None)
    later_step, later_errors = _least_squares(design[later], path.z[later])
    moves = np.abs(later_step - step) > _LARGE_SHIFT * errors
    loses_precision = later_errors > _LARGE_ERROR_RATIO * errors
    affected = np.flatnonzero(moves | loses_precision)
    if len(affected):
        lagged = ",".join(f"L.{margin.name}" if lag == 1 else f"L{lag}.{margin.name}" for lag in ar_lags)
        yield doubt(
            "presample_pull",
            f"the estimate of {margin.parameters[affected[-1]].name} depends mostly on the first "
            "observation, because the AR terms are strong and the errors before the sample are set to 0",
            f"Use `--x {lagged}` in place of `--ar`. The mean of the series is then "
            "constant / (1 - sum of the lag coefficients).",
        )


def _least_squares(design: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients of z on the design's columns, and their standard errors if Var z is 1."""
    lengths = np.maximum(np.linalg.norm(design, axis=0), _LEAST_DIVISOR)
    pseudo_inverse = np.linalg.pinv(design / lengths) / lengths[:, None]
    return pseudo_inverse @ z, np.linalg.norm(pseudo_inverse, axis=1)
