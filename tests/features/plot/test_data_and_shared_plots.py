"""Plots of data, and plots that several models share, read back from their figures."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from by_hand import is_brief_error
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.stattools import acf, pacf

import garchcli


@pytest.fixture(scope="module")
def prices(ecb):
    return ecb.with_name("ecb_prices.csv")


@pytest.fixture(scope="module")
def gbp(ecb):
    return pd.read_stata(ecb)["gbp"].to_numpy(float)


@pytest.fixture(scope="module")
def fits(ecb):
    return [garchcli.fit(ecb, "gbp"), garchcli.fit(ecb, "gbp", model="gjr", dist="t")]


def heights_of_stems(axes):
    return [segment[1, 1] for segment in axes.collections[0].get_segments()]


def legend_of(axes):
    return [text.get_text().strip() for text in axes.get_legend().get_texts()]


def test_prices_stand_beside_their_returns(prices):
    figure = garchcli.plot(prices, "USD", "GBP", returns="log", scale=100)
    titles = [axes.get_title("left") for axes in figure.axes]
    assert titles == ["USD: prices", "USD: log returns", "GBP: prices", "GBP: log returns"]
    levels = pd.read_csv(prices)["GBP"].to_numpy()
    assert_allclose(figure.axes[2].lines[0].get_ydata(), levels)
    assert_allclose(figure.axes[3].lines[0].get_ydata(), 100 * np.diff(np.log(levels)), atol=1e-12)


@pytest.mark.parametrize("size", [None, "4x3"])
def test_dates_do_not_overlap(prices, size):
    figure = garchcli.plot(prices, "USD", "GBP", returns="log", size=size)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert len(boxes) > 1
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_the_correlograms_are_those_of_statsmodels(gbp):
    levels, squares, partial_levels, partial_squares = garchcli.plot(gbp, kind=["acf", "pacf"]).axes
    squared = (gbp - gbp.mean()) ** 2
    assert_allclose(heights_of_stems(levels), acf(gbp, nlags=50)[1:], atol=1e-12)
    assert_allclose(heights_of_stems(squares), acf(squared, nlags=50)[1:], atol=1e-12)
    assert_allclose(heights_of_stems(partial_levels), pacf(gbp, 50, method="ywm")[1:], atol=1e-10)
    assert_allclose(heights_of_stems(partial_squares), pacf(squared, 50, method="ywm")[1:], atol=1e-10)


def test_a_histogram_of_data_has_the_normal_curve(gbp):
    (axes,) = garchcli.plot(gbp, kind="histogram").axes
    assert sum(bar.get_width() * bar.get_height() for bar in axes.patches) == pytest.approx(1)
    x, density = axes.lines[0].get_data()
    assert_allclose(density, stats.norm.pdf(x, gbp.mean(), gbp.std()))


def test_a_histogram_of_a_model_has_the_fitted_curve(fits):
    (axes,) = fits[1].plot("histogram").axes
    df = fits[1].coef["df"]
    x, density = axes.lines[0].get_data()
    assert_allclose(density, stats.t.pdf(x, df, scale=np.sqrt((df - 2) / df)))
    assert legend_of(axes) == ["fitted t", "normal"]


def test_models_share_their_volatilities(fits):
    (axes,) = garchcli.plot(*fits).axes
    assert legend_of(axes) == ["GARCH(1,1)", "GJR(1,1)-t"]
    for line, fit in zip(axes.lines, fits, strict=True):
        assert_allclose(line.get_ydata(), fit.conditional_volatility)


def test_shared_news_impact_curves_start_from_the_presample(fits):
    (axes,) = garchcli.plot({"_plain": fits[0], "$gjr$": fits[1]}, kind="news").axes
    assert legend_of(axes) == ["_plain", "$gjr$"]
    shocks, variances = axes.lines[0].get_data()
    _, alpha, beta, omega = fits[0].coef
    first_variance = np.asarray(fits[0].conditional_volatility)[0] ** 2
    assert_allclose(variances, omega + alpha * shocks**2 + beta * first_variance)


def test_a_batch_shares_one_panel(ecb):
    batch = garchcli.fit_each(ecb, ["usd", "gbp", "jpy"])
    assert legend_of(garchcli.plot(batch, series=["usd", "jpy"]).axes[0]) == ["usd", "jpy"]


def test_systems_share_a_panel_whatever_the_order_of_their_series(ecb):
    systems = garchcli.ccc(ecb, "usd", "gbp"), garchcli.dcc(ecb, "gbp", "usd")
    (axes,) = garchcli.plot(systems, kind="correlation").axes
    assert legend_of(axes) == ["CCC-GARCH(1,1)", "DCC-GARCH(1,1)"]


def test_size_and_resolution(garch, ecb, tmp_path):
    garch("plot", ecb, "usd", "--size", "6x2.5", "--dpi", 100, "-o", tmp_path / "usd.png")
    assert np.frombuffer((tmp_path / "usd.png").read_bytes()[16:24], ">u4").tolist() == [600, 250]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("DATA usd", "-o FILE.png"),
        ("DATA usd --kind news -o x.png", "draws a fitted model"),
        ("DATA usd --annualise -o x.png", "no conditional volatility"),
        ("DATA usd --shade 1999 -o x.png", "not a period within the data"),
        ("DATA usd --size 50x50 --dpi 1200 -o x.png", "too many pixels"),
        ("a.json --kind prices -o x.png", "draws data"),
        ("a.json --returns log -o x.png", "--returns does not apply"),
        ("a.json b.json", "-o FILE.png"),
        ("a.json b.json --kind qq -o x.png", "cannot share"),
        ("a.json b.json --kind correlation -o x.png", "two or more series"),
        ("a.json scaled.json -o x.png", "different units"),
    ],
)
def test_bad_requests(garch, ecb, fits, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    fits[0].save("a.json")
    fits[1].save("b.json")
    garchcli.fit(ecb, "gbp", scale=100).save("scaled.json")
    outcome = garch("plot", *(ecb if word == "DATA" else word for word in arguments.split()), status=2)
    assert words in outcome.err
    assert is_brief_error(outcome)


def test_a_model_with_sorted_keys_is_still_a_model(garch, fits):
    model = json.dumps(fits[0].to_dict(), sort_keys=True, indent=2)
    assert garch("plot", "-", stdin=model).out.startswith("Volatility of gbp")


def test_python_refuses_a_horizon_that_no_panel_uses(ecb):
    with pytest.raises(garchcli.UsageError, match="horizon"):
        garchcli.plot(ecb, "usd", horizon=5)
