"""Dummies made from the dates: `tin(FIRST,LAST)` is 1 in that period, and `dow(mon)` on that weekday."""

import math

import numpy as np

from garchcli.data.dates.frequency import stated_period, weekdays
from garchcli.data.dates.period import LIKELY_YEARS, as_numbers, counts_years, limits
from garchcli.data.dates.timeline import is_datetime, one_unit_later
from garchcli.errors import DataError, UsageError
from garchcli.notices import Notice, warning
from garchcli.wording import plain, quote

_DAY_NAMES = ("sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday")
_ABBREVIATION_LENGTH = 3


def dummy_name(function: str, argument: str) -> str:
    """Return the standard spelling of `dow(argument)` or `tin(argument)`."""
    if function == "dow":
        day_name = _DAY_NAMES[_weekday_number(argument)]
        return f"dow({day_name[:_ABBREVIATION_LENGTH]})"
    first, last = period_ends(argument)
    return f"tin({first or ''},{last or ''})"


def dummy_in_words(name: str) -> str:
    """Return "Monday" for `dow(mon)`, and "2008 to 2009" for `tin(2008,2009)`."""
    argument = _argument_of(name)
    if name.startswith("dow("):
        return _DAY_NAMES[_weekday_number(argument)].capitalize()
    first, last = period_ends(argument)
    if first and last:
        return first if first == last else f"{first} to {last}"
    return f"from {first}" if first else f"until {last}"


def period_ends(argument: str) -> tuple[str | None, str | None]:
    """Return the first and the last date in the argument of `tin()`, with None for an open end."""
    ends = [plain(end).strip() or None for end in argument.split(",")]
    if len(ends) != 2 or not any(ends):
        raise UsageError(
            f"tin() takes a first and a last date, not {quote(argument)}",
            "Write, for example, tin(2008-09,2009-03), or tin(2020,) for a period without an end.",
        )
    return ends[0], ends[1]


def dummy_values(name: str, times: np.ndarray) -> np.ndarray:
    """Return the value, 0 or 1, of the named dummy at each time."""
    if name.startswith("tin"):
        first, last = _period_limits(name, times)
        time_numbers = as_numbers(times)
        return ((first <= time_numbers) & (time_numbers <= last)).astype(float)
    if not is_datetime(times) or stated_period(times):
        raise DataError(
            f"the dummy {name} needs dates that include the day",
            "If the data has such dates, name their column with `--time COL`.",
        )
    return (weekdays(times) == _weekday_number(_argument_of(name))).astype(float)


def dummy_warnings(name: str, times: np.ndarray) -> list[Notice]:
    """Return a warning if a dummy such as tin(2008,2009) marks two rows where years were probably meant."""
    if is_datetime(times) or counts_years(times):
        return []
    for end in period_ends(_argument_of(name)):
        if end and end.isdecimal() and float(end) in LIKELY_YEARS:
            text = f"the data has no dates, so the dummy {name} marks rows by their number, not by their year"
            return [warning("dummy_counts_rows", text, f"If you mean the row's number, write {end}.0.")]
    return []


def future_value(name: str, times: np.ndarray) -> float | None:
    """Return the value that a dummy has in all the periods after these times, or None if it changes."""
    if not name.startswith("tin"):
        return None
    first, last = _period_limits(name, times)
    latest = times[-1:]
    just_after = one_unit_later(latest) if is_datetime(times) else np.nextafter(latest, math.inf)
    future_start = as_numbers(just_after)[0]
    if last < future_start:
        return 0.0
    if first <= future_start and last == math.inf:
        return 1.0
    return None


def _weekday_number(argument: str) -> int:
    """Return the weekday, from 0 for Sunday, that the argument of `dow()` gives by number or by name."""
    text = argument.strip().lower()
    for number, day_name in enumerate(_DAY_NAMES):
        if text == str(number) or (len(text) >= _ABBREVIATION_LENGTH and day_name.startswith(text)):
            return number
    raise UsageError(
        f"dow() takes one day of the week, not {quote(argument)}", "Write, for example, dow(mon)."
    )


def _argument_of(name: str) -> str:
    """Return what stands between the parentheses of a dummy's name."""
    return name.partition("(")[2].removesuffix(")")


def _period_limits(name: str, times: np.ndarray) -> tuple[float, float]:
    """Return the limits of a `tin()` dummy's period, as numbers that compare with `as_numbers(times)`."""
    start, end = period_ends(_argument_of(name))
    return limits(times, start, end, called=("the start of tin()", "the end of tin()"))
