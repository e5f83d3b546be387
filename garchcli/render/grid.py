"""A table as cells of text, which each format then lays out."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from garchcli.notices import Messages
from garchcli.render.decimals import with_leading_zero
from garchcli.render.footnotes import Footnote, Footnotes, explanations
from garchcli.render.lines import fixed, number
from garchcli.render.table import Arrangement, Cell, Column, Row, Table, cells, spanning
from garchcli.wording import plain

_ERROR_HEADING = "s.e."
_P_VALUE_DECIMALS = 4  # by default
_FEWEST_P_VALUE_DECIMALS = 3  # so that a p-value of 0.004 is not shown as zero
_WIDEST_FIXED = 16  # characters of a z statistic or p-value, beyond which it gets an exponent
_WIDEST_SIMULATED = 12  # the same for a value that is rounded to its simulation error
_ROUNDING_ERROR = 1e-12  # a smaller relative error means that the value is exact


@dataclass
class Grid:
    title: str
    head: list[Row]
    sections: list[list[Row]]  # with a rule between them
    alignment: str  # l, r or c for each column
    messages: Messages
    label_columns: int = 1  # how many leading columns tell the rows apart
    notes: Sequence[Footnote] = ()  # under the table in a document

    @property
    def rows(self) -> list[Row]:
        return [row for section in [self.head, *self.sections] for row in section]

    @property
    def remarks(self) -> list[str]:
        """The lines above and below the table, for the formats that set them all underneath."""
        return [plain(text) for text in (*self.messages.preface, *self.messages.remarks)]

    @property
    def doubts(self) -> list[str]:
        return [plain(str(doubt)) for doubt in self.messages.doubts]

    @property
    def footnotes(self) -> list[str]:
        return self.remarks + self.doubts

    def with_columns(self, chosen: Sequence[int]) -> "Grid":
        def narrowed(rows: list[Row]) -> list[Row]:
            return [_narrowed_row(row, chosen) for row in rows]

        return replace(
            self,
            head=narrowed(self.head),
            sections=[narrowed(section) for section in self.sections],
            alignment="".join(self.alignment[column] for column in chosen),
        )

    def panels(self, widths: Sequence[float], room: float) -> list[list[int]]:
        """Return the columns of each panel, where a panel fits the `room` and repeats the rows' labels."""
        groups: list[list[int]] = []  # a standard error stays beside its estimate
        for column in range(self.label_columns, len(widths)):
            if not groups or self.head[0][column].text != _ERROR_HEADING:
                groups.append([])
            groups[-1].append(column)

        labels = list(range(self.label_columns))
        panels = [labels.copy()]
        for group in groups:
            is_too_wide = sum(widths[column] for column in panels[-1] + group) > room
            if is_too_wide and panels[-1] != labels:
                panels.append(labels.copy())
            panels[-1] += group
        return panels


def visible_cells(row: Row) -> Iterator[tuple[int, Cell]]:
    """Yield each cell that no other covers, with the index of its first column."""
    column = 0
    while column < len(row):
        yield column, row[column]
        column += row[column].span


def _narrowed_row(row: Row, chosen: Sequence[int]) -> Row:
    """Return these columns of a row. A cell that spans several covers those of them that are chosen."""
    narrowed = []
    for column, cell in visible_cells(row):
        if covered := sum(column <= index < column + cell.span for index in chosen):
            narrowed += spanning(cell, covered)
    return narrowed


def unbroken_blocks(section: Sequence[Row]) -> list[list[Row]]:
    """Return the rows in groups that no page break may part.

    A panel's heading stays with the row under it, and a row without a label with the row above it.
    """
    blocks: list[list[Row]] = []
    for row in section:
        follows_heading = bool(blocks) and blocks[-1][-1][0].is_panel_heading
        if follows_heading or (blocks and not row[0].text):
            blocks[-1].append(row)
        else:
            blocks.append([row])
    return blocks


def grid_of(table: Table, digits: int | None = None) -> Grid:
    """Return the cells of every column, under its own name. `digits` is the number of decimals."""
    if digits is None:
        digits = table.layout.digits
    if table.layout.arrange:
        return _arranged(table, table.layout.arrange(digits))
    arrangement = _column_by_column(table, digits)
    (rows,) = arrangement.sections
    first_cells_repeat = len({row[0].text for row in rows}) < len(rows)
    label_columns = 2 if first_cells_repeat and len(table.columns) > 2 else 1
    return _arranged(table, arrangement, label_columns)


def _arranged(table: Table, arrangement: Arrangement, label_columns: int = 1) -> Grid:
    head, sections, alignment, _ = arrangement
    return Grid(plain(table.title), head, sections, alignment, table.messages, label_columns)


def _column_by_column(table: Table, digits: int | None) -> Arrangement:
    columns = []
    for name, values in table.columns.items():
        column = column_cells(name, values, digits)
        if name in table.layout.errors:
            errors = table.layout.errors[name]
            column = [
                _rounded_to_error(cell, error, digits) for cell, error in zip(column, errors, strict=False)
            ]
        columns.append(column)
    head = [Cell(plain(name)) for name in table.columns]
    rows = [list(row) for row in zip(*columns, strict=True)]
    alignment = "".join("l" if _is_text(values) else "r" for values in table.columns.values())
    return Arrangement([head], [rows], alignment)


def paper_grid(table: Table, digits: int | None = None) -> Grid:
    """Return the cells and the notes for a document."""
    notes = None
    if table.layout.paper:
        arrangement = table.layout.paper(table.layout.digits if digits is None else digits)
        grid = _arranged(table, arrangement)
        notes = arrangement.notes
    else:
        grid = _headed_grid(table, digits)
    grid.sections = [
        [[with_leading_zero(cell) for cell in row] for row in section] for section in grid.sections
    ]
    if table.layout.has_notes:
        footnotes = Footnotes()
        grid.head = footnotes.marked(grid.head)
        grid.sections = [footnotes.marked(section) for section in grid.sections]
        grid.notes = list(
            footnotes.in_order(explanations(table.notices) if notes is None else notes, table.notices)
        )
    return grid


def _headed_grid(table: Table, digits: int | None) -> Grid:
    """Return the cells of the columns, under the table's headings.

    Empty columns are left out, and so are those that text leaves `unprinted`, unless they have a heading.
    """
    grid = grid_of(table, digits)
    if table.layout.arrange:
        return grid
    headings = {name: _ERROR_HEADING for before, name in pairwise(table.columns) if name == f"{before}_se"}
    headings.update(table.layout.headings)
    grid.head = [[Cell(plain(headings.get(name, name))) for name in table.columns]]

    def is_shown(name: str) -> bool:
        is_wanted = name in headings or name not in table.layout.unprinted
        return is_wanted and any(value not in (None, "") for value in cells(table.columns[name]))

    shown = [
        index for index, name in enumerate(table.columns) if index < grid.label_columns or is_shown(name)
    ]
    return grid.with_columns(shown)


def column_cells(name: str, column: Column, digits: int | None) -> list[Cell]:
    """Return the cells of a column. Its name marks z statistics and p-values, with their own decimals."""
    if isinstance(column, np.ndarray) and column.dtype.kind == "M" and np.can_cast("M8[D]", column.dtype):
        dates = column.astype("M8[us]").tolist()
        return [Cell(label, date) for label, date in zip(cells(column), dates, strict=True)]
    return [_cell(name, value, digits) for value in cells(column)]


def _cell(column_name: str, value: Any, digits: int | None) -> Cell:
    if isinstance(value, bool):
        return Cell("yes" if value else "no")
    if isinstance(value, str):
        return Cell(plain(value))
    if isinstance(value, int):
        return Cell(str(value), value)
    if value is None or not math.isfinite(value):
        return Cell(".")
    return Cell(_number_text(column_name, value, digits), value)


def _number_text(column_name: str, value: float, digits: int | None) -> str:
    if column_name == "level":  # a probability that labels its row
        return f"{value:g}"
    if column_name == "z":
        return fixed(value, 2, _WIDEST_FIXED)
    if column_name == "p" or column_name.endswith("_p"):
        decimals = _P_VALUE_DECIMALS if digits is None else max(digits, _FEWEST_P_VALUE_DECIMALS)
        return fixed(value, decimals, _WIDEST_FIXED)
    return number(value, digits)


def _rounded_to_error(cell: Cell, error: float, digits: int | None) -> Cell:
    """Return the cell of a simulated value, with its digits ending at the first digit of its error."""
    if not isinstance(cell.value, int | float) or not _ROUNDING_ERROR * abs(cell.value) < error < math.inf:
        return cell
    decimals = -math.floor(math.log10(error))
    if digits is not None and digits < decimals:
        return cell
    value = round(cell.value, decimals) + 0.0  # adding zero turns −0 into 0
    text = f"{value:.{max(decimals, 0)}f}"
    if digits is None:  # Stata writes no leading zero
        text = re.sub(r"^(-?)0\.", r"\1.", text)
    return cell._replace(text=text if len(text) <= _WIDEST_SIMULATED else f"{value:.6g}")


def _is_text(column: Column) -> bool:
    values = cells(column)
    return all(isinstance(value, str | None) for value in values) and any(values)
