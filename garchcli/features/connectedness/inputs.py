"""The series whose connectedness is measured: columns of data, or the log volatilities of fitted models."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from garchcli.data import Sample, Term, Timeline, make_sample
from garchcli.data.dates.period import as_numbers
from garchcli.errors import DataError, UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.dataset import Dataset, with_table_notes
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.given_models import holds_models, models_and_data
from garchcli.features.common.recorded import Tables
from garchcli.features.common.saved_models import Entry
from garchcli.features.common.titles import full_name, with_units
from garchcli.features.connectedness.options import ConnectednessOptions
from garchcli.notices import Notice, gather, note
from garchcli.prediction.filtering import run_filter
from garchcli.wording import count, listing

_MOST_MODELS_NAMED = 3


class ConnectedSeries(NamedTuple):
    names: list[str]
    y: np.ndarray  # (time, series)
    time: Timeline
    description: str  # of what the values are, such as "log volatilities from GARCH(1,1)"
    fits: list[Fit]  # that gave the volatilities; empty for data
    notices: list[Notice]


def read_series(sources: Sequence[Any], options: ConnectednessOptions) -> ConnectedSeries:
    """Return the series of these arguments: data and names, or models and any other data to run them on."""
    if not sources:
        raise UsageError("no data is given", "Give data with two or more series, or a fitted model of them.")
    if holds_models(sources[0]):
        return _log_volatilities(sources, options)
    dataset = Dataset(sources[0], sources[1:], options.data)
    if options.by is not None:
        dataset = dataset.widened()
    terms = dataset.series(together=True) if dataset.names else list(map(Term, dataset.candidates()))
    sample = with_table_notes(make_sample(dataset.table, terms), dataset.table)
    return ConnectedSeries(
        list(sample.names), sample.y.T, sample.time, with_units("the data", options.data), [], sample.notices
    )


def _log_volatilities(sources: Sequence[Any], options: ConnectednessOptions) -> ConnectedSeries:
    """Return the logarithm of every series' conditional standard deviation, on the dates that they share."""
    given = models_and_data(sources, options)
    tables = Tables()
    models = [FitWithData(model.fit, given.data, options, tables) for model in given.models]
    samples = [fitted.complete_sample("connectedness") for fitted in models]
    names_by_model = [_names(model.fit, model.heading) for model in given.models]
    names = [name for names in names_by_model for name in names]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise UsageError(f"there are several models of {listing(repeated)}", "Give one model of each series.")

    rows_by_model = _common_rows(samples)
    variances = [
        run_filter(fitted.fit, sample).variance[:, rows]
        for fitted, sample, rows in zip(models, samples, rows_by_model, strict=True)
    ]
    time = samples[0].time[rows_by_model[0]]
    labels = [", ".join(names) for names in names_by_model]
    by_label = {label: fitted.notices() for label, fitted in zip(labels, models, strict=True)}
    notices = [*given.notices, *(gather(by_label) if len(models) > 1 else models[0].notices())]
    if any(sample.nobs > len(time) for sample in samples):
        text = f"the volatilities are taken on the {count(len(time), 'date')} that all the models have"
        notices.append(note("common_dates", text))
    kinds = list(dict.fromkeys(full_name(fitted.fit.model) for fitted in models))
    description = f"the log volatilities from {listing(kinds, _MOST_MODELS_NAMED)}"
    fits = [fitted.fit for fitted in models]
    return ConnectedSeries(names, np.log(np.vstack(variances).T) / 2, time, description, fits, notices)


def _names(fit: Fit, heading: str | None) -> list[str]:
    """Return the names of a system's series, or the label of a model of one series."""
    return list(fit.model.series) if len(fit.model.series) > 1 else [heading or Entry.of(fit).label]


def _common_rows(samples: Sequence[Sample]) -> list[np.ndarray]:
    """Return the rows of each sample whose times are in all the samples."""
    if len({sample.time.is_dates for sample in samples}) > 1:
        raise DataError("only some of the models have dates", "Fit them all to data with dates.")
    if len({sample.options.every for sample in samples}) > 1:
        raise DataError("the models have periods of different lengths", "Fit them with the same `--every`.")
    times = [as_numbers(sample.time.values) for sample in samples]
    common = reduce(np.intersect1d, times)
    if not len(common):
        raise DataError("the models have no date in common", "Fit them to the same period.")
    return [np.searchsorted(times_of_one, common) for times_of_one in times]
