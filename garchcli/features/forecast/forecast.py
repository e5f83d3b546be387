"""Forecasts from the end of a fit's sample, or of other data: for each step, or as one covariance matrix."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from garchcli.errors import DataError
from garchcli.estimation.fit import Fit
from garchcli.features.common.batch import BatchResults, for_each_model
from garchcli.features.common.calendar import Year
from garchcli.features.common.extrapolation import refuse_impossible_inputs
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.forecast_checks import judge_forecast
from garchcli.features.common.future import read_once
from garchcli.features.common.origin import ForecastOrigin
from garchcli.features.common.saved_models import ModelBatch
from garchcli.features.common.tail_notices import forecast_tail_warnings
from garchcli.features.common.weights import portfolio_weights
from garchcli.features.forecast.options import ForecastOptions
from garchcli.notices import Notice, note, warning
from garchcli.options import Data
from garchcli.prediction.accuracy import accuracy_warnings, relative_moment_error
from garchcli.prediction.existence import Lacking, why_lacking
from garchcli.prediction.predictive import Method, PredictiveDistribution, Quantity
from garchcli.prediction.request import DEFAULT_SEED, Request
from garchcli.prediction.tails import Intervals, Losses
from garchcli.wording import listing


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast of each step. Arrays are (row, step), where the rows are the series and then any portfolio.

    If it is cumulative, the intervals and the losses are those of the sum of the returns up to the step.
    """

    fit: Fit
    origin: str  # the label of the last period that is known
    missing_at_end: list[str]  # the columns whose missing values end the data early
    weights: np.ndarray | None
    mean: np.ndarray
    variance: np.ndarray  # the median, wherever `lacking.variance` is true
    covariances: np.ndarray  # as (step, N, N)
    cumulative_volatility: np.ndarray | None  # None unless the forecast is cumulative
    intervals: Intervals
    var_level: float | None
    losses: Losses | None
    lacking: Lacking
    method: Method
    draws_first_step: bool  # for residuals that are not each taken once, or for a copula's portfolio
    relative_moment_error: np.ndarray  # by step; rough, and only for those moments that are simulated
    year: Year | None
    notices: list[Notice]

    @property
    def series(self) -> list[str]:
        return self.fit.model.series

    @property
    def horizon(self) -> int:
        return len(self.covariances)

    @property
    def volatility(self) -> np.ndarray:
        return np.sqrt(self.variance)

    @property
    def is_cumulative(self) -> bool:
        return self.cumulative_volatility is not None


@dataclass(frozen=True, eq=False)
class CovarianceForecast:
    """The expected covariance matrix of the shocks at one step; for a whole `year`, if there is one."""

    fit: Fit
    origin: str
    missing_at_end: list[str]
    step: int
    matrix: np.ndarray
    method: Method
    year: Year | None
    notices: list[Notice]


class ForecastWithBand(NamedTuple):
    forecast: Forecast
    volatility_band: np.ndarray  # the interval of the volatility itself, as (lower or upper, row, step)


class _Inputs(NamedTuple):
    """All that a forecast is made from."""

    fitted: FitWithData
    options: ForecastOptions
    origin: ForecastOrigin
    year: Year | None
    distribution: PredictiveDistribution


def forecast(fitted: FitWithData, options: ForecastOptions) -> Forecast | CovarianceForecast:
    return forecast_covariance(fitted, options) if options.matrix else forecast_steps(fitted, options)


def forecast_each(batch: ModelBatch, data: Data, options: ForecastOptions) -> BatchResults[Forecast]:
    options.refuse(
        "weights",
        because="a batch has no correlations",
        remedy="Fit the series together with `garch dcc`, or use `garch risk` to add up their risks.",
    )
    options.refuse(
        "matrix", because="a batch has no covariances", remedy="Fit the series together with `garch dcc`."
    )
    options = options.replace(future=read_once(options.future))
    return for_each_model(lambda _, fitted: forecast_steps(fitted, options), batch, data, options)


def forecast_steps(fitted: FitWithData, options: ForecastOptions) -> Forecast:
    """Return the forecast of each step up to the horizon."""
    with np.errstate(all="ignore"):
        return _forecast_from(_inputs(fitted, options))


def forecast_with_band(fitted: FitWithData, options: ForecastOptions) -> ForecastWithBand:
    """Return the forecast of each step, and a band around its volatility at the level of its intervals."""
    with np.errstate(all="ignore"):
        inputs = _inputs(fitted, options)
        return ForecastWithBand(_forecast_from(inputs), inputs.distribution.volatility_band(options.level))


def forecast_covariance(fitted: FitWithData, options: ForecastOptions) -> CovarianceForecast:
    """Return the expected covariance matrix of the last step."""
    with np.errstate(all="ignore"):
        inputs = _inputs(fitted, options)
        distribution, step = inputs.distribution, options.last_step
        matrix = distribution.covariances[-1]
        if step > 1 and distribution.lacking.variance[:, -1].any():
            raise DataError(f"the expected covariance at step {step} is infinite", "Use `--horizon 1`.")
        matrix = (matrix + matrix.T) / 2  # symmetric to the last bit
        if inputs.year:
            matrix *= inputs.year.periods
        method = distribution.method([Quantity.VARIANCES, Quantity.CORRELATIONS])
        return CovarianceForecast(
            fit=fitted.fit,
            origin=inputs.origin.label,
            missing_at_end=list(inputs.origin.missing_at_end),
            step=step,
            matrix=matrix,
            method=method,
            year=inputs.year,
            notices=_notices(inputs, [], has_used_paths=bool(method.paths)),
        )


def _inputs(fitted: FitWithData, options: ForecastOptions) -> _Inputs:
    """Read any data, and set up the predictive distribution that the options ask for."""
    fit = fitted.fit
    origin = ForecastOrigin(
        fitted,
        options.last_step,
        options.future,
        bootstrap=options.bootstrap,
        tail=options.tail_choice,
        as_of=options.as_of,
    )
    residuals = origin.residuals()
    weights = None if options.weights is None else portfolio_weights(options.weights, fit.model.series)
    year = options.year(fit)
    request = Request(
        horizon=options.last_step,
        var_levels=options.var_levels,
        cumulative=options.cumulative,
        weights=weights,
        residuals=residuals,
        tail=options.tail_choice,
        draws_first_step=options.bootstrap and options.paths is not None,
        paths=options.paths,
        seed=DEFAULT_SEED if options.seed is None else options.seed,
        sorts_in_place=True,
    )
    refuse_impossible_inputs(origin)
    return _Inputs(fitted, options, origin, year, origin.distribution(request))


def _forecast_from(inputs: _Inputs) -> Forecast:
    distribution, options = inputs.distribution, inputs.options
    mean = distribution.mean
    cumulative_volatility = distribution.cumulative_volatility if options.cumulative else None
    losses = None if options.var is None else distribution.losses(options.var)
    intervals = distribution.intervals(options.level)
    method = distribution.method()
    has_simulated_moments = any(quantity is not Quantity.RISK for quantity in method.simulated)
    moment_error = relative_moment_error(distribution) if has_simulated_moments else np.zeros(options.horizon)
    has_used_paths = bool(method.paths or intervals.paths)
    return Forecast(
        fit=inputs.fitted.fit,
        origin=inputs.origin.label,
        missing_at_end=list(inputs.origin.missing_at_end),
        weights=distribution.request.weights,
        mean=mean,
        variance=distribution.variance,
        covariances=distribution.covariances,
        cumulative_volatility=cumulative_volatility,
        intervals=intervals,
        var_level=options.var,
        losses=losses,
        lacking=distribution.lacking,
        method=method,
        draws_first_step=distribution.request.draws_first_step,
        relative_moment_error=moment_error,
        year=inputs.year,
        notices=_notices(inputs, _lacking_warnings(distribution), has_used_paths=has_used_paths),
    )


def _notices(inputs: _Inputs, lacking_warnings: list[Notice], *, has_used_paths: bool) -> list[Notice]:
    """Return all the notes, warnings and doubts of a forecast whose values have been found."""
    notices = []
    asks_for_paths = inputs.options.paths or inputs.options.seed is not None
    if asks_for_paths and not has_used_paths:
        text = "`--paths` and `--seed` were not needed: this forecast has an exact formula"
        notices.append(note("paths_not_needed", text))
    if inputs.year:
        notices.append(inputs.year.notice)
    notices += lacking_warnings
    notices += forecast_tail_warnings(inputs.distribution)
    notices += accuracy_warnings(inputs.distribution)
    notices += judge_forecast(inputs.origin)
    return inputs.fitted.notices(notices)


def _lacking_warnings(distribution: PredictiveDistribution) -> list[Notice]:
    """Return warnings that medians replace the expected variances, and that ES is missing."""
    lacking, model = distribution.lacking, distribution.model
    if not lacking.variance.any():
        return []
    is_resampled = distribution.request.residuals is not None
    errors = "these resampled residuals" if is_resampled else f"these {model.error_distribution.title} errors"
    normal_errors_help = not is_resampled and model.spec.dist != "normal"
    if model.moving_betas:  # they lose moments with any variance model
        way = "`--dist normal`" if normal_errors_help else "`--betas constant`"
    else:
        way = "`--model gjr` or `--dist normal`" if normal_errors_help else "`--model gjr`"
    remedy = f"To get an expected variance, fit the model with {way}."
    text = (
        f"with {errors}, the model's expected variance {why_lacking(is_resampled=is_resampled)} "
        f"{first_steps_in_words(lacking.variance, model.series)}, so the median is given"
    )
    notices = [warning("no_expected_variance", text, remedy)]
    if distribution.request.var_levels and lacking.shortfall.any():
        text = why_shortfall_is_missing(lacking, model.series, is_resampled=is_resampled)
        notices.append(warning("no_expected_shortfall", text, "VaR is not affected."))
    return notices


def why_shortfall_is_missing(lacking: Lacking, series: list[str], *, is_resampled: bool) -> str:
    where = first_steps_in_words(lacking.shortfall, series)
    reason = why_lacking(is_resampled=is_resampled)
    return f"ES is missing {where}, because the expected loss beyond VaR {reason}"


def first_steps_in_words(lacks: np.ndarray, series: list[str]) -> str:
    """Return where each row of `lacks` turns true, as in "from step 2 for a, b and from step 3 for c".

    The rows are the series and then any portfolio. If all of them turn at one step, none is named.
    """
    if (lacks == lacks[0]).all():
        return f"from step {lacks[0].argmax() + 1}"
    names_by_step: dict[int, list[str]] = {}
    for name, row in zip([*series, "the portfolio"], lacks, strict=False):
        if row.any():
            names_by_step.setdefault(int(row.argmax()) + 1, []).append(name)
    return " and ".join(
        f"from step {step} for {listing(names)}" for step, names in sorted(names_by_step.items())
    )
