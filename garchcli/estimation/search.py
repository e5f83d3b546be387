"""The search over starting values."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.estimation.optimiser import Climb, Optimum, Trace
from garchcli.estimation.region import Region
from garchcli.models.objective import Evaluation, Objective

_RIVAL = 30.0  # a second peak within this of the best shows that the search should go on


def search(
    objective: Objective,
    region: Region,
    starts: Iterable[np.ndarray],
    maxiter: int,
    trace: Trace | None = None,
) -> Optimum:
    """The best maximum found. If the first is beyond doubt, it ends the search."""
    points = _feasible(starts, objective, region)
    best = Climb(objective, region, next(points)).run(maxiter, trace)
    if best.converged and objective.is_sound(best.point) and not objective.may_have_other_peaks(best.point):
        return best

    def rank(optimum: Optimum, handicap: float = 0.0) -> tuple[bool, bool, float]:
        return optimum.converged, objective.is_sound(optimum.point), optimum.point.value - handicap

    fruitless, highest, rivals = 0, best.point.value, False
    for point in points:
        known = best.point if best.converged else None
        limit = min(maxiter, 100 if objective.cheap_hessian else 300) if known else maxiter
        optimum = Climb(objective, region, point).run(limit, trace, known)
        if (
            optimum.iterations == limit < maxiter
            and optimum.point.value > best.point.value
            and not objective.cheap_hessian
        ):
            optimum = Climb(objective, region, optimum.point).run(maxiter, trace)  # slow, but worth finishing
        gap, highest = best.point.value - optimum.point.value, max(highest, optimum.point.value)
        is_new_peak = optimum.converged and abs(gap) > 1e-3 and gap < _RIVAL
        rivals |= is_new_peak and known is not None
        fruitless = 0 if is_new_peak or not known else fruitless + 1
        if rank(optimum, handicap=1e-7) > rank(best):
            best = optimum
        if fruitless >= objective.patience:
            break
    best.passed_over, best.has_rivals = highest - best.point.value, rivals
    return best


def _feasible(starts: Iterable[np.ndarray], objective: Objective, region: Region) -> Iterator[Evaluation]:
    allowed = usable = False
    for start in starts:
        theta = region.restore(start)
        if theta is not None:
            allowed, point = True, objective.at(theta)
            if math.isfinite(point.value):
                usable = True
                yield point
    if not allowed:
        raise UsageError(
            "the constraints contradict each other or the parameters' bounds. "
            "Drop one, or add --unbounded to allow negative weights."
        )
    if not usable:
        raise DataError(
            "no starting value gives positive, finite variances and valid correlations. "
            "Check the constraints and the data, or start --from a fit that meets them."
        )
