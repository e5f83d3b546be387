"""The distribution of future returns, given a model, its parameters and its present state.

Every value is exact where a formula exists, and otherwise comes from one seeded simulation:

- The first step is μ + H^½ z with μ and H known, so all of it is exact. With resampled residuals, each
  residual is taken once. Under a copula, only the quantiles, VaR and ES of a portfolio are simulated.
  Residuals with generalised Pareto tails have formulas of their own, in `tail_forecast.py`.
- Later means and covariances are exact if the model has a formula for them. Where the expected variance is
  infinite, the median over the paths stands in for it.
- Later quantiles, value at risk (VaR) and expected shortfall (ES) are simulated. Such a return is a mixture
  over the variances on the way to it, so mean ± 1.96 × volatility would be wrong even with normal errors.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.models.model import Simulated
from garchcli.models.multivariate.linear_algebra import unit_diagonal
from garchcli.models.specification import Regressors
from garchcli.prediction import definiteness, risk, sums, tails
from garchcli.prediction.budget import INTERVAL_PATHS, TARGET_VAR_ERROR, PathBudget
from garchcli.prediction.draws import Draws
from garchcli.prediction.existence import Lacking, lacking, limits_under_tails
from garchcli.prediction.extreme_tail import TailEstimate
from garchcli.prediction.request import FEWEST_PATHS_IN_TAIL, Holdings, Request
from garchcli.prediction.resampling import OrderFreePaths, check_resampling, covariance_root
from garchcli.prediction.simulator import InitialState, Simulator
from garchcli.prediction.tail_forecast import TailForecast
from garchcli.prediction.tails import Intervals, Losses


class Quantity(StrEnum):
    """A part of a forecast that may have no formula. The values are those of the JSON key `simulated`."""

    VARIANCES = "variances"
    CORRELATIONS = "correlations"
    MEANS = "means"
    CUMULATIVE_VOLATILITY = "cumulative volatility"
    RISK = "VaR and ES"


class Method(NamedTuple):
    """How the values of a forecast were found."""

    simulated: list[Quantity]  # all the others are exact
    paths: int | None  # None if none of them was simulated
    seed: int
    residual_count: int | None  # None unless the errors are resampled residuals
    tail_estimates: Sequence[TailEstimate] = ()  # of any tails that were fitted to those residuals

    @property
    def name(self) -> str:
        return "simulation" if self.simulated else "exact"

    @property
    def is_resampled(self) -> bool:
        return self.residual_count is not None


class PredictiveDistribution:
    """The means, covariances, quantiles, VaR and ES of the returns that follow the state `start`.

    Arrays are (row, step), where the rows are the series and then any portfolio. The moments of single steps
    cover every step; all else covers the requested `steps`. Nothing is computed until it is asked for.

    Use it within `np.errstate(all="ignore")`: some paths may overflow, and that is reported where it matters.
    """

    def __init__(
        self, simulator: Simulator, start: InitialState, future: Regressors, request: Request
    ) -> None:
        self.simulator = simulator
        self.model = model = simulator.model
        if not model.is_elliptical and request.has_mixed_portfolio:
            request = replace(request, draws_first_step=True)
        self.request = request
        self.series_count = len(model.series)
        self.steps = np.arange(request.horizon) if request.steps is None else np.array(request.steps)
        self.latest_draws: Draws | None = None  # None as long as no path has been drawn

        self._start = start
        self._weights = request.portfolio_weights
        self._regressors = simulator.regressors(future, 0, request.horizon)
        self._is_first_step = self.steps == 0
        self._losses_by_level: dict[float, Losses] = {}

        self._mixture = model.mixture(simulator.theta, start.state)
        if request.residuals is not None:
            check_resampling(model, self._mixture, request.tail)
        # The first step's mean and covariance do not depend on the errors, so any path gives them exactly.
        self._first_step = self._path_without_errors(1)

        # E sd^p is finite for each power p below these limits, which are (margin, step).
        self.moment_limits = model.moment_limits(simulator.theta, self._regressors, request.horizon)
        if request.tail and request.horizon > 1 and self._exact_variances is None:
            # This concerns only the simulated variances. For ES, see `lacks_shortfall_by_tails`.
            self.moment_limits = np.minimum(self.moment_limits, self._limits_under_tails.clip(min=2))
        self._needs_medians = bool((self.moment_limits <= 2).any())

        # A sampler needs the model's own errors, and a single step has no recursion for it to replace.
        may_use_sampler = request.residuals is None and request.horizon > 1
        sampler = (
            model.path_sampler(simulator.theta, start.state, request.horizon) if may_use_sampler else None
        )
        self._start_of_paths = start._replace(state=replace(start.state, sampler=sampler))

        self.budget = PathBudget(model, request, sampler, keeps_variances=self._needs_medians)
        stored_paths = self.budget.first_paths if request.simulates_risk or self._needs_medians else 0
        if not self.budget.has_room_for(stored_paths):
            raise UsageError(
                "the forecast would not fit in memory",
                "Use a shorter `--horizon`, or ask for fewer `--paths`.",
            )

    def _path_without_errors(self, length: int) -> Simulated:
        no_noise = np.zeros((1, length, self.series_count))
        regressors = {name: values[:length] for name, values in self._regressors.items()}
        return self.simulator.shocks(self._start.state, no_noise, regressors)

    @cached_property
    def tail_forecast(self) -> TailForecast | None:
        """The generalised Pareto tails of the residuals, if the request asks for them."""
        if self.request.tail is None:
            return None
        next_returns = self.simulator.with_lagged_series(self._first_step.y, self._start.recent)
        mean = self._with_portfolio(next_returns[:, 0, :1])[:, 0]
        root = covariance_root(self.model, self._first_step.mean_covariance()[0])
        return TailForecast(self.request, self.model.series, mean, root)

    # The simulation.

    @cached_property
    def simulation(self) -> Draws:
        """The simulated paths. Unless their number was given, more are added until VaR is precise enough."""
        draws = self._draw(self.budget.first_paths, with_variances=self._needs_medians)
        if self.request.paths or not self.request.simulates_risk:
            return draws
        while draws.paths < self.budget.most_paths:
            var_error = self._largest_var_error(draws)
            if not var_error >= TARGET_VAR_ERROR:  # more paths would not cure a NaN either
                break
            draws.extend(self.budget.next_paths(draws.paths, var_error), self.budget.most_paths)
        return draws

    def _draw(self, paths: int, *, with_variances: bool = False) -> Draws:
        request = self.request
        draws = Draws(
            self.simulator, self._start_of_paths, self._regressors, request.horizon, paths, self._weights
        )
        if self.budget.has_room_for(paths):
            draws.keep_returns(cumulative=request.cumulative, steps=request.steps)
        if with_variances:
            draws.keep_variances()
        if request.residuals is not None and self.model.is_order_free:
            draws.use(OrderFreePaths(self.simulator, self._start, self._first_step.mean_covariance()[0]))
        if self.tail_forecast:
            draws.use_tails(self.tail_forecast.errors)
        draws.run(request.seed, request.residuals)
        self.latest_draws = draws
        return draws

    def _largest_var_error(self, draws: Draws) -> float:
        """Return the largest relative error of a simulated VaR, at any level."""
        is_simulated = ~self._is_first_step | self.request.draws_first_step
        by_level = (self._simulated_losses(draws, level) for level in self.request.var_levels)
        return max(losses.at_steps(is_simulated).largest_relative_error for losses in by_level)

    def _sortable(self, returns: np.ndarray) -> np.ndarray:
        """Return the drawn returns for sorting: a copy, unless the request lets them be sorted in place."""
        return returns if self.request.sorts_in_place else returns.copy()

    @cached_property
    def simulated(self) -> list[Quantity]:
        """The quantities that have no formula for this model and request."""
        request = self.request
        covariances_are_simulated = self._exact_covariances is None
        variances_are_simulated = covariances_are_simulated and self._exact_variances is None
        # An in-mean term λ h has an exact expectation if h has one, but λ √h never does.
        means_are_simulated = any(
            variances_are_simulated or power != 1 for power in self._in_mean_powers_ahead.values()
        )
        is_simulated = {
            Quantity.VARIANCES: variances_are_simulated,
            Quantity.CORRELATIONS: covariances_are_simulated and self.series_count > 1,
            Quantity.MEANS: means_are_simulated,
            Quantity.CUMULATIVE_VOLATILITY: request.cumulative and bool(self._in_mean_powers_ahead),
            Quantity.RISK: request.simulates_risk,
        }
        return [quantity for quantity in Quantity if is_simulated[quantity]]

    def method(self, quantities: Sequence[Quantity] = tuple(Quantity)) -> Method:
        """Return which of these quantities are simulated, and from what."""
        simulated = [quantity for quantity in quantities if quantity in self.simulated]
        residuals = self.request.residuals
        return Method(
            simulated,
            paths=self.simulation.paths if simulated else None,
            seed=self.request.seed,
            residual_count=None if residuals is None else len(residuals),
            tail_estimates=self.tail_forecast.estimates if self.tail_forecast else (),
        )

    # Which expectations exist.

    @cached_property
    def lacking(self) -> Lacking:
        return self._lacking_under(self._usable_moment_limits)

    def _lacking_under(self, moment_limits: np.ndarray) -> Lacking:
        holdings = self.request.holdings
        is_short = holdings.weights < 0 if holdings else None
        return lacking(self.simulator, moment_limits, self._weights, is_short)

    @cached_property
    def lacks_shortfall_by_tails(self) -> np.ndarray:
        """Where fitted tails make a simulated ES infinite, as (row, requested step)."""
        if self.tail_forecast is None or self.request.horizon == 1:
            return np.zeros(self.lacking.shortfall[:, self.steps].shape, dtype=bool)
        lacks = self._lacking_under(self._limits_under_tails).shortfall[:, self.steps]
        errors_lack_mean = self.tail_forecast.errors.largest_xi.max() >= 1
        return (lacks | errors_lack_mean) & ~self._is_first_step

    @cached_property
    def _limits_under_tails(self) -> np.ndarray:
        """The moment limits, as (margin, step), where the errors have the fitted tails."""
        assert self.tail_forecast
        xi = self.tail_forecast.errors.largest_xi
        return limits_under_tails(self.simulator, xi, self._regressors, self.request.horizon)

    @cached_property
    def _usable_moment_limits(self) -> np.ndarray:
        """The power below which E sd^p can be given, as (margin, step).

        Resampled residuals are bounded, so every moment exists. But one that the model's own distribution
        lacks is given only if its simulated mean is not dominated by a few paths. The same rule serves for
        a moment that fitted tails lack.
        """
        limits = self.moment_limits
        if self.request.residuals is None or not self._needs_medians:
            return limits
        is_unreliable = [self.simulation.mean_is_unreliable(power) for power in (1, 2)]
        lowest_unreliable_power = np.select(is_unreliable, [1, 2], np.inf)
        return np.where(limits <= 2, np.maximum(limits, lowest_unreliable_power[:, None]), limits)

    # The moments of single steps.

    @cached_property
    def covariances(self) -> np.ndarray:
        """The expected conditional covariance matrices, as (step, N, N)."""
        covariances = self._exact_covariances
        if covariances is None:
            covariances = self._simulated_covariances()
        if not np.isfinite(covariances).all():
            raise DataError(
                "the variance forecast overflows, because the model is explosive",
                "Use a shorter `--horizon`.",
            )
        definiteness.check_forecast(self.model, covariances, self._weights)
        return covariances

    @cached_property
    def _exact_covariances(self) -> np.ndarray | None:
        horizon = self.request.horizon
        if horizon == 1:
            return self._first_step.mean_covariance()
        return self.model.expected_covariances(
            self.simulator.theta, self._start.state, horizon, self._regressors
        )

    @cached_property
    def _exact_variances(self) -> np.ndarray | None:
        return self.model.expected_variances(
            self.simulator.theta, self._start.state, self.request.horizon, self._regressors
        )

    def _simulated_covariances(self) -> np.ndarray:
        """Return the mean covariance matrices of the paths, rescaled to the exact or the median variances."""
        covariances = self.simulation.mean_covariances
        correlations = unit_diagonal(covariances)
        variances = self._exact_variances
        has_median = self.lacking.variance.any(axis=0)
        if has_median.any():
            variances = self._mean_or_median_variances[: self.series_count]
            correlations[has_median] = self.simulation.mean_correlations[has_median]
        if variances is not None:
            sd = np.sqrt(variances.T)
            covariances = correlations * sd[:, :, None] * sd[:, None, :]
        return np.concatenate([self._first_step.mean_covariance(), covariances[1:]])

    @cached_property
    def _mean_or_median_variances(self) -> np.ndarray:
        """The mean variance over the paths, or the median where the expectation does not exist."""
        return np.where(self.lacking.variance, self.simulation.median_variance, self.simulation.mean_variance)

    @cached_property
    def variance(self) -> np.ndarray:
        """The expected conditional variances, or the medians where those do not exist."""
        variance = sums.variances_by_row(self.covariances, self._weights)
        has_median = self.lacking.variance.any(axis=0)
        if self._weights is not None and has_median.any():  # a sum's median is not the sum of the medians
            variance[-1, has_median] = self._mean_or_median_variances[-1, has_median]
        return variance

    @cached_property
    def mean(self) -> np.ndarray:
        """The expected returns. An in-mean term that has no expectation is replaced by its median.

        The mean is linear in the errors, so it is the path without errors, once that path's in-mean terms
        are replaced by their expectations.
        """
        horizon = self.request.horizon
        path = self._first_step if horizon == 1 else self._path_without_errors(horizon)
        for index, power in self._in_mean_powers_ahead.items():
            margin, at = self.model.margins[index]
            coefficient = self.simulator.theta[at][margin.mean.risk]
            expected = self._expected_variance_power(index, power)
            path.y[index, 0] += coefficient * (expected - path.variance[index, 0] ** power)
        return self._with_portfolio(self.simulator.with_lagged_series(path.y, self._start.recent)[:, 0])

    @cached_property
    def _in_mean_powers_ahead(self) -> dict[int, float]:
        """The power of the variance in each in-mean term, by margin; empty at one step, where it is known."""
        if self.request.horizon == 1:
            return {}
        powers = (margin.mean.risk_power for margin, _ in self.model.margins)
        return {index: power for index, power in enumerate(powers) if power}

    def _expected_variance_power(self, series: int, power: float) -> np.ndarray:
        """Return E h^power of a series at each step, or the median where that is infinite.

        The power of the variance h is 1 or ½.
        """
        of_central_variance = self.variance[series] ** power
        if power == 1:
            return of_central_variance
        sd_has_mean = self._usable_moment_limits[series] > 1
        return np.where(sd_has_mean, self.simulation.mean_sd[series], of_central_variance)

    def _with_portfolio(self, by_series: np.ndarray) -> np.ndarray:
        weights = self._weights
        return by_series if weights is None else np.vstack([by_series, weights @ by_series])

    # The moments of the sum of the returns. They need a cumulative request.

    @property
    def cumulative_mean(self) -> np.ndarray:
        """The mean of the sum of the returns up to each requested step; NaN where it does not exist."""
        return np.where(self.lacking.mean, np.nan, self.mean.cumsum(axis=1))[:, self.steps]

    @cached_property
    def cumulative_volatility(self) -> np.ndarray:
        """The standard deviation of the sum of the returns up to each requested step; NaN where infinite."""
        assert self.request.cumulative
        if Quantity.CUMULATIVE_VOLATILITY in self.simulated:
            variance = np.array([row.var(axis=-1) for row in self.simulation.returns])
            variance[:, self._is_first_step] = self.variance[:, :1]
        else:
            variance = sums.variances_of_sums(self.simulator, self.covariances, self._weights)[:, self.steps]
        return np.where(self.lacking.variance_of_sum[:, self.steps], np.nan, np.sqrt(variance))

    def covariance_of_sum(self) -> np.ndarray:
        """Return the N × N covariance matrix of the sum of the returns up to the last requested step.

        The row and the column of a series whose sum has no variance are NaN.
        """
        assert self.request.cumulative and not self.request.sorts_in_place
        series = slice(self.series_count)
        last_step = self.steps[-1]
        if Quantity.CUMULATIVE_VOLATILITY in self.simulated:
            covariance = np.atleast_2d(np.cov(self.simulation.returns[series, -1], bias=True))
        else:
            covariance = sums.covariance_of_sum(self.simulator, self.covariances[: last_step + 1])
        is_infinite = self.lacking.variance_of_sum[series, last_step]
        return np.where(is_infinite[:, None] | is_infinite, np.nan, covariance)

    # Value at risk and expected shortfall.

    def losses(self, level: float) -> Losses:
        """Return VaR and ES at a requested level, for each requested step. ES is NaN where it does not exist.

        If the request has holdings, the rows are its positions, each taken alone, and then their total.
        """
        if level not in self._losses_by_level:
            self._losses_by_level[level] = self._all_losses(level).without_shortfall(self._lacks_shortfall)
        return self._losses_by_level[level]

    def _all_losses(self, level: float) -> Losses:
        if not self.request.simulates_risk:
            return self._first_step_losses(level)
        losses = self._simulated_losses(self.simulation, level)
        if self._is_first_step.any() and not self.request.draws_first_step:
            for simulated, exact in zip(losses, self._first_step_losses(level), strict=True):
                simulated[:, self._is_first_step] = exact
        holdings = self.request.holdings
        if holdings and holdings.log_divisor and self.request.draws_first_step:
            self._set_exact_revalued_var(losses, holdings, level)
        elif not self.model.is_elliptical:
            self._set_exact_losses_of_series(losses, level)
        return losses

    def _set_exact_losses_of_series(self, losses: Losses, level: float) -> None:
        """Replace the first step's simulated VaR and ES by exact ones, in the rows that have a formula."""
        exact = self._first_step_losses(level)
        has_formula = ~np.isnan(exact.var) & self._is_first_step
        for simulated, values in zip(losses, exact, strict=True):
            np.copyto(simulated, values, where=has_formula)

    def _set_exact_revalued_var(self, losses: Losses, holdings: Holdings, level: float) -> None:
        """Replace the first step's simulated VaR of each single position by its exact value.

        Revaluing one position keeps its outcomes in order, so its quantile is the linear one, revalued.
        """
        var = -holdings.revalued(-self._first_step_losses(level).var[:-1])
        total_is_one_position = len(var) == 1
        rows = slice(None) if total_is_one_position else slice(-1)
        losses.var[rows, self._is_first_step] = var
        losses.var_se[rows, self._is_first_step] = 0.0

    @cached_property
    def _lacks_shortfall(self) -> np.ndarray:
        """Where the rows of `losses` have no ES. A position of zero always has one."""
        lacks = self.lacking.shortfall[:, self.steps] | self.lacks_shortfall_by_tails
        if holdings := self.request.holdings:
            return lacks[holdings.rows] & (holdings.factors[:, None] != 0)
        return lacks

    def profits(self, returns: np.ndarray) -> np.ndarray:
        """Return the profits of any requested positions and their total, or else the returns themselves."""
        holdings = self.request.holdings
        return holdings.profits(returns) if holdings else returns

    def linear_profits(self, returns: np.ndarray) -> np.ndarray:
        """Return amount × return for any requested positions and their total, or else the returns."""
        holdings = self.request.holdings
        return holdings.linear_profits(returns) if holdings else returns

    def outcomes(self, column: int) -> np.ndarray | None:
        """Return equally likely returns at the step `self.steps[column]`, as (row, outcome).

        The result is None where VaR has a formula, and so needs no outcomes.
        """
        if self.steps[column] > 0 or self.request.draws_first_step:
            return self.simulation.returns[:, column]
        return None if self.request.residuals is None else self._returns_of_residuals()

    def _simulated_losses(self, draws: Draws, level: float) -> Losses:
        """Return the VaR and ES of the draws. The rows are copied one at a time, to save memory."""
        holdings = self.request.holdings
        rows = holdings.each_profit(draws.returns) if holdings else map(self._sortable, draws.returns)
        by_row = [tails.simulated_losses(profits, level) for profits in rows]
        return Losses(*map(np.array, zip(*by_row, strict=True)))

    def _first_step_losses(self, level: float) -> Losses:
        """Return the exact VaR and ES of the next period, as (row, 1)."""
        if self.tail_forecast:
            return self.tail_forecast.losses(level)
        if self.request.residuals is not None:
            return self._losses_over_residuals(level)
        if self.series_count == 1 or not self.model.is_elliptical:
            return self._losses_of_single_series(level)
        # Several series have an elliptical distribution, so every position and portfolio has the same shape.
        mean, sd = self._first_step_profit_moments()
        return Losses.exact(*risk.exact_risk(mean, sd, self.model.distribution, self.simulator.shape, level))

    def _first_step_profit_moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the standard deviation of the next period's profits, each as (row, 1)."""
        sd = np.sqrt(self.variance[:, :1])
        return self.linear_profits(self.mean[:, :1]), np.abs(self.linear_profits(sd))

    def _losses_of_single_series(self, level: float) -> Losses:
        """Return the next period's VaR and ES of each series or position alone. A portfolio's are NaN."""
        holdings = self.request.holdings
        indices = holdings.indices.tolist() if holdings else range(self.series_count)
        amounts = holdings.amounts if holdings else np.ones(self.series_count)
        rows = [
            self._risk_of_shock(series, amount, level)
            for series, amount in zip(indices, amounts, strict=True)
        ]
        if holdings and len(rows) == 1:  # the total is that one position
            rows.append(rows[0])
        elif self._weights is not None:
            rows.append(np.full(rows[0].shape, np.nan))
        var, es = np.concatenate(rows, axis=1) - self.linear_profits(self.mean[:, :1])
        return Losses.exact(var, es)

    def _risk_of_shock(self, series: int, amount: float, level: float) -> np.ndarray:
        """Return VaR and ES, as (2, 1, 1), of an amount of the next shock. With skew, its sign matters."""
        sd = np.sqrt(self.variance[[series], :1])
        distribution, shape = self.model.errors(self.simulator.theta, series)
        if amount < 0:
            of_shock = risk.short_shock_risk(sd, distribution, shape, level, self._mixture)
        else:
            of_shock = risk.exact_risk(np.zeros(sd.shape), sd, distribution, shape, level, self._mixture)
        return of_shock * abs(amount)

    def _losses_over_residuals(self, level: float) -> Losses:
        """Return the next period's VaR and ES, as (row, 1), where each residual is equally likely."""
        outcomes = self._first_step_outcomes()
        # The two forms differ only in the order of ES's sum. Each gives its released values to the last bit.
        if self.request.holdings:
            losses = tails.enumerated_losses(outcomes, level)
            return Losses.exact(losses.var[:, np.newaxis], losses.es[:, np.newaxis])
        return tails.enumerated_losses(outcomes[:, np.newaxis], level)

    def _first_step_outcomes(self) -> np.ndarray:
        """Return the next period's profit that each of the residuals would give, as (row, residual)."""
        return self.profits(self._returns_of_residuals())

    def _returns_of_residuals(self) -> np.ndarray:
        assert self.request.residuals is not None
        shocks = covariance_root(self.model, self.covariances[0]) @ self.request.residuals.T
        return self.mean[:, :1] + self._with_portfolio(shocks)

    def components(self, level: float) -> Losses:
        """Return Euler's components of the total's VaR and ES, in the rows of `losses`.

        Those of the positions add up to the total's, which is the last row.
        """
        holdings = self.request.holdings
        assert holdings and not self.request.sorts_in_place
        losses = self.losses(level)
        if len(holdings.indices) == 1:
            return losses
        components = Losses(*(values.copy() for values in losses))
        for column in range(len(self.steps)):
            for values, at_step in zip(components, self._components_at(column, holdings, level), strict=True):
                values[:-1, column] = at_step
        return components.without_shortfall(self._lacks_shortfall[-1])

    def _components_at(self, column: int, holdings: Holdings, level: float) -> Losses:
        """Return each position's share of the portfolio's VaR and ES, at the step `self.steps[column]`.

        Profits have a row for each position and a last row for the portfolio, which is left out here.
        """
        if self.steps[column] > 0 or self.request.draws_first_step:
            returns = self.simulation.returns[:, column]
            total = holdings.sum_of_profits(returns)
            return tails.simulated_components(
                total, lambda draws: holdings.profits(returns[:, draws])[:-1], level
            )
        if self.tail_forecast:
            return self.tail_forecast.components(level)
        if self.request.residuals is not None:
            return tails.enumerated_components(self._first_step_outcomes()[:-1], level)
        return self._elliptical_components(holdings, level)

    def _elliptical_components(self, holdings: Holdings, level: float) -> Losses:
        """Return the next period's components, for the amounts w and the covariance matrix H.

        They are the VaR and ES of position i's mean profit, with w_i (H w)_i / √(w′H w) as its volatility.
        """
        mean, sd = self._first_step_profit_moments()
        covariance = self.covariances[0][np.ix_(holdings.indices, holdings.indices)]
        total_sd = sd[-1, 0] or 1.0  # a perfect hedge has nothing to divide
        sd_components = holdings.amounts * (covariance @ holdings.amounts) / total_sd
        distribution, shape = self.model.distribution, self.simulator.shape
        return Losses.exact(*risk.exact_risk(mean[:-1, 0], sd_components, distribution, shape, level))

    def losses_beyond_var(self, level: float) -> np.ndarray:
        """Return the simulated losses of at least VaR, largest first, of the last row at the last step."""
        returns, holdings = self.simulation.returns[:, -1], self.request.holdings
        profits = holdings.total_profit(returns) if holdings else returns[-1]
        var = self.losses(level).var[-1, -1]
        return -np.sort(profits[profits <= -var])

    # Prediction intervals.

    def intervals(self, level: float) -> Intervals:
        """Return the intervals that hold the returns with a probability of `level` percent.

        If the paths cannot be drawn, the bounds that have no formula are missing, and the result says why.
        """
        has_formula = self.request.residuals is None or self.tail_forecast is not None  # at the first step
        shape = len(self.mean), len(self.steps)
        intervals = Intervals(level, np.full(shape, np.nan), np.full(shape, np.nan))
        if self.request.horizon > 1 or not has_formula or self.request.draws_first_step:
            try:
                draws = self._draws_for_intervals(level)
                intervals = tails.simulated_intervals(self._sortable(draws.returns), level)
            except DataError as error:
                intervals = intervals._replace(why_missing=error.markup)
        if has_formula:
            lower, upper = self._first_step_bounds(tails.tail_probability(level))
            intervals.lower[: len(lower), self._is_first_step] = lower[:, None]
            intervals.upper[: len(upper), self._is_first_step] = upper[:, None]
        return intervals

    def _first_step_bounds(self, p: float) -> np.ndarray:
        """Return the next returns that leave the probability p on each side, as (lower or upper, row)."""
        return self.tail_forecast.bounds(p) if self.tail_forecast else self._first_step_quantiles([p, 1 - p])

    def _first_step_quantiles(self, probabilities: list[float]) -> np.ndarray:
        """Return the exact quantiles of the next return, as (probability, row), where there are any."""
        if not self.model.is_elliptical:
            series = range(self.series_count)
            errors = [self.model.errors(self.simulator.theta, index) for index in series]
            of_z = np.transpose(
                [distribution.quantile(np.array(probabilities), shape) for distribution, shape in errors]
            )
            return self.mean[series, 0] + of_z * np.sqrt(self.variance[series, 0])
        distribution, shape = self.model.distribution, self.simulator.shape
        if mixture := self._mixture:
            of_shock = np.array(
                [risk.mixture_quantile(mixture, distribution, shape, p) for p in probabilities]
            )
        else:
            of_z = distribution.quantile(np.array(probabilities), shape)
            of_shock = np.multiply.outer(of_z, np.sqrt(self.variance[:, 0]))
        return self.mean[:, 0] + of_shock

    def _draws_for_intervals(self, level: float) -> Draws:
        """Return the simulation if other values need it too, and otherwise fewer paths from the same seed."""
        fewest = round(FEWEST_PATHS_IN_TAIL / tails.tail_probability(level))
        paths = self.simulation.paths if self.simulated else self.budget.interval_paths(fewest)
        if paths < fewest:
            raise DataError("there are too few paths for this level", f"Use `--paths {fewest}` or more.")
        if not self.budget.has_room_for(paths):
            raise DataError("the simulated paths would not fit in memory", "Use a shorter `--horizon`.")
        return self.simulation if self.simulated else self._draw(paths)

    def volatility_band(self, level: float) -> np.ndarray:
        """Return the interval that holds the future volatility itself, as (lower or upper, row, step)."""
        p = tails.tail_probability(level)
        draws = self._draw(min(self.budget.first_paths, INTERVAL_PATHS), with_variances=True)
        return np.sqrt(draws.variance_quantiles([p, 1 - p]))
