"""Which expectations of future returns do not exist, given the moments that the volatilities have.

In EGARCH with t errors, for instance, the volatility s two steps ahead has no finite moment at all. A
margin's *moment limit* at a step is the power p below which E s^p is finite. The variance needs a limit
above 2, and the expected shortfall one above 1. An in-mean term λ s^k has the limit of s, divided by k.

A limit never rises with the step, so a sum of returns lacks an expectation exactly when its last term does.
"""

from typing import NamedTuple

import numpy as np

from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.specification import Regressors
from garchcli.prediction.simulator import Simulator

_LONG, _SHORT = 1, -1


class Lacking(NamedTuple):
    """True where an expectation does not exist. Arrays are (row, step): the series, then any portfolio."""

    variance: np.ndarray
    mean: np.ndarray  # only an in-mean term can take it away
    shortfall: np.ndarray
    variance_of_sum: np.ndarray  # of the returns up to that step, with their in-mean terms


class _InMeanTerms(NamedTuple):
    """The term λ s^k in each margin's mean. Arrays are (margin, 1), except the limits."""

    coefficient: np.ndarray  # λ, or 0 without such a term
    limits: np.ndarray  # the term's moment limits, as (margin, step)
    bounds_shock: np.ndarray  # whether λ s² + s z is bounded on one side, however large s is


def lacking(
    simulator: Simulator, limits: np.ndarray, weights: np.ndarray | None, short: np.ndarray | None = None
) -> Lacking:
    """Return which expectations do not exist, given the moment `limits` as (margin, step).

    The shortfall of a series that is held `short` is that of its upper tail.
    """
    in_mean = _in_mean_terms(simulator, limits)
    loads_on = simulator.model.margin_loadings(simulator.theta) != 0  # as (series, margin)

    # On booleans, the product @ means "for any".
    variance = loads_on @ (limits <= 2)
    mean = _spread_by_lags(simulator, loads_on @ (in_mean.limits <= 1))
    variance_of_sum = _spread_by_lags(simulator, variance | loads_on @ (in_mean.limits <= 2))
    if_long, if_short = (
        _spread_by_lags(simulator, loads_on @ _margins_without_shortfall(simulator, limits, in_mean, side))
        for side in (_LONG, _SHORT)
    )
    shortfall = if_long if short is None else np.where(short[:, None], if_short, if_long)
    if weights is None:
        return Lacking(variance, mean, shortfall, variance_of_sum)

    is_held = weights != 0
    return Lacking(
        np.vstack([variance, is_held @ variance]),
        np.vstack([mean, is_held @ mean]),
        np.vstack([shortfall, (weights > 0) @ if_long | (weights < 0) @ if_short]),
        np.vstack([variance_of_sum, is_held @ variance_of_sum]),
    )


def limits_under_tails(
    simulator: Simulator, xi: np.ndarray, regressors: Regressors, horizon: int
) -> np.ndarray:
    """Return the moment limits, as (margin, step), if each series' errors have a Pareto tail of the shape ξ.

    Such errors lack the same moments as a t distribution with 1/ξ degrees of freedom, and none if ξ ≤ 0.
    """
    model = simulator.model
    of_margins = np.full((len(model.margins), horizon), np.inf)
    of_errors = np.full(len(model.margins), np.inf)
    for index, future in enumerate(model.futures(simulator.theta, regressors, horizon)):
        if xi[index] > 0:
            of_errors[index] = df = 1 / xi[index]
            of_margins[index] = future.variance.moment_limits(future.theta, DISTRIBUTIONS["t"], [df], horizon)
    return model.limits_of_series(simulator.theta, of_margins, of_errors)


def why_lacking(*, is_resampled: bool) -> str:
    """Return the words that follow the name of an expectation, to say why it is not given."""
    return "depends on a few extreme paths" if is_resampled else "is infinite"


def _in_mean_terms(simulator: Simulator, limits: np.ndarray) -> _InMeanTerms:
    terms = _InMeanTerms(
        coefficient=np.zeros((len(limits), 1)),
        limits=np.full(limits.shape, np.inf),
        bounds_shock=np.zeros((len(limits), 1), dtype=bool),
    )
    for index, (margin, at) in enumerate(simulator.model.margins):
        if coefficient := simulator.theta[at][margin.mean.risk].sum():
            terms.coefficient[index] = coefficient
            terms.limits[index] = limits[index] / (2 * margin.mean.risk_power)
            # For λ > 0, λ s² + s z ≥ −z²/(4 λ). But lags would carry s z into later periods without λ s².
            has_lags = margin.mean.memory or simulator.spec.lagged_series
            terms.bounds_shock[index] = margin.mean.risk_power == 1 and not has_lags
    return terms


def _margins_without_shortfall(
    simulator: Simulator, limits: np.ndarray, in_mean: _InMeanTerms, side: int
) -> np.ndarray:
    """Return where a long or short position has no expected shortfall, as (margin, step).

    Either the shock or the in-mean term can make the expected loss infinite.
    """
    term_is_gain = side * in_mean.coefficient > 0
    through_shock = (limits <= 1) & ~(term_is_gain & in_mean.bounds_shock)
    term_can_be_loss = ~term_is_gain | bool(simulator.spec.lagged_series)  # a lag may reverse its sign
    through_term = (in_mean.limits <= 1) & term_can_be_loss
    return through_shock | through_term


def _spread_by_lags(simulator: Simulator, lacks: np.ndarray) -> np.ndarray:
    """Return `lacks`, as (series, step), with the later values that inherit a missing expectation.

    `lacks` is true where an expectation does not exist. A value depends on earlier ones through the lags
    of the series in its mean.
    """
    if not lacks.any():
        return lacks
    no_history = np.zeros((len(lacks), simulator.spec.longest_series_lag))
    reached = simulator.with_lagged_series(lacks[:, None].astype(float), no_history)[:, 0] != 0
    return np.logical_or.accumulate(reached, axis=1)
