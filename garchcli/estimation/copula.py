"""A copula in two steps: each margin alone by maximum likelihood, and then the copula (Joe 1997).

The copula's R is the correlation matrix of the quantile residuals w. The constant t copula takes it from
Kendall's τ, which needs no degrees of freedom. Any λ and ν then maximise the copula's likelihood.
These are the estimators of R's package rmgarch.

As in twostep.py, the covariance of the estimates is Σ ψ_t ψ_t′ for their influences ψ_t, and the influences
on a later step include those on the earlier ones.
"""

import numpy as np

from garchcli.errors import DataError
from garchcli.estimation.covariance import invert_information, standard_errors
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import SearchOptions
from garchcli.estimation.search import Search
from garchcli.estimation.settings import Settings
from garchcli.estimation.twostep import (
    MOST_SERIES_FOR_COVARIANCE,
    Stage,
    fit_margins,
    fit_of_stages,
    stage_marks,
)
from garchcli.models.model import Problem
from garchcli.models.multivariate.copula.concordance import RankCorrelations
from garchcli.models.multivariate.copula.model import Copula
from garchcli.models.multivariate.copula.second_step import CopulaEvaluation, CopulaStep
from garchcli.models.multivariate.copula.transforms import Tails
from garchcli.models.multivariate.correlation.base import Paths
from garchcli.models.multivariate.linear_algebra import is_positive_definite
from garchcli.models.objective import with_step
from garchcli.models.registry import build_model
from garchcli.notices import Notice, note
from garchcli.optimiser.region import Region

_SHAPE_STEP = 1e-6  # of a central difference in a parameter of a margin's distribution

_RANKS_NOT_USED = note(
    "ranks_not_used",
    "the correlations that Kendall's tau implies form no positive definite matrix, so the copula has the "
    "correlations of the transformed residuals instead",
)


def copula_fit(problem: Problem, settings: Settings, search_options: SearchOptions) -> Fit:
    """Return the fit of a copula: first its margins, then R, then any λ and degrees of freedom."""
    model = build_model(problem.spec)
    assert isinstance(model, Copula)
    theta, stages = fit_margins(model, problem, settings, search_options)
    paths = Paths(model, model.filters(problem.y, problem.regressors), theta)
    if not is_positive_definite(paths.z @ paths.z.T):
        raise DataError(
            "the standardised residuals are perfectly correlated", "Drop a series, or use a longer sample."
        )
    ranks, notices = _rank_correlations(model, paths.z)
    target = None if ranks is None else _correlation_matrix(model, ranks)
    objective = CopulaStep(
        model.distribution, model.tails(theta, paths.z), dynamic=model.spec.dynamic, target=target
    )

    second_at = model.correlations.stop
    if model.has_second_step:
        stages[second_at] = _fit_second_step(model, objective, settings, search_options)
        theta[second_at:] = stages[second_at].theta
    point = objective.at(theta[second_at:])
    theta[model.correlations] = point.target[model.pairs]

    marks = stage_marks(model, stages, settings)
    errors = np.full(len(theta), np.nan)
    covariance = None
    if settings.vce != "none":
        inverses = [np.nan_to_num(stage.information.matrix) for stage in stages.values()]
        influences = _Influences(model, theta, paths, point, ranks).of_all(inverses)
        errors, marks = standard_errors((influences**2).sum(axis=1), marks)
        if len(model.series) <= MOST_SERIES_FOR_COVARIANCE:
            covariance = influences @ influences.T
    return fit_of_stages(
        problem,
        settings,
        stages,
        theta=theta,
        errors=errors,
        covariance=covariance,
        marks=marks,
        loglik=_loglik_of_margins(model, theta, paths) + point.value,
        copula_loglik=point.value,
        notices=notices,
    )


def _rank_correlations(model: Copula, z: np.ndarray) -> tuple[RankCorrelations | None, list[Notice]]:
    """Return the correlations from Kendall's τ if the copula takes them, and a note if they are unusable."""
    if model.spec.dynamic or not model.distribution.parameters:
        return None, []
    ranks = RankCorrelations.of(z)
    if is_positive_definite(_correlation_matrix(model, ranks)):
        return ranks, []
    return None, [_RANKS_NOT_USED]


def _correlation_matrix(model: Copula, ranks: RankCorrelations) -> np.ndarray:
    theta = np.zeros(len(model.parameters))
    theta[model.correlations] = ranks.rho
    return model.correlation_matrix(theta)


def _fit_second_step(
    model: Copula, objective: CopulaStep, settings: Settings, search_options: SearchOptions
) -> Stage:
    """Estimate any λ and the degrees of freedom."""
    region = Region(model.parameters[model.correlations.stop :], objective.restrictions)
    search = Search(objective, region, settings.maxiter, search_options.trace)
    search.try_starts(objective.starts())
    point = search.best.point
    return Stage(
        point.theta, invert_information(point, region), search.best.converged, search.best.iterations
    )


def _loglik_of_margins(model: Copula, theta: np.ndarray, paths: Paths) -> float:
    log_density = 0.0
    for series, z in enumerate(paths.z):
        distribution, shape = model.errors(theta, series)
        log_density += float(distribution.log_density(z, shape).sum())
    return log_density - paths.log_variance / 2


class _Influences:
    """Each period's part in the errors of the estimates, as arrays of (parameter, time).

    The margins reach the copula only through the logarithms of their tail probabilities, ln p.
    """

    def __init__(
        self,
        model: Copula,
        theta: np.ndarray,
        paths: Paths,
        point: CopulaEvaluation,
        ranks: RankCorrelations | None,
    ) -> None:
        self._model = model
        self._theta = theta
        self._paths = paths
        self._point = point
        self._ranks = ranks

    def of_all(self, inverses: list[np.ndarray]) -> np.ndarray:
        """Return the influences on all the parameters, given the inverse of minus each stage's Hessian."""
        model, point = self._model, self._point
        on_margins, jacobians = [], []
        for series, path in enumerate(self._paths.margin_paths):
            derivatives = model.first_step_derivatives(self._theta, series, path)
            on_margins.append(inverses[series] @ derivatives.scores)
            jacobians.append(self._log_probability_jacobian(series, derivatives.z))
        on_correlations = self._on_correlations(on_margins, jacobians)
        if not model.has_second_step:
            return np.vstack([*on_margins, on_correlations])

        cross = point.cross_derivatives()
        scores = point.scores().T + cross.target @ on_correlations
        for series, jacobian in enumerate(jacobians):
            scores += cross.log_probability[:, series] @ jacobian.T @ on_margins[series]
        on_second_step = inverses[-1] @ scores
        on_correlations = on_correlations + np.outer(point.target_by_df, on_second_step[-1])
        return np.vstack([*on_margins, on_correlations, on_second_step])

    def _log_probability_jacobian(self, series: int, z_jacobian: np.ndarray) -> np.ndarray:
        """Return the derivatives of a series' ln p by its margin's parameters, from those of its z."""
        distribution, shape = self._model.errors(self._theta, series)
        z = self._paths.z[series]
        side, log_probability = (values[series] for values in self._point.objective.tails)
        by_z = -side * np.exp(distribution.log_density(z, shape) - log_probability)
        jacobian = by_z * z_jacobian
        for index, row in enumerate(jacobian[len(jacobian) - len(shape) :]):
            above, below = (
                Tails.of(z, distribution, with_step(np.array(shape), index, step).tolist()).log_probability
                for step in (_SHAPE_STEP, -_SHAPE_STEP)
            )
            row += (above - below) / (2 * _SHAPE_STEP)
        return jacobian

    def _on_correlations(self, on_margins: list[np.ndarray], jacobians: list[np.ndarray]) -> np.ndarray:
        """Return the influences on the correlations in R, at given degrees of freedom.

        To first order, the margins' errors do not move rank correlations (Chen and Fan 2006).
        """
        if self._ranks is not None:
            return self._ranks.influences
        residuals, dynamics = self._point.residuals, self._point.dynamics
        by_margin = [
            residuals.correlation_changes(series, residuals.by_log_probability[series] * jacobian)
            for series, jacobian in enumerate(jacobians)
        ]
        influences = []
        for a, b in np.transpose(self._model.pairs).tolist():
            direct, _ = dynamics.target_influence(a, b, residuals.comovement(a, b))
            influences.append(
                direct + by_margin[a][:, b] @ on_margins[a] + by_margin[b][:, a] @ on_margins[b]
            )
        return np.array(influences)
