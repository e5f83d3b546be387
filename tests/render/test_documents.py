"""Tables in LaTeX, Word, Excel, HTML and notebooks, read back from what is written."""

import io
import re
import shutil
import subprocess
from datetime import datetime
from html.parser import HTMLParser

import docx
import openpyxl
import pytest

import garchcli
from garchcli.features.fit.table import batch_table, parameter_table
from garchcli.notices import remark
from garchcli.render.documents import rendered
from garchcli.render.lines import number
from garchcli.render.table import Table

NAMES = ["=1+1", "<script>alert(1)</script>", "<r><t>x</t></r>", r"50%_&\input{x} [a]", "http://example.org"]
HOSTILE = Table(
    NAMES[1], {NAMES[0]: NAMES, "x": [-1.5] * len(NAMES)}, notices=[remark("hostile", name) for name in NAMES]
)


@pytest.fixture(scope="module")
def single(ecb):
    return garchcli.fit(ecb, "gbp", model="gjr", dist="t")


@pytest.fixture(scope="module")
def system(ecb):
    return garchcli.ccc(ecb)


def sheet(content):
    """Return the first sheet of the workbook that these bytes hold."""
    return openpyxl.load_workbook(io.BytesIO(content)).active


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (0.12345, 3, "0.123"),
        (-7282.961, 0, "-7283"),
        (4.43e-6, 3, "4.4e-06"),
        (0.0, 2, "0.00"),
        (None, 2, "."),
    ],
)
def test_digits_are_decimals_but_nothing_rounds_to_zero(value, digits, text):
    assert number(value, digits) == text


def test_many_digits_keep_statas_columns(garch, single):
    text = garch("table", "-", "--digits", 10, "--title", "Sterling", stdin=single.to_json()).out
    assert text.startswith("Sterling\n") and f" {single.params['df'].coef:.10f} " in text
    assert len({len(line) for line in text.splitlines() if re.search(r"\| .*\d|^---", line)}) == 1


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ("", "GARCH(1,1)"),
        ("--garch 0 --arch 2", "ARCH(2)"),
        ("--model egarch --arch 2", "EGARCH(arch 2, garch 1)"),
    ],
)
def test_the_footer_names_the_variance_model(garch, ecb, options, name):
    assert f"\nVariance model: {name}\n" in garch("fit", ecb, "usd", *options.split()).out


@pytest.mark.parametrize(("columns", "panels"), [(200, 1), (60, 2)])
def test_tables_take_the_terminals_width(garch, single, monkeypatch, columns, panels):
    monkeypatch.setenv("COLUMNS", str(columns))
    lines = garch("forecast", "-", "--horizon", 1, "--var", 0.01, stdin=single.to_json()).out.splitlines()
    widths = [len(line) for line in lines if "-+-" in line]
    assert len(widths) == panels and max(widths) <= columns


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_fits_the_page_of_an_article(single, system, tmp_path):
    long_names = Table("W" * 90, {"W" * 70: ["m" * 80] * 40, "χ² ≥ α": ["a few words " * 12] * 40})
    tables = [
        parameter_table(single.fit),
        parameter_table(system.fit),
        batch_table({f"series {number}": single.fit for number in range(30)}),
        garchcli.table([single] * 7, system).table,
        system.diagnose().table,
        system.forecast(70, var=0.05, paths=1000).table,
        HOSTILE,
        long_names,
    ]
    body = rendered(tables, "latex").decode()
    assert r"\caption{GJR(1,1) model of gbp, with t errors}" in body
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, "utf-8")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0
    assert not re.findall(b"Overfull.*|Float too large.*", done.stdout)


def test_word_has_the_caption_the_cells_and_the_notes(garch, single, tmp_path):
    garch("table", "-", "--digits", 3, "-o", path := tmp_path / "t.docx", stdin=single.to_json())
    paper = docx.Document(path)
    assert paper.paragraphs[0].text == "Table 1. GJR(1,1) model of gbp, with t errors"
    assert "The sample runs from 2015-01-05 to 2024-12-31." in paper.paragraphs[1].text
    df = single.params["df"]
    rows = [[cell.text for cell in row.cells][:3] for row in paper.tables[0].rows]
    assert ["ν", f"{df.coef:.3f}", f"{df.se:.3f}"] in rows


def test_excel_has_whole_numbers_that_show_their_stars(single):
    rows = list(sheet(rendered([garchcli.table(single, single, digits=2).table], "xlsx")).rows)
    place = [row[0].value for row in rows].index("ARCH:L1.garch")
    coef, se = rows[place][1], rows[place + 1][1]
    assert (coef.value, se.value) == pytest.approx(single.params["ARCH:L1.garch"][:2], rel=1e-15)
    assert (coef.number_format, se.number_format) == ('0.00"***"', r"\(0.00\);\(\-0.00\)")


def test_excel_has_dates_as_dates(single):
    assert sheet(rendered([single.predict(start="2024-12").table], "xlsx"))["A4"].value == datetime(
        2024, 12, 2
    )


def test_text_stays_text_in_excel():
    written = sheet(rendered([HOSTILE], "xlsx"))
    assert [cell.value for cell in written["A"] if cell.value] == [NAMES[1], NAMES[0], *NAMES, *NAMES]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in written["A"])


def test_text_stays_text_in_html_and_word():
    tags = []
    texts = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(rendered([HOSTILE], "html").decode())
    assert {*NAMES} <= {*texts} and not {"script", "r"} & {*tags}
    (table,) = docx.Document(io.BytesIO(rendered([HOSTILE], "docx"))).tables
    assert [cell.text for cell in table.columns[0].cells[1:]] == NAMES


def test_a_backtests_table_goes_to_a_document(garch, ecb, tmp_path):
    assert garch("backtest", ecb, "usd", "--refit", 2000, "--jobs", 1, "-o", tmp_path / "t.html").out == ""
    assert "Conditional coverage" in (tmp_path / "t.html").read_text()


def test_a_notebook_shows_the_ends_of_a_long_table(single):
    report = single.predict()
    for shown in repr(report), report._repr_html_():
        assert len(shown) < 4000
        assert all(text in shown for text in ("2015-01-05", "2024-12-31", "2,560 rows"))
    assert len(str(report).splitlines()) > 2560


def test_a_result_is_a_table_of_html_and_a_frame(single):
    assert '<td class="l">ARCH:L1.leverage</td>' in single._repr_html_()
    assert single.to_frame()["se"].to_dict() == {name: row.se for name, row in single.params.items()}
