"""Numbers that stand for dates: 20080317, epoch seconds, a spreadsheet's days."""

import numpy as np

from garchcli.data.dates import Dates, calendar_days
from garchcli.data.timeline import NOT_A_TIME, coarsened

_EPOCH_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_EPOCH_SECONDS = (1e8, 4.2e9)  # 1973 to 2103
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100; smaller numbers could as well be Stata's days
SMALLEST_DATE = 160_000  # January 1600, as yyyymm
_SERIAL_ORIGIN = np.datetime64("1899-12-30", "s")


def numeric_dates(values: np.ndarray, serial: bool) -> Dates | None:
    """The dates that numbers stand for, if all of them fit one convention.

    Day numbers look like any other numbers, so they are considered only with `serial`.
    """
    known = ~np.isnan(values)
    if not known.any():
        return None
    low, high = values[known].min(), values[known].max()
    if not 0 < low <= high < 9e18:
        return None
    filled = np.where(known, values, low)
    dates = _from_digits(filled, low, high) or _from_count(filled, low, high, serial)
    if dates:
        dates.values[~known] = NOT_A_TIME
    return dates


def _from_digits(values: np.ndarray, low: float, high: float) -> Dates | None:
    for pattern in ("yyyymm", "yyyymmdd", "yyyymmddhhmm", "yyyymmddhhmmss"):
        year = 10 ** (len(pattern) - 4)
        if 1600 * year <= low and high < 2200 * year and not (values % 1).any():
            digits = values.astype(np.int64) * 10 ** (14 - len(pattern))
            month, day, hour, minute, second = (digits // 100**place % 100 for place in range(4, -1, -1))
            days = calendar_days(digits // 10**10, month, day + (pattern == "yyyymm"))
            if np.isnat(days).any() or hour.max() > 23 or minute.max() > 59:
                return None
            moments = days + ((hour * 60 + minute) * 60 + second).astype("m8[s]")
            return Dates(days.astype("M8[M]") if pattern == "yyyymm" else coarsened(moments), pattern)
    return None


def _from_count(values: np.ndarray, low: float, high: float, serial: bool) -> Dates | None:
    for power, unit in enumerate(_EPOCH_UNITS):
        if _EPOCH_SECONDS[0] <= low / 1000**power and high / 1000**power <= _EPOCH_SECONDS[1]:
            microseconds = np.rint(values * 1000.0 ** (2 - power)).astype(np.int64)
            return Dates(coarsened(microseconds.view("M8[us]")), f"epoch {unit}")
    if serial and _SERIAL_DAYS[0] <= low and high <= _SERIAL_DAYS[1]:
        moments = _SERIAL_ORIGIN + np.rint(values * 86_400).astype("m8[s]")
        note = "the dates were read as a spreadsheet's day numbers (45292 is 2024-01-01)"
        return Dates(coarsened(moments), "spreadsheet day numbers", note)
    return None
