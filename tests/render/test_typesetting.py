"""Formulas, panels, footnotes, aligned numbers and foreign names, in each format of document."""

import io
import re
import shutil
import subprocess
from xml.etree.ElementTree import tostring

import docx
import openpyxl
import pytest
from docx.enum.text import WD_TAB_ALIGNMENT

from garchcli.notices import doubt, remark, warning, without_mentions
from garchcli.render import word
from garchcli.render.documents import rendered
from garchcli.render.html import table_element
from garchcli.render.mathematics import joined, math
from garchcli.render.table import Arrangement, Cell, Layout, Table, panel_heading

DOUBT = doubt("explosive", "the variance grows without limit", "Try `--model gjr`.")
USERS_TEXT = r"$\beta_2$"
NAMES = ["ΔP", "σ²", "Ωμέγα", "Zürich Café", "S&P_500", "Łódź ąę", "İşçi ğı", "Þór «x»", "€ £ ½ ≥ 5%"]


def paper(digits):
    rows = [
        panel_heading("Panel A: Variance", 3),
        [Cell(math(r"\alpha_1")), Cell("-.125", -0.125, "**"), Cell("12.5", 12.5)],
        [Cell(), Cell("(10.5)", 10.5), Cell("(4.4e-06)", 4.4e-6)],
        [Cell(joined(math("b"), " of ", USERS_TEXT)), Cell("3", 3), Cell(".")],
    ]
    head = [Cell(), Cell("One"), Cell("Two", footnotes=(DOUBT,))]
    return Arrangement([head], [rows], "lcc", [joined("Here ", math(r"h_t = \omega + \beta h_{t-1}"), ".")])


TABLE = Table(
    "Some estimates",
    {"x": [1]},
    notices=[DOUBT.about("Two"), warning("gap", "a week is missing", "Use `--start 2020`.")],
    layout=Layout(paper=paper),
)


def compiled(body, engine, folder):
    """Return the log of a document that holds this body."""
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    (folder / "paper.tex").write_text(source, "utf-8")
    done = subprocess.run([engine, "-interaction=nonstopmode", "paper"], cwd=folder, capture_output=True)
    assert done.returncode == 0
    return (folder / "paper.log").read_text(errors="replace")


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\alpha_1", "α₁"),
        (r"h_t = -\omega + \varepsilon_{t-1}^2", "hₜ = −ω + ε²ₜ₋₁"),
        (r"\ln h_t - \sqrt{2/\pi}", "ln hₜ − √(2/π)"),
        (r"\frac{a}{b+c} x^\delta", "a/(b + c)x^δ"),
    ],
)
def test_a_formula_is_also_plain_text(latex, text):
    assert math(latex) == text


def test_latex_has_formulas_a_label_and_marks():
    source = rendered([TABLE, TABLE, TABLE.with_layout(label="mine")], "latex").decode()
    assert re.findall(r"\\label{(.*?)}", source) == ["tab:some-estimates", "tab:some-estimates-2", "mine"]
    assert r"$\alpha_1$" in source and r"\$\textbackslash{}beta\_2\$" in source
    assert r"Two\textsuperscript{a}" in source and r"4.4$\times$10$^{-6}$" in source


def test_html_has_mathml_and_each_caution_once_without_its_remedy():
    figure = table_element(TABLE)
    assert "<msub><mi>α</mi><mn>1</mn></msub>" in tostring(figure, "unicode")
    assert USERS_TEXT in "".join(figure.itertext())
    assert ["".join(note.itertext()) for note in figure.findall("p")][1:] == [
        "a Caution: the variance grows without limit.",
        "Caution: a week is missing.",
    ]


def test_html_pads_the_numbers_of_a_column_to_one_shape():
    cells = [row[1] for row in table_element(TABLE).findall(".//tbody/tr")[1:]]
    assert [cell.text for cell in cells] == ["−0.125**", "(10.5)", "3"]
    wholes = [cell.get("data-left", "") + cell.text.partition(".")[0] for cell in cells]
    assert {"".join(sorted(re.sub(r"\d", "0", whole))) for whole in wholes} == {"(00−"}


def test_word_has_subscripts_decimal_tabs_and_rows_that_stay_together():
    long_table = TABLE.with_layout(paper=lambda _: paper(None)._replace(sections=paper(None).sections * 20))
    (table,) = docx.Document(io.BytesIO(rendered([long_table], "docx"))).tables
    heading, estimate, error, other = ([cell.paragraphs[0] for cell in row.cells] for row in table.rows[1:5])
    assert [(run.text, run.font.subscript) for run in estimate[0].runs] == [("α", None), ("1", True)]
    assert other[0].text == f"b of {USERS_TEXT}"
    stops = [row[1].paragraph_format.tab_stops[0] for row in (estimate, error, other)]
    assert {(stop.alignment, stop.position) for stop in stops} == {
        (WD_TAB_ALIGNMENT.DECIMAL, stops[0].position)
    }
    kept = [row[0].paragraph_format.keep_with_next for row in (heading, estimate, error, other)]
    assert kept == [True, True, False, False]


def test_word_has_equations_of_its_own():
    paragraph = word.blank_document().add_paragraph()
    word.add_text(paragraph, math(r"\bar{Q}_t = \frac{\sqrt{x}}{y^2}"), with_equations=True)
    tags = {element.tag.rpartition("}")[2] for element in paragraph._p.iter()}
    assert {"oMath", "acc", "sSub", "f", "rad", "sSup"} <= tags


def test_markdown_and_excel_have_the_symbols():
    markdown = rendered([TABLE], "markdown").decode()
    assert r"| $\alpha_1$ | -0.125\*\* |" in markdown and r"\$\\beta\_2\$" in markdown
    sheet = openpyxl.load_workbook(io.BytesIO(rendered([TABLE], "xlsx")), rich_text=True).active
    assert [(part.text, part.font.vertAlign) for part in sheet["A5"].value] == [
        ("α", None),
        ("1", "subscript"),
    ]
    assert sheet["B5"].value == -0.125


def test_without_notes_there_are_no_marks():
    figure = table_element(TABLE.with_layout(has_notes=False))
    assert figure.find("p") is None and figure.find(".//sup") is None


def test_a_warning_is_tied_to_the_rows_that_it_names():
    notices = [warning("gap", "a week is missing", subject="b, c"), remark("hint", "Use it.", in_document="")]
    figure = table_element(Table("T", {"series": ["a", "b", "c"], "x": [1.0, 2.0, 3.0]}, notices=notices))
    assert [row[0].findtext("sup") for row in figure.findall(".//tbody/tr")] == [None, "a", "a"]
    assert ["".join(note.itertext()) for note in figure.findall("p")] == ["a Caution: a week is missing."]


def test_options_become_words_and_advice_is_left_out():
    text = "It is after `--scale 100`. It is small. Use `garch dcc`."
    assert without_mentions(text) == "It is after multiplication by 100. It is small."


@pytest.mark.parametrize("engine", ["pdflatex", "xelatex"])
def test_names_with_greek_and_accents_compile(engine, tmp_path):
    if not shutil.which(engine):
        pytest.skip(f"needs {engine}")
    names = Table("Of ΔP", {"ΔP": NAMES, "x": [1.5] * len(NAMES)})
    source = rendered([names, TABLE], "latex").decode()
    log = compiled(source, engine, tmp_path)
    assert "Missing character" not in log and not source.startswith("%")


def test_chinese_names_come_with_what_they_need():
    source = rendered([Table("T", {"上证": [1.5]})], "latex").decode()
    assert source.startswith("%") and "xelatex" in source and "xeCJK" in source and "上证" in source


def test_a_wide_table_is_set_in_panels_in_html():
    columns = {"step": [1]} | {f"c{index}": [0.12345] for index in range(40)}
    tables = table_element(Table("T", columns)).findall(".//table")
    headings = [cell.text for table in tables for cell in table.findall(".//th")[1:]]
    assert len(tables) > 1 and headings == list(columns)[1:]


def test_the_command_says_what_chinese_names_need(garch):
    data = "上证\n0.1\n-0.3\n0.2\n"
    assert "xeCJK" in garch("describe", "-", "--format", "latex", stdin=data).err
    assert "xeCJK" not in garch("describe", "-", "--format", "html", stdin=data).err


def test_word_has_each_row_of_a_long_table():
    values = [index / 8 - 2 for index in range(60)]
    table = Table("T", {"name": [f"row {index}" for index in range(60)], "x": values})
    (written,) = docx.Document(io.BytesIO(rendered([table], "docx", 3))).tables
    expected = [[f"row {index}", f"{value:.3f}".replace("-", "−")] for index, value in enumerate(values)]
    assert [[cell.text for cell in row.cells] for row in written.rows[1:]] == expected
