"""The sample of `--missing partial`, which keeps every row in which some series has a value.

Each series is first sampled alone, so its returns span its own missing prices. The samples are then put on
the union of their times, with NaN where a series has no value.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from garchcli.data.dates.frequency import frequency_of_dates
from garchcli.data.dates.period import rows_in_period
from garchcli.data.dates.timeline import Timeline, is_datetime
from garchcli.data.samples.alignment import AlignedColumns
from garchcli.data.samples.gaps import ends_of_recent_gaps
from garchcli.data.samples.losses import notes_of_spanning_returns
from garchcli.data.samples.sample import LeadRows, Sample
from garchcli.data.samples.sampling import dropping_missing_values, make_sample
from garchcli.data.tables.panel import Panel
from garchcli.data.tables.table import DataTable
from garchcli.data.tables.terms import Term, columns_of
from garchcli.errors import UsageError
from garchcli.notices import Notice, note
from garchcli.wording import listing, shorten

_MOST_SERIES_LISTED = 5
# These say which rows one series lacks. The whole sample does not lose those, and the model allows for them.
_CODES_OF_LOST_ROWS = ("missing_at_ends", "missing_rows_dropped", "recent_return_spans_gap")


def make_ragged_sample(
    table: DataTable | Panel,
    series: Sequence[Term],
    regressors: Sequence[Term] = (),
    *,
    for_fit: bool = True,
    lead: LeadRows | None = None,
) -> Sample:
    """Return the rows in which any series and all the regressors have values. See `make_sample`."""
    options = table.options
    for option, value in ("every", options.every), ("where", options.where):
        if value is not None:  # a row that is left out would hide how many periods a return spans
            raise UsageError(
                f"`--missing partial` cannot be combined with `--{option}`",
                "Leave out one of the two options.",
            )
    table = dropping_missing_values(table)
    names = [term.name for term in series]
    if len(set(names)) < len(names):
        raise UsageError(f"the series {shorten(max(names, key=names.count))} is named twice", "Name it once.")

    columns = [AlignedColumns(table, [term.column]) for term in series]
    own_samples = {
        position: make_sample(table, [term], regressors, for_fit=for_fit, lead=_lead_for(term, column, lead))
        for position, (term, column) in enumerate(zip(series, columns, strict=True))
        if for_fit or _has_values(term, column)
    }
    if own_samples:
        has_several_tables = isinstance(table, Panel) or table.has_blocks
        sample = replace(_joined(own_samples, series, has_several_tables), options=options)
        if sample.is_ragged:
            sample.notices += _notes_of_missing_regressors(table, regressors)
            return sample
    return replace(make_sample(table, series, regressors, for_fit=for_fit, lead=lead), options=options)


def _notes_of_missing_regressors(table: DataTable | Panel, regressors: Sequence[Term]) -> list[Notice]:
    names = [
        name
        for name in columns_of(regressors)
        if np.isnan(AlignedColumns(table, [name]).numbers(name).values).any()
    ]
    text = f"any row that lacks a value of the regressor {listing(names)} is left out, for all the series"
    return [note("missing_regressor", text)] if names else []


def _has_values(term: Term, column: AlignedColumns) -> bool:
    """Return whether a series has any value between --start and --end."""
    values = column.numbers(term.column).values
    if column.options.start is not None or column.options.end is not None:
        start, stop = rows_in_period(column.timeline(), column.options)
        values = values[start:stop]
    return not np.isnan(values).all()


def _lead_for(term: Term, column: AlignedColumns, lead: LeadRows | None) -> LeadRows | None:
    """Return the lead rows for one series.

    If the new rows repeat the lead's times, but have no price of this series until after them, the lead is
    moved before the new rows. The first new return then starts from the last saved price.
    """
    times = column.timeline().values
    if lead is None or not column.options.returns or is_datetime(times) != is_datetime(lead.times):
        return lead
    repeated_prices = column.numbers(term.column).values[times <= lead.times[-1]]
    if times[0] > lead.times[0] or not np.isnan(repeated_prices).all():
        return lead
    duration = lead.times[-1] - lead.times[0]
    return lead._replace(times=times[0] - duration - (lead.times[-1] - lead.times))


def _joined(own_samples: dict[int, Sample], series: Sequence[Term], has_several_tables: bool) -> Sample:
    """Return the samples, which are keyed by the positions of their series, as one."""
    samples = list(own_samples.values())
    timelines = [sample.time for sample in samples]
    if has_several_tables:
        timelines = _comparable(timelines)
    times, first_seen = np.unique(np.concatenate([time.values for time in timelines]), return_index=True)
    if has_several_tables:
        time = timelines[0].with_times(times)
    else:
        numbers = np.concatenate([time.numbers for time in timelines])[first_seen]
        time = replace(timelines[0], values=times, numbers=numbers)
    rows = [np.searchsorted(times, timeline.values) for timeline in timelines]

    y = np.full((len(series), len(times)), np.nan)
    for position, sample, own_rows in zip(own_samples, samples, rows, strict=True):
        y[position, own_rows] = sample.y[0]
    names = tuple(term.name for term in series)
    missing = dict(zip(names, np.isnan(y).sum(axis=1).tolist(), strict=True))
    latest = samples[int(np.argmax([own_rows[-1] for own_rows in rows]))]
    return replace(
        latest,
        names=names,
        y=y,
        regressors=_joined_regressors(samples, rows, len(times)),
        time=time,
        missing=missing,
        notices=[
            *_joined_notices(samples, missing, len(times)),
            *_notes_of_absent_dates(samples, rows, time),
        ],
        lead=_joined_lead(samples, latest.lead),
    )


def _notes_of_absent_dates(samples: list[Sample], rows: list[np.ndarray], time: Timeline) -> Iterator[Notice]:
    """Yield a note for each series whose last variance is driven by a return across dates that all lack.

    The model counts the periods of a return in rows, and those dates have none. `rows` holds each sample's
    places in the joined `time`.
    """
    if not (time.is_dates and samples[0].options.returns):
        return
    rows_after_gaps = np.searchsorted(time.values, ends_of_recent_gaps(time.values))
    for sample, own_rows in zip(samples, rows, strict=True):
        first_after_gaps = np.searchsorted(own_rows, rows_after_gaps)
        spanning = first_after_gaps[(first_after_gaps > 0) & (first_after_gaps < len(own_rows))]
        yield from notes_of_spanning_returns(sample, sample.time.values[spanning])


def _comparable(timelines: list[Timeline]) -> list[Timeline]:
    """Return the timelines of several files in one time zone if they are intraday, and otherwise as days."""
    if len({time.is_dates for time in timelines}) > 1:
        raise UsageError("only some of the files have dates", "Give each file a column of dates.")
    if not timelines[0].is_dates:
        return timelines
    if all(len(time) > 1 and frequency_of_dates(time.values) == "moment" for time in timelines):
        offsets = (time.utc_offset for time in timelines if time.utc_offset is not None)
        utc_offset = next(offsets, None)
        return [time.in_time_zone(utc_offset) for time in timelines]
    return [replace(time, values=time.values.astype("M8[D]")) for time in timelines]


def _joined_regressors(samples: list[Sample], rows: list[np.ndarray], length: int) -> dict[str, np.ndarray]:
    """Return the regressors on all the rows. `rows` holds each sample's places among them.

    A lag in one series' sample jumps over that series' gaps. So each row is taken from the series whose last
    gap lies furthest back.
    """
    regressors = {name: np.empty(length) for name in samples[0].regressors}
    longest_run = np.full(length, -1)
    for sample, own_rows in zip(samples, rows, strict=True):
        follows_gap = np.diff(own_rows, prepend=-1) > 1
        run = own_rows - np.maximum.accumulate(np.where(follows_gap, own_rows, 0))
        is_longer = run > longest_run[own_rows]
        longest_run[own_rows[is_longer]] = run[is_longer]
        for name, values in sample.regressors.items():
            regressors[name][own_rows[is_longer]] = values[is_longer]
    return regressors


def _joined_lead(samples: list[Sample], latest: LeadRows | None) -> LeadRows | None:
    """Return the `latest` lead rows with each series' last known values, however old those are."""
    if latest is None:
        return None
    columns: dict[str, np.ndarray] = {}
    for sample in samples:
        if sample.lead:
            is_current = sample.lead.times[-1] == latest.times[-1]
            for name, values in sample.lead.columns.items():
                columns[name] = values if is_current else np.full(len(values), values[-1])
    return latest._replace(columns=columns | latest.columns)


def _joined_notices(samples: list[Sample], missing: dict[str, int], length: int) -> list[Notice]:
    """Return the notices of the samples, each once, and a note of how many values each series lacks."""
    notices = dict.fromkeys(notice for sample in samples for notice in sample.notices)
    shortfalls = [f"{shorten(name)} has {length - absent:,}" for name, absent in missing.items() if absent]
    text = f"the sample has {length:,} rows, of which {listing(shortfalls, _MOST_SERIES_LISTED)}"
    return [*(notice for notice in notices if notice.code not in _CODES_OF_LOST_ROWS), note("ragged", text)]
