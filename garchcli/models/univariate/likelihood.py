"""The log likelihood of one series, ℓ_t = ln f(z_t) − ½ ln h_t, and its derivatives.

The distribution gives the derivatives of ln f, the margin those of z and ln h, and the chain rule joins them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from garchcli.models.distributions.base import Derivatives
from garchcli.models.jet import variables
from garchcli.models.margin.fixed_point import at_fixed_point
from garchcli.models.margin.neighbours import margin_neighbours
from garchcli.models.margin.path import Sensitivities
from garchcli.models.margin.starts import Starts
from garchcli.models.model import Explorer, Likelihood, Model, Solver
from garchcli.models.objective import Evaluation, Kinks
from garchcli.models.specification import Regressors, Specification

_SHORT_MEMORY = 0.6  # a maximum with a Σβ below this often has a rival with a long memory


class UnivariateLikelihood(Likelihood):
    has_exact_hessian = False  # True in a subclass that has one even where the variance model has none

    def __init__(self, model: Model, y: np.ndarray, regressors: Regressors) -> None:
        super().__init__(model, y, regressors)
        (series,) = model.filters(y, regressors)
        self.filter = series.for_search()
        margin = self.filter.margin
        self.hints = margin.variance.hints
        self.cheap_hessian = self.has_exact_hessian or margin.variance.has_exact_hessian
        self.scoring = not self.cheap_hessian
        self.starts_from_nested = not self.hints.has_many_maxima
        self.is_smooth = self.cheap_hessian and not (margin.kinked or model.distribution.kinked)

    @cached_property
    def _margin_starts(self) -> Starts:
        return Starts(self.filter)

    def at(self, theta: np.ndarray) -> Evaluation:
        return UnivariateEvaluation(self, theta)

    def with_presample_at(self, theta: np.ndarray) -> Likelihood | None:
        held_filter = at_fixed_point(self.filter, theta.tolist(), theta[self.model.shape].tolist())
        if held_filter is None:
            return None
        likelihood = copy(self)
        likelihood.filter = held_filter
        return likelihood

    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        """Yield each of the margin's starting values, followed by the distribution's."""
        for start in self._margin_starts:
            yield np.array([*start, *self.model.distribution.start])

    def may_have_other_maxima(self, maximum: Evaluation) -> bool:
        """Return whether this maximum, the model or the data suggest that further starts are worthwhile."""
        margin = self.filter.margin
        theta = maximum.theta.tolist()
        has_short_memory = 0 < sum(theta[margin.variance.garch_at]) < _SHORT_MEMORY
        return (
            has_short_memory
            or margin.has_spikes(theta)
            or self._margin_starts.expects_other_maxima()
            or maximum.kurtosis > self.model.distribution.tolerated_kurtosis  # outliers
            or super().may_have_other_maxima(maximum)
        )

    def nested(self, *, thorough: bool) -> list[Specification]:
        """Return the models that the search must not end below.

        They are those with one term fewer. If there are none, a `thorough` search takes the special cases
        of the variance model, such as ARCH within GARCH.
        """
        if self.model.nested or not thorough:
            return self.model.nested
        return [replace(self.model.spec, equations=(equation,)) for equation in self.hints.special_cases()]

    def neighbours(self, maximum: Evaluation, explore: Explorer) -> Iterator[np.ndarray]:
        """Return starting values near the best maximum so far."""
        shape = maximum.theta[self.model.shape].tolist()
        return margin_neighbours(self.filter, maximum.theta, shape, lambda theta: self.at(theta).value)


class UnivariateEvaluation(Evaluation):
    """The log likelihood at `theta`, which holds the margin's parameters and then the distribution's."""

    def __init__(self, likelihood: UnivariateLikelihood, theta: np.ndarray) -> None:
        self.model = likelihood.model
        self.margin = likelihood.filter.margin
        self.theta = theta
        values = theta.tolist()
        self.shape = values[self.margin.size :]
        self.path = likelihood.filter.run(values, self.shape)
        self.value = -math.inf
        if math.isfinite(self.path.log_variance):
            log_density = self.model.distribution.log_density(self.path.z, self.shape)
            value = float(log_density.sum()) - self.path.log_variance / 2
            self.value = value if math.isfinite(value) else -math.inf

    @cached_property
    def _derivatives(self) -> tuple[Derivatives, Sensitivities]:
        """The derivatives of the log density by z and the shape, and those of the margin by its parameters.

        Under the presample rule `unconditional`, the margin's are by the shape too.
        """
        density = self.model.distribution.derivatives(self.path.z, self.shape)
        by_shape = self.model.spec.presample == "unconditional"
        margin = self.path.differentiate(
            density.first_derivative, density.second_derivative, by_shape=by_shape
        )
        return density, margin

    @cached_property
    def gradient(self) -> np.ndarray:
        density, margin = self._derivatives
        gradient = np.zeros(len(self.theta))
        gradient[: len(margin.gradient)] = margin.gradient
        if self.shape:
            gradient[self.model.shape] += density.scores.sum(axis=1)
        return gradient

    @cached_property
    def hessian(self) -> np.ndarray:
        _, margin = self._derivatives
        return self._with_shape_terms(margin.hessian)

    def approximate_hessian(self) -> np.ndarray:
        """Return a cheap approximation to the Hessian, as in Fisher's scoring.

        The second derivatives of z and ln h are replaced by their expectation, −¼ Σ (d ln h)(d ln h)′.
        """
        density, margin = self._derivatives
        d_z, d_log_h = margin.z, margin.log_variance
        return self._with_shape_terms(
            (d_z.T * density.second_derivative) @ d_z - 0.25 * (d_log_h.T @ d_log_h)
        )

    def _with_shape_terms(self, margin_hessian: np.ndarray) -> np.ndarray:
        """Return the whole Hessian: the margin's, plus the terms in the distribution's parameters."""
        if not self.shape:
            return margin_hessian
        density, margin = self._derivatives
        margin_at = slice(len(margin_hessian))
        shape_at = self.model.shape
        hessian = np.zeros((len(self.theta), len(self.theta)))
        hessian[shape_at, margin_at] = density.cross @ margin.z
        hessian += hessian.T
        hessian[margin_at, margin_at] += margin_hessian
        hessian[shape_at, shape_at] += density.curvature
        return hessian

    def scores(self) -> np.ndarray:
        """Return each period's gradient, as (time, parameter)."""
        density, margin = self._derivatives
        length, margin_size = margin.z.shape
        scores = np.zeros((length, len(self.theta)))
        scores[:, :margin_size] = density.first_derivative[:, None] * margin.z - 0.5 * margin.log_variance
        scores[:, self.model.shape] += density.scores.T
        return scores

    @property
    def kurtosis(self) -> float:
        return sample_kurtosis(self.path.z)

    def kinks(self) -> list[Kinks]:
        """Return the quantities at whose zeros the likelihood has corners, with their Jacobians.

        The variance and a symmetric density have their corners at e = 0, and a skewed density at its mode.
        """
        distribution = self.model.distribution
        density_has_kink_at_zero = distribution.kinked and distribution.symmetric
        kinks = []
        if self.margin.kinked or (density_has_kink_at_zero and self.margin.mean.size > 0):
            _, sensitivities = self._derivatives
            kinks.append(self.path.kinks(sensitivities))
        if distribution.kinked and not distribution.symmetric:
            kinks.append(self._kinks_at_mode())
        return kinks

    def _kinks_at_mode(self) -> Kinks:
        """Return z less the mode, where a skewed density has its corner, and the Jacobian of that."""
        _, margin = self._derivatives
        mode = self.model.distribution.mode(variables(self.shape))
        length, margin_size = margin.z.shape
        jacobian = np.zeros((length, len(self.theta)))
        jacobian[:, :margin_size] = margin.z
        jacobian[:, self.model.shape] -= mode.gradient
        return Kinks(self.path.z - mode.value, jacobian, np.arange(len(self.theta)))

    def unreliable_curvature(self) -> list[int]:
        """Return the indices of the parameters whose curvature rests on a few residuals near a kink."""
        distribution = self.model.distribution
        if not distribution.kinked:
            return self.margin.cusped(self.path.theta)
        indices = list(range(self.margin.mean.size))
        if not distribution.symmetric:
            indices.append(len(self.theta) - 1)  # the skew, which moves the kink
        return indices


def sample_kurtosis(z: np.ndarray) -> float:
    """Return T Σ d⁴ / (Σ d²)², where d is z less its mean."""
    squares = z - z.sum() / len(z)
    squares *= squares
    return len(z) * float(squares.dot(squares)) / float(squares.sum()) ** 2
