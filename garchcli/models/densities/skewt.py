from collections.abc import Sequence

import numpy as np

from garchcli.models.densities.base import Density, Derivatives, Shape
from garchcli.models.densities.student import StudentT
from garchcli.models.jet import Scalar, add_curvature, gradients, log, variables
from garchcli.models.parameters import Parameter, Role

_T = StudentT()


class SkewT(Density):
    """Hansen (1994): f(z) = b t(x), with x = (b z + a)/(1 ± λ) and the sign of b z + a.

    t is Student's density with unit variance, a = 2 λ E|t| and b² = 1 + 3 λ² − a².
    """

    title = "skewed t"
    parameters = (*_T.parameters, Parameter("", "skew", Role.SHAPE, lower=-0.995, upper=0.995))
    start = (*_T.start, 0.0)
    symmetric = False
    tolerated_kurtosis = _T.tolerated_kurtosis

    def log_density(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        a, b = _location_and_scale(*shape)
        centred = b * z + a
        return log(b) + _T.log_density(centred / (1 + shape[1] * np.sign(centred)), shape)

    def derivatives(self, z: np.ndarray, shape: Shape) -> Derivatives:
        df, skew = variables(list(shape))
        a, b = _location_and_scale(df, skew)
        # x is linear in z on each side of the mode.
        narrowing = [1 / (1 - skew), 1 / (1 + skew)]
        lines = [coefficient * factor for factor in narrowing for coefficient in (b, a)]
        right = b.value * z + a.value >= 0
        basis = np.array([z * ~right, ~right, z * right, right])
        values, by_shape = np.array([line.value for line in lines]), gradients(lines, 2).T
        x_z, x_shape, x_z_shape = values[::2] @ basis[1::2], by_shape @ basis, by_shape[:, ::2] @ basis[1::2]

        t = _T.derivatives(values @ basis, shape)
        log_b = log(b)
        scores = t.slope * x_shape + log_b.gradient[:, None]
        scores[0] += t.scores[0]
        slope_by_shape = t.bend * x_shape
        slope_by_shape[0] += t.cross[0]
        curvature = slope_by_shape @ x_shape.T + len(z) * log_b.hessian
        curvature[:, 0] += x_shape @ t.cross[0]
        curvature[0, 0] += t.curvature[0, 0]
        add_curvature(curvature, lines, basis @ t.slope)
        cross = slope_by_shape * x_z + t.slope * x_z_shape
        return Derivatives(t.slope * x_z, t.bend * x_z**2, scores, cross, curvature)

    def cdf(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        a, b = _location_and_scale(*shape)
        centred = b * z + a
        width = 1 + shape[1] * np.sign(centred)
        tail = width * _T.cdf(-np.abs(centred) / width, shape)
        return np.where(centred < 0, tail, np.where(centred > 0, 1 - tail, (1 - shape[1]) / 2))

    def quantile(self, p: np.ndarray | float, shape: Shape) -> np.ndarray:
        a, b = _location_and_scale(*shape)
        side = np.where(p < (1 - shape[1]) / 2, -1.0, 1.0)
        width = 1 + shape[1] * side
        return (-side * width * _T.quantile(np.where(side < 0, p, 1 - p) / width, shape) - a) / b

    def sample(
        self, generators: Sequence["np.random.Generator"], size: tuple[int, ...], shape: Shape
    ) -> np.ndarray:
        df, skew = shape
        a, b = _location_and_scale(df, skew)
        side = np.where(generators[1].random(size) < (1 - skew) / 2, -1.0, 1.0)
        length = np.abs(generators[0].standard_t(df, size)) * np.sqrt(1 - 2 / df)
        return ((side + skew) * length - a) / b

    def moment_limit(self, shape: Shape) -> float:
        return shape[0]

    def mode(self, shape: Shape) -> float:
        a, b = _location_and_scale(*shape)
        return -a / b


def _location_and_scale(df: Scalar, skew: Scalar) -> tuple[Scalar, Scalar]:
    a = 2 * skew * _T.absolute_moment(1.0, [df])
    return a, (1 + 3 * skew * skew - a * a) ** 0.5
