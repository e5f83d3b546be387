"""Cholesky GARCH with dynamic conditional betas: a CHAR model of Darolles, Francq and Laurent (2018).

    v_it = e_it − Σ_{j<i} β_ijt e_jt,    β_ijt = ϖ_ij + τ_ij v_i,t−1 v_j,t−1 + c_ij β_ij,t−1,    |c_ij| < 1

The factors v_it are uncorrelated, and each has a univariate variance model. So H_t = B_t⁻¹ G_t B_t⁻¹′, where
B_t is unit lower triangular with −β below its diagonal, and the diagonal matrix G_t holds the factors'
variances. Each beta starts at its long-run mean ϖ/(1 − c). The matrix of a `State` is the next period's B.

The likelihood is that of the factors. Near any θ they are v + J δ, where J is their Jacobian and δ is the
change in the parameters of the means and betas. That is a regression on −J with coefficients δ = 0, whose
derivatives every variance model gives. Only the Hessian needs one more term, for the curvature of v.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from garchcli.data import Term
from garchcli.errors import UsageError
from garchcli.kernels.betas import differentiate_factors, filter_betas
from garchcli.kernels.linear_filters import filter_scalars
from garchcli.models.jet import Scalar
from garchcli.models.model import (
    Dependence,
    Explorer,
    Filtered,
    Likelihood,
    Model,
    MovingBeta,
    Simulated,
    Solver,
    State,
    too_many_series,
)
from garchcli.models.multivariate.cholesky import Cholesky
from garchcli.models.multivariate.correlation.ccc import Ccc, CccLikelihood
from garchcli.models.objective import Evaluation, Kinks, Obstacle, symmetrised, with_step
from garchcli.models.parameters import STATIONARY_LIMIT, Formula, Parameter, Role
from garchcli.models.specification import Regressors, Specification
from garchcli.models.symbols import Symbol

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

# Starting values of (τ, c), for series of unit variance: typical of daily returns, slower, and faster.
_STARTS = ((0.01, 0.95), (0.003, 0.995), (0.02, 0.5))
# A beta that gains less log likelihood than this by moving often has other maxima, at other values of c.
_CLEAR_GAIN = 10.0
_OTHER_MEMORIES = (-0.9, 0.0, 0.8, 0.97, 0.995)  # the values of c at which those maxima are looked for
_MOST_BETAS_TRIED_ALONE = 10  # those of five series
_TRIAL_SHOCK_WEIGHT = 1e-3  # a τ at which the likelihood is still nearly quadratic
_PROMISING_LOSS = 1.0  # of log likelihood, which a start may make up once the other parameters adapt

_STEP_EFFECT = 1e-7  # how far a step of the differenced Hessian moves the factors, in root mean square
_LARGEST_STEP = 1e-7  # for a parameter that has hardly any effect; it keeps c + step below 1
_PERTURBATION = 1e-6  # of the first betas, relative to their units: well above rounding, yet still linear
# If a factor has less than this share of its series' variance, H is singular within rounding.
_LEAST_FACTOR_SHARE = 1e-12


class _BetaPaths(NamedTuple):
    """The recursion of the betas, run over data."""

    e: np.ndarray  # the shocks, as (series, time)
    weights: np.ndarray  # (ϖ, τ, c) of each pair
    betas: np.ndarray  # as (pair, time + 1); the last are those of the period after the data
    v: np.ndarray  # the factors, as (series, time)


def _long_run_beta(intercept: Scalar, memory: Scalar) -> Scalar:
    return intercept / (1 - memory)


def _column_term(column: int) -> Term:
    """Return the regressor that stands for one column of the Jacobian. No column of a file has its name."""
    return Term(f"\0column {column}")


class DynamicCholesky(Model):
    title = "Cholesky MGARCH model with dynamic betas"
    definition = (
        "Each shock is regressed on the earlier ones, with betas that change over time, and each residual "
        "factor has its own variance model (Darolles, Francq and Laurent 2018). The results depend on the "
        "order of the series."
    )
    formulas = (
        r"v_{i,t} = \varepsilon_{i,t} - \sum_{j=1}^{i-1} \tilde{\beta}_{ij,t} \varepsilon_{j,t}",
        r"\tilde{\beta}_{ij,t} = \varpi_{ij} + \tau_{ij} v_{i,t-1} v_{j,t-1}"
        r" + \kappa_{ij} \tilde{\beta}_{ij,t-1}",
        "H_t = L_t G_t L_t'",
    )
    legend = (
        ("v_{i,t}", "the factor of series i"),
        (r"\tilde{\beta}_{ij,t}", "the conditional beta of series i on series j"),
        ("G_t", "the diagonal matrix of the factors' conditional variances"),
        ("L_t", "the lower triangular matrix that turns the factors into the shocks"),
    )
    margin_shock = "v"
    remarks = Cholesky.remarks
    most_series = 10
    has_arma = False
    has_matrix_state = True
    has_definite_state = False
    format_version = 3

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        count = len(spec.equations)
        if count > cls.most_series:
            raise too_many_series("dynamic betas", count, cls.most_series, "`--betas constant`")
        if spec.presample == "backcast":
            raise UsageError(
                "`--presample backcast` does not apply: it needs least-squares residuals, and factors with "
                "dynamic betas have none",
                "Leave out `--presample`, or choose another rule.",
            )
        super().refuse(spec, joint=joint, unbounded=unbounded)

    # The parameter table.

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self._add_margins()
        self.below_diagonal = np.tril_indices(len(self.series), -1)
        self.pairs: list[list[int]] = np.transpose(self.below_diagonal).tolist()
        weights_at = self.add([row for pair in self.pairs for row in self._beta_parameters(*pair)])
        self.weight_indices = np.arange(weights_at.start, weights_at.stop).reshape(len(self.pairs), -1)
        self.add(self.distribution.parameters)
        self._lay_out_factors()

    def _pair_name(self, row: int, column: int) -> str:
        return f"({self.series[row]},{self.series[column]})"

    def _beta_parameters(self, row: int, column: int) -> list[Parameter]:
        """Return the rows of ϖ, τ and c. Documents write κ for c, which is a variance regressor's letter."""
        block = f"BETA{self._pair_name(row, column)}"
        shared = Parameter(block, "", Role.DEPENDENCE, series=(row, column))
        return [
            shared._replace(term="_cons", units=((row, 1), (column, -1)), symbol=Symbol(r"\varpi")),
            shared._replace(term="L1.shock", units=((column, -2),), symbol=Symbol(r"\tau")),
            shared._replace(
                term="L1.beta", lower=-STATIONARY_LIMIT, upper=STATIONARY_LIMIT, symbol=Symbol(r"\kappa")
            ),
        ]

    def _lay_out_factors(self) -> None:
        """Find the parameters that move the factors, and build the model of the factors alone.

        `moving` lists them series by series, so that factor i depends only on the first `widths[i]`. The
        `shared` parameters are the others: those of the variances and of the distribution.
        """
        rows, _ = self.below_diagonal
        self.moving: list[int] = []
        self.widths: list[int] = []
        for series, (margin, at) in enumerate(self.margins):
            self.moving += range(at.start, at.start + margin.mean.size)
            self.moving += self.weight_indices[rows == series].ravel().tolist()
            self.widths.append(len(self.moving))
        columns = [
            [self.moving.index(index) for index in indices] for indices in self.weight_indices.tolist()
        ]
        self.weight_columns = np.array(columns, dtype=np.intp)
        self.shared = np.setdiff1d(np.arange(len(self.parameters)), self.moving)
        self.factors = self._factor_model([0] * len(self.series))

    def _factor_model(self, widths: list[int]) -> Ccc:
        """Return the model of uncorrelated factors, each regressed on so many columns of its Jacobian."""
        equations = tuple(
            replace(equation, x=tuple(map(_column_term, range(width))), constant=False)
            for equation, width in zip(self.spec.equations, widths, strict=True)
        )
        return Ccc(replace(self.spec, equations=equations, betas=None), correlated=False)

    @cached_property
    def regressions(self) -> Ccc:
        """The model of the factors as regressions on their Jacobians."""
        return self._factor_model(self.widths)

    @cached_property
    def regression_indices(self) -> np.ndarray:
        """The index of our parameter that each parameter of the `regressions` stands for."""
        indices: list[int] = []
        for width, (margin, at) in zip(self.widths, self.margins, strict=True):
            indices += [*self.moving[:width], *range(at.start + margin.mean.size, at.stop)]
        return np.array([*indices, *range(self.shape.start, self.shape.stop)])

    @cached_property
    def moving_betas(self) -> list[MovingBeta]:
        return [
            MovingBeta(f"beta{self._pair_name(i, j)}", f"{self.series[i]} on {self.series[j]}", *indices)
            for (i, j), indices in zip(self.pairs, self.weight_indices.tolist(), strict=True)
        ]

    def derived(self) -> dict[str, Formula]:
        """Return the long-run mean of each beta."""
        return {
            beta.name: Formula((beta.intercept, beta.memory), _long_run_beta) for beta in self.moving_betas
        }

    def derived_parameters(self) -> list[Parameter]:
        symbol = Symbol(r"\bar{\beta}", meaning="the long-run mean of a conditional beta")
        return [
            self.parameters[beta.intercept]._replace(block="", term=beta.name, symbol=symbol)
            for beta in self.moving_betas
        ]

    def derived_by_period(self, theta: np.ndarray, filtered: Filtered) -> dict[str, np.ndarray]:
        """Return the path of each beta. The Cholesky factor of H_t is B_t⁻¹ G_t^½, which gives B_t."""
        roots = np.linalg.cholesky(np.concatenate(list(filtered.covariances())))
        B = np.linalg.inv(roots / np.diagonal(roots, axis1=1, axis2=2)[:, None, :])
        return {beta.name: -B[:, i, j] for beta, (i, j) in zip(self.moving_betas, self.pairs, strict=True)}

    # Related models, and estimation.

    def special_cases(self) -> list[Specification]:
        return [replace(self.spec, betas=None)]

    def adopt(self, other: Model, theta: np.ndarray) -> np.ndarray:
        """Return our parameters for a nested model's. Its constant betas become ϖ, with τ = c = 0."""
        adopted = super().adopt(other, theta)
        if not other.moving_betas:
            constant_betas = other.derived()
            for beta in self.moving_betas:
                adopted[beta.intercept] = constant_betas[beta.name].value(theta)
        return adopted

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        return DynamicCholeskyLikelihood(self, y, regressors)

    def flat_likelihood_advice(self, theta: np.ndarray) -> str:
        return "Try `--betas constant`."

    def unstable_betas(self, theta: np.ndarray, y: np.ndarray, regressors: Regressors) -> list[MovingBeta]:
        """Return the betas in which a small error at the start is larger at the end.

        On data, an error in β_ijt changes v_it and so passes on with the weight c − τ v_jt e_jt. So |c| < 1
        does not ensure that it dies out.
        """
        original = self.beta_paths(theta, y, regressors)
        rows, columns = self.below_diagonal
        sd = y.std(axis=1)
        errors = _PERTURBATION * sd[rows] / sd[columns]
        perturbed = self.beta_paths(theta, y, regressors, original.betas[:, 0] + errors)
        has_shrunk = np.abs(perturbed.betas[:, -1] - original.betas[:, -1]) <= errors
        return [beta for beta, is_stable in zip(self.moving_betas, has_shrunk, strict=True) if not is_stable]

    def obstacle(self, theta: np.ndarray, y: np.ndarray, regressors: Regressors) -> Obstacle | None:
        if not self.unstable_betas(theta, y, regressors):
            return None
        return Obstacle(
            "The likelihood keeps rising where the recursion of the betas is not stable, which means that "
            "an error in the first betas grows over time",
            "Use `--betas constant`, or a longer sample.",
        )

    # Properties of the process.

    def margin_loadings(self, theta: np.ndarray) -> np.ndarray:
        """Return ones where a factor enters a series. The weights themselves change over time."""
        return np.tri(len(self.series))

    def moments(self, theta: np.ndarray, lags: int) -> list["Moments"]:
        """Return the first series' moments. Of the others, only the stationarity is known."""
        from garchcli.models.variance.shared.moments import moments_of_sum

        factor_moments = super().moments(theta, lags)
        first, *later = (moments_of_sum(row, factor_moments) for row in self.margin_loadings(theta).tolist())
        # A moving beta adds to the tails, so a moment of the factors may not carry over.
        for moments in later:
            moments.variance = None
            moments.finite_variance = False if moments.finite_variance is False else None
            moments.finite_fourth_moment = False if moments.finite_fourth_moment is False else None
            moments.simulated = [name for name in moments.simulated if name != "variance"]
        return [first, *later]

    def limits_of_series(
        self, theta: np.ndarray, of_margins: np.ndarray, of_errors: np.ndarray
    ) -> np.ndarray:
        """Return the limits of each series, which moving betas lower from the second step on.

        The volatility of series i has the term β_ij × (the volatility of series j), and β_ij has the term
        τ v_i v_j. With heavy tails, all these are large in the same periods, so the reciprocals of their
        limits add up: for t errors with ν degrees of freedom, the limits are ν, ν/3, ν/5 and so on.
        """
        with np.errstate(divide="ignore"):
            of_volatility = 1 / of_margins
            of_z = np.maximum.accumulate(1 / of_errors)  # a factor's error mixes those of the series up to it
            of_factor = np.maximum(of_volatility, of_z[:, None])
            for beta, (i, j) in zip(self.moving_betas, self.pairs, strict=True):
                of_beta = of_factor[i, 1:] + of_factor[j, 1:] if theta[beta.shock] else 0.0
                of_volatility[i, 1:] = np.maximum(of_volatility[i, 1:], of_beta + of_volatility[j, 1:])
            return 1 / of_volatility

    # Running over data.

    def long_run_betas(self, theta: np.ndarray) -> np.ndarray:
        intercepts, _, memories = theta[self.weight_indices].T
        return intercepts / (1 - memories)

    def _next_betas(self, theta: np.ndarray, state: State | None) -> np.ndarray:
        """Return the betas that follow a state or, if it holds none, their long-run means."""
        if state is None or state.matrix is None:
            return self.long_run_betas(theta)
        return -state.matrix[self.below_diagonal]

    def _matrices(self, betas: np.ndarray) -> np.ndarray:
        """Return B as (..., N, N), for betas of shape (pair, ...)."""
        count = len(self.series)
        B = np.tile(np.eye(count), (*betas.shape[1:], 1, 1))
        B[..., *self.below_diagonal] = -np.moveaxis(betas, 0, -1)
        return B

    def _loadings(self, betas: np.ndarray) -> np.ndarray:
        """Return L = B⁻¹ as (N, N, ...), for betas of shape (pair, ...), by forward substitution."""
        count = len(self.series)
        L = np.zeros((count, count, *betas.shape[1:]))
        L[range(count), range(count)] = 1.0
        for beta, (i, j) in zip(betas, self.pairs, strict=True):
            L[i, : j + 1] += beta * L[j, : j + 1]
        return L

    def _regression_means(self, theta: np.ndarray, regressors: Regressors, length: int) -> np.ndarray:
        """Return the conditional means, as (series, time)."""
        return np.array(
            [
                margin.mean.design(regressors, length) @ theta[at][margin.mean.regression]
                for margin, at in self.margins
            ]
        )

    def beta_paths(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, first_betas: np.ndarray | None = None
    ) -> _BetaPaths:
        """Run the betas over the data, from `first_betas` or else from their long-run means."""
        length = y.shape[1]
        e = np.ascontiguousarray(y - self._regression_means(theta, regressors, length))
        betas = np.empty((len(self.pairs), length + 1))
        betas[:, 0] = self.long_run_betas(theta) if first_betas is None else first_betas
        paths = _BetaPaths(e, theta[self.weight_indices], betas, np.empty(e.shape))
        filter_betas(*paths)
        return paths

    def factor_jacobian(self, paths: _BetaPaths, regressors: Regressors) -> np.ndarray:
        """Return the derivatives of the factors by the `moving` parameters, as (series, time, parameter)."""
        count, length = paths.e.shape
        d_v = np.zeros((count, length, len(self.moving)))
        B = self._matrices(paths.betas[:, :-1])
        for series, (margin, _) in enumerate(self.margins):  # at fixed betas, dv = B de
            first = self.widths[series - 1] if series else 0
            design = margin.mean.design(regressors, length)
            d_v[..., first : first + margin.mean.size] = -B[:, :, series].T[..., None] * design

        pairs = np.arange(len(self.pairs))
        intercept_columns, _, memory_columns = self.weight_columns.T
        _, _, memories = paths.weights.T
        d_first_betas = np.zeros((len(pairs), len(self.moving)))
        d_first_betas[pairs, intercept_columns] = 1 / (1 - memories)
        d_first_betas[pairs, memory_columns] = paths.betas[:, 0] / (1 - memories)
        differentiate_factors(*paths, self.weight_columns, d_first_betas, d_v)
        return d_v

    def filter(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, start: State | None
    ) -> Filtered | None:
        paths = self.beta_paths(theta, y, regressors, self._next_betas(theta, start))
        if not np.isfinite(paths.betas).all():
            return None
        factors = self.factors.filter(theta[self.shared], paths.v, regressors, start)
        if factors is None:
            return None
        roots = self._loadings(paths.betas[:, :-1]) * np.sqrt(factors.variance)
        variance = (roots**2).sum(axis=1)
        if not (factors.variance > _LEAST_FACTOR_SHARE * variance).all():
            return None
        return Filtered(
            residual=paths.e,
            variance=variance,
            start=State(factors.start.margins, self._matrices(paths.betas[:, 0])),
            end=State(factors.end.margins, self._matrices(paths.betas[:, -1])),
            covariances=lambda: iter([np.einsum("ikt,jkt->tij", roots, roots)]),
        )

    # Simulation and forecasts.

    @property
    def numbers_per_step(self) -> int:
        return len(self.series) ** 2

    def _simulated_betas(self, theta: np.ndarray, state: State, v: np.ndarray) -> np.ndarray:
        """Return the betas as (pair, path, time + 1). Given the factors `v`, their recursion is linear."""
        _, path_count, length = v.shape
        betas = np.empty((len(self.pairs), path_count, length + 1))
        betas[..., 0] = self._next_betas(theta, state)[:, None]
        for beta, (i, j), weights in zip(betas, self.pairs, theta[self.weight_indices], strict=True):
            intercept, shock_weight, memory = weights
            beta[:, 1:] = intercept + shock_weight * v[i] * v[j]
            filter_scalars(beta, np.full(path_count, memory), False)
        return betas

    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        path_count, length, _ = noise.shape
        z = np.moveaxis(noise, -1, 0)
        futures = self.futures(theta, regressors, length)
        factors = [
            future.simulate(start, factor_z)
            for future, start, factor_z in zip(futures, state.margins, z, strict=True)
        ]
        factor_sd = np.array([factor.sd for factor in factors])
        betas = self._simulated_betas(theta, state, factor_sd * z)
        # The Cholesky factors of H, as (N, N, path, time).
        roots = self._loadings(betas[..., :-1]) * factor_sd
        residual = np.einsum("ikpt,kpt->ipt", roots, z)
        variance = np.einsum("ikpt,ikpt->ipt", roots, roots)

        def mean_product(matrices: np.ndarray) -> np.ndarray:
            return np.einsum("ikpt,jkpt->tij", matrices, matrices) / path_count

        def dependence(weights: np.ndarray) -> Dependence:
            correlation = mean_product(roots / np.sqrt(variance)[:, None])
            return Dependence(correlation, (np.tensordot(weights, roots, 1) ** 2).sum(axis=0))

        return Simulated(
            y=np.array([future.regression for future in futures])[:, None] + residual,
            residual=residual,
            variance=variance,
            end=State([factor.end for factor in factors], self._matrices(betas[:, 0, -1])),
            mean_covariance=lambda: mean_product(roots),
            dependence=dependence,
        )

    def expected_variances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        """Return None, since a beta and the variance that it multiplies depend on the same shocks."""
        return None


class DynamicCholeskyLikelihood(Likelihood):
    model: DynamicCholesky
    cheap_hessian = False
    scoring = True

    def at(self, theta: np.ndarray) -> Evaluation:
        return DynamicCholeskyEvaluation(self, theta)

    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        """Yield the estimates of the model with constant betas, with each typical (τ, c) for all betas."""
        (constant_spec,) = self.model.special_cases()
        constant = self.fit_nested(Cholesky(constant_spec), solve)
        for shock_weight, memory in _STARTS:
            theta = constant
            for beta in self.model.moving_betas:
                theta = beta.with_dynamics(theta, shock_weight, memory)
            yield theta
        yield constant  # its betas cannot overflow, whatever the outliers

    def neighbours(self, maximum: Evaluation, explore: Explorer) -> Iterator[np.ndarray]:
        """Yield promising starts with another c, for the betas that do not clearly move.

        With many betas, a run for each would take too long. All the moves that gain then make one start.
        """
        betas = self.model.moving_betas
        if len(betas) <= _MOST_BETAS_TRIED_ALONE:
            for beta in betas:
                yield from (point.theta for point in self._with_other_memories(maximum, beta))
            return
        best = maximum
        for beta in betas:
            candidate = next(self._with_other_memories(best, beta), best)
            if candidate.value > best.value:
                best = candidate
        if best is not maximum:
            yield best.theta

    def _with_other_memories(self, point: Evaluation, beta: MovingBeta) -> Iterator[Evaluation]:
        """Yield the promising points with another c for this beta, best first; none if it clearly moves."""
        constant = self.at(beta.with_dynamics(point.theta, 0.0, 0.0))
        if point.value - constant.value > _CLEAR_GAIN:
            return
        candidates = [self._with_best_shock_weight(constant, beta, memory) for memory in _OTHER_MEMORIES]
        for candidate in sorted(candidates, key=lambda other: -other.value):
            if candidate.value > point.value - _PROMISING_LOSS and self.is_valid(candidate):
                yield candidate

    def _with_best_shock_weight(self, constant: Evaluation, beta: MovingBeta, memory: float) -> Evaluation:
        """Return the point with this c, and with the τ that is best on a parabola through τ = 0."""
        step = _TRIAL_SHOCK_WEIGHT
        below, above = (self.at(beta.with_dynamics(constant.theta, tau, memory)) for tau in (-step, step))
        second_difference = above.value + below.value - 2 * constant.value
        if not -math.inf < second_difference < 0:
            return above
        best = -step * (above.value - below.value) / (2 * second_difference)
        return self.at(beta.with_dynamics(constant.theta, best, memory))

    def is_valid(self, maximum: Evaluation) -> bool:
        return super().is_valid(maximum) and not self._is_unstable(maximum)

    def is_hopeless(self, point: Evaluation) -> bool:
        return self._is_unstable(point) or super().is_hopeless(point)

    def _is_unstable(self, point: Evaluation) -> bool:
        return bool(self.model.unstable_betas(point.theta, self.y, self.regressors))


class DynamicCholeskyEvaluation(Evaluation):
    """The likelihood of the factors, with its derivatives from their regressions on their own Jacobians."""

    def __init__(self, likelihood: DynamicCholeskyLikelihood, theta: np.ndarray) -> None:
        self.model = model = likelihood.model
        self.likelihood = likelihood
        self.theta = theta
        self.paths = model.beta_paths(theta, likelihood.y, likelihood.regressors)
        self.value = -math.inf
        if np.isfinite(self.paths.betas).all():
            factors = CccLikelihood(model.factors, self.paths.v, likelihood.regressors)
            self.value = factors.at(theta[model.shared]).value

    @cached_property
    def _d_v(self) -> np.ndarray:
        return self.model.factor_jacobian(self.paths, self.likelihood.regressors)

    def _regressed_on(self, d_v: np.ndarray) -> Evaluation:
        """Return the likelihood of the factors v + d_v δ, at δ = 0."""
        model = self.model
        regressors = self.likelihood.regressors
        likelihood = CccLikelihood(model.regressions, self.paths.v, regressors)
        for margin_filter, jacobian, width in zip(likelihood.filters, d_v, model.widths, strict=True):
            margin_filter.design = -jacobian[:, :width]
        without_moving = self.theta.copy()
        without_moving[model.moving] = 0.0
        return likelihood.at(without_moving[model.regression_indices])

    @cached_property
    def _regressions(self) -> Evaluation:
        return self._regressed_on(self._d_v)

    @cached_property
    def _selection(self) -> np.ndarray:
        """The derivatives of the regressions' parameters (rows) with respect to ours (columns)."""
        return np.eye(len(self.theta))[self.model.regression_indices]

    @cached_property
    def gradient(self) -> np.ndarray:
        return self._regressions.gradient @ self._selection

    def scores(self) -> np.ndarray:
        return self._regressions.scores() @ self._selection

    def approximate_hessian(self) -> np.ndarray:
        return self._selection.T @ self._regressions.approximate_hessian() @ self._selection

    @cached_property
    def hessian(self) -> np.ndarray:
        """The Hessian of the regressions, plus Σ (∂ℓ/∂v) d²v."""
        moving = self.model.moving
        hessian = self._selection.T @ self._regressions.hessian @ self._selection
        curvature = np.array([self._curvature_row(column) for column in range(len(moving))])
        hessian[np.ix_(moving, moving)] += symmetrised(curvature)
        return hessian

    def _curvature_row(self, column: int) -> np.ndarray:
        """Return one row of Σ (∂ℓ/∂v) d²v: the gradient of the regressions on that row of d²v.

        d²v comes from a difference of Jacobians. The factors stay as they are, so no step crosses a kink.
        """
        model, likelihood = self.model, self.likelihood
        effect = math.sqrt(np.mean(self._d_v[..., column] ** 2))
        step = min(_STEP_EFFECT / effect, _LARGEST_STEP) if effect > 0 else _LARGEST_STEP
        moved = with_step(self.theta, model.moving[column], step)
        moved_paths = model.beta_paths(moved, likelihood.y, likelihood.regressors)
        d2_v = (model.factor_jacobian(moved_paths, likelihood.regressors) - self._d_v) / step
        return (self._regressed_on(d2_v).gradient @ self._selection)[model.moving]

    def kinks(self) -> list[Kinks]:
        indices = self.model.regression_indices
        return [kinks._replace(indices=indices[kinks.indices]) for kinks in self._regressions.kinks()]

    def unreliable_curvature(self) -> list[int]:
        return np.unique(self.model.regression_indices[self._regressions.unreliable_curvature()]).tolist()
