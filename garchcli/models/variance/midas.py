"""GARCH-MIDAS (Engle, Ghysels and Sohn 2013), in which slow regressors X set a long-run variance τ.

On day t, which lies in the week, month or quarter p:

    h_t = τ_p g_t
    ln τ_p = m + Σ_X θ Σ_{j=1..K} w_j X_{p−j},    w_j ∝ (1 − j/(K + 1))^(w₂ − 1),    Σ w_j = 1
    g_t = 1 − α − γ/2 − β + (α + γ [e_{t−1} < 0]) e²_{t−1}/τ + β g_{t−1},    g_1 = 1

τ in the last line is that of day t − 1. m takes the place of ω in the table. The state is the next g and τ.
A slow regressor's values come as a row for each day, holding X_p and then X_{p−1}, ..., X_{p−K}.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from garchcli.kernels import garch11, linear_filters
from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Scalar
from garchcli.models.margin.path import Draw, Extras, MarginState, Path
from garchcli.models.margin.series import Series
from garchcli.models.parameters import STATIONARY_LIMIT, Legend, Parameter, Restriction, Role
from garchcli.models.specification import Equation, Regressors
from garchcli.models.symbols import Symbol
from garchcli.models.variance.garch import Garch
from garchcli.models.variance.gjr import Gjr, alpha_and_gamma_like
from garchcli.models.variance.shared.base import (
    NEGLIGIBLE_WEIGHT,
    SearchHints,
    Switch,
    VarianceModel,
    nonnegative_sum,
)
from garchcli.models.variance.shared.moments import Moments, MultiplierMoments
from garchcli.models.variance.shared.multipliers import Multipliers, TwoSided, TwoSidedWeights
from garchcli.models.variance.shared.residual import ResidualModel, ResidualPath

_LARGEST_W2 = 300.0  # nearly all of the weight is then on the first lag
_STARTING_W2 = 4.0
_OTHER_STARTING_W2 = (1.05, 40.0)  # nearly equal weights, and nearly all on the first lags

_QUIET_PERIOD_OFFSET = 0.01  # of the mean square; keeps the logarithm of a period without moves finite
_SMALLEST_SPREAD = 1e-300  # avoids dividing a constant regressor by zero
_SMALLEST_CONSTANT = 1e-6  # of g; avoids dividing by zero for an integrated GARCH


class _ShortRun(NamedTuple):
    """The coefficients of the short-run component g."""

    constant: Scalar  # 1 − α − γ/2 − β, which gives g a mean of 1
    alpha: Scalar
    gamma: Scalar
    beta: Scalar


class _SlowIndices(NamedTuple):
    """Where the two parameters of one slow regressor stand."""

    coefficient: int
    w2: int


class Midas(ResidualModel):
    source = "Engle, Ghysels and Sohn (2013)"
    has_details = True
    has_long_run_state = False
    takes_het = False
    presample_rules = ("sample",)
    persistent_part = "the short-run part"
    fields = ("midas",)
    builds_on = ("garch", "gjr")

    @property
    def formulas(self) -> tuple[str, ...]:
        constant, weight = r"1 - \alpha - \beta", r"\alpha"
        if self.has_leverage:
            constant, weight = rf"{constant} - \gamma/2", r"(\alpha + \gamma I(\varepsilon_{t-1} < 0))"
        long_run = r"m + \theta \sum_{k=1}^{K} \psi_k X_{p-k}"
        if len(self.slow_at) > 1:
            long_run = r"m + \sum_X \theta_X \sum_{k=1}^{K} \psi_k X_{p-k}"
        return (
            r"h_t = \tau_t g_t",
            rf"g_t = {constant} + {weight} \varepsilon_{{t-1}}^2/\tau_{{t-1}} + \beta g_{{t-1}}",
            rf"\ln \tau_t = {long_run}",
            r"\psi_k \propto (1 - k/(K + 1))^{w_2 - 1}",
        )

    @property
    def legend(self) -> Legend:
        first, *others = self.equation.midas
        period = f"period of {first.period}" if first.by_column else first.period
        regressors = ", ".join(term.label for term in self.equation.midas)
        return (
            (r"\tau_t", "the long-run variance"),
            ("p", f"the {period} of the observation"),
            ("X", f"each of {regressors}" if others else regressors),
            ("K", str(first.lags)),
            (r"\psi_k", "a lag's share of the total weight"),
        )

    def lay_out(self) -> None:
        """Add α, any γ, and β; then the constant m of ln τ; and then θ and w₂ for each slow regressor."""
        self.has_leverage = self.equation.model == "gjr"
        self.add_lags(Gjr.arch_terms if self.has_leverage else Garch.arch_terms, self.block)
        block = "MIDAS" + self.mean.suffix
        self.omega_at = self.add([Parameter(block, "_cons", Role.INTERCEPT, symbol=Symbol("m"))]).start
        self.slow_at: list[_SlowIndices] = []
        for term in self.equation.midas:
            coefficient = Parameter(
                block, term.label, Role.INTERCEPT, symbol=Symbol(r"\theta", of=term.label)
            )
            w2 = Parameter(
                block,
                f"{term.label}.w2",
                Role.INTERCEPT,
                lower=1.0,
                upper=_LARGEST_W2,
                neutral=_STARTING_W2,
                symbol=Symbol("w_2", of=term.label),
            )
            first = self.add([coefficient, w2]).start
            self.slow_at.append(_SlowIndices(first, first + 1))
        self.state_size = 2

    def search_hints(self) -> SearchHints:
        return MidasHints(self)

    def short_run(self, theta: Sequence[Scalar]) -> _ShortRun:
        alpha = theta[self.arch_at.start]
        gamma = theta[self.arch_at.start + 1] if self.has_leverage else 0.0
        beta = theta[self.garch_at.start]
        return _ShortRun(1 - alpha - gamma / 2 - beta, alpha, gamma, beta)

    def weighted_lags(self, theta: Sequence[float], lags: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return Σ w_j X_{p−j} for each slow regressor, from its earlier periods as (row, lag)."""
        return [
            values @ lag_weights(theta[at.w2], values.shape[1])
            for at, values in zip(self.slow_at, lags, strict=True)
        ]

    def log_long_run(self, theta: Sequence[float], lags: Sequence[np.ndarray]) -> np.ndarray:
        """Return ln τ for each row, from each slow regressor's earlier periods as (row, lag)."""
        regressors = zip(self.slow_at, self.weighted_lags(theta, lags), strict=True)
        effects = [theta[at.coefficient] * weighted for at, weighted in regressors]
        return theta[self.omega_at] + sum(effects, np.zeros(1))

    def restrictions(self, *, unbounded: bool) -> list[Restriction]:
        """Return α + γ/2 + β < 1, which keeps the constant of g positive, and α + γ ≥ 0 if signs matter."""

        def slack(alpha: Scalar, *gamma_and_beta: Scalar) -> Scalar:
            gamma = gamma_and_beta[0] if self.has_leverage else 0.0
            return STATIONARY_LIMIT - alpha - gamma / 2 - gamma_and_beta[-1]

        alpha_at = self.arch_at.start
        indices = tuple(range(alpha_at, self.garch_at.stop))
        restrictions = [Restriction(indices, slack, f"persistence of {self.equation.series.name} < 1")]
        if self.has_leverage and not unbounded:
            restrictions.append(nonnegative_sum(self, alpha_at, alpha_at + 1))
        return restrictions

    def switches(self) -> list[Switch]:
        """Return that a slow regressor's w₂ is not identified if its coefficient is zero."""
        advice = "Draw no conclusion from the lag weights. Try other lags, or leave out that regressor."
        return [Switch((at.coefficient,), (at.w2,), advice) for at in self.slow_at]

    def has_no_arch_effect(self, theta: Sequence[float]) -> bool:
        return max(map(abs, theta[self.arch_at])) < NEGLIGIBLE_WEIGHT

    def has_negative_weight(self, theta: Sequence[float]) -> bool:
        _, alpha, gamma, beta = self.short_run(theta)
        return min(alpha, alpha + gamma, beta) < -NEGLIGIBLE_WEIGHT

    def lags_with_arch_effect(self, theta: list[float]) -> list[int]:
        return [] if self.has_no_arch_effect(theta) else [1]

    def persistence(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        """Return the persistence of the short-run component, α + β + γ E[z²; z < 0]."""
        _, alpha, gamma, beta = self.short_run(theta)
        if not self.has_leverage:
            return alpha + beta
        _, below_zero = distribution.half_moments(2.0, shape)
        return alpha + beta + gamma * below_zero

    def path(self, series: Series, theta: list[float], shape: list[float]) -> Path:
        return MidasPath(self, series, theta, shape)

    def intercepts_ahead(self, theta: Sequence[float], regressors: Regressors, horizon: int) -> np.ndarray:
        """Return τ for each day to come, which this model takes in place of an intercept.

        Without values for the slow regressors it is NaN, which means that τ stays as the state has it.
        """
        terms = self.equation.midas
        if any(term.name not in regressors for term in terms):
            return np.full(horizon, np.nan)
        lags = [_earlier_periods(regressors[term.name]) for term in terms]
        return np.exp(self.log_long_run(theta, lags))

    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return g = 1 and τ, which is `intercept` or, if that is NaN, its value when all X are zero."""
        tau = math.exp(theta[self.omega_at]) if math.isnan(intercept) else intercept
        return [1.0, tau]

    def draw(
        self, theta: list[float], intercepts: np.ndarray, start: MarginState, z: np.ndarray
    ) -> Draw | None:
        """Run g forwards as a GJR(1,1), and scale it by τ, which `intercepts` holds where it is known."""
        constant, alpha, gamma, beta = self.short_run(theta)
        first_g, last_known_tau = start.variance
        tau = np.nan_to_num(intercepts, nan=last_known_tau)
        weights = np.array([alpha, alpha + gamma, beta])
        constants = np.full(len(tau), constant)
        unused_shocks = np.empty(z.shape)
        sqrt_g = np.empty(z.shape)
        # The kernel's state is g less its constant.
        next_g = garch11.simulate(weights, constants, first_g - constant, z, unused_shocks, sqrt_g) + constant
        if math.isnan(next_g):
            return None
        return self.finish_draw(theta, start, sqrt_g * np.sqrt(tau), z, [next_g, tau[-1]])

    def multipliers(self, theta: list[float], distribution: Distribution, shape: Shape) -> Multipliers:
        """Return the factor (α + γ [z < 0]) z² + β by which each day multiplies the short-run component."""
        _, alpha, gamma, beta = self.short_run(theta)
        weights = TwoSidedWeights(np.array([alpha]), np.array([alpha + gamma]), np.array([beta]))
        mean = np.array([self.persistence(theta, distribution, shape)])
        return TwoSided(power=2.0, mean=mean, weights=weights, distribution=distribution, shape=shape)

    def expected_variances(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        distribution: Distribution,
        shape: Shape,
    ) -> np.ndarray:
        """Return E h = τ E g at each step, where E g_k = constant + persistence × E g_{k−1}."""
        first_g, last_known_tau = start.variance
        expected_g = np.full(len(intercepts), self.short_run(theta).constant)
        expected_g[0] = first_g
        persistence = self.persistence(theta, distribution, shape)
        # This adds persistence × E g_{k−1}, in place.
        linear_filters.filter_scalars(expected_g[None], np.array([persistence]), backwards=False)
        return expected_g * np.nan_to_num(intercepts, nan=last_known_tau)

    def moments(self, theta: list[float], distribution: Distribution, shape: Shape, lags: int) -> Moments:
        """Return which moments exist if τ is stationary. Their values depend on the slow regressors."""
        persistence = self.persistence(theta, distribution, shape)
        finder = MultiplierMoments(
            distribution,
            shape,
            persistence=persistence,
            largest_root=persistence,
            omega=None,
            simulate=partial(self.long_path, theta, distribution, shape),
            multipliers=self.multipliers(theta, distribution, shape),
        )
        return finder.find(lags)


class MidasHints(SearchHints):
    model: Midas
    has_many_maxima = True

    def _start_at(self, variance: float, alpha: float, beta: float, w2: float) -> list[float]:
        """Return a start like this GARCH(1,1), with τ = `variance`, and every slow regressor's θ at zero."""
        arch_terms = alpha_and_gamma_like(alpha) if self.model.has_leverage else (alpha,)
        slow_parameters = [0.0, w2] * len(self.model.slow_at)
        return [*arch_terms, beta, math.log(variance), *slow_parameters]

    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        return self._start_at(variance, alphas[0], betas[0], _STARTING_W2)

    def other_starts(self, variance: float, alphas: list[float], betas: list[float]) -> list[list[float]]:
        return [self._start_at(variance, alphas[0], betas[0], w2) for w2 in _OTHER_STARTING_W2]

    def calibrated(self, series: Series, start: list[float]) -> list[float]:
        """Return the start with each θ from a regression of the periods' log mean squares on the weighted X.

        The constant m is then lowered, so that the mean of τ over the periods stays as it was.
        """
        model = self.model
        theta = [0.0] * model.first + start  # zeros stand in for the mean, so that the model's indices apply
        periods = series.prepared(_Periods.of)
        mean_squares = periods.means(series.least_squares.residuals**2)
        log_mean_squares = np.log(mean_squares + _QUIET_PERIOD_OFFSET * mean_squares.mean())

        regressors = model.weighted_lags(theta, periods.lags)
        means = np.mean(regressors, axis=1)
        centred = np.transpose(regressors) - means
        spreads = np.maximum(np.abs(centred).max(axis=0), _SMALLEST_SPREAD)
        coefficients = np.linalg.lstsq(centred / spreads, log_mean_squares, rcond=None)[0] / spreads

        for at, coefficient in zip(model.slow_at, coefficients.tolist(), strict=True):
            theta[at.coefficient] = coefficient
        theta[model.omega_at] -= coefficients @ means + math.log(np.exp(centred @ coefficients).mean())
        return theta[model.first :]

    def special_cases(self) -> list[Equation]:
        """Return the equations that each leave out one slow regressor."""
        equation = self.model.equation
        return [
            replace(equation, midas=tuple(term for term in equation.midas if term != left_out))
            for left_out in equation.midas
        ]

    def adopt(self, nested: VarianceModel, theta: Sequence[float], adopted: list[float]) -> None:
        """Change `adopted` in place, so that it gives the same process as `nested` has at `theta`.

        With θ = 0, the model is a GARCH or GJR whose long-run variance is τ = exp(m).
        """
        if isinstance(nested, Midas):
            return
        reversion = max(self.model.short_run(adopted).constant, _SMALLEST_CONSTANT)
        long_run_variance = abs(theta[nested.omega_at]) / reversion
        adopted[self.model.omega_at] = math.log(long_run_variance)


def _log_lag_bases(count: int) -> np.ndarray:
    """Return ln(1 − j/(K + 1)) for j = 1, ..., K, less its value at j = 1, where K is `count`."""
    return np.log(1 - np.arange(count) / count)


def lag_weights(w2: float, count: int) -> np.ndarray:
    """Return the weights w_j ∝ (1 − j/(K + 1))^(w₂ − 1) of K = `count` lags, which sum to 1."""
    weights = np.exp((w2 - 1) * _log_lag_bases(count))
    return weights / weights.sum()


def _lag_weights_by_w2(weights: np.ndarray) -> np.ndarray:
    """Return the derivatives of these MIDAS lag weights by their parameter w₂."""
    log_bases = _log_lag_bases(len(weights))
    return weights * (log_bases - weights @ log_bases)


def _earlier_periods(values: np.ndarray) -> np.ndarray:
    """Return a slow regressor's columns X_{p−1}, ..., X_{p−K}, without the first column, X_p."""
    return values[:, 1:]


class _Periods(NamedTuple):
    """The runs of days over which the slow regressors stay the same."""

    period_of_day: np.ndarray
    lags: list[np.ndarray]  # each regressor's earlier periods, as (period, lag)
    next_lags: list[np.ndarray]  # the same for the day after the sample, as (1, lag)

    @classmethod
    def of(cls, series: Series) -> "_Periods":
        """Return the periods of a series. One opens wherever some slow regressor's lags change."""
        regressors = [series.regressors[term.name] for term in series.mean.equation.midas]
        lags_by_day = [_earlier_periods(values) for values in regressors]
        changes = [(lags[1:] != lags[:-1]).any(axis=1) for lags in lags_by_day]
        opens_period = np.append(True, np.any(changes, axis=0))
        next_lags = []
        for values in regressors:
            last_day = values[-1:]
            # X_p is known only once its period is over, and it is then the next day's first lag.
            period_is_over = not np.isnan(last_day[0, 0])
            next_lags.append(last_day[:, :-1] if period_is_over else _earlier_periods(last_day))
        return cls(opens_period.cumsum() - 1, [lags[opens_period] for lags in lags_by_day], next_lags)

    def means(self, daily_values: np.ndarray) -> np.ndarray:
        """Return the mean of these daily values within each period."""
        return np.bincount(self.period_of_day, daily_values) / np.bincount(self.period_of_day)


class MidasPath(ResidualPath):
    model: Midas

    def __init__(self, model: Midas, series: Series, theta: list[float], shape: list[float]) -> None:
        self.short_run = model.short_run(theta)
        self.periods = series.prepared(_Periods.of)
        self.log_tau_by_period = model.log_long_run(theta, self.periods.lags)
        self.tau = np.exp(self.log_tau_by_period)[self.periods.period_of_day]
        super().__init__(model, series, theta, shape)

    def presample(self) -> np.ndarray:
        """Return the first day's g, which is 1, and its τ."""
        return np.array([1.0, self.tau[0]])

    def variances(self) -> np.ndarray:
        """Return h = τ g, where g_t = constant + (α + γ [e_{t−1} < 0]) e²_{t−1}/τ + β g_{t−1}."""
        constant, alpha, gamma, beta = self.short_run
        self.scaled_squares = self.e**2 / self.tau
        self.arch_weights = alpha + gamma * (self.e < 0)
        first_g, _ = self.first_state
        g = np.append(first_g, constant + self.arch_weights * self.scaled_squares)
        linear_filters.filter_scalars(g[None], np.array([beta]), backwards=False)  # adds β g_{t−1}, in place
        self.g, self.next_g = g[:-1], g[-1]
        return self.g * self.tau

    def last_state(self) -> list[float]:
        """Return g and τ for the day after the sample."""
        (next_tau,) = np.exp(self.model.log_long_run(self.theta, self.periods.next_lags))
        return [self.next_g, next_tau]

    def _log_tau_jacobian(self) -> np.ndarray:
        """Return the derivatives of ln τ as (parameter, day): by m, and then by each θ and its w₂."""
        by_period = [np.ones(len(self.log_tau_by_period))]
        for at, lags in zip(self.model.slow_at, self.periods.lags, strict=True):
            weights = lag_weights(self.theta[at.w2], lags.shape[1])
            by_period.append(lags @ weights)
            by_period.append(self.theta[at.coefficient] * (lags @ _lag_weights_by_w2(weights)))
        return np.take(by_period, self.periods.period_of_day, axis=1)

    def log_variance_jacobian(self) -> np.ndarray:
        """Return the derivatives of ln h = ln g + ln τ, as (parameter, day)."""
        model = self.model
        alpha_at = model.arch_at.start
        long_run_at = slice(model.omega_at, None)  # the parameters of τ
        d_log_tau = self._log_tau_jacobian()

        # First each day's direct effect on the next g, and then what g inherits through β g_{t−1}.
        d_g = np.zeros((len(self.theta), len(self.g) + 1))
        d_g[: model.mean.size, 1:] = 2 * self.arch_weights * self.e / self.tau * self.d_e
        d_g[alpha_at, 1:] = self.scaled_squares - 1
        if model.has_leverage:
            d_g[alpha_at + 1, 1:] = self.scaled_squares * (self.e < 0) - 0.5
        d_g[model.garch_at, 1:] = self.g - 1
        d_g[long_run_at, 1:] = -(self.arch_weights * self.scaled_squares) * d_log_tau
        linear_filters.filter_scalars(d_g, np.full(len(d_g), self.short_run.beta), backwards=False)

        d_log_h = d_g[:, :-1] / self.g
        d_log_h[long_run_at] += d_log_tau
        return d_log_h

    def extras(self) -> Extras:
        """Return τ for each day, the lag weights, and the variance ratio.

        That ratio is the share of the variance of ln h, between periods, that ln τ explains.
        """
        terms = zip(self.model.equation.midas, self.model.slow_at, strict=True)
        weights = {term.label: lag_weights(self.theta[at.w2], term.lags).tolist() for term, at in terms}
        explained = float(self.log_tau_by_period.var())
        total = float(np.log(self.periods.means(self.h)).var())
        ratio = explained / total if total != 0 else math.nan
        return Extras({"long_run_variance": self.tau}, {"variance_ratio": ratio, "lag_weights": weights})
