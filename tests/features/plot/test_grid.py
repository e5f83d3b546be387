"""Where the panels of a figure stand, and the dates in its title."""

import numpy as np
import pandas
import pytest

import garchcli


@pytest.fixture(scope="module")
def returns(ecb):
    return pandas.read_stata(ecb)[:300]


def test_three_panels_of_a_series_share_a_row(returns):
    figure = garchcli.plot(returns, "usd", "gbp", kind=["histogram", "acf"])
    assert [axes.get_subplotspec().rowspan.start for axes in figure.axes] == [0, 0, 0, 1, 1, 1]


def test_the_only_narrow_panel_fills_its_row(returns):
    figure = garchcli.plot(returns, "usd", kind=["series", "histogram"])
    upper, lower = (axes.get_subplotspec().colspan for axes in figure.axes)
    assert upper == lower


def test_the_title_has_the_dates_of_all_the_series():
    values = np.random.default_rng(1).normal(size=(31, 2))
    values[25:, 0] = values[:10, 1] = np.nan
    frame = pandas.DataFrame(values, pandas.date_range("2024-01-01", periods=31), ["early", "late"])
    assert garchcli.plot(frame, "early", "late").get_suptitle() == "early, late: 2024-01-01 to 2024-01-31"
