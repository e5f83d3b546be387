"""From a specification and a sample to a fit."""

import numpy as np

from garchcli.data import Sample
from garchcli.estimation.checks import check_request, check_sample
from garchcli.estimation.covariance import FIXED, covariance, invert_information, standard_errors
from garchcli.estimation.findings import add_findings
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import Help, Maximum
from garchcli.estimation.settings import Settings
from garchcli.models.base import Problem
from garchcli.models.registry import build_model
from garchcli.models.specification import Specification


def estimate(spec: Specification, sample: Sample, settings: Settings, help: Help) -> Fit:
    check_request(spec, settings)
    check_sample(build_model(spec), sample)
    with np.errstate(all="ignore"):  # an overflow makes a trial point impossible, and no more
        fit = bare_fit(Problem(spec, sample.y, sample.regressors), settings, help)
        fit.sample = sample
        fit.notes[:0], fit.warnings[:0] = sample.notes, sample.warnings
        add_findings(fit)
    return fit


def bare_fit(problem: Problem, settings: Settings, help: Help) -> Fit:
    """Estimates and standard errors, without checks or findings."""
    if settings.method == "twostep":
        from garchcli.estimation.twostep import two_step

        return two_step(problem, settings, help)

    maximum = Maximum(problem, settings, help)
    point, optimum = maximum.point, maximum.optimum
    precision = invert_information(point, maximum.region, outer_product=settings.vce == "opg")
    precision.marks |= dict.fromkeys(maximum.fixed, FIXED)  # an intercept may still move once rescaled
    scaled = covariance(settings.vce, precision, point)
    matrix = maximum.units.convert_covariance(point.theta, scaled)
    if optimum.on_kink:
        precision.notes.append(
            "the maximum lies on a kink of the likelihood, where a residual is exactly zero"
        )
    if optimum.converged and optimum.passed_over > 1:
        precision.notes.append(
            f"this is a local maximum: from another start the log likelihood rose {optimum.passed_over:.1f} "
            "higher, but to no sound maximum"
        )
    return Fit(
        problem.spec,
        settings,
        maximum.theta,
        standard_errors(matrix.diagonal(), precision.marks),
        matrix,
        precision.marks,
        maximum.loglik,
        problem.y.shape[1],
        len(point.theta) - precision.equalities,
        optimum.converged,
        optimum.iterations,
        precision.binding,
        precision.notes,
    )
