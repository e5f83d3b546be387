"""`describe --tests`, against arch, SciPy, statsmodels and pandas."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchcli


@pytest.fixture(scope="module")
def prices(ecb):
    return pd.read_csv(ecb.with_name("ecb_prices.csv"))[:600]


@pytest.mark.parametrize(("returns", "trend"), [(None, False), (None, True), ("log", False)])
def test_unit_roots_against_arch(prices, returns, trend):
    peer = pytest.importorskip("arch.unitroot")
    y, terms = np.diff(np.log(prices.USD)) if returns else prices.USD, "ct" if trend else "c"
    row = garchcli.describe(prices, "USD", returns=returns, tests=True, trend=trend).to_dict()["series"][
        "USD"
    ]
    tests = {"adf": peer.ADF, "pp": peer.PhillipsPerron, "kpss": peer.KPSS}
    for name, expected in ((name, test(y, trend=terms)) for name, test in tests.items()):
        assert (row[name], row[f"{name}_lags"]) == (pytest.approx(expected.stat), expected.lags), name
        p = np.clip(expected.pvalue, 0.01, 0.1) if name == "kpss" else expected.pvalue
        assert row[f"{name}_p"] == pytest.approx(p, rel=0.02, abs=1e-6), name  # arch has tables of its own


def test_the_other_statistics(prices):
    from statsmodels.stats.diagnostic import acorr_ljungbox

    y = np.diff(np.log(prices.GBP))
    row = garchcli.describe(prices, returns="log", tests=True, lags=7).to_dict()["series"]["GBP"]
    assert row["median"] == pytest.approx(np.median(y))
    assert (row["jarque_bera"], row["jarque_bera_p"]) == pytest.approx(tuple(stats.jarque_bera(y)))
    for name, values in ("ljung_box", y), ("ljung_box_squares", (y - y.mean()) ** 2):
        assert [row[name], row[f"{name}_p"]] == pytest.approx(list(acorr_ljungbox(values, [7]).iloc[0]))


def test_the_common_sample_is_that_of_a_joint_fit(prices):
    holed = prices.assign(GBP=prices.GBP.mask(prices.index % 50 == 7))
    returns = np.log(holed.dropna().set_index("date")).diff().dropna()
    separate = garchcli.describe(holed, returns="log", tests=True)
    common = garchcli.describe(holed, returns="log", tests=True, common=True)
    assert (separate["count"], common["count"]) == ([599, 587, 599], [587] * 3)
    assert common["sd"] == pytest.approx(list(returns.std()))
    for report in separate, common:
        assert pd.DataFrame(report["correlations"]).to_numpy() == pytest.approx(returns.corr().to_numpy())


def test_the_groups_of_a_long_file(prices):
    long = prices.melt("date", var_name="currency")
    report = garchcli.describe(long, "value", by="currency", returns="log", tests=True, common=True)
    assert report["corr(USD)"] == pytest.approx(list(np.log(prices.set_index("date")).diff().corr().USD))


def test_series_that_cannot_be_tested():
    noise, absent = np.random.default_rng(1).normal(size=100), np.full(50, np.nan)
    data = {"flat": np.ones(100), "line": 2.5 * np.arange(100), "early": np.append(noise[:50], absent)}
    record = garchcli.describe(data | {"late": np.append(absent, noise[50:])}, tests=True).to_dict()
    assert [row["adf"] is None for row in record["series"].values()] == [True, True, False, False]
    assert record["correlations"] == {}
    assert "flat, line: some tests are left out" in record["warnings"][-2]


@pytest.mark.parametrize(
    ("options", "message"),
    [("--lags 5", "only with --tests"), ("--trend", "only with --tests"), ("--tests --lags 0", "at least 1")],
)
def test_unused_or_impossible_options_are_refused(garch, ecb, options, message):
    assert message in garch("describe", ecb, *options.split(), status=2).err


def test_the_papers_table_has_a_column_for_each_series(garch, ecb):
    usd = garch("describe", ecb, "usd", "gbp", "--tests", "--format", "json").json["series"]["usd"]
    latex = garch("describe", ecb, "usd", "gbp", "--tests", "--digits", 3, "--format", "latex").out
    latex = re.sub(r"\\phantom\{([^{}]|\{[^{}]*\})*\}", "", latex)
    assert r"\caption{Descriptive statistics of usd, gbp}" in latex and "encoding" not in latex
    assert f"Ljung-Box & {usd['ljung_box']:.3f} &" in latex and f"({usd['ljung_box_p']:.3f}) &" in latex


def test_the_name_of_an_unreadable_column_is_quoted_as_it_is(garch, prices, tmp_path):
    prices.assign(**{"arch_lm is": "text"}).to_csv(path := tmp_path / "prices.csv", index=False)
    assert "Not read as numbers: arch_lm is (" in garch("describe", path, "USD", "--tests").out
