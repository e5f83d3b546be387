"""Parameters that the data cannot identify, and whose standard errors would therefore mislead."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchcli.data import Term
from garchcli.estimation.covariance import FIXED, ON_BOUND, TOO_FEW, UNIDENTIFIED
from garchcli.estimation.doubts.evidence import Evidence, FittedMargin, short_listing
from garchcli.estimation.fit import Fit
from garchcli.estimation.refusals import constant_variance_remedy
from garchcli.models.margin.mean import rare_rows
from garchcli.models.margin.starts import Starts
from garchcli.models.parameters import Role
from garchcli.models.special import chi2_tail
from garchcli.notices import Notice, doubt
from garchcli.wording import count

# The likelihood ratio of GARCH(1,1) against a constant variance that white noise passes one time in twenty.
_WEAK_ARCH_RATIO = 6.0
_RATIO_PER_PARAMETER = 2  # what each parameter beyond GARCH(1,1)'s α and β adds to that ratio, roughly
_OBVIOUS_ARCH_GAIN = 3 * _WEAK_ARCH_RATIO  # in log likelihood: so far beyond chance that no test is needed
_RATIO_ROUNDING = 1e-6

_CLEAR_Z = 4.0  # beyond chance even where z is far from normal, as it is with weak ARCH
_SIGNIFICANT_Z = 1.96  # the two-sided 5% point of the normal
_SIGNIFICANT_P = 0.05
_ZERO = 1e-9  # a smaller weight is on its bound at zero, up to rounding
_VANISHING_EFFECT = 10.0  # a dummy that changes ln ω by more than this has put one of its levels at zero


class Unidentified(NamedTuple):
    """What `examine` finds."""

    doubts: list[Notice]
    marks: dict[int, str]  # the parameters whose standard errors should be withheld, by index, and why
    series_without_arch: list[str]


class _Finding(NamedTuple):
    """A doubt, with the parameters whose standard errors it makes misleading."""

    doubt: Notice
    indices: Sequence[int]
    mark: str = UNIDENTIFIED


def examine(fit: Fit, evidence: Evidence) -> Unidentified:
    """Return the doubts about identification, and the standard errors to withhold. The fit is not changed."""
    without_arch = []
    displaced = []  # by the regressors of the variance
    with_arch = []
    for fitted in evidence.margins:
        if not _lacks_arch(fit, evidence, fitted):
            with_arch.append(fitted)
        elif _regressors_move_variance(fit, evidence, fitted):
            displaced.append(fitted)
        else:
            without_arch.append(fitted)
    findings = [
        *_no_arch(fit, evidence, without_arch),
        *_no_arch_beyond_regressors(fit, evidence, displaced),
        *_intercepts_at_zero(fit, evidence),
        *_idle_terms(fit, with_arch + displaced),
        *_constant_betas(fit, evidence),
    ]
    if not findings and fit.converged:  # any of those findings would explain a flat likelihood
        findings += _flat_likelihood(fit)
    if fit.settings.vce in ("robust", "hac", "opg"):
        findings += _rare_dummies(fit, evidence)

    marks: dict[int, str] = {}
    for finding in findings:
        for index in finding.indices:
            marks.setdefault(index, finding.mark)
    doubts = [finding.doubt for finding in findings]
    return Unidentified(doubts, marks, [fitted.margin.name for fitted in without_arch])


def _flat_likelihood(fit: Fit) -> Iterator[_Finding]:
    """Yield a finding if the information matrix showed some parameters to be unidentified."""
    flat = [index for index, mark in fit.marks.items() if mark == UNIDENTIFIED]
    if flat:
        names = short_listing(fit.model.names[index] for index in flat)
        text = (
            f"the likelihood is flat in {names}: other values fit equally well, so that part of the model is "
            "not identified"
        )
        yield _Finding(doubt("flat", text, fit.model.flat_likelihood_advice(fit.theta)), flat)


def _no_arch(fit: Fit, evidence: Evidence, without_arch: list[FittedMargin]) -> Iterator[_Finding]:
    """Yield one finding for all the series that show no ARCH effect, if there are any."""
    if not without_arch:
        return
    if len(evidence.margins) == 1 and _obviously_has_arch(evidence):
        text = (
            "the estimated ARCH terms are about zero, so the GARCH terms and the persistence are not "
            "identified. However, a GARCH(1,1) with normal errors finds ARCH effects in this series"
        )
        remedy = "Try another variance model or distribution."
    else:
        names = short_listing(fitted.margin.name for fitted in without_arch)
        text = (
            f"there is little sign of ARCH in {names}: a constant variance fits about as well, "
            "so the GARCH terms and the persistence are not identified"
        )
        if len(without_arch) == len(evidence.margins):
            remedy = constant_variance_remedy(fit.spec.equations[0])
        else:  # the options for a constant variance would apply to the other series too
            remedy = "Draw no conclusion from those estimates."
    indices = [index for fitted in without_arch for index in _unidentified_without_arch(fit, fitted)]
    yield _Finding(doubt("no_arch", text, remedy), indices)


def _lacks_arch(fit: Fit, evidence: Evidence, fitted: FittedMargin) -> bool:
    """Return whether a series' estimated ARCH terms are zero or, in a model of one series, insignificant."""
    variance = fitted.margin.variance
    arch_terms = fitted.indices(variance.arch_at)
    if all(fit.marks.get(index) == FIXED for index in arch_terms):  # also if the model has none
        return False
    if any(_is_clearly_nonzero(fit, index) for index in arch_terms):
        return False
    if variance.has_no_arch_effect(fitted.theta):
        return not _receives_spillover(fit, fitted)
    return len(evidence.margins) == 1 and fit.converged and not _beats_constant_variance(fit, evidence)


def _receives_spillover(fit: Fit, fitted: FittedMargin) -> bool:
    """Return whether other series move this one's variance. They then take the place of its ARCH terms."""
    return any(
        np.abs(fit.theta[indices]).max() > _ZERO
        for (_, target), indices in fit.model.spillovers().items()
        if target == fitted.position
    )


def _regressors_move_variance(fit: Fit, evidence: Evidence, fitted: FittedMargin) -> bool:
    """Return whether a series has regressors in its variance, and they make it significantly non-constant.

    The likelihood ratio alone does not show that, since a GARCH term also lets the variance drift.
    """
    equation = fitted.margin.equation
    all_slopes_are_insignificant = all(
        abs(fit.theta[index]) <= max(_ZERO, _SIGNIFICANT_Z * np.nan_to_num(fit.errors[index]))
        for index in _het_slopes(fitted)
    )
    if all_slopes_are_insignificant and not equation.midas:
        return False
    constant = replace(equation.with_constant_variance(), het=(), additive_het=False)
    ratio = evidence.likelihood_ratio(fit, fitted, constant)
    added_terms = len(equation.het) + len(equation.midas) + len(equation.arch) + len(equation.garch)
    return ratio > 0 and chi2_tail(ratio, added_terms) < _SIGNIFICANT_P


def _het_slopes(fitted: FittedMargin) -> range:
    """Return the indices of the coefficients of the variance's regressors, without their constant."""
    return fitted.indices(fitted.margin.variance.het_at)[:-1]


def _no_arch_beyond_regressors(
    fit: Fit, evidence: Evidence, displaced: list[FittedMargin]
) -> Iterator[_Finding]:
    """Yield a finding for each series whose regressors displace its ARCH terms, if its GARCH terms mislead.

    In h_t = ω + δ x_t + β h_{t−1}, β is the decay of the effect of x, and so is identified without an ARCH
    term. It misleads only if it looks precise although the model fits about as well without it.
    A MIDAS regressor does not act through β, and so cannot identify it.
    """
    for fitted in displaced:
        margin = fitted.margin
        equation = margin.equation
        garch_terms = [
            index
            for index in fitted.indices(margin.variance.garch_at)
            if equation.midas or _is_clearly_nonzero(fit, index) or fit.marks.get(index) == UNIDENTIFIED
        ]
        if not garch_terms:
            continue
        if equation.midas:
            indices = garch_terms
            remedy = "Draw no conclusion from those estimates."
        elif evidence.likelihood_ratio(fit, fitted, equation.with_constant_variance()) < _WEAK_ARCH_RATIO:
            # β scales the whole intercept, which leaves the slopes of an exponential one as they are.
            slopes = [] if margin.variance.exponential_het else _het_slopes(fitted)
            indices = [*garch_terms, fitted.at.start + margin.variance.omega_at, *slopes]
            is_plain_garch = len(evidence.margins) == 1 and equation.label == "garch"
            remedy = (
                "Use `--arch 0 --garch 0`." if is_plain_garch else "Draw no conclusion from those estimates."
            )
        else:
            continue
        text = (
            f"there is little sign of ARCH in {margin.name} beyond what the regressors of its variance "
            "explain, so the GARCH terms and the persistence are not identified"
        )
        yield _Finding(doubt("no_arch", text, remedy), indices)


def _is_clearly_nonzero(fit: Fit, index: int) -> bool:
    return abs(fit.theta[index]) > _CLEAR_Z * fit.errors[index]


def _unidentified_without_arch(fit: Fit, fitted: FittedMargin) -> list[int]:
    """Return the indices of the parameters that a series with little or no ARCH effect cannot identify.

    With ARCH terms at zero, those are all the GARCH terms. With weak ones, they are the GARCH terms that
    look precise. The intercept follows if any GARCH term is unidentified or on a bound, and the slopes of
    its regressors only in the first case. The long-run part of a MIDAS model does not depend on these terms.
    """
    variance = fitted.margin.variance
    garch_terms = fitted.indices(variance.garch_at)
    is_zero = variance.has_no_arch_effect(fitted.theta)
    indices = [index for index in garch_terms if is_zero or _is_clearly_nonzero(fit, index)]
    marks = dict.fromkeys(indices, UNIDENTIFIED) | fit.marks
    garch_marks = {marks.get(index) for index in garch_terms}
    if fitted.margin.equation.midas or not garch_marks & {UNIDENTIFIED, ON_BOUND}:
        return indices
    parameters = enumerate(fit.model.parameters[fitted.at], fitted.at.start)
    intercepts = [index for index, parameter in parameters if parameter.role is Role.INTERCEPT]
    kept = () if UNIDENTIFIED in garch_marks else _het_slopes(fitted)
    return indices + [index for index in intercepts if index not in kept]


def _obviously_has_arch(evidence: Evidence) -> bool:
    """Return whether a rough Gaussian GARCH(1,1) beats a constant variance by far, for a single series."""
    (margin_filter,) = evidence.model.filters(evidence.data.y, evidence.data.regressors)
    return Starts(margin_filter).arch_gain > _OBVIOUS_ARCH_GAIN


def _beats_constant_variance(fit: Fit, evidence: Evidence) -> bool:
    """Return whether a fit of one series is significantly better than one without ARCH and GARCH terms."""
    if _obviously_has_arch(evidence):
        return True
    (fitted,) = evidence.margins
    margin = fitted.margin
    ratio = evidence.likelihood_ratio(fit, fitted, margin.equation.with_constant_variance())

    in_mean_equation = margin.mean.regression.stop + len(fitted.indices(margin.mean.arma))
    in_intercept = 1 + len(margin.equation.het)
    in_constant_model = in_mean_equation + in_intercept + len(fit.model.distribution.parameters)
    beyond_alpha_and_beta = max(fit.of_returns.free - in_constant_model - 2, 0)
    critical_value = _WEAK_ARCH_RATIO + _RATIO_PER_PARAMETER * beyond_alpha_and_beta
    # A negative ratio means that the user's constraints rule out a constant variance.
    is_insignificant = -_RATIO_ROUNDING < ratio < critical_value
    return not is_insignificant


def _idle_terms(fit: Fit, margins: list[FittedMargin]) -> Iterator[_Finding]:
    """Yield a finding for each parameter that acts only through a weight that is zero or insignificant.

    An example is the shape of the MIDAS lag weights, if the slope on that regressor is zero. A weight
    with a lower bound must be at zero; for one without, it is enough that it is insignificant.
    """
    for fitted in margins:
        for switch in fitted.margin.variance.switches():
            weights = [fitted.at.start + index for index in switch.indices]
            dependents = [fitted.at.start + index for index in switch.dependents]
            weight, dependent = weights[0], dependents[0]
            is_zero = np.abs(fit.theta[weights]).max() < _ZERO
            has_no_bound = fit.model.parameters[weight].lower == -math.inf
            may_be_zero = has_no_bound and abs(fit.theta[weight]) < _SIGNIFICANT_Z * fit.errors[weight]
            if (is_zero or may_be_zero) and fit.marks.get(dependent) not in (FIXED, ON_BOUND):
                state = "zero" if is_zero else "not significantly different from zero"
                names = fit.model.names
                text = f"the estimate of {names[weight]} is {state}, so {names[dependent]} is not identified"
                yield _Finding(doubt("idle_term", text, switch.advice), dependents)


def _constant_betas(fit: Fit, evidence: Evidence) -> Iterator[_Finding]:
    """Yield one finding for all the dynamic betas that hardly move, if there are any."""
    if not fit.model.moving_betas:
        return
    from garchcli.estimation.doubts.betas import constant_beta_doubt, constant_betas

    if betas := constant_betas(fit, evidence):
        indices = [index for beta in betas for index in (beta.intercept, beta.memory)]
        yield _Finding(constant_beta_doubt(fit, betas), indices)


def _intercepts_at_zero(fit: Fit, evidence: Evidence) -> Iterator[_Finding]:
    """Yield a finding for each dummy d whose δ drives the variance's intercept exp(ω₀ + δ d) to zero."""
    for fitted in evidence.margins:
        margin = fitted.margin
        if not margin.variance.exponential_het:
            continue
        for term, index in zip(margin.equation.het, fitted.indices(margin.variance.het_at), strict=False):
            if finding := _intercept_at_zero(fit, evidence, fitted, term, index):
                yield finding


def _intercept_at_zero(
    fit: Fit, evidence: Evidence, fitted: FittedMargin, term: Term, index: int
) -> _Finding | None:
    """Return a finding if `term` is a dummy on one side of which the intercept exp(ω₀ + δ d) is zero.

    Its coefficient δ, at `index`, then has no finite estimate, so a likelihood ratio replaces its z.
    """
    levels = np.unique(evidence.data.regressors[term.name])
    low, high = levels[0], levels[-1]
    effect = fit.theta[index] * (high - low)
    if len(levels) > 2 or abs(effect) < _VANISHING_EFFECT or fit.marks.get(index) == FIXED:
        return None
    indices = [index]
    if effect > 0:  # the intercept is zero at the low level, so ω₀ has no finite estimate either
        indices.append(fitted.at.start + fitted.margin.variance.omega_at)

    equation = fitted.margin.equation
    without_dummy = replace(equation, het=tuple(other for other in equation.het if other != term))
    ratio = evidence.likelihood_ratio(fit, fitted, without_dummy)
    verdict = "significant" if chi2_tail(ratio, 1) < _SIGNIFICANT_P else "not significant"
    level_at_zero = high if effect < 0 else low
    text = (
        f"the intercept of the variance is zero in the periods when {term.name} is {level_at_zero:g}, "
        f"so {fit.model.names[index]} has no finite estimate and no z test. By a likelihood ratio test, "
        f"the dummy is {verdict} at the {_SIGNIFICANT_P:.0%} level (LR = {ratio:.1f})"
    )
    remedy = "Report that test, or use `--model egarch`, whose intercept can have any sign."
    return _Finding(doubt("intercept_at_zero", text, remedy), indices)


def _rare_dummies(fit: Fit, evidence: Evidence) -> Iterator[_Finding]:
    """Yield a finding for each dummy that marks too few periods for a standard error from the scores.

    The fit makes the scores of those few periods sum to zero, so they understate their own spread.
    """
    for term in fit.spec.regressors:
        periods = len(rare_rows(evidence.data.regressors[term.name]))
        if not periods:
            continue
        text = (
            f"the dummy {term.name} marks only {count(periods, 'period')}, which is too few for "
            f"{fit.settings.vce} standard errors, so its standard error is not shown"
        )
        is_two_step = fit.settings.method == "twostep"
        remedy = "Use `--method joint --vce oim`." if is_two_step else "Use `--vce oim`."
        if fit.model.has_copula:
            remedy = "To test it, fit that series alone with `garch fit`."
        indices = [index for index, row in enumerate(fit.model.parameters) if row.term == term.name]
        yield _Finding(doubt("rare_dummy", text, remedy), indices, TOO_FEW)
