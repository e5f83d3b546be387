"""The copula's log likelihood as a function of its λ and its degrees of freedom ν, for given margins.

    ℓ_t = ln g_N(w_t; R_t) − Σ_i ln g(w_it),    w_it = G⁻¹(u_it)

g_N is the normal or t density of all the series, and g that of one. R_t follows DCC's recursion in w. Its
target R is the correlation matrix of w, unless it is given. So ν acts directly, through w, and through R.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from garchcli.models.distributions.base import Derivatives, SphericalDistribution
from garchcli.models.multivariate.copula.transforms import Tails
from garchcli.models.multivariate.correlation.dynamics import Dynamics, comovement
from garchcli.models.multivariate.correlation.second_step import (
    MEAN_REVERSION,
    RELATIVE_STEP,
    SMALLEST_STEP_SCALE,
    ridge_starts,
)
from garchcli.models.objective import Evaluation, Objective, symmetrised, with_step
from garchcli.models.parameters import Restriction

# A dynamic copula adds the products of the w to Q, which has only about four digits left at this size.
_LARGEST_IF_DYNAMIC = 1e7
_LARGEST_IF_CONSTANT = 1e50  # the squares of the w need only be finite

_DF_GRID = (4.0, 8.0, 16.0, 50.0)  # the best of these starts the search
# The derivative of w by ν is itself a finite difference, so ν takes a longer step than the λ.
_RELATIVE_DF_STEP = 1e-4
_CACHED_SHAPES = 4  # a step in the λ alone then needs no new quantiles


def largest_quantile_residual(*, dynamic: bool) -> float:
    """Return the size at which quantile residuals are cut. Only a margin that fits very badly reaches it."""
    return _LARGEST_IF_DYNAMIC if dynamic else _LARGEST_IF_CONSTANT


class QuantileResiduals:
    """The quantile residuals w at given degrees of freedom, and all that depends on them alone.

    Arrays are (series, time).
    """

    def __init__(self, step: "CopulaStep", shape: tuple[float, ...]) -> None:
        self._step = step
        self._shape = shape
        self.w = step.tails.quantiles(shape, step.largest)
        self.is_cut = np.abs(self.w) == step.largest
        self.log_density = step.family.log_density(self.w, shape)
        centred = self.w - self.w.mean(axis=1, keepdims=True)
        self._norms = np.linalg.norm(centred, axis=1, keepdims=True)
        self._unit = centred / self._norms
        self.correlations = self._unit @ self._unit.T
        np.fill_diagonal(self.correlations, 1.0)

    @cached_property
    def density(self) -> Derivatives:
        """The derivatives of ln g(w), with the series joined end to end."""
        return self._step.family.derivatives(self.w.ravel(), self._shape)

    @cached_property
    def by_log_probability(self) -> np.ndarray:
        """The derivative of w by the logarithm of its tail's probability p, which is ∓p/g(w)."""
        tails = self._step.tails
        return np.where(self.is_cut, 0.0, -tails.side * np.exp(tails.log_probability - self.log_density))

    @cached_property
    def by_df(self) -> np.ndarray:
        """The derivative of w by ν. It offsets the change in ln p at a fixed w, a central difference."""
        (df,) = self._shape
        change = _RELATIVE_DF_STEP * (df - 2)
        lower = (self.w * -self._step.tails.side).ravel()
        above, below = (self._step.family.log_cdf(lower, [df + move]) for move in (change, -change))
        return -self.by_log_probability * (above - below).reshape(self.w.shape) / (2 * change)

    def correlation_changes(self, series: int, dw: np.ndarray) -> np.ndarray:
        """Return the changes in one series' correlations with all the series, along each row of `dw`."""
        unit = self._unit
        return dw @ (unit - self.correlations[series, :, None] * unit[series]).T / self._norms[series]

    @cached_property
    def correlations_by_df(self) -> np.ndarray:
        """The derivative of the correlation matrix of w by ν."""
        through_row = np.array([self.correlation_changes(series, dw) for series, dw in enumerate(self.by_df)])
        return through_row + through_row.T

    def comovement(self, a: int, b: int) -> np.ndarray:
        """Return each period's direct effect on the correlation of the series a and b."""
        return comovement(self._unit[a], self._unit[b], self.correlations[a, b])


class CopulaStep(Objective):
    """The copula's likelihood. Its theta holds λ₁ and λ₂ if it is dynamic, and then ν if it is a t copula."""

    cheap_hessian = False

    def __init__(
        self, family: SphericalDistribution, tails: Tails, *, dynamic: bool, target: np.ndarray | None = None
    ) -> None:
        self.family = family
        self.tails = tails
        self.y = tails.log_probability
        self.dynamic = dynamic
        self.target = target
        self.largest = largest_quantile_residual(dynamic=dynamic)
        self.pairs = np.triu_indices(len(self.y), 1)
        self.residuals = lru_cache(_CACHED_SHAPES)(self._residuals)

    def _residuals(self, *shape: float) -> QuantileResiduals:
        return QuantileResiduals(self, shape)

    @property
    def restrictions(self) -> list[Restriction]:
        return [MEAN_REVERSION] if self.dynamic else []

    def at(self, theta: np.ndarray) -> "CopulaEvaluation":
        return CopulaEvaluation(self, theta)

    def starts(self) -> Iterator[np.ndarray]:
        """Yield each promising (λ₁, λ₂), with the degrees of freedom that suit constant correlations."""

        def value_at(*theta: float) -> float:
            return self.at(np.array(theta)).value

        shape = []
        if self.family.parameters:
            no_dynamics = [0.0, 0.0] if self.dynamic else []
            shape = [max(_DF_GRID, key=lambda df: value_at(*no_dynamics, df))]
        lambda_starts = ridge_starts(lambda *lambdas: value_at(*lambdas, *shape)) if self.dynamic else [()]
        for lambdas in lambda_starts:
            yield np.array([*lambdas, *shape])

    def may_have_other_maxima(self, maximum: Evaluation) -> bool:
        return True  # `starts` gives only promising values, so all are tried


class CrossDerivatives(NamedTuple):
    """The derivatives of the second step's gradient by what the earlier steps estimate."""

    log_probability: np.ndarray  # (parameter, series, time), with R held fixed
    target: np.ndarray  # (parameter, pair)


class CopulaEvaluation(Evaluation):
    def __init__(self, objective: CopulaStep, theta: np.ndarray) -> None:
        self.objective = objective
        self.theta = theta
        parameters = theta.tolist() if objective.dynamic else [0.0, 0.0, *theta.tolist()]
        self.shape = parameters[Dynamics.lambdas :]
        self.residuals = residuals = objective.residuals(*self.shape)
        self.target = residuals.correlations if objective.target is None else objective.target
        self.dynamics = Dynamics(residuals.w, self.target, parameters, objective.family)
        value = self.dynamics.value - float(residuals.log_density.sum())
        self.value = value if math.isfinite(value) else -math.inf
        self._free = slice(None) if objective.dynamic else slice(Dynamics.lambdas, None)

    @cached_property
    def target_by_df(self) -> np.ndarray:
        """The derivative of each correlation in R by ν; zero if R is given, or there is no ν."""
        pairs = self.objective.pairs
        if self.objective.target is not None or not self.shape:
            return np.zeros(len(pairs[0]))
        return self.residuals.correlations_by_df[pairs]

    @cached_property
    def _by_w(self) -> np.ndarray:
        """The derivative of the log likelihood by each w, with R held fixed."""
        of_margins = self.residuals.density.first_derivative.reshape(self.residuals.w.shape)
        return self.dynamics.gradient.z - of_margins

    @cached_property
    def gradient(self) -> np.ndarray:
        of_dynamics = self.dynamics.gradient
        gradient = of_dynamics.parameters[self._free].copy()
        if self.shape:
            gradient[-1] -= self.residuals.density.scores.sum()
            gradient[-1] += (self._by_w * self.residuals.by_df).sum()
            gradient[-1] += of_dynamics.target[self.objective.pairs] @ self.target_by_df
        return gradient

    def scores(self) -> np.ndarray:
        dynamics, residuals = self.dynamics, self.residuals
        scores = dynamics.parameter_scores()[self._free]
        if self.shape:
            density = residuals.density
            of_margins = density.scores[0] + density.first_derivative * residuals.by_df.ravel()
            scores[-1] -= of_margins.reshape(residuals.w.shape).sum(axis=0)
            scores[-1] += sum(dynamics.margin_score(series, dw) for series, dw in enumerate(residuals.by_df))
            scores[-1] += self.target_by_df @ dynamics.target_scores(self.objective.pairs)
        return scores.T

    @cached_property
    def _moved_points(self) -> list[tuple["CopulaEvaluation", float]]:
        """The likelihood after a small step in each parameter, with the size of that step."""
        steps = RELATIVE_STEP * np.maximum(self.theta, SMALLEST_STEP_SCALE)
        if self.shape:
            steps[-1] = _RELATIVE_DF_STEP * (self.theta[-1] - 2)
        return [
            (self.objective.at(with_step(self.theta, index, step)), step) for index, step in enumerate(steps)
        ]

    @cached_property
    def hessian(self) -> np.ndarray:
        return symmetrised(
            np.array([(moved.gradient - self.gradient) / step for moved, step in self._moved_points])
        )

    def cross_derivatives(self) -> CrossDerivatives:
        """Return them as finite differences, along each parameter, of the derivatives by ln p and by R."""
        pairs = self.objective.pairs
        by_log_probability = self._by_w * self.residuals.by_log_probability
        by_target = self.dynamics.gradient.target[pairs]
        of_log_probability, of_target = [], []
        for moved, step in self._moved_points:
            of_log_probability.append(
                (moved._by_w * moved.residuals.by_log_probability - by_log_probability) / step
            )
            of_target.append((moved.dynamics.gradient.target[pairs] - by_target) / step)
        return CrossDerivatives(np.array(of_log_probability), np.array(of_target))
