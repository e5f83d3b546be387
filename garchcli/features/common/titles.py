"""What a model is called in a caption or at the head of a column, such as AR(1)-GJR(1,1)-t.

An X marks regressors: before the variance model those of the mean, and after it those of the variance.
The suffix -M marks an in-mean term.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from garchcli.data import DataOptions, Term
from garchcli.estimation.fit import Fit
from garchcli.models.model import Model
from garchcli.models.specification import Equation, Specification, lag_text
from garchcli.models.variance import variance_class
from garchcli.notices import Notice, caption
from garchcli.wording import listing

MODEL_CAPTION = "model"  # the code of the notice that names a table's model
_ZERO_MEAN = "zero-mean"
_MOST_NAMED = 4  # series in one title or caption


def variance_name(equation: Equation) -> str:
    """Return a name such as GJR(1,1). Other orders are spelled out, since the literature swaps p and q."""
    return _with_order(variance_class(equation).title or equation.label.upper(), equation)


def _with_order(name: str, equation: Equation) -> str:
    if not equation.arch:
        return "no ARCH"
    if not variance_class(equation).any_lags:
        return name
    arch = lag_text(equation.arch)
    garch = lag_text(equation.garch)
    if not equation.garch and equation.model == Equation.model:
        return f"ARCH({arch})"
    return f"{name}(1,1)" if arch == garch == "1" else f"{name}(arch {arch}, garch {garch})"


def variance_names(model: Model) -> dict[str, str]:
    """Return the name of each series' variance model. A model without margins has none."""
    return {margin.name: variance_name(margin.equation) for margin, _ in model.margins}


def name_without_mean(model: Model) -> str:
    """Return a name such as GJR(1,1) or DCC-GARCH(1,1). Scripts match on it, so it must not change."""
    margins = (_with_order(margin.equation.label.upper(), margin.equation) for margin, _ in model.margins)
    return _hyphenated(dependence_name(model), _alternatives(margins))


def model_name(model: Model) -> str:
    """Return a name such as AR(1)-GJR(1,1)-M, DCC-VAR(1)-GARCH(1,1) or diagonal BEKK."""
    spec = model.spec
    if not model.margins:
        means = _alternatives(_mean_name(spec, position) for position in range(len(spec.equations)))
        *adjectives, kind = dependence_name(model).split()
        return " ".join([*adjectives, _hyphenated(means, kind)])
    margins = _alternatives(_margin_name(spec, position) for position in range(len(spec.equations)))
    return _hyphenated(dependence_name(model), margins)


def has_more_than_variance_in_name(model: Model) -> bool:
    """Return whether the model's name has a mean or regressors, besides its dependence and variances."""
    variances = _alternatives(variance_names(model).values())
    return model_name(model) != _hyphenated(dependence_name(model), variances)


def full_name(model: Model) -> str:
    """Return the name with any distribution other than the normal, such as AR(1)-GJR(1,1)-t."""
    distribution = model.error_distribution
    return _hyphenated(model_name(model), distribution.title if distribution.parameters else "")


def name_with_errors(model: Model) -> str:
    """Return a name such as "AR(1)-GJR(1,1) with t errors"."""
    return f"{model_name(model)} with {model.error_distribution.title} errors"


def dependence_name(model: Model) -> str:
    """Return a name such as DCC or diagonal BEKK. A model of one series has none."""
    if len(model.series) == 1:
        return ""
    spec = model.spec
    if model.has_copula:
        return f"{'dynamic ' if spec.dynamic else ''}{model.distribution.title} copula"
    is_named_after_a_person = spec.kind.capitalize() in model.title
    name = spec.kind.capitalize() if is_named_after_a_person else spec.kind.upper()
    if spec.type:
        name = f"{spec.type} {name}"
    if spec.asymmetric:
        name = f"asymmetric {name}"
    if spec.betas:
        name = f"dynamic-beta {name}"
    if spec.spillover:
        name = f"{name}-VARMA"
    return name


def _margin_name(spec: Specification, position: int) -> str:
    equation = spec.equations[position]
    in_mean = "M" if equation.in_mean else ""
    regressors = "X" if equation.het else ""
    return _hyphenated(_mean_name(spec, position), variance_name(equation), in_mean, regressors)


def _mean_name(spec: Specification, position: int) -> str:
    """Return a name such as AR(1), ARMAX(1,1) or VAR(2), or "" for a constant mean."""
    equation = spec.equations[position]
    if equation.ar or equation.ma:
        return _arma_name(equation.ar, equation.ma, has_regressors=bool(equation.x))
    if equation.x:
        return _regression_name(spec, position)
    always_has_zero_mean = not variance_class(equation).conform(replace(equation, constant=True)).constant
    return "" if equation.constant or equation.in_mean or always_has_zero_mean else _ZERO_MEAN


def _regression_name(spec: Specification, position: int) -> str:
    """Return the name of a mean that has regressors. Lags of the modelled series make it an AR or a VAR."""
    lagged = [term for term in spec.lagged_series if term.target == position]
    if not lagged:
        return "X"
    lags = tuple(sorted({term.lag for term in lagged}))
    has_other_regressors = len(lagged) < len(spec.equations[position].x)
    name = _arma_name(lags, (), has_regressors=has_other_regressors)
    return name if all(term.source == position for term in lagged) else f"V{name}"


def _arma_name(ar: tuple[int, ...], ma: tuple[int, ...], *, has_regressors: bool) -> str:
    """Return a name such as ARMA(1,1). Lags that are not 1 to p stand in brackets, as in AR([1,5])."""
    letters = ("AR" if ar else "") + ("MA" if ma else "") + ("X" if has_regressors else "")
    orders = [_order(lags) for lags in (ar, ma) if lags]
    return f"{letters}({','.join(orders)})"


def _order(lags: tuple[int, ...]) -> str:
    has_every_lag = lags == tuple(range(1, len(lags) + 1))
    return str(len(lags)) if has_every_lag else f"[{','.join(map(str, lags))}]"


def _alternatives(names: Iterable[str]) -> str:
    """Return the distinct names with slashes between them. An empty name is left out."""
    return "/".join(name for name in dict.fromkeys(names) if name)


def _hyphenated(*parts: str) -> str:
    """Return the parts of a name with hyphens between them, except after the adjective "zero-mean"."""
    return "-".join(part for part in parts if part).replace(f"{_ZERO_MEAN}-", f"{_ZERO_MEAN} ")


def series_name(fit: Fit) -> str:
    """Return the names of the fit's series or, if they are many, their number; and any group of --by."""
    series, group = fit.model.series, fit.origin.group
    names = listing(series) if len(series) <= _MOST_NAMED else f"{len(series)} series"
    return names if group is None else f"{names} for {group}"


def with_units(name: str, options: DataOptions) -> str:
    """Return the name with its transform, such as "GBP (log returns by week times 100)"."""
    steps = []
    if options.returns:
        steps.append(f"{options.returns} returns")
    if options.every:
        steps.append(f"by {options.every}")
    if options.scale != 1:
        steps.append(f"times {options.scale:g}")
    return f"{name} ({' '.join(steps)})" if steps else name


def model_title(fit: Fit) -> str:
    """Return a title such as "GJR(1,1) model of gbp, with t errors"."""
    name = model_name(fit.model)
    errors = fit.model.error_distribution.title
    return f"{name[0].upper()}{name[1:]} model of {series_name(fit)}, with {errors} errors"


def model_caption(fit: Fit) -> Notice:
    """Return the line that names the model and its sample, above a table that comes from it."""
    return _caption(fit, series_name(fit))


def batch_captions(fits: Mapping[str, Fit]) -> list[Notice]:
    """Return a line for each model and sample in a batch, which names the series that share them."""
    labels_by_model: dict[Notice, list[str]] = {}
    for label, fit in fits.items():
        labels_by_model.setdefault(_caption(fit, series=""), []).append(label)
    return [_caption(fits[labels[0]], listing(labels, _MOST_NAMED)) for labels in labels_by_model.values()]


def _caption(fit: Fit, series: str) -> Notice:
    """Return a model's caption, which names the regressors as they were typed, and in words in a document."""
    model = f"Model: {model_name(fit.model)} of {series}"
    as_typed = _errors_and_sample(fit, _names_as_typed)
    in_words = _errors_and_sample(fit, _names_in_words)
    return caption(MODEL_CAPTION, f"{model}, {as_typed}", in_document=f"{model}, {in_words}")


def _names_as_typed(terms: Sequence[Term]) -> str:
    return listing(list(dict.fromkeys(term.name for term in terms)), _MOST_NAMED)


def _names_in_words(terms: Sequence[Term]) -> str:
    from garchcli.features.common.regressor_words import regressor_in_a_phrase  # a plain fit has no caption

    names = list(dict.fromkeys(map(regressor_in_a_phrase, terms)))
    return " and ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} regressors"


def _errors_and_sample(fit: Fit, names_of: Callable[[Sequence[Term]], str]) -> str:
    origin = fit.origin
    fitted = "fitted" if origin.dated else "fitted on"
    details = [
        f"{fit.model.error_distribution.title} errors",
        *_regressor_lists(fit.spec, names_of),
        f"{fitted} {origin.first} to {origin.last}",
    ]
    return ", ".join(details)


def _regressor_lists(spec: Specification, names_of: Callable[[Sequence[Term]], str]) -> list[str]:
    """Return what each X in a model's name stands for, such as "vix in the variance"."""
    lagged_series = {lagged.term for lagged in spec.lagged_series}
    terms_by_part = {
        "mean": [term for eq in spec.equations for term in eq.x if term not in lagged_series],
        "variance": [term for eq in spec.equations for term in eq.het],
    }
    return [f"{names_of(terms)} in the {part}" for part, terms in terms_by_part.items() if terms]
