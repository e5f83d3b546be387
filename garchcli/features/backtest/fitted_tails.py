"""What a backtest says about the generalised Pareto tails that it fitted in each period."""

from collections.abc import Iterator, Sequence
from itertools import chain

from garchcli.features.backtest.result import BacktestResult
from garchcli.features.common.tail_notices import range_of_shapes, tail_facts, tail_remarks, tail_warnings
from garchcli.notices import Notice, remark
from garchcli.prediction.extreme_tail import TailEstimate
from garchcli.prediction.rolling.plan import Schedule
from garchcli.prediction.rolling.refits import RollingForecasts


def estimates_by_period(rolling: RollingForecasts) -> list[Sequence[TailEstimate]]:
    """Return the tails of each period that is tested; an empty list if no tails were fitted."""
    is_tested = rolling.has_forecast
    return [estimates for period, estimates in rolling.forecasts.tail_estimates.items() if is_tested[period]]


def backtest_tail_warnings(by_period: list[Sequence[TailEstimate]], schedule: Schedule) -> Iterator[Notice]:
    """Yield each warning about the tails once, with the number of periods that it applies to."""
    levels = schedule.levels if schedule.horizon == 1 else ()
    periods_by_code: dict[str, list[Sequence[TailEstimate]]] = {}
    for estimates in by_period:
        for notice in tail_warnings(estimates, levels):
            periods_by_code.setdefault(notice.code, []).append(estimates)
    for code, periods in periods_by_code.items():
        when = f"in {len(periods):,} of {len(by_period):,} {schedule.period_noun}s, "
        notices = tail_warnings(list(chain.from_iterable(periods)), levels, when)
        yield from (notice for notice in notices if notice.code == code)


def backtest_tail_facts(results: Sequence[BacktestResult]) -> dict[str, object]:
    """Return the tails of the last period, and the range of ξ over all periods, under their keys in JSON."""
    last_tails = _last_tails(results)
    if not last_tails:
        return {}
    shapes = _shapes(results)
    return tail_facts(last_tails) | {"xi_range": [min(shapes), max(shapes)]}


def backtest_tail_remarks(results: Sequence[BacktestResult]) -> Iterator[Notice]:
    """Yield the range of ξ in these backtests, and the estimates of their last period."""
    last_tails = _last_tails(results)
    if not last_tails:
        return
    noun = results[0].span.schedule.period_noun
    text = (
        f"The tails are fitted again for each {noun}, and xi runs {range_of_shapes(_shapes(results))}. "
        f"The estimates below are those of the last {noun}."
    )
    yield remark("tail_refits", text)
    yield from tail_remarks(last_tails, with_names=len(results) > 1 or results[0].is_portfolio)


def _last_tails(results: Sequence[BacktestResult]) -> list[TailEstimate]:
    return [tail for result in results if result.tail_estimates for tail in result.tail_estimates[-1]]


def _shapes(results: Sequence[BacktestResult]) -> list[float]:
    return [tail.xi for result in results for tail in chain.from_iterable(result.tail_estimates)]
