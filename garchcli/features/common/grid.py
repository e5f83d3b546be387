"""A grid of models of one series: every combination of some means, variance models and distributions."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple, Self

from garchcli.data import Term
from garchcli.errors import check_choice, in_case_of_choices
from garchcli.features.common.model_options import (
    RegressorTerms,
    SharedOptions,
    distribution_name,
    parse_lags,
    regimes_field,
)
from garchcli.models.specification import SPECIAL_FIELDS, Equation, Specification, lag_text
from garchcli.models.variance import EXTENSIONS, VARIANCE_MODELS, named_class, variance_class
from garchcli.options import Repeated, comma_list, does_not_apply, integer, one_or_more, option

_DEFAULT_MODELS = ("garch", "gjr", "tgarch", "egarch", "aparch")
_DEFAULT_DISTRIBUTIONS = ("normal", "t", "ged", "skewt")
_FIRST_LAG_ONLY = ((1,),)


def parse_models(
    name: str, value: str | Iterable[str], choices: Collection[str] = VARIANCE_MODELS
) -> tuple[str, ...]:
    models = tuple(in_case_of_choices(text, choices) for text in comma_list(name, value))
    for model in models:
        check_choice(name, model, choices)
    return models


def _parse_distributions(name: str, value: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(distribution_name(name, text.lower()) for text in comma_list(name, value))


def _parse_orders(name: str, value: object) -> tuple[tuple[int, ...], ...]:
    """Return a tuple of lags for each order that is to be tried."""
    return tuple(parse_lags(name, lags) for lags in one_or_more(name, value))


def _parse_arma_orders(name: str, value: Any) -> tuple[tuple[int, ...], ...]:
    """Return a tuple of lags for each order of the AR or MA terms that is to be tried.

    In Python, a flat list such as [1, 4] names the lags of one model, as it does in `fit`. It is a list of
    orders if it includes 0, or if its items are lists or ranges.
    """
    items = one_or_more(name, value)
    are_lags = all(str(item).isdigit() and int(item) > 0 for item in items)
    if are_lags and not isinstance(value, str | Integral | Repeated):
        return (parse_lags(name, items),)
    return _parse_orders(name, items)


def _parse_integers(name: str, value: object) -> tuple[int, ...]:
    """Return one flat tuple for an integer, a list of integers, or a list of such lists."""
    groups = one_or_more(name, value)
    return tuple(integer(name, number) for group in groups for number in one_or_more(name, group))


_names_option = partial(option, metavar="NAMES", repeatable=True)
_orders_option = partial(option, default_text="1", metavar="LAGS", repeatable=True, parse=_parse_orders)
_arma_option = partial(option, default=(), metavar="LAGS", repeatable=True, parse=_parse_arma_orders)


class GridOptions(SharedOptions, heading="Model"):
    model: tuple[str, ...] | None = _names_option(
        "The variance models to try, separated by commas.",
        default_text=",".join(_DEFAULT_MODELS),
        parse=parse_models,
    )
    dist: tuple[str, ...] | None = _names_option(
        "The distributions to try, separated by commas.",
        default_text=",".join(_DEFAULT_DISTRIBUTIONS),
        parse=_parse_distributions,
    )
    arch: tuple[tuple[int, ...], ...] | None = _orders_option(
        "Lags of the ARCH terms. Give several orders to try each of them."
    )
    garch: tuple[tuple[int, ...], ...] | None = _orders_option(
        "Lags of the GARCH terms. Give several orders to try each of them."
    )
    regimes: tuple[int, ...] = option(
        "The numbers of Markov-switching regimes to try, separated by commas (garch and gjr only).",
        1,
        type=list[int],
        repeatable=True,
        metavar="K",
        parse=_parse_integers,
    )
    ar: Any = _arma_option("Lags of the AR terms. Give several orders to try each, as in `--ar 0 --ar 1`.")
    ma: Any = _arma_option("Lags of the MA terms. Give several orders to try each of them.")

    def equation(self, series: Term, terms: RegressorTerms) -> Equation:
        """Return what the models of the grid share, with the first of the AR and MA orders."""
        return replace(super().equation(series, terms), ar=self.ar[0], ma=self.ma[0])


class GridLabel(NamedTuple):
    """The texts that tell a model of a grid from the others, whichever series it is fitted to."""

    model: str
    arch: str
    garch: str
    dist: str
    ar: str
    ma: str

    @classmethod
    def of(cls, spec: Specification) -> Self:
        equation = spec.equations[0]
        return cls(
            model=equation.label,
            arch=lag_text(equation.arch),
            garch=lag_text(equation.garch),
            dist=spec.dist,
            ar=lag_text(equation.ar),
            ma=lag_text(equation.ma),
        )


def model_grid(options: GridOptions, shared: Equation) -> list[Specification]:
    """Return each combination of the options once.

    The `shared` equation has the series, the constant and the regressors. Each variance model keeps only
    those of its fields that it can use.
    """
    regime_counts = [regimes_field(count) for count in options.regimes]
    models = options.model or _default_models(shared, regime_counts)
    arch_orders = options.arch or _FIRST_LAG_ONLY
    garch_orders = options.garch or _FIRST_LAG_ONLY
    means = [replace(shared, ar=ar, ma=ma) for ar, ma in product(options.ar, options.ma)]
    requested = [
        replace(mean, model=model, regimes=regimes, arch=arch, garch=garch)
        for mean in means
        for model, regimes, arch, garch in product(models, regime_counts, arch_orders, garch_orders)
    ]
    equations = [options.completed(_without_unused_fields(equation)) for equation in requested]
    _refuse_fields_that_no_model_uses(requested, equations)

    distributions = options.dist or _DEFAULT_DISTRIBUTIONS
    specs = (
        Specification("univariate", (equation,), dist, options.presample)
        for equation, dist in product(equations, distributions)
    )
    return list(dict.fromkeys(specs))


def _default_models(shared: Equation, regime_counts: Sequence[int | None]) -> tuple[str, ...]:
    """Return the usual variance models or, with regimes or MIDAS, the models that those can extend."""
    any_regimes = next(filter(None, regime_counts), None)
    extendable_models = variance_class(replace(shared, regimes=any_regimes)).builds_on
    return with_realized_model(extendable_models or _DEFAULT_MODELS, shared)


def with_realized_model(models: tuple[str, ...], shared: Equation) -> tuple[str, ...]:
    """Return the models, followed by realized GARCH if the equation has a realized measure."""
    return (*models, "realized") if shared.measure else models


def _without_unused_fields(equation: Equation) -> Equation:
    """Return the equation without any truncation, measure, regimes or MIDAS that its model cannot use."""
    if not equation.arch:  # without ARCH lags, all variance models are the same
        return replace(equation.with_constant_variance(), in_mean=equation.in_mean)
    extendable_models = variance_class(equation).builds_on
    if extendable_models and equation.model not in extendable_models:
        equation = replace(equation, midas=(), regimes=None)
    used = (*named_class(equation.model).fields, *EXTENSIONS)
    cleared: dict[str, Any] = {field: None for field in SPECIAL_FIELDS if field not in used}
    return replace(equation, **cleared)


def _refuse_fields_that_no_model_uses(requested: Sequence[Equation], kept: Sequence[Equation]) -> None:
    """Raise a `UsageError` for an option, such as --midas, that was dropped from every equation."""
    for field in SPECIAL_FIELDS:
        is_requested = any(getattr(equation, field) for equation in requested)
        is_kept = any(getattr(equation, field) for equation in kept)
        if is_requested and not is_kept:
            raise does_not_apply(
                field, "none of the listed models uses it", "Leave it out, or list other models in `--model`."
            )
