"""Forecasting value at risk and expected shortfall out of sample, and testing them against the returns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchcli.data import Sample, Term, make_sample
from garchcli.errors import DataError, GarchError, UsageError
from garchcli.estimation.fit import Fit
from garchcli.estimation.settings import Settings
from garchcli.features.backtest.coverage import TestOutcome, coverage_outcomes, traffic_light
from garchcli.features.backtest.dynamic_quantile import dynamic_quantile_test
from garchcli.features.backtest.fitted_tails import backtest_tail_warnings, estimates_by_period
from garchcli.features.backtest.options import BacktestOptions
from garchcli.features.backtest.result import (
    NO_COVARIANCES,
    BacktestBatch,
    BacktestResult,
    BacktestsByLevel,
    PortfolioForecasts,
    SeriesForecasts,
)
from garchcli.features.backtest.shortfall import shortfall_test
from garchcli.features.common.batch import Outcomes, attempt_each
from garchcli.features.common.calendar import Year, rate_in, year_of
from garchcli.features.common.columns import by_pair
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.model_options import ModelOptions
from garchcli.features.common.portfolio import Portfolio
from garchcli.features.common.positions import Positions, left_out_note, read_positions
from garchcli.features.common.recorded import sample_to_refit
from garchcli.features.common.rolling import (
    EvaluationSpan,
    data_notices,
    refit_doubts,
    refit_schedule,
    refuse_model_options,
    refuse_needless_paths,
    with_further_files,
)
from garchcli.features.common.saved_models import open_model
from garchcli.features.common.titles import name_with_errors
from garchcli.models.distributions.base import generators
from garchcli.models.registry import build_model
from garchcli.models.specification import Specification
from garchcli.notices import Level, Notice, doubts_in, gather, note, warning
from garchcli.options import Data
from garchcli.prediction.accuracy import few_residuals_warnings
from garchcli.prediction.rolling.plan import RollingPlan, Schedule
from garchcli.prediction.rolling.ragged import FEWEST_VALUES_OF_NEW_SERIES, first_row_after_listings
from garchcli.prediction.rolling.refits import RollingForecasts, RollingStudy, roll
from garchcli.wording import count, shorten

_MOST_COVARIANCES = 50_000_000  # that are kept for the daily rows of a portfolio: 400 MB


class _Study(NamedTuple):
    """What is to be forecast, and the portfolio that its weights stand for."""

    rolling: RollingStudy
    portfolio: Portfolio


def backtest(data: Data, series: str | Sequence[str] | None, options: BacktestOptions) -> BacktestsByLevel:
    """Backtest the saved model of --spec, or else the options' model on one series or on each of several."""
    schedule = _schedule(options)
    if options.spec is not None:
        refuse_model_options(options, ModelOptions)
        data = with_further_files(data, series)
        return {**_backtest_specification(open_model(options.spec), options, data)}
    if data is None:
        raise UsageError("no data is given", "Name the data, or give a fitted model with `--spec MODEL`.")

    dataset = Dataset.for_model(data, series, options)
    terms = dataset.series(all=options.all)
    positions = _positions(options, [term.name for term in terms])
    if len(terms) > 1 or options.all:
        return _backtest_each(dataset, terms, schedule, positions, options)
    spec = options.univariate(terms[0], dataset.regressors)
    study = _study(spec, options.settings, dataset.sample(spec), schedule, positions, options)
    return {**_backtest_one(study, options)}


def backtest_fit(fit: Fit, options: BacktestOptions) -> BacktestResult:
    """Backtest the specification of a fit on its own data, at the one level of the options."""
    (result,) = _backtest_specification(fit, options, None).values()
    return result


def _backtest_specification(fit: Fit, options: BacktestOptions, data: Data) -> dict[float, BacktestResult]:
    """Backtest the specification of a fit, on its own data unless other `data` is given."""
    refuse_needless_paths(options, [fit.spec], options.horizon)
    sample = sample_to_refit(fit, data, options.reading)
    study = _study(
        fit.spec, fit.settings, sample, _schedule(options), _positions(options, sample.names), options
    )
    return {
        level: replace(result, notices=[*result.notices, *fit.doubts])
        for level, result in _backtest_one(study, options).items()
    }


def _schedule(options: BacktestOptions) -> Schedule:
    return refit_schedule(
        options,
        options.var,
        options.horizon,
        options.paths,
        bootstrap=options.bootstrap,
        tail=options.tail_choice,
    )


def _positions(options: BacktestOptions, series: Sequence[str]) -> Positions | None:
    return None if options.positions is None else read_positions(options.positions, series)


def _study(
    spec: Specification,
    settings: Settings,
    sample: Sample,
    schedule: Schedule,
    positions: Positions | None,
    options: BacktestOptions,
) -> _Study:
    """Return what is to be forecast. A portfolio has equal weights, unless the options give others."""
    _check_that_dates_can_be_annualised(sample, options)
    if positions:
        portfolio = Portfolio.of_positions(sample, positions, options.unit)
    else:
        portfolio = Portfolio.of_weights(sample, options.weights)
    series_count = len(sample.names)
    keeps_covariances = False
    if series_count > 1:
        keeps_covariances = series_count**2 * len(schedule.period_starts(sample)) <= _MOST_COVARIANCES
    plan = RollingPlan(
        spec, settings, schedule, portfolio.weights, keeps_tails=True, keeps_covariances=keeps_covariances
    )
    return _Study(RollingStudy(plan, sample), portfolio)


def _check_that_dates_can_be_annualised(sample: Sample, options: BacktestOptions) -> None:
    """Raise a `UsageError` before the work begins, if --annualise finds no calendar."""
    _year(sample, options)


def _year(sample: Sample, options: BacktestOptions) -> Year | None:
    """Return the year to annualise by, or None unless that is asked for."""
    return year_of(rate_in(sample.time), options.periods) if options.is_annual else None


def _backtest_one(study: _Study, options: BacktestOptions) -> dict[float, BacktestResult]:
    (outcome,) = roll([study.rolling], options.runner)
    return {level: _evaluate(outcome, level, study.portfolio, options) for level in options.var}


def _backtest_each(
    dataset: Dataset,
    terms: Sequence[Term],
    schedule: Schedule,
    positions: Positions | None,
    options: BacktestOptions,
) -> BacktestsByLevel:
    """Backtest each series on its own sample. A series that fails does not stop the others."""
    options.refuse(
        "weights",
        because="each series is tested separately",
        remedy="To test a portfolio, give a model of its series with `--spec MODEL`.",
    )
    terms_by_name = {term.name: term for term in terms}
    if len(terms_by_name) < len(terms):
        raise UsageError("the same series is named twice", "Name each series once.")
    dataset.note_unused_files([*terms, *dataset.regressors.all])

    notices = []
    if positions:
        terms_by_name = {name: terms_by_name[name] for name, value in positions.values.items() if value}
        if left_out := [term.name for term in terms if term.name not in terms_by_name]:
            notices.append(left_out_note(left_out))

    def study_of(term: Term) -> _Study:
        spec = options.univariate(term, dataset.regressors)
        sample = make_sample(dataset.table, spec.series, spec.regressors, spec.midas_terms)
        position = positions.only(term.name, sample.names[0]) if positions else None
        return _study(spec, options.settings, sample, schedule, position, options)

    studies = attempt_each(study_of, terms_by_name)
    forecasts = roll([study.rolling for study in studies.results.values()], options.runner)
    forecasts_by_name = dict(zip(studies.results, forecasts, strict=True))
    names_or_failures = {name: name for name in studies} | studies.failures

    def batch_at(level: float) -> BacktestBatch:
        def evaluate(name: str) -> BacktestResult:
            return _evaluate(forecasts_by_name[name], level, studies.results[name].portfolio, options)

        outcomes = attempt_each(evaluate, names_or_failures)
        if not outcomes.results:
            name, failure = next(iter(outcomes.failures.items()))
            raise DataError(f"no series could be tested. {shorten(name)}: {failure.markup}")
        return BacktestBatch(outcomes, [*dataset.table.notices, *notices, *_notices_of_all_series(outcomes)])

    return {level: batch_at(level) for level in options.var}


def _notices_of_all_series(outcomes: Outcomes[BacktestResult]) -> list[Notice]:
    """Return every doubt with the name of its series, and then each note and warning once."""
    doubts = []
    milder = {}
    for name, result in outcomes.results.items():
        doubts += [doubt.about(name) for doubt in doubts_in(result.notices)]
        milder[name] = [notice for notice in result.notices if notice.level is not Level.DOUBT]
    return [*doubts, *gather(milder)]


def _evaluate(
    outcome: RollingForecasts | GarchError, level: float, portfolio: Portfolio, options: BacktestOptions
) -> BacktestResult:
    """Test the forecasts at one level against the returns, or raise the error that stands in their place."""
    if isinstance(outcome, GarchError):
        raise outcome
    rolling = outcome.at_level(level)
    plan = rolling.plan
    forecasts = _portfolio_forecasts(rolling)
    series_forecasts, covariance_notes = _series_forecasts(rolling)
    year = _year(rolling.sample, options)
    tail_estimates = estimates_by_period(rolling)
    notices = [
        *data_notices(rolling.sample, [plan.spec]),
        *refit_doubts(rolling),
        *portfolio.notices(rolling.sample),
        *covariance_notes,
        *_notices_of_periods(rolling),
        *_notices_of_ragged_data(rolling),
        *_warnings_of_infinite_moments(forecasts, plan.schedule),
        *backtest_tail_warnings(tail_estimates, plan.schedule),
    ]
    if plan.schedule.bootstrap:
        notices += few_residuals_warnings(_residuals_in_first_window(rolling), level)
    if year:
        notices.append(year.notice)
    return BacktestResult(
        spec=plan.spec,
        model_name=name_with_errors(build_model(plan.spec)),
        sample=rolling.sample,
        portfolio=portfolio,
        span=EvaluationSpan.of(rolling.plan.schedule, rolling.sample, rolling.has_forecast),
        period_starts=rolling.period_starts[rolling.has_forecast],
        failed_refits=rolling.failed_refits,
        degenerate_refits=len(rolling.degenerate_refits),
        forecasts=forecasts,
        series_forecasts=series_forecasts,
        tail_estimates=tail_estimates,
        tests=_tests(rolling, forecasts),
        traffic_light=traffic_light(forecasts.is_violation, plan.schedule.var),
        year=year,
        notices=notices,
    )


def _portfolio_forecasts(rolling: RollingForecasts) -> PortfolioForecasts:
    """Return the portfolio's returns and forecasts, in the periods that have a forecast."""
    kept = rolling.has_forecast
    return PortfolioForecasts(
        y=rolling.realized_profits[kept],
        mean=rolling.forecasts.mean[kept],
        variance=rolling.forecasts.variance[kept],
        var=rolling.forecasts.var[kept],
        es=rolling.forecasts.es[kept],
    )


def _series_forecasts(rolling: RollingForecasts) -> tuple[SeriesForecasts | None, list[Notice]]:
    """Return the forecasts of a portfolio's series; or None, with a note if a portfolio lacks them."""
    names = rolling.sample.names
    if len(names) == 1:
        return None, []
    if not rolling.plan.keeps_covariances:
        text = "the daily rows leave out the covariances, since there are too many of them"
        return None, [note(NO_COVARIANCES, text, "To include them, use a later `--test-start`.")]
    try:
        by_pair(names, np.empty((0, len(names), len(names))))  # to learn whether each pair can be named
    except DataError as error:
        text = f"the daily rows leave out the covariances: {error.cause}"
        return None, [note(NO_COVARIANCES, text, error.remedy)]
    kept = rolling.has_forecast
    forecasts = SeriesForecasts(
        y=rolling.realized_returns[:, kept],
        means=rolling.forecasts.series_means[kept].T,
        covariances=rolling.forecasts.covariances[kept],
    )
    return forecasts, []


def _tests(rolling: RollingForecasts, forecasts: PortfolioForecasts) -> dict[str, TestOutcome]:
    """Return the three coverage tests, the dynamic quantile test and the test of ES, by their names."""
    schedule = rolling.plan.schedule
    is_violation = forecasts.is_violation
    hits = is_violation.astype(int)
    generator_of_hits, generator_of_losses, _ = generators(schedule.seed)
    violated_periods = np.flatnonzero(rolling.has_forecast)[is_violation]
    tails = [rolling.forecasts.tails[0][period] for period in violated_periods]
    return {
        **coverage_outcomes(hits, schedule.var),
        "dynamic_quantile": dynamic_quantile_test(hits, forecasts.var, schedule.var, generator_of_hits),
        "expected_shortfall": shortfall_test(
            -forecasts.y[is_violation], forecasts.es[is_violation], tails, generator_of_losses
        ),
    }


def _notices_of_periods(rolling: RollingForecasts) -> Iterator[Notice]:
    """Yield notices of periods without a forecast, and of how the days were divided into periods."""
    schedule = rolling.plan.schedule
    is_unexplained = ~rolling.has_forecast & rolling.has_profit
    is_unexplained[rolling.forecasts.invalid_variances] = False
    skipped = int(is_unexplained.sum())
    if skipped:
        text = (
            f"there is no forecast for {count(skipped, schedule.period_noun)}, "
            "since no usable parameters were available"
        )
        yield warning("periods_without_forecast", text)
    if schedule.refit not in (1, schedule.days_between_refits):
        text = (
            f"`--refit {schedule.refit}` is rounded up to {schedule.days_between_refits}, "
            "since the model is fitted again only at the start of a period"
        )
        yield note("refit_rounded_up", text)
    days_left_over = rolling.sample.nobs - int(rolling.period_starts[-1]) - schedule.horizon
    if days_left_over:
        text = (
            f"the backtest leaves out {count(days_left_over, 'day')} at the end, which is less than a period"
        )
        yield note("incomplete_period", text)


def _notices_of_ragged_data(rolling: RollingForecasts) -> Iterator[Notice]:
    """Yield notes of the periods that missing values keep out of the tests."""
    sample, schedule = rolling.sample, rolling.plan.schedule
    if not sample.is_ragged:
        return
    first_row = int(rolling.period_starts[0])
    if first_row == first_row_after_listings(sample) != schedule.window:
        text = (
            f"the forecasts begin at {sample.time.label(first_row)}, when every series has "
            f"{FEWEST_VALUES_OF_NEW_SERIES} earlier values"
        )
        yield note("starts_after_listing", text)
    if untested := int(np.count_nonzero(~rolling.has_profit)):
        text = (
            f"the tests leave out {count(untested, schedule.period_noun)} whose profit is not known, "
            "because a value of a series in the portfolio is missing"
        )
        yield note("periods_without_profit", text)


def _residuals_in_first_window(rolling: RollingForecasts) -> int:
    """Return how many periods the first refit can resample: those in which every series has a value."""
    first_row = int(rolling.period_starts[0])
    window = EvaluationSpan.of(rolling.plan.schedule, rolling.sample, rolling.has_forecast).window
    return int(np.count_nonzero(~np.isnan(rolling.sample.y[:, first_row - window : first_row]).any(axis=0)))


def _warnings_of_infinite_moments(forecasts: PortfolioForecasts, schedule: Schedule) -> Iterator[Notice]:
    moments = {"variance": forecasts.variance, "ES": forecasts.es}
    missing = [name for name, values in moments.items() if np.isnan(values).any()]
    if schedule.tail and "ES" in missing:
        missing.remove("ES")
        periods = count(int(np.isnan(forecasts.es).sum()), schedule.period_noun)
        text = f"ES is missing for {periods}, because the fitted tails make it infinite"
        yield warning("infinite_shortfall", text, "VaR is not affected.")
    if missing:
        yield warning(
            "infinite_moments",
            f"over several steps, this model has no finite {' or '.join(missing)} in some periods, so those "
            "values are missing. VaR is not affected",
            "For finite values, try `--model gjr` or `--dist normal`.",
        )
