"""The generalised decomposition of a VAR's forecast error variance (Pesaran and Shin 1998).

The VAR is y_t = c + A_1 y_{t−1} + … + A_p y_{t−p} + u_t, with Var(u) = Σ. Its responses are Ψ_0 = I and
Ψ_h = Σ_j A_j Ψ_{h−j}. Over H periods, the share of series j in the forecast error of series i is

    θ_ij = Σ_{h<H} (Ψ_h Σ)²_ij / Σ_jj,

divided by the sum of its row. It does not depend on the order or the units of the series.

Every function takes a stack of windows on its first axis. statsmodels fits one VAR at a time, which is too
slow for thousands of windows.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_SINGULAR_EIGENVALUE = 1e-12  # of a correlation matrix; below it, least squares has lost most of its digits
_NUMBERS_PER_BATCH = 2_000_000  # of the windows' regressors, which take 16 MB


class Var(NamedTuple):
    """The least-squares estimates of each window. They are NaN where the series are constant or collinear."""

    coefficients: np.ndarray  # (window, equation, lag × series), with all the series of lag 1 first
    covariance: np.ndarray  # (window, series, series)

    @classmethod
    def fit(cls, windows: np.ndarray, lags: int) -> Self:
        """Fit the VAR to `windows` of shape (window, time, series). Each loses its first `lags` rows."""
        _, length, series_count = windows.shape
        # Each row holds y_t and then its lags. Taking out the means does the work of the constant.
        rows = np.concatenate([windows[:, lags - lag : length - lag] for lag in range(lags + 1)], axis=2)
        varies = (np.ptp(rows, axis=1) > 0).all(axis=1)
        rows -= rows.mean(axis=1, keepdims=True)
        moments = rows.swapaxes(1, 2) @ rows / (length - lags)

        is_regular = varies & _has_full_rank(moments, varies)
        moments[~is_regular] = np.eye(moments.shape[1])
        current = slice(series_count)
        lagged = slice(series_count, None)
        coefficients = np.linalg.solve(moments[:, lagged, lagged], moments[:, lagged, current]).swapaxes(1, 2)
        covariance = moments[:, current, current] - coefficients @ moments[:, lagged, current]
        covariance[~is_regular] = np.nan
        return cls(coefficients, covariance)

    def largest_roots(self) -> np.ndarray:
        """Return the largest modulus of each companion matrix's eigenvalues. A stationary VAR has under 1."""
        count, series_count, size = self.coefficients.shape
        companion = np.tile(np.eye(size, k=-series_count), (count, 1, 1))
        companion[:, :series_count] = self.coefficients
        return np.abs(np.linalg.eigvals(companion)).max(axis=1)

    def shares(self, horizon: int) -> np.ndarray:
        """Return the shares θ in percent, as (window, receiving series, sending series)."""
        count, series_count, size = self.coefficients.shape
        recent = np.zeros((count, size, series_count))  # Ψ_h Σ, then Ψ_{h−1} Σ, and so on
        recent[:, :series_count] = self.covariance
        squares = self.covariance**2
        for _ in range(1, horizon):
            response = self.coefficients @ recent
            recent = np.concatenate([response, recent[:, :-series_count]], axis=1)
            squares += response**2
        theta = squares / np.einsum("wjj->wj", self.covariance)[:, None]
        return 100 * theta / theta.sum(axis=2, keepdims=True)


def _has_full_rank(moments: np.ndarray, varies: np.ndarray) -> np.ndarray:
    """Return whether each matrix is regular. One in which not every column `varies` is not looked at."""
    moments = np.where(varies[:, None, None], moments, np.eye(moments.shape[1]))
    sd = np.sqrt(np.einsum("wii->wi", moments))
    correlations = moments / sd[:, :, None] / sd[:, None]
    return np.linalg.eigvalsh(correlations)[:, 0] > _SINGULAR_EIGENVALUE


class Indices(NamedTuple):
    """The sums of the shares off the diagonal, in percent. The last axis is the series."""

    to_others: np.ndarray
    from_others: np.ndarray

    @classmethod
    def of(cls, shares: np.ndarray) -> Self:
        diagonal = np.einsum("...ii->...i", shares)
        return cls(to_others=shares.sum(axis=-2) - diagonal, from_others=shares.sum(axis=-1) - diagonal)

    @property
    def net(self) -> np.ndarray:
        return self.to_others - self.from_others

    @property
    def total(self) -> np.ndarray:
        return self.from_others.mean(axis=-1)


def rolling_indices(y: np.ndarray, window: int, lags: int, horizon: int) -> Indices:
    """Return the indices of every window of `y`, which is (time, series), in the order of their last rows."""
    windows = sliding_window_view(y, window, axis=0).swapaxes(1, 2)
    batch_size = max(_NUMBERS_PER_BATCH // (windows[0].size * (lags + 1)), 1)
    batches = [
        Indices.of(Var.fit(windows[first : first + batch_size], lags).shares(horizon))
        for first in range(0, len(windows), batch_size)
    ]
    return Indices(*map(np.concatenate, zip(*batches, strict=True)))
