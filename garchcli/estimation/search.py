"""The search over starting values."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.estimation.optimiser import Climb, Optimum, Trace
from garchcli.estimation.region import Region
from garchcli.models.base import Evaluation, Objective

_PATIENCE = 100  # Newton steps for a further start, once a maximum is known


def search(
    objective: Objective,
    region: Region,
    starts: Iterable[np.ndarray],
    maxiter: int,
    trace: Trace | None = None,
    *,
    nearest: bool = False,
) -> Optimum:
    """The best maximum found. The first ends the search if it is beyond doubt, or the `nearest` is wanted."""
    best: Optimum | None = None
    for point in _feasible(starts, objective, region):
        if best and best.converged and objective.cheap_hessian:
            maxiter = min(maxiter, _PATIENCE)
        optimum = Climb(objective, region, point).run(maxiter, trace)
        if optimum.converged and (nearest or not (best or objective.may_have_other_peaks(optimum.point))):
            return optimum
        if best is None or (optimum.converged, optimum.point.value - 1e-7) > (
            best.converged,
            best.point.value,
        ):
            best = optimum
    assert best is not None
    return best


def _feasible(starts: Iterable[np.ndarray], objective: Objective, region: Region) -> Iterator[Evaluation]:
    allowed = usable = False
    for start in starts:
        theta = start if region.is_interior(start) else region.restore(start)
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
            "no starting value gives positive, finite variances. Check the constraints and the data."
        )
