"""A document of sections, as HTML and for Word, made of parts that have nothing to do with a model."""

import io
import re

import docx
import matplotlib.image
import matplotlib.style

from garchcli.notices import doubt, note, remark
from garchcli.render.figure import styled
from garchcli.render.page import Document, Section
from garchcli.render.page_html import as_html
from garchcli.render.page_word import as_word
from garchcli.render.table import Table


def document_of(*sections):
    return Document("Title", "Subtitle", [], sections, digits=4)


def word_file_of(*sections):
    return docx.Document(io.BytesIO(as_word(document_of(*sections))))


def draw_a_line(size=(4, 3)):
    with styled() as new_figure:
        figure = new_figure(size)
        figure.add_subplot().plot([1, 2])
    return figure


def test_a_tables_remark_stays_under_it_and_the_section_keeps_its_other_notices():
    section = Section("Values")
    notices = [remark("a", "A remark."), note("b", "a note", "Use `--model gjr`."), doubt("c", "a doubt")]
    section.add_table(Table("Table", {"x": [1.0]}, notices=notices))
    page = as_html(document_of(section))
    assert "A remark." in page and "a note" not in page and "a doubt" not in page
    assert section.notices == notices


def test_a_very_long_table_is_folded_whole():
    section = Section("Values")
    section.add_table(Table("Long", {"row": list(range(200))}))
    folded = as_html(document_of(section)).partition("<details>")[2]
    assert re.findall(r">(\d+)</td>", folded) == [str(row) for row in range(200)]


def test_a_table_that_is_too_wide_becomes_panels_that_keep_every_value():
    section = Section("Values")
    section.add_table(Table("Wide", {"name": ["a"]} | {f"x{n}": [1000.5 + n] for n in range(30)}))
    page = as_html(document_of(section))
    assert page.count("<table>") > 1 and page.count("<figcaption>") == 1
    assert re.findall(r">(1,\d{3})\.5000<", page) == [f"{1000 + n:,}" for n in range(30)]


def test_a_plot_ignores_the_callers_dark_style():
    light, dark = Section("Light"), Section("Dark")
    light.add_figure(draw_a_line, "A line")
    with matplotlib.style.context("dark_background"):
        dark.add_figure(draw_a_line, "A line")
        assert matplotlib.rcParams["figure.facecolor"] == "black"
    assert dark.blocks == light.blocks
    assert matplotlib.image.imread(io.BytesIO(dark.blocks[0].png))[0, 0].tolist() == [1, 1, 1, 1]


def test_a_caption_stays_text():
    section = Section("Plots")
    section.add_figure(draw_a_line, '"><script>')
    assert "<script>" not in as_html(document_of(section))


def test_word_gets_headings_equations_plots_that_fit_and_folded_tables_last():
    first, second = Section("First"), Section("Second")
    first.add_folded_table("Show more", Table("Folded", {"x": [1.0]}))
    first.add_equation(r"h_t = \omega")
    second.add_table(Table("Open", {"x": [2.0]}))
    second.add_figure(lambda: draw_a_line((10, 20)), "Tall")
    paper = word_file_of(first, second)
    assert [paragraph.text for paragraph in paper.paragraphs if paragraph.text] == [
        "Title", "Subtitle", "First", "See “Folded” under Further tables.",
        "Second", "Table 1. Open", "Figure 1. Tall", "Further tables", "Table 2. Folded",
    ]  # fmt: skip
    assert len(paper.element.xpath("//m:oMath")) == 1
    (picture,) = paper.inline_shapes
    assert (picture.width.inches, picture.height.inches) == (4, 8)
