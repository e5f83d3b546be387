"""McNeil and Frey's (2000) distribution of a standardised loss: the residuals, with a fitted tail.

Of n losses, the k largest exceed the threshold u, which is the next largest. Their excesses over it have a
generalised Pareto distribution. So at a level p ≤ k/n, the quantile q and the expected shortfall are

    q = u + (β/ξ) ((p n/k)^−ξ − 1),    ES = (q + β − ξ u)/(1 − ξ), which is finite if ξ < 1.

Each of the other losses keeps its probability 1/n.
"""

import math
from collections.abc import Callable
from enum import StrEnum
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.laguerre import laggauss

from garchcli.errors import UsageError
from garchcli.prediction.pareto import fit_pareto

FEWEST_EXCEEDANCES = 10  # with fewer, the likelihood seldom has a maximum
_DEFAULT_SHARE = 0.1  # of the residuals, as in McNeil and Frey's 100 of 1,000
_TIE = 1e-9  # a standardised loss that is this close to the threshold differs from it only by rounding
_ROUNDING = 1e-12  # a count of residuals that is this close above a whole number is that number
_QUADRATURE_NODES = 64
_NORMAL_QUANTILE = 1.959963984540054  # at 97.5%, for an interval of 95%


class Side(StrEnum):
    """The tail of the returns in which a position loses."""

    LOWER = "lower"
    UPPER = "upper"

    @classmethod
    def of_position(cls, amount: float) -> "Side":
        return cls.UPPER if amount < 0 else cls.LOWER

    @property
    def sign(self) -> int:
        """What turns a return into a loss, and a loss back into a return."""
        return 1 if self is Side.UPPER else -1


class TailChoice(NamedTuple):
    """The request for generalised Pareto tails."""

    size: int | None = None  # the number of residuals in a tail; None for a tenth of them

    def size_among(self, residual_count: int) -> int:
        """Return the number of residuals in a tail, or raise a `UsageError` unless that is under half."""
        size = self.size or max(round(_DEFAULT_SHARE * residual_count), FEWEST_EXCEEDANCES)
        largest = (residual_count - 1) // 2
        if largest < FEWEST_EXCEEDANCES:
            raise UsageError(
                f"{residual_count:,} residuals are too few to fit a tail",
                "Use a longer history, or leave out `--tail evt`.",
            )
        if size > largest:
            raise UsageError(
                f"a tail must hold less than half of the {residual_count:,} residuals",
                f"Use `--tail-size {largest}` or less. About a tenth of the residuals is usual.",
            )
        return size


class TailEstimate(NamedTuple):
    """What is reported of a fitted tail. The threshold and β are standardised losses."""

    series: str | None  # None for a portfolio
    side: Side
    residuals: int
    size: int  # the number of residuals beyond the threshold
    threshold: float
    xi: float
    xi_se: float
    beta: float
    beta_se: float
    loglik: float

    @property
    def xi_interval(self) -> tuple[float, float]:
        """The 95% confidence interval of ξ, or NaN if ξ has no standard error.

        That error grows in proportion to 1 + ξ, so the interval is symmetric in ln(1 + ξ). One that is
        symmetric in ξ would too often lie below the true value.
        """
        if math.isnan(self.xi_se):
            return math.nan, math.nan
        factor = math.exp(_NORMAL_QUANTILE * self.xi_se / (1 + self.xi))
        return (1 + self.xi) / factor - 1, (1 + self.xi) * factor - 1

    @property
    def beta_interval(self) -> tuple[float, float]:
        """The 95% confidence interval of β, or NaN if β has no standard error."""
        half_width = _NORMAL_QUANTILE * self.beta_se
        return self.beta - half_width, self.beta + half_width

    def covers(self, level: float) -> bool:
        """Return whether the quantile at this level lies in the fitted tail."""
        return int(_rank_of(level, self.residuals)) <= self.size


class StandardisedLoss:
    """The distribution of the loss on one `side` of these standardised returns."""

    def __init__(self, returns: np.ndarray, choice: TailChoice, series: str | None, side: Side) -> None:
        self._losses = losses = np.sort(side.sign * returns)[::-1]
        self._threshold = threshold = float(losses[choice.size_among(len(losses))])
        excesses = losses[losses > threshold + _TIE] - threshold
        if len(excesses) < FEWEST_EXCEEDANCES:
            raise UsageError(
                f"so many residuals are equal that fewer than {FEWEST_EXCEEDANCES} lie beyond the threshold",
                "Use a larger `--tail-size`, or `--bootstrap` in place of `--tail evt`.",
            )
        self._pareto = fit_pareto(excesses)
        xi_se, beta_se = self._pareto.standard_errors(excesses)
        self.estimate = TailEstimate(
            series,
            side,
            residuals=len(losses),
            size=len(excesses),
            threshold=threshold,
            xi=self._pareto.xi,
            xi_se=xi_se,
            beta=self._pareto.beta,
            beta_se=beta_se,
            loglik=self._pareto.loglik(excesses),
        )
        self._tail_probability = len(excesses) / len(losses)

    def quantile(self, level: float) -> float:
        """Return the loss that is exceeded with this probability."""
        return float(self.quantiles(np.array([level]))[0])

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        ranks = _rank_of(levels, len(self._losses))
        fitted = self._threshold + self._pareto.excess(levels / self._tail_probability)
        return np.where(ranks <= self.estimate.size, fitted, self._losses[ranks - 1])

    def shortfall(self, level: float) -> float:
        """Return the mean loss beyond the quantile at this level, or NaN if that is infinite."""
        level_in_tail = min(level, self._tail_probability)
        excess = self.quantile(level_in_tail) - self._threshold
        mean_in_tail = self._threshold + self._pareto.mean_beyond(excess)
        if math.isinf(mean_in_tail):
            return math.nan
        losses, probabilities = self._losses_below_threshold(level)
        return float(level_in_tail * mean_in_tail + probabilities @ losses) / level

    def shortfall_of(self, function: Callable[[np.ndarray], np.ndarray], level: float) -> float:
        """Return the mean of a function of the loss beyond the quantile, which must be known to be finite."""
        level_in_tail = min(level, self._tail_probability)
        depths, weights = _exponential_quadrature()
        mean_in_tail = weights @ function(self.quantiles(level_in_tail * np.exp(-depths)))
        losses, probabilities = self._losses_below_threshold(level)
        return float(level_in_tail * mean_in_tail + probabilities @ function(losses)) / level

    def _losses_below_threshold(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the losses between the tail and the quantile, and the probability of each that counts."""
        count = len(self._losses)
        ranks = np.arange(self.estimate.size, int(_rank_of(level, count)))
        return self._losses[ranks], np.minimum(level * count - ranks, 1) / count


def _rank_of(level: float | np.ndarray, count: int) -> np.ndarray:
    """Return the rank of the quantile among so many losses, where the largest has the rank 1."""
    return np.ceil(level * count * (1 - _ROUNDING)).astype(int)


@cache
def _exponential_quadrature() -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights for a mean over the standard exponential distribution."""
    return laggauss(_QUADRATURE_NODES)
