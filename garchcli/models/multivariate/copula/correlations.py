"""The correlations of the standardised residuals z that a copula implies. They are not the copula's own.

Under a t copula, w = s n, where n is normal with the correlations ρ, and s² = (ν − 2)/χ²_ν. Under a normal
copula s = 1. Given s, each z_i = f_i(s n_i) is expanded in the orthonormal Hermite polynomials of n_i, with
the coefficients a_ik(s). Mehler's formula then gives a power series in ρ:

    corr(z_i, z_j) = Σ_k c_ijk ρ_ij^k,    c_ijk = E a_ik(s) a_jk(s)

So the integrals are found once, and serve every period.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from garchcli.models.distributions.base import Shape
from garchcli.models.multivariate.copula.transforms import MarginTransform

_MOST_TERMS = 60
_NEGLIGIBLE = 1e-6  # the last terms of the series are dropped if their coefficients sum to less

# The trapezoidal rule is very accurate for a smooth function times the normal density.
_NORMAL_SPACING = 0.06  # close enough for the oscillations of the last Hermite polynomial
_SCALE_SPACING = 0.75

# How far the nodes reach, in standard deviations. With ν degrees of freedom, about p^(1 − 2/ν) of a margin's
# variance lies beyond the tail probability p. So a margin with ν near 2 needs the far reach, which is slower.
_USUAL_REACH = 9.0  # where p is 1e-19
_FAR_REACH = 21.0  # where p is about the smallest that has an exact quantile
_LEAST_MOMENT_LIMIT_FOR_USUAL_REACH = 3.0


class ImpliedCorrelations:
    """The function that turns the copula's correlation matrices into those of z."""

    def __init__(self, transforms: Sequence[MarginTransform], family_shape: Shape) -> None:
        least_moment_limit = min(transform.moment_limit for transform in transforms)
        reach = _FAR_REACH if least_moment_limit < _LEAST_MOMENT_LIMIT_FOR_USUAL_REACH else _USUAL_REACH
        scales, probabilities = _scale_nodes(family_shape, reach)
        normal, weighted_polynomials = _hermite_rule(reach)
        w = np.outer(scales, normal)
        by_scale = np.array([transform(w) @ weighted_polynomials for transform in transforms])
        coefficients = np.einsum("isk,jsk,s->kij", by_scale, by_scale, probabilities)
        remainders = np.abs(coefficients[::-1]).cumsum(axis=0).max(axis=(1, 2))
        self._coefficients = coefficients[: np.count_nonzero(remainders > _NEGLIGIBLE)]

    def __call__(self, rho: np.ndarray) -> np.ndarray:
        """Return the correlation matrices of z, for the copula's on the last two axes of `rho`."""
        correlations = np.zeros(rho.shape)
        for coefficient in self._coefficients[::-1]:  # Horner's rule
            correlations *= rho
            correlations += coefficient
        diagonal = np.arange(rho.shape[-1])
        correlations[..., diagonal, diagonal] = 1.0
        return correlations


def _normal_nodes(reach: float, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return equally spaced points, and probabilities that integrate over the standard normal density."""
    points = np.linspace(-reach, reach, round(2 * reach / spacing) + 1)
    density = np.exp(-(points**2) / 2)
    return points, density / density.sum()


@cache
def _hermite_rule(reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return points n, and the (point, term) matrix that turns the values f(n) into Hermite coefficients."""
    points, probabilities = _normal_nodes(reach, _NORMAL_SPACING)
    polynomials = [np.ones(len(points)), points]
    for k in range(1, _MOST_TERMS - 1):
        polynomials.append((points * polynomials[k] - math.sqrt(k) * polynomials[k - 1]) / math.sqrt(k + 1))
    return points, (np.array(polynomials) * probabilities).T


def _scale_nodes(family_shape: Shape, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return values of the scale s that all the series share, and their probabilities."""
    if not family_shape:
        return np.ones(1), np.ones(1)
    from scipy.special import gammainccinv, gammaincinv, ndtr

    (df,) = family_shape
    points, probabilities = _normal_nodes(reach, _SCALE_SPACING)
    tails = ndtr(-np.abs(points))
    chi2 = 2 * np.where(points < 0, gammaincinv(df / 2, tails), gammainccinv(df / 2, tails))
    return np.sqrt((df - 2) / chi2), probabilities
