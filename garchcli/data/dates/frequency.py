"""How often a series is observed, and the calendar periods that its dates fall into.

A frequency is named by its period: "day", "week" and so on, or "moment" for intraday data.
"""

import numpy as np

from garchcli.data.dates.timeline import MICROSECONDS_A_DAY, QUARTERS, is_datetime, lower_median, time_unit
from garchcli.data.options import PERIODS

FREQUENCIES = ("moment", *PERIODS)  # from the finest to the coarsest
SUNDAY, MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY = range(7)  # as in Stata
NUMPY_WEEK = (MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY)  # the order of a week mask

_LONGEST_STEPS = (0.8, 4.5, 20, 60, 200)  # in days, of each frequency except the last
_LONGEST_USUAL_STEPS = {"day": 1.5, "week": 10}  # beyond these, "daily" or "weekly" would mislead
_ADJECTIVES = {"day": "daily", "week": "weekly", "month": "monthly", "quarter": "quarterly", "year": "yearly"}
_DTYPES = {"moment": "M8[us]", "day": "M8[D]", "month": "M8[M]", "year": "M8[Y]"}
_MINUTES_A_DAY = 1440
_JANUARY_3, _DECEMBER_24 = 2, 357  # as days of the year, from 0


def step_in_days(dates: np.ndarray) -> float:
    """Return the typical step between successive dates, in days. A single date counts as daily."""
    steps = np.diff(period_numbers(dates, "moment"))
    return float(lower_median(steps)) / MICROSECONDS_A_DAY if len(steps) else 1.0


def frequency_of(step: float) -> str:
    """Return the frequency, such as "week", of data whose typical step is so many days."""
    return FREQUENCIES[int(np.searchsorted(_LONGEST_STEPS, step))]


def frequency_of_dates(dates: np.ndarray) -> str:
    return frequency_of(step_in_days(dates))


def frequency_in_words(step: float) -> str:
    """Return the words that complete "the data is ..." for a typical step of so many days."""
    frequency = frequency_of(step)
    if frequency == "moment":
        return f"observed every {step * _MINUTES_A_DAY:.3g} minutes"
    if step <= _LONGEST_USUAL_STEPS.get(frequency, np.inf):
        return _ADJECTIVES[frequency]
    return f"observed every {step:.0f} days"


def usual_period(dates: np.ndarray) -> str | None:
    """Return the period, such as "day", by which the dates usually advance; None if it has no such name."""
    step = step_in_days(dates)
    frequency = frequency_of(step)
    has_name = frequency != "moment" and step <= _LONGEST_USUAL_STEPS.get(frequency, np.inf)
    return frequency if has_name else None


def is_finer(frequency: str, other: str) -> bool:
    """Return whether the first frequency has a shorter period than the other."""
    return FREQUENCIES.index(frequency) < FREQUENCIES.index(other)


def stated_period(dates: np.ndarray) -> str | None:
    """Return the period that dates such as 2008-03 or 2008q1 name as a whole, or None if they have days."""
    if dates.dtype == QUARTERS:
        return "quarter"
    return {"M": "month", "Y": "year"}.get(time_unit(dates))


def period_numbers(dates: np.ndarray, period: str) -> np.ndarray:
    """Return the number of each date's period. Successive periods have successive numbers.

    Weeks end on Sunday, and moments are counted in microseconds.
    """
    if period == "week":
        return (period_numbers(dates, "day") + THURSDAY - MONDAY) // 7  # day 0 was a Thursday
    if period == "quarter":
        return period_numbers(dates, "month") // 3
    return dates.astype(_DTYPES[period]).view(np.int64)


def weekdays(dates: np.ndarray) -> np.ndarray:
    """Return the day of the week of each date, from 0 for Sunday."""
    return (period_numbers(dates, "day") + THURSDAY) % 7  # day 0 was a Thursday


def run_ends(numbers: np.ndarray) -> np.ndarray:
    """Return the last position of each run of equal numbers."""
    if not len(numbers):
        return numbers
    return np.flatnonzero(np.append(numbers[1:] != numbers[:-1], True))


def periods_between(earlier: np.ndarray, later: np.ndarray) -> int:
    """Return how many periods are absent between the last earlier time and the first later one.

    For daily and intraday data, days on which the market seems to be closed are not counted.
    """
    times_for_step = earlier if len(earlier) > 2 else np.concatenate([earlier, later])
    if not is_datetime(earlier):
        steps_apart = (later[0] - earlier[-1]) / lower_median(np.diff(times_for_step))
        return round(float(steps_apart)) - 1
    step = step_in_days(times_for_step)
    frequency = frequency_of(step)
    if is_finer("day", frequency):
        return int(period_numbers(later, frequency)[0] - period_numbers(earlier, frequency)[-1]) - 1
    days = np.concatenate([earlier, later]).astype("M8[D]")
    last_earlier_day, first_later_day = days[len(earlier) - 1], days[len(earlier)]
    week_mask = _trading_week(days)
    if frequency == "moment" and (last_earlier_day == first_later_day or all(week_mask)):
        return round(step_in_days(np.array([earlier[-1], later[0]])) / step) - 1
    return _trading_days_between(last_earlier_day, first_later_day, week_mask)


def _trading_week(days: np.ndarray) -> list[bool]:
    """Return whether a market with data on these days is open on each weekday, from Monday.

    There may be few days, so Monday to Thursday are assumed, and Friday unless the market opens on Sunday.
    A market that opens on Friday and on one day of the weekend never closes.
    """
    seen = set(weekdays(days).tolist())
    open_days = seen | {MONDAY, TUESDAY, WEDNESDAY, THURSDAY}
    if SUNDAY not in seen:
        open_days.add(FRIDAY)
    if FRIDAY in seen and (SATURDAY in seen or SUNDAY in seen):
        open_days |= {SATURDAY, SUNDAY}
    return [weekday in open_days for weekday in NUMPY_WEEK]


def _trading_days_between(before: np.datetime64, after: np.datetime64, week_mask: list[bool]) -> int:
    """Return the number of trading days strictly between two days.

    A market that has a weekend is also taken to close from Christmas Eve to the third of January.
    """
    first = before + np.timedelta64(1, "D")
    days = np.arange(first, after)
    day_of_year = (days - days.astype("M8[Y]")).astype(int)
    is_around_new_year = (day_of_year <= _JANUARY_3) | (day_of_year >= _DECEMBER_24)
    has_weekend = not all(week_mask)
    holidays = days[is_around_new_year & has_weekend]
    return int(np.busday_count(first, max(after, first), week_mask, holidays))
