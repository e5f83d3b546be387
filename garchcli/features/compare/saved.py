"""The saved models of --spec, on the days that they all have."""

import os

import numpy as np

from garchcli.data import Sample
from garchcli.data.dates.period import as_numbers
from garchcli.data.readers.sources import title_of
from garchcli.errors import DataError, UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.recorded import sample_to_refit
from garchcli.features.common.saved_models import open_model
from garchcli.features.compare.options import CompareOptions
from garchcli.features.compare.rivals import FittedRival, Rival
from garchcli.notices import Notice, note
from garchcli.options import Data
from garchcli.wording import listing


def open_rivals(sources: tuple[object, ...]) -> dict[str, Fit]:
    """Return the models by the titles of their files. One that is in memory is named by its position."""
    if len(sources) < 2:
        raise UsageError("a comparison needs two or more models", "Give `--spec MODEL` once for each.")
    titles = [
        title_of(os.fsdecode(source)) if isinstance(source, str | os.PathLike) else f"model {position}"
        for position, source in enumerate(sources, 1)
    ]
    if len(set(titles)) < len(titles):
        titles = [f"{position}: {title}" for position, title in enumerate(titles, 1)]
    return {title: open_model(source) for title, source in zip(titles, sources, strict=True)}


def saved_samples(
    fits: dict[str, Fit], data: Data, options: CompareOptions
) -> tuple[dict[Rival, Sample], list[Notice]]:
    """Return each model's sample on the common dates, with the models' doubts and a note of rows left out."""
    _check_same_series(fits)
    whole: dict[Rival, Sample] = {
        FittedRival(fit.spec, fit.settings, title): sample_to_refit(fit, data, options.reading)
        for title, fit in fits.items()
    }
    samples = _on_common_span(whole)
    _check_same_values(samples)
    notices = [doubt.about(title) for title, fit in fits.items() for doubt in fit.doubts]
    first = next(iter(samples.values()))
    if any(sample.nobs > first.nobs for sample in whole.values()):
        dates = f"{first.time.label(0)} to {first.time.label(-1)}"
        text = f"the models are compared on the data that they share, {dates}"
        notices.append(note("common_span", text))
    return samples, notices


def _check_same_series(fits: dict[str, Fit]) -> None:
    (first_title, first), *others = fits.items()
    for title, fit in others:
        if set(fit.model.series) != set(first.model.series):
            raise UsageError(
                f"{first_title} is a model of {listing(first.model.series)}, "
                f"but {title} is one of {listing(fit.model.series)}",
                "Compare models of the same series.",
            )


def _on_common_span(samples: dict[Rival, Sample]) -> dict[Rival, Sample]:
    """Return the samples from the latest of their first dates to the earliest of their last dates."""
    times = {rival: as_numbers(sample.time.values) for rival, sample in samples.items()}
    start = max(values[0] for values in times.values())
    end = min(values[-1] for values in times.values())
    return {
        rival: sample.window(
            int(np.searchsorted(times[rival], start)), int(np.searchsorted(times[rival], end, "right"))
        )
        for rival, sample in samples.items()
    }


def _check_same_values(samples: dict[Rival, Sample]) -> None:
    """Raise a `DataError` unless all the samples have the same returns, as comparable losses need."""
    (first_rival, first), *others = samples.items()
    for rival, sample in others:
        y = sample.y[[sample.names.index(name) for name in first.names]]
        is_same = 0 < first.nobs == sample.nobs and np.allclose(y, first.y, atol=0, equal_nan=True)
        if not is_same:
            raise DataError(
                f"{first_rival.source} and {rival.source} do not model the same returns",
                "Fit them to the same data, with the same `--returns`, `--scale`, `--every` and `--missing`. "
                "Their regressors must have values on the same dates.",
            )
