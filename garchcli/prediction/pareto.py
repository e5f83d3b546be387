"""The generalised Pareto distribution of the excesses x over a threshold, fitted by maximum likelihood.

    P(X > x) = (1 + ξ x/β)^(−1/ξ),    ln f(x) = −ln β − (1 + 1/ξ) ln(1 + ξ x/β).

At ξ = 0 it is the exponential distribution. The formulas use L(a) = ln(1 + a)/a, which is smooth there.

Given θ = ξ/β, the likelihood is highest at β = mean(x L(θ x)), where it is −k (ln β + θ β + 1) for k
excesses. So the search is over θ alone. The likelihood has no upper bound where ξ < −1, and the estimate is
its highest local maximum. If there is none, it is ξ = −1: the uniform distribution up to the largest excess.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder

LOWEST_REGULAR_XI = -0.5  # at or below it, the estimates are not asymptotically normal

# The values of θ × the largest excess that are tried. They are about k^ξ − 1, so these cover any real tail.
_GRID = np.expm1(np.arange(-14, 30, 0.25) + 0.125)  # the shift leaves out 0, which would need a limit
_MOST_STEPS = 60  # even bisection alone then reaches the precision of a double
_LAST_STEP = 1e-9  # relative to 1 + θ; the error after a Newton step of this size is about its square

# Near a = 0 the derivatives of L cancel, and come from the series L(a) = Σ (−a)^j/(j + 1).
_SERIES_RADIUS = 0.01
_POWERS = np.arange(10)  # within that radius, later terms are below the precision of a double
_SERIES = (-1.0) ** _POWERS / (_POWERS + 1)
_SERIES_OF_DERIVATIVES = np.array([np.pad(polyder(_SERIES, order), (0, order)) for order in range(3)])


class Pareto(NamedTuple):
    """A generalised Pareto distribution with the shape ξ and the scale β."""

    xi: float
    beta: float

    def excess(self, probability: np.ndarray) -> np.ndarray:
        """Return the excess that is exceeded with this probability."""
        depth = -np.log(probability)
        return self.beta * (np.expm1(self.xi * depth) / self.xi if self.xi else depth)

    def mean_beyond(self, excess: float) -> float:
        """Return E[X | X > excess], which is infinite if ξ ≥ 1."""
        return (excess + self.beta) / (1 - self.xi) if self.xi < 1 else math.inf

    def loglik(self, excesses: np.ndarray) -> float:
        of_scale = -len(excesses) * math.log(self.beta)
        if self.xi == -1:  # uniform, with the largest excess at its very end
            return of_scale
        y = excesses / self.beta
        log_ratio, _, _ = _log_ratio(self.xi * y)
        return of_scale - (1 + self.xi) * float(y @ log_ratio)

    def hessian(self, excesses: np.ndarray) -> np.ndarray:
        """Return the second derivatives of the log likelihood with respect to ξ and β."""
        y = excesses / self.beta
        a = self.xi * y
        weight = y / (1 + a) ** 2
        _, _, second_derivative = _log_ratio(a)
        by_xi = weight @ y - y**3 @ second_derivative
        cross = weight @ (1 - y) / self.beta
        by_beta = (len(y) - (1 + self.xi) * (weight @ (2 + a))) / self.beta**2
        return np.array([[by_xi, cross], [cross, by_beta]])

    def standard_errors(self, excesses: np.ndarray) -> tuple[float, float]:
        """Return the standard errors of ξ and β from the observed information; NaN if ξ ≤ −½."""
        if self.xi <= LOWEST_REGULAR_XI:
            return math.nan, math.nan
        xi_se, beta_se = np.sqrt(np.linalg.inv(-self.hessian(excesses)).diagonal()).tolist()
        return xi_se, beta_se


def fit_pareto(excesses: np.ndarray) -> Pareto:
    """Return the maximum likelihood estimate for these positive excesses."""
    largest = float(excesses.max())
    x = excesses / largest
    xi = np.log1p(np.multiply.outer(_GRID, x)).mean(axis=1)
    profile = -np.log(xi / _GRID) - xi
    is_maximum = (profile[1:-1] > profile[:-2]) & (profile[1:-1] >= profile[2:])
    maxima = np.flatnonzero(is_maximum) + 1
    if not len(maxima):
        return Pareto(-1.0, largest)
    best = maxima[profile[maxima].argmax()]
    theta = _maximum_between(x, *_GRID[best - 1 : best + 2].tolist())
    log_ratio, _, _ = _log_ratio(theta * x)
    beta = float(x @ log_ratio) / len(x)
    return Pareto(theta * beta, beta * largest)


def _maximum_between(x: np.ndarray, low: float, theta: float, high: float) -> float:
    """Return the θ that maximises the profile likelihood, by Newton's method with bisection as a guard."""
    for _ in range(_MOST_STEPS):
        first, second = profile_derivatives(x, theta)
        step = -first / second if second < 0 else math.inf
        if abs(step) < _LAST_STEP * (1 + theta):
            return theta + step
        if first > 0:
            low = theta
        else:
            high = theta
        theta = theta + step if low < theta + step < high else (low + high) / 2
    return theta


def profile_derivatives(x: np.ndarray, theta: float) -> tuple[float, float]:
    """Return the first two derivatives of −ln β(θ) − θ β(θ), the profile log likelihood of one excess."""
    log_ratio = _log_ratio(theta * x)
    beta, first, second = (float(x ** (order + 1) @ log_ratio[order]) / len(x) for order in range(3))
    return (
        -(first / beta + beta + theta * first),
        -(second / beta - (first / beta) ** 2 + 2 * first + theta * second),
    )


def _log_ratio(a: np.ndarray) -> np.ndarray:
    """Return L(a) = ln(1 + a)/a and its first two derivatives, as three rows."""
    is_small = np.abs(a) < _SERIES_RADIUS
    large = np.where(is_small, 1.0, a)
    reciprocal = 1 / (1 + large)
    value = np.log1p(large) / large
    first = (reciprocal - value) / large
    second = -(reciprocal**2 + 2 * first) / large
    rows = np.array([value, first, second])
    rows[:, is_small] = _SERIES_OF_DERIVATIVES @ a[is_small] ** _POWERS[:, None]
    return rows
