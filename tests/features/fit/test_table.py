"""The table's layout, and the other formats."""

import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import garchcli
from garchcli.render.lines import general

STATA_TABLE = Path(__file__).with_name("stata_ccc.txt").read_text().splitlines()
NUMBER = r"-?\d*\.\d+"


def test_statas_values_print_as_statas_table():
    """Character for character. Stata's last digits of an interval come from digits that it does not print."""
    y = garchcli.simulate(mu=0, omega=0.1, alpha=0.1, beta=0.8, rho=0.6, nobs=2015, seed=1).columns()
    result = garchcli.ccc({"toyota": y["y1"], "nissan": y["y2"]})
    rows = [
        list(map(float, re.findall(NUMBER, line.split("|")[1]))) for line in STATA_TABLE[8:] if "|" in line
    ]
    values = iter(row for row in rows if row)
    result.fit.loglik = -7282.961
    result.fit.params = {name: row._make([*next(values), None]) for name, row in result.params.items()}
    assert str(result).splitlines()[: len(STATA_TABLE)] == STATA_TABLE


def test_the_main_job_prints_statas_table(garch, shared):
    """Stata stops iterating early, so a value may differ by 3e-6. All else is equal."""
    lines = garch("ccc", shared / "data/stocks.dta", "toyota", "nissan", "--scale", 100).out.splitlines()
    for ours, theirs in zip(lines[: len(STATA_TABLE)], STATA_TABLE, strict=True):
        assert re.sub(r" *" + NUMBER, lambda m: "#" * len(m[0]), ours) == re.sub(
            r" *" + NUMBER, lambda m: "#" * len(m[0]), theirs
        )
        expected = list(map(float, re.findall(NUMBER, theirs)))
        assert list(map(float, re.findall(NUMBER, ours))) == pytest.approx(expected, abs=3e-6)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0277462, ".0277462"), (-0.0316024, "-.0316024"), (0.62603, ".62603"), (4.434255e-06, "4.43e-06"),
        (1.23e-5, ".0000123"), (-7282.96123, "-7282.961"), (17439.8712, "17439.87"), (0, "0"),
        (0.99999999, "1"), (500.0, "500"), (12345678.0, "12345678"), (1234567.8, "1234568"),
        (1.5e9, "1.50e+09"), (1e-120, "1.0e-120"), (None, "."), (float("nan"), "."),
    ],
)  # fmt: skip
def test_numbers_are_in_statas_general_format(value, text):
    assert general(value) == text


@pytest.mark.parametrize("scale", [1e-30, 1e-4, 1e9, 1e40])
def test_long_names_and_extreme_numbers_keep_the_columns(scale):
    y = garchcli.simulate(mu=0.1, omega=0.1, alpha=0.1, beta=0.8, rho=0.6, seed=1).columns()
    table = str(garchcli.ccc({"a name of quite unreasonable length": y["y1"] * scale, "b": y["y2"]}))
    rows = [line for line in table.splitlines() if re.search(r"\| .*\d", line) and "Coefficient" not in line]
    assert len(rows) == 9
    assert {len(line) for line in rows} == {len(table.splitlines()[6])}
    assert all(len(line.split("|")[1].split()) == 6 for line in rows)


def test_header_and_footer_show_what_was_chosen(garch, ecb):
    options = (
        "--time date --vce robust --level 90 --presample backcast --model gjr --dist t --ar 1 --stationary"
    )
    table = garch("fit", ecb, "usd", *options.split()).out
    for expected in (
        "Sample: 2015-01-05 thru 2024-12-31",
        "Distribution: t",
        "Wald chi2(1)",
        "Robust\n",
        "[90% conf. interval]",
        "Options: --model gjr --presample backcast --stationary",
    ):
        assert expected in table
    assert table.isascii()


def test_a_parameter_on_a_bound_is_marked(garch):
    alternating = np.resize([3.0, 0.1, -3.0, -0.1], 600) * np.random.default_rng(1).uniform(0.5, 1.5, 600)
    outcome = garch("fit", "-", "--garch", 0, stdin="\n".join(map(str, alternating)))
    assert re.search(r"L1\. \| +0  \(on bound\)\n", outcome.out)
    assert "On a bound: ARCH:L1.arch" in outcome.out


def test_many_correlations_are_summarised(garch):
    names = ",".join("abcdefghijk".upper())
    paths = garch(
        "simulate", "--omega", 0.1, "--alpha", 0.1, "--beta", 0.8, "--rho", 0.3, "--names", names, "--seed", 1
    ).out
    summary, full = (
        garch("ccc", "-", "--method", "twostep", *more, stdin=paths).out
        for more in ([], ["--all-correlations"])
    )
    assert "55 correlations" in summary
    assert (summary.count("corr("), full.count("corr(")) == (0, 55)


def test_csv_has_the_numbers_of_the_json(garch, ecb):
    rows = list(csv.DictReader(io.StringIO(garch("fit", ecb, "usd", "--format", "csv").out)))
    params = garch("fit", ecb, "usd", "--format", "json").json["params"]
    assert {row["parameter"]: float(row["se"]) for row in rows} == {
        name: row["se"] for name, row in params.items()
    }


@pytest.mark.parametrize(
    ("format", "name", "shown"),
    [
        ("table", "[bold]x[/bold]", "[bold]x[/bold]"),
        ("table", "a\x1b[31mb", "b "),
        ("markdown", "a|*b*_<i>", r"a\|\*b\*\_\<i\>"),
        ("latex", r"50%_&\input{x}", r"50\%\_\&\textbackslash{}input\{x\}"),
        ("csv", "=cmd()", "'=cmd():_cons"),
    ],
)
def test_a_name_stays_text(garch, format, name, shown):
    y = garchcli.simulate(omega=0.1, alpha=0.1, beta=0.8, seed=1).columns()["y"]
    text = "\n".join([f't,"{name}"', *(f"{t},{value}" for t, value in enumerate(y))])
    out = garch("fit", "-", "--format", format, stdin=text).out
    assert shown in out
    assert "\x1b" not in out


def test_latex_uses_booktabs(garch, ecb):
    out = garch("fit", ecb, "usd", "--format", "latex").out
    assert re.findall(r"\\(\w+rule)", out) == ["toprule", *["midrule"] * 3, "bottomrule"]  # for 3 panels


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_narrow_terminal_gets_colour_and_the_same_lines(garch, ecb):
    import pty

    ours, theirs = pty.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"} | {
        "COLUMNS": "40",
        "TERM": "xterm",
    }
    with subprocess.Popen(
        [sys.executable, "-m", "garchcli", "ccc", ecb, "usd", "gbp"], stdout=theirs, env=environment
    ):
        os.close(theirs)
        shown = b""
        with pytest.raises((OSError, EOFError)):
            while True:
                if not (chunk := os.read(ours, 4096)):
                    raise EOFError
                shown += chunk
    assert b"\x1b[1m" in shown
    assert (
        re.sub(r"\x1b\[[\d;]*m", "", shown.decode()).splitlines()
        == garch("ccc", ecb, "usd", "gbp").out.splitlines()
    )
