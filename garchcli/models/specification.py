"""What is to be estimated, as plain values that a saved model can hold, and the smaller models it nests."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from garchcli.data import DataOptions, Term
from garchcli.data.tables.terms import (
    COMPARISONS,
    FUNCTIONS,
    Function,
    Level,
    MidasTerm,
    Threshold,
    columns_of,
)

Regressors: TypeAlias = Mapping[str, np.ndarray]  # their values, by the names of their terms
_TermOrLag: TypeAlias = Term | int | str  # a regressor, a lag, or the form of the in-mean term

COMMON_RULES = ("sample", "first", "backcast", "unconditional", "stata")
PRESAMPLE_RULES = (*COMMON_RULES, "estimated")
HET_FORMS = ("exponential", "additive")
RISK_POWERS = {"variance": 1.0, "sd": 0.5}  # the in-mean term is h to this power
SPILLOVERS = ("arch", "both")  # one series enters another's variance by an ARCH term, or by a GARCH term too
SPECIAL_FIELDS = ("truncation", "measure", "midas", "regimes")  # of an equation; only some models use each
FAMILIES = ("normal", "t")  # of a copula
# These are fields of a specification. A model names those that it takes.
EXTENDING_FIELDS = ("asymmetric", "spillover", "margin_dist", "family", "dynamic", "betas")
# In ragged data, the value after a gap is a return from prices, which spans the gap, or one period's value.
SPANNED_GAPS, SKIPPED_GAPS = "spanned", "skipped"

# Release 1.0.0 does not know these fields, so they are saved only if they are in use.
_LATER_FIELDS = (
    "functions",
    "calendar",
    "level",
    "factors",
    "threshold",
    "as_stata",
    "additive_het",
    "operators",
    "gaps",
    *SPECIAL_FIELDS,
    *EXTENDING_FIELDS,
)
# The fields of an equation that a nested model may lack altogether. It keeps one ARCH and one GARCH lag.
_OPTIONAL_FIELDS = ("in_mean", "ar", "ma", "x", "het")
# Each nested model is fitted, and so are those that it nests. Beyond this many, terms are dropped in groups.
_MOST_NESTED_MODELS = 40


@dataclass(frozen=True)
class Equation:
    """The mean and variance of one series. Lags are listed one by one."""

    series: Term
    constant: bool = True
    x: tuple[Term, ...] = ()  # the regressors of the mean
    ar: tuple[int, ...] = ()
    ma: tuple[int, ...] = ()
    in_mean: str | None = None  # a key of RISK_POWERS
    model: str = "garch"
    arch: tuple[int, ...] = (1,)
    garch: tuple[int, ...] = (1,)
    het: tuple[Term, ...] = ()  # the regressors of the variance
    as_stata: bool = False  # with the parameters and the intervals of Stata's `arch`
    additive_het: bool = False
    truncation: int | None = None  # the lags of a long memory model; None is the model's default
    measure: Term | None = None  # a realized measure of the variance
    midas: tuple[MidasTerm, ...] = ()
    regimes: int | None = None  # None for one

    @property
    def label(self) -> str:
        """The name of the variance model, with any regimes or MIDAS component, such as "ms2-gjr"."""
        prefix = f"ms{self.regimes}-" if self.regimes else ""
        suffix = "-midas" if self.midas else ""
        return prefix + self.model + suffix

    @property
    def measures(self) -> tuple[Term, ...]:
        """The realized measure on the same date and at each ARCH lag, if there is a measure."""
        measure = self.measure
        if measure is None:
            return ()
        return tuple(replace(measure, lag=measure.lag + lag) for lag in (0, *self.arch))

    @property
    def regressors(self) -> tuple[Term, ...]:
        return self.x + self.het + self.measures

    def with_constant_variance(self) -> "Equation":
        """Return the equation without ARCH, GARCH and in-mean terms. Any variance regressors stay."""
        return Equation(
            self.series,
            constant=self.constant,
            x=self.x,
            ar=self.ar,
            ma=self.ma,
            arch=(),
            garch=(),
            het=self.het,
            additive_het=self.additive_het,
        )

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Equation":
        fields = {**saved}
        for key in "x", "het":
            fields[key] = tuple(map(_term_from_dict, saved[key]))
        for key in "ar", "ma", "arch", "garch":
            fields[key] = tuple(map(int, saved[key]))
        fields["series"] = _term_from_dict(saved["series"])
        fields["measure"] = _term_from_dict(saved["measure"]) if "measure" in saved else None
        fields["midas"] = tuple(map(_midas_term_from_dict, saved.get("midas", ())))
        return cls(**fields)


class LaggedSeries(NamedTuple):
    """A regressor in the mean of one modelled series that is a lag of a modelled series."""

    target: int  # the series whose mean has the regressor
    term: Term
    source: int  # the series that is lagged
    lag: int


@dataclass(frozen=True)
class Specification:
    """A whole model. `kind` is a key of the registry, and `type` is one of that model's `types`."""

    kind: str
    equations: tuple[Equation, ...]
    dist: str = "normal"
    presample: str = "sample"
    type: str | None = None
    asymmetric: bool = False
    spillover: str | None = None
    gaps: str | None = None  # SPANNED_GAPS or SKIPPED_GAPS, if some series may lack values that others have
    margin_dist: str | None = None  # with which the first of two steps fits each series; None for the normal
    family: str | None = None  # of a copula, whose `dist` is that of its margins
    dynamic: bool = False  # whether a copula's correlations move
    betas: str | None = None  # "dynamic" if a Cholesky model's conditional betas move

    @property
    def series(self) -> list[Term]:
        return [equation.series for equation in self.equations]

    @property
    def regressors(self) -> list[Term]:
        """Every regressor of a mean or a variance, without repeats."""
        return list(dict.fromkeys(term for equation in self.equations for term in equation.regressors))

    @property
    def midas_terms(self) -> list[MidasTerm]:
        """Every MIDAS term, without repeats."""
        return list(dict.fromkeys(term for equation in self.equations for term in equation.midas))

    @property
    def columns(self) -> list[str]:
        """The names of the data columns that the model uses, without repeats."""
        columns = columns_of((*self.series, *self.regressors))
        midas_columns = (column for term in self.midas_terms for column in term.columns)
        return list(dict.fromkeys([*columns, *midas_columns]))

    @property
    def lagged_series(self) -> list[LaggedSeries]:
        """The regressors of the means that are lags of the modelled series, as in a VAR."""
        return [
            LaggedSeries(target, term, source, term.lag - series.lag)
            for target, equation in enumerate(self.equations)
            for term in equation.x
            if term.is_linear
            for source, series in enumerate(self.series)
            if (term.column, term.difference) == (series.column, series.difference) and term.lag > series.lag
        ]

    @property
    def longest_series_lag(self) -> int:
        """The longest lag of a modelled series among the regressors of the means, or 0."""
        return max((lagged.lag for lagged in self.lagged_series), default=0)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self, dict_factory=_fields_to_save)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Specification":
        fields: dict[str, Any] = {**saved, "equations": tuple(map(Equation.from_dict, saved["equations"]))}
        return cls(**fields)


def gaps_of(options: DataOptions, series_count: int) -> str | None:
    """Return the `gaps` of a model of so many series, whose data is read with these options."""
    if options.missing != "partial" or series_count == 1:
        return None
    return SPANNED_GAPS if options.returns else SKIPPED_GAPS


def lag_text(lags: tuple[int, ...]) -> str:
    """Return lags as --arch takes them: "2" for the lags 1 and 2, "1,3" for a list, "2/2" for lag 2 alone."""
    if lags == tuple(range(1, len(lags) + 1)):
        return str(len(lags))
    if len(lags) == 1:
        return f"{lags[0]}/{lags[0]}"
    return ",".join(map(str, lags))


def _fields_to_save(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the fields without unused newer ones, so that earlier releases can open the saved model."""
    return {name: value for name, value in fields if value or name not in _LATER_FIELDS}


def _term_from_dict(saved: dict[str, Any]) -> Term:
    functions = tuple(Function(name, int(difference)) for name, difference in saved.get("functions", ()))
    if unknown := {function.name for function in functions} - FUNCTIONS.keys():
        raise ValueError(f"{unknown.pop()!r} is not a known function")
    return Term(
        lag=int(saved["lag"]),
        difference=int(saved["difference"]),
        transformed=bool(saved["transformed"]),
        column=str(saved["column"]),
        functions=functions,
        calendar=bool(saved.get("calendar")),
        level=_level_from_dict(saved["level"]) if "level" in saved else None,
        factors=tuple(map(_term_from_dict, saved.get("factors", ()))),
        threshold=_threshold_from_dict(saved["threshold"]) if "threshold" in saved else None,
    )


def _threshold_from_dict(saved: dict[str, Any]) -> Threshold:
    if saved["comparison"] not in COMPARISONS:
        raise ValueError(f"{saved['comparison']!r} is not a known comparison")
    probability = None if saved["probability"] is None else float(saved["probability"])
    return Threshold(saved["comparison"], float(saved["limit"]), probability)


def _level_from_dict(saved: dict[str, Any]) -> Level:
    return Level(int(saved["value"]), tuple(map(int, saved["known"])))


def _midas_term_from_dict(saved: dict[str, Any]) -> MidasTerm:
    return MidasTerm(
        by_column=bool(saved["by_column"]),
        realized=bool(saved["realized"]),
        term=_term_from_dict(saved["term"]),
        period=str(saved["period"]),
        lags=int(saved["lags"]),
        operators=_term_from_dict(saved["operators"]) if "operators" in saved else None,
    )


def with_fewer_terms(spec: Specification) -> list[Specification]:
    """Return the nested specifications that lack one term, which is dropped from every equation.

    If that would lead to too many models, whole groups of terms are dropped instead.
    """
    terms_by_field = {field: _terms_in(spec, field) for field in (*_OPTIONAL_FIELDS, "arch", "garch")}
    model_count = math.prod(_count_subsets(field, terms) for field, terms in terms_by_field.items())
    if model_count > _MOST_NESTED_MODELS:
        candidates = list(_without_groups(spec))
    else:
        candidates = []
        for field, terms in terms_by_field.items():
            droppable = terms if _may_drop_any(field, terms) else terms[-1:]
            candidates += [_without_term(spec, field, term) for term in droppable]
    return [candidate for candidate in dict.fromkeys(candidates) if candidate != spec]


def _terms_in(spec: Specification, field: str) -> list[_TermOrLag]:
    """Return the terms or lags that any equation has in this field, without repeats."""
    if field == "in_mean":
        return list(dict.fromkeys(equation.in_mean for equation in spec.equations if equation.in_mean))
    return list(dict.fromkeys(term for equation in spec.equations for term in getattr(equation, field)))


def _may_drop_any(field: str, terms: list[_TermOrLag]) -> bool:
    """Return whether a nested model may lack any one of this field's terms, and not only the last."""
    return field in ("x", "het") or (field in ("arch", "garch") and len(terms) <= 2)


def _count_subsets(field: str, terms: list[_TermOrLag]) -> int:
    """Return how many different sets of this field's terms occur in a model and all that it nests."""
    subsets = 2 ** len(terms) if _may_drop_any(field, terms) else len(terms) + 1
    if field in _OPTIONAL_FIELDS:
        return subsets
    return max(subsets - 1, 1)  # the last ARCH or GARCH lag stays, so the empty set does not count


def _without_term(spec: Specification, field: str, dropped: _TermOrLag) -> Specification:
    """Return the specification without this term in any equation, except as its only ARCH or GARCH lag."""

    def reduced(equation: Equation) -> Equation:
        if field == "in_mean":
            return replace(equation, in_mean=None)
        kept = tuple(term for term in getattr(equation, field) if term != dropped)
        changes: dict[str, Any] = {field: kept}
        return replace(equation, **changes) if kept or field in _OPTIONAL_FIELDS else equation

    return replace(spec, equations=tuple(map(reduced, spec.equations)))


def _without_groups(spec: Specification) -> Iterator[Specification]:
    """Yield the specification without higher variance lags, without ARMA and in-mean, without regressors."""
    first_lags = (replace(eq, arch=eq.arch[:1], garch=eq.garch[:1]) for eq in spec.equations)
    no_arma = (replace(eq, in_mean=None, ar=(), ma=()) for eq in spec.equations)
    no_regressors = (replace(eq, x=(), het=()) for eq in spec.equations)
    for equations in first_lags, no_arma, no_regressors:
        yield replace(spec, equations=tuple(equations))
