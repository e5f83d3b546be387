"""The multi-start search for the highest valid local maximum of one objective.

Each start gives one optimisation run. The starts come in three stages: those given to `try_starts`,
the maxima of nested models (`include_nested`), and the neighbours of the best maximum so far (`improve`).
A local maximum is valid unless the objective finds it degenerate.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.models.objective import Evaluation, LocalMaximum, Objective
from garchcli.optimiser.newton import FULL_PATIENCE, SHORT_PATIENCE, NewtonRun, Optimum, Trace
from garchcli.optimiser.region import Region

# These are differences in log likelihood.
_SAME_VALUE = 1e-3  # two runs to one maximum differ by less, even if their tolerance is loose
_LEAST_IMPROVEMENT = 1e-7  # a later run must gain this much, so that rounding does not choose the winner
_NESTED_ROUNDING = 1e-6  # a run that ends this far below a nested maximum has still reached it
_PROMISING_GAP = 1.5  # from a nested maximum this far below the best, the added terms may well pass it
_WIDEST_GAP = 40.0  # the local maxima of one likelihood lie within about this of each other

# The iterations of a run that starts below a known maximum. Most such runs only find that one again.
_TRIAL_ITERATIONS = 100
_TRIAL_SECANT_ITERATIONS = 300  # without the exact Hessian, each iteration gains less


class _Rank(NamedTuple):
    """Orders the ends of runs. The fields are compared in turn, and the larger rank is the better one."""

    reaches_nested: bool
    converged: bool
    is_valid: bool
    value: float


class Search:
    """The state of a multi-start search. Call `try_starts` first.

    Attributes
    ----------
    best
        The end of the best run so far, in the order of `_Rank`. It may not have converged.
    maxima
        Each valid local maximum that a run reached, once.
    best_nested
        The highest valid maximum of a nested model, as a point of this objective.
    highest_value
        The highest log likelihood at the end of any run, even one that failed.
    thorough
        Whether the first run left room for other maxima, so that every start was tried.
    is_out_of_contention
        Whether the first run ended so far below `to_beat` that no other maximum could reach it.
    """

    best: Optimum
    thorough: bool
    is_out_of_contention: bool

    def __init__(
        self,
        objective: Objective,
        region: Region,
        maxiter: int,
        trace: Trace | None = None,
        patience: int = FULL_PATIENCE,
    ) -> None:
        self.objective = objective
        self.region = region
        self.maxiter = maxiter
        self.trace = trace
        self.patience = patience
        self.maxima: list[LocalMaximum] = []
        self.best_nested: LocalMaximum | None = None
        self.highest_value = -math.inf
        self._tried_starts: set[bytes] = set()

    @property
    def rivals(self) -> list[LocalMaximum]:
        """The valid local maxima other than the best point, without any that are far from it in value."""
        best = self.best.point
        return [
            maximum
            for maximum in self.maxima
            if abs(best.value - maximum.value) < _WIDEST_GAP and not self._is_same(best, maximum)
        ]

    @property
    def best_valid(self) -> LocalMaximum | None:
        """The highest valid local maximum so far, of this model or of a nested one."""
        candidates = self.maxima if self.best_nested is None else [*self.maxima, self.best_nested]
        return max(candidates, key=lambda maximum: maximum.value, default=None)

    def try_starts(self, starts: Iterable[np.ndarray], to_beat: float = -math.inf) -> None:
        """Run from the first usable start and, if there may be other maxima, from all the others.

        A search whose first run ends far below the log likelihood `to_beat` goes no further.
        """
        points = self._usable_points(starts)
        self.best = self._run(next(points), self.maxiter)
        self._record(self.best)
        self.is_out_of_contention = self.best.point.value < to_beat - _WIDEST_GAP
        if self.is_out_of_contention:
            self.thorough = False
        else:
            self.thorough = not self.maxima or self.objective.may_have_other_maxima(self.best.point)
        if self.thorough:
            for point in points:
                self._try_start(point)

    def include_nested(self, theta: np.ndarray, *, is_valid: bool) -> None:
        """Make sure that the search does not end below `theta`, the maximum of a nested model.

        A run starts there if that point is above the best so far. A thorough search also starts from a
        lower one, since it may lie near another maximum.
        """
        point = self._usable_point(theta)
        if point is None:
            return
        is_highest = self.best_nested is None or point.value > self.best_nested.value
        is_in_region = np.allclose(point.theta, theta)
        if is_valid and is_in_region and is_highest:
            self.best_nested = LocalMaximum(point.theta, point.value)

        best_value = self.best.point.value
        is_promising = self.objective.starts_from_nested or point.value > best_value - _PROMISING_GAP
        is_new = point.theta.tobytes() not in self._tried_starts
        if point.value > best_value or (self.thorough and is_promising and is_new):
            self._try_start(point)

    def improve(self, neighbours: Callable[[Evaluation], Iterable[np.ndarray]]) -> None:
        """Run from the starts that `neighbours` gives for the best maximum, until none leads higher.

        As soon as one does lead higher, the search turns to the neighbours of that new maximum.
        """
        value_to_pass = -math.inf
        while self.best.converged and self.best.point.value > value_to_pass:
            value_to_pass = self.best.point.value + _SAME_VALUE
            for start in neighbours(self.best.point):
                if point := self._usable_point(start):
                    self._try_start(point)
                if self.best.point.value > value_to_pass:
                    break

    def _try_start(self, start: Evaluation) -> None:
        """Run from one more start, and keep the result if it is better than the best so far."""
        if self.best.converged and start.value <= self.best.point.value:
            optimum = self._trial_run(start)
        else:
            optimum = self._run(start, self.maxiter)
        self._record(optimum)
        if self._rank(optimum, handicap=_LEAST_IMPROVEMENT) > self._rank(self.best):
            self.best = optimum

    def _trial_run(self, start: Evaluation) -> Optimum:
        """Run from a start below the best maximum, with fewer iterations unless it passes that maximum."""
        trial_iterations = _TRIAL_ITERATIONS if self.objective.cheap_hessian else _TRIAL_SECANT_ITERATIONS
        limit = min(self.maxiter, trial_iterations)
        optimum = self._run(start, limit, known=self.best.point)
        was_cut_short = optimum.iterations == limit and limit < self.maxiter
        has_passed_best = optimum.point.value > self.best.point.value
        if was_cut_short and has_passed_best and not self.objective.is_hopeless(optimum.point):
            return self._run(optimum.point, self.maxiter)
        return optimum

    def _run(self, start: Evaluation, maxiter: int, known: Evaluation | None = None) -> Optimum:
        """Do one optimisation run. If it is long and ends hopeless, later runs get less patience."""
        optimum = NewtonRun(self.objective, self.region, start).run(maxiter, self.trace, known, self.patience)
        failed_slowly = not optimum.converged and optimum.iterations > SHORT_PATIENCE
        if failed_slowly and self.objective.is_hopeless(optimum.point):
            self.patience = SHORT_PATIENCE
        return optimum

    def _rank(self, optimum: Optimum, handicap: float = 0.0) -> _Rank:
        """Return the rank of the end of a run, with `handicap` taken off its log likelihood."""
        point = optimum.point
        reaches_nested = self.best_nested is None or point.value > self.best_nested.value - _NESTED_ROUNDING
        is_valid = self.objective.is_valid(point)
        return _Rank(reaches_nested, optimum.converged, is_valid, point.value - handicap)

    def _record(self, optimum: Optimum) -> None:
        """Update the highest value seen and, if the run reached a new valid maximum, add it to `maxima`."""
        point = optimum.point
        self.highest_value = max(self.highest_value, point.value)
        if not optimum.converged or any(self._is_same(point, maximum) for maximum in self.maxima):
            return
        if self.objective.is_valid(point):
            self.maxima.append(LocalMaximum(point.theta, point.value))

    def _is_same(self, point: Evaluation, maximum: LocalMaximum) -> bool:
        """Return whether a point is this maximum: it has the same value, and lies within a standard error.

        The distance matters because two maxima can be exactly as high. It is not checked if the Hessian
        is costly.
        """
        if abs(point.value - maximum.value) > _SAME_VALUE:
            return False
        if maximum.theta is point.theta or not self.objective.cheap_hessian:
            return True
        gap = maximum.theta - point.theta
        is_far = -gap @ point.hessian @ gap > 1
        return not is_far

    def _usable_point(self, start: np.ndarray) -> Evaluation | None:
        """Return the objective at a start, moved into the region; None if that fails or is not finite."""
        theta = self.region.restore(start)
        if theta is None:
            return None
        point = self.objective.at(theta)
        return point if math.isfinite(point.value) else None

    def _usable_points(self, starts: Iterable[np.ndarray]) -> Iterator[Evaluation]:
        """Yield the objective at each usable start. If there is none, raise an error that says why."""
        any_in_region = False
        for start in starts:
            if point := self._usable_point(start):
                any_in_region = True
                self._tried_starts.add(point.theta.tobytes())
                yield point
            elif not any_in_region:
                any_in_region = self.region.restore(start) is not None
        if not any_in_region:
            remedy = "Change or remove a constraint."
            if self.region.has_sign_bounds:
                remedy += " To allow negative ARCH and GARCH terms, use `--unbounded`."
            raise UsageError("the constraints contradict each other or the bounds of the parameters", remedy)
        if not self._tried_starts:
            raise DataError(
                "no starting value gives positive, finite variances and valid correlations",
                "Check the data and any constraints, or take the starting values from `--from MODEL`.",
            )
