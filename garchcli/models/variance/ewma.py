"""The exponentially weighted moving average, and RiskMetrics (J.P. Morgan and Reuters 1996).

    h_t = (1 − λ) e²_{t−1} + λ h_{t−1}

RiskMetrics has λ = 0.94 and a zero mean. The state is the next period's h.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import sub

import numpy as np

from garchcli.errors import UsageError
from garchcli.kernels import garch11, linear_filters
from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Scalar
from garchcli.models.margin.path import Draw, MarginState, Path
from garchcli.models.margin.series import Series
from garchcli.models.parameters import Parameter, Restriction, Role
from garchcli.models.specification import Equation
from garchcli.models.symbols import Symbol
from garchcli.models.variance.shared.base import NEGLIGIBLE_WEIGHT, Rescalings, SearchHints
from garchcli.models.variance.shared.moments import Moments
from garchcli.models.variance.shared.residual import ResidualModel, ResidualPath

_RISKMETRICS_DECAY = 0.94  # for daily returns


class Ewma(ResidualModel):
    formulas: tuple[str, ...] = (r"h_t = (1 - \lambda) \varepsilon_{t-1}^2 + \lambda h_{t-1}",)
    source = "J.P. Morgan and Reuters (1996)"
    integrated = True
    fused = "linear"
    takes_het = False
    has_long_run_state = False

    def lay_out(self) -> None:
        """Add the one parameter λ, which is both the ARCH term and the GARCH term."""
        decay = Parameter(
            self.block, "lambda", Role.GARCH_TERM, lower=0.01, upper=1.0, symbol=Symbol(r"\lambda")
        )
        self.arch_at = self.garch_at = self.add([decay])
        self.decay_at = self.garch_at.start

    def search_hints(self) -> SearchHints:
        return EwmaHints(self)

    def embedding(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Return M and c such that M θ + c are GARCH's parameters, with α = 1 − λ, β = λ and ω = 0."""
        identity = np.eye(size)
        of_mean = identity[: self.decay_at]
        of_decay = identity[self.decay_at]
        of_distribution = identity[self.decay_at + 1 :]
        matrix = np.vstack([of_mean, -of_decay, of_decay, np.zeros(size), of_distribution])
        constant = np.zeros(len(matrix))
        constant[self.decay_at] = 1.0  # in the row of α
        return matrix, constant

    def rescalings(self, scale: float) -> Rescalings:
        return {}

    def intercepts(self, theta: Sequence[float], het_design: np.ndarray) -> float:
        return 0.0

    def has_no_arch_effect(self, theta: Sequence[float]) -> bool:
        return theta[self.decay_at] > 1 - NEGLIGIBLE_WEIGHT

    def persistence(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        return 1.0

    def path(self, series: Series, theta: list[float], shape: list[float]) -> Path:
        return EwmaPath(self, series, theta, shape)

    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return a variance of 1, since the model has no level of its own."""
        return [1.0]

    def draw(
        self, theta: list[float], intercepts: np.ndarray, start: MarginState, z: np.ndarray
    ) -> Draw | None:
        """Run the model forwards, as a GARCH(1,1) with α = 1 − λ and β = λ."""
        decay = theta[self.decay_at]
        weights = np.array([1 - decay, 1 - decay, decay])  # on a positive shock, a negative shock, and h
        unused_shocks = np.empty(z.shape)
        sd = np.empty(z.shape)
        next_variance = garch11.simulate(weights, intercepts, start.variance[0], z, unused_shocks, sd)
        return None if math.isnan(next_variance) else self.finish_draw(theta, start, sd, z, [next_variance])

    def expected_variances(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        distribution: Distribution,
        shape: Shape,
    ) -> np.ndarray:
        """Return E h at each step, which stays at the next period's variance."""
        return np.full(len(intercepts), start.variance[0])

    def moments(self, theta: list[float], distribution: Distribution, shape: Shape, lags: int) -> Moments:
        """Return the Lyapunov exponent, and that no moment exists.

        Without an intercept, every path's variance dies away, although its mean stays (Nelson 1990).
        """
        decay = theta[self.decay_at]
        z, probabilities = distribution.nodes(shape)
        return Moments(
            persistence=1.0,
            lyapunov=float(np.log((1 - decay) * z * z + decay) @ probabilities),
            strictly_stationary=False,
            finite_variance=False,
            finite_fourth_moment=False,
        )


class RiskMetrics(Ewma):
    title = "RiskMetrics"
    formulas = (*Ewma.formulas, rf"\lambda = {_RISKMETRICS_DECAY}")

    @classmethod
    def conform(cls, equation: Equation) -> Equation:
        return replace(equation, constant=False)

    @classmethod
    def refuse(cls, equation: Equation) -> None:
        if equation.constant or equation.x or equation.ar or equation.ma:
            raise UsageError(
                "the model riskmetrics always has a zero mean",
                'To add a mean, use `--model ewma --constraint "lambda = 0.94"`.',
            )

    def restrictions(self, *, unbounded: bool) -> list[Restriction]:
        """Return the restriction that holds λ at 0.94."""
        label = f"{self.name_at(self.decay_at)} = {_RISKMETRICS_DECAY}"
        return [Restriction((self.decay_at,), partial(sub, _RISKMETRICS_DECAY), label, equality=True)]

    def search_hints(self) -> SearchHints:
        return RiskMetricsHints(self)


class EwmaHints(SearchHints):
    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        """Return the λ that gives the latest shock the same weight as this GARCH does."""
        return [1 - sum(alphas)]


class RiskMetricsHints(SearchHints):
    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        return [_RISKMETRICS_DECAY]


class EwmaPath(ResidualPath):
    def __init__(self, model: Ewma, series: Series, theta: list[float], shape: list[float]) -> None:
        self.decay = theta[model.decay_at]
        super().__init__(model, series, theta, shape)

    def presample(self) -> np.ndarray:
        return np.array([self.presample_variance])

    def variances(self) -> np.ndarray:
        """Return h_t = (1 − λ) e²_{t−1} + λ h_{t−1}, and keep the value for the period after the sample."""
        h = np.concatenate([self.first_state, (1 - self.decay) * self.e**2])
        # This adds λ h_{t−1}, in place.
        linear_filters.filter_scalars(h[None], np.array([self.decay]), backwards=False)
        self._next_variance = h[-1]
        return h[:-1]

    def last_state(self) -> list[float]:
        return [self._next_variance]

    def log_variance_jacobian(self) -> np.ndarray:
        """Return the derivatives of ln h as (parameter, time), by the mean's parameters and lastly by λ."""
        lagged_e = self.e[:-1]
        d_h = np.zeros((len(self.theta), len(self.e)))
        by_mean, by_decay = d_h[:-1], d_h[-1]
        # First each period's direct effect, and then what it inherits through λ h_{t−1}.
        by_mean[:, 0] = self.d_presample_variance
        by_mean[:, 1:] = 2 * (1 - self.decay) * lagged_e * self.d_e[:, :-1]
        by_decay[1:] = self.h[:-1] - lagged_e * lagged_e
        linear_filters.filter_scalars(d_h, np.full(len(d_h), self.decay), backwards=False)
        return d_h / self.h
