"""The plot of the rolling indices: the total, and what each series sends less what it receives."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from garchcli.errors import UsageError
from garchcli.features.connectedness.connectedness import Connectedness
from garchcli.render.figure import (
    ACCENT,
    INK,
    add_title,
    drawable_times,
    figure_holding,
    given_axes,
    space_out_dates,
    styled,
)
from garchcli.wording import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SERIES_WITH_PANELS = 12  # for more, only the total is drawn

# In inches.
_WIDTH = 7.5
_HEIGHT_OF_TOTAL = 2.8
_ROW_HEIGHT = 1.7


def plot(result: Connectedness, ax: Axes | Iterable[Axes] | None = None) -> Figure:
    """Draw the total index over the net index of each series. Given `ax`, draw only the total on it."""
    rolling = result.rolling
    if rolling is None:
        raise UsageError("only rolling indices can be plotted", "Add `--window N`.")
    names = list(map(plain, result.series.names))
    times = drawable_times(rolling.time)
    with styled(names) as new_figure:
        if ax is not None:
            (axes,) = given_axes(ax, 1)
            _draw_total(axes, times, rolling.indices.total)
            return figure_holding(axes)
        if len(names) > _MOST_SERIES_WITH_PANELS:
            names = []
        heights = [_HEIGHT_OF_TOTAL] + [_ROW_HEIGHT] * math.ceil(len(names) / 2)
        figure = new_figure((_WIDTH, sum(heights)), layout="constrained")
        add_title(figure, f"Connectedness in rolling windows of {rolling.window:,} observations")
        grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)
        _draw_total(figure.add_subplot(grid[0, :]), times, rolling.indices.total)
        first_net = None  # all the net indices share its scale
        for position, name in enumerate(names):
            axes = figure.add_subplot(grid[2 + position], sharey=first_net)
            _draw_net(axes, times, rolling.indices.net[:, position], name)
            first_net = first_net or axes
        if not rolling.time.is_dates:
            figure.supxlabel("Observation", fontsize="medium")
        space_out_dates(figure)
    return figure


def _draw_total(axes: Axes, times: np.ndarray, total: np.ndarray) -> None:
    axes.plot(times, total, color=INK, linewidth=0.9)
    axes.set(title="Total", ylabel="Percent")


def _draw_net(axes: Axes, times: np.ndarray, net: np.ndarray, name: str) -> None:
    axes.fill_between(times, np.maximum(net, 0), color=INK, linewidth=0)
    axes.fill_between(times, np.minimum(net, 0), color=ACCENT, linewidth=0)
    axes.axhline(0, color="black", linewidth=0.5)
    axes.set(title=f"{name}: net", ylabel="Percent")
