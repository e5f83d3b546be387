"""The standard deviation by which a series is scaled for its search."""

import statistics

import numpy as np
import pytest

from garchcli.kernels import garch11


@pytest.mark.parametrize("length", [1, 7, 8, 9, 1003])
@pytest.mark.parametrize("mean", [0.0, 1e8])
def test_the_standard_deviation_equals_that_of_exact_arithmetic(length, mean):
    y = mean + np.random.default_rng(length).standard_normal(length)
    assert garch11.standard_deviation(y) == pytest.approx(statistics.pstdev(y.tolist()), rel=1e-12)
