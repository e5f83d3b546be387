"""The table of correlations, against SciPy's test of Pearson's correlation."""

import pandas as pd
import pytest
from scipy.stats import pearsonr

import garchcli


def test_the_correlations_and_p_values_are_scipys_on_the_common_rows(ecb):
    frame = pd.read_stata(ecb).tail(60).reset_index(drop=True)
    frame.loc[[3, 17], "jpy"] = None
    complete = frame.dropna()
    record = garchcli.describe(frame, "usd", "gbp", "jpy", correlations=True).to_dict()
    with_tests = garchcli.describe(frame, "usd", "gbp", "jpy", tests=True).to_dict()
    assert record["nobs"] == 58 and len(record["pairs"]) == 3
    for row in record["pairs"]:
        first, second = row["first"], row["second"]
        expected = pearsonr(complete[first].astype(float), complete[second].astype(float))
        assert (row["correlation"], row["p"]) == pytest.approx(tuple(expected), rel=1e-6)
        assert (
            record["correlation_p"][second][first] == with_tests["correlation_p"][first][second] == row["p"]
        )


@pytest.mark.parametrize(
    ("options", "stars"), [((), "*"), (("--stars", "0.1,0.05"), "**"), (("--stars", 0), "")]
)
def test_the_lower_triangle_has_stars(garch, options, stars):
    x, y = [1, 2, 3, 4, 5, 6], [2, 1, 4, 3, 6, 5]  # r = 29/35, and p = 0.042
    data = pd.DataFrame({"a": [value / 7 for value in x], "b": [value / 7 for value in y]}).to_csv(
        index=False
    )
    lines = garch("describe", "-", "--correlations", *options, stdin=data).out.splitlines()
    rows = [line.split() for line in lines if line.startswith(("a ", "b "))]
    assert rows == [["a", "|", "1.000"], ["b", "|", f"0.829{stars}", "1.000"]]


def test_prices_get_a_warning_and_returns_none(ecb):
    prices = ecb.with_name("ecb_prices.csv")
    assert "may be spurious" in garchcli.describe(prices, "USD", "GBP", correlations=True).warnings[-1]
    assert garchcli.describe(prices, "USD", "GBP", returns="log", correlations=True).warnings == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("usd --correlations", "two or more series"),
        ("--correlations --tests", "includes the correlations"),
        ("--correlations --annualise", "only the correlations"),
        ("--correlations --arch-lags 2", "only the correlations"),
        ("--stars 0.1", "only with --correlations"),
    ],
)
def test_unused_options_are_refused(garch, ecb, options, message):
    assert message in garch("describe", ecb, *options.split(), status=2).err
