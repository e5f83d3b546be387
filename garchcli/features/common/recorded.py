"""The data that goes with a saved model: the data it was fitted to, or other data read in the same way.

Throughout, `data` is what the user gave beside the model, or None. `reading` holds the data options that
the user gave with it, which override the recorded ones.
"""

import copy
import os
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from garchcli.data import DataOptions, DataTable, Panel, Sample, Source, Term, make_sample, open_table
from garchcli.data.cells.names import as_label
from garchcli.data.readers.sources import STANDARD_INPUT, is_url, public
from garchcli.data.samples.sample import LeadRows
from garchcli.data.tables.arguments import NamedFile, is_file, named_file, open_data, open_panel, stem
from garchcli.data.tables.terms import MidasTerm
from garchcli.errors import DataError, GarchError, UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.continuation import Continuation
from garchcli.notices import Notice, doubt, note
from garchcli.options import Data
from garchcli.wording import listing, plain

_FORMAT_OPTIONS = ("sep", "decimal", "encoding", "date_format", "sheet")
_NAME_THE_DATA = "Give the data as the DATA argument."


class Tables:
    """Opens data once for all the fits that read it alike, as those of a batch do."""

    def __init__(self) -> None:
        self._opened: dict[Hashable, DataTable | Panel] = {}

    def open(self, fit: Fit, data: Data, reading: dict[str, Any]) -> DataTable | Panel:
        """Return the data for a fit. Every call must have the same `data` and `reading`, or neither."""
        origin = fit.origin
        is_as_recorded = data is None and not reading
        key = is_as_recorded, origin.options, *origin.files, *origin.sources
        if key not in self._opened:
            self._opened[key] = _open_for_fit(fit, data, reading)
        return self._opened[key]


def recorded_sample(fit: Fit, data: Data, reading: dict[str, Any], tables: Tables | None = None) -> Sample:
    """Return the fitted sample or, given `data`, that data transformed in the same way and read to its end.

    The sample's `whole` holds any earlier rows that the recursion needs.
    """
    if data is None and fit.sample is not None and not reading:
        return fit.sample
    if data is None and _is_only_in_memory(fit):
        from garchcli.features.common.held_rows import held_rows

        sample = held_rows(fit, reading)
        recursion_rows = held_rows(fit, reading | {"start": None})
    elif data is not None or "where" in reading:  # another condition chooses other rows
        table = (tables or Tables()).open(fit, data, reading)
        sample, recursion_rows = _sample_of_new_data(fit, table, reading, tables)
    else:
        table = (tables or Tables()).open(fit, None, reading)
        sample = _sample_for_model(fit, table)
        sample.notices = []  # they were reported with the fit
        if not reading and sample.nobs != fit.nobs:
            return _sample_of_first_table(fit, table.title)
        recursion_rows = _with_rows_before_start(sample, fit, table, reading, lead=None)
    if "start" in reading and recursion_rows.nobs > sample.nobs:
        text = (
            f"the variance recursion begins at {recursion_rows.time.label(0)}, as it would without `--start`"
        )
        sample.notices.append(note("recursion_before_start", text))
    return _requested_rows(sample, recursion_rows)


def sample_to_refit(fit: Fit, data: Data, reading: dict[str, Any]) -> Sample:
    """Return the fitted sample or, given `data`, that data alone, transformed in the same way."""
    if data is None and not reading:
        return recorded_sample(fit, None, reading)
    if data is None and _is_only_in_memory(fit):
        from garchcli.features.common.held_rows import held_rows

        return held_rows(fit, reading)
    table = _open_for_fit(fit, data, reading)
    sample = _sample_for_model(fit, table)
    sample.notices[:0] = table.notices
    if data is not None and "where" not in reading:
        sample.notices += later_rows_left_out(fit, table, sample)
    return sample


def sample_to_estimate(fit: Fit, table: DataTable | Panel) -> Sample:
    """Return an open table transformed as the fit's data was, with the checks that estimation needs."""
    return _sample_for_model(fit, table, for_fit=True)


def _is_only_in_memory(fit: Fit) -> bool:
    """Return whether a fit holds its sample, and that came from a Python object, a pipe or a URL."""
    if fit.sample is None:
        return False
    if fit.sample.is_partly_in_memory:
        return True
    locations = [source.location for source in fit.origin.sources]
    return not locations or STANDARD_INPUT in locations or any(map(is_url, locations))


def _sample_of_new_data(
    fit: Fit, table: DataTable | Panel, reading: dict[str, Any], tables: Tables | None
) -> tuple[Sample, Sample]:
    """Return the sample of data that the user gave, and the rows that the recursion runs over for it."""
    load_fitted_sample = cache(lambda: _fitted_sample_if_available(fit, tables))
    edge = fit.boundary.edge
    if edge is None:  # an old model has not saved it
        fitted_sample = load_fitted_sample()
        edge = fitted_sample.edge if fitted_sample else None
    lead = edge.lead if edge else None
    sample = _sample_for_model(fit, table, lead)
    continuation = Continuation(
        fit, _with_rows_before_start(sample, fit, table, reading, lead), load_fitted_sample
    )
    with np.errstate(all="ignore"):
        recursion_rows = continuation.recursion_rows()
    sample.notices = [*table.notices, *sample.notices, *continuation.notices]
    if "where" not in reading:
        sample.notices += later_rows_left_out(fit, table, sample)
    if not recursion_rows.resumes and recursion_rows.nobs < _rows_needed_to_start(fit):
        raise DataError(f"{table.title} has fewer rows than the model's longest lag", "Give more rows.")
    return sample, recursion_rows


def later_rows_left_out(fit: Fit, table: DataTable | Panel, sample: Sample) -> list[Notice]:
    """Return a doubt if the fit's condition ends the sample of other data before that data ends."""
    if fit.origin.options.where is None:
        return []
    table = copy.copy(table)
    table.options = table.options.without("where")
    try:
        data_end = _sample_for_model(fit, table).time.label(-1)
    except GarchError:  # that may be why the condition was given
        return []
    sample_end = sample.time.label(-1)
    if data_end == sample_end:
        return []
    text = f"the model's saved condition ends the sample at {sample_end}, but the data runs to {data_end}"
    remedy = "Give another condition with `--where`. To take every row, use `--where 1`."
    return [doubt("condition_ends_early", text, remedy)]


def _rows_needed_to_start(fit: Fit) -> int:
    """Return how many rows a new recursion needs: one or, with `--presample first`, the longest lag."""
    if fit.spec.presample != "first":
        return 1
    return max([1, *(margin.variance.longest_lag for margin, _ in fit.model.margins)])


def _fitted_sample_if_available(fit: Fit, tables: Tables | None) -> Sample | None:
    try:
        return recorded_sample(fit, None, {}, tables)
    except GarchError:
        return None


def _sample_of_first_table(fit: Fit, title: str) -> Sample:
    """Return the fitted sample from a file's first table, which is the one that release 1.0.0 always read."""
    with suppress(GarchError):
        sample = recorded_sample(fit, None, {"sheet": "1"})
        if sample.nobs == fit.nobs:
            return sample
    raise DataError(
        f"{title} gives a different sample than it gave when the model was fitted",
        "Check the data with `garch describe`, and fit the model again.",
    )


def _with_rows_before_start(
    sample: Sample, fit: Fit, table: DataTable | Panel, reading: dict[str, Any], lead: LeadRows | None
) -> Sample:
    """Return the table's sample with the rows that a new --start cuts off, which the recursion needs.

    Return `sample` itself if there is no new --start, or if those rows cannot be read.
    """
    if "start" not in reading:
        return sample
    table = copy.copy(table)
    table.options = replace(table.options, start=fit.origin.options.start)
    try:
        return _sample_for_model(fit, table, lead)
    except GarchError:  # that may be why --start was given
        return sample


def _requested_rows(sample: Sample, recursion_rows: Sample) -> Sample:
    """Return the last rows of the recursion, those that are also in `sample`, with all of it as `whole`."""
    if recursion_rows is sample:
        return sample
    times = recursion_rows.time.values
    shown_count = min(sample.nobs, recursion_rows.nobs)
    if shown_count and sample.time.is_dates and times[-shown_count] != sample.time.values[-shown_count]:
        shown_count = int(np.count_nonzero(times >= sample.time.values[0]))  # the two have different dates
    shown = recursion_rows.window(recursion_rows.nobs - shown_count, None)
    if shown_count == sample.nobs:
        shown.time = sample.time
    shown.options = sample.options
    shown.notices = sample.notices
    shown.whole = recursion_rows if recursion_rows.nobs > shown_count else None
    return shown


def _open_for_fit(fit: Fit, data: Data, reading: dict[str, Any]) -> DataTable | Panel:
    """Open `data`, or else the fit's recorded files, with the fit's data options and `reading` over them.

    Other data is read beyond the recorded --end.
    """
    origin = fit.origin
    wanted = [origin.stacked] if origin.stacked else fit.spec.columns
    if data is None:
        return _open_recorded_files(fit, replace(origin.options, **reading), wanted)
    files = _files_in(data)
    options = origin.options.without("end")
    if _is_other_format(files, [source.location for source in origin.sources]):
        options = options.without(*_FORMAT_OPTIONS)
    options = replace(options, **reading)
    if files and len(files) == len(origin.files):
        return _open_under_recorded_names(files, list(origin.files), options, wanted)
    if len(files) == 1:
        data = files[0]
    elif not files and len(fit.spec.series) == 1 and _is_bare_vector(data):
        data = {fit.spec.series[0].column: data}  # a bare vector takes the name of the model's series
    table, _ = open_data(data, (), options, wanted)
    return table


def _is_bare_vector(data: Data) -> bool:
    """Return whether data is an array or a list of one dimension, whose column therefore has no name."""
    return isinstance(data, np.ndarray | list) and np.ndim(data) == 1


def _files_in(data: Data) -> list[str]:
    """Return the paths or URLs that `data` is or lists. Data in memory has none."""
    is_list_of_files = isinstance(data, list | tuple) and len(data) > 0 and is_file(data[0])
    items = data if is_list_of_files else [data]
    return [os.fsdecode(item) for item in items if isinstance(item, str | os.PathLike)]


def _is_other_format(files: list[str], recorded_files: list[str]) -> bool:
    """Return whether files have other endings than the recorded ones. A pipe may hold any format."""
    if files and STANDARD_INPUT in (*files, *recorded_files):
        return False
    return _endings(files) != _endings(recorded_files)


def _endings(files: Sequence[str]) -> set[str]:
    return {os.path.splitext(public(file))[1].lower() for file in files}


def _open_under_recorded_names(
    files: list[str], recorded_names: list[str], options: DataOptions, wanted: list[str]
) -> Panel:
    """Open new files as a panel, each under the name of the fit's file that it stands for.

    Files are matched to names by `NAME=`, then by their stem, then by a word of it, and last by their order.
    """
    named_files = [named_file(file) for file in files]
    free_names = list(recorded_names)
    for is_match in (_is_given_name, _is_stem, _is_word_of_stem):
        for position, file in enumerate(named_files):
            matching_names = [name for name in free_names if is_match(file, name)]
            if len(matching_names) == 1:
                named_files[position] = NamedFile(matching_names[0], file.location)
                free_names.remove(matching_names[0])
    unmatched = [file.location for file in named_files if not file.name]
    name_by_order = dict(zip(unmatched, free_names, strict=False))
    inputs = [(file.name or name_by_order[file.location], file.location) for file in named_files]
    panel = open_panel(inputs, options, wanted)
    if len(name_by_order) > 1:
        pairs = ", ".join(f"{stem(location)} stands for {name}" for location, name in name_by_order.items())
        text = f"the files were matched to those of the fit by their order: {pairs}"
        remedy = "To match them differently, give each as NAME=FILE."
        panel.notices.append(note("files_matched_by_order", text, remedy))
    return panel


def _is_given_name(file: NamedFile, name: str) -> bool:
    return file.name == name


def _is_stem(file: NamedFile, name: str) -> bool:
    return not file.name and stem(file.location) == name


def _is_word_of_stem(file: NamedFile, name: str) -> bool:
    """Return whether a file without a given name has `name` as a whole word, as `usd_2024.csv` has usd."""
    whole_word = rf"(?<![a-z]){re.escape(name.lower())}(?![a-z])"
    return not file.name and re.search(whole_word, stem(file.location).lower()) is not None


def _open_recorded_files(fit: Fit, options: DataOptions, wanted: list[str]) -> DataTable | Panel:
    """Open the files that the model was fitted to. It is an error if one is gone or has changed."""
    origin = fit.origin
    if not origin.files:
        table = open_table(_recorded_path(origin.source), options, wanted)
        _refuse_changed_file(table, origin.sources)
        return table
    paths = [(name, _recorded_path(source)) for name, source in origin.files.items()]
    panel = open_panel(paths, options, wanted)
    for member in panel.members:
        _refuse_changed_file(member.table, origin.sources)
    return panel


def _refuse_changed_file(table: DataTable, recorded_sources: Sequence[Source]) -> None:
    checksums = [source.sha256 for source in recorded_sources]
    if not table.source or table.source.sha256 not in checksums:
        raise DataError(
            f"{table.title} has changed since the fit",
            "To apply the saved parameters to it, give it as the DATA argument. "
            "Otherwise fit the model again.",
        )


def _recorded_path(source: Source | None) -> str:
    """Return the path of a fit's data. Raise an error if that was not a local file, or is gone."""
    if source is None or source.location == STANDARD_INPUT:
        raise UsageError(
            "the model was fitted to data from a pipe or from memory, which cannot be read again",
            _NAME_THE_DATA,
        )
    if "://" in source.location:  # only a URL that the user types is opened
        raise UsageError(
            f"the model was fitted to {plain(source.location)}, which is not downloaded again automatically",
            "Give that URL, with any query or password, or a copy of the file, as the DATA argument.",
        )
    if not os.path.isfile(source.location):
        raise DataError(f"the model's data, {plain(source.location)}, no longer exists", _NAME_THE_DATA)
    return source.location


def _sample_for_model(
    fit: Fit, table: DataTable | Panel, lead: LeadRows | None = None, *, for_fit: bool = False
) -> Sample:
    """Return the sample of the model's series and regressors, from its group or groups of a table.

    The table may spell a column's name in another way. The regressors keep the names that the model knows.
    """
    spec = fit.spec
    table = _select_groups(fit, table)
    name_in_table = {name: _find_column(table, name) for name in spec.columns}

    def respelled(term: Term) -> Term:
        if term.factors:
            return Term.product_of([respelled(factor) for factor in term.factors])
        return term if term.calendar else replace(term, column=name_in_table[term.column])

    def respelled_midas_term(midas_term: MidasTerm) -> MidasTerm:
        period = name_in_table[midas_term.period] if midas_term.by_column else midas_term.period
        return replace(midas_term, term=respelled(midas_term.term), period=period)

    if lead:
        lead_columns = {name_in_table.get(name, name): values for name, values in lead.columns.items()}
        lead = lead._replace(columns=lead_columns)
    series = [respelled(term) for term in spec.series]
    regressors = [respelled(term) for term in spec.regressors]
    if spec.gaps:
        from garchcli.data.samples.ragged import make_ragged_sample

        sample = make_ragged_sample(table, series, regressors, for_fit=for_fit, lead=lead)
    else:
        midas_terms = [respelled_midas_term(midas_term) for midas_term in spec.midas_terms]
        sample = make_sample(table, series, regressors, midas_terms, for_fit=for_fit, lead=lead)
    names_in_model = [term.name for term in spec.regressors] + [term.name for term in spec.midas_terms]
    sample.regressors = dict(zip(names_in_model, sample.regressors.values(), strict=True))
    return sample


def _select_groups(fit: Fit, table: DataTable | Panel) -> DataTable | Panel:
    """Return the fit's group of --by, or all the groups as its series, or else the table unchanged."""
    origin = fit.origin
    if origin.group is None:
        return table.widen(origin.stacked) if origin.stacked else table
    groups: dict[str, DataTable | Panel] = dict(table.groups())
    label = as_label(origin.group)
    if label not in groups:
        raise DataError(
            f"{table.title} has no group {plain(origin.group)}", f"Its groups are {listing(list(groups))}."
        )
    return groups[label]


def _find_column(table: DataTable | Panel, name: str) -> str:
    """Return the table's spelling of a column that the model's data had."""
    terms = table.terms(name)  # for most absent columns, this raises an error that lists the others
    if not table.has_column(name):  # a column that was called `sq(x)` must not be made from the column `x`
        raise DataError(f"{table.title} has no column {plain(name)}, which the model needs")
    return terms[0].column
