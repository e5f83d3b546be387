"""How many paths a forecast draws, within its limits of time and memory.

Work is counted in units of one step of one series.
"""

import math

from garchcli.models.model import Model, PathSampler
from garchcli.prediction.request import FEWEST_PATHS_IN_TAIL, Request

TARGET_VAR_ERROR = 0.01  # the simulation error that every VaR should be under, as a share of it
_LARGEST_ARRAY = 200_000_000  # numbers, which is 1.6 GB
_MATRIX_OPERATIONS_PER_UNIT = 25  # factorising an N × N matrix takes about N³/25 units of work

# The first round of paths takes well under a second, unless the tail needs more.
_FIRST_PATHS = 100_000
_FIRST_WORK = 10_000_000
_FEWEST_FIRST_PATHS = 200

# Further rounds stop at about a minute and 480 MB. Only --paths goes beyond these.
_MOST_ADDED_WORK = 10_000_000_000
_MOST_ADDED_NUMBERS = 60_000_000
_MOST_ADDED_PATHS = 2_000_000
_MOST_GROWTH = 3  # times as many paths in one round, since few paths judge their own error badly
_SPARE_PATHS = 1.1  # a tenth more than the error calls for usually saves another round
_LARGEST_ERROR_RATIO = 1e3  # to the target; it keeps the number of paths finite where a VaR is zero
_ROUND_NUMBER = 1000

# Prediction intervals alone get fewer paths, so that a forecast with exact moments stays quick.
_INTERVAL_WORK = 500_000
INTERVAL_PATHS = 5_000


class PathBudget:
    """The numbers of paths for one request.

    `keeps_variances` says that each path's variances are stored at every step, as medians need.
    Any `sampler` draws the paths in place of the model's own recursion.
    """

    def __init__(
        self, model: Model, request: Request, sampler: PathSampler | None, *, keeps_variances: bool
    ) -> None:
        self._request = request
        self._series_count = series_count = len(model.series)
        self._arrays_per_path = 2 if keeps_variances else 1

        matrix_work = series_count**3 // _MATRIX_OPERATIONS_PER_UNIT if model.has_matrix_state else 0
        work_per_step = sampler.work_per_step if sampler else max(series_count, matrix_work)
        self.work_per_path = request.horizon * work_per_step
        kept_steps = request.horizon if request.steps is None or keeps_variances else len(request.steps)
        self._numbers_per_path = series_count * kept_steps  # in each array

    @property
    def first_paths(self) -> int:
        """The number of paths asked for, or else that of a quick first round that still fills the tail."""
        if self._request.paths:
            return self._request.paths
        quick = min(_FIRST_PATHS, _FIRST_WORK // self.work_per_path)
        for_tail = int(2 * FEWEST_PATHS_IN_TAIL / min(self._request.var_levels, default=1))
        return max(quick, _FEWEST_FIRST_PATHS, for_tail)

    @property
    def most_paths(self) -> int:
        """The largest number of paths that is drawn to make VaR precise, where the user gave no number."""
        by_memory = _MOST_ADDED_NUMBERS // (self._numbers_per_path * self._arrays_per_path)
        by_time = _MOST_ADDED_WORK // self.work_per_path
        return min(by_memory, by_time, _MOST_ADDED_PATHS)

    def next_paths(self, paths: int, var_error: float) -> int:
        """Return the number of paths to extend to, after this many have left this relative error in VaR."""
        return min(paths_for_target(paths, var_error), _MOST_GROWTH * paths, self.most_paths)

    def interval_paths(self, fewest: int) -> int:
        """Return the number of paths to draw where only the prediction intervals need any."""
        if self._request.paths:
            return self._request.paths
        quick = _INTERVAL_WORK // (self._request.horizon * self._series_count)
        return min(self.first_paths, max(quick, INTERVAL_PATHS, fewest))

    def has_room_for(self, paths: int) -> bool:
        """Return whether the covariance matrices, and what is kept of this many paths, fit in memory."""
        covariance_numbers = self._request.horizon * self._series_count**2
        return max(covariance_numbers, self._numbers_per_path * paths) <= _LARGEST_ARRAY


def paths_for_target(paths: int, var_error: float) -> int:
    """Return a round number of paths at which VaR's error, which falls as 1/√paths, would meet the target."""
    needed = _SPARE_PATHS * paths * min(var_error / TARGET_VAR_ERROR, _LARGEST_ERROR_RATIO) ** 2
    return _ROUND_NUMBER * math.ceil(needed / _ROUND_NUMBER)
