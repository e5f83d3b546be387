"""The checks that refuse, before any work is done, what cannot be estimated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchcli.data import Sample, Term
from garchcli.errors import DataError, UsageError, check_choice
from garchcli.estimation.settings import Settings
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.margin.margin import Margin
from garchcli.models.model import Model
from garchcli.models.registry import build_model, class_for, model_class
from garchcli.models.specification import (
    EXTENDING_FIELDS,
    SPECIAL_FIELDS,
    SPILLOVERS,
    Equation,
    Specification,
)
from garchcli.models.variance import EXTENSIONS, VARIANCE_MODELS, named_class, variance_class
from garchcli.optimiser.quadratic import negative_inverse
from garchcli.wording import count, plain

_MOST_TERMS_IN_EQUATION = 200  # more would take very long, and are probably a typing error

# Below these sizes of the sample, estimates mean nothing.
_FEWEST_OBSERVATIONS = 20
_OBSERVATIONS_PER_PARAMETER = 3
_OBSERVATIONS_BEYOND_SERIES = 10  # with about as many periods as series, their correlation matrix is singular

# These are the share of a column's length that the earlier columns leave unexplained.
_COLLINEAR = 1e-6  # what is left of an exact relation in data of single precision
_NEARLY_COLLINEAR = 0.005  # about what is left of one between returns that were rounded
_NEGLIGIBLE_WEIGHT = 10  # times that share: a column with a smaller weight is not part of the relation
_MOST_COLUMNS_NAMED = 10
_LEAST_DIVISOR = 1e-300  # only prevents a division by zero


def check_request(spec: Specification, settings: Settings) -> None:
    """Raise a `UsageError` if this model cannot be estimated with these settings, whatever the data."""
    if spec.gaps:
        from garchcli.estimation.ragged_refusals import check_ragged_request

        check_ragged_request(spec, settings)
    for equation in spec.equations:
        _check_variance_options(equation)
        _check_what_variance_model_takes(equation, spec)
        _check_terms(equation)
        _check_variance_against_settings(equation, settings)
        if spec.presample == "unconditional":
            _check_unconditional_presample(equation, spec)
        _check_number_of_terms(equation)
    if settings.vce == "qml":
        _check_qml(spec)
    if settings.method == "twostep":
        _check_two_steps(spec, settings)
    for field in EXTENDING_FIELDS:
        if getattr(spec, field) and field not in model_class(spec.kind).extensions:
            option = field.replace("_", "-")
            raise UsageError(f"`--{option}` does not apply to {spec.kind}", "Leave it out.")
    if spec.margin_dist:
        _check_margin_dist(spec, settings)
    if spec.spillover:
        check_choice("spillover", spec.spillover, SPILLOVERS)
    class_for(spec).refuse(spec, joint=settings.method == "joint", unbounded=settings.unbounded)


def _check_variance_options(equation: Equation) -> None:
    """Refuse options such as --regimes or --truncation that do not go with the chosen variance model."""
    variance = variance_class(equation)
    if all(getattr(equation, field) for field in EXTENSIONS):
        raise UsageError("`--regimes` and `--midas` cannot be used together", "Leave out one of them.")
    if variance.builds_on and equation.model not in variance.builds_on:
        raise _only_for_models(variance.fields[0], variance.builds_on)
    for field in SPECIAL_FIELDS:
        if getattr(equation, field) and field not in variance.fields:
            users = [name for name in VARIANCE_MODELS if field in named_class(name).fields]
            raise _only_for_models(field, users)


def _only_for_models(option: str, models: Sequence[str]) -> UsageError:
    """Return the error for an option that was given with none of the variance models that take it."""
    choices = " or ".join(f"`--model {name}`" for name in models)
    return UsageError(
        f"`--{option}` works only with {choices}", f"Change the model, or leave out `--{option}`."
    )


def _check_what_variance_model_takes(equation: Equation, spec: Specification) -> None:
    """Refuse lags, terms, presample rules and systems that the variance model says it does not take."""
    variance = variance_class(equation)
    label = equation.label
    if not variance.any_lags and (equation.arch != (1,) or equation.garch != (1,)):
        raise UsageError(f"the model {label} can only have order (1,1)", "Leave out `--arch` and `--garch`.")
    if equation.in_mean and not variance.takes_in_mean:
        raise UsageError(
            f"the model {label} cannot have an in-mean term",
            "Leave out `--in-mean`, or choose another variance model.",
        )
    if equation.het and not variance.takes_het:
        raise UsageError(
            f"the model {label} cannot have regressors in the variance",
            "Leave out `--het`, or choose another variance model.",
        )
    if spec.presample not in variance.presample_rules:
        raise UsageError(
            f"`--presample {spec.presample}` does not apply to the model {label}", "Leave it out."
        )
    if variance.has_own_likelihood and len(spec.equations) > 1:
        raise UsageError(f"the model {label} can only be fitted to one series at a time", "Use `garch fit`.")
    variance.refuse(equation)


def _check_terms(equation: Equation) -> None:
    """Refuse terms that cannot be identified, and a regressor that is made from the value it explains."""
    if not equation.arch and (equation.garch or equation.model != "garch"):
        raise UsageError("a variance model needs an ARCH lag", constant_variance_remedy(equation))
    if equation.in_mean and not equation.arch and not equation.het:
        raise UsageError(
            "`--in-mean` needs a variance that changes over time",
            "Add an ARCH lag, or leave out `--in-mean`.",
        )
    series = equation.series
    for term in (*equation.x, *equation.het):
        for part in term.parts:
            if not term.is_linear and part.column == series.column and part.lag <= series.lag:
                raise UsageError(
                    f"the regressor {term.name} is computed from the same value that the model explains",
                    f"Use its lag, {replace(part, lag=series.lag + 1).name}.",
                )


def constant_variance_remedy(equation: Equation) -> str:
    """Return the sentences that tell a user how to give this equation a constant variance."""
    remedy = "For a constant variance, use `--arch 0 --garch 0`."
    if equation.label == "garch":
        return remedy
    return f"{remedy} Also leave out the options that choose the variance model."


def _check_variance_against_settings(equation: Equation, settings: Settings) -> None:
    variance = variance_class(equation)
    if variance.integrated and settings.stationary:
        raise UsageError(
            f"`--stationary` does not apply: `--model {equation.model}` has a persistence of 1",
            "Leave out `--stationary`, or choose another variance model.",
        )
    if variance.has_own_likelihood and settings.vce == "qml":
        raise UsageError(f"`--vce qml` is not valid for the model {equation.label}", "Use `--vce robust`.")


def _check_unconditional_presample(equation: Equation, spec: Specification) -> None:
    """Refuse to start the recursion from the long-run variance where that does not exist or is not known."""
    if variance_class(equation).integrated or equation.het:
        model = "a model with `--het`" if equation.het else f"the model {equation.label}"
        raise UsageError(
            f"`--presample unconditional` needs a long-run variance, which {model} does not have",
            "Leave out `--presample`, or choose another rule.",
        )
    # A kinked model responds to |z|, so its long-run variance depends on the degrees of freedom. The
    # margins of a system are differentiated without those.
    is_system_with_t_errors = len(spec.equations) > 1 and DISTRIBUTIONS[spec.dist].parameters
    has_own_shapes = model_class(spec.kind).has_copula
    if is_system_with_t_errors and not has_own_shapes and Margin(equation).variance.kinked:
        raise UsageError(
            f"`--presample unconditional` does not work for several series with {equation.model} "
            "and t errors",
            "Leave out `--presample`, or choose another rule.",
        )


def _check_number_of_terms(equation: Equation) -> None:
    arch_terms = len(equation.arch) * len(variance_class(equation).arch_terms)
    other_terms = len(equation.regressors) + len(equation.ar) + len(equation.ma) + len(equation.garch)
    if arch_terms + other_terms > _MOST_TERMS_IN_EQUATION:
        raise UsageError(
            f"an equation can have at most {_MOST_TERMS_IN_EQUATION} lags and regressors", "Use fewer."
        )


def _check_qml(spec: Specification) -> None:
    """Refuse --vce qml except for one series with normal errors and no mean, where its formula holds."""
    equation = spec.equations[0]
    has_mean = equation.constant or equation.x or equation.ar or equation.ma or equation.in_mean
    if len(spec.equations) > 1 or spec.dist != "normal" or has_mean:
        raise UsageError(
            "`--vce qml` is valid only for one series with normal errors and a zero mean "
            "(`--no-constant`, and no other term in the mean)",
            "Use `--vce robust`.",
        )


def _check_two_steps(spec: Specification, settings: Settings) -> None:
    if not model_class(spec.kind).has_two_steps:
        raise UsageError("`--method twostep` is only for `garch ccc` and `garch dcc`", "Leave it out.")
    if settings.vce not in ("robust", "none"):
        raise UsageError("two-step standard errors are always robust", "Leave out `--vce`.")
    if settings.constraint:
        raise UsageError("`--constraint` needs joint estimation", "Leave out `--method twostep`.")
    if settings.second_step == "composite" and not build_model(spec).has_second_step:
        raise UsageError(
            "`--second-step composite` does not apply: with constant correlations and normal errors, "
            "no parameter is left for it to estimate",
            "Leave it out.",
        )


def _check_margin_dist(spec: Specification, settings: Settings) -> None:
    check_choice("margin-dist", spec.margin_dist, DISTRIBUTIONS)
    if settings.method != "twostep":
        raise UsageError(
            "`--margin-dist` works only with two-step estimation",
            "Add `--method twostep`, or use `garch copula` to give each series its own distribution.",
        )
    if spec.gaps:
        raise UsageError(
            "`--margin-dist` does not work with `--missing partial`", "Leave out one of the two options."
        )
    if spec.presample == "unconditional":
        raise UsageError(
            "`--presample unconditional` does not work with `--margin-dist`, since the long-run variance can "
            "differ between the two distributions",
            "Leave out `--presample`, or choose another rule.",
        )


def fewest_observations(model: Model, settings: Settings) -> int:
    """Return the shortest sample that this model is fitted to.

    That is three observations for each parameter of one series, beyond the longest lag. Unless the
    correlations are shrunk, it is also more than the number of series.
    """
    margins = [margin for margin, _ in model.margins]
    if margins:
        parameters = max(margin.size for margin in margins)
        longest_lag = max(max(margin.variance.longest_lag, margin.mean.memory) for margin in margins)
    else:
        parameters = len(model.parameters) // len(model.series)
        longest_lag = 1
    fewest = max(_FEWEST_OBSERVATIONS, _OBSERVATIONS_PER_PARAMETER * parameters + longest_lag)
    if settings.shrink:
        return fewest
    return max(fewest, len(model.series) + _OBSERVATIONS_BEYOND_SERIES)


def check_sample(model: Model, sample: Sample, settings: Settings) -> None:
    """Raise a `DataError` if the sample is too short for the model, or has columns that it cannot use."""
    _check_length(model, sample, settings)
    if sample.is_ragged:
        from garchcli.estimation.ragged_refusals import check_ragged_sample

        check_ragged_sample(model.spec, sample.y, fewest_observations(model, settings))
        for equation, own_sample in zip(model.spec.equations, sample.each_series(), strict=True):
            alone = replace(model.spec, kind="univariate", equations=(equation,))
            check_sample(build_model(alone), own_sample, settings)
        return
    for term in model.spec.regressors:
        if term.calendar and not sample.regressors[term.name].any():
            span = f"{sample.time.label(0)} to {sample.time.label(-1)}"
            raise DataError(
                f"the dummy {plain(term.name)} marks no period of the sample, which runs from {span}",
                "Change that regressor, or leave it out.",
            )
    for equation, y in zip(model.spec.equations, sample.y, strict=True):
        if equation.x:
            _check_mean_regressors(sample, equation, y)
        if equation.measure:
            _check_measure_is_positive(sample, equation.measure.name)
        if equation.het:
            _check_not_collinear(_named_columns(sample, equation.het, constant=True))
    if len(model.series) > 1:
        _check_series_differ(model.series, sample)


def _check_length(model: Model, sample: Sample, settings: Settings) -> None:
    fewest = fewest_observations(model, settings)
    if sample.nobs >= fewest:
        return
    series_count = len(model.series)
    is_set_by_series = not settings.shrink and fewest == series_count + _OBSERVATIONS_BEYOND_SERIES
    if fewest == _FEWEST_OBSERVATIONS:
        remedy = "Use a longer sample."
    elif not is_set_by_series:
        remedy = "Use a longer sample, or a model with fewer parameters."
    elif settings.method == "twostep":
        remedy = "Use a longer sample, fewer series or `--shrink`."
    else:
        remedy = "Use a longer sample, or fewer series."
    this_model = "this model" if series_count == 1 else f"this model of {series_count:,} series"
    raise DataError(
        f"there are too few observations: the sample has {sample.nobs:,}, and {this_model} needs "
        f"at least {fewest:,}",
        remedy,
    )


def _check_measure_is_positive(sample: Sample, measure: str) -> None:
    bad_rows = np.flatnonzero(sample.regressors[measure] <= 0)
    if len(bad_rows):
        raise DataError(
            f"the measure {plain(measure)} must be positive, but it is zero or negative in "
            f"{count(len(bad_rows), 'row')}, first at {sample.time.label(bad_rows[0])}",
            "Delete those rows, or exclude them with `--start` or `--end`.",
        )


class _Column(NamedTuple):
    name: str
    values: np.ndarray


class _Relation(NamedTuple):
    """A column that is a linear combination of earlier ones."""

    column: str
    combined: list[str]  # the first few of those


def _named_columns(sample: Sample, terms: Sequence[Term], *, constant: bool) -> list[_Column]:
    """Return the regressors with their names, after the constant if there is one."""
    columns = [_Column(term.name, sample.regressors[term.name]) for term in terms]
    return [_Column("the constant", np.ones(sample.nobs)), *columns] if constant else columns


def _check_mean_regressors(sample: Sample, equation: Equation, y: np.ndarray) -> None:
    """Refuse regressors of the mean that are collinear, or that explain the series y exactly."""
    columns = _named_columns(sample, equation.x, constant=equation.constant)
    _check_not_collinear(columns)
    if relation := _describe_collinearity([*columns, _Column(equation.series.name, y)]):
        raise DataError(f"the regressors explain the series exactly: {relation}", "Drop that regressor.")


def _check_not_collinear(regressors: Sequence[_Column]) -> None:
    if relation := _describe_collinearity(regressors):
        raise DataError(f"the regressors are collinear: {relation}", "Drop one of them.")


def _check_series_differ(names: list[str], sample: Sample) -> None:
    """Refuse several series if one is a linear combination of the others, or very nearly so."""
    y = sample.y
    if sample.nobs < len(y) + _OBSERVATIONS_BEYOND_SERIES:
        # So many series are always combinations of each other, so only the most correlated pair is checked.
        correlations = np.abs(np.triu(np.corrcoef(y), 1))
        a, b = divmod(int(correlations.argmax()), len(y))
        names = [names[a], names[b]]
        y = y[[a, b]]
    if len(y) > 2:
        columns = [*_named_columns(sample, (), constant=True), *map(_Column, names, y)]
        if relation := _describe_collinearity(columns):
            raise DataError(f"the series are perfectly correlated: {relation}", "Drop one of them.")
    if relation := describe_near_collinearity(names, y, _NEARLY_COLLINEAR):
        raise DataError(f"the series are almost perfectly correlated: {relation}", "Drop one of them.")


def _describe_collinearity(columns: Sequence[_Column]) -> str | None:
    """Return words for the first column that is a combination of the earlier ones; None if none is."""
    matrix = np.column_stack([column.values for column in columns])
    relation = _first_relation([column.name for column in columns], matrix, _COLLINEAR)
    if relation is None:
        return None
    if not relation.combined:
        return plain(f"{relation.column} is always zero")
    return plain(f"{relation.column} is a combination of {', '.join(relation.combined)}")


def describe_near_collinearity(names: Sequence[str], y: np.ndarray, tolerance: float) -> str | None:
    """Return words for the first series that the earlier ones nearly explain; None if there is none.

    "Nearly" means that less than the share `tolerance` of its standard deviation is left unexplained.
    """
    series_count, nobs = y.shape
    if not 1 < series_count < nobs:
        return None
    centred = y - y.sum(axis=1, keepdims=True) / nobs
    relation = _first_relation(names, centred.T, tolerance)
    if relation is None:
        return None
    return plain(f"{relation.column} is nearly a combination of {' and '.join(relation.combined)}")


def _are_clearly_distinct(matrix: np.ndarray, tolerance: float) -> bool:
    """Return whether the other columns leave over twice the share `tolerance` of each column unexplained.

    For the cross products S, that share is 1/√(S_ii (S⁻¹)_ii). This is quicker than a QR factorisation.
    """
    products = matrix.T @ matrix
    inverse = negative_inverse(-products)
    if inverse is None:
        return False
    return bool((products.diagonal() * inverse.diagonal()).max() < (2 * tolerance) ** -2)


def _first_relation(names: Sequence[str], matrix: np.ndarray, tolerance: float) -> _Relation | None:
    """Return the first column that the earlier ones explain, with those that do so; None if there is none.

    For columns of unit length, R_jj of the QR factors is the length of column j that is left unexplained.
    """
    if _are_clearly_distinct(matrix, tolerance):
        return None
    unit_columns = matrix / np.maximum(np.linalg.norm(matrix, axis=0), _LEAST_DIVISOR)
    r = np.asarray(np.linalg.qr(unit_columns, mode="r"))
    explained = np.flatnonzero(np.abs(r.diagonal()) < tolerance)
    if not len(explained):
        return None
    j = explained[0]
    weights = np.linalg.solve(r[:j, :j], r[:j, j])
    combined = [names[i] for i in range(j) if abs(weights[i]) > _NEGLIGIBLE_WEIGHT * tolerance]
    return _Relation(names[j], combined[:_MOST_COLUMNS_NAMED])
