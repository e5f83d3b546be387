"""Putting a table's rows into time order. Rows are raw rows, and notices are added to the given list."""

from typing import NamedTuple

import numpy as np

from garchcli.data.cells.raw_table import RawTable
from garchcli.errors import DataError
from garchcli.notices import Notice, note, warning
from garchcli.wording import count


class TimeOrder(NamedTuple):
    rows: np.ndarray
    input_order: str  # in words


def dated_rows(raw: RawTable, raw_times: np.ndarray, notices: list[Notice]) -> np.ndarray:
    """Return the rows that have a time, with a warning of any others."""
    is_undated = np.isnan(raw_times)
    if is_undated.all():
        raise DataError(f"the time column of {raw.title} is empty", "Name another column with `--time COL`.")
    if is_undated.any():
        first = raw.row_name(int(is_undated.argmax()))
        undated_rows = count(int(is_undated.sum()), "row")
        text = f"the data has {undated_rows} without a date, starting at {first}; such rows were left out"
        notices.append(warning("rows_without_date", text))
    return np.flatnonzero(~is_undated)


def time_order(
    raw: RawTable, raw_times: np.ndarray, rows: np.ndarray, notices: list[Notice], *, is_stacked: bool
) -> TimeOrder:
    """Return the rows sorted by time, with a notice if they run newest first or are out of order.

    Series that are stacked one below the other step back in time at each new series, which is no fault.
    """
    times = raw_times[rows]
    steps_back = times[1:] < times[:-1]
    backward_count = int(steps_back.sum())
    if not backward_count:
        return TimeOrder(rows, "oldest first")
    forward_count = int((times[1:] > times[:-1]).sum())
    sorted_rows = rows[np.argsort(times, kind="stable")]
    if forward_count == 0 or (is_stacked and backward_count > forward_count):
        notices.append(note("newest_first", "the newest rows come first, so they were put into time order"))
        return TimeOrder(sorted_rows, "newest first")
    if is_stacked:
        return TimeOrder(sorted_rows, "oldest first")
    is_out_of_order = steps_back if backward_count <= forward_count else ~steps_back
    where = raw.row_name(int(rows[is_out_of_order.argmax() + 1]))
    text = f"the dates are out of order, starting at {where}, so the rows were sorted by date"
    notices.append(warning("dates_out_of_order", text))
    return TimeOrder(sorted_rows, "unordered")
