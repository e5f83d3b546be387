"""Dynamic conditional correlation (Engle 2002).

    H_t = D_t R_t D_t,    R_t = Q_t scaled to a unit diagonal
    Q_t = (1 − λ₁ − λ₂) R + λ₁ z_{t−1} z_{t−1}′ + λ₂ Q_{t−1}

R is estimated, and it is also the presample value of Q and of z z′. The recursion itself is in dynamics.py.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from garchcli.errors import DataError
from garchcli.models.model import Explorer, Likelihood, PathSampler, Solver, State
from garchcli.models.multivariate.correlation import dynamics
from garchcli.models.multivariate.correlation.base import CorrelationModel, MarginDerivatives
from garchcli.models.multivariate.correlation.ccc import Ccc
from garchcli.models.multivariate.correlation.curvature import Curvature
from garchcli.models.multivariate.correlation.dynamics import (
    LAMBDA2_AT,
    Dynamics,
    packed,
    unpacking_index,
)
from garchcli.models.multivariate.correlation.likelihood import CorrelationEvaluation, CorrelationLikelihood
from garchcli.models.multivariate.correlation.second_step import (
    MEAN_REVERSION,
    RELATIVE_STEP,
    SMALLEST_STEP_SCALE,
    SecondStep,
    ridge_starts,
)
from garchcli.models.multivariate.linear_algebra import (
    cholesky_or_none,
    is_positive_definite,
    time_blocks,
    unit_diagonal,
)
from garchcli.models.objective import Evaluation, forward_differences, symmetrised
from garchcli.models.parameters import Legend, Parameter, Restriction, Role
from garchcli.models.specification import Regressors, Specification
from garchcli.models.symbols import Symbol

ADJUSTMENT = [
    Parameter("Adjustment", "lambda1", Role.DEPENDENCE, lower=0.0, symbol=Symbol(r"\lambda_1")),
    # Its neutral value can be any, as λ₁ is then 0.
    Parameter("Adjustment", "lambda2", Role.DEPENDENCE, lower=0.0, neutral=0.5, symbol=Symbol(r"\lambda_2")),
]
_SMALLEST_EFFECT_ON_Z = 1e-12  # keeps the step finite for a parameter that does not move z
_MOST_SERIES_WITHOUT_THREADS = 6  # for so few, threads cost more than they save

# The narrow maximum near λ₁ + λ₂ = 1 is looked for at these λ₁, with 1 − λ₁ − λ₂ at this share of λ₁.
_DRIFTING_LAMBDA1 = (0.002, 0.004, 0.008, 0.016)
_DRIFTING_REVERSION = 0.04
_RECOVERABLE_LOSS = 3.0  # in log likelihood: what such a start may gain once all the parameters adapt

CORRELATIONS_FROM_Q = (
    "H_t = D_t R_t D_t",
    r"R_t = (\text{diag } Q_t)^{-1/2} Q_t (\text{diag } Q_t)^{-1/2}",
)


def indefinite_correlations() -> DataError:
    return DataError(
        "a simulated correlation matrix is not positive definite",
        "Check that no lambda is negative, and that their sum is below 1.",
    )


class Dcc(CorrelationModel):
    title = "Dynamic conditional correlation MGARCH model"
    definition = (
        "Each series has its own variance model, and the correlations follow the recent standardised shocks "
        "(Engle 2002)."
    )
    formulas: tuple[str, ...] = (
        *CORRELATIONS_FROM_Q,
        r"Q_t = (1 - \lambda_1 - \lambda_2) R + \lambda_1 z_{t-1} z_{t-1}' + \lambda_2 Q_{t-1}",
    )
    legend: Legend = (
        ("D_t", "the diagonal matrix of the conditional standard deviations"),
        ("R_t", "the conditional correlation matrix"),
        ("R", "the correlation matrix to which it reverts"),
    )
    usage = (
        "Write each EQUATION as for garch ccc. With --type asymmetric, joint negative shocks raise the "
        "correlations more than joint positive ones. --type corrected is Aielli's cDCC. For more than about "
        "ten series, --method twostep is much faster."
    )
    examples: tuple[str, ...] = (
        "garch dcc examples/ecb_returns.dta usd gbp --dist t",
        "garch dcc examples/ecb_returns.dta --type asymmetric --model gjr",
        "garch dcc examples/ecb_prices.csv --returns log --method twostep",
    )
    most_series = 50
    has_matrix_state = True
    takes_stata_presample = False  # only the subclass in stata_start.py does
    types: tuple[str, ...] = ("standard", "asymmetric", "corrected")
    unnamed_type = "standard"

    # A variant of DCC replaces these, and `period_inputs`.
    lambdas: Sequence[Parameter] = ADJUSTMENT
    recursion: type[Dynamics] = Dynamics
    step: type[SecondStep] = SecondStep

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self.adjustment = self.add(self.lambdas)
        self.add(self.distribution.parameters)

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        return DccLikelihood(self, y, regressors)

    def restrictions(self, *, stationary: bool, unbounded: bool) -> list[Restriction]:
        margin_restrictions = super().restrictions(stationary=stationary, unbounded=unbounded)
        return [*margin_restrictions, MEAN_REVERSION.shifted(self.adjustment.start)]

    @cached_property
    def with_constant_correlations(self) -> Ccc:
        return Ccc(replace(self.spec, kind="ccc", type=None))

    def special_cases(self) -> list[Specification]:
        return [replace(self.spec, kind="ccc", type=None)]

    def flat_likelihood_advice(self, theta: np.ndarray) -> str:
        """Return advice for the user, for a likelihood that is flat in some parameter at `theta`."""
        shock_weights = np.delete(theta[self.adjustment], LAMBDA2_AT)
        if shock_weights.any():
            return super().flat_likelihood_advice(theta)
        return "Use `garch ccc`, since lambda1 is 0 and so the correlations are constant."

    def second_step(self, z: np.ndarray, target: np.ndarray, *, composite: bool | None = None) -> SecondStep:
        return self.step(self.distribution, z, target, composite=composite)

    # Running over data.

    def dynamics(self, theta: np.ndarray, z: np.ndarray, state: np.ndarray | None = None) -> Dynamics:
        """Return the recursion of the correlations over z, from a saved `state` or from the presample."""
        parameters = theta[self.adjustment.start :].tolist()
        return self.recursion(z, self.correlation_matrix(theta), parameters, self.distribution, state)

    def log_density(self, theta: np.ndarray, z: np.ndarray) -> float:
        return self.dynamics(theta, z).value

    def correlation_blocks(
        self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None
    ) -> Iterator[np.ndarray]:
        return map(unit_diagonal, _matrix_blocks(self.dynamics(theta, z, first)))

    def first_matrix(self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None) -> np.ndarray | None:
        return self.dynamics(theta, z, first).first_state()

    def next_matrix(self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None) -> np.ndarray:
        return self.dynamics(theta, z, first).next_state()

    # Simulation.

    def long_run_state(self, theta: np.ndarray, regressors: Regressors) -> State:
        return State(self.long_run_margins(theta, regressors), self.correlation_matrix(theta))

    @property
    def numbers_per_step(self) -> int:
        """Roughly how many numbers one period of a simulated path needs. A path keeps only its latest Q."""
        count = len(self.series)
        return max(count**2 // 10, count)

    def future_dynamics(self, theta: np.ndarray, state: State) -> Dynamics:
        """Return the recursion that starts from this state and has no z yet, for a simulation."""
        no_periods = np.empty((len(self.series), 0))
        return self.dynamics(theta, no_periods, state.matrix)

    def path_sampler(self, theta: np.ndarray, state: State, horizon: int) -> PathSampler | None:
        from garchcli.models.multivariate.correlation.low_rank import low_rank_sampler

        return low_rank_sampler(self.future_dynamics(theta, state), self.period_inputs, horizon)

    def correlate(self, theta: np.ndarray, state: State, noise: np.ndarray) -> np.ndarray:
        """Return z_t = chol(R_t) η_t as (series, path, time), for noise η of shape (path, time, series)."""
        if state.sampler:
            return state.sampler.correlate(noise)
        recursion = self.future_dynamics(theta, state)
        z = np.moveaxis(noise, -1, 0).copy()  # it holds the noise, which is overwritten in place
        if len(z) > dynamics.MOST_SERIES_FOR_KERNEL:
            self._correlate_many_series(recursion, z)
            return z
        all_definite = recursion.kernel().draw(packed(recursion.first), z, recursion.input_codes)
        if not all_definite:
            raise indefinite_correlations()
        return z

    def _correlate_many_series(self, recursion: Dynamics, noise: np.ndarray) -> None:
        """Overwrite noise of shape (series, path, time) with correlated z, one matrix at a time by LAPACK."""
        intercept = recursion.intercept
        for path in np.moveaxis(noise, 0, -1):
            Q = recursion.first
            for shock in path:
                factor = cholesky_or_none(Q)
                if factor is None:
                    raise indefinite_correlations()
                shock[:] = factor @ shock / np.sqrt(Q.diagonal())
                (Q,) = self._next_matrices(recursion, intercept, Q[None], shock[None])

    def _next_matrices(
        self, recursion: Dynamics, intercept: np.ndarray, Q: np.ndarray, z: np.ndarray
    ) -> np.ndarray:
        """Return each path's Q_{t+1}, from its Q_t as (path, N, N) and its z_t as (path, N)."""
        inputs = self.period_inputs(z, np.einsum("pii->pi", Q))
        shock_terms = sum(
            weight * x[:, None] * x[..., None] for weight, x in zip(recursion.weights, inputs, strict=True)
        )
        return intercept + shock_terms + recursion.lambda2 * Q

    def period_inputs(self, z: np.ndarray, diagonal: np.ndarray) -> list[np.ndarray]:
        """Return the vectors whose outer products drive Q, from z_t and diag Q_t, both as (path, N)."""
        return [z]

    def mean_covariance(self, theta: np.ndarray, state: State, z: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return D_t R_t D_t averaged over the paths, as (time, N, N). z and `sd` are (N, path, time)."""
        return (state.sampler or self.future_dynamics(theta, state)).mean_covariance(z, sd)

    def portfolio_variances(
        self, theta: np.ndarray, state: State, z: np.ndarray, exposures: np.ndarray
    ) -> np.ndarray:
        """Return v_t′R_t v_t as (path, time), for the `exposures` v_t = D_t w as (N, path, time)."""
        if state.sampler:
            return state.sampler.portfolio_variances(z, exposures)
        recursion = self.future_dynamics(theta, state)
        intercept = recursion.intercept
        Q = recursion.first[None]
        variances = np.empty(z.shape[1:])
        for t, (period_z, v) in enumerate(zip(z.T, exposures.T, strict=True)):
            variances[:, t] = (v[:, None] @ unit_diagonal(Q) @ v[..., None]).ravel()
            Q = self._next_matrices(recursion, intercept, Q, period_z)
        return variances


def _matrix_blocks(recursion: Dynamics) -> Iterator[np.ndarray]:
    """Yield Q_t for each of the `time_blocks` of the sample, as (time, N, N)."""
    count, length = recursion.z.shape
    kernel = recursion.kernel()
    inputs = recursion.inputs
    first = packed(recursion.first)
    for block in time_blocks(length, count):
        # This gives the packed Q of every period of the block, and of the period after it.
        sequence = kernel.filter(first, np.ascontiguousarray(inputs[..., block]), 1)
        first = sequence[-1]
        yield sequence[:-1, unpacking_index(count)]


class DccLikelihood(CorrelationLikelihood):
    model: Dcc
    cheap_hessian = False
    _lambda_starts: Sequence[tuple[float, ...]] = ()  # set by `starts`

    def at(self, theta: np.ndarray) -> Evaluation:
        return DccEvaluation(self, theta)

    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        """Yield the estimates of the nested model, with each promising set of λ in turn."""
        theta = self.fit_nested(self.nested_model(), solve)
        z = self.standardised_residuals(theta)
        self._lambda_starts = self.promising_lambdas(theta, z)
        for lambdas in self._lambda_starts:
            theta[self.model.adjustment] = lambdas
            yield theta.copy()

    def nested_model(self) -> CorrelationModel:
        """Return the model whose estimates the search starts from."""
        return self.model.with_constant_correlations

    def promising_lambdas(self, theta: np.ndarray, z: np.ndarray) -> Sequence[tuple[float, ...]]:
        """Return starting values of the λ, given the other parameters in `theta` and their z."""
        return ridge_starts(self.lambda_likelihood(self.model.recursion, theta, z))

    def lambda_likelihood(
        self, recursion: type[Dynamics], theta: np.ndarray, z: np.ndarray
    ) -> Callable[..., float]:
        """Return the log likelihood of z as a function of the λ, with the rest of `theta` held fixed."""
        model = self.model
        target = model.correlation_matrix(theta)
        shape = theta[model.shape].tolist()

        def log_likelihood(*lambdas: float) -> float:
            return recursion(z, target, [*lambdas, *shape], model.distribution).value

        return log_likelihood

    def neighbours(self, maximum: Evaluation, explore: Explorer) -> Iterator[np.ndarray]:
        """Yield the starts at the margins' other maxima, and then any with correlations that only drift."""
        assert isinstance(maximum, DccEvaluation)
        yield from super().neighbours(maximum, explore)
        z = maximum.paths.z
        starts = [self._drifting_start(maximum.theta, z, lambda1) for lambda1 in _DRIFTING_LAMBDA1]
        values = [self.model.log_density(start, z) for start in starts]
        if max(values) > maximum.dynamics.value - _RECOVERABLE_LOSS:
            yield starts[np.argmax(values)]

    def _drifting_start(self, theta: np.ndarray, z: np.ndarray, lambda1: float) -> np.ndarray:
        """Return `theta` with this λ₁, with λ₁ + λ₂ almost 1, and with the first periods' correlations as R.

        Q then hardly reverts to R, which acts only as its presample value. So there can be a maximum whose R
        is far from the mean correlation, and which no search over the λ alone would find.
        """
        model = self.model
        lambda2 = 1 - (1 + _DRIFTING_REVERSION) * lambda1
        discounts = np.exp(math.log(lambda2) * np.arange(z.shape[1]))  # λ₂^t, which `**` is slow to find
        start = theta.copy()
        start[model.correlations] = unit_diagonal((z * discounts) @ z.T)[model.pairs]
        start[model.adjustment] = [lambda1, lambda2] + [0.0] * (len(model.lambdas) - 2)
        return start

    def may_have_other_maxima(self, maximum: Evaluation) -> bool:
        return len(self._lambda_starts) > 1 or super().may_have_other_maxima(maximum)


class DccEvaluation(CorrelationEvaluation):
    model: Dcc

    def __init__(self, likelihood: DccLikelihood, theta: np.ndarray) -> None:
        super().__init__(likelihood, theta)
        self.threads = likelihood.threads
        if math.isnan(self.paths.log_variance):
            return
        if not is_positive_definite(self.model.correlation_matrix(theta)):
            return
        self.dynamics = self.model.dynamics(theta, self.paths.z)
        # Most points need the gradient, and its pass of the kernel gives the value too.
        self._dynamics_gradient = self.dynamics.gradient
        self.value = self.dynamics.value - self.paths.log_variance / 2

    @cached_property
    def _margins(self) -> MarginDerivatives:
        return self.paths.differentiate(self._dynamics_gradient.z)

    @cached_property
    def gradient(self) -> np.ndarray:
        correlation_gradient = self._dynamics_gradient.target[self.model.pairs]
        return np.concatenate(
            [self._margins.gradient, correlation_gradient, self._dynamics_gradient.parameters]
        )

    @cached_property
    def hessian(self) -> np.ndarray:
        """The Hessian. The rows of the λ and of the shape parameters are differences of the gradient.

        So are the margins' rows, if the recursion has no second derivatives by z. The terms in the margins'
        own second derivatives are always exact, and `_gradient_change` therefore leaves them out.
        """
        model = self.model
        margins, correlations = model.margins_at, model.correlations
        has_exact_margins = self.dynamics.has_second_derivatives
        threads = self.threads if len(model.series) > _MOST_SERIES_WITHOUT_THREADS else 1
        hessian = forward_differences(
            self._gradient_change,
            self._difference_steps(),
            skipped=range(0 if has_exact_margins else correlations.start, correlations.stop),
            map_rows=partial(_map_on_threads, threads),
        )
        curvature = Curvature(self.dynamics)
        hessian[correlations, correlations] = curvature.of_correlations(model.pairs)
        if has_exact_margins:
            among_margins, with_correlations = curvature.of_margins(
                model.series_of_parameter, self._margins.z_jacobian, model.pairs
            )
            hessian[margins, margins] = among_margins
            hessian[margins, correlations] = with_correlations
            hessian[correlations, margins] = with_correlations.T
        hessian[margins, margins] += self._margins.hessian
        return symmetrised(hessian)

    def _difference_steps(self) -> np.ndarray:
        """Return a finite-difference step for each parameter. Those of the margins all move z equally far."""
        steps = RELATIVE_STEP * np.maximum(np.abs(self.theta), SMALLEST_STEP_SCALE)
        effects_on_z = np.abs(self._margins.z_jacobian).mean(axis=1)
        steps[self.model.margins_at] = RELATIVE_STEP / np.maximum(effects_on_z, _SMALLEST_EFFECT_ON_Z)
        return steps

    def _gradient_change(self, index: int, step: float) -> np.ndarray:
        """Return the change in the gradient when one parameter, not a correlation, moves by `step`.

        The margins are taken as linear: a margin's parameter only shifts its z along the Jacobian.
        The result is NaN if the step leads to impossible parameters.
        """
        model = self.model
        z_jacobian = self._margins.z_jacobian
        theta = self.theta.copy()
        z = self.paths.z.copy()
        if index < model.margins_at.stop:
            z[model.series_of_parameter[index]] += step * z_jacobian[index]
        else:
            theta[index] += step

        with np.errstate(all="ignore"):
            moved = self.dynamics.perturbed(z, theta[model.adjustment.start :].tolist())
            before = self._dynamics_gradient
            # In Python 3.11, all threads would queue for the lock of the cached property `gradient`.
            after = moved.compute_gradient()
            if moved.value == -math.inf:
                return np.full(len(theta), np.nan)
            margin_change = np.einsum("kt,kt->k", z_jacobian, (after.z - before.z)[model.series_of_parameter])
            correlation_change = (after.target - before.target)[model.pairs]
            return np.concatenate([margin_change, correlation_change, after.parameters - before.parameters])

    def approximate_hessian(self) -> np.ndarray:
        """Return a block diagonal approximation of the Hessian.

        Heavy tails spoil the outer product of the margins' scores, so the margins get the Hessian of CCC.
        The block of the correlations is exact. Only the λ and the shape parameters use the outer product.
        """
        model = self.model
        size = len(self.theta)
        hessian = np.zeros((size, size))

        scores = self.dynamics.parameter_scores()
        after_correlations = slice(model.correlations.stop, None)
        hessian[after_correlations, after_correlations] = -scores @ scores.T

        series = model.series_of_parameter
        precision = np.linalg.inv(model.correlation_matrix(self.theta))[series][:, series]
        z_jacobian = self._margins.z_jacobian
        weighted = z_jacobian * (2 * self.dynamics.psi.first_derivative)
        margin_block = self._margins.hessian + precision * (weighted @ z_jacobian.T)
        hessian[model.margins_at, model.margins_at] = margin_block

        hessian[model.correlations, model.correlations] = Curvature(self.dynamics).of_correlations(
            model.pairs
        )
        return hessian

    def scores(self) -> np.ndarray:
        z_changes = zip(self.model.series_of_parameter, self._margins.z_jacobian, strict=True)
        through_z = np.array([self.margin_score(series, dz) for series, dz in z_changes])
        margin_scores = through_z - 0.5 * self._margins.log_variance_jacobian
        return np.vstack([margin_scores, self.dependence_scores()]).T

    def margin_score(self, series: int, dz: np.ndarray) -> np.ndarray:
        return self.dynamics.margin_score(series, dz)

    def dependence_scores(self) -> np.ndarray:
        return np.vstack([self.dynamics.target_scores(self.model.pairs), self.dynamics.parameter_scores()])


def _map_on_threads(
    threads: int, function: Callable[[int], np.ndarray], indices: list[int]
) -> list[np.ndarray]:
    """Return the function's result for each index. Threads help here, as the kernel releases the GIL."""
    if threads == 1:
        return list(map(function, indices))
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, indices))
