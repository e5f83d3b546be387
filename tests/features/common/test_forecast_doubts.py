"""Ordinary events in a desk's data: each either leaves the VaR about right, or gives a doubt."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchcli

AS_RETURNS = {"returns": "log", "scale": 100}
PRICES = ["--returns", "log", "--scale", 100]
TWO_STEP_T = [*PRICES, "--dist", "t", "--method", "twostep"]
PARTIAL = "--missing partial"
LAST_DAY, DAY_BEFORE = "2022-10-31", "2022-10-28"


def doubts_of(outcome):
    return {doubt["code"]: doubt["message"] for doubt in outcome.json["doubts"]}


def codes(result):
    return [doubt.code for doubt in result.doubts]


@pytest.fixture(scope="module")
def desk(cases):
    return cases / "desk"


@pytest.fixture
def book(desk):
    return pd.read_csv(desk / "book.csv", index_col="date", parse_dates=True)


@pytest.fixture
def fitted(garch, desk, tmp_path):
    """Return a function that fits the desk's model to one of its files, and returns the saved model."""

    def fit(name, *options):
        garch("dcc", desk / name, *TWO_STEP_T, *options, "--save", tmp_path / "m.json", "--quiet")
        return tmp_path / "m.json"

    return fit


@pytest.fixture
def risk(garch, desk):
    def run(model, *arguments, positions="pos.csv", status=3):
        options = ["--positions", desk / positions, "--strict", "--format", "json"]
        return garch("risk", model, *arguments, *options, status=status)

    return run


@pytest.mark.parametrize("name", ["book.csv", "crash.csv", "crash3.csv", "wild.csv"])
def test_undamaged_files_have_no_doubt(fitted, risk, name):
    assert doubts_of(risk(fitted(name), "--as-of", LAST_DAY, status=0)) == {}


def test_a_last_price_is_missing_on_the_day_of_a_crash(fitted, risk):
    message = doubts_of(risk(fitted("crash_missing.csv"), positions="pos_ab.csv"))["early_origin"]
    assert all(words in message for words in (DAY_BEFORE, LAST_DAY, "value of c", PARTIAL))


@pytest.mark.parametrize(
    "command",
    [
        ["forecast"],
        ["forecast", "--matrix"],
        ["simulate", "--from-end", "--nobs", 2, "--seed", 1],
        ["plot", "--kind", "forecast", "--series", "a", "-o", "plot.svg"],
    ],
)
def test_every_command_that_forecasts_is_judged(garch, fitted, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, *options = command
    outcome = garch(name, fitted("crash_missing.csv"), *options, "--strict", status=3)
    assert f"the forecast starts from {DAY_BEFORE}" in outcome.err


def test_a_report_has_the_doubts_of_its_forecast(desk):
    page = garchcli.report(garchcli.fit(desk / "crash_missing.csv", "c", **AS_RETURNS))
    assert codes(page) == ["early_origin"]
    assert page.html.partition("</header>")[0].count(f"starts from {DAY_BEFORE}") == 1


@pytest.mark.parametrize("command", ["forecast", "risk"])
def test_each_model_of_a_batch_is_judged(desk, command):
    report = getattr(garchcli.fit_each(desk / "crash_missing.csv", all=True, **AS_RETURNS), command)(
        as_of=LAST_DAY
    )
    assert codes(report) == ["early_origin", "stale_origin"]
    assert all(doubt.message.startswith("c: ") for doubt in report.doubts)


@pytest.mark.parametrize(
    ("row", "options"),
    [(-1, {"every": "week"}), (-2, {"missing": "interpolate"}), (-1, {"end": LAST_DAY})],
)
def test_other_ways_to_an_early_origin(book, row, options):
    book.iloc[row, 0] = np.nan
    assert "early_origin" in codes(garchcli.fit(book, "a", **AS_RETURNS, **options).forecast(1))


@pytest.mark.parametrize(
    ("end", "expected"), [(None, ["early_origin"]), (LAST_DAY, ["early_origin"]), (DAY_BEFORE, [])]
)
def test_one_of_several_files_ends_early(book, tmp_path, end, expected):
    book["a"].to_csv(tmp_path / "a.csv")
    book["b"][:-1].to_csv(tmp_path / "b.csv")
    model = garchcli.ccc([tmp_path / "a.csv", tmp_path / "b.csv"], **AS_RETURNS, end=end)
    assert codes(model.forecast(1)) == expected


@pytest.mark.parametrize(
    ("function", "options"),
    [("fit", {"series": "c"}), ("ccc", {"ar": 1}), ("ccc", {"every": "week"}), ("cholesky", {})],
)
def test_partial_rows_are_not_advised_where_they_are_refused(desk, function, options):
    series = [options.pop("series")] if "series" in options else []
    model = getattr(garchcli, function)(desk / "crash_missing.csv", *series, **AS_RETURNS, **options)
    (message,) = [doubt.message for doubt in model.forecast(1).doubts if doubt.code == "early_origin"]
    assert "partial" not in message


@pytest.mark.parametrize(
    ("as_of", "expected"),
    [
        (LAST_DAY, []),
        ("2022-10", []),
        (DAY_BEFORE, []),
        ("2022-11-01", ["stale_origin"]),
        (2023, ["stale_origin"]),
    ],
)
def test_the_origin_must_reach_the_expected_date(book, as_of, expected):
    model = garchcli.fit(book, "a", **AS_RETURNS)
    assert codes(model.forecast(1, as_of=as_of)) == codes(model.risk(as_of=as_of)) == expected


def test_an_origin_after_the_expected_date_gives_a_warning(book):
    (warning,) = garchcli.fit(book, "a", **AS_RETURNS).risk(as_of=DAY_BEFORE).warnings
    assert f"starts from {LAST_DAY}, which is after" in warning


def test_the_expected_date_of_data_without_dates_is_a_row(book):
    model = garchcli.fit(book["a"].to_numpy(), **AS_RETURNS)
    assert [codes(model.risk(as_of=row)) for row in (1000, 1001)] == [[], ["stale_origin"]]
    with pytest.raises(garchcli.UsageError, match="the data has no dates"):
        model.risk(as_of=LAST_DAY)


def test_an_unadjusted_split_in_new_data(fitted, risk, desk):
    model = fitted("book.csv", "--end", DAY_BEFORE)
    message = doubts_of(risk(model, desk / "split.csv"))["unadjusted_split"]
    assert all(words in message for words in ("series a", LAST_DAY, "2-for-1 split"))
    assert risk(model, desk / "book.csv", status=0).json["rows"][-1]["var"] == pytest.approx(32_495, abs=1)


@pytest.mark.parametrize("returns", ["log", "simple"])
@pytest.mark.parametrize(
    ("factor", "row", "words"),
    [
        (1 / 2, 1, "2-for-1 split"),
        (2 / 3, 300, "3-for-2 split"),
        (1 / 7, 500, "7-for-1 split"),
        (1 / 20, 700, "20-for-1 split"),
        (10, 999, "1-for-10 reverse split"),
    ],
)
def test_a_split_is_found_anywhere_with_its_ratio(book, returns, factor, row, words):
    book.iloc[row:, 0] *= factor
    model = garchcli.fit(book, "a", returns=returns)
    (message,) = [doubt.message for doubt in model.doubts if doubt.code == "unadjusted_split"]
    assert words in message and f"{book.index[row]:%Y-%m-%d}" in message


@pytest.mark.parametrize("unit", [1, 100])
def test_a_split_is_found_in_a_column_of_returns(book, unit):
    book.iloc[600:, 0] /= 2
    assert "unadjusted_split" in codes(garchcli.fit(unit * book.pct_change().dropna(), "a"))


def test_a_split_is_found_in_one_new_row(book, tmp_path):
    garchcli.fit(book[:-1], "a", **AS_RETURNS).save(tmp_path / "m.json")
    model = garchcli.load(tmp_path / "m.json")
    assert codes(model.risk(book[-1:] / 2)) == ["unadjusted_split"]


def test_one_wrong_price_is_not_two_splits(book):
    book.iloc[600, 0] /= 2
    found = codes(garchcli.fit(book, "a", **AS_RETURNS, dist="t"))
    assert "reversed_move" in found and "unadjusted_split" not in found


def test_the_crashes_of_the_dow_stocks_are_not_splits(shared):
    returns = pd.read_csv(shared / "data" / "dji30ret.csv", index_col=0, parse_dates=True)
    crashed = returns.loc[:, returns.min() < -0.3]
    assert {"AIG", "MSFT", "PG"} <= set(crashed)
    for data, options in (crashed, {}), (np.exp(crashed.cumsum()), AS_RETURNS):
        for _, model in garchcli.fit_each(data, all=True, **options):
            assert "unadjusted_split" not in codes(model)


def test_a_halted_price_is_carried_forward(fitted, risk, desk):
    model = fitted("wild_halted.csv")
    message = doubts_of(risk(model))["stale_price"]
    assert all(words in message for words in ("series a", "8 periods", "2022-10-20", LAST_DAY))
    assert "stale_price" in doubts_of(risk(fitted("wild.csv", "--end", "2022-10"), desk / "wild_halted.csv"))


def test_a_halt_that_is_over_is_forgotten(book):
    book.iloc[-16:-10, 0] = book.iloc[-17, 0]
    model = garchcli.fit(book[:-10], "a", **AS_RETURNS)
    assert (codes(model.risk()), codes(model.risk(book))) == (["stale_price"], [])


@pytest.mark.parametrize(("still_days", "is_stale"), [(2, False), (9, True)])
def test_the_usual_ties_of_weekends_are_no_halt(book, still_days, is_stale):
    every_day = pd.date_range(book.index[0], pd.Timestamp(DAY_BEFORE) + pd.Timedelta(days=still_days))
    prices = book[:DAY_BEFORE].reindex(every_day).ffill()
    assert ("stale_price" in codes(garchcli.fit(prices, "a", **AS_RETURNS))) == is_stale


def test_a_copied_last_row_is_stale(book):
    book.iloc[-1] = book.iloc[-2]
    assert codes(garchcli.ccc(book, **AS_RETURNS)) == ["stale_price"]
    assert codes(garchcli.fit(book, "a", **AS_RETURNS)) == []  # one tie of one series is ordinary


def test_a_new_position_has_a_short_history(garch, fitted, risk, desk):
    message = doubts_of(risk(fitted("short_history.csv")))["history_discarded"]
    assert all(words in message for words in ("119 observations", "2022-05-18", "of a, b", "c has", PARTIAL))
    for remedy in ["--start", "2022-05-18"], ["--missing", "partial"], ["a", "b"]:
        outcome = garch("dcc", desk / "short_history.csv", *remedy, *TWO_STEP_T, "--format", "json")
        assert "history_discarded" not in doubts_of(outcome)


@pytest.mark.parametrize(("rows", "expected"), [(400, True), (600, False)])
@pytest.mark.parametrize("every", [None, "week"])
def test_a_short_file_discards_the_history_of_another(book, tmp_path, rows, expected, every):
    book["a"].to_csv(tmp_path / "a.csv")
    book["b"][-rows:].to_csv(tmp_path / "b.csv")
    model = garchcli.ccc([tmp_path / "a.csv", tmp_path / "b.csv"], **AS_RETURNS, every=every)
    assert ("history_discarded" in codes(model)) == expected


def test_interpolation_hides_a_fall(garch, desk, tmp_path):
    def doubts(name, missing, status):
        options = [*PRICES, "--dist", "t", "--missing", missing]
        garch("fit", desk / name, "a", *options, "--save", tmp_path / "m.json")
        return doubts_of(garch("risk", tmp_path / "m.json", "--strict", "--format", "json", status=status))

    message = doubts("crash3_hole.csv", "interpolate", status=3)["hidden_move"]
    assert all(words in message for words in ("of a", "-7.7%", "2022-10-26", DAY_BEFORE, "--missing drop"))
    assert doubts("crash3_hole.csv", "drop", status=0) == doubts("crash3.csv", "interpolate", status=0) == {}


@pytest.mark.parametrize("is_dated", [True, False])
def test_a_refit_needs_a_new_row(book, is_dated):
    prices = book["a"] if is_dated else book["a"].to_numpy()
    saved = garchcli.fit(prices[:-1], **AS_RETURNS)
    unchanged = garchcli.fit(prices[:-1], spec=saved)
    assert codes(unchanged) == codes(unchanged.risk()) == ["no_new_row"]
    assert codes(unchanged.risk(prices)) == codes(garchcli.fit(prices, spec=unchanged)) == []


def test_a_refit_to_data_that_ends_earlier(book):
    saved = garchcli.fit_each(book, all=True, **AS_RETURNS)
    assert codes(garchcli.fit_each(book[:-5], spec=saved).risk()) == ["no_new_row"] * 3
    assert codes(garchcli.fit_each(book, spec=saved, end=DAY_BEFORE).risk()) == []


def test_an_accepted_doubt_is_shown_but_keeps_the_status(fitted, risk):
    model = fitted("wild_halted.csv")
    outcome = risk(model, "--accept", "stale_price", status=0)
    assert "stale_price" in doubts_of(outcome) and "stands still" in outcome.err
    late = ["--as-of", "2022-11-01", "--accept", "stale_price"]
    risk(model, *late, status=3)
    risk(model, *late, "--accept", "stale_origin", status=0)
    assert "'stale' is not one" in risk(model, "--accept", "stale", status=2).err


def test_accept_without_strict(garch, ecb):
    assert "--accept was not needed" in garch("fit", ecb, "usd", "--accept", "no_arch").err
    garch("fit", ecb, "usd", "--maxiter", 1, "--accept", "no_arch", status=3)
    assert "not needed" not in garch("fit", ecb, "usd", "--maxiter", 1, "--accept", "not_converged").err


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a shell")
def test_the_nightly_script_sees_a_file_that_was_not_updated(desk, ecb, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def night(*date, accept=""):
        files = [desk / "book.csv", desk / "pos.csv", tmp_path / "m.json"]
        command = ["sh", ecb.with_name("nightly.sh"), *files, *date]
        return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"ACCEPT": accept})

    assert night().returncode == 0
    second = night()
    assert second.returncode == 3 and f"no row after {LAST_DAY}" in second.stderr
    third = night("2022-11-01", accept="no_new_row stale_origin")
    assert third.returncode == 0 and "before --as-of 2022-11-01" in third.stderr
