"""What every rival in a comparison forecasts, whatever kind of model it is."""

from typing import NamedTuple, Self

import numpy as np

from garchcli.features.common.rolling import refit_doubts
from garchcli.notices import Notice, note
from garchcli.prediction.rolling.periods import SumsOverDays
from garchcli.prediction.rolling.refits import RollingForecasts

_NO_SUMS = SumsOverDays(variances=np.nan, squares=np.nan, has_medians=False)


class RefitCounts(NamedTuple):
    failed: int
    degenerate: int


class RivalForecasts(NamedTuple):
    """A rival's forecasts of the portfolio's profit in each period. NaN means that there is none."""

    realized: np.ndarray  # the profit itself, or NaN where it is not known
    mean: np.ndarray
    variance: np.ndarray
    var: np.ndarray
    es: np.ndarray
    sum_of_squares: np.ndarray  # of the profits of the period's days
    sum_of_variances: np.ndarray  # of their conditional variances, which a proxy measures
    refit_counts: RefitCounts
    notices: list[Notice]

    @classmethod
    def of_refits(cls, rolling: RollingForecasts) -> Self:
        """Return the forecasts of a model that was fitted by maximum likelihood."""
        forecasts = rolling.forecasts
        notices = list(refit_doubts(rolling))
        if rolling.plan.schedule.horizon == 1:
            squares, variances = forecasts.variance + forecasts.mean**2, forecasts.variance
        else:
            by_period = [
                forecasts.sums_over_days.get(period, _NO_SUMS) for period in range(len(forecasts.var))
            ]
            squares = np.array([sums.squares for sums in by_period])
            variances = np.array([sums.variances for sums in by_period])
            if any(sums.has_medians for sums in by_period):
                text = "the expected variance is infinite after the first day, so its median is the forecast"
                notices.append(note("median_forecasts", text))
        return cls(
            rolling.realized_profits,
            forecasts.mean,
            forecasts.variance,
            np.where(rolling.has_forecast, forecasts.var, np.nan),
            forecasts.es,
            sum_of_squares=squares,
            sum_of_variances=variances,
            refit_counts=RefitCounts(rolling.failed_refits, len(rolling.degenerate_refits)),
            notices=notices,
        )

    @property
    def has_profit(self) -> np.ndarray:
        return ~np.isnan(self.realized)

    @property
    def has_forecast(self) -> np.ndarray:
        """Whether each period has a profit, and all the forecasts that the losses need."""
        return np.isfinite(self.var) & np.isfinite(self.sum_of_squares) & self.has_profit
