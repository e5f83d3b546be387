"""The point from which a forecast looks ahead: the end of a fit's sample, or of other data.

Whether that point is fit for use is decided in `forecast_checks.py`.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.future import DataEnd, FutureValues, future_values
from garchcli.models.specification import Regressors
from garchcli.notices import Notice, remark
from garchcli.options import Data
from garchcli.prediction.extreme_tail import TailChoice
from garchcli.prediction.filtering import end_state, origin_of, run_filter
from garchcli.prediction.predictive import PredictiveDistribution
from garchcli.prediction.request import Request
from garchcli.prediction.resampling import of_complete_periods, residuals_to_resample
from garchcli.prediction.simulator import InitialState, Simulator

LONG_RUN_HELD = remark("long_run_held", "The long-run component is held at its value of the first step.")


class ForecastOrigin:
    """A fit at the end of its data, with all that a forecast of `horizon` periods starts from.

    The fit's own data is read only if residuals are to be resampled. Otherwise `sample` is None, unless the
    user has given other data. `as_of` is the date at which the user expects the data to end.
    """

    def __init__(
        self,
        fitted: FitWithData,
        horizon: int,
        future: Data = None,
        *,
        bootstrap: bool = False,
        tail: TailChoice | None = None,
        as_of: str | None = None,
        series: Sequence[str] | None = None,
    ) -> None:
        self.fit = fitted.fit
        self.uses_residuals = bootstrap or tail is not None
        self.sample = fitted.sample if self.uses_residuals else fitted.other_sample
        self.tail = tail
        self.as_of = as_of
        self.series = self.fit.model.series if series is None else series  # those that the result is about
        self.label = origin_of(self.fit, self.sample)
        self.horizon = horizon
        self._future = future
        self._has_other_rows = fitted.has_other_rows

    @property
    def missing_at_end(self) -> Mapping[str, str]:
        """The columns whose last values are missing, each with the last date that it lacks."""
        data_end = self.sample or self.fit.boundary.edge
        return data_end.missing_at_end if data_end else {}

    @property
    def notices_of_data(self) -> list[Notice]:
        """The notices from making the sample that ends at the origin. The fit keeps those of its own."""
        if self.sample and self._has_other_rows:
            return self.sample.notices
        return self.fit.notices if self.label == self.fit.origin.last else []

    @property
    def series_without_value(self) -> list[str]:
        """The names of the series that have no value in the last period, as only ragged data allows."""
        edge = self.sample.edge if self.sample and self.sample.nobs else self.fit.boundary.edge
        if edge is None:
            return []
        last_values = zip(self.fit.model.series, edge.last_values[:, -1], strict=True)
        return [name for name, value in last_values if np.isnan(value) and name in self.series]

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.fit.spec, self.fit.theta)

    @cached_property
    def state(self) -> InitialState:
        """The state of the model after the last period that is known."""
        return end_state(self.fit, self.sample)

    @cached_property
    def data_end(self) -> DataEnd:
        return DataEnd.of(self.fit, self.sample)

    @cached_property
    def future(self) -> FutureValues:
        """The values of the regressors in the periods to come, with their dates and notices."""
        end = self.data_end if self.simulator.outside_regressors else None
        return future_values(self.simulator, self._future, self.horizon, end)

    @property
    def regressors(self) -> Regressors:
        return self.future.regressors

    def residuals(self) -> np.ndarray | None:
        """Return the standardised residuals to resample, as (time, series); None if none are used."""
        return None if self.all_residuals is None else of_complete_periods(self.all_residuals, self.tail)

    @cached_property
    def all_residuals(self) -> np.ndarray | None:
        """The `residuals` of every period, with NaN for a series that has none there.

        They are those of the whole history, unless the user has chosen another start than the fit's.
        """
        sample = self.sample
        if sample is None or not self.uses_residuals:
            return None
        has_fits_start = sample.options.start == self.fit.origin.options.start
        if has_fits_start and sample.whole:
            sample = sample.whole
        return residuals_to_resample(self.fit.model, run_filter(self.fit, sample))

    def distribution(self, request: Request) -> PredictiveDistribution:
        """Return the distribution of the returns that follow."""
        regressors = self.regressors  # a fault in `--future` is reported before the data is filtered
        return PredictiveDistribution(self.simulator, self.state, regressors, request)
