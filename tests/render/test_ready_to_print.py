"""What an author would otherwise have to edit in a document by hand."""

import io

import docx
import pandas
import pytest

import garchcli
from garchcli.notices import remark, warning
from garchcli.render.documents import rendered
from garchcli.render.grid import paper_grid
from garchcli.render.table import Table


def body_texts(table, digits=None):
    return [[cell.text for cell in row] for rows in paper_grid(table, digits).sections for row in rows]


def notes_of(report):
    return " ".join(note.text for note in paper_grid(report.table).notes)


def word_file(*tables):
    return docx.Document(io.BytesIO(rendered(tables, "docx")))


@pytest.fixture(scope="module")
def returns(ecb):
    return pandas.read_stata(ecb)[:1200]


@pytest.fixture(scope="module")
def with_regressor(ecb):
    return garchcli.fit(ecb, "usd", het="L.(jpy>=1)", dist="t")


@pytest.fixture(scope="module")
def dcc(returns):
    return garchcli.dcc(returns, ar=1, model="gjr", dist="t")


def test_a_tiny_p_value_is_a_bound_and_thousands_are_separated_except_in_years():
    columns = {"name": ["a", "b"], "year": [1999, 2000], "aic": [2922.171, -8.5], "p": [0.0004, 0.0006]}
    assert body_texts(Table("T", columns), 2) == [
        ["a", "1999", "2,922.17", "<0.001"],
        ["b", "2000", "-8.50", "0.001"],
    ]


def test_descriptive_statistics_have_the_same_style(returns):
    rows = body_texts(garchcli.describe(returns, "gbp", tests=True).table)
    assert ["Observations", "1,200"] in rows
    assert rows[[label for label, _ in rows].index("Jarque-Bera") + 1] == ["", "(<0.001)"]


def test_a_note_has_true_minus_signs_and_keeps_its_hyphens():
    table = Table("T", {"x": [1.0]}, notices=[remark("loss", "The one-step loss on 2024-12-31 is -0.86.")])
    assert paper_grid(table).notes[0].text == "Notes: The one-step loss on 2024-12-31 is −0.86."


def test_word_numbers_its_captions_with_fields_unless_the_title_has_a_number():
    titles = ["Returns", "Tabelle 2.1: Renditen", "Table A3 Hedges", "Nikkei 225 returns"]
    paper = word_file(*(Table(title, {"x": [1.0]}) for title in titles))
    captions = [paragraph.text for paragraph in paper.paragraphs]
    assert captions == ["Table 1. Returns", *titles[1:3], "Table 2. Nikkei 225 returns"]
    assert paper.element.xpath("//w:instrText/text()") == [r"SEQ Table \* ARABIC"] * 2


def test_word_centres_a_number_that_all_series_share(dcc):
    (table,) = word_file(dcc.summary().table).tables
    cell_by_label = {row.cells[0].text: row.cells[1] for row in table.rows}
    (own,), (shared,) = (cell_by_label[label].paragraphs[0].paragraph_format.tab_stops for label in "ων")
    further_width = table.columns[2].width + table.columns[3].width
    assert (shared.position - own.position) / further_width == pytest.approx(0.5, abs=0.01)


def test_the_notes_of_three_series_stay_on_their_tables_page_in_latex(dcc):
    caution = warning("short_sample", "the common sample is short, " * 7)
    table = dcc.summary().table.with_notices(after=[caution])
    assert rendered([table], "latex").count(rb"\begin{table}") == 1


def test_a_regressor_is_in_words_in_a_test_and_in_its_notes(with_regressor):
    report = garchcli.test(with_regressor, "HET:L1.(jpy>=1) = 0")
    assert body_texts(report.table)[0][0] == "c (jpy ≥ 1, lag 1) = 0"
    assert "[jpy ≥ 1, lag 1] in the variance" in notes_of(report)


def test_a_long_regressor_is_not_cut_short_in_the_notes(returns):
    named = returns.rename(columns={"usd": "Dollar_index"})
    haven = garchcli.fit(named, "jpy", x="Dollar_index*below(Dollar_index,0.05)")
    assert "Dollar_index × [Dollar_index below its 5% quantile] in the mean" in notes_of(haven.diagnose())


@pytest.mark.parametrize("command", ["table", "diagnose"])
def test_a_doubt_names_a_regressor_in_words(garch, ecb, command, tmp_path):
    sample = "--start", "2017", "--end", "2017"
    garch("fit", ecb, "gbp", "--het", "L.(jpy>=1)", *sample, "--save", model := tmp_path / "m.json")
    page = garch(command, model, "--format", "html").out
    assert "when [jpy ≥ 1, lag 1] is 1" in page and "L1." not in page


def test_equations_of_one_name_are_told_apart_by_their_columns(returns, with_regressor):
    notes = notes_of(garchcli.table(garchcli.fit(returns, "gbp"), with_regressor))
    assert "Variance of (1): " in notes and "Variance of (2): " in notes


def test_the_terminal_gives_degrees_of_freedom_no_stars(with_regressor):
    lines = str(garchcli.table(with_regressor, with_regressor)).splitlines()
    row_by_name = {line.partition("|")[0].strip(): line for line in lines}
    assert "*" not in row_by_name["df"] and "***" in row_by_name["ARCH:L1.garch"]
    assert "Not tested against zero: df." in lines


def test_leaving_out_the_notes_says_that_doubts_are_left_out(garch, ecb):
    fit = "fit", ecb, "gbp", "--format", "latex"
    short_sample = "--start", "2016-04", "--end", "2016-08"
    assert "out of the document" in garch(*fit, *short_sample, "--no-notes").err
    assert "out of the document" not in garch(*fit, *short_sample).err
    assert "out of the document" not in garch(*fit, "--no-notes").err
