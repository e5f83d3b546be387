"""Plots of data, of one model, or of several models together."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from garchcli.api.keywords import public
from garchcli.errors import UsageError
from garchcli.features.common.given_models import holds_models
from garchcli.features.plot.options import AnyPlotOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@public()
def plot(*sources: Any, ax: "Axes | Iterable[Axes] | None" = None, options: AnyPlotOptions) -> "Figure":
    """Plot data, one model, or several models together.

    Parameters
    ----------
    *sources
        Either data and the names of its series, as for `describe`; or models, as for `table`, and then any
        other data to run them on. The keys of a mapping of models become the labels of their lines.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, one for each panel. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> garchcli.plot("examples/ecb_prices.csv", "USD", returns="log", kind="histogram").savefig("usd.png")
    >>> fits = [garchcli.fit("examples/ecb_returns.dta", "gbp", model=name) for name in ("garch", "gjr")]
    >>> garchcli.plot(fits, kind="news").savefig("news.png")
    """
    from garchcli.features.plot.data_plot import data_figure, read_data
    from garchcli.features.plot.plot import figure_of
    from garchcli.features.plot.plotted_model import PlottedModel
    from garchcli.features.plot.shared_plot import shared_figure
    from garchcli.features.plot.subjects import open_models_to_plot

    if not sources:
        raise UsageError("nothing is given to plot", "Give data, or one or more models.")
    options.refuse_unused_forecast_options()
    if not holds_models(sources[0]):
        return data_figure(read_data(sources[0], sources[1:], options), options, ax)
    opened = open_models_to_plot(sources, options)
    models = [PlottedModel(fitted, opened.options) for fitted in opened.fitted]
    if len(models) == 1:
        return figure_of(models[0], opened.options, ax, names_doubts=True)
    return shared_figure(models, opened.headings, opened.options, ax)
