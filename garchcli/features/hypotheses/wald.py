"""Wald tests, and the standard errors of functions of the parameters, by the delta method.

Let V be the covariance matrix of the estimates θ, and G the Jacobian of the functions g(θ). Then g has the
covariance matrix G V G′, and g′ (G V G′)⁻¹ g is χ² under the null hypothesis g = 0.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from garchcli.data.tables.terms import words
from garchcli.errors import DataError, UsageError
from garchcli.estimation.covariance import FIXED, ON_BOUND
from garchcli.estimation.expressions import Expression, MalformedExpressionError, parse_sides, spellings
from garchcli.estimation.fit import Estimate, Fit
from garchcli.features.common.statistics import Test
from garchcli.features.hypotheses.coefficient_lists import coefficients_of_block
from garchcli.models.parameters import Parameter
from garchcli.models.registry import model_class, system_kinds
from garchcli.notices import Interface, Notice, note, spell, warning
from garchcli.wording import listing, shorten

_NEGLIGIBLE_VARIANCE = 1e-10  # as a share of the largest that a function could have; less is rounding
_CONTRADICTION_TOLERANCE = 1e-6  # a relative gap that is too large to come from rounding
_RELATIVE_ROUNDING = 1e-9  # of the linear algebra that solves the hypotheses for a parameter
_LONGEST_QUOTE = 100  # characters of an expression in a message
_MOST_NAMED = 5  # parameters in a note
_EQUATION_IN_PARENTHESES = re.compile(r"\(.+=.+\)")


class HypothesisTest(NamedTuple):
    hypothesis: str
    test: Test


@dataclass(frozen=True)
class WaldTests:
    fit: Fit
    separate: list[HypothesisTest]
    joint: Test
    notices: list[Notice]


class SpilloverTest(NamedTuple):
    """The test that the `parameters` which carry volatility from one series to another are all zero."""

    source: str
    target: str
    parameters: list[str]
    test: Test


@dataclass(frozen=True)
class SpilloverTests:
    fit: Fit
    directions: list[SpilloverTest]
    joint: Test
    covers_all_directions: bool  # if not, a note names each direction that cannot be tested
    notices: list[Notice]


class FunctionEstimate(NamedTuple):
    expression: str
    estimate: Estimate


@dataclass(frozen=True)
class FunctionEstimates:
    fit: Fit
    functions: list[FunctionEstimate]
    notices: list[Notice]


class _Function(NamedTuple):
    """A function of the parameters, with its value and its gradient at the estimates."""

    text: str
    value: float
    gradient: np.ndarray
    is_linear: bool


# Hypotheses that the user writes.


def wald_tests(fit: Fit, hypotheses: Sequence[str]) -> WaldTests:
    """Return the test of each equation in these hypotheses, and of all of them jointly."""
    parameters = fit.model.parameters
    # Without quotes, a shell gives the words of `[ARCH] L1.arch L1.garch` as separate hypotheses.
    if all(len(words(text)) == 1 for text in hypotheses):
        hypotheses = coefficients_of_block(" ".join(hypotheses), parameters) or hypotheses
    equations = [
        equation
        for text in hypotheses
        for hypothesis in coefficients_of_block(text, parameters) or [text]
        for equation in _parse_equations(hypothesis, parameters)
    ]
    restrictions = [_evaluate(fit, text, expression) for text, expression in equations]
    separate = [
        HypothesisTest(restriction.text, _wald_test(fit, [restriction])) for restriction in restrictions
    ]
    joint = _wald_test(fit, restrictions)

    notices = []
    redundant_count = len(restrictions) - joint.df
    if redundant_count > 0:
        text = (
            f"the joint test leaves out {redundant_count} of the {len(restrictions)} hypotheses, "
            "which the others imply"
        )
        notices.append(note("redundant_hypotheses", text))
    linear = [restriction for restriction in restrictions if restriction.is_linear]
    if len(linear) < len(restrictions):
        text = "the statistic of a nonlinear hypothesis depends on how the hypothesis is written"
        notices.append(note("nonlinear_hypothesis", text))
    notices += bound_notices(_parameters_put_on_bounds(fit, linear))
    notices += _constant_beta_warnings(fit, linear)
    return WaldTests(fit, separate, joint, [*notices, *fit.doubts])


def _constant_beta_warnings(fit: Fit, linear: Sequence[_Function]) -> Iterator[Notice]:
    """Yield a warning if a hypothesis says that a dynamic beta does not move."""
    shock_weights = [[beta.shock] for beta in fit.model.moving_betas]
    for restriction in linear:
        is_of_shock_weight = np.flatnonzero(restriction.gradient).tolist() in shock_weights
        if is_of_shock_weight and np.isclose(restriction.value, restriction.gradient @ fit.theta, atol=0):
            yield warning(
                "unidentified_under_null",
                "if a beta is constant, the weight of the lagged beta is not identified, so this p-value is "
                "too small (Davies 1977)",
                "Compare the model with `--betas constant` by BIC, or by their forecasts.",
            )
            return


def _parse_equations(text: str, parameters: Sequence[Parameter]) -> Iterator[tuple[str, Expression]]:
    """Yield the text of each equation in a hypothesis, with its left side minus its right side.

    `A` means `A = 0`. Each of `A = B = C`, `A B` and `(A = 0) (B = 1)` is two equations, as in Stata.
    """
    try:
        sides = parse_sides(text, parameters)
    except MalformedExpressionError:
        hypotheses = _listed_hypotheses(text, parameters)
        if not hypotheses:
            raise
        for hypothesis in hypotheses:
            yield from _parse_equations(hypothesis, parameters)
        return
    if len(sides) == 1:
        yield f"{sides[0].text} = 0", sides[0].expression
    for left, right in pairwise(sides):
        yield f"{left.text} = {right.text}", left.expression.joined("-", right.expression)


def _listed_hypotheses(text: str, parameters: Sequence[Parameter]) -> list[str]:
    """Return the items of a list such as `A B` or `(A = 0) (B = 1)`, and no items for any other text."""
    items = words(text)
    if all(_EQUATION_IN_PARENTHESES.fullmatch(item) for item in items):
        return [item[1:-1] for item in items]
    if len(items) > 1 and set(items) <= spellings(parameters).keys():
        return items
    return []


def _evaluate(fit: Fit, text: str, expression: Expression) -> _Function:
    value_and_gradient = expression.at(fit.theta)
    if value_and_gradient is None:
        raise DataError(
            f"{shorten(text, _LONGEST_QUOTE)} has no finite value, or no finite derivative, at the estimates"
        )
    value, gradient = value_and_gradient
    if not gradient.any():
        raise UsageError(f"{shorten(text, _LONGEST_QUOTE)} does not depend on the parameters")
    return _Function(text, value, gradient, expression.is_linear)


# Spillovers of volatility.


def spillover_tests(fit: Fit) -> SpilloverTests:
    """Return the test of no spillover from each series to each other one, and in all directions jointly.

    A direction that cannot be tested, such as one that the fit constrains to zero, is left out with a note.
    """
    indices_by_direction = fit.model.spillovers()
    if not indices_by_direction:
        raise UsageError(
            "this model has no parameters for volatility spillovers",
            f"Fit one that has them: {', '.join(_commands_with_spillovers())}.",
        )
    series = fit.model.series
    directions = []
    all_parameters = []
    errors_by_direction = {}
    for (source, target), indices in sorted(indices_by_direction.items()):
        parameters = [_parameter_as_function(fit, index) for index in indices]
        try:
            test = _test_all_zero(fit, parameters)
        except (DataError, UsageError) as error:
            errors_by_direction[f"from {series[source]} to {series[target]}"] = error
            continue
        names = [parameter.text for parameter in parameters]
        directions.append(SpilloverTest(series[source], series[target], names, test))
        all_parameters += parameters
    if not directions:
        raise next(iter(errors_by_direction.values()))

    notices = [
        note("direction_not_tested", f"the spillover {direction} is left out: {error.cause}")
        for direction, error in errors_by_direction.items()
    ]
    estimated = [parameter for parameter in all_parameters if fit.params[parameter.text].status != FIXED]
    notices += bound_notices(_parameters_put_on_bounds(fit, estimated))
    return SpilloverTests(
        fit,
        directions,
        joint=_test_all_zero(fit, all_parameters),
        covers_all_directions=not errors_by_direction,
        notices=[*notices, *fit.doubts],
    )


def _commands_with_spillovers() -> Iterator[str]:
    """Yield a mention of each command that can fit spillovers, with the options that it needs for them."""
    for kind in system_kinds():
        if options := model_class(kind).spillover_options:
            yield f"`garch {kind} {spell(options, Interface.COMMAND_LINE)}`"


def _parameter_as_function(fit: Fit, index: int) -> _Function:
    gradient = np.zeros(len(fit.theta))
    gradient[index] = 1.0
    return _Function(fit.model.names[index], fit.theta[index], gradient, is_linear=True)


def _test_all_zero(fit: Fit, parameters: Sequence[_Function]) -> Test:
    """Return the Wald test that these parameters are all zero.

    An estimate on its bound of zero has no standard error. It adds a degree of freedom, and nothing to
    the statistic. One that a constraint sets to zero adds neither.
    """
    status_of_zeros = {
        parameter.text: fit.params[parameter.text].status for parameter in parameters if parameter.value == 0
    }
    others = [
        parameter for parameter in parameters if status_of_zeros.get(parameter.text) not in (ON_BOUND, FIXED)
    ]
    count_on_bound = list(status_of_zeros.values()).count(ON_BOUND)
    if others:
        test = _wald_test(fit, others)
        return Test(test.statistic, test.df + count_on_bound)
    if not count_on_bound:
        raise UsageError(
            "the model's constraints already set the spillover to zero", "Fit a model without them."
        )
    return Test(0.0, df=count_on_bound)


# Functions of the parameters.


def estimate_functions(fit: Fit, expressions: Sequence[str]) -> FunctionEstimates:
    return FunctionEstimates(fit, [_estimate_function(fit, text) for text in expressions], fit.doubts)


def _estimate_function(fit: Fit, text: str) -> FunctionEstimate:
    """Return the value of an expression in the parameters, with its standard error by the delta method."""
    sides = parse_sides(text, fit.model.parameters)
    if len(sides) > 1:
        raise UsageError(
            "`--estimate` takes an expression without '='",
            "To test an equation, give it as a hypothesis, without `--estimate`.",
        )
    function = _evaluate(fit, sides[0].text, sides[0].expression)
    scales, scaled_covariance = _scaled_covariance(fit, [function])
    scaled_variance = scaled_covariance.item()
    standard_error = scales.item() * max(scaled_variance, 0.0) ** 0.5
    mark = FIXED if scaled_variance < _NEGLIGIBLE_VARIANCE else None  # by a constraint of the fit
    return FunctionEstimate(function.text, fit.inference(function.value, standard_error, mark))


# The delta method.


def _wald_test(fit: Fit, restrictions: Sequence[_Function]) -> Test:
    """Return the joint test that these functions of the parameters are zero.

    They are rotated into uncorrelated components. A component without variance follows from the other
    restrictions or from the fit's constraints, so it must be zero already, and has no degree of freedom.
    """
    scales, scaled_covariance = _scaled_covariance(fit, restrictions)
    scaled_values = np.array([restriction.value for restriction in restrictions]) / scales
    variances, eigenvectors = np.linalg.eigh(scaled_covariance)
    components = eigenvectors.T @ scaled_values
    varies = variances > _NEGLIGIBLE_VARIANCE
    if not varies.any():
        raise UsageError(
            f"{shorten(restrictions[0].text, _LONGEST_QUOTE)} cannot be tested, "
            "since a constraint or a binding restriction of the model fixes its value",
            "Fit a model without that restriction.",
        )
    largest_without_variance = np.abs(components[~varies]).max(initial=0.0)
    if largest_without_variance > _CONTRADICTION_TOLERANCE * max(1.0, np.abs(components).max()):
        raise UsageError("the hypotheses contradict each other, or contradict the constraints of the model")
    return Test(float((components[varies] ** 2 / variances[varies]).sum()), df=int(varies.sum()))


def _scaled_covariance(fit: Fit, functions: Sequence[_Function]) -> tuple[np.ndarray, np.ndarray]:
    """Return a scale for each function, and the covariance matrix of the functions divided by their scales.

    The scale is Σ_k |∂g/∂θ_k| se_k, the largest standard error that the function could have. So the scaled
    variances lie between 0 and 1, whatever the units of the parameters.
    """
    if fit.covariance is None:
        how = "without `--vce none`" if fit.settings.vce == "none" else "with fewer series"
        raise UsageError("the model has no covariance matrix of its estimates", f"Fit the model again {how}.")
    jacobian = np.array([function.gradient for function in functions])
    involved = np.flatnonzero(jacobian.any(axis=0)).tolist()
    estimated = [index for index in involved if fit.marks.get(index) != FIXED]
    _check_standard_errors(fit, estimated)
    scales = np.abs(jacobian[:, estimated]) @ fit.errors[estimated]
    scales[scales == 0] = 1.0
    scaled_jacobian = jacobian[:, estimated] / scales[:, None]
    return scales, scaled_jacobian @ fit.covariance[np.ix_(estimated, estimated)] @ scaled_jacobian.T


def _check_standard_errors(fit: Fit, indices: Sequence[int]) -> None:
    """Raise a `DataError` if a parameter at one of these indices has no standard error."""
    for index in indices:
        if reason := fit.marks.get(index):
            name = shorten(fit.model.names[index], _LONGEST_QUOTE)
            raise DataError(
                f"the parameter {name} has no standard error ({reason}), "
                "so it cannot be used in a Wald test or in the delta method",
                "For a test, fit the restricted model too, and use `--against MODEL`.",
            )


# A null hypothesis on a bound, where neither the Wald statistic nor the likelihood ratio is χ².


def _parameters_put_on_bounds(fit: Fit, restrictions: Sequence[_Function]) -> list[str]:
    """Return the names of the parameters that these linear restrictions fix on or beyond a bound.

    With G⁺ the pseudo-inverse of their Jacobian, θ − G⁺ g meets the restrictions. They fix a parameter
    if its diagonal element of the projection G⁺ G is 1.
    """
    if not restrictions:
        return []
    jacobian = np.array([restriction.gradient for restriction in restrictions])
    pseudo_inverse = np.linalg.pinv(jacobian)
    theta_under_null = fit.theta - pseudo_inverse @ [restriction.value for restriction in restrictions]
    projection_diagonal = np.einsum("ij,ji->i", pseudo_inverse, jacobian)
    names = []
    for index in np.flatnonzero(projection_diagonal > 1 - _RELATIVE_ROUNDING).tolist():
        parameter = fit.model.parameters[index]
        lower, upper = search_bounds(fit, parameter)
        rounding = _RELATIVE_ROUNDING * abs(fit.theta[index])
        if not lower + rounding < theta_under_null[index] < upper - rounding:
            names.append(parameter.name)
    return names


def search_bounds(fit: Fit, parameter: Parameter) -> tuple[float, float]:
    """Return the lower and the upper bound that held for this parameter when the model was estimated."""
    if parameter.sign_only and (fit.settings.unbounded or fit.model.signs_are_free):
        return -np.inf, np.inf
    return parameter.lower, parameter.upper


def bound_notices(names: Sequence[str]) -> list[Notice]:
    """Return a note that the null hypothesis puts these parameters on a bound, unless there are none."""
    if not names:
        return []
    text = (
        f"the null hypothesis puts {listing(names, _MOST_NAMED)} on a bound, so the statistic is not "
        "chi-squared, and the p-value is only a guide. If all the other parameters stay identified, "
        "the p-value is too large"
    )
    return [note("null_on_bound", text)]
