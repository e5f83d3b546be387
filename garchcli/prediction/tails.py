"""Value at risk (VaR), expected shortfall (ES) and prediction intervals from draws, with their errors.

Of n draws, about k = n p lie below the p-quantile Q. That count is binomial, so

    se(VaR) = dQ/d ln p · √((1 − p)/k),    se(ES)² = (Var(tail) + (1 − p) (ES − VaR)²)/k.

Euler's components divide the risk of a total T = Σ X_i among its positions, and add up to it:

    VaR_i = −E[X_i | T = −VaR],    ES_i = −E[X_i | T < −VaR].
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_BANDWIDTH = 1.5  # the draws "near" the one of rank k are those from rank k/1.5 to rank 1.5 k
_FEWEST_NEAR_OUTCOMES = 10  # with fewer, chance would decide how VaR is divided among the positions
_ROUNDING = 1e-12  # a count of outcomes that is this close above a whole number is that number


class Losses(NamedTuple):
    """VaR and ES, positive for a loss, with their simulation errors. The error of an exact value is 0."""

    var: np.ndarray
    es: np.ndarray
    var_se: np.ndarray
    es_se: np.ndarray

    @classmethod
    def exact(cls, var: np.ndarray, es: np.ndarray) -> "Losses":
        return cls(var, es, np.zeros(np.shape(var)), np.zeros(np.shape(var)))

    def at_steps(self, columns: int | np.ndarray) -> "Losses":
        """Return these columns of losses that are (row, step)."""
        return Losses(*(values[:, columns] for values in self))

    def without_shortfall(self, where: np.ndarray) -> "Losses":
        """Return the losses with ES and its error set to NaN at these places."""
        return self._replace(es=np.where(where, np.nan, self.es), es_se=np.where(where, np.nan, self.es_se))

    @property
    def largest_relative_error(self) -> float:
        """The largest simulation error of any VaR, as a share of that VaR."""
        is_simulated = self.var_se > 0
        return float((self.var_se[is_simulated] / np.abs(self.var[is_simulated])).max(initial=0.0))


class Intervals(NamedTuple):
    """Prediction intervals with the same probability in each tail. The bounds are (row, step)."""

    level: float  # in percent
    lower: np.ndarray  # NaN where it is not known
    upper: np.ndarray
    paths: int | None = None  # None if no bound was simulated
    relative_error: float | None = None  # of a simulated bound, as a share of half the interval's width
    why_missing: str = ""  # why the bounds without a formula are not known, and what to try


class _Ranks(NamedTuple):
    """Positions among the sorted draws: the end of the tail, and the ends of the band around it."""

    low: int
    tail: int
    high: int

    @classmethod
    def around(cls, tail: int) -> "_Ranks":
        return cls(int(tail / _BANDWIDTH), tail, math.ceil(tail * _BANDWIDTH))


class _ComponentVar(NamedTuple):
    """Each position's part of VaR, from a regression of its profit on the total profit."""

    var: np.ndarray
    slope: np.ndarray
    standard_error: np.ndarray  # of the regression's fitted value


def simulated_losses(draws: np.ndarray, level: float) -> Losses:
    """Return VaR and ES of the profits drawn along the last axis. The draws are reordered in place."""
    low, tail, high = _Ranks.around(round(level * draws.shape[-1]))
    draws.partition(high)
    draws[..., :high].sort()
    worst = draws[..., :tail]
    var = -(worst[..., -1] + draws[..., tail]) / 2
    es = -worst.mean(axis=-1)
    quantile_by_log_level = (draws[..., high] - draws[..., low]) / math.log((high + 0.5) / (low + 0.5))
    var_se = quantile_by_log_level * math.sqrt((1 - level) / tail)
    return Losses(var, es, var_se, _shortfall_error(worst, es - var, level))


def _shortfall_error(worst: np.ndarray, es_less_var: np.ndarray, level: float) -> np.ndarray:
    """Return the simulation error of ES, from the `worst` draws that it is the mean of."""
    return np.sqrt((worst.var(axis=-1) + (1 - level) * es_less_var**2) / worst.shape[-1])


def enumerated_losses(outcomes: np.ndarray, level: float) -> Losses:
    """Return the exact VaR and ES of a profit whose equally likely outcomes lie along the last axis."""
    weights = _tail_weights(level, outcomes.shape[-1])
    worst = np.sort(outcomes)[..., : len(weights)]
    return Losses.exact(-worst[..., -1], -worst @ weights)


def _tail_weights(level: float, outcome_count: int) -> np.ndarray:
    """Return the weights in ES of the worst outcomes, in order. The last may lie only partly in the tail."""
    outcomes_in_tail = level * outcome_count
    ranks = np.arange(math.ceil(outcomes_in_tail * (1 - _ROUNDING)))
    return np.minimum(outcomes_in_tail - ranks, 1) / outcomes_in_tail


def simulated_components(
    total: np.ndarray, profits_in: Callable[[np.ndarray], np.ndarray], level: float
) -> Losses:
    """Return each position's component of the VaR and ES of the `total` profit. It reorders those draws.

    `profits_in` returns the positions' profits in the draws with the given indices, as (position, draw).
    """
    order = np.argsort(total)
    total_losses = simulated_losses(total, level)
    low, tail, high = _Ranks.around(round(level * len(total)))
    component = _component_var(profits_in(order[low:high]), -total_losses.var)
    var_se = np.hypot(component.standard_error, component.slope * total_losses.var_se)
    worst = profits_in(order[:tail])
    es = -worst.mean(axis=1)
    return Losses(component.var, es, var_se, _shortfall_error(worst, es - component.var, level))


def enumerated_components(profits: np.ndarray, level: float) -> Losses:
    """Return each position's component of the total's VaR and ES, from equally likely outcomes.

    `profits` is (position, outcome).
    """
    total = profits.sum(axis=0)
    order = np.argsort(total)
    weights = _tail_weights(level, len(total))
    low, tail, high = _Ranks.around(len(weights))
    near_quantile = order[low : max(high, low + _FEWEST_NEAR_OUTCOMES)]
    component = _component_var(profits[:, near_quantile], total[order[tail - 1]])
    return Losses.exact(component.var, -profits[:, order[:tail]] @ weights)


def _component_var(profits: np.ndarray, quantile: np.ndarray) -> _ComponentVar:
    """Return −E[profit | total = quantile] for each position, by regressing its profit on the total.

    `profits` is (position, draw), and holds only draws whose total is near the quantile. The slopes add up
    to 1 and the intercepts to 0, so the components add up to VaR exactly.
    """
    position_count, draw_count = profits.shape
    means = profits.mean(axis=1)
    centred = profits - means[:, None]
    total = centred.sum(axis=0)
    slopes = centred @ total / (total @ total) if total.any() else np.full(position_count, 1 / position_count)
    standard_error = (centred - np.outer(slopes, total)).std(axis=1) / math.sqrt(draw_count)
    return _ComponentVar(-(means + slopes * (quantile - means.sum())), slopes, standard_error)


def tail_probability(interval_level: float) -> float:
    """Return the probability on each side of an interval whose level is given in percent."""
    return (100 - interval_level) / 200


def simulated_intervals(draws: np.ndarray, level: float) -> Intervals:
    """Return the intervals that hold `level` percent of the draws along the last axis. It sorts the draws.

    The number of draws below a p-quantile is binomial, so a bound's standard error is half the distance
    between the draws that lie √(n p (1 − p)) ranks to either side of it.
    """
    paths = draws.shape[-1]
    p = tail_probability(level)
    draws.sort()
    in_tail = round(p * paths)
    ranks = np.array([in_tail, paths - in_tail])
    rank_error = round(math.sqrt(paths * p * (1 - p)))
    bounds = (draws[..., ranks - 1] + draws[..., ranks]) / 2
    relative_errors = (draws[..., ranks + rank_error] - draws[..., ranks - rank_error]) / np.diff(bounds)
    return Intervals(level, bounds[..., 0], bounds[..., 1], paths, float(relative_errors.mean()))
