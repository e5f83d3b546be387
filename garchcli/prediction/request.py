"""What is asked of a predictive distribution."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from garchcli.errors import UsageError
from garchcli.prediction.extreme_tail import TailChoice

DEFAULT_SEED = 1
FEWEST_PATHS_IN_TAIL = 10  # with fewer, not even the simulation error of a quantile can be estimated
_FEWEST_PATHS = 100  # where no tail is asked for


@dataclass(frozen=True, eq=False)
class Holdings:
    """Positions in some of a model's series.

    A position's profit is its amount a times its series' return y. If it is revalued, y is d times a log
    return, and the profit is exact: a d (exp(y/d) − 1).
    """

    indices: np.ndarray  # of the series that are held, in the order of the positions
    amounts: np.ndarray  # negative for a short position
    series_count: int  # of the model
    log_divisor: float | None = None  # d, if the positions are revalued

    @cached_property
    def weights(self) -> np.ndarray:
        """The amount held of each of the model's series."""
        weights = np.zeros(self.series_count)
        weights[self.indices] = self.amounts
        return weights

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of a forecast behind each position and then behind their total, which is the last row."""
        return np.append(self.indices, -1)

    @cached_property
    def factors(self) -> np.ndarray:
        """What turns the return in each of the `rows` into a profit."""
        # A portfolio's row is weighted already. A single series has no such row, and stands in for it.
        factor_of_total = 1.0 if self.series_count > 1 else self.amounts[0]
        return np.append(self.amounts, factor_of_total)

    def profits(self, returns: np.ndarray) -> np.ndarray:
        """Return the profits of the positions and their total, from returns whose first axis is the row."""
        linear = self.linear_profits(returns)
        if self.log_divisor is None:
            return linear
        revalued = self.revalued(linear[:-1])
        return np.concatenate([revalued, revalued.sum(axis=0, keepdims=True)])

    def each_profit(self, returns: np.ndarray, less: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """Yield the rows of `profits` one at a time, so that they need not all be in memory.

        If `less` is given, each of its values is first subtracted from that row of the returns.
        """
        less = np.zeros(len(returns)) if less is None else less
        total = np.zeros(returns.shape[1:])
        for index, amount in zip(self.indices, self.amounts, strict=True):
            profit = self._profit(amount, returns[index] - less[index])
            total += profit
            yield profit
        yield (returns[-1] - less[-1]) * self.factors[-1] if self.log_divisor is None else total

    def total_profit(self, returns: np.ndarray) -> np.ndarray:
        """Return the last row of `profits`."""
        return returns[-1] * self.factors[-1] if self.log_divisor is None else self.sum_of_profits(returns)

    def sum_of_profits(self, returns: np.ndarray) -> np.ndarray:
        """Return the sum of the positions' profits."""
        profits = map(self._profit, self.amounts, (returns[index] for index in self.indices))
        return sum(profits, np.zeros(returns.shape[1:]))

    def _profit(self, amount: float, returns: np.ndarray) -> np.ndarray:
        """Return the profit of one position, from the returns of its series."""
        if self.log_divisor is None or amount == 0:
            return amount * returns
        return amount * self.log_divisor * np.expm1(returns / self.log_divisor)

    def revalued(self, linear_profits: np.ndarray) -> np.ndarray:
        """Return the exact profits of the positions, from linear ones whose first axis is the position."""
        assert self.log_divisor is not None
        values = (self.amounts * self.log_divisor).reshape(-1, *[1] * (linear_profits.ndim - 1))
        log_returns = np.divide(linear_profits, values, np.zeros(linear_profits.shape), where=values != 0)
        return values * np.expm1(log_returns)

    def linear_profits(self, returns: np.ndarray) -> np.ndarray:
        """Return amount × return for the positions and their total. It suits means and volatilities too."""
        profits = returns[self.rows]
        profits *= self.factors.reshape(-1, *[1] * (returns.ndim - 1))
        return profits


@dataclass(frozen=True, eq=False)
class Request:
    """All that decides which paths a predictive distribution draws, and what it keeps of them."""

    horizon: int
    var_levels: tuple[float, ...] = ()  # the tail probabilities at which VaR and ES will be asked for
    cumulative: bool = False  # quantiles and losses are those of the sum of the returns up to a step
    steps: tuple[int, ...] | None = None  # at which they are wanted, counted from 0; None for every step
    weights: np.ndarray | None = None  # of a portfolio, whose values follow those of the series
    holdings: Holdings | None = None  # in place of `weights`; losses are then those of these positions
    residuals: np.ndarray | None = None  # to resample in place of the model's errors, as (time, series)
    tail: TailChoice | None = None  # to fit generalised Pareto tails to those residuals
    draws_first_step: bool = False  # simulate the first step too, without its formula or each residual once
    paths: int | None = None  # None for as many as VaR needs
    seed: int = DEFAULT_SEED
    # Sorting each row's draws in place halves the memory. But it separates the draws of one path, so neither
    # the components nor the covariance of a sum can be asked for.
    sorts_in_place: bool = False

    def __post_init__(self) -> None:
        check_paths(self.paths, self.var_levels)

    @property
    def portfolio_weights(self) -> np.ndarray | None:
        """The weights of the portfolio's row, or None if there is no such row."""
        if self.holdings and self.holdings.series_count > 1:
            return self.holdings.weights
        return self.weights

    @property
    def has_mixed_portfolio(self) -> bool:
        """Whether there is a portfolio that is not just the total of one position."""
        is_one_position = self.holdings is not None and len(self.holdings.indices) == 1
        return self.portfolio_weights is not None and not is_one_position

    @property
    def simulates_risk(self) -> bool:
        """Whether any VaR is simulated. After one step, a return mixes over variances and has no formula."""
        return bool(self.var_levels) and (self.horizon > 1 or self.draws_first_step)


def check_paths(paths: int | None, var_levels: tuple[float, ...]) -> None:
    """Raise a `UsageError` if a given number of paths is too small, at all or for one of these tails."""
    if paths is None:
        return
    for level in var_levels:
        if paths * level < FEWEST_PATHS_IN_TAIL:
            fewest = FEWEST_PATHS_IN_TAIL / level
            raise UsageError(
                f"`--paths` must be at least {fewest:,.0f} for VaR at the {100 * level:g}% level"
            )
    if not var_levels and paths < _FEWEST_PATHS:
        raise UsageError(f"`--paths` must be at least {_FEWEST_PATHS}, not {paths}")
