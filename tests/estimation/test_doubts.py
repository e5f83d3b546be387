"""Series on which a fit misleads: each gives a doubt, and the doubt travels with the model."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy.stats import chi2

import garchcli
from garchcli.features.backtest.coverage import coverage_tests, meanings

JSON = "--format", "json"


def codes(result):
    return [doubt["code"] for doubt in result["doubts"]]


def message(result, code):
    """Return the message of the doubt with this code, from the JSON of a result."""
    return result["doubts"][codes(result).index(code)]["message"]


@pytest.fixture
def fit(garch, cases):
    return lambda name, *options, **keywords: garch("fit", cases / name, *options, *JSON, **keywords)


@pytest.fixture(scope="module")
def gbp(ecb):
    return pandas.read_stata(ecb)["gbp"].to_numpy()


def test_a_valid_fit_has_no_doubt_and_passes_strict(garch, ecb):
    saved = garch("fit", ecb, "usd", "--strict", *JSON)
    assert saved.json["doubts"] == []
    assert garch("forecast", "-", "--strict", *JSON, stdin=saved.out).json["doubts"] == []


def test_arma_roots_stay_inside_and_cancelling_ones_are_a_doubt(fit, garch, cases):
    saved = fit("arma.csv", "--end", 300, "--ar", 1, "--ma", 1)
    assert max(abs(saved.json["params"][f"ARMA:L1.{part}"]["coef"]) for part in ("ar", "ma")) < 1
    assert "--ar 0 --ma 0" in message(saved.json, "cancelling_roots")
    forecast = garch("forecast", "-", cases / "arma.csv", *JSON, stdin=saved.out).json
    assert np.abs(forecast["mean"]).max() < 0.3


def test_unbounded_frees_the_roots_and_a_doubt_says_so():
    y = np.zeros(300)
    for t, shock in enumerate(np.random.default_rng(0).standard_normal(299), 1):
        y[t] = 1.02 * y[t - 1] + shock
    bounded, free = (garchcli.fit(y, ar=1, arch=0, constant=False, unbounded=flag) for flag in (False, True))
    assert free.theta[0] == pytest.approx(y[1:] @ y[:-1] / (y[:-1] @ y[:-1]))
    assert [doubt.code for doubt in free.doubts] == ["explosive_arma"]
    assert bounded.theta[0] < 1
    assert [doubt.code for doubt in bounded.doubts] == ["unit_root"]


def test_real_arma_terms_are_no_doubt():
    process = {"omega": 0.1, "alpha": 0.1, "beta": 0.8, "mu": 1.0, "phi": 0.9, "theta": -0.75}
    y = garchcli.simulate(**process, nobs=3000, seed=1).columns()["y"]
    assert garchcli.fit(y, ar=1, ma=1).doubts == []


def test_the_pull_of_the_first_observation_is_named_and_the_advice_works(fit):
    assert "--x L.y" in message(fit("rate.csv", "--ar", 1).json, "presample_pull")
    advised = fit("rate.csv", "--x", "L.y").json
    constant, slope = (advised["params"][name]["coef"] for name in ("y:_cons", "y:L1.y"))
    assert constant / (1 - slope) == pytest.approx(2.91, abs=0.005)
    assert advised["doubts"] == []


def test_select_ranks_degenerate_fits_last_and_never_saves_one(garch, cases, tmp_path):
    arguments = "select", cases / "zeros.csv", "--model", "garch", *JSON, "--save"
    rows = garch(*arguments, tmp_path / "best.json").json["models"]
    assert [row["status"] for row in rows] == ["ok", *["degenerate"] * 3]
    assert "density_misfit" in rows[1]["doubts"]
    assert garchcli.load(tmp_path / "best.json").spec.dist == "normal"

    outcome = garch(*arguments, tmp_path / "none.json", "--dist", "ged,t", status=3)
    assert "23% of the values are equal" in outcome.err
    assert not (tmp_path / "none.json").exists()


@pytest.mark.parametrize("vce", ["robust", "opg"])
def test_a_dummy_of_one_day_has_no_error_from_the_scores(vce, fit):
    result = fit("event.csv", "y", "--x", "d", "--vce", vce).json
    assert result["params"]["y:d"]["se"] is result["wald"] is None
    assert "--vce oim" in message(result, "rare_dummy")
    assert fit("event.csv", "y", "--x", "d").json["params"]["y:d"]["p"] == pytest.approx(0.69, abs=0.005)


@pytest.mark.parametrize(("days", "has_error"), [(4, False), (60, True)])
def test_only_a_dummy_of_few_days_loses_its_error(days, has_error, gbp):
    result = garchcli.fit(gbp, x=(np.arange(len(gbp)) % (len(gbp) // days) == 5) * 1.0, vce="robust")
    assert (result.params["y:x"].se is not None) == has_error


def test_two_equally_good_maxima_are_a_doubt(fit):
    words = message(fit("twin.csv", "y", "--x", "d").json, "twin_peaks")
    assert "1.93" in words
    assert "-1.73" in words


def test_a_wrong_price_is_named_by_its_row(fit, cases):
    row = pandas.read_csv(cases / "badprice.csv")["p"].argmin() + 1
    for returns in "log", "simple":
        result = fit("badprice.csv", "--returns", returns, "--scale", 100).json
        assert f"at row {row} and back" in message(result, "reversed_move")


@pytest.mark.parametrize(("factor", "days"), [(10, 1), (0.5, 1), (100, 3)])
def test_other_wrong_prices_are_named_by_date_also_in_new_data(factor, days, ecb):
    prices = pandas.read_csv(ecb.with_name("ecb_prices.csv"), index_col=0, parse_dates=True)[
        "USD"
    ].sort_index()
    before_the_error = garchcli.fit(prices[:2000], returns="log")
    prices.iloc[2200 : 2200 + days] *= factor
    (doubt,) = before_the_error.forecast(1, prices).doubts
    assert f"at {prices.index[2200]:%Y-%m-%d} and back" in doubt.message


def test_real_crashes_are_no_doubt(shared):
    """October 1987 and the autumn of 2008, in thirty stocks."""
    for _, result in garchcli.fit_each(shared / "data" / "dji30ret.csv", all=True):
        assert {doubt.code for doubt in result.doubts} <= {"not_stationary"}


def test_an_intercept_at_zero_is_named_with_the_dummys_likelihood_ratio(fit):
    words = message(fit("monday.csv", "y", "--het", "mon").json, "intercept_at_zero")
    assert "is zero in the periods when mon is 0" in words
    assert "dummy is significant" in words
    assert "30.4" in words


def test_a_negative_size_effect_is_a_doubt_and_the_error_names_it(fit, garch, cases):
    saved = fit("egarch.csv", "--end", 300, "--model", "egarch")
    assert "negative_size_effect" in codes(saved.json)
    error = garch("predict", "-", cases / "egarch.csv", "--quiet", stdin=saved.out, status=1).err
    assert "size effect of y is negative" in error
    assert "units" not in error


def test_a_backtest_names_a_halt_and_does_not_use_its_refits(garch, cases):
    arguments = "backtest", cases / "halt.csv", "--window", 250, "--refit", 25, *JSON
    result = garch(*arguments).json
    assert "80 zeros, from row 301 to row 380" in message(result, "constant_run")
    # The windows that end on rows 325 to 600 hold 25 or more of the zeros.
    assert (result["unsound"], result["failed"], result["days"]) == (12, 0, 450)
    y = pandas.read_csv(cases / "halt.csv")["y"]
    assert result["qlike"] < np.log(y.var()) + 1.5
    garch(*arguments, "--strict", status=3)


@pytest.mark.parametrize("command", ["ccc", "dcc", "bekk", "cholesky"])
def test_a_basket_of_the_other_series_is_refused_at_once(command, garch, cases):
    error = garch(command, cases / "basket.csv", "--trace", status=1).err
    assert "c is nearly a combination of a and b" in error
    assert "Iteration" not in error


def test_monte_carlo_withholds_the_errors_that_a_fit_would():
    truth = {"omega": 0.1, "alpha": 0.05, "beta": 0.8}
    for report in garchcli.montecarlo(**truth, nobs=[1000, 2500], reps=100, seed=1).reports:
        assert report["t_sd"].max() < 3  # above 1, since so weak an ARCH effect leaves β far from normal


def test_monte_carlo_counts_degenerate_fits_apart():
    study = garchcli.montecarlo(
        model="egarch", omega=0, alpha=0.05, gamma=0, beta=0.5, nobs=300, reps=20, seed=1
    )
    (rows,) = study.replications()
    (report,), size = study.reports, rows["ARCH:L1.earch_a"]
    assert report["unsound"] == (size < 0).sum() > 0
    assert (rows["sound"] == (size >= 0)).all()
    assert report["mean"][1] == pytest.approx(size[size >= 0].mean())


@pytest.mark.parametrize(
    ("hits", "level", "expected"),
    [
        ([0] * 12, 0.01, {"kupiec": "too few days to tell"}),
        ([1, 0, 0, 0] * 40, 0.25, {"kupiec": "not rejected", "independence": "too few violations in a row"}),
        ([1] * 5 + [0] * 495, 0.01, {"kupiec": "not rejected", "independence": "violations cluster"}),
    ],
)
def test_a_backtest_claims_no_more_than_its_tests_show(hits, level, expected):
    tests = coverage_tests(np.array(hits), level)
    assert dict(zip(tests, meanings(tests, np.array(hits), level), strict=True)).items() >= expected.items()
    if hits[:-1].count(1):
        assert tests["independence"].statistic > chi2.isf(0.05, 1)


@pytest.mark.parametrize(
    "command",
    [
        "predict",
        "forecast",
        "diagnose",
        "moments",
        "plot",
        "simulate",
        "montecarlo --reps 2",
        "backtest --window 300 --refit 50 --spec",
    ],
)
def test_every_command_repeats_the_doubts_of_its_model(command, fit, garch):
    saved = fit("rate.csv", "--ar", 1)
    (doubt,) = saved.json["doubts"]
    assert doubt["message"] in garch(*command.split(), "-", stdin=saved.out).err
    garch(*command.split(), "-", "--strict", "--quiet", stdin=saved.out, status=3)
    if command != "plot":
        assert doubt in garch(*command.split(), "-", *JSON, stdin=saved.out).json["doubts"]


@pytest.mark.parametrize("format", ["table", "markdown", "latex"])
def test_doubts_stand_under_the_table_even_when_quiet(format, garch, cases):
    outcome = garch("fit", cases / "rate.csv", "--ar", 1, "--format", format, "--quiet", "--strict", status=3)
    label = "Doubt" if format == "table" else "Caution"
    assert f"{label}: the estimate of " in outcome.out and "mostly on the first observation" in outcome.out
    assert outcome.err == ""


def test_a_terminal_shows_a_doubt_once(cases, capsys, monkeypatch):
    from garchcli.cli.main import run

    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert run(["fit", str(cases / "rate.csv"), "--ar", "1"]) == 0
    assert "".join(capsys.readouterr()).count("depends mostly on the first observation") == 1


def test_a_batch_lists_each_fits_doubts(garch, cases):
    arguments = "fit", cases / "basket.csv", "--all", "--format", "csv"
    header, *rows = garch(*arguments).out.splitlines()
    assert header.endswith(",error,doubts")
    assert any(row.endswith(",no_arch") for row in rows)
    garch(*arguments, "--strict", status=3)


def test_a_model_saved_without_doubts_is_judged_when_opened(garch):
    released = Path(__file__).parents[1] / "project/released/1.0.0/gjr_skewt_arma.model.json"
    saved = json.loads(released.read_text())
    saved["params"]["ARMA:L1.ar"]["coef"] = -1.011
    assert codes(garch("forecast", "-", *JSON, stdin=json.dumps(saved)).json) == ["explosive_arma"]
