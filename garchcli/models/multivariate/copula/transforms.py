"""From a margin's standardised residuals z to the copula's quantile residuals w, and back.

    u = F(z),    w = G⁻¹(u)

F is the margin's distribution function and G the copula's. A u near 1 has few digits, and one near 0 can
underflow. So u itself is never formed: each z keeps its side of zero and the logarithm of its tail.
"""

import math
from typing import NamedTuple

import numpy as np

from garchcli.kernels.tails import student_quantile_of_log
from garchcli.models.distributions.base import SMALLEST_PROBABILITY, Distribution, Shape
from garchcli.models.distributions.normal import Normal

# A simulation interpolates in a table. Its relative error, about 1e-5, is far below the simulation error.
_TABLE_INTERVALS = 4096
_TABLE_TAIL = 1e-9  # rarer draws lie outside the table, and are transformed exactly


class Tails(NamedTuple):
    """Residuals as probabilities: ln u for a negative residual, and ln(1 − u) for any other."""

    side: np.ndarray  # −1 for a negative residual, and otherwise 1
    log_probability: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray, distribution: Distribution, shape: Shape) -> "Tails":
        is_negative = z < 0
        log_probability = np.empty(z.shape)
        log_probability[is_negative] = distribution.log_cdf(z[is_negative], shape)
        log_probability[~is_negative] = distribution.log_cdf(-z[~is_negative], distribution.mirrored(shape))
        return cls(np.where(is_negative, -1.0, 1.0), log_probability)

    def quantiles(self, family_shape: Shape, largest: float) -> np.ndarray:
        """Return the quantile residuals w, cut at the size `largest`. Only a t copula has a shape."""
        if family_shape:
            (df,) = family_shape
            scale = math.sqrt(1 - 2 / df)
            unscaled = student_quantile_of_log(self.log_probability.ravel(), df, 2 * largest / scale)
            lower = scale * unscaled.reshape(self.side.shape)
        else:
            from scipy.special import ndtri_exp

            lower = ndtri_exp(self.log_probability)
        return -self.side * np.maximum(lower, -largest)


def _quantile(distribution: Distribution, probability: np.ndarray, shape: Shape) -> np.ndarray:
    """Return the quantiles of many probabilities, each taken as at least `SMALLEST_PROBABILITY`."""
    from scipy.special import ndtri

    probability = np.maximum(probability, SMALLEST_PROBABILITY)
    if isinstance(distribution, Normal):  # its own method avoids SciPy, and is slow for a long array
        return ndtri(probability)
    return distribution.quantile(probability, shape)


class MarginTransform:
    """The function z = F⁻¹(G(w)), which gives the copula's draws w the distribution of one margin.

    Quantile functions are slow, so it is tabulated at equal steps of asinh w.
    """

    def __init__(self, family: Distribution, family_shape: Shape, margin: Distribution, shape: Shape) -> None:
        self._family = family
        self._family_shape = family_shape
        self._margin = margin
        self._shape = shape
        self._is_identity = margin is family and list(shape) == list(family_shape)
        self._reach = math.asinh(-float(family.quantile(_TABLE_TAIL, family_shape)))
        self._table = self.exact(np.sinh(np.linspace(-self._reach, self._reach, _TABLE_INTERVALS + 1)))
        self._differences = np.diff(self._table)

    @property
    def moment_limit(self) -> float:
        """The power below which z has finite moments."""
        return self._margin.moment_limit(self._shape)

    def __call__(self, w: np.ndarray) -> np.ndarray:
        if self._is_identity:
            return w
        position = (np.arcsinh(w) + self._reach) * (_TABLE_INTERVALS / (2 * self._reach))
        interval = position.astype(np.intp).clip(0, _TABLE_INTERVALS - 1)
        z = self._table[interval] + (position - interval) * self._differences[interval]
        is_outside = (position < 0) | (position > _TABLE_INTERVALS)
        if is_outside.any():
            z[is_outside] = self.exact(w[is_outside])
        return z

    def exact(self, w: np.ndarray) -> np.ndarray:
        margin = self._margin
        tail = self._family.cdf(-np.abs(w), self._family_shape)
        is_negative = w < 0
        z = np.empty(w.shape)
        z[is_negative] = _quantile(margin, tail[is_negative], self._shape)
        z[~is_negative] = -_quantile(margin, tail[~is_negative], margin.mirrored(self._shape))
        return z
