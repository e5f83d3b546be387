"""The sentences that open a report. Each states one result, and claims no more than that result shows."""

from itertools import combinations

import numpy as np

from garchcli.data.dates.frequency import stated_period, usual_period
from garchcli.data.dates.timeline import Timeline
from garchcli.features.backtest.result import BacktestResult
from garchcli.features.common.statistics import SIZE, Test
from garchcli.features.common.titles import name_with_errors
from garchcli.features.diagnose.diagnose import Diagnosis, SeriesDiagnosis
from garchcli.features.forecast.forecast import Forecast
from garchcli.features.report.study import Study
from garchcli.prediction.filtering import run_filter
from garchcli.wording import count, listing

_MOST_SERIES_NAMED = 3  # in one clause
_SIGNIFICANT_DIGITS = 3
_SHORTEST_ROUNDED_HALF_LIFE = 10  # a shorter one keeps a decimal


def volatility_finding(study: Study) -> str:
    """Return the sentence on the average and the highest volatility of a single series."""
    sample = study.fit_with_data().sample
    (volatility,) = np.sqrt(run_filter(study.fit, sample).variance)
    (name,) = study.series
    period = _period(study)
    if year := study.options.year(study.fit):  # as in the plot above the sentence
        volatility = year.volatility(volatility)
    average = f"{_amount(study, volatility.mean())} a {'year' if year else period}"
    if volatility.min() == volatility.max():
        return f"The volatility of {name} is constant, at {average}."
    when = _when(sample.time, int(volatility.argmax()), period)
    highest = _amount(study, volatility.max())
    return f"The estimated volatility of {name} averaged {average}, and was highest {when}, at {highest}."


def _when(time: Timeline, position: int, period: str) -> str:
    """Return words such as "on 2016-06-28" or "in 1975q2" for one observation."""
    label = time.label(position)
    if not time.is_dates:
        return f"at observation {label}"
    if stated_period(time.values):
        return f"in {label}"
    return f"on {label}" if period == "day" else f"in the {period} dated {label}"


def model_finding(study: Study) -> str:
    """Return the sentence that names the model, and says how long a shock to volatility lasts."""
    model = name_with_errors(study.fit.model)
    if not any(equation.arch or equation.het for equation in study.fit.spec.equations):
        model = f"a constant variance ({model})"
    if study.fit.is_degenerate:
        failure = "No candidate has a valid fit" if study.choice else "The fit is not valid"
        return f"{failure}, so the results for {model} should not be relied on."
    if study.choice and study.choice.is_reliable:
        opening = f"Among the models compared, {study.options.criterion.upper()} chooses {model}"
    else:
        opening = f"The model is {model}"
    memory = _memory(study)
    return f"{opening}, in which {memory}." if memory else f"{opening}."


def _memory(study: Study) -> str:
    """Return a clause on the half-lives or else the persistences, or "" if the variance has no memory."""
    fit = study.fit
    persistences = list(fit.persistence.values())
    if not any(persistences):
        return ""
    half_lives = fit.model.half_lives(fit.theta)
    known = [periods for periods in half_lives.values() if periods]
    if len(known) < len(half_lives):
        persistence = _range(f"{min(persistences):.3f}", f"{max(persistences):.3f}")
        without_half_life = "" if known else " and no fixed half-life"
        return f"volatility has a persistence of {persistence}{without_half_life}"
    parts = [part for part in dict.fromkeys(map(fit.model.persistent_part, half_lives)) if part]
    of_parts = f" (that of {_with_and(parts)})" if parts else ""
    if min(known) > fit.nobs:  # the data cannot tell how much longer
        return f"a shock to volatility has a half-life longer than the sample{of_parts}"
    periods = _range(_rounded_half_life(min(known)), _rounded_half_life(max(known)))
    return f"a shock to volatility has a half-life of about {periods} {_period(study)}s{of_parts}"


def correlation_finding(study: Study) -> str:
    """Return the sentence on the conditional correlations of a system over the sample.

    In ragged data, a pair has no correlation until both of its series have begun.
    """
    filtered = run_filter(study.fit, study.fit_with_data().sample)
    pairs = list(combinations(study.series, 2))
    rows, columns = np.triu_indices(len(study.series), 1)
    sums = np.zeros(len(pairs))
    period_counts = np.zeros(len(pairs))
    lowest, highest = 1.0, -1.0
    for covariances in filtered.covariances():
        sd = np.sqrt(np.einsum("tii->ti", covariances))
        correlations = covariances[:, rows, columns] / (sd[:, rows] * sd[:, columns])
        is_known = ~np.isnan(correlations)
        sums += np.nansum(correlations, axis=0)
        period_counts += is_known.sum(axis=0)
        lowest = correlations.min(where=is_known, initial=lowest)
        highest = correlations.max(where=is_known, initial=highest)
    means = sums / period_counts

    is_dynamic = study.fit.model.has_dynamic_correlations
    if len(pairs) > 1:
        subject = (
            "Average correlations" if is_dynamic else "The correlations, which the model holds constant,"
        )
        weakest, strongest = (
            f"{_correlation(means[index])} for {' and '.join(pairs[index])}"
            for index in (means.argmin(), means.argmax())
        )
        return f"{subject} range from {weakest} to {strongest}."
    subject = f"The correlation of {' and '.join(pairs[0])}"
    if not is_dynamic:
        return f"{subject}, which the model holds constant, is {_correlation(means[0])}."
    extremes = f"{_correlation(lowest)} and {_correlation(highest)}"
    return f"{subject} averaged {_correlation(means[0])}, and moved between {extremes}."


def diagnostics_finding(diagnosis: Diagnosis) -> str:
    """Return the sentence on what the tests of the standardised residuals find that the model leaves out."""
    fit = diagnosis.fit
    series_by_fault: dict[str, list[str]] = {}
    for equation in fit.spec.equations:
        name = equation.series.name
        tests_distribution = not fit.model.error_distribution.parameters or bool(equation.regimes)
        for fault, tests in _tests_by_fault(diagnosis.by_series[name], tests_distribution).items():
            if any(test.rejects for test in tests):
                series_by_fault.setdefault(fault, []).append(name)

    is_single = len(diagnosis.by_series) == 1
    faults = [
        fault if is_single else f"{fault} ({_some_of(series, len(diagnosis.by_series))})"
        for fault, series in series_by_fault.items()
    ]
    constancy = diagnosis.constant_correlation
    if constancy is not None and constancy.rejects and not fit.model.has_dynamic_correlations:
        faults.append("changing correlations")
    opening = f"At the {SIZE:.0%} level, tests of the residuals find"
    if not faults:
        return f"{opening} no remaining autocorrelation, volatility clustering or asymmetry."
    return f"{opening} that the model leaves out {_with_and(faults)}."


def _tests_by_fault(tests: SeriesDiagnosis, tests_distribution: bool) -> dict[str, list[Test]]:
    """Return the tests of each fault. With heavy-tailed errors, a rejection of normality is none."""
    return {
        "some autocorrelation": [tests.ljung_box],
        "some volatility clustering": [tests.ljung_box_squares, tests.arch_lm],
        "an effect of a shock's sign or size": [tests.sign_bias],
        "some skewness or kurtosis": [tests.jarque_bera] if tests_distribution else [],
    }


def risk_finding(study: Study, forecast: Forecast) -> str:
    """Return the sentence on the next period's volatility and VaR, of the portfolio or the only series."""
    assert forecast.losses is not None and forecast.var_level is not None
    subject = "the portfolio's" if study.is_multivariate else "the"
    volatility = _amount(study, forecast.volatility[-1, 0])
    var = _amount(study, forecast.losses.var[-1, 0])
    origin = forecast.origin if study.fit.origin.dated else f"observation {forecast.origin}"
    return (
        f"For the {_period(study)} after {origin}, {subject} forecast volatility is {volatility}, "
        f"and the {100 * forecast.var_level:g}% value at risk is {var}."
    )


def backtest_finding(study: Study, backtest: BacktestResult) -> str:
    """Return the sentence on how often the losses exceeded the value at risk out of sample."""
    periods = count(backtest.span.periods, _period(study))
    violations = backtest.forecasts.violations
    times = "once" if violations == 1 else f"{violations:,} times"
    return (
        f"In a backtest over {periods}, losses exceeded the value at risk {times}, "
        f"against {backtest.expected_violations:.1f} expected."
    )


def _period(study: Study) -> str:
    """Return what one observation spans, such as "day"; or "period" if the dates do not tell."""
    sample = study.fit.sample
    if sample is None or not sample.time.is_dates:
        return "period"
    return usual_period(sample.time.values) or "period"


def _amount(study: Study, value: float) -> str:
    """Return a value in the units of the series. That of returns made from prices is given in percent."""
    transform = study.fit.origin.options
    unit = ""
    if transform.returns:
        value, unit = 100 * value / transform.scale, "%"
    digits = np.format_float_positional(value, _SIGNIFICANT_DIGITS, fractional=False, trim="-")
    return digits.replace("-", "−") + unit


def _correlation(value: float) -> str:
    return f"{value:z.2f}".replace("-", "−")


def _rounded_half_life(periods: float) -> str:
    return f"{periods:.1f}" if periods < _SHORTEST_ROUNDED_HALF_LIFE else f"{periods:,.0f}"


def _range(lowest: str, highest: str) -> str:
    return lowest if lowest == highest else f"{lowest} to {highest}"


def _some_of(series: list[str], total: int) -> str:
    if len(series) == total:
        return "every series"
    return listing(series) if len(series) <= _MOST_SERIES_NAMED else f"{len(series)} of {total} series"


def _with_and(phrases: list[str]) -> str:
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last
