"""Exact profit from log returns, and how far the linear approximation is from it.

A position of value v makes v (exp(r) − 1) on the log return r, which the default takes to be v r. That
overstates a large loss on a long position, which cannot lose more than v, and understates one on a short.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchcli.features.risk.measures import RiskMeasures
from garchcli.notices import Notice, doubt
from garchcli.prediction import tails
from garchcli.prediction.predictive import PredictiveDistribution
from garchcli.prediction.request import Holdings
from garchcli.wording import count, shorten

_LARGEST_LINEAR_ERROR = 0.05  # as a share of the exact VaR

# exp(r) has no finite mean under a t distribution, or over several periods of a GARCH model. A simulated
# moment is given only if Kish's effective share of its outcomes, (mean x)² / mean x², is at least this.
_LEAST_SHARE_FOR_VARIANCE = 0.01
_LEAST_SHARE_FOR_SHORTFALL = 0.1  # of the outcomes beyond VaR, which are far fewer


def with_revalued_moments(
    measures: RiskMeasures, distribution: PredictiveDistribution, column: int
) -> RiskMeasures:
    """Return the measures with the volatility and the drift of the exact profit, at one requested step.

    A volatility or an ES that depends on a few extreme outcomes is NaN.
    """
    returns = distribution.outcomes(column)
    holdings = distribution.request.holdings
    assert returns is not None and holdings
    by_row = [_summary(profits, measures.level) for profits in holdings.each_profit(returns)]
    sd, error_of_variance, lacks_shortfall, var = map(np.array, zip(*by_row, strict=True))
    volatility = np.where(np.isfinite(measures.volatility), sd, np.nan)
    is_simulated = measures.alone.es_se > 0

    without_mean = holdings.each_profit(returns, less=distribution.cumulative_mean[:, column])
    var_without_mean = np.array([_var(profits, measures.level) for profits in without_mean])
    return measures._replace(
        volatility=volatility,
        volatility_error=np.where(is_simulated & (volatility > 0), error_of_variance / (2 * volatility), 0.0),
        alone=measures.alone.without_shortfall(lacks_shortfall),
        components=measures.components.without_shortfall(lacks_shortfall[-1]),
        drift=var_without_mean - var,
    )


class _Summary(NamedTuple):
    """What the outcomes of one profit show."""

    sd: float  # NaN if it depends on a few extreme outcomes
    error_of_variance: float
    lacks_shortfall: bool
    var: np.ndarray


def _summary(profits: np.ndarray, level: float) -> _Summary:
    squared_deviations = (profits - profits.mean()) ** 2
    has_volatility = _is_reliable(squared_deviations, _LEAST_SHARE_FOR_VARIANCE)
    tail_count = max(round(level * len(profits)), 1)
    worst = np.partition(profits, tail_count - 1)[:tail_count]
    return _Summary(
        sd=np.sqrt(squared_deviations.mean()) if has_volatility else np.nan,
        error_of_variance=squared_deviations.std() / np.sqrt(len(profits)),
        lacks_shortfall=not _is_reliable(worst, _LEAST_SHARE_FOR_SHORTFALL),
        var=_var(profits, level),
    )


def _is_reliable(values: np.ndarray, least_share: float) -> bool:
    """Return whether the mean rests on at least this effective share of the values."""
    mean_square = (values**2).mean()
    return bool(np.isfinite(mean_square) and np.abs(values).mean() ** 2 >= least_share * mean_square)


def _var(profits: np.ndarray, level: float) -> np.ndarray:
    return tails.enumerated_losses(profits, level).var


def exact_var(
    measures: RiskMeasures, distribution: PredictiveDistribution, column: int, divisor: float
) -> np.ndarray:
    """Return what the linear VaR of each position, and of their total, would be with exact profits.

    Where the total's VaR has a formula, the positions are revalued at their expected returns given that loss.
    """
    assert distribution.request.holdings
    holdings: Holdings = replace(distribution.request.holdings, log_divisor=divisor)
    of_positions = -holdings.revalued(-measures.alone.var[:-1])
    returns = distribution.outcomes(column)
    has_fitted_tail = distribution.tail_forecast is not None and distribution.steps[column] == 0
    if returns is None or has_fitted_tail or len(of_positions) == 1:
        of_total = -holdings.revalued(-measures.components.var[:-1]).sum()
    else:
        of_total = _var(holdings.total_profit(returns), measures.level)
    return np.append(of_positions, of_total)


def linear_profit_doubts(
    names: list[str], measures: list[RiskMeasures], exact: list[np.ndarray], returns: str | None, origin: str
) -> list[Notice]:
    """Return a doubt if any linear VaR is more than 5% from its `exact` value. It names the worst one.

    `names` are those of the rows. `returns` is the kind that the fit made from prices, if it made any.
    """
    worst_error, worst_text = _LARGEST_LINEAR_ERROR, ""
    for at_horizon, exact_values in zip(measures, exact, strict=True):
        if returns == "simple" and at_horizon.horizon == 1:  # value × return is then exact
            continue
        for name, linear, revalued in zip(names, at_horizon.alone.var, exact_values, strict=True):
            error = abs(linear / revalued - 1) if revalued else 0.0
            if error > worst_error:
                worst_error = error
                worst_text = (
                    f"the {100 * at_horizon.level:g}% VaR of {shorten(name)} over "
                    f"{count(at_horizon.horizon, 'period')} from {origin} is "
                    f"{'about ' if returns == 'simple' else ''}{error:.1%} too "
                    f"{'high' if linear > revalued else 'low'}"
                )
    if not worst_text:
        return []
    cause = f"profit is taken as value x return, so {worst_text}"
    if returns == "log":
        return [doubt("linear_profit", cause, "Use `--revalue` for the exact profit.")]
    if returns == "simple":
        remedy = "To compound the returns, fit the prices with `--returns log`, and then use `--revalue`."
        return [doubt("linear_profit", cause, remedy)]
    return [doubt("linear_profit", f"{cause}, if the data are log returns", "If so, use `--revalue`.")]
