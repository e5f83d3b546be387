"""What a variance model must give, and what follows from that by general means.

`VarianceModel` describes the process. `SearchHints` holds what only the search for the maximum asks of it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from operator import add
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.models.distributions.base import Distribution, Shape, generators
from garchcli.models.jet import Scalar
from garchcli.models.margin.mean import Mean
from garchcli.models.margin.path import Draw, MarginState, Mixture, Path
from garchcli.models.margin.series import Series
from garchcli.models.objective import Obstacle
from garchcli.models.parameters import Legend, Parameter, ParameterTable, Restriction, Role
from garchcli.models.roots import geometric_half_life
from garchcli.models.specification import COMMON_RULES, Equation, Regressors
from garchcli.models.symbols import BETA, OMEGA, VARIANCE_REGRESSOR

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments
    from garchcli.models.variance.shared.multipliers import Multipliers

# For a parameter's index, the function of the margin's `theta` that gives its value in other units.
Rescalings: TypeAlias = dict[int, Callable[[Sequence[Scalar]], Scalar]]

NEARLY_INTEGRATED = 0.999  # beyond this the long-run variance is far above any that a path visits
SMALLEST_INTERCEPT = 1e-12  # the lower bound that keeps ω positive, for a series of unit variance
NEGLIGIBLE_WEIGHT = 1e-9  # a weight this near to zero is zero, within the optimiser's rounding
_SIMULATED_PERIODS = 2_000_000  # of the path that gives the moments that have no formula
_MOMENTS_SEED = 1
_LARGEST_LOG_RESCALING = 300  # the variance of ω takes the square of the factor, and exp overflows at 709


class Switch(NamedTuple):
    """Parameters at whose zero some others drop out of the likelihood, and are not identified."""

    indices: tuple[int, ...]
    dependents: tuple[int, ...]
    advice: str  # the remedy of the doubt that says so


class VarianceModel(ParameterTable, ABC):
    """The variance equation of one margin. Its methods take the whole margin's `theta`.

    The parameters are, in order: those of any regressors (`het`), the ARCH terms and the GARCH term at
    each lag, ω unless `het` replaces it, and any extra parameters. A model says what they are, and how it
    runs over data and forwards. All else has a default, which a model may replace by a formula.
    """

    source: str  # its authors and year
    title = ""  # its name in print, if that is not the value of --model in capitals
    arch_terms: ClassVar[tuple[Parameter, ...]] = ()  # the parameters that each ARCH lag has
    garch_term = Parameter("", "garch", Role.GARCH_TERM, lower=0.0, sign_only=True, symbol=BETA)  # per lag
    extra_parameters: ClassVar[tuple[Parameter, ...]] = ()  # that belong to no lag, such as a power
    nests: tuple[str, ...] = ()  # the models that are special cases of it
    integrated = False  # it has no long-run variance, whatever its parameters
    has_long_memory = False  # the effect of a shock fades as a power of the lag, and not geometrically
    holds_persistence = False  # at 1, by a restriction
    needs_signs = True  # h is positive only if ω is, so `het` replaces ω by exp(ω₀ + x′δ)
    fused = ""  # the recursion of `kernels/fused.py` that is its order (1,1), if one is
    stata_caveat = ""  # a warning, if its numbers are not known to be Stata's
    has_details = False  # the `extras` of its path hold details for the saved model
    has_exact_hessian = False  # its path's Hessian is not a difference of gradients, and so is cheap
    has_long_run_state = True  # otherwise a simulation goes on from the end of a fit's sample
    has_own_likelihood = False  # its path is a `ScoredPath`, and it cannot be a margin of a system
    hidden_shocks = 0  # the number of standard normal draws that a period needs besides z

    # What it takes. Anything else is refused before estimation.
    any_lags = True  # otherwise only order (1,1)
    takes_in_mean = True
    takes_het = True
    presample_rules: ClassVar[tuple[str, ...]] = COMMON_RULES
    fields: ClassVar[tuple[str, ...]] = ()  # of an equation, among those that only some models use
    builds_on: ClassVar[tuple[str, ...]] = ()  # the values of --model that an extension goes with

    def __init__(self, mean: Mean, presample: str = "sample") -> None:
        super().__init__(first=mean.size)
        self.mean = mean
        self.equation = mean.equation
        self.presample_rule = presample
        self.block = "ARCH" + mean.suffix
        self.longest_lag = max(self.equation.arch + self.equation.garch, default=0)
        self.state_size = self.longest_lag  # unless `lay_out` sets another
        self.exponential_het = self.needs_signs and not self.equation.additive_het
        self.het_at = self.add(self._het_parameters())
        self.lay_out()
        self.hints = self.search_hints()

    @classmethod
    def conform(cls, equation: Equation) -> Equation:
        """Return the equation with whatever else the model's name implies, such as a zero mean."""
        return equation

    @classmethod
    def refuse(cls, equation: Equation) -> None:
        """Raise a UsageError for what the model cannot do, beyond what its attributes say."""

    def search_hints(self) -> "SearchHints":
        """Return the object that guides the search for the maximum. It is kept as `hints`."""
        return SearchHints(self)

    # What a model must give.

    @property
    @abstractmethod
    def formulas(self) -> tuple[str, ...]:
        """Its equations in LaTeX, for any order. `models/formulas.py` says how to write sums over lags."""

    @property
    def legend(self) -> Legend:
        """The meaning of the symbols that only this model's formulas have."""
        return ()

    @abstractmethod
    def persistence(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        """Return the persistence, which for GARCH is Σα + Σβ."""

    @abstractmethod
    def path(self, series: Series, theta: list[float], shape: list[float]) -> Path:
        """Run the model over data."""

    @abstractmethod
    def draw(
        self, theta: list[float], intercepts: np.ndarray, start: MarginState, z: np.ndarray
    ) -> Draw | None:
        """Run the model forwards, without the regression in its y. Return None if h leaves its range."""

    @abstractmethod
    def long_run_state(
        self, theta: list[float], intercept: float, distribution: Distribution, shape: Shape
    ) -> list[float]:
        """Return the state at the long-run variance or, without one, after a long run of zero shocks."""

    # The parameters.

    @classmethod
    def has_usual_layout(cls) -> bool:
        """Return whether the parameters are just the ARCH terms, the GARCH terms, ω and the extra ones."""
        return cls.lay_out is VarianceModel.lay_out

    def lay_out(self) -> None:
        """Add the parameters that follow those of the variance's regressors."""
        self.add_lags(self.arch_terms, self.block)
        self.omega_at = self.add_omega(self.block)
        for parameter in self.extra_parameters:
            block = parameter.block + self.mean.suffix if parameter.block else self.block
            self.add([parameter._replace(block=block)])

    def add_lags(self, arch_terms: Sequence[Parameter], block: str) -> None:
        """Add each ARCH term at every ARCH lag, and then the GARCH terms. Set `arch_at` and `garch_at`."""

        def at_lags(parameter: Parameter, lags: tuple[int, ...]) -> list[Parameter]:
            return [
                parameter._replace(
                    block=block, term=f"L{lag}.{parameter.term}", symbol=parameter.symbol._replace(lag=lag)
                )
                for lag in lags
            ]

        self.arch_at = self.add(
            [lagged for term in arch_terms for lagged in at_lags(term, self.equation.arch)]
        )
        self.garch_at = self.add(at_lags(self.garch_term, self.equation.garch))

    def add_omega(self, block: str) -> int:
        """Add ω and return its index. If the variance has regressors, return that of their constant."""
        if self.equation.het:
            return self.het_at.stop - 1
        return self.add([self.omega_parameter(block)]).start

    def omega_parameter(self, block: str) -> Parameter:
        """Return the table's row for ω, which by default is positive and in the units of a variance."""
        units = ((self.mean.position, 2.0),)
        return Parameter(
            block, "_cons", Role.INTERCEPT, SMALLEST_INTERCEPT, units=units, sign_only=True, symbol=OMEGA
        )

    def _het_parameters(self) -> list[Parameter]:
        """Return the rows for the regressors of the variance and their constant, if there are any."""
        if not self.equation.het:
            return []
        units = () if self.exponential_het else self.omega_parameter("").units
        constant = Parameter("HET" + self.mean.suffix, "_cons", Role.INTERCEPT, units=units, symbol=OMEGA)
        slopes = [
            constant._replace(term=term.name, symbol=VARIANCE_REGRESSOR._replace(of=term))
            for term in self.equation.het
        ]
        return [*slopes, constant]

    def arch_by_lag(self, theta: Sequence[Scalar]) -> list[Sequence[Scalar]]:
        """Return the values of the ARCH terms in one group for each lag, such as (α, γ) for GJR."""
        values = theta[self.arch_at]
        lag_count = len(self.equation.arch)
        return [values[position::lag_count] for position in range(lag_count)]

    def assemble(
        self,
        omega: float,
        arch_by_lag: Iterable[Sequence[float]],
        betas: Sequence[float],
        extra: Sequence[float] = (),
        het_slopes: Sequence[float] = (),
    ) -> list[float]:
        """Return these values of the variance's parameters in the order of its table.

        If the variance has regressors, ω becomes their constant, and their coefficients default to zero.
        """
        arch = [value for term_at_all_lags in zip(*arch_by_lag, strict=True) for value in term_at_all_lags]
        if not self.equation.het:
            return [*arch, *betas, omega, *extra]
        if self.exponential_het and not omega > 0:
            raise UsageError(f"`--omega` must be positive, not {omega:g}")
        coefficients = het_slopes or [0.0] * len(self.equation.het)
        constant = math.log(omega) if self.exponential_het else omega
        return [*coefficients, constant, *arch, *betas, *extra]

    def from_options(self, alpha: float, gamma: float) -> tuple[float, ...]:
        """Return one lag's ARCH terms for the options --alpha and --gamma. A model may use only α."""
        return (alpha, gamma)[: len(self.arch_terms)]

    def restrictions(self, *, unbounded: bool) -> list[Restriction]:
        """Return what the parameters must satisfy beyond their bounds and stationarity."""
        return []

    def embedding(self, size: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Return M and c, if the `fused` kernel takes M θ + c in place of the model's `size` parameters θ."""
        return None

    def rescalings(self, scale: float) -> Rescalings:
        """Return how parameters change when the series is multiplied by `scale`.

        Only those are listed that do not simply change by the factor that their `units` give.
        """
        if self.parameters[self.omega_at - self.first].units:
            return {}
        return {self.omega_at: partial(self.rescaled_omega, scale=scale)}

    def rescaled_omega(self, theta: Sequence[Scalar], scale: float) -> Scalar:
        """Return the constant ω₀ of exp(ω₀ + x′δ) for a series that is `scale` times as large."""
        return theta[self.omega_at] + 2 * math.log(scale)

    # The intercept.

    def intercepts(self, theta: Sequence[float], het_design: np.ndarray) -> np.ndarray | float:
        """Return ω or, with regressors, each period's exp(ω₀ + x′δ) or ω₀ + x′δ."""
        if not self.equation.het:
            return theta[self.omega_at]
        linear = het_design @ theta[self.het_at]
        return np.exp(linear) if self.exponential_het else linear

    def intercepts_ahead(self, theta: Sequence[float], regressors: Regressors, horizon: int) -> np.ndarray:
        """Return the intercept of each period to come, as `draw` takes them."""
        return np.full(horizon, self.intercepts(theta, self.mean.het_design(regressors, horizon)))

    def het_jacobian(self, intercepts: np.ndarray | float, het_design: np.ndarray) -> np.ndarray:
        """Return the derivatives of the intercepts by the regressors' coefficients, as (time, parameter)."""
        return (het_design.T * intercepts).T if self.exponential_het else het_design

    # How shocks act on the variance.

    @property
    def kinked(self) -> bool:
        """Whether h has a corner or a cusp where a residual is zero."""
        return False

    def shock_power(self, theta: Sequence[Scalar]) -> Scalar:
        """Return the power δ for which h moves as |e|^δ near a zero shock."""
        return 2.0

    def has_no_arch_effect(self, theta: Sequence[float]) -> bool:
        """Return whether shocks do not move the variance, since the first ARCH term of every lag is zero."""
        return all(abs(terms[0]) < NEGLIGIBLE_WEIGHT for terms in self.arch_by_lag(theta))

    def lags_with_arch_effect(self, theta: list[float]) -> list[int]:
        """Return the lags at which a shock moves the variance directly."""
        by_lag = zip(self.equation.arch, self.arch_by_lag(theta), strict=True)
        return [lag for lag, terms in by_lag if terms[0] != 0]

    def negative_size_effect(self, theta: Sequence[float]) -> float | None:
        """Return the effect of a shock's size if it is negative and can make the variance run away."""
        return None

    def has_negative_weight(self, theta: Sequence[float]) -> bool:
        """Return whether some weight is negative, so that some shocks could make the variance negative."""
        values = zip(self.parameters, theta[self.first :], strict=True)
        return any(parameter.sign_only and value < -NEGLIGIBLE_WEIGHT for parameter, value in values)

    def switches(self) -> list[Switch]:
        """Return the groups of parameters at whose zero others are not identified."""
        return []

    def largest_root(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        """Return a number that is below 1 exactly if the expected variance converges.

        Unlike the persistence, that holds whatever the signs of the weights.
        """
        return self.persistence(theta, distribution, shape)

    def half_life(self, theta: list[float], distribution: Distribution, shape: Shape) -> float | None:
        """Return ln ½ / ln(persistence), or None if a shock's effect never halves.

        That is exact for order (1,1). With more lags it is the usual approximation.
        """
        return geometric_half_life(self.persistence(theta, distribution, shape))

    @property
    def persistent_part(self) -> str:
        """What the half-life is of, or "" if a shock's whole effect fades alike."""
        return "order (1,1) with this persistence" if self.longest_lag > 1 else ""

    # Forecasts and moments.

    def mixture(self, state: MarginState) -> Mixture | None:
        """Return the next period's regimes with their probabilities, or None for a model without regimes."""
        return None

    def simulate(
        self, theta: list[float], intercepts: np.ndarray, start: MarginState, *noise: np.ndarray
    ) -> Draw:
        """Run the model forwards from `start`, and raise a DataError if the variance leaves its range.

        `noise` is z and then any hidden shocks. If those are left out, they stay at their centre.
        """
        draw = self.draw(theta, intercepts, start, *noise)
        if draw is None:
            raise DataError(
                f"the simulated variance of {self.equation.series.name} exploded or turned negative",
                "Use parameters that make the process stationary and keep the variance positive.",
            )
        return draw

    def variances_after_zero_shocks(
        self, theta: list[float], intercepts: np.ndarray, start: MarginState
    ) -> np.ndarray:
        """Return h at each step of the path on which every z is zero."""
        z = np.zeros((1, len(intercepts)))
        return self.simulate(theta, intercepts, start, z).sd[0] ** 2

    def multipliers(
        self, theta: list[float], distribution: Distribution, shape: Shape
    ) -> "Multipliers | None":
        """Return the w of v_t = ω + Σ w_i(z_{t−i}) v_{t−i}, or None if the model has no such form.

        With them, forecasts and moments have formulas.
        """
        return None

    def expected_variances(
        self,
        theta: list[float],
        intercepts: np.ndarray,
        start: MarginState,
        distribution: Distribution,
        shape: Shape,
    ) -> np.ndarray | None:
        """Return E h at each step, or None if there is no formula and it must be simulated."""
        if not self.equation.arch:
            return self.variances_after_zero_shocks(theta, intercepts, start)
        multipliers = self.multipliers(theta, distribution, shape)
        return multipliers.expected_variances(intercepts, start.variance) if multipliers else None

    def moment_limits(
        self, theta: list[float], distribution: Distribution, shape: Shape, horizon: int
    ) -> np.ndarray:
        """Return, for each step, the bound on p below which E s^p is finite.

        s is known until the first shock reaches it. From then on, it has the same moments as z.
        """
        known_steps = min(self.lags_with_arch_effect(theta), default=horizon)
        limits = np.full(horizon, math.inf)
        limits[known_steps:] = distribution.moment_limit(shape)
        return limits

    def largest_noise(self, theta: list[float]) -> float:
        """Return a size of z that keeps h within floating point, and yet far beyond any quantile of h."""
        return math.inf

    def moments(self, theta: list[float], distribution: Distribution, shape: Shape, lags: int) -> "Moments":
        """Return the stationarity and the moments of e, with `lags` autocorrelations of its squares."""
        from garchcli.models.variance.shared.moments import MultiplierMoments, SimulatedMoments

        persistence = self.persistence(theta, distribution, shape)
        root = self.largest_root(theta, distribution, shape)
        omega = None if self.equation.het else theta[self.omega_at]
        long_path = partial(self.long_path, theta, distribution, shape)
        multipliers = self.multipliers(theta, distribution, shape)
        if multipliers is None:
            return SimulatedMoments(distribution, shape, persistence, root, omega, long_path).find(lags)
        finder = MultiplierMoments(distribution, shape, persistence, root, omega, long_path, multipliers)
        return finder.find(lags)

    def long_path(
        self, theta: list[float], distribution: Distribution, shape: Shape
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return h and z on one long simulated path, with a zero mean and ω = 1."""
        without_mean = [0.0] * self.first + theta[self.first :]
        state = self.long_run_state(without_mean, 1.0, distribution, shape)
        start = MarginState(np.array(state, dtype=float), np.zeros(self.mean.memory))
        *z_streams, hidden_stream = generators(_MOMENTS_SEED)
        z = distribution.sample(z_streams, (_SIMULATED_PERIODS, 1), shape).T
        hidden_shocks = hidden_stream.standard_normal((self.hidden_shocks, *z.shape))
        draw = self.simulate(without_mean, np.ones(_SIMULATED_PERIODS), start, z, *hidden_shocks)
        return draw.sd[0] ** 2, z[0]


class SearchHints:
    """What the search for the maximum of the likelihood asks of a variance model.

    Nothing here changes the process or its likelihood. The defaults suit a model that is much like GARCH.
    A start holds only the variance's parameters, while `theta` holds the whole margin's.
    """

    has_many_maxima = False  # if so, every start is tried

    def __init__(self, model: VarianceModel) -> None:
        self.model = model

    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        """Return the ARCH terms of one lag that act most like GARCH's α: by default α, and then zeros."""
        return (alpha,) + (0.0,) * (len(self.model.arch_terms) - 1)

    def start(self, variance: float, alphas: list[float], betas: list[float]) -> list[float]:
        """Return a start that acts like the GARCH with these weights and this long-run variance."""
        omega = (1 - sum(alphas) - sum(betas)) * variance
        return self.model.assemble(omega, map(self.arch_terms_like, alphas), betas)

    def other_starts(self, variance: float, alphas: list[float], betas: list[float]) -> list[list[float]]:
        """Return starts for the kinds of maximum that `start` does not lead to."""
        return []

    def remote_starts(self, variance: float) -> list[list[float]]:
        """Return starts for the maxima that appear only in short samples, or with weak ARCH."""
        return []

    def calibrated(self, series: Series, start: list[float]) -> list[float]:
        """Return the start with those values set that depend on more of the data than its variance."""
        return start

    def neighbours(self, theta: list[float], length: int) -> list[list[float]]:
        """Return starts near a maximum, in a sample of this length, for a model with its own likelihood.

        They are as long as `theta`, which ends with the distribution's parameters.
        """
        return []

    def special_cases(self) -> list[Equation]:
        """Return the simpler equations whose likelihood a thorough search must not end below."""
        model = self.model
        cases = [replace(model.equation, model=name) for name in model.nests]
        if model.equation.garch and model.any_lags and not model.integrated:
            cases.append(replace(model.equation, garch=()))
        return cases

    def adopt(self, nested: VarianceModel, theta: Sequence[float], adopted: list[float]) -> None:
        """Change `adopted` in place, so that it gives the same process as `nested` has at `theta`.

        It comes holding the values that carry over by their names. By default only ω needs a change, where
        it becomes the constant of the variance's regressors.
        """
        model = self.model
        if model.equation.het and not nested.equation.het:
            omega = theta[nested.omega_at]
            constant = math.log(max(omega, SMALLEST_INTERCEPT)) if model.exponential_het else omega
            adopted[model.omega_at] = constant

    def canonical(self, theta: list[float]) -> list[float]:
        """Return the parameters that are reported, among those that give the same process."""
        return theta

    def is_valid(self, theta: Sequence[float]) -> bool:
        """Return False if a maximum at `theta` is spurious."""
        return True

    def obstacle(self, theta: Sequence[float]) -> Obstacle | None:
        """Return why a search that ended at `theta` found no maximum, and what to try; None if unknown."""
        return None


def tail_sums(by_lag: Sequence[Scalar]) -> list[Scalar]:
    """Return the sums of these values over the lags from 1 on, from 2 on, and so forth.

    If each lag adds its value before the sample, they are what the first periods inherit.
    """
    return list(accumulate(reversed(by_lag)))[::-1]


def nonnegative_sum(table: ParameterTable, first: int, second: int) -> Restriction:
    """Return the restriction that the parameters at two indices sum to at least 0, as α + γ must in GJR."""
    return Restriction((first, second), add, f"{table.name_at(first)} + {table.name_at(second)} >= 0")


def power_rescalings(model: VarianceModel, scale: float) -> Rescalings:
    """Return how the intercept of s^δ changes when the series is multiplied by `scale`, for an estimated δ.

    It is multiplied by scale^δ, and so are the coefficients of any additive regressors.
    """

    def rescaled(index: int, theta: Sequence[Scalar]) -> Scalar:
        power = model.shock_power(theta)
        if model.equation.het and model.exponential_het:
            return theta[index] + power * math.log(scale)
        if abs(float(power) * math.log(scale)) > _LARGEST_LOG_RESCALING:
            name = model.equation.series.name
            raise DataError(
                f"the values of {name} are too large or too small to be raised to the model's power",
                "Rescale the series with `--scale`.",
            )
        return theta[index] * scale**power

    additive_at = () if model.exponential_het else range(model.het_at.start, model.het_at.stop)
    return {index: partial(rescaled, index) for index in {*additive_at, model.omega_at}}
