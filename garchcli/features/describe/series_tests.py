"""The tests that papers report with their summary statistics: unit roots, normality and autocorrelation."""

import math
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from garchcli.features.common import statistics
from garchcli.features.common.statistics import Test
from garchcli.features.describe.options import DescribeOptions

_FEWEST_OBSERVATIONS = 30  # the tests are asymptotic, and say little about fewer
_STRAIGHT_LINE_TOLERANCE = 1e-12  # changes that differ by less, as a share of the range, differ by rounding


class UnitRootTest(NamedTuple):
    """A test for a unit root, or of stationarity, with the number of lags that it used."""

    statistic: float
    p: float
    lags: int


class SeriesTests(NamedTuple):
    """A test is None if the series is too short or too regular for it."""

    adf: UnitRootTest | None = None
    phillips_perron: UnitRootTest | None = None
    kpss: UnitRootTest | None = None
    jarque_bera: Test | None = None
    ljung_box: Test | None = None
    ljung_box_squares: Test | None = None

    @property
    def is_complete(self) -> bool:
        return None not in self


def run_series_tests(y: np.ndarray, options: DescribeOptions) -> SeriesTests:
    """Return the tests that `y` allows, with the lags and the trend of these options."""
    if len(y) < _FEWEST_OBSERVATIONS or y.min() == y.max():
        return SeriesTests()
    y = (y - y.mean()) / np.ptp(y)
    tests = SeriesTests()
    is_straight_line = np.ptp(np.diff(y)) <= _STRAIGHT_LINE_TOLERANCE  # its regressions have no residuals
    if not is_straight_line:
        with suppress(ValueError, ArithmeticError):
            tests = _unit_root_tests(y, options.unit_root_lags, trend=options.trend)
    tests = tests._replace(jarque_bera=statistics.jarque_bera(y))
    lags = options.lags
    if len(y) > 2 * lags:
        tests = tests._replace(
            ljung_box=statistics.ljung_box(y, lags), ljung_box_squares=statistics.ljung_box(y * y, lags)
        )
    return SeriesTests._make(test if test and np.isfinite(test.statistic) else None for test in tests)


def _unit_root_tests(y: np.ndarray, lags: int | None, *, trend: bool) -> SeriesTests:
    """Return the ADF, Phillips-Perron and KPSS tests, each with a constant and, if asked for, a trend.

    Without `lags`, each test chooses its own. Too many for the series raise a `ValueError`.
    """
    from statsmodels.tsa.stattools import adfuller, kpss

    y = (y - y.mean()) / y.std()
    deterministic_terms = "ct" if trend else "c"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # statsmodels warns when the p-value of KPSS is beyond its table
        adf_result = adfuller(y, lags, deterministic_terms, autolag="AIC" if lags is None else None)
        kpss_result = kpss(y, deterministic_terms, nlags="auto" if lags is None else lags)
    return SeriesTests(
        adf=_as_unit_root_test(adf_result),
        phillips_perron=_phillips_perron(y, lags, trend=trend),
        kpss=_as_unit_root_test(kpss_result),
    )


def _as_unit_root_test(result: Any) -> UnitRootTest:
    """Return what statsmodels' `adfuller` or `kpss` gave, as a tuple or as a result object."""
    if isinstance(result, tuple):
        return UnitRootTest(*result[:3])  # it begins with the statistic, the p-value and the lags
    return UnitRootTest(result.statistic, result.pvalue, result.lags)


def _phillips_perron(y: np.ndarray, lags: int | None, *, trend: bool) -> UnitRootTest:
    """Return the Phillips-Perron test of a unit root, Z_τ = √(γ₀/λ²) ρ/se − (λ² − γ₀) T se/(2 λ s).

    ρ is the coefficient of y_{t−1} in the regression of Δy_t, and se is its standard error. The residuals
    u have the unbiased variance s², the mean square γ₀ and the long-run variance λ².
    """
    from statsmodels.tsa.adfvalues import mackinnonp

    changes = np.diff(y)
    nobs = len(changes)
    regressors = [y[:-1], np.ones(nobs)]
    if trend:
        regressors.append(np.arange(nobs) / nobs)
    design = np.column_stack(regressors)
    pseudo_inverse = np.linalg.pinv(design)
    coefficients = pseudo_inverse @ changes
    u = changes - design @ coefficients
    s = np.sqrt(u @ u / (nobs - len(regressors)))
    rho = coefficients[0]
    se = s * np.linalg.norm(pseudo_inverse[0])

    if lags is None:
        lags = math.ceil(12 * (len(y) / 100) ** 0.25)  # Schwert's rule
    mean_square = u @ u / nobs
    bartlett_terms = ((1 - lag / (lags + 1)) * (u[lag:] @ u[:-lag]) for lag in range(1, lags + 1))
    long_run_variance = mean_square + 2 * sum(bartlett_terms) / nobs
    correction = (long_run_variance - mean_square) * nobs * se / (2 * np.sqrt(long_run_variance) * s)
    statistic = float(np.sqrt(mean_square / long_run_variance) * rho / se - correction)
    return UnitRootTest(statistic, float(mackinnonp(statistic, "ct" if trend else "c")), lags)
