"""The likelihood-ratio test of two nested fits to the same sample.

With ℓ₁ the log likelihood of the general model and ℓ₀ that of the restricted one, 2 (ℓ₁ − ℓ₀) is χ² under
the restrictions, with a degree of freedom for each of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.estimation.covariance import FIXED
from garchcli.estimation.fit import Fit
from garchcli.features.common.statistics import Test
from garchcli.features.hypotheses.nesting import nests
from garchcli.features.hypotheses.wald import bound_notices, search_bounds
from garchcli.models.margin.margin import Margin
from garchcli.models.model import Model
from garchcli.models.parameters import Role
from garchcli.models.presample import share_a_presample_rule
from garchcli.models.registry import build_model
from garchcli.notices import Notice, warning
from garchcli.options import mention
from garchcli.wording import listing

_LOGLIK_TOLERANCE = 1e-5  # how far short of its maximum the optimiser may leave a log likelihood
_MOST_NAMED = 5  # series in an error


@dataclass(frozen=True)
class LikelihoodRatio:
    restricted: Fit
    general: Fit
    test: Test
    notices: list[Notice]


def likelihood_ratio(one: Fit, other: Fit) -> LikelihoodRatio:
    """Return the test of two fits in either order. The restricted one has fewer free parameters."""
    restricted, general = sorted((one, other), key=lambda fit: fit.free)
    _check_comparable(restricted, general)
    if general.loglik < restricted.loglik - _LOGLIK_TOLERANCE:
        raise DataError(
            f"the larger model has the lower log likelihood ({general.loglik:.4f} against "
            f"{restricted.loglik:.4f}), so the test cannot be made",
            "Fit the larger model again with `--from MODEL`, where MODEL is the smaller one.",
        )
    test = Test(2 * max(general.loglik - restricted.loglik, 0.0), df=general.free - restricted.free)
    notices = [
        *bound_notices(_parameters_put_on_bounds(restricted, general)),
        *_assumption_warnings(restricted, general),
        *one.doubts,
        *other.doubts,
    ]
    return LikelihoodRatio(restricted, general, test, notices)


def _check_comparable(restricted: Fit, general: Fit) -> None:
    if "twostep" in (restricted.settings.method, general.settings.method):
        remedy = "Fit both models with `--method joint`."
        if restricted.model.has_copula or general.model.has_copula:
            remedy = "Compare the models by AIC or BIC, or test the coefficients of one model."
        raise UsageError(
            "two-step estimates do not maximise the likelihood, so a likelihood-ratio test is not valid",
            remedy,
        )
    _check_same_sample(restricted, general)
    if not share_a_presample_rule(restricted.spec, general.spec):
        raise UsageError(
            f"the presample rules differ ({restricted.spec.presample} and {general.spec.presample}), so the "
            "likelihoods cannot be compared",
            "Fit both models with the same `--presample`.",
        )
    if restricted.free == general.free or not nests(general.model, restricted.model):
        raise UsageError(
            "neither model is nested in the other, so a likelihood-ratio test is not valid",
            "Compare them by AIC or BIC.",
        )


def _check_same_sample(one: Fit, other: Fit) -> None:
    differ = "the samples differ, so the likelihoods cannot be compared"
    if set(one.model.series) != set(other.model.series):
        raise DataError(
            f"{differ}: one model has the series {listing(one.model.series, _MOST_NAMED)}, "
            f"and the other has {listing(other.model.series, _MOST_NAMED)}",
            "Fit both models to the same series.",
        )
    if _span(one) != _span(other):
        raise DataError(
            f"{differ}: one has {_span(one)}, and the other has {_span(other)}",
            "Use `--start` and `--end` to fit both models to the same period.",
        )
    for option in "returns", "scale", "every":
        if getattr(one.origin.options, option) != getattr(other.origin.options, option):
            raise DataError(differ, f"Fit both models with the same {mention(option)}.")
    if not _have_same_values(one, other):
        raise DataError(f"{differ}: the series have different values", "Fit both models to the same data.")


def _span(fit: Fit) -> str:
    return f"{fit.nobs:,} observations from {fit.origin.first} to {fit.origin.last}"


def _have_same_values(one: Fit, other: Fit) -> bool:
    """Return whether two fits' series agree in all values that are known.

    A saved model keeps only the first few and the last few values, and one of release 1.0.0 keeps none.
    """
    same_order = [other.model.series.index(name) for name in one.model.series]
    if one.sample and other.sample:
        return np.array_equal(one.sample.y, other.sample.y[same_order], equal_nan=True)
    edge, other_edge = one.boundary.edge, other.boundary.edge
    if edge is None or other_edge is None:
        return True
    start_alike = np.array_equal(edge.first_values, other_edge.first_values[same_order], equal_nan=True)
    end_alike = np.array_equal(edge.last_values, other_edge.last_values[same_order], equal_nan=True)
    return start_alike and end_alike


def _parameters_put_on_bounds(restricted: Fit, general: Fit) -> list[str]:
    """Return the names of the general model's free parameters that the restrictions put on a bound."""
    model = general.model
    values_under_null = _values_under_null(restricted, general)
    names = [
        parameter.name
        for parameter in model.parameters
        if values_under_null.get(parameter.name) in search_bounds(general, parameter)
        and general.params[parameter.name].status != FIXED
    ]
    # A distribution with all its moments is a limit of one without, as the normal is of Student's t.
    if _has_all_moments(restricted) and not _has_all_moments(general):
        names.append(model.names[model.shape.start])
    return names


def _values_under_null(restricted: Fit, general: Fit) -> dict[str, float]:
    """Return, by name, the values of the parameters that the restricted model fixes or lacks.

    It lacks those of the lags, regressors, distribution and dependence that it omits. Parameters that only
    the general variance model has, such as APARCH's power against GARCH, are not included.
    """
    # Two variance models may name one term differently, so the restricted is written in the general's form.
    general_equations = {equation.series.name: equation for equation in general.spec.equations}
    equations = []
    for equation in restricted.spec.equations:
        counterpart = general_equations[equation.series.name]
        equations.append(replace(equation, model=counterpart.model, as_stata=counterpart.as_stata))
    rewritten = build_model(replace(restricted.spec, equations=tuple(equations)))
    kept = set(rewritten.names)

    lacking = {
        parameter.name: parameter.neutral
        for parameter in general.model.parameters
        if parameter.name not in kept
    }
    new_names = _corresponding_names(restricted.model, rewritten)
    fixed = {
        new_names.get(name, name): estimate.coef
        for name, estimate in restricted.params.items()
        if estimate.status == FIXED
    }
    return lacking | fixed


def _corresponding_names(model: Model, rewritten: Model) -> dict[str, str]:
    """Return the name in `rewritten` of each α, β and power δ of `model`, which has the same lags.

    For example, Stata's form of TGARCH calls β `sdgarch`. The asymmetry terms are left out, since their
    meanings differ too.
    """
    names: dict[str, str] = {}
    for (margin, _), (counterpart, _) in zip(model.margins, rewritten.margins, strict=True):
        if margin.variance.has_usual_layout() and counterpart.variance.has_usual_layout():
            # Only the counterpart may have a power, which stands last.
            names.update(zip(_names_of_weights(margin), _names_of_weights(counterpart), strict=False))
    return names


def _names_of_weights(margin: Margin) -> list[str]:
    """Return the names of a margin's α at each lag, of its β at each lag, and of any power δ."""
    variance, parameters = margin.variance, margin.parameters
    alphas = parameters[variance.arch_at][: len(margin.equation.arch)]
    powers = [parameter for parameter in parameters if parameter.role is Role.POWER]
    return [parameter.name for parameter in (*alphas, *parameters[variance.garch_at], *powers)]


def _has_all_moments(fit: Fit) -> bool:
    """Return whether the fitted distribution of the errors has finite moments of every order."""
    shape = fit.theta[fit.model.shape].tolist()
    return fit.model.distribution.moment_limit(shape) == np.inf


def _assumption_warnings(restricted: Fit, general: Fit) -> Iterator[Notice]:
    """Yield a warning for each assumption of the test that these two fits may not meet."""
    smaller, larger = restricted.settings, general.settings
    larger_has_more_constraints = not set(larger.constraint) <= set(smaller.constraint)
    if larger_has_more_constraints or (larger.stationary and not smaller.stationary):
        yield warning(
            "general_model_restricted",
            "the larger model has restrictions that were not imposed on the smaller one, "
            "so the test is valid only if the smaller model satisfies them too",
        )
    if smaller.unbounded and not larger.unbounded:
        yield warning(
            "restricted_model_unbounded",
            "only the smaller model was fitted with `--unbounded`, "
            "so the test is valid only if its ARCH and GARCH coefficients have the usual signs",
        )
    if general.spec.asymmetric and not restricted.spec.asymmetric:
        yield warning(
            "asymmetry_enters_squared",
            "the asymmetry matrix D enters the model as a square, so under the null hypothesis D = 0 "
            "the statistic is not chi-squared, and the p-value is only a guide",
        )
    if {smaller.vce, larger.vce} & {"robust", "hac", "qml"}:
        yield warning(
            "ratio_not_robust",
            "unlike a Wald test with robust standard errors, "
            "a likelihood-ratio test is valid only if the errors have the assumed distribution",
        )
    has_both_samples = restricted.sample is not None and general.sample is not None
    if not has_both_samples and not _share_files(restricted, general):
        yield warning(
            "samples_partly_compared",
            "the models were not fitted to the same file, "
            "so only the first and last values of their samples were checked for equality",
        )


def _share_files(restricted: Fit, general: Fit) -> bool:
    """Return whether the restricted model was fitted to files, all of which the general model used too."""
    restricted_hashes = {source.sha256 for source in restricted.origin.sources}
    general_hashes = {source.sha256 for source in general.origin.sources}
    return bool(restricted_hashes) and restricted_hashes <= general_hashes
