"""The generalised error distribution (GED), with shape ν.

    f(z_t) = ν k exp(−|k z_t|^ν) / (2 Γ(1/ν)),    k² = Γ(3/ν)/Γ(1/ν)

ν = 2 gives the normal distribution, and ν = 1 Laplace's. Source: Nelson (1991).
"""

import math
from collections.abc import Sequence

import numpy as np

from garchcli.models.distributions.base import Derivatives, Distribution, Generators, Shape
from garchcli.models.jet import Scalar, exp, lgamma, log, variables
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import Symbol

_KINK_WIDTH = 1e-10  # a z this small counts as 0, where |z|^ν may have no derivative
_KAPPA = Symbol(r"\kappa", meaning="the shape of the GED, where 2 gives the normal distribution")


class Ged(Distribution):
    title = "GED"
    parameters = (Parameter("", "shape", Role.SHAPE, lower=0.2, upper=50.0, symbol=_KAPPA),)
    start = (1.4,)
    kinked = True

    def log_density(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        nu = shape[0]
        size = np.abs(z)
        is_off_kink = size > _KINK_WIDTH
        return _log_density_at_zero(nu) - is_off_kink * (size * exp(_log_k(nu))) ** nu

    def derivatives(self, z: np.ndarray, shape: Shape) -> Derivatives:
        """Return the derivatives of ln f = ln f(0) − g, with g = |k z|^ν taken as zero on the kink."""
        nu = shape[0]
        (nu_jet,) = variables([nu])
        constant = _log_density_at_zero(nu_jet)
        nu_log_k = nu_jet * _log_k(nu_jet)

        is_off_kink = np.abs(z) > _KINK_WIDTH
        z = np.where(is_off_kink, z, 1.0)  # so that nothing is divided by zero
        log_size = np.log(np.abs(z))
        g = is_off_kink * np.exp(nu * log_size + nu_log_k.value)
        log_g_by_nu = log_size + nu_log_k.gradient[0]
        first = -nu * g / z
        return Derivatives(
            first_derivative=first,
            second_derivative=(nu - 1) * first / z,
            scores=(constant.gradient[0] - g * log_g_by_nu)[None],
            cross=(first * (log_g_by_nu + 1 / nu))[None],
            curvature=len(z) * constant.hessian - g @ log_g_by_nu**2 - g.sum() * nu_log_k.hessian,
        )

    def cdf(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        """Return the distribution function, from the fact that |k z|^ν is Gamma(1/ν)."""
        from scipy.special import gammaincc

        nu = shape[0]
        tail = gammaincc(1 / nu, np.abs(z * exp(_log_k(nu))) ** nu) / 2
        return np.where(z < 0, tail, 1 - tail)

    def quantile(self, p: np.ndarray | float, shape: Shape) -> np.ndarray:
        """Return the p-quantile, from the fact that |k z|^ν is Gamma(1/ν)."""
        from scipy.special import gammainccinv

        nu = shape[0]
        both_tails = 2 * np.minimum(p, 1 - p)
        size = gammainccinv(1 / nu, both_tails) ** (1 / nu)
        return np.sign(p - 0.5) * size / exp(_log_k(nu))

    def sample(self, generators: Generators, size: tuple[int, ...], shape: Shape) -> np.ndarray:
        """Return draws of z, each a uniform draw on (−1, 1) times a random width."""
        return generators[0].uniform(-1, 1, size) * self.random_widths(generators[1], size, shape[0])

    def random_widths(self, generator: "np.random.Generator", size: tuple[int, ...], nu: float) -> np.ndarray:
        """Return draws of Gamma(1 + 1/ν)^(1/ν)/k, which times a uniform draw on (−1, 1) is GED."""
        return generator.gamma(1 + 1 / nu, size=size) ** (1 / nu) / exp(_log_k(nu))

    def exponential_limit(self, shape: Shape) -> float:
        """Return the bound on c > 0 below which E exp(c |z|) is finite."""
        nu = shape[0]
        if nu == 1:  # Laplace's density, exp(−√2 |z|)/√2
            return math.sqrt(2)
        return math.inf if nu > 1 else 0.0

    def quadratic_limit(self, shape: Shape) -> float:
        """Return the bound on c > 0 below which E exp(c z²) is finite."""
        nu = shape[0]
        if nu == 2:  # the normal density
            return 0.5
        return math.inf if nu > 2 else 0.0

    def has_spike(self, shape: Shape) -> bool:
        """Return whether the density has an infinite derivative at 0, as it does for ν < 1."""
        return shape[0] < 1

    def absolute_moment(self, power: Scalar, shape: Sequence[Scalar]) -> Scalar:
        """Return E|z|^p = Γ((p + 1)/ν) / (Γ(1/ν) k^p)."""
        nu = shape[0]
        return exp(lgamma((power + 1) / nu) - lgamma(1 / nu) - power * _log_k(nu))


def _log_k(nu: Scalar) -> Scalar:
    """Return ln k, where k is the factor that gives the GED a variance of 1."""
    return (lgamma(3 / nu) - lgamma(1 / nu)) / 2


def _log_density_at_zero(nu: Scalar) -> Scalar:
    return log(nu) - math.log(2) + _log_k(nu) - lgamma(1 / nu)
