"""CCC and DCC in two steps, from ragged data.

1. Each margin is fitted to its own history, by Gaussian quasi-likelihood.
2. R comes from the standardised residuals z by the EM algorithm. Given R, the λ and the degrees of freedom
   maximise the likelihood of the z that are observed.

The margins have their usual robust covariance matrix. The later estimates have no standard errors, since
those would have to allow for the errors of the margins and of EM.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from garchcli.errors import DataError
from garchcli.estimation.covariance import NOT_ASKED, invert_information, standard_errors
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import ScaledProblem, SearchOptions
from garchcli.estimation.ragged_refusals import check_ragged_sample
from garchcli.estimation.refusals import fewest_observations
from garchcli.estimation.search import Search
from garchcli.estimation.settings import Settings
from garchcli.estimation.twostep import (
    MOST_SERIES_FOR_COVARIANCE,
    Stage,
    composite_note,
    fit_margin,
    fit_of_stages,
    stage_marks,
)
from garchcli.models.margin.starts import Starts
from garchcli.models.model import Problem
from garchcli.models.multivariate.correlation.second_step import ridge_starts
from garchcli.models.multivariate.ragged.correlations import RaggedDynamics, em_correlations
from garchcli.models.multivariate.ragged.likelihoods import MarginLikelihood, SecondStepLikelihood
from garchcli.models.multivariate.ragged.margin import RaggedMargin
from garchcli.models.multivariate.ragged.model import RaggedModel
from garchcli.models.registry import build_model
from garchcli.notices import Notice, note
from garchcli.optimiser.region import Region
from garchcli.wording import listing

# A smaller eigenvalue of R leaves under 0.5% of some series' standard deviation unexplained by the others.
_SMALLEST_EIGENVALUE = 1e-5
_SHORT_HISTORY = 250  # observations: about one year of trading days
_DF_GRID = (3.0, 4.5, 7.0, 12.0, 25.0, 60.0)  # the best of these starts the search

_NO_STANDARD_ERRORS = note(
    "ragged_standard_errors",
    "with missing values only the margins have standard errors, because the usual formula would be too "
    "optimistic for the other parameters",
    "For those standard errors, use `--missing drop`.",
)


class _MarginFit(NamedTuple):
    stage: Stage
    influences: np.ndarray  # each period's part in the errors of the estimates, as (parameter, time)


def ragged_fit(problem: Problem, settings: Settings, search_options: SearchOptions) -> Fit:
    """Return the fit of a correlation model to data with NaN for its missing values."""
    model = build_model(problem.spec)
    assert isinstance(model, RaggedModel)
    check_ragged_sample(problem.spec, problem.y, fewest_observations(model, settings))  # for a rolling window
    fit_one = partial(_fit_margin, settings, dict(search_options.start or {}))
    margins = list(search_options.map(fit_one, model.margin_problems(problem.y, problem.regressors)))
    stages = {at.start: margin.stage for margin, (_, at) in zip(margins, model.margins, strict=True)}

    theta = np.zeros(len(model.parameters))
    theta[model.margins_at] = np.concatenate([margin.stage.theta for margin in margins])
    theta[model.shape] = model.distribution.start
    filtered = model.filter(theta, problem.y, problem.regressors, None)
    if filtered is None:
        raise DataError("the variances are too large or too small to compute", "Rescale with `--scale`.")
    z = filtered.residual / np.sqrt(filtered.variance)
    target = _correlation_matrix(z)
    theta[model.correlations] = target[model.pairs]

    notices = _short_history_notes(model, problem.y)
    if settings.vce != "none":
        notices.append(_NO_STANDARD_ERRORS)
    second_at = model.correlations.stop
    if model.has_second_step:
        composite = None if settings.second_step is None else settings.second_step == "composite"
        usual_step = model.second_step(np.nan_to_num(z), target, composite=composite)
        objective = SecondStepLikelihood(model, z, target, usual_step.blocks)
        region = Region(model.parameters[second_at:], usual_step.restrictions)
        stages[second_at] = _fit_second_step(objective, region, settings, search_options)
        theta[second_at:] = stages[second_at].theta
        if usual_step.composite:
            notices.append(composite_note(len(z)))

    marks = stage_marks(model, stages, settings)
    errors = np.full(len(theta), np.nan)
    covariance = None
    if settings.vce != "none":
        marks = dict.fromkeys(range(model.correlations.start, len(theta)), NOT_ASKED) | marks
        variances, covariance = _covariance_of_margins(margins, len(theta))
        errors, marks = standard_errors(variances, marks)
    log_densities = RaggedDynamics(z, target, model.distribution).log_densities(
        model.with_lambdas(theta[second_at:])
    )
    log_variance = np.log(filtered.variance[~np.isnan(z)]).sum()
    return fit_of_stages(
        problem,
        settings,
        stages,
        theta=theta,
        errors=errors,
        covariance=covariance,
        marks=marks,
        loglik=float(log_densities.sum() - log_variance / 2),
        notices=notices,
    )


def _short_history_notes(model: RaggedModel, y: np.ndarray) -> list[Notice]:
    counts = np.count_nonzero(~np.isnan(y), axis=1)
    names = [name for name, count in zip(model.series, counts, strict=True) if count < _SHORT_HISTORY]
    text = (
        f"the history of {listing(names, 5)} has fewer than {_SHORT_HISTORY} observations, so the estimates "
        "and standard errors of that part of the model may be inaccurate"
    )
    return [note("short_history", text)] if names else []


def _correlation_matrix(z: np.ndarray) -> np.ndarray:
    correlations = em_correlations(z)
    if correlations is None or np.linalg.eigvalsh(correlations)[0] < _SMALLEST_EIGENVALUE:
        raise DataError(
            "the correlations cannot be estimated, because some series are almost perfectly correlated or "
            "have too few periods in common",
            "Drop a series, or use a longer sample.",
        )
    return correlations


def _fit_margin(settings: Settings, system_start: dict[str, float], problem: Problem) -> _MarginFit:
    """Fit one series with gaps: first as if it had none, and then with the gaps bridged."""
    model = build_model(problem.spec)
    (y,) = problem.y
    margin = RaggedMargin(model, 0, y, problem.regressors)
    history = margin.history
    without_gaps = Problem(problem.spec, history.y[None], history.regressors)
    stage = fit_margin(settings, system_start, without_gaps)
    with np.errstate(all="ignore"):
        if margin.bridges_gaps and (np.diff(history.rows) > 1).any():
            stage, scores = _bridge_gaps(problem, ScaledProblem(without_gaps, settings), stage.theta)
        else:
            path = margin.path(stage.theta)
            # Only the path's own derivatives are wanted, and not a density's.
            zeros = np.zeros(len(history.y))
            derivatives = path.differentiate(zeros, zeros)
            scores = -path.z * derivatives.z.T - 0.5 * derivatives.log_variance.T
    influences = np.zeros((len(stage.theta), len(y)))
    influences[:, history.rows] = np.nan_to_num(stage.information.matrix) @ scores
    return _MarginFit(stage, influences)


def _bridge_gaps(problem: Problem, scaled: ScaledProblem, start: np.ndarray) -> tuple[Stage, np.ndarray]:
    """Fit a margin that bridges its gaps. Return the stage, and its scores as (parameter, time)."""
    (scale,) = scaled.scales
    objective = MarginLikelihood(RaggedMargin(scaled.model, 0, problem.y[0] / scale, problem.regressors))
    search = Search(objective, scaled.region, scaled.settings.maxiter)
    (scaled_filter,) = scaled.model.filters(scaled.likelihood.y, scaled.likelihood.regressors)
    search.try_starts([scaled.to_scaled(start), np.array(Starts(scaled_filter).typical())])
    point = search.best.point
    information = invert_information(point, scaled.region)
    information.matrix = scaled.units.convert_covariance(point.theta, information.matrix)
    scores = np.linalg.solve(scaled.units.jacobian(point.theta).T, point.scores().T)
    theta = scaled.units.convert(point.theta)
    return Stage(theta, information, search.best.converged, search.best.iterations), scores


def _fit_second_step(
    objective: SecondStepLikelihood, region: Region, settings: Settings, search_options: SearchOptions
) -> Stage:
    """Estimate any λ and the distribution's parameters."""
    search = Search(objective, region, settings.maxiter, search_options.trace)
    search.try_starts(_starts(objective))
    point = search.best.point
    return Stage(
        point.theta, invert_information(point, region), search.best.converged, search.best.iterations
    )


def _starts(objective: SecondStepLikelihood) -> list[np.ndarray]:
    """Return each promising (λ₁, λ₂), with the degrees of freedom that suit constant correlations."""
    is_dynamic = objective.model.has_dynamic_correlations
    shape = []
    if objective.model.distribution.parameters:
        no_dynamics = [0.0, 0.0] if is_dynamic else []
        shape = [max(_DF_GRID, key=partial(objective.value_at, *no_dynamics))]
    if not is_dynamic:
        return [np.array(shape)]
    lambda_starts = ridge_starts(lambda lambda1, lambda2: objective.value_at(lambda1, lambda2, *shape))
    return [np.array([*lambdas, *shape]) for lambdas in lambda_starts]


def _covariance_of_margins(margins: list[_MarginFit], size: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the variances of all `size` estimates, and their covariance matrix unless it is too large.

    Both are zero beyond the margins.
    """
    influences = np.vstack([margin.influences for margin in margins])
    padding = (0, size - len(influences))
    variances = np.pad((influences**2).sum(axis=1), padding)
    if len(margins) > MOST_SERIES_FOR_COVARIANCE:
        return variances, None
    return variances, np.pad(influences @ influences.T, padding)
