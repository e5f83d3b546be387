"""The plot of a comparison: the forecasts against the outcome, and where their losses arose."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from garchcli.features.compare.compare import ComparisonResult
from garchcli.features.compare.options import LOSS_TITLES
from garchcli.features.compare.rivals import Rival
from garchcli.features.compare.table import title
from garchcli.render.figure import (
    GREY,
    LINE_COLOURS,
    add_title,
    drawable_times,
    figure_holding,
    given_axes,
    styled,
)
from garchcli.wording import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MODELS = 4  # more lines cannot be told apart
_SIZE = 7.5, 5.6  # in inches


def plot(comparison: ComparisonResult, ax: Axes | Iterable[Axes] | None = None) -> Figure:
    """Draw the benchmark and the models with the lowest losses. Given `ax`, draw only the forecasts on it."""
    others = [rival for rival in comparison.lowest_loss_first if rival != comparison.benchmark]
    colours = dict(zip([comparison.benchmark, *others], LINE_COLOURS[:_MOST_MODELS], strict=False))
    heading = plain(title(comparison))
    if len(colours) < len(comparison.evaluations):
        heading += f": the benchmark and the best {len(colours) - 1} of {len(others)} other models"

    with styled([heading, *(rival.short_name for rival in colours)]) as new_figure:
        if ax is not None:
            (axes,) = given_axes(ax, 1)
            _draw_forecasts(axes, comparison, colours)
            axes.legend(ncols=2)
            return figure_holding(axes)
        figure = new_figure(_SIZE, layout="constrained")
        add_title(figure, heading)
        upper, lower = figure.subplots(2, sharex=True, height_ratios=[3, 2])
        _draw_forecasts(upper, comparison, colours)
        _draw_cumulative_losses(lower, comparison, colours)
        if not comparison.sample.time.is_dates:
            lower.set_xlabel("Observation")
        figure.legend(*upper.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw_forecasts(axes: Axes, comparison: ComparisonResult, colours: dict[Rival, str]) -> None:
    """Draw the square roots of the target and of its forecasts, so that one crash does not fill the scale."""
    times = drawable_times(comparison.sample.time[comparison.days])
    outcome = np.sqrt(comparison.evaluations[comparison.benchmark].periods.target)
    axes.plot(times, outcome, ".", color=GREY, markersize=2, label=_outcome_label(comparison))
    for rival, colour in colours.items():
        forecast = np.sqrt(comparison.evaluations[rival].periods.forecast)
        axes.plot(times, forecast, color=colour, linewidth=0.8, label=plain(rival.short_name))
    horizon = comparison.span.schedule.horizon
    axes.set(title="Forecasts and outcomes", ylim=(0, None))
    axes.set_ylabel("Volatility" if horizon == 1 else f"Volatility over {horizon} days")


def _outcome_label(comparison: ComparisonResult) -> str:
    if comparison.proxy_name:
        return f"square root of {plain(comparison.proxy_name)}"
    if comparison.span.schedule.horizon > 1:
        return "realized volatility"
    return "absolute profit" if comparison.portfolio.positions else "absolute return"


def _draw_cumulative_losses(axes: Axes, comparison: ComparisonResult, colours: dict[Rival, str]) -> None:
    """Draw the running sum of each model's loss less the benchmark's, which is the line at zero."""
    times = drawable_times(comparison.sample.time[comparison.days])
    benchmark_losses = comparison.evaluations[comparison.benchmark].periods.losses[comparison.loss]
    for rival, colour in colours.items():
        losses = comparison.evaluations[rival].periods.losses[comparison.loss]
        axes.plot(times, np.cumsum(losses - benchmark_losses), color=colour, linewidth=0.9)
    axes.set(
        title="Loss relative to the benchmark (lower is better)",
        ylabel=f"Cumulative difference\nin {LOSS_TITLES[comparison.loss]}",
    )
