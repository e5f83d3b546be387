import numpy as np
import pandas as pd
import pytest
from by_hand import market

import garchcli


def test_ragged_series_are_correlated_over_the_periods_that_they_share():
    frame = pd.DataFrame(market())[["a", "b"]]
    frame.loc[:299, "b"] = np.nan
    description = garchcli.describe(frame, tests=True, missing="partial")
    assert description["correlations"]["a"]["b"] == pytest.approx(frame.corr().iloc[0, 1])
