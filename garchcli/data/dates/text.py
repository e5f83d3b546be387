"""Reading a column of text as dates, with array arithmetic on the digits of all the cells of one shape."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from garchcli.data.cells.kinds import MISSING
from garchcli.data.cells.raw_table import byte_matrix, concatenated, text_of
from garchcli.data.dates.shapes import DIGITS_TO_NINES, Shape, analyse_shape, is_year
from garchcli.data.dates.timeline import (
    EPOCH_YEAR,
    QUARTERS,
    calendar_days,
    in_coarsest_unit,
    lower_median,
    with_century,
)
from garchcli.notices import Notice, note

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DAY, MONTH, QUARTER, HALF_YEAR, YEAR = 0, 1, 3, 6, 12  # the whole months in the period that a date names
_UTC_NAMES = b"Z", b"UTC", b"GMT"
_MONTHS_IN = {"quarter": QUARTER, "half": HALF_YEAR}
_MINGUO_YEAR_ZERO = 1911
_MICROSECOND_DIGITS = 6
_INVALID_MONTH = 0  # it makes the whole date invalid
# An order of day, month and year is ruled out if it is worse than the best by more than these factors.
_REVERSALS_MARGIN = 2
_LONGEST_STEP_MARGIN = 5


class Dates(NamedTuple):
    """A column of times, and how it was read."""

    values: np.ndarray  # datetime64, with NaT where the cell is empty
    description: str  # of the format, for the user
    notice: Notice | None = None
    utc_offset: int | None = None  # in minutes, if the input states the same one for all the rows
    period_lengths: np.ndarray | None = None  # of each row, in months, if they differ, as 2008 and 2008q1 do


class UnreadableDateError(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


class AmbiguousDatesError(ValueError):
    """Several orders of day, month and year fit the whole column."""

    def __init__(self, orders: Iterable[str]) -> None:
        self.orders = list(orders)


class _Fields(NamedTuple):
    """The numbers in a column of dates. Each array has a row for each cell."""

    calendar: np.ndarray  # year, month and day or, where the order is unknown, the three as written
    microseconds: np.ndarray  # since midnight
    utc_offset: np.ndarray  # in minutes
    is_present: np.ndarray
    is_order_unknown: np.ndarray
    period_length: np.ndarray  # in months


def read_dates(chunks: Iterable[np.ndarray], date_format: str | None = None) -> Dates:
    """Return the dates in the chunks of a column of text.

    `date_format` is a pattern for strptime, or one of `ORDERS`. Without it, the whole column decides.
    """
    if date_format is not None and date_format.lower() not in ORDERS:
        return _read_with_strptime(chunks, date_format)
    fields, shapes = _read_fields(chunks)
    if any(shape.has_minguo_year for shape in shapes.values()):
        calendar = _minguo_days(fields)
    elif fields.is_order_unknown.any():
        calendar = _days_in_best_order(fields, shapes, date_format)
    else:
        calendar = Dates(_days_in_order(fields, "ymd"), _describe_format(shapes))
    days = calendar.values
    description = calendar.description
    is_invalid = np.isnat(days) & fields.is_present
    if is_invalid.any():
        raise UnreadableDateError(int(is_invalid.argmax()))

    first_length, *other_lengths = set(map(_period_length, shapes.values())) or [MONTH]
    if other_lengths:
        return Dates(days, description, calendar.notice, period_lengths=fields.period_length)
    if first_length != DAY:
        return Dates(as_periods(days, first_length), description)
    moments = days + fields.microseconds.view("m8[us]") if fields.microseconds.any() else days
    has_zone = any(shape.zone_sign or text.rstrip().endswith(_UTC_NAMES) for text, shape in shapes.items())
    dates = _in_one_time_zone(moments, fields.utc_offset if has_zone else None, description)
    return dates._replace(notice=calendar.notice)


def as_periods(days: np.ndarray, length: int) -> np.ndarray:
    """Return the first days of periods of so many months in the unit that names those periods."""
    if length == DAY:
        return days
    months = days.astype("M8[M]")
    if length == QUARTER:
        return months.astype(QUARTERS)
    return months.astype("M8[Y]") if length == YEAR else months


def _period_length(shape: Shape) -> int:
    """Return the whole months in the period that a date of this shape names."""
    if not shape.fields.keys().isdisjoint(("day", "week", "first")):
        return DAY
    if shape.named_month or "month" in shape.fields:
        return MONTH
    return next((length for period, length in _MONTHS_IN.items() if period in shape.fields), YEAR)


def _minguo_days(fields: _Fields) -> Dates:
    """Return dates such as 109/01/02 and 99/12/31, whose years count from 1912."""
    year, month, day = fields.calendar.T
    year = np.where(fields.is_order_unknown, year + _MINGUO_YEAR_ZERO, year)
    days = calendar_days(year, month, day)
    text = "the years were read as those of the Republic of China (109 is 2020)"
    return Dates(days, "Minguo year first", note("minguo_years", text))


def _in_one_time_zone(local: np.ndarray, utc_offsets: np.ndarray | None, description: str) -> Dates:
    """Return local times as dates, converted to UTC if they are intraday and their offsets differ.

    Daily data always keeps its local calendar days. `utc_offsets` are in minutes, or None if none is stated.
    """
    if utc_offsets is None or np.isnat(local).all():
        return Dates(in_coarsest_unit(local), description)
    is_known = ~np.isnat(local)
    known_offsets = utc_offsets[is_known]
    if known_offsets.min() == known_offsets.max():
        return Dates(in_coarsest_unit(local), description, utc_offset=int(known_offsets[0]))
    universal = local - utc_offsets.astype("m8[m]")
    days = local[is_known].astype("M8[D]")
    has_several_a_day = _count_distinct(universal[is_known]) > _count_distinct(days)
    if has_several_a_day and (local[is_known] != days).any():
        return Dates(in_coarsest_unit(universal), f"{description}, converted to UTC", utc_offset=0)
    return Dates(in_coarsest_unit(local), description)


def _count_distinct(moments: np.ndarray) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(moments.view(np.int64)))))


def _read_fields(chunks: Iterable[np.ndarray]) -> tuple[_Fields, dict[bytes, Shape]]:
    """Return the numbers in all the cells of a column of dates, and the shapes that occur, by their text."""
    shapes: dict[bytes, Shape] = {}
    parts: list[_Fields] = []
    first_row = 0
    for chunk in chunks:
        chunk_fields, chunk_shapes = _read_chunk(chunk, first_row)
        parts.append(chunk_fields)
        shapes |= chunk_shapes
        first_row += len(chunk)
    whole_arrays = [concatenated(list(arrays)) for arrays in zip(*parts, strict=True)]
    return _Fields(*whole_arrays), shapes


def _read_chunk(chunk: np.ndarray, first_row: int) -> tuple[_Fields, dict[bytes, Shape]]:
    """Return the numbers in a chunk of dates, and its shapes. All the cells of a shape are read at once."""
    size = len(chunk)
    fields = _Fields(
        calendar=np.zeros((size, 3), np.int16),
        microseconds=np.zeros(size, np.int64),
        utc_offset=np.zeros(size, np.int16),
        is_present=np.zeros(size, bool),
        is_order_unknown=np.zeros(size, bool),
        period_length=np.zeros(size, np.int8),
    )
    shapes = {}
    characters = byte_matrix(chunk)
    remaining_rows = np.arange(size)
    remaining_shapes = np.frombuffer(chunk.tobytes().translate(DIGITS_TO_NINES), chunk.dtype)
    while len(remaining_rows):
        text = bytes(remaining_shapes[0])
        has_this_shape = remaining_shapes == text
        rows = remaining_rows[has_this_shape]
        remaining_rows, remaining_shapes = remaining_rows[~has_this_shape], remaining_shapes[~has_this_shape]
        if text_of(text).lower() in MISSING:
            continue
        shape = analyse_shape(text) or _shape_of_years(chunk[rows])
        if shape is None:
            raise UnreadableDateError(first_row + int(rows[0]))
        shapes[text] = shape
        selection = slice(None) if len(rows) == size else rows  # a slice avoids copying
        _store_fields(fields, selection, _CellsOfShape(characters[selection], shape))
    return fields, shapes


def _shape_of_years(cells: np.ndarray) -> Shape | None:
    """Return the shape of cells that are all years, or None for any other cells of one shape."""
    if not all(is_year(text_of(cell)) for cell in set(cells.tolist())):
        return None
    start = len(cells[0]) - len(cells[0].lstrip())
    return Shape({"year": (start, start + len("yyyy"))})


class _CellsOfShape:
    """Cells of dates that all have the same shape, as a matrix of character codes."""

    def __init__(self, characters: np.ndarray, shape: Shape) -> None:
        self._characters = characters
        self.shape = shape

    def number(self, field: str, default: int = 0, max_digits: int = 4) -> np.ndarray:
        """Return the value of a field in each cell, or `default` if the shape has no such field."""
        if field not in self.shape.fields:
            return np.array(default)
        start, stop = self.shape.fields[field]
        value = np.zeros(len(self._characters), np.int64)
        for position in range(start, min(stop, start + max_digits)):
            value = value * 10 + (self._characters[:, position] - ord("0"))
        return value

    def calendar(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return year, month and day or, if the shape does not tell their order, the three as written.

        A longer period, such as a quarter, gives its first day.
        """
        if "first" in self.shape.fields:
            return self.number("first"), self.number("middle"), self.number("last")
        year = self.number("year")
        if "week" in self.shape.fields:
            return _first_day_of_week(year, self.number("week"))
        month = self.number("month", default=self.shape.named_month or 1)
        for period, length in _MONTHS_IN.items():
            if period in self.shape.fields:
                month = (self.number(period) - 1) * length + 1
        return year, month, self.number("day", default=1)

    def time_of_day(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the microseconds since midnight, and whether each time is valid."""
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        is_valid = (hour <= 24) & (minute <= 59) & (second <= 60)  # 24:00 and leap seconds occur
        if self.shape.am_or_pm:
            hour = hour % 12 + (12 if self.shape.am_or_pm == b"p" else 0)
        start, stop = self.shape.fields.get("fraction", (0, 0))
        missing_digits = max(0, _MICROSECOND_DIGITS - (stop - start))
        fraction = self.number("fraction", max_digits=_MICROSECOND_DIGITS) * 10**missing_digits
        return ((hour * 60 + minute) * 60 + second) * 1_000_000 + fraction, is_valid

    def utc_offset(self) -> np.ndarray:
        """Return the minutes east of Greenwich."""
        return self.shape.zone_sign * (self.number("zone_hour") * 60 + self.number("zone_minute"))


def _store_fields(fields: _Fields, rows: np.ndarray | slice, cells: _CellsOfShape) -> None:
    """Write the numbers in `cells` into these rows of `fields`."""
    first, middle, last = cells.calendar()
    if "hour" in cells.shape.fields:
        microseconds, is_valid = cells.time_of_day()
        middle = np.where(is_valid, middle, _INVALID_MONTH)
        fields.microseconds[rows] = microseconds
        fields.utc_offset[rows] = cells.utc_offset()
    for position, numbers in enumerate((first, middle, last)):
        fields.calendar[rows, position] = numbers
    fields.is_present[rows] = True
    fields.period_length[rows] = _period_length(cells.shape)
    fields.is_order_unknown[rows] = "first" in cells.shape.fields


def _first_day_of_week(year: np.ndarray, week: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the year, month and day on which each week begins. As in Stata, week 1 begins on 1 January."""
    days = (year - EPOCH_YEAR).astype("M8[Y]").astype("M8[D]") + (week - 1) * 7
    months = days.astype("M8[M]")
    month = np.where((week >= 1) & (week <= 53), months.astype(int) % 12 + 1, _INVALID_MONTH)
    return year, month, (days - months).astype(int) + 1


def _days_in_order(fields: _Fields, order: str) -> np.ndarray:
    """Return the dates, or NaT, if the cells whose order is unknown are written in an order such as "dmy"."""

    def numbers_of(letter: str) -> np.ndarray:
        as_written = fields.calendar[:, order.index(letter)]
        return np.where(fields.is_order_unknown, as_written, fields.calendar[:, "ymd".index(letter)])

    year, month, day = map(numbers_of, "ymd")
    has_two_digits = fields.is_present & (year < 100)
    if has_two_digits.any():
        year[has_two_digits] = with_century(year[has_two_digits])
    return calendar_days(year, month, day)


def _days_in_best_order(fields: _Fields, shapes: dict[bytes, Shape], given_order: str | None) -> Dates:
    """Return dates such as 01/02/03 in the given order of day, month and year, or else in the best one.

    The best order gives the fewest invalid dates and, after that, the most regular ones.
    """
    orders = [given_order.lower()] if given_order else list(ORDERS)
    readings = {order: _days_in_order(fields, order) for order in orders}
    readings = _best_readings(readings, _count_invalid, margin=1)
    if "dmy" in readings and all(b"9.9" in shape[:4] for shape in shapes):
        readings.pop("mdy", None)  # nobody writes the month first with points
    order, days = next(iter(readings.items()))
    all_agree = all(np.array_equal(days, other, equal_nan=True) for other in readings.values())
    if all_agree or (np.isnat(days) & fields.is_present).any():  # the caller reports an invalid date
        return Dates(days, ORDERS[order])

    # A wrong order jumps back and forth, or at least leaps over months and years.
    readings = _best_readings(readings, count_reversals, _REVERSALS_MARGIN)
    readings = _best_readings(readings, _relative_longest_step, _LONGEST_STEP_MARGIN)
    if len(readings) > 1:
        raise AmbiguousDatesError(readings)
    order, days = readings.popitem()
    text = f"the dates were read with the {ORDERS[order]}, because only that order gives regular dates"
    remedy = "If that is wrong, give the order with `--date-format FORMAT`, which takes dmy, mdy or ymd."
    return Dates(days, ORDERS[order], note("date_order_guessed", text, remedy))


def _best_readings(
    readings: dict[str, np.ndarray], penalty: Callable[[np.ndarray], float], margin: float
) -> dict[str, np.ndarray]:
    """Return the readings of the dates whose penalty is at most `margin` times the lowest."""
    penalties = {order: penalty(days) for order, days in readings.items()}
    limit = margin * min(penalties.values())
    return {order: days for order, days in readings.items() if penalties[order] <= limit}


def _count_invalid(days: np.ndarray) -> int:
    return int(np.count_nonzero(np.isnat(days)))


def count_reversals(times: np.ndarray) -> int:
    """Return how many steps between dates or numbers go against the general direction."""
    known = times[~np.isnan(times)]
    return int(min((known[1:] > known[:-1]).sum(), (known[1:] < known[:-1]).sum()))


def _relative_longest_step(days: np.ndarray) -> float:
    """Return the longest step between the sorted dates, divided by the typical one."""
    steps = np.diff(np.sort(days[~np.isnat(days)].view(np.int64)))
    steps = steps[steps > 0]
    return float(steps.max() / lower_median(steps)) if len(steps) else 1.0


def _describe_format(shapes: dict[bytes, Shape]) -> str:
    """Return the first shape with a letter for each digit, such as `yyyy-mm-dd`."""
    if not shapes:
        return "empty"
    letters = {"year": b"y", "month": b"m", "day": b"d", "hour": b"h", "minute": b"m", "second": b"s"}
    text, shape = next(iter(shapes.items()))
    pattern = bytearray(text.replace(b"9", b"n"))
    for name, (start, stop) in shape.fields.items():
        pattern[start:stop] = letters.get(name, b"n") * (stop - start)
    return text_of(bytes(pattern))


def _read_with_strptime(chunks: Iterable[np.ndarray], pattern: str) -> Dates:
    moments = list(_parse_cells(chunks, pattern))
    local = np.array([moment.replace(tzinfo=None) if moment else None for moment in moments], "M8[us]")
    if "%z" not in pattern:
        return _in_one_time_zone(local, None, pattern)
    offsets = [moment.utcoffset() if moment else None for moment in moments]
    minutes = np.array([offset or timedelta() for offset in offsets], "m8[m]").view(np.int64)
    return _in_one_time_zone(local, minutes, pattern)


def _parse_cells(chunks: Iterable[np.ndarray], pattern: str) -> Iterator[datetime | None]:
    """Yield each cell as strptime reads it with this pattern, or None if the cell is missing."""
    cells = (text_of(cell) for chunk in chunks for cell in chunk.tolist())
    for row, cell in enumerate(cells):
        try:
            moment = None if cell.lower() in MISSING else datetime.strptime(cell, pattern)
        except Exception:  # a pattern that repeats a field fails as a regular expression
            raise UnreadableDateError(row) from None
        yield moment
