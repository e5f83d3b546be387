"""Tables as a Word document, each with a caption, horizontal rules and its footnotes."""

import io
import re
import zipfile
from collections.abc import Sequence
from copy import deepcopy
from functools import partial

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT, WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.table import CT_Row
from docx.shared import Emu, Pt, RGBColor
from docx.table import Table as WordTable
from docx.table import _Cell, _Row
from docx.text.paragraph import Paragraph

from garchcli.errors import UsageError
from garchcli.render.decimals import Halves, typeset
from garchcli.render.grid import paper_grid, unbroken_blocks, visible_cells
from garchcli.render.mathematics import Formula, Phrase, Position, pieces_of
from garchcli.render.paper import FONTS, Font, Panel, fitted, text_width
from garchcli.render.table import Cell, Row, Table
from garchcli.render.word_equations import equation
from garchcli.wording import plain

_WIDTH = 450  # of the text, in points; it fits A4 and letter paper
_MARGIN = 72
_SLACK = 1.05  # for a wider font, where Times is not installed
_MOST_CELLS = 50_000
_MOST_STRETCH = 1.6  # of a narrow table, towards the width of the page
_PADDING = 2  # beside a cell's text, in points
_RULE_THICKNESS = "6"  # in eighths of a point
_MOST_ROWS_UNBROKEN = 42  # a longer table may run over to the next page
_NOTE_STYLE = "TableNote"
_NUMBERED_TITLE = re.compile(r"Table [A-Z]?\d|\w+ [A-Z]?[\d.]*\d[.:] ")  # as in "Tabelle 2.1: Renditen"


def document(tables: Sequence[Table], digits: int | None = None) -> bytes:
    count = sum(len(column) for table in tables for column in table.columns.values())
    if count > _MOST_CELLS:
        raise UsageError(
            f"a table of {count:,} cells is too large for Word", "Write it to an .xlsx or .csv file."
        )
    paper = blank_document()
    for table in tables:
        add_table(paper, table, digits)
    return saved(paper)


def blank_document() -> Document:
    paper = docx.Document()
    paper.sections[0].left_margin = paper.sections[0].right_margin = Pt(_MARGIN)
    paper.core_properties.author = paper.core_properties.comments = ""
    paper.styles.add_style(_NOTE_STYLE, WD_STYLE_TYPE.PARAGRAPH)
    _set_style(paper, "Normal", size=11, space_before=0, space_after=6)
    _set_style(paper, _NOTE_STYLE, size=9, space_before=2, space_after=0)
    for font in FONTS:
        paper.styles.add_style(_cell_style(font), WD_STYLE_TYPE.PARAGRAPH)
        _set_style(paper, _cell_style(font), size=font.size, space_before=1, space_after=1)
    _set_style(paper, "Caption", size=11, space_before=18, space_after=6)
    paper.styles["Caption"].paragraph_format.keep_with_next = True
    return paper


def add_table(paper: Document, table: Table, digits: int | None = None) -> None:
    """Add a table, with its caption and its notes, at the end of a `blank_document`."""
    grid = paper_grid(table, digits)
    font, panels = fitted(grid, _WIDTH / _SLACK, _WIDTH)
    add_caption(paper, "Table", grid.title)
    for number, panel in enumerate(panels):
        if number:
            paper.add_paragraph(style=_NOTE_STYLE)  # or Word would join the tables
        _add_panel(paper, panel, font)
    for footnote in grid.notes:
        paragraph = paper.add_paragraph(style=_NOTE_STYLE)
        paragraph.paragraph_format.keep_together = True
        paragraph.paragraph_format.keep_with_next = footnote is not grid.notes[-1]
        if footnote.mark:
            paragraph.add_run(f"{footnote.mark} ").font.superscript = True
        add_text(paragraph, footnote.text)


def add_caption(paper: Document, kind: str, title: str, style: str = "Caption") -> None:
    """Add a caption such as "Table 2. Estimates", unless the title has a number of its own.

    The number is a field, like that of Word's own captions. So Word can renumber it in a thesis, refer to
    it, and put it in a list of tables or figures.
    """
    paragraph = paper.add_paragraph(style=style)
    if not _NUMBERED_TITLE.match(title):
        instruction = rf"SEQ {kind} \* ARABIC"
        earlier = paper.element.xpath(f'//w:instrText[.="{instruction}"]')
        paragraph.add_run(f"{kind} ")
        _add_field(paragraph, instruction, str(len(earlier) + 1))
        paragraph.add_run(". ")
    add_text(paragraph, title)


def _add_field(paragraph: Paragraph, instruction: str, shown: str) -> None:
    """Add a field, with the text that it shows until it is updated. python-docx has no fields."""

    def add_marker(kind: str) -> None:
        paragraph.add_run()._r.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): kind}))

    code = OxmlElement("w:instrText")
    code.text = instruction
    add_marker("begin")
    paragraph.add_run()._r.append(code)
    add_marker("separate")
    paragraph.add_run(shown)
    add_marker("end")


def add_text(paragraph: Paragraph, text: str, *, with_equations: bool = False) -> None:
    """Add text to a paragraph.

    A formula becomes text with subscripts and superscripts, which wraps and takes the paragraph's size. It
    becomes a Word equation if it holds a sum, or if `with_equations` asks for that.
    """
    for piece in pieces_of(text):
        if not isinstance(piece, Formula):
            paragraph.add_run(_legal(piece))
        elif piece.fits_on_a_line and not with_equations:
            for run in piece.runs:
                font = paragraph.add_run(run.text).font
                font.italic = run.is_italic or None
                if run.position is Position.SUBSCRIPT:
                    font.subscript = True
                elif run.position is Position.SUPERSCRIPT:
                    font.superscript = True
        else:
            paragraph._p.append(equation(piece))


def saved(paper: Document) -> bytes:
    """Return the content of the document's file."""
    content = io.BytesIO()
    paper.save(content)
    return _undated(content)


def _cell_style(font: Font) -> str:
    return f"TableText{font.size}"


def _set_style(paper: Document, name: str, *, size: int, space_before: int, space_after: int) -> None:
    font = paper.styles[name].font
    font.name = "Times New Roman"
    font.size = Pt(size)
    font.color.rgb = RGBColor(0, 0, 0)
    spacing = paper.styles[name].paragraph_format
    spacing.space_before = Pt(space_before)
    spacing.space_after = Pt(space_after)
    spacing.line_spacing = 1.0


def _add_panel(paper: Document, panel: Panel, font: Font) -> None:
    grid = panel.grid
    table = paper.add_table(0, len(panel.widths))
    table.alignment = WD_TABLE_ALIGNMENT.CENTER
    table.autofit = False
    _set_padding(table)
    widths = [points + 2 * font.padding for points in panel.widths]
    stretch = min(_WIDTH / sum(widths), _MOST_STRETCH)
    for column, points in zip(table.columns, widths, strict=True):
        column.width = Pt(points * stretch)

    for cells in grid.head:
        row = _add_row(table, cells, grid.alignment, font, stays_with_next=True)
        row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeated on every page
        for column, cell in visible_cells(cells):
            target = row.cells[column]
            _add_rules(target, top=cells is grid.head[0], bottom=cells is grid.head[-1] or cell.span > 1)
            target.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM

    fits_a_page = len(grid.rows) <= _MOST_ROWS_UNBROKEN
    for section, outlines in zip(grid.sections, panel.outlines, strict=True):
        positions = [
            _decimal_position(outline, width * stretch, font)
            for outline, width in zip(outlines, widths, strict=True)
        ]
        rows = _BodyRows(table, grid.alignment, font, positions)
        for block in unbroken_blocks(section):
            for cells in block:
                row = rows.add(cells, stays_with_next=fits_a_page or cells is not block[-1])
                if cells is section[-1]:
                    targets = row.cells
                    for column, _ in visible_cells(cells):
                        _add_rules(targets[column], top=False, bottom=True)


class _BodyRows:
    """Adds the rows of one section.

    A row that differs from an earlier one only in its texts is a copy of that one, which takes a small
    fraction of the time that python-docx needs to build it.
    """

    def __init__(
        self, table: WordTable, alignment: str, font: Font, decimal_positions: Sequence[float]
    ) -> None:
        self._table = table
        self._build = partial(
            _add_row, table, alignment=alignment, font=font, decimal_positions=decimal_positions
        )
        self._template_by_shape: dict[object, CT_Row] = {}

    def add(self, cells: Row, *, stays_with_next: bool) -> _Row:
        if any(cell.span > 1 or cell.mark or isinstance(cell.text, Phrase) for cell in cells):
            return self._build(cells, stays_with_next=stays_with_next)
        texts = [plain(_legal(_text(cell))) for cell in cells]
        shape = (
            stays_with_next,
            *((cell.is_number, bool(text)) for cell, text in zip(cells, texts, strict=True)),
        )
        if shape not in self._template_by_shape:
            row = self._build(cells, stays_with_next=stays_with_next)
            self._template_by_shape[shape] = deepcopy(row._tr)
            return row
        copy = deepcopy(self._template_by_shape[shape])
        for element, text in zip(copy.iter(qn("w:t")), filter(None, texts), strict=True):
            element.text = text
        self._table._tbl.append(copy)
        return _Row(copy, self._table)


def _decimal_position(outline: Halves, column_width: float, font: Font) -> float:
    """Return how far into a cell's text the decimal point stands, if the column's numbers are centred."""
    left = text_width(outline.left, font)
    right = text_width(outline.right, font)
    return max(column_width - 2 * _PADDING - left - right, 0) / 2 + left


def _add_row(
    table: WordTable,
    cells: Row,
    alignment: str,
    font: Font,
    decimal_positions: Sequence[float] = (),
    *,
    stays_with_next: bool,
) -> _Row:
    row = table.add_row()
    row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
    targets = row.cells
    for column, cell in visible_cells(cells):
        if cell.span > 1:
            targets[column].merge(targets[column + cell.span - 1])
        paragraph = targets[column].paragraphs[0]
        paragraph._p.style = _cell_style(font)  # by its id, since a search by name is slow
        paragraph.paragraph_format.keep_with_next = stays_with_next
        is_left = cell.is_panel_heading or (alignment[column] == "l" and cell.span == 1)
        if cell.is_number and decimal_positions and not is_left:
            # A number that several columns share is centred under them.
            further_width = sum(table.columns[column + step].width or 0 for step in range(1, cell.span))
            position = Emu(Pt(decimal_positions[column]) + further_width // 2)
            paragraph.paragraph_format.tab_stops.add_tab_stop(position, WD_TAB_ALIGNMENT.DECIMAL)
        else:
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if is_left else WD_ALIGN_PARAGRAPH.CENTER
        _fill(paragraph, cell)
    return row


def _set_padding(table: WordTable) -> None:
    """Set the margins of the cells. Word's schema wants them before the element `tblLook`."""
    margins = OxmlElement("w:tblCellMar")
    for side in "left", "right":
        margins.append(OxmlElement(f"w:{side}", {qn("w:w"): str(Pt(_PADDING).twips), qn("w:type"): "dxa"}))
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")


def _text(cell: Cell) -> str:
    return typeset(cell) + cell.stars if cell.is_number else cell.text


def _fill(paragraph: Paragraph, cell: Cell) -> None:
    add_text(paragraph, _text(cell))
    if cell.mark:
        paragraph.add_run(cell.mark).font.superscript = True
    if cell.is_panel_heading:
        for run in paragraph.runs:
            run.font.italic = True


def _add_rules(target: _Cell, *, top: bool, bottom: bool) -> None:
    """Draw a rule above or below the cell. python-docx has no borders, so they are added to its XML."""
    sides = [side for side, has_rule in (("top", top), ("bottom", bottom)) if has_rule]
    if not sides:
        return
    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): _RULE_THICKNESS}))
    target._tc.get_or_add_tcPr().append(borders)


def _legal(text: str) -> str:
    """Return the text without Unicode's noncharacters, which XML forbids."""
    return text.replace("\ufffe", "").replace("\uffff", "")


def _undated(content: io.BytesIO) -> bytes:
    """Return the zip file without its times of writing, so that the same input gives the same bytes."""
    copy = io.BytesIO()
    with zipfile.ZipFile(content) as dated, zipfile.ZipFile(copy, "w") as undated:
        for name in dated.namelist():
            undated.writestr(zipfile.ZipInfo(name), dated.read(name), zipfile.ZIP_DEFLATED)
    return copy.getvalue()
