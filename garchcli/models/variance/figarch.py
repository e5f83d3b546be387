"""Long memory: FIGARCH (Baillie, Bollerslev and Mikkelsen 1996) and FIAPARCH (Tse 1998).

    s_t^δ = ω/(1 − β) + Σ_{j=1..K} λ_j (|e_{t−j}| − γ e_{t−j})^δ
    Σ λ_j L^j = 1 − (1 − φ L)(1 − L)^d/(1 − β L), where L is the lag operator

FIGARCH has δ = 2 and γ = 0. K is the truncation, and (|e| − γ e)^δ is called the shock term. The state is
what earlier shocks add to each of the next K periods. The sums are convolutions, which the FFT does quickly.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from garchcli.errors import UsageError
from garchcli.kernels import fractional
from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Jet, Scalar
from garchcli.models.margin.path import Draw, MarginState, Path
from garchcli.models.margin.series import Series
from garchcli.models.parameters import Legend, Parameter, Restriction, Role
from garchcli.models.specification import Equation
from garchcli.models.symbols import BETA, PHI, Symbol
from garchcli.models.variance.aparch import LEVERAGE, POWER
from garchcli.models.variance.shared.base import (
    NEGLIGIBLE_WEIGHT,
    Rescalings,
    SearchHints,
    VarianceModel,
    power_rescalings,
)
from garchcli.models.variance.shared.moments import NUMERICALLY_ONE, Moments
from garchcli.models.variance.shared.multipliers import expected_levels
from garchcli.models.variance.shared.power import TYPICAL_POWER
from garchcli.models.variance.shared.residual import ResidualModel, ResidualPath

_LAG_WEIGHTS = r"\sum_{k=1}^{\infty} \psi_k L^k = 1 - \frac{(1 - \phi L)(1 - L)^d}{1 - \beta L}"

_DEFAULT_TRUNCATION = 1000
_LONGEST_TRUNCATION = 100_000
_LARGEST_BETA = 0.9999  # keeps ω/(1 − β) finite
_SMALLEST_LONG_MEMORY = 1e-5  # with a smaller d, the model counts as GARCH
_SLOWEST_REVERSION = 0.02  # for a smaller 1 − Σλ, the long-run level is far above any that a path visits
_KINK_WIDTH = 1e-10  # a residual this small, in standard deviations, counts as 0
_BOUND_STEP = 1e-9  # of a difference; small, since the bound is smooth only between close corners
_ODD_FFT_FACTORS = (1, 3, 5, 9, 15, 25, 45)

# (φ, d, β) of the other kinds of maximum: with φ ≈ β near 1, and nearly integrated.
_OTHER_STARTS = ((0.975, 0.2, 0.95), (0.1, 0.9, 0.9))
_REMOTE_STARTS = ((0.75, 0.12, 0.8), (0.993, 0.08, 0.993), (0.0, 0.2, 0.05))
# The start that is like a GARCH(1,1).
_STARTING_PHI = 0.2
_D_IF_INTEGRATED = 0.4  # a less persistent GARCH gets less, by the fourth power of its persistence
_FIRST_WEIGHT_PER_ALPHA = 1.3  # λ₁ exceeds α, since the next weights fall faster than GARCH's
_STARTING_LEVERAGE = 0.2


class Figarch(ResidualModel):
    formulas = (r"h_t = \frac{\omega}{1 - \beta} + \sum_{k=1}^{K} \psi_k \varepsilon_{t-k}^2", _LAG_WEIGHTS)
    source = "Baillie, Bollerslev and Mikkelsen (1996)"
    integrated = True
    has_long_memory = True
    nests: tuple[str, ...] = ("garch",)
    fields = ("truncation",)

    @property
    def legend(self) -> Legend:
        return ("L", "the lag operator"), ("K", f"the truncation, of {self.state_size:,} lags")

    @classmethod
    def refuse(cls, equation: Equation) -> None:
        if equation.truncation is not None and not 2 <= equation.truncation <= _LONGEST_TRUNCATION:
            raise UsageError(
                f"`--truncation` must be from 2 to {_LONGEST_TRUNCATION:,}, not {equation.truncation}"
            )

    def lay_out(self) -> None:
        """Add ω, then φ, d and β, and then any γ and δ."""
        phi = Parameter(self.block, "phi", Role.ARCH_TERM, symbol=PHI)
        d = Parameter(self.block, "d", Role.ARCH_TERM, lower=0.0, upper=1.0, symbol=Symbol("d"))
        beta = Parameter(
            self.block, "beta", Role.GARCH_TERM, lower=0.0, upper=_LARGEST_BETA, sign_only=True, symbol=BETA
        )
        self.omega_at = self.add_omega(self.block)
        self.arch_at = self.add([phi, d])
        self.garch_at = self.add([beta])
        self.weights_at = slice(self.arch_at.start, self.garch_at.stop)  # φ, d and β
        self.extra_at = self.add(
            [parameter._replace(block=self.block) for parameter in self.extra_parameters]
        )
        self.state_size = self.equation.truncation or _DEFAULT_TRUNCATION

    def search_hints(self) -> SearchHints:
        return FigarchHints(self)

    def lag_weights_and_derivatives(self, theta: Sequence[float]) -> np.ndarray:
        """Return four rows over the lags: the weights λ, and their derivatives by φ, d and β."""
        phi, d, beta = theta[self.weights_at]
        return fractional.weights(phi, d, beta, self.state_size)

    def lag_weights(self, theta: Sequence[float]) -> np.ndarray:
        """Return the weights λ of lags 1 to the truncation."""
        return self.lag_weights_and_derivatives(theta)[0]

    def leverage(self, theta: Sequence[float]) -> float:
        return 0.0

    def mean_shock_term(self, theta: Sequence[float], distribution: Distribution, shape: Shape) -> float:
        """Return E (|z| − γ z)^δ, which for FIGARCH is E z² = 1."""
        return 1.0

    def base_level(self, theta: Sequence[float], intercepts: np.ndarray | float) -> np.ndarray | float:
        """Return ω/(1 − β), which is s^δ if all earlier shocks are zero."""
        return intercepts / (1 - theta[self.garch_at.start])

    def restrictions(self, *, unbounded: bool) -> list[Restriction]:
        """Return the one restriction that no weight λ is negative, unless the signs are free."""
        if unbounded:
            return []
        indices = tuple(range(self.weights_at.start, self.weights_at.stop))
        label = f"weights on the past shocks of {self.equation.series.name} >= 0"
        return [Restriction(indices, self._slack_of_weights, label)]

    def _slack_of_weights(self, phi: Scalar, d: Scalar, beta: Scalar) -> Scalar:
        """Return a number that is at least 0 exactly if no weight λ_j is negative.

        That holds if λ₁ ≥ d S, where S is the `nonnegativity_bound` (Conrad and Haag 2006). The difference is
        divided by 1 + S, since S can be vast; the condition is then that d is zero.
        """

        def bound_and_gradient(point: np.ndarray) -> np.ndarray:
            return np.array(fractional.nonnegativity_bound(point[0], point[1], point[2], self.state_size))

        point = np.array([float(phi), float(d), float(beta)])
        at_point = bound_and_gradient(point)
        bound, gradient = at_point[0], at_point[1:]
        if isinstance(phi, Jet):  # a restriction's jets have φ, d and β as their variables
            steps = _BOUND_STEP * np.eye(len(point))
            moved_gradients = np.array([bound_and_gradient(point + step)[1:] for step in steps])
            hessian = (moved_gradients - gradient) / _BOUND_STEP
            bound = Jet(bound, gradient, (hessian + hessian.T) / 2)
        first_weight = phi - beta + d
        return (first_weight - d * bound) / (1 + bound)

    def has_no_arch_effect(self, theta: Sequence[float]) -> bool:
        return np.abs(self.lag_weights(theta)).max() < NEGLIGIBLE_WEIGHT

    def has_negative_weight(self, theta: Sequence[float]) -> bool:
        return self.lag_weights(theta).min() < -NEGLIGIBLE_WEIGHT

    def lags_with_arch_effect(self, theta: list[float]) -> list[int]:
        return (np.flatnonzero(self.lag_weights(theta)) + 1).tolist()

    def persistence(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        """Return the persistence of the untruncated process.

        For any d > 0 the weights λ sum to 1, so it is the mean shock term. At d = 0 it is GARCH's, whose α
        is φ − β.
        """
        phi, d, beta = theta[self.weights_at]
        mean_shock_term = self.mean_shock_term(theta, distribution, shape)
        if d > _SMALLEST_LONG_MEMORY:
            return mean_shock_term
        return beta + (phi - beta) * mean_shock_term

    def largest_root(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        """Return the sum of the expected weights up to the truncation. Below 1, the forecasts converge."""
        return self.lag_weights(theta).sum() * self.mean_shock_term(theta, distribution, shape)

    def half_life(self, theta: list[float], distribution: Distribution, shape: Shape) -> float | None:
        """Return None, unless d is zero. With long memory, each halving of an effect takes longer."""
        _, d, _ = theta[self.weights_at]
        return None if d > _SMALLEST_LONG_MEMORY else super().half_life(theta, distribution, shape)

    def path(self, series: Series, theta: list[float], shape: list[float]) -> Path:
        return FractionalPath(self, series, theta, shape)

    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return the state at the long-run level of the truncated process, or lower if that is remote."""
        expected_weights = self.lag_weights(theta) * self.mean_shock_term(theta, distribution, shape)
        level = self.base_level(theta, intercept) / max(1 - expected_weights.sum(), _SLOWEST_REVERSION)
        return (level * _tail_sums(expected_weights)).tolist()

    def draw(
        self, theta: list[float], intercepts: np.ndarray, start: MarginState, z: np.ndarray
    ) -> Draw | None:
        """Run the model forwards from `start`, a path for each row of z; None if h leaves its range."""
        weights = self.lag_weights(theta)
        leverage = self.leverage(theta)
        power = self.shock_power(theta)
        length = z.shape[1]
        # The part of s^δ that the new shocks do not affect, in these periods and the K after them.
        known = np.append(start.variance, np.zeros(length))
        known[:length] += self.base_level(theta, intercepts)
        sd = np.empty(z.shape)
        stayed_in_range = fractional.simulate(weights[::-1].copy(), known, leverage, power, z, sd)
        if not stayed_in_range:
            return None
        recent_e = (sd[0] * z[0])[-len(weights) :]  # of the first path
        shock_terms = (np.abs(recent_e) - leverage * recent_e) ** power
        last_state = known[length:] + _carried_forward(weights, shock_terms)
        return self.finish_draw(theta, start, sd, z, last_state)

    def expected_variances(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        distribution: Distribution,
        shape: Shape,
    ) -> np.ndarray | None:
        """Return E h at each step. There is a formula only for δ = 2; otherwise return None."""
        if self.shock_power(theta) != 2:
            return None
        expected_weights = self.lag_weights(theta) * self.mean_shock_term(theta, distribution, shape)
        base_levels = np.asarray(self.base_level(theta, intercepts))
        return expected_levels(expected_weights, base_levels, start.variance)

    def moments(self, theta: list[float], distribution: Distribution, shape: Shape, lags: int) -> Moments:
        """Return what is known of which moments the untruncated process has. The rest stays None.

        E s^δ is finite exactly if the persistence is below 1. Lower moments then are finite too; otherwise
        no higher one is.
        """
        moments = Moments(self.persistence(theta, distribution, shape))
        power = self.shock_power(theta)
        if moments.persistence < NUMERICALLY_ONE:
            moments.strictly_stationary = True
            if power >= 2:
                moments.finite_variance = True
        else:
            if power <= 2:
                moments.finite_variance = False
            if power <= 4:
                moments.finite_fourth_moment = False
        return moments


class Fiaparch(Figarch):
    formulas = (
        r"\sigma_t^\delta = \frac{\omega}{1 - \beta}"
        r" + \sum_{k=1}^{K} \psi_k (|\varepsilon_{t-k}| - \gamma \varepsilon_{t-k})^\delta",
        _LAG_WEIGHTS,
    )
    source = "Tse (1998)"
    extra_parameters = (LEVERAGE, POWER._replace(neutral=2.0))
    nests = ("figarch",)
    kinked = True

    def search_hints(self) -> SearchHints:
        return FiaparchHints(self)

    def omega_parameter(self, block: str) -> Parameter:
        """Return the table's row for ω, which has no fixed units, since they depend on δ."""
        return super().omega_parameter(block)._replace(units=())

    def rescalings(self, scale: float) -> Rescalings:
        return power_rescalings(self, scale)

    def leverage(self, theta: Sequence[float]) -> float:
        leverage, _ = theta[self.extra_at]
        return leverage

    def shock_power(self, theta: Sequence[Scalar]) -> Scalar:
        _, power = theta[self.extra_at]
        return power

    def mean_shock_term(self, theta: Sequence[float], distribution: Distribution, shape: Shape) -> float:
        """Return E (|z| − γ z)^δ."""
        leverage, power = theta[self.extra_at]
        above_zero, below_zero = distribution.half_moments(power, shape)
        return above_zero * (1 - leverage) ** power + below_zero * (1 + leverage) ** power


class FigarchHints(SearchHints):
    model: Figarch
    has_many_maxima = True

    def start_at(self, variance: float, phi: float, d: float, beta: float) -> list[float]:
        """Return the start with these φ, d and β, and with an ω that gives about this long-run variance."""
        weights = fractional.weights(phi, d, beta, self.model.state_size)[0]
        reversion = max(1 - weights.sum(), _SLOWEST_REVERSION)
        omega = reversion * (1 - beta) * variance
        intercept_parameters = self.model.assemble(omega, arch_by_lag=[], betas=[])
        return [*intercept_parameters, phi, d, beta]

    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        """Return a start like this GARCH(1,1): its α sets λ₁ = φ − β + d, and its persistence sets d."""
        (garch_alpha,), (garch_beta,) = alphas, betas
        d = _D_IF_INTEGRATED * (garch_alpha + garch_beta) ** 4
        first_weight = _FIRST_WEIGHT_PER_ALPHA * garch_alpha
        beta = max(_STARTING_PHI + d - first_weight, 0.0)
        return self.start_at(variance, _STARTING_PHI, d, beta)

    def other_starts(self, variance: float, alphas: list[float], betas: list[float]) -> list[list[float]]:
        return [self.start_at(variance, *weights) for weights in _OTHER_STARTS]

    def remote_starts(self, variance: float) -> list[list[float]]:
        return [self.start_at(variance, *weights) for weights in _REMOTE_STARTS]

    def special_cases(self) -> list[Equation]:
        """Return the nested equations. Only FIGARCH keeps the truncation, since GARCH takes none."""
        cases = super().special_cases()
        return [case if case.model == "figarch" else replace(case, truncation=None) for case in cases]

    def adopt(self, nested: VarianceModel, theta: Sequence[float], adopted: list[float]) -> None:
        """Change `adopted` in place, so that it gives the same process as `nested` has at `theta`.

        With d = 0 the weights are λ_j = (φ − β) β^(j−1), which is GARCH(1,1) with α = φ − β.
        """
        super().adopt(nested, theta, adopted)
        if isinstance(nested, Figarch):
            return
        alpha = theta[nested.arch_at.start]
        beta = sum(theta[nested.garch_at])
        phi, d = alpha + beta, 0.0
        adopted[self.model.weights_at] = phi, d, beta


class FiaparchHints(FigarchHints):
    def start_at(self, variance: float, phi: float, d: float, beta: float) -> list[float]:
        """Return FIGARCH's start for the level of s^δ, followed by a typical leverage γ and power δ."""
        level = variance ** (TYPICAL_POWER / 2)
        return [*super().start_at(level, phi, d, beta), _STARTING_LEVERAGE, TYPICAL_POWER]


class FractionalPath(ResidualPath):
    """FIGARCH or FIAPARCH run over data. `v` is s^δ."""

    model: Figarch

    def __init__(self, model: Figarch, series: Series, theta: list[float], shape: list[float]) -> None:
        rows = model.lag_weights_and_derivatives(theta)
        self.weights, self.d_weights = rows[0], rows[1:]
        self.leverage = model.leverage(theta)
        self.power = model.shock_power(theta)
        self.intercepts = model.intercepts(theta, series.het_design)
        self.base_level = model.base_level(theta, self.intercepts)
        # The FFT's convolution is circular, so it needs room for the lags beyond the sample.
        length = len(series.y)
        self.fft_length = _fast_fft_length(length + min(model.state_size, length))
        super().__init__(model, series, theta, shape)

    @property
    def _presample_term(self) -> float:
        """The value h₀^(δ/2) that every shock term has before the sample."""
        return self.presample_variance ** (self.power / 2)

    def presample(self) -> np.ndarray:
        """Return what the shocks before the sample add to s^δ in each of the first periods."""
        state = self._presample_term * _tail_sums(self.weights)
        if self.rule == "first":  # so that h₁ = h₀
            state[0] = self._presample_term - np.ravel(self.base_level)[0]
        return state

    def _convolutions(self, spectra: np.ndarray) -> np.ndarray:
        """Return Σ λ_j x_{t−j} from the second period on, given the product of the FFTs of λ and x."""
        return np.fft.irfft(spectra, self.fft_length)[..., : len(self.e) - 1]

    def variances(self) -> np.ndarray:
        """Return h, from s^δ = ω/(1 − β) + Σ λ_j (|e_{t−j}| − γ e_{t−j})^δ; NaN if that is negative."""
        length = len(self.e)
        self.shock_sizes = np.abs(self.e) - self.leverage * self.e
        self.shock_terms = self.shock_sizes**self.power
        self.shock_spectrum = np.fft.rfft(self.shock_terms, self.fft_length)
        self.weight_spectrum = np.fft.rfft(self.weights[:length], self.fft_length)
        self.v = np.full(length, self.base_level)
        self.v[: len(self.first_state)] += self.first_state[:length]
        self.v[1:] += self._convolutions(self.shock_spectrum * self.weight_spectrum)
        if self.power == 2:
            return self.v
        return np.where(self.v > 0, self.v, np.nan) ** (2 / self.power)

    def last_state(self) -> np.ndarray:
        """Return what the sample's shocks, and any earlier ones that reach so far, add to later periods."""
        state = _carried_forward(self.weights, self.shock_terms)
        from_before_sample = self.first_state[len(self.e) :]
        state[: len(from_before_sample)] += from_before_sample
        return state

    def log_variance_jacobian(self) -> np.ndarray:
        """Return the derivatives of ln h = (2/δ) ln v as (parameter, time), where v = s^δ."""
        model = self.model
        d_v = self._convolution_jacobian()

        # The base level ω/(1 − β).
        one_less_beta = 1 - self.theta[model.garch_at.start]
        if model.equation.het:
            d_v[model.het_at] = model.het_jacobian(self.intercepts, self.series.het_design).T / one_less_beta
        else:
            d_v[model.omega_at] = 1.0 / one_less_beta
        d_v[model.garch_at.start] += self.base_level / one_less_beta

        self._add_presample_derivatives(d_v)

        d_log_h = np.multiply(d_v, 2 / self.power / self.v, out=d_v)
        if model.extra_parameters:  # δ, the last parameter, is also in the factor 2/δ
            d_log_h[-1] -= np.log(self.h) / self.power
        return d_log_h

    def _convolution_jacobian(self) -> np.ndarray:
        """Return the derivatives of Σ λ_j × (shock term of t − j) within the sample, as (parameter, time).

        φ, d and β act through the weights λ. The mean's parameters, γ and δ act through the shock terms.
        """
        model = self.model
        length = len(self.e)
        through_weights = np.fft.rfft(self.d_weights[:, :length], self.fft_length) * self.shock_spectrum
        through_shocks = np.fft.rfft(self._shock_term_jacobian(), self.fft_length) * self.weight_spectrum
        indices = range(len(self.theta))
        rows = [*indices[model.weights_at], *indices[: model.mean.size], *indices[model.extra_at]]
        jacobian = np.zeros((len(self.theta), length))
        jacobian[rows, 1:] = self._convolutions(np.vstack([through_weights, through_shocks]))
        return jacobian

    def _shock_term_jacobian(self) -> np.ndarray:
        """Return the derivatives of (|e| − γ e)^δ in rows: by the mean's parameters, then by any γ and δ."""
        if not self.model.extra_parameters:  # the shock term is e²
            return 2 * self.e * self.d_e
        # On the kink at e = 0 the derivatives are taken as zero, and ones avoid a division by zero.
        is_off_kink = np.abs(self.e) > _KINK_WIDTH * math.sqrt(self.presample_variance)
        e = np.where(is_off_kink, self.e, 1.0)
        sizes = np.where(is_off_kink, self.shock_sizes, 1.0)
        terms = is_off_kink * self.shock_terms
        by_mean = self.power * terms / e * self.d_e
        by_leverage = -self.power * terms * e / sizes
        by_power = terms * np.log(sizes)
        return np.vstack([by_mean, by_leverage, by_power])

    def _add_presample_derivatives(self, d_v: np.ndarray) -> None:
        """Add to `d_v`, in place, the derivatives of the presample's part of v_t: h₀^(δ/2) Σ_{j≥t} λ_j."""
        model = self.model
        d_log_term = np.zeros(len(self.theta))  # of ln h₀^(δ/2)
        d_log_term[: model.mean.size] = self.power / 2 * self.d_presample_variance / self.presample_variance
        if model.extra_parameters:  # δ is the last parameter
            d_log_term[-1] = math.log(self.presample_variance) / 2

        reached = slice(min(len(self.weights), len(self.e)))  # the periods that the presample reaches
        d_v[:, reached] += np.outer(d_log_term, self._presample_term * _tail_sums(self.weights)[reached])
        d_v[model.weights_at, reached] += self._presample_term * _tail_sums(self.d_weights)[:, reached]
        if self.rule == "first":  # v₁ is h₀^(δ/2) itself
            d_v[:, 0] = self._presample_term * d_log_term


def _tail_sums(weights: np.ndarray) -> np.ndarray:
    """Return the sums over the lags from 1 on, from 2 on, and so forth, along the last axis."""
    return np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]


def _carried_forward(weights: np.ndarray, shock_terms: np.ndarray) -> np.ndarray:
    """Return what these shock terms add, through the lag weights, to each period that follows them."""
    recent = shock_terms[-len(weights) :]
    return np.convolve(recent, weights)[len(recent) - 1 :]


@cache
def _fast_fft_length(at_least: int) -> int:
    """Return a length of at least this that is a small odd number times a power of 2, where FFTs are fast."""
    lengths = []
    for odd_factor in _ODD_FFT_FACTORS:
        doublings = max(math.ceil(math.log2(at_least / odd_factor)), 1)
        lengths.append(odd_factor * 2**doublings)
    return min(lengths)
