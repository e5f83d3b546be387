"""Which days are forecast, and from which windows of data.

A day is a row of the data, whatever its frequency. A period is the `horizon` days that one forecast
covers; periods do not overlap. A refit on some day uses a window that ends the day before, and serves
all the periods up to the next refit.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from garchcli.data import Sample
from garchcli.data.dates.period import as_numbers, limits
from garchcli.errors import DataError, UsageError
from garchcli.estimation.refusals import check_request, check_sample, fewest_observations
from garchcli.estimation.settings import Settings
from garchcli.models.model import Problem
from garchcli.models.registry import build_model
from garchcli.models.specification import Regressors, Specification
from garchcli.prediction.extreme_tail import TailChoice
from garchcli.prediction.rolling.ragged import first_row_after_listings
from garchcli.prediction.simulator import Simulator
from garchcli.wording import count, shorten

_DEFAULT_PATHS_BEYOND_VAR = 250  # with these, the simulation error of VaR is 1 to 2%
_FEWEST_PATHS_BEYOND_VAR = 10
_FEWEST_DEFAULT_PATHS = 10_000
_MOST_DEFAULT_PATHS = 1_000_000
_MOST_SIMULATED_RETURNS = 200_000_000  # of one period: 1.6 GB


@dataclass(frozen=True)
class Schedule:
    """When a model is refitted and what it forecasts. Each field is the option of the same name."""

    window: int | None  # None for all the rows before `test_start`
    refit: int
    expanding: bool
    var: float  # the level, such as 0.01
    test_start: str | None
    seed: int
    horizon: int = 1
    paths: int | None = None
    bootstrap: bool = False
    tail: TailChoice | None = None
    further_levels: tuple[float, ...] = ()  # the other values of --var, which share the refits and the paths

    def __post_init__(self) -> None:
        level = min(self.levels)
        if self.horizon > 1 and self.simulated_paths * level < _FEWEST_PATHS_BEYOND_VAR:
            fewest_paths = _FEWEST_PATHS_BEYOND_VAR / level
            raise UsageError(f"`--paths` must be at least {fewest_paths:,.0f} for `--var {level:g}`")

    @property
    def levels(self) -> tuple[float, ...]:
        return self.var, *self.further_levels

    @property
    def uses_residuals(self) -> bool:
        """Whether the standardised residuals replace the model's distribution."""
        return self.bootstrap or self.tail is not None

    def at_level(self, level: float) -> Self:
        """Return the schedule of one of the levels, with the number of paths that they all share."""
        return replace(self, var=level, further_levels=(), paths=self.simulated_paths)

    @property
    def simulated_paths(self) -> int:
        """The number of paths for a simulated period: as given, or else enough for the level of VaR."""
        if self.paths is not None:
            return self.paths
        enough = round(_DEFAULT_PATHS_BEYOND_VAR / min(self.levels))
        return min(max(enough, _FEWEST_DEFAULT_PATHS), _MOST_DEFAULT_PATHS)

    @property
    def days_between_refits(self) -> int:
        """`refit`, rounded up to whole periods, since a refit always falls on the first day of a period."""
        return math.ceil(self.refit / self.horizon) * self.horizon

    @property
    def period_noun(self) -> str:
        """What messages call one period."""
        return "day" if self.horizon == 1 else "period"

    @property
    def way_to_longer_windows(self) -> str:
        """What a remedy calls the change of options that gives each fit more observations."""
        return "a later `--test-start`" if self.window is None else "a longer `--window`"

    def period_starts(self, sample: Sample) -> range:
        """Return the first row of each period. Rows at the end that make no whole period are left out."""
        first = self._first_row_to_forecast(sample)
        if sample.is_ragged:
            first = max(first, first_row_after_listings(sample))
        if sample.nobs <= first:
            raise DataError(
                f"{sample.nobs:,} observations leave nothing to forecast after a window of {first:,}",
                "Use a shorter `--window`.",
            )
        if sample.nobs < first + self.horizon:
            raise DataError(
                f"the data has only {count(sample.nobs - first, 'observation')} after the first window, "
                f"but one period needs {self.horizon:,}",
                "Use a shorter `--horizon`.",
            )
        return range(first, sample.nobs - self.horizon + 1, self.horizon)

    def refit_days(self, sample: Sample) -> range:
        starts = self.period_starts(sample)
        return range(starts.start, starts.stop, self.days_between_refits)

    def window_start(self, day: int) -> int:
        """Return the first row of the window that ends before this day."""
        return day - self.window if self.window and not self.expanding else 0

    def _first_row_to_forecast(self, sample: Sample) -> int:
        if self.test_start is None:
            return self.window or 0
        time = sample.time
        start_time, _ = limits(time.values, self.test_start, None, called=("`--test-start`", "`--end`"))
        first = int(np.searchsorted(as_numbers(time.values), start_time))
        if not 0 < first < sample.nobs:
            dates = f"{time.label(0)} to {time.label(-1)}"
            raise DataError(f"`--test-start` must lie inside the data, which runs from {dates}")
        if self.window and first < self.window:
            raise DataError(
                f"the data has only {count(first, 'observation')} before `--test-start`, "
                f"but the window needs {self.window:,}",
                "Use a later `--test-start` or a shorter `--window`.",
            )
        return first


def simulates_var(spec: Specification, horizon: int) -> bool:
    """Return whether VaR has no formula: over several days, or for a portfolio under a copula."""
    return horizon > 1 or not build_model(spec).is_elliptical


@dataclass(frozen=True)
class RollingPlan:
    """A model on a schedule. It forecasts the portfolio of the `weights`, which may hold just one series."""

    spec: Specification
    settings: Settings
    schedule: Schedule
    weights: np.ndarray
    keeps_tails: bool = False  # of the periods with a violation, for the test of ES
    keeps_covariances: bool = False  # with the means of the single series

    @property
    def simulates(self) -> bool:
        return simulates_var(self.spec, self.schedule.horizon)

    def check(self, sample: Sample) -> None:
        """Raise an error if the plan cannot be carried out on this sample."""
        check_request(self.spec, self.settings)
        model = build_model(self.spec)
        schedule = self.schedule
        fewest = fewest_observations(model, self.settings)
        if schedule.window is not None and schedule.window < fewest:
            raise UsageError(f"`--window` must be at least {fewest} for this model")
        if schedule.period_starts(sample).start < fewest:
            cause = f"this model needs {fewest} observations before `--test-start`"
            raise DataError(cause, "Use a later `--test-start`.")
        if self.simulates:
            self._check_memory()
        if schedule.horizon > 1:
            self._check_that_regressors_are_known()
        check_sample(model, sample, self.settings)

    def _check_memory(self) -> None:
        simulated_returns = self.schedule.simulated_paths * self.schedule.horizon * len(self.weights)
        if simulated_returns > _MOST_SIMULATED_RETURNS:
            raise UsageError(
                "the simulated paths would not fit in memory",
                "Use a shorter `--horizon`, or fewer `--paths`.",
            )

    def _check_that_regressors_are_known(self) -> None:
        """Refuse a regressor whose lag is shorter than the horizon, since the forecast would look ahead.

        Only a dummy that is made from the dates is known for a whole period in advance.
        """
        horizon = self.schedule.horizon
        exogenous = Simulator(self.spec, theta=np.empty(0)).outside_regressors
        for term in self.spec.regressors:
            has_short_lag = any(not part.calendar and part.lag < horizon for part in term.parts)
            if term.name in exogenous and has_short_lag:
                raise UsageError(
                    f"`--horizon {horizon}` would look ahead, since not all of a period's values of "
                    f"{shorten(term.name)} are known on its first day",
                    f"Lag that regressor by {horizon} or more, or leave it out.",
                )


class RefitWindows(NamedTuple):
    """The windows of successive refits: their data, followed by the rows that the last refit forecasts."""

    plan: RollingPlan
    y: np.ndarray  # (series, day)
    regressors: Regressors
    refit_days: range  # as rows of `y`
    offset: int = 0  # the row of the whole sample at which `y` begins

    @classmethod
    def of(cls, plan: RollingPlan, sample: Sample) -> Self:
        """Return all the windows of a sample, without any rows after the last whole period."""
        starts = plan.schedule.period_starts(sample)
        refit_days = plan.schedule.refit_days(sample)
        with_all_rows = cls(plan, sample.y, sample.regressors, refit_days)
        y, regressors = with_all_rows.rows(0, starts[-1] + plan.schedule.horizon)
        return cls(plan, y, regressors, refit_days)

    def rows(self, start: int, stop: int) -> tuple[np.ndarray, Regressors]:
        """Return the series and the regressors from the row `start` up to, but not including, `stop`."""
        return self.y[:, start:stop], {name: values[start:stop] for name, values in self.regressors.items()}

    def window_before(self, day: int) -> Problem:
        """Return the estimation problem of the refit on this day, whose data ends the day before."""
        y, regressors = self.rows(self.plan.schedule.window_start(day), day)
        return Problem(self.plan.spec, y, regressors)

    def split(self, refits_per_part: int) -> list["RefitWindows"]:
        """Return the windows in consecutive parts, each with only the rows of data that it needs."""
        parts = []
        for first_refit in range(0, len(self.refit_days), refits_per_part):
            days = self.refit_days[first_refit : first_refit + refits_per_part]
            offset = self.plan.schedule.window_start(days[0])
            y, regressors = self.rows(offset, days[-1] + days.step)
            days_in_part = range(days.start - offset, days.stop - offset, days.step)
            parts.append(RefitWindows(self.plan, y, regressors, days_in_part, offset))
        return parts
