"""A table as cells of text, which each format then lays out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from garchcli.notices import Messages
from garchcli.render.cells import cells_of, is_text
from garchcli.render.decimals import with_leading_zero
from garchcli.render.footnotes import Footnote, Footnotes, explanation
from garchcli.render.headed import ERROR_HEADING, headed_columns
from garchcli.render.table import Arrangement, Cell, Row, Table, spanning
from garchcli.wording import plain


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
        labels = list(range(self.label_columns))
        groups = self._column_groups(widths, room - sum(widths[column] for column in labels))
        panels = [labels.copy()]
        for group in groups:
            is_too_wide = sum(widths[column] for column in panels[-1] + group) > room
            if is_too_wide and panels[-1] != labels:
                panels.append(labels.copy())
            panels[-1] += group
        return panels

    def _column_groups(self, widths: Sequence[float], room: float) -> list[list[int]]:
        """Return the columns after the labels, in groups that stay in one panel.

        A standard error stays beside its estimate, and columns under one heading stay together if they fit.
        """
        continues = [cell.text.startswith(ERROR_HEADING) for cell in self.head[-1]]
        for first, cell in visible_cells(self.head[0]):
            if sum(widths[first : first + cell.span]) <= room:
                continues[first + 1 : first + cell.span] = [True] * (cell.span - 1)
        groups: list[list[int]] = []
        for column in range(self.label_columns, len(widths)):
            if not groups or not continues[column]:
                groups.append([])
            groups[-1].append(column)
        return groups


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
    grid = _arranged(table, _column_by_column(table, digits))
    grid.label_columns = _label_columns(grid)
    return grid


def _arranged(table: Table, arrangement: Arrangement) -> Grid:
    head, sections, alignment, _ = arrangement
    return Grid(plain(table.title), head, sections, alignment, table.messages)


def _column_by_column(table: Table, digits: int | None) -> Arrangement:
    columns = [cells_of(table, name, digits) for name in table.columns]
    head = [Cell(plain(name)) for name in table.columns]
    rows = [list(row) for row in zip(*columns, strict=True)]
    alignment = "".join("l" if is_text(values) else "r" for values in table.columns.values())
    return Arrangement([head], [rows], alignment)


def paper_grid(table: Table, digits: int | None = None) -> Grid:
    """Return the cells and the notes for a document."""
    layout = table.layout
    if digits is None:
        digits = layout.digits
    arrange = layout.paper or layout.arrange
    arrangement = arrange(digits) if arrange else headed_columns(table, digits)
    sections = [
        [[with_leading_zero(cell) for cell in row] for row in section] for section in arrangement.sections
    ]
    grid = _arranged(table, arrangement._replace(sections=sections))
    grid.title = plain(layout.titles.get(table.title, table.title))
    if not arrange:
        grid.label_columns = _label_columns(grid)
    if layout.has_notes:
        footnotes = Footnotes()
        grid.head = footnotes.marked(grid.head)
        grid.sections = [footnotes.marked(section) for section in grid.sections]
        notes = [explanation(table.notices)] if arrangement.notes is None else arrangement.notes
        grid.notes = list(footnotes.in_order(notes, table.notices))
    return grid


def _label_columns(grid: Grid) -> int:
    """Return how many leading columns tell the rows of a section apart: one, or else two."""
    first_cells_repeat = any(len({row[0].text for row in rows}) < len(rows) for rows in grid.sections)
    return 2 if first_cells_repeat and len(grid.alignment) > 2 else 1
