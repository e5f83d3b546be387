"""What the plots show, read back from their figures."""

import os
import subprocess
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

import garchcli
from garchcli.features.plot.curves import stationarity_regions
from garchcli.features.plot.options import KINDS
from garchcli.features.plot.panels import PANELS_BY_KIND


@pytest.fixture(scope="module")
def single(ecb):
    return garchcli.fit(ecb, "usd")


@pytest.fixture(scope="module")
def system(ecb):
    return garchcli.dcc(ecb, "usd", "gbp")


def test_volatility_is_drawn_over_dates(single):
    returns, upper, _ = single.plot().axes[0].lines
    predicted = single.predict()
    assert returns.get_xdata()[0] == np.datetime64("2015-01-05")
    np.testing.assert_allclose(upper.get_ydata(), predicted["mean"] + 2 * predicted["volatility"], atol=1e-12)


def test_news_impact_is_the_parabola_at_the_long_run_variance(single):
    shocks, variances = single.plot("news").axes[0].lines[-1].get_data()
    _, alpha, beta, omega = single.theta
    np.testing.assert_allclose(variances, omega + alpha * shocks**2 + beta * omega / (1 - alpha - beta))


def news_impact_curve(result, series):
    """Return the shocks and the variances of a series' plotted news impact curve, as two rows."""
    (axes,) = result.plot("news", series=series).axes
    return np.array(axes.lines[-1].get_data())


def with_coefficients(result, coefficients):
    """Return the same model with other coefficients, which are given by name."""
    theta = np.array([coefficients[name] for name in result.model.names])
    return garchcli.Result(replace(result.fit, theta=theta))


def test_bekks_news_impact_is_the_same_in_any_order(ecb):
    names = ["usd", "gbp"]
    result = garchcli.bekk(ecb, *names)
    mirror = garchcli.bekk(ecb, *names[::-1])
    p = {name: row.coef for name, row in result.params.items()}
    a, b, c = (np.array([[p.get(f"{m}({i},{j})", 0) for j in names] for i in names]) for m in "ABC")
    # A and B keep their names; only C's triangle belongs to an order.
    root = np.linalg.cholesky((c @ c.T)[::-1, ::-1])
    p |= {"C(gbp,gbp)": root[0, 0], "C(usd,gbp)": root[1, 0], "C(usd,usd)": root[1, 1]}
    mirror = with_coefficients(mirror, p)
    level = np.linalg.solve(np.eye(4) - np.kron(a, a) - np.kron(b, b), (c @ c.T).ravel()).reshape(2, 2)
    for i, name in enumerate(names):
        shocks = np.linspace(-4, 4, 401) * np.sqrt(level[i, i])
        expected = shocks, (c @ c.T + b @ level @ b.T)[i, i] + (a[i, i] * shocks) ** 2
        for model in result, mirror:
            np.testing.assert_allclose(news_impact_curve(model, name), expected, atol=1e-10)


@pytest.mark.parametrize("function", ["ccc", "dcc"])
def test_a_margins_news_impact_is_the_same_in_any_order(ecb, function):
    result, mirror = (getattr(garchcli, function)(ecb, *names) for names in (["usd", "gbp"], ["gbp", "usd"]))
    p = {name.replace("usd,gbp", "gbp,usd"): row.coef for name, row in result.params.items()}
    mirror = with_coefficients(mirror, p)
    for name in "usd", "gbp":
        np.testing.assert_allclose(
            news_impact_curve(mirror, name), news_impact_curve(result, name), atol=1e-10
        )


@pytest.mark.parametrize(
    ("dist", "label"), [("normal", "forecast (exact)"), ("t", "median forecast (simulation)")]
)
def test_the_legend_calls_a_median_so(ecb, dist, label):
    axes = garchcli.fit(ecb, "usd", model="egarch", dist=dist).plot("forecast", horizon=5).axes[0]
    assert axes.get_legend().get_texts()[-1].get_text() == label


def test_autocorrelations_have_bands_and_the_models_curve(single):
    squares = single.plot("acf").axes[1]
    np.testing.assert_allclose(squares.lines[-1].get_ydata(), single.moments(lags=50)["acf_squares"])
    assert [text.get_text() for text in squares.get_legend().get_texts()] == ["±1.96/√T", "model"]


def test_correlation_path(system):
    np.testing.assert_allclose(
        system.plot("correlation").axes[0].lines[0].get_ydata(), system.predict()["corr_usd_gbp"]
    )


def test_the_volatility_itself_is_drawn_with_units_title_and_shade(ecb):
    result = garchcli.fit(ecb.with_name("ecb_prices.csv"), "GBP", returns="log", scale=100, model="gjr")
    assert result.plot().get_suptitle() == "GJR(1,1) model of GBP, with Gaussian errors"
    figure = result.plot(annualise=True, shade="2020-03,2020-04", title="Sterling")
    axes = figure.axes[1]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), result.volatility * 252**0.5)
    assert (figure.get_suptitle(), axes.get_ylabel()) == ("Sterling", "Annual volatility (%)")
    (shade,) = axes.patches
    corners = shade.get_patch_transform().transform(shade.get_path().vertices)[:, 0]
    days = np.array(["2020-03-02", "2020-04-30"], "M8[D]").astype(int)
    assert [corners.min(), corners.max()] == days.tolist()


def test_the_autocorrelations_of_z_are_those_of_statsmodels(single):
    z = single.predict()["std_residual"]
    for axes, x in zip(single.plot("residuals").axes, (z, z**2), strict=True):
        heights = [stem[1, 1] for stem in axes.collections[0].get_segments()]
        np.testing.assert_allclose(heights, acf(x, nlags=50)[1:], atol=1e-12)


def test_correlations_share_a_scale_that_holds_zero(ecb):
    ((low, high),) = {axes.get_ylim() for axes in garchcli.ccc(ecb).plot("correlation").axes}
    assert low < 0 < high


def test_hedge_ratios_go_both_ways(system):
    rows = system.predict()
    for line, short in zip(system.plot("hedge").axes[0].lines, ["gbp", "usd"], strict=False):
        assert line.get_label().endswith(f"short {short}")
        np.testing.assert_allclose(line.get_ydata(), rows["cov_usd_gbp"] / rows[f"variance_{short}"])


def test_a_forecast_has_weekdays_and_the_band_of_a_chi_square(single):
    """Two steps ahead h = ω + (α z² + β) h, and χ²(1) has the quantiles 0.00393 and 3.841 at 5% and 95%."""
    axes = single.plot("forecast", horizon=4, level=90).axes[0]
    dates, volatility = axes.lines[-1].get_data()
    assert list(map(str, dates)) == ["2025-01-01", "2025-01-02", "2025-01-03", "2025-01-06"]
    corners = axes.collections[0].get_paths()[0].vertices
    _, alpha, beta, omega = single.theta
    expected = np.sqrt(omega + (alpha * np.array([0.00393, 3.841]) + beta) * volatility[0] ** 2)
    np.testing.assert_allclose(
        sorted(corners[corners[:, 0] == dates[1].astype(int), 1]), expected, rtol=0.005
    )


def test_a_figure_shows_in_a_notebook(single):
    figure = single.plot("qq")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_regions_have_their_known_edges(single):
    regions = stationarity_regions(single.fit, 0)
    alpha = regions.alpha
    np.testing.assert_allclose(regions.finite_variance, np.maximum(1 - alpha, 0), atol=1e-4)
    fourth = np.sqrt(np.maximum(1 - 2 * alpha**2, 0)) - alpha  # β² + 2αβ + 3α² = 1
    np.testing.assert_allclose(regions.finite_fourth_moment, np.maximum(fourth, 0), atol=1e-4)
    assert regions.strictly_stationary[alpha < 3.4].min() > 0  # ARCH(1) is stationary up to 2 exp(γ) = 3.56
    assert regions.strictly_stationary[alpha > 3.57].max() == 0


@pytest.mark.parametrize(("ending", "opening"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_same_model_gives_the_same_file(garch, single, tmp_path, ending, opening):
    first, second = (tmp_path / f"{name}.{ending}" for name in "ab")
    for path in first, second:
        garch("plot", "-", "--kind", "qq", "-o", path, stdin=single.to_json())
    assert first.read_bytes().startswith(opening)
    assert first.read_bytes() == second.read_bytes()


def test_every_kind_draws(system):
    of_others = ("regimes", "weights", "impulse", "betas", "prices")  # of other models, and of data
    kinds = [kind for kind in KINDS if kind not in of_others]
    assert len(system.plot(kinds, horizon=3).axes) == 32


def test_the_option_offers_exactly_the_kinds_that_have_panels():
    assert {*PANELS_BY_KIND, "prices"} == set(KINDS)  # only data has prices


@pytest.mark.parametrize("keywords", [{"level": 90}, {"shock": [1]}, {"periods": 12}])
def test_python_refuses_an_option_of_another_kind(single, keywords):
    (name,) = keywords
    with pytest.raises(garchcli.UsageError, match=f'`{name}` does not apply: it is used only with `kind="'):
        single.plot("qq", **keywords)


def test_python_accepts_a_horizon_with_any_kind_as_released(single):
    assert single.plot("qq", horizon=5).axes


def test_the_python_interface_loads_no_drawing_code():
    script = "import sys, garchcli; garchcli.Result; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert [name for name in loaded if "plot." in name or name == "matplotlib"] == [
        "garchcli.features.plot.options"
    ]


def test_without_a_file_the_volatility_is_drawn_in_text(garch, single):
    lines = garch("plot", "-", stdin=single.to_json()).out.splitlines()
    assert float(lines[1].split()[0]) == pytest.approx(single.predict()["volatility"].max(), rel=0.01)
    assert lines[-1].split()[::2] == ["2015-01-05", "2024-12-31"]


def test_a_study_has_a_histogram_for_each_size_and_parameter():
    figure = garchcli.montecarlo(omega=0.1, alpha=0.1, beta=0.8, nobs=[1500, 2000], reps=20, seed=1).plot()
    assert [axes.get_title("left") for axes in figure.axes[::3]] == [
        "ARCH:L1.arch, T = 1,500",
        "ARCH:L1.arch, T = 2,000",
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        "--kind qq",
        "-o x.jpg",
        "--kind correlation -o x.png",
        "--series z",
        "--horizon 5",
        "--level 90",
        "--shade 2020",
        "--shade 1999 -o x.png",
        "--kind qq --shade 2020 -o x.png",
        "--kind qq --annualise -o x.png",
        "--kind hedge -o x.png",
    ],
)
def test_refusals(garch, single, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    garch("plot", "-", *arguments.split(), stdin=single.to_json(), status=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("backend", "kept"), [("not_installed", False), ("pdf", True)])
def test_any_backend_in_the_environment_draws_and_stays_the_callers(ecb, backend, kept):
    script = """
import os, sys, garchcli
print(len(garchcli.fit(sys.argv[1], "usd").plot("qq").axes), os.environ["MPLBACKEND"])
import matplotlib
print(dict.get(matplotlib.rcParams, "backend") == "pdf")  # asked otherwise, it would choose one
"""
    environment = os.environ | {"MPLBACKEND": backend}
    printed = subprocess.check_output([sys.executable, "-c", script, ecb], env=environment, text=True)
    assert printed.split() == ["1", backend, str(kept)]


def test_settings_for_latex_are_ignored_and_left_as_they_were(garch, single, tmp_path, caplog):
    plain, other = tmp_path / "plain.svg", tmp_path / "other.svg"
    garch("plot", "-", "-o", plain, stdin=single.to_json())
    for_latex = {"text.usetex": True, "axes.formatter.use_mathtext": True, "font.family": ["Not Installed"]}
    with matplotlib.rc_context(for_latex):
        garch("plot", "-", "-o", other, stdin=single.to_json())
        assert {key: matplotlib.rcParams[key] for key in for_latex} == for_latex
        single.plot().savefig(tmp_path / "by_the_caller.png")
    assert other.read_bytes() == plain.read_bytes()
    assert not caplog.text


def renamed(result, name):
    """Return the JSON of a model of usd, with another name for that series."""
    return result.to_json().replace("usd", name)


@pytest.mark.parametrize("ending", ["png", "pdf"])
def test_a_name_without_glyphs_gets_one_note(garch, single, tmp_path, ending, recwarn, caplog):
    name = "x\u0378\u0379"  # unassigned, so in no font
    arguments = "plot", "-", "--kind", "news", "--kind", "regions", "-o", tmp_path / f"x.{ending}"
    (note,) = garch(*arguments, stdin=renamed(single, name)).err.splitlines()
    assert note.startswith(f"Note: no installed font has the glyphs for {name}, so")
    assert not recwarn.list
    assert not caplog.text


@pytest.mark.filterwarnings("error:Glyph")
def test_another_installed_font_draws_what_the_usual_one_lacks(garch, single, tmp_path):
    model = tmp_path / "model.json"
    model.write_text(renamed(single, "\N{HIRAGANA LETTER NO}"), "utf-8")  # matplotlib's STIX fonts have it
    assert garch("plot", model, "--kind", "news", "-o", tmp_path / "x.png").err == ""
    figure = garchcli.load(model).plot("news")
    figure.savefig(tmp_path / "by_the_caller.png")
