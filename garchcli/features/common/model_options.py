"""The options that say which model is estimated, how it is estimated, and where the fits run."""

from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from os import PathLike
from typing import Any, NamedTuple

from garchcli.data import Term
from garchcli.data.limits import MAX_LAG
from garchcli.data.number_lists import number_ranges
from garchcli.data.tables.terms import MidasTerm
from garchcli.errors import UsageError, check_choice
from garchcli.estimation.settings import METHODS, VCES, Settings
from garchcli.features.common.options import SeriesOptions
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.specification import HET_FORMS, PRESAMPLE_RULES, RISK_POWERS, Equation, Specification
from garchcli.models.variance import VARIANCE_MODELS, variance_class
from garchcli.options import Options, one_or_more, option, unchecked
from garchcli.parallel.runner import Progress, Runner


def named_lags(text: str) -> tuple[int, ...] | None:
    """Return the lags of a list such as `1 4` or `1/3`, or None if it is malformed or out of range."""
    ranges = number_ranges(text)
    if not ranges or any(lags[0] < 1 or lags[-1] > MAX_LAG for lags in ranges):
        return None
    return tuple(sorted({lag for lags in ranges for lag in lags}))


def parse_lags(option: str, lags: int | str | Sequence[int]) -> tuple[int, ...]:
    """Return the lags that an option means. A bare number is an order, and a list or a range names lags."""
    if type(lags) is int and 0 <= lags <= MAX_LAG:  # the usual case needs no parser
        return tuple(range(1, lags + 1))
    parsed = None
    if isinstance(lags, str | Integral):
        text = str(lags).strip()
        if text == "0":
            return ()
        parsed = named_lags(f"1/{text}" if text.isdigit() else text)
    elif hasattr(lags, "__iter__"):
        text = " ".join(map(str, lags))
        parsed = named_lags(text) if text else ()
    if parsed is None:
        raise UsageError(
            f"`--{option}` cannot be {lags!r}",
            f"Give an order (2), a list (1,4) or a range (1/3), with lags up to {MAX_LAG}.",
        )
    return parsed


VCE = option(
    "How the standard errors are computed: from the Hessian (oim), from the outer product of the "
    "scores (opg), or from both (robust). With hac, they are robust to autocorrelation too.",
    Settings.vce,
    choices=VCES,
)
STATIONARY = option("Keep the persistence below 1, so that the model is stationary.", False)


class EstimationOptions(Options, heading="Estimation"):
    method: str = option(
        "Estimate all parameters jointly, or in two steps: each series first, and then the correlations.",
        Settings.method,
        choices=METHODS,
    )
    presample: str = option(
        "How the variance is started in the first period. To match another package, use stata for Stata, "
        "first for R's rugarch, or backcast for Python's arch.",
        Specification.presample,
        choices=PRESAMPLE_RULES,
    )
    stationary: bool = STATIONARY
    unbounded: bool = option("Allow negative ARCH and GARCH coefficients, as Stata does.", False)
    constraint: tuple[str, ...] = option(
        'A constraint on the parameters, as in `--constraint "ARCH:L1.arch = 0.1"`. You can give several.',
        (),
        metavar="EQUATION",
        repeatable=True,
        parse=one_or_more,
    )
    maxiter: int = option(
        "The maximum number of iterations from each starting point.", Settings.maxiter, parse=unchecked
    )
    vce: str = VCE
    level: float = option(
        "The level of the confidence intervals, in percent.", Settings.level, metavar="PERCENT"
    )

    @cached_property
    def settings(self) -> Settings:
        fields = self.given_of(EstimationOptions)
        fields.pop("presample", None)  # it changes the likelihood, so the specification has it
        if self.method == "twostep":
            fields.setdefault("vce", "robust")
        return Settings(**fields)


class StartingOptions(Options, heading="Estimation"):
    from_: Any = option(
        "Use the estimates of this saved model as starting values.", type=PathLike, metavar="MODEL"
    )
    trace: Callable[[int, float], None] | None = option(
        "A function that is called with each iteration's number and log likelihood.", type=Callable
    )


class RunningOptions(Options, heading="Running"):
    jobs: int = option(
        "The number of processes to use.", Runner.jobs, default_text="all cores", parse=unchecked
    )
    scheduler: str | None = option("Run the fits on the Dask cluster at this address.", metavar="ADDRESS")
    progress: Progress | None = option(
        "A function that is called with the number of fits done and the total number.", type=Callable
    )

    @cached_property
    def runner(self) -> Runner:
        return Runner(self.jobs, self.scheduler, self.progress)


class RegressorTerms(NamedTuple):
    """The terms in the data that --x, --het, --measure and --midas name."""

    x: tuple[Term, ...] = ()
    het: tuple[Term, ...] = ()
    measure: Term | None = None
    midas: tuple[MidasTerm, ...] = ()

    @property
    def all(self) -> list[Term]:
        measure = [self.measure] if self.measure else []
        slow = [Term(column) for term in self.midas for column in term.columns if column]
        return [*self.x, *self.het, *measure, *slow]


DISTRIBUTION_SYNONYMS = {"gaussian": "normal"}  # Stata's


def distribution_name(name: str, value: Any) -> str:
    distribution = DISTRIBUTION_SYNONYMS.get(str(value), value)
    check_choice(name.replace("_", "-"), distribution, DISTRIBUTIONS)
    return distribution


MODEL = option(
    "The variance model. For the leverage effect, use gjr or egarch.", Equation.model, choices=VARIANCE_MODELS
)
DIST = option(
    "The distribution of the errors. For fat tails, use t.",
    Specification.dist,
    choices=ChainMap[str, Any](DISTRIBUTION_SYNONYMS, DISTRIBUTIONS),
    parse=distribution_name,
)
IN_MEAN = option(
    "Add the conditional variance or standard deviation to the mean equation.", choices=RISK_POWERS
)
HET_FORM = option(
    "How the regressors x of `--het` enter the variance: as exp(c + x'd), or as c + x'd.",
    HET_FORMS[0],
    choices=HET_FORMS,
)
TRUNCATION = option(
    "The number of past periods that the figarch and fiaparch models use.", default_text="1000", metavar="K"
)
REGIMES = option("The number of Markov-switching regimes in a garch or gjr model, up to 3.", 1, metavar="K")


def _lags(help: str, default: Any = ()) -> Any:
    return option(help, default, metavar="LAGS", parse=parse_lags)


class MeanOptions(Options, heading="Model"):
    constant: bool = option("Whether the mean has a constant.", True)
    x: Any = option(
        "Regressors in the mean equation. Each is a column, or a term such as L.x, L(1/2).(a b), D.x, R.x, "
        "sq(x), abs(x), ln(x), a*b, i.x, (x<0), below(x,0.05), above(x,0.95), tin(A,B) or dow(mon).",
        (),
        metavar="COLS",
        repeatable=True,
    )
    ar: tuple[int, ...] = _lags("The lags of the AR terms: an order (2), a list (1,4) or a range (4/4).")
    ma: tuple[int, ...] = _lags("The lags of the MA terms, written as for `--ar`.")
    in_mean: str | None = IN_MEAN


class SharedOptions(MeanOptions, EstimationOptions, SeriesOptions, RunningOptions, heading="Model"):
    """The options that are the same for every model of a grid."""

    het: Any = option(
        "Regressors in the variance equation, written as for `--x`.", (), metavar="COLS", repeatable=True
    )
    het_form: str = HET_FORM
    truncation: int | None = TRUNCATION
    measure: Any = option(
        "The column with the realized variance or range, for `--model realized`.", type=str, metavar="COL"
    )
    midas: Any = option(
        "Low-frequency (MIDAS) regressors of the long-run variance. The name rv means the realized "
        "variance of the series itself, and ln(rv) its logarithm. The operators L and D count periods of "
        "`--midas-period`.",
        (),
        metavar="COLS",
        repeatable=True,
    )
    midas_period: str = option(
        "The period of the MIDAS regressors: week, month, quarter, year, "
        "or a column that identifies the period.",
        "month",
        metavar="PERIOD",
    )
    midas_lags: int = option("The number of lags of each MIDAS regressor.", 12, metavar="K")

    def equation(self, series: Term, terms: RegressorTerms) -> Equation:
        if not terms.midas:
            self.refuse("midas_lags", "midas_period", because="the model has no `--midas` regressors")
        return Equation(
            series=series,
            constant=self.constant,
            x=terms.x,
            ar=self.ar,
            ma=self.ma,
            in_mean=self.in_mean,
            het=terms.het,
            additive_het=self.het_form == "additive",
            truncation=self.truncation,
            measure=terms.measure,
            midas=terms.midas,
        )

    def completed(self, equation: Equation) -> Equation:
        """Return the equation with all that its series and its model imply, such as the source of `rv`."""
        if not equation.het:
            self.refuse("het_form", because="the model has no `--het` regressors")
        if equation.midas:
            equation = with_series(equation, equation.series)
        return variance_class(equation).conform(equation)


def with_series(equation: Equation, series: Term) -> Equation:
    """Return the equation for this series, whose realized variance is then what `--midas rv` means."""
    midas = tuple(replace(slow, term=series) if slow.realized else slow for slow in equation.midas)
    return replace(equation, series=series, midas=midas)


def regimes_field(count: int) -> int | None:
    """Return the number of regimes as an `Equation` has it, with None for a single one."""
    if count not in (1, 2, 3):
        raise UsageError(f"`--regimes` must be 1, 2 or 3, not {count}")
    return count if count > 1 else None


class ModelOptions(SharedOptions, heading="Model"):
    model: str = MODEL
    dist: str = DIST
    arch: tuple[int, ...] = _lags(
        "The lags of the ARCH terms: an order (2), a list (1,4) or a range (4/4).", 1
    )
    garch: tuple[int, ...] = _lags("The lags of the GARCH terms, written as for `--arch`.", 1)
    regimes: int = REGIMES

    def equation(self, series: Term, terms: RegressorTerms) -> Equation:
        has_constant_variance = not self.arch and "garch" not in self.given
        return replace(
            super().equation(series, terms),
            model=self.model,
            arch=self.arch,
            garch=() if has_constant_variance else self.garch,
            regimes=regimes_field(self.regimes),
        )

    def univariate(self, series: Term, terms: RegressorTerms) -> Specification:
        equation = self.completed(self.equation(series, terms))
        return Specification("univariate", (equation,), self.dist, self.presample)
