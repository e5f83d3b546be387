"""What an expression in a condition can be (numbers, dates or text), and how two of them are compared.

As in Stata, a missing number is larger than any other, and equal to itself.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from garchcli.data.cells.names import as_label
from garchcli.data.conditions.counts import UNITS, DateCounts
from garchcli.data.dates.period import could_be_a_date, read_date
from garchcli.errors import GarchError, UsageError
from garchcli.wording import quote

_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
WRITE_A_DATE = "Write a date like 2020-03-17, td(17mar2020) or tm(2020m3)."


class Texts(NamedTuple):
    values: np.ndarray
    not_a_number: GarchError  # the error to raise where a number is needed


# Each array has a value for every row, or a single value for all of them.
Value: TypeAlias = np.ndarray | DateCounts | Texts


def as_numbers(value: Value) -> np.ndarray:
    if isinstance(value, Texts):
        raise value.not_a_number
    return value.counts if isinstance(value, DateCounts) else value


def is_true(value: Value) -> np.ndarray:
    """Return where a value is not zero. As in Stata, a missing value is therefore true."""
    return as_numbers(value) != 0


def is_missing(value: Value) -> np.ndarray:
    return value.values == "" if isinstance(value, Texts) else np.isnan(as_numbers(value))


def written_date(text: str) -> DateCounts:
    """Return a date that a user typed, in the unit that it states: 2020m3 is a month."""
    date = read_date(text.strip())
    if date is None or np.isnat(date).any():
        raise UsageError(f"the date {quote(text)} in the condition is not clear", WRITE_A_DATE)
    return DateCounts.of(date)


def compare(symbol: str, left: Value, right: Value) -> np.ndarray:
    """Return where `left symbol right` holds. Dates are compared in the coarser of their two units."""
    if isinstance(left, Texts) and isinstance(right, Texts):
        return _COMPARISONS[symbol](_as_labels(left.values), _as_labels(right.values))
    if isinstance(left, DateCounts):
        right = _as_dates_beside(right, left)
    elif isinstance(right, DateCounts):
        left = _as_dates_beside(left, right)
    if isinstance(left, DateCounts) and isinstance(right, DateCounts):
        unit = max(left.unit, right.unit, key=UNITS.index)
        left = left.in_unit(unit)
        right = right.in_unit(unit)
    return _COMPARISONS[symbol](_with_missing_last(left), _with_missing_last(right))


def _with_missing_last(value: Value) -> np.ndarray:
    numbers = as_numbers(value)
    return np.where(np.isnan(numbers), np.inf, numbers)


def _as_dates_beside(value: Value, dates: DateCounts) -> DateCounts:
    """Return a value that is compared with `dates` as dates too. Numbers count periods, as in Stata."""
    if isinstance(value, DateCounts):
        return value
    if isinstance(value, Texts) and value.values.size == 1:
        return written_date(value.values.item())
    numbers = as_numbers(value)
    if np.isnan(numbers).all() or np.isnan(dates.counts).all():
        return DateCounts(numbers, dates.unit)
    if numbers.size == 1 and dates.counts.size > 1:
        return _number_as_date(numbers.item(), dates)
    if not _are_near(numbers, dates.counts):
        raise UsageError(
            "the condition compares a date with numbers that are not Stata's count of such dates",
            "Name the column of dates with `--time COL`, and describe it with `--date-format FORMAT`.",
        )
    return DateCounts(numbers, dates.unit)


def _number_as_date(number: float, dates: DateCounts) -> DateCounts:
    """Return the date that a number means beside a column of dates: one such as 2008, or else a count."""
    digits = f"{number:.0f}"
    looks_like_date = dates.unit != "y" and number.is_integer() and could_be_a_date(digits)
    is_among_counts = np.nanmin(dates.counts) <= number <= np.nanmax(dates.counts)
    if looks_like_date and not is_among_counts:
        return written_date(digits)
    counts = np.array([number])
    if looks_like_date or not _are_near(dates.counts, counts):
        raise UsageError(
            f"the condition compares dates with {number:g}, which is no clear date", WRITE_A_DATE
        )
    return DateCounts(counts, dates.unit)


def _are_near(column: np.ndarray, others: np.ndarray) -> bool:
    """Return whether any of the others is no further from a column's range than that range is wide."""
    low = np.nanmin(column)
    high = np.nanmax(column)
    width = high - low
    return bool(((low - width <= others) & (others <= high + width)).any())


def _as_labels(texts: np.ndarray) -> np.ndarray:
    """Return texts as the labels of --by are written, so that a no-break space equals a space."""
    distinct, positions = np.unique(texts, return_inverse=True)
    return np.array([as_label(text) for text in distinct.tolist()])[positions]
