"""Collecting the models that are given to a command that takes several."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from garchcli.errors import DataError, Failure, UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.options import ReadingOptions, SeriesOptions
from garchcli.features.common.saved_models import (
    Entry,
    ModelBatch,
    ModelHolder,
    is_piped_model,
    is_saved_model,
    load_entries,
    refuse_data_as_model,
    unwrapped,
)
from garchcli.notices import Notice, warning
from garchcli.options import Data


class GivenModel(NamedTuple):
    """A fit, or the failure of one in a batch, with any heading that the caller or the batch gave it."""

    outcome: Fit | Failure
    heading: str | None = None


def collect_models(sources: Iterable[object]) -> list[GivenModel]:
    """Return every model in these paths, results, batches, lists and mappings, in order."""
    return [model for source in sources for model in _models_in(source)]


def _models_in(source: object) -> Iterator[GivenModel]:
    """Yield the models that one source holds. The keys of a mapping become their headings."""
    match unwrapped(source):
        case Fit() | Failure() as outcome:
            yield GivenModel(outcome)
        case str() | os.PathLike() as path:
            yield from collect_models(load_entries(path))
        case ModelBatch(entries):
            yield from collect_models(entries)
        case Entry(label, Failure() as failure) | (str(label), Failure() as failure):
            yield GivenModel(failure, label)
        case Entry(_, outcome):
            yield GivenModel(outcome)
        case (str(), result) if isinstance(unwrapped(result), Fit):  # as iterating over a batch gives it
            yield GivenModel(unwrapped(result))
        case Mapping() as sources_by_heading:
            for heading, inner_source in sources_by_heading.items():
                yield from (GivenModel(model.outcome, str(heading)) for model in _models_in(inner_source))
        case Iterable() as sources:
            refuse_data_as_model(sources)
            yield from collect_models(sources)
        case _:
            raise UsageError(
                f"a model must be a Result or the path of a saved model, not {type(source).__name__}"
            )


def holds_models(source: Any) -> bool:
    """Return whether an argument is a model, a file of models, or a list or mapping of those."""
    if isinstance(source, str | os.PathLike):
        return is_piped_model() if source == "-" else is_saved_model(os.fspath(source))
    if isinstance(source, Mapping):
        source = list(source.values())
    if isinstance(source, list | tuple):
        return bool(source) and holds_models(source[0])
    return isinstance(source, ModelHolder | Fit)


class FittedModel(NamedTuple):
    fit: Fit
    heading: str | None


class ModelsAndData(NamedTuple):
    models: list[FittedModel]
    data: Data  # to run them on, or None for their own
    notices: list[Notice]  # of the fits that failed


def models_and_data(sources: Sequence[Any], options: SeriesOptions) -> ModelsAndData:
    """Return the models that the arguments begin with. Any further arguments are other data for them all.

    This is for a command that can also take data alone, so the options that transform data are refused.
    """
    of_data_alone = SeriesOptions.declared.keys() - ReadingOptions.declared.keys()
    options.refuse(*sorted(of_data_alone), because="a model keeps the transformation that it was fitted with")
    model_sources = [sources[0], *takewhile(holds_models, sources[1:])]
    files = tuple(sources[len(model_sources) :])
    given = collect_models(model_sources)
    notices = [
        warning("model_left_out", f"{heading} is left out, since its fit failed: {outcome.markup}")
        for outcome, heading in given
        if isinstance(outcome, Failure)
    ]
    models = [FittedModel(outcome, heading) for outcome, heading in given if isinstance(outcome, Fit)]
    if not models:
        raise DataError("none of the given models was fitted", "Give a model whose fit did not fail.")
    return ModelsAndData(models, files[0] if len(files) == 1 else files or None, notices)
