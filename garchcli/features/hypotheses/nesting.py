"""Whether one model is another with restrictions, as a likelihood-ratio test needs."""

from typing import NamedTuple

from garchcli.errors import UsageError
from garchcli.models.margin.margin import Margin
from garchcli.models.model import Model
from garchcli.models.registry import build_model
from garchcli.models.specification import Equation
from garchcli.models.variance import named_class


class _Dependence(NamedTuple):
    """The fields of a specification that say how a model joins its series."""

    kind: str
    type: str | None
    asymmetric: bool
    spillover: str | None
    betas: str | None

    @classmethod
    def of(cls, model: Model) -> "_Dependence":
        spec = model.spec
        return cls(spec.kind, spec.type, spec.asymmetric, spec.spillover, spec.betas)


def nests(general: Model, restricted: Model) -> bool:
    """Return whether `restricted` is a special case of `general`, which is a model of the same series.

    Raise a `UsageError` if that special case leaves parameters of `general` unidentified.
    """
    if general.series != restricted.series and not general.is_order_free:
        return False
    if _Dependence.of(restricted) not in _nested_dependences(general):
        return False
    if general.moving_betas and not restricted.moving_betas:
        raise _unidentified_under_null()
    if not set(restricted.distribution.parameters) <= set(general.distribution.parameters):
        return False
    restricted_equations = {equation.series.name: equation for equation in restricted.spec.equations}
    return all(
        _nests_equation(equation, restricted_equations[equation.series.name])
        for equation in general.spec.equations
    )


def _nested_dependences(model: Model) -> set[_Dependence]:
    """Return how this model joins its series, and how each of its special cases does."""
    dependences = {_Dependence.of(model)}
    for spec in model.special_cases():
        dependences |= _nested_dependences(build_model(spec))
    return dependences


def _nests_equation(general: Equation, restricted: Equation) -> bool:
    return _has_all_terms(general, restricted) and _nests_variance(Margin(general), Margin(restricted))


def _has_all_terms(general: Equation, restricted: Equation) -> bool:
    """Return whether `general` has every regressor, lag and other term of `restricted`, in the same form."""
    for field in "x", "het", "ar", "ma", "arch", "garch":
        if not set(getattr(restricted, field)) <= set(getattr(general, field)):
            return False
    if restricted.constant and not general.constant:
        return False
    if restricted.in_mean not in (None, general.in_mean):
        return False
    if restricted.het and restricted.additive_het != general.additive_het:
        return False
    return restricted.measure == general.measure


def _nests_variance(general: Margin, restricted: Margin) -> bool:
    """Return whether the variance model of `restricted` is a special case of that of `general`."""
    _check_identified(general, restricted)
    if not _have_same_extensions(general.equation, restricted.equation):
        return False
    # A long-memory model starts from its own presample, so it nests no short-memory model exactly.
    if restricted.variance.fields != general.variance.fields:
        return False
    if restricted.equation.truncation != general.equation.truncation:
        return False
    if restricted.variance.holds_persistence:  # such as IGARCH, which is GARCH with one constraint
        general_names = {parameter.name for parameter in general.parameters}
        return all(parameter.name in general_names for parameter in restricted.parameters)
    if not restricted.equation.arch and not general.variance.integrated:
        return True  # a constant variance
    return restricted.equation.model in _nested_variance_models(general.equation.model)


def _check_identified(general: Margin, restricted: Margin) -> None:
    """Raise a `UsageError` if the restriction switches off a part of the model, such as a second regime.

    The other parameters of that part are then unidentified.
    """
    larger, smaller = general.equation, restricted.equation
    is_same_model = smaller.label == larger.label and smaller.midas == larger.midas
    if is_same_model or not general.variance.switches():
        return
    differs_only_in_base_model = general.variance.builds_on and _have_same_extensions(larger, smaller)
    if not differs_only_in_base_model:
        raise _unidentified_under_null()


def _unidentified_under_null() -> UsageError:
    return UsageError(
        "some parameters of the larger model are unidentified under the null hypothesis, "
        "so the likelihood ratio is not chi-squared (Davies 1977)",
        "Compare the models by BIC, or by their forecasts.",
    )


def _have_same_extensions(one: Equation, other: Equation) -> bool:
    return one.regimes == other.regimes and one.midas == other.midas


def _nested_variance_models(name: str) -> set[str]:
    """Return the name of this variance model, and of all that it nests directly or through others."""
    names = {name}
    for nested in named_class(name).nests:
        names |= _nested_variance_models(nested)
    return names
