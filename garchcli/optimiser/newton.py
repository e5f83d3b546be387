"""Newton's method within a region, for a log likelihood that may have kinks.

Each iteration maximises the quadratic approximation g′d + ½ d′H d over the steps d that stay in the
region, and then searches along that step. The value of that maximum is the step's predicted gain.
A point is a local maximum when the predicted gain is about zero (first order), and the objective curves
upwards in no free direction (second order).

Where the Hessian is costly, an approximation takes its place: the objective's own, or BFGS updates.
Only the exact Hessian can declare convergence, except in a `WarmRun`.

A term in |e| gives a kink wherever a residual e is zero. If a step fails across a kink, that residual is
pinned: later steps keep it at zero. Such a point is a maximum if it is one along the kink, and a move
off the kink loses on both sides.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from garchcli.kernels.newton import line_search
from garchcli.models.objective import Evaluation, Kinks, Objective
from garchcli.optimiser.quadratic import Curvature, is_negative_definite
from garchcli.optimiser.region import PinnedResidual, Region, Step

Trace: TypeAlias = Callable[[int, float], None]  # called with each iteration and its log likelihood

# A run's patience is the number of iterations between checks of whether it is hopeless.
FULL_PATIENCE = 120
SHORT_PATIENCE = 25

# Gains are in log likelihood. A predicted gain g means a distance of √(2g) standard errors from the maximum.
_RELATIVE_ROUNDING = 1e-14  # of a log likelihood, which sums many terms
_NEGLIGIBLE_GAIN = 1e-7  # small enough to stop at, where rounding or the Hessian's cost forbids less
_SECANT_TOLERANCE = _NEGLIGIBLE_GAIN / 100  # tighter, so that the exact Hessian then only has to confirm
_MOST_STALLS = 2  # iterations in a row without progress

_FAR_FROM_MAXIMUM = 0.5  # above this predicted gain, an approximate Hessian is better than an indefinite one
_LARGE_PROGRESS = 0.02  # after a step that gains more, a fresh approximation is better than a BFGS update
# Scoring that works is near a maximum long before this iteration. But one outlier can dominate the outer
# product of the scores, and the run then crawls. BFGS updates learn the true curvature, so they take over.
_USUAL_SCORING_ITERATIONS = 40
_LARGE_LATE_PROGRESS = 0.5  # after those iterations, this takes the place of _LARGE_PROGRESS
_POWELL_LEAST_SHARE = 0.2  # of the expected curvature along a step, that a BFGS update keeps

# These end a run early that cannot beat a known maximum.
_NEARLY_CONVERGED = 1e-4  # a predicted gain
_CLEARLY_LOWER = 2.0  # no error of an approximate Hessian can hide so large a gap in log likelihood
_NEARLY_AS_HIGH = 1.0  # within this gap, the quadratic approximation around the known maximum holds
_SAME_PLACE = 0.25  # a squared distance: half a standard error

# These concern kinks.
_ON_KINK = 1e-8  # a residual this small is on its kink, whichever way the step leads
_OFF_KINK = 1e-5  # a pinned residual this large has drifted off its kink
_UNMOVED = 1e-13  # a step that changes a residual by less runs along its kink, and does not cross it
_FAR_FOR_KINKS = 5.0  # above this predicted gain, a shortened step is usual and does not point to a kink
_BLOCKED_LENGTH = 1e-3  # a line search that ends below this fraction of the step has met an obstacle
_EXIT_SIZES = (1e-2, -1e-2, 1e-3, -1e-3, 1e-4, -1e-4, 1e-6, -1e-6)  # the values tried for a pinned residual


@dataclass(eq=False, repr=False)
class Optimum:
    """The end of an optimisation run. It is a local maximum if the run `converged`."""

    point: Evaluation
    iterations: int
    converged: bool
    on_kink: bool = False


class _Pin(NamedTuple):
    """Names one residual, by its set among `Evaluation.kinks()` and its period."""

    group: int
    period: int


class _Crossing(NamedTuple):
    """A kink that a step crosses. Lengths are fractions of the step, and tuples sort by their distance."""

    distance: float  # from the length at which the line search ended
    length: float
    pin: _Pin


class NewtonRun:
    """One optimisation run, from a feasible point to a local maximum."""

    def __init__(self, objective: Objective, region: Region, point: Evaluation) -> None:
        self.objective = objective
        self.region = region
        self.point = point
        self.iterations = 0
        self.stalls = 0  # the latest iterations in a row that made no progress
        self.pins: list[_Pin] = []
        self.rounding_error = _RELATIVE_ROUNDING * (abs(point.value) + objective.y.size)
        self.approximate_hessian: np.ndarray | None = None  # None while the exact one is used
        if not objective.cheap_hessian:
            self.approximate_hessian = _made_negative_definite(self._first_approximation())

    def _first_approximation(self) -> np.ndarray:
        return self.point.approximate_hessian()

    @property
    def hessian(self) -> np.ndarray:
        """The Hessian that is in use at the current point, exact or approximate."""
        return self.point.hessian if self.approximate_hessian is None else self.approximate_hessian

    def run(
        self,
        maxiter: int,
        trace: Trace | None = None,
        known: Evaluation | None = None,
        patience: int = FULL_PATIENCE,
    ) -> Optimum:
        """Iterate until the run converges or gives up, and return where it ended.

        `known` is a maximum from another run: this run stops early once it is clear that it will not
        beat it. Every `patience` iterations, the run gives up if the objective finds it hopeless.
        """
        if self.objective.cheap_value:
            known = None  # to finish the run is quicker than to watch it
        if trace:
            trace(0, self.point.value)
        suits_kernel = self.objective.is_smooth and self.region.is_simple and not trace and not known
        optimum = None
        while optimum is None:
            if suits_kernel and not self.pins and not self.stalls:
                optimum = self._iterate_in_kernel(maxiter, patience)
            if optimum is None:
                optimum = self._iterate(maxiter, trace, known, patience)
        return optimum

    def _iterate_in_kernel(self, maxiter: int, patience: int) -> Optimum | None:
        """Run compiled iterations for as long as they gain and meet no restriction beyond the bounds.

        Return the optimum if they reach one, and None if the general method must take over.
        """
        until_next_check = patience - 1 - self.iterations % patience
        limit = min(maxiter - self.iterations, until_next_check)
        allows = self.region.allows if self.region.beyond_box else None
        self.point, iterations, is_maximum = self.region.box.iterate(
            self.objective.at, allows, self.point, self.objective.tolerance, self.rounding_error, limit
        )
        self.iterations += iterations
        return None if is_maximum is None else Optimum(self.point, self.iterations, converged=is_maximum)

    def _iterate(
        self, maxiter: int, trace: Trace | None, known: Evaluation | None, patience: int
    ) -> Optimum | None:
        """Do one iteration. Return the optimum if the run ends here, and None if it goes on."""
        step = self._newton_step()
        if step is None:
            return Optimum(self.point, self.iterations, converged=False)
        if known and self._is_converging_below(known, step):
            return Optimum(self.point, self.iterations, converged=True)

        is_stationary = step.gain < self._tolerance()
        if is_stationary and self._trusts_approximation():
            return Optimum(self.point, self.iterations, converged=True)
        if self.approximate_hessian is not None and (is_stationary or self.stalls > _MOST_STALLS):
            self.approximate_hessian = None  # only the exact Hessian may end a run, so try again with it
            self.stalls = 0
            return None
        point_off_kink = self._leave_a_kink(step) if is_stationary else None
        if is_stationary and point_off_kink is None:
            return Optimum(self.point, self.iterations, converged=step.is_maximum, on_kink=bool(self.pins))
        if self._should_give_up(step, maxiter, known, patience):
            return Optimum(self.point, self.iterations, converged=False)

        self._advance(step, point_off_kink)
        if trace:
            trace(self.iterations, self.point.value)
        return None

    def _advance(self, step: Step, point_off_kink: Evaluation | None) -> None:
        """Move to the point off a kink, if one is given, or else along the step; and count the iteration.

        An iteration that neither raises the objective nor pins a residual is a stall.
        """
        pins_before = len(self.pins)
        value_before = self.point.value
        next_point = point_off_kink or self._search_along(step)
        if next_point is not None:
            self._update_approximate_hessian(next_point)
            self.point = next_point
        has_progressed = self.point.value - value_before > self.rounding_error or len(self.pins) > pins_before
        self.stalls = 0 if has_progressed else self.stalls + 1
        if self.stalls >= _MOST_STALLS:
            self._release_drifted_pins()
        self.iterations += 1

    # When a run ends

    def _tolerance(self) -> float:
        """Return the predicted gain below which the current point counts as stationary."""
        if self.stalls > 0:
            least = _NEGLIGIBLE_GAIN  # rounding prevents further progress
        elif self.objective.cheap_hessian:
            least = 0.0
        elif self.approximate_hessian is None:
            least = _NEGLIGIBLE_GAIN  # the costly exact Hessian is in use, only to confirm the point
        else:
            least = _SECANT_TOLERANCE
        return max(self.objective.tolerance, least)

    def _trusts_approximation(self) -> bool:
        """Return whether the approximate Hessian is known to be so close that it may end the run."""
        return False

    def _should_give_up(self, step: Step, maxiter: int, known: Evaluation | None, patience: int) -> bool:
        """Return whether the run is out of iterations, stuck, heading for `known`, or hopeless."""
        if self.iterations == maxiter or self.stalls > _MOST_STALLS:
            return True
        if known and self._is_heading_for(known, step):
            return True
        is_time_to_check = (self.iterations + 1) % patience == 0
        return is_time_to_check and self.objective.is_hopeless(self.point)

    def _is_converging_below(self, known: Evaluation, step: Step) -> bool:
        """Return whether the run has nearly reached a maximum that is clearly lower than the known one.

        Such a maximum is not worth the cost of confirming it with the exact Hessian.
        """
        return (
            self.objective.scoring
            and self.approximate_hessian is not None
            and step.gain < _NEARLY_CONVERGED
            and self.point.value < known.value - _CLEARLY_LOWER
        )

    def _is_heading_for(self, known: Evaluation, step: Step) -> bool:
        """Return whether the step leads, from just below, to within half a standard error of `known`.

        With kinks the answer is no, since their maxima can lie closer together than that.
        """
        is_just_below = step.gain < _NEARLY_AS_HIGH and 0 < known.value - self.point.value < _NEARLY_AS_HIGH
        if not is_just_below or self.point.kinks():
            return False
        canonical = self.objective.canonical
        gap = canonical(self.point.theta + step.direction) - canonical(known.theta)
        return bool(abs(gap @ known.hessian @ gap) < _SAME_PLACE)

    # The step

    def _newton_step(self) -> Step | None:
        """Return Newton's step from the current point, or None if the Hessian is not finite."""
        point, hessian = self.point, self.hessian
        if not math.isfinite(hessian.sum()):
            return None
        may_use_scoring = self.objective.scoring and self.approximate_hessian is None and not self.pins
        if may_use_scoring and not is_negative_definite(hessian):
            scoring_step = self.region.step(point.theta, point.gradient, point.approximate_hessian())
            if scoring_step.gain > _FAR_FROM_MAXIMUM:
                return scoring_step
        return self.region.step(point.theta, point.gradient, hessian, self._pinned_residuals())

    def _search_along(self, step: Step) -> Evaluation | None:
        """Return the best point along the step, or None if every point tried is worse than the current one.

        If the step had to be shortened, a kink may be the cause. That kink is then pinned, and the point on
        it is returned, provided that it is as good.
        """
        best, length = line_search(
            lambda length: self._evaluate_after(length * step.direction),
            self.point.value,
            step.gain,
            self.rounding_error,
        )
        expected_length = 1 if step.gain < _FAR_FOR_KINKS else _BLOCKED_LENGTH
        if length < expected_length:
            return self._pin_nearest_kink(step, length, to_match=best or self.point) or best
        return best

    def _evaluate_after(self, move: np.ndarray) -> Evaluation | None:
        """Return the objective after this move and a return into the region; None if there is no way back."""
        theta = self.region.restore(self.point.theta + move)
        return None if theta is None else self.objective.at(theta)

    def _update_approximate_hessian(self, next_point: Evaluation) -> None:
        """Set the approximation to the Hessian for the point that the run is about to move to."""
        if self.objective.cheap_hessian:
            return
        hessian = self.approximate_hessian
        is_late = self.iterations >= _USUAL_SCORING_ITERATIONS
        large_progress = _LARGE_LATE_PROGRESS if is_late else _LARGE_PROGRESS
        is_large = next_point.value - self.point.value > large_progress
        if hessian is None:
            hessian = _made_negative_definite(self.point.hessian)
        elif self.objective.scoring and is_large and not self._trusts_approximation():
            self.approximate_hessian = next_point.approximate_hessian()
            return
        move = next_point.theta - self.point.theta
        self.approximate_hessian = bfgs_update(hessian, move, next_point.gradient - self.point.gradient)

    # Kinks

    def _pinned_residuals(self) -> list[PinnedResidual]:
        """Return the value of each pinned residual, and its gradient by all the parameters."""
        if not self.pins:
            return []
        groups = self.point.kinks()
        pinned = []
        for pin in self.pins:
            kinks = groups[pin.group]
            gradient = np.zeros(len(self.point.theta))
            gradient[kinks.indices] = kinks.jacobian[pin.period]
            pinned.append(PinnedResidual(gradient, kinks.residuals[pin.period]))
        return pinned

    def _pin_nearest_kink(self, step: Step, length: float, to_match: Evaluation) -> Evaluation | None:
        """Pin the kink that the step crosses nearest to this fraction of it, and return the point there.

        Return None, and pin nothing, if the step crosses no kink or that point is worse than `to_match`.
        """
        crossings = []
        for group, kinks in enumerate(self.point.kinks()):
            lengths = _lengths_to_kinks(kinks, step.direction)
            lengths[[pin.period for pin in self.pins if pin.group == group]] = np.nan
            crossed = np.flatnonzero((lengths >= 0) & (lengths < 1))
            if len(crossed):
                period = int(crossed[np.abs(lengths[crossed] - length).argmin()])
                distance = abs(lengths[period] - length)
                crossings.append(_Crossing(distance, lengths[period], _Pin(group, period)))
        if not crossings:
            return None
        nearest = min(crossings)
        on_kink = self._evaluate_after(nearest.length * step.direction)
        if on_kink is None or on_kink.value < to_match.value - self.rounding_error:
            return None
        self.pins.append(nearest.pin)
        return on_kink

    def _leave_a_kink(self, step: Step) -> Evaluation | None:
        """Try points on both sides of each pinned kink. If one is better, release that pin and return it."""
        if step.exits is None:
            return None
        for pin, exit_direction in zip(self.pins, step.exits.T, strict=True):
            trials = [self._evaluate_after(size * exit_direction) for size in _EXIT_SIZES]
            feasible = [trial for trial in trials if trial is not None]
            best = max(feasible, key=lambda trial: trial.value, default=self.point)
            if best.value > self.point.value + _NEGLIGIBLE_GAIN:
                self.pins.remove(pin)
                return best
        return None

    def _release_drifted_pins(self) -> None:
        """Release the pinned residuals that are no longer near zero.

        A residual that is not linear in the parameters can drift off its kink, and the way back may lose.
        """
        if self.pins:
            kinks = self.point.kinks()
            self.pins = [pin for pin in self.pins if abs(kinks[pin.group].residuals[pin.period]) < _OFF_KINK]


class WarmRun(NewtonRun):
    """A run from a maximum of nearly the same objective, whose costly Hessian there is already known.

    BFGS updates start from that Hessian, and the exact one is computed only after a stall or on a kink.
    Allow the run only a few iterations: if it needs more, the Hessian does not fit.
    """

    def __init__(self, objective: Objective, region: Region, point: Evaluation, hessian: np.ndarray) -> None:
        self._earlier_hessian = hessian
        super().__init__(objective, region, point)

    def _first_approximation(self) -> np.ndarray:
        return self._earlier_hessian

    def _trusts_approximation(self) -> bool:
        has_met_obstacle = self.stalls > 0 or bool(self.pins)
        return self.approximate_hessian is not None and not has_met_obstacle


def _lengths_to_kinks(kinks: Kinks, direction: np.ndarray) -> np.ndarray:
    """Return the multiple of `direction` that takes each residual to zero; NaN if it does not change."""
    changes = kinks.jacobian @ direction[kinks.indices]
    lengths = -kinks.residuals / np.where(np.abs(changes) > _UNMOVED, changes, np.nan)
    lengths[(lengths < 0) & (np.abs(kinks.residuals) < _ON_KINK)] = 0.0
    return lengths


def _made_negative_definite(hessian: np.ndarray) -> np.ndarray:
    """Return the Hessian with each eigenvalue made negative, or unchanged if it is not finite."""
    if not math.isfinite(hessian.sum()):
        return hessian
    return -np.linalg.inv(Curvature(-hessian).inverse)


def bfgs_update(hessian: np.ndarray, move: np.ndarray, gradient_change: np.ndarray) -> np.ndarray:
    """Return the BFGS update of a negative definite H, for a move s that changed the gradient by y.

    The update is H − H s s′H / s′H s + y y′ / s′y. If the curvature s′y that was seen is under a fifth of
    the expected s′H s, then y is first moved towards H s (Powell's damping), so that H stays definite.
    """
    s, y = move, gradient_change
    expected_change = hessian @ s
    expected_curvature = s @ expected_change
    seen_curvature = s @ y
    if not expected_curvature < 0:  # the move is zero, or H is not finite
        return hessian
    if seen_curvature > _POWELL_LEAST_SHARE * expected_curvature:  # the expected curvature is negative
        weight = (1 - _POWELL_LEAST_SHARE) * expected_curvature / (expected_curvature - seen_curvature)
        y = expected_change + weight * (y - expected_change)
    removed = expected_change[:, None] * expected_change / expected_curvature
    return hessian - removed + y[:, None] * y / (s @ y)
