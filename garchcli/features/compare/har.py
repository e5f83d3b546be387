"""Corsi's (2009) heterogeneous autoregression (HAR) of a realized variance v, fitted by least squares.

v_t = c + β_day v_{t−1} + β_week mean(v_{t−1}, …, v_{t−5}) + β_month mean(v_{t−1}, …, v_{t−22}) + u_t.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

DAYS_IN_WEEK = 5
DAYS_IN_MONTH = 22
FEWEST_VALUES = DAYS_IN_MONTH + 30  # the first month gives only lags
PARAMETERS = ("const", "day", "week", "month")


def months_of(values: np.ndarray) -> np.ndarray:
    """Return every run of 22 successive values as a row, oldest value first."""
    return sliding_window_view(values, DAYS_IN_MONTH)


def _regressors(months: np.ndarray) -> np.ndarray:
    """Return the regressors for the day after each month, as (month, parameter)."""
    last_day = months[:, -1]
    last_week = months[:, -DAYS_IN_WEEK:].mean(axis=1)
    return np.column_stack([np.ones(len(months)), last_day, last_week, months.mean(axis=1)])


class Har(NamedTuple):
    coefficients: np.ndarray  # in the order of PARAMETERS
    standard_errors: np.ndarray  # those of ordinary least squares
    nobs: int
    loglik: float  # under normal errors of constant variance
    r2: float

    @classmethod
    def fit(cls, values: np.ndarray) -> Self:
        x = _regressors(months_of(values[:-1]))
        y = values[DAYS_IN_MONTH:]
        nobs = len(y)
        # Variances of returns can be 10⁻⁸ or 10⁸, so each regressor is scaled to the length 1.
        lengths = np.linalg.norm(x, axis=0)
        lengths[lengths == 0] = 1.0
        projection = np.linalg.pinv(x / lengths) / lengths[:, None]  # (X′X)⁻¹ X′
        coefficients = projection @ y
        residual_squares = np.sum((y - x @ coefficients) ** 2)
        error_variance = residual_squares / (nobs - len(PARAMETERS))
        return cls(
            coefficients,
            standard_errors=np.sqrt(error_variance * np.sum(projection**2, axis=1)),
            nobs=nobs,
            loglik=float(-nobs / 2 * (np.log(2 * np.pi * residual_squares / nobs) + 1)),
            r2=float(1 - residual_squares / np.sum((y - y.mean()) ** 2)),
        )

    def forecast(self, months: np.ndarray, horizon: int) -> np.ndarray:
        """Return the forecasts of the days after each month, as (month, step), by iterating the equation."""
        steps = []
        for _ in range(horizon):
            steps.append(_regressors(months) @ self.coefficients)
            months = np.column_stack([months[:, 1:], steps[-1]])
        return np.column_stack(steps)
