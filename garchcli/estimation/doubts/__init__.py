"""The doubts about a fit. Each is decided here once, and then travels with the fit.

A doubt says that a reported number may be materially wrong. A defect is a doubt that makes the fit
degenerate, so that it cannot be used at all.
"""

import math
from collections.abc import Iterator

from garchcli.data import Sample
from garchcli.estimation.doubts import convergence, history, identification, mean, prices, series, variance
from garchcli.estimation.doubts.evidence import Evidence
from garchcli.estimation.fit import Fit, is_degenerate
from garchcli.models.model import Problem
from garchcli.notices import Notice, note

__all__ = ["data_doubts", "defects", "is_degenerate", "judge", "judge_replication", "judge_saved"]

_SHORT_SAMPLE = 250  # observations: about one year of trading days


def judge(fit: Fit, problem: Problem) -> None:
    """Complete a fresh fit: add its details, doubts and warnings, and withhold misleading standard errors."""
    evidence = Evidence(fit.model, fit.theta, problem)
    fit.details = evidence.details
    unidentified = identification.examine(fit, evidence)
    _withhold_standard_errors(fit, unidentified.marks)
    measures = [equation.measure for equation in fit.spec.equations if equation.measure]
    doubts = [
        *convergence.no_maximum(fit, evidence),
        *(data_doubts(fit.sample, fit) if fit.sample else ()),
        *(series.odd_measures(fit.sample, measures) if fit.sample else ()),
        *defects(evidence),
        *mean.arma_doubts(fit, evidence),
        *unidentified.doubts,
        *variance.not_stationary(fit, unidentified.series_without_arch),
        *variance.rare_regimes(evidence),
    ]
    if not doubts:  # any other doubt would already explain a second maximum
        doubts = convergence.equally_good_maximum(fit)
    fit.notices += [
        *doubts,
        *variance.light_tails(evidence),
        *variance.nearly_integrated(fit, unidentified.series_without_arch),
        *variance.explosive_long_memory(evidence),
    ]
    if fit.model.has_copula:
        from garchcli.estimation.doubts.copula import copula_notices

        fit.notices += copula_notices(evidence)
    if fit.nobs < _SHORT_SAMPLE:
        text = f"the sample has only {fit.nobs} observations, so standard errors and tests may be inaccurate"
        fit.notices.append(note("short_sample", text))


def judge_saved(fit: Fit) -> list[Notice]:
    """Return the doubts that can be found without the data, for a model that was saved without its doubts."""
    evidence = Evidence(fit.model, fit.theta)
    return [
        *convergence.no_maximum(fit, evidence),
        *defects(evidence),
        *mean.unit_roots(evidence),
        *variance.not_stationary(fit, series_without_arch=()),
    ]


def judge_replication(fit: Fit, problem: Problem) -> list[Notice]:
    """Add a converged fit's details, withhold its misleading standard errors, and return its defects.

    This is the part of `judge` that a Monte Carlo study needs. It adds no notice to the fit.
    """
    evidence = Evidence(fit.model, fit.theta, problem)
    fit.details = evidence.details
    _withhold_standard_errors(fit, identification.examine(fit, evidence).marks)
    return list(defects(evidence))


def data_doubts(sample: Sample, fit: Fit | None = None) -> list[Notice]:
    """Return the doubts that hold for any model of this sample. Its `fit` only adds to their remedies."""
    doubts = list(history.discarded_history(sample, fit))
    for part in sample.each_series() if sample.is_ragged else [sample]:
        doubts += [
            *series.reversed_moves(part),
            *prices.unadjusted_splits(part),
            *series.constant_runs(part),
            *prices.stale_prices(part),
        ]
    return doubts


def defects(evidence: Evidence) -> Iterator[Notice]:
    """Yield the doubts that make a converged fit degenerate. They need no standard errors."""
    yield from mean.explosive_roots(evidence)
    yield from variance.negative_size_effect(evidence)
    yield from variance.power_on_bound(evidence)
    yield from variance.distribution_misfit(evidence)
    yield from variance.collapsed_variance(evidence)
    yield from variance.collapsed_regime(evidence)
    if evidence.model.moving_betas:
        from garchcli.estimation.doubts.betas import unstable_betas

        yield from unstable_betas(evidence)


def _withhold_standard_errors(fit: Fit, marks: dict[int, str]) -> None:
    """Mark these parameters and set their standard errors to NaN, unless they already have a mark."""
    for index, mark in marks.items():
        if index not in fit.marks:
            fit.marks[index] = mark
            fit.errors[index] = math.nan
