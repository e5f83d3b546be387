"""From a specification and a sample to a fit."""

import numpy as np

from garchcli.data import Sample
from garchcli.estimation.covariance import (
    FIXED,
    NOT_ASKED,
    covariance_matrix,
    invert_information,
    sample_moment_warnings,
    standard_errors,
)
from garchcli.estimation.doubts import judge
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import Maximum, SearchOptions, maximise
from garchcli.estimation.refusals import check_request, check_sample
from garchcli.estimation.settings import Settings
from garchcli.models.model import Problem
from garchcli.models.registry import build_model
from garchcli.models.specification import Specification
from garchcli.notices import Notice, note

_NOTEWORTHY_GAP = 1  # in log likelihood, between the estimates and a higher point that is no valid maximum


def estimate(spec: Specification, sample: Sample, settings: Settings, search_options: SearchOptions) -> Fit:
    """Check the request and the sample, estimate the model, and return the fit with all its notices."""
    check_request(spec, settings)
    check_sample(build_model(spec), sample, settings)
    with np.errstate(all="ignore"):  # an overflow only makes a trial point impossible
        problem = Problem(spec, sample.y, sample.regressors)
        fit = bare_fit(problem, settings, search_options)
        fit.sample = sample
        fit.notices = [*sample.notices, *fit.notices]
        judge(fit, problem)
    if settings.vce == "none":  # they are dropped only here, since the doubts use them
        fit.marks = dict.fromkeys(range(len(fit.theta)), NOT_ASKED) | fit.marks
        fit.errors = np.full(len(fit.theta), np.nan)
        fit.covariance = None
    return fit


def bare_fit(problem: Problem, settings: Settings, search_options: SearchOptions) -> Fit:
    """Return the estimates and their standard errors, with no check of the input and no doubts."""
    if problem.spec.gaps and np.isnan(problem.y).any():
        from garchcli.estimation.ragged import ragged_fit

        return ragged_fit(problem, settings, search_options)
    if build_model(problem.spec).has_copula:
        from garchcli.estimation.copula import copula_fit

        return copula_fit(problem, settings, search_options)
    if settings.method == "twostep":
        from garchcli.estimation.twostep import two_step_fit

        return two_step_fit(problem, settings, search_options)

    maximum = maximise(problem, settings, search_options)
    point = maximum.optimum.point
    information = invert_information(point, maximum.region, outer_product=settings.vce == "opg")
    # An intercept that is fixed in the data's units may still move in those of the scaled series.
    information.marks |= dict.fromkeys(maximum.fixed, FIXED)
    scaled_covariance = covariance_matrix(settings.vce, information.matrix, point)
    covariance = maximum.scaled.units.convert_covariance(point.theta, scaled_covariance)
    errors, marks = standard_errors(covariance.diagonal(), information.marks)
    return Fit(
        spec=problem.spec,
        settings=settings,
        theta=maximum.theta,
        errors=errors,
        covariance=covariance,
        marks=marks,
        loglik=maximum.loglik,
        nobs=problem.y.shape[1],
        free=len(point.theta) - information.equalities,
        converged=maximum.optimum.converged,
        iterations=maximum.optimum.iterations,
        binding=information.binding,
        notices=[
            *information.notices,
            *sample_moment_warnings(settings.vce, information, point),
            *_search_notes(maximum),
        ],
        search=maximum.record,
    )


def _search_notes(maximum: Maximum) -> list[Notice]:
    """Return notes that the maximum is on a kink, or that the search met other maxima or higher points."""
    notes = []
    if maximum.optimum.on_kink:
        text = "the maximum lies on a kink (a corner) of the likelihood, where a residual is exactly zero"
        notes.append(note("on_kink", text))
    if not maximum.optimum.converged or maximum.held:  # a doubt says more about these
        return notes
    if maximum.gap_to_highest > _NOTEWORTHY_GAP:
        text = (
            "this is a local maximum: other starting values led to a log likelihood that is "
            f"{maximum.gap_to_highest:.1f} higher, but not to a valid maximum"
        )
        notes.append(note("local_maximum", text))
    elif maximum.rivals:
        text = "the likelihood has several local maxima, and these estimates are at the highest one found"
        notes.append(note("several_maxima", text))
    return notes
