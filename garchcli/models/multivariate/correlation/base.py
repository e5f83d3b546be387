"""What the conditional correlation models share: H_t = D_t R_t D_t.

D_t is diagonal, and holds the conditional standard deviations that the margins give. R_t is the conditional
correlation matrix of the standardised residuals z_t = D_t⁻¹ e_t. The methods here are for a constant R_t = R,
and the models with moving correlations override them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from garchcli.errors import UsageError
from garchcli.models.distributions.base import SphericalDistribution
from garchcli.models.margin.margin import Filter
from garchcli.models.margin.path import Draw, Extras, MarginState, Path, Sensitivities
from garchcli.models.model import Dependence, Filtered, Model, Problem, Simulated, State
from garchcli.models.multivariate.linear_algebra import (
    is_positive_definite,
    time_blocks,
)
from garchcli.models.objective import Kinks
from garchcli.models.parameters import Parameter, Role
from garchcli.models.specification import Regressors, Specification
from garchcli.models.symbols import RHO
from garchcli.models.univariate.model import Univariate

if TYPE_CHECKING:
    from garchcli.models.multivariate.correlation.second_step import SecondStep

_RHO = RHO._replace(meaning="an element of the correlation matrix R")


class MarginDerivatives:
    """The derivatives with respect to the parameters of all margins, joined in the order of the table."""

    def __init__(self, by_margin: list[Sensitivities], places: list[slice]) -> None:
        self.by_margin = by_margin
        self.places = places
        self.gradient = np.concatenate([margin.gradient for margin in by_margin])

    @cached_property
    def hessian(self) -> np.ndarray:
        """The block diagonal matrix of the margins' Hessians."""
        size = len(self.gradient)
        hessian = np.zeros((size, size))
        for margin, at in zip(self.by_margin, self.places, strict=True):
            hessian[at, at] = margin.hessian
        return hessian

    @cached_property
    def z_jacobian(self) -> np.ndarray:
        """The derivative, with respect to each parameter, of its own series' z_t, as (parameter, time)."""
        return self._stack([margin.z for margin in self.by_margin])

    @cached_property
    def log_variance_jacobian(self) -> np.ndarray:
        """The derivative, with respect to each parameter, of its own series' ln h_t, as (parameter, time)."""
        return self._stack([margin.log_variance for margin in self.by_margin])

    def _stack(self, jacobians: list[np.ndarray]) -> np.ndarray:
        """Join Jacobians of shape (time, parameter) into one C-ordered array of shape (parameter, time)."""
        stacked = np.empty((len(self.gradient), len(jacobians[0])))
        return np.concatenate([jacobian.T for jacobian in jacobians], out=stacked)


class FirstStepDerivatives(NamedTuple):
    """Derivatives by the parameters of one series' fit in the first of two steps, as (parameter, time)."""

    z: np.ndarray
    scores: np.ndarray  # those of its log likelihood in each period


class Paths:
    """Every margin run over its data."""

    z: np.ndarray  # the standardised residuals, as (series, time)
    log_variance: float  # Σ ln h over all series and periods; NaN where the parameters are impossible

    def __init__(self, model: Model, filters: Sequence[Filter], theta: np.ndarray) -> None:
        self.filters = filters
        self.places = [at for _, at in model.margins]
        self.margin_paths = [
            margin_filter.run(theta[at].tolist(), theta[model.error_shape(series)].tolist())
            for series, (margin_filter, at) in enumerate(zip(filters, self.places, strict=True))
        ]
        self.z = np.array([path.z for path in self.margin_paths])
        self.log_variance = sum(path.log_variance for path in self.margin_paths)
        self._sensitivities: Sequence[Sensitivities | None] = [None] * len(filters)

    def differentiate(self, dl_dz: np.ndarray) -> MarginDerivatives:
        """Return the derivatives of L = f(z) − ½ Σ ln h with respect to the margins' parameters.

        `dl_dz` is ∂f/∂z, as (series, time). The Hessian leaves out the terms in ∂²f/∂z².
        """
        no_second_derivative = np.zeros(self.z.shape[1])
        sensitivities = [
            path.differentiate(first_derivative, no_second_derivative)
            for path, first_derivative in zip(self.margin_paths, dl_dz, strict=True)
        ]
        self._sensitivities = sensitivities  # `kinks` reuses their Jacobians
        return MarginDerivatives(sensitivities, self.places)

    def standard_deviations(self) -> np.ndarray:
        return np.array([path.sd for path in self.margin_paths])

    def start_states(self) -> list[MarginState]:
        return [path.start for path in self.margin_paths]

    def end_states(self) -> list[MarginState]:
        return [path.end for path in self.margin_paths]

    def extras(self) -> list[Extras]:
        return [path.extras() for path in self.margin_paths]

    def kinks(self, *, all_series: bool = False) -> list[Kinks]:
        """Return the kinks of each margin whose variance has any, or those of `all_series`."""
        return [
            path.kinks(self._sensitivities[series], self.places[series].start)
            for series, path in enumerate(self.margin_paths)
            if all_series or self.filters[series].margin.kinked
        ]


class CorrelationModel(Model):
    """A model whose table holds the margins, then the correlations above the diagonal of R, row by row.

    Several methods take `first`, the matrix of a saved `State` from which moving correlations start.
    None means that they start from the presample.
    """

    distribution: SphericalDistribution
    is_order_free = True
    has_two_steps = True
    has_correlations = True
    # Spillovers need `margin_score` and `dependence_scores` of its evaluation.
    extensions: tuple[str, ...] = ("spillover", "margin_dist")
    spillover_options = "`--spillover arch`"

    def __init__(self, spec: Specification, *, correlated: bool = True) -> None:
        """Lay out the margins and the correlations. If it is not `correlated`, R is the identity."""
        super().__init__(spec)
        if spec.margin_dist:
            self.format_version = 3  # release 1.1.0 does not know the margins' distribution
        self._add_margins(self.first_step_distribution.parameters)
        self.margins_at = slice(len(self.parameters))
        # The row and the column in R of each correlation parameter.
        self.pairs = np.triu_indices(len(self.series) if correlated else 0, 1)
        self.correlations = self.add(self._correlation_rows() if correlated else [])

    def _correlation_rows(self) -> list[Parameter]:
        """Return the table's row for each of the `pairs`, as a cell below the diagonal of R."""
        role = Role.CORRELATION
        return [
            Parameter("", f"corr({first},{second})", role, symbol=_RHO, series=(b, a))
            for (a, first), (b, second) in combinations(enumerate(self.series), 2)
        ]

    @cached_property
    def series_of_parameter(self) -> np.ndarray:
        """The index of the series that each parameter of the margins belongs to."""
        return np.repeat(np.arange(len(self.series)), [margin.size for margin, _ in self.margins])

    def correlation_matrix(self, theta: np.ndarray) -> np.ndarray:
        rows, columns = self.pairs
        matrix = np.eye(len(self.series))
        matrix[rows, columns] = matrix[columns, rows] = theta[self.correlations]
        return matrix

    def adopt(self, other: Model, theta: np.ndarray) -> np.ndarray:
        """Return this model's parameters for the process of a nested or reordered model."""
        assert isinstance(other, CorrelationModel)
        adopted = super().adopt(other, theta)
        order = np.array(self.series_positions_in(other))
        rows, columns = self.pairs
        adopted[self.correlations] = other.correlation_matrix(theta)[order[rows], order[columns]]
        return adopted

    def places_in(self, reordered: Model) -> np.ndarray:
        """Return the index of each parameter in the same model with its series in another order."""
        indices = np.arange(len(self.parameters), dtype=float)
        return self.adopt(reordered, indices).astype(int)

    def depends_on_order(self, index: int) -> bool:
        return self.parameters[index].role is Role.CORRELATION

    def check(self, theta: np.ndarray, *, unbounded: bool = False) -> None:
        super().check(theta, unbounded=unbounded)
        if not is_positive_definite(self.correlation_matrix(theta)):
            raise UsageError("the correlations must lie between -1 and 1 and form a positive definite matrix")

    # Estimation in two steps.

    @cached_property
    def _margin_specs(self) -> list[Specification]:
        return [
            replace(self.spec, kind="univariate", equations=(equation,), dist=self.first_step_dist)
            for equation in self.spec.equations
        ]

    @cached_property
    def margin_models(self) -> list[Model]:
        """The model of each series alone, with the `first_step_distribution`."""
        return [Univariate(spec) for spec in self._margin_specs]

    @cached_property
    def first_steps(self) -> list[slice]:
        """The place in theta of what the first step estimates for each series: its margin, then any shape."""
        places = zip(self.margins, self.first_step_shapes, strict=True)
        return [slice(at.start, shape_at.stop) for (_, at), shape_at in places]

    def first_step_derivatives(self, theta: np.ndarray, series: int, path: Path) -> FirstStepDerivatives:
        """Return the derivatives of one series' z and log likelihood, given its `path` at `theta`."""
        at = self.first_steps[series]
        shape = theta[self.first_step_shapes[series]].tolist()
        density = self.first_step_distribution.derivatives(path.z, shape)
        zeros = np.zeros(len(path.z))  # only the path's own derivatives are wanted, and not a density's
        by_shape = bool(shape) and self.spec.presample == "unconditional"
        of_path = path.differentiate(zeros, zeros, by_shape=by_shape)

        size, path_size = at.stop - at.start, of_path.z.shape[1]
        z_jacobian = np.zeros((size, len(zeros)))
        z_jacobian[:path_size] = of_path.z.T
        scores = density.first_derivative * z_jacobian
        scores[:path_size] -= 0.5 * of_path.log_variance.T
        scores[size - len(shape) :] += density.scores
        return FirstStepDerivatives(z_jacobian, scores)

    def margin_problems(self, y: np.ndarray, regressors: Regressors) -> list[Problem]:
        """Return the problem of fitting each series alone: by Gaussian quasi-likelihood, unless asked."""
        problems = []
        for series, spec in enumerate(self._margin_specs):
            (equation,) = spec.equations
            used = {term.name: regressors[term.name] for term in equation.regressors + equation.midas}
            problems.append(Problem(spec, y[series : series + 1], used))
        return problems

    def second_step(
        self, z: np.ndarray, target: np.ndarray, *, composite: bool | None = None
    ) -> "SecondStep":
        """Return the likelihood of the parameters after the correlations, for given z and R = `target`.

        It is `composite` or full as asked, and otherwise as suits the number of series.
        """
        from garchcli.models.multivariate.correlation.second_step import ConstantStep

        return ConstantStep(self.distribution, z, target, composite=composite)

    @property
    def has_second_step(self) -> bool:
        return self.correlations.stop < len(self.parameters)

    def log_density(self, theta: np.ndarray, z: np.ndarray) -> float:
        """Return the log density of the standardised residuals z, summed over the periods."""
        count, length = z.shape
        factor = np.linalg.cholesky(self.correlation_matrix(theta))
        q = (np.linalg.solve(factor, z) ** 2).sum(axis=0)  # z_t′R⁻¹z_t
        log_radial = self.distribution.log_radial(q, count, theta[self.shape].tolist()).sum()
        return float(log_radial - length * np.log(factor.diagonal()).sum())

    # Running over data.

    def filter(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, start: State | None
    ) -> Filtered | None:
        paths = self.run_margins(self.filters(y, regressors, start), theta)
        if math.isnan(paths.log_variance):
            return None
        sd = paths.standard_deviations()
        first = start.matrix if start else None

        def covariances() -> Iterator[np.ndarray]:
            count, length = sd.shape
            correlations = self.correlation_blocks(theta, paths.z, first)
            for block, R in zip(time_blocks(length, count), correlations, strict=True):
                yield R * sd.T[block, :, None] * sd.T[block, None, :]

        return Filtered(
            residual=paths.z * sd,
            variance=sd**2,
            start=State(paths.start_states(), self.first_matrix(theta, paths.z, first)),
            end=State(paths.end_states(), self.next_matrix(theta, paths.z, first)),
            covariances=covariances,
            extras=paths.extras(),
        )

    def run_margins(self, filters: Sequence[Filter], theta: np.ndarray) -> Paths:
        return Paths(self, filters, theta)

    def correlation_blocks(
        self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None
    ) -> Iterator[np.ndarray]:
        """Yield R_t for each of the `time_blocks` of z, as (time, N, N), or as (N, N) if it is constant."""
        count, length = z.shape
        matrix = self.correlation_matrix(theta)
        return (matrix for _ in time_blocks(length, count))

    def first_matrix(self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None) -> np.ndarray | None:
        """Return the state of the correlations before z, or None if the parameters alone determine it."""
        return None

    def next_matrix(self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None) -> np.ndarray | None:
        """Return the state of the correlations after z, or None if they are constant."""
        return None

    # Simulation.

    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        z = self.correlate(theta, state, noise)
        draws = self.draw_margins(theta, state, z, regressors)
        sd = np.array([draw.sd for draw in draws])

        def dependence(weights: np.ndarray) -> Dependence:
            mean_correlation = self.mean_covariance(theta, state, z, sd=np.ones(z.shape))
            exposures = sd * weights[:, None, None]
            return Dependence(mean_correlation, self.portfolio_variances(theta, state, z, exposures))

        first_path = z[:, 0]
        return Simulated(
            y=np.array([draw.y for draw in draws]),
            residual=sd * z,
            variance=sd**2,
            end=State([draw.end for draw in draws], self.next_matrix(theta, first_path, state.matrix)),
            mean_covariance=partial(self.mean_covariance, theta, state, z, sd),
            dependence=dependence,
        )

    def correlate(self, theta: np.ndarray, state: State, noise: np.ndarray) -> np.ndarray:
        """Return z_t = chol(R_t) η_t as (series, path, time), for noise η of shape (path, time, series)."""
        # einsum, unlike BLAS, rounds in the same way however the periods are cut into blocks.
        return np.einsum("ptj,ij->ipt", noise, np.linalg.cholesky(self.correlation_matrix(theta)))

    def draw_margins(
        self, theta: np.ndarray, state: State, z: np.ndarray, regressors: Regressors
    ) -> list[Draw]:
        """Return the simulated paths of each margin, driven by z of shape (series, path, time)."""
        futures = self.futures(theta, regressors, horizon=z.shape[2])
        return [
            future.simulate(start, margin_z)
            for future, start, margin_z in zip(futures, state.margins, z, strict=True)
        ]

    def mean_covariance(self, theta: np.ndarray, state: State, z: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return D_t R_t D_t averaged over the paths, as (time, N, N). z and `sd` are (N, path, time)."""
        path_count = z.shape[1]
        sd_by_time = np.ascontiguousarray(sd.transpose(2, 0, 1))
        return self.correlation_matrix(theta) * (sd_by_time @ sd_by_time.swapaxes(1, 2)) / path_count

    def portfolio_variances(
        self, theta: np.ndarray, state: State, z: np.ndarray, exposures: np.ndarray
    ) -> np.ndarray:
        """Return v_t′R_t v_t as (path, time), for the `exposures` v_t = D_t w as (N, path, time)."""
        correlated = np.tensordot(self.correlation_matrix(theta), exposures, 1)
        return np.einsum("ipt,ipt->pt", correlated, exposures)
