"""The search ends on the highest valid maximum: above nested models, and in any order of the series."""

import json
import os
from pathlib import Path

import numpy as np
import oracle
import pandas
import pytest
from model_cases import build, named, parameters

import garchcli
from garchcli.kernels.bekk import LANES, BekkLanes
from garchcli.models.jet import variables
from garchcli.models.multivariate.correlation.likelihood import OneMargin
from garchcli.models.roots import largest_root

LISTING = (
    Path(os.environ.get("GARCH_REFERENCE_DATA", Path(__file__).parents[3] / "shared")) / "cases/peaks.json"
)
CASES = json.loads(LISTING.read_text(encoding="utf-8")) if LISTING.exists() else [{"id": "absent"}]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_a_known_maximum_is_reached(case, garch, shared):
    command, path, *options = case["args"]
    result = garch(command, shared / path, *options, "--format", "json", "--jobs", 1).json
    assert result["loglik"] >= case["at_least"] - 5e-4  # which is rounded to three decimals


def test_a_run_towards_a_negative_size_effect_is_named(shared):
    prices = pandas.read_csv(shared / "data/sp500_250_prices.csv")["HBAN"]
    y = 100 * np.diff(np.log(prices))[628:878]
    failure = garchcli.fit(y, model="egarch", dist="skewt", arch=2, garch=2).doubts[0]
    assert failure.code in ("nested_kept", "negative_size_effect")  # rounding decides where it stops
    assert "Try a simpler model" not in failure.message


@pytest.fixture(scope="module")
def rates(ecb):
    return pandas.read_stata(ecb).drop(columns="date")


@pytest.mark.parametrize("first", [0, 700, 1500])
@pytest.mark.parametrize(
    ("keywords", "smaller"),
    [
        ({"arch": 2, "garch": 2}, [{"arch": 1}, {"arch": [2]}, {"garch": 1}, {"garch": [2]}]),
        ({"ar": 1, "ma": 1, "dist": "t"}, [{"ar": 0}, {"ma": 0}]),
        ({"x": "usd", "het": "jpy", "model": "gjr"}, [{"x": None}, {"het": None}]),
        ({"model": "gjr", "presample": "backcast"}, [{"model": "garch"}, {"garch": 0}]),
    ],
    ids=["lags", "arma", "regressors", "special-cases"],
)
def test_a_model_ends_no_lower_than_those_it_nests(keywords, smaller, first, rates):
    window = rates[first : first + 250]
    larger = garchcli.fit(window, "gbp", **keywords)
    for change in smaller:
        assert larger.loglik >= garchcli.fit(window, "gbp", **keywords | change).loglik - 1e-3


@pytest.mark.parametrize("first", [0, 700, 1500])
@pytest.mark.parametrize("method", ["joint", "twostep"])
def test_dcc_is_above_ccc_and_every_point_of_its_ridge(method, first, rates):
    window = rates[first : first + 400][["usd", "jpy"]]
    dcc = garchcli.dcc(window, method=method)
    assert dcc.loglik >= garchcli.ccc(window, method=method).loglik - 1e-6
    data = {name: window[name].to_numpy() for name in window}
    for decay in 0, 0.5, 0.9, 0.98, 0.995:
        for share in 0.03, 0.2, 0.8:
            moved = {"Adjustment:lambda1": share * (1 - decay), "Adjustment:lambda2": decay}
            params = named(dcc.model, dcc.theta) | moved
            assert oracle.log_likelihoods("dcc", params, data, ["usd", "jpy"]).sum() <= dcc.loglik + 1e-6


@pytest.mark.parametrize(
    ("command", "keywords"),
    [
        ("ccc", {"model": "tgarch"}),
        ("dcc", {"dist": "t"}),
        ("bekk", {"type": "diagonal"}),
        ("bekk", {"type": "full"}),
        ("bekk", {"type": "full", "constraint": "A(usd,gbp) = 0"}),
    ],
)
def test_the_order_of_the_series_changes_nothing_but_the_order(command, keywords, rates):
    names = ["usd", "gbp"] if keywords.get("type") == "full" else ["usd", "gbp", "jpy"]
    one, other = (
        getattr(garchcli, command)(rates[:300], order, **keywords) for order in (names, names[::-1])
    )
    assert one.loglik == pytest.approx(other.loglik, abs=1e-7)
    for name in names:
        assert one.params[f"{name}:_cons"].coef == pytest.approx(other.params[f"{name}:_cons"].coef, abs=1e-8)
        assert one.predict()[f"variance_{name}"] == pytest.approx(
            other.predict()[f"variance_{name}"], rel=1e-6
        )


def test_a_level_that_shifts_is_fitted_at_one_of_its_levels(cases):
    assert garchcli.fit(cases / "shift.csv").loglik > -845.7525


@pytest.mark.parametrize("weights", [[0.95], [0.5, 0.4], [1.2, -0.8], [-0.3, 0.0, 0.6]])
def test_the_largest_root_has_the_derivatives_of_differences(weights):
    def modulus(point):
        return np.abs(np.roots([1, *-np.asarray(point)])).max()

    jet, point, steps = largest_root(variables(weights)), np.array(weights), np.full(len(weights), 1e-4)
    assert jet.value == pytest.approx(modulus(point))
    assert jet.gradient == pytest.approx(oracle.jacobian(modulus, point, steps).ravel(), abs=1e-6)
    assert jet.hessian == pytest.approx(oracle.hessian(modulus, point, steps), abs=1e-4)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_the_lanes_of_the_multistart_search_hold_the_likelihood_of_bekk(dist, rates):
    model, y = build("full", dist, "first", constant=False), rates[:60].to_numpy().T
    thetas = parameters(model) * np.random.default_rng(0).uniform(0.9, 1.1, (LANES, len(model.names)))
    thetas[:, model.shape] = 7.0
    c, a, b = np.ascontiguousarray(np.moveaxis([model.coefficients(theta) for theta in thetas], 0, -1))
    lanes = BekkLanes(np.ascontiguousarray(y.T), y @ y.T / 60, 7.0 * (dist == "t"))
    values, by_k, by_a, by_b = lanes.evaluate(np.einsum("ikl,jkl->ijl", c, c).copy(), a, b)

    data = dict(zip("abc", y, strict=True))
    options = {"dist": dist, "presample": "first"}
    expected = [oracle.log_likelihoods("bekk", named(model, t), data, "abc", **options).sum() for t in thetas]
    assert values - values[0] == pytest.approx(np.subtract(expected, expected[0]), abs=1e-9)
    ours = np.array([2 * by_k[..., 3] @ c[..., 3], by_a[..., 3], by_b[..., 3]])[model.cells]
    assert ours == pytest.approx(model.likelihood(y, {}).at(thetas[3]).gradient[model.cell_parameters])


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_one_margin_given_the_others_is_a_slice_of_ccc(dist, rates):
    model = build("ccc", dist, model="gjr")
    theta, likelihood = parameters(model), model.likelihood(rates[:200].to_numpy().T.copy(), {})
    whole, at = likelihood.at(theta), model.margins[1][1]
    margin = OneMargin(likelihood.filters[1], 1, whole.paths.z, lambda: whole.precision, whole.shape)
    moved = theta.copy()
    moved[at] *= 0.9
    part = margin.at(moved[at])
    assert part.value - margin.at(theta[at]).value == pytest.approx(likelihood.at(moved).value - whole.value)
    assert part.gradient == pytest.approx(likelihood.at(moved).gradient[at])
    assert part.hessian == pytest.approx(likelihood.at(moved).hessian[at, at])


def test_figarch_with_weak_arch_is_not_below_arch(shared):
    """The package arch 9.0.0 gives -3616.686, at φ = 0."""
    y = 100 * np.diff(np.log(pandas.read_csv(shared / "data/sp500_250_prices.csv")["EW"]))
    assert garchcli.fit(y, model="figarch", dist="t", presample="backcast").loglik > -3616.687


def test_a_dvech_without_a_maximum_is_the_same_in_any_order_and_says_why(shared):
    prices = pandas.read_csv(shared / "data/sp500_250_prices.csv")[["BBT", "GIS", "IR"]]
    window = 100 * np.log(prices).diff()[988:1238]
    one, other = (garchcli.dvech(series, dist="t") for series in (window, window.iloc[:, ::-1]))
    assert np.isfinite(one.loglik) and one.loglik == pytest.approx(other.loglik, abs=1e-6)
    assert not any("Try a simpler model" in doubt.message for doubt in one.doubts)


def test_two_steps_find_a_slightly_higher_maximum_in_any_order(shared):
    window = 100 * pandas.read_csv(shared / "data/dji30ret.csv")[["GM", "IBM", "JNJ"]][1235:2235]
    keywords = {"model": "tgarch", "dist": "t", "method": "twostep"}
    constant = garchcli.ccc(window, **keywords).loglik
    for series in window, window.iloc[:, ::-1]:
        assert garchcli.dcc(series, type="corrected", **keywords).loglik > constant + 0.05
