"""What the likelihoods of the correlation models share, and the search among their local maxima.

Most local maxima belong to one margin. So the search looks at each margin in turn, with the other series
held fixed (`OneMargin`), and restarts the joint optimisation from the maxima that it finds there.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from garchcli.models.distributions.base import SphericalDistribution
from garchcli.models.margin.margin import Filter
from garchcli.models.margin.neighbours import margin_neighbours
from garchcli.models.margin.path import Sensitivities
from garchcli.models.margin.starts import Starts
from garchcli.models.model import Explorer, Likelihood, Solver
from garchcli.models.multivariate.correlation.base import CorrelationModel, Paths
from garchcli.models.multivariate.linear_algebra import unit_diagonal
from garchcli.models.objective import Evaluation, Kinks, Objective
from garchcli.models.specification import Regressors
from garchcli.models.univariate.likelihood import sample_kurtosis

# A margin's other maximum may win once the other parameters adapt, if it is lower by less than this.
_RECOVERABLE_LOSS = 3.0
# In fewer periods, ARCH that is clear in a series can be weak in what the other series leave unexplained.
_LONG_SAMPLE = 1500
# In fewer periods, outliers can create local maxima.
_SAMPLE_THAT_OUTWEIGHS_OUTLIERS = 4000


class _MarginMaximum(NamedTuple):
    """Another local maximum of one margin."""

    gain: float  # in log likelihood, over the current estimates of that margin
    at: slice  # the place of the margin's parameters
    theta: np.ndarray


class CorrelationLikelihood(Likelihood):
    model: CorrelationModel

    def __init__(self, model: CorrelationModel, y: np.ndarray, regressors: Regressors) -> None:
        super().__init__(model, y, regressors)
        self.filters = [series.for_search() for series in model.filters(y, regressors)]

    def standardised_residuals(self, theta: np.ndarray) -> np.ndarray:
        """Return each margin's own z, as (series, time)."""
        return Paths(self.model, self.filters, theta).z

    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        """Yield the univariate estimates with the correlations of their z, then typical margins instead."""
        model = self.model
        theta = np.zeros(len(model.parameters))
        theta[model.margins_at] = np.concatenate(solve(model.margin_problems(self.y, self.regressors)))
        theta[model.shape] = model.distribution.start
        z = self.standardised_residuals(theta)
        theta[model.correlations] = unit_diagonal(z @ z.T)[model.pairs]
        yield theta

        # A margin that is on a bound when fitted alone may have a higher maximum in the joint model.
        typical_margins = [Starts(margin_filter).typical() for margin_filter in self.filters]
        typical = theta.copy()
        typical[model.margins_at] = np.concatenate(typical_margins)
        yield typical

    def neighbours(self, maximum: Evaluation, explore: Explorer) -> Iterator[np.ndarray]:
        """Yield the estimates with margins moved to their other local maxima.

        All moves that raise the likelihood are first made together. Then each promising one is made alone.
        """
        assert isinstance(maximum, CorrelationEvaluation)
        alternatives = sorted(self._other_margin_maxima(maximum, explore), key=lambda other: -other.gain)
        improvements = [other for other in alternatives if other.gain > 0]
        if len(improvements) > 1:
            start = maximum.theta.copy()
            for other in reversed(improvements):  # so that each margin ends at its highest maximum
                start[other.at] = other.theta
            yield start
        for other in alternatives:
            if other.gain > -_RECOVERABLE_LOSS:
                start = maximum.theta.copy()
                start[other.at] = other.theta
                yield start

    def _other_margin_maxima(
        self, maximum: "CorrelationEvaluation", explore: Explorer
    ) -> Iterator[_MarginMaximum]:
        """Yield the other local maxima of each margin, with the other series held at their estimates."""
        model, z = self.model, maximum.z
        is_correlated = len(model.pairs[0]) > 0

        @cache
        def precision() -> np.ndarray:
            return np.linalg.inv(unit_diagonal(z @ z.T)) if is_correlated else np.eye(len(z))

        for series, margin_model in enumerate(model.margin_models):
            _, at = model.margins[series]
            current = maximum.theta[at]
            objective = OneMargin(self.filters[series], series, z, precision, maximum.shape)
            near_starts = [current, *objective.near_starts(current)]
            far_starts = objective.far_starts(current)
            maxima = explore(objective, margin_model, near_starts, far_starts)
            for other in maxima[1:]:  # the first is the one that the current estimates lead to
                yield _MarginMaximum(other.value - maxima[0].value, at, other.theta)


class CorrelationEvaluation(Evaluation):
    """A point of a correlation model. A subclass sets the `value` if the parameters are possible."""

    def __init__(self, likelihood: CorrelationLikelihood, theta: np.ndarray) -> None:
        self.model = likelihood.model
        self.theta = theta
        self.value = -math.inf
        self.shape = theta[self.model.shape].tolist()
        self._filters = likelihood.filters

    @cached_property
    def paths(self) -> Paths:
        return self.model.run_margins(self._filters, self.theta)

    @property
    def z(self) -> np.ndarray:
        """The standardised residuals, as (series, time)."""
        return self.paths.z

    def margin_score(self, series: int, dz: np.ndarray) -> np.ndarray:
        """Return the derivative of each period's log likelihood along the change `dz` in one series' z."""
        raise NotImplementedError

    def dependence_scores(self) -> np.ndarray:
        """Return the scores of all the parameters that follow the margins', as (parameter, time)."""
        raise NotImplementedError

    def kinks(self) -> list[Kinks]:
        return self.paths.kinks()

    def unreliable_curvature(self) -> list[int]:
        """Return the indices of the mean's parameters, for each margin whose variance has a cusp at e = 0."""
        return [
            at.start + index
            for margin, at in self.model.margins
            for index in margin.cusped(self.theta[at].tolist())
        ]


class OneMargin(Objective):
    """The likelihood of one margin i, given the other series' z and constant correlations.

    With P = R⁻¹, q_t = z_t′P z_t = a z_it² + 2 b_t z_it + c_t, where b_t and c_t do not
    depend on the margin. So a search of this objective costs no more than that of a single series.
    `precision` is a function that returns P, since most fits never need it.
    """

    tolerance = 1e-5  # its maxima are only starting values

    def __init__(
        self,
        margin_filter: Filter,
        series: int,
        z: np.ndarray,
        precision: Callable[[], np.ndarray],
        shape: Sequence[float],
    ) -> None:
        assert isinstance(margin_filter.distribution, SphericalDistribution)
        self.filter = margin_filter
        self.y = margin_filter.y
        self.distribution = margin_filter.distribution
        self.shape = shape
        self.series = series
        self.z = z
        self.precision = precision
        self.is_smooth = not margin_filter.margin.kinked

    @cached_property
    def quadratic(self) -> tuple[float, np.ndarray, np.ndarray]:
        """The coefficients a, b_t and c_t of z_t′P z_t = a z_it² + 2 b_t z_it + c_t, for this series i."""
        other_z = self.z.copy()
        other_z[self.series] = 0.0
        precision = self.precision()
        weighted = precision @ other_z
        a = precision[self.series, self.series]
        b = weighted[self.series]
        c = (weighted * other_z).sum(axis=0)
        return a, b, c

    def near_starts(self, theta: np.ndarray) -> list[np.ndarray]:
        """Return starting values for local maxima that lie close to the one at `theta`."""
        shape = list(self.shape)
        return list(margin_neighbours(self.filter, theta, shape, lambda start: self.at(start).value))

    def far_starts(self, theta: np.ndarray) -> list[np.ndarray]:
        """Return the margin's usual starting values if it may have maxima far from `theta`, or else none."""
        starts = Starts(self.filter)
        may_have_distant_maxima = (
            len(self.y) < _LONG_SAMPLE
            or self._is_on_a_bound(theta)
            or starts.expects_other_maxima()
            or self._has_influential_outliers()
        )
        return [np.array(start) for start in starts] if may_have_distant_maxima else []

    def _is_on_a_bound(self, theta: np.ndarray) -> bool:
        return any(
            value in (parameter.lower, parameter.upper)
            for parameter, value in zip(self.filter.margin.parameters, theta.tolist(), strict=True)
        )

    def _has_influential_outliers(self) -> bool:
        if len(self.y) >= _SAMPLE_THAT_OUTWEIGHS_OUTLIERS:
            return False
        return sample_kurtosis(self.z[self.series]) > self.distribution.tolerated_kurtosis

    def at(self, theta: np.ndarray) -> Evaluation:
        return _OneMarginEvaluation(self, theta)

    def may_have_other_maxima(self, maximum: Evaluation) -> bool:
        return True

    def is_valid(self, maximum: Evaluation) -> bool:
        return self.filter.margin.is_valid(maximum.theta.tolist())


class _OneMarginEvaluation(Evaluation):
    """ℓ_t = ψ(q_t) − ½ ln h_t, where ψ is the log density and q_t = a z_t² + 2 b_t z_t + c_t."""

    def __init__(self, objective: OneMargin, theta: np.ndarray) -> None:
        self.objective = objective
        self.theta = theta
        self.value = -math.inf
        self.path = objective.filter.run(theta.tolist(), objective.shape)
        if not math.isfinite(self.path.log_variance):
            return
        a, b, c = objective.quadratic
        z = self.path.z
        self.q = (a * z + 2 * b) * z + c
        self.dq_dz = 2 * (a * z + b)
        log_radial = objective.distribution.log_radial(self.q, len(objective.z), objective.shape)
        value = float(log_radial.sum()) - self.path.log_variance / 2
        if math.isfinite(value):
            self.value = value

    @cached_property
    def _z_derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and second derivatives of each period's log density ψ(q_t) with respect to z_t."""
        objective = self.objective
        a, _, _ = objective.quadratic
        psi = objective.distribution.radial_derivatives(self.q, len(objective.z), objective.shape)
        first = psi.first_derivative * self.dq_dz
        second = psi.second_derivative * self.dq_dz**2 + 2 * a * psi.first_derivative
        return first, second

    @cached_property
    def _sensitivities(self) -> Sensitivities:
        return self.path.differentiate(*self._z_derivatives)

    @property
    def gradient(self) -> np.ndarray:
        return self._sensitivities.gradient

    @property
    def hessian(self) -> np.ndarray:
        return self._sensitivities.hessian

    def scores(self) -> np.ndarray:
        dl_dz, _ = self._z_derivatives
        jacobians = self._sensitivities
        return dl_dz[:, None] * jacobians.z - 0.5 * jacobians.log_variance

    def kinks(self) -> list[Kinks]:
        if not self.objective.filter.margin.kinked:
            return []
        return [self.path.kinks(self._sensitivities)]
