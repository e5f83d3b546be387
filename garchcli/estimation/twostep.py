"""Correlation models in two steps: each margin alone, then their dependence.

The margins are fitted by quasi-likelihood, which is Gaussian unless `margin_dist` names another distribution.
R is the correlation matrix of the margins' standardised residuals z, shrunk if that is asked for.
Given z and R, the second step's parameters (the λ and the degrees of freedom) maximise the correlation
part of the likelihood. By default, for many series they maximise the sum of that part over N − 1 pairs,
which is the composite likelihood of Pakel, Shephard, Sheppard and Engle.

To first order, the error of each estimate is a sum over time of influences ψ_t, so the covariance of the
estimates is Σ ψ_t ψ_t′. The influences on a later step include those on the earlier ones, by the chain rule.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from garchcli.errors import DataError
from garchcli.estimation.covariance import SHRUNK, InverseInformation, invert_information, standard_errors
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import SearchOptions, maximise
from garchcli.estimation.search import Search
from garchcli.estimation.settings import Settings
from garchcli.models.model import Problem
from garchcli.models.multivariate.correlation.base import CorrelationModel, Paths
from garchcli.models.multivariate.correlation.dynamics import Dynamics, comovement
from garchcli.models.multivariate.correlation.second_step import SecondStep, SecondStepEvaluation
from garchcli.models.multivariate.correlation.shrinkage import shrinkage_notices, shrunk_covariance
from garchcli.models.multivariate.linear_algebra import cholesky_or_none, unit_diagonal
from garchcli.models.parameters import Parameter
from garchcli.models.registry import build_model
from garchcli.notices import Notice, note
from garchcli.optimiser.region import Region

MOST_SERIES_FOR_COVARIANCE = 30  # the matrix has about N⁴/4 cells, so larger systems get only its diagonal


@dataclass
class Stage:
    """The result of one maximisation: of a margin, or of the second step."""

    theta: np.ndarray
    information: InverseInformation
    converged: bool
    iterations: int


def two_step_fit(problem: Problem, settings: Settings, search_options: SearchOptions) -> Fit:
    """Return the fit of a correlation model: first its margins, then R, then any further parameters."""
    model = build_model(problem.spec)
    assert isinstance(model, CorrelationModel)
    theta, stages = fit_margins(model, problem, settings, search_options)
    paths = Paths(model, model.filters(problem.y, problem.regressors), theta)
    composite = None if settings.second_step is None else settings.second_step == "composite"
    objective = model.second_step(paths.z, _correlation_matrix(paths.z, settings.shrink), composite=composite)

    second_at = model.correlations.stop
    if second_at < len(theta):
        stages[second_at], point = _fit_second_step(
            model.parameters[second_at:], objective, settings, search_options
        )
        theta[second_at:] = point.theta
        dynamics = objective.full_dynamics(point.parameters)
    else:  # constant correlations with normal errors have no further parameters
        point = None
        dynamics = objective.full_dynamics([0.0] * objective.zero_lambdas)
    if dynamics.target is objective.target:
        correlations = objective.target
    else:  # as in the corrected DCC, R depends on the λ
        correlations = _correlation_matrix(dynamics.inputs[0], settings.shrink)
    theta[model.correlations] = correlations[model.pairs]

    marks = stage_marks(model, stages, settings)
    errors = np.full(len(theta), np.nan)
    covariance = None
    if settings.vce != "none":
        inverses = [stages[at.start].information.matrix for at in model.first_steps]
        influences = _Influences(model, theta, paths, dynamics, inverses)
        if point is None:
            on_second_step = np.empty((0, problem.y.shape[1]))
        else:
            on_second_step = stages[second_at].information.matrix @ influences.corrected_scores(point)
        variances, covariance = influences.covariance(on_second_step)
        errors, marks = standard_errors(variances, marks)
    return fit_of_stages(
        problem,
        settings,
        stages,
        theta=theta,
        errors=errors,
        covariance=covariance,
        marks=marks,
        loglik=model.log_density(theta, paths.z) - paths.log_variance / 2,
        notices=_notices(problem, settings, is_composite=point is not None and bool(objective.composite)),
    )


def fit_of_stages(problem: Problem, settings: Settings, stages: dict[int, Stage], **estimates: Any) -> Fit:
    """Return the fit that sums up these stages. `estimates` are its other fields, `theta` among them."""
    return Fit(
        spec=problem.spec,
        settings=settings,
        nobs=problem.y.shape[1],
        free=len(estimates["theta"]) - sum(stage.information.equalities for stage in stages.values()),
        converged=all(stage.converged for stage in stages.values()),
        iterations=max(stage.iterations for stage in stages.values()),
        binding=[label for stage in stages.values() for label in stage.information.binding],
        **estimates,
    )


def fit_margins(
    model: CorrelationModel, problem: Problem, settings: Settings, search_options: SearchOptions
) -> tuple[np.ndarray, dict[int, Stage]]:
    """Fit each series alone. Return theta with those estimates, and the stages by their first index in it."""
    fit_one = partial(fit_margin, settings, dict(search_options.start or {}))
    margins = list(search_options.map(fit_one, model.margin_problems(problem.y, problem.regressors)))
    theta = np.zeros(len(model.parameters))
    theta[model.margins_at] = np.concatenate([margin.theta for margin in margins])
    theta[model.shape] = model.distribution.start
    return theta, {at.start: stage for stage, at in zip(margins, model.first_steps, strict=True)}


def fit_margin(settings: Settings, system_start: dict[str, float], problem: Problem) -> Stage:
    """Fit one series alone. The starting values have the system's names, such as `ARCH_usd:L1.arch`."""
    series = problem.spec.series[0].name
    start = {
        name.removeprefix(f"DIST_{series}:").replace(f"_{series}:", ":", 1): value
        for name, value in system_start.items()
        if f"{series}:" in name
    }
    with np.errstate(all="ignore"):
        maximum = maximise(problem, settings, SearchOptions(start))
        optimum = maximum.optimum
        information = invert_information(optimum.point, maximum.region)
        information.matrix = maximum.scaled.units.convert_covariance(optimum.point.theta, information.matrix)
        return Stage(maximum.theta, information, optimum.converged, optimum.iterations)


def _correlation_matrix(z: np.ndarray, shrink: bool) -> np.ndarray:
    """Return the correlation matrix of the rows of z, shrunk if asked. Raise an error if it is singular."""
    covariance = shrunk_covariance(z) if shrink else z @ z.T
    correlations = None if covariance is None else unit_diagonal(covariance)
    if correlations is None or cholesky_or_none(correlations) is None:
        raise DataError(
            "the standardised residuals are perfectly correlated", "Drop a series, or use a longer sample."
        )
    return correlations


def _fit_second_step(
    parameters: Sequence[Parameter], objective: SecondStep, settings: Settings, search_options: SearchOptions
) -> tuple[Stage, SecondStepEvaluation]:
    """Estimate the λ and the distribution's parameters. Return the stage, and the objective at its end."""

    def maxima_of(simpler: SecondStep) -> list[np.ndarray]:
        """Return the maxima of a second step with fewer λ, the best first. They serve as starts."""
        free_lambdas = parameters[simpler.zero_lambdas : simpler.dynamics.lambdas]
        region = Region([*free_lambdas, *simpler.distribution.parameters], simpler.restrictions)
        search = Search(simpler, region, settings.maxiter)
        search.try_starts(simpler.starts(maxima_of))
        return [search.best.point.theta, *(rival.theta for rival in search.rivals)]

    region = Region(parameters, objective.restrictions)
    search = Search(objective, region, settings.maxiter, search_options.trace)
    search.try_starts(objective.starts(maxima_of))
    point = search.best.point
    assert isinstance(point, SecondStepEvaluation)
    information = invert_information(point, region)
    return Stage(point.theta, information, search.best.converged, search.best.iterations), point


def stage_marks(model: CorrelationModel, stages: dict[int, Stage], settings: Settings) -> dict[int, str]:
    """Return why parameters have no standard error, by their index in the whole model.

    `stages` is keyed by the index of each stage's first parameter.
    """
    marks = {
        first + index: mark
        for first, stage in stages.items()
        for index, mark in stage.information.marks.items()
    }
    if settings.shrink:  # the correlations are biased by design, so an interval about them would mislead
        marks |= dict.fromkeys(range(model.correlations.start, model.correlations.stop), SHRUNK)
    return marks


def _notices(problem: Problem, settings: Settings, *, is_composite: bool) -> list[Notice]:
    """Return a note if the likelihood is composite, and a warning if shrinkage is unreliable."""
    series_count, nobs = problem.y.shape
    notices = []
    if is_composite:
        notices.append(composite_note(series_count))
    if settings.shrink:
        notices += shrinkage_notices(series_count, nobs)
    return notices


def composite_note(series_count: int) -> Notice:
    text = (
        f"the second step maximises a composite likelihood of {series_count - 1} pairs of series, "
        "so the log likelihood can be far below its maximum"
    )
    remedy = "To compare models by their log likelihood, AIC or BIC, use `--second-step full`."
    return note("composite_likelihood", text, remedy)


class _Influences:
    """Each period's part in the errors of two-step estimates, as arrays of (parameter, time).

    `dynamics` is the correlation recursion at the estimates. R is the sample correlation of its first
    input, which is z or a rescaled z. `inverses` holds the inverse of minus each margin's Hessian.
    """

    def __init__(
        self,
        model: CorrelationModel,
        theta: np.ndarray,
        paths: Paths,
        dynamics: Dynamics,
        inverses: list[np.ndarray],
    ) -> None:
        self.model = model
        self.dynamics = dynamics
        nobs = paths.z.shape[1]
        self.d_z = []  # for each series, the derivatives of its z by its margin's parameters
        self.on_margins = np.empty((model.margins_at.stop, nobs))
        for series, (path, inverse) in enumerate(zip(paths.margin_paths, inverses, strict=True)):
            derivatives = model.first_step_derivatives(theta, series, path)
            self.d_z.append(derivatives.z)
            self.on_margins[model.first_steps[series]] = np.nan_to_num(inverse) @ derivatives.scores
        self.d_input = [dynamics.input_change(series, d_z) for series, d_z in enumerate(self.d_z)]
        self.input_norms = np.linalg.norm(dynamics.inputs[0], axis=1)
        self.unit_inputs = dynamics.inputs[0] / self.input_norms[:, None]
        self.correlations = self.unit_inputs @ self.unit_inputs.T

    def on_correlation(self, a: int, b: int) -> tuple[np.ndarray, np.ndarray | float]:
        """Return each period's influence on the correlation of the series a and b, at given λ.

        It has a direct part, and a part through the errors of the two margins' estimates. The second value
        is the influence of any other sample moment in the intercept, as the change in R that would offset it.
        """
        u = self.unit_inputs
        rho = self.correlations[a, b]
        influence, of_other_moments = self.dynamics.target_influence(a, b, comovement(u[a], u[b], rho))
        for series, other in (a, b), (b, a):
            at = self.model.first_steps[series]
            rho_by_margin = self.d_input[series] @ (u[other] - rho * u[series]) / self.input_norms[series]
            influence += rho_by_margin @ self.on_margins[at]
        return influence, of_other_moments

    def correlation_variances(self) -> np.ndarray:
        """Return the variance of every estimated correlation, without forming each pair's influences.

        For inputs u of unit length it is Σ_t (u_a u_b − ρ (u_a² + u_b²)/2)², here multiplied out, times a
        factor for the dynamics. The margins' part is left out: its expectation is zero at a constant R.
        """
        u, rho = self.unit_inputs, self.correlations
        squares = u**2
        a2_b2 = squares @ squares.T
        a3_b = (squares * u) @ u.T
        a4 = a2_b2.diagonal()
        direct = a2_b2 - rho * (a3_b + a3_b.T) + rho**2 * (a4 + a4[:, None] + 2 * a2_b2) / 4
        return self.dynamics.long_run_multiplier(rho[self.model.pairs]) ** 2 * direct[self.model.pairs]

    def corrected_scores(self, point: SecondStepEvaluation) -> np.ndarray:
        """Return the second step's scores, plus what the errors of the margins and of R do to them."""
        scores, by_z, by_target = point.cross_derivatives()
        for series, at in enumerate(self.model.first_steps):
            scores += by_z[:, series] @ self.d_z[series].T @ self.on_margins[at]
        pairs_in_likelihood = np.triu(by_target.any(axis=0), 1)
        for a, b in np.argwhere(pairs_in_likelihood):
            influence, of_other_moments = self.on_correlation(a, b)
            scores += np.outer(by_target[:, a, b], influence - of_other_moments)
        return scores

    def covariance(self, on_second_step: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the variances of all the estimates, and their covariance matrix unless it is too large.

        `on_second_step` holds the influences on the λ and the distribution's parameters.
        """
        if len(self.correlations) > MOST_SERIES_FOR_COVARIANCE:
            of_margins = np.einsum("kt,kt->k", self.on_margins, self.on_margins)
            of_second_step = (on_second_step**2).sum(axis=1)
            return np.concatenate([of_margins, self.correlation_variances(), of_second_step]), None
        pairs = np.transpose(self.model.pairs).tolist()
        on_correlations = np.array([self.on_correlation(a, b)[0] for a, b in pairs])
        by_lambdas = self.dynamics.target_jacobian()
        if by_lambdas is not None:  # R depends on the λ, and so shares their errors
            on_correlations += by_lambdas[:, *self.model.pairs].T @ on_second_step[: len(by_lambdas)]
        influences = np.vstack([self.on_margins, on_correlations, on_second_step])
        matrix = influences @ influences.T
        return matrix.diagonal(), matrix
