"""Student's t distribution with ν degrees of freedom, scaled to unit variance, in N dimensions.

    ln f(z_t) = ln Γ((ν + N)/2) − ln Γ(ν/2) − (N/2) ln(π (ν − 2)) − (ν + N)/2 · ln(1 + z_t′z_t/(ν − 2))

Source: Bollerslev (1987).
"""

import math
from collections.abc import Sequence

import numpy as np

from garchcli.kernels.gamma import student_constants
from garchcli.models.distributions.base import Derivatives, Generators, Shape, SphericalDistribution
from garchcli.models.jet import Scalar, exp, lgamma, log
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import Symbol

_NU = Symbol(r"\nu", meaning="the degrees of freedom")


class StudentT(SphericalDistribution):
    title = "t"
    parameters = (Parameter("", "df", Role.SHAPE, lower=2.01, upper=500.0, symbol=_NU),)
    start = (6.0,)
    tolerated_kurtosis = 30.0

    def log_radial(self, q: np.ndarray, dimension: int, shape: Shape) -> np.ndarray:
        df = shape[0]
        constant, _, _ = student_constants(df, dimension)
        return constant - (df + dimension) / 2 * np.log1p(q / (df - 2))

    def radial_derivatives(self, q: np.ndarray, dimension: int, shape: Shape) -> Derivatives:
        """Return the derivatives of the log density by q = z′z and by the degrees of freedom."""
        df = shape[0]
        _, score_constant, curvature_constant = student_constants(df, dimension)
        inverse = 1 / (q + (df - 2))
        first = -(df + dimension) / 2 * inverse
        second = -first * inverse
        score = score_constant - 0.5 * np.log1p(q / (df - 2)) + first
        cross = second - 0.5 * inverse
        curvature = len(q) * curvature_constant - inverse.sum() + second.sum()
        return Derivatives(first, second, score[None], cross[None], np.array([[curvature]]))

    def cdf(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        from garchcli.kernels.tails import student_cdf

        df = shape[0]
        return student_cdf(np.ravel(z) / math.sqrt(1 - 2 / df), df).reshape(np.shape(z))

    def quantile(self, p: np.ndarray | float, shape: Shape) -> np.ndarray:
        from scipy.special import stdtrit

        df = shape[0]
        return stdtrit(df, p) * math.sqrt(1 - 2 / df)

    def sample(self, generators: Generators, size: tuple[int, ...], shape: Shape) -> np.ndarray:
        """Return multivariate t draws. The last axis runs over the series, which share one χ² draw."""
        df = shape[0]
        chi2 = generators[1].chisquare(df, (*size[:-1], 1))
        return generators[0].standard_normal(size) * np.sqrt((df - 2) / chi2)

    def tail_mean(self, p: float, shape: Shape) -> float:
        """Return the mean of z below its p-quantile q, which is −(ν − 2 + q²)/(ν − 1) · f(q)/p."""
        (df,) = shape
        q = float(self.quantile(p, shape))
        constant, _, _ = student_constants(df, 1)
        density = math.exp(constant - (df + 1) / 2 * math.log1p(q * q / (df - 2)))
        return -(df - 2 + q * q) / (df - 1) * density / p

    def moment_limit(self, shape: Shape) -> float:
        """Return the degrees of freedom, since only moments of a lower order are finite."""
        return shape[0]

    def absolute_moment(self, power: Scalar, shape: Sequence[Scalar]) -> Scalar:
        """Return E|z|^p = (ν − 2)^(p/2) Γ((p + 1)/2) Γ((ν − p)/2) / (√π Γ(ν/2))."""
        df = shape[0]
        log_gammas = lgamma((power + 1) / 2) + lgamma((df - power) / 2) - lgamma(df / 2)
        return exp(power / 2 * log(df - 2) + log_gammas) / math.sqrt(math.pi)
