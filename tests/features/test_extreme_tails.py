"""`--tail evt` in `forecast`, `risk` and `backtest`."""

import json

import numpy as np
import pytest
from by_hand import market
from numpy.testing import assert_allclose
from scipy import integrate, stats

import garchcli

FITTED, DAYS = 600, 3
BOOK = {"b": -4e5, "a": 1e6}
SHORT = {"a": -1e6}
EVT = {"tail": "evt"}
IN_MONEY = {"unit": "percent", "tail": "evt"}


def rows(stop=FITTED):
    return {name: market()[name][:stop] for name in "abc"}


def codes(report):
    return [notice.code for notice in report.table.notices]


def fitted_quantile(tail, level):
    share = tail["size"] / tail["residuals"]
    return stats.genpareto.isf(level / share, tail["xi"], tail["threshold"], tail["beta"])


@pytest.fixture(scope="module")
def single():
    return garchcli.fit(rows(), "a")


@pytest.fixture(scope="module")
def system():
    return garchcli.ccc(rows(), *"abc")


@pytest.fixture(scope="module")
def wild():
    """Return data whose losses have a tail without a mean."""
    generator = np.random.default_rng(4)
    y = generator.normal(size=FITTED + 40)
    y[::8] = -2 - 0.02 * stats.genpareto.rvs(1.5, size=len(y[::8]), random_state=generator)
    return {"y": y}


def test_the_numbers_of_rugarch_and_evir(garch, shared, tmp_path):
    case = json.loads((shared / "cases" / "extensions.json").read_text(encoding="utf-8"))["evt"]
    data, model = case["data"], tmp_path / "ge.json"
    sample = ["--start", data["start"], "--end", data["end"], "--scale", data["scale"]]
    garch(
        "fit", shared / data["file"], "GE", *sample, "--presample", "first", "--stationary", "--save", model
    )
    options = ["--tail", "evt", "--format", "json"]
    risk = garch("risk", model, "--var", ",".join(map(str, case["level"])), *options).json
    (tail,) = risk["tails"]
    assert (tail["series"], tail["side"], tail["size"]) == ("GE", "lower", case["k"])
    assert_allclose([tail["threshold"], tail["loglik"]], [case["threshold"], case["gpd_loglik"]], rtol=5e-5)
    for name, (estimate, error) in case["gpd"].items():
        assert tail[name] == pytest.approx(estimate, rel=5e-5)
        assert tail[f"{name}_se"] == pytest.approx(error, rel=2e-4)  # R's Hessian is numerical
    (xi, xi_se), (beta, beta_se) = case["gpd"].values()
    assert_allclose(
        np.log1p(tail["xi_interval"]), stats.norm.interval(0.95, np.log1p(xi), xi_se / (1 + xi)), atol=1e-4
    )
    assert_allclose(tail["beta_interval"], stats.norm.interval(0.95, beta, beta_se), atol=1e-4)
    forecast = garch(
        "forecast", model, "--horizon", 1, "--var", 0.01, "--tail-size", 100, "--tail", "evt"
    ).out
    assert "100 of 1,004 losses exceed 1.2193; xi 0.1823 (0.1117), beta 0.4590 (0.0683)" in forecast
    assert " 5.0014" in forecast
    for measure in "var", "es":
        assert_allclose([row[measure] for row in risk["rows"][::2]], case[measure], rtol=1e-5)


def test_a_short_position_is_a_long_one_in_the_negated_series(single):
    short = single.risk(positions=SHORT, **IN_MONEY)
    negated = garchcli.fit({"a": -rows()["a"]}).risk(positions={"a": 1e6}, **IN_MONEY)
    assert [report["tails"][0]["side"] for report in (short, negated)] == ["upper", "lower"]
    assert_allclose([short["var"], short["es"]], [negated["var"], negated["es"]], rtol=1e-6)


def test_the_first_interval_comes_from_both_tails(single):
    forecast = single.forecast(1, var=0.01, level=99, **EVT)
    lower, upper = (fitted_quantile(tail, 0.005) * forecast["volatility"] for tail in forecast["tails"])
    assert_allclose([forecast["lower"], forecast["upper"]], forecast["mean"] + np.array([-lower, upper]))


def test_a_portfolio_has_the_tail_of_its_standardised_returns(system):
    weights = np.array([1.0, -0.4, 0.0])
    forecast = system.forecast(1, var=0.01, weights=weights, **EVT)
    predicted = system.predict()
    z = np.array([predicted[f"std_residual_{name}"] for name in "abc"])
    sd = np.array([forecast[f"volatility_{name}"][0] for name in "abc"])
    losses = np.sort(-(weights * sd) @ z / forecast["volatility"])
    xi, _, beta = stats.genpareto.fit(losses[-60:] - losses[-61], floc=0)
    tail = stats.genpareto(xi, losses[-61], beta)
    assert_allclose(forecast["var"], tail.isf(0.1) * forecast["volatility"] - forecast["mean"], rtol=1e-4)


@pytest.mark.parametrize("revalue", [False, True])
def test_the_components_add_up_and_a_position_of_zero_has_no_risk(system, revalue):
    risk = system.risk(positions=BOOK | {"c": 0}, horizon=[1, 3], paths=2000, revalue=revalue, **IN_MONEY)
    for measure in "var", "es":
        components = np.reshape(risk[f"component_{measure}"], (2, 4))
        assert_allclose(components[:, :3].sum(axis=1), risk[measure][[3, 7]])
        assert not components[:, 2].any() and risk[measure][2] == 0


def test_the_order_of_the_series_does_not_matter(system):
    options = {"positions": BOOK, "horizon": [1, 3], "paths": 2000, **IN_MONEY}
    one, other = system.risk(**options), garchcli.ccc(rows(), *"cab").risk(**options)
    assert_allclose([one["var"], one["es"]], [other["var"], other["es"]], rtol=1e-4)


@pytest.mark.parametrize(
    ("errors", "value", "is_infinite"),
    [(stats.t(3), 1e6, False), (stats.t(3), -1e6, True), (stats.triang(0.5), -1e6, False)],
)
def test_a_revalued_position(errors, value, is_infinite):
    single = garchcli.fit({"a": errors.rvs(2000, random_state=6)}, arch=0, garch=0)
    risk = single.risk(positions={"a": value}, revalue=True, **IN_MONEY)
    (tail,), step = risk["tails"], single.forecast(1)

    def loss(level):
        shock = -np.sign(value) * step["volatility"][0] * fitted_quantile(tail, level)
        return -value * np.expm1((step["mean"][0] + shock) / 100)

    assert_allclose(risk["var"], loss(0.01))
    if is_infinite:
        assert np.isnan(risk["es"]).all() and "infinite_shortfall" in codes(risk)
    else:
        assert_allclose(risk["es"], integrate.quad(loss, 0, 0.01)[0] / 0.01, rtol=1e-6)


def test_two_steps_equal_mcneil_and_freys_simulation(single):
    forecast = single.forecast(2, var=0.002, cumulative=True, paths=200_000, **EVT)
    generator = np.random.default_rng(5)
    z = generator.choice(single.predict()["std_residual"], (2, 1_000_000))
    for sign, tail in zip((-1, 1), forecast["tails"], strict=True):
        is_extreme = sign * z > tail["threshold"] + 1e-9
        pareto = stats.genpareto(tail["xi"], tail["threshold"], tail["beta"])
        z[is_extreme] = sign * pareto.rvs(is_extreme.sum(), generator)
    mu, alpha, beta, omega = single.fit.theta
    variance = forecast["variance"][0]
    first_shock = np.sqrt(variance) * z[0]
    total = 2 * mu + first_shock + np.sqrt(omega + alpha * first_shock**2 + beta * variance) * z[1]
    assert forecast["var"][1] == pytest.approx(-np.quantile(total, 0.002), abs=4 * forecast["var_se"][1])


@pytest.mark.parametrize(
    ("function", "series", "keywords", "positions"),
    [
        ("fit", "a", {"ar": 1}, SHORT),
        ("fit", "a", {"model": "gjr", "in_mean": "sd"}, {"a": 1e6}),
        ("dcc", "abc", {"method": "twostep"}, BOOK),
        ("ccc", "ab", {"x": "L.b"}, SHORT),
        ("cholesky", "ab", {}, BOOK),
    ],
)
def test_each_day_of_a_backtest_has_the_var_and_es_of_risk(function, series, keywords, positions):
    model = getattr(garchcli, function)(rows(), *series, **keywords)
    options = {"positions": positions, "var": [0.2, 0.01], **IN_MONEY}
    backtest = garchcli.backtest(rows(FITTED + DAYS), spec=model, window=model.nobs, refit=DAYS, **options)
    for day in range(DAYS):
        risk = model.risk(rows(FITTED + day), **options).to_frame().query("name == 'portfolio'")
        for measure in "var", "es":
            tested = [report.daily[measure][day] for report in backtest.levels.values()]
            assert_allclose(tested, risk[measure], rtol=1e-5)


def test_a_period_of_several_days_has_the_var_of_risk(single):
    options = {"positions": SHORT, "horizon": 3, "paths": 30_000, **IN_MONEY}
    backtest = garchcli.backtest(rows(FITTED + 3), spec=single, window=FITTED, **options)
    risk = single.risk(**options)
    assert backtest.daily["var"][0] == pytest.approx(risk["var"][-1], abs=5 * risk["var_se"][-1])
    assert [tail["side"] for tail in backtest.to_dict()["tails"]] == ["lower", "upper"]


def test_a_level_outside_the_tail_has_the_var_of_the_bootstrap(single):
    risk = single.risk(var=0.05, tail_size=20, **EVT)
    assert {"level_outside_tail", "few_exceedances"} <= set(codes(risk))
    assert_allclose(risk["var"], single.risk(var=0.05, bootstrap=True)["var"])
    assert not single.risk(var=[0.1, 0.0001], **EVT).warnings


def test_an_infinite_shortfall_is_missing_with_a_warning(wild):
    model = garchcli.fit(wild)
    risk = model.risk(horizon=[1, 2], paths=2000, **EVT)
    assert risk["tails"][0]["xi"] > 1 and "infinite_shortfall" in codes(risk)
    assert np.isnan(risk["es"]).all() and np.isfinite(risk["var"]).all()
    backtest = garchcli.backtest(wild, window=FITTED, refit=40, **EVT)
    assert len(backtest.daily["var"]) == 40 and np.isnan(backtest.daily["es"]).all()
    assert any("ES is missing for 40 days" in text for text in backtest.warnings)


def test_a_power_tail_leaves_egarch_without_a_later_shortfall(ecb):
    forecast = garchcli.fit(ecb, "gbp", model="egarch").forecast(2, var=0.01, paths=2000, **EVT)
    assert max(tail["xi"] for tail in forecast["tails"]) > 0
    assert np.isnan(forecast["es"]).tolist() == [False, True] and "infinite_shortfall" in codes(forecast)


def test_each_series_of_a_batch_has_its_own_tail(single):
    risk = garchcli.fit_each(rows(), all=True, jobs=1).risk(positions=BOOK, **IN_MONEY)
    assert [model["tails"][0]["side"] for model in risk["models"].values()] == ["lower", "upper"]
    assert risk["var"][1] == pytest.approx(single.risk(positions={"a": 1e6}, **IN_MONEY)["var"][0])


def test_ragged_data_uses_its_complete_periods(cases):
    data = cases / "desk" / "short_history.csv"
    risk = garchcli.ccc(data, returns="log", missing="partial", method="twostep").risk(**EVT)
    (doubt,) = (doubt for doubt in risk.doubts if doubt.code == "residuals_discarded")
    assert f'`tail="evt"` resamples only the {risk["tails"][0]["residuals"]:,} periods' in doubt.message


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"var": 0.01, "tail_size": 50}, "no tail is fitted"),
        ({"var": 0.01, "bootstrap": True, **EVT}, "only one of the two"),
        ({"var": 0.01, "tail_size": 9, **EVT}, "at least 10"),
        ({"var": 0.01, "tail_size": 300, **EVT}, "less than half of the 600"),
        (EVT, "it is for value at risk"),
        ({"matrix": True, **EVT}, "only the covariance matrix"),
    ],
)
def test_options_that_cannot_be_used_are_refused(single, keywords, reason):
    with pytest.raises(garchcli.UsageError, match=reason):
        single.forecast(**keywords)


def test_regimes_and_copulas_are_refused():
    for model in garchcli.fit(rows(), "a", regimes=2), garchcli.copula(rows(), "a", "b"):
        with pytest.raises(garchcli.UsageError, match=r"evt.* does not apply"):
            model.risk(**EVT)
        with pytest.raises(garchcli.UsageError, match=r"evt.* does not apply"):
            garchcli.backtest(rows(FITTED + 1), spec=model, window=FITTED, **EVT)
