"""Panels laid out in a grid, with the periods that are shaded in them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from garchcli.data import DataOptions
from garchcli.data.dates.period import rows_in_period
from garchcli.data.dates.timeline import Timeline
from garchcli.errors import GarchError, UsageError
from garchcli.features.plot.options import PlotOptions
from garchcli.render.figure import (
    SHADE,
    add_title,
    drawable_times,
    figure_holding,
    given_axes,
    space_out_dates,
    styled,
)
from garchcli.wording import plain, quote

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_USUAL_COLUMN_COUNT = 2
_WHOLE_ROW = slice(None)

# In inches.
_FULL_WIDTH = 7.5
_WIDTH_OF_ONE_NARROW_PANEL = 5
_HEIGHT_OF_ONE_PANEL = 3.8
_ROW_HEIGHT = 2.5
_TITLE_HEIGHT = 0.3


class _GridPosition(NamedTuple):
    row: int
    columns: int | slice


class Panel(NamedTuple):
    draw: Callable[[Axes], None]
    is_wide: bool  # it takes a whole row of the figure
    is_main: bool = True  # the others are left out if the caller's axes have no room for them
    time: Timeline | None = None  # of a panel that runs over the sample, in which periods can be shaded


def draw_panels(
    panels: Sequence[Panel],
    default_title: str,
    names: Iterable[str],
    options: PlotOptions,
    ax: Axes | Iterable[Axes] | None = None,
    column_count: int = _USUAL_COLUMN_COUNT,
) -> list[tuple[Panel, Axes]]:
    """Draw the panels on the caller's axes or on a new figure, and return each drawn one with its axes.

    The fonts are chosen so that they can draw the `names`. A new figure has `column_count` narrow panels
    in a row.
    """
    main_panels = [panel for panel in panels if panel.is_main]
    if ax is not None:
        options.refuse("size", "dpi", because="the figure that holds `ax` has its own size and resolution")
        if np.size(np.asarray(ax, dtype=object)) == len(main_panels):
            panels = main_panels
    shaded = [_ends_of_period(str(period), panels) for period in options.shade]
    title = plain(default_title if options.title is None else options.title)

    with styled([title, *names]) as new_figure:
        if ax is None:
            all_axes = _axes_of_new_figure(new_figure, panels, title, options, column_count)
        else:
            all_axes = given_axes(ax, len(panels))
        for panel, axes in zip(panels, all_axes, strict=True):
            panel.draw(axes)
            for ends in shaded:
                if panel.draw in ends:
                    axes.axvspan(*ends[panel.draw], color=SHADE, zorder=0)
        if ax is None:
            space_out_dates(figure_holding(all_axes[0]))
        elif options.title is not None:
            all_axes[0].set_title(title, loc="left")
    return list(zip(panels, all_axes, strict=True))


def _ends_of_period(period: str, panels: Sequence[Panel]) -> dict[Callable, np.ndarray]:
    """Return the first and last time within "FIRST,LAST", or within one period such as 2008.

    They are keyed by the drawing function of each panel whose sample reaches into that period.
    """
    first, comma, last = period.partition(",")
    if not comma:
        last = first
    limits = DataOptions(start=first or None, end=last or None)
    times = {panel.draw: panel.time for panel in panels if panel.time is not None}
    ends = {}
    for draw, time in times.items():
        with suppress(GarchError):
            start, stop = rows_in_period(time, limits)
            ends[draw] = drawable_times(time)[[start, stop - 1]]
    if not ends:
        longest = max(times.values(), key=len)
        raise UsageError(
            f"`--shade {quote(period)}` is not a period within the data",
            f"Give FIRST,LAST between {longest.label(0)} and {longest.label(-1)}.",
        )
    return ends


def _axes_of_new_figure(
    new_figure: type[Figure], panels: Sequence[Panel], title: str, options: PlotOptions, column_count: int
) -> list[Axes]:
    positions = _grid_positions(panels, column_count)
    row_count = positions[-1].row + 1
    figure = new_figure(options.size or _figure_size(panels, row_count), options.dpi, layout="constrained")
    add_title(figure, title)
    grid = figure.add_gridspec(row_count, column_count)
    return [figure.add_subplot(grid[position.row, position.columns]) for position in positions]


def _grid_positions(panels: Sequence[Panel], column_count: int) -> list[_GridPosition]:
    """Return each panel's place. A wide panel fills a row, and so does a figure's only narrow one."""
    has_one_narrow_panel = sum(not panel.is_wide for panel in panels) == 1
    positions: list[_GridPosition] = []
    row = -1
    used_columns = column_count
    for panel in panels:
        if panel.is_wide or has_one_narrow_panel:
            row += 1
            positions.append(_GridPosition(row, _WHOLE_ROW))
            used_columns = column_count
            continue
        if used_columns == column_count:
            row += 1
            used_columns = 0
        positions.append(_GridPosition(row, used_columns))
        used_columns += 1
    return positions


def _figure_size(panels: Sequence[Panel], row_count: int) -> tuple[float, float]:
    """Return the width and the height in inches."""
    if len(panels) > 1:
        return _FULL_WIDTH, _ROW_HEIGHT * row_count + _TITLE_HEIGHT
    width = _FULL_WIDTH if panels[0].is_wide else _WIDTH_OF_ONE_NARROW_PANEL
    return width, _HEIGHT_OF_ONE_PANEL
