"""Realized GARCH (Hansen, Huang and Shek 2012), for a realized measure x of each period's variance.

    ln h_t = ω + Σ γ_i ln x_{t−i} + Σ β_j ln h_{t−j}
    ln x_t = ξ + φ ln h_t + τ(z_t) + u_t,    τ(z) = τ₁ z + τ₂ (z² − 1),    u_t ~ N(0, σ²)

The second line is the measurement equation, and τ its leverage function. The likelihood is that of the
returns and the measure together. The state is what earlier x and h add to ln h in each of the next periods.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.kernels.linear_filters import autoregress
from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Scalar, gradients, variables
from garchcli.models.margin.path import Draw, Extras, MarginState, Path
from garchcli.models.margin.series import Series
from garchcli.models.parameters import Parameter, Role
from garchcli.models.roots import largest_root
from garchcli.models.specification import PRESAMPLE_RULES, Equation
from garchcli.models.symbols import BETA, GAMMA, OMEGA, PHI, Symbol
from garchcli.models.variance.shared.base import (
    NEGLIGIBLE_WEIGHT,
    Rescalings,
    SearchHints,
    VarianceModel,
    tail_sums,
)
from garchcli.models.variance.shared.moments import LogMoments, Moments
from garchcli.models.variance.shared.residual import ResidualModel, ScoredPath

_SMALLEST_SIGMA = 1e-6  # at σ = 0 the likelihood has no limit
_LARGEST_JUMP = 100.0  # of ln h in one period
_LARGEST_LOG_VARIANCE = 400  # beyond ± this, the variance counts as impossible, as it does in the kernels

# A measure says more of the variance than e² does, so Σγ starts above GARCH's Σα, but below a limit.
_GAMMA_OVER_ALPHA = 0.25
_LARGEST_STARTING_GAMMA = 0.8
_STARTING_PERSISTENCE = 0.97
_SD_OF_CHANGES_PER_SIGMA = 1.3  # the changes in ln x have a standard deviation of roughly √2 σ
_SMALLEST_STARTING_SIGMA = 1e-3


class _Measurement(NamedTuple):
    """The parameters of the measurement equation, ln x = ξ + φ ln h + τ₁ z + τ₂ (z² − 1) + u."""

    xi: Scalar
    phi: Scalar
    tau1: Scalar
    tau2: Scalar
    sigma: Scalar  # the standard deviation of u

    def leverage(self, z: np.ndarray) -> np.ndarray:
        """Return the leverage function τ(z)."""
        return self.tau1 * z + self.tau2 * (z * z - 1)

    def moment_limits(self, responses: np.ndarray, distribution: Distribution, shape: Shape) -> np.ndarray:
        """Return, for each response r of ln h, the bound on p below which E exp(p r τ(z)/2) is finite.

        That is the factor that one earlier shock contributes to E s^p.
        """
        if self.tau2 != 0:  # the term in z² dominates
            limit = distribution.quadratic_limit(shape)
            rates = responses * self.tau2
        else:
            limit = distribution.exponential_limit(shape)
            rates = np.abs(responses * self.tau1)
        return np.divide(2 * limit, rates, out=np.full(len(responses), math.inf), where=rates > 0)


class Realized(ResidualModel):
    formulas = (
        r"\ln h_t = \omega + \sum_i \gamma_i \ln RM_{t-i} + \sum_j \beta_j \ln h_{t-j}",
        r"\ln RM_t = \xi + \phi \ln h_t + \tau_1 z_t + \tau_2 (z_t^2 - 1) + \sigma_v v_t",
    )
    legend = (("RM_t", "the realized measure"), ("v_t", "standard normal"))
    title = "Realized GARCH"
    source = "Hansen, Huang and Shek (2012)"
    arch_terms = (Parameter("", "measure", Role.ARCH_TERM, symbol=GAMMA),)
    garch_term = Parameter("", "garch", Role.GARCH_TERM, symbol=BETA)
    any_lags = True
    has_details = True
    has_own_likelihood = True
    needs_signs = False
    hidden_shocks = 1  # u/σ
    presample_rules = PRESAMPLE_RULES
    fields = ("measure",)

    @classmethod
    def refuse(cls, equation: Equation) -> None:
        if equation.measure is None:
            raise UsageError(
                "`--model realized` needs a realized measure of the variance",
                "Name the column of a realized variance or a range with `--measure COL`.",
            )

    def lay_out(self) -> None:
        """Add ln h₁ if it is estimated; then ω, the γ and the β; and then the measurement equation."""
        self.estimates_first_variance = self.presample_rule == "estimated"
        if self.estimates_first_variance:
            self.first_log_variance_at = self.add(
                [Parameter(self.block, "ln_h1", Role.INTERCEPT, symbol=Symbol(r"\ln h_1"))]
            ).start
        self.omega_at = self.add_omega(self.block)
        self.add_lags(self.arch_terms, self.block)
        block = "MEASURE" + self.mean.suffix
        symbols = {"_cons": Symbol(r"\xi"), "phi": PHI, "tau1": Symbol(r"\tau_1"), "tau2": Symbol(r"\tau_2")}
        coefficients = [
            Parameter(block, term, Role.MEASUREMENT, symbol=symbol) for term, symbol in symbols.items()
        ]
        sigma = Parameter(block, "sigma", Role.MEASUREMENT, lower=_SMALLEST_SIGMA, symbol=Symbol(r"\sigma_v"))
        self.measurement_at = self.add([*coefficients, sigma])
        self.xi_at = self.measurement_at.start
        self.sigma_at = self.measurement_at.stop - 1

    def search_hints(self) -> SearchHints:
        return RealizedHints(self)

    def omega_parameter(self, block: str) -> Parameter:
        return Parameter(block, "_cons", Role.INTERCEPT, symbol=OMEGA)

    def measurement(self, theta: Sequence[Scalar]) -> _Measurement:
        return _Measurement(*theta[self.measurement_at])

    def gammas(self, theta: Sequence[Scalar]) -> list[Scalar]:
        """Return the weights on ln x at lags 1, 2, ..., with zeros for the lags that are left out."""
        return self._at_every_lag(self.equation.arch, theta[self.arch_at])

    def betas(self, theta: Sequence[Scalar]) -> list[Scalar]:
        """Return the weights on ln h at lags 1, 2, ..., with zeros for the lags that are left out."""
        return self._at_every_lag(self.equation.garch, theta[self.garch_at])

    def _at_every_lag(self, lags: tuple[int, ...], weights: Sequence[Scalar]) -> list[Scalar]:
        by_lag = dict(zip(lags, weights, strict=True))
        return [by_lag.get(lag, 0.0) for lag in range(1, self.longest_lag + 1)]

    def _autoregressive_weights(self, theta: Sequence[Scalar]) -> list[Scalar]:
        """Return β + φ γ by lag: the weights on lagged ln h, once ln x is replaced by its equation."""
        phi = self.measurement(theta).phi
        return [beta + phi * gamma for gamma, beta in zip(self.gammas(theta), self.betas(theta), strict=True)]

    def _autoregressive_constant(self, theta: Sequence[Scalar], intercept: Scalar) -> Scalar:
        """Return ω + ξ Σγ: the constant of ln h, once ln x is replaced by its equation."""
        return intercept + theta[self.xi_at] * sum(theta[self.arch_at], 0.0)

    def persistence(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        return sum(self._autoregressive_weights(theta), 0.0)

    def largest_root(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        return largest_root(self._autoregressive_weights(theta))

    def mean_log_variance(self, theta: Sequence[Scalar], intercept: Scalar) -> Scalar:
        """Return the long-run E ln h, or NaN if the persistence is 1 or more."""
        reversion = 1 - sum(self._autoregressive_weights(theta), 0.0)
        constant = self._autoregressive_constant(theta, intercept)
        return constant / reversion if float(reversion) > 0 else math.nan

    def rescalings(self, scale: float) -> Rescalings:
        """Return how ω, ξ and any ln h₁ change when the returns, but not x, are multiplied by `scale`."""
        shift = 2 * math.log(scale)  # of ln h

        def omega(theta: Sequence[Scalar]) -> Scalar:
            return theta[self.omega_at] + (1 - sum(theta[self.garch_at], 0.0)) * shift

        def xi(theta: Sequence[Scalar]) -> Scalar:
            return theta[self.xi_at] - self.measurement(theta).phi * shift

        rescalings: Rescalings = {self.omega_at: omega, self.xi_at: xi}
        if self.estimates_first_variance:
            rescalings[self.first_log_variance_at] = lambda theta: theta[self.first_log_variance_at] + shift
        return rescalings

    def path(self, series: Series, theta: list[float], shape: list[float]) -> Path:
        return RealizedPath(self, series, theta, shape)

    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return the state with ln h and ln x at their means. Without a mean, ln h is the intercept."""
        log_h = self.mean_log_variance(theta, intercept)
        if math.isnan(log_h):
            log_h = intercept
        measurement = self.measurement(theta)
        log_x = measurement.xi + measurement.phi * log_h
        by_lag = np.array(self.gammas(theta)) * log_x + np.array(self.betas(theta)) * log_h
        return tail_sums(by_lag.tolist())

    def _future_log_variances(
        self, theta: list[float], intercepts: np.ndarray, state: np.ndarray, measure_shocks: np.ndarray
    ) -> np.ndarray:
        """Return ln h as (path, time), from the first state and the shocks τ(z) + u of ln x."""
        inputs = intercepts + _lagged_sums(theta[self.xi_at] + measure_shocks, self.gammas(theta))
        inputs[:, : len(state)] += state[: len(intercepts)]
        return _autoregression(inputs, self._autoregressive_weights(theta))

    def draw(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        z: np.ndarray,
        *hidden_shocks: np.ndarray,
    ) -> Draw | None:
        """Run the returns and the measure forwards. The hidden shock is u/σ; without it, u is zero."""
        measurement = self.measurement(theta)
        u = measurement.sigma * hidden_shocks[0] if hidden_shocks else 0.0
        measure_shocks = measurement.leverage(z) + u
        log_h = self._future_log_variances(theta, intercepts, start.variance, measure_shocks)
        if not np.abs(log_h).max() < _LARGEST_LOG_VARIANCE:
            return None
        log_x = measurement.xi + measurement.phi * log_h + measure_shocks
        last_state = self.state_after(theta, start.variance, log_x[0], log_h[0])
        return self.finish_draw(theta, start, np.exp(log_h / 2), z, last_state, measure=np.exp(log_x))

    def state_after(
        self, theta: list[float], first_state: np.ndarray, log_x: np.ndarray, log_h: np.ndarray
    ) -> np.ndarray:
        """Return what is added to ln h in each period after a run with these ln x and ln h.

        If the run is shorter than the lags, a part of its `first_state` still reaches those periods.
        """
        size = self.state_size
        length = len(log_h)
        state = np.pad(first_state[length:], (0, min(length, size)))
        state += np.convolve(log_x[-size:], self.gammas(theta))[-size:]
        state += np.convolve(log_h[-size:], self.betas(theta))[-size:]
        return state

    def _responses(self, theta: list[float], ages: int) -> np.ndarray:
        """Return the responses of ln h to a unit shock to ln x, after 1, 2, ..., `ages` periods."""
        direct_effects = np.pad(self.gammas(theta), (0, ages))[:ages]
        return _autoregression(direct_effects[None], self._autoregressive_weights(theta))[0]

    def moment_limits(
        self, theta: list[float], distribution: Distribution, shape: Shape, horizon: int
    ) -> np.ndarray:
        """Return, for each step, the bound on p below which E s^p is finite.

        The first step is known. Each later one has the lowest bound that any earlier shock sets.
        """
        by_age = self.measurement(theta).moment_limits(self._responses(theta, horizon), distribution, shape)
        return np.minimum.accumulate(np.append(math.inf, by_age[:-1]))

    def largest_noise(self, theta: list[float]) -> float:
        """Return the size of z at which τ₁ z or τ₂ z² moves ln h as far as is safe in one period."""
        measurement = self.measurement(theta)
        largest_gamma = max(*map(abs, theta[self.arch_at]), NEGLIGIBLE_WEIGHT)
        largest_leverage = _LARGEST_JUMP / largest_gamma
        by_linear_term = largest_leverage / max(abs(measurement.tau1), NEGLIGIBLE_WEIGHT)
        by_quadratic_term = math.sqrt(largest_leverage / max(abs(measurement.tau2), NEGLIGIBLE_WEIGHT))
        return min(by_linear_term, by_quadratic_term)

    def _moment_finder(
        self, theta: list[float], distribution: Distribution, shape: Shape, lags: int
    ) -> "_RealizedMoments":
        return _RealizedMoments(
            distribution,
            shape,
            persistence=self.persistence(theta, distribution, shape),
            largest_root=self.largest_root(theta, distribution, shape),
            omega=None if self.equation.het else self._autoregressive_constant(theta, theta[self.omega_at]),
            responses=lambda ages: self._responses(theta, ages)[None],
            lags=lags,
            measurement=self.measurement(theta),
        )

    def expected_variances(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        distribution: Distribution,
        shape: Shape,
    ) -> np.ndarray | None:
        """Return E h at each step, or None if some E h is infinite.

        E h_k = (h_k without shocks) × Π_{i<k} E exp(r_i (τ(z) + u)), with r_i the response after i periods.
        """
        horizon = len(intercepts)
        if self.moment_limits(theta, distribution, shape, horizon)[-1] <= 2:
            return None
        no_shocks = np.zeros((1, horizon))
        (log_h_without_shocks,) = self._future_log_variances(theta, intercepts, start.variance, no_shocks)
        finder = self._moment_finder(theta, distribution, shape, lags=0)
        log_factors = finder.log_factors(finder.responses(horizon))
        return np.exp(log_h_without_shocks + np.append(0.0, log_factors[:-1].cumsum()))

    def moments(self, theta: list[float], distribution: Distribution, shape: Shape, lags: int) -> Moments:
        return self._moment_finder(theta, distribution, shape, lags).find(lags)


class RealizedHints(SearchHints):
    model: Realized

    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        """Return a start for a measure that equals the variance, with the lags weighted as in this GARCH.

        The intercepts are left at zero, and σ at 1, for `calibrated` to set from the data.
        """
        model = self.model
        total_gamma = min(_GAMMA_OVER_ALPHA + sum(alphas), _LARGEST_STARTING_GAMMA)
        total_beta = _STARTING_PERSISTENCE - total_gamma
        theta = [0.0] * (model.first + len(model.parameters))
        theta[model.arch_at] = [total_gamma * alpha / sum(alphas) for alpha in alphas]
        theta[model.garch_at] = [total_beta * beta / sum(betas) for beta in betas]
        theta[model.measurement_at] = _Measurement(xi=0.0, phi=1.0, tau1=0.0, tau2=0.0, sigma=1.0)
        return theta[model.first :]

    def calibrated(self, series: Series, start: list[float]) -> list[float]:
        """Return the start with ω, ξ, σ and any ln h₁ set from the levels of e² and of the measure."""
        model = self.model
        theta = [0.0] * model.first + start  # zeros stand in for the mean, so that the model's indices apply
        log_x = series.prepared(_log_measures)[0]
        log_h = math.log(float(np.mean(series.least_squares.residuals**2)))
        if model.estimates_first_variance:
            theta[model.first_log_variance_at] = log_h
        total_gamma = sum(theta[model.arch_at])
        total_beta = sum(theta[model.garch_at])
        theta[model.omega_at] = log_h * (1 - total_beta) - log_x.mean() * total_gamma
        theta[model.xi_at] = log_x.mean() - log_h
        sigma = float(np.diff(log_x).std()) / _SD_OF_CHANGES_PER_SIGMA
        theta[model.sigma_at] = max(sigma, _SMALLEST_STARTING_SIGMA)
        return theta[model.first :]

    def special_cases(self) -> list[Equation]:
        return []

    def adopt(self, nested: VarianceModel, theta: Sequence[float], adopted: list[float]) -> None:
        """Copy the nested model's ω into `adopted`, since it has another name if there are regressors."""
        adopted[self.model.omega_at] = theta[nested.omega_at]

    def is_valid(self, theta: Sequence[float]) -> bool:
        """Return whether the recursion for ln h forgets its start, as it must at a genuine maximum."""
        return largest_root(self.model.betas(theta)) < 1


@dataclass
class _RealizedMoments(LogMoments):
    """The moments of Realized GARCH, whose ln h responds to the one shock term τ(z) + u."""

    measurement: _Measurement

    def has_moment(self, order: int) -> bool:
        """Return whether E s^order is finite, which needs a finite factor from the shock of every age."""
        (responses,) = self.all_responses
        return bool(order < self.measurement.moment_limits(responses, self.distribution, self.shape).min())

    def shock_terms(self, z: np.ndarray) -> np.ndarray:
        return self.measurement.leverage(z)[None]

    def log_factors(self, responses: np.ndarray, power: int = 0) -> np.ndarray:
        """Return ln E[z^power exp(r (τ(z) + u))] for each response r. The normal u adds (r σ)²/2."""
        return super().log_factors(responses, power) + (responses[0] * self.measurement.sigma) ** 2 / 2


def _log_measures(series: Series) -> np.ndarray:
    """Return the logarithm of the realized measure in rows: on each date, and then at each of its lags."""
    terms = series.mean.equation.measures
    values = np.array([series.regressors[term.name] for term in terms])
    if not (values > 0).all():
        raise DataError(
            f"the measure {terms[0].name} must be positive, but its lowest value is {values.min():g}",
            "Delete the rows where it is not positive, or exclude them with `--start` or `--end`.",
        )
    return np.log(values)


def _lagged_sums(values: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    """Return Σ w_j x_{t−j} along each row of x, for lags j from 1, with zeros before the row's start."""
    sums = np.zeros(values.shape)
    for lag, weight in enumerate(weights, 1):
        sums[:, lag:] += weight * values[:, :-lag]
    return sums


def _autoregression(inputs: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    """Return v_t = input_t + Σ w_j v_{t−j} along each row, with zeros before the row's start."""
    lags = len(weights)
    rows, length = inputs.shape
    # The kernel takes (series, path, time), with the history in front, and links (target, source, lag).
    with_history = np.zeros((1, rows, lags + length))
    with_history[0, :, lags:] = inputs
    links = np.array([(0, 0, lag) for lag in range(1, lags + 1)], dtype=np.intp)
    autoregress(with_history, links, np.array(weights, dtype=float))
    return with_history[0, :, lags:]


class RealizedPath(ScoredPath):
    model: Realized

    def __init__(self, model: Realized, series: Series, theta: list[float], shape: list[float]) -> None:
        log_measures = series.prepared(_log_measures)
        self.log_x, self.lagged_log_x = log_measures[0], log_measures[1:]
        self.intercepts = np.full(len(series.y), model.intercepts(theta, series.het_design))
        self.gammas = model.gammas(theta)
        self.betas = model.betas(theta)
        self.measurement = model.measurement(theta)
        super().__init__(model, series, theta, shape)

    def _first_log_variance(self, theta: Sequence[Scalar]) -> Scalar:
        """Return ln h₁ by the presample rule. It also stands for ln h in all earlier periods."""
        if self.rule == "estimated":
            return theta[self.model.first_log_variance_at]
        if self.rule == "unconditional":
            return self.model.mean_log_variance(theta, theta[self.model.omega_at])
        return math.log(self.presample_variance)

    def presample(self) -> np.ndarray:
        """Return what the periods before the sample add to each of the first ln h.

        Their measures are observed, and their ln h is taken to be ln h₁, which the presample rule gives.
        """
        model = self.model
        first_log_h = self._first_log_variance(self.theta)
        state = first_log_h * np.array(tail_sums(self.betas))
        gammas = self.theta[model.arch_at]
        for lag, gamma, lagged in zip(model.equation.arch, gammas, self.lagged_log_x, strict=True):
            before_sample = lagged[:lag]
            state[: len(before_sample)] += gamma * before_sample
        state[0] = first_log_h - self.intercepts[0]
        return state

    def variances(self) -> np.ndarray:
        """Return h, from ln h_t = ω + Σ γ_i ln x_{t−i} + Σ β_j ln h_{t−j}."""
        inputs = self.intercepts + _lagged_sums(self.log_x[None], self.gammas)
        inputs[0, : len(self.first_state)] += self.first_state[: len(self.e)]
        self.log_h = _autoregression(inputs, self.betas)[0]
        return np.exp(self.log_h)

    def last_state(self) -> np.ndarray:
        return self.model.state_after(self.theta, self.first_state, self.log_x, self.log_h)

    def _first_log_variance_gradient(self) -> np.ndarray:
        """Return the derivatives of ln h₁ by the margin's parameters."""
        size = len(self.theta)
        if self.rule in ("estimated", "unconditional"):
            return gradients([self._first_log_variance(variables(self.theta))], size)[0]
        gradient = np.zeros(size)
        gradient[: self.model.mean.size] = self.d_presample_variance / self.presample_variance
        return gradient

    def log_variance_jacobian(self) -> np.ndarray:
        """Return the derivatives of ln h as (parameter, time).

        They follow the same recursion in the β as ln h does, driven by each parameter's direct effect.
        """
        model = self.model
        d_first_log_h = self._first_log_variance_gradient()
        direct = np.zeros((len(self.theta), len(self.e)))
        if model.equation.het:
            direct[model.het_at] = self.series.het_design.T
        else:
            direct[model.omega_at] = 1.0
        direct[model.arch_at] = self.lagged_log_x
        for beta_at, lag in enumerate(model.equation.garch, model.garch_at.start):
            direct[beta_at, lag:] = self.log_h[:-lag]
            # Where the lag reaches before the sample, β multiplies ln h₁.
            direct[beta_at, :lag] = self.log_h[0]
            direct[:, :lag] += self.theta[beta_at] * d_first_log_h[:, None]
        direct[:, 0] = d_first_log_h
        return _autoregression(direct, self.betas)

    @cached_property
    def _measurement_regressors(self) -> np.ndarray:
        """The rows that ξ, φ, τ₁ and τ₂ multiply in the measurement equation."""
        return np.array([np.ones(len(self.z)), self.log_h, self.z, self.z**2 - 1])

    @cached_property
    def _measurement_errors(self) -> np.ndarray:
        """The residuals u of the measurement equation."""
        coefficients = self.theta[self.model.xi_at : self.model.sigma_at]
        return self.log_x - coefficients @ self._measurement_regressors

    @property
    def _returns_loglik(self) -> float:
        """The returns' part of the log likelihood, which alone compares with that of other models."""
        log_density = self.series.distribution.log_density(self.z, self.shape)
        return float(log_density.sum()) - self.log_variance / 2

    @property
    def log_likelihood(self) -> float:
        """The joint log likelihood of the returns and of the measure, whose errors u are normal."""
        u = self._measurement_errors
        variance = self.measurement.sigma**2
        measure_loglik = -(len(u) * math.log(2 * math.pi * variance) + float(u @ u) / variance) / 2
        return self._returns_loglik + measure_loglik

    def scores(self) -> np.ndarray:
        """Return each period's gradient of ln f(z) − ½ ln h − ln σ − u²/(2σ²), as (time, parameter)."""
        model = self.model
        _, phi, tau1, tau2, sigma = self.measurement
        u = self._measurement_errors
        density = self.series.distribution.derivatives(self.z, self.shape)

        # The derivatives by the fitted ln x, and so by z and ln h, which both enter it.
        by_fitted = u / sigma**2
        by_z = density.first_derivative + by_fitted * (tau1 + 2 * tau2 * self.z)
        by_log_h = by_fitted * phi - 0.5

        d_z, d_log_h = self.jacobians(self.theta, self.shape, len(self.theta))
        scores = d_z.T * by_z + d_log_h.T * by_log_h
        scores[model.xi_at : model.sigma_at] += by_fitted * self._measurement_regressors
        scores[model.sigma_at] += (by_fitted * u - 1) / sigma
        return np.vstack([scores, density.scores]).T

    def extras(self) -> Extras:
        return Extras(
            {"measure_residual": self._measurement_errors}, {"returns_loglik": self._returns_loglik}
        )
