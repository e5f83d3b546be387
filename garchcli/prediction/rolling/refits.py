"""Fitting one window after another. Each forecast uses parameters fitted to earlier days only."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from garchcli.data import Sample
from garchcli.errors import DataError, GarchError, UsageError, attempt
from garchcli.estimation.doubts import defects
from garchcli.estimation.doubts.evidence import Evidence
from garchcli.estimation.estimate import bare_fit
from garchcli.estimation.maximum import SearchOptions
from garchcli.estimation.tracking import Tracker
from garchcli.models.model import Problem
from garchcli.models.registry import build_model
from garchcli.notices import Notice
from garchcli.parallel.runner import Runner
from garchcli.prediction.resampling import check_resampling, residuals_to_resample
from garchcli.prediction.rolling.periods import PeriodForecasts, forecast_until_next_refit
from garchcli.prediction.rolling.plan import RefitWindows, RollingPlan
from garchcli.prediction.rolling.ragged import has_known_return

# Within a task each refit starts from the one before. The size is fixed, so that --jobs changes no result.
_REFITS_PER_TASK = 50
# Days between multi-start searches. In between, a refit starts from the local maxima of the last refit.
_SEARCH_EVERY = 50


class RollingStudy(NamedTuple):
    plan: RollingPlan
    sample: Sample


@dataclass(frozen=True)
class RollingForecasts:
    """A model's forecasts for all the periods of a sample."""

    plan: RollingPlan
    sample: Sample
    forecasts: PeriodForecasts
    refits: int
    failed_refits: int
    degenerate_refits: dict[int, Notice]  # by the day of each, in order: the doubt that makes it degenerate
    parameters: dict[int, np.ndarray]  # that made the forecasts, by the day of each refit that has any

    @property
    def period_starts(self) -> np.ndarray:
        """The first row of each period."""
        return np.array(self.plan.schedule.period_starts(self.sample))

    @property
    def has_forecast(self) -> np.ndarray:
        """Whether each period has a forecast, and a profit to test it on.

        Over several days, or with fitted tails, VaR is enough, as moments may be infinite.
        """
        if self.plan.schedule.horizon > 1 or self.plan.schedule.tail:
            return np.isfinite(self.forecasts.var) & self.has_profit
        return np.isfinite(self.forecasts.portfolio).all(axis=0) & self.has_profit

    @property
    def has_profit(self) -> np.ndarray:
        """Whether each period has the return of every series that is held. Only ragged data lacks any."""
        return ~np.isnan(self.realized_returns[self.plan.weights != 0]).any(axis=0)

    @property
    def realized_profits(self) -> np.ndarray:
        """The portfolio's return in each period, or NaN where that is not known."""
        return np.where(self.has_profit, self.plan.weights @ np.nan_to_num(self.realized_returns), np.nan)

    @property
    def realized_returns(self) -> np.ndarray:
        """The sum of the returns within each period, as (series, period); NaN where it is not known."""
        rows = self.period_starts[:, None] + np.arange(self.plan.schedule.horizon)
        sums = np.nansum(self.sample.y[:, rows], axis=2)
        return np.where(has_known_return(self.plan.spec, self.sample.y, rows), sums, np.nan)

    def at_level(self, level: float) -> "RollingForecasts":
        """Return the forecasts at one of the schedule's levels of VaR."""
        schedule = self.plan.schedule
        plan = replace(self.plan, schedule=schedule.at_level(level))
        return replace(self, plan=plan, forecasts=self.forecasts.at_level(schedule.levels.index(level)))


class _ValidRefit(NamedTuple):
    theta: np.ndarray
    forecasts: PeriodForecasts


# A degenerate refit gives the doubt that says why, and a failed refit gives None.
_RefitOutcome: TypeAlias = _ValidRefit | Notice | None
_TaskOutcome: TypeAlias = list[_RefitOutcome] | UsageError


def roll(studies: Sequence[RollingStudy], runner: Runner) -> list[RollingForecasts | GarchError]:
    """Return each study's forecasts, or the error that says why it has none.

    The refits of all the studies are split into tasks, which share the workers.
    """
    errors: dict[int, GarchError] = {}
    tasks: dict[int, list[RefitWindows]] = {}
    for index, (plan, sample) in enumerate(studies):
        try:
            plan.check(sample)
        except GarchError as error:
            errors[index] = error
        else:
            tasks[index] = RefitWindows.of(plan, sample).split(_REFITS_PER_TASK)

    all_outcomes = list(runner.map(_run_task, list(chain.from_iterable(tasks.values()))))
    unread = iter(all_outcomes)
    outcomes = {index: list(islice(unread, len(study_tasks))) for index, study_tasks in tasks.items()}
    return [
        errors[index] if index in errors else _join_tasks(study, outcomes[index])
        for index, study in enumerate(studies)
    ]


def _run_task(windows: RefitWindows) -> _TaskOutcome:
    """Return the outcome of each refit.

    A `UsageError` is returned and not raised, since a constraint may suit the other models of a comparison.
    """
    refitter = _Refitter(windows.plan)
    try:
        with np.errstate(all="ignore"):
            return [refitter.refit(windows, day) for day in windows.refit_days]
    except UsageError as error:
        return error


class _Refitter:
    """Fits one model to successive windows, and starts each fit from the earlier estimates."""

    def __init__(self, plan: RollingPlan) -> None:
        self._settings = plan.settings
        self._model = build_model(plan.spec)
        self._last_valid_theta: np.ndarray | None = None
        self._tracker: Tracker | None = None  # it has the local maxima of the last search
        self._day_of_last_search = 0

    def refit(self, windows: RefitWindows, day: int) -> _RefitOutcome:
        """Fit the window that ends before `day`, and forecast with it.

        If the fit is degenerate, return the first doubt that says why. If it fails, return None.
        """
        window = windows.window_before(day)
        theta = attempt(partial(self.estimate, day), window)
        if not isinstance(theta, np.ndarray):
            return None
        evidence = Evidence(self._model, theta, window)
        if defect := next(defects(evidence), None):
            return defect
        refit = _with_forecasts(windows, day, evidence)
        if refit:
            self._last_valid_theta = theta
        return refit

    def estimate(self, day: int, window: Problem) -> np.ndarray | None:
        """Return the estimates for the window before `day`, or None if it has none.

        Following the known local maxima is quick. A full search is made when that fails, or is due.
        """
        if _obstacle_to_fitting(window):
            return None
        if self._tracker and day - self._day_of_last_search < _SEARCH_EVERY:
            with suppress(DataError):  # none of the known maxima is a possible point in this window
                theta = self._tracker.follow(window)
                if theta is not None:
                    return theta
        return self._full_search(day, window)

    def _full_search(self, day: int, window: Problem) -> np.ndarray | None:
        """Return the estimates of a search that also tries the last valid ones; None without convergence."""
        start = None
        if self._last_valid_theta is not None:
            start = dict(zip(self._model.names, self._last_valid_theta.tolist(), strict=True))
        if self._settings.method == "twostep":
            fit = bare_fit(window, replace(self._settings, vce="none"), SearchOptions(start))
            return fit.theta if fit.converged else None
        needed_many_starts = self._tracker is not None and self._tracker.maximum.thorough
        self._tracker = Tracker(window, self._settings, SearchOptions(start), many_starts=needed_many_starts)
        self._day_of_last_search = day
        return self._tracker.theta


def _obstacle_to_fitting(window: Problem) -> str | None:
    """Return a clause that says which series is constant or which regressor is zero in the window, if any."""
    series_varies = np.fmin.reduce(window.y, axis=1) < np.fmax.reduce(window.y, axis=1)  # these skip NaN
    for equation, varies in zip(window.spec.equations, series_varies, strict=True):
        if not varies:
            return f"the series {equation.series.name} is constant"
    for name, values in window.regressors.items():
        if not np.any(values):
            return f"the regressor {name} is always zero"
    return None


def _with_forecasts(windows: RefitWindows, day: int, evidence: Evidence) -> _ValidRefit | None:
    """Return parameters with their forecasts from `day` on, or None if they give none.

    The `evidence` holds the parameters, and the model's run over the window before that day.
    """
    if evidence.filtered is None:
        return None
    residuals = None
    if windows.plan.schedule.uses_residuals:
        check_resampling(evidence.model, evidence.filtered.mixture, windows.plan.schedule.tail)
        residuals = residuals_to_resample(evidence.model, evidence.filtered)
        if np.isnan(residuals).any(axis=1).all():  # no period has a return of every series
            return None
    forecasts = forecast_until_next_refit(windows, day, evidence.theta, evidence.filtered.end, residuals)
    return _ValidRefit(evidence.theta, forecasts) if forecasts else None


def _join_tasks(study: RollingStudy, tasks: Sequence[_TaskOutcome]) -> RollingForecasts | GarchError:
    """Return a study's forecasts from the outcomes of its tasks, or an error if no period has a forecast."""
    in_order: list[_RefitOutcome] = []
    for task in tasks:
        if isinstance(task, UsageError):
            return task
        in_order += task
    windows = RefitWindows.of(study.plan, study.sample)
    outcomes = dict(zip(windows.refit_days, in_order, strict=True))

    rolling = RollingForecasts(
        study.plan,
        study.sample,
        _join_forecasts(windows, study.plan.schedule.period_starts(study.sample), outcomes),
        refits=len(outcomes),
        failed_refits=sum(outcome is None for outcome in in_order),
        degenerate_refits={day: outcome for day, outcome in outcomes.items() if isinstance(outcome, Notice)},
        parameters=_parameters_in_use(outcomes),
    )
    return rolling if rolling.has_forecast.any() else _no_forecast_error(rolling, windows)


def _parameters_in_use(outcomes: dict[int, _RefitOutcome]) -> dict[int, np.ndarray]:
    """Return the last valid parameters on the day of each refit, from the first valid one on."""
    parameters = {}
    last_valid_theta = None
    for day, outcome in outcomes.items():
        if isinstance(outcome, _ValidRefit):
            last_valid_theta = outcome.theta
        if last_valid_theta is not None:
            parameters[day] = last_valid_theta
    return parameters


def _join_forecasts(
    windows: RefitWindows, period_starts: range, outcomes: dict[int, _RefitOutcome]
) -> PeriodForecasts:
    """Return the forecasts of all the periods, from the outcome of the refit on each day.

    Where a refit failed or is degenerate, the last valid parameters are run over its window instead.
    """
    forecasts = PeriodForecasts.blank(windows.plan, len(period_starts))
    last_valid_theta = None
    for day, outcome in outcomes.items():
        refit = outcome if isinstance(outcome, _ValidRefit) else None
        if refit is None and last_valid_theta is not None:
            with np.errstate(all="ignore"):
                evidence = Evidence.of(windows.window_before(day), last_valid_theta)
                refit = _with_forecasts(windows, day, evidence)
        if refit:
            last_valid_theta = refit.theta
            forecasts.fill_in(period_starts.index(day), refit.forecasts)
    return forecasts


def _no_forecast_error(rolling: RollingForecasts, windows: RefitWindows) -> DataError:
    if not rolling.has_profit.any():
        return DataError(
            "no period to be tested has a return of every series in the portfolio",
            "Leave the series that lack them out of the portfolio, or use an earlier `--test-start`.",
        )
    none_of_the_fits = f"none of the {rolling.refits:,} fits" if rolling.refits > 1 else "no fit"
    if rolling.degenerate_refits:
        first_defect = next(iter(rolling.degenerate_refits.values()))
        cause = f"{none_of_the_fits} is valid. In the first degenerate fit, {first_defect.text}"
        return DataError(cause, first_defect.remedy)
    longer_windows = rolling.plan.schedule.way_to_longer_windows
    obstacles = [_obstacle_to_fitting(windows.window_before(day)) for day in windows.refit_days]
    if all(obstacles):
        cause = f"no window can be fitted. In the first, {obstacles[0]}"
        return DataError(cause, f"Try {longer_windows}, or leave it out of the model.")
    return DataError(f"{none_of_the_fits} converged", f"Try {longer_windows} or a simpler model.")
