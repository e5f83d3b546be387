"""The maximum of a model's likelihood, found by a multi-start search (see `search.py`).

The search works on series that are scaled to unit variance, so that the units of the data cannot change
its path. It needs the maxima of simpler models, as starts and as values that it must not end below.
Those come from the same search, so `maximise` and `_SimplerModels` call each other.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from operator import sub
from threading import get_ident
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from garchcli.errors import DataError
from garchcli.estimation.constraints import parse_constraint
from garchcli.estimation.fit import SearchRecord
from garchcli.estimation.held_presample import with_settled_presample
from garchcli.estimation.reordered import ReorderedPoint
from garchcli.estimation.search import Search
from garchcli.estimation.settings import DEFAULT_MAXITER, Settings
from garchcli.kernels import garch11
from garchcli.models.model import Likelihood, Model, Problem
from garchcli.models.objective import Evaluation, LocalMaximum, Objective
from garchcli.models.parameters import Parameter, Restriction, Role
from garchcli.models.registry import build_model
from garchcli.models.specification import Specification
from garchcli.models.units import Units
from garchcli.optimiser.newton import FULL_PATIENCE, SHORT_PATIENCE, NewtonRun, Optimum, Trace
from garchcli.optimiser.region import Region

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

ROUGH_TOLERANCE = 1e-4  # a predicted gain: enough to tell maxima apart, and to start another search
_EXPLORING_ITERATIONS = 40  # for the runs on one margin of a system, which only propose starts
_ROUNDING = 1e-9  # a scaled parameter, or the violation of a restriction, is taken as zero below this
_NESTED_POWERS = (1, 2)  # the powers of the models that a free power nests
_PREPARED_MODELS = 32  # for so many recent models, what does not depend on the data is kept
_LARGE_BLOCK = 4_000_000  # doubles: just under 32 MiB, the most to which glibc adapts


def _make_allocator_keep_arrays() -> None:
    """Allocate and free one large block, after which the C library keeps smaller ones for reuse.

    Otherwise each evaluation gets its arrays afresh from the system, which can cost more than the arithmetic.
    """
    np.empty(_LARGE_BLOCK)


_make_allocator_keep_arrays()


class Map(Protocol):
    """A function like the built-in `map`. It may run the tasks in other processes."""

    def __call__(
        self, function: Callable[[Task], Outcome], tasks: Sequence[Task], /
    ) -> Iterable[Outcome]: ...


@dataclass(frozen=True, eq=False, repr=False)
class SearchOptions:
    """How a caller steers and watches a search. `trace`, `map` and `threads` do not change the result."""

    start: Mapping[str, float] | None = None  # by name, in the units of the data
    tolerance: float = Objective.tolerance
    patience: int = FULL_PATIENCE
    to_beat: float = -math.inf  # for a nested model, the log likelihood of the one that nests it
    trace: Trace | None = None
    map: Map = map  # runs the margins' fits
    threads: int = 1


class ScaledProblem:
    """A model's likelihood and feasible region, for its series divided by their standard deviations.

    `units` converts parameters for the scaled series to those for the series as given. The log likelihood
    of the given series is that of the scaled ones less `log_jacobian`, which is T Σ ln(scale).
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        nobs = problem.y.shape[1]
        self.scales = [_scale_of(series) for series in problem.y]
        self.log_jacobian = nobs * sum(map(math.log, self.scales))
        self.settings = settings
        self.model = build_model(problem.spec)
        self.units = Units(self.model, self.scales)
        self.likelihood = self.likelihood_of(problem)
        self.constraints = [parse_constraint(text, self.model.parameters) for text in settings.constraint]
        self.region = self.region_of(self.likelihood)

    def likelihood_of(self, problem: Problem) -> Likelihood:
        """Return the model's likelihood for the problem's data, divided by the scales that are kept here."""
        return self.model.likelihood(problem.y / np.array(self.scales)[:, None], problem.regressors)

    def region_of(self, likelihood: Likelihood) -> Region:
        """Return the feasible region, with the user's constraints and the likelihood's own restrictions."""
        constraints = [constraint.restriction(self.units) for constraint in self.constraints]
        return _feasible_region(self.model, self.settings, likelihood.restrictions(), constraints)

    def to_scaled(self, theta: np.ndarray) -> np.ndarray:
        """Return the parameters for the scaled series, from those for the series as given."""
        return Units(self.model, [1 / scale for scale in self.scales]).convert(theta)


def _scale_of(series: np.ndarray) -> float:
    """Return the standard deviation of a series, or 1 if it is constant."""
    suits_kernel = series.flags.c_contiguous and series.flags.writeable  # a typed view asks to write
    return garch11.standard_deviation(series if suits_kernel else series.copy()) or 1.0


def _feasible_region(
    model: Model,
    settings: Settings,
    data_restrictions: Sequence[Restriction] = (),
    constraints: Sequence[Restriction] = (),
) -> Region:
    """Return the region of the model's bounds and restrictions under these settings, with the given ones."""
    # An unconditional presample needs stationarity, which a constraint could take from every start.
    stationary = settings.stationary or (bool(constraints) and model.spec.presample == "unconditional")
    region = _region_of_model(model, get_ident(), stationary=stationary, unbounded=settings.unbounded)
    if not data_restrictions and not constraints:
        return region
    return Region(
        model.parameters, [*region.restrictions, *data_restrictions, *constraints], region.unbounded
    )


@lru_cache(maxsize=_PREPARED_MODELS)
def _region_of_model(model: Model, thread: int, *, stationary: bool, unbounded: bool) -> Region:
    """Return the region of the model's own bounds and restrictions.

    Fits share it, and never change it. Its box holds work space, so each `thread` has its own.
    """
    restrictions = model.restrictions(stationary=stationary, unbounded=unbounded)
    if not unbounded:
        restrictions += model.root_restrictions()
    return Region(model.parameters, restrictions, unbounded=unbounded or model.signs_are_free)


@dataclass(eq=False, repr=False)
class Maximum:
    """The result of `maximise`. The fields are for the scaled series, and the properties for those given."""

    scaled: ScaledProblem
    optimum: Optimum  # the estimates; they may not have converged
    region: Region  # the conditions under which standard errors are found
    best_valid: LocalMaximum | None  # the highest valid maximum, of this model or of a nested one
    rivals: list[LocalMaximum]  # the other valid maxima
    thorough: bool  # whether there may have been other maxima, so that every start was tried
    gap_to_highest: float  # how much higher a run went that reached no valid maximum
    held: tuple[int, ...] = ()  # if a nested model's maximum is kept: the parameters that it lacks
    abandoned: np.ndarray | None = None  # and then, where the search had ended

    @property
    def loglik(self) -> float:
        return self.optimum.point.value - self.scaled.log_jacobian

    @property
    def fixed(self) -> dict[int, float]:
        """The value of each parameter that a constraint sets alone, by index, exactly as it was typed."""
        return {
            index: constraint.total / weight
            for constraint in self.scaled.constraints
            if len(constraint.weights) == 1
            for index, weight in constraint.weights.items()
        }

    @cached_property
    def theta(self) -> np.ndarray:
        """The estimates, in the units of the data."""
        theta = self.scaled.units.convert(self.optimum.point.theta)
        for index, value in self.fixed.items():
            theta[index] = value
        return theta

    @property
    def record(self) -> SearchRecord:
        """What the search met besides the estimates, in the units of the data."""
        scaled = self.scaled
        rivals = []
        for rival in self.rivals:
            theta = scaled.units.convert(scaled.likelihood.canonical(rival.theta))
            rivals.append(LocalMaximum(theta, rival.value - scaled.log_jacobian))
        abandoned = None if self.abandoned is None else scaled.units.convert(self.abandoned)
        return SearchRecord(tuple(rivals), self.held, abandoned)


def maximise(
    problem: Problem, settings: Settings, options: SearchOptions, simpler: "_SimplerModels | None" = None
) -> Maximum:
    """Return the highest valid maximum of the likelihood that the search finds, or else where it ended.

    `simpler` holds the simpler models that this fit has already solved, if the call is part of a larger fit.
    """
    scaled = _scaled_for_search(problem, settings, options)
    if simpler is None:
        simpler = _SimplerModels(settings, options.map)

    if order := _standard_order(scaled):
        maximum = _search_reordered(problem, order, scaled, options, simpler)
    else:
        maximum = _search(scaled, options, simpler)

    # With a low --maxiter, the search may have failed only for lack of iterations.
    if not maximum.optimum.converged and maximum.rivals and settings.maxiter >= DEFAULT_MAXITER:
        maximum = _with_nested_maximum(maximum)
    maximum.optimum = with_settled_presample(
        scaled.likelihood, maximum.region, maximum.optimum, settings.maxiter
    )
    if scaled.model.signs_are_free:
        return _with_canonical_signs(maximum)
    return maximum if maximum.held else _with_canonical_labels(maximum)


def _scaled_for_search(problem: Problem, settings: Settings, options: SearchOptions) -> ScaledProblem:
    scaled = ScaledProblem(problem, settings)
    scaled.likelihood.tolerance = options.tolerance
    scaled.likelihood.threads = options.threads
    return scaled


def _search(scaled: ScaledProblem, options: SearchOptions, simpler: "_SimplerModels") -> Maximum:
    """Run the three stages of the search: the starting values, the nested models and the neighbours."""
    likelihood = scaled.likelihood
    trace = partial(_trace_unscaled, options.trace, scaled.log_jacobian) if options.trace else None
    to_beat = options.to_beat + scaled.log_jacobian
    search = Search(likelihood, scaled.region, scaled.settings.maxiter, trace, options.patience)
    search.try_starts(_starts(scaled, options.start, simpler), to_beat)
    if not search.is_out_of_contention:
        for spec in likelihood.nested(thorough=search.thorough):
            problem = Problem(spec, likelihood.y, likelihood.regressors)
            best_value = search.best_valid.value if search.best_valid else -math.inf
            with suppress(DataError):  # no start of the nested model is usable
                (nested,) = simpler.solve([problem], max(to_beat, best_value))
                theta = scaled.model.adopt(build_model(spec), nested.theta)
                search.include_nested(theta, is_valid=nested.is_valid)
        search.improve(partial(likelihood.neighbours, explore=simpler.explore))
    return Maximum(
        scaled=scaled,
        optimum=search.best,
        region=scaled.region,
        best_valid=search.best_valid,
        rivals=search.rivals,
        thorough=search.thorough,
        gap_to_highest=search.highest_value - search.best.point.value,
    )


def _trace_unscaled(trace: Trace, log_jacobian: float, iteration: int, value: float) -> None:
    """Call `trace` with the log likelihood of the series as given, from the `value` for the scaled ones."""
    trace(iteration, value - log_jacobian)


def _starts(
    scaled: ScaledProblem, given: Mapping[str, float] | None, simpler: "_SimplerModels"
) -> Iterator[np.ndarray]:
    """Yield the starting values for the scaled series: first any `given` by the caller, then the model's.

    Parameters that the caller left out are taken from the model's first start.
    """
    names = scaled.model.names
    model_starts = scaled.likelihood.starts(simpler.estimates)
    if given and all(name in given for name in names):
        yield scaled.to_scaled(np.array([given[name] for name in names]))
    elif given:
        first = next(model_starts)
        defaults = zip(names, scaled.units.convert(first), strict=True)
        yield scaled.to_scaled(np.array([given.get(name, default) for name, default in defaults]))
        yield first
    yield from model_starts


def _standard_order(scaled: ScaledProblem) -> list[int] | None:
    """Return an order of the series that depends on their values alone.

    Return None if they are already in that order, or if the model or a constraint depends on the order.
    """
    model = scaled.model
    if not model.is_order_free:
        return None
    constrained = [index for constraint in scaled.constraints for index in constraint.weights]
    if any(model.depends_on_order(index) for index in constrained):
        return None
    order = np.argsort(np.abs(scaled.likelihood.y).sum(axis=1)).tolist()
    return None if order == sorted(order) else order


def _search_reordered(
    problem: Problem,
    order: list[int],
    scaled: ScaledProblem,
    options: SearchOptions,
    simpler: "_SimplerModels",
) -> Maximum:
    """Search with the series in `order`, and return the result for the order in which they were given.

    The order in which a user lists the series then cannot lead to another local maximum. If the search fails,
    the caller falls back on a nested model's maximum, in the given order.
    """
    model = scaled.model
    reordered_model, places = _reordering(model, tuple(order))
    if options.start and all(name in options.start for name in model.names):
        start = reordered_model.adopt(model, np.array([options.start[name] for name in model.names]))
        options = replace(options, start=dict(zip(reordered_model.names, start.tolist(), strict=True)))
    reordered_problem = Problem(reordered_model.spec, problem.y[order], problem.regressors)
    reordered = _search(_scaled_for_search(reordered_problem, scaled.settings, options), options, simpler)
    if model.signs_are_free:  # a value that is nearly zero in this order may not be so in the given one
        reordered = _with_canonical_signs(reordered)

    def in_given_order(maximum: LocalMaximum) -> LocalMaximum:
        theta = model.adopt(reordered_model, maximum.theta) if places is None else maximum.theta[places]
        return LocalMaximum(theta, maximum.value)

    end = reordered.optimum.point
    if places is None:
        point = scaled.likelihood.at(model.adopt(reordered_model, end.theta))
        point.value = end.value  # at the very edge of the possible, rounding could otherwise make it −∞
    else:
        point = ReorderedPoint(end, places, scaled.likelihood)
    return Maximum(
        scaled=scaled,
        optimum=replace(reordered.optimum, point=point),
        region=scaled.region,
        best_valid=in_given_order(reordered.best_valid) if reordered.best_valid else None,
        rivals=[in_given_order(rival) for rival in reordered.rivals],
        thorough=reordered.thorough,
        gap_to_highest=reordered.gap_to_highest,
    )


@lru_cache(maxsize=_PREPARED_MODELS)
def _reordering(model: Model, order: tuple[int, ...]) -> tuple[Model, np.ndarray | None]:
    """Return the model with its series in this order, and `places_in` that model."""
    equations = tuple(model.spec.equations[index] for index in order)
    reordered_model = build_model(replace(model.spec, equations=equations))
    return reordered_model, model.places_in(reordered_model)


def _with_nested_maximum(failed: Maximum) -> Maximum:
    """Return the maximum of the best nested model in place of a search that did not converge.

    This is for a likelihood whose valid maxima all lie below a nested model's, and which rises from that
    one without reaching a maximum. The terms that the nested model lacks are held at its values.
    If there are no such terms, or that run fails too, `failed` is returned.
    """
    assert failed.best_valid is not None
    likelihood = failed.scaled.likelihood
    parameters = failed.scaled.model.parameters
    nested = likelihood.at(failed.best_valid.theta)
    held = _lacking_terms(parameters, nested)
    equalities = [
        Restriction((index,), partial(sub, value), parameters[index].name, equality=True)
        for index, value in held.items()
    ]
    region = Region(parameters, [*failed.region.restrictions, *equalities], failed.region.unbounded)
    start = np.array([held.get(index, value) for index, value in enumerate(nested.theta)])
    optimum = NewtonRun(likelihood, region, likelihood.at(start)).run(failed.scaled.settings.maxiter)
    if not held or not optimum.converged:
        return failed
    abandoned = failed.optimum.point.theta
    return replace(failed, optimum=optimum, region=region, held=tuple(held), abandoned=abandoned)


def _lacking_terms(parameters: Sequence[Parameter], nested: Evaluation) -> dict[int, float]:
    """Return, by index, the values of the parameters that the nested model at this point does not estimate.

    They are a power of exactly 1 or 2, and any other parameter at zero. One that the gradient presses
    against its lower bound is left out, since the bound holds it there anyway.
    """
    lacking = {}
    for index, (parameter, value) in enumerate(zip(parameters, nested.theta.tolist(), strict=True)):
        if parameter.role is Role.POWER:
            is_lacking = value in _NESTED_POWERS
        else:
            is_lacking = abs(value) < _ROUNDING and parameter.lower <= 0
        if is_lacking and not (value == parameter.lower and nested.gradient[index] < 0):
            lacking[index] = float(round(value))
    return lacking


def _with_canonical_signs(maximum: Maximum) -> Maximum:
    """Return the maximum with the signs that are reported, among those that give the same model.

    The search ran without the bounds that choose those signs, so the region gets them back here.
    Nothing changes if the new signs would break an equality constraint.
    """
    likelihood = maximum.scaled.likelihood
    restrictions = maximum.region.restrictions
    optimum = maximum.optimum
    canonical = likelihood.canonical(optimum.point.theta)
    equalities = [restriction for restriction in restrictions if restriction.equality]
    if not _meets(equalities, canonical):
        return maximum
    if not np.array_equal(canonical, optimum.point.theta):
        optimum = replace(optimum, point=likelihood.at(canonical))
    return replace(maximum, optimum=optimum, region=Region(maximum.scaled.model.parameters, restrictions))


def _with_canonical_labels(maximum: Maximum) -> Maximum:
    """Return the maximum with parts that can change places, such as regimes, in the order that is reported.

    Nothing changes if the new order would break a restriction.
    """
    likelihood = maximum.scaled.likelihood
    theta = maximum.optimum.point.theta
    canonical = likelihood.canonical(theta)
    is_unchanged = canonical is theta or np.array_equal(canonical, theta)
    if is_unchanged or not _meets(maximum.region.restrictions, canonical):
        return maximum
    point = likelihood.at(maximum.region.box.clipped(canonical))
    return replace(maximum, optimum=replace(maximum.optimum, point=point))


def _meets(restrictions: Iterable[Restriction], theta: np.ndarray) -> bool:
    return all(restriction.violation(theta) < _ROUNDING for restriction in restrictions)


class _Solution(NamedTuple):
    """The estimates of a simpler model, in the units of the series that it was given."""

    theta: np.ndarray
    is_valid: bool  # if not, `theta` is only where its search ended
    rivals: list[np.ndarray]


class _SimplerModels:
    """Solves the simpler models that one fit needs, each only once.

    They all have the fit's data, so a specification is enough to name one.
    """

    def __init__(self, settings: Settings, map: Map) -> None:
        self._settings = settings
        self._map = map
        self._solutions: dict[Specification, _Solution] = {}
        self._explored: dict[Specification, list[np.ndarray]] = {}  # each margin's maxima within the system

    def solve(self, problems: Sequence[Problem], to_beat: float = -math.inf) -> list[_Solution]:
        """Return each problem's solution.

        A single new problem is solved here, and stops early if it is far below `to_beat`. Several new
        ones may go to other processes.
        """
        unsolved = [problem for problem in problems if problem.spec not in self._solutions]
        if len(unsolved) == 1:
            self._solutions[unsolved[0].spec] = _solve_roughly(self._settings, unsolved[0], self, to_beat)
        elif unsolved:
            solutions = self._map(partial(_solve_roughly, self._settings), unsolved)
            for problem, solution in zip(unsolved, solutions, strict=True):
                self._solutions[problem.spec] = solution
        return [self._solutions[problem.spec] for problem in problems]

    def estimates(self, problems: Sequence[Problem]) -> list[np.ndarray]:
        return [solution.theta for solution in self.solve(problems)]

    def explore(
        self, objective: Objective, model: Model, near: list[np.ndarray], distant: list[np.ndarray]
    ) -> list[LocalMaximum]:
        """Return the valid maxima of an objective that has the parameters of `model`, a part of a system.

        `near` holds that part's current values, and then starts close to them. The `distant` starts are
        tried only once in a fit; after that, the maxima that they led to stand for them. If there are
        none, the maxima that `model` has when fitted alone are used, provided that it has several.
        """
        if model.spec in self._explored:
            others = self._explored[model.spec]
        else:
            others = distant or self._maxima_if_several(model.spec)
        starts = [near[0], *others, *near[1:]]
        if len(starts) == 1:
            return []
        search = Search(objective, _feasible_region(model, self._settings), _EXPLORING_ITERATIONS)
        search.try_starts(starts)
        if distant:
            self._explored[model.spec] = [maximum.theta for maximum in search.maxima]
        return search.maxima

    def _maxima_if_several(self, spec: Specification) -> list[np.ndarray]:
        """Return the maxima of a model that was solved and has more than one; otherwise nothing."""
        solution = self._solutions.get(spec)
        if solution is None or not solution.rivals:
            return []
        return [solution.theta, *solution.rivals]


def _solve_roughly(
    settings: Settings, problem: Problem, simpler: _SimplerModels | None = None, to_beat: float = -math.inf
) -> _Solution:
    """Return a simpler model's highest valid maximum, to a loose tolerance, or else where its search ended.

    The user's constraints are left out, since they may name parameters that this model lacks.
    """
    unconstrained = Settings(
        stationary=settings.stationary, unbounded=settings.unbounded, maxiter=settings.maxiter
    )
    options = SearchOptions(tolerance=ROUGH_TOLERANCE, patience=SHORT_PATIENCE, to_beat=to_beat)
    with np.errstate(all="ignore"):
        maximum = maximise(problem, unconstrained, options, simpler)
    best = maximum.best_valid or maximum.optimum.point
    convert = maximum.scaled.units.convert
    rivals = [convert(rival.theta) for rival in maximum.rivals]
    return _Solution(convert(best.theta), maximum.best_valid is not None, rivals)
