"""Descriptive statistics of a series, and the chi-squared tests that several features use."""

from typing import NamedTuple

import numpy as np

from garchcli.models.special import chi2_tail

SIZE = 0.05  # the significance level of the tests behind every verdict

_SMALLEST_NORM = 1e-300  # so that a constant regressor is not divided by zero
_SINGULAR_EIGENVALUE = 1e-10  # a correlation matrix with a smaller one is singular, to within rounding


class Test(NamedTuple):
    """A statistic that is χ² with `df` degrees of freedom under the null hypothesis."""

    statistic: float
    df: int

    @property
    def p(self) -> float:
        """The p-value, or NaN if there is no finite statistic or no degree of freedom."""
        if np.isfinite(self.statistic) and self.df > 0:
            return chi2_tail(self.statistic, self.df)
        return np.nan

    @property
    def rejects(self) -> bool:
        return self.p < SIZE


def skewness_and_kurtosis(x: np.ndarray) -> tuple[float, float]:
    """Return the third and fourth standardised moments, with divisor T. A normal has kurtosis 3."""
    z = (x - x.mean()) / x.std()
    return float((z * z * z).mean()), float(((z * z) ** 2).mean())


def autocorrelations(x: np.ndarray, lags: int) -> np.ndarray:
    """Return the sample autocorrelations at lags 1 to `lags`."""
    centred = x - x.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]) / (centred @ centred)


def ljung_box(x: np.ndarray, lags: int, estimated_lags: int = 0) -> Test:
    """Return the test of no autocorrelation, T (T + 2) Σ_k ρ_k²/(T − k).

    If `x` holds residuals, each of the `estimated_lags` of their model uses up a degree of freedom.
    """
    nobs = len(x)
    terms = autocorrelations(x, lags) ** 2 / (nobs - np.arange(1, lags + 1))
    return Test(float(nobs * (nobs + 2) * terms.sum()), lags - estimated_lags)


def _lagrange_multiplier(dependent: np.ndarray, regressors: list[np.ndarray]) -> Test:
    """Return the test T R² of the regression on a constant and these regressors."""
    y = dependent - dependent.mean()
    x = np.array(regressors)
    x = x - x.mean(axis=1, keepdims=True)
    x /= np.maximum(np.linalg.norm(x, axis=1, keepdims=True), _SMALLEST_NORM)
    cross_products = x @ y
    coefficients = np.linalg.lstsq(x @ x.T, cross_products, rcond=None)[0]
    explained_squares = cross_products @ coefficients
    return Test(float(len(y) * explained_squares / (y @ y)), df=len(regressors))


def arch_lm(x: np.ndarray, lags: int) -> Test:
    """Return Engle's (1982) test of no ARCH, from the regression of the squares on their lags."""
    squares = (x / np.abs(x).max()) ** 2  # scaled, so that their products cannot overflow
    lagged_squares = [squares[lags - lag : -lag] for lag in range(1, lags + 1)]
    return _lagrange_multiplier(squares[lags:], lagged_squares)


def jarque_bera(x: np.ndarray) -> Test:
    """Return the test of normality, T/6 (skewness² + (kurtosis − 3)²/4)."""
    skewness, kurtosis = skewness_and_kurtosis(x)
    return Test(len(x) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4), df=2)


def sign_bias(z: np.ndarray, residual: np.ndarray) -> Test:
    """Return Engle and Ng's (1993) joint test of no asymmetry.

    The squared standardised residual z_t² is regressed on whether the shock e_{t−1} is negative, and on
    its negative and its positive part.
    """
    return _lagrange_multiplier(z[1:] ** 2, _signs_and_sizes(residual))


def _signs_and_sizes(residual: np.ndarray) -> list[np.ndarray]:
    shock = residual[:-1]
    return [(shock < 0).astype(float), np.minimum(shock, 0), np.maximum(shock, 0)]


class SignBiasTerms(NamedTuple):
    """The t statistics of the three regressors in Engle and Ng's regression."""

    sign: float
    negative_size: float
    positive_size: float


def sign_bias_terms(z: np.ndarray, residual: np.ndarray) -> SignBiasTerms:
    y = z[1:] ** 2
    x = np.column_stack([np.ones(len(y)), *_signs_and_sizes(residual / np.abs(residual).max())])
    if not np.isfinite(x).all() or np.linalg.matrix_rank(x) < x.shape[1]:
        return SignBiasTerms(np.nan, np.nan, np.nan)
    projection = np.linalg.pinv(x)
    coefficients = projection @ y
    error_variance = np.sum((y - x @ coefficients) ** 2) / (len(y) - x.shape[1])
    t = coefficients / np.sqrt(error_variance * np.sum(projection**2, axis=1))
    return SignBiasTerms(*t[1:].tolist())


def constant_correlation(z: np.ndarray, lags: int) -> Test:
    """Return Engle and Sheppard's (2001) test of constant correlation. `z` has a row for each series.

    With R the correlation matrix of z, and w = R^(−½) z, the products w_i w_j are regressed on their lags,
    pooled over the pairs i < j. They have mean zero by construction, so the regression has no constant.
    """
    series_count, nobs = z.shape
    z = z / np.sqrt((z * z).mean(axis=1, keepdims=True))
    eigenvalues, eigenvectors = np.linalg.eigh(z @ z.T / nobs)
    if eigenvalues[0] < _SINGULAR_EIGENVALUE:
        return Test(np.nan, lags)
    w = (eigenvectors / np.sqrt(eigenvalues)) @ eigenvectors.T @ z

    moments = _moments_of_products(w, lags)
    coefficients = np.linalg.lstsq(moments[1:, 1:], moments[0, 1:], rcond=None)[0]
    explained_squares = moments[0, 1:] @ coefficients
    residual_squares = moments[0, 0] - explained_squares
    pooled_nobs = (nobs - lags) * series_count * (series_count - 1) / 2
    return Test(float(pooled_nobs * explained_squares / residual_squares), lags)


def _moments_of_products(w: np.ndarray, lags: int) -> np.ndarray:
    """Return M_kl = Σ_t Σ_{i<j} (w_i w_j)_{t−k} (w_i w_j)_{t−l}, for k and l from 0 to `lags`.

    The pairs are never formed: with a_i = w_{i,t−k} w_{i,t−l}, Σ_{i<j} a_i a_j = ((Σ a_i)² − Σ a_i²)/2.
    """
    nobs = w.shape[1]
    lagged = [w[:, lags - lag : nobs - lag] for lag in range(lags + 1)]
    moments = np.empty((lags + 1, lags + 1))
    for row in range(lags + 1):
        for column in range(row, lags + 1):
            a = lagged[row] * lagged[column]
            moments[row, column] = moments[column, row] = ((a.sum(axis=0) ** 2).sum() - (a * a).sum()) / 2
    return moments
