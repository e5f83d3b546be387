"""The figure of a fitted model: the panels of each kind of plot that is asked for."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from garchcli.errors import UsageError
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.titles import model_title
from garchcli.features.plot.layout import Panel, draw_panels
from garchcli.features.plot.options import KINDS_WITH_SHADING, PlotOptions
from garchcli.features.plot.panels import PANELS_BY_KIND
from garchcli.features.plot.plotted_model import PlottedModel
from garchcli.notices import doubt_codes
from garchcli.render.figure import ACCENT, figure_holding, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_LINE_OF_DOUBTS = 60  # in characters


def plot(fitted: FitWithData, options: PlotOptions) -> Figure:
    """Return a figure with the panels of each kind that the options ask for."""
    return figure_of(PlottedModel(fitted, options), options)


def figure_of(
    model: PlottedModel,
    options: PlotOptions,
    ax: Axes | Iterable[Axes] | None = None,
    *,
    names_doubts: bool = False,
) -> Figure:
    """Return the figure of a model, which keeps any forecast that was made for it, with its notices.

    Given `ax`, the panels are drawn on those axes, and the figure is the one that holds them. A caller
    that cannot print a forecast's doubts asks for a figure that `names_doubts`.
    """
    panels_by_kind = {kind: _panels_of_kind(model, kind) for kind in options.kind}
    panels = [panel for kind in options.kind for panel in panels_by_kind[kind]]
    drawn = draw_panels(panels, model_title(model.fit), model.names.values(), options, ax)
    if names_doubts and options.draws("forecast"):
        first_forecast = panels_by_kind["forecast"][0]
        with styled():
            _name_doubts_of_forecast(model, next(axes for panel, axes in drawn if panel is first_forecast))
    return figure_holding(drawn[0][1])


def _panels_of_kind(model: PlottedModel, kind: str) -> list[Panel]:
    if kind not in PANELS_BY_KIND:
        raise UsageError(
            f"`--kind {kind}` draws data, and not a model", "Give the data in place of the model."
        )
    panels = PANELS_BY_KIND[kind](model)
    if kind in KINDS_WITH_SHADING:
        return [panel._replace(time=model.sample.time) for panel in panels]
    return panels


def _name_doubts_of_forecast(model: PlottedModel, axes: Axes) -> None:
    """Write the codes of any doubts about the forecast under these axes."""
    if codes := doubt_codes(model.forecast_with_band.forecast.notices).split():
        text = f"Doubts: {', '.join(codes)}. See forecast().doubts."
        axes.annotate(
            textwrap.fill(text, _LONGEST_LINE_OF_DOUBTS),
            xy=(0.5, 0),
            xycoords=("axes fraction", axes.xaxis.label),
            horizontalalignment="center",
            verticalalignment="top",
            color=ACCENT,
            annotation_clip=False,
        )
