"""Component GARCH (Engle and Lee 1999), in which the variance h moves around a slow trend q.

    q_t = ω + ρ q_{t−1} + φ (e²_{t−1} − h_{t−1})
    h_t = q_t + α (e²_{t−1} − q_{t−1}) + β (h_{t−1} − q_{t−1})

The state is the next period's h and q, each less the intercept ω.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from garchcli.kernels import linear_filters
from garchcli.kernels.steps import ComponentStep
from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Scalar
from garchcli.models.margin.path import MarginState
from garchcli.models.parameters import STATIONARY_LIMIT, Parameter, Restriction, Role
from garchcli.models.symbols import PHI, RHO
from garchcli.models.variance.garch import Garch
from garchcli.models.variance.shared.base import NEGLIGIBLE_WEIGHT, SearchHints, Switch, VarianceModel
from garchcli.models.variance.shared.moments import Moments, MultiplierMoments
from garchcli.models.variance.shared.multipliers import Multipliers
from garchcli.models.variance.shared.stepped import SteppedModel, SteppedPath

_SLOWEST_REVERSION = 1e-3  # for a smaller 1 − ρ, the long-run variance is far above any that a path visits

# (α, β, ρ, φ) of the maxima that a start from GARCH's weights can miss.
_OTHER_STARTS = ((0.08, 0.1, 0.985, 0.05), (0.07, 0.88, 0.998, 0.01))
_REMOTE_STARTS = ((0.05, 0.01, 0.998, 0.0), (0.05, 0.92, 0.99, 0.0))  # with a trend that only drifts
_STARTING_BETA_SHARE = 0.8  # of GARCH's β, so that the short-run part fades faster


class Component(SteppedModel):
    formulas = (
        r"h_t = q_t + \alpha (\varepsilon_{t-1}^2 - q_{t-1}) + \beta (h_{t-1} - q_{t-1})",
        r"q_t = \omega + \rho q_{t-1} + \phi (\varepsilon_{t-1}^2 - h_{t-1})",
    )
    legend = (("q_t", "the long-run variance"),)
    title = "Component GARCH"
    source = "Engle and Lee (1999)"
    arch_terms = Garch.arch_terms
    nests = ("garch",)
    step = ComponentStep
    any_lags = False
    persistent_part = "the trend"

    def lay_out(self) -> None:
        """Add α and β, and then the trend's ρ, φ and ω."""
        trend_block = "TREND" + self.mean.suffix
        rho = Parameter(trend_block, "rho", Role.GARCH_TERM, lower=0.0, upper=STATIONARY_LIMIT, symbol=RHO)
        phi = Parameter(trend_block, "phi", Role.ARCH_TERM, lower=0.0, sign_only=True, symbol=PHI)
        self.add_lags(self.arch_terms, self.block)
        trend_at = self.add([rho, phi])
        self.rho_at = trend_at.start
        self.weights_at = slice(self.arch_at.start, trend_at.stop)  # α, β, ρ and φ
        self.omega_at = self.add_omega(trend_block)
        self.state_size = 2

    def search_hints(self) -> SearchHints:
        return ComponentHints(self)

    def restrictions(self, *, unbounded: bool) -> list[Restriction]:
        """Return α + β ≤ ρ, which makes the trend the slower part, and φ ≤ β, which keeps h positive."""
        alpha_at, beta_at, rho_at, phi_at = range(self.weights_at.start, self.weights_at.stop)
        name_at = self.name_at
        trend_is_slower = Restriction(
            (alpha_at, beta_at, rho_at),
            lambda alpha, beta, rho: rho - alpha - beta,
            f"{name_at(alpha_at)} + {name_at(beta_at)} <= {name_at(rho_at)}",
        )
        variance_is_positive = Restriction(
            (beta_at, phi_at), lambda beta, phi: beta - phi, f"{name_at(phi_at)} <= {name_at(beta_at)}"
        )
        return [trend_is_slower] if unbounded else [trend_is_slower, variance_is_positive]

    def switches(self) -> list[Switch]:
        """Return that β is not identified if α is zero, and that ρ is not if φ is zero."""
        alpha_at, beta_at, rho_at, phi_at = range(self.weights_at.start, self.weights_at.stop)
        advice = "Use `--model garch`, since the data show only one component of the variance."
        return [Switch((alpha_at,), (beta_at,), advice), Switch((phi_at,), (rho_at,), advice)]

    def has_no_arch_effect(self, theta: Sequence[float]) -> bool:
        alpha, _, _, phi = theta[self.weights_at]
        return abs(alpha) + abs(phi) < NEGLIGIBLE_WEIGHT

    def lags_with_arch_effect(self, theta: list[float]) -> list[int]:
        return [] if self.has_no_arch_effect(theta) else [1]

    def persistence(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        """Return ρ, the persistence of the trend, which is the slower component."""
        return theta[self.rho_at]

    def presample(self, theta: Sequence[Scalar], variance: Scalar) -> list[Scalar]:
        """Return h₁ − ω and q₁ − ω, which are equal if the earlier h, q and e² all equal `variance`."""
        inherited = theta[self.rho_at] * variance
        return [inherited, inherited]

    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return the state at the long-run variance ω/(1 − ρ), or a lower one if ρ is very near to 1."""
        return self.presample(theta, intercept / max(1 - theta[self.rho_at], _SLOWEST_REVERSION))

    def components(self, path: SteppedPath) -> dict[str, np.ndarray]:
        """Return the trend q_t = ω + ρ q_{t−1} + φ (e²_{t−1} − h_{t−1}), as a column for `predict`."""
        _, _, rho, phi = path.theta[self.weights_at]
        h = path.sd**2
        surprises = h * (path.z**2 - 1)  # e² − h
        trend = path.intercepts + np.append(0.0, phi * surprises[:-1])
        inherited_h, inherited_q = path.start.variance
        trend[0] = h[0] - inherited_h + inherited_q
        # This adds ρ q_{t−1}, in place.
        linear_filters.filter_scalars(trend[None], np.array([rho]), backwards=False)
        return {"long_run_variance": trend}

    def expected_variances(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        distribution: Distribution,
        shape: Shape,
    ) -> np.ndarray:
        """Return E h_k = E q_k + (α + β)^(k−1) (h₁ − q₁), where E q_k = ω + ρ E q_{k−1}."""
        alpha, beta, rho, _ = theta[self.weights_at]
        inherited_h, inherited_q = start.variance
        trend = intercepts.copy()
        trend[0] += inherited_q
        # This adds ρ E q_{k−1}, in place.
        linear_filters.filter_scalars(trend[None], np.array([rho]), backwards=False)
        return trend + (alpha + beta) ** np.arange(len(trend)) * (inherited_h - inherited_q)

    def moments(self, theta: list[float], distribution: Distribution, shape: Shape, lags: int) -> Moments:
        """Return the stationarity and the moments of e, from the model's form as a GARCH(2,2).

        With π = α + β, the surprise v = e² − h = (z² − 1) h, and the lag operator L, that form is
        (1 − ρL)(1 − πL) h = (1 − π) ω + (φ + α) L v − (φπ + αρ) L² v.
        """
        alpha, beta, rho, phi = theta[self.weights_at]
        pi = alpha + beta
        weights_on_h = np.array([rho + pi, -rho * pi])
        weights_on_surprise = np.array([phi + alpha, -phi * pi - alpha * rho])

        def multipliers_at(z: np.ndarray) -> np.ndarray:
            return weights_on_h[:, None] + np.outer(weights_on_surprise, z * z - 1)

        finder = MultiplierMoments(
            distribution,
            shape,
            persistence=weights_on_h.sum(),
            largest_root=rho,
            omega=None if self.equation.het else theta[self.omega_at] * (1 - pi),
            simulate=partial(self.long_path, theta, distribution, shape),
            multipliers=Multipliers(2.0, weights_on_h, multipliers_at, distribution, shape),
        )
        return replace(finder.find(lags), persistence=rho)


class ComponentHints(SearchHints):
    model: Component
    has_many_maxima = True

    def _start_at(self, variance: float, alpha: float, beta: float, rho: float, phi: float) -> list[float]:
        """Return the start with these weights, and with the ω that gives this long-run variance."""
        return self.model.assemble((1 - rho) * variance, [[alpha]], [beta, rho, phi])

    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        """Return a start like this GARCH(1,1), whose trend takes a third of α and fades 4 times as slowly."""
        (alpha,), (beta,) = alphas, betas
        return self._start_at(
            variance,
            alpha=alpha * 2 / 3,
            beta=max(_STARTING_BETA_SHARE * beta, alpha / 2),  # it must exceed φ
            rho=(3 + alpha + beta) / 4,
            phi=alpha / 3,
        )

    def other_starts(self, variance: float, alphas: list[float], betas: list[float]) -> list[list[float]]:
        return [self._start_at(variance, *weights) for weights in _OTHER_STARTS]

    def remote_starts(self, variance: float) -> list[list[float]]:
        return [self._start_at(variance, *weights) for weights in _REMOTE_STARTS]

    def adopt(self, nested: VarianceModel, theta: Sequence[float], adopted: list[float]) -> None:
        """Change `adopted` in place, so that it gives the same process as `nested` has at `theta`.

        With α = 0, h is the trend, which is a GARCH(1,1). β then has no effect, and may lie anywhere
        between φ and ρ.
        """
        super().adopt(nested, theta, adopted)
        if isinstance(nested, Component):
            return
        garch_alpha = sum(theta[nested.arch_at])
        garch_beta = sum(theta[nested.garch_at])
        beta = garch_alpha + garch_beta / 2
        rho = garch_alpha + garch_beta
        phi = garch_alpha
        adopted[self.model.weights_at] = 0.0, beta, rho, phi
        adopted[self.model.omega_at] = theta[nested.omega_at]
