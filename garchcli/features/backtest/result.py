"""What a backtest gives. Each array has an entry for each period that has a forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from garchcli.data import Sample
from garchcli.data.dates.timeline import Timeline
from garchcli.features.backtest.coverage import TestOutcome, TrafficLight
from garchcli.features.common.batch import Outcomes
from garchcli.features.common.calendar import Year
from garchcli.features.common.portfolio import Portfolio
from garchcli.features.common.rolling import EvaluationSpan
from garchcli.models.specification import Specification
from garchcli.notices import Notice
from garchcli.prediction.extreme_tail import TailEstimate

NO_COVARIANCES = "no_covariances"  # the code of the note that says why a portfolio has no `SeriesForecasts`


class PortfolioForecasts(NamedTuple):
    """The returns `y` of the one series or the portfolio, and their forecasts. VaR and ES are losses."""

    y: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    var: np.ndarray
    es: np.ndarray

    @property
    def is_violation(self) -> np.ndarray:
        return self.y < -self.var

    @property
    def violations(self) -> int:
        return int(self.is_violation.sum())

    @property
    def mean_loss_in_violations(self) -> float | None:
        return float(-self.y[self.is_violation].mean()) if self.violations else None

    @property
    def mean_es_in_violations(self) -> float | None:
        return float(self.es[self.is_violation].mean()) if self.violations else None

    @property
    def qlike(self) -> float:
        """The mean of ln h + e²/h, where h is the forecast variance and e the error of the forecast mean."""
        return float((np.log(self.variance) + (self.y - self.mean) ** 2 / self.variance).mean())


class SeriesForecasts(NamedTuple):
    """The returns `y` of the series in a portfolio, and their forecasts."""

    y: np.ndarray  # (series, period)
    means: np.ndarray  # (series, period)
    covariances: np.ndarray  # (period, series, series)


@dataclass(frozen=True)
class BacktestResult:
    """The backtest of one series, or of one portfolio."""

    spec: Specification
    model_name: str
    sample: Sample
    portfolio: Portfolio
    span: EvaluationSpan
    period_starts: np.ndarray  # as rows of the sample
    failed_refits: int
    degenerate_refits: int
    forecasts: PortfolioForecasts
    series_forecasts: SeriesForecasts | None  # None for one series, or if a note says why
    tail_estimates: list[Sequence[TailEstimate]]  # empty unless tails are fitted
    tests: dict[str, TestOutcome]
    traffic_light: TrafficLight
    year: Year | None  # if the volatility is to be annualised
    notices: list[Notice]

    @property
    def is_portfolio(self) -> bool:
        return len(self.sample.names) > 1

    @property
    def time(self) -> Timeline:
        """The date of each period, which is that of its first day."""
        return self.sample.time[self.period_starts]

    @property
    def expected_violations(self) -> float:
        return self.span.schedule.var * self.span.periods


@dataclass(frozen=True)
class BacktestBatch:
    """The backtests of several series, each on its own sample. At least one of them has a result."""

    outcomes: Outcomes[BacktestResult]
    notices: list[Notice]


# The backtests at each level of VaR, in the order given. They share their refits.
BacktestsByLevel: TypeAlias = dict[float, BacktestResult | BacktestBatch]
