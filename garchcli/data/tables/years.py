"""A column of years that repeat, in a table without finer dates.

Its rows may be one series, such as daily returns with their year, or several series that must not be mixed.
"""

from collections.abc import Sequence

import numpy as np

from garchcli.data.cells.names import columns_about_time
from garchcli.data.cells.numbers import NumberReader
from garchcli.data.cells.raw_table import RawTable
from garchcli.data.dates.time_column import TimeColumn
from garchcli.data.tables.groups import columns_of_labels, rows_by_label
from garchcli.notices import Notice, warning
from garchcli.wording import shorten

_MAX_CODES_A_YEAR = 24  # 12 months, with the means of the quarters, halves and year, fit in this


def repeat_within_series(
    raw: RawTable, names: list[str], numbers: NumberReader, years: TimeColumn, group_columns: Sequence[int]
) -> bool:
    """Return whether years repeat in a table that, or each of whose groups, seems to be one series in order.

    So the years must never go back, and no labels may split the rows into series. A column of months or
    quarters in words is evidence against it too, since its unknown codes may stand for totals or means.
    """
    all_rows = np.flatnonzero(~np.isnan(years.values))
    groups = list(rows_by_label(raw, group_columns, all_rows).values()) if group_columns else [all_rows]
    steps = np.concatenate([np.diff(years.values[rows]) for rows in groups])
    repeat_count = int(np.count_nonzero(steps == 0))
    if (steps < 0).any() or repeat_count < len(steps) / 2:  # a few repeats are faults of annual data
        return False
    year_count = len(all_rows) - repeat_count
    has_periods_in_words = not all(map(numbers.is_numeric, columns_about_time(names) - set(group_columns)))
    if has_periods_in_words and len(all_rows) <= _MAX_CODES_A_YEAR * year_count:
        return False
    return repeat_count > 0 and not any(
        columns_of_labels(raw, names, years, rows, excluded=group_columns) for rows in groups
    )


def warning_of_repeated_years(name: str) -> Notice:
    text = (
        f"the years in column {shorten(name)} repeat and no other dates were found, "
        "so the rows were taken as one series, in their order in the file"
    )
    remedy = "If that is right, confirm it with `--time _n`. Otherwise, name the dates with `--time COL`."
    return warning("dates_not_understood", text, remedy)
