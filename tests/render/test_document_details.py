"""What a document must not lose or misplace: its doubts, its signs and the order of its tests."""

import warnings

import pytest

import garchcli
from garchcli.render.grid import paper_grid
from garchcli.render.latex_text import unsupported_characters


def test_python_warns_when_a_document_loses_its_doubts(ecb, tmp_path):
    summary = garchcli.fit(ecb, "gbp", start="2016-04", end="2016-08").summary()
    with pytest.warns(UserWarning, match="`no_notes` leaves 1 doubt out of the document") as caught:
        summary.save(tmp_path / "table.md", no_notes=True)
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="out of the document"):
        summary.to_latex(no_notes=True)


def test_python_is_silent_when_a_document_loses_no_doubt(ecb):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert "Notes" not in garchcli.fit(ecb, "gbp").summary().to_latex(no_notes=True)


def test_pdflatex_can_set_the_table_of_a_bekk_model(ecb):
    latex = garchcli.table(garchcli.bekk(ecb, "usd", "gbp", type="scalar", start=2023)).to_latex()
    assert r"\otimes" in latex
    assert unsupported_characters(latex) == ""


def test_a_document_keeps_the_sign_bias_tests_together(ecb):
    diagnosis = garchcli.ccc(ecb, "usd", "gbp", start=2023).diagnose()
    expected = [
        "Sign bias, joint", "Sign bias, |t|", "Negative size bias, |t|", "Positive size bias, |t|",
        "Kurtosis of y", "Kurtosis of z",
    ]  # fmt: skip
    for section in paper_grid(diagnosis.table).sections[:2]:
        assert [row[0].text for row in section[-6:]] == expected
    assert list(diagnosis["test"][4:7]) == ["sign bias", "kurtosis of y", "kurtosis of z"]
