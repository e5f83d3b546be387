"""Markov-switching GARCH (Haas, Mittnik and Paolella 2004).

    h_{r,t} = ω_r + (α_r + γ_r [e_{t−1} < 0]) e²_{t−1} + β_r h_{r,t−1},    for each regime r
    e_t = √h_{r,t} z_t, for the regime r that is in force at t

Every regime's variance runs on the same residuals at every date. The regime follows a hidden Markov chain
with the transition matrix P. The state is the next period's probabilities of the regimes, and then their
variances.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from garchcli.kernels import switching
from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Scalar, gradients, variables, with_numerical_derivatives
from garchcli.models.margin.path import Draw, Extras, MarginState, Mixture, Path
from garchcli.models.margin.series import Series
from garchcli.models.parameters import Legend, Restriction
from garchcli.models.specification import Equation
from garchcli.models.variance.garch import Garch
from garchcli.models.variance.gjr import Gjr
from garchcli.models.variance.shared.base import (
    NEGLIGIBLE_WEIGHT,
    SearchHints,
    Switch,
    VarianceModel,
    nonnegative_sum,
)
from garchcli.models.variance.shared.chain import Chain, stationary_distribution
from garchcli.models.variance.shared.moments import NUMERICALLY_ONE, Moments, SimulatedMoments
from garchcli.models.variance.shared.residual import ResidualModel, ScoredPath

_LARGEST_BETA = 0.9999  # keeps a regime's level ω/(1 − β) finite
_NO_GAMMA = -1  # the index of γ in a model without one, where a zero is appended to the parameters


class Switching(ResidualModel):
    source = "Haas, Mittnik and Paolella (2004)"
    garch_term = Garch.garch_term._replace(upper=_LARGEST_BETA)
    has_details = True
    has_own_likelihood = True
    persistent_part = "the slowest part"
    takes_het = False
    hidden_shocks = 1  # which moves the chain
    fields = ("regimes",)
    builds_on = ("garch", "gjr")

    @property
    def formulas(self) -> tuple[str, ...]:
        weight = r"(\alpha_r + \gamma_r I(\varepsilon_{t-1} < 0))" if self.has_leverage else r"\alpha_r"
        return (
            rf"h_{{r,t}} = \omega_r + {weight} \varepsilon_{{t-1}}^2 + \beta_r h_{{r,t-1}}",
            r"h_t = h_{S_t,t}",
            r"p_{qr} = \Pr(S_t = r \mid S_{t-1} = q)",
        )

    @property
    def legend(self) -> Legend:
        return (("S_t", f"the hidden regime, from 1 to {self.count}"),)

    def lay_out(self) -> None:
        """Add each regime's α, any γ, β and ω, and then the transition probabilities.

        `arch_at`, `garch_at` and `omega_at` are left at the last regime, which is the most volatile.
        """
        self.count = self.equation.regimes or 1
        self.has_leverage = self.equation.model == "gjr"
        indices = []
        for regime in range(1, self.count + 1):
            block = f"ARCH{regime}{self.mean.suffix}"
            self.add_lags(Gjr.arch_terms if self.has_leverage else Garch.arch_terms, block)
            self.omega_at = self.add_omega(block)
            self._mark_regime(block, regime)
            alpha_at = self.arch_at.start
            gamma_at = alpha_at + 1 if self.has_leverage else _NO_GAMMA
            indices.append([alpha_at, gamma_at, self.garch_at.start, self.omega_at])
        self.coefficient_indices = np.array(indices, dtype=np.intp)
        self.chain = Chain(self, self.count, "REGIME" + self.mean.suffix)
        self.state_size = 2 * self.count

    def _mark_regime(self, block: str, regime: int) -> None:
        """Put the regime in the symbols of its block of parameters."""
        for index, parameter in enumerate(self.parameters):
            if parameter.block == block:
                self.parameters[index] = parameter._replace(symbol=parameter.symbol._replace(regime=regime))

    def search_hints(self) -> SearchHints:
        return SwitchingHints(self)

    def coefficients(self, theta: Sequence[float]) -> np.ndarray:
        """Return a row of α, γ, β and ω for each regime. In a model without γ, it is the appended zero."""
        return np.array([*theta, 0.0])[self.coefficient_indices]

    def with_regimes(
        self, theta: Sequence[float], coefficients: np.ndarray, matrix: np.ndarray
    ) -> list[float]:
        """Return `theta` with these rows of α, γ, β and ω for the regimes, and this transition matrix."""
        changed = np.array([*theta, 0.0])  # the extra element takes γ, in a model that has none
        changed[self.coefficient_indices] = coefficients
        changed[self.chain.at] = self.chain.parameters_of(matrix)
        return changed[:-1].tolist()

    def restrictions(self, *, unbounded: bool) -> list[Restriction]:
        """Return α + γ ≥ 0 for each regime if signs matter, and the restrictions on the chain."""
        restrictions = []
        if self.has_leverage and not unbounded:
            for alpha_at, gamma_at, _, _ in self.coefficient_indices.tolist():
                restrictions.append(nonnegative_sum(self, alpha_at, gamma_at))
        return restrictions + self.chain.restrictions()

    def switches(self) -> list[Switch]:
        """Return that a regime's β and ω cannot be told apart if its ARCH terms are zero."""
        switches = []
        for alpha_at, gamma_at, beta_at, omega_at in self.coefficient_indices.tolist():
            arch_at = (alpha_at, gamma_at) if self.has_leverage else (alpha_at,)
            advice = (
                f'To give that regime a constant variance, add `--constraint "{self.name_at(beta_at)} = 0"`. '
                "Otherwise use fewer `--regimes`."
            )
            switches.append(Switch(arch_at, (beta_at, omega_at), advice))
        return switches

    def has_no_arch_effect(self, theta: Sequence[float]) -> bool:
        alpha, gamma, _, _ = self.coefficients(theta).T
        return bool(np.abs([alpha, gamma]).max() < NEGLIGIBLE_WEIGHT)

    def has_negative_weight(self, theta: Sequence[float]) -> bool:
        alpha, gamma, beta, _ = self.coefficients(theta).T
        return bool(np.min([alpha, alpha + gamma, beta]) < -NEGLIGIBLE_WEIGHT)

    def lags_with_arch_effect(self, theta: list[float]) -> list[int]:
        return [] if self.has_no_arch_effect(theta) else [1]

    def negative_share(self, distribution: Distribution, shape: Sequence[Scalar]) -> Scalar:
        """Return E[z²; z < 0], which multiplies γ in an expectation; or 0 in a model without γ."""
        if not self.has_leverage:
            return 0.0
        _, below_zero = distribution.half_moments(2.0, shape)
        return below_zero

    def _forecast_matrices(
        self, theta: Sequence[float], distribution: Distribution, shape: Shape
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return A and B of the recursion m ← A m + B p, from which the expected variance follows.

        p holds the regimes' probabilities, and m the elements m_ir = E[h_r; the regime is i] row by row. The
        variance is Σ m_ii. One step is m_jr ← Σ_i P_ij (p_i ω_r + (α_r + γ_r E[z²; z < 0]) m_ii + β_r m_ir).
        """
        alpha, gamma, beta, omega = self.coefficients(theta).T
        matrix = self.chain.matrix(theta)
        identity = np.eye(self.count)
        mean_arch_weight = alpha + gamma * self.negative_share(distribution, shape)
        # Element (j, r, i, s) is the effect of m_is on the next m_jr.
        through_shock = np.einsum("ij,r,is->jris", matrix, mean_arch_weight, identity)
        through_variance = np.einsum("ij,r,rs->jris", matrix, beta, identity)
        size = self.count**2
        a = (through_shock + through_variance).reshape(size, size)
        b = np.einsum("ij,r->jri", matrix, omega).reshape(size, self.count)
        return a, b

    def persistence(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        """Return the rate at which the expected variance converges: the spectral radius of its recursion."""

        def spectral_radius(*values: float) -> list[float]:
            a, _ = self._forecast_matrices(values[: len(theta)], distribution, values[len(theta) :])
            return [np.abs(np.linalg.eigvals(a)).max()]

        (radius,) = with_numerical_derivatives(spectral_radius, *theta, *shape)
        return radius

    def _long_run_means(self, theta: list[float], distribution: Distribution, shape: Shape) -> np.ndarray:
        """Return the long-run matrix m_ir = E[h_r; the regime is i].

        If there is no long-run variance, each h_r is taken at its level after a long run of zero shocks.
        """
        probabilities = stationary_distribution(self.chain.matrix(theta))
        if self.persistence(theta, distribution, shape) >= NUMERICALLY_ONE:
            _, _, beta, omega = self.coefficients(theta).T
            return np.outer(probabilities, omega / (1 - beta))
        a, b = self._forecast_matrices(theta, distribution, shape)
        return np.linalg.solve(np.eye(len(a)) - a, b @ probabilities).reshape(self.count, self.count)

    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return the regimes' stationary probabilities, followed by the long-run means of their variances."""
        probabilities = stationary_distribution(self.chain.matrix(theta))
        variances = self._long_run_means(theta, distribution, shape).sum(axis=0)
        return [*probabilities, *variances]

    def path(self, series: Series, theta: list[float], shape: list[float]) -> Path:
        return SwitchingPath(self, series, theta, shape)

    def mixture(self, state: MarginState) -> Mixture:
        """Return the next period's probabilities and standard deviations of the regimes."""
        probabilities, variances = _split_state(state.variance)
        return Mixture(probabilities[:, None], np.sqrt(variances[:, None]))

    def draw(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        z: np.ndarray,
        *hidden_shocks: np.ndarray,
    ) -> Draw | None:
        """Run the model forwards, a path for each row of z. The hidden normal shock chooses the regimes."""
        if not hidden_shocks:
            return self._draw_without_regimes(theta, start, z)
        from scipy.special import ndtr

        matrix = self.chain.matrix(theta)
        first_probabilities, first_variances = _split_state(start.variance)
        cumulative = np.vstack([matrix, first_probabilities]).cumsum(axis=1)
        uniform = ndtr(hidden_shocks[0])
        variances = np.tile(first_variances, (len(z), 1))  # (path, regime); the kernel leaves the last ones
        sd = np.empty(z.shape)
        regimes = np.empty(z.shape, dtype=np.intp)
        coefficients = self.coefficients(theta)
        stayed_in_range = switching.simulate(coefficients, cumulative, variances, z, uniform, sd, regimes)
        if not stayed_in_range:
            return None
        last_regime = regimes[0, -1]  # of the first path
        last_state = [*matrix[last_regime], *variances[0]]
        return self.finish_draw(theta, start, sd, z, last_state, regime=regimes + 1)

    def _draw_without_regimes(self, theta: list[float], start: MarginState, z: np.ndarray) -> Draw | None:
        """Run the model forwards without drawing regimes. Return None if a variance is not finite.

        Each shock is z times the standard deviation of the mixture, and tells nothing of the chain.
        """
        alpha, gamma, beta, omega = self.coefficients(theta).T
        matrix = self.chain.matrix(theta)
        probabilities, h = _split_state(start.variance)
        sd = np.empty(z.shape)
        for t in range(z.shape[1]):
            sd[:, t] = np.sqrt(h @ probabilities)
            e = (sd[:, t] * z[:, t])[:, None]
            h = omega + (alpha + gamma * (e < 0)) * e * e + beta * h  # (path, regime)
            probabilities = probabilities @ matrix
        if not np.isfinite(sd).all():
            return None
        return self.finish_draw(theta, start, sd, z, [*probabilities, *h[0]])

    def expected_variances(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        distribution: Distribution,
        shape: Shape,
    ) -> np.ndarray:
        """Return E h = Σ m_ii at each step, by carrying m_ir = E[h_r; the regime is i] forwards."""
        a, b = self._forecast_matrices(theta, distribution, shape)
        matrix = self.chain.matrix(theta)
        probabilities, variances = _split_state(start.variance)
        m = np.outer(probabilities, variances).ravel()
        diagonal = slice(None, None, self.count + 1)  # of the flattened matrix
        expected = np.empty(len(intercepts))
        for step in range(len(expected)):
            expected[step] = m[diagonal].sum()
            m = a @ m + b @ probabilities
            probabilities = probabilities @ matrix
        return expected

    def moments(self, theta: list[float], distribution: Distribution, shape: Shape, lags: int) -> Moments:
        """Return the stationarity and the moments of e. The variance is exact, and the rest is simulated."""
        persistence = self.persistence(theta, distribution, shape)
        finder = _SwitchingMoments(
            distribution,
            shape,
            persistence=persistence,
            largest_root=persistence,
            omega=float(np.trace(self._long_run_means(theta, distribution, shape))),
            simulate=partial(self.long_path, theta, distribution, shape),
        )
        return finder.find(lags)


def _split_state(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two halves of a state: the regimes' probabilities, and their variances."""
    probabilities, variances = state.reshape(2, -1)
    return probabilities, variances


@dataclass
class _SwitchingMoments(SimulatedMoments):
    """Simulated moments whose unit, `omega`, is the exact variance."""

    def variance(self) -> float:
        return 1.0


class SwitchingPath(ScoredPath):
    """The model run over data by Hamilton's filter. Its `h` is the variance of the mixture.

    The arrays of the regimes are (regime, time). `predicted` and `regime_h` have one more period than
    the sample, which is the last state.
    """

    model: Switching

    def __init__(self, model: Switching, series: Series, theta: list[float], shape: list[float]) -> None:
        self.coefficients = model.coefficients(theta)
        self.matrix = model.chain.matrix(theta)
        super().__init__(model, series, theta, shape)

    def _first_variances(self, values: Sequence[Scalar], presample_variance: Scalar) -> list[Scalar]:
        """Return each regime's first variance, by the presample rule as it applies to a GJR model.

        `values` are the margin's parameters and then the distribution's.
        """
        padded = [*values, 0.0]  # the zero is γ, in a model that has none
        regimes = [[padded[index] for index in row] for row in self.model.coefficient_indices.tolist()]
        if self.rule == "first":
            return [presample_variance] * len(regimes)
        if self.rule == "unconditional":
            negative_share = self.model.negative_share(self.series.distribution, values[len(self.theta) :])
            variances = []
            for alpha, gamma, beta, omega in regimes:
                reversion = 1 - alpha - negative_share * gamma - beta
                variances.append(omega / reversion if float(reversion) > 0 else math.nan)
            return variances
        # The presample shock counts as half negative under `backcast`, and as positive under `sample`.
        negative_share = 0.5 if self.rule == "backcast" else 0.0
        return [
            omega + (alpha + negative_share * gamma + beta) * presample_variance
            for alpha, gamma, beta, omega in regimes
        ]

    def presample(self) -> np.ndarray:
        """Return the chain's stationary probabilities, followed by the regimes' first variances."""
        variances = self._first_variances(self.theta + self.shape, self.presample_variance)
        return np.concatenate([stationary_distribution(self.matrix), variances])

    def variances(self) -> np.ndarray:
        """Run Hamilton's filter, and return the variance of the mixture: NaN if the filter fails.

        The filter also gives the log likelihood, which is kept.
        """
        self.predicted, self.regime_h = np.empty((2, self.model.count, len(self.e) + 1))
        self.predicted[:, 0], self.regime_h[:, 0] = _split_state(self.first_state)
        switching.variances(self.coefficients, self.e, self.regime_h)  # fills the later periods
        h = self.regime_h[:, :-1]
        self.regime_sd = np.sqrt(h)
        self.regime_z = self.e / self.regime_sd

        # Each period's densities are taken relative to the largest, so that they cannot all underflow.
        log_densities_of_z = self.series.distribution.log_density(self.regime_z, self.shape)
        log_densities = log_densities_of_z - np.log(self.regime_sd)
        largest = log_densities.max(axis=0)
        # The filter fills `predicted`, and divides each density by that of the mixture, in place.
        self.density_ratios = np.exp(log_densities - largest)
        relative_loglik = switching.hamilton(self.density_ratios, self.matrix, self.predicted)
        self._loglik = relative_loglik + float(largest.sum())
        if not math.isfinite(self._loglik):
            return np.full(len(self.e), np.nan)
        return np.einsum("rt,rt->t", self.predicted[:, :-1], h)

    @property
    def log_likelihood(self) -> float:
        return self._loglik

    def last_state(self) -> np.ndarray:
        return np.concatenate([self.predicted[:, -1], self.regime_h[:, -1]])

    def _first_variances_jacobian(self) -> np.ndarray:
        """Return the derivatives of the regimes' first variances by all parameters, a regime a row."""
        # The presample variance h₀ is one more variable, through which the mean's parameters act.
        jets = variables([*self.theta, *self.shape, self.presample_variance])
        derivatives = gradients(self._first_variances(jets[:-1], jets[-1]), len(jets))
        jacobian = derivatives[:, :-1].copy()
        by_presample_variance = derivatives[:, -1]
        jacobian[:, : self.model.mean.size] += np.outer(by_presample_variance, self.d_presample_variance)
        return jacobian

    def scores(self) -> np.ndarray:
        """Return each period's gradient as (time, parameter), by differentiating Hamilton's filter."""
        model = self.model
        z = self.regime_z
        # The derivatives of each regime's log density of e, which is ln f(e/√h) − ½ ln h.
        density = self.series.distribution.derivatives(z.ravel(), self.shape)
        by_z = density.first_derivative.reshape(z.shape)
        by_e = by_z / self.regime_sd
        by_h = (by_z * z + 1) / (-2 * self.regime_h[:, :-1])
        by_shape = np.ascontiguousarray(density.scores).reshape(len(self.shape), *z.shape)

        size = len(self.theta) + len(self.shape)
        d_first_probabilities = model.chain.stationary_jacobian(self.matrix, self.predicted[:, 0], size)
        return switching.scores(
            self.coefficients,
            model.coefficient_indices,
            self.matrix,
            model.chain.moves,
            self.e,
            self.d_e,
            self.regime_h,
            self.predicted,
            self.density_ratios,
            by_e,
            by_h,
            by_shape,
            self._first_variances_jacobian(),
            d_first_probabilities,
        )

    @cached_property
    def mixture(self) -> Mixture:
        return Mixture(self.predicted[:, :-1], self.regime_sd)

    def is_valid(self) -> bool:
        """Return False if a regime's variance has collapsed to nearly zero."""
        return self.mixture.collapsed() is None

    def extras(self) -> Extras:
        """Return each regime's probabilities and variance by period, and the properties of the chain."""
        predicted = self.predicted[:, :-1]
        smoothed = switching.smooth(self.density_ratios, self.matrix, self.predicted)
        by_quantity = {
            "predicted": predicted,
            "filtered": predicted * self.density_ratios,
            "smoothed": smoothed,
            "variance": self.regime_h[:, :-1],
        }
        columns = {
            f"{quantity}_{regime}": values
            for quantity, by_regime in by_quantity.items()
            for regime, values in enumerate(by_regime, 1)
        }
        details = {
            "transitions": self.matrix.tolist(),
            "durations": (1 / (1 - self.matrix.diagonal())).tolist(),
            "long_run_probabilities": stationary_distribution(self.matrix).tolist(),
            "periods_in_regimes": smoothed.sum(axis=1).tolist(),
        }
        return Extras(columns, details, self.mixture)


# The search for the maximum. The maxima differ in what the regimes are used for: long spells of calm and of
# turmoil, a fat tail as in a mixture, or rare jumps.


class _Regime(NamedTuple):
    """A regime as a start describes it."""

    level: float  # its mean variance, as a multiple of the series' variance
    alpha: float
    beta: float


class _Start(NamedTuple):
    regimes: Sequence[_Regime]
    matrix: np.ndarray


def _two_regimes(calm: _Regime, volatile: _Regime, stay_calm: float, stay_volatile: float) -> _Start:
    """Return the start with these two regimes, and these probabilities of staying in each."""
    matrix = np.array([[stay_calm, 1 - stay_calm], [1 - stay_volatile, stay_volatile]])
    return _Start((calm, volatile), matrix)


_TWO_REGIME_STARTS = (
    _two_regimes(_Regime(0.5, 0.03, 0.85), _Regime(1.8, 0.06, 0.9), 0.995, 0.99),  # long spells
    _two_regimes(_Regime(0.8, 0.03, 0.95), _Regime(5.0, 0.3, 0.6), 0.96, 0.1),  # rare jumps
    _two_regimes(_Regime(0.45, 0.015, 0.97), _Regime(1.7, 0.12, 0.9), 0.5, 0.5),  # a mixture
    _two_regimes(_Regime(0.6, 0.01, 0.98), _Regime(2.2, 0.1, 0.5), 0.97, 0.9),  # short bursts
)

# The start around one GARCH, from its calmest regime to its most volatile.
_LEVELS_AROUND_GARCH = (0.55, 2.5)
_STAYS_AROUND_GARCH = (0.9, 0.6)
_SMALLEST_OMEGA_SHARE = 0.05  # of a regime's level × (1 − β); keeps ω positive when α is large
_GAMMA_PER_ALPHA = 0.5

# A third regime comes from splitting one of two: the calm one into a mixture, or the other into long spells.
_SPLITS = ((0, 0.5), (1, 0.98))  # (the regime, the probability of keeping to the same half)
_HALF_FACTORS = (0.6, 1.7)  # of the level and α, for the two halves
_STAY_IN_EQUAL_HALF = 0.9  # between halves that are equal, any probability gives the same process

# Starts near a maximum, in which one regime has another β.
_LONGEST_SHORT_SAMPLE = 1500
_LONG_MEMORY = 0.975
_SHORTER_MEMORIES = (0.1, 0.85)
_LENGTHEN_BELOW = 0.2  # the β under which a long memory is tried, in a long sample ...
_LENGTHEN_BELOW_IF_SHORT = 0.95  # ... and in a short one
_SHORTEN_ABOVE = 0.9  # the β over which shorter memories are tried, in a short sample only
_ALPHA_SHARE = 0.7  # of level × (1 − β), which α and ω divide between them
_LARGEST_ALPHA = 0.1
_STAY_IF_ALTERNATING, _STAY_IF_LASTING = 0.02, 0.98


class SwitchingHints(SearchHints):
    model: Switching
    has_many_maxima = True

    def _parameters_of(self, start: _Start, variance: float) -> list[float]:
        """Return the variance's parameters for these regimes, in a series of this variance."""
        model = self.model
        coefficients = _coefficients_of(start.regimes, variance, with_leverage=model.has_leverage)
        zeros = [0.0] * (model.first + len(model.parameters))
        return model.with_regimes(zeros, coefficients, start.matrix)[model.first :]

    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        """Return a start whose regimes have levels below and above that of this GARCH(1,1)."""
        count = self.model.count
        alpha = alphas[0]
        persistence = alpha + betas[0]
        levels = np.geomspace(*_LEVELS_AROUND_GARCH, count).tolist()
        regimes = [_Regime(level, alpha * level, persistence - alpha) for level in levels]
        matrix = _transitions_with(np.linspace(*_STAYS_AROUND_GARCH, count))
        return self._parameters_of(_Start(regimes, matrix), variance)

    def other_starts(self, variance: float, alphas: list[float], betas: list[float]) -> list[list[float]]:
        """Return a start for each known use of two regimes. For three, each is split in two ways."""
        starts = list(_TWO_REGIME_STARTS)
        if self.model.count == 3:
            starts = [_with_third_regime(start, regime, stay) for start in starts for regime, stay in _SPLITS]
        return [self._parameters_of(start, variance) for start in starts]

    def neighbours(self, theta: list[float], length: int) -> list[list[float]]:
        """Return starts near the maximum `theta`, in each of which one regime has another memory β.

        In a short sample there is one more, in which lasting regimes alternate, or alternating ones last.
        """
        model = self.model
        is_short = length <= _LONGEST_SHORT_SAMPLE
        coefficients = model.coefficients(theta)
        matrix = model.chain.matrix(theta)
        starts = [
            model.with_regimes(theta, changed, matrix)
            for changed in _with_other_memories(coefficients, is_short=is_short)
        ]
        if is_short:
            some_regime_lasts = matrix.diagonal().max() > 0.5
            stay = _STAY_IF_ALTERNATING if some_regime_lasts else _STAY_IF_LASTING
            starts.append(
                model.with_regimes(theta, coefficients, _transitions_with(np.full(model.count, stay)))
            )
        return starts

    def special_cases(self) -> list[Equation]:
        """Return the equation with one regime fewer and, if it has a leverage term, the one without."""
        model = self.model
        cases = [replace(model.equation, regimes=2 if model.count == 3 else None)]
        if model.has_leverage:
            cases.append(replace(model.equation, model="garch"))
        return cases

    def adopt(self, nested: VarianceModel, theta: Sequence[float], adopted: list[float]) -> None:
        """Change `adopted` in place, so that it gives the same process as `nested` has at `theta`.

        The last regime is split into equal ones until there are enough, which changes nothing.
        """
        if isinstance(nested, Switching):
            coefficients = nested.coefficients(theta)
            matrix = nested.chain.matrix(theta)
        else:  # a GARCH or GJR, which is one regime
            arch_terms = theta[nested.arch_at]
            alpha = arch_terms[0]
            gamma = arch_terms[1] if len(arch_terms) > 1 else 0.0
            coefficients = np.array([[alpha, gamma, sum(theta[nested.garch_at]), theta[nested.omega_at]]])
            matrix = np.ones((1, 1))
        while len(matrix) < self.model.count:
            coefficients = np.vstack([coefficients, coefficients[-1]])
            matrix = _split_transitions(matrix, len(matrix) - 1, _STAY_IN_EQUAL_HALF)
        adopted[:] = self.model.with_regimes(adopted, coefficients, matrix)

    def canonical(self, theta: list[float]) -> list[float]:
        """Return the parameters with the regimes in order from calm to volatile."""
        model = self.model
        coefficients = model.coefficients(theta)
        order = np.argsort(_levels(coefficients), kind="stable")
        if (np.diff(order) > 0).all():
            return theta
        return model.with_regimes(theta, coefficients[order], model.chain.matrix(theta)[np.ix_(order, order)])


def _levels(coefficients: np.ndarray) -> np.ndarray:
    """Return each regime's mean variance, from its row of α, γ, β and ω, if the residuals have variance 1."""
    alpha, gamma, beta, omega = coefficients.T
    return (omega + alpha + gamma / 2) / (1 - beta)


def _coefficients_of(regimes: Sequence[_Regime], variance: float, *, with_leverage: bool) -> np.ndarray:
    """Return a row of α, γ, β and ω for each regime, whose ω gives it its level in a series of this variance.

    With leverage, the regime's α is divided into an α and a γ of the same mean weight.
    """
    level, alpha, beta = np.transpose(regimes)
    omega = np.maximum(level * (1 - beta) - alpha, _SMALLEST_OMEGA_SHARE * level * (1 - beta)) * variance
    gamma_share = _GAMMA_PER_ALPHA if with_leverage else 0.0
    return np.column_stack([alpha * (1 - gamma_share / 2), alpha * gamma_share, beta, omega])


def _transitions_with(stays: np.ndarray) -> np.ndarray:
    """Return the transition matrix with these probabilities of staying, and equal ones for all moves."""
    count = len(stays)
    move_probabilities = (1 - stays) / (count - 1)
    return np.diag(stays) + (1 - np.eye(count)) * move_probabilities[:, None]


def _split_transitions(matrix: np.ndarray, regime: int, stay: float) -> np.ndarray:
    """Return the transition matrix after one regime is split in two, with the new half as the last regime.

    The chain enters either half with equal probability. While it remains in the two, it keeps to the same
    half with the probability `stay`.
    """
    origins = [*range(len(matrix)), regime]
    halves = [regime, len(matrix)]
    larger = matrix[np.ix_(origins, origins)]
    larger[:, halves] /= 2
    larger[np.ix_(halves, halves)] *= 2 * np.array([[stay, 1 - stay], [1 - stay, stay]])
    return larger


def _with_third_regime(start: _Start, regime: int, stay: float) -> _Start:
    """Return a start in which one of two regimes is split into a calmer and a more volatile half."""
    level, alpha, beta = start.regimes[regime]
    calmer, more_volatile = (_Regime(level * factor, alpha * factor, beta) for factor in _HALF_FACTORS)
    regimes = [*start.regimes, more_volatile]
    regimes[regime] = calmer
    return _Start(regimes, _split_transitions(start.matrix, regime, stay))


def _with_other_memories(coefficients: np.ndarray, *, is_short: bool) -> Iterator[np.ndarray]:
    """Yield the regimes' rows of α, γ, β and ω, each time with one regime at another β but the same level.

    In a long sample, only a regime that forgets very quickly is changed. The series has a variance of 1.
    """
    for index, level in enumerate(_levels(coefficients).tolist()):
        _, _, beta, _ = coefficients[index]
        new_betas = []
        if beta < (_LENGTHEN_BELOW_IF_SHORT if is_short else _LENGTHEN_BELOW):
            new_betas.append(_LONG_MEMORY)
        if is_short and beta > _SHORTEN_ABOVE:
            new_betas.extend(_SHORTER_MEMORIES)
        for new_beta in new_betas:
            alpha = min(_ALPHA_SHARE * level * (1 - new_beta), _LARGEST_ALPHA)
            changed = coefficients.copy()
            changed[index] = _coefficients_of([_Regime(level, alpha, new_beta)], 1.0, with_leverage=False)
            yield changed
