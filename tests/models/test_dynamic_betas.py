"""Cholesky GARCH with dynamic betas: its likelihood, its paths, its doubts and its saved models."""

import json
from dataclasses import replace

import numpy as np
import oracle
import pytest
from model_cases import build, label, named, panel, parameters, regressors
from numpy.testing import assert_allclose

import garchcli
from garchcli.estimation.doubts import defects
from garchcli.estimation.doubts.evidence import Evidence
from garchcli.models.model import Problem
from garchcli.models.registry import build_model

WEIGHTS = [[0.06, 0.08, 0.9], [-0.1, 0.05, 0.7], [0.4, -0.04, -0.3]]  # ϖ, τ and c of each pair
CASES = [
    {},
    {"dist": "t", "x": "x", "het": "w", "model": "gjr"},
    {"constant": False, "presample": "first", "arch": (1, 2)},
    {"model": "egarch", "dist": "t"},
    {"model": "aparch", "presample": "unconditional"},
    {"model": "tgarch"},
    {"model": "nagarch"},
]


def true_model(**keywords):
    """Return a model of the series a, b and c with dynamic betas, and its parameters."""
    constant = build("cholesky", **keywords)
    model = build_model(replace(constant.spec, betas="dynamic"))
    theta = model.adopt(constant, parameters(constant))
    theta[model.weight_indices] = WEIGHTS
    return model, theta


def sample(model, theta, length):
    """Return the state at the start, the noise, and the path that follows from them."""
    noise = np.random.default_rng(1).standard_normal((1, length, 3))
    start = model.long_run_state(theta, regressors(1))
    return start, noise, model.simulate(theta, start, noise, regressors(length))


@pytest.fixture(scope="module")
def data():
    model, theta = true_model()
    theta[model.weight_indices[0]] = 0.06, 0.2, 0.9
    *_, path = sample(model, theta, 1200)
    return {"a": path.y[0, 0], "b": path.y[1, 0]}


@pytest.fixture(scope="module")
def fitted(data):
    return garchcli.cholesky({name: y[:1100] for name, y in data.items()}, betas="dynamic")


def codes(result):
    return [doubt.code for doubt in result.fit.doubts]


@pytest.mark.parametrize("case", CASES, ids=label)
def test_the_likelihood_and_its_derivatives_are_the_oracles(case):
    length = 40
    model, theta = true_model(**case)
    y = sample(model, theta, length)[-1].y[:, 0]
    columns = dict(zip(model.series, y, strict=True)) | regressors(length)
    options = {key: case[key] for key in ("model", "dist", "presample") if key in case}

    def by_period(values):
        return oracle.log_likelihoods("dynamic betas", named(model, values), columns, model.series, **options)

    likelihood = model.likelihood(y, regressors(length))
    point = likelihood.at(theta)
    scores = oracle.jacobian(by_period, theta, 1e-6)
    hessian = oracle.jacobian(lambda values: likelihood.at(values).gradient, theta, 1e-6)
    assert point.value == pytest.approx(by_period(theta).sum(), abs=1e-8)
    assert_allclose(point.scores(), scores, rtol=1e-5, atol=1e-6)
    assert_allclose(point.gradient, scores.sum(axis=0), rtol=1e-5, atol=1e-5)
    assert_allclose(point.hessian, hessian, rtol=1e-4, atol=1e-6 * np.abs(hessian).max())


def test_filtering_a_simulated_path_recovers_its_noise_and_its_last_state():
    model, theta = true_model(x="x")
    start, noise, path = sample(model, theta, 60)
    filtered = model.filter(theta, path.y[:, 0], regressors(60), start)
    assert_allclose(filtered.whitened_residuals(), noise[0], atol=1e-10)
    assert_allclose(np.concatenate(list(filtered.covariances())), path.mean_covariance(), atol=1e-10)
    assert_allclose(filtered.end.matrix, path.end.matrix, atol=1e-10)


def test_constant_betas_are_nested():
    constant = build("cholesky", x="x")
    model, _ = true_model(x="x")
    y = np.array(list(panel("cholesky").values()))
    theta = parameters(constant)
    nested_value = constant.likelihood(y, regressors(800)).at(theta).value
    value = model.likelihood(y, regressors(800)).at(model.adopt(constant, theta)).value
    assert value == pytest.approx(nested_value, abs=1e-8)


def test_a_saved_model_continues_the_oracles_betas_on_new_rows(garch, fitted, data, tmp_path):
    path = tmp_path / "model.json"
    fitted.save(path)
    assert json.loads(path.read_text())["format_version"] == 3
    params = named(fitted.model, fitted.theta)
    e, _ = oracle.means(params, data, ["a", "b"])
    betas, _ = oracle.beta_matrices(params, e, ["a", "b"])
    loaded = garchcli.load(path)
    assert_allclose(loaded.predict(data)["beta_b_a"], betas[:, 1, 0], atol=1e-9)

    new_rows = np.array([data["a"][1100:], data["b"][1100:]])
    continued = loaded.model.filter(loaded.theta, new_rows, {}, loaded.fit.boundary.end)
    continued_betas = loaded.model.derived_by_period(loaded.theta, continued)["beta(b,a)"]
    assert_allclose(continued_betas, betas[1100:, 1, 0], atol=1e-9)
    assert "Simulated (" in garch("forecast", path, "--horizon", 2, "--paths", 2000).out


def test_the_covariance_two_steps_ahead_is_the_one_found_by_hand(fitted):
    """With symmetric GARCH, v_a v_b is uncorrelated with the next g_a, so E cov = E β × E g_a."""
    params = named(fitted.model, fitted.theta)
    forecast = fitted.forecast(2, paths=50_000)
    g = forecast["variance_a"][0]
    beta = forecast["cov_a_b"][0] / g
    next_g = params["ARCH_a:_cons"] + (params["ARCH_a:L1.arch"] + params["ARCH_a:L1.garch"]) * g
    next_beta = params["BETA(b,a):_cons"] + params["BETA(b,a):L1.beta"] * beta
    assert forecast["cov_a_b"][1] == pytest.approx(next_beta * next_g, abs=0.005 * next_g)


def test_with_t_errors_each_later_series_has_fewer_moments():
    model, theta = true_model(dist="t")
    limits = model.moment_limits(theta, {}, 2)
    assert_allclose(limits, [[np.inf, 7], [np.inf, 7 / 3], [np.inf, 7 / 5]])


def test_the_units_of_the_series_do_not_change_the_fit(fitted, data):
    rescaled = garchcli.cholesky({"a": data["a"][:1100] / 100, "b": data["b"][:1100] * 10}, betas="dynamic")
    assert not codes(fitted)
    assert_allclose(rescaled.predict()["beta_b_a"], 1000 * fitted.predict()["beta_b_a"], atol=0.1)


def test_a_beta_that_does_not_move_gets_a_doubt_and_keeps_the_error_of_its_mean():
    series = panel("cholesky")
    result = garchcli.cholesky(series, "a", "b", betas="dynamic")
    constant = garchcli.cholesky(series, "a", "b")
    assert result.loglik >= constant.loglik
    assert codes(result) == ["constant_beta"]
    assert result.params["BETA(b,a):L1.beta"].se is None
    mean, constant_beta = (fit.fit.derived["beta(b,a)"] for fit in (result, constant))
    assert mean.se == pytest.approx(constant_beta.se, rel=0.25)


def test_a_recursion_that_magnifies_errors_is_a_defect(fitted, data):
    model = fitted.model
    (beta,) = model.moving_betas
    problem = Problem(model.spec, np.array(list(data.values())), {})
    unstable = beta.with_dynamics(fitted.theta, -0.01, 0.9999)  # c − τ v² is then above 1 on average
    assert [doubt.code for doubt in defects(Evidence(model, unstable, problem))] == ["unstable_beta"]
    assert not model.likelihood(problem.y, {}).is_valid(model.likelihood(problem.y, {}).at(unstable))


def test_the_usual_tests_of_constant_betas_are_refused_or_warned_of(fitted, data):
    constant = garchcli.cholesky({name: y[:1100] for name, y in data.items()})
    with pytest.raises(garchcli.UsageError, match="Davies"):
        garchcli.test(fitted, against=constant)
    assert "Davies" in garchcli.test(fitted, "BETA(b,a):L1.shock = 0").warnings[0]
    assert not garchcli.test(fitted, "BETA(b,a):L1.shock = 0.1").warnings


def test_the_plot_draws_the_betas_that_predict_gives(fitted, data):
    (axes,) = fitted.plot(kind="betas").axes
    assert_allclose(axes.lines[0].get_ydata(), fitted.predict()["beta_b_a"])
    with pytest.raises(garchcli.UsageError, match="cholesky"):
        garchcli.ccc(data).plot(kind="betas")


def test_too_many_series_and_a_backcast_are_refused(data):
    with pytest.raises(garchcli.UsageError, match="limit is 10"):
        garchcli.cholesky(np.random.default_rng(1).standard_normal((900, 11)), betas="dynamic")
    with pytest.raises(garchcli.UsageError, match="least-squares"):
        garchcli.cholesky(data, betas="dynamic", presample="backcast")
