"""--start and --end."""

import math

import numpy as np

from garchcli.data.date_numbers import numeric_dates
from garchcli.data.dates import AmbiguousDates, UnreadableDate, read_dates
from garchcli.data.options import DataOptions
from garchcli.data.timeline import Timeline
from garchcli.data.wording import quote
from garchcli.errors import DataError, UsageError


def rows_in_period(timeline: Timeline, options: DataOptions) -> tuple[int, int]:
    """The first position in the period, and the first one after it. Both limits are inclusive."""
    if options.start is None and options.end is None:
        return 0, len(timeline)
    times, span_of = timeline.values, _number_span
    if timeline.is_dates:
        times, span_of = times.astype("M8[us]").view(np.int64), _date_span
    first = -math.inf if options.start is None else span_of("start", options.start)[0]
    last = math.inf if options.end is None else span_of("end", options.end)[1]
    if first > last:
        raise UsageError(f"--start {quote(options.start or '')} is after --end {quote(options.end or '')}")
    start, stop = int(np.searchsorted(times, first, "left")), int(np.searchsorted(times, last, "right"))
    if start >= stop:
        raise DataError(
            f"no observation lies in the period of --start and --end; the data runs from "
            f"{timeline.label(0)} to {timeline.label(-1)}"
        )
    return start, stop


def _number_span(option: str, text: str) -> tuple[float, float]:
    try:
        if math.isfinite(number := float(text)):
            return number, number
    except ValueError:
        pass
    raise UsageError(
        f"--{option} {quote(text)} must be a number, as the data has no dates; "
        "give an observation number, or name the date column with --time"
    )


def _date_span(option: str, text: str) -> tuple[float, float]:
    """The first and last microsecond of what `text` names: 2008 is a whole year."""
    moment = _read_date(text.strip())
    if moment is None or np.isnat(moment).any():
        raise UsageError(
            f"--{option} {quote(text)} is not a clear date; write 2008, 2008-03, 2008q1 or 2008-03-17"
        )
    if ":" in text and moment.dtype == "M8[D]":
        moment = moment.astype("M8[s]")
    first, following = np.concatenate([moment, moment + 1]).astype("M8[us]").view(np.int64).tolist()
    return first, following - 1


def _read_date(text: str) -> np.ndarray | None:
    if text.isascii() and text.isdigit():
        if len(text) == 4:
            return np.array([text], "M8[Y]")
        dates = numeric_dates(np.array([float(text)]), serial=False)
        return dates.values if dates else None
    try:
        return read_dates([np.array([text.encode(errors="replace")])]).values
    except (UnreadableDate, AmbiguousDates):
        return None
