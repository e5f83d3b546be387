"""What the arguments of `plot` are: data and its series, or one or more models and any other data."""

import os
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from garchcli.errors import DataError, Failure
from garchcli.estimation.fit import Fit
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.given_models import collect_models
from garchcli.features.common.options import ReadingOptions, SeriesOptions
from garchcli.features.common.recorded import Tables
from garchcli.features.common.saved_models import Entry, ModelHolder, is_piped_model, is_saved_model
from garchcli.features.common.series_names import series_named
from garchcli.features.plot.options import AnyPlotOptions
from garchcli.notices import Notice, warning
from garchcli.options import Data


class ModelsToPlot(NamedTuple):
    fitted: list[FitWithData]
    headings: list[str | None]  # that the caller gave, as the keys of a mapping
    options: AnyPlotOptions  # without --series, if that chose among the models
    notices: list[Notice]


def holds_models(source: Any) -> bool:
    """Return whether an argument is a model, a file of models, or a list or mapping of those."""
    if isinstance(source, str | os.PathLike):
        return is_piped_model() if source == "-" else is_saved_model(os.fspath(source))
    if isinstance(source, Mapping):
        source = list(source.values())
    if isinstance(source, list | tuple):
        return bool(source) and holds_models(source[0])
    return isinstance(source, ModelHolder | Fit)


def open_models_to_plot(sources: Sequence[Any], options: AnyPlotOptions) -> ModelsToPlot:
    """Return the models that the arguments begin with. Any further arguments are other data for them all."""
    of_data_alone = SeriesOptions.declared.keys() - ReadingOptions.declared.keys()
    options.refuse(*sorted(of_data_alone), because="a model keeps the transformation that it was fitted with")
    model_sources = [sources[0], *takewhile(holds_models, sources[1:])]
    files = tuple(sources[len(model_sources) :])
    data: Data = files[0] if len(files) == 1 else files or None

    given = collect_models(model_sources)
    notices = [
        warning("model_left_out", f"{heading} is left out, since its fit failed: {outcome.markup}")
        for outcome, heading in given
        if isinstance(outcome, Failure)
    ]
    fits = [(outcome, heading) for outcome, heading in given if isinstance(outcome, Fit)]
    if not fits:
        raise DataError(f"there is no fitted model to plot. {notices[0].markup}")
    if options.series and len(fits) > 1 and all(len(fit.model.series) == 1 for fit, _ in fits):
        labels = list(dict.fromkeys(Entry.of(fit).label for fit, _ in fits))
        chosen = {series_named(name, labels) for name in options.series}
        fits = [(fit, heading) for fit, heading in fits if Entry.of(fit).label in chosen]
        options = options.replace(series=None)
    tables = Tables() if len(fits) > 1 else None
    fitted = [FitWithData(fit, data, options, tables) for fit, _ in fits]
    return ModelsToPlot(fitted, [heading for _, heading in fits], options, notices)
