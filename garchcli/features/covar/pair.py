"""The lower tail of two normal or t variables x and y, with unit variances and the correlation ρ.

Given x, y has the mean ρ x. If the two are normal, y is normal with the variance 1 − ρ². If they are t with
ν degrees of freedom, y is t with ν + 1, and its variance is (1 − ρ²) (ν − 2 + x²)/(ν − 1).
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from garchcli.models.distributions.base import Distribution, Shape

_BISECTIONS = 50  # they narrow a bracket to 1e-15 of its width

# The tanh-sinh rule over (0, 1). Its nodes crowd at both ends, where the integrands change fastest.
_GRID_STEP = 1 / 24
_GRID_END = 3.5  # which puts the first node near 1e-23
_GRID = np.arange(-_GRID_END, _GRID_END + _GRID_STEP / 2, _GRID_STEP)
_NODES = 1 / (1 + np.exp(-math.pi * np.sinh(_GRID)))
_WEIGHTS = _GRID_STEP * math.pi * np.cosh(_GRID) * _NODES * _NODES[::-1]


class Pair:
    """The pair at one tail probability, the `level`. Only a t distribution has a `shape`."""

    def __init__(self, distribution: Distribution, shape: Shape, level: float) -> None:
        self.distribution = distribution
        self.shape = shape
        self.level = level
        self.quantile = float(distribution.quantile(level, shape))  # of x, and of y
        self.conditional_shape = [df + 1 for df in shape]

    def conditional_scale(self, x: np.ndarray | float) -> np.ndarray:
        """Return the standard deviation of y given x, divided by √(1 − ρ²)."""
        if not self.shape:
            return np.ones(np.shape(x))
        (df,) = self.shape
        return np.sqrt((df - 2 + np.square(x)) / (df - 1))

    def quantile_given(self, x: float, rho: np.ndarray) -> np.ndarray:
        """Return the quantile of y, given exactly this x."""
        sd = np.sqrt(1 - rho**2) * self.conditional_scale(x)
        return rho * x + sd * float(self.distribution.quantile(self.level, self.conditional_shape))

    def quantile_given_tail(self, rho: np.ndarray) -> np.ndarray:
        """Return the quantile k of y, given that x is at most its quantile q, for a vector of correlations.

        It solves P(x ≤ q, y ≤ k) = level², by bisection between its values at ρ = 1 and at ρ = −1.
        """
        target = self.level**2
        ends = self.distribution.quantile(np.array([target, 1 - self.level + target]), self.shape)
        low, high = (np.full(len(rho), end) for end in ends)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_below = self._joint_probability(middle, rho) < target
            low = np.where(is_below, middle, low)
            high = np.where(is_below, high, middle)
        return middle

    def _joint_probability(self, k: np.ndarray, rho: np.ndarray) -> np.ndarray:
        """Return P(x ≤ q, y ≤ k): its value at ρ = −1, plus the integral of its derivative by ρ.

        At the correlation −cos φ, the derivative by φ is P(r² > d²)/2π. Here r is the Mahalanobis length of
        (x, y), and d is that of (q, k).
        """
        q = self.quantile
        at_minus_one = np.maximum(self.level - self.distribution.cdf(-k, self.shape), 0)
        last_angle = np.arccos(-rho)
        angle = np.outer(last_angle, _NODES)
        k = k[:, None]
        squared_length = ((q + k) ** 2 - 4 * q * k * np.sin(angle / 2) ** 2) / np.sin(angle) ** 2
        return at_minus_one + last_angle * (self._probability_beyond(squared_length) @ _WEIGHTS) / math.tau

    def _probability_beyond(self, squared_length: np.ndarray) -> np.ndarray:
        if not self.shape:
            return np.exp(-squared_length / 2)
        (df,) = self.shape
        return (1 + squared_length / (df - 2)) ** (-df / 2)

    def mean_given_tail(self, transform: Callable[[np.ndarray], np.ndarray], rho: np.ndarray) -> np.ndarray:
        """Return E[f(x) | y ≤ q] = E[f(x) P(y ≤ q | x)]/level, for the `transform` f and a vector of ρ."""
        x, probabilities = self._nodes
        sd = np.outer(np.sqrt(1 - rho**2), self.conditional_scale(x))
        in_tail = self.distribution.cdf((self.quantile - np.outer(rho, x)) / sd, self.conditional_shape)
        return in_tail @ (transform(x) * probabilities) / self.level

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Points and probabilities that integrate over x.

        The range is split at 0, and at ±q, where P(y ≤ q | x) is nearly a step if ρ is near ±1.
        """
        middle = 0.5 - self.level
        cumulative = np.concatenate([self.level * _NODES, self.level + middle * _NODES])
        probabilities = np.concatenate([self.level * _WEIGHTS, middle * _WEIGHTS])
        negative = self.distribution.quantile(cumulative, self.shape)
        return np.concatenate([negative, -negative]), np.tile(probabilities, 2)
