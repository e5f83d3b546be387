"""A document as a file for Word, with real headings, and equations that can be edited."""

import io
from collections.abc import Sequence
from typing import assert_never

from docx.document import Document as WordDocument
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from garchcli.render.mathematics import joined, math
from garchcli.render.page import (
    Alert,
    Block,
    Commands,
    Document,
    Equation,
    Facts,
    Folded,
    Heading,
    Items,
    Paragraph,
    Plot,
    Section,
)
from garchcli.render.table import Table
from garchcli.render.word import add_caption, add_table, add_text, blank_document, saved

_FURTHER_TABLES = "Further tables"
_WIDEST_PLOT = 6.25  # in inches; it fits A4 and letter paper
_TALLEST_PLOT = 8.0
_SERIOUS_COLOUR = RGBColor(0xC0, 0x39, 0x2B)
_SPACE_AFTER_A_TABLE = 12  # in points
_LONGEST_PROPERTY = 255  # characters, in the properties of the file

# The names of the styles.
_BODY = "Normal"
_BULLET = "List Bullet"
_COMMAND = "Command"
_EQUATION = "Equation"
_PLOT_CAPTION = "PlotCaption"


def as_word(document: Document) -> bytes:
    paper = _styled_document()
    paper.core_properties.title = _add_paragraph(paper, document.title, "Title").text[:_LONGEST_PROPERTY]
    _add_paragraph(paper, document.subtitle)
    _add_blocks(paper, document.opening, document.digits)
    for section in _with_folded_tables_last(document):
        _add_paragraph(paper, section.title, "Heading 1")
        _add_blocks(paper, section.blocks, document.digits)
    return saved(paper)


def _with_folded_tables_last(document: Document) -> list[Section]:
    """Return the sections, and one more for the folded tables, since paper cannot hide them."""
    blocks = [block for section in document.sections for block in section.blocks]
    tables: list[Block] = [block.table for block in blocks if isinstance(block, Folded)]
    return (
        [*document.sections, Section(_FURTHER_TABLES, blocks=tables)] if tables else list(document.sections)
    )


def _add_blocks(paper: WordDocument, blocks: Sequence[Block], digits: int | None) -> None:
    for block in blocks:
        _add_block(paper, block, digits)
        if isinstance(block, Table):
            paper.paragraphs[-1].paragraph_format.space_after = Pt(_SPACE_AFTER_A_TABLE)


def _add_block(paper: WordDocument, block: Block, digits: int | None) -> None:  # noqa: C901
    match block:
        case Heading(text):
            _add_paragraph(paper, text, "Heading 2")
        case Paragraph(text):
            _add_paragraph(paper, text)
        case Equation(latex):
            add_text(paper.add_paragraph(style=_EQUATION), math(latex), with_equations=True)
        case Items(texts):
            for text in texts:
                _add_paragraph(paper, text, _BULLET)
        case Alert(heading, texts, is_serious):
            for run in _add_paragraph(paper, heading, "Heading 2").runs:
                run.font.color.rgb = _SERIOUS_COLOUR if is_serious else None
            _add_block(paper, Items(texts), digits)
        case Facts(by_label):
            _add_paragraph(paper, "; ".join(f"{label}: {text}" for label, text in by_label.items()))
        case Table():
            add_table(paper, block, digits)
        case Folded():
            _add_paragraph(paper, joined("See “", block.table.title, f"” under {_FURTHER_TABLES}."))
        case Plot():
            _add_plot(paper, block)
        case Commands(lines):
            for line in lines:
                _add_paragraph(paper, line, _COMMAND)
        case _:
            assert_never(block)


def _add_paragraph(paper: WordDocument, text: str, style: str = _BODY) -> WordParagraph:
    paragraph = paper.add_paragraph(style=style)
    add_text(paragraph, joined(text))  # `joined` removes control characters, and keeps formulas
    return paragraph


def _add_plot(paper: WordDocument, plot: Plot) -> None:
    """Add a plot that fits the page, with its caption under it."""
    paragraph = paper.add_paragraph()
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.keep_with_next = True
    picture = paragraph.add_run().add_picture(io.BytesIO(plot.png), Inches(min(plot.width, _WIDEST_PLOT)))
    if (excess := picture.height / Inches(_TALLEST_PLOT)) > 1:
        picture.width = round(picture.width / excess)
        picture.height = Inches(_TALLEST_PLOT)
    add_caption(paper, "Figure", joined(plot.caption), _PLOT_CAPTION)


def _styled_document() -> WordDocument:
    paper = blank_document()
    for name in _COMMAND, _EQUATION, _PLOT_CAPTION:
        paper.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = paper.styles[_BODY]
    for name in _EQUATION, _PLOT_CAPTION:
        paper.styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paper.styles[_EQUATION].paragraph_format.keep_with_next = True
    paper.styles[_PLOT_CAPTION].font.size = Pt(10)
    paper.styles[_PLOT_CAPTION].paragraph_format.space_after = Pt(12)
    paper.styles[_COMMAND].font.name = "Courier New"
    paper.styles[_COMMAND].font.size = Pt(8)
    paper.styles[_COMMAND].paragraph_format.space_after = Pt(3)
    for name, size in ("Title", 20), ("Heading 1", 14), ("Heading 2", 11):
        style = paper.styles[name]
        style.element.remove(style.element.rPr)  # the theme's font and colour, which would override ours
        style.font.size = Pt(size)
        style.font.bold = True
        style.paragraph_format.keep_with_next = True
        style.paragraph_format.space_after = Pt(6)
    return paper
