"""The losses by which forecasts are compared.

The target x_t is the squared return (or profit), or a proxy of the variance. Over a period of several days,
it is the sum over those days. For its forecast f_t,

    QLIKE_t = ln f_t + x_t/f_t,    MSE_t = (x_t − f_t)²,    MAE_t = |x_t − f_t|.

For the quantile q_t = −VaR_t of the period's return y_t at the level α, the quantile loss is
(α − [y_t < q_t]) (y_t − q_t).
"""

from typing import NamedTuple, Self

import numpy as np

from garchcli.features.compare.forecasts import RivalForecasts


class Target(NamedTuple):
    values: np.ndarray  # by period; NaN where the proxy lacks a day
    is_proxy: bool


class PeriodLosses(NamedTuple):
    """One model's forecasts and losses in the periods that are compared."""

    y: np.ndarray
    target: np.ndarray  # of all losses but the quantile loss
    forecast: np.ndarray  # of the target
    mean: np.ndarray
    variance: np.ndarray
    var: np.ndarray
    es: np.ndarray
    is_violation: np.ndarray
    losses: dict[str, np.ndarray]  # by the choices of --loss

    @classmethod
    def of(cls, forecasts: RivalForecasts, target: Target, is_compared: np.ndarray, level: float) -> Self:
        y = forecasts.realized[is_compared]
        var = forecasts.var[is_compared]
        x = target.values[is_compared]
        forecast = (forecasts.sum_of_variances if target.is_proxy else forecasts.sum_of_squares)[is_compared]
        is_violation = y < -var
        losses = {
            "qlike": np.log(forecast) + x / forecast,
            "mse": (x - forecast) ** 2,
            "mae": np.abs(x - forecast),
            "quantile": (level - is_violation) * (y + var),
        }
        return cls(
            y,
            x,
            forecast,
            mean=forecasts.mean[is_compared],
            variance=forecasts.variance[is_compared],
            var=var,
            es=forecasts.es[is_compared],
            is_violation=is_violation,
            losses=losses,
        )

    def mean_loss(self, loss: str) -> float:
        return float(self.losses[loss].mean())
