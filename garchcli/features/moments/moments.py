"""The stationarity and the moments that a model's parameters imply for the shocks of each series."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from garchcli.estimation.fit import Fit
from garchcli.features.common.calendar import Year
from garchcli.features.common.known_model import KnownModel
from garchcli.features.common.parameter_options import ParameterOptions
from garchcli.features.moments.options import LagOptions
from garchcli.models.model import Model
from garchcli.models.roots import geometric_half_life
from garchcli.notices import Notice, note, warning

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

_OPTIONS_OF_THE_MEAN = ("mu", "phi", "theta", "premium", "slope")


class MomentsOptions(LagOptions, ParameterOptions):
    """The options of the command. They are not in options.py, which every fit in Python imports."""


class SeriesMoments(NamedTuple):
    """The moments of one series. A value of None does not exist, unless `unknown` names it."""

    persistence: float
    half_life: float | None
    lyapunov: float | None  # the top Lyapunov exponent, which is negative under strict stationarity
    strictly_stationary: bool | None
    finite_variance: bool | None
    finite_fourth_moment: bool | None
    variance: float | None
    kurtosis: float | None
    acf_squares: np.ndarray | None  # the autocorrelations of the squared shocks, from lag 1
    annual_volatility: float | None  # None also if it is not asked for
    simulated: list[str]  # the fields that come from a simulation, for lack of a formula
    unknown: list[str]  # the fields that may exist, but could not be computed


@dataclass(frozen=True)
class ModelMoments:
    by_series: dict[str, SeriesMoments]
    lags: int
    year: Year | None  # None unless annual values are asked for
    has_variance_regressors: bool
    fit: Fit | None  # None if the parameters were given as options
    notices: list[Notice]


def moments_of_fit(fit: Fit, options: LagOptions) -> ModelMoments:
    return model_moments(KnownModel.of_fit(fit), options)


def model_moments(known: KnownModel, options: LagOptions) -> ModelMoments:
    model = known.simulator.model
    year = options.year(known.fit)
    with np.errstate(all="ignore"):  # a moment that overflows is reported as infinite or as unknown
        implied = model.moments(known.simulator.theta, options.lags)
    half_lives = _half_lives(model, known.simulator.theta, implied)
    return ModelMoments(
        by_series={
            name: _series_moments(of_series, half_life, year)
            for name, of_series, half_life in zip(model.series, implied, half_lives, strict=True)
        },
        lags=options.lags,
        year=year,
        has_variance_regressors=any(equation.het or equation.midas for equation in model.spec.equations),
        fit=known.fit,
        notices=_notices(known, options, year),
    )


def _half_lives(model: Model, theta: np.ndarray, implied: list["Moments"]) -> list[float | None]:
    """Return the half-life of each series. A sum of factors has that of the most persistent one."""
    half_lives = model.half_lives(theta)
    if list(half_lives) != model.series:  # the system has one persistence, but here each series has its own
        return [geometric_half_life(of_series.persistence) for of_series in implied]
    if not model.margins:
        return list(half_lives.values())
    persistence = list(model.persistence(theta).values())
    slowest = np.where(model.margin_loadings(theta) != 0, persistence, -np.inf).argmax(axis=1)
    return [half_lives[model.series[factor]] for factor in slowest]


def _series_moments(implied: "Moments", half_life: float | None, year: Year | None) -> SeriesMoments:
    """Return the moments that the model gives for one series, with the half-life and annual volatility."""
    return SeriesMoments(
        persistence=implied.persistence,
        half_life=half_life,
        lyapunov=implied.lyapunov,
        strictly_stationary=implied.strictly_stationary,
        finite_variance=implied.finite_variance,
        finite_fourth_moment=implied.finite_fourth_moment,
        variance=implied.variance,
        kurtosis=implied.kurtosis,
        acf_squares=implied.acf_squares,
        annual_volatility=_annual_volatility(implied.variance, year) if year else None,
        simulated=implied.simulated,
        unknown=implied.unknown,
    )


def _annual_volatility(variance: float | None, year: Year) -> float | None:
    if variance is None or not 0 <= variance < math.inf:
        return None
    return float(year.volatility(variance**0.5))


def _notices(known: KnownModel, options: LagOptions, year: Year | None) -> list[Notice]:
    notices = [year.notice] if year else []
    if any(name in options.given for name in _OPTIONS_OF_THE_MEAN):
        text = "the parameters of the mean have no effect, because these are the moments of the shocks"
        notices.append(note("mean_has_no_effect", text))
    if known.simulator.model.has_negative_weight(known.simulator.theta):
        text = (
            "an ARCH or GARCH coefficient is negative, "
            "so the moments hold only if the variance stays positive"
        )
        notices.append(warning("negative_weight", text))
    return notices + known.doubts
