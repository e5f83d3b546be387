"""Tables whose dates run across the page, with a line for each series, as the World Bank's do."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from garchcli.data.cells.kinds import Kind, kind_of
from garchcli.data.cells.raw_table import RawTable
from garchcli.data.dates.numeric import numeric_dates
from garchcli.data.dates.shapes import STATUS_MARK
from garchcli.data.limits import MAX_CELL_BYTES, MIN_DATES_ACROSS
from garchcli.data.readers.text.dialect import UNIT_SEPARATOR, Row, split_cells, trimmed
from garchcli.errors import DataError
from garchcli.notices import note
from garchcli.wording import count, quote, shorten

_JUDGED_ROWS = 12
_JUDGED_CELLS = 200  # at the end of each row
_MIN_SHARE_OF_DISTINCT_DATES = 0.9
_MIN_SHARE_OF_SUCCESSIVE_YEARS = 0.8
_MAX_PAIRED_LABELS = 8


def count_label_columns(rows: list[Row]) -> int | None:
    """Return how many cells of labels come before the dates on the first row.

    Return None unless that row ends with dates, and the rows below it are series.
    """
    cells = [_bare_date(cell) for cell in trimmed(rows[0])]
    label_count = len(cells)
    while label_count and _may_be_date(cells[label_count - 1]):
        label_count -= 1
    dates = cells[label_count:]
    min_distinct = max(MIN_DATES_ACROSS, len(dates) * _MIN_SHARE_OF_DISTINCT_DATES)
    if len(set(dates)) < min_distinct or not _are_dates(dates):
        return None
    below = [row for row in rows[1 : _JUDGED_ROWS + 1] if any(row)]
    kinds_below = {kind_of(cell) for row in below for cell in row[label_count:][-_JUDGED_CELLS:]}
    if not below or Kind.DATE in kinds_below:
        return None
    if label_count and _begin_with_dates(below):
        return None  # the dates above are names, such as the months in which contracts expire
    return label_count


class AcrossTable(RawTable):
    """A table with its dates across the page, turned so that each of its lines is a column.

    `blocks` begin with the line of dates, whose number in the file is `first_line`. Each line begins with
    `label_count` cells of labels.
    """

    def __init__(self, title: str, blocks: Iterable[bytes], label_count: int, first_line: int) -> None:
        lines = (line for block in blocks for line in block.splitlines())
        dates = [_bare_date(cell) for cell in trimmed(split_cells(next(lines)))[label_count:]]
        self._label_count = label_count
        self._lines = [UNIT_SEPARATOR.join([""] * label_count + dates).encode()]
        series_labels = []
        ignored_lines = []
        for number, line in enumerate(lines, first_line + 1):
            cells = split_cells(line)
            if len(trimmed(cells)) > label_count + len(dates):
                raise DataError(
                    f"{title}, line {number} has more values than there are dates", "Correct that line."
                )
            if _is_series(cells, label_count):
                self._lines.append(line)
                series_labels.append(cells[:label_count])
            elif any(cells):
                ignored_lines.append(" ".join(cells))
        super().__init__(title, ["date", *_series_names(series_labels)], len(dates))
        self.aliases = {column: _aliases(labels) for column, labels in enumerate(series_labels, 1)}
        self.time_column = 0
        self.layout = {"header line": f"{first_line}, with the dates across the page"}
        self.notices.append(
            note("dates_across", "the dates run across the page, so each line was read as a series")
        )
        if ignored_lines:
            text = (
                f"the table has {count(len(ignored_lines), 'line')} without values, starting with "
                f"{quote(ignored_lines[0])}; such lines were ignored"
            )
            self.notices.append(note("lines_without_values", text))

    def chunks(self, column: int) -> Iterator[np.ndarray]:
        cells = self._lines[column].split(UNIT_SEPARATOR.encode())[self._label_count :]
        padded = (cells + [b""] * self.row_count)[: self.row_count]
        # A cell that is too long must not pass for a number.
        yield np.array([cell if len(cell) <= MAX_CELL_BYTES else b"~" for cell in padded], "S")

    def row_name(self, row: int) -> str:
        return f"cell {self._label_count + row + 1}"

    def cell_name(self, row: int, column_name: str) -> str:
        return f"the line of {shorten(column_name)}, {self.row_name(row)}"


def _bare_date(cell: str) -> str:
    """Return a heading without what is added to the date in R's `X1990`, `1990 [YR1990]` or `1990 p`."""
    return re.sub(rf"^X(?=\d)| \[YR\d{{4}}\]$|(?<=\d){STATUS_MARK}$", "", cell)


def _may_be_date(cell: str) -> bool:
    """Return whether a cell is a written date, or digits alone, as a year is."""
    return kind_of(cell) is Kind.DATE or cell.isdecimal()


def _are_dates(cells: list[str]) -> bool:
    """Return whether cells, each a written date or digits alone, make a line of dates.

    They must be all written dates, or successive years, or ordered numbers such as 200803.
    """
    digits_only = [cell for cell in cells if cell.isdecimal()]
    if len(digits_only) < len(cells):
        return not digits_only
    numbers = [float(cell) for cell in cells]
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    if len(cells[0]) == len("yyyy"):  # tickers may look like years, but do not follow one another
        return max(steps.count(1), steps.count(-1)) > _MIN_SHARE_OF_SUCCESSIVE_YEARS * len(steps)
    is_monotonic = min(steps) > 0 or max(steps) < 0
    return is_monotonic and numeric_dates(np.array(numbers), is_time_column=False) is not None


def _begin_with_dates(rows: list[Row]) -> bool:
    first_cells = [row[0] for row in rows]
    if all(cell.isdecimal() for cell in first_cells):
        return numeric_dates(np.array(list(map(float, first_cells))), is_time_column=False) is not None
    return sum(kind_of(cell) is Kind.DATE for cell in first_cells) > len(rows) / 2


def _is_series(cells: Row, label_count: int) -> bool:
    """Return whether a line is a series: it has a value, or else two labels and cells for values."""
    values = cells[label_count:]
    if any(cell and kind_of(cell) is not Kind.TEXT for cell in values):
        return True
    return label_count > 1 and len(values) > 0 and all(cells[:2])


def _series_names(series_labels: list[Row]) -> list[str]:
    """Return a name for each series, made from as few of its labels as tell all the series apart.

    Columns of labels are tried from the left, alone and then with those before. Words go before numbers.
    """
    label_columns = list(zip(*series_labels, strict=True))
    varying = [labels for labels in label_columns if len(set(labels)) > 1 or len(series_labels) == 1]
    usable = [labels for labels in varying if kind_of(labels[0]) is not Kind.NUMBER] or varying
    for position, labels in enumerate(usable):
        for columns in ([labels], usable[: position + 1]):
            names = [" ".join(filter(None, parts)) for parts in zip(*columns, strict=True)]
            if len(set(names)) == len(names):
                return names
    return [" ".join(filter(None, row)) for row in series_labels]


def _aliases(labels: Row) -> list[str]:
    """Return each label of a series, and each ordered pair of its labels."""
    parts = [label for label in labels if label][:_MAX_PAIRED_LABELS]
    return [*parts, *(f"{first} {second}" for first in parts for second in parts if first != second)]
