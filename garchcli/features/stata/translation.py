"""What a line of Stata's `arch` or `mgarch` means, as the keywords of `fit`, `ccc` and the like."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

from garchcli.errors import UsageError
from garchcli.features.common.model_options import named_lags
from garchcli.features.stata.syntax import StataLine, full_name, options_by_name
from garchcli.models.registry import model_class, system_kinds
from garchcli.wording import quote

LineOptions: TypeAlias = Mapping[str, str]  # the argument of each option in the line, by its full name
Keywords: TypeAlias = dict[str, object]

# Capitals mark the shortest abbreviation, and parentheses an option that takes an argument.
_MGARCH_OPTIONS = (
    "NOConstant", "ARCH()", "Garch()", "HET()", "DISTribution()", "Constraints()", "VCE()", "Robust",
    "Level()", "ITERate()",
    "NOLOg",  # no log of the iterations is printed in any case
)  # fmt: skip
_ARCH_OPTIONS = (
    *_MGARCH_OPTIONS,
    "TArch()", "ABarch()", "ATarch()", "SDgarch()", "EArch()", "EGarch()", "AParch()", "PGarch()",
    "AR()", "MA()", "ARIMA()", "ARCHMExp()", "ARCH0()", "ARMA0()", "ARCHM",
)  # fmt: skip
_DEFAULT_PRESAMPLE_OPTIONS = {"arch0": "xb", "arma0": "zero"}
_DISTRIBUTIONS = ("GAUssian", "NORmal", "T", "GED")
_SHAPE_PARAMETERS = {"t": "df", "ged": "shape"}  # which a number after the distribution's name fixes
_VCES = ("OPG", "OIM", "Robust")
_ARIMA_ORDERS = re.compile(r"(?P<ar>[0-9]{1,3})[, ]+(?P<differences>[0-9])[, ]+(?P<ma>[0-9]{1,3})")
_UNSIGNED_NUMBER = re.compile(r"[0-9]*\.?[0-9]+")


class VarianceForm(NamedTuple):
    """A variance model, and Stata's options for its terms. Each option also names its coefficients."""

    model: str
    arch_terms: tuple[str, ...]
    garch_term: str

    @property
    def terms(self) -> tuple[str, ...]:
        return *self.arch_terms, self.garch_term


PLAIN_GARCH = VarianceForm("garch", ("arch",), "garch")
VARIANCE_FORMS = (
    PLAIN_GARCH,
    VarianceForm("gjr", ("arch", "tarch"), "garch"),
    VarianceForm("tgarch", ("abarch", "atarch"), "sdgarch"),
    VarianceForm("egarch", ("earch",), "egarch"),
    VarianceForm("aparch", ("aparch",), "pgarch"),
)


class Translation(NamedTuple):
    """The model of a Stata line, in the terms of the command that fits it."""

    command: str  # "fit", or a kind of model of several series, such as "ccc"
    series: str  # the dependent variable, or the equations in their parentheses
    keywords: Keywords
    variance_form: VarianceForm = PLAIN_GARCH
    differences: int | None = None  # the d of arima(p,d,q); None if the line has no arima()

    @property
    def is_univariate(self) -> bool:
        return self.command == "fit"


def translate(line: StataLine) -> Translation:
    return _translate_arch(line) if line.command == "arch" else _translate_mgarch(line)


def _translate_arch(line: StataLine) -> Translation:
    options = options_by_name(line, _ARCH_OPTIONS)
    for name, default in _DEFAULT_PRESAMPLE_OPTIONS.items():
        if options.get(name, default) != default:
            raise UsageError(
                f"{name}() is available only with Stata's default", f"Use {name}({default}), or leave it out."
            )
    series, *regressors = line.items
    keywords, constraints = _shared_keywords(line, options, default_vce="opg")
    form = _variance_form(options)
    arch_lags, zero_constraints = _arch_lags(options, form)
    keywords |= {
        "x": regressors,
        "model": form.model,
        "arch": arch_lags,
        "garch": _numbers(options, form.garch_term),
        "ar": _numbers(options, "ar"),
        "ma": _numbers(options, "ma"),
        "in_mean": _in_mean(options),
        "constraint": constraints + zero_constraints,
        "unbounded": True,  # Stata allows negative coefficients
    }
    if "arima" not in options:
        return Translation("fit", series, keywords, form)
    ar_order, differences, ma_order = _arima_orders(options)
    return Translation("fit", series, keywords | {"ar": ar_order, "ma": ma_order}, form, differences)


def _translate_mgarch(line: StataLine) -> Translation:
    kind, *items = line.items
    # A copula has only two steps, and mgarch's lines ask for joint estimation.
    kinds = [name for name in system_kinds() if not model_class(name).has_copula]
    if kind not in kinds:
        raise UsageError(f"mgarch {quote(kind)} is not available", f"The models are {', '.join(kinds)}.")
    if not items:
        raise UsageError(
            f"mgarch {kind} needs equations", f"Write, for example, 'mgarch {kind} (a b), arch(1) garch(1)'."
        )
    options = options_by_name(line, _MGARCH_OPTIONS)
    arch_lags = _numbers(options, "arch")
    garch_lags = _numbers(options, "garch")
    keywords, constraints = _shared_keywords(line, options, default_vce="oim")
    model = model_class(kind)
    if not model.has_margins and (arch_lags, garch_lags) not in model.orders:
        available = " or ".join("arch(1) garch(1)" if garch else "arch(1)" for _, garch in model.orders)
        raise UsageError(f"mgarch {kind} is available only with {available}")
    keywords |= {
        "arch": arch_lags,
        "garch": garch_lags,
        "constraint": constraints,
        "unbounded": model.has_margins,  # Stata allows negative coefficients, and only margins have bounds
    }
    equations = " ".join(items)
    return Translation(kind, equations if equations.startswith("(") else f"({equations})", keywords)


def _shared_keywords(line: StataLine, options: LineOptions, default_vce: str) -> tuple[Keywords, list[str]]:
    """Return the keywords for the options that both `arch` and `mgarch` have, and then the constraints."""
    distribution, shape_constraints = _distribution(options.get("distribution", "gaussian"))
    constraints = _listed_constraints(line, options) + shape_constraints
    keywords: Keywords = {
        "constant": "noconstant" not in options,
        "het": options.get("het"),
        "dist": distribution,
        "vce": _vce(options, default_vce),
        "level": _number(options, "level", float),
        "maxiter": _number(options, "iterate", int),
    }
    return keywords, constraints


def _variance_form(options: LineOptions) -> VarianceForm:
    """Return the first variance model that has all the ARCH and GARCH terms among these options."""
    all_terms = {term for form in VARIANCE_FORMS for term in form.terms}
    given_terms = [name for name in options if name in all_terms]
    for form in VARIANCE_FORMS:
        if set(given_terms) <= set(form.terms):
            return form
    given = " with ".join(f"{term}()" for term in given_terms)
    available = "; ".join(" ".join(form.terms) for form in VARIANCE_FORMS if form is not PLAIN_GARCH)
    raise UsageError(f"{given} is not available", f"Use the terms of one of these groups: {available}.")


def _arch_lags(options: LineOptions, form: VarianceForm) -> tuple[list[int], list[str]]:
    """Return the lags that any ARCH term has, and constraints that hold a term at zero at its other lags.

    Stata gives each term its own lags, as in `arch(1/2) tarch(1)`, while our models give all the same lags.
    """
    lags_by_term = {term: _numbers(options, term) for term in form.arch_terms}
    all_lags = sorted({lag for lags in lags_by_term.values() for lag in lags})
    if form.garch_term in options and not all_lags:
        raise UsageError(f"{form.garch_term}() needs {form.arch_terms[0]}() too")
    constraints = [
        f"ARCH:L{lag}.{term} = 0"
        for term, lags in lags_by_term.items()
        for lag in all_lags
        if lag not in lags
    ]
    return all_lags, constraints


def _arima_orders(options: LineOptions) -> tuple[int, int, int]:
    """Return p, d and q of the option arima(p,d,q)."""
    orders = _ARIMA_ORDERS.fullmatch(options["arima"])
    if not orders or "ar" in options or "ma" in options:
        raise UsageError(
            "arima() takes three orders, as in arima(1,1,0), and cannot be combined with ar() or ma()"
        )
    return int(orders["ar"]), int(orders["differences"]), int(orders["ma"])


def _numbers(options: LineOptions, name: str) -> tuple[int, ...]:
    """Return the numbers in an option's list, such as 1/3 or 1 4; and none if the option is not given."""
    if name not in options:
        return ()
    numbers = named_lags(options[name])
    if numbers is None:
        raise UsageError(
            f"{name}() takes positive whole numbers, not {quote(options[name])}",
            f"Write, for example, {name}(1), {name}(1/3) or {name}(1 4).",
        )
    return numbers


def _number(options: LineOptions, name: str, convert: Callable[[str], float]) -> float | None:
    """Return an option's argument as a number, or None if the option is not given."""
    if name not in options:
        return None
    try:
        return convert(options[name])
    except ValueError:
        raise UsageError(f"{name}() takes a number, not {quote(options[name])}") from None


def _in_mean(options: LineOptions) -> str | None:
    """Return what `archm` and `archmexp()` put into the mean: "variance", "sd", or None for nothing."""
    if "archmexp" not in options:
        return "variance" if "archm" in options else None
    if "archm" not in options or options["archmexp"].replace(" ", "") != "sqrt(X)":
        raise UsageError("archmexp() is available only as archmexp(sqrt(X)), together with archm")
    return "sd"


def _distribution(argument: str) -> tuple[str, list[str]]:
    """Return the distribution that distribution() names and, for `t 5` or `ged 1.5`, the constraint on it."""
    written, _, shape = argument.partition(" ")
    name = full_name(written, _DISTRIBUTIONS)
    if name and not shape:
        return ("normal" if name == "gaussian" else name), []
    if name and name in _SHAPE_PARAMETERS and _UNSIGNED_NUMBER.fullmatch(shape):
        return name, [f"{_SHAPE_PARAMETERS[name]} = {shape}"]
    raise UsageError(
        f"the distribution {quote(argument)} is not available",
        "Use gaussian, normal, t or ged. A number after t or ged fixes the shape, as in distribution(t 5).",
    )


def _listed_constraints(line: StataLine, options: LineOptions) -> list[str]:
    """Return the equations that constraints() lists, which must be exactly those that the line defines."""
    numbers = _numbers(options, "constraints")
    if undefined := set(numbers) - line.constraints.keys():
        number = min(undefined)
        raise UsageError(
            f"constraint {number} is not defined", f"Put 'constraint {number} EQUATION;' before the command."
        )
    if unused := line.constraints.keys() - set(numbers):
        raise UsageError(
            f"constraint {min(unused)} is defined but not used", "List it in constraints(), or remove it."
        )
    return [line.constraints[number] for number in numbers]


def _vce(options: LineOptions, default: str) -> str:
    """Return the kind of standard errors that `vce()` or `robust` asks for, or else the default."""
    written = options.get("vce", "robust" if "robust" in options else default)
    vce = full_name(written, _VCES)
    if vce is None:
        raise UsageError(f"vce({written}) is not available", "Use opg, oim or robust.")
    if "robust" in options and vce != "robust":
        raise UsageError(f"the option robust contradicts vce({vce})", "Keep only one of them.")
    return vce
