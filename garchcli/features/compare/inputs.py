"""What goes into a comparison: the grid of models with its benchmarks, and any proxy of the variance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchcli.data import Sample, Term, make_sample
from garchcli.data.dates.period import as_numbers
from garchcli.errors import DataError, UsageError
from garchcli.estimation.refusals import check_request
from garchcli.estimation.settings import Settings
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.grid import GridOptions, model_grid, with_realized_model
from garchcli.features.common.model_options import RunningOptions
from garchcli.features.common.options import SeriesOptions
from garchcli.features.compare.options import (
    BENCHMARK,
    DEFAULT_DISTRIBUTIONS,
    DEFAULT_MODELS,
    HAR,
    HISTORICAL,
    INDUSTRY_BENCHMARK,
    SIMPLE_MODELS,
    CompareOptions,
)
from garchcli.features.compare.rivals import FittedRival, Rival, SimpleRival
from garchcli.models.specification import Equation, Specification
from garchcli.notices import Notice, note
from garchcli.wording import listing, shorten

_OPTIONS_OF_ALL_MODELS = {"model", "level", *SeriesOptions.declared, *RunningOptions.declared}


def rivals_to_compare(options: CompareOptions, shared: Equation) -> tuple[list[Rival], list[Notice]]:
    """Return the rivals, benchmark first, and a note on any default ones that the options rule out."""
    specs = _grid_with_benchmarks(options, shared)
    refusals = {} if options.model else _refusals(specs, options.settings)
    kept = [spec for spec in specs if spec not in refusals]
    rivals = _with_simple_rivals([FittedRival(spec, options.settings) for spec in kept], options)
    if len(rivals) < 2:
        if refusals:
            raise next(iter(refusals.values()))
        raise UsageError("a comparison needs two or more models", "List them, as in `--model garch,gjr`.")

    dropped = {spec.equations[0].label for spec in refusals} - {spec.equations[0].label for spec in kept}
    if not dropped:
        return rivals, []
    text = f"the comparison leaves out {listing(sorted(dropped))}, which cannot be fitted with these options"
    return rivals, [note("models_ruled_out", text)]


def _with_simple_rivals(fitted: list[FittedRival], options: CompareOptions) -> list[Rival]:
    """Return the rivals with any simple ones, which come last unless they head the list of --model."""
    listed = options.model or ()
    if HAR in listed and options.proxy is None:
        raise UsageError(
            "`--model har` forecasts a realized variance, but none is given", "Name it with `--proxy COL`."
        )
    titles = {HISTORICAL: f"Historical({options.history})", HAR: "HAR"}
    simple = [SimpleRival(model, titles[model]) for model in dict.fromkeys(listed) if model in SIMPLE_MODELS]
    if simple and listed[0] in SIMPLE_MODELS:
        return [simple[0], *fitted, *simple[1:]]
    return [*fitted, *simple]


def _grid_with_benchmarks(options: CompareOptions, shared: Equation) -> list[Specification]:
    """Return the grid of the options.

    The default grid, and any with regressors, begins with plain GARCH(1,1). The default ends in RiskMetrics.
    """
    listed = options.model or with_realized_model(DEFAULT_MODELS, shared)
    models = [model for model in listed if model not in SIMPLE_MODELS]
    if not models:
        of_likelihoods = options.given_of(GridOptions).keys() - _OPTIONS_OF_ALL_MODELS
        reason = f"it has no effect on {listing(list(listed))}"
        options.refuse(*sorted(of_likelihoods), "paths", because=reason)
        return []
    distributions = options.dist or DEFAULT_DISTRIBUTIONS
    specs = model_grid(options.replace(model=models, dist=distributions, history=None), shared)
    has_regressors = shared.x or shared.het or shared.midas  # the user then has no way to list plain GARCH
    if not options.model or has_regressors:
        specs.insert(0, replace(specs[0], equations=(plain_garch(shared),)))
    if not options.model:  # RiskMetrics as the industry uses it, with neither a mean nor regressors
        riskmetrics = Equation(shared.series, constant=False, model=INDUSTRY_BENCHMARK)
        specs += [replace(specs[0], equations=(riskmetrics,), dist=dist) for dist in distributions]
    return list(dict.fromkeys(specs))


def plain_garch(shared: Equation) -> Equation:
    """Return GARCH(1,1) without regressors. It keeps the constant and the ARMA terms of the grid's mean."""
    return Equation(
        shared.series, shared.constant, ar=shared.ar, ma=shared.ma, in_mean=shared.in_mean, model=BENCHMARK
    )


def _refusals(specs: list[Specification], settings: Settings) -> dict[Specification, UsageError]:
    """Return the error of each model that cannot be estimated with these settings."""
    refusals = {}
    for spec in specs:
        try:
            check_request(spec, settings)
        except UsageError as error:
            refusals[spec] = error
    return refusals


class Proxy(NamedTuple):
    """A measure of each day's variance, on the rows of the sample. It is NaN where there is none."""

    name: str
    values: np.ndarray


def read_proxy(dataset: Dataset, series: Term, sample: Sample) -> Proxy | None:
    """Return the column of --proxy on the dates of the sample, or None if there is none.

    It is read separately from the sample, so that its missing values remove no returns from the fits.
    """
    if not dataset.proxy:
        return None
    (term,) = dataset.proxy
    proxy_sample = make_sample(dataset.table, [series], [term], for_fit=False)
    measured = proxy_sample.regressors[term.name]
    if (measured < 0).any():
        date = proxy_sample.time.label(int(np.flatnonzero(measured < 0)[0]))
        raise DataError(f"`--proxy` must be a variance, but {shorten(term.name)} is negative for {date}")

    sample_times = as_numbers(sample.time.values)
    proxy_times = as_numbers(proxy_sample.time.values)
    if np.array_equal(sample_times, proxy_times):
        return Proxy(term.name, measured)
    _, sample_rows, proxy_rows = np.intersect1d(sample_times, proxy_times, return_indices=True)
    values = np.full(sample.nobs, np.nan)
    values[sample_rows] = measured[proxy_rows]
    return Proxy(term.name, values)
