"""Collecting the models that are given to a command that takes several."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from garchcli.errors import Failure, UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.saved_models import Entry, ModelBatch, load_entries, unwrapped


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
            yield from collect_models(sources)
        case _:
            raise UsageError(
                f"a model must be a Result or the path of a saved model, not {type(source).__name__}"
            )
