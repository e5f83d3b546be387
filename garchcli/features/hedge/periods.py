"""The parts of the sample that `--period` and `--split` ask to compare."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from garchcli.data.dates.period import as_numbers, limits
from garchcli.data.dates.timeline import Timeline
from garchcli.errors import DataError, UsageError
from garchcli.features.hedge.options import HedgeOptions
from garchcli.notices import Notice, warning
from garchcli.wording import count, quote

FULL_SAMPLE = "Full sample"
_FEWEST_OBSERVATIONS = 2  # for a variance
_FEWEST_RELIABLE = 30  # a sample variance of fewer has a standard error of over a quarter of its size


class Period(NamedTuple):
    name: str
    rows: slice  # of the sample
    first: str
    last: str

    @property
    def nobs(self) -> int:
        return self.rows.stop - self.rows.start


def chosen_periods(time: Timeline, options: HedgeOptions) -> list[Period]:
    """Return the full sample, and then the periods that the options ask for."""
    periods = [_period(FULL_SAMPLE, time, 0, len(time))]
    periods += [_given_period(text, time) for text in options.period]
    periods += _split_periods(options.split, time)
    names = [period.name for period in periods]
    for name in names:
        if names.count(name) > 1:
            raise UsageError(f"two periods are called {quote(name)}", "Give each period its own name.")
    return periods


def short_period_warnings(periods: Sequence[Period]) -> list[Notice]:
    return [
        warning(
            "short_period",
            f"the period has only {period.nobs} observations, so its effectiveness is very uncertain",
            subject=period.name,
        )
        for period in periods[1:]
        if period.nobs < _FEWEST_RELIABLE
    ]


def _given_period(text: str, time: Timeline) -> Period:
    """Return the period of [NAME=]FIRST..LAST. Either end may be left out, and a date alone is both ends."""
    name, _, span = text.rpartition("=")
    ends = [end.strip() or None for end in span.replace(",", "..").split("..")]
    if len(ends) > 2 or not any(ends):
        raise UsageError(
            f"`--period` takes a first and a last date, not {quote(text)}",
            "Write it like `--period Crisis=2008-09..2009-03`.",
        )
    called = ("the start of `--period`", "the end of `--period`")
    first, last = limits(time.values, ends[0], ends[-1], called=called)
    times = as_numbers(time.values)
    start = int(np.searchsorted(times, first, "left"))
    stop = int(np.searchsorted(times, last, "right"))
    _check_length(stop - start, f"the period {quote(text)} has", time)
    if not name.strip() and len(ends) == 1:
        name = span
    return _period(name.strip(), time, start, stop)


def _split_periods(dates: Sequence[str], time: Timeline) -> list[Period]:
    """Return the periods between the dates, each of which begins a new period."""
    if not dates:
        return []
    moments = [limits(time.values, date, None, called=("`--split`", ""))[0] for date in dates]
    starts = sorted({int(np.searchsorted(as_numbers(time.values), moment)) for moment in moments})
    periods = []
    for start, stop in pairwise([0, *starts, len(time)]):
        _check_length(stop - start, "`--split` leaves a period with", time)
        periods.append(_period("", time, start, stop))
    return periods


def _check_length(nobs: int, beginning: str, time: Timeline) -> None:
    if nobs < _FEWEST_OBSERVATIONS:
        raise DataError(
            f"{beginning} {count(nobs, 'observation')}, which is too few",
            f"The data runs from {time.label(0)} to {time.label(-1)}.",
        )


def _period(name: str, time: Timeline, start: int, stop: int) -> Period:
    """Return the period of these rows. Without a name, it is called by its first and last date."""
    first = time.label(start)
    last = time.label(stop - 1)
    return Period(name or f"{first} to {last}", slice(start, stop), first, last)
