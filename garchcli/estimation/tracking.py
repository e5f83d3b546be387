"""Following the local maxima of a likelihood while its window of data moves on.

The maxima of a window that has moved by a few days are close to the old ones. A run from each of those
is therefore enough, and is much quicker than a full search. Where the Hessian is costly, each run also starts
from the one that it ended with in the last window.
"""

from dataclasses import replace

import numpy as np

from garchcli.estimation.held_presample import with_settled_presample
from garchcli.estimation.maximum import ROUGH_TOLERANCE, Maximum, SearchOptions, maximise
from garchcli.estimation.search import Search
from garchcli.estimation.settings import Settings
from garchcli.models.model import Problem
from garchcli.models.objective import Evaluation, LocalMaximum, Objective
from garchcli.optimiser.newton import SHORT_PATIENCE, NewtonRun, Optimum, WarmRun
from garchcli.optimiser.region import Region

_MOST_FOLLOWED = 4  # maxima; each costs one run in every window
_WITHIN_REACH = 6.0  # in log likelihood: a lower maximum will hardly be the highest before the next search
_TOLERANCE = 1e-9  # a predicted gain: within a twenty-thousandth of a standard error of the maximum
# A Hessian that still fits cuts the predicted gain about a hundredfold in each step, so a few are enough.
_MOST_WARM_ITERATIONS = 7


class Tracker:
    """A full search on one window, whose maxima then start the fits to later windows.

    `theta` holds the estimates for that first window, or None if the search did not converge.
    If `many_starts` are expected, each is run to a loose tolerance, and only the best to the end.
    """

    def __init__(
        self, problem: Problem, settings: Settings, options: SearchOptions, *, many_starts: bool = False
    ) -> None:
        if many_starts:
            self.maximum, self.theta = _rough_search_then_refine(problem, settings, options)
        else:
            self.maximum, self.theta = _full_search(problem, settings, options)
        self._starts = _starts_to_follow(self.maximum.optimum.point, self.maximum.rivals)
        self._hessians = _costly_hessian_at(self.maximum.scaled.likelihood, self.maximum.optimum)

    def follow(self, problem: Problem) -> np.ndarray | None:
        """Return the estimates for a nearby window, or None if that window needs a full search.

        It needs one if no valid maximum is reached, or if there are signs of other maxima that the last
        full search did not have. The window is scaled as the first one was, so that the starts still apply.
        """
        if self.theta is None or self.maximum.held:
            return None
        scaled = self.maximum.scaled
        likelihood = scaled.likelihood_of(problem)
        likelihood.tolerance = _TOLERANCE
        region = scaled.region_of(likelihood) if likelihood.restrictions() else self.maximum.region
        search = _WarmSearch(likelihood, region, scaled.settings.maxiter, self._hessians)
        search.try_starts(self._starts)
        may_have_new_maxima = search.thorough and not self.maximum.thorough
        if not search.best.converged or not search.maxima or may_have_new_maxima:
            return None
        self._starts = _starts_to_follow(search.best.point, search.rivals)
        self._hessians = search.last_hessians
        optimum = with_settled_presample(likelihood, region, search.best, scaled.settings.maxiter)
        return scaled.units.convert(optimum.point.theta) if optimum.converged else None


class _WarmSearch(Search):
    """A search that knows the costly Hessian at some of its starts, by the bytes of their parameters."""

    def __init__(
        self, objective: Objective, region: Region, maxiter: int, hessians: dict[bytes, np.ndarray]
    ) -> None:
        super().__init__(objective, region, maxiter)
        self._hessians = hessians
        self.last_hessians: dict[bytes, np.ndarray] = {}  # likewise, at the maxima that the runs reach

    def _run(self, start: Evaluation, maxiter: int, known: Evaluation | None = None) -> Optimum:
        """Try a few steps with the known Hessian and, if they do not converge, do the usual run instead."""
        hessian = self._hessians.get(start.theta.tobytes())
        if hessian is not None:
            run = WarmRun(self.objective, self.region, start, hessian)
            optimum = run.run(min(maxiter, _MOST_WARM_ITERATIONS))
            if optimum.converged:
                self.last_hessians[optimum.point.theta.tobytes()] = run.hessian
                return optimum
        optimum = super()._run(start, maxiter, known)
        self.last_hessians |= _costly_hessian_at(self.objective, optimum)
        return optimum


def _costly_hessian_at(objective: Objective, optimum: Optimum) -> dict[bytes, np.ndarray]:
    """Return the Hessian that confirmed a maximum, by the bytes of its parameters; nothing if it is cheap."""
    if objective.cheap_hessian or not optimum.converged:
        return {}
    return {optimum.point.theta.tobytes(): optimum.point.hessian}


def _full_search(
    problem: Problem, settings: Settings, options: SearchOptions
) -> tuple[Maximum, np.ndarray | None]:
    """Return the result of a search, and its estimates or, if it did not converge, None."""
    maximum = maximise(problem, settings, options)
    return maximum, maximum.theta if maximum.optimum.converged else None


def _rough_search_then_refine(
    problem: Problem, settings: Settings, options: SearchOptions
) -> tuple[Maximum, np.ndarray | None]:
    """Search to a loose tolerance, then run from the best maximum to a tight one.

    Return the result of the search, and the refined estimates or, without convergence, None.
    """
    rough = maximise(problem, settings, replace(options, tolerance=ROUGH_TOLERANCE, patience=SHORT_PATIENCE))
    if not rough.optimum.converged:
        return rough, None
    likelihood = rough.scaled.likelihood
    likelihood.tolerance = _TOLERANCE
    start = rough.optimum.point
    if likelihood.model.holds_presample:  # that point belongs to the likelihood with the presample held
        start = likelihood.at(start.theta)
    refined = NewtonRun(likelihood, rough.region, start).run(settings.maxiter)
    refined = with_settled_presample(likelihood, rough.region, refined, settings.maxiter)
    if not refined.converged:  # the rough search stopped where the likelihood is nearly flat
        return _full_search(problem, settings, options)
    return rough, rough.scaled.units.convert(refined.point.theta)


def _starts_to_follow(best: Evaluation, rivals: list[LocalMaximum]) -> list[np.ndarray]:
    """Return the parameters of the best maximum, and of the highest few rivals that are not far below it."""
    close = [rival for rival in rivals if rival.value > best.value - _WITHIN_REACH]
    close.sort(key=lambda rival: -rival.value)
    return [best.theta, *(rival.theta for rival in close)][:_MOST_FOLLOWED]
