"""The historical variance and HAR as rivals, MAE, periods of several days, and the plot."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from by_hand import is_brief_error, market, write_columns
from numpy.testing import assert_allclose

import garchcli

SHORT = {"window": 600, "refit": 100}


def rows_of(report, model):
    daily = report.daily.to_frame()
    return daily[daily["model"] == model]


def realized_variance():
    noise = np.random.default_rng(3).gamma(8, 1 / 8, 900)
    return pd.Series(market()["a"] ** 2).ewm(alpha=0.2).mean().to_numpy() * noise


def har_regressors(values):
    earlier = pd.Series(values).shift()
    columns = {"day": earlier, "week": earlier.rolling(5).mean(), "month": earlier.rolling(22).mean()}
    return sm.add_constant(pd.DataFrame(columns))


def test_the_historical_variance_is_a_moving_average_of_earlier_squares():
    y = market()["a"]
    report = garchcli.compare(y, model="historical,garch", dist="normal", history=30, loss="mae", **SHORT)
    forecast = pd.Series(y**2).rolling(30).mean().shift().to_numpy()[600:]
    assert_allclose(rows_of(report, "historical")["variance"], forecast)
    assert_allclose(rows_of(report, "historical")["var"], 2.3263479 * np.sqrt(forecast))
    assert report.benchmark == "Historical(30)"
    assert report.mae[0] == pytest.approx(np.abs(y[600:] ** 2 - forecast).mean())


@pytest.mark.parametrize("expanding", [False, True])
def test_har_is_least_squares_on_each_window(expanding):
    values = realized_variance()
    data = {"a": market()["a"], "v": values}
    report = garchcli.compare(data, "a", model="historical,har", proxy="v", expanding=expanding, **SHORT)
    x = har_regressors(values)
    expected = []
    for day in 600, 700, 800:
        rows = slice(22 if expanding else day - 600 + 22, day)
        expected += list(sm.OLS(values[rows], x[rows]).fit().predict(x[day : day + 100]))
    assert_allclose(rows_of(report, "har")["forecast"], expected)


def test_har_skips_the_days_without_a_proxy():
    values = realized_variance()
    values[[100, 650]] = np.nan
    data = {"a": market()["a"], "v": values}
    report = garchcli.compare(data, "a", model="historical,har", proxy="v", window=600, refit=300)
    known = values[~np.isnan(values)]
    x = har_regressors(known)
    expected = sm.OLS(known[22:599], x[22:599]).fit().predict(x[599:])
    assert_allclose(rows_of(report, "har")["forecast"], expected)


def test_har_reproduces_r(garch, shared):
    """The values are those of R's lm on the realized kernel of SPY."""
    options = "--model historical,har --proxy rk --horizon 10 --format json"
    data = shared / "data/spy_realized.csv"
    series = pd.read_csv(data).columns[1]
    har = garch("compare", data, series, *options.split()).json["har"]
    assert har["nobs"] == 1640
    assert (har["loglik"], har["r2"]) == pytest.approx((-1325.3403, 0.74018204), rel=1e-7)
    coefficients = [parameter["coef"] for parameter in har["params"].values()]
    errors = [parameter["se"] for parameter in har["params"].values()]
    assert_allclose(coefficients, [0.053872475, 0.66021244, 0.15648744, 0.11543099], rtol=1e-7)
    assert_allclose(errors, [0.018442094, 0.026494005, 0.03772886, 0.029616038], rtol=1e-7)
    assert_allclose(har["forecast"][::3], [0.55969417, 0.6299578, 0.66537837, 0.68573509], rtol=1e-7)


def test_a_forecast_of_har_that_is_not_positive_is_replaced():
    values = np.tile([1.0, 3.0], 450) + np.random.default_rng(1).uniform(0, 0.1, 900)
    values[700] = 40.0  # the fitted coefficient of the last day is near −1
    data = {"a": market()["a"], "v": values}
    report = garchcli.compare(data, "a", model="historical,har", proxy="v", window=600, refit=300)
    assert rows_of(report, "har")["forecast"].iloc[101] == pytest.approx(values[:600].mean())
    assert any("the mean of the window replaces" in warning for warning in report.warnings)


def test_a_period_is_judged_by_the_sum_of_its_squares():
    y = market()["a"]
    keywords = {"window": 600, "refit": 300, "horizon": 5, "paths": 1000}
    report = garchcli.compare(y, model="riskmetrics,historical", dist="normal", constant=False, **keywords)
    h = pd.Series(y**2).ewm(alpha=0.06, adjust=False).mean().to_numpy()[599:-1:5]
    rows = rows_of(report, "riskmetrics")
    assert_allclose(rows["target"], (y[600:] ** 2).reshape(-1, 5).sum(axis=1))
    assert_allclose(rows["y"], y[600:].reshape(-1, 5).sum(axis=1))
    assert_allclose(rows["forecast"], 5 * h)
    assert (report["horizon"], report.days) == (5, 60)


def test_the_squares_of_an_autoregression_include_its_earlier_shocks():
    """With a constant variance h, E y²_{t+k} = (μ + φ^k (y_t − μ))² + h (1 + φ² + … + φ^(2k − 2))."""
    shocks = market()["a"]
    y = pd.Series(shocks).ewm(alpha=0.2, adjust=False).mean().to_numpy()
    keywords = {"ar": 1, "arch": 0, "dist": "normal"}
    report = garchcli.compare(
        y, model="garch,historical", window=600, refit=300, horizon=3, paths=1000, **keywords
    )
    mu, phi, h = garchcli.fit(y[:600], **keywords).coef
    steps = np.arange(1, 4)
    expected = (mu + phi**steps * (y[599] - mu)) ** 2 + h * np.cumsum(phi ** (2 * steps - 2))
    assert rows_of(report, "garch")["forecast"].iloc[0] == pytest.approx(expected.sum(), rel=1e-5)


def test_the_plot_has_the_outcome_and_the_best_forecasts(garch, tmp_path):
    y = market()["a"]
    report = garchcli.compare(y, model="historical,garch,gjr", window=600, refit=300)
    outcome, benchmark, *others = report.plot().axes[0].lines
    assert_allclose(outcome.get_ydata(), np.abs(y[600:]))
    assert_allclose(benchmark.get_ydata() ** 2, rows_of(report, "historical")["forecast"])
    assert others[0].get_label() == report["name"][int(np.argmin(report.qlike[1:])) + 1]
    assert len(others) == 3

    path, plot = write_columns(tmp_path / "data.csv", market()), tmp_path / "plot.png"
    garch(
        "compare",
        path,
        *["a", "--model", "garch", "--window", "800", "--size", "5x4", "--dpi", "50", "--plot"],
        plot,
    )
    assert np.frombuffer(plot.read_bytes()[16:24], ">u4").tolist() == [250, 200]


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--model har,garch", 2, "--proxy COL"),
        ("--model historical", 2, "two or more"),
        ("--model historical,har --proxy sq(b) --dist t", 2, "--dist does not apply"),
        ("--model historical,har --proxy sq(b) --horizon 2 --paths 1000", 2, "--paths does not apply"),
        ("--model garch --history 10", 2, "--model historical"),
        ("--model historical,garch --dist t --history 900", 1, "shorter --history"),
        ("--model garch --horizon 10 --paths 1000", 1, "shorter --horizon"),
        ("--model garch --size 6x4", 2, "--plot FILE.png"),
        ("--model garch --plot x.png --size 6", 2, "--size 6x4"),
    ],
)
def test_bad_requests(garch, tmp_path, options, status, words):
    path = write_columns(tmp_path / "data.csv", market())
    outcome = garch("compare", path, "a", "--window", 800, *options.split(), status=status)
    assert words in outcome.err
    assert is_brief_error(outcome)
