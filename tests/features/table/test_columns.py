"""The command `table`."""

import csv
import io
import json
import re
import shutil
from itertools import pairwise

import pandas
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox

import garchcli


@pytest.fixture(scope="module")
def fits(ecb):
    return [garchcli.fit(ecb, "gbp"), garchcli.fit(ecb, "gbp", model="gjr", dist="t")]


@pytest.fixture(scope="module")
def lines(fits):
    """Both fits as saved models, one a line."""
    return "\n".join(fit.to_json() for fit in fits)


def rows(text):
    """Return, for each label of a printed table, the cells of its line and those of the next line."""
    lines = [line.split("|") for line in text.splitlines() if "|" in line]
    labels = [label.strip() for label, _ in lines]
    cells = [body.split() for _, body in lines]
    return dict(zip(labels, pairwise([*cells, []]), strict=True))


def test_one_model_is_printed_as_its_fit_was(garch, ecb, fits):
    assert garch("table", "-", stdin=fits[0].to_json()).out == garch("fit", ecb, "gbp").out


def test_statas_example_in_a_column(garch, shared):
    """The values are those of stata_ccc.txt."""
    saved = garchcli.ccc(shared / "data/stocks.dta", "toyota", "nissan", scale=100).to_json()
    table = rows(garch("table", "-", "--parentheses", "se", "--digits", 4, stdin=saved).out)
    assert table["toyota:_cons"] == (["0.0277"], ["(0.0303)"])
    assert table["ARCH_toyota:_cons"] == (["0.0344**"], ["(0.0109)"])  # p = 0.002
    table = rows(garch("table", "-", "--parentheses", "z", "--stars", "0.01,0.5", stdin=saved).out)
    assert table["toyota:_cons"] == (["0.0277*"], ["(0.92)"])
    assert table["corr(toyota,nissan)"] == (["0.651**"], ["(50.66)"])
    assert table["AIC"][0] == [f"{2 * 7282.961 + 2 * 9:.2f}"]


def test_a_parameter_stands_under_the_model_that_has_it(garch, lines):
    text = garch("table", "-", "--names", "plain,asymmetric", "--stars", 0, stdin=lines).out
    assert [name for name in rows(text) if name][:6] == [
        "mean:_cons", "ARCH:L1.arch", "ARCH:L1.leverage", "ARCH:L1.garch", "ARCH:_cons", "df",
    ]  # fmt: skip
    head, df = (next(line for line in text.splitlines() if word in line) for word in ("plain", "df  "))
    assert len(df) == len(head) and len(rows(text)["df"][0]) == 1
    assert "*" not in text


def test_the_residual_tests_are_those_of_statsmodels(garch, fits, lines):
    expected = acorr_ljungbox(fits[1].predict()["std_residual"] ** 2, [5])["lb_pvalue"].item()
    tests = garch("table", "-", "--lags", 5, "--format", "json", stdin=lines).json["models"][1]["tests"]
    assert tests["Ljung-Box z^2"] == {"gbp": pytest.approx(expected)}


def test_csv_has_a_row_for_each_model_and_quantity(garch, fits, lines):
    found = csv.DictReader(io.StringIO(garch("table", "-", "--format", "csv", stdin=lines).out))
    (row,) = (row for row in found if row["quantity"] == "df")
    assert (row["model"], float(row["se"])) == ("(2)", fits[1].params["df"].se)


def test_a_batch_shares_its_rows_and_names_its_failures(garch, ecb, tmp_path):
    garch("fit", ecb, "--all", "--save", path := tmp_path / "all.jsonl", "--quiet")
    with path.open("a") as file:
        json.dump({"series": "chf", "converged": False, "error": "it is constant"}, file)
    outcome = garch("table", path, status=1)
    assert re.search(r"\| +usd +gbp +jpy\n", outcome.out)
    assert len(rows(outcome.out)["mean:_cons"][0]) == 3
    left_out = "chf: the model is left out, since its fit failed: it is constant"
    assert (outcome.out.count(left_out), outcome.err.count(f"Warning: {left_out}")) == (1, 1)

    report = garchcli.table(path)
    assert report.warnings == [left_out]
    assert str(report).count("left out") == report._repr_html_().count("left out") == 1


def test_lags_of_the_series_and_margins_share_rows(ecb, fits):
    lagged = {name: garchcli.fit(ecb, name, x=f"L.{name}") for name in ("usd", "gbp")}
    assert len(rows(str(garchcli.table(lagged)))["mean:L1.(own)"][0]) == 2
    mixed = rows(str(garchcli.table(fits[0], garchcli.ccc(ecb, "usd", "gbp"))))
    assert [len(mixed[f"ARCH_{name}:L1.arch"][0]) for name in ("usd", "gbp")] == [1, 2]


def test_other_samples_and_doubts_are_pointed_out(garch, ecb, lines):
    assert "cannot be compared" not in garch("table", "-", stdin=lines).out
    unfinished = garchcli.fit(ecb, "gbp", end=2020, maxiter=1).to_json()
    text = garch("table", "-", "--strict", stdin=f"{lines}\n{unfinished}", status=3).out
    assert "cannot be compared" in text and "Doubt: (3): " in text
    assert rows(text)["Doubts"][0][:2] == ["none", "none"]


def test_without_the_data_there_are_no_tests_and_a_note(garch, lines):
    outcome = garch("table", "-", stdin=lines.replace("ecb_returns", "gone"))
    assert "Ljung-Box" not in outcome.out
    assert "the residuals of (1), (2) are not tested" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--names a", "1 name for 2 models"),
        ("--stars 5", "between 0 and 1"),
        ("--lags 0", "from 1"),
        ("--digits 40", "from 0 to 12"),
        ("--digits 3 --format csv", "does not apply"),
        ("--title T --format json", "does not apply"),
        ("--format latex -o x.docx", "cannot be written to a .docx file"),
    ],
)
def test_refusals(garch, lines, arguments, message):
    assert message in garch("table", "-", *arguments.split(), stdin=lines, status=2).err


def test_a_damaged_line_is_named(garch, lines):
    assert "model 2 of standard input is a damaged" in garch("table", "-", stdin=lines[:-9], status=1).err


def test_the_note_names_a_missing_file_in_full(garch, ecb, tmp_path):
    data = tmp_path / "St. Louis.dta"
    shutil.copy(ecb, data)
    saved = garch("fit", data, "usd", "--format", "json").out
    data.unlink()
    note = garch("table", "-", "--parentheses", "z", stdin=saved).err
    assert "St. Louis.dta, no longer exists\n" in note
    assert "DATA argument" not in note  # which this command does not have


@pytest.mark.parametrize("format", ["table", "markdown"])
def test_a_column_named_composite_keeps_its_data_notes_out_of_the_footer(garch, ecb, tmp_path, format):
    frame = pandas.read_stata(ecb).rename(columns={"usd": "composite"})[:500]
    frame.loc[100, "composite"] = None
    frame.to_csv(data := tmp_path / "data.csv", index=False)
    model = tmp_path / "model.json"
    fitted = garch(
        "dcc", data, "composite", "gbp", "--method", "twostep", "--save", model, "--format", format
    )
    (note,) = (line for line in fitted.err.splitlines() if line.startswith("Note") and "composite" in line)
    assert "missing" in note
    alone = garch("table", model, "--format", format)
    beside = garch("table", model, model, "--format", format)
    for outcome in fitted, alone, beside:
        assert "two-step estimates" in outcome.out or "estimated in two steps" in outcome.out
        assert "missing" not in outcome.out.lower()


def test_the_name_of_a_series_does_not_change_the_decimals_of_its_persistence(ecb):
    frame = pandas.read_stata(ecb).rename(columns={"usd": "usd (p)"})[:500]
    result = garchcli.ccc(frame)
    cells, _ = rows(str(garchcli.table(result, parentheses="se")))["Persistence, usd (p)"]
    assert cells == [f"{result.persistence['usd (p)']:.4f}"]
