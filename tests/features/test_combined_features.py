"""Copulas, fitted tails, dynamic betas and threshold dummies, where each meets another feature."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import garchcli
from garchcli.errors import UsageError
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.multivariate.copula.correlations import ImpliedCorrelations
from garchcli.models.multivariate.copula.transforms import MarginTransform

T = DISTRIBUTIONS["t"]


def garch_shocks(z, alpha, beta):
    shocks = np.empty(len(z))
    variance = 1.0
    for t, error in enumerate(z):
        shocks[t] = math.sqrt(variance) * error
        variance = 1 - alpha - beta + alpha * shocks[t] ** 2 + beta * variance
    return shocks


@pytest.fixture(scope="module")
def returns():
    """Return two series with heavy tails. The second has a moving beta on the more persistent first."""
    z = np.random.default_rng(3).standard_t(2.6, (2, 1500)) / math.sqrt(2.6 / 0.6)
    a = garch_shocks(z[0], 0.06, 0.92)
    factor = garch_shocks(z[1], 0.15, 0.5)
    betas = np.full(len(a), 0.6)
    for t in range(1, len(a)):
        betas[t] = 0.06 + 0.1 * a[t - 1] * factor[t - 1] + 0.9 * betas[t - 1]
    return pd.DataFrame({"a": a, "b": betas * a + factor})


@pytest.fixture(scope="module")
def copula(returns):
    return garchcli.copula(returns, dist="t")


@pytest.mark.parametrize("df", [2.1, 2.2, 2.5])
def test_a_copulas_covariances_hold_the_variance_that_lies_in_the_farthest_tails(df):
    # With the copula's own degrees of freedom in each margin, the residuals are multivariate t.
    R = np.array([[1, 0.7], [0.7, 1]])
    student = MarginTransform(T, [df], T, [df + 1e-9])
    assert_allclose(ImpliedCorrelations([student] * 2, [df])(R), R, atol=5e-5)


def test_a_copulas_forecast_says_that_its_covariances_are_integrated(copula):
    for forecast in copula.forecast(1), copula.forecast(1, matrix=True):
        assert "numerical integration" in str(forecast)
        assert "All values are exact" not in str(forecast)


def test_one_short_position_under_a_copula_needs_no_simulation(copula):
    risk = copula.risk(positions={"b": -100.0})
    forecast = copula.forecast(1)
    df = copula.coef["DIST_b:df"]
    quantile = stats.t.ppf(0.99, df) * math.sqrt(1 - 2 / df)
    assert risk.to_dict()["method"] == "exact"
    assert_allclose(risk.var, 100 * (forecast["mean_b"][0] + forecast["volatility_b"][0] * quantile))


def test_fitted_tails_take_moments_from_a_series_with_a_moving_beta(returns):
    # The second return two steps ahead has the term τ v_a v_b × sd_a, which lacks a mean if 2 ξ_a + ξ_b > 1.
    result = garchcli.cholesky(returns, betas="dynamic")
    risk = result.risk(horizon=2, tail="evt", tail_size=100, paths=20_000)
    tails = risk.to_dict()["tails"]
    xi_a, xi_b = (max(tail["xi"] for tail in tails if tail["series"] == name) for name in "ab")
    assert max(xi_a, xi_b) < 0.5 and 2 * xi_a + xi_b > 1
    assert np.isfinite(risk.var).all()
    assert np.isnan(risk.es).tolist() == [False, True, True]
    assert np.isnan(risk.volatility).tolist() == [False, True, True]


def test_a_sum_of_factors_has_the_half_life_that_goes_with_its_persistence(returns):
    result = garchcli.cholesky(returns, dist="t")
    slowest = result.persistence["a"]
    assert result.persistence["b"] < slowest < 1
    moments = result.moments().to_dict()
    assert_allclose(moments["persistence"]["b"], slowest)
    assert_allclose(moments["half_life"]["b"], math.log(0.5) / math.log(slowest))


def test_a_fit_says_that_the_margins_distribution_is_not_that_of_its_risk(returns):
    result = garchcli.ccc(returns, method="twostep", margin_dist="t")
    assert "forecasts and risk use Gaussian errors" in str(result.summary())
    forecast = result.forecast(1, var=0.01)
    assert_allclose(forecast["var_a"], stats.norm.isf(0.01) * forecast["volatility_a"] - forecast["mean_a"])


def test_conditions_can_be_listed_with_spaces_as_other_regressors_can(returns):
    dummies = {"low": returns.a < -0.5, "high": returns.a > 0.5}
    by_hand = garchcli.fit(returns.assign(**dummies).astype(float), "b", x=list(dummies))
    listed = garchcli.fit(returns, "b", x="(a < -0.5) (a>0.5)")
    assert_allclose(listed.coef.to_numpy(), by_hand.coef.to_numpy())


@pytest.mark.parametrize("command", [garchcli.risk, garchcli.covar, garchcli.table])
def test_data_in_place_of_a_model_is_refused_by_its_own_type(returns, command):
    for data in returns, returns.a, returns.to_numpy():
        with pytest.raises(UsageError, match=f"not {type(data).__name__}"):
            command(data)
