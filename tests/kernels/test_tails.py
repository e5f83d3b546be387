"""The compiled tails of the normal and the t, beside SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from garchcli.kernels.tails import normal_cdf, student_cdf, student_quantile_of_log

DEGREES_OF_FREEDOM = [2.01, 3.0, 7.3, 40.0, 500.0]
SIZES = np.concatenate([[0.0, 1e-300, 1e-9], np.geomspace(1e-3, 35, 200)])
POINTS = np.concatenate([-SIZES, SIZES, [-np.inf, np.inf, np.nan]])


def test_the_normal_distribution_function():
    assert_allclose(normal_cdf(POINTS), special.ndtr(POINTS), rtol=1e-12)


@pytest.mark.parametrize("df", DEGREES_OF_FREEDOM)
def test_students_distribution_function(df):
    assert_allclose(student_cdf(POINTS, df), special.stdtr(df, POINTS), rtol=1e-11)


@pytest.mark.parametrize("df", DEGREES_OF_FREEDOM)
def test_students_quantiles(df):
    p = np.concatenate([np.geomspace(1e-90, 0.01, 200), np.linspace(0.01, 0.99, 99)])
    quantiles = student_quantile_of_log(np.log(p), df, 1e50)
    assert_allclose(special.stdtr(df, quantiles), p, rtol=1e-11)


@pytest.mark.parametrize("df", DEGREES_OF_FREEDOM)
def test_quantiles_follow_the_power_law_where_probabilities_underflow(df):
    sizes = np.geomspace(1e10, 1e49, 20)
    log_p = (df / 2 - 1) * np.log(df) - special.betaln(df / 2, 0.5) - df * np.log(sizes)
    assert_allclose(student_quantile_of_log(log_p, df, 1e50), -sizes, rtol=1e-11)
    assert student_quantile_of_log(np.array([-1e9, -np.inf]), df, 1e50).tolist() == [-1e50, -1e50]
