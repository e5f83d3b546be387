"""Tables as a workbook, on a sheet each. Numbers keep their precision, and text is never a formula."""

import io
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from garchcli.errors import UsageError
from garchcli.render.footnotes import Footnote
from garchcli.render.grid import Grid, grid_of, paper_grid
from garchcli.render.lines import width
from garchcli.render.mathematics import Formula, Phrase, Position, Run, pieces_of
from garchcli.render.table import Cell, Table

_MOST_ROWS, _MOST_COLUMNS = 1_048_000, 16_384  # Excel's, with room for the notes
_FIRST_DATE = datetime(1900, 3, 1)  # Excel has no earlier ones, or counts them wrongly
_FIRST_TABLE_ROW = 2  # counted from 0, after the title and a blank row
_NARROWEST_COLUMN = 9  # in characters
_COLUMN_PADDING = 2
_SIDES = {"l": "left", "r": "right", "c": "center"}
_SCRIPTS = {Position.BASELINE: 0, Position.SUPERSCRIPT: 1, Position.SUBSCRIPT: 2}


def check_size(row_count: int, column_count: int = 1) -> None:
    """Raise an error if a table of this size does not fit on a sheet."""
    if column_count > _MOST_COLUMNS or row_count > _MOST_ROWS:
        raise UsageError("the table is too large for an Excel sheet", "Write it to a .csv or .dta file.")


def workbook(tables: Sequence[Table], digits: int | None = None) -> bytes:
    for table in tables:
        check_size(table.row_count, len(table.columns))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(1980, 1, 1)})  # so that the same input gives the same file
        style = cache(lambda **properties: book.add_format(properties))
        for table in tables:
            layout = table.layout
            is_rounded = (
                bool(layout.arrange or _has_paper(table)) or digits is not None or layout.digits is not None
            )
            _fill(book.add_worksheet(), _sheet_grid(table, digits), style, is_rounded)
    return content.getvalue()


def _has_paper(table: Table) -> bool:
    return bool(table.layout.paper) and not table.layout.sheet_has_columns


def _sheet_grid(table: Table, digits: int | None) -> Grid:
    """Return the cells of a paper if the table has such a layout, and otherwise its named columns."""
    if _has_paper(table):
        return paper_grid(table, digits)
    grid = grid_of(table, digits)
    if table.layout.has_notes:
        grid.notes = [Footnote(text) for text in grid.footnotes]
    return grid


def _fill(sheet: Worksheet, grid: Grid, style: Callable[..., Format], is_rounded: bool) -> None:
    """Write the title, the table and its footnotes. If `is_rounded`, numbers keep their printed decimals."""
    _write_text(sheet, 0, 0, grid.title, style(bold=True))
    row = _FIRST_TABLE_ROW
    for section in grid.head, *grid.sections:
        for cells in section:
            rules = {"top": int(cells is grid.head[0]), "bottom": int(cells is section[-1])}
            for column, (cell, side) in enumerate(zip(cells, grid.alignment, strict=True)):
                number_format = _number_format(cell, is_rounded)
                cell_format = style(
                    align=_SIDES[side],
                    num_format=number_format or "General",
                    italic=cell.is_panel_heading,
                    **rules,
                )
                if number_format:
                    sheet.write(row, column, cell.value, cell_format)
                elif isinstance(cell.text, Phrase) or cell.mark:
                    _write_runs(sheet, row, column, _runs(cell.text, cell.mark), style, cell_format)
                else:
                    _write_text(sheet, row, column, "" if cell.text == "." else cell.text, cell_format)
            row += 1
    for footnote_row, footnote in enumerate(grid.notes, row + 1):
        runs = _runs("", footnote.mark) + _runs(footnote.text)
        _write_runs(sheet, footnote_row, 0, runs, style, style())
    for column, column_cells in enumerate(zip(*grid.rows, strict=True)):
        widest = max(width(cell.text + cell.stars) for cell in column_cells)
        sheet.set_column(column, column, max(widest, _NARROWEST_COLUMN) + _COLUMN_PADDING)
    sheet.freeze_panes(_FIRST_TABLE_ROW + len(grid.head), 1)


def _runs(text: str, mark: str = "") -> list[Run]:
    """Return a text with the subscripts and superscripts of its formulas, and then any raised mark."""
    runs = []
    for piece in pieces_of(text):
        runs += piece.runs if isinstance(piece, Formula) else [Run(piece)]
    runs.append(Run(mark, position=Position.SUPERSCRIPT))
    return [run for run in runs if run.text]


def _write_runs(
    sheet: Worksheet,
    row: int,
    column: int,
    runs: list[Run],
    style: Callable[..., Format],
    cell_format: Format,
) -> None:
    if len(runs) < 2:  # XlsxWriter refuses rich text of one style
        _write_text(sheet, row, column, "".join(run.text for run in runs), cell_format)
        return
    fragments: list[Format | str] = []
    for run in runs:
        fragments += [style(italic=run.is_italic, font_script=_SCRIPTS[run.position]), run.text]
    sheet.write_rich_string(row, column, *fragments, cell_format)


def _write_text(sheet: Worksheet, row: int, column: int, text: str, cell_format: Format) -> None:
    if not text:
        sheet.write_blank(row, column, None, cell_format)
    elif text.startswith("<r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, column, text[:1], cell_format, text[1:], cell_format)
    else:
        sheet.write_string(row, column, text, cell_format)


def _number_format(cell: Cell, is_rounded: bool) -> str | None:
    """Return Excel's format that shows the value as the cell's text does, or None if it is to stay text."""
    if cell.value is None:
        return None
    if isinstance(cell.value, datetime):
        if cell.value < _FIRST_DATE:
            return None
        return "yyyy-mm-dd hh:mm:ss" if ":" in cell.text else "yyyy-mm-dd"
    if not is_rounded:
        return "General"
    pattern = "0"
    if decimals := re.search(r"\.(\d+)", cell.text):
        pattern += "." + "0" * len(decimals[1])
    if "e" in cell.text:
        pattern += "E+00"
    if cell.text.startswith("("):
        return rf"\({pattern}\);\(\-{pattern}\)"
    return f'{pattern}"{cell.stars}"' if cell.stars else pattern
