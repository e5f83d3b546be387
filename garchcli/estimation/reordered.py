"""A point of a system's likelihood, seen with the series in another order."""

from functools import cached_property

import numpy as np

from garchcli.models.objective import Evaluation, Kinks, Objective


class ReorderedPoint(Evaluation):
    """The point of `objective` that equals `point`, which is of the same model with its series reordered.

    Parameter i of `objective` is parameter `places[i]` of `point`. So the derivatives only change places,
    and need not be computed again.
    """

    def __init__(self, point: Evaluation, places: np.ndarray, objective: Objective) -> None:
        self._point = point
        self._places = places
        self._objective = objective
        self.theta = point.theta[places]
        self.value = point.value

    @property
    def gradient(self) -> np.ndarray:
        return self._point.gradient[self._places]

    @cached_property
    def hessian(self) -> np.ndarray:
        return self._point.hessian[self._places[:, None], self._places]

    def approximate_hessian(self) -> np.ndarray:
        return self._point.approximate_hessian()[self._places[:, None], self._places]

    def scores(self) -> np.ndarray:
        return self._point.scores()[:, self._places]

    def moment_influence(self) -> np.ndarray | None:
        influence = self._point.moment_influence()
        return None if influence is None else influence[self._places]

    def unreliable_curvature(self) -> list[int]:
        unreliable = self._point.unreliable_curvature()
        return [index for index, place in enumerate(self._places.tolist()) if place in unreliable]

    def kinks(self) -> list[Kinks]:
        """Return the kinks in the order of the objective's own points, since a run refers to them by it."""
        return self._objective.at(self.theta).kinks()
