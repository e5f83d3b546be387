"""A backtest in which no window can be fitted says why."""

import pytest

import garchcli


def test_a_dummy_that_is_zero_in_every_window_is_named(ecb):
    options = {"x": "tin(2016-06,2016-12)", "test_start": "2024-11", "refit": 1000}
    with pytest.raises(garchcli.DataError, match=r"the regressor tin\(2016-06,2016-12\) is always zero"):
        garchcli.backtest(ecb, "gbp", **options)
    assert garchcli.backtest(ecb, "gbp", window=2400, **options).days > 0
