"""The paths of a large DCC, drawn without a factor for each path, against the model's definition."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from model_cases import build, parameters
from numpy.testing import assert_allclose
from scipy import stats

import garchcli
from garchcli.models.distributions.base import generators
from garchcli.models.multivariate.correlation import low_rank

HORIZON = 3
each_form = pytest.mark.parametrize("form", ["dcc", "asymmetric", "corrected"])


@pytest.fixture
def for_few_series(monkeypatch):
    monkeypatch.setattr(low_rank, "_FEWEST_SERIES", 0)


def prepared(form, dist="normal"):
    """Return a model of three series with fast correlations, its parameters, a state and its sampler."""
    model = build(form, dist)
    theta = parameters(model)
    theta[model.adjustment] = [0.3, 0.5, 0.2][: len(model.lambdas)]
    state = model.long_run_state(theta, {})
    state.matrix[:3] = [[1.4, -0.3, 0.5], [-0.3, 0.7, 0.1], [0.5, 0.1, 1.1]]
    return model, theta, state, model.path_sampler(theta, state, HORIZON)


def correlations_by_definition(form, model, theta, state, path):
    """Return R_t before each period of one path, which is (time, series)."""
    lambda1, lambda2, *lambda3 = theta[model.adjustment]
    Q = state.matrix[:3]
    matrices = []
    for z in path:
        sd = np.sqrt(np.diag(Q))
        matrices.append(Q / np.outer(sd, sd))
        x = z * sd if form == "corrected" else z
        Q = (1 - lambda1 - lambda2) * model.correlation_matrix(theta) + lambda1 * np.outer(x, x) + lambda2 * Q
        if form == "asymmetric":
            n = np.minimum(z, 0)
            Q = Q + lambda3[0] * (np.outer(n, n) - state.matrix[3:])
    return np.array(matrices)


@each_form
@pytest.mark.parametrize("t", range(HORIZON))
def test_given_the_past_z_has_exactly_the_correlations_of_the_model(for_few_series, form, t):
    """z_t is linear in that period's noise, so unit vectors of noise give a root of its covariance matrix."""
    model, theta, state, sampler = prepared(form)
    history = np.random.default_rng(1).standard_normal((HORIZON, sampler.noise_size))
    noise = np.repeat(history[None], sampler.noise_size, axis=0)
    noise[:, t] = np.eye(sampler.noise_size)
    z = sampler.correlate(noise)
    expected = correlations_by_definition(form, model, theta, state, z[:, 0].T)
    assert_allclose(z[..., t] @ z[..., t].T, expected[t], atol=1e-13)


@each_form
def test_t_errors_stay_multivariate_t(for_few_series, form):
    """With ν degrees of freedom, z′R⁻¹z is N (ν − 2)/ν times a variable with the distribution F(N, ν)."""
    model, theta, state, sampler = prepared(form, "t")
    (df,) = theta[model.shape]
    noise = model.distribution.sample(generators(1), (2000, HORIZON, sampler.noise_size), [df])
    distances = [
        path[-1] @ np.linalg.solve(correlations_by_definition(form, model, theta, state, path)[-1], path[-1])
        for path in sampler.correlate(noise).transpose(1, 2, 0)
    ]
    assert stats.kstest(distances, stats.f(3, df, scale=3 * (df - 2) / df).cdf).pvalue > 0.01


@each_form
@pytest.mark.parametrize("inputs_to_average", [0, 100])
def test_the_moments_of_the_paths_equal_those_of_the_general_recursion(
    for_few_series, monkeypatch, form, inputs_to_average
):
    monkeypatch.setattr(low_rank, "_MOST_INPUTS_TO_AVERAGE", inputs_to_average)
    model, theta, state, sampler = prepared(form)
    noise = np.random.default_rng(2).standard_normal((11, HORIZON, sampler.noise_size))
    paths = model.simulate(theta, replace(state, sampler=sampler), noise, {})
    sd = np.sqrt(paths.variance)
    z = paths.residual / sd
    assert_allclose(paths.mean_covariance(), model.mean_covariance(theta, state, z, sd), rtol=1e-12)
    weights = np.array([1.0, -2.0, 0.5])
    expected = model.portfolio_variances(theta, state, z, sd * weights[:, None, None])
    assert_allclose(paths.dependence(weights).portfolio, expected, rtol=1e-12)


def test_vcc_and_an_indefinite_intercept_keep_the_general_recursion(for_few_series):
    model, theta, state, _ = prepared("asymmetric")
    theta[model.adjustment] = 0.3, 0.69, 0.2
    assert model.path_sampler(theta, state, HORIZON) is None
    vcc = build("vcc")
    assert vcc.path_sampler(parameters(vcc), vcc.long_run_state(parameters(vcc), {}), HORIZON) is None


@cache
def book(order):
    """Return a fit to twenty series whose common factor comes and goes, with the series in this order."""
    draws = np.random.default_rng(3).standard_t(8, (21, 600))
    loading = 1 + np.sin(np.arange(600) / 30)
    columns = {f"s{index}": draws[index] + loading * draws[-1] for index in range(20)[::order]}
    return garchcli.dcc(columns, dist="t", method="twostep", vce="none", jobs=1)


def test_risk_agrees_with_the_general_recursion_within_the_simulation_errors(monkeypatch):
    quick = book(1).risk(horizon=5, var=0.05, paths=8000)
    monkeypatch.setattr(low_rank, "_FEWEST_SERIES", 100)
    general = book(1).risk(horizon=5, var=0.05, paths=8000)
    assert not np.array_equal(quick["var"], general["var"])
    for measure in "var", "es":
        errors = np.hypot(quick[f"{measure}_se"], general[f"{measure}_se"])
        assert (np.abs(quick[measure] - general[measure]) < 4 * errors).all()
    assert_allclose(quick["volatility"], general["volatility"], rtol=0.005)


def test_risk_does_not_depend_on_the_order_of_the_series():
    positions = {"s3": 1e6, "s11": -4e5, "s0": 2e5}
    one, other = (
        book(order).risk(positions=positions, unit="percent", horizon=5, paths=2000) for order in (1, -1)
    )
    for column in "var", "es", "component_es", "volatility":
        assert_allclose(one[column], other[column], rtol=1e-6)
