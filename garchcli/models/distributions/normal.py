"""The standard normal distribution, in N dimensions.

    ln f(z_t) = −½ (N ln 2π + z_t′z_t)

It is the one that Engle (1982) used for ARCH.
"""

import math
from collections.abc import Sequence

import numpy as np

from garchcli.models.distributions.base import Derivatives, Generators, Shape, SphericalDistribution
from garchcli.models.jet import Scalar, exp, lgamma
from garchcli.models.special import normal_quantile


class Normal(SphericalDistribution):
    title = "Gaussian"

    def log_radial(self, q: np.ndarray, dimension: int, shape: Shape) -> np.ndarray:
        return -0.5 * (q + dimension * math.log(2 * math.pi))

    def radial_derivatives(self, q: np.ndarray, dimension: int, shape: Shape) -> Derivatives:
        return Derivatives.without_shape(np.full(len(q), -0.5), np.zeros(len(q)))

    def derivatives(self, z: np.ndarray, shape: Shape) -> Derivatives:
        return Derivatives.without_shape(-z, np.full(len(z), -1.0))

    def cdf(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        from garchcli.kernels.tails import normal_cdf

        return normal_cdf(np.ravel(z).astype(float)).reshape(np.shape(z))

    def quantile(self, p: np.ndarray | float, shape: Shape) -> np.ndarray:
        return np.vectorize(normal_quantile, otypes=[float])(p)

    def sample(self, generators: Generators, size: tuple[int, ...], shape: Shape) -> np.ndarray:
        return generators[0].standard_normal(size)

    def quadratic_limit(self, shape: Shape) -> float:
        """Return ½, since E exp(c z²) is finite only for c below that."""
        return 0.5

    def absolute_moment(self, power: Scalar, shape: Sequence[Scalar]) -> Scalar:
        """Return E|z|^p = 2^(p/2) Γ((p + 1)/2)/√π."""
        return exp(power * (math.log(2) / 2) + lgamma((power + 1) / 2)) / math.sqrt(math.pi)
