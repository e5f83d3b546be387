import numpy as np
import pytest
from by_hand import (
    KINDS,
    at_end,
    fitted,
    future_for,
    is_brief_error,
    market,
    matrices,
    vectors,
    write_columns,
)
from numpy.testing import assert_allclose
from scipy import stats

import garchcli

X = [1.5, -1.0, 0.5, 2.0]
SIMULATED = {"egarch-t", "aparch", "in-sd", "ccc", "ccc-across", "dcc-t", "dcc-twostep", "cholesky-aparch"}


@pytest.mark.parametrize(
    ("model", "p", "q"), [("garch", 1, 1), ("garch", 2, 2), ("gjr", 1, 1), ("gjr", 2, 1)]
)
def test_variances_equal_those_of_arch(model, p, q):
    arch = pytest.importorskip("arch")
    y = market()["b"]
    result = garchcli.fit(y, model=model, arch=p, garch=q, presample="backcast")
    mean, *weights, omega = (row.coef for row in result.params.values())
    peer = arch.arch_model(y, p=p, o=p * (model == "gjr"), q=q).fix([mean, omega, *weights])
    ours, theirs = result.forecast(30), peer.forecast(horizon=30)
    assert_allclose(ours["variance"], theirs.variance.iloc[-1], rtol=1e-8)
    assert_allclose(ours["mean"], theirs.mean.iloc[-1], rtol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_forecast_against_the_recursion_and_its_simulation(kind):
    recursion, paths = at_end(kind), 10_000
    _, means, covariances = recursion.simulate(len(X), paths, X)
    report = fitted(kind).forecast(len(X), future=future_for(kind, X))
    first = fitted(kind).forecast(1, future=future_for(kind, X))
    assert report["method"] == ("simulation" if kind in SIMULATED else "exact")
    assert first["method"] == "exact"
    for read, draws in (
        (lambda r: vectors(r, "mean", recursion.series), means),
        (
            lambda r: matrices(r, recursion.series),
            covariances,
        ),
    ):
        assert_allclose(read(first)[0], draws[0, 0], rtol=1e-8)
        assert_allclose(read(report)[0], draws[0, 0], rtol=1e-8)
        error = draws.std(axis=1) / np.sqrt(paths)
        assert (abs(read(report) - draws.mean(axis=1)) <= 4.5 * error + 1e-8).all()
    assert np.linalg.eigvalsh(matrices(report, recursion.series)).min() > 0


@pytest.mark.parametrize("kind", ["arma", "own-lags", "regressors", "ccc-across", "bekk", "cholesky"])
def test_a_linear_mean_follows_the_path_without_shocks(kind):
    recursion = at_end(kind)
    calm, _, _ = recursion.simulate(len(X), 1, X, noise=lambda _, shape: np.zeros(shape))
    report = fitted(kind).forecast(len(X), future=future_for(kind, X))
    assert_allclose(vectors(report, "mean", recursion.series), calm[:, 0], rtol=1e-8)


@pytest.mark.parametrize(
    "kind",
    [
        "garch",
        "garch22",
        "arch",
        "constant",
        "gjr-t",
        "tgarch",
        "egarch",
        "aparch",
        "ccc",
        "dcc-t",
        "bekk",
        "cholesky",
    ],
)
def test_long_horizons_reach_the_long_run_variance(kind):
    result = fitted(kind)
    series, level = result.model.series, result.moments()["variance"]
    report = result.forecast(1000, paths=500 if kind in SIMULATED else None)
    variance = vectors(report, "variance", series)
    expected = [level[name] for name in series] if len(series) > 1 else level
    if kind == "aparch":  # both are simulated
        assert variance[100:].mean() == pytest.approx(expected, rel=0.02)
    else:
        assert_allclose(variance[-1], expected, rtol=1e-7)
    assert np.linalg.eigvalsh(matrices(report, series)).min() > 0


def test_integrated_variance_grows_by_omega():
    result = fitted("igarch")
    assert_allclose(np.diff(result.forecast(50)["variance"]), result.params["ARCH:_cons"].coef, rtol=1e-6)


def test_skewed_errors_weigh_leverage_by_their_own_moment():
    skew = pytest.importorskip("arch.univariate").SkewStudent()
    result = garchcli.fit(market(), "a", model="gjr", dist="skewt", constraint="skew = -0.4")
    _, alpha, gamma, beta, omega, *shape = (row.coef for row in result.params.values())
    h = result.forecast(5)["variance"]
    assert_allclose(
        h[1:], omega + (alpha + gamma * skew.partial_moment(2, 0, shape) + beta) * h[:-1], rtol=1e-8
    )


@pytest.mark.parametrize("dist", ["normal", "t", "ged"])
def test_one_step_risk_equals_scipy(dist):
    result = garchcli.fit(market(), "a", dist=dist)
    report, shape = result.forecast(1, var=0.025), [] if dist == "normal" else [result.theta[-1]]
    family = {"normal": stats.norm, "t": stats.t, "ged": stats.gennorm}[dist]
    law = family(*shape, loc=report["mean"][0], scale=report["volatility"][0] / family(*shape).std())
    assert report["var"][0] == pytest.approx(-law.ppf(0.025), rel=1e-9)
    assert report["es"][0] == pytest.approx(-law.expect(ub=law.ppf(0.025)) / 0.025, rel=1e-7)


def assert_tail(var, es, draws, level):
    """`draws` are (step, path); the forecast has a sampling error of its own, no larger than theirs."""
    beyond = (-draws - var[:, None]).clip(0) / level
    reach = 4 * np.sqrt(2 / draws.shape[1])
    assert abs((draws < -var[:, None]).mean(axis=1) - level).max() < reach * np.sqrt(level)
    assert (abs(es - var - beyond.mean(axis=1)) < reach * beyond.std(axis=1)).all()


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("kind", ["gjr-t", "own-lags", "in-variance"])
def test_later_risk_is_that_of_the_mixture(kind, cumulative):
    y = at_end(kind).simulate(4, 100_000)[0][..., 0]
    report = fitted(kind).forecast(4, var=0.01, cumulative=cumulative)
    assert report["simulated"] == ["VaR and ES"]
    assert_tail(report["var"], report["es"], y.cumsum(axis=0) if cumulative else y, 0.01)


def test_cumulative_risk_of_a_constant_variance_is_normal():
    mean, variance = fitted("constant").theta
    report, steps = fitted("constant").forecast(10, var=0.05, cumulative=True), np.arange(1, 11)
    assert_allclose(report["var"], -stats.norm.ppf(0.05, steps * mean, np.sqrt(steps * variance)), rtol=0.02)


@pytest.mark.parametrize("kind", ["dcc-t", "bekk", "cholesky"])
def test_risk_of_a_portfolio(kind):
    recursion = at_end(kind)
    weights = np.array([0.7, -0.4, 0.5][: len(recursion.series)])
    y = recursion.simulate(3, 40_000)[0].cumsum(axis=0)
    report = fitted(kind).forecast(3, var=0.05, cumulative=True, weights=weights, paths=40_000)
    assert_allclose(report["mean"], vectors(report, "mean", recursion.series) @ weights)
    assert_allclose(report["variance"], matrices(report, recursion.series) @ weights @ weights)
    assert_tail(report["var"], report["es"], y @ weights, 0.05)
    assert_tail(report["var_b"], report["es_b"], y[..., 1], 0.05)


def test_bootstrap_draws_the_standardised_residuals():
    z = fitted("garch").predict()["std_residual"]
    y = at_end("garch").simulate(3, 100_000, noise=lambda rng, shape: rng.choice(z, shape))[0][..., 0]
    report = fitted("garch").forecast(3, var=0.05, bootstrap=True, cumulative=True)
    assert_tail(report["var"], report["es"], y.cumsum(axis=0), 0.05)
    assert abs(z + (report["var"][0] + report["mean"][0]) / report["volatility"][0]).min() < 1e-12
    assert not report.warnings
    assert "too few" in fitted("garch").forecast(1, var=0.001, bootstrap=True).warnings[0]


def test_a_remote_tail_needs_no_paths_at_one_step():
    report = fitted("garch").forecast(1, var=1e-9)
    assert report["var"][0] == pytest.approx(
        -stats.norm.ppf(1e-9, report["mean"][0], report["volatility"][0])
    )


def test_simulation_is_seeded():
    default, one, two = (
        fitted("aparch").forecast(3, paths=500, seed=seed).to_dict() for seed in (None, 1, 2)
    )
    assert default == one
    assert (two["seed"], two["paths"]) == (2, 500)
    assert two["variance"][2] != one["variance"][2]


def test_one_future_row_stands_for_all():
    one, many = (fitted("regressors").forecast(3, future={"x": x}).to_dict() for x in ([2.0], [2.0] * 5))
    assert one == many


def test_other_data_moves_the_origin():
    result, early = fitted("own-lags"), {name: values[:500] for name, values in market().items()}
    report, rows = result.forecast(1, early), result.predict()
    assert report["origin"] == "500"
    for name in "mean", "variance":  # the rows start at the third observation
        assert report[name][0] == pytest.approx(rows[name][498], rel=1e-12)


@pytest.mark.parametrize(
    ("kind", "options", "status", "words"),
    [
        ("garch", "--horizon 0", 2, "--horizon"),
        ("garch", "--var 0.99", 2, "between 0 and 0.5"),
        ("garch", "--var nan", 2, "between 0 and 0.5"),
        ("garch", "--cumulative", 2, "Add --var"),
        ("garch", "--var 0.01 --paths 50", 2, "at least 1,000"),
        ("garch", "--var 1e-9", 2, "memory"),
        ("garch", "--weights 2", 2, "only one series"),
        ("garch", "--future short.csv", 2, "does not apply"),
        ("ccc", "--weights 1,2", 2, "each of the 3"),
        ("ccc", "--weights 0,0,0", 2, "not all zero"),
        ("regressors", "", 2, "--future"),
        ("regressors", "--future short.csv", 1, "too few rows"),
        ("regressors", "--future other.csv", 1, "no column x"),
    ],
)
def test_bad_requests(garch, tmp_path, monkeypatch, kind, options, status, words):
    monkeypatch.chdir(tmp_path)
    write_columns(tmp_path / "short.csv", {"x": X})
    write_columns(tmp_path / "other.csv", {"w": X})
    outcome = garch("forecast", "-", *options.split(), stdin=fitted(kind).to_json(), status=status)
    assert words in outcome.err
    assert is_brief_error(outcome)
