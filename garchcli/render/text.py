"""A table as text for a terminal, or as Markdown."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from garchcli.render.grid import Grid, grid_of, paper_grid
from garchcli.render.lines import (
    HEADING,
    RULE,
    TITLE,
    Line,
    alert_lines,
    left,
    right,
    width,
    with_blank_lines_between,
)
from garchcli.render.mathematics import Formula, pieces_of
from garchcli.render.table import Cell, Table
from garchcli.wording import plain

PAGE = 80  # characters, where the terminal's width is not known
_DIVIDER = " | "  # between the rows' labels and their values
_MARKDOWN_ALIGNMENTS = {"l": ":---|", "r": "---:|", "c": ":---:|"}


def table_lines(table: Table, digits: int | None = None, page: int = PAGE) -> list[Line]:
    """Return the table as lines. Columns beyond the page's width go on in another panel, and none is cut."""
    grid = _printed_grid(table, digits)
    columns = [
        _aligned(column, side)
        for column, side in zip(zip(*grid.rows, strict=True), grid.alignment, strict=True)
    ]
    panels, gap = _panels_and_gap(table, grid, [width(column[0]) for column in columns], page)
    blocks = [
        [[(grid.title, TITLE)]],
        _plain_lines(grid.messages.preface),
        *(_panel_lines(grid, [columns[index] for index in panel], gap) for panel in panels),
    ]
    lines = with_blank_lines_between(block for block in blocks if block)
    return lines + _plain_lines(grid.messages.remarks) + alert_lines(grid.doubts)


def _printed_grid(table: Table, digits: int | None) -> Grid:
    """Return the grid of those columns that a table of text shows, in its order."""
    layout = table.layout
    if printed := {name: table.columns[name] for name in layout.printed if name in table.columns}:
        table = replace(table, columns=printed)
    grid = grid_of(table, digits)
    if not layout.unprinted:
        return grid
    return grid.with_columns(
        [index for index, name in enumerate(table.columns) if name not in layout.unprinted]
    )


def _panels_and_gap(table: Table, grid: Grid, widths: list[int], page: int) -> tuple[list[list[int]], int]:
    """Return the columns of each panel, and the spaces between two columns.

    The gap is two spaces, or one if that keeps the table in a single panel.
    """

    def panels_with(gap: int) -> list[list[int]]:
        room = page - len(_DIVIDER) + 2 * gap  # no gap follows the labels or the last column
        return grid.panels([size + gap for size in widths], room)

    gap = 1 if len(panels_with(1)) == 1 and len(panels_with(2)) > 1 else 2
    # Rows that need two labels, such as a series and a test, would be hard to follow across panels.
    if grid.label_columns > 1 or table.layout.keeps_rows_whole:
        return [list(range(len(widths)))], gap
    panels = panels_with(gap)
    has_lone_last_column = len(panels) > 1 and len(panels[-1]) == 2  # the labels, and that column
    rows_are_records = table.json.rows_key is not None  # such as tests or models, as against periods
    if rows_are_records and has_lone_last_column:  # it stays on its record's line, past the page's edge
        _, last_column = panels.pop()
        panels[-1].append(last_column)
    return panels, gap


def _plain_lines(texts: list[str]) -> list[Line]:
    return [[(plain(text), "")] for text in texts]


def _aligned(column: Sequence[Cell], alignment: str) -> list[str]:
    """Return the texts at one width. In a centred column, stars and parentheses hang past the digits."""
    texts = [cell.text for cell in column]
    if alignment == "c":
        overhang = max(1, *(len(cell.stars) for cell in column))
        texts = [
            cell.text + cell.stars.ljust(overhang - 1 if cell.text.endswith(")") else overhang)
            for cell in column
        ]
    size = max(map(width, texts))
    pad = left if alignment == "l" else right
    return [pad(text, size) for text in texts]


def _panel_lines(grid: Grid, columns: list[list[str]], gap: int) -> list[Line]:
    """Return the lines of one panel, from the aligned texts of its columns."""
    rows = [(label, " " + (" " * gap).join(values)) for label, *values in zip(*columns, strict=True)]
    label_width, values_width = map(width, rows[0])
    edge: Line = [("-" * (label_width + values_width + 2), RULE)]
    divider: Line = [("-" * (label_width + 1) + "+" + "-" * values_width, RULE)]
    lines = []
    remaining = iter(rows)
    for section in grid.head, *grid.sections:
        is_head = section is grid.head
        style = HEADING if is_head else ""
        lines.append(edge if is_head else divider)
        for label, values in islice(remaining, len(section)):
            lines.append([(label, style), (" |", RULE), (values, style)])
    return [*lines, edge]


def markdown(table: Table, digits: int | None = None) -> str:
    """Return the table as Markdown, with any formulas between dollar signs."""
    grid = paper_grid(table, digits)
    lines = ["| " + " | ".join(map(_markdown_cell, row)) + " |" for row in grid.rows]
    lines.insert(1, "|" + "".join(_MARKDOWN_ALIGNMENTS[side] for side in grid.alignment))
    footnotes = "\n".join(f"- {_raised(note.mark)}{_markdown_text(note.text)}" for note in grid.notes)
    return "\n\n".join(filter(None, [f"**{_markdown_text(grid.title)}**", "\n".join(lines), footnotes]))


def _markdown_cell(cell: Cell) -> str:
    text = _markdown_text(cell.text) + _escaped(cell.stars) + _raised(cell.mark)
    return f"*{text}*" if cell.is_panel_heading else text


def _raised(mark: str) -> str:
    return f"<sup>{mark}</sup>" if mark else ""


def _markdown_text(text: str) -> str:
    """Return words escaped, and formulas as LaTeX without the bars that would end a cell."""
    return "".join(
        "$" + piece.latex.replace("|", r"\vert{}") + "$" if isinstance(piece, Formula) else _escaped(piece)
        for piece in pieces_of(text)
    )


def _escaped(text: str) -> str:
    """Return the text with a backslash before each character that Markdown would interpret."""
    return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", text)
