"""Fitting a saved specification again, on other data, from its estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from garchcli.data import Sample, Term
from garchcli.data.dates.timeline import times_from_labels
from garchcli.data.tables.arguments import is_file
from garchcli.errors import Failure, UsageError, attempt
from garchcli.estimation.estimate import estimate
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import SearchOptions
from garchcli.estimation.refusals import check_request
from garchcli.estimation.settings import Settings
from garchcli.features.common import shell
from garchcli.features.common.dataset import ticker_or_column, with_table_notes
from garchcli.features.common.fitted import NO_NEW_ROW
from garchcli.features.common.model_options import RunningOptions, with_series
from garchcli.features.common.recorded import Tables, later_rows_left_out, sample_to_estimate
from garchcli.features.common.saved_models import open_models
from garchcli.features.fit.added_series import notes_of_unused_files, with_added_series, with_missing_rule
from garchcli.features.fit.fit import RUNS_IN_ONE_PROCESS, estimates_by_name, search_options
from garchcli.features.fit.options import FitOptions
from garchcli.models.specification import Specification
from garchcli.notices import Notice, doubt, warning
from garchcli.options import Data, does_not_apply, one_or_more
from garchcli.wording import listing

_ADJUSTABLE = {"vce", "level", "maxiter"}  # these options do not change the model
_SAME_LOGLIK = 1e-6  # two searches that end closer than this have found the same maximum
_MOST_SERIES_NAMED = 5

Names = str | Sequence[str] | None


def fit_again(data: Data, names: Names, options: FitOptions, kind: str | None = None) -> Fit:
    """Fit the one model of --spec again. If a `kind` is given, the model must be of that kind."""
    data, series = data_and_names(data, names, options, takes_missing=kind is not None)
    saved = open_models(options.spec)
    if not isinstance(saved, Fit):
        raise UsageError(
            "`--spec` holds a batch, and not one model",
            "Use the command garch fit, or the function fit_each in Python.",
        )
    is_system = len(saved.model.series) > 1
    if kind not in (None, saved.spec.kind):
        command = saved.spec.kind if is_system else "fit"
        raise UsageError(
            f"the model in `--spec` is not a {kind} model", f"Use `garch {command}` to fit it again."
        )
    if not is_system:
        options.refuse("scheduler", because=RUNS_IN_ONE_PROCESS)
    fit = _refit(saved, data, series, options)
    fit.group = saved.origin.group
    fit.stacked = saved.origin.stacked
    return fit


def _refit(saved: Fit, data: Data, names: list[str], options: FitOptions) -> Fit:
    """Fit the saved specification to its own series or, if it has just one, to another that is named.

    A system is fitted to more series if they are named together with its own.
    """
    if "missing" in options.given:
        saved = with_missing_rule(saved, options.missing)
        check_request(saved.spec, saved.settings)
    table = Tables().open(saved, data, options.reading)
    settings = settings_for(saved, options)
    terms = saved.spec.series
    if names and names != saved.model.series:
        terms = [term for name in names for term in ticker_or_column(table, name)]

    if terms == saved.spec.series:
        table.notices += notes_of_unused_files(saved, table)
        sample = with_table_notes(sample_to_estimate(saved, table), table)
        sample.notices += period_notices(saved, sample)
        if options.where is None:
            sample.notices += later_rows_left_out(saved, table, sample)
        return best_of_resumed_and_fresh(
            saved.spec, sample, settings, search_options(estimates_by_name(saved), options)
        )
    if len(saved.model.series) > 1 or len(terms) > 1:
        larger = with_added_series(saved, terms)
        sample = with_table_notes(sample_to_estimate(larger, table), table)
        return estimate(larger.spec, sample, settings, search_options(None, options))
    stand_in = for_other_series(saved, terms[0], saved.origin.group)
    sample = with_table_notes(sample_to_estimate(stand_in, table), table)
    return estimate(stand_in.spec, sample, settings, search_options(None, options))


def data_and_names(
    data: Data, names: Names, options: FitOptions, *, takes_missing: bool = False
) -> tuple[Data, list[str]]:
    """Return the data and the names of the series. Any files at the front of `names` are added to the data.

    An option that would change the saved model is refused, except for --missing if it `takes_missing`.
    """
    allowed = {*options.reading, *RunningOptions.declared, *_ADJUSTABLE, "spec", "all", "trace"}
    if takes_missing:
        allowed.add("missing")
    if refused := options.given.keys() - allowed:
        raise does_not_apply(
            min(refused),
            "`--spec` determines the model, its starting values and how the data is transformed",
            "Leave out one of the two options.",
        )
    remaining = [] if names is None else list(one_or_more("series", names))
    files = []
    while remaining and is_file(data) and is_file(remaining[0]):
        files.append(remaining.pop(0))
    if files:
        data = [data, *files]
    return data, [str(name) for name in remaining]


def settings_for(saved: Fit, options: FitOptions) -> Settings:
    """Return the saved fit's settings, with those changes that leave its model the same."""
    changes = {name: getattr(options, name) for name in options.given.keys() & _ADJUSTABLE}
    return replace(saved.settings, **changes)


def for_other_series(saved: Fit, series: Term, group: str | None) -> Fit:
    """Return a stand-in for a fit of this model to another series or group. Its estimates mean nothing."""
    (equation,) = saved.spec.equations
    spec = replace(saved.spec, equations=(with_series(equation, series),))
    return replace(saved, spec=spec, group=group)


def period_notices(saved: Fit, sample: Sample) -> Iterator[Notice]:
    """Yield a notice for each way in which the sample fails to extend the saved fit's."""
    if sample.options.end is None:  # with --end, the user has chosen the last row
        yield from _no_new_row(saved, sample)
    is_under_half_as_long = 2 * sample.nobs < saved.nobs
    if is_under_half_as_long and sample.options.start == saved.origin.options.start:
        yield warning(
            "shorter_sample",
            f"the data has only {sample.nobs:,} observations, but the saved fit had {saved.nobs:,}",
            "Give the whole history, because `--spec` does not add the earlier data to the new data.",
        )


def _no_new_row(saved: Fit, sample: Sample) -> Iterator[Notice]:
    """Yield a doubt unless the sample goes beyond the saved fit's. Without dates, their last values tell."""
    saved_end = saved.origin.last
    new_end = sample.time.label(-1)
    series = listing(sample.names, _MOST_SERIES_NAMED)
    row = "complete row" if sample.missing_at_end else "row"
    text = f"the data has no {row} after {saved_end}, where the saved fit of {series} ends"
    if saved.origin.dated and sample.time.is_dates:
        new_time, saved_time = times_from_labels([new_end, saved_end], dated=True)
        has_new_row = new_time > saved_time
        if new_time < saved_time:
            text = f"the data ends at {new_end}, but the saved fit of {series} ran to {saved_end}"
    else:
        edge = saved.boundary.edge
        has_new_row = edge is None or not np.array_equal(edge.last_values, sample.edge.last_values)
    if not has_new_row:
        remedy = (
            f"Bring the data up to date. If it is meant to end there, add `--end {shell.quoted(new_end)}`."
        )
        yield doubt(NO_NEW_ROW, text, remedy)


def best_of_resumed_and_fresh(
    spec: Specification, sample: Sample, settings: Settings, search: SearchOptions
) -> Fit:
    """Return the better of two fits: one from the search's starting values, and one from the usual ones.

    A search stops at a valid maximum, but new data can raise another maximum above the saved one.
    """
    resumed = attempt(partial(estimate, spec, sample, settings), search)
    if isinstance(resumed, Failure):
        return estimate(spec, sample, settings, replace(search, start=None))
    fresh = attempt(partial(estimate, spec, sample, settings), replace(search, start=None, trace=None))
    if isinstance(fresh, Failure):
        return resumed
    if fresh.is_degenerate != resumed.is_degenerate:
        return resumed if fresh.is_degenerate else fresh
    return fresh if fresh.loglik - _SAME_LOGLIK > resumed.loglik else resumed
