"""Exponential GARCH (Nelson 1991), a recursion in ln h whose parameters need no signs.

    ln h_t = ω + Σ (a_i z_{t−i} + g_i (|z_{t−i}| − √(2/π))) + Σ β_j ln h_{t−j}

a is the effect of a shock's sign, and g that of its size.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Scalar, log
from garchcli.models.margin.path import MarginState
from garchcli.models.margin.series import Series
from garchcli.models.objective import Obstacle
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import ALPHA, BETA, GAMMA, OMEGA
from garchcli.models.variance.shared.base import SearchHints, tail_sums
from garchcli.models.variance.shared.weighted import (
    LARGEST_VARIANCE,
    SMALLEST_VARIANCE,
    WeightedModel,
    Weights,
)

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

_NORMAL_MEAN_SIZE = math.sqrt(2 / math.pi)  # E|z| for a normal z
_LARGEST_JUMP = 100.0  # of ln h in one period; the recursion gives up at ±400


class Egarch(WeightedModel):
    formulas = (
        r"\ln h_t = \omega + \sum_i \alpha_i (|z_{t-i}| - \sqrt{2/\pi}) + \sum_i \gamma_i z_{t-i}"
        r" + \sum_j \beta_j \ln h_{t-j}",
    )
    source = "Nelson (1991)"
    arch_terms = (
        Parameter("", "earch", Role.ARCH_TERM, symbol=GAMMA),
        Parameter("", "earch_a", Role.ARCH_TERM, symbol=ALPHA),
    )
    garch_term = Parameter("", "egarch", Role.GARCH_TERM, symbol=BETA)
    logarithmic = True
    fused = "logarithmic"
    needs_signs = False

    def search_hints(self) -> SearchHints:
        return EgarchHints(self)

    def omega_parameter(self, block: str) -> Parameter:
        return Parameter(block, "_cons", Role.INTERCEPT, symbol=OMEGA)

    def weights(self, power: Scalar, *arch_terms: Scalar) -> tuple[Scalar, Scalar]:
        """Return the weights on |z| after a positive and after a negative shock."""
        sign_effect, size_effect = arch_terms
        return size_effect + sign_effect, size_effect - sign_effect

    def offset(self, *arch_terms: Scalar) -> Scalar:
        """Return −g √(2/π), which one lag adds to the intercept."""
        _, size_effect = arch_terms
        return size_effect * -_NORMAL_MEAN_SIZE

    @property
    def kinked(self) -> bool:
        return True

    def shock_power(self, theta: Sequence[Scalar]) -> Scalar:
        return 1.0

    def from_options(self, alpha: float, gamma: float) -> tuple[float, ...]:
        """Return one lag's ARCH terms: --gamma is the effect of the sign, and --alpha that of the size."""
        return gamma, alpha

    def rescaled_omega(self, theta: Sequence[Scalar], scale: float) -> Scalar:
        """Return ω for a series that is `scale` times as large, whose ln h is higher by 2 ln(scale)."""
        return theta[self.omega_at] + (1 - sum(theta[self.garch_at], 0.0)) * (2 * math.log(scale))

    def negative_size_effect(self, theta: Sequence[float]) -> float | None:
        """Return the total size effect Σg if it is negative, and otherwise None.

        A low variance then makes z large, which lowers the variance further.
        """
        size_effect = sum(self.arch_weights(theta)) / 2
        return size_effect if size_effect < 0 else None

    def state_of(self, variance: Scalar, power: Scalar) -> Scalar:
        """Return ln h, or NaN if the variance is out of range."""
        return log(variance) if SMALLEST_VARIANCE < float(variance) < LARGEST_VARIANCE else math.nan

    def expected_lag_weights(
        self, weights: Weights, distribution: Distribution, shape: Sequence[Scalar]
    ) -> list[Scalar]:
        """Return the autoregressive coefficients of E ln h. They are the β, as z does not depend on h."""
        return self.lag_contributions(weights, (0.0, 0.0))

    def presample_terms(
        self, series: Series, theta: Sequence[Scalar], regression_errors: np.ndarray
    ) -> tuple[Scalar, Sequence[Scalar]]:
        """Return ln h before the sample, and the max(z, 0) and max(−z, 0) that make the ARCH terms 0."""
        if series.start == "backcast":
            variance = series.backcast
        else:
            variance = series.presample_shocks(theta, regression_errors).mean_square()
        return self.state_of(variance, power=1.0), (_NORMAL_MEAN_SIZE / 2, _NORMAL_MEAN_SIZE / 2)

    def stationary_state(
        self, weights: Weights, intercept: Scalar, distribution: Distribution, shape: Sequence[Scalar]
    ) -> list[Scalar]:
        """Return the state in which ln h and the shock terms are at their expectations; NaN if Σβ ≥ 1."""
        mean_shock_terms = distribution.half_moments(1.0, shape)
        from_shocks = sum(self.lag_contributions(weights, mean_shock_terms, level=0.0))
        constant = intercept + weights.offset + from_shocks
        persistence = sum(weights.betas, 0.0)
        mean_log_h = constant / (1 - persistence) if float(persistence) < 1 else math.nan
        return tail_sums(self.lag_contributions(weights, mean_shock_terms, mean_log_h))

    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return the stationary state or, if Σβ ≥ 1, the state after zero shocks."""
        weights = self.all_weights(theta)
        if sum(weights.betas) < 1:
            return self.stationary_state(weights, intercept, distribution, shape)
        return self.state_after_zero_shocks(weights, intercept)

    def _responses(self, theta: list[float], ages: int) -> np.ndarray:
        """Return the responses of ln h to z = +1 and to z = −1, as (2, age), for at least `ages` ages.

        After i periods, the response is r_i = w±_i + Σ β_j r_{i−j}.
        """
        positive, negative, betas = self.weights_by_lag(theta)
        lags = len(betas)
        length = ages + lags - 1
        responses = np.pad([positive, negative], ((0, 0), (0, ages + lags)))
        for age in range(length):
            responses[:, age + 1 : age + 1 + lags] += responses[:, age, None] * betas
        return responses[:, :length]

    def moment_limits(
        self, theta: list[float], distribution: Distribution, shape: Shape, horizon: int
    ) -> np.ndarray:
        """Return, for each step, the bound on p below which E s^p is finite.

        s^p has a factor exp(p r |z|/2) for the response r to each earlier z, so the largest r sets the bound.
        """
        limits = np.full(horizon, math.inf)
        exponential_limit = distribution.exponential_limit(shape)
        if exponential_limit < math.inf:
            by_age = self._responses(theta, horizon).max(axis=0)
            largest_so_far = np.fmax.accumulate(by_age)[: horizon - 1]
            # The first step's variance is known.
            np.divide(2 * exponential_limit, largest_so_far, out=limits[1:], where=largest_so_far > 0)
        return limits

    def largest_noise(self, theta: list[float]) -> float:
        """Return the size of z that moves ln h as far as is safe in one period."""
        largest_weight = max(map(abs, self.arch_weights(theta)))
        return _LARGEST_JUMP / largest_weight if largest_weight != 0 else math.inf

    def expected_variances(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        distribution: Distribution,
        shape: Shape,
    ) -> np.ndarray | None:
        """Return E h at each step, or None if some E h is infinite.

        E h_k = (h_k after zero shocks) × Π_{i<k} E exp(r_i |z|), where r_i is the response after i periods.
        """
        horizon = len(intercepts)
        if self.moment_limits(theta, distribution, shape, horizon)[-1] <= 2:
            return None
        after_zero_shocks = self.variances_after_zero_shocks(theta, intercepts, start)
        z, probabilities = distribution.nodes(shape)
        log_probabilities = np.log(probabilities)
        factors = [1.0]
        for to_positive, to_negative in self._responses(theta, horizon).T[: horizon - 1]:
            effects = np.where(z > 0, to_positive * z, -to_negative * z)
            factors.append(np.exp(effects + log_probabilities).sum())
        return after_zero_shocks * np.cumprod(factors)

    def moments(self, theta: list[float], distribution: Distribution, shape: Shape, lags: int) -> "Moments":
        """Return the stationarity and the moments of e, from the impulse responses of ln h."""
        from garchcli.models.variance.shared.moments import LogMoments

        finder = LogMoments(
            distribution,
            shape,
            persistence=self.persistence(theta, distribution, shape),
            largest_root=self.largest_root(theta, distribution, shape),
            omega=None if self.equation.het else theta[self.omega_at] + self.all_weights(theta).offset,
            responses=partial(self._responses, theta),
            lags=lags,
        )
        return finder.find(lags)


class EgarchHints(SearchHints):
    model: Egarch

    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        """Return no sign effect, and a size effect of 2α, since α z² grows by 2α with |z| near |z| = 1."""
        return 0.0, 2 * alpha

    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        """Return a start that acts like this GARCH. The β are raised, to carry all of its persistence."""
        raised_betas = [beta * (1 + sum(alphas) / sum(betas)) for beta in betas]
        omega = (1 - sum(raised_betas)) * math.log(variance)
        return self.model.assemble(omega, map(self.arch_terms_like, alphas), raised_betas)

    def is_valid(self, theta: Sequence[float]) -> bool:
        """Return False for a spurious maximum, which has a negative ARCH weight and Σβ ≥ 1.

        The variance then never forgets its start.
        """
        return sum(theta[self.model.garch_at]) < 1 or min(self.model.arch_weights(theta)) >= 0

    def obstacle(self, theta: Sequence[float]) -> Obstacle | None:
        """Return why no maximum was found if the size effect is negative, and otherwise None."""
        if self.model.negative_size_effect(theta) is None:
            return None
        return Obstacle(
            "The likelihood keeps rising where large shocks lower the variance, and the model is unstable "
            "there",
            "Use `--model gjr`, fewer lags or a longer sample.",
        )
