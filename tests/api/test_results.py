"""What results, reports and batches offer, checked against arch, pandas and the commands."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest
from arch import arch_model
from matplotlib.figure import Figure

import garchcli
from garchcli.api.report import OfTable


@pytest.fixture(scope="module")
def returns(ecb):
    return pandas.read_stata(ecb).set_index("date").astype(float)["2021":]


@pytest.fixture(scope="module")
def result(returns):
    return garchcli.fit(returns["gbp"], presample="backcast")


def test_archs_attributes_have_archs_values(result, returns):
    theirs = arch_model(returns["gbp"], rescale=False).fit(disp="off", cov_type="classic", tol=1e-12)
    names = {"mu": "gbp:_cons", "omega": "ARCH:_cons", "alpha[1]": "ARCH:L1.arch", "beta[1]": "ARCH:L1.garch"}
    assert result.coef.to_dict() == pytest.approx(theirs.params.rename(names).to_dict(), rel=2e-3)
    for name in "std_err", "tvalues", "pvalues":
        expected = getattr(theirs, name).rename(names).to_dict()
        assert getattr(result, name).to_dict() == pytest.approx(expected, rel=0.01, abs=1e-6)
    for name in "conditional_volatility", "std_resid":
        pandas.testing.assert_series_equal(
            getattr(result, name), getattr(theirs, name), check_names=False, atol=1e-3
        )
    assert str(result.summary()) == str(result)


def test_a_parameter_without_a_standard_error_has_nan(returns):
    result = garchcli.fit(returns["gbp"], constraint="ARCH:L1.arch = 0.1")
    assert result.std_err.isna().to_dict() == {name: name == "ARCH:L1.arch" for name in result.params}


def test_estimates_are_not_joined_or_repeated_as_tuples(result):
    alpha, beta = result.params["ARCH:L1.arch"], result.params["ARCH:L1.garch"]
    for arithmetic in lambda: alpha + beta, lambda: 2 * alpha, lambda: alpha * 2, lambda: alpha + 1:
        with pytest.raises(TypeError, match="coef"):
            arithmetic()
    assert alpha + ("note",) == (*alpha, "note")  # noqa: RUF005


def test_internal_names_are_hidden_but_work(result):
    release = json.loads((Path(__file__).parents[1] / "project/released/1.1.0/interface.json").read_text())
    assert set(release["outputs"]["Result"]["named"]) <= set(dir(result))
    assert not {"theta", "marks", "fit", "sample"} & set(dir(result))
    assert result.theta.tolist() == result.coef.tolist()


def test_correlations_have_a_column_for_each_pair(result, returns):
    system = garchcli.ccc(returns)
    correlations = system.correlations
    assert list(correlations) == ["usd_gbp", "usd_jpy", "gbp_jpy"]
    assert correlations.index.equals(returns.index)
    assert np.allclose(correlations["usd_jpy"], system.coef["corr(usd,jpy)"])
    assert not hasattr(result, "correlations")


@pytest.mark.parametrize("frequency", ["B", "D", "W-FRI", "ME", "MS", "QE", "QS"])
def test_a_forecast_continues_the_calendar(frequency, returns):
    dates = pandas.date_range("1950", periods=403, freq=frequency)
    forecast = garchcli.fit(pandas.Series(returns["gbp"].to_numpy()[:400], dates[:400])).forecast(3)
    frame = forecast.to_frame()
    assert frame["date"].tolist() == dates[400:].tolist()
    assert list(frame)[:-1] == list(forecast.columns)
    assert "date" not in forecast.to_dict()


def test_a_forecast_has_no_dates_if_the_calendar_is_unknown(result, returns):
    values = returns["gbp"].to_numpy()
    sunday_to_thursday = pandas.Series(values, returns.index - pandas.Timedelta(days=1))
    for data in values, sunday_to_thursday:
        assert "date" not in garchcli.fit(data).forecast(2).to_frame()
    assert result.forecast(2, values).dates is None


def test_a_report_has_keys(result):
    report = result.forecast(2, var=0.01)
    assert "var" in report and "origin" in report and "absent" not in report
    assert dict(report).keys() == {*report.columns, *report.facts}
    with pytest.raises(KeyError, match="its keys are step"):
        report["absent"]


@pytest.mark.parametrize("ending", ["tex", "md", "html", "csv", "json"])
def test_a_report_saves_what_the_command_writes(ending, result, garch, tmp_path):
    result.save(tmp_path / "model.json")
    garch("moments", tmp_path / "model.json", "-o", tmp_path / f"command.{ending}")
    result.moments().save(tmp_path / f"library.{ending}")
    assert (tmp_path / f"library.{ending}").read_bytes() == (tmp_path / f"command.{ending}").read_bytes()


def test_a_summary_goes_to_word_and_latex(result, tmp_path):
    from docx import Document

    beta = f"{result.coef['ARCH:L1.garch']:.2f}"
    result.summary().save(tmp_path / "table.docx", digits=2)
    assert f"{beta}***" in [
        cell.text for cell in Document(tmp_path / "table.docx").tables[0].columns[1].cells
    ]
    assert f"{beta}^{{***}}" in result.summary().to_latex(digits=2).replace("$", "")
    for name, digits in ("table.pdf", None), ("table.csv", 2), ("table.tex", -1):
        with pytest.raises(garchcli.UsageError):
            result.summary().save(tmp_path / name, digits)
        assert not (tmp_path / name).exists()


def test_a_batch_is_looked_up_and_shown(returns):
    batch = garchcli.fit_each(returns.assign(flat=1.0), all=True)
    assert "usd" in batch and "chf" not in batch
    assert batch["usd"].loglik == batch.to_frame().loc["usd", "loglik"] == garchcli.fit(returns["usd"]).loglik
    assert list(dict(batch)) == ["usd", "gbp", "jpy", "flat"]
    for shown in repr(batch), batch._repr_html_():
        assert "jpy" in shown and "Warning: flat" in shown
    with pytest.raises(garchcli.DataError, match="the fit of flat failed"):
        batch["flat"]
    with pytest.raises(KeyError, match="usd"):
        batch["chf"]
    frame = batch.forecast(2).to_frame()
    assert frame["forecast_date"].dt.strftime("%F").tolist() == ["2025-01-01", "2025-01-02"] * 3


def test_a_plot_is_drawn_on_the_callers_axes(result):
    figure = Figure()
    axes = figure.subplots(2)
    assert result.plot(["volatility", "qq"], ax=axes) is figure
    assert all(panel.lines for panel in axes)
    assert np.array_equal(axes[0].lines[0].get_ydata(), result.volatility)
    with pytest.raises(garchcli.UsageError, match="this plot has 3"):
        result.plot(["volatility", "qq"], ax=axes[0])


def test_risk_has_typed_columns(returns):
    risk = garchcli.ccc(returns).risk(var=[0.01, 0.05])
    totals = [row for row in risk.to_dict()["rows"] if row["name"] == "portfolio"]
    assert isinstance(risk, garchcli.Risk)
    assert risk.portfolio_var.tolist() == [row["var"] for row in totals]
    assert risk.portfolio_es.tolist() == [row["es"] for row in totals]


def test_a_backtest_has_typed_attributes(returns):
    both = garchcli.backtest(returns["gbp"], window=500, refit=500, var=[0.01, 0.05])
    assert not hasattr(both, "violations")
    backtest = both.levels[0.05]
    daily = backtest.daily.to_frame()
    assert backtest.violations == (daily["y"] < -daily["var"]).sum()
    assert backtest.violation_rate == backtest.violations / len(daily)
    assert backtest.expected_violations == pytest.approx(0.05 * len(daily))
    assert [test.p for test in backtest.tests.values()] == backtest["p"]
    figure = Figure()
    assert both.plot(ax=figure.subplots(2)) is figure
    assert all(axes.lines for axes in figure.axes)


def test_every_typed_column_and_fact_exists(returns):
    comparison = garchcli.compare(returns["gbp"], model="garch,ewma", dist="normal", window=500, refit=500)
    risk = garchcli.fit_each(returns, all=True).risk()
    for report in comparison, risk:
        names = [name for name, member in vars(type(report)).items() if isinstance(member, OfTable)]
        assert names
        assert all(getattr(report, name) is report[name] for name in names)
    assert risk.portfolio_var == pytest.approx(risk.var[:3].sum())


def test_a_study_is_drawn_on_the_callers_axes():
    figure = Figure()
    garchcli.montecarlo(omega=0.1, alpha=0.1, beta=0.8, reps=5, seed=1).plot(ax=figure.subplots(3))
    assert "ARCH:L1.garch" in figure.axes[1].get_title("left") + figure.axes[1].get_title()
