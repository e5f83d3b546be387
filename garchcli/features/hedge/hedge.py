"""Hedging one series with another, by the conditional covariance matrix H_t of each period.

A long position in series i is hedged by a short position in series j, of (Kroner and Sultan 1993)

    β_t = h_ij,t / h_jj,t.

If both are held long, the portfolio with the least variance gives i the weight (Kroner and Ng 1998)

    w_t = (h_jj,t − h_ij,t) / (h_ii,t − 2 h_ij,t + h_jj,t), limited to [0, 1].
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from garchcli.data import Sample
from garchcli.errors import UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.series_names import series_named
from garchcli.features.hedge.options import HedgeOptions
from garchcli.features.hedge.periods import Period, chosen_periods, short_period_warnings
from garchcli.notices import Notice
from garchcli.prediction.filtering import run_filter

_MOST_DAILY_VALUES = 50_000_000  # pairs times periods; the four arrays of `DailyHedges` then take 1.6 GB


class Pair(NamedTuple):
    """The names of the series that is hedged, and of the series that hedges it."""

    long: str
    short: str


class DailyHedges(NamedTuple):
    """The hedges of each period. Every array has a row for each period, and a column for each pair."""

    ratio: np.ndarray
    weight: np.ndarray
    hedged_return: np.ndarray  # y_i − β y_j
    portfolio_return: np.ndarray  # w y_i + (1 − w) y_j


class HedgeSummary(NamedTuple):
    """Statistics over one period of the sample. Every array has a value for each pair."""

    period: Period
    ratio_mean: np.ndarray
    ratio_sd: np.ndarray
    ratio_min: np.ndarray
    ratio_max: np.ndarray
    ratio_effectiveness: np.ndarray  # the share of the long series' variance that the hedge removes
    weight_mean: np.ndarray
    weight_sd: np.ndarray
    weight_effectiveness: np.ndarray  # the same for the portfolio


@dataclass(frozen=True)
class Hedges:
    fit: Fit
    sample: Sample
    pairs: list[Pair]
    values: DailyHedges | list[HedgeSummary]  # a summary for the full sample, and for each period asked for
    notices: list[Notice]


def hedge(fitted: FitWithData, options: HedgeOptions) -> Hedges:
    """Return the hedges of the chosen pairs, for each period under --daily, and otherwise in summary."""
    fit = fitted.fit
    pairs = _chosen_pairs(fit.model.series, options)
    sample = fitted.complete_sample("a hedge's effectiveness")
    if options.daily:
        return Hedges(fit, sample, pairs, _daily_hedges(fit, sample, pairs), fitted.notices())
    periods = chosen_periods(sample.time, options)
    summaries = _hedge_summaries(fit, sample, pairs, periods)
    return Hedges(fit, sample, pairs, summaries, fitted.notices(short_period_warnings(periods)))


def _chosen_pairs(series: Sequence[str], options: HedgeOptions) -> list[Pair]:
    """Return each series of --long paired with each other series of --short. Both default to all."""
    if len(series) < 2:
        raise UsageError(
            "a hedge needs a model of two or more series", "Fit one with `garch dcc`, for example."
        )
    long_names = dict.fromkeys([series_named(name, series) for name in options.long] or series)
    short_names = dict.fromkeys([series_named(name, series) for name in options.short] or series)
    pairs = [Pair(long, short) for long in long_names for short in short_names if long != short]
    if not pairs:
        raise UsageError(
            "`--long` and `--short` name the same series, which cannot hedge itself",
            "Name two different series.",
        )
    return pairs


def _hedges_in_blocks(fit: Fit, sample: Sample, pairs: Sequence[Pair]) -> Iterator[DailyHedges]:
    """Yield the hedges for one block of periods after another, as the model gives its covariances."""
    i = _positions(fit, (pair.long for pair in pairs))
    j = _positions(fit, (pair.short for pair in pairs))
    start = 0
    for h in run_filter(fit, sample).covariances():  # h is (period, series, series)
        y = sample.y[:, start : start + len(h)].T
        h_ii, h_ij, h_jj = h[:, i, i], h[:, i, j], h[:, j, j]
        ratio = h_ij / h_jj
        weight = np.clip((h_jj - h_ij) / (h_ii - 2 * h_ij + h_jj), 0, 1)
        yield DailyHedges(
            ratio=ratio,
            weight=weight,
            hedged_return=y[:, i] - ratio * y[:, j],
            portfolio_return=weight * y[:, i] + (1 - weight) * y[:, j],
        )
        start += len(h)


def _positions(fit: Fit, names: Iterable[str]) -> np.ndarray:
    """Return the position of each name among the model's series."""
    position_of = {name: position for position, name in enumerate(fit.model.series)}
    return np.array([position_of[name] for name in names])


def _daily_hedges(fit: Fit, sample: Sample, pairs: Sequence[Pair]) -> DailyHedges:
    if len(pairs) * sample.nobs > _MOST_DAILY_VALUES:
        raise UsageError(
            f"{len(pairs):,} pairs are too many for `--daily`",
            "Choose fewer with `--long NAME` and `--short NAME`.",
        )
    blocks = list(_hedges_in_blocks(fit, sample, pairs))
    return DailyHedges(
        ratio=np.concatenate([block.ratio for block in blocks]),
        weight=np.concatenate([block.weight for block in blocks]),
        hedged_return=np.concatenate([block.hedged_return for block in blocks]),
        portfolio_return=np.concatenate([block.portfolio_return for block in blocks]),
    )


def _hedge_summaries(
    fit: Fit, sample: Sample, pairs: Sequence[Pair], periods: Sequence[Period]
) -> list[HedgeSummary]:
    """Return the statistics of each period. The covariances come from one pass over the whole sample."""
    running = [_RunningSummary(period, len(pairs)) for period in periods]
    start = 0
    for block in _hedges_in_blocks(fit, sample, pairs):
        for summary in running:
            summary.add(block, start)
        start += len(block.ratio)
    long_positions = _positions(fit, (pair.long for pair in pairs))
    return [
        summary.result(_variances(sample.y[:, summary.period.rows])[long_positions]) for summary in running
    ]


def _variances(y: np.ndarray) -> np.ndarray:
    """Return the variance of each series, or NaN for a constant one, which has no variance to remove."""
    return np.where(np.ptp(y, axis=1) > 0, y.var(axis=1), np.nan)


class _RunningSummary:
    """The statistics of one period from running sums, since all dates of many pairs may not fit in memory."""

    def __init__(self, period: Period, pair_count: int) -> None:
        self.period = period
        self._ratio = _RunningMoments(pair_count)
        self._weight = _RunningMoments(pair_count)
        self._hedged_return = _RunningMoments(pair_count)
        self._portfolio_return = _RunningMoments(pair_count)
        self._lowest_ratio = np.full(pair_count, np.inf)
        self._highest_ratio = np.full(pair_count, -np.inf)

    def add(self, block: DailyHedges, start: int) -> None:
        """Add those rows of a block that lie in the period. The block begins at row `start` of the sample."""
        rows = slice(max(self.period.rows.start - start, 0), max(self.period.rows.stop - start, 0))
        ratio = block.ratio[rows]
        self._ratio.add(ratio)
        self._weight.add(block.weight[rows])
        self._hedged_return.add(block.hedged_return[rows])
        self._portfolio_return.add(block.portfolio_return[rows])
        self._lowest_ratio = np.minimum(self._lowest_ratio, ratio.min(axis=0, initial=np.inf))
        self._highest_ratio = np.maximum(self._highest_ratio, ratio.max(axis=0, initial=-np.inf))

    def result(self, unhedged_variance: np.ndarray) -> HedgeSummary:
        return HedgeSummary(
            period=self.period,
            ratio_mean=self._ratio.mean,
            ratio_sd=np.sqrt(self._ratio.variance),
            ratio_min=self._lowest_ratio,
            ratio_max=self._highest_ratio,
            ratio_effectiveness=1 - self._hedged_return.variance / unhedged_variance,
            weight_mean=self._weight.mean,
            weight_sd=np.sqrt(self._weight.variance),
            weight_effectiveness=1 - self._portfolio_return.variance / unhedged_variance,
        )


class _RunningMoments:
    """The mean and the variance of each column, over all the rows that have been added."""

    def __init__(self, column_count: int) -> None:
        self._row_count = 0
        self._sum = np.zeros(column_count)
        self._sum_of_squares = np.zeros(column_count)

    def add(self, rows: np.ndarray) -> None:
        self._row_count += len(rows)
        self._sum += rows.sum(axis=0)
        self._sum_of_squares += (rows * rows).sum(axis=0)

    @property
    def mean(self) -> np.ndarray:
        return self._sum / self._row_count

    @property
    def variance(self) -> np.ndarray:
        mean_square = self._sum_of_squares / self._row_count
        return (mean_square - self.mean**2).clip(0)  # rounding can make it negative
