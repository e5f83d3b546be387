"""Numbers that stand for dates: 20080317, 2008.03, seconds since 1970, or a spreadsheet's day numbers."""

import numpy as np

from garchcli.data.dates.text import Dates
from garchcli.data.dates.timeline import (
    EPOCH_YEAR,
    NOT_A_TIME,
    QUARTERS,
    SECONDS_A_DAY,
    calendar_days,
    in_coarsest_unit,
)
from garchcli.notices import Notice, note, warning

SMALLEST_DATE = 160_000  # January 1600, as yyyymm
_LARGEST_INTEGER = 9e18  # that fits in 64 bits
_LARGEST_SECONDS = 2.5e11  # about 7,900 years

_DIGIT_PATTERNS = ("yyyymm", "yyyymmdd", "yyyymmddhhmm", "yyyymmddhhmmss")

_EPOCH_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_EARLIEST_EPOCH_SECONDS = -8.6e9  # 1697
_EARLIEST_CLEAR_EPOCH_SECONDS = 1e8  # 1973; smaller numbers could be anything
_LATEST_EPOCH_SECONDS = 4.2e9  # 2103
_MIN_SHARE_OF_WHOLE_DAYS = 0.9
_MIN_SUNDAYS = 3  # so many without a Friday or a Saturday are no accident

_SPREADSHEET_ORIGIN = np.datetime64("1899-12-30", "s")
_FIRST_SPREADSHEET_DAY = 25_569  # 1970; smaller numbers could as well be Stata's days
_LAST_SPREADSHEET_DAY = 73_051  # 2100

_SINGLE_PRECISION_ERROR = 2e-4  # of a number such as 2005.01


def numeric_dates(values: np.ndarray, is_time_column: bool) -> Dates | None:
    """Return the dates that numbers stand for, or None unless all of them fit one convention.

    Day numbers, 2008.03 and small epochs look like any other numbers. They count only if `is_time_column`
    says that there is other evidence, such as the column's name.
    """
    is_known = ~np.isnan(values)
    if not is_known.any():
        return None
    low = values[is_known].min()
    high = values[is_known].max()
    if not -_LARGEST_INTEGER < low <= high < _LARGEST_INTEGER:
        return None
    filled = np.where(is_known, values, low)
    dates = _from_digits(filled, low, high) or _from_epoch(filled, low, high, is_time_column)
    if is_time_column and not dates:
        dates = (
            _from_spreadsheet_days(filled, low, high)
            or _from_year_and_period(filled, low, high)
            or _from_year_and_quarter(filled, low, high)
        )
    if dates:
        dates.values[~is_known] = NOT_A_TIME
    return dates


def seconds_after(origin: np.datetime64, seconds: np.ndarray) -> np.ndarray:
    """Return the moments so many seconds after `origin`, in its unit. NaN and huge numbers give NaT."""
    tick = np.ones((), (origin - origin).dtype)
    ticks_a_second = np.timedelta64(1, "s") / tick
    is_valid = np.abs(seconds) <= _LARGEST_SECONDS
    ticks = np.rint(np.where(is_valid, seconds, 0) * ticks_a_second)
    return np.where(is_valid, origin + ticks.astype(tick.dtype), NOT_A_TIME)


def are_years(low: float, high: float) -> bool:
    """Return whether numbers from `low` to `high` could all be years."""
    return low >= 1600 and high < 2200


def _from_digits(values: np.ndarray, low: float, high: float) -> Dates | None:
    """Return the dates of whole numbers such as 200803 or 20080317, or None. They span `low` to `high`."""
    for pattern in _DIGIT_PATTERNS:
        year_place = 10 ** (len(pattern) - len("yyyy"))
        if are_years(low / year_place, high / year_place) and not (values % 1).any():
            return _with_digit_pattern(values, pattern)
    return None


def _with_digit_pattern(values: np.ndarray, pattern: str) -> Dates | None:
    """Return the dates of numbers whose digits follow a pattern such as yyyymm, or None if one is invalid."""
    digits = values.astype(np.int64) * 10 ** (len("yyyymmddhhmmss") - len(pattern))
    digits, second = np.divmod(digits, 100)
    digits, minute = np.divmod(digits, 100)
    digits, hour = np.divmod(digits, 100)
    digits, day = np.divmod(digits, 100)
    year, month = np.divmod(digits, 100)
    is_monthly = pattern == "yyyymm"
    days = calendar_days(year, month, np.ones_like(day) if is_monthly else day)
    if (
        np.isnat(days).any() or hour.max() > 23 or minute.max() > 59 or second.max() > 60
    ):  # 60 is a leap second
        return None
    if is_monthly:
        return Dates(days.astype("M8[M]"), pattern)
    moments = days + ((hour * 60 + minute) * 60 + second).astype("m8[s]")
    return Dates(in_coarsest_unit(moments), pattern)


def _from_epoch(values: np.ndarray, low: float, high: float, is_time_column: bool) -> Dates | None:
    """Return the dates of seconds, or finer units, since 1970, or None. The values span `low` to `high`."""
    for power, unit in enumerate(_EPOCH_UNITS):
        units_a_second = 1000**power
        earliest, latest = low / units_a_second, high / units_a_second
        if earliest < _EARLIEST_EPOCH_SECONDS or latest > _LATEST_EPOCH_SECONDS:
            continue
        is_clear = earliest >= _EARLIEST_CLEAR_EPOCH_SECONDS
        if is_clear or (is_time_column and _are_days_apart(values / units_a_second)):
            microseconds = np.rint(values * 1000.0 ** (2 - power)).astype(np.int64)
            moments = in_coarsest_unit(microseconds.view("M8[us]"))
            return Dates(moments, f"epoch {unit}", _warning_of_shifted_weeks(moments), utc_offset=0)
    return None


def _warning_of_shifted_weeks(moments: np.ndarray) -> Notice | None:
    """Return a warning if Unix times make weeks that run from Sunday to Thursday.

    Stata and SAS count from 1960. Counted from 1970, their times are 3,653 days late, which turns Monday into
    Sunday. That is no proof, since some markets have such weeks, and midnight in Asia is the day before
    in UTC.
    """
    days = moments.astype("M8[D]")
    if np.is_busday(days, weekmask="Fri Sat").any() or not np.is_busday(days, weekmask="Thu").any():
        return None
    if len(np.unique(days[np.is_busday(days, weekmask="Sun")])) < _MIN_SUNDAYS:
        return None
    text = (
        "read as Unix times in UTC, the dates run from Sunday to Thursday, so they may be ten years late "
        "(Stata and SAS count from 1960) or one day early (midnight in an eastern time zone)"
    )
    return warning("weekdays_shifted", text, "If they are wrong, save the dates as text, such as 2020-01-31.")


def _from_spreadsheet_days(values: np.ndarray, low: float, high: float) -> Dates | None:
    """Return the dates of a spreadsheet's day numbers, or None if `low` or `high` is out of their range."""
    if low < _FIRST_SPREADSHEET_DAY or high > _LAST_SPREADSHEET_DAY:
        return None
    moments = seconds_after(_SPREADSHEET_ORIGIN, values * SECONDS_A_DAY)
    text = "the dates were read as a spreadsheet's day numbers (45292 is 2024-01-01)"
    return Dates(in_coarsest_unit(moments), "spreadsheet day numbers", note("spreadsheet_dates", text))


def _from_year_and_period(values: np.ndarray, low: float, high: float) -> Dates | None:
    """Return the months 2005.01 to 2005.12 or the quarters 2005.1 to 2005.4, or None for other numbers.

    Among months, 2005.1 is October. The values span `low` to `high`.
    """
    if not are_years(low, high):
        return None
    hundredths = np.rint(values * 100).astype(np.int64)
    if np.abs(values - hundredths / 100).max() > _SINGLE_PRECISION_ERROR:
        return None
    year, decimals = np.divmod(hundredths, 100)
    january = (year - EPOCH_YEAR).astype("M8[Y]").astype("M8[M]")
    if decimals.min() >= 1 and decimals.max() <= 12:
        return Dates(january + (decimals - 1), "yyyy.mm")
    quarter, second_decimal = np.divmod(decimals, 10)
    if quarter.min() >= 1 and quarter.max() <= 4 and not second_decimal.any():
        return Dates((january + 3 * (quarter - 1)).astype(QUARTERS), "yyyy.q")
    return None


def _from_year_and_quarter(values: np.ndarray, low: float, high: float) -> Dates | None:
    """Return the quarters 20051 to 20054, or None for other numbers. The values span `low` to `high`."""
    if not are_years(low / 10, high / 10) or (values % 1).any():
        return None
    year, quarter = np.divmod(values.astype(np.int64), 10)
    may_count_days = year.min() == year.max()
    if quarter.min() < 1 or quarter.max() > 4 or may_count_days:
        return None
    return Dates((4 * (year - EPOCH_YEAR) + quarter - 1).view(QUARTERS), "yyyyq")


def _are_days_apart(seconds: np.ndarray) -> bool:
    """Return whether nearly all the steps are whole days, give or take the hour of summer time."""
    steps = np.diff(np.sort(seconds))
    hours = steps[steps > 0] / 3600
    if not len(hours):
        return False
    is_whole_days = (hours >= 23) & ((hours + 1) % 24 <= 2)
    return bool(np.mean(is_whole_days) > _MIN_SHARE_OF_WHOLE_DAYS)
