"""What the plots of data and of models draw alike: legends, correlograms, histograms and QQ plots."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from garchcli.features.common.statistics import autocorrelations
from garchcli.render.figure import ACCENT, INK, PALE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LAGS = 50
_OBSERVATIONS_PER_LAG = 4  # sample autocorrelations are unreliable beyond lag T/4
_NORMAL_CRITICAL_VALUE = 1.96  # two-sided, at 5%
_MOST_VECTOR_POINTS = 10_000  # more are drawn as pixels, which keeps SVG and PDF files small
_FEWEST_BINS = 10
_MOST_BINS = 150
_CURVE_POINTS = 600


def add_legend_above(axes: Axes) -> None:
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        borderaxespad=0,
        handlelength=1.4,
        columnspacing=1.2,
    )


def add_zero_line(axes: Axes) -> None:
    axes.axhline(0, color="black", linewidth=0.5)


def start_y_axis_at_zero(axes: Axes, headroom: float) -> None:
    """Let the vertical axis run from zero to `headroom` times the largest value that is drawn."""
    axes.set_ylim(0, headroom * axes.dataLim.ymax)


def add_mean_line(axes: Axes, values: np.ndarray) -> None:
    axes.axhline(np.nanmean(values), color=ACCENT, linewidth=0.8, linestyle="--", label="mean")


# Autocorrelations.


def lags_to_show(nobs: int) -> np.ndarray:
    last_lag = min(_MOST_LAGS, nobs // _OBSERVATIONS_PER_LAG)
    return np.arange(1, max(last_lag, 1) + 1)


def _add_correlations(axes: Axes, lags: np.ndarray, values: np.ndarray, nobs: int) -> None:
    """Draw correlations by lag, over the band that holds 95% of those of white noise."""
    half_width = _NORMAL_CRITICAL_VALUE / np.sqrt(nobs)
    axes.axhspan(-half_width, half_width, color=PALE, alpha=0.6, linewidth=0, label="±1.96/√T")
    axes.vlines(lags, 0, values, color=INK)
    add_zero_line(axes)


def add_autocorrelations(axes: Axes, x: np.ndarray, lags: np.ndarray) -> None:
    _add_correlations(axes, lags, autocorrelations(x, len(lags)), len(x))


def label_autocorrelations(axes: Axes, title: str, lags: np.ndarray) -> None:
    """Add the title and the labels, and a legend in extra room at the top."""
    bottom, top = axes.get_ylim()
    axes.set(title=title, xlabel="Lag", ylabel="Autocorrelation")
    axes.set(xlim=(0, len(lags) + 1), ylim=(bottom, top + 0.2 * (top - bottom)))
    axes.legend(loc="upper right", ncols=2, handlelength=1.2, columnspacing=1, borderaxespad=0)


def draw_correlogram(axes: Axes, x: np.ndarray, title: str) -> None:
    lags = lags_to_show(len(x))
    add_autocorrelations(axes, x, lags)
    label_autocorrelations(axes, title, lags)


def draw_partial_correlogram(axes: Axes, x: np.ndarray, title: str) -> None:
    """Draw the partial autocorrelations, which solve the Yule-Walker equations of each order."""
    from statsmodels.tsa.stattools import levinson_durbin

    lags = lags_to_show(len(x))
    from_lag_zero = np.append(1.0, autocorrelations(x, len(lags)))
    partial_from_lag_zero = levinson_durbin(from_lag_zero, len(lags), isacov=True)[2]
    _add_correlations(axes, lags, partial_from_lag_zero[1:], len(x))
    label_autocorrelations(axes, title, lags)
    axes.set_ylabel("Partial autocorrelation")


# Distributions.


def draw_histogram(
    axes: Axes, x: np.ndarray, densities: Mapping[str, Callable[[np.ndarray], np.ndarray]]
) -> None:
    """Draw a histogram of area 1, with one or two density functions, which are keyed by their labels."""
    lower_quartile, upper_quartile = np.percentile(x, [25, 75])
    spread = (upper_quartile - lower_quartile) or x.std()
    bin_width = 2 * spread / len(x) ** (1 / 3)  # Freedman and Diaconis's rule
    bins = int(np.clip(np.ptp(x) / bin_width, _FEWEST_BINS, _MOST_BINS))
    axes.hist(x, bins, density=True, color=PALE)
    points = np.linspace(x.min(), x.max(), _CURVE_POINTS)
    for (label, density), (colour, style) in zip(
        densities.items(), [(ACCENT, "-"), (INK, "--")], strict=False
    ):
        axes.plot(points, density(points), style, color=colour, label=label)
    axes.set_ylabel("Density")
    start_y_axis_at_zero(axes, headroom=1.15)  # room for the legend
    axes.legend(loc="best", handlelength=1.6)


def normal_density(x: np.ndarray, mean: float = 0.0, sd: float = 1.0) -> np.ndarray:
    return np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))


def draw_quantiles(
    axes: Axes, z: np.ndarray, quantile: Callable[[np.ndarray], np.ndarray], title: str
) -> None:
    """Draw a QQ plot of standardised values against a distribution, given its quantile function."""
    nobs = len(z)
    expected = quantile((np.arange(nobs) + 0.5) / nobs)
    axes.axline((0, 0), slope=1, color=ACCENT, linewidth=0.8)
    axes.plot(expected, np.sort(z), ".", color=INK, markersize=3, rasterized=nobs > _MOST_VECTOR_POINTS)
    axes.set(xlabel=f"Quantile of the {title} distribution", xmargin=0.05)
