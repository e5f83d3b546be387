"""The forecasts of one fit, for the periods up to the next refit.

The variance recursion goes on from the end of the fit's window, so its presample values come from the
window alone. Forecasts come from the predictive distribution. Exact one-day forecasts have a fast path,
which makes them for all the days at once and is tested to give the same values.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from garchcli.errors import DataError
from garchcli.models.margin.path import Mixture
from garchcli.models.model import Filtered, Model, State
from garchcli.models.registry import build_model
from garchcli.prediction.extreme_tail import Side, StandardisedLoss, TailChoice, TailEstimate
from garchcli.prediction.filtering import conditional_means
from garchcli.prediction.predictive import PredictiveDistribution
from garchcli.prediction.request import Holdings, Request
from garchcli.prediction.resampling import covariance_root, of_complete_periods, residuals_to_resample
from garchcli.prediction.risk import exact_risk, short_shock_risk
from garchcli.prediction.rolling.filtering import ValidRun, filter_days
from garchcli.prediction.rolling.plan import RefitWindows, RollingPlan
from garchcli.prediction.rolling.tail import Tail
from garchcli.prediction.simulator import InitialState, Simulator
from garchcli.prediction.sums import variances_of_returns
from garchcli.prediction.tails import enumerated_losses

# The rows of a portfolio's forecasts. Each further level adds its VaR and ES below them.
_MEAN, _VARIANCE, _VAR, _ES = range(4)
_ROWS_PER_LEVEL = 2

# The shares of violations that exceed the losses at which a fitted tail is tabulated, from 1 to about 1e-7.
_SHARES_OF_VIOLATIONS = np.exp(-np.arange(0, 16, 0.1))


@dataclass
class PeriodForecasts:
    """The forecasts of successive periods. NaN means no forecast, or no finite expectation."""

    portfolio: np.ndarray  # the mean, variance, VaR and ES as rows of one array, which is quick to copy
    series_means: np.ndarray  # (period, series); not to be read unless the plan keeps the covariances
    covariances: np.ndarray  # (period, series, series); likewise
    tails: list[dict[int, Tail]]  # for each level, those of the periods with a violation
    invalid_variances: list[int] = field(default_factory=list)  # the periods that lack a forecast for that
    sums_over_days: dict[int, "SumsOverDays"] = field(default_factory=dict)  # by period, if over one day
    tail_estimates: dict[int, Sequence[TailEstimate]] = field(default_factory=dict)  # by period, if fitted

    @classmethod
    def blank(cls, plan: RollingPlan, periods: int) -> Self:
        """Return room for the forecasts of this many periods, filled with NaN."""
        series_kept = len(plan.weights) if plan.keeps_covariances else 0
        levels = plan.schedule.levels
        return cls(
            portfolio=np.full((_VAR + _ROWS_PER_LEVEL * len(levels), periods), np.nan),
            series_means=np.full((periods, series_kept), np.nan),
            covariances=np.full((periods, series_kept, series_kept), np.nan),
            tails=[{} for _ in levels],
        )

    @property
    def mean(self) -> np.ndarray:
        return self.portfolio[_MEAN]

    @property
    def variance(self) -> np.ndarray:
        return self.portfolio[_VARIANCE]

    @property
    def var(self) -> np.ndarray:
        return self.portfolio[_VAR]

    @property
    def es(self) -> np.ndarray:
        return self.portfolio[_ES]

    def at_level(self, index: int) -> Self:
        """Return the forecasts with only the VaR, ES and tails of the level at this index."""
        shift = _ROWS_PER_LEVEL * index
        rows = [_MEAN, _VARIANCE, _VAR + shift, _ES + shift]
        return replace(self, portfolio=self.portfolio[rows], tails=[self.tails[index]])

    def fill_in(self, first_period: int, part: "PeriodForecasts") -> None:
        """Copy the forecasts of `part` into the periods from `first_period` on."""
        periods = slice(first_period, first_period + part.portfolio.shape[1])
        self.portfolio[:, periods] = part.portfolio
        if self.covariances.size:
            self.series_means[periods] = part.series_means
            self.covariances[periods] = part.covariances
        for tails, tails_of_part in zip(self.tails, part.tails, strict=True):
            tails |= {first_period + period: tail for period, tail in tails_of_part.items()}
        self.invalid_variances += [first_period + period for period in part.invalid_variances]
        self.sums_over_days |= {first_period + period: sums for period, sums in part.sums_over_days.items()}
        self.tail_estimates |= {first_period + period: fits for period, fits in part.tail_estimates.items()}


class SumsOverDays(NamedTuple):
    """The expected sums, over a period's days, of the profit's conditional variance and of its square."""

    variances: float
    squares: float
    has_medians: bool  # a variance with no finite expectation is replaced by its median

    @classmethod
    def of(cls, distribution: PredictiveDistribution) -> Self:
        weights = distribution.request.portfolio_weights
        of_returns = variances_of_returns(distribution.simulator, distribution.covariances, weights)

        def total(variances: np.ndarray) -> float:
            return float(np.sum(distribution.linear_profits(np.sqrt(variances))[-1] ** 2))

        return cls(
            variances=total(distribution.variance),
            squares=total(of_returns + distribution.mean**2),
            has_medians=bool(distribution.lacking.variance.any()),
        )


class _RiskAtLevel(NamedTuple):
    """The VaR and ES of successive days, and the tails of the days with a violation."""

    var: np.ndarray
    es: np.ndarray
    tails: dict[int, Tail]


class _Profits(NamedTuple):
    """The portfolio's profit on successive days, with its forecast mean and standard deviation."""

    realized: np.ndarray
    mean: np.ndarray
    sd: np.ndarray


def forecast_until_next_refit(
    windows: RefitWindows, day: int, theta: np.ndarray, state: State, residuals: np.ndarray | None = None
) -> PeriodForecasts | None:
    """Return the forecasts from `day` up to the next refit, or None if no period has one.

    `theta` are the parameters, and `state` is the model's state at the end of the day before. Any `residuals`
    are those of the window. They are resampled, together with those of the days that have passed since.
    """
    next_refit = min(day + windows.refit_days.step, windows.y.shape[1])
    forecast = _simulated_forecasts if windows.plan.simulates else _one_step_forecasts
    return forecast(windows, range(day, next_refit), theta, state, residuals)


def _one_step_forecasts(
    windows: RefitWindows, days: range, theta: np.ndarray, state: State, residuals: np.ndarray | None
) -> PeriodForecasts | None:
    """Return the exact one-day forecasts of those days that have a valid variance, or None if none has."""
    runs, invalid_days, _ = filter_days(windows, days, theta, state)
    if not runs:
        return None
    model = build_model(windows.plan.spec)
    parts = []
    for run in runs:
        residuals = _with_residuals_of(run, model, residuals)
        parts.append(_forecasts_of_run(windows, run, theta, residuals))
    if not invalid_days:
        return parts[0]
    forecasts = PeriodForecasts.blank(windows.plan, len(days))
    for run, part in zip(runs, parts, strict=True):
        forecasts.fill_in(days.index(run.days.start), part)
    forecasts.invalid_variances = [days.index(day) for day in invalid_days]
    return forecasts


def _with_residuals_of(run: ValidRun, model: Model, earlier: np.ndarray | None) -> np.ndarray | None:
    """Return the earlier residuals followed by those of the run, or None if none are resampled."""
    return None if earlier is None else np.vstack([earlier, residuals_to_resample(model, run.filtered)])


def _forecasts_of_run(
    windows: RefitWindows, run: ValidRun, theta: np.ndarray, residuals: np.ndarray | None
) -> PeriodForecasts:
    """Return the one-day forecasts of a run of days. Any `residuals` end with those of these days.

    This is the fast path. A day's filtered mean and variance depend on earlier days only, so one run of
    the filter gives the forecasts of all the days.
    """
    plan, filtered = windows.plan, run.filtered
    model = build_model(plan.spec)
    y, regressors = windows.rows(run.days.start, run.days.stop)

    series_means = conditional_means(model, theta, regressors, filtered)
    variance, covariances = _variance_and_covariances(plan, filtered)
    profits = _Profits(plan.weights @ _zero_if_missing(y), plan.weights @ series_means, np.sqrt(variance))
    fitted: list[StandardisedLoss] = []
    if residuals is None:
        shape = theta[model.shape].tolist()
        by_level = [
            _exact_risk(plan, model, shape, filtered, profits, level) for level in plan.schedule.levels
        ]
    else:
        loadings = np.concatenate([plan.weights @ covariance_root(model, H) for H in filtered.covariances()])
        if plan.schedule.tail:
            fitted = _fitted_losses(plan, plan.schedule.tail, loadings, residuals)
            by_level = [_risk_in_fitted_tails(fitted, profits, level) for level in plan.schedule.levels]
        else:
            by_level = [
                _resampled_risk(loadings, residuals, profits, level) for level in plan.schedule.levels
            ]

    rows = [profits.mean, variance]
    for risk in by_level:
        rows += [risk.var, risk.es]
    tails = [risk.tails for risk in by_level]
    estimates: dict[int, Sequence[TailEstimate]] = {day: [loss.estimate] for day, loss in enumerate(fitted)}
    return PeriodForecasts(np.array(rows), series_means.T, covariances, tails, tail_estimates=estimates)


def _zero_if_missing(y: np.ndarray) -> np.ndarray:
    """Return the returns with 0 for a missing one. A period whose profit needs that return is not tested."""
    return np.where(np.isnan(y), 0.0, y)


def _variance_and_covariances(plan: RollingPlan, filtered: Filtered) -> tuple[np.ndarray, np.ndarray]:
    """Return the portfolio's variances w′ H_t w, and the matrices H_t, which are empty unless kept."""
    weights = plan.weights
    if len(weights) == 1:
        return filtered.variance[0] * weights[0] ** 2, np.empty(0)
    if plan.keeps_covariances:
        covariances = np.concatenate(list(filtered.covariances()))
        return covariances @ weights @ weights, covariances
    return np.concatenate([block @ weights @ weights for block in filtered.covariances()]), np.empty(0)


def _exact_risk(
    plan: RollingPlan, model: Model, shape: list[float], filtered: Filtered, profits: _Profits, level: float
) -> _RiskAtLevel:
    """Return each day's risk under the model's distribution. Only that of one series can be skewed."""
    distribution = model.distribution
    is_lone_short = len(plan.weights) == 1 and plan.weights[0] < 0
    regimes = filtered.mixture
    if regimes:
        regimes = Mixture(regimes.probability, regimes.sd * abs(plan.weights[0]))
    if is_lone_short:
        var, es = short_shock_risk(profits.sd, distribution, shape, level, regimes) - profits.mean
    else:
        var, es = exact_risk(profits.mean, profits.sd, distribution, shape, level, regimes)

    tails = {}
    if plan.keeps_tails:
        (violation_days,) = (profits.realized < -var).nonzero()
        for day in violation_days.tolist():
            losses = Tail.grid(var[day], es[day])
            shock = _shock_mixture(regimes, profits.sd, day)
            if is_lone_short:
                probabilities = 1 - shock.cdf(losses + profits.mean[day], distribution, shape)
            else:
                probabilities = shock.cdf(-losses - profits.mean[day], distribution, shape)
            tails[day] = Tail.of(losses, probabilities / level)
    return _RiskAtLevel(var, es, tails)


def _shock_mixture(regimes: Mixture | None, sd: np.ndarray, day: int) -> Mixture:
    """Return the regimes of one day's shock. A model without regimes gets one, with that day's `sd`."""
    if regimes is None:
        return Mixture(probability=np.ones((1, 1)), sd=np.full((1, 1), sd[day]))
    return Mixture(regimes.probability[:, [day]], regimes.sd[:, [day]])


def _resampled_risk(
    loadings: np.ndarray, residuals: np.ndarray, profits: _Profits, level: float
) -> _RiskAtLevel:
    """Return each day's risk by filtered historical simulation of the residuals before that day.

    `loadings` is (day, series), and turns a row of the `residuals` into a shock to that day's profit.
    """
    day_count = len(loadings)
    risk = _RiskAtLevel(np.empty(day_count), np.empty(day_count), {})
    for day, earlier_residuals in enumerate(_residuals_before_each_day(residuals, day_count)):
        outcomes = profits.mean[day] + earlier_residuals @ loadings[day]
        risk.var[day], risk.es[day], _, _ = enumerated_losses(outcomes, level)
        if profits.realized[day] < -risk.var[day]:
            risk.tails[day] = Tail.of_draws(-outcomes[outcomes <= -risk.var[day]])
    return risk


def _residuals_before_each_day(residuals: np.ndarray, day_count: int) -> Iterator[np.ndarray]:
    """Yield the residuals of the complete periods before each of the last `day_count` days."""
    is_ragged = np.isnan(residuals).any()
    for day in range(day_count):
        earlier_residuals = residuals[: day - day_count]
        yield of_complete_periods(earlier_residuals) if is_ragged else earlier_residuals


def _fitted_losses(
    plan: RollingPlan, choice: TailChoice, loadings: np.ndarray, residuals: np.ndarray
) -> list[StandardisedLoss]:
    """Return each day's standardised loss, whose tail is fitted to the residuals before that day."""
    series, side = None, Side.LOWER
    directions = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    if len(plan.weights) == 1:  # the tail is then that of the series, on the side of the position
        (series,) = build_model(plan.spec).series
        side = Side.of_position(plan.weights[0])
        directions = np.abs(directions)
    by_day = zip(_residuals_before_each_day(residuals, len(loadings)), directions, strict=True)
    return [StandardisedLoss(earlier @ direction, choice, series, side) for earlier, direction in by_day]


def _risk_in_fitted_tails(fitted: list[StandardisedLoss], profits: _Profits, level: float) -> _RiskAtLevel:
    """Return each day's risk from the distribution of its standardised loss."""
    var = profits.sd * [loss.quantile(level) for loss in fitted] - profits.mean
    es = profits.sd * [loss.shortfall(level) for loss in fitted] - profits.mean
    tails = {}
    for day in np.flatnonzero(profits.realized < -var).tolist():
        losses = profits.sd[day] * fitted[day].quantiles(level * _SHARES_OF_VIOLATIONS) - profits.mean[day]
        tails[day] = Tail.of(losses, _SHARES_OF_VIOLATIONS)
    return _RiskAtLevel(var, es, tails)


def _simulated_forecasts(
    windows: RefitWindows, days: range, theta: np.ndarray, state: State, residuals: np.ndarray | None
) -> PeriodForecasts | None:
    """Return a forecast for each period in these days, or None if no period has one."""
    plan = windows.plan
    horizon = plan.schedule.horizon
    simulator = Simulator(plan.spec, theta)
    forecasts = PeriodForecasts.blank(plan, len(days) // horizon)
    for period, first_day in enumerate(days[::horizon]):
        runs, _, end = filter_days(windows, range(first_day, first_day + horizon), theta, state)
        try:
            forecasts.fill_in(period, _one_period(windows, first_day, simulator, state, residuals))
        except DataError:  # the variance explodes or turns negative on some path
            forecasts.invalid_variances.append(period)
        for run in runs:
            residuals = _with_residuals_of(run, simulator.model, residuals)
        state = end
    return forecasts if np.isfinite(forecasts.var).any() else None


def _one_period(
    windows: RefitWindows, first_day: int, simulator: Simulator, state: State, residuals: np.ndarray | None
) -> PeriodForecasts:
    """Return the forecast of the sum of one period's returns, from the `state` before it."""
    plan, schedule = windows.plan, windows.plan.schedule
    y, observed = windows.rows(first_day, first_day + schedule.horizon)
    is_system = len(y) > 1
    request = Request(
        schedule.horizon,
        var_levels=schedule.levels,
        cumulative=True,
        steps=(schedule.horizon - 1,),
        weights=plan.weights if is_system else None,
        holdings=None if is_system else Holdings(np.array([0]), plan.weights, series_count=1),
        residuals=None if residuals is None else of_complete_periods(residuals),
        tail=schedule.tail,
        paths=schedule.simulated_paths,
        seed=_seed_of_period(windows, first_day),
    )
    start = InitialState(state, windows.y[:, first_day - plan.spec.longest_series_lag : first_day])
    exogenous = observed
    if schedule.horizon > 1:  # without the slow regressors, a long-run component stays as the state has it
        exogenous = {name: observed[name] for name in simulator.outside_regressors}
    distribution = PredictiveDistribution(simulator, start, exogenous, request)

    forecasts = PeriodForecasts.blank(plan, 1)
    realized_profit = plan.weights @ _zero_if_missing(y).sum(axis=1)
    for index, level in enumerate(schedule.levels):
        losses = distribution.losses(level)
        var, es = losses.var[-1, 0], losses.es[-1, 0]  # the last row is the portfolio's
        shift = _ROWS_PER_LEVEL * index
        forecasts.portfolio[[_VAR + shift, _ES + shift], 0] = var, es
        if plan.keeps_tails and realized_profit < -var:
            forecasts.tails[index][0] = Tail.of_draws(distribution.losses_beyond_var(level))
    if distribution.tail_forecast:
        forecasts.tail_estimates[0] = distribution.tail_forecast.estimates
    with suppress(DataError):  # the expected covariance is indefinite or overflows, which does not affect VaR
        means = distribution.cumulative_mean
        volatility = distribution.cumulative_volatility
        covariance = distribution.covariance_of_sum()
        forecasts.mean[0] = distribution.linear_profits(means)[-1, 0]
        forecasts.variance[0] = distribution.linear_profits(volatility)[-1, 0] ** 2
        if schedule.horizon > 1:
            forecasts.sums_over_days[0] = SumsOverDays.of(distribution)
        if plan.keeps_covariances:
            forecasts.series_means[0] = means[: len(y), 0]
            forecasts.covariances[0] = covariance
    return forecasts


def _seed_of_period(windows: RefitWindows, first_day: int) -> int:
    """Return a seed that depends on the period's row in the whole sample, and not on how tasks are split."""
    seeds = np.random.SeedSequence(windows.plan.schedule.seed, spawn_key=(windows.offset + first_day,))
    return int(seeds.generate_state(1, np.uint64)[0])
