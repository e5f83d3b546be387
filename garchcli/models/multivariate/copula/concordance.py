"""Kendall's τ and the tail dependence: those of a normal or t copula, and the τ of a sample.

    τ = (2/π) asin ρ,    tail dependence = 2 T_{ν+1}(−√((ν + 1)(1 − ρ)/(1 + ρ)))

T_{ν+1} is the distribution function of Student's t. The tail dependence is the limit, far out in either
tail, of the probability that one series is beyond a quantile if the other is. A normal copula has none.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from garchcli.kernels.ranks import concordance_with_earlier
from garchcli.kernels.tails import student_cdf


def kendall_tau(rho: np.ndarray | float) -> np.ndarray:
    return 2 / math.pi * np.arcsin(rho)


def tail_dependence(rho: np.ndarray | float, df: float) -> np.ndarray:
    t = -np.sqrt((df + 1) * np.maximum(1 - rho, 0.0) / (1 + rho))
    return 2 * student_cdf(t.ravel(), df + 1).reshape(t.shape)


class RankCorrelations(NamedTuple):
    """The estimates ρ = sin(π τ/2) from Kendall's τ of each pair of series, in `combinations` order."""

    rho: np.ndarray
    influences: np.ndarray  # each period's part in their errors, as (pair, time)

    @classmethod
    def of(cls, z: np.ndarray) -> "RankCorrelations":
        """Return the estimates for the rows of z. Ties are allowed for as in Kendall's τ-b.

        τ is a mean over all pairs of periods, so a period's influence is twice the departure of its own mean.
        """
        nobs = z.shape[1]
        ranks = [np.unique(series, return_inverse=True)[1] + 1 for series in z]
        untied_shares = [_concordance(series, series).mean() for series in ranks]
        concordances = np.array(
            [
                _concordance(ranks[a], ranks[b]) / math.sqrt(untied_shares[a] * untied_shares[b])
                for a, b in combinations(range(len(z)), 2)
            ]
        )
        tau = concordances.mean(axis=1, keepdims=True)
        on_tau = 2 * (concordances - tau) / nobs
        return cls(np.sin(math.pi / 2 * tau).ravel(), math.pi / 2 * np.cos(math.pi / 2 * tau) * on_tau)


def _concordance(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return, for each period t, the mean of sign(x_t − x_s) sign(y_t − y_s) over the other periods s.

    x and y are ranks, which count from 1.
    """
    nobs = len(x)
    increasing = np.argsort(x)
    decreasing = increasing[::-1]
    sums = np.empty(nobs)
    sums[increasing] = concordance_with_earlier(x[increasing], y[increasing])
    sums[decreasing] -= concordance_with_earlier(nobs + 1 - x[decreasing], y[decreasing])
    return sums / (nobs - 1)
