"""What people type, and the files they bring, from habits formed elsewhere."""

import shlex

import numpy as np
import pytest

import garchcli

GARCH = "--omega 0.1 --alpha 0.05 --beta 0.8 --seed 1"
DAYS = np.arange("2020-01-01", "2021-01-01", dtype="M8[D]")
RETURNS = np.random.default_rng(0).standard_normal((2, len(DAYS))) / 100
PRICES = 100 * np.exp(RETURNS.cumsum(axis=1))


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("arch DATA usd", "garch fit"),
        ("mgarch ccc DATA", "garch ccc"),
        ("fit DATA '(usd = L.gbp)'", "--x"),
        ("ccc DATA '(usd gbp), arch(1)'", "inside the parentheses"),
        ("backtest model.json", "--spec"),
        ("select DATA usd --vce opg", "--save"),
        ("fit DATA usd -o table.rtf", "cannot be written to a .rtf file"),
        ("fit DATA usd -o table.pdf", ".docx, .tex or .html"),
        ("forecast DATA usd --returns log", "Fit the model first"),
        ("hedge DATA --dist t", "Fit the model first"),
        ("table DATA --model gjr", "Fit the model first"),
        ("describe DATA --model gjr", "No such option"),
    ],
)
def test_a_refusal_says_what_to_do(garch, ecb, command, message):
    assert message in garch(*(ecb if word == "DATA" else word for word in shlex.split(command)), status=2).err


def test_regressors_can_be_listed_with_spaces(garch, ecb):
    fits = {garch("fit", ecb, "usd", "--x", x).out for x in ("L(1 2).gbp jpy", "L1.gbp,L2.gbp,jpy")}
    assert len(fits) == 1


def test_simulate_takes_every_format(garch):
    command = f"simulate {GARCH} --nobs 3".split()
    rows = garch(*command).out
    assert garch(*command, "--format", "csv").out == rows
    assert garch(*command, "--format", "json").json["y"] == [float(row[2:]) for row in rows.split()[1:]]
    assert "| Period | Value |" in garch(*command, "--format", "markdown").out


def test_moments_says_that_the_mean_does_not_matter(garch):
    assert "the mean have no effect" in garch("moments", "--omega", 1, "--alpha", 0.1, "--phi", 0.5).err


def test_usual_tables_fit_eighty_columns_in_one_panel(garch, ecb):
    for command in ["select", ecb, "usd", "--model", "garch"], f"montecarlo {GARCH} --reps 21".split():
        lines = garch(*command).out.splitlines()
        assert max(map(len, lines)) <= 80
        assert sum("-+-" in line for line in lines) == 1


def test_a_long_name_does_not_separate_tests_from_their_results():
    assert str(garchcli.fit({"y" * 60: RETURNS[0]}).diagnose()).count("-+-") == 1


def test_tables_side_by_side_keep_their_own_dates(garch):
    def describe(second, *options):
        text = table("Date,A,Date,B", DAYS, PRICES[0], second, PRICES[1])
        return garch("describe", "-", "B", *options, "--format", "json", stdin=text)

    assert describe(DAYS).json["series"]["B"]["first"] == "2020-01-01"
    assert describe(DAYS + np.timedelta64(7, "D")).json["series"]["B"]["first"] == "2020-01-08"
    assert (
        describe(DAYS + np.timedelta64(7, "D"), "--time", "Date_2").json["series"]["B"]["first"]
        == "2020-01-08"
    )


def test_a_name_needs_no_angle_brackets(garch):
    text = table("<DATE>,<OPEN>,<CLOSE>", DAYS, *PRICES)
    assert list(garch("describe", "-", "close", "--format", "json", stdin=text).json["series"]) == ["<CLOSE>"]


def test_returns_of_returns_are_refused(garch):
    text = table("RET", RETURNS[0])
    assert "leave out --returns" in garch("fit", "-", "--returns", "simple", stdin=text, status=1).err


def test_one_negative_price_does_not_hide_that_they_are_prices(garch):
    prices = np.linspace(10, 100, 1000)
    prices[20] = -5
    assert "look like prices" in garch("describe", "-", stdin=table("oil", prices)).err
