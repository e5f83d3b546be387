import numpy as np
import pytest
from by_hand import Recursion, fitted, market
from numpy.testing import assert_allclose
from scipy import stats

import garchcli
from garchcli import moments

REGIONS = ("strictly_stationary", "finite_variance", "finite_fourth_moment")
MEAN_SIZE = np.sqrt(2 / np.pi)


def test_the_classic_values(garch):
    implied = garch("moments", "--omega", 0.1, "--alpha", 0.05, "--beta", 0.8, "--format", "json").json
    expected = {"persistence": 0.85, "half_life": np.log(0.5) / np.log(0.85), "lyapunov": -0.1655651}
    expected |= {"variance": 2 / 3, "kurtosis": 3.0550459}
    assert {key: implied[key] for key in expected} == pytest.approx(expected, abs=5e-8)
    assert_allclose(implied["acf_squares"], 0.0571429 * 0.85 ** np.arange(10), atol=5e-8)
    assert all(implied[key] for key in REGIONS)


@pytest.mark.parametrize(
    ("alpha", "beta", "exponent"), [(0.5, 0.55, -0.0964965), (3.5, 0, -0.0175999), (3.6, 0, 0.0105710)]
)
def test_stationarity_without_a_variance(alpha, beta, exponent):
    report = moments(omega=0.1, alpha=alpha, beta=beta)
    implied = report.to_dict()
    assert implied["lyapunov"] == pytest.approx(exponent, abs=5e-8)
    assert [implied[key] for key in REGIONS] == [exponent < 0, False, False]
    assert [implied[key] for key in ("half_life", "variance", "kurtosis", "acf_squares")] == [None] * 4
    assert "does not exist" in str(report)
    assert not implied["unknown"]


@pytest.mark.parametrize(
    ("keywords", "regions"),
    [
        ({"alpha": 0.577}, [True, True, True]),  # ARCH(1) has a fourth moment up to α = 1/√3
        ({"alpha": 0.578}, [True, True, False]),
        ({"alpha": 0.01, "dist": "t", "df": 4}, [True, True, False]),
        ({"alpha": 0.07, "model": "igarch"}, [True, False, False]),
        ({"alpha": [1e-4, 1e-4], "beta": 0.9997999}, [True, True, True]),
        ({"alpha": [0.3, 0.3], "beta": [0.4, 0.4]}, [False, False, False]),
        ({"alpha": 0.99, "gamma": 0, "model": "tgarch"}, [True, True, False]),
        ({"alpha": 1.01, "gamma": 0, "model": "tgarch"}, [True, False, False]),
        (
            {"alpha": 0.2, "gamma": 0, "beta": 0.9, "model": "egarch", "dist": "t", "df": 9},
            [True, False, False],
        ),
        ({"alpha": 0.2, "gamma": 0, "beta": -1.01, "model": "egarch"}, [False, False, False]),
    ],
)
def test_regions(keywords, regions):
    implied = moments(omega=0.1, **keywords).to_dict()
    assert [implied[key] for key in REGIONS] == regions
    assert [implied[key] is not None for key in ("variance", "kurtosis")] == regions[1:]


@pytest.mark.parametrize(
    "distribution", [{}, {"dist": "t", "df": 9}, {"dist": "skewt", "df": 9, "skew": -0.4}]
)
def test_gjr_against_he_and_terasvirta(distribution):
    from scipy.integrate import quad

    def pdf(z):
        if "skew" not in distribution:
            return stats.t.pdf(z, 9, scale=np.sqrt(7 / 9)) if distribution else stats.norm.pdf(z)
        return np.exp(peer.loglikelihood([9, -0.4], np.array([z]), np.ones(1)))

    def expect(f):
        return sum(
            quad(lambda z: f(z, 0.8 + (0.04 + 0.1 * (z < 0)) * z * z) * pdf(z), *side)[0]
            for side in [(-np.inf, 0), (0, np.inf)]
        )

    peer = pytest.importorskip("arch.univariate").SkewStudent()
    w1, w2, kappa, cross = map(
        expect, [lambda z, w: w, lambda z, w: w * w, lambda z, w: z**4, lambda z, w: z * z * w]
    )
    h1 = 0.1 / (1 - w1)
    h2 = (0.01 + 0.2 * w1 * h1) / (1 - w2)
    first = (0.1 * h1 + cross * h2 - h1**2) / (kappa * h2 - h1**2)
    implied = moments(model="gjr", omega=0.1, alpha=0.04, gamma=0.1, beta=0.8, lags=4, **distribution)
    expected = [w1, expect(lambda z, w: np.log(w)), h1, kappa * h2 / h1**2]
    assert_allclose(
        [implied[key] for key in ("persistence", "lyapunov", "variance", "kurtosis")], expected, rtol=1e-6
    )
    assert_allclose(implied["acf_squares"], first * w1 ** np.arange(4), rtol=1e-6)


@pytest.mark.parametrize(
    ("alpha", "beta"), [([0.05, 0.1], [0.3, 0.4]), ([0.1, 0, 0.2], [0, 0, 0]), ([0.1, 0], [0.2, 0.6])]
)
def test_higher_orders_against_the_arma_form_of_the_squares(alpha, beta):
    arma = pytest.importorskip("statsmodels.tsa.arima_process")
    ar, ma = np.r_[1, -np.add(alpha, beta)], np.r_[1, np.negative(beta)]
    spread = (arma.arma2ma(ar, ma, 2000) ** 2).sum()  # Var e² over the variance of e² − h, which is 2 E h²
    implied = moments(omega=0.1, alpha=alpha, beta=beta, lags=6)
    assert implied["variance"] == pytest.approx(0.1 / ar.sum())
    assert implied["kurtosis"] == pytest.approx(3 / (3 - 2 * spread))
    assert_allclose(implied["acf_squares"], arma.arma_acf(ar, ma, 7)[1:])


def test_a_second_lag_alone_halves_the_exponent():
    implied = moments(omega=0.1, alpha=[0, 0.05], beta=[0, 0.8])
    assert implied["lyapunov"] == pytest.approx(-0.1655651 / 2, abs=1e-3)
    assert implied["simulated"] == ["lyapunov"]


def test_threshold_model_against_its_moment_recursion():
    from math import comb

    w = [stats.norm.expect(lambda z, k=k: (0.7 + (0.05 + 0.1 * (z < 0)) * abs(z)) ** k) for k in range(5)]
    s = [1.0]
    for k in range(1, 5):
        s.append(sum(comb(k, j) * 0.1 ** (k - j) * w[j] * s[j] for j in range(k)) / (1 - w[k]))
    implied = moments(model="tgarch", omega=0.1, alpha=0.05, gamma=0.1, beta=0.7)
    assert (implied["persistence"], implied["variance"]) == pytest.approx((w[1], s[2]), rel=1e-7)
    assert implied["kurtosis"] == pytest.approx(3 * s[4] / s[2] ** 2, rel=2e-3)


def test_egarch_against_nelsons_product():
    def mean_power(k):
        after_positive, after_negative = (k * (0.2 + side * -0.1) * 0.9 ** np.arange(400) for side in (1, -1))
        terms = sum(np.exp(c * c / 2) * stats.norm.cdf(c) for c in (after_positive, after_negative))
        return np.exp(k * (0.05 - 0.2 * MEAN_SIZE) / (1 - 0.9)) * terms.prod()

    implied = moments(model="egarch", omega=0.05, alpha=0.2, gamma=-0.1, beta=0.9)
    assert implied["variance"] == pytest.approx(mean_power(1))
    assert implied["kurtosis"] == pytest.approx(3 * mean_power(2) / mean_power(1) ** 2)


@pytest.mark.parametrize("kind", ["tgarch", "aparch", "egarch", "ccc", "bekk", "cholesky"])
def test_moments_against_a_plain_simulation(kind):
    implied = fitted(kind).moments(lags=2).to_dict()
    recursion = Recursion(fitted(kind))
    recursion.simulate(200, 1000)
    y, mean, h = recursion.simulate(300, 1000)
    for index, name in enumerate(recursion.series):
        of_series = {
            key: implied[key][name] if len(recursion.series) > 1 else implied[key]
            for key in ("variance", "kurtosis", "acf_squares")
        }
        squares = (y - mean)[..., index] ** 2
        checks = [(of_series["variance"], h[..., index, index])]
        if len(recursion.series) == 1:
            gaps, level = squares - of_series["variance"], of_series["variance"] ** 2
            checks.append((of_series["kurtosis"] * level, 3 * h[..., 0, 0] ** 2))
            checks += [
                (rho * (of_series["kurtosis"] - 1) * level, gaps[lag:] * gaps[:-lag])
                for lag, rho in enumerate(of_series["acf_squares"], 1)
            ]
        for value, draws in checks:
            assert abs(value - draws.mean()) < 4 * stats.sem(draws.mean(axis=0))


@pytest.mark.parametrize("omega", [1e-250, 1e250])
def test_units_change_only_the_variance(omega):
    implied = moments(omega=omega, alpha=0.05, beta=0.8)
    assert (implied["variance"] / omega, implied["kurtosis"]) == pytest.approx((1 / 0.15, 3.0550459))


def test_a_constant_variance_has_the_moments_of_its_noise():
    implied = moments(omega=2.0, dist="t", df=6)
    assert (implied["variance"], implied["kurtosis"]) == pytest.approx((2, 6))
    assert_allclose(implied["acf_squares"], 0, atol=1e-15)


def test_what_is_not_known_is_told_from_what_does_not_exist():
    assert fitted("regressors").moments()["unknown"] == ["variance", "kurtosis", "acf_squares"]
    assert "variance" in moments(model="egarch", omega=0, alpha=0.001, gamma=0, beta=0.99999)["unknown"]
    assert "kurtosis" in fitted("bekk").moments()["unknown"]["a"]
    assert "does not exist" not in str(fitted("cholesky").moments())


def test_the_docstring_of_a_method_without_arguments_lists_its_options():
    assert "\n\nParameters\n----------\nlags : int, default 10\n" in garchcli.Result.moments.__doc__


def test_a_report_displays():
    report = moments(omega=0.1, alpha=0.1, beta=0.8)
    assert "kurtosis" in repr(report)
    assert "Kurtosis" in report._repr_html_()


def test_a_negative_weight_leaves_the_variance():
    result = garchcli.fit(market(), "a", model="gjr", unbounded=True, constraint="ARCH:L1.arch = -0.01")
    _, alpha, gamma, beta, omega = result.theta
    implied = result.moments()
    assert implied["variance"] == pytest.approx(omega / (1 - alpha - gamma / 2 - beta))
    assert implied["lyapunov"] < 0
    assert "negative" in implied.warnings[0]
