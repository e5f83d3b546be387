"""Dates that are written as six or eight digits, such as 210104 or 04012021.

Counts of days, such as Stata's 20457, look the same. So a reading must agree with the order of the numbers.
"""

import math

import numpy as np

from garchcli.data.dates.numeric import are_years
from garchcli.data.dates.text import (
    ORDERS,
    AmbiguousDatesError,
    Dates,
    UnreadableDateError,
    count_reversals,
    read_dates,
)
from garchcli.data.dates.timeline import lower_median

_STEADY_SHARE = 0.1  # numbers run steadily one way if at most this share of their steps go against it
_SMALLEST_OF_SIX_DIGITS = 100_000


def unseparated_dates(numbers: np.ndarray, width: int, date_format: str | None) -> Dates | None:
    """Return the dates that numbers of `width` digits stand for, or None if they are no dates.

    Dashes are put in, so that the order of day, month and year is decided as for any written dates.
    """
    first_field_width = 4 if width == 8 and date_format == "ymd" else 2
    cells = np.array([_with_dashes(number, width, first_field_width) for number in numbers.tolist()])
    try:
        dates = read_dates([cells], date_format)
    except UnreadableDateError:
        return None
    except AmbiguousDatesError as error:
        if any(_agree(read_dates([cells], order), numbers, width) for order in error.orders):
            raise
        return None
    return dates if date_format is not None or _agree(dates, numbers, width) else None


def _agree(dates: Dates, numbers: np.ndarray, width: int) -> bool:
    """Return whether a reading of numbers as dates agrees with what the numbers themselves show."""
    known = numbers[~np.isnan(numbers)]
    reversals = count_reversals(known)
    if reversals <= _STEADY_SHARE * len(known) and count_reversals(dates.values) > reversals:
        return False
    if dates.description == ORDERS["ymd"]:
        return True
    if width == 6 and are_years(known.min() / 100, known.max() / 100):
        return False  # 200552 is more likely a year and its week than 20 May 1952
    steps = np.abs(np.diff(known))
    if not len(steps) or lower_median(steps) != 1:
        return True
    is_day_count = known.max() < _SMALLEST_OF_SIX_DIGITS  # 20457 and 20458 are hardly 2 April of two years
    is_year_and_day = are_years(known.min() / 1000, known.max() / 1000)  # as 2016004 is 4 January
    return not (is_day_count or is_year_and_day)


def _with_dashes(value: float, width: int, first_field_width: int) -> bytes:
    """Return a number, padded to `width` digits, as three fields: 40121 becomes 04-01-21. NaN is empty."""
    if math.isnan(value):
        return b""
    digits = b"%0*d" % (width, value)
    middle, last = first_field_width, first_field_width + 2
    return b"-".join((digits[:middle], digits[middle:last], digits[last:]))
