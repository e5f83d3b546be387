"""A fitted model that is to be plotted, with the values and the labels that its panels share."""

from functools import cached_property
from itertools import combinations

import numpy as np

from garchcli.data import Sample
from garchcli.errors import UsageError
from garchcli.features.common import calendar
from garchcli.features.common.columns import chosen_series
from garchcli.features.common.fitted import FitWithData
from garchcli.features.forecast.forecast import ForecastWithBand, forecast_with_band
from garchcli.features.forecast.options import ForecastOptions
from garchcli.features.impulse.impulse import ImpulseResponses, impulse_responses
from garchcli.features.plot import curves
from garchcli.features.plot.labels import axis_label
from garchcli.features.plot.options import PlotOptions
from garchcli.models.distributions.base import Distribution
from garchcli.models.model import Filtered, State
from garchcli.prediction.filtering import run_filter
from garchcli.render.figure import drawable_times
from garchcli.wording import listing, plain

_MOST_SERIES_BY_DEFAULT = 4


class PlottedModel:
    """The data is read, and a forecast is made, only when a panel asks for them.

    A series is known by its index in the model. `names` has the name of each series that is drawn, by index.
    """

    def __init__(self, fitted: FitWithData, options: PlotOptions) -> None:
        self._fitted = fitted
        self._options = options
        self.fit = fitted.fit
        self.year = options.year(self.fit)  # None unless the volatility is annualised

        series = self.fit.model.series
        if not options.series and len(series) > _MOST_SERIES_BY_DEFAULT:
            raise UsageError(
                f"the model has {len(series)} series, but by default a plot shows "
                f"at most {_MOST_SERIES_BY_DEFAULT}",
                f"Use `--series NAME` to choose from {listing(series)}.",
            )
        self.names = {index: plain(series[index]) for index in chosen_series(series, options.series)}

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The indices of each pair of the series that are drawn."""
        return list(combinations(self.names, 2))

    # The values over the sample.

    @property
    def sample(self) -> Sample:
        return self._fitted.sample

    @property
    def complete_sample(self) -> Sample:
        """The sample, for a plot that cannot take ragged data."""
        return self._fitted.complete_sample("this kind of plot")

    @cached_property
    def filtered(self) -> Filtered:
        return run_filter(self.fit, self.sample)

    @cached_property
    def volatility(self) -> np.ndarray:
        """The conditional standard deviations of one period, as (series, time)."""
        return np.sqrt(self.filtered.variance)

    @cached_property
    def standardised_residuals(self) -> np.ndarray:
        return run_filter(self.fit, self.complete_sample).residual / self.volatility

    def extra_columns(self, series: int) -> dict[str, np.ndarray]:
        """Return what a variance model gives for each period besides the variance, by `predict`'s names."""
        return self.filtered.extras[series].columns if self.filtered.extras else {}

    @cached_property
    def covariances(self) -> dict[tuple[int, int], np.ndarray]:
        """The conditional covariance over time of any two series that are drawn, by their indices (i, j)."""
        drawn = list(self.names)
        matrices = np.concatenate([block[:, drawn][:, :, drawn] for block in self.filtered.covariances()])
        return {
            (i, j): matrices[:, row, column] for row, i in enumerate(drawn) for column, j in enumerate(drawn)
        }

    def correlation(self, i: int, j: int) -> np.ndarray:
        """Return the conditional correlation of two series over time."""
        return self.covariances[i, j] / np.sqrt(self.covariances[i, i] * self.covariances[j, j])

    @cached_property
    def _derived(self) -> dict[str, np.ndarray]:
        return self.fit.model.derived_by_period(self.fit.theta, self.filtered)

    def beta(self, i: int, j: int) -> np.ndarray:
        """Return the conditional beta of series i on an earlier series j, over time."""
        series = self.fit.model.series
        name = f"beta({series[i]},{series[j]})"
        if name not in self._derived:
            raise UsageError(
                "`--kind betas` needs a model that was fitted with `garch cholesky`",
                "For the beta of one series on another alone, use `--kind hedge`.",
            )
        return self._derived[name]

    # What the parameters imply.

    def distribution_of(self, series: int) -> tuple[Distribution, list[float]]:
        """Return the distribution of a series' standardised residuals, and the values of its parameters."""
        return self.fit.model.errors(self.fit.theta, series)

    def news_impact(self, series: int, state: State | None = None) -> curves.NewsImpact:
        regressors = self.sample.regressors if self.fit.spec.regressors else {}  # else no data need be read
        return curves.news_impact(self.fit, series, regressors, state)

    # The values after the sample.

    @cached_property
    def forecast_with_band(self) -> ForecastWithBand:
        options = self._options
        forecast_options = ForecastOptions(
            horizon=options.horizon, level=options.level, future=options.future
        )
        return forecast_with_band(self._fitted, forecast_options)

    @cached_property
    def impulse_responses(self) -> ImpulseResponses:
        return impulse_responses(self._fitted, self._options)

    # The axis of time.

    @cached_property
    def times(self) -> np.ndarray:
        return drawable_times(self.sample.time)

    def dates_ahead(self, horizon: int) -> np.ndarray | None:
        """Return the dates that follow the sample, or None if its dates follow no usual calendar."""
        observations_a_year = calendar.rate_of(self.fit)
        if not observations_a_year or not self.sample.time.is_dates:
            return None
        return calendar.dates_ahead(self.times[-1], observations_a_year, horizon)

    # Units and labels.

    def annualised_if_asked(self, volatility: np.ndarray) -> np.ndarray:
        return self.year.volatility(volatility) if self.year else volatility

    @property
    def volatility_label(self) -> str:
        return "Annual volatility" if self.year else "Volatility"

    def axis_label(self, quantity: str, series: int) -> str:
        return axis_label(quantity, self.names[series], self.fit.origin.options)
