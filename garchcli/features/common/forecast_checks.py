"""The one place where every forecast is judged: whether its origin and its inputs are fit for use.

A check takes a `ForecastOrigin` and yields notices. To add one, list it in `_CHECKS`. The doubts that hold
for any use of the data, such as a wrong price, are in `estimation/doubts/`.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from garchcli.data.dates.period import as_numbers, limits
from garchcli.data.dates.timeline import is_datetime, one_unit_later
from garchcli.estimation.doubts.history import with_partial_advice
from garchcli.features.common.extrapolation import inputs_outside_range
from garchcli.features.common.origin import ForecastOrigin
from garchcli.notices import Notice, doubt, warning
from garchcli.prediction.filtering import past_times
from garchcli.prediction.resampling import resampling_option
from garchcli.wording import listing, shorten


def judge_forecast(origin: ForecastOrigin) -> list[Notice]:
    """Return the doubts and the warnings about a forecast from this origin, besides those of its model."""
    return [notice for check in _CHECKS for notice in check(origin)]


def _later_rows(origin: ForecastOrigin) -> Iterator[Notice]:
    """Yield a doubt if missing values end the sample before the data ends."""
    missing = {name: date for name, date in origin.missing_at_end.items() if date != origin.label}
    if missing:
        remedy = "Fill in the missing values, or use `--end` to choose the origin yourself."
        yield doubt(
            "early_origin",
            f"the forecast starts from {origin.label}, although the data runs to {max(missing.values())}, "
            f"because the last value of {listing(list(missing))} is missing",
            with_partial_advice(remedy, origin.fit, missing),
        )


def _gap_at_origin(origin: ForecastOrigin) -> Iterator[Notice]:
    """Yield a doubt if ragged data has no last value of a series that the result is about."""
    if names := origin.series_without_value:
        yield doubt(
            "gap_at_origin",
            f"there is no value of {listing(names, 5)} at {origin.label}, so the forecast does not know the "
            "latest move, and its variance may be too low",
            "Fill in the missing values. If a market was only closed, use `--accept gap_at_origin`.",
        )


def _recent_rows_left_out(origin: ForecastOrigin) -> Iterator[Notice]:
    """Yield a doubt if the condition of --where hides some of the latest returns from the forecast."""
    notices = origin.notices_of_data
    if any(notice.code == "condition_ends_early" for notice in notices):  # that doubt has the same remedy
        return
    for notice in notices:
        if notice.code == "recent_rows_left_out":
            yield doubt(
                "condition_hides_moves",
                f"{notice.text}, so the forecast of {listing(origin.series, 5)} from {origin.label} does not "
                "know those moves",
                "To forecast from every row, use `--where 1`.",
            )


def _recent_return_spans_gap(origin: ForecastOrigin) -> Iterator[Notice]:
    """Yield a doubt if the variance at the origin rests on a return of many periods that counts as one."""
    for notice in origin.notices_of_data:
        if notice.code == "recent_return_spans_gap":
            yield doubt(
                "gap_before_origin",
                f"{notice.text}, so the variance that is forecast from {origin.label} may be too high",
                "Fill in the missing prices. If trading was halted, use `--accept gap_before_origin`.",
            )


def _other_date_than_expected(origin: ForecastOrigin) -> Iterator[Notice]:
    """Yield a doubt if the origin is before the date of --as-of, and a warning if it is after that date."""
    if origin.as_of is None:
        return
    times = past_times(origin.fit, origin.sample)
    expected_from, expected_to = limits(times, origin.as_of, origin.as_of, called=("`--as-of`", "`--as-of`"))
    begins = ends = as_numbers(times)[-1]
    if is_datetime(times):  # a day or a month lasts until the next one begins
        ends = as_numbers(one_unit_later(times[-1:]))[0] - 1
    series = listing(origin.fit.model.series)
    if ends < expected_from:
        yield doubt(
            "stale_origin",
            f"the forecast of {series} starts from {origin.label}, which is before `--as-of {origin.as_of}`",
            "Bring the data up to date. Then give it as the DATA argument, or fit the model again.",
        )
    elif begins > expected_to:
        yield warning(
            "origin_after_as_of",
            f"the forecast of {series} starts from {origin.label}, which is after `--as-of {origin.as_of}`",
            f"To forecast from that date, add `--end {origin.as_of}`.",
        )


def _late_slow_regressor(origin: ForecastOrigin) -> Iterator[Notice]:
    """Yield a warning if a column lacks the origin's own date, as only a MIDAS regressor can."""
    if missing := [name for name, date in origin.missing_at_end.items() if date == origin.label]:
        yield warning(
            "late_slow_regressor",
            f"the MIDAS regressor {listing(missing)} has no value for the period that ends at "
            f"{origin.label}, so the long-run component is not updated for the next period",
            "If the regressor is published late, use its lag.",
        )


def _short_history_to_resample(origin: ForecastOrigin) -> Iterator[Notice]:
    if origin.uses_residuals and origin.sample and origin.sample.resumes:
        yield warning(
            "only_new_residuals",
            "only the residuals of the new rows are resampled",
            "Give the whole history of the series to resample all of them.",
        )


def _few_complete_periods(origin: ForecastOrigin) -> Iterator[Notice]:
    """Yield a doubt if the gaps in ragged data keep most of a series' residuals from being resampled."""
    if origin.all_residuals is None:
        return
    names = origin.fit.model.series
    has_residual = ~np.isnan(origin.all_residuals)
    complete_count = int(has_residual.all(axis=1).sum())
    count_of = dict(zip(names, has_residual.sum(axis=0).tolist(), strict=True))
    longest = max(origin.series, key=count_of.__getitem__)
    shortest = min(names, key=count_of.__getitem__)
    if 2 * complete_count < count_of[longest]:
        option = resampling_option(origin.tail)
        yield doubt(
            "residuals_discarded",
            f"{option} resamples only the {complete_count:,} periods up to {origin.label} in which "
            f"every series has a return, although {shorten(longest)} has {count_of[longest]:,}",
            f"Leave out {option}, or fit the model without the series that have the fewest returns, "
            f"such as {shorten(shortest)}.",
        )


def _notices_of_future_rows(origin: ForecastOrigin) -> Iterable[Notice]:
    return origin.future.notices


_CHECKS: tuple[Callable[[ForecastOrigin], Iterable[Notice]], ...] = (
    _later_rows,
    _gap_at_origin,
    _recent_rows_left_out,
    _recent_return_spans_gap,
    _other_date_than_expected,
    _late_slow_regressor,
    _short_history_to_resample,
    _few_complete_periods,
    _notices_of_future_rows,
    inputs_outside_range,
)
