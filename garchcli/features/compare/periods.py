"""The periods that a comparison forecasts. Each has `horizon` days, and they do not overlap."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from garchcli.data import Sample
from garchcli.prediction.rolling.plan import Schedule


class Refit(NamedTuple):
    window: range  # the rows that are fitted
    periods: slice  # that the fit forecasts


class Periods(NamedTuple):
    schedule: Schedule
    starts: np.ndarray  # the first row of each
    daily_profits: np.ndarray  # of the portfolio, on every row; a missing return counts as zero

    @classmethod
    def of(cls, schedule: Schedule, sample: Sample, weights: np.ndarray) -> Self:
        return cls(schedule, np.array(schedule.period_starts(sample)), weights @ np.nan_to_num(sample.y))

    def sums(self, by_row: np.ndarray) -> np.ndarray:
        """Return the sum over the days of each period."""
        return by_row[self.starts[:, None] + np.arange(self.schedule.horizon)].sum(axis=1)

    def refits(self) -> Iterator[Refit]:
        schedule = self.schedule
        periods_per_refit = schedule.days_between_refits // schedule.horizon
        for first in range(0, len(self.starts), periods_per_refit):
            day = int(self.starts[first])
            yield Refit(range(schedule.window_start(day), day), slice(first, first + periods_per_refit))
