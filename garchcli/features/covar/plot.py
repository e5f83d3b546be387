"""The plot of systemic risk: a panel for each measure, with a bar or a line for each series."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from garchcli.data import Timeline
from garchcli.features.covar.covar import SystemicRisk
from garchcli.features.covar.table import HEADINGS, title
from garchcli.render.figure import (
    INK,
    LINE_COLOURS,
    add_title,
    drawable_times,
    figure_holding,
    given_axes,
    space_out_dates,
    styled,
)
from garchcli.wording import plain, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS = ("covar", "delta_covar", "mes")
_MOST_BARS = 30
_MOST_LINES = 5

# In inches.
_WIDTH = 7.5
_HEIGHT_WITH_LINES = 7.0
_HEIGHT_AROUND_BARS = 1.5
_BAR_HEIGHT = 0.22


def plot(result: SystemicRisk, ax: Axes | Iterable[Axes] | None = None) -> Figure:
    """Draw CoVaR, ΔCoVaR and MES of the series with the largest ΔCoVaR. Given `ax`, draw only ΔCoVaR."""
    ranking = np.argsort(-np.nanmean(result.measures.delta_covar, axis=1), kind="stable")
    shown = ranking[: _MOST_LINES if result.sample else _MOST_BARS]
    names = [shorten(plain(result.names[index])) for index in shown]

    def draw(axes: Axes, measure: str) -> None:
        values = getattr(result.measures, measure)[shown]
        if result.sample:
            _draw_lines(
                axes, result.sample.time, values, names, has_legend=ax is not None or measure == "covar"
            )
        else:
            _draw_bars(axes, values[:, 0], names)
        axes.set_title(HEADINGS[measure])

    with styled([*names, result.system.name]) as new_figure:
        if ax is not None:
            (axes,) = given_axes(ax, 1)
            draw(axes, "delta_covar")
            return figure_holding(axes)
        if result.sample:
            figure = new_figure((_WIDTH, _HEIGHT_WITH_LINES), layout="constrained")
            panels = figure.subplots(len(_PANELS), 1, sharex=True)
        else:
            figure = new_figure(
                (_WIDTH, _HEIGHT_AROUND_BARS + _BAR_HEIGHT * len(names)), layout="constrained"
            )
            panels = figure.subplots(1, len(_PANELS), sharey=True)
        for axes, measure in zip(panels, _PANELS, strict=True):
            draw(axes, measure)
        add_title(figure, _title(result, len(names)))
        if result.sample and not result.sample.time.is_dates:
            panels[-1].set_xlabel("Observation")
        space_out_dates(figure)
    return figure


def _title(result: SystemicRisk, shown_count: int) -> str:
    parts = [title(result)]
    if result.origin:
        parts.append(f"for the period after {result.origin}")
    if shown_count < len(result.names):
        ranked_by = "mean ΔCoVaR" if result.sample else "ΔCoVaR"
        parts.append(f"for the {shown_count} of {len(result.names):,} series with the largest {ranked_by}")
    return ", ".join(parts)


def _draw_lines(
    axes: Axes, time: Timeline, values: np.ndarray, names: Sequence[str], *, has_legend: bool
) -> None:
    times = drawable_times(time)
    lines = [
        axes.plot(times, path, color=colour, linewidth=0.8)[0]
        for path, colour in zip(values, LINE_COLOURS, strict=False)
    ]
    axes.set_ylabel("Loss")
    if has_legend:
        axes.legend(lines, names, ncols=len(names))


def _draw_bars(axes: Axes, values: np.ndarray, names: Sequence[str]) -> None:
    positions = -np.arange(len(names))  # the first series is on top
    axes.barh(positions, values, color=INK)
    axes.set_yticks(positions, names)
    axes.set(xlabel="Loss", ylim=(positions[-1] - 1, 1))
