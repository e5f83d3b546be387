"""The measures against a portfolio under a copula, where they have no formula.

The copula's variables w are drawn from their exact distribution given that of one series, w_i = x. So every
path counts, and no window around the series' VaR has to be chosen. With n normal with the correlations R,

    w = R_i x + s(x) (n − R_i n_i),

where R_i is a column of R. For a normal copula s = 1, and for a t copula s² = (ν − 2 + x²)/χ²_{ν+1}.
"""

from typing import NamedTuple

import numpy as np

from garchcli.estimation.fit import Fit
from garchcli.features.covar.measures import Measures, margin_transform, series_var
from garchcli.features.covar.moments import Moments, System
from garchcli.features.covar.pair import Pair
from garchcli.models.distributions.base import Shape

BATCH_COUNT = 20  # independent batches of paths, whose spread gives the simulation error


class SimulatedMeasures(NamedTuple):
    measures: Measures
    errors: Measures  # the standard errors of the simulation
    paths: int
    seed: int


class PortfolioSimulation:
    """The next period's returns of a portfolio, under a copula with these `correlations`."""

    def __init__(
        self, fit: Fit, moments: Moments, correlations: np.ndarray, system: System, level: float
    ) -> None:
        model = fit.model
        self._fit = fit
        self._moments = moments
        self._correlations = correlations
        self._weights = system.weights
        self._level = level
        self._pair = Pair(model.distribution, fit.theta[model.shape].tolist(), level)
        self._transforms = [margin_transform(fit, series) for series in range(len(model.series))]

    def measures(self, chosen: list[int], paths: int, seed: int) -> SimulatedMeasures:
        """Return the measures of the `chosen` series, each as (series, 1)."""
        generator = np.random.default_rng(seed)
        batch_size = -(-paths // BATCH_COUNT)
        batches = np.array([self._batch(chosen, batch_size, generator) for _ in range(BATCH_COUNT)])
        means = Measures(*batches.mean(axis=0))
        errors = Measures(*batches.std(axis=0, ddof=1) / np.sqrt(BATCH_COUNT))
        return SimulatedMeasures(means, errors, batch_size * BATCH_COUNT, seed)

    def _batch(self, chosen: list[int], size: int, generator: np.random.Generator) -> Measures:
        pair, level = self._pair, self._level
        normal = np.linalg.cholesky(self._correlations) @ generator.standard_normal(
            (len(self._weights), size)
        )
        returns = self._returns(normal * _mixing(pair.shape, size, generator))
        portfolio = self._weights @ returns
        quantile = _quantile(portfolio, level)
        mixing = _mixing(pair.conditional_shape, size, generator)
        in_tail = pair.distribution.quantile(level * (1 - generator.random(size)), pair.shape)

        def var_given(x: np.ndarray | float) -> np.ndarray:
            """Return the portfolio's VaR, given that the variable of each series in turn is x."""
            scale = mixing * pair.conditional_scale(x)
            var = []
            for series in chosen:
                w = scale * normal + np.outer(self._correlations[series], x - scale * normal[series])
                var.append([-_quantile(self._weights @ self._returns(w), level)])
            return np.array(var)

        covar = var_given(pair.quantile)
        return Measures(
            covar=covar,
            delta_covar=covar - var_given(0.0),
            mes=-returns[chosen][:, portfolio <= quantile].mean(axis=1, keepdims=True),
            covar_at_most=var_given(in_tail),
            var=series_var(self._fit, self._moments, chosen, level),
            system_var=np.full(covar.shape, -quantile),
        )

    def _returns(self, w: np.ndarray) -> np.ndarray:
        z = np.array([transform(row) for transform, row in zip(self._transforms, w, strict=True)])
        return self._moments.mean + self._moments.sd * z


def _mixing(shape: Shape, size: int, generator: np.random.Generator) -> np.ndarray:
    """Return the factors that turn normal draws into t draws of unit variance, or ones without a `shape`."""
    if not shape:
        return np.ones(size)
    (df,) = shape
    return np.sqrt((df - 2) / generator.chisquare(df, size))


def _quantile(draws: np.ndarray, level: float) -> float:
    """Return the quantile by the rule that is unbiased in the median, since batches are averaged."""
    return float(np.quantile(draws, level, method="median_unbiased"))
