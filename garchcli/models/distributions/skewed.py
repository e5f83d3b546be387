"""The skewed t and the skewed GED.

A symmetric density g is stretched by 1 + λ to the right of its mode, and by 1 − λ to the left:

    f(z_t) = b g(x_t),    x_t = (b z_t + a)/(1 ± λ), with the sign of b z_t + a
    a = 2 λ E|x|,    b² = 1 + 3 λ² − a²

a and b give z a mean of 0 and a variance of 1. Sources: Hansen (1994) for the t. It is also the skewing
of Fernández and Steel (1998), whose ξ² is (1 + λ)/(1 − λ).
"""

from collections.abc import Sequence

import numpy as np

from garchcli.models.distributions.base import Derivatives, Distribution, Generators, Shape
from garchcli.models.distributions.ged import Ged
from garchcli.models.distributions.student import StudentT
from garchcli.models.jet import Scalar, add_curvature, gradients, log, variables
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import Symbol

_LAMBDA = Symbol(r"\lambda_z", meaning="the skew parameter, where 0 gives symmetry")
# At ±1, one side has no width.
_SKEW = Parameter("", "skew", Role.SHAPE, lower=-0.995, upper=0.995, symbol=_LAMBDA)


class TwoPiece(Distribution):
    """A skewed form of the symmetric distribution `base`.

    Its shape is the base's one parameter, and then the skew λ. The base reads only the first of them.
    """

    base: Distribution
    symmetric = False

    def __init__(self) -> None:
        self.parameters = (*self.base.parameters, _SKEW)
        self.start = (*self.base.start, 0.0)
        self.kinked = self.base.kinked
        self.tolerated_kurtosis = self.base.tolerated_kurtosis

    def mean_and_sd(self, base_shape: Scalar, skew: Scalar) -> tuple[Scalar, Scalar]:
        """Return the mean a and standard deviation b of the skewed variable before it is standardised."""
        a = 2 * skew * self.base.absolute_moment(1.0, [base_shape])
        return a, (1 + 3 * skew * skew - a * a) ** 0.5

    def log_density(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        base_shape, skew = shape
        mean, sd = self.mean_and_sd(base_shape, skew)
        from_mode = sd * z + mean
        stretch = 1 + skew * np.sign(from_mode)
        return log(sd) + self.base.log_density(from_mode / stretch, shape)

    def derivatives(self, z: np.ndarray, shape: Shape) -> Derivatives:
        """Return the derivatives of ln f = ln b + ln g(x), where x = (b z + a)/(1 ± λ)."""
        base_shape, skew = variables(list(shape))
        a, b = self.mean_and_sd(base_shape, skew)
        log_b = log(b)

        # x is linear in z on each side of the mode, so it is a sum of four coefficients times four rows.
        left_scale = 1 / (1 - skew)
        right_scale = 1 / (1 + skew)
        coefficients = [b * left_scale, a * left_scale, b * right_scale, a * right_scale]
        is_right = b.value * z + a.value >= 0
        rows = np.array([z * ~is_right, ~is_right, z * is_right, is_right])
        values = np.array([coefficient.value for coefficient in coefficients])
        values_by_shape = gradients(coefficients, len(shape)).T
        of_z = slice(0, None, 2)  # the two coefficients that multiply z
        side_indicators = rows[1::2]

        x = values @ rows
        x_by_z = values[of_z] @ side_indicators
        x_by_shape = values_by_shape @ rows
        x_by_z_and_shape = values_by_shape[:, of_z] @ side_indicators

        # The chain rule through x. Index 0 is the base's parameter, which also acts on g directly.
        g = self.base.derivatives(x, shape)
        scores = g.first_derivative * x_by_shape + log_b.gradient[:, None]
        scores[0] += g.scores[0]
        first_by_shape = g.second_derivative * x_by_shape
        first_by_shape[0] += g.cross[0]
        curvature = first_by_shape @ x_by_shape.T + len(z) * log_b.hessian
        curvature[:, 0] += x_by_shape @ g.cross[0]
        curvature[0, 0] += g.curvature[0, 0]
        add_curvature(curvature, coefficients, rows @ g.first_derivative)
        return Derivatives(
            first_derivative=g.first_derivative * x_by_z,
            second_derivative=g.second_derivative * x_by_z**2,
            scores=scores,
            cross=first_by_shape * x_by_z + g.first_derivative * x_by_z_and_shape,
            curvature=curvature,
        )

    def cdf(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        base_shape, skew = shape
        mean, sd = self.mean_and_sd(base_shape, skew)
        from_mode = sd * z + mean
        stretch = 1 + skew * np.sign(from_mode)
        tail = stretch * self.base.cdf(-np.abs(from_mode) / stretch, shape)
        at_mode = (1 - skew) / 2
        return np.select([from_mode < 0, from_mode > 0], [tail, 1 - tail], at_mode)

    def quantile(self, p: np.ndarray | float, shape: Shape) -> np.ndarray:
        base_shape, skew = shape
        mean, sd = self.mean_and_sd(base_shape, skew)
        is_left = p < (1 - skew) / 2  # of the mode
        side = np.where(is_left, -1.0, 1.0)
        stretch = 1 + skew * side
        tail = np.where(is_left, p, 1 - p)
        from_mode = -side * stretch * self.base.quantile(tail / stretch, shape)
        return (from_mode - mean) / sd

    def moment_limit(self, shape: Shape) -> float:
        return self.base.moment_limit(shape)

    def exponential_limit(self, shape: Shape) -> float:
        return self.base.exponential_limit(shape) * self._long_tail_rate(shape)

    def quadratic_limit(self, shape: Shape) -> float:
        return self.base.quadratic_limit(shape) * self._long_tail_rate(shape) ** 2

    def _long_tail_rate(self, shape: Shape) -> float:
        """Return dx/dz in the longer tail, where x is the variable of the symmetric distribution."""
        base_shape, skew = shape
        _, sd = self.mean_and_sd(base_shape, skew)
        return sd / (1 + abs(skew))

    def mode(self, shape: Sequence[Scalar]) -> Scalar:
        mean, sd = self.mean_and_sd(*shape)
        return -mean / sd


class SkewT(TwoPiece):
    title = "skewed t"
    base = StudentT()

    def sample(self, generators: Generators, size: tuple[int, ...], shape: Shape) -> np.ndarray:
        """Return draws of z: a side of the mode, and then the size of a t draw, stretched for that side."""
        df, skew = shape
        mean, sd = self.mean_and_sd(df, skew)
        side = np.where(generators[1].random(size) < (1 - skew) / 2, -1.0, 1.0)
        distance = np.abs(generators[0].standard_t(df, size)) * np.sqrt(1 - 2 / df)
        return ((side + skew) * distance - mean) / sd


class SkewGed(TwoPiece):
    title = "skewed GED"
    base: Ged = Ged()

    def sample(self, generators: Generators, size: tuple[int, ...], shape: Shape) -> np.ndarray:
        """Return draws of z, made as the GED's are, but with the uniform draw moved to (λ − 1, λ + 1)."""
        nu, skew = shape
        mean, sd = self.mean_and_sd(nu, skew)
        uniform = generators[0].uniform(-1, 1, size) + skew
        return (uniform * self.base.random_widths(generators[1], size, nu) - mean) / sd
