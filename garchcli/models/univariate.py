"""One series: ℓ_t = ln f(z_t) − ½ ln h_t."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from garchcli.kernels import garch11
from garchcli.models.base import (
    Evaluation,
    Filtered,
    Kinks,
    Likelihood,
    Model,
    Regressors,
    Simulated,
    Solver,
    State,
)
from garchcli.models.densities.base import Derivatives
from garchcli.models.filtering import Path, Sensitivities
from garchcli.models.specification import Specification
from garchcli.models.starts import Starts

_SHORT_SAMPLE = 500
_CLEAR_GAIN = 8.0  # in log likelihood, over a constant variance


class Univariate(Model):
    title = "ARCH family regression"

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self._add_margins()
        self._add(self.density.parameters)
        self.margin = margin = self.margins[0][0]
        self.fused = (
            margin.variance.fused
            and margin.equation.arch == margin.equation.garch == (1,)
            and len(self.parameters) == 3 + margin.equation.constant
            and spec.presample in ("sample", "backcast")
        )

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> UnivariateLikelihood:
        return (FusedLikelihood if self.fused else UnivariateLikelihood)(self, y, regressors)

    def filter(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, start: State | None
    ) -> Filtered | None:
        values, size = theta.tolist(), self.margin.size
        path = Path(self.filters(y, regressors, start)[0], values[:size], values[size:])
        if math.isnan(path.log_variance):
            return None
        residual, variance = (path.z * path.sd)[None], (path.sd**2)[None]
        return Filtered(
            residual, variance, State([path.start]), State([path.end]), lambda: iter([variance.T[:, :, None]])
        )

    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        z = noise[..., 0]
        paths = self.futures(theta, regressors, z.shape[1])[0].simulate(state.margins[0], z)
        variance = paths.sd**2
        return Simulated(
            paths.y[None],
            (paths.sd * z)[None],
            variance[None],
            State([paths.end]),
            lambda: variance.mean(axis=0)[:, None, None],
        )

    def expected_covariances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        variances = self.expected_variances(theta, state, horizon, regressors)
        return None if variances is None else variances.T[:, :, None]


class UnivariateLikelihood(Likelihood):
    model: Univariate

    def __init__(self, model: Univariate, y: np.ndarray, regressors: Regressors) -> None:
        super().__init__(model, y, regressors)
        (self.filter,) = model.filters(y, regressors)
        self.starting = Starts(self.filter)

    def at(self, theta: np.ndarray) -> Evaluation:
        return UnivariateEvaluation(self, theta)

    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        for start in self.starting:
            yield np.array([*start, *self.model.density.start])

    def may_have_other_peaks(self, peak: Evaluation) -> bool:
        """They come with lags that can replace each other, short samples, outliers, faint ARCH, bounds."""
        equation = self.model.margin.equation
        if len(equation.arch) > 1 or len(equation.garch) > 1 or (equation.ar and equation.ma):
            return True
        if self.y.size < _SHORT_SAMPLE or peak.kurtosis > self.model.density.tolerated_kurtosis:
            return True
        faint = bool(equation.arch) and self.starting.arch_gain < _CLEAR_GAIN
        return faint or super().may_have_other_peaks(peak)


class UnivariateEvaluation(Evaluation):
    def __init__(self, likelihood: UnivariateLikelihood, theta: np.ndarray) -> None:
        self.model, self.theta = likelihood.model, theta
        values, self.size = theta.tolist(), self.model.margin.size
        self.shape = values[self.size :]
        self.path = Path(likelihood.filter, values[: self.size], self.shape)
        self.value = -math.inf
        if math.isfinite(self.path.log_variance):
            log_density = self.model.density.log_density(self.path.z, self.shape)
            value = float(log_density.sum()) - self.path.log_variance / 2
            self.value = value if math.isfinite(value) else -math.inf

    @cached_property
    def _parts(self) -> tuple[Derivatives, Sensitivities]:
        density = self.model.density.derivatives(self.path.z, self.shape)
        by_shape = self.model.spec.presample == "unconditional"
        return density, self.path.differentiate(density.slope, density.bend, by_shape=by_shape)

    @cached_property
    def gradient(self) -> np.ndarray:
        density, by = self._parts
        gradient = np.zeros(len(self.theta))
        gradient[: len(by.gradient)] = by.gradient
        if self.shape:
            gradient[self.size :] += density.scores.sum(axis=1)
        return gradient

    @cached_property
    def hessian(self) -> np.ndarray:
        density, by = self._parts
        if not self.shape:
            return by.hessian
        own, shape = slice(len(by.hessian)), self.model.shape
        hessian = np.zeros((len(self.theta),) * 2)
        hessian[shape, own] = density.cross @ by.z
        hessian += hessian.T
        hessian[own, own] += by.hessian
        hessian[shape, shape] += density.curvature
        return hessian

    def scores(self) -> np.ndarray:
        density, by = self._parts
        scores = np.zeros((len(by.z), len(self.theta)))
        scores[:, : by.z.shape[1]] = density.slope[:, None] * by.z - 0.5 * by.log_variance
        scores[:, self.size :] += density.scores.T
        return scores

    @property
    def kurtosis(self) -> float:
        return _kurtosis(self.path.z)

    def kinks(self) -> list[Kinks]:
        margin = self.model.margin
        if not (margin.mean.stop and (margin.kinked or self.model.density.kinked)):
            return []
        jacobian = self.path.residual_jacobian(self._parts[1])
        return [Kinks(self.path.z * self.path.sd, jacobian, np.arange(jacobian.shape[1]))]

    def erratic(self) -> list[int]:
        margin = self.model.margin
        return list(range(margin.mean.stop)) if self.model.density.kinked else margin.cusped(self.path.theta)


class FusedLikelihood(UnivariateLikelihood):
    """Gaussian GARCH(1,1), by the kernel that finds the value and both derivatives in one pass."""

    @cached_property
    def _mean_and_variance(self) -> tuple[float, float]:
        mean, residuals = self.filter.least_squares
        return float(mean.sum()), float(residuals @ residuals) / len(residuals)

    def at(self, theta: np.ndarray) -> Evaluation:
        if self.model.spec.presample == "backcast":
            presample = self.filter.backcast, 0.0, 0.0
        else:  # h₀ = mean((y − μ)²), and its derivatives by μ
            mean, variance = self._mean_and_variance
            gap = float(theta[0]) - mean if len(theta) == 4 else 0.0
            presample = variance + gap * gap, 2 * gap, 2.0
        return FusedEvaluation(self, theta, presample)


class FusedEvaluation(Evaluation):
    def __init__(
        self, likelihood: FusedLikelihood, theta: np.ndarray, presample: tuple[float, float, float]
    ) -> None:
        self.likelihood, self.theta, self.presample = likelihood, theta, presample
        self.value, *self._derivatives = garch11.evaluate(likelihood.filter.y, theta, *presample)

    @property
    def gradient(self) -> np.ndarray:
        return self._derivatives[0]

    @property
    def hessian(self) -> np.ndarray:
        return self._derivatives[1]

    def scores(self) -> np.ndarray:
        return UnivariateEvaluation(self.likelihood, self.theta).scores()

    @cached_property
    def kurtosis(self) -> float:
        return _kurtosis(garch11.standardise(self.likelihood.filter.y, self.theta, self.presample[0]))


def _kurtosis(z: np.ndarray) -> float:
    squares = z - z.sum() / len(z)
    squares *= squares
    return len(z) * float(squares.dot(squares)) / float(squares.sum()) ** 2
