"""`garch copula` and `--margin-dist` as a user meets them: R's numbers, the later commands, and refusals."""

import json
from dataclasses import replace

import copula_oracle as oracle
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import garchcli

MARGINS = [(0.05, 0.1, 0.85, 0.05, 4.0), (0.0, 0.08, 0.88, 0.04, 9.0)]
TARGET = np.array([[1, 0.6], [0.6, 1]])
STOCKS = ("IBM", "GE", "XOM")
PAIRS = ("IBM,GE", "IBM,XOM", "GE,XOM")
R_NAMES = {"dcca1": "Adjustment:lambda1", "dccb1": "Adjustment:lambda2"}


@pytest.fixture(scope="module")
def returns():
    return pd.DataFrame(oracle.simulate(1200, MARGINS, TARGET, 4.0, 0.05, 0.9), columns=["a", "b"])


@pytest.fixture(scope="module")
def file(returns, tmp_path_factory):
    path = tmp_path_factory.mktemp("copula") / "returns.csv"
    returns.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def dynamic(file):
    return garchcli.copula(file, dynamic=True, dist="t", presample="first", jobs=1)


@pytest.fixture(scope="module")
def saved(dynamic, file):
    dynamic.save(file.with_name("copula.json"))
    return file.with_name("copula.json")


@pytest.fixture(scope="module")
def skewed(file):
    """Return a constant copula whose margins are far from symmetric."""
    fit = garchcli.copula(file, dist="skewt", jobs=1).fit
    theta = fit.theta.copy()
    theta[[fit.model.names.index(f"DIST_{name}:skew") for name in "ab"]] = -0.5, 0.4
    return garchcli.Result(replace(fit, theta=theta))


# R's rmgarch.


@pytest.fixture(scope="module")
def rmgarch(shared):
    return json.loads((shared / "cases" / "extensions.json").read_text(encoding="utf-8"))["copula"]


@pytest.fixture(scope="module")
def as_in_r(shared):
    period = "--start", "2002-01-02", "--end", "2007-12-31", "--scale", 100
    rules = "--presample", "first", "--stationary", "--dist", "t", "--jobs", 1
    return shared / "data" / "dji30ret.csv", *STOCKS, *period, *rules, "--format", "json"


def check_second_step(fit, reference, name_of_df):
    """Compare with R, whose Q starts a little differently, and whose standard errors are by differences."""
    for name, (value, se) in reference.get("params", {}).items():
        ours = fit["params"][R_NAMES.get(name.removeprefix("[Joint]"), name_of_df)]
        assert ours["coef"] == pytest.approx(value, abs=0.02 * se)
        if name_of_df == "COPULA:df":
            assert ours["se"] == pytest.approx(se, rel=0.07)


@pytest.mark.parametrize("case", ["mvnorm_constant", "mvnorm_dynamic", "mvt_constant", "mvt_dynamic"])
def test_copulas_agree_with_rmgarch(garch, rmgarch, as_in_r, case):
    reference = rmgarch["fits"][case]
    options = ["--family", "t" if "mvt" in case else "normal", *["--dynamic"] * ("dynamic" in case)]
    output = garch("copula", *as_in_r, *options)
    fit = output.json
    for key in "loglik", "copula_loglik":
        assert fit[key] == pytest.approx(reference[key], abs=0.005)
    check_second_step(fit, reference, "COPULA:df")
    for name in STOCKS:
        df, _ = rmgarch["margins"][name]["params"]["shape"]
        assert fit["params"][f"DIST_{name}:df"]["coef"] == pytest.approx(df, rel=1e-4)

    rows = garch("predict", "-", "--format", "json", stdin=output.out).json
    pit = np.array([rows[f"pit_{name}"] for name in STOCKS])
    assert_allclose(pit[:, 0], rmgarch["pit_first_row"], atol=1e-5)
    assert_allclose(pit[:, -1], rmgarch["pit_last_row"], atol=1e-5)
    assert pit.min() == pytest.approx(rmgarch["pit_min"], rel=1e-3)
    upper = np.triu_indices(3, 1)
    first, last = (np.array(reference.get(key, reference.get("R")))[upper] for key in ("R_first", "R_last"))
    assert_allclose([fit["params"][f"corr({pair})"]["coef"] for pair in PAIRS], first, atol=1e-5)
    assert_allclose([rows[f"copula_corr_{pair.replace(',', '_')}"][-1] for pair in PAIRS], last, atol=1e-3)


def test_dcc_on_t_margins_agrees_with_rmgarch(garch, rmgarch, as_in_r):
    reference = rmgarch["dcc_mvt_on_these_margins"]
    fit = garch("dcc", *as_in_r, "--method", "twostep", "--margin-dist", "t").json
    assert fit["loglik"] == pytest.approx(reference["loglik"], abs=0.1)
    assert fit["format_version"] == 3
    check_second_step(fit, reference, "df")


# The estimates.


@pytest.mark.parametrize(
    ("command", "keywords", "dist"),
    [
        ("copula", {"model": "egarch", "ar": 1}, "skewt"),
        ("copula", {"model": "tgarch", "presample": "unconditional"}, "jsu"),
        ("copula", {"model": "nagarch"}, "ged"),
        ("ccc", {"model": "aparch"}, "skewt"),
        ("dcc", {"model": "gjr", "in_mean": "sd"}, "t"),
    ],
)
def test_a_margin_is_the_fit_of_its_series_alone(returns, command, keywords, dist):
    choice = {"dist": dist} if command == "copula" else {"margin_dist": dist, "method": "twostep"}
    system = getattr(garchcli, command)(returns, jobs=1, **choice, **keywords)
    alone = garchcli.fit(returns, "a", dist=dist, vce="robust", **keywords)
    for ours, expected in zip(system.params.values(), alone.params.values(), strict=False):
        assert (ours.coef, ours.se) == pytest.approx((expected.coef, expected.se), rel=1e-6)
    assert_allclose(system.predict()["std_residual_a"], alone.predict()["std_residual"], atol=1e-9)


def test_tau_and_tail_dependence_are_those_of_the_copula(dynamic):
    rho, df = dynamic.params["corr(a,b)"], dynamic.params["COPULA:df"].coef
    tau, tail = dynamic.derived["tau(a,b)"], dynamic.derived["tail(a,b)"]
    assert np.sin(np.pi * tau.coef / 2) == pytest.approx(rho.coef)
    assert tau.se == pytest.approx(2 / np.pi * rho.se / np.sqrt(1 - rho.coef**2))

    def beyond_given(x):  # the probability that one series is beyond the limit, given that the other is at x
        scale = np.sqrt((df + x**2) * (1 - rho.coef**2) / (df + 1))
        return stats.t.sf(limit, df + 1, loc=rho.coef * x, scale=scale)

    limit = stats.t.isf(1e-12, df)
    joint, _ = integrate.quad(lambda share: beyond_given(stats.t.isf(1e-12 * share, df)), 0, 1)
    assert tail.coef == pytest.approx(joint, abs=1e-4)


def test_the_order_of_the_series_does_not_matter(file, dynamic):
    reordered = garchcli.copula(file, "b", "a", dynamic=True, dist="t", presample="first", jobs=1)
    assert reordered.loglik == pytest.approx(dynamic.loglik, abs=1e-7)


@pytest.mark.parametrize(("family", "is_dynamic"), [("normal", True), ("t", False), ("t", True)])
def test_a_crash_that_normal_margins_call_impossible_gives_finite_numbers(returns, family, is_dynamic):
    result = garchcli.copula(returns, family=family, dynamic=is_dynamic, jobs=1)
    crashed = returns.copy()
    crashed.iloc[-5] = -300.0, -200.0
    rows = result.predict(crashed)
    assert np.isfinite([rows["corr_a_b"], rows["copula_corr_a_b"]]).all()
    assert np.isfinite(result.forecast(2, crashed, var=0.01, weights=[1, 1], paths=2000)["var"]).all()


def test_a_t_copula_warns_of_returns_that_its_margins_rule_out(garch, returns):
    crashed = returns.copy()
    crashed.iloc[600] = -14.0
    output = garch("copula", "-", "--jobs", 1, stdin=crashed.to_csv(index=False))
    assert "probability below 1e-12" in output.err and "--dist t" in output.err


def test_joint_extremes_beyond_the_t_copula_are_doubted():
    y = np.random.default_rng(0).standard_normal((2, 600))
    y[1] = np.abs(y[0]) * np.sign(y[1]) + 0.01 * y[1]  # the sizes are equal, and the signs independent
    result = garchcli.copula({"a": y[0], "b": y[1]}, arch=0, jobs=1)
    assert [doubt.code for doubt in result.doubts] == ["copula_misfit"]


def test_rank_correlations_that_are_not_positive_definite_are_replaced():
    y = np.random.default_rng(0).standard_normal((20, 30))
    result = garchcli.copula({f"s{index}": series for index, series in enumerate(y)}, arch=0, jobs=1)
    assert "ranks_not_used" in [notice.code for notice in result.fit.notices]
    assert result.params["corr(s0,s1)"].coef == pytest.approx(np.corrcoef(y)[0, 1], abs=0.05)


# Using the model.


def test_new_rows_continue_a_saved_copula(garch, returns, tmp_path):
    dated = returns.set_index(pd.bdate_range("2001-01-01", periods=len(returns), name="date"))
    garchcli.copula(dated[:1100], dynamic=True, dist="t", jobs=1).save(tmp_path / "early.json")
    early = garchcli.load(tmp_path / "early.json")
    assert json.loads((tmp_path / "early.json").read_text(encoding="utf-8"))["format_version"] == 3
    whole = early.predict(dated)
    assert_allclose(early.predict(dated[1100:])["cov_a_b"], whole["cov_a_b"][1100:], rtol=1e-10)
    assert_allclose(early.forecast(1)["cov_a_b"], whole["cov_a_b"][1100], rtol=1e-10)


def test_the_next_period_agrees_with_the_oracles_draws(returns, dynamic):
    margins, (rho, lambda1, lambda2, df) = dynamic.theta[:10].reshape(2, 5), dynamic.theta[10:]
    w = oracle.quantile_residuals(oracle.probabilities(returns.to_numpy(), margins), df)
    R = oracle.correlations(w, np.array([[1, rho], [rho, 1]]), lambda1, lambda2)[-1]
    draws = stats.multivariate_t(shape=R, df=df, seed=1).rvs(200_000)
    z = oracle.unit_variance(margins[:, 4]).ppf(stats.t.cdf(draws, df))

    forecast = dynamic.forecast(1, var=0.01, weights=[1, -2])
    sd = np.array([forecast["volatility_a"][0], forecast["volatility_b"][0]])
    profits = (margins[:, 0] + sd * z) @ [1, -2]
    assert forecast["var"][0] == pytest.approx(-np.quantile(profits, 0.01), rel=0.03)
    assert forecast["lower"][0] == pytest.approx(np.quantile(profits, 0.025), rel=0.02)
    assert forecast["volatility"][0] == pytest.approx(profits.std(), rel=0.01)
    exact = -(margins[0, 0] + sd[0] * oracle.unit_variance(margins[0, 4]).ppf(0.01))
    assert (forecast["var_a"][0], forecast["var_se_a"][0]) == pytest.approx((exact, 0))
    assert forecast["simulated"] == ["VaR and ES"]


def test_forecasts_with_skewed_margins_are_the_moments_of_simulated_paths(skewed):
    forecast = skewed.forecast(3)
    assert_allclose(forecast["mean_a"], skewed.params["a:_cons"].coef)
    assert forecast["simulated"] == ["correlations"]
    paths = pd.DataFrame(garchcli.simulate(skewed, nobs=3, paths=60_000, from_end=True, seed=2).columns())
    last = paths[paths["t"] == 3]
    assert last["a"].corr(last["b"]) == pytest.approx(forecast["corr_a_b"][-1], abs=0.015)
    assert forecast["corr_a_b"][0] < skewed.params["corr(a,b)"].coef - 0.05  # opposite skews lower it


def test_later_correlations_of_a_dynamic_copula_are_those_of_simulated_returns(file):
    fit = garchcli.copula(file, dist="jsu", family="normal", dynamic=True, jobs=1).fit
    names = ["DIST_a:skew", "DIST_b:skew", "Adjustment:lambda1", "Adjustment:lambda2"]
    theta = fit.theta.copy()
    theta[[fit.model.names.index(name) for name in names]] = -2.0, 2.0, 0.3, 0.6
    model = garchcli.Result(replace(fit, theta=theta))
    paths = pd.DataFrame(garchcli.simulate(model, nobs=4, paths=100_000, from_end=True, seed=2).columns())
    last = paths[paths["t"] == 4]
    assert model.forecast(4)["corr_a_b"][-1] == pytest.approx(last["a"].corr(last["b"]), abs=0.01)


def test_a_study_of_dcc_has_no_true_values_for_the_first_steps_shapes(returns):
    model = garchcli.dcc(returns, method="twostep", margin_dist="t", jobs=1)
    (report,) = garchcli.montecarlo(model, nobs=300, reps=2, seed=1, jobs=1).reports
    is_shape = [name.startswith("DIST") for name in model.params]
    assert np.isnan(report["bias"]).tolist() == is_shape


def test_a_short_position_alone_has_the_exact_risk_of_the_upper_tail(skewed):
    rows = skewed.risk(positions={"a": -100.0, "b": 50.0}, unit="percent", var=0.025)
    upper = skewed.forecast(1)["upper_a"][0]
    assert (rows["var"][0], rows["var_se"][0]) == pytest.approx((upper, 0))
    assert rows["var_se"][-1] > 0
    assert sum(rows["component_var"][:-1]) == pytest.approx(rows["var"][-1])
    alone = skewed.risk(positions={"a": -100.0}, unit="percent", var=0.025)
    assert_allclose(alone["var"], upper)


def test_var_is_violated_at_its_rate(returns):
    y = pd.DataFrame(oracle.simulate(1600, MARGINS, TARGET, 4.0, 0.05, 0.9, seed=3), columns=["a", "b"])
    model = garchcli.copula(y, dynamic=True, dist="t", jobs=1)
    result = garchcli.backtest(
        spec=model, window=1200, refit=400, var=0.1, paths=1000, weights=[1, -1], jobs=1
    )
    low, high = stats.binom(400, 0.1).interval(0.99)
    assert low <= result["violations"] <= high
    assert result["paths"] == 1000


def test_every_other_command_takes_a_copula(garch, saved, file):
    for command, *options in (
        ["table"],
        ["diagnose"],
        ["moments"],
        ["hedge"],
        ["test", "COPULA:df = 5"],
        ["montecarlo", "--nobs", 300, "--reps", 2, "--seed", 1, "--jobs", 1],
        ["plot", "--kind", "qq", "--kind", "news", "-o", saved.with_suffix(".png")],
    ):
        assert "Traceback" not in garch(command, saved, *options).err
    refitted = garch("copula", file, "--spec", saved, "--jobs", 1, "--format", "json").json
    assert refitted["copula_loglik"] == pytest.approx(garchcli.load(saved).copula_loglik)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("copula DATA a", "a copula needs two or more series"),
        ("copula DATA --family clayton", "clayton"),
        ("copula DATA --presample stata", "Stata has no copula"),
        ("copula DATA --missing partial", "does not work with copula"),
        ("copula DATA --model realized", "one series at a time"),
        ("dcc DATA --margin-dist t", "only with two-step estimation"),
        (
            "dcc DATA --margin-dist t --method twostep --presample unconditional",
            "does not work with --margin-dist",
        ),
        ("dcc DATA --margin-dist t --method twostep --missing partial", "does not work with --missing"),
        ("risk MODEL --bootstrap", "would replace the copula"),
        ("backtest --spec MODEL --bootstrap --refit 500 --jobs 1", "would replace the copula"),
        ("montecarlo MODEL --method joint --reps 2", "always estimated in two steps"),
        ("test MODEL --against MODEL", "AIC or BIC"),
    ],
)
def test_refusals_give_the_reason(garch, file, saved, arguments, words):
    files = {"DATA": file, "MODEL": saved}
    output = garch(*(files.get(word, word) for word in arguments.split()), status=2)
    assert words in output.err


# The probability integral transform.


def test_pit_is_the_last_column_of_any_model(returns):
    student = garchcli.fit(returns, "a", dist="t")
    rows = student.predict()
    assert list(rows.columns)[-1] == "pit"
    assert_allclose(rows["pit"], oracle.unit_variance(student.params["df"].coef).cdf(rows["std_residual"]))
    rows = garchcli.bekk(returns, type="scalar").predict()
    assert_allclose(rows["pit_b"], stats.norm.cdf(rows["std_residual_b"]))


def test_pit_of_a_mixture_of_regimes_is_uniform():
    regimes = {"ARCH1:_cons": 0.02, "ARCH2:_cons": 1.5, "p11": 0.9, "p22": 0.6}
    regimes |= {
        f"ARCH{regime}:L1.{term}": value
        for regime in "12"
        for term, value in (("arch", 0.05), ("garch", 0.8))
    }
    y = garchcli.simulate(regimes=2, param=regimes, nobs=1500, seed=1).columns()["y"]
    rows = garchcli.fit(y, regimes=2).predict()
    assert stats.kstest(rows["pit"], "uniform").pvalue > 0.1
    assert stats.kstest(rows["std_residual"], "norm").pvalue < 0.001
