"""The models that are to be plotted, each with the data that it is run on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.given_models import models_and_data
from garchcli.features.common.recorded import Tables
from garchcli.features.common.saved_models import Entry
from garchcli.features.common.series_names import series_named
from garchcli.features.plot.options import AnyPlotOptions
from garchcli.notices import Notice


class ModelsToPlot(NamedTuple):
    fitted: list[FitWithData]
    headings: list[str | None]  # that the caller gave, as the keys of a mapping
    options: AnyPlotOptions  # without --series, if that chose among the models
    notices: list[Notice]


def open_models_to_plot(sources: Sequence[Any], options: AnyPlotOptions) -> ModelsToPlot:
    """Return the models that the arguments begin with. Any further arguments are other data for them all."""
    fits, data, notices = models_and_data(sources, options)
    if options.series and len(fits) > 1 and all(len(fit.model.series) == 1 for fit, _ in fits):
        labels = list(dict.fromkeys(Entry.of(fit).label for fit, _ in fits))
        chosen = {series_named(name, labels) for name in options.series}
        fits = [model for model in fits if Entry.of(model.fit).label in chosen]
        options = options.replace(series=None)
    tables = Tables() if len(fits) > 1 else None
    fitted = [FitWithData(fit, data, options, tables) for fit, _ in fits]
    return ModelsToPlot(fitted, [heading for _, heading in fits], options, notices)
