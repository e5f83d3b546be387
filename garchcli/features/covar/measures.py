"""The measures of systemic risk, as positive losses. Each is for one period, and at one tail probability p.

With y_i the return of a series, q_i its p-quantile, and y_s and q_s the same for the system,

    CoVaR         = −(the p-quantile of y_s, given y_i = q_i)              (Adrian and Brunnermeier 2016)
    ΔCoVaR        = CoVaR, less the same given that y_i is at its median
    CoVaR at most = −(the p-quantile of y_s, given y_i ≤ q_i)              (Girardi and Ergün 2013)
    MES           = −E[y_i | y_s ≤ q_s]                                    (Acharya et al. 2017)

Under a copula, each standardised return is an increasing function of a normal or t variable. So its
quantiles are those of the variable, transformed, and only MES needs another integral.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from garchcli.estimation.fit import Fit
from garchcli.features.covar.moments import Moments, System
from garchcli.features.covar.pair import Pair
from garchcli.models.multivariate.copula.transforms import MarginTransform

_MOST_INTEGRALS = 200  # more correlations than this are interpolated, with an error of about 1e-8
_ANGLE_DECIMALS = 10  # so that a constant correlation is one value, despite the rounding of the covariances


class Measures(NamedTuple):
    """Every array is (series, period). The fields are named as the columns of the table."""

    covar: np.ndarray
    delta_covar: np.ndarray
    mes: np.ndarray
    covar_at_most: np.ndarray
    var: np.ndarray  # of the series itself
    system_var: np.ndarray  # given nothing about the series


def exact_measures(fit: Fit, moments: Moments, system: System, chosen: list[int], level: float) -> Measures:
    """Return the measures of the `chosen` series. Under a copula, the system must be one series."""
    model = fit.model
    pair = Pair(model.distribution, fit.theta[model.shape].tolist(), level)
    rho = moments.correlation[chosen]

    def system_loss(quantile: np.ndarray) -> np.ndarray:
        if not model.is_elliptical:
            assert system.position is not None
            quantile = margin_transform(fit, system.position).exact(quantile)
        return -(moments.system_mean + moments.system_sd * quantile)

    covar = system_loss(pair.quantile_given(pair.quantile, rho))
    tail_mean = _tail_means(fit, pair, chosen, rho)
    return Measures(
        covar=covar,
        delta_covar=covar - system_loss(pair.quantile_given(0.0, rho)),
        mes=-(moments.mean[chosen] + moments.sd[chosen] * tail_mean),
        covar_at_most=system_loss(_at_each_correlation(pair.quantile_given_tail, rho)),
        var=series_var(fit, moments, chosen, level),
        system_var=np.tile(system_loss(np.array([pair.quantile])), (len(chosen), 1)),
    )


def series_var(fit: Fit, moments: Moments, chosen: list[int], level: float) -> np.ndarray:
    errors = [fit.model.errors(fit.theta, series) for series in chosen]
    quantiles = np.array([[distribution.quantile(level, shape)] for distribution, shape in errors])
    return -(moments.mean[chosen] + moments.sd[chosen] * quantiles)


def margin_transform(fit: Fit, series: int) -> MarginTransform:
    """Return the function that turns a copula's variable into the standardised return of a series."""
    model = fit.model
    return MarginTransform(
        model.distribution, fit.theta[model.shape].tolist(), *model.errors(fit.theta, series)
    )


def _tail_means(fit: Fit, pair: Pair, chosen: list[int], rho: np.ndarray) -> np.ndarray:
    """Return the expected standardised return of each series, given that the system is beyond its VaR."""
    if fit.model.is_elliptical:
        return rho * pair.distribution.tail_mean(pair.level, pair.shape)
    integrals = [partial(pair.mean_given_tail, margin_transform(fit, series).exact) for series in chosen]
    return np.array(list(map(_at_each_correlation, integrals, rho)))


def _at_each_correlation(integral: Callable[[np.ndarray], np.ndarray], rho: np.ndarray) -> np.ndarray:
    """Return a costly function of the correlation at each value of `rho`, and NaN where that is missing.

    Many values are interpolated by the angle arccos ρ, in which the function stays smooth near ρ = ±1.
    """
    is_known = ~np.isnan(rho)
    angles, positions = np.unique(np.arccos(rho[is_known]).round(_ANGLE_DECIMALS), return_inverse=True)
    if len(angles) <= _MOST_INTEGRALS:
        by_angle = integral(np.cos(angles))
    else:
        from scipy.interpolate import CubicSpline

        grid = np.linspace(angles[0], angles[-1], _MOST_INTEGRALS)
        by_angle = CubicSpline(grid, integral(np.cos(grid)))(angles)
    values = np.full(rho.shape, np.nan)
    values[is_known] = by_angle[positions]
    return values
