"""CoVaR and MES: against R, against integrals of SciPy's joint densities, and against simulated returns."""

import json
from dataclasses import replace

import copula_oracle
import numpy as np
import pandas as pd
import pytest
from by_hand import is_brief_error, market
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats

import garchcli
from garchcli.features.covar.measures import _at_each_correlation
from garchcli.features.covar.pair import Pair
from garchcli.models.distributions import DISTRIBUTIONS

MEASURES = ["covar", "delta_covar", "mes", "covar_at_most"]
LEGENDRE = np.polynomial.legendre.leggauss(250)


@pytest.fixture(scope="module")
def frame():
    return pd.DataFrame(market())


@pytest.fixture(scope="module")
def file(frame, tmp_path_factory):
    path = tmp_path_factory.mktemp("covar") / "returns.csv"
    frame.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def dcc(file):
    return garchcli.dcc(file, "a", "b", "c", dist="t", method="twostep", jobs=1)


@pytest.fixture(scope="module")
def copula(file):
    return garchcli.copula(file, "a", "b", "c", dist="t", jobs=1)


@pytest.fixture(scope="module")
def saved(dcc, copula, file):
    models = {"dcc": dcc, "copula": copula, "single": garchcli.fit(file, "a")}
    models["batch"] = garchcli.fit_each(file, ["a", "b"], jobs=1)
    for name, model in models.items():
        model.save(file.with_name(f"{name}.json"))
    return {name: file.with_name(f"{name}.json") for name in models}


def with_parameters(result, values):
    theta = result.fit.theta.copy()
    for name, value in values.items():
        theta[result.fit.model.names.index(name)] = value
    return garchcli.Result(replace(result.fit, theta=theta))


def next_moments(result):
    """Return the next period's means and standard deviations, as `forecast` gives them."""
    forecast = result.forecast(1)
    return [np.array([forecast[f"{key}_{name}"][0] for name in "abc"]) for key in ("mean", "volatility")]


def values_of(report):
    return report.to_frame()[MEASURES].to_numpy()


def test_the_values_of_rmgarch(garch, shared):
    """R's DCC starts a little differently, so its correlations differ in the fifth digit."""
    case = json.loads((shared / "cases/extensions.json").read_text(encoding="utf-8"))["covar_mes"]
    options = (
        "JPM GE --start 2000-01-03 --end 2007-12-31 --scale 100 --model gjr --presample first --stationary "
        "--method twostep --jobs 1 --format json"
    )
    model = garch("dcc", shared / "data/dji30ret.csv", *options.split()).out
    command = "covar", "-", "--system", "GE", "--var", 0.05, "--format", "json"
    rows = pd.DataFrame(garch(*command, "--daily", stdin=model).json["rows"])
    assert len(rows) == case["data"]["nobs"]
    for name, value in case["last"].items():
        assert rows[name].iloc[-1] == pytest.approx(value, rel=1e-4)
    for name, value in case["mean"].items():
        assert rows[name].mean() == pytest.approx(value, rel=1e-3)
    (last_day,) = garch(*command, "--end", "2007-12-28", stdin=model).json["rows"]
    assert {name: last_day[name] for name in MEASURES} == pytest.approx(case["last"], rel=1e-4)


# An oracle that knows only the joint density, and no conditional distribution.


def nodes_below(upper):
    """Return Gauss and Legendre's points and weights from far below zero up to `upper`, spaced by asinh."""
    points, weights = LEGENDRE
    first = -9.0
    last = np.arcsinh(upper)
    angles = first + (last - first) * (points + 1) / 2
    return np.sinh(angles), weights * (last - first) / 2 * np.cosh(angles)


def measures_by_integration(rho, df, level, series_return, system_return):
    """Return the four measures, where each return is a function of its probability under a normal or t."""
    shape = [[1, rho], [rho, 1]]
    joint = stats.multivariate_t(shape=shape, df=df) if df else stats.multivariate_normal(cov=shape)
    margin = stats.t(df) if df else stats.norm()
    q = margin.ppf(level)
    everything = 4000.0 if df else 8.0

    def density(x, y):
        return joint.pdf(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)).reshape(len(x), len(y))

    def system_var(x, weights):
        def mass(upper):
            y, dy = nodes_below(upper)
            return weights @ density(x, y) @ dy

        target = level * (weights @ margin.pdf(x))
        return -system_return(margin.cdf(optimize.brentq(lambda k: mass(k) - target, -60, 6, xtol=1e-9)))

    covar, at_median = (system_var(np.array([x]), np.ones(1)) for x in (q, 0.0))
    x, dx = nodes_below(everything)
    y, dy = nodes_below(q)
    probability = margin.cdf(x).clip(1e-30, 1 - 1e-15)
    mes = -(series_return(probability) * dx) @ density(x, y) @ dy / level
    return [covar, covar - at_median, mes, system_var(y, dy)]


def t_return(mean, sd, df):
    return stats.t(df, mean, sd * np.sqrt(1 - 2 / df)).ppf


@pytest.mark.parametrize(("df", "level", "weights"), [(4.0, 0.05, [0, 0, 1]), (9.0, 0.01, [-1, 0.5, 0.2])])
def test_t_errors_against_the_joint_density(dcc, df, level, weights):
    model = with_parameters(dcc, {"df": df})
    mean, sd = next_moments(model)
    H = model.forecast(matrix=True).to_frame(index=True).to_numpy()
    system_sd = np.sqrt(weights @ H @ weights)
    rho = H[0] @ weights / (sd[0] * system_sd)
    returns = t_return(mean[0], sd[0], df), t_return(mean @ weights, system_sd, df)
    report = garchcli.covar(model, weights=weights, series="a", var=level)
    assert_allclose(values_of(report)[0], measures_by_integration(rho, df, level, *returns), rtol=1e-6)
    assert report["var"][0] == pytest.approx(-returns[0](level))
    assert report["system_var"][0] == pytest.approx(-returns[1](level))


def hansen_return(mean, sd, df, skew):
    """Return the quantile function of Hansen's (1994) skewed t."""
    unit_t = stats.t(df, scale=np.sqrt(1 - 2 / df))
    a = 4 * skew * unit_t.pdf(0) * (df - 2) / (df - 1)
    b = np.sqrt(1 + 3 * skew**2 - a**2)

    def quantile(p):
        left = (1 - skew) * unit_t.ppf(p / (1 - skew))
        right = (1 + skew) * unit_t.isf((1 - p) / (1 + skew))
        return mean + sd * (np.where(p < (1 - skew) / 2, left, right) - a) / b

    return quantile


@pytest.mark.parametrize(("df", "rho"), [(5.0, 0.7), (None, -0.4)])
def test_a_copula_against_the_joint_density(file, df, rho):
    fitted = garchcli.copula(file, "a", "b", "c", family="t" if df else "normal", dist="skewt", jobs=1)
    values = {"DIST_a:df": 4.0, "DIST_a:skew": -0.4, "DIST_c:df": 8.0, "DIST_c:skew": 0.3, "corr(a,c)": rho}
    model = with_parameters(fitted, values | ({"COPULA:df": df} if df else {}))
    mean, sd = next_moments(model)
    returns = hansen_return(mean[0], sd[0], 4.0, -0.4), hansen_return(mean[2], sd[2], 8.0, 0.3)
    expected = measures_by_integration(rho, df, 0.05, *returns)
    assert_allclose(values_of(garchcli.covar(model, system="c"))[0], expected, rtol=1e-5)


def test_a_portfolio_under_a_copula_against_brute_force(copula):
    """The oracle keeps those of two million draws in which the series is near its VaR, or its median."""
    dfs = np.array([4.0, 7.0, 20.0])
    weights = np.array([0.3, 0.9, -0.2])
    level = 0.1
    values = {"COPULA:df": 4.0, "corr(a,b)": 0.6, "corr(a,c)": 0.2, "corr(b,c)": 0.4}
    model = with_parameters(copula, values | {f"DIST_{s}:df": df for s, df in zip("abc", dfs, strict=True)})
    w = stats.multivariate_t([0, 0, 0], [[1, 0.6, 0.2], [0.6, 1, 0.4], [0.2, 0.4, 1]], df=4, seed=1).rvs(
        2_000_000
    )
    grid = np.sinh(np.linspace(-6, 6, 2001))
    table = t_return(*next_moments(model), dfs)(stats.t.cdf(grid, 4)[:, None])
    y = np.array([np.interp(draws, grid, column) for draws, column in zip(w.T, table.T, strict=True)])
    portfolio = weights @ y

    def var_between(lower, upper):
        lower, upper = stats.t.ppf([lower, upper], 4)
        return -np.quantile(portfolio[(lower < w[:, 0]) & (w[:, 0] < upper)], level)

    covar = var_between(level - 0.015, level + 0.015)
    mes = -y[0, portfolio < np.quantile(portfolio, level)].mean()
    expected = [covar, covar - var_between(0.45, 0.55), mes, var_between(1e-12, level)]
    report = garchcli.covar(model, weights=weights, series="a", var=level)
    assert report["method"] == "simulation"
    assert_allclose(values_of(report)[0], expected, rtol=0.02)


def test_the_simulation_errors_cover_the_exact_values(copula):
    exact = garchcli.covar(copula, system="c")
    options = {"weights": [0, 0, 1], "series": ["a", "b"], "paths": 100_000}
    simulated = garchcli.covar(copula, **options)
    errors = simulated.to_frame()[[f"{name}_se" for name in MEASURES]].to_numpy()
    assert (np.abs(values_of(simulated) - values_of(exact)) < 4 * errors).all()
    assert (errors < 0.03 * values_of(exact)).all()
    assert garchcli.covar(copula, **options).to_dict() == simulated.to_dict()
    assert garchcli.covar(copula, **options, seed=2)["covar"][0] != simulated["covar"][0]


@pytest.mark.parametrize("level", [0.05, 2e-6])
@pytest.mark.parametrize(("name", "shape"), [("normal", []), ("t", [2.5]), ("t", [500.0])])
def test_the_integrals_hold_at_extreme_correlations(name, shape, level):
    distribution = DISTRIBUTIONS[name]
    pair = Pair(distribution, shape, level)
    rho = np.array([1 - 1e-15, 0.999, 0.3, -0.9, -1 + 1e-15])
    assert_allclose(pair.mean_given_tail(lambda x: x, rho), rho * distribution.tail_mean(level, shape), 1e-6)
    bounds = distribution.quantile(np.array([level**2, 1 - level + level**2]), shape)
    assert_allclose(pair.quantile_given_tail(rho[[0, -1]]), bounds, rtol=1e-6)


def test_many_correlations_are_interpolated_closely():
    integral = Pair(DISTRIBUTIONS["t"], [5.0], 0.05).quantile_given_tail
    rho = np.linspace(-0.6, 0.999, 1000)
    assert_allclose(_at_each_correlation(integral, rho)[::37], integral(rho[::37]), rtol=1e-6)


def test_covar_is_violated_at_its_stated_rate():
    """A fitted copula meets new returns that the oracle simulates."""
    margins = [(0.05, 0.1, 0.85, 0.05, 4.0), (0.0, 0.08, 0.88, 0.04, 9.0)]
    paths = copula_oracle.simulate(25_000, margins, np.array([[1, 0.6], [0.6, 1]]), 4.0, 0.05, 0.9)
    returns = pd.DataFrame(paths, columns=["a", "b"])
    level = 0.1
    fitted = 5000
    model = garchcli.copula(returns[:fitted], dist="t", dynamic=True, jobs=1)
    daily = garchcli.covar(model, returns, system="b", var=level, daily=True).to_frame()[fitted:]
    series_loss, system_loss = -paths[fitted:].T
    pit = model.predict(returns)["pit_a"][fitted:]
    for measure, is_stressed in (
        ("covar", np.abs(pit - level) < 0.03),
        ("covar_at_most", series_loss > daily["var"]),
    ):
        violations = (system_loss > daily[measure])[is_stressed]
        assert stats.binomtest(violations.sum(), len(violations), level).pvalue > 0.01


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("ccc", {"ar": 1}),
        ("dcc", {"method": "twostep", "dist": "t", "margin_dist": "t"}),
        ("vcc", {}),
        ("bekk", {"type": "diagonal"}),
        ("dvech", {}),
        ("cholesky", {"dist": "t"}),
        ("copula", {"dynamic": True, "dist": "jsu"}),
        ("copula", {"family": "normal", "dist": "normal"}),
    ],
)
def test_the_next_period_is_the_daily_row_of_longer_data(frame, kind, options):
    fitted = 500
    model = getattr(garchcli, kind)(frame[:fitted], "a", "b", **options)
    daily = garchcli.covar(model, frame, system="a", daily=True)
    assert_allclose(values_of(daily)[fitted], values_of(garchcli.covar(model, system="a"))[0], rtol=1e-6)


def test_daily_rows_follow_predict_and_do_not_depend_on_the_start(dcc):
    daily = garchcli.covar(dcc, system="b", daily=True).to_frame()
    assert daily["name"][:4].tolist() == ["a", "c", "a", "c"]
    predicted = dcc.predict()
    df = dcc.fit.theta[-1]
    tail_mean = stats.t(df, scale=np.sqrt(1 - 2 / df)).expect(ub=t_return(0, 1, df)(0.05), conditional=True)
    mes = -predicted["mean_c"] - predicted["cov_b_c"] / predicted["volatility_b"] * tail_mean
    assert_allclose(daily["mes"][1::2], mes)
    last_days = garchcli.covar(dcc, system="b", daily=True, start=891)
    assert_allclose(values_of(last_days), daily[MEASURES].tail(20))


def test_the_system_is_by_default_an_equally_weighted_portfolio(dcc):
    report = garchcli.covar(dcc)
    assert "equally weighted portfolio of the 3 series" in str(report)
    # The MES of the positions are the components of their portfolio's ES.
    assert report["mes"].mean() == pytest.approx(
        dcc.risk(positions=dict.fromkeys("abc", 1 / 3), var=0.05)["es"][-1]
    )


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_size_of_the_weights_scales_only_the_systems_losses(dcc, size):
    scaled = garchcli.covar(dcc, weights=[size, 2 * size, 0])
    assert_allclose(
        values_of(scaled) / [size, size, 1, size], values_of(garchcli.covar(dcc, weights=[1, 2, 0]))
    )


def test_ragged_data_has_values_wherever_the_pair_has_begun(frame):
    ragged = frame[["a", "b", "c"]].copy()
    first_of_c = 200
    ragged.loc[: first_of_c - 1, "c"] = ragged.loc[len(ragged) - 1, "c"] = np.nan
    model = garchcli.dcc(ragged, missing="partial", method="twostep", jobs=1)
    daily = values_of(garchcli.covar(model, system="b", daily=True))
    assert np.isfinite(daily[::2]).all() and np.isfinite(daily[2 * first_of_c :]).all()
    assert "gap_at_origin" in [doubt.code for doubt in garchcli.covar(model, system="b").doubts]
    assert "gap_at_origin" not in [
        doubt.code for doubt in garchcli.covar(model, system="b", series="a").doubts
    ]


def test_the_doubts_of_the_model_and_of_the_origin_are_repeated(garch, ecb):
    model = garch("ccc", ecb, "usd", "gbp", "--start", "2016-04", "--end", "2016-08", "--format", "json")
    codes = {doubt["code"] for doubt in model.json["doubts"]}
    assert codes
    for options, of_origin in (["--as-of", "2020-01-02"], {"stale_origin"}), (["--daily"], set()):
        outcome = garch("covar", "-", *options, "--strict", "--format", "json", stdin=model.out, status=3)
        assert {doubt["code"] for doubt in outcome.json["doubts"]} == codes | of_origin


@pytest.mark.parametrize("daily", [False, True])
def test_the_plot_shows_the_values(garch, saved, dcc, daily, tmp_path):
    garch(
        "covar", saved["dcc"], *(["--daily"] if daily else []), "--plot", tmp_path / "a.svg", "--size", "6x4"
    )
    assert "ΔCoVaR" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    report = garchcli.covar(dcc, system="a", series="b", daily=daily)
    assert [axes.get_title("left") for axes in report.plot().axes] == ["CoVaR", "ΔCoVaR", "MES"]
    axes = Figure().subplots()
    assert report.plot(ax=axes) is axes.figure
    drawn = axes.lines[0].get_ydata() if daily else axes.patches[0].get_width()
    assert_allclose(drawn, report["delta_covar"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dcc --system z", "Choose from a, b, c"),
        ("dcc --series z", "has no series"),
        ("single --system a", "two or more series"),
        ("batch --system a", "a batch has none"),
        ("dcc --system a --weights 1,1,1", "already gives the system"),
        ("dcc --system a --series a", "name the same series"),
        ("dcc --weights 1,1", "one number for each"),
        ("dcc --var 0.95", "tail probability"),
        ("dcc --daily --as-of 5", "only the periods of the data"),
        ("dcc --seed 1", "nothing is simulated"),
        ("dcc --dpi 100", "no plot is drawn"),
        ("copula --daily", "--system NAME"),
        ("copula --paths 100", "from 20,000"),
        ("copula --var 0.00001", "too far in the tail"),
    ],
)
def test_bad_input_is_refused(garch, saved, line, message):
    model, *options = line.split()
    outcome = garch("covar", saved[model], *options, status=2)
    assert message in outcome.err and is_brief_error(outcome)
