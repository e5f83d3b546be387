"""Nyblom's test, the separate sign-bias statistics, and Newey and West's standard errors."""

import numpy as np
import pytest
import statsmodels.api as sm
from by_hand import gjr_paths, market
from numpy.testing import assert_allclose
from scipy import stats

import garchcli
from garchcli.features.common.fitted import FitWithData
from garchcli.features.diagnose.stability import StabilityTest

GE = "GE --start 1998-01-02 --end 2007-12-31 --scale 100 --dist t --presample first --stationary"
RUGARCH_ORDER = ["GE:_cons", "ARCH:_cons", "ARCH:L1.arch", "ARCH:L1.garch", "df"]
# The values of rugarch 1.5-4, in that order. Its estimates lie on its bound of 0.999 for the persistence, and
# so 0.0005 below the maximum. That moves the statistics of the variance's parameters by up to 4%.
RUGARCH_ESTIMATES = [0.030111709, 0.0044999713, 0.03910753, 0.95989217, 8.7778337]
RUGARCH_NYBLOM = [0.10149564, 0.17164298, 0.43109048, 0.30396153, 0.20669794]
RUGARCH_JOINT_NYBLOM = 0.85073623


@pytest.fixture
def general_electric(garch, shared):
    return garch("fit", shared / "data/dji30ret.csv", *GE.split(), "--vce", "hac", "--format", "json")


def nyblom_by_hand(scores):
    sums, outer_product = scores.cumsum(axis=0), scores.T @ scores
    joint = np.einsum("ti,ij,tj", sums, np.linalg.inv(outer_product), sums) / len(scores)
    return [*((sums**2).mean(axis=0) / outer_product.diagonal()), joint]


def test_rugarchs_printout(garch, general_electric):
    errors = [general_electric.json["params"][name]["se"] for name in RUGARCH_ORDER]
    assert_allclose(errors, [0.021750421, 0.0033594056, 0.012242264, 0.012180216, 1.5085749], rtol=0.02)
    diagnosis = garch("diagnose", "-", "--format", "json", stdin=general_electric.out).json
    assert_allclose(
        [diagnosis["nyblom"]["params"][name] for name in RUGARCH_ORDER], RUGARCH_NYBLOM, rtol=0.04
    )
    assert diagnosis["nyblom"]["joint"] == pytest.approx(RUGARCH_JOINT_NYBLOM, rel=0.02)
    sign_bias = [row["statistic"] for row in diagnosis["tests"] if row["test"].endswith("|t|")]
    assert_allclose(sign_bias, [0.74101584, 2.5023816, 1.0507086], rtol=0.004)


def test_nyblom_differs_from_rugarchs_only_by_its_estimates(general_electric, tmp_path):
    (tmp_path / "ge.json").write_text(general_electric.out)
    result = garchcli.load(tmp_path / "ge.json")
    model, sample = result.fit.model, FitWithData(result.fit).sample
    likelihood = model.likelihood(sample.y, {})
    theirs = np.array([RUGARCH_ESTIMATES[RUGARCH_ORDER.index(name)] for name in model.names])
    expected = [RUGARCH_NYBLOM[RUGARCH_ORDER.index(name)] for name in model.names]
    assert_allclose(
        nyblom_by_hand(likelihood.at(theirs).scores()), [*expected, RUGARCH_JOINT_NYBLOM], rtol=1e-4
    )

    ours = result.diagnose()["nyblom"]
    at_maximum = nyblom_by_hand(likelihood.at(result.fit.theta).scores())
    assert_allclose([*ours["params"].values(), ours["joint"]], at_maximum, rtol=1e-5)


def test_one_parameter_has_the_distribution_of_cramer_and_von_mises():
    sample = np.random.default_rng(1).uniform(size=20_000)
    for power in 1.0, 1.01, 1.02, 1.03:
        peer = stats.cramervonmises(sample**power, "uniform")
        assert StabilityTest(peer.statistic, df=1).p == pytest.approx(peer.pvalue, rel=5e-3)


@pytest.mark.parametrize("x", [0.2, 1.0, 3.0])
def test_two_parameters_have_a_known_series(x):
    k = np.arange(1, 50)
    expected = 2 * np.sum((-1.0) ** (k + 1) * np.exp(-((k * np.pi) ** 2) * x / 2))
    assert StabilityTest(x, df=2).p == pytest.approx(expected, abs=1e-10)


def test_hansens_critical_values_for_five_parameters():
    assert [StabilityTest(x, df=5).p for x in (1.28, 1.47, 1.88)] == pytest.approx(
        [0.1, 0.05, 0.01], rel=0.15
    )


def test_a_shift_in_the_mean_is_found():
    y = gjr_paths(np.random.default_rng(2).standard_normal(2000), gamma=0.0)
    shifted = y + 0.4 * (np.arange(2000) > 1000)
    stable, unstable = (
        garchcli.fit(series).diagnose().to_frame().set_index("test") for series in (y, shifted)
    )
    assert stable["p"]["Nyblom, joint"] > 0.05
    assert unstable["p"]["Nyblom, y:_cons"] < 0.001


def test_a_constrained_parameter_is_left_out():
    result = garchcli.fit(market()["a"], constraint="ARCH:L1.arch = 0.1")
    assert list(result.diagnose()["nyblom"]["params"]) == ["y:_cons", "ARCH:L1.garch", "ARCH:_cons"]


def test_systems_have_the_test_only_if_they_are_fitted_jointly():
    joint = garchcli.dcc(market(), "a", "b").diagnose()
    assert len(joint["nyblom"]["params"]) == 11
    assert joint["test"][-2:] == ["Nyblom, joint", "constant correlation"]
    in_two_steps = garchcli.dcc(market(), "a", "b", method="twostep").diagnose()
    assert in_two_steps["nyblom"] is None
    assert "Nyblom's test is left out" in str(in_two_steps)


def test_the_sign_bias_terms_are_those_of_least_squares():
    result = garchcli.fit(market()["a"])
    shock = np.asarray(result.residuals).ravel()[:-1]
    x = sm.add_constant(np.column_stack([shock < 0, np.minimum(shock, 0), np.maximum(shock, 0)]))
    expected = sm.OLS(np.asarray(result.std_resid).ravel()[1:] ** 2, x).fit().tvalues[1:]
    rows = result.diagnose().to_frame()
    assert_allclose(rows["statistic"][rows["test"].str.endswith("|t|")], np.abs(expected))


def test_hac_errors_of_a_regression_are_newey_and_wests():
    data = market()
    result = garchcli.fit(data, "a", x="x", arch=0, vce="hac")
    peer = sm.OLS(data["a"], sm.add_constant(data["x"], prepend=False))
    expected = peer.fit(cov_type="HAC", cov_kwds={"maxlags": 11}).bse  # 1.2 × 900^⅓ is 11.6
    assert_allclose(result.std_err[:2], expected, rtol=1e-6)
