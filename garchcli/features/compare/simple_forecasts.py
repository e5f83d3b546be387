"""The forecasts of the two rivals that have no likelihood: the historical variance, and HAR.

Both forecast only a variance. Their VaR and ES are those of a normal return with a mean of zero.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from garchcli.errors import DataError
from garchcli.features.compare import har
from garchcli.features.compare.forecasts import RefitCounts, RivalForecasts
from garchcli.features.compare.periods import Periods
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.notices import Notice, warning
from garchcli.prediction.risk import exact_risk
from garchcli.wording import count


def historical_forecasts(periods: Periods, days: int) -> RivalForecasts:
    """Forecast each day's variance by the mean of the last squared profits before its period."""
    if periods.starts[0] < days:
        raise DataError(
            f"the average needs {days:,} days, but only {periods.starts[0]:,} come before the first forecast",
            f"Use a shorter `--history`, or {periods.schedule.way_to_longer_windows}.",
        )
    averages = sliding_window_view(periods.daily_profits**2, days)[periods.starts - days].mean(axis=1)
    return _with_normal_risk(periods, periods.schedule.horizon * averages)


def har_forecasts(periods: Periods, proxy: np.ndarray) -> RivalForecasts:
    """Forecast the `proxy`, which has a value or NaN for each row, by HAR on the schedule of the refits.

    Days without a value are skipped. A forecast that is not positive is replaced by the mean of the window.
    """
    has_value = np.isfinite(proxy)
    values = proxy[has_value]
    values_before = np.concatenate([[0], has_value.cumsum()])  # each row
    horizon = periods.schedule.horizon
    variance = np.full(len(periods.starts), np.nan)
    failed_refits = 0
    replaced = 0
    for refit in periods.refits():
        window = values[values_before[refit.window.start] : values_before[refit.window.stop]]
        if len(window) < har.FEWEST_VALUES:
            failed_refits += 1
            continue
        months = har.months_of(values)[values_before[periods.starts[refit.periods]] - har.DAYS_IN_MONTH]
        by_step = har.Har.fit(window).forecast(months, horizon)
        is_positive = (by_step > 0).all(axis=1)
        variance[refit.periods] = np.where(is_positive, by_step.sum(axis=1), horizon * window.mean())
        replaced += int((~is_positive).sum())
    if np.isnan(variance).all():
        raise DataError(
            f"no window has the {har.FEWEST_VALUES} values of the proxy that HAR needs",
            f"Give a `--proxy` that has values on more days, or {periods.schedule.way_to_longer_windows}.",
        )
    notices = []
    if replaced:
        text = f"the mean of the window replaces {count(replaced, 'forecast')} of zero or less"
        notices.append(warning("har_not_positive", text))
    return _with_normal_risk(periods, variance, failed_refits, notices)


def _with_normal_risk(
    periods: Periods, variance: np.ndarray, failed_refits: int = 0, notices: list[Notice] | None = None
) -> RivalForecasts:
    """Return the forecasts that follow from each period's variance. A variance of zero is no forecast."""
    variance = np.where(variance > 0, variance, np.nan)
    mean = np.zeros(len(variance))
    var, es = exact_risk(mean, np.sqrt(variance), DISTRIBUTIONS["normal"], (), periods.schedule.var)
    return RivalForecasts(
        periods.sums(periods.daily_profits),
        mean,
        variance,
        var,
        es,
        sum_of_squares=variance,
        sum_of_variances=variance,
        refit_counts=RefitCounts(failed_refits, degenerate=0),
        notices=notices or [],
    )
