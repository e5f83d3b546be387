"""--annualise and --periods."""

import numpy as np
import pandas
import pytest

import garchcli

Y = garchcli.simulate(omega=0.1, alpha=0.1, beta=0.8, nobs=300, seed=1).columns()["y"]


def dated(frequency):
    return garchcli.fit(pandas.Series(Y, pandas.date_range("1950-01-01", periods=len(Y), freq=frequency)))


@pytest.mark.parametrize(("frequency", "periods"), [("B", 252), ("D", 365), ("W", 52), ("ME", 12), ("QE", 4)])
def test_the_periods_follow_from_the_dates_without_the_data(garch, frequency, periods):
    outcome = garch("forecast", "-", "--annualize", "--format", "json", stdin=dated(frequency).to_json())
    forecast = outcome.json
    np.testing.assert_allclose(
        forecast["annual_volatility"], np.sqrt(periods * np.array(forecast["variance"]))
    )
    assert f"annualised with {periods} periods" in outcome.err


def test_other_calendars_need_periods():
    for result in dated("h"), garchcli.fit(Y):
        with pytest.raises(garchcli.UsageError, match="`periods=N`"):
            result.predict(annualise=True)
        rows = result.predict(periods=100)
        np.testing.assert_allclose(rows["annual_volatility"], 10 * rows["volatility"])
    with pytest.raises(garchcli.UsageError, match="such as 252"):
        result.predict(periods=0)


def test_the_new_columns_come_last(garch, ecb):
    saved = garchcli.cholesky(ecb, "usd", "gbp").to_json()
    for command in "predict", "forecast":
        plain, annual = (
            garch(command, "-", "--format", "csv", *more, stdin=saved).out.split()[0]
            for more in ([], ["--annualise"])
        )
        newer = ",pit_usd,pit_gbp" if command == "predict" else ""
        assert annual == plain.removesuffix(newer) + ",annual_volatility_usd,annual_volatility_gbp" + newer


def test_the_long_run_volatility():
    assert garchcli.moments(omega=0.4, alpha=0.1, beta=0.8, periods=25)["annual_volatility"] == pytest.approx(
        10
    )
    assert garchcli.moments(omega=0.4, alpha=0.3, beta=0.8, periods=25)["annual_volatility"] is None


def test_the_daily_rows_of_a_backtest(garch, ecb):
    daily = garchcli.backtest(ecb, "usd", refit=2000, annualise=True).daily
    np.testing.assert_allclose(daily["annual_volatility"] ** 2, 252 * daily["variance"])
    assert "-o FILE" in garch("backtest", ecb, "usd", "--annualise", status=2).err


def test_describe_annualises_each_series_by_its_own_calendar(garch):
    days = pandas.date_range("2020-01-01", periods=700)
    values = pandas.Series(np.random.default_rng(1).standard_normal(700), days)
    series = {"coin": values, "share": values[days.day_of_week < 5]}
    report = garchcli.describe(series, annualise=True)
    assert list(report.columns)[-3:] == ["arch_lm_p", "annual_sd", "periods"]
    assert report["annual_sd"] == pytest.approx([values.std() * 365**0.5, series["share"].std() * 252**0.5])
    assert garchcli.describe(values.to_numpy(), periods=4)["annual_sd"] == pytest.approx([2 * values.std()])
    assert "no dates" in garch("describe", "-", "--annualise", stdin="y\n1\n3\n2\n", status=2).err
