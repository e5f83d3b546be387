"""CCC and DCC in two steps: each margin alone by Gaussian quasi-likelihood, then their dependence.

R is the correlation matrix of the margins' z. Given both, λ₁, λ₂ and the degrees of freedom maximise
the correlation part of the likelihood or, for many series, the sum of those of N − 1 pairs (the
composite likelihood of Pakel, Shephard, Sheppard and Engle).

Each estimate's error is to first order a sum over time of influences. Those of the later steps
include the earlier steps' through their derivatives, and the covariance is their outer product.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from garchcli.errors import DataError
from garchcli.estimation.covariance import Precision, invert_information, standard_errors
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import Guidance, Maximum
from garchcli.estimation.region import Region
from garchcli.estimation.search import search
from garchcli.estimation.settings import Settings
from garchcli.models.base import Problem
from garchcli.models.multivariate.dynamics import remembered
from garchcli.models.multivariate.joint import CorrelationModel, Paths, cholesky_or_none, unit_diagonal
from garchcli.models.multivariate.second_step import SecondStep, SecondStepEvaluation
from garchcli.models.registry import build_model
from garchcli.models.whitening import log_likelihood

_MOST_FOR_FULL_LIKELIHOOD = 10
_MOST_FOR_COVARIANCE = 30


@dataclass
class _FirstStep:
    theta: np.ndarray
    influence: np.ndarray  # (parameter, time)
    precision: Precision
    converged: bool
    iterations: int


def _fit_margin(settings: Settings, start: dict[str, float], problem: Problem) -> _FirstStep:
    """`start` names the parameters as the system does."""
    series = problem.spec.series[0].name
    own = {
        name.replace(f"_{series}:", ":", 1): value for name, value in start.items() if f"{series}:" in name
    }
    with np.errstate(all="ignore"):
        maximum = Maximum(problem, settings, Guidance(own))
        precision = invert_information(maximum.point, maximum.region)
        influence = maximum.units.jacobian(maximum.point.theta) @ precision.inverse @ maximum.point.scores().T
    return _FirstStep(
        maximum.theta, influence, precision, maximum.optimum.converged, maximum.optimum.iterations
    )


def two_step(problem: Problem, settings: Settings, help: Guidance) -> Fit:
    model, y, regressors = build_model(problem.spec), problem.y, problem.regressors
    assert isinstance(model, CorrelationModel)
    start = {name: value for name, value in (help.start or {}).items() if ":" in name}
    margins = list(help.map(partial(_fit_margin, settings, start), model.margin_problems(y, regressors)))
    theta = np.zeros(len(model.parameters))
    theta[model.own], theta[model.shape] = (
        np.concatenate([margin.theta for margin in margins]),
        model.density.start,
    )
    paths = Paths(model, model.filters(y, regressors), theta)
    target = unit_diagonal(paths.z @ paths.z.T)
    if cholesky_or_none(target) is None:
        raise DataError(
            "the standardised residuals are perfectly correlated. Drop a series, or use a longer sample."
        )
    theta[model.correlations] = target[model.pairs]

    marks = {
        at.start + index: mark
        for margin, (_, at) in zip(margins, model.margins, strict=True)
        for index, mark in margin.precision.marks.items()
    }
    binding = [label for margin in margins for label in margin.precision.binding]
    converged, notes = all(margin.converged for margin in margins), []
    iterations = max(margin.iterations for margin in margins)  # of the longest single search
    rest, second = slice(model.correlations.stop, len(theta)), None
    if rest.start < rest.stop:
        composite = len(y) > _MOST_FOR_FULL_LIKELIHOOD
        likelihood = SecondStep(model, paths.z, target, composite)
        region = Region(model.parameters[rest], likelihood.restrictions)
        optimum = search(likelihood, region, likelihood.starts(), settings.maxiter, help.trace)
        assert isinstance(optimum.point, SecondStepEvaluation)
        second, precision = optimum.point, invert_information(optimum.point, region)
        theta[rest], converged = second.theta, converged and optimum.converged
        iterations = max(iterations, optimum.iterations)
        marks |= {rest.start + index: mark for index, mark in precision.marks.items()}
        binding += precision.binding
        if composite:
            notes.append(f"the second step maximises a composite (pairwise) likelihood of {len(y) - 1} pairs")

    influences = _Influences(model, paths, target, margins, second.adjustment if second else (0.0, 0.0))
    later = precision.inverse @ influences.of_scores(second) if second else np.empty((0, y.shape[1]))
    if len(y) <= _MOST_FOR_COVARIANCE:
        stacked = np.vstack(
            [influences.of_margins, *map(influences.of_correlation, *np.array(model.pairs).tolist()), later]
        )
        matrix = stacked @ stacked.T
        variances = matrix.diagonal()
    else:
        parts = (
            (influences.of_margins**2).sum(axis=1),
            influences.correlation_variances(),
            (later**2).sum(axis=1),
        )
        matrix, variances = None, np.concatenate(parts)

    filtered = model.filter(theta, y, regressors, None)
    assert filtered is not None
    loglik = log_likelihood(filtered, model.density, theta[model.shape].tolist())
    free = len(theta) - sum(margin.precision.equalities for margin in margins)
    errors = standard_errors(variances, marks)
    return Fit(
        problem.spec,
        settings,
        theta,
        errors,
        matrix,
        marks,
        loglik,
        y.shape[1],
        free,
        converged,
        iterations,
        binding,
        notes,
    )


class _Influences:
    def __init__(
        self,
        model: CorrelationModel,
        paths: Paths,
        target: np.ndarray,
        margins: list[_FirstStep],
        adjustment: tuple[float, float],
    ) -> None:
        self.model, self.target, (self.news, self.decay) = model, target, adjustment
        self.of_margins = np.nan_to_num(np.vstack([margin.influence for margin in margins]))
        self.d_z = paths.differentiate(np.zeros(paths.z.shape)).z
        self.lengths = np.linalg.norm(paths.z, axis=1)
        self.unit = paths.z / self.lengths[:, None]
        # Under DCC a surprise in z_a z_b recurs in later periods, this many times over in all.
        self.echo = (1 - self.decay) / (1 - self.news - self.decay)

    def of_correlation(self, a: int, b: int) -> np.ndarray:
        rho, first, second = self.target[a, b], self.unit[a], self.unit[b]
        direct = first * second - rho * (first**2 + second**2) / 2
        influence = self.echo * (direct - self.news * remembered(direct, self.decay))
        for series, other in (a, b), (b, a):
            at = self.model.margins[series][1]
            slope = self.d_z[at] @ (self.unit[other] - rho * self.unit[series]) / self.lengths[series]
            influence += slope @ self.of_margins[at]
        return influence

    def correlation_variances(self) -> np.ndarray:
        """For all pairs at once. The margins' part is left out: its expectation is zero at a constant R."""
        squares, rho = self.unit**2, self.target
        fourth, cubed = squares @ squares.T, (squares * self.unit) @ self.unit.T
        own = fourth.diagonal()
        direct = fourth - rho * (cubed + cubed.T) + rho**2 * (own + own[:, None] + 2 * fourth) / 4
        return self.echo**2 * direct[self.model.pairs]

    def of_scores(self, point: SecondStepEvaluation) -> np.ndarray:
        """The second step's scores, plus what the errors of the margins and of R do to them."""
        by_z, by_target = point.cross_derivatives
        by_margins = np.einsum("rkt,kt->rk", by_z[:, self.model.owners], self.d_z)
        scores = point.scores().T + by_margins @ self.of_margins
        for a, b in zip(*np.triu(by_target.any(axis=0), 1).nonzero(), strict=True):
            scores += np.outer(by_target[:, a, b], self.of_correlation(a, b))
        return scores
