"""An estimated model."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from garchcli.data import DataOptions, Sample, Source
from garchcli.data.samples.sample import Edge
from garchcli.errors import DataError
from garchcli.estimation.covariance import FIXED, NOT_ASKED, UNIDENTIFIED
from garchcli.estimation.ranges import InputRange, ranges_in_fit
from garchcli.estimation.settings import Settings
from garchcli.models.jet import exp
from garchcli.models.model import Model, State
from garchcli.models.objective import LocalMaximum
from garchcli.models.parameters import Role
from garchcli.models.registry import build_model
from garchcli.models.special import chi2_tail, normal_quantile
from garchcli.models.specification import Specification
from garchcli.notices import Level, Notice, doubts_in

Details: TypeAlias = dict[str, dict[str, Any]]  # by series, and then by their keys in the saved model

_STATA_LOG_SCALE_LIMITS = {"df": 2.0, "shape": 0.0}  # Stata's arch estimates ln(df − 2) and ln(shape)
_RANK_TOLERANCE = 1e-10  # a smaller relative eigenvalue of a correlation matrix is zero, up to rounding

_NOT_A_NUMBER = "an estimate is a row of results, and not a number. Use its .coef, or result.coef[name]."

_DEGENERATE_CODES = frozenset(
    {
        "not_converged",
        "explosive_arma",
        "negative_size_effect",
        "power_on_bound",
        "unstable_beta",
        "density_misfit",
        "collapsed_variance",
        "collapsed_regime",
    }
)


def is_degenerate(notice: Notice) -> bool:
    """Return whether this is a doubt that makes a fit unusable: its likelihood or forecasts mean nothing."""
    return notice.level is Level.DOUBT and notice.code in _DEGENERATE_CODES


class Estimate(NamedTuple):
    """One row of results. Without a standard error it has only `coef`, and `status` gives the reason."""

    coef: float
    se: float | None = None
    z: float | None = None
    p: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    status: str | None = None

    # As a tuple, it would be joined by + and repeated by *, without any error.

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, tuple) or isinstance(other, Estimate):
            raise TypeError(_NOT_A_NUMBER)
        return (*self, *other)

    def __mul__(self, other: Any) -> NoReturn:
        raise TypeError(_NOT_A_NUMBER)

    def __rmul__(self, other: Any) -> NoReturn:
        raise TypeError(_NOT_A_NUMBER)


class Wald(NamedTuple):
    chi2: float
    df: int
    p: float


@dataclass(frozen=True)
class Origin:
    """A record of where the sample came from, with enough to read it again."""

    source: Source | None
    options: DataOptions
    group: str | None  # the value of --by, for the fit of one group
    stacked: str | None  # the column whose groups are the series
    first: str  # the label of the first period: its date, if the sample is `dated`
    last: str
    first_row: int  # the number of that period's row in the data
    last_row: int
    dated: bool
    files: dict[str, Source] = field(default_factory=dict)  # by name, where there are several

    @property
    def sources(self) -> list[Source]:
        """The files or URLs that the sample was read from. Data in memory has none."""
        if self.files:
            return list(self.files.values())
        return [self.source] if self.source else []

    @classmethod
    def of(cls, sample: Sample, group: str | None, stacked: str | None) -> "Origin":
        time = sample.time
        return cls(
            source=sample.source,
            options=sample.options,
            group=group,
            stacked=stacked,
            first=time.label(0),
            last=time.label(-1),
            first_row=int(time.numbers[0]),
            last_row=int(time.numbers[-1]),
            dated=time.is_dates,
            files=sample.files,
        )


class Boundary(NamedTuple):
    """What a model needs from the two ends of its sample, to run over it again or to go on after it."""

    start: State
    end: State
    recent: np.ndarray  # the last values of the series, for regressors that are their lags
    edge: Edge | None  # for joining new rows to the sample; release 1.0.0 saved none
    ranges: dict[str, InputRange]  # of the regressors, by name; releases up to 1.1.0 saved none


class SearchRecord(NamedTuple):
    """What the search met besides its result. It is not saved."""

    rivals: tuple[LocalMaximum, ...] = ()  # the other valid local maxima
    held: tuple[int, ...] = ()  # if a nested model's maximum is kept: the parameters that it lacks
    abandoned: np.ndarray | None = None  # and then, where the search had ended


@dataclass(eq=False, repr=False)
class Fit:
    """An estimated model. Every number is in the units of the analysed series.

    A fresh fit has its `sample`. A loaded one has `saved_origin` and `saved_boundary` in its place.
    Everything else is computed from the fields, so `dataclasses.replace` gives a correct copy of either.
    """

    spec: Specification
    settings: Settings
    theta: np.ndarray
    errors: np.ndarray  # the standard errors; NaN where there is a mark
    covariance: np.ndarray | None  # None if it was not asked for, or would be too large to hold
    marks: dict[int, str]  # why a parameter has no standard error, by its index
    loglik: float
    nobs: int
    free: int  # the number of parameters, less the equality constraints
    converged: bool
    iterations: int
    binding: list[str] = field(default_factory=list)  # the labels of the restrictions that bind
    notices: list[Notice] = field(default_factory=list)
    sample: Sample | None = None  # a saved model has none
    group: str | None = None  # the value of --by, for the fit of one group
    stacked: str | None = None  # the column whose groups are the series
    search: SearchRecord = field(default_factory=SearchRecord)
    details: Details = field(default_factory=dict)  # what the variance models report besides parameters
    copula_loglik: float | None = None  # a copula's part of `loglik`; the rest is that of the margins
    saved_origin: Origin | None = None
    saved_boundary: Boundary | None = None

    @property
    def doubts(self) -> list[Notice]:
        return doubts_in(self.notices)

    @property
    def defects(self) -> list[Notice]:
        """The doubts that make the fit degenerate."""
        return [notice for notice in self.doubts if is_degenerate(notice)]

    @property
    def is_degenerate(self) -> bool:
        return bool(self.defects)

    @property
    def is_composite(self) -> bool:
        """Whether some estimates maximise a composite likelihood, and not the one that `loglik` reports."""
        return any(notice.code == "composite_likelihood" for notice in self.notices)

    @property
    def model(self) -> Model:
        return build_model(self.spec)

    @cached_property
    def origin(self) -> Origin:
        if self.saved_origin is not None:
            return replace(self.saved_origin, group=self.group, stacked=self.stacked)
        assert self.sample is not None
        return Origin.of(self.sample, self.group, self.stacked)

    @cached_property
    def boundary(self) -> Boundary:
        """The states at the ends of the sample: as saved, or else from running the model over the sample."""
        if self.saved_boundary is not None:
            return self.saved_boundary
        assert self.sample is not None
        filtered = self.model.filter(self.theta, self.sample.y, self.sample.regressors, None)
        if filtered is None:
            raise DataError(
                "the variances are too large or too small to compute",
                "Rescale the series with `--scale`.",
            )
        recent = self.sample.y[:, self.nobs - self.spec.longest_series_lag :]
        ranges = ranges_in_fit(self.model, self.theta, self.sample, filtered.start)
        return Boundary(filtered.start, filtered.end, recent, self.sample.edge, ranges)

    @property
    def of_returns(self) -> "Fit":
        """The fit with the log likelihood and the parameter count of the returns alone.

        A realized GARCH also has an equation for its measure. Without that, its information criteria
        can be compared with those of other models. Any other fit is returned as it is.
        """
        for details in self.details.values():
            if "returns_loglik" in details:
                of_measure = sum(
                    parameter.role is Role.MEASUREMENT and self.marks.get(index) != FIXED
                    for index, parameter in enumerate(self.model.parameters)
                )
                return replace(self, loglik=details["returns_loglik"], free=self.free - of_measure)
        return self

    @property
    def aic(self) -> float:
        return 2 * (self.free - self.loglik)

    @property
    def bic(self) -> float:
        return self.free * math.log(self.nobs) - 2 * self.loglik

    @property
    def hq(self) -> float:
        """The information criterion of Hannan and Quinn."""
        return 2 * (self.free * math.log(math.log(self.nobs)) - self.loglik)

    @cached_property
    def persistence(self) -> dict[str, float]:
        """The persistence of each series' variance, by the name of the series."""
        return self.model.persistence(self.theta)

    @cached_property
    def params(self) -> dict[str, Estimate]:
        """Each parameter's estimate with its z test and confidence interval, by name."""
        rows = zip(self.model.names, self.theta.tolist(), self.errors.tolist(), strict=True)
        params = {
            name: self.inference(coef, se, self.marks.get(index))
            for index, (name, coef, se) in enumerate(rows)
        }
        if self.spec.equations[0].as_stata:
            for name, lower_limit in _STATA_LOG_SCALE_LIMITS.items():
                if name in params:
                    params[name] = self._with_log_scale_interval(params[name], lower_limit)
        return params

    @cached_property
    def derived(self) -> dict[str, Estimate]:
        """The functions of the parameters that the model reports, with errors by the delta method."""
        estimates = {}
        for name, formula in self.model.derived().items():
            value = formula.value(self.theta)
            if self.covariance is None:
                estimates[name] = Estimate(value, status=NOT_ASKED)
                continue
            gradient = formula.gradient(self.theta)
            marks = {self.marks.get(index) for index in gradient.nonzero()[0].tolist()}
            se = math.sqrt(max(gradient @ self.covariance @ gradient, 0.0))
            if se > 0 and any(beta.name == name for beta in self.model.moving_betas):
                marks = {None}  # the long-run mean of a beta is identified even where its two parts are not
            estimates[name] = self.inference(value, se, _mark_of_function(marks))
        return estimates

    @cached_property
    def wald(self) -> Wald | None:
        """The test that the mean's slopes, ARMA and in-mean terms are all zero; None if it has none.

        The statistic is z′C⁺z, where C is the correlation matrix of those estimates. Its rank gives the
        degrees of freedom, so that terms which a constraint ties together count once.
        """
        slopes = [
            index
            for index, parameter in enumerate(self.model.parameters)
            if parameter.role is Role.SLOPE and index not in self.marks
        ]
        if not slopes or self.covariance is None:
            return None
        errors = self.errors[slopes]
        correlation = self.covariance[np.ix_(slopes, slopes)] / np.outer(errors, errors)
        z = self.theta[slopes] / errors
        solution, _, rank, _ = np.linalg.lstsq(correlation, z, rcond=_RANK_TOLERANCE)
        chi2 = float(z @ solution)
        df = int(rank)
        return Wald(chi2, df, chi2_tail(chi2, df))

    @cached_property
    def critical_value(self) -> float:
        """The normal quantile for a two-sided confidence interval at the level of the settings."""
        return normal_quantile(0.5 + self.settings.level / 200)

    def inference(self, coef: float, se: float, mark: str | None) -> Estimate:
        """Return an estimate with its z test and confidence interval, or without them if it has a mark."""
        if mark:
            return Estimate(coef, status=mark)
        z = coef / se
        p = math.erfc(abs(z) / math.sqrt(2))
        half_width = self.critical_value * se
        return Estimate(coef, se, z, p, ci_low=coef - half_width, ci_high=coef + half_width)

    def _with_log_scale_interval(self, estimate: Estimate, lower_limit: float) -> Estimate:
        """Return the estimate with the confidence interval of ln(coef − lower_limit), transformed back."""
        if estimate.se is None:
            return estimate
        excess = estimate.coef - lower_limit
        factor = exp(self.critical_value * estimate.se / excess)
        return estimate._replace(ci_low=lower_limit + excess / factor, ci_high=lower_limit + excess * factor)


def _mark_of_function(marks: set[str | None]) -> str | None:
    """Return why a function of parameters with these marks has no standard error, or None if it has one.

    It has one if no parameter is unidentified, and at least one has no mark (None).
    """
    if UNIDENTIFIED in marks:
        return UNIDENTIFIED
    return None if None in marks else FIXED
