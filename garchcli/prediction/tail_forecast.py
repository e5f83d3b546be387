"""The next period's risk, and the errors of later paths, where the residuals have generalised Pareto tails.

Each past residual gives an outcome of the next period, as in filtered historical simulation. A series and a
portfolio each get a tail of their own, which is fitted to their standardised outcomes.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from garchcli.models.distributions.base import Generators
from garchcli.prediction.extreme_tail import Side, StandardisedLoss, TailEstimate
from garchcli.prediction.request import Holdings, Request
from garchcli.prediction.tails import Losses

_Risk: TypeAlias = tuple[float, float]  # VaR and ES


class TailForecast:
    """The fitted tails of the next returns, whose shocks are `root` times a residual of the request.

    `mean` has the next mean of each row. The rows are the series and then any portfolio.
    """

    def __init__(self, request: Request, series: Sequence[str], mean: np.ndarray, root: np.ndarray) -> None:
        assert request.tail and request.residuals is not None
        self._choice = request.tail
        self._residuals = request.residuals
        self._holdings = request.holdings
        self._series = series
        self._mean = mean
        weights = request.portfolio_weights
        self._loadings = root if weights is None else np.vstack([root, weights @ root])
        self._sd = np.linalg.norm(self._loadings, axis=1)
        self._fitted: dict[tuple[int, Side], StandardisedLoss] = {}

    @property
    def estimates(self) -> list[TailEstimate]:
        """The tails that the values so far rest on, in the order of the rows."""
        return [self._fitted[key].estimate for key in sorted(self._fitted)]

    def _loss(self, row: int, side: Side) -> StandardisedLoss:
        """Return the distribution of a row's standardised loss on this side."""
        if (row, side) not in self._fitted:
            name = self._series[row] if row < len(self._series) else None
            self._fitted[row, side] = StandardisedLoss(self._standardised(row), self._choice, name, side)
        return self._fitted[row, side]

    def _standardised(self, row: int) -> np.ndarray:
        """Return a row's standardised outcome for each residual. A revalued total's is its exact profit."""
        is_portfolio = row == len(self._series)
        if is_portfolio and self._holdings and self._holdings.log_divisor:
            return (self._profits[-1] - self._mean[row]) / self._sd[row]
        return self._residuals @ self._loadings[row] / self._sd[row]

    @cached_property
    def _profits(self) -> np.ndarray:
        """The profit of each position and of their total, as (row, residual)."""
        assert self._holdings
        return self._holdings.profits(self._mean[:, None] + self._loadings @ self._residuals.T)

    def losses(self, level: float) -> Losses:
        """Return the next VaR and ES of the rows or else of the positions and their total, as (row, 1)."""
        holdings = self._holdings
        if holdings is None:
            risks = [self._linear_risk(row, 1.0, level) for row in range(len(self._mean))]
        else:
            positions = zip(holdings.indices.tolist(), holdings.amounts.tolist(), strict=True)
            risks = [self._risk_of_position(row, amount, holdings, level) for row, amount in positions]
            held = np.flatnonzero(holdings.amounts)
            if len(held) > 1:
                risks.append(self._linear_risk(len(self._series), 1.0, level))
            else:
                risks.append(risks[held[0] if len(held) else 0])
        var, es = np.transpose(risks)
        return Losses.exact(var[:, None], es[:, None])

    def _risk_of_position(self, row: int, amount: float, holdings: Holdings, level: float) -> _Risk:
        if holdings.log_divisor is None or amount == 0:
            return self._linear_risk(row, amount, level)
        return self._revalued_risk(row, amount, holdings.log_divisor, level)

    def _linear_risk(self, row: int, amount: float, level: float) -> _Risk:
        mean, sd = amount * self._mean[row], abs(amount) * self._sd[row]
        if sd == 0:
            return -mean, -mean
        loss = self._loss(row, Side.of_position(amount))
        return sd * loss.quantile(level) - mean, sd * loss.shortfall(level) - mean

    def _revalued_risk(self, row: int, amount: float, divisor: float, level: float) -> _Risk:
        """Return the risk of one position's exact profit, whose outcomes keep the order of the returns."""
        side = Side.of_position(amount)
        loss = self._loss(row, side)

        def in_money(standardised_losses: np.ndarray) -> np.ndarray:
            returns = self._mean[row] + side.sign * self._sd[row] * standardised_losses
            return -amount * divisor * np.expm1(returns / divisor)

        var = float(in_money(np.array(loss.quantile(level))))
        is_infinite = side is Side.UPPER and loss.estimate.xi > 0  # exp(r) has no mean under a power tail
        return var, math.nan if is_infinite else loss.shortfall_of(in_money, level)

    def components(self, level: float) -> Losses:
        """Return each position's component of the total's next VaR and ES.

        A position bears the same share of the unexpected loss as it does in the outcomes of the total's tail.
        """
        assert self._holdings
        means = self._holdings.linear_profits(self._mean)
        shocks = self._profits - means[:, None]
        residual_count = len(self._residuals)
        worst_count = max(self._choice.size_among(residual_count), math.ceil(level * residual_count))
        in_tail = shocks[:, np.argsort(shocks[-1])[:worst_count]].sum(axis=1)
        shares = in_tail[:-1] / (in_tail[-1] or 1.0)  # without any position, there is nothing to divide
        losses = self.losses(level)
        var, es = (shares * (total + means[-1]) - means[:-1] for total in (losses.var[-1], losses.es[-1]))
        return Losses.exact(var, es)

    def bounds(self, probability: float) -> np.ndarray:
        """Return the next returns that leave this probability on each side, as (lower or upper, row)."""
        rows = range(len(self._mean))
        lower = [-self._linear_risk(row, 1.0, probability)[0] for row in rows]
        upper = [self._linear_risk(row, -1.0, probability)[0] for row in rows]
        return np.array([lower, upper])

    @cached_property
    def errors(self) -> "ErrorsWithTails":
        """The source of the errors that drive simulated paths."""
        series = range(len(self._series))
        losses = [{side: self._loss(row, side) for side in Side} for row in series]
        return ErrorsWithTails(self._residuals, self._loadings[series] / self._sd[series, None], losses)


class ErrorsWithTails:
    """Resampled residuals, in which a value beyond a threshold is drawn again from its fitted tail.

    The j-th largest of n losses becomes the quantile at the level (j − U)/n, where U is uniform. So each
    series has exactly its fitted tails. The series of one period share U, and thus keep their joint ranks.
    `root` turns an uncorrelated residual into the standardised returns of the series.
    """

    def __init__(
        self, residuals: np.ndarray, root: np.ndarray, losses: list[dict[Side, StandardisedLoss]]
    ) -> None:
        self._returns = root @ residuals.T  # as (series, residual)
        self._ranks = {side: np.argsort(np.argsort(-side.sign * self._returns)) + 1 for side in Side}
        self._inverse_root = np.linalg.inv(root)
        self._losses = losses

    @property
    def largest_xi(self) -> np.ndarray:
        """The shape ξ of each series' heavier tail."""
        return np.array([max(loss.estimate.xi for loss in sides.values()) for sides in self._losses])

    def draw(self, streams: Generators, paths: int, length: int) -> np.ndarray:
        """Return uncorrelated errors, as (path, time, series)."""
        residual_count = self._returns.shape[1]
        periods = streams[0].integers(residual_count, size=paths * length)
        uniform = streams[1].random(paths * length)
        returns = self._returns.take(periods, axis=1)
        for series, sides in enumerate(self._losses):
            for side, loss in sides.items():
                ranks = self._ranks[side][series].take(periods)
                in_tail = np.flatnonzero(ranks <= loss.estimate.size)
                levels = (ranks[in_tail] - uniform[in_tail]) / residual_count
                returns[series, in_tail] = side.sign * loss.quantiles(levels)
        return (returns.T @ self._inverse_root.T).reshape(paths, length, -1)
