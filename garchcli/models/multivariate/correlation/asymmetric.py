"""Asymmetric DCC (Cappiello, Engle and Sheppard 2006), where joint negative shocks raise correlations more.

    Q_t = (1 − λ₁ − λ₂) R − λ₃ N̄ + λ₁ z_{t−1} z_{t−1}′ + λ₃ n_{t−1} n_{t−1}′ + λ₂ Q_{t−1}
    n_t = min(z_t, 0),    N̄ = (1/T) Σ_t n_t n_t′

N̄ is also the presample n n′, so that Q_1 = R. A saved state holds Q, and N̄ below it.

The recursion is that of DCC with a second input, n. What is new comes from N̄, which is not a parameter but a
sample mean at the current parameters of the margins:

1. Derivatives. A change in z_t also changes N̄, and so the intercept of every period. `AsymmetricDynamics`
   adds that term. As n has a corner at z = 0, finite differences keep the sign of every z fixed.

2. The restriction. The intercept (1 − λ₁ − λ₂) R − λ₃ N̄ is positive definite if and only if

       λ₁ + λ₂ + δ λ₃ < 1,    δ = max v′N̄ v subject to v′R v = 1,

   so δ is the largest eigenvalue of R⁻¹N̄. In a second step, δ is a constant. In joint estimation it depends
   on the data, the margins and R, with dδ = v′(dN̄ − δ dR) v at the maximising v (`_InterceptSlack`).

3. Standard errors. The likelihood identifies only the intercept, so an error dN̄ moves the estimate of R by
   λ₃ dN̄/(1 − λ₁ − λ₂). `AsymmetricDynamics.target_influence` gives each period's part in that.

4. Simulation without a sample. N̄ is replaced by its expectation at the correlations R.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from garchcli.errors import UsageError
from garchcli.kernels import pairs
from garchcli.models.jet import Jet, Scalar
from garchcli.models.model import Likelihood, State
from garchcli.models.multivariate.correlation.base import CorrelationModel, Paths
from garchcli.models.multivariate.correlation.dcc import (
    ADJUSTMENT,
    CORRELATIONS_FROM_Q,
    Dcc,
    DccEvaluation,
    DccLikelihood,
)
from garchcli.models.multivariate.correlation.dynamics import (
    NEGATIVE_INPUT,
    PLAIN_INPUT,
    Dynamics,
    Gradient,
    KernelGradient,
    RowChanges,
    comovement,
    discounted_lags,
    packed,
    unpacking_index,
)
from garchcli.models.multivariate.correlation.pairwise import Pairwise
from garchcli.models.multivariate.correlation.second_step import (
    MEAN_REVERSION,
    SecondStep,
    StepSolver,
    pair_targets,
    ridge_starts,
)
from garchcli.models.multivariate.linear_algebra import cholesky_or_none
from garchcli.models.objective import Evaluation, Kinks, forward_differences, symmetrised, with_step
from garchcli.models.parameters import STATIONARY_LIMIT, Parameter, Restriction, Role
from garchcli.models.specification import Regressors, Specification
from garchcli.models.symbols import Symbol

_DEFINITE_INTERCEPT = "the intercept of Q is positive definite"
_LAMBDA3_AT = 2  # among the λ
_DIFFERENCE_STEP = 1e-6  # for the restriction's Hessian, in correlations and λ, which are all below 1
_SLOWEST_REVERSION = 1e-6  # keeps the long-run multiplier finite at the edge of the restriction


def mean_negative_products(z: np.ndarray) -> np.ndarray:
    """Return N̄, the sample mean of n_t n_t′ for n_t = min(z_t, 0). z is (N, T)."""
    n = np.minimum(z, 0.0)
    return n @ n.T / z.shape[1]


def expected_negative_products(rho: np.ndarray) -> np.ndarray:
    """Return E[min(z_a, 0) min(z_b, 0)] for standardised elliptical z with the correlation ρ."""
    return rho * _both_negative_probability(rho) + np.sqrt(1 - rho**2) / (2 * math.pi)


def _both_negative_probability(rho: np.ndarray) -> np.ndarray:
    """Return P(z_a < 0, z_b < 0) at the correlation ρ. It is also the derivative of E[n_a n_b] in ρ."""
    return 0.25 + np.arcsin(rho.clip(-1, 1)) / (2 * math.pi)


def largest_relative_eigenvalue(n_bar: np.ndarray, target: np.ndarray) -> tuple[float, np.ndarray]:
    """Return δ, the largest eigenvalue of R⁻¹N̄, and its eigenvector v with v′R v = 1.

    Both are NaN unless the `target` R is positive definite and N̄ is finite.
    """
    factor = cholesky_or_none(target)
    if factor is None or not np.isfinite(n_bar).all():
        return math.nan, np.full(len(target), math.nan)
    whitener = np.linalg.inv(factor)
    values, vectors = np.linalg.eigh(whitener @ n_bar @ whitener.T)
    return float(values[-1]), vectors[:, -1] @ whitener


def purely_asymmetric_starts(
    log_likelihood: Callable[..., float], delta: float
) -> list[tuple[float, float, float]]:
    """Return starting values (0, λ₂, λ₃), at which only negative shocks move the correlations.

    With λ₁ = 0, the restriction is δ λ₃ + λ₂ < 1. So DCC's grid search applies, with δ λ₃ in the place of λ₁.
    """
    starts = ridge_starts(lambda weight, lambda2: log_likelihood(0.0, lambda2, weight / delta))
    return [(0.0, lambda2, weight / delta) for weight, lambda2 in starts]


class AsymmetricDynamics(Dynamics):
    lambdas = 3
    input_codes = np.array([PLAIN_INPUT, NEGATIVE_INPUT])

    @property
    def lambda3(self) -> float:
        return self.adjustment[_LAMBDA3_AT]

    @cached_property
    def is_negative(self) -> np.ndarray:
        return self.z < 0

    def perturbed(self, z: np.ndarray, parameters: Sequence[float]) -> Dynamics:
        """Return the recursion at a nearby point, with the same z counted as negative.

        A finite difference then never crosses a corner of min(z, 0).
        """
        perturbed = AsymmetricDynamics(z, self.target, parameters, self.distribution)
        perturbed.is_negative = self.is_negative
        return perturbed

    @cached_property
    def inputs(self) -> np.ndarray:
        """The two inputs, z and n = min(z, 0), as (2, N, T)."""
        return np.array([self.z, self.z * self.is_negative])

    @property
    def n(self) -> np.ndarray:
        """The negative part of z, min(z, 0), as (N, T)."""
        return self.inputs[1]

    @property
    def weights(self) -> Sequence[float]:
        return self.lambda1, self.lambda3

    @cached_property
    def n_bar(self) -> np.ndarray:
        """N̄: the sample mean of n_t n_t′, unless a saved state gives it."""
        if self.extra_state is not None:
            return self.extra_state
        return self.n @ self.n.T / self.z.shape[1]

    @property
    def intercept(self) -> np.ndarray:
        return super().intercept - self.lambda3 * self.n_bar

    def first_state(self) -> np.ndarray:
        return np.vstack([self.first, self.n_bar])

    def next_state(self) -> np.ndarray:
        return np.vstack([super().next_state(), self.n_bar])

    def chain_rule(self, kernel_gradient: KernelGradient) -> Gradient:
        """Return DCC's gradient, plus the terms from λ₃ n n′ in the recursion and −λ₃ N̄ in the intercept."""
        symmetric = super().chain_rule(kernel_gradient)
        count, length = self.z.shape
        # ∂L/∂K + (∂L/∂K)′. A packed cell off the diagonal already counts both of its places.
        dl_dintercept = kernel_gradient.intercept[unpacking_index(count)] * (1 + np.eye(count))
        through_n_bar = (dl_dintercept * (-self.lambda3 / length)) @ self.n
        dl_dn = kernel_gradient.inputs[1] + through_n_bar
        dl_dlambda3 = kernel_gradient.weights[1] - kernel_gradient.intercept @ packed(self.n_bar)
        return Gradient(
            z=symmetric.z + dl_dn * self.is_negative,
            target=symmetric.target,
            parameters=np.append(symmetric.parameters, dl_dlambda3),
        )

    def lambda_jacobians(self) -> list[np.ndarray]:
        """Return the derivatives of Q_t with respect to λ₁, λ₂ and λ₃, each as (packed cell, T)."""
        dQ_dlambda1, symmetric_dQ_dlambda2 = super().lambda_jacobians()
        dQ_dlambda3 = self.discounted_products(self.n, self.n_bar)
        dQ_dlambda2 = symmetric_dQ_dlambda2 + self.lambda3 * discounted_lags(dQ_dlambda3, self.lambda2)
        return [dQ_dlambda1, dQ_dlambda2, dQ_dlambda3]

    def shock_term_change(self, series: int, dz: np.ndarray) -> np.ndarray:
        """Return how one series' row of λ₁ z z′ + λ₃ (n n′ − N̄) changes with `dz` in its z, as (N, T)."""
        product_change = self.lambda3 * dz * self.is_negative[series] * self.n
        n_bar_change = product_change.mean(axis=1, keepdims=True)
        return super().shock_term_change(series, dz) + product_change - n_bar_change

    def row_changes(self, series: np.ndarray, dz: np.ndarray) -> RowChanges:
        dn = dz * self.is_negative[series]
        n_bar_change = dn @ self.n.T / self.z.shape[1]
        symmetric = super().row_changes(series, dz)
        return symmetric._replace(inputs=np.array([dz, dn]), intercept=-self.lambda3 * n_bar_change)

    def product_gradients(self, cells: np.ndarray) -> list[np.ndarray]:
        """Return the log likelihood's derivatives by each z z′ and n n′, which also acts through N̄."""
        by_z_products, by_n_products = super().product_gradients(cells)
        through_n_bar = -self.lambda3 / self.z.shape[1] * self.period_gradient.intercept[cells, None]
        return [by_z_products, by_n_products + through_n_bar]

    def _reversion_rate(self, rho: np.ndarray) -> np.ndarray:
        """Return the share of a correlation's distance from its mean ρ that is expected to go in a period."""
        rate = 1 - self.lambda1 - self.lambda2 - self.lambda3 * _both_negative_probability(rho)
        return np.maximum(rate, _SLOWEST_REVERSION)

    def long_run_multiplier(self, rho: np.ndarray) -> np.ndarray:
        """Return the total effect of a unit surprise in z_a z_b on that product, in all periods together."""
        return (1 - self.lambda2) / self._reversion_rate(rho)

    def target_influence(self, a: int, b: int, direct: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each period's influence on the sample correlation of a and b, and its influence through N̄.

        `direct` holds each period's direct effect on that correlation. To first order, the deviation
        d_t = ρ_t − ρ shifts the expected z_a z_b by d_t, and the expected n_a n_b by p d_t, where p is the
        probability that both are negative. Taking these shifts out leaves innovations u_t and v_t. They
        add (λ₁ u_t + λ₃ v_t)/κ to the sum of all later deviations, where κ is the rate of mean reversion.
        The influence through N̄ is given as the change in R that leaves the intercept the same.
        """
        rho = self.target[a, b]
        p = _both_negative_probability(rho)
        negative_comovement = comovement(self.n[a], self.n[b], rho)
        direct_on_n_bar = (negative_comovement - negative_comovement.mean()) / len(direct)

        deviation = discounted_lags(self.lambda1 * direct + self.lambda3 * direct_on_n_bar, self.lambda2)
        u = direct - deviation
        v = direct_on_n_bar - p * deviation
        later_deviations = (self.lambda1 * u + self.lambda3 * v) / self._reversion_rate(rho)

        on_correlation = u + later_deviations
        on_n_bar = v + p * later_deviations
        return on_correlation, self.lambda3 / (1 - self.lambda1 - self.lambda2) * on_n_bar


class AsymmetricPairs(Pairwise):
    """The composite likelihood of asymmetric DCC, over pairs of neighbouring series."""

    lambdas = 3

    def __init__(self, z: np.ndarray, target: np.ndarray) -> None:
        super().__init__(z, target)
        n = np.minimum(self._z, 0.0)  # (T, N), in the order of the pairs
        self._pair_targets = pair_targets(
            self._target,
            n_bar_diagonal=(n**2).mean(axis=0),
            n_bar_of_pairs=(n[:, :-1] * n[:, 1:]).mean(axis=0),
        )

    def sums(self, adjustment: Sequence[float], df: float) -> np.ndarray:
        """Return the kernel's sums over all pairs. The last three are the derivatives in λ₁, λ₂ and λ₃."""
        lambda1, lambda2, lambda3 = adjustment
        is_corrected = False
        sums = pairs.general_likelihood(
            self._z, self._pair_targets, lambda1, lambda2, lambda3, is_corrected, df
        )
        if lambda1 == 0 and lambda3 == 0:
            sums[-2] *= 0.0  # Q is then constant, so any derivative in λ₂ is rounding error
        return sums


class AsymmetricStep(SecondStep):
    dynamics = AsymmetricDynamics
    pairwise = AsymmetricPairs

    @cached_property
    def _delta(self) -> float:
        """δ, the largest eigenvalue of R⁻¹N̄."""
        delta, _ = largest_relative_eigenvalue(mean_negative_products(self.y), self.target)
        return delta

    @property
    def restrictions(self) -> list[Restriction]:
        """The restriction λ₁ + λ₂ + δ λ₃ < 1, which keeps the intercept of Q positive definite."""

        def slack(lambda1: Scalar, lambda2: Scalar, lambda3: Scalar) -> Scalar:
            return STATIONARY_LIMIT - lambda1 - lambda2 - self._delta * lambda3

        return [Restriction((0, 1, 2), slack, _DEFINITE_INTERCEPT)]

    def starts(self, solve: StepSolver) -> list[np.ndarray]:
        """Return the maxima of symmetric DCC with λ₃ = 0, and then promising values with λ₁ = 0."""
        symmetric_maxima = solve(self.simpler(SecondStep))
        symmetric_starts = [np.insert(theta, _LAMBDA3_AT, 0.0) for theta in symmetric_maxima]
        shape = symmetric_starts[0][self.dynamics.lambdas :].tolist()
        asymmetric_lambdas = purely_asymmetric_starts(partial(self.log_likelihood, shape), self._delta)
        return symmetric_starts + [np.array([*lambdas, *shape]) for lambdas in asymmetric_lambdas]


class AsymmetricDcc(Dcc):
    title = "Asymmetric dynamic conditional correlation MGARCH model"
    definition = (
        "This is DCC with a further term for joint negative shocks (Cappiello, Engle and Sheppard 2006)."
    )
    formulas = (
        *CORRELATIONS_FROM_Q,
        r"Q_t = (1 - \lambda_1 - \lambda_2) R + \lambda_1 z_{t-1} z_{t-1}' + \lambda_2 Q_{t-1}"
        r" + \lambda_3 (n_{t-1} n_{t-1}' - \bar{N})",
        r"n_t = \min(z_t, 0)",
        r"\bar{N} = \frac{1}{T} \sum_{t=1}^{T} n_t n_t'",
    )
    format_version = 2
    lambdas = (
        *ADJUSTMENT,
        Parameter("Adjustment", "lambda3", Role.DEPENDENCE, lower=0.0, symbol=Symbol(r"\lambda_3")),
    )
    recursion = AsymmetricDynamics
    step = AsymmetricStep

    @property
    def state_rows(self) -> int:
        return 2 * len(self.series)  # Q, and N̄ below it

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        return AsymmetricLikelihood(self, y, regressors)

    def special_cases(self) -> list[Specification]:
        return [replace(self.spec, type=None)]

    def restrictions(self, *, stationary: bool, unbounded: bool) -> list[Restriction]:
        """Return the restrictions of the margins, without DCC's λ₁ + λ₂ < 1.

        The likelihood's restriction on the intercept implies that one, and at λ₃ = 0 both would bind at once.
        """
        return CorrelationModel.restrictions(self, stationary=stationary, unbounded=unbounded)

    def check(self, theta: np.ndarray, *, unbounded: bool = False) -> None:
        super().check(theta, unbounded=unbounded)
        MEAN_REVERSION.check(theta[self.adjustment])

    def long_run_state(self, theta: np.ndarray, regressors: Regressors) -> State:
        """Return a state with Q = R to simulate from. With no sample, N̄ is the expectation of n n′ at R."""
        margin_states = self.long_run_margins(theta, regressors)
        target = self.correlation_matrix(theta)
        n_bar = expected_negative_products(target)
        delta, _ = largest_relative_eigenvalue(n_bar, target)
        lambda1, lambda2, lambda3 = theta[self.adjustment]
        if lambda1 + lambda2 + delta * lambda3 >= 1:
            raise UsageError(
                f"the correlations revert to a mean only if lambda1 + lambda2 + {delta:.4g} lambda3 < 1",
                "Lower one of the lambdas. To simulate a saved model, use `--from-end`.",
            )
        return State(margin_states, np.vstack([target, n_bar]))

    def period_inputs(self, z: np.ndarray, diagonal: np.ndarray) -> list[np.ndarray]:
        """Return the vectors whose outer products drive Q: z and its negative part."""
        return [z, np.minimum(z, 0.0)]


class AsymmetricLikelihood(DccLikelihood):
    def at(self, theta: np.ndarray) -> Evaluation:
        return AsymmetricEvaluation(self, theta)

    def restrictions(self) -> list[Restriction]:
        all_indices = tuple(range(len(self.model.parameters)))
        return [_InterceptRestriction(all_indices, _InterceptSlack(self), _DEFINITE_INTERCEPT)]

    def nested_model(self) -> CorrelationModel:
        return Dcc(replace(self.model.spec, type=None))

    def promising_lambdas(self, theta: np.ndarray, z: np.ndarray) -> Sequence[tuple[float, ...]]:
        """Return starting values (λ₁, λ₂, λ₃), given the estimates of symmetric DCC in `theta` and their z.

        They are those estimates, promising values with λ₁ = 0, and any several such values with λ₃ = 0.
        """
        model = self.model
        starts = [tuple(theta[model.adjustment])]
        delta, _ = largest_relative_eigenvalue(mean_negative_products(z), model.correlation_matrix(theta))
        starts += purely_asymmetric_starts(self.lambda_likelihood(AsymmetricDynamics, theta, z), delta)
        symmetric_starts = ridge_starts(self.lambda_likelihood(Dynamics, theta, z))
        if len(symmetric_starts) > 1:  # a single one would only lead back to the estimates of DCC
            starts += [(lambda1, lambda2, 0.0) for lambda1, lambda2 in symmetric_starts]
        return starts


class AsymmetricEvaluation(DccEvaluation):
    def kinks(self) -> list[Kinks]:
        """Return the kinks of every series, since min(z, 0) has a corner whatever the margin is."""
        return self.paths.kinks(all_series=True)

    def moment_influence(self) -> np.ndarray:
        """Return each period's influence on the estimates through the sample mean N̄, as (parameter, time).

        The likelihood identifies only the intercept of Q, so an error in N̄ passes into the correlations R.
        """
        z = self.paths.z
        normalised = z / np.linalg.norm(z, axis=1, keepdims=True)
        influence = np.zeros((len(self.theta), z.shape[1]))
        series_pairs = np.transpose(self.model.pairs).tolist()
        for index, (a, b) in enumerate(series_pairs, start=self.model.correlations.start):
            sample_correlation = normalised[a] @ normalised[b]
            direct = comovement(normalised[a], normalised[b], sample_correlation)
            _, through_n_bar = self.dynamics.target_influence(a, b, direct)
            influence[index] = through_n_bar
        return influence


class _InterceptSlack:
    """The function 1 − λ₁ − λ₂ − δ λ₃ of all the parameters, which must stay positive.

    δ is the largest eigenvalue of R⁻¹N̄, so it depends on the correlations and, through N̄, on the margins.
    """

    def __init__(self, likelihood: DccLikelihood) -> None:
        self.model = likelihood.model
        self.filters = likelihood.filters
        self._cached_key = b""
        self._cached_paths: Paths | None = None

    def _paths(self, theta: np.ndarray) -> Paths:
        """Return the margins run over the data. The last result is reused if only R or the λ differ."""
        key = theta[self.model.margins_at].tobytes() + theta[self.model.shape].tobytes()
        if self._cached_paths is None or key != self._cached_key:
            self._cached_paths = Paths(self.model, self.filters, theta)
            self._cached_key = key
        return self._cached_paths

    def _delta(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """Return δ, the largest eigenvalue of R⁻¹N̄, and its eigenvector; NaN for impossible parameters."""
        paths = self._paths(theta)
        if not math.isfinite(paths.log_variance):
            return math.nan, np.full(len(paths.z), math.nan)
        n_bar = mean_negative_products(paths.z)
        return largest_relative_eigenvalue(n_bar, self.model.correlation_matrix(theta))

    def __call__(self, *theta: float) -> float:
        lambda1, lambda2, lambda3 = theta[self.model.adjustment]
        slack = STATIONARY_LIMIT - lambda1 - lambda2
        if lambda3 == 0:
            return slack  # δ is costly, and may not exist
        delta, _ = self._delta(np.array(theta))
        return slack - lambda3 * delta

    def gradient(self, theta: np.ndarray) -> np.ndarray:
        """Return the gradient of 1 − λ₁ − λ₂ − δ λ₃, by dδ = v′(dN̄ − δ dR) v for δ's eigenvector v."""
        model = self.model
        delta, v = self._delta(theta)
        lambda3 = theta[model.adjustment][_LAMBDA3_AT]
        gradient = np.zeros(len(theta))
        gradient[model.adjustment] = -1.0, -1.0, -delta
        if lambda3 == 0 or not math.isfinite(delta):
            return gradient

        paths = self._paths(theta)
        z = paths.z
        ddelta_dz = np.outer(v, v @ np.minimum(z, 0.0)) * (z < 0) * (2 / z.shape[1])
        # `differentiate` adds the gradient of −½ Σ ln h, which is not part of δ.
        with_log_variance = paths.differentiate(ddelta_dz).gradient
        log_variance_alone = paths.differentiate(np.zeros(z.shape)).gradient
        gradient[model.margins_at] = -lambda3 * (with_log_variance - log_variance_alone)
        gradient[model.correlations] = 2 * lambda3 * delta * np.outer(v, v)[model.pairs]
        return gradient

    def hessian(self, theta: np.ndarray) -> np.ndarray:
        """Return the Hessian, by differences of the gradient along the correlations and the λ.

        δ is nearly linear in the margins' parameters, so the block among those is left at zero.
        """
        model = self.model
        gradient = self.gradient(theta)

        def gradient_change(index: int, step: float) -> np.ndarray:
            return self.gradient(with_step(theta, index, step)) - gradient

        steps = np.full(len(theta), _DIFFERENCE_STEP)
        margins_and_shape = [*range(model.margins_at.stop), *range(model.shape.start, model.shape.stop)]
        return symmetrised(forward_differences(gradient_change, steps, skipped=margins_and_shape))


@dataclass(frozen=True)
class _InterceptRestriction(Restriction):
    """A restriction whose function has its own derivatives, since jets cannot pass through the kernels."""

    function: _InterceptSlack

    def gradient(self, theta: np.ndarray) -> np.ndarray:
        return self.function.gradient(theta)

    def jet(self, theta: np.ndarray) -> Jet:
        return Jet(self.value(theta), self.gradient(theta), self.function.hessian(theta))
