"""Does anything beat a GARCH(1,1)? Models are compared out of sample, as in Hansen and Lunde (2005)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from garchcli.data import Sample
from garchcli.errors import DataError, GarchError, UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.grid import GridOptions
from garchcli.features.common.portfolio import Portfolio
from garchcli.features.common.positions import read_positions
from garchcli.features.common.ranking import Score, best_first
from garchcli.features.common.rolling import (
    EvaluationSpan,
    data_notices,
    refit_schedule,
    refuse_model_options,
    refuse_needless_paths,
    with_further_files,
)
from garchcli.features.compare import loss_tests
from garchcli.features.compare.forecasts import RefitCounts, RivalForecasts
from garchcli.features.compare.har import Har, months_of
from garchcli.features.compare.inputs import Proxy, plain_garch, read_proxy, rivals_to_compare
from garchcli.features.compare.losses import PeriodLosses, Target
from garchcli.features.compare.options import HAR, HISTORICAL, LOSS_TITLES, CompareOptions
from garchcli.features.compare.periods import Periods
from garchcli.features.compare.rivals import Contest, FittedRival, Rival, SimpleRival
from garchcli.features.compare.saved import open_rivals, saved_samples
from garchcli.features.compare.simple_forecasts import har_forecasts, historical_forecasts
from garchcli.models.distributions.base import generators
from garchcli.models.specification import Specification
from garchcli.notices import Notice, doubt, note, warning
from garchcli.options import Data
from garchcli.prediction.rolling.plan import RollingPlan, Schedule
from garchcli.prediction.rolling.refits import RollingStudy, roll
from garchcli.wording import count, shorten

_FEWEST_PERIODS = 20
_FEWEST_PERIODS_WITHOUT_WARNING = 250
_LEAST_SHARE_OF_PERIODS = 0.9  # a model with fewer forecasts would take too many out of the comparison
_LARGEST_PROXY_RATIO = 1.5  # of the proxy's mean to the mean squared return, or the other way round

_Outcomes: TypeAlias = dict[Rival, RivalForecasts | GarchError]


class Evaluation(NamedTuple):
    """One model's losses, and its tests against the other models."""

    periods: PeriodLosses
    against_benchmark: loss_tests.DieboldMariano | None  # None for the benchmark itself
    confidence_set_p: float
    is_in_confidence_set: bool


class HarOfWholeSample(NamedTuple):
    """The regression that papers print beside the comparison. No forecast that is compared uses it."""

    fit: Har
    forecast: np.ndarray  # of the days after the sample


@dataclass(frozen=True)
class ComparisonResult:
    """Models compared on the same days. The first of the `evaluations` is the benchmark."""

    sample: Sample
    portfolio: Portfolio
    span: EvaluationSpan
    days: np.ndarray  # the first of each period, as rows of the sample
    loss: str  # the one that the tests use
    level: float  # of the model confidence set, in percent
    proxy_name: str | None
    proxy_ratio: float | None  # of the proxy's mean to the mean squared return
    rivals: list[Rival]  # with those that are left out
    refit_counts: dict[Rival, RefitCounts]  # of the models that have any forecast
    evaluations: dict[Rival, Evaluation]  # of the models that are compared
    har: HarOfWholeSample | None  # None unless HAR is among them
    notices: list[Notice]

    @property
    def benchmark(self) -> Rival:
        return next(iter(self.evaluations))

    @property
    def is_benchmark_beaten(self) -> bool:
        """Whether the benchmark is outside the confidence set, which allows for the number of models."""
        return not self.evaluations[self.benchmark].is_in_confidence_set

    @property
    def lowest_loss_first(self) -> list[Rival]:
        scores = {
            rival: Score(invalid_fits=0, criterion=evaluation.periods.mean_loss(self.loss))
            for rival, evaluation in self.evaluations.items()
        }
        return best_first(scores)


def compare(data: Data, series: str | Sequence[str] | None, options: CompareOptions) -> ComparisonResult:
    """Let every model forecast the same periods, and compare their losses."""
    if options.spec:
        return compare_fits(open_rivals(options.spec), data, series, options)
    if data is None:
        raise UsageError("no data is given", "Name the data, or give fitted models with `--spec MODEL`.")
    dataset = Dataset.for_model(data, series, options, options.proxy)
    terms = dataset.series()
    if len(terms) > 1:
        raise UsageError(
            f"a comparison takes one series, not {len(terms):,}",
            "Compare the models separately for each series, or give models of them all with `--spec MODEL`.",
        )
    shared = options.equation(terms[0], dataset.regressors)
    rivals, notices = rivals_to_compare(options, shared)
    sample = dataset.sample(*_specifications(rivals) or [Specification("univariate", (plain_garch(shared),))])
    samples = dict.fromkeys(rivals, sample)
    return _run(_contest(samples, notices, options), read_proxy(dataset, terms[0], sample), options)


def compare_fits(
    fits: dict[str, Fit], data: Data, series: str | Sequence[str] | None, options: CompareOptions
) -> ComparisonResult:
    """Compare the specifications of these fits, by their titles, on their own data unless `data` is given."""
    refuse_model_options(options, GridOptions, own=("level",))
    samples, notices = saved_samples(fits, with_further_files(data, series), options)
    return _run(_contest(samples, notices, options), None, options)


def _contest(samples: dict[Rival, Sample], notices: list[Notice], options: CompareOptions) -> Contest:
    sample = next(iter(samples.values()))
    if options.positions is None:
        portfolio = Portfolio.of_weights(sample, options.weights)
    else:
        portfolio = Portfolio.of_positions(
            sample, read_positions(options.positions, sample.names), options.unit
        )
    return Contest(samples, portfolio, [*notices, *portfolio.notices(sample)])


def _specifications(rivals: Iterable[Rival]) -> list[Specification]:
    return [rival.spec for rival in rivals if isinstance(rival, FittedRival)]


def _run(contest: Contest, proxy: Proxy | None, options: CompareOptions) -> ComparisonResult:
    refuse_needless_paths(options, _specifications(contest.samples), options.horizon)
    schedule = refit_schedule(options, [options.var], options.horizon, options.paths)
    periods = Periods.of(schedule, contest.sample, contest.portfolio.weights)
    # A position multiplies the series, and so its square multiplies the proxy.
    daily_proxy = proxy.values * contest.portfolio.weights[0] ** 2 if proxy else None
    outcomes = _forecasts_by_likelihood(contest, schedule, options)
    with np.errstate(all="ignore"):  # a loss that overflows is reported as an error
        for rival in contest.samples:
            if isinstance(rival, SimpleRival):
                outcomes[rival] = _simple_forecasts(rival, periods, daily_proxy, options)
        daily_target = periods.daily_profits**2 if daily_proxy is None else daily_proxy
        target = Target(periods.sums(daily_target), is_proxy=proxy is not None)
        in_order = {rival: outcomes[rival] for rival in contest.samples}
        return _compare_forecasts(in_order, contest, periods, target, proxy, options)


def _forecasts_by_likelihood(contest: Contest, schedule: Schedule, options: CompareOptions) -> _Outcomes:
    weight_of = dict(zip(contest.sample.names, contest.portfolio.weights, strict=True))
    studies = {}
    for rival, sample in contest.samples.items():
        if isinstance(rival, FittedRival):
            weights = np.array([weight_of[name] for name in sample.names])
            studies[rival] = RollingStudy(RollingPlan(rival.spec, rival.settings, schedule, weights), sample)
    outcomes = roll(list(studies.values()), options.runner)
    return {
        rival: outcome if isinstance(outcome, GarchError) else RivalForecasts.of_refits(outcome)
        for rival, outcome in zip(studies, outcomes, strict=True)
    }


def _simple_forecasts(
    rival: SimpleRival, periods: Periods, daily_proxy: np.ndarray | None, options: CompareOptions
) -> RivalForecasts | GarchError:
    try:
        if rival.model == HISTORICAL:
            return historical_forecasts(periods, options.history)
        assert daily_proxy is not None
        return har_forecasts(periods, daily_proxy)
    except DataError as error:
        return error


def _compare_forecasts(
    outcomes: _Outcomes,
    contest: Contest,
    periods: Periods,
    target: Target,
    proxy: Proxy | None,
    options: CompareOptions,
) -> ComparisonResult:
    """Compare the models that have enough forecasts, in the periods that they and the target all cover."""
    schedule = periods.schedule
    rivals, left_out_doubts = _comparable_models(outcomes, schedule)
    all_have_forecast = np.all([forecasts.has_forecast for forecasts in rivals.values()], axis=0)
    is_compared = all_have_forecast & ~np.isnan(target.values)
    _check_enough_periods(all_have_forecast, is_compared, schedule)
    losses = {
        rival: PeriodLosses.of(forecasts, target, is_compared, schedule.var)
        for rival, forecasts in rivals.items()
    }

    benchmark, benchmark_forecasts = next(iter(rivals.items()))
    notices = [
        *data_notices(contest.samples[benchmark], _specifications(rivals)),
        *contest.notices,
        *left_out_doubts,
    ]
    for rival, forecasts in rivals.items():
        notices += [notice.about(rival.name) for notice in forecasts.notices]
    has_profit = benchmark_forecasts.has_profit
    notices += _warnings_of_periods(has_profit, all_have_forecast, is_compared, schedule.period_noun)
    proxy_ratio = None
    if proxy:
        squares = periods.sums(periods.daily_profits**2)
        proxy_ratio = float(target.values[is_compared].mean() / squares[is_compared].mean())
        notices += _doubts_of_proxy_units(proxy.name, proxy_ratio)
    has_har = any(rival.label.model == HAR for rival in rivals)

    return ComparisonResult(
        sample=contest.sample,
        portfolio=contest.portfolio,
        span=EvaluationSpan.of(schedule, contest.sample, is_compared),
        days=periods.starts[is_compared],
        loss=options.loss,
        level=options.level,
        proxy_name=proxy.name if proxy else None,
        proxy_ratio=proxy_ratio,
        rivals=list(outcomes),
        refit_counts={
            rival: outcome.refit_counts
            for rival, outcome in outcomes.items()
            if isinstance(outcome, RivalForecasts)
        },
        evaluations=_evaluations(losses, options),
        har=_har_of_whole_sample(proxy, schedule.horizon) if proxy and has_har else None,
        notices=notices,
    )


def _har_of_whole_sample(proxy: Proxy, horizon: int) -> HarOfWholeSample:
    values = proxy.values[np.isfinite(proxy.values)]
    fit = Har.fit(values)
    return HarOfWholeSample(fit, fit.forecast(months_of(values)[-1:], horizon)[0])


def _comparable_models(
    outcomes: _Outcomes, schedule: Schedule
) -> tuple[dict[Rival, RivalForecasts], list[Notice]]:
    """Return the two or more models that forecast nearly all periods, and a doubt for each of the others."""
    periods_forecast = {
        rival: int(outcome.has_forecast.sum())
        for rival, outcome in outcomes.items()
        if isinstance(outcome, RivalForecasts)
    }
    first_outcome = next(iter(outcomes.values()))
    if not periods_forecast and isinstance(first_outcome, GarchError):
        raise first_outcome
    most = max(periods_forecast.values())

    rivals = {}
    doubts = []
    for rival, outcome in outcomes.items():
        if isinstance(outcome, GarchError):
            doubts.append(_left_out(rival, outcome.cause, outcome.remedy))
        elif periods_forecast[rival] < _LEAST_SHARE_OF_PERIODS * most:
            share = f"{periods_forecast[rival]:,} of {count(most, schedule.period_noun)}"
            is_average = rival.label.model == HISTORICAL
            way = "a longer `--history`" if is_average else schedule.way_to_longer_windows
            doubts.append(_left_out(rival, f"it has a forecast for only {share}", f"Try {way}."))
        else:
            rivals[rival] = outcome
    if len(rivals) < 2:
        raise DataError(f"only one model has forecasts to compare, since {doubts[0].text}", doubts[0].remedy)
    return rivals, doubts


def _left_out(rival: Rival, cause: str, remedy: str) -> Notice:
    return doubt("model_left_out", f"{rival.name} is left out: {cause}", remedy)


def _check_enough_periods(all_have_forecast: np.ndarray, is_compared: np.ndarray, schedule: Schedule) -> None:
    """Raise a `DataError` if too few periods are compared, for want of forecasts or of the proxy."""
    compared = int(is_compared.sum())
    if compared >= _FEWEST_PERIODS:
        return
    if all_have_forecast.sum() >= _FEWEST_PERIODS:
        way = "a `--proxy` that has values on more days"
    elif schedule.test_start:
        way = "an earlier `--test-start`"
    else:
        way = "a shorter `--window`"
    if schedule.horizon > 1:
        way += ", or a shorter `--horizon`"
    raise DataError(
        f"only {count(compared, schedule.period_noun)} can be compared, but the tests need {_FEWEST_PERIODS}",
        f"Give {way}.",
    )


def _evaluations(by_rival: Mapping[Rival, PeriodLosses], options: CompareOptions) -> dict[Rival, Evaluation]:
    """Test each model against the first one, and all of them together by the model confidence set."""
    losses = np.array([periods.losses[options.loss] for periods in by_rival.values()])
    if not np.isfinite(losses.std(axis=1)).all():
        raise DataError(
            f"the {LOSS_TITLES[options.loss]} is too large to compute",
            "Rescale the series with `--scale X`, or choose another `--loss`.",
        )
    resampled = loss_tests.resampled_means(losses, generators(options.seed)[0])
    p_values = loss_tests.confidence_set_p(losses, resampled).tolist()
    significance_level = (100 - options.level) / 100
    return {
        rival: Evaluation(
            by_rival[rival],
            against_benchmark=loss_tests.diebold_mariano(losses[index], losses[0]) if index > 0 else None,
            confidence_set_p=p_values[index],
            is_in_confidence_set=p_values[index] >= significance_level,
        )
        for index, rival in enumerate(by_rival)
    }


def _warnings_of_periods(
    has_profit: np.ndarray, all_have_forecast: np.ndarray, is_compared: np.ndarray, noun: str
) -> Iterator[Notice]:
    """Yield warnings of the periods that are left out, and if few remain. The `noun` is "day" or "period"."""
    if without_profit := int((~has_profit).sum()):
        text = f"the comparison leaves out {count(without_profit, noun)} whose profit is not known"
        yield note("periods_without_profit", text)
    if without_forecast := int((has_profit & ~all_have_forecast).sum()):
        text = (
            f"the comparison leaves out {count(without_forecast, noun)} for which some model has no forecast"
        )
        yield warning("days_without_forecast", text)
    if without_proxy := int((all_have_forecast & ~is_compared).sum()):
        text = f"the comparison leaves out {count(without_proxy, noun)} for which the proxy has no value"
        yield warning("days_without_proxy", text)
    compared = int(is_compared.sum())
    if compared < _FEWEST_PERIODS_WITHOUT_WARNING:
        text = f"with only {count(compared, noun)}, the p-values are approximate, and tend to be too small"
        yield warning("few_days", text)


def _doubts_of_proxy_units(proxy_name: str, ratio: float) -> Iterator[Notice]:
    """Yield a doubt if the `ratio` of the proxy's mean to the mean squared return is far from 1."""
    if 1 / _LARGEST_PROXY_RATIO <= ratio <= _LARGEST_PROXY_RATIO:
        return
    name = shorten(proxy_name)
    yield doubt(
        "proxy_level",
        f"the mean of {name} is {ratio:.3g} times that of the squared returns, so the losses favour "
        f"models whose variance is too {'high' if ratio > 1 else 'low'}",
        "Give the proxy as a variance, in the squared units of the series after `--scale`. "
        f'If it is a standard deviation, use `--proxy "sq({name})"`.',
    )
