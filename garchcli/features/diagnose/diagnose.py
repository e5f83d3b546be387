"""Tests of the standardised residuals z_t = e_t / √h_t, which are independent if the model is right."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from garchcli.data import Sample
from garchcli.errors import DataError
from garchcli.estimation.fit import Fit
from garchcli.features.common import statistics
from garchcli.features.common.batch import BatchResults, for_each_model
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.saved_models import ModelBatch
from garchcli.features.common.statistics import SignBiasTerms, Test
from garchcli.features.diagnose.options import DiagnoseOptions
from garchcli.features.diagnose.stability import Stability, nyblom
from garchcli.models.distributions.normal import Normal
from garchcli.models.model import Filtered
from garchcli.models.specification import Equation
from garchcli.notices import Notice
from garchcli.options import Data
from garchcli.prediction.filtering import run_filter

# A sample is tested only if nobs ≥ _OBSERVATIONS_PER_LAG × lags + _SPARE_OBSERVATIONS.
_OBSERVATIONS_PER_LAG = 3
_SPARE_OBSERVATIONS = 5
_SMALLEST_TAIL = 1e-15  # a probability that is closer to 1 is lost to rounding


class SeriesDiagnosis(NamedTuple):
    """The tests of one series' standardised residuals z, and the kurtosis of the series y and of z."""

    ljung_box: Test
    ljung_box_squares: Test
    arch_lm: Test
    jarque_bera: Test
    sign_bias: Test
    sign_bias_terms: SignBiasTerms
    kurtosis_of_y: float
    kurtosis_of_z: float


@dataclass(frozen=True)
class Diagnosis:
    fit: Fit
    nobs: int
    last_period: str
    lags: int
    by_series: dict[str, SeriesDiagnosis]
    constant_correlation: Test | None  # None for a single series
    stability: Stability | None  # None if it is not tested
    notices: list[Notice]


def diagnose(fitted: FitWithData, options: DiagnoseOptions, *, tests_stability: bool = True) -> Diagnosis:
    fit, lags = fitted.fit, options.lags
    sample = fitted.complete_sample("a test of the residuals")
    _check_testable(fit, sample, lags)
    filtered = run_filter(fit, sample)
    z = filtered.residual / np.sqrt(filtered.variance)
    normal_if_right = _mixture_normal_scores(fit, filtered) if filtered.mixture else z
    by_series = {}
    with np.errstate(all="ignore"):  # a test that cannot be computed is NaN
        for index, equation in enumerate(fit.spec.equations):
            by_series[equation.series.name] = _diagnose_series(
                equation, sample.y[index], filtered.residual[index], z[index], normal_if_right[index], lags
            )
        constant_correlation = statistics.constant_correlation(z, lags) if len(z) > 1 else None
        stability = nyblom(fit, sample) if tests_stability else None
    return Diagnosis(
        fit=fit,
        nobs=sample.nobs,
        last_period=sample.time.label(-1),
        lags=lags,
        by_series=by_series,
        constant_correlation=constant_correlation,
        stability=stability,
        notices=fitted.notices(),
    )


def diagnose_each(batch: ModelBatch, data: Data, options: DiagnoseOptions) -> BatchResults[Diagnosis]:
    return for_each_model(lambda _label, fitted: diagnose(fitted, options), batch, data, options)


def _check_testable(fit: Fit, sample: Sample, lags: int) -> None:
    if sample.nobs < _OBSERVATIONS_PER_LAG * lags + _SPARE_OBSERVATIONS:
        raise DataError(
            f"{sample.nobs} observations are too few for tests with {lags} lags",
            "Use a smaller value of `--lags`.",
        )
    for name, y in zip(fit.model.series, sample.y, strict=True):
        if y.min() == y.max():
            raise DataError(f"the series {name} is constant in this data, so there is nothing to test")


def _mixture_normal_scores(fit: Fit, filtered: Filtered) -> np.ndarray:
    """Return Φ⁻¹(F_t(e_t)) as (1, time), where F_t is the distribution function of the mixture of regimes.

    With regimes z is not normal even if the model is right, but these scores are (Berkowitz 2001).
    """
    assert filtered.mixture is not None
    model = fit.model
    shape = fit.theta[model.shape].tolist()
    probabilities = filtered.mixture.cdf(filtered.residual[0], model.distribution, shape)
    return Normal().quantile(probabilities.clip(_SMALLEST_TAIL, 1 - _SMALLEST_TAIL), [])[None]


def _diagnose_series(
    equation: Equation,
    y: np.ndarray,
    residual: np.ndarray,
    z: np.ndarray,
    normal_if_right: np.ndarray,
    lags: int,
) -> SeriesDiagnosis:
    """Return the tests of one series. `normal_if_right` is what is tested for normality: usually z itself."""
    _, kurtosis_of_y = statistics.skewness_and_kurtosis(y)
    _, kurtosis_of_z = statistics.skewness_and_kurtosis(z)
    return SeriesDiagnosis(
        ljung_box=statistics.ljung_box(z, lags, _count_lags_in_mean(equation)),
        ljung_box_squares=statistics.ljung_box(z * z, lags),
        arch_lm=statistics.arch_lm(z, lags),
        jarque_bera=statistics.jarque_bera(normal_if_right),
        sign_bias=statistics.sign_bias(z, residual),
        sign_bias_terms=statistics.sign_bias_terms(z, residual),
        kurtosis_of_y=kurtosis_of_y,
        kurtosis_of_z=kurtosis_of_z,
    )


def _count_lags_in_mean(equation: Equation) -> int:
    """Return the number of ARMA terms, and of regressors that are lags of the series or its differences."""
    series = equation.series
    lagged_series = [
        term
        for term in equation.x
        if term.is_linear
        and term.column == series.column
        and term.lag > series.lag
        and term.difference >= series.difference
    ]
    return len(equation.ar) + len(equation.ma) + len(lagged_series)
