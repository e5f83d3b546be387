"""Tables as HTML, for a page or a notebook. The elements are built as a tree, which escapes all text."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, tostring

from garchcli.notices import Interface, Level, Messages, remark
from garchcli.render.decimals import Halves, padding, typeset
from garchcli.render.grid import paper_grid, unbroken_blocks, visible_cells
from garchcli.render.mathematics import Formula, pieces_of
from garchcli.render.paper import NORMAL, Panel, in_panels
from garchcli.render.table import Cell, Row, Table, with_rows_left_out
from garchcli.wording import plain

STYLE = """
.garch { margin: 1.5em 0; overflow-x: auto; }
.garch table { border-collapse: collapse; border-top: 1.5px solid; border-bottom: 1.5px solid; }
.garch figcaption { font-weight: bold; margin-bottom: .5em; }
.garch tbody { border-top: 1px solid; font-variant-numeric: lining-nums tabular-nums; }
.garch th, .garch td { padding: .1em .6em; text-align: center; white-space: nowrap; }
.garch .l { text-align: left; }
.garch th, .garch .wraps { white-space: normal; }
.garch th { vertical-align: bottom; }
.garch table + table { margin-top: 1em; }
.garch th[colspan] { border-bottom: 1px solid; }
.garch .panel { font-style: italic; padding-top: .4em; }
.garch td::before { content: attr(data-left); visibility: hidden; }
.garch td::after { content: attr(data-right); visibility: hidden; }
.garch .kept { break-after: avoid; }
.garch sup { line-height: 0; }
.garch td sup { display: inline-block; width: 0; }
.garch p { font-size: .85em; margin: .3em 0; max-width: 60em; }
.garch .doubt { border-left: 3px solid #c0392b; padding-left: .5em; }
.garch img { max-width: 100%; }
"""
_PAGE_STYLE = """
body { font-family: "Times New Roman", Times, serif; margin: 2em; }
@media print { .garch { font-size: 9pt; overflow: visible; } .garch tr { break-inside: avoid; } }
"""

_ROOM = 720  # in tenths of the type's size, which makes 1,152 pixels in a browser's usual type
_LONGEST_UNWRAPPED = 24  # characters of a cell

# A notebook shows a table with more rows only at its two ends, and leaves out any further columns.
_MOST_ROWS = 60
_ROWS_AT_EACH_END = 5
_MOST_COLUMNS = 20


def table_element(table: Table, digits: int | None = None, room: float = _ROOM) -> Element:
    """Return a <figure> with the caption, the table and its footnotes, to be styled by `STYLE`.

    A table that is wider than the `room`, in tenths of its type's size, becomes several in one <div>.
    """
    grid = paper_grid(table, digits)
    figure = Element("figure", {"class": "garch"})
    add_text(SubElement(figure, "figcaption"), grid.title)
    panels = in_panels(grid, NORMAL, room)
    parent = figure if len(panels) == 1 else SubElement(figure, "div")
    parent.extend(map(_panel_element, panels))
    for footnote in grid.notes:
        paragraph = SubElement(figure, "p", {"class": "doubt"} if footnote.is_caution else {})
        if footnote.mark:
            SubElement(paragraph, "sup").text = footnote.mark
            add_text(paragraph, " ")
        add_text(paragraph, footnote.text)
    return figure


def _panel_element(panel: Panel) -> Element:
    grid = panel.grid
    table = Element("table")
    head = SubElement(table, "thead")
    for row in grid.head:
        _add_row(head, row, grid.alignment, "th")
    for section, outlines in zip(grid.sections, panel.outlines, strict=True):
        body = SubElement(table, "tbody")
        for block in unbroken_blocks(section):
            lines = [_add_row(body, row, grid.alignment, "td", outlines) for row in block]
            for line in lines[:-1]:
                line.set("class", "kept")
    return table


def add_text(element: Element, text: str) -> None:
    """Add text at the end of an element, with any formulas in it as MathML."""
    for piece in pieces_of(text):
        if isinstance(piece, Formula):
            element.append(piece.mathml())
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + piece
        else:
            element.text = (element.text or "") + piece


def _add_row(parent: Element, row: Row, alignment: str, tag: str, outlines: Sequence[Halves] = ()) -> Element:
    line = SubElement(parent, "tr")
    line.tail = "\n"
    for column, cell in visible_cells(row):
        element = SubElement(line, tag)
        if cell.is_panel_heading:
            element.set("class", "l panel")
        elif alignment[column] == "l" and cell.span == 1:
            element.set("class", "l wraps" if len(cell.text) > _LONGEST_UNWRAPPED else "l")
        if cell.span > 1:
            element.set("colspan", str(cell.span))
        if cell.is_number and outlines:
            _set_number(element, cell, outlines[column])
        else:
            add_text(element, cell.text)
        if cell.mark:
            SubElement(element, "sup").text = cell.mark
    return line


def _set_number(element: Element, cell: Cell, column_outline: Halves) -> None:
    """Write a number, with the invisible characters around it that bring its point into line."""
    element.text = typeset(cell) + cell.stars
    left, right = padding(cell, column_outline)
    element.attrib |= {name: text for name, text in [("data-left", left), ("data-right", right)] if text}


def page(title: str, elements: Iterable[Element], style: str = "") -> str:
    """Return a whole document, which needs no other file and no script."""
    root = Element("html", lang="en")
    head = SubElement(root, "head")
    SubElement(head, "meta", charset="utf-8")
    SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    SubElement(head, "title").text = title
    SubElement(head, "style").text = _PAGE_STYLE + STYLE + style
    SubElement(root, "body").extend(elements)
    return "<!DOCTYPE html>\n" + tostring(root, "unicode", method="html")


def tables_page(tables: Sequence[Table], digits: int | None = None) -> str:
    return page(plain(tables[0].title), [table_element(table, digits) for table in tables])


def for_notebook(table: Table, alerts: Iterable[str] = ()) -> str:
    """Return the table as HTML, with any further alerts under its notes."""
    # Without these classes, Jupyter would typeset what stands between two dollar signs.
    box = Element("div", {"class": "tex2jax_ignore mathjax_ignore"})
    SubElement(box, "style").text = STYLE
    # Its reader can act on a doubt, so the doubts are given whole, with their remedies.
    notes = [notice for notice in table.notices if notice.level is Level.NOTE]
    figure = table_element(abridged(replace(table, notices=notes)))
    warnings = [notice for notice in table.notices if notice.level is Level.WARNING]
    below = Messages(warnings, Interface.COMMAND_LINE).remarks
    for alert in (*below, *map(str, table.messages.doubts), *alerts):
        SubElement(figure, "p", {"class": "doubt"}).text = plain(alert)
    box.append(figure)
    return tostring(box, "unicode", method="html")


def abridged(table: Table) -> Table:
    """Return the first columns, and the first and last rows, of a table that is too large to show."""
    rows = table.row_count
    columns = len(table.columns)
    if table.layout.arrange or (rows <= _MOST_ROWS and columns <= _MOST_COLUMNS):
        return table
    table = replace(table, columns=dict(list(table.columns.items())[:_MOST_COLUMNS]))
    if rows > _MOST_ROWS:
        table = with_rows_left_out(table, _ROWS_AT_EACH_END, _ROWS_AT_EACH_END)
    text = f"This is part of {rows:,} rows and {columns:,} columns. Use to_frame() to get them all."
    return table.with_notices(before=[remark("abridged", text)])
