"""The members of the weighted family whose recursion is in a power δ of the standard deviation.

    s_t^δ = ω + Σ w±_i |e_{t−i}|^δ + Σ β_j s_{t−j}^δ

GARCH and GJR have δ = 2, TGARCH has δ = 1, and APARCH estimates δ.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from garchcli.kernels import garch11
from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Scalar
from garchcli.models.margin.path import Draw, MarginState, Path
from garchcli.models.margin.series import Series
from garchcli.models.parameters import Parameter
from garchcli.models.variance.shared.base import (
    NEARLY_INTEGRATED,
    NEGLIGIBLE_WEIGHT,
    Rescalings,
    SearchHints,
    VarianceModel,
    power_rescalings,
    tail_sums,
)
from garchcli.models.variance.shared.squares import SquaresPath, term_table
from garchcli.models.variance.shared.weighted import (
    LARGEST_VARIANCE,
    SMALLEST_VARIANCE,
    WeightedModel,
    Weights,
)

if TYPE_CHECKING:
    from garchcli.models.variance.shared.multipliers import Multipliers

# Where an estimated δ starts: at a value typical of daily returns, and below 1, where other maxima lie.
TYPICAL_POWER = 1.6
_LOW_POWER = 0.5


class PowerModel(WeightedModel):
    """A model of s^δ. δ is the attribute `power`, unless it is estimated as the one extra parameter."""

    power = 2.0
    # Under the rule `sample`, the presample shock is +√h₀. Otherwise its term is the sample's mean.
    presample_shock_is_positive = False

    def search_hints(self) -> SearchHints:
        return PowerHints(self)

    def omega_parameter(self, block: str) -> Parameter:
        """Return the table's row for ω, which has the units of s^δ. They are not fixed if δ is estimated."""
        units = () if self.extra_parameters else ((self.mean.position, self.power),)
        return super().omega_parameter(block)._replace(units=units)

    @property
    def kinked(self) -> bool:
        """Whether |e|^δ can have a corner or a cusp at zero, as it can unless δ is fixed at 2."""
        return bool(self.extra_parameters) or self.power != 2

    def shock_power(self, theta: Sequence[Scalar]) -> Scalar:
        """Return δ, which is the variance's last parameter if it is estimated."""
        if self.extra_parameters:
            return theta[self.first + len(self.parameters) - 1]
        return self.power

    def state_of(self, variance: Scalar, power: Scalar) -> Scalar:
        """Return s^δ for this variance, or NaN if the variance is out of range."""
        return variance ** (power / 2) if SMALLEST_VARIANCE < float(variance) < LARGEST_VARIANCE else math.nan

    def expected_lag_weights(
        self, weights: Weights, distribution: Distribution, shape: Sequence[Scalar]
    ) -> list[Scalar]:
        """Return E[w± |z|^δ] + β for lags 1, 2, ..., which are the autoregressive coefficients of E s^δ."""
        return self.lag_contributions(weights, distribution.half_moments(weights.power, shape))

    def presample_terms(
        self, series: Series, theta: Sequence[Scalar], regression_errors: np.ndarray
    ) -> tuple[Scalar, Sequence[Scalar]]:
        """Return s^δ before the sample, and the pair |e|^δ [e > 0] and |e|^δ [e < 0] there."""
        power = self.shock_power(theta)
        if series.start == "backcast":  # the shock counts as half positive and half negative
            level = self.state_of(series.backcast, power)
            return level, (level / 2, level / 2)
        shocks = series.presample_shocks(theta, regression_errors)
        level = self.state_of(shocks.mean_square(), power)
        if self.presample_shock_is_positive:
            return level, (level, 0.0)
        return level, shocks.half_moments(power)

    def stationary_state(
        self, weights: Weights, intercept: Scalar, distribution: Distribution, shape: Sequence[Scalar]
    ) -> list[Scalar]:
        """Return the state in which every lag is at its expectation; NaN if the persistence is 1 or more."""
        by_lag = self.expected_lag_weights(weights, distribution, shape)
        persistence = sum(by_lag, 0.0)
        level = intercept / (1 - persistence) if float(persistence) < 1 else math.nan
        return tail_sums([weight * level for weight in by_lag])

    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return the stationary state or, if the model is nearly integrated, that after zero shocks."""
        weights = self.all_weights(theta)
        if self.persistence(theta, distribution, shape) < NEARLY_INTEGRATED:
            return self.stationary_state(weights, intercept, distribution, shape)
        return self.state_after_zero_shocks(weights, intercept)

    def path(self, series: Series, theta: list[float], shape: list[float]) -> Path:
        """Run the model over data. A search of GARCH or GJR, with a usual mean, has a faster kernel."""
        terms = self._terms_of_fast_path
        has_usual_presample = series.start == "sample" or (series.start == "backcast" and series.backcast > 0)
        if series.is_for_search and terms is not None and has_usual_presample:
            return SquaresPath(series, theta, terms)
        return super().path(series, theta, shape)

    @cached_property
    def _terms_of_fast_path(self) -> np.ndarray | None:
        """The table of terms for a `SquaresPath`, or None if that does not cover this equation."""
        equation = self.equation
        has_plain_mean = not (self.mean.memory or self.mean.risk_power)
        if self.fused != "linear" or not has_plain_mean or not equation.arch or equation.het:
            return None
        return term_table(equation.arch, equation.garch, asymmetric=len(self.arch_terms) > 1)

    def draw(
        self, theta: list[float], intercepts: np.ndarray, start: MarginState, z: np.ndarray
    ) -> Draw | None:
        """Run the model forwards. Order (1,1) in h, without ARMA or in-mean terms, has a faster kernel."""
        has_plain_mean = not (self.mean.memory or self.mean.risk_power)
        is_order_one = self.equation.arch == self.equation.garch == (1,)
        if self.kinked or not (has_plain_mean and is_order_one):
            return super().draw(theta, intercepts, start, z)
        weights = self.all_weights(theta)
        coefficients = np.array([*weights.positive, *weights.negative, *weights.betas])
        y = np.empty(z.shape)
        sd = np.empty(z.shape)
        end = garch11.simulate(coefficients, intercepts, start.variance[0], z, y, sd)
        return None if math.isnan(end) else Draw(y, sd, MarginState(np.array([end]), start.arma))

    def rescalings(self, scale: float) -> Rescalings:
        return power_rescalings(self, scale) if self.extra_parameters else super().rescalings(scale)

    def rescaled_omega(self, theta: Sequence[Scalar], scale: float) -> Scalar:
        """Return the constant ω₀ of exp(ω₀ + x′δ) for a series that is `scale` times as large."""
        return theta[self.omega_at] + self.power * math.log(scale)

    def has_negative_weight(self, theta: Sequence[float]) -> bool:
        return min([*self.arch_weights(theta), *theta[self.garch_at]], default=0.0) < -NEGLIGIBLE_WEIGHT

    def lags_with_arch_effect(self, theta: list[float]) -> list[int]:
        """Return the lags at which a shock of either sign moves the variance directly."""
        positive, negative, _ = self.weights_by_lag(theta)
        has_effect = (positive != 0) | (negative != 0)
        return (np.flatnonzero(has_effect) + 1).tolist()

    def multipliers(self, theta: list[float], distribution: Distribution, shape: Shape) -> "Multipliers":
        """Return the factors w± |z|^δ + β by which each lag multiplies s^δ."""
        from garchcli.models.variance.shared.multipliers import TwoSided, TwoSidedWeights

        weights = self.all_weights(theta)
        mean = np.array(self.expected_lag_weights(weights, distribution, shape))
        by_lag = TwoSidedWeights(*self.weights_by_lag(theta))
        return TwoSided(weights.power, mean, by_lag, distribution, shape)


class PowerHints(SearchHints):
    model: PowerModel

    def arch_terms_from_weights(self, power: float, positive: float, negative: float) -> tuple[float, ...]:
        """Return the ARCH terms of one lag that give these weights on a positive and a negative shock.

        It is the inverse of the model's `weights`, and only a model that `nests` others needs it.
        """
        raise NotImplementedError

    def start(
        self, variance: float, alphas: list[float], betas: list[float], free_power: float = TYPICAL_POWER
    ) -> list[float]:
        """Return a start that acts like this GARCH. If δ is estimated, it starts at `free_power`."""
        model = self.model
        power = free_power if model.extra_parameters else model.power
        extra = [power] if model.extra_parameters else []
        omega = (1 - sum(alphas) - sum(betas)) * variance ** (power / 2)
        return model.assemble(omega, map(self.arch_terms_like, alphas), betas, extra)

    def other_starts(self, variance: float, alphas: list[float], betas: list[float]) -> list[list[float]]:
        """Return a start at a low power δ, if δ is estimated."""
        return [self.start(variance, alphas, betas, _LOW_POWER)] if self.model.extra_parameters else []

    def adopt(self, nested: VarianceModel, theta: Sequence[float], adopted: list[float]) -> None:
        """Change `adopted` in place, so that it gives the same process as `nested` has at `theta`.

        Another model of the family has other ARCH terms, which are converted through their weights.
        """
        super().adopt(nested, theta, adopted)
        model = self.model
        if not isinstance(nested, PowerModel) or type(nested) is type(model):
            return
        weights = nested.all_weights(theta)
        by_lag = [
            self.arch_terms_from_weights(weights.power, positive, negative)
            for positive, negative in zip(weights.positive, weights.negative, strict=True)
        ]
        by_term = zip(*by_lag, strict=True)
        adopted[model.arch_at] = [value for term_at_all_lags in by_term for value in term_at_all_lags]
        if model.extra_parameters:
            adopted[-1] = weights.power

    def is_valid(self, theta: Sequence[float]) -> bool:
        """Return False for a spurious maximum, which has a negative ARCH weight and a Σβ outside [0, 1).

        The variance then alternates (Σβ < 0), or never forgets its start (Σβ ≥ 1).
        """
        return 0 <= sum(theta[self.model.garch_at]) < 1 or min(self.model.arch_weights(theta)) >= 0
