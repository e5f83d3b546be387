import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS, CircularBlockBootstrap
from by_hand import gjr_paths, is_brief_error, market, write_columns
from numpy.testing import assert_allclose

import garchcli
from garchcli.features.compare import loss_tests

SHORT = {"window": 600, "refit": 300}


@pytest.fixture(scope="module")
def losses():
    """Return autocorrelated losses of five models over 500 days, for which T^⅓ rounds up to 8."""
    noise = np.random.default_rng(5).standard_normal((5, 501))
    return noise[:, 1:] + 0.5 * noise[:, :-1] + np.array([[0.1], [0.0], [0.3], [0.15], [0.05]])


def test_diebold_mariano_is_newey_wests_t(losses):
    peer = sm.OLS(losses[1] - losses[0], np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": 8})
    assert loss_tests.diebold_mariano(losses[1], losses[0]) == pytest.approx((*peer.tvalues, *peer.pvalues))


def test_the_confidence_set_is_archs(losses):
    peer = MCS(losses.T, 0.05, reps=1000, block_size=8, bootstrap="circular", seed=1)
    peer.compute()
    expected = peer.pvalues.sort_index()["Pvalue"]
    assert 0 < len(peer.excluded) < 4
    resamples = CircularBlockBootstrap(8, losses.T, seed=1).apply(lambda rows: rows.mean(axis=0), 1000)
    assert_allclose(loss_tests.confidence_set_p(losses, resamples.T), expected, atol=1e-12)
    ours = loss_tests.resampled_means(losses, np.random.default_rng(1))
    assert_allclose(loss_tests.confidence_set_p(losses, ours), expected, atol=0.04)


def test_equal_losses_are_a_tie(losses):
    twins = np.array([losses[1], losses[1] + 1e-14, losses[2], losses[2]])
    p = loss_tests.confidence_set_p(twins, loss_tests.resampled_means(twins, np.random.default_rng(1)))
    assert p[0] == p[1] == 1 > p[2] == p[3]
    assert loss_tests.diebold_mariano(twins[1], twins[0]) == (0, 1)


@pytest.mark.parametrize("proxy", [None, "v"])
def test_the_losses_of_riskmetrics_by_hand(proxy):
    y, v = market()["a"], market()["b"] ** 2
    report = garchcli.compare(
        {"a": y, "v": v} if proxy else y,
        model="garch,riskmetrics",
        dist="normal",
        var=0.05,
        proxy=proxy,
        **SHORT,
    )
    h = pd.Series(y**2).ewm(alpha=0.06, adjust=False).mean().to_numpy()[599:-1]
    target, error = (v if proxy else y**2)[600:], y[600:] + 1.6448536 * np.sqrt(h)
    expected = np.log(h) + target / h, (target - h) ** 2, np.maximum(0.05 * error, -0.95 * error)
    assert_allclose(
        [report[name][1] for name in ("qlike", "mse", "quantile_loss")], np.mean(expected, axis=1)
    )


def test_leverage_beats_garch_only_where_there_is_some():
    z = np.random.default_rng(1).standard_normal(5000)
    keywords = {"model": "garch,gjr", "dist": "normal", "window": 2000, "refit": 3000}
    leverage = garchcli.compare(gjr_paths(z, alpha=0.0, gamma=0.35), **keywords)
    assert (leverage["beaten"], leverage["in_mcs"]) == (True, [False, True])
    assert leverage["dm"][1] < -3
    symmetric = garchcli.compare(gjr_paths(z, gamma=0.0), **keywords)
    is_better = "is significantly better than GARCH(1,1) with Gaussian errors (QLIKE loss, 5% level)."
    assert leverage["verdict"] == f"At least one model {is_better}"
    assert symmetric["verdict"] == f"No model {is_better}"


def test_the_default_grid_and_its_daily_rows(garch, tmp_path):
    path, out = write_columns(tmp_path / "data.csv", market()), tmp_path / "days.csv"
    options = "a --window 600 --refit 300 --loss mse --level 75 --format json --jobs 1"
    models = garch("compare", path, *options.split(), "-o", out).json["models"]
    pairs = [(row["model"], row["dist"]) for row in models]
    assert (pairs[0], models[0]["dm_p"]) == (("garch", "normal"), None)
    assert ("riskmetrics", "normal") in pairs
    assert [row["in_mcs"] for row in models] == [row["mcs_p"] >= 0.25 for row in models]
    assert min(models, key=lambda row: row["mse"])["mcs_p"] == 1
    means = pd.read_csv(out).groupby(["model", "dist"], sort=False)["qlike"].mean()
    assert_allclose(means, [row["qlike"] for row in models])


def test_the_default_grid_keeps_both_benchmarks_whatever_the_options():
    report = garchcli.compare(market()["a"], arch=2, ar=1, dist="normal", **SHORT)
    rows = list(zip(report["model"], report["arch"], strict=True))
    assert (rows[0], rows[1], rows[-1]) == (("garch", "1"), ("garch", "2"), ("riskmetrics", "1"))
    assert "the comparison leaves out ewma, which cannot be fitted with these options" in report.notes


def test_a_model_that_fails_does_not_stop_the_rest(garch, tmp_path):
    path = write_columns(tmp_path / "data.csv", market())
    options = "a --window 600 --refit 300 --model igarch,garch,gjr --dist t --stationary --format json"
    report = garch("compare", path, *options.split(), "--strict", status=3).json
    assert [row["status"] for row in report["models"]] == ["left out", "ok", "ok"]
    assert report["benchmark"] == "GARCH(1,1) with t errors"
    assert "--stationary does not apply" in report["doubts"][0]["message"]


def test_degenerate_refits_are_counted(cases):
    report = garchcli.compare(cases / "halt.csv", model="garch,gjr", dist="normal", window=250, refit=25)
    assert report["unsound"][0] == 12  # the windows that hold 25 or more of the zeros
    assert "unsound" in str(report).splitlines()[7]


@pytest.mark.parametrize(("factor", "is_doubted"), [(1, False), (1e-4, True), (252, True)])
def test_a_proxy_in_other_units_is_doubted(factor, is_doubted):
    y = market()["a"]
    report = garchcli.compare(y, model="garch,gjr", dist="normal", proxy=factor * y**2, **SHORT)
    assert report["proxy_ratio"] == pytest.approx(factor)
    assert [doubt.code for doubt in report.doubts] == (["proxy_level"] if is_doubted else [])


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("a --model garch --dist t", 2, "two or more"),
        ("a b", 2, "one series"),
        ("a --window 890 --model garch", 1, "only 10 days"),
        ("a --window 900", 1, "shorter --window"),
        ("a --window 800 --proxy x", 1, "negative"),
        ("a --window 800 --proxy none", 1, "none"),
        ("a --window 800 --proxy b,c", 2, "one column"),
        ("a --level 0.95", 2, "percentage"),
        ("a --window 800 --constraint nothing=1", 2, "unknown parameter"),
        ("a --window 800 --model garch,igarch --dist t --stationary", 1, "only one model"),
    ],
)
def test_bad_requests(garch, tmp_path, options, status, words):
    outcome = garch(
        "compare", write_columns(tmp_path / "data.csv", market()), *options.split(), status=status
    )
    assert words in outcome.err
    assert is_brief_error(outcome)
