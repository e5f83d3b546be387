"""Diebold and Yilmaz's indices, against R and against a calculation from statsmodels' VAR."""

import numpy as np
import pandas as pd
import pytest
from by_hand import is_brief_error, market, write_columns
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import garchcli

NAMES = ["a", "b", "c"]


@pytest.fixture(scope="module")
def frame():
    return pd.DataFrame(market())[NAMES]


def shares_by_hand(y, lags, horizon):
    fitted = VAR(np.asarray(y)).fit(lags)
    sigma = fitted.sigma_u_mle
    theta = sum((psi @ sigma) ** 2 for psi in fitted.ma_rep(horizon - 1)) / sigma.diagonal()
    return 100 * theta / theta.sum(axis=1, keepdims=True)


def test_the_values_of_connectedness_approach(garch, shared):
    """The values are those of the R package ConnectednessApproach 1.0.4."""
    options = "AEX AOR ATH BEL20 BUX --scale 100 --lags 2 --horizon 10 --window 200 --format json"
    result = garch("connectedness", shared / "data/indices5.csv", *options.split()).json
    assert_allclose(result["table"][1], [19.095575, 46.648544, 7.4593525, 17.150711, 9.6458176], rtol=1e-7)
    assert_allclose(result["to"], [75.664665, 49.508512, 35.014773, 70.029181, 37.457257], rtol=1e-7)
    assert_allclose(result["from"], [61.506126, 53.351456, 46.106753, 60.065056, 46.644996], rtol=1e-7)
    assert_allclose(result["net"], [14.158538, -3.8429436, -11.09198, 9.9641247, -9.1877393], rtol=1e-7)
    assert_allclose([result["total"], result["corrected_total"]], [53.534878, 66.918597], rtol=1e-7)
    rolling = result["rolling"]["total"]
    assert_allclose([rolling[0], rolling[-1]], [30.247127, 65.15876], rtol=1e-7)


@pytest.mark.parametrize(("lags", "horizon"), [(1, 1), (1, 5), (4, 10)])
def test_the_table_and_the_windows_follow_from_statsmodels(frame, lags, horizon):
    result = garchcli.connectedness(frame, lags=lags, horizon=horizon, window=800)
    assert_allclose(result["table"], shares_by_hand(frame, lags, horizon))
    shares = shares_by_hand(frame[50:850], lags, horizon)
    window = result.rolling.to_frame().iloc[50]
    assert window["net_b"] == pytest.approx(shares[:, 1].sum() - 100)
    assert window["total"] == pytest.approx(100 - shares.trace() / 3)


def test_the_order_and_the_units_do_not_matter(frame):
    changed = garchcli.connectedness(frame * [1e-6, 1, 1e6] + [0, 1e4, 0], "c", "b", "a")
    assert_allclose(changed["table"], garchcli.connectedness(frame)["table"][::-1, ::-1])


def test_models_give_their_log_volatilities_on_common_dates(frame):
    models = garchcli.ccc(frame, "a", "b"), garchcli.fit(frame, "c", start=101)
    volatilities = np.column_stack([np.asarray(model.conditional_volatility)[-800:] for model in models])
    result = garchcli.connectedness(*models, lags=2)
    assert_allclose(result["table"], shares_by_hand(np.log(volatilities), lags=2, horizon=10))
    assert "the volatilities are taken on the 800 dates that all the models have" in result.notes


def test_a_halted_series_leaves_its_windows_empty(frame):
    halted = frame.copy()
    halted.loc[300:449, "b"] = 0.0
    result = garchcli.connectedness(halted, lags=1, window=100)
    is_empty = np.isnan(result.rolling["total"])
    assert is_empty[300:351].all()
    assert not is_empty[:298].any()
    assert any("there is no index for" in warning for warning in result.warnings)


def test_prices_and_short_windows_are_pointed_out(frame):
    walks = np.random.default_rng(1).standard_normal((900, 2)).cumsum(axis=0) + 100
    assert 'returns="log"' in " ".join(garchcli.connectedness(walks).warnings)
    growing = frame + 1.01 ** np.arange(900)[:, None]
    assert [doubt.code for doubt in garchcli.connectedness(growing).doubts] == ["var_not_stationary"]
    assert [doubt.code for doubt in garchcli.connectedness(frame, window=40).doubts] == ["var_overfitted"]


def test_the_rows_and_the_plot_have_the_rolling_indices(garch, frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    rows, plot = tmp_path / "rows.csv", tmp_path / "plot.svg"
    printed = garch("connectedness", tmp_path / "data.csv", "--window", 850, "-o", rows, "--plot", plot).out
    assert "From others" in printed
    assert plot.exists()
    figure = garchcli.connectedness(frame, window=850).plot()
    assert [axes.get_title("left") for axes in figure.axes] == ["Total", "a: net", "b: net", "c: net"]
    assert_allclose(figure.axes[0].lines[0].get_ydata(), pd.read_csv(rows)["total"])


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("a", 2, "two or more series"),
        ("a b --window 12", 2, "needs 15 observations"),
        ("a b --window 901", 1, "shorter --window"),
        ("a b --end 14", 1, "fewer --lags"),
        ("a b sum", 1, "follows exactly"),
        ("a b --plot x.png", 2, "--window N"),
    ],
)
def test_bad_requests(garch, tmp_path, options, status, words):
    path = write_columns(tmp_path / "data.csv", market() | {"sum": market()["a"] + market()["b"]})
    outcome = garch("connectedness", path, *options.split(), status=status)
    assert words in outcome.err
    assert is_brief_error(outcome)
