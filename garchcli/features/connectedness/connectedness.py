"""The connectedness of several series over their whole sample, and in rolling windows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from garchcli.data import Timeline
from garchcli.errors import DataError, UsageError
from garchcli.features.connectedness.decomposition import Indices, Var, rolling_indices
from garchcli.features.connectedness.inputs import ConnectedSeries, read_series
from garchcli.features.connectedness.options import ConnectednessOptions
from garchcli.notices import Notice, doubt, warning
from garchcli.wording import count

_OBSERVATIONS_PER_COEFFICIENT = 5  # with fewer, the VAR's errors of estimation pass for connectedness
_UNIT_ROOT_LIMIT = 14.0  # Dickey and Fuller's test rejects at 5% only if T (1 − root) is above this


class RollingConnectedness(NamedTuple):
    window: int
    time: Timeline  # of each window's last observation
    indices: Indices  # (window, series); NaN where no VAR can be fitted


@dataclass(frozen=True)
class Connectedness:
    series: ConnectedSeries
    lags: int
    horizon: int
    shares: np.ndarray  # in percent; the row receives from the column
    rolling: RollingConnectedness | None
    notices: list[Notice]

    @property
    def indices(self) -> Indices:
        return Indices.of(self.shares)


def connectedness(sources: Sequence[Any], options: ConnectednessOptions) -> Connectedness:
    series = read_series(sources, options)
    _check_sizes(series, options)
    y = series.y / np.maximum(series.y.std(axis=0), np.finfo(float).tiny)  # the shares have no units
    with np.errstate(all="ignore"):  # a VAR that cannot be fitted, or that overflows, gives NaN
        var = Var.fit(y[None], options.lags)
        if np.isnan(var.covariance).any():
            raise DataError(
                "the VAR cannot be fitted, since a series is constant or follows exactly from the others",
                "Leave that series out.",
            )
        shares = var.shares(options.horizon)[0]
        if not np.isfinite(shares).all():
            raise DataError("the responses of the VAR overflow", "Use a shorter `--horizon`.")
        rolling = None
        if options.window:
            indices = rolling_indices(y, options.window, options.lags, options.horizon)
            rolling = RollingConnectedness(options.window, series.time[options.window - 1 :], indices)
    notices = [
        *series.notices,
        *_notices_of_roots(float(var.largest_roots()[0]), series, options),
        *_doubts_of_few_observations(series, options),
        *_warnings_of_empty_windows(rolling),
    ]
    return Connectedness(series, options.lags, options.horizon, shares, rolling, notices)


def _coefficients_per_equation(series: ConnectedSeries, lags: int) -> int:
    return len(series.names) * lags + 1


def _check_sizes(series: ConnectedSeries, options: ConnectednessOptions) -> None:
    nobs, series_count = series.y.shape
    if series_count < 2:
        remedy = "Give a system or a batch of models." if series.fits else "Name two or more columns."
        raise UsageError("connectedness needs two or more series", remedy)
    # The lags use up rows, and the covariance matrix needs a residual degree of freedom for each series.
    fewest = options.lags + _coefficients_per_equation(series, options.lags) + series_count
    need = f"a VAR of {series_count:,} series with {count(options.lags, 'lag')} needs {fewest:,} observations"
    if nobs < fewest:
        raise DataError(f"{need}, but the data has {nobs:,}", "Use fewer series or fewer `--lags`.")
    if options.window and options.window < fewest:
        raise UsageError(
            f"{need}, but the window has {options.window:,}", "Use a longer `--window` or fewer `--lags`."
        )
    if options.window and options.window > nobs:
        raise DataError(f"the window is longer than the {nobs:,} observations", "Use a shorter `--window`.")


def _notices_of_roots(
    root: float, series: ConnectedSeries, options: ConnectednessOptions
) -> Iterator[Notice]:
    """Yield a doubt if the VAR explodes, and a warning if untransformed data may have a unit root."""
    may_be_prices = not series.fits and not options.returns
    remedy = "If the series are prices, add `--returns log`." if may_be_prices else ""
    if root >= 1:
        text = (
            f"the VAR is not stationary (its largest root is {root:.4f}), so the shares depend on the horizon"
        )
        yield doubt("var_not_stationary", text, remedy or "Try a period without a trend or a break.")
    elif may_be_prices and len(series.y) * (1 - root) < _UNIT_ROOT_LIMIT:
        yield warning(
            "var_near_unit_root", f"the VAR is close to a unit root (its largest is {root:.4f})", remedy
        )


def _doubts_of_few_observations(series: ConnectedSeries, options: ConnectednessOptions) -> Iterator[Notice]:
    coefficients = _coefficients_per_equation(series, options.lags)
    nobs = (options.window or len(series.y)) - options.lags
    if nobs < _OBSERVATIONS_PER_COEFFICIENT * coefficients:
        yield doubt(
            "var_overfitted",
            f"each equation has {coefficients:,} coefficients for {nobs:,} observations"
            f"{' in a window' if options.window else ''}, so the connectedness is overstated",
            f"Use {'a longer `--window`, ' if options.window else ''}fewer series or fewer `--lags`.",
        )


def _warnings_of_empty_windows(rolling: RollingConnectedness | None) -> Iterator[Notice]:
    if rolling and len(empty := np.flatnonzero(~np.isfinite(rolling.indices.total))):
        yield warning(
            "windows_without_var",
            f"there is no index for {count(len(empty), 'window')}, the first of which ends at "
            f"{rolling.time.label(int(empty[0]))}, since a series is constant or collinear there",
            "Use a longer `--window`.",
        )
