"""How data was read, and the summary statistics of its series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from garchcli.data import Sample, Term, make_sample
from garchcli.data.samples.sampling import dropping_missing_values
from garchcli.errors import DataError, Failure, GarchError, UsageError, attempt
from garchcli.features.common import statistics
from garchcli.features.common.batch import Outcomes
from garchcli.features.common.calendar import Year, rate_in, year_of
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.statistics import Test
from garchcli.features.describe.correlations import (
    Correlations,
    correlations_of,
    spurious_correlation_warnings,
)
from garchcli.features.describe.options import DescribeOptions
from garchcli.features.describe.series_tests import SeriesTests, run_series_tests
from garchcli.notices import Notice, warning
from garchcli.options import Data
from garchcli.wording import listing

_OBSERVATIONS_PER_ARCH_LAG = 4  # the ARCH-LM test needs more than these
_FEWEST_FOR_CORRELATIONS = 3  # two points always lie on a line
_MOST_NAMED = 5  # series in one warning


class SeriesDescription(NamedTuple):
    """A statistic is None if the series is too short or constant, or if it was not asked for."""

    nobs: int
    missing: int
    first_period: str
    last_period: str
    minimum: float
    maximum: float
    mean: float
    median: float | None
    sd: float | None
    skewness: float | None
    kurtosis: float | None
    arch_lm: Test
    year: Year | None  # the series' calendar, by which `sd` is annualised
    tests: SeriesTests | None

    @property
    def annual_sd(self) -> float | None:
        if self.year is None or self.sd is None:
            return None
        return self.sd * np.sqrt(self.year.periods)


@dataclass(frozen=True)
class Description:
    options: DescribeOptions
    data_name: str
    file_layout: Mapping[str, str]  # what the reader detected, such as the encoding and the separator
    unreadable: Mapping[str, str]  # the columns that are not all numbers, each with its first bad cell
    by_series: Outcomes[SeriesDescription]
    correlations: Correlations | None  # None unless they are asked for, and there is a common sample
    notices: list[Notice]


def describe(data: Data, series: Sequence[str], options: DescribeOptions) -> Description:
    """Describe the named series, or by default every numeric column. It is an error if none is usable."""
    dataset = Dataset(data, series, options.data)
    terms = _chosen_terms(dataset, options)
    samples = _samples_by_series(dataset, terms, options)
    if not samples.results:
        first_failure = next(iter(samples.failures.values()))
        raise DataError(first_failure.markup)

    by_series: Outcomes[SeriesDescription] = Outcomes()
    with np.errstate(all="ignore"):  # a statistic that cannot be computed is NaN
        for label, sample in samples.items():
            by_series[label] = sample if isinstance(sample, Failure) else _describe_series(sample, options)
    notices = [*_sample_notices(samples), *_statistics_notices(by_series.results, options)]

    correlations = None
    if options.has_correlations:
        try:
            common = _common_sample(dataset, _usable(terms, samples), options)
        except GarchError as error:
            if options.correlations:
                raise
            text = f"the correlations are left out, since the series have no common sample: {error.cause}"
            notices.append(warning("no_common_sample", text, error.remedy))
        else:
            correlations = correlations_of(common)
            if options.correlations:
                _check_correlations(correlations)
                notices += spurious_correlation_warnings(common)

    table = dataset.table
    return Description(
        options=options,
        data_name=table.title,
        file_layout=table.layout,
        unreadable=table.unreadable(),
        by_series=by_series,
        correlations=correlations,
        notices=[*table.notices, *notices],
    )


def _check_correlations(correlations: Correlations) -> None:
    """Raise an error if the series or their common observations are too few for a table of correlations."""
    if len(correlations.series) < 2:
        raise UsageError("`--correlations` needs two or more series", "Name the series to be correlated.")
    if len(correlations.time) < _FEWEST_FOR_CORRELATIONS:
        raise DataError(
            f"a test of a correlation needs at least {_FEWEST_FOR_CORRELATIONS} common observations"
        )


def _chosen_terms(dataset: Dataset, options: DescribeOptions) -> list[Term]:
    """Return the series that are named, each once; and by default every numeric column.

    But where the returns of several files are to be compared, the default is one series from each file.
    """
    compares_files = (
        dataset.has_several_files and options.returns and (options.has_correlations or options.common)
    )
    takes_every_column = not dataset.names and not compares_files
    return list(dict.fromkeys(dataset.series(all=takes_every_column, together=True)))


def _samples_by_series(dataset: Dataset, terms: list[Term], options: DescribeOptions) -> Outcomes[Sample]:
    """Return a sample or a failure for each series. Under --common, the samples have the same periods."""
    if options.common and dataset.names:
        return _split_by_series(_common_sample(dataset, terms, options))
    separate: Outcomes[Sample] = Outcomes()
    for label, _group, table, term in dataset.parts(terms):
        separate[label] = attempt(partial(make_sample, table, for_fit=False), [term])
    if not options.common:
        return separate

    # The user named no columns, so one that fails alone is left out of the common sample.
    usable = _usable(terms, separate)
    samples = _split_by_series(_common_sample(dataset, usable or terms, options))
    samples.update({term.name: separate[term.name] for term in terms if term not in usable})
    return samples


def _usable(terms: list[Term], samples: Outcomes[Sample]) -> list[Term]:
    """Return the terms whose sample is not a failure."""
    failures = samples.failures
    return [term for term in terms if term.name not in failures]


def _common_sample(dataset: Dataset, terms: list[Term], options: DescribeOptions) -> Sample:
    """Return the sample that a model of all these series, or of the groups of --by, would be fitted to."""
    if options.by is None:
        # Ragged series are correlated over the rows that they share. With --common, they are refused.
        is_ragged = options.missing == "partial" and not options.common
        table = dropping_missing_values(dataset.table) if is_ragged else dataset.table
        return make_sample(table, terms, for_fit=False)
    if len(terms) > 1:
        raise UsageError(
            "with `--by`, a common sample can be made for the groups of only one column", "Name that column."
        )
    wide = dataset.widened()
    return make_sample(wide.table, wide.series(all=True), for_fit=False)


def _split_by_series(common: Sample) -> Outcomes[Sample]:
    """Return a sample for each series. Only the first keeps the notices, so that they are given once."""
    samples: Outcomes[Sample] = Outcomes()
    for index, name in enumerate(common.names):
        samples[name] = replace(
            common,
            names=(name,),
            y=common.y[index : index + 1],
            missing={name: common.missing[name]},
            notices=common.notices if index == 0 else [],
        )
    return samples


def _describe_series(sample: Sample, options: DescribeOptions) -> SeriesDescription:
    (y,) = sample.y
    varies = y.min() < y.max()
    has_sd = len(y) > 1
    skewness, kurtosis = statistics.skewness_and_kurtosis(y) if varies else (None, None)
    if varies and _is_enough_for_arch_lm(len(y), options):
        arch_lm = statistics.arch_lm(y - y.mean(), options.arch_lags)
    else:
        arch_lm = Test(np.nan, options.arch_lags)
    return SeriesDescription(
        nobs=len(y),
        missing=sum(sample.missing.values()),
        first_period=sample.time.label(0),
        last_period=sample.time.label(-1),
        minimum=y.min(),
        maximum=y.max(),
        mean=y.mean(),
        median=np.median(y) if options.tests else None,
        sd=y.std(ddof=1) if has_sd else None,
        skewness=skewness,
        kurtosis=kurtosis,
        arch_lm=arch_lm,
        year=year_of(rate_in(sample.time), options.periods) if options.is_annual and has_sd else None,
        tests=run_series_tests(y, options) if options.tests else None,
    )


def _is_enough_for_arch_lm(nobs: int, options: DescribeOptions) -> bool:
    return nobs > _OBSERVATIONS_PER_ARCH_LAG * options.arch_lags


def _sample_notices(samples: Outcomes[Sample]) -> Iterator[Notice]:
    """Yield the notices of each sample, and a warning for each series that has no sample."""
    for label, sample in samples.items():
        if isinstance(sample, Failure):
            yield warning("series_failed", sample.markup, subject=label)
        else:
            yield from sample.notices


def _statistics_notices(
    by_series: Mapping[str, SeriesDescription], options: DescribeOptions
) -> Iterator[Notice]:
    """Yield a note on each calendar that is used to annualise, and a warning if a test is left out."""
    yield from dict.fromkeys(series.year.notice for series in by_series.values() if series.year)
    untested = [label for label, series in by_series.items() if series.tests and not series.tests.is_complete]
    if untested:
        text = "some tests are left out, since the values are too few or too regular for them"
        yield warning("series_not_tested", text, subject=listing(untested, _MOST_NAMED))
    short = [label for label, series in by_series.items() if not _is_enough_for_arch_lm(series.nobs, options)]
    if short and "arch_lags" in options.given:
        text = (
            f"the ARCH-LM test is left out, since it needs more than {_OBSERVATIONS_PER_ARCH_LAG} "
            "observations for each lag"
        )
        yield warning("series_not_tested", text, "Lower `--arch-lags`.", subject=listing(short, _MOST_NAMED))
