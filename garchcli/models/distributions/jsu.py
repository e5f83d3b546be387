"""Johnson's SU distribution, with shape δ and skew γ.

    n_t = δ asinh(x_t) − γ is standard normal,    x_t = a + b z_t

a and b are the mean and standard deviation of x. A negative γ skews to the left. Source: Johnson (1949).
"""

import math
from collections.abc import Sequence

import numpy as np

from garchcli.models.distributions.base import Derivatives, Distribution, Generators, Shape
from garchcli.models.distributions.normal import Normal
from garchcli.models.jet import Scalar, exp, log, variables
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import Symbol

_NORMAL = Normal()
_DELTA = Symbol(r"\delta_z", meaning="the shape of Johnson's SU distribution")
_GAMMA = Symbol(r"\gamma_z", meaning="the skew parameter of Johnson's SU, negative for a long left tail")


class JohnsonSu(Distribution):
    title = "Johnson SU"
    parameters = (
        Parameter("", "shape", Role.SHAPE, lower=0.4, upper=50.0, symbol=_DELTA),
        Parameter("", "skew", Role.SHAPE, lower=-20.0, upper=20.0, symbol=_GAMMA),
    )
    start = (1.8, 0.0)
    symmetric = False
    tolerated_kurtosis = 30.0

    def log_density(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        """Return ln f = ln(δ b/√(2π)) − ½ n² − ½ ln(1 + x²)."""
        delta, gamma = shape
        _, b = _mean_and_sd(delta, gamma)
        n, x = _to_normal(z, shape)
        return math.log(delta * b / math.sqrt(2 * math.pi)) - (n * n + np.log1p(x * x)) / 2

    def derivatives(self, z: np.ndarray, shape: Shape) -> Derivatives:
        """Return the derivatives of ln f = ln(δ b) + g(x, δ, γ), where g = −½ n² − ½ ln(1 + x²).

        The shape (δ, γ) acts directly on n = δ asinh x − γ, and also through x = a + b z.
        """
        delta, gamma = shape
        delta_jet, gamma_jet = variables([delta, gamma])
        a, b = _mean_and_sd(delta_jet, gamma_jet)
        constant = log(delta_jet * b)
        n, x = _to_normal(z, shape)

        # The partial derivatives of n and g, with x as a variable of its own.
        d_asinh = 1 / np.sqrt(1 + x * x)
        n_by_shape = np.array([(n + gamma) / delta, np.full(len(z), -1.0)])
        g_x = -(n * delta + x * d_asinh) * d_asinh
        g_xx = d_asinh**2 * (n * delta * x * d_asinh + (x * x - 1) * d_asinh**2 - delta**2)
        g_x_shape = -delta * d_asinh * n_by_shape
        g_x_shape[0] -= n * d_asinh

        # The chain rule through x.
        x_by_shape = a.gradient[:, None] + np.outer(b.gradient, z)
        total_g_x_shape = g_xx * x_by_shape + g_x_shape
        curvature = total_g_x_shape @ x_by_shape.T + x_by_shape @ g_x_shape.T - n_by_shape @ n_by_shape.T
        curvature += len(z) * constant.hessian + g_x.sum() * a.hessian + g_x @ z * b.hessian
        return Derivatives(
            first_derivative=b.value * g_x,
            second_derivative=b.value**2 * g_xx,
            scores=constant.gradient[:, None] + g_x * x_by_shape - n * n_by_shape,
            cross=b.value * total_g_x_shape + np.outer(b.gradient, g_x),
            curvature=curvature,
        )

    def cdf(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        normal, _ = _to_normal(z, shape)
        return _NORMAL.cdf(normal, ())

    def quantile(self, p: np.ndarray | float, shape: Shape) -> np.ndarray:
        return _from_normal(_NORMAL.quantile(p, ()), shape)

    def sample(self, generators: Generators, size: tuple[int, ...], shape: Shape) -> np.ndarray:
        return _from_normal(generators[0].standard_normal(size), shape)

    def exponential_limit(self, shape: Shape) -> float:
        """Return 0, since the tails are lognormal, and so E exp(c |z|) is infinite for every c > 0."""
        return 0.0

    def mode(self, shape: Sequence[Scalar]) -> Scalar:
        """Return the median in place of the mode, which has no closed form."""
        return float(_from_normal(np.zeros(()), shape))


def _to_normal(z: np.ndarray, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """Return the standard normal value n = δ asinh x − γ that corresponds to z, and x = a + b z."""
    delta, gamma = shape
    a, b = _mean_and_sd(delta, gamma)
    x = a + b * z
    return delta * np.arcsinh(x) - gamma, x


def _from_normal(normal: np.ndarray, shape: Shape) -> np.ndarray:
    """Return the z of Johnson's SU that corresponds to a standard normal value."""
    delta, gamma = shape
    mean, sd = _mean_and_sd(delta, gamma)
    return (np.sinh((normal + gamma) / delta) - mean) / sd


def _mean_and_sd(delta: Scalar, gamma: Scalar) -> tuple[Scalar, Scalar]:
    """Return the mean and standard deviation of x = sinh((n + γ)/δ), for a standard normal n.

    With w = exp(δ⁻²), they are √w sinh(γ/δ) and √(½ (w − 1)(w cosh(2γ/δ) + 1)).
    """
    w = exp(1 / (delta * delta))
    exponential = exp(gamma / delta)
    cosh = (exponential * exponential + 1 / (exponential * exponential)) / 2
    mean = w**0.5 * (exponential - 1 / exponential) / 2
    variance = (w - 1) * (w * cosh + 1) / 2
    return mean, variance**0.5
