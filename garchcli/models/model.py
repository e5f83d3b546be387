"""What every model, of one series or of many, offers to estimation and analysis.

`theta` is the vector of all parameters. A margin is the mean and variance of one series. For N series,
e_t holds the residuals, H_t is their conditional covariance matrix, and h_t is its diagonal.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from garchcli.errors import UsageError
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.distributions.base import Distribution, SphericalDistribution
from garchcli.models.margin.margin import Filter, Future, Margin
from garchcli.models.margin.mean import root_restrictions
from garchcli.models.margin.path import Extras, MarginState, Mixture
from garchcli.models.objective import Evaluation, LocalMaximum, Objective, Obstacle
from garchcli.models.parameters import Formula, Legend, Parameter, ParameterTable, Restriction, Role
from garchcli.models.roots import geometric_half_life
from garchcli.models.specification import Regressors, Specification, with_fewer_terms

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

# To test invertibility, the first variances change by this share: well above rounding, yet still linear.
_PERTURBATION = 1e-10
# A recursion counts as not invertible if that change grows by more than this factor over the sample.
_EXPLOSIVE_GROWTH = 30


class Problem(NamedTuple):
    """A model and its data, as values that can be sent to another process."""

    spec: Specification
    y: np.ndarray
    regressors: Regressors


# Fits simpler models and returns the estimates of each, to serve as starting values.
Solver: TypeAlias = Callable[[Sequence[Problem]], list[np.ndarray]]
# Returns the local maxima of an objective that has the given model's parameters. The last two arguments
# are starting values: near the current estimates (which come first), and far from them.
Explorer: TypeAlias = Callable[[Objective, "Model", list[np.ndarray], list[np.ndarray]], list[LocalMaximum]]


class PathSampler(ABC):
    """A way to draw the correlated z of short paths from one state, which is quicker than the recursion.

    Its paths have the same distribution as the recursion's, but the same noise gives other paths.
    Arrays of z, `sd` and `exposures` are (series, path, time).
    """

    noise_size: int  # how many of the model's errors a period takes; it is more than the number of series
    work_per_step: int  # in the units of a forecast's budget

    @abstractmethod
    def correlate(self, noise: np.ndarray) -> np.ndarray:
        """Return z, for uncorrelated noise of shape (path, time, `noise_size`)."""

    @abstractmethod
    def mean_covariance(self, z: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return D_t R_t D_t averaged over the paths, as (time, N, N)."""

    @abstractmethod
    def portfolio_variances(self, z: np.ndarray, exposures: np.ndarray) -> np.ndarray:
        """Return v_t′R_t v_t as (path, time), for the `exposures` v_t."""


class Errors(NamedTuple):
    """The distribution of one series' standardised residuals, with the values of its parameters."""

    distribution: Distribution
    shape: list[float]


class MovingBeta(NamedTuple):
    """A conditional beta β_t = ϖ + τ × (a product of shocks) + c β_{t−1}, with the indices of ϖ, τ and c."""

    name: str  # such as beta(B,A)
    pair: str  # for messages, such as "B on A"
    intercept: int
    shock: int
    memory: int

    def with_dynamics(self, theta: np.ndarray, shock_weight: float, memory: float) -> np.ndarray:
        """Return a copy of `theta` with this τ and c, and with the ϖ that keeps the beta's long-run mean."""
        changed = theta.copy()
        changed[self.intercept] *= (1 - memory) / (1 - theta[self.memory])
        changed[self.shock] = shock_weight
        changed[self.memory] = memory
        return changed


@dataclass
class State:
    """All that a model needs from earlier periods in order to continue."""

    margins: list[MarginState] = field(default_factory=list)
    matrix: np.ndarray | None = None  # the next period's Q (DCC), H (BEKK, DVECH) or B (dynamic betas)
    resumed: bool = False  # the periods follow the end of a sample, so no presample rule applies to them
    sampler: PathSampler | None = None  # if there is one, it draws the paths that start from this state


@dataclass(eq=False, repr=False)
class Filtered:
    """A model run over data. Arrays are (series, time)."""

    residual: np.ndarray
    variance: np.ndarray
    start: State
    end: State
    covariances: Callable[[], Iterator[np.ndarray]]  # yields H_t in blocks of (time, N, N)
    extras: Sequence[Extras] = ()  # one for each series that has a variance model of its own

    @property
    def mixture(self) -> Mixture | None:
        """The probability and standard deviation of each regime, in a regime-switching model."""
        return self.extras[0].mixture if self.extras else None

    def whitened_residuals(self) -> np.ndarray:
        """Return the uncorrelated noise η_t = chol(H_t)⁻¹ e_t, as (time, series)."""
        noise = self.residual.T.copy()
        start = 0
        for covariances in self.covariances():
            factors = np.linalg.cholesky(covariances)
            block = noise[start : start + len(covariances)]
            for series in range(noise.shape[1]):  # forward substitution in place, for all periods at once
                block[:, series] -= np.einsum("tj,tj->t", factors[:, series, :series], block[:, :series])
                block[:, series] /= factors[:, series, series]
            start += len(covariances)
        return noise


class Dependence(NamedTuple):
    """What simulated paths show of the dependence, even where H has no finite mean."""

    correlation: np.ndarray  # the mean over the paths, as (time, N, N), or (N, N) if it is constant
    portfolio: np.ndarray  # the portfolio's variance w′H w, as (path, time)


@dataclass(eq=False, repr=False)
class Simulated:
    """Simulated paths of a model. Arrays are (series, path, time)."""

    y: np.ndarray
    residual: np.ndarray
    variance: np.ndarray
    end: State  # of the first path
    mean_covariance: Callable[[], np.ndarray]  # returns H averaged over the paths, as (time, N, N)
    dependence: Callable[[np.ndarray], Dependence] | None = None  # takes the weights w; for several margins
    others: Mapping[str, np.ndarray] = field(default_factory=dict)  # as (path, time); see `Draw`
    indefinite: int = 0  # the number of paths on which some H is not positive definite


class Likelihood(Objective):
    """A model with its data."""

    threads = 1  # how many a large evaluation may use

    def __init__(self, model: Model, y: np.ndarray, regressors: Regressors) -> None:
        self.model = model
        self.y = y
        self.regressors = regressors

    @abstractmethod
    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        """Yield starting values, the most promising first."""

    def restrictions(self) -> list[Restriction]:
        """Return the restrictions that depend on the data. They apply in addition to the model's."""
        return []

    def with_presample_at(self, theta: np.ndarray) -> Likelihood | None:
        """Return the likelihood with the presample held at the one for `theta`, or None if it has none.

        Only a model that `holds_presample` has this. Its search starts each point by the rule `sample`.
        """
        raise NotImplementedError

    def nested(self, *, thorough: bool) -> list[Specification]:
        """Return the nested models whose log likelihood the search must at least reach.

        The search is `thorough` if the likelihood may have several local maxima.
        """
        return self.model.nested

    def neighbours(self, maximum: Evaluation, explore: Explorer) -> Iterator[np.ndarray]:
        """Yield further starting values that are derived from the best maximum so far."""
        return iter(())

    def is_valid(self, maximum: Evaluation) -> bool:
        return all(margin.is_valid(maximum.theta[at].tolist()) for margin, at in self.model.margins)

    def is_hopeless(self, point: Evaluation) -> bool:
        """Return whether the variance recursion of any series is not invertible at this point."""
        return bool(self.model.non_invertible_series(point.theta, self.y, self.regressors))

    def may_have_other_maxima(self, maximum: Evaluation) -> bool:
        """Return whether any parameter is on a bound, since a higher maximum may then lie inside."""
        return any(
            value in (parameter.lower, parameter.upper)
            for parameter, value in zip(self.model.parameters, maximum.theta.tolist(), strict=True)
        )

    def fit_nested(self, nested: Model, solve: Solver) -> np.ndarray:
        """Fit a nested model to the same data, and return its estimates as parameters of this model."""
        (estimates,) = solve([Problem(nested.spec, self.y, self.regressors)])
        return self.model.adopt(nested, estimates)


class Model(ParameterTable, ABC):
    """A specification laid out as a parameter table: the margins, their dependence, then the distribution."""

    # What the model accepts.
    types: tuple[str, ...] = ()  # its variants; the first is the default
    unnamed_type = ""  # the type that a specification stores as None, as the first release did
    extensions: tuple[str, ...] = ()  # which of a specification's `EXTENDING_FIELDS` it takes
    most_series = 1  # the limit for joint estimation, which takes minutes at that size
    has_two_steps = False  # it can be estimated margin by margin, and then their dependence
    takes_stata_presample = True  # Stata's start is known, or is the rule `sample`
    has_arma = True  # its means take ARMA and in-mean terms
    has_margins = True  # each series has a variance model of its own
    # Without margins, the pairs (ARCH lags, GARCH lags) that it can have.
    orders: tuple[tuple[tuple[int, ...], ...], ...] = (((1,), (1,)),)

    # What it is like.
    has_correlations = False  # it has a correlation parameter for each pair of series
    has_copula = False  # each series has its own distribution, and estimation is always in two steps
    is_elliptical = True  # the next return of any portfolio has the `distribution`, and so an exact VaR
    has_dynamic_correlations = True  # its conditional correlations change over time
    has_impulse_responses = False  # the response of H to a shock can be computed
    has_matrix_state = False  # its `State` holds a matrix, such as Q or H
    has_definite_state = True  # that matrix is a Q or an H, which should be positive definite
    is_order_free = False  # it has several series, and is the same model in any order of them
    signs_are_free = False  # its bounds only choose among equivalent signs, which `canonical` does afterwards
    holds_presample = False  # its estimates treat the presample as given; see `with_presample_at`
    format_version = 1  # of the saved model; higher only where an earlier release would misread it

    # What is printed about it.
    title: str
    definition = ""  # what a system's dependence is, in words and with its source
    margin_shock = r"\varepsilon"  # the symbol of what a margin models the variance of
    persistence_label = "Persistence{}"
    remarks: tuple[str, ...] = ()  # for the foot of the table
    indefinite_advice = ""  # a remedy, if nothing keeps its H positive definite beyond the sample
    spillover_options = ""  # the options of its command that give it `spillovers`
    stata_caveat = ""  # a warning, if its numbers are not known to equal Stata's

    def __init__(self, spec: Specification) -> None:
        super().__init__()
        self.spec = spec
        if spec.presample == "stata":
            self.format_version = 3  # release 1.1.0 does not know that rule
        self.distribution = DISTRIBUTIONS[spec.dist]  # of all the series together
        self.error_distribution = self.distribution  # of each series alone; only a copula's differs
        self.series = [term.name for term in spec.series]
        self.margins: list[tuple[Margin, slice]] = []  # each with the place of its parameters in theta
        # For each margin, the place in theta of the parameters of its `first_step_distribution`.
        self.first_step_shapes: list[slice] = []

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        """Raise a UsageError for what this kind of model cannot do. The default is for several series."""
        count = len(spec.equations)
        if count < 2:
            raise UsageError(f"{spec.kind} needs two or more series", "For one series, use `garch fit`.")
        if spec.type not in (None, *cls.types):
            raise UsageError(f"{spec.kind} has no type {spec.type!r}")
        if spec.presample == "stata" and not cls.takes_stata_presample:
            raise UsageError(
                "`--presample stata` does not apply: Stata's start of the correlations is known only for "
                "standard DCC",
                "Leave out `--presample`, or choose another rule.",
            )
        if not isinstance(DISTRIBUTIONS[spec.dist], SphericalDistribution):
            raise UsageError(
                f"`--dist {spec.dist}` is only for one series",
                "For several series, use `--dist normal` or `--dist t`.",
            )
        if joint and count > cls.most_series:
            two_step_kind = spec.kind if cls.has_two_steps else "dcc"
            alternative = f"`garch {two_step_kind} --method twostep`"
            raise too_many_series(f"joint estimation of {spec.kind}", count, cls.most_series, alternative)
        if spec.presample == "stata" and any(equation.in_mean for equation in spec.equations):
            raise UsageError(
                "`--presample stata` does not apply: Stata has no in-mean term for several series",
                "Leave out `--presample`, or choose another rule.",
            )
        if not cls.has_arma and any(eq.ar or eq.ma or eq.in_mean for eq in spec.equations):
            raise UsageError(
                f"{spec.kind} cannot have ARMA or in-mean terms",
                "Use lagged regressors, such as `--x L.NAME`.",
            )

    @property
    def formulas(self) -> tuple[str, ...]:
        """The equations of a system's covariance matrix H_t, in LaTeX. A model of one series has none."""
        return ()

    @property
    def legend(self) -> Legend:
        """The meaning of the symbols that only this system's formulas have."""
        return ()

    # The parameter table.

    def _add_margins(self, shape: Sequence[Parameter] = ()) -> None:
        """Create a margin for each equation, and append its parameters and its own copy of any `shape`."""
        for position, equation in enumerate(self.spec.equations):
            name = self.series[position]
            # A single series called ARCH or HET needs the suffix too, or its `_cons` would occur twice.
            suffix = f"_{name}" if len(self.series) > 1 or name in ("ARCH", "HET") else ""
            margin = Margin(equation, position, suffix, self.spec.presample)
            at = self.add(margin.parameters)
            self.margins.append((margin, at))
            own_shape = [row._replace(block=f"DIST{suffix}", series=(position,)) for row in shape]
            self.first_step_shapes.append(self.add(own_shape))

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def shape(self) -> slice:
        """The place in theta of the distribution's parameters, which come last."""
        return slice(len(self.parameters) - len(self.distribution.parameters), len(self.parameters))

    @property
    def first_step_dist(self) -> str:
        """The name of the distribution with which two-step estimation fits each series alone."""
        return self.spec.margin_dist or "normal"

    @property
    def first_step_distribution(self) -> Distribution:
        return DISTRIBUTIONS[self.first_step_dist]

    def error_shape(self, series: int) -> slice:
        """Return the place in theta of the parameters of one series' `error_distribution`."""
        return self.shape

    def errors(self, theta: np.ndarray, series: int) -> Errors:
        return Errors(self.error_distribution, theta[self.error_shape(series)].tolist())

    def restrictions(self, *, stationary: bool, unbounded: bool) -> list[Restriction]:
        """Return what the parameters must satisfy besides their bounds."""
        restrictions = []
        for series, (margin, at) in enumerate(self.margins):
            shape_at = range(len(self.parameters))[self.error_shape(series)]
            restrictions += margin.restrictions(
                self.error_distribution, at.start, shape_at, stationary=stationary, unbounded=unbounded
            )
        return restrictions

    def root_restrictions(self) -> list[Restriction]:
        """Return the restrictions that keep the ARMA parts stationary and invertible.

        They apply to estimates only. A process that violates them can still be simulated.
        """
        return [
            restriction
            for margin, at in self.margins
            for restriction in root_restrictions(margin.equation, at.start + margin.mean.arma.start)
        ]

    def check(self, theta: np.ndarray, *, unbounded: bool = False) -> None:
        """Raise a UsageError if the parameters violate a bound or a restriction other than stationarity."""
        allows_any_sign = unbounded or self.signs_are_free
        for parameter, value in zip(self.parameters, theta.tolist(), strict=True):
            if not (parameter.sign_only and allows_any_sign):
                parameter.check(value)
        for restriction in self.restrictions(stationary=False, unbounded=unbounded):
            restriction.check(theta)

    def derived(self) -> dict[str, Formula]:
        """Return the functions of the parameters that are reported with them, by name."""
        return {}

    def derived_parameters(self) -> list[Parameter]:
        """Return a row like those of the table for each of the `derived` values, to give it a symbol."""
        return [Parameter("", name, Role.DEPENDENCE) for name in self.derived()]

    def derived_by_period(self, theta: np.ndarray, filtered: Filtered) -> dict[str, np.ndarray]:
        """Return what is reported for each period besides the moments: by default, what is `derived`."""
        length = filtered.residual.shape[1]
        return {name: np.full(length, formula.value(theta)) for name, formula in self.derived().items()}

    def spillovers(self) -> dict[tuple[int, int], list[int]]:
        """Return the indices of the parameters that pass volatility between series, by (source, target)."""
        return {}

    @property
    def moving_betas(self) -> list[MovingBeta]:
        """The conditional betas that have a recursion of their own."""
        return []

    # Related models.

    @cached_property
    def nested(self) -> list[Specification]:
        """The models that this one nests: its special cases, and those with one term fewer."""
        return [*self.special_cases(), *with_fewer_terms(self.spec)]

    def special_cases(self) -> list[Specification]:
        """Return the nested models that have a simpler kind of dependence."""
        return []

    def adopt(self, other: Model, theta: np.ndarray) -> np.ndarray:
        """Return this model's parameters for the process that `other` describes with `theta`.

        `other` is a nested model, or this model with its series in another order.
        """
        values_by_name = dict(zip(other.names, theta.tolist(), strict=True))
        adopted = np.array([values_by_name.get(row.name, row.neutral) for row in self.parameters])
        other_margins = {margin.name: (margin, theta[at].tolist()) for margin, at in other.margins}
        for margin, at in self.margins:
            other_margin, other_theta = other_margins[margin.name]
            adopted[at] = margin.adopt(other_margin, other_theta)
        return adopted

    def series_positions_in(self, other: Model) -> list[int]:
        """Return the position of each of this model's series among those of `other`."""
        return [other.series.index(name) for name in self.series]

    def places_in(self, reordered: Model) -> np.ndarray | None:
        """Return the index of each parameter in the same model with its series in another order.

        The result is None if reordering the series changes the values, and not only their places.
        """
        return None

    def depends_on_order(self, index: int) -> bool:
        """Return whether this parameter has another name or meaning when the series are reordered."""
        return False

    # Estimation.

    @abstractmethod
    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        """Return the likelihood of the data `y`, which is (series, time)."""

    @property
    def has_second_step(self) -> bool:
        """Whether two-step estimation has parameters to estimate after the margins and the correlations."""
        return False

    def flat_likelihood_advice(self, theta: np.ndarray) -> str:
        """Return advice for the user, for a likelihood that is flat in some parameter at `theta`."""
        return "Try a simpler model."

    def obstacle(self, theta: np.ndarray, y: np.ndarray, regressors: Regressors) -> Obstacle | None:
        """Return why a search that ended at `theta` found no maximum, and what to try; None if unknown."""
        return None

    def non_invertible_series(self, theta: np.ndarray, y: np.ndarray, regressors: Regressors) -> list[str]:
        """Return the names of the series whose variance recursion is not invertible.

        For such a series, a tiny change in the first variance grows over the sample and does not die out.
        """
        if not self.margins:
            return []
        original = self.filter(theta, y, regressors, None)
        if original is None:
            return []
        margin_states = [
            state._replace(variance=state.variance * (1 + _PERTURBATION)) for state in original.start.margins
        ]
        perturbed = self.filter(theta, y, regressors, State(margin_states))
        if perturbed is None:
            return []
        relative_changes = np.abs(perturbed.variance / original.variance - 1)
        return [
            name
            for name, change in zip(self.series, relative_changes, strict=True)
            if change[0] > 0 and change[-1] > _EXPLOSIVE_GROWTH * change[0]
        ]

    def unstable_betas(self, theta: np.ndarray, y: np.ndarray, regressors: Regressors) -> list[MovingBeta]:
        """Return the `moving_betas` that do not forget their first value, on this data."""
        return []

    # Properties of the process.

    def persistence(self, theta: np.ndarray) -> dict[str, float]:
        """Return the persistence of each series' variance, by the name of the series."""
        return {
            margin.name: margin.variance.persistence(theta[at].tolist(), *self.errors(theta, series))
            for series, (margin, at) in enumerate(self.margins)
        }

    def half_lives(self, theta: np.ndarray) -> dict[str, float | None]:
        """Return the half-life of a shock to each variance, by the same names as the `persistence`.

        Variances that move each other share one persistence, which gives the half-life of their slowest part.
        """
        if not self.has_margins or self.spillovers():
            return {name: geometric_half_life(value) for name, value in self.persistence(theta).items()}
        return {
            margin.name: margin.variance.half_life(theta[at].tolist(), *self.errors(theta, series))
            for series, (margin, at) in enumerate(self.margins)
        }

    def persistent_part(self, name: str) -> str:
        """Return the part of a series' variance that its half-life is of, such as "the trend"; "" for all."""
        parts = {margin.name: margin.variance.persistent_part for margin, _ in self.margins}
        return parts.get(name, "")

    def moments(self, theta: np.ndarray, lags: int) -> list[Moments]:
        """Return the moments of each series' shocks, with `lags` autocorrelations of their squares."""
        return [
            margin.variance.moments(theta[at].tolist(), *self.errors(theta, series), lags)
            for series, (margin, at) in enumerate(self.margins)
        ]

    def moment_limits(self, theta: np.ndarray, regressors: Regressors, horizon: int) -> np.ndarray:
        """Return the bounds on p below which E sd^p is finite, as (margin, step)."""
        futures = self.futures(theta, regressors, horizon)
        of_margins = np.reshape([future.moment_limits() for future in futures], (-1, horizon))
        of_errors = np.array([future.distribution.moment_limit(future.shape) for future in futures])
        return self.limits_of_series(theta, of_margins, of_errors)

    def limits_of_series(
        self, theta: np.ndarray, of_margins: np.ndarray, of_errors: np.ndarray
    ) -> np.ndarray:
        """Return the `moment_limits`, given those of each margin alone and that of each series' errors."""
        return of_margins

    def has_negative_weight(self, theta: np.ndarray) -> bool:
        """Return whether any variance equation has a negative coefficient, so that h could turn negative."""
        return any(margin.variance.has_negative_weight(theta[at].tolist()) for margin, at in self.margins)

    def may_lose_definiteness(self, theta: np.ndarray) -> bool:
        """Return whether some sequence of shocks could make H indefinite."""
        return False

    def margin_loadings(self, theta: np.ndarray) -> np.ndarray:
        """Return the weight of each margin's shock in each series' shock, as (series, margin)."""
        return np.eye(len(self.series), len(self.margins))

    # Running over data.

    @abstractmethod
    def filter(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, start: State | None
    ) -> Filtered | None:
        """Return the residuals and variances of the data, or None if a variance is not positive and finite.

        A saved `start` replaces the presample rule.
        """

    def filters(self, y: np.ndarray, regressors: Regressors, start: State | None = None) -> list[Filter]:
        """Return each margin with its data. A saved `start` replaces the presample rule."""
        # The rule `stata` departs from `sample` only in what a model does with these filters.
        rule = "sample" if self.spec.presample == "stata" else self.spec.presample
        is_resumed = start is not None and start.resumed
        hold_first = rule == "first" and not is_resumed
        return [
            Filter(
                margin,
                self.error_distribution,
                y[series],
                regressors,
                start.margins[series] if start else rule,
                hold_first=hold_first,
            )
            for series, (margin, _) in enumerate(self.margins)
        ]

    @property
    def state_rows(self) -> int:
        """The number of rows of the matrix in a `State`: Q or H, and any other rows of the recursion."""
        return len(self.series)

    def reordered_state_matrix(self, matrix: np.ndarray, order: np.ndarray) -> np.ndarray:
        """Return the matrix of a `State` with the series in this order. Its rows form N × N blocks."""
        count = len(self.series)
        blocks = matrix.reshape(-1, count, count)
        return blocks[:, order][:, :, order].reshape(matrix.shape).copy()

    # Simulation and forecasts.

    @abstractmethod
    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        """Return paths that start from `state`, driven by uncorrelated noise of shape (path, time, series).

        Any `hidden_shocks` follow the series on the last axis. Without them, they are at their centre.
        """

    def path_sampler(self, theta: np.ndarray, state: State, horizon: int) -> PathSampler | None:
        """Return a quicker way to draw paths of this length from `state`, or None if there is none."""
        return None

    def futures(self, theta: np.ndarray, regressors: Regressors, horizon: int) -> list[Future]:
        """Return each margin with its parameters, ready to be simulated or forecast for `horizon` periods."""
        return [
            Future(margin, theta[at], *self.errors(theta, series), regressors, horizon)
            for series, (margin, at) in enumerate(self.margins)
        ]

    @property
    def has_long_run_state(self) -> bool:
        """Whether a simulation can start without the end of a fitted sample."""
        return all(margin.variance.has_long_run_state for margin, _ in self.margins)

    def long_run_state(self, theta: np.ndarray, regressors: Regressors) -> State:
        """Return a state to simulate from, given one period's regressors: the long-run one, if it exists."""
        return State(self.long_run_margins(theta, regressors))

    def long_run_margins(self, theta: np.ndarray, regressors: Regressors) -> list[MarginState]:
        """Return the margins' part of `long_run_state`."""
        return [future.long_run_state() for future in self.futures(theta, regressors, horizon=1)]

    @property
    def numbers_per_step(self) -> int:
        """Roughly how many numbers one period of a simulated path needs. It sets the size of a batch."""
        count = len(self.series)
        return count**2 // 3 if self.has_matrix_state else count

    @cached_property
    def hidden_shocks(self) -> int:
        """The number of standard normal draws that a simulated period needs besides one for each series."""
        return sum(margin.variance.hidden_shocks for margin, _ in self.margins)

    def copula_correlations(self, theta: np.ndarray, filtered: Filtered) -> Iterator[np.ndarray]:
        """Yield the correlations of a model that `has_copula`, in blocks of (time, N, N)."""
        raise NotImplementedError

    def next_copula_correlations(self, theta: np.ndarray, state: State) -> np.ndarray:
        """Return the correlation matrix of a model that `has_copula`, in the period that follows `state`."""
        raise NotImplementedError

    def mixture(self, theta: np.ndarray, state: State) -> Mixture | None:
        """Return the next period's mixture of regimes, or None if the model has no regimes."""
        return None

    def expected_variances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        """Return the exact forecasts of the variances, as (series, step), or None if there is no formula."""
        futures = self.futures(theta, regressors, horizon)
        forecasts = [
            future.expected_variances(start) for future, start in zip(futures, state.margins, strict=True)
        ]
        if any(forecast is None for forecast in forecasts):
            return None
        return np.array(forecasts)

    def expected_covariances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        """Return the exact forecasts of H, as (step, N, N), or None if there is no formula."""
        return None


def too_many_series(model: str, count: int, most: int, alternative: str) -> UsageError:
    """Return the error for `count` series, where the model that these words describe takes at most `most`."""
    return UsageError(
        f"{count} series give too many parameters for {model} (the limit is {most} series)",
        f"Use {alternative}.",
    )
