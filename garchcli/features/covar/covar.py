"""The systemic risk of each series of a model, in the next period or in each period of the data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from garchcli.data import Sample
from garchcli.errors import UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.forecast_checks import judge_forecast
from garchcli.features.common.origin import ForecastOrigin
from garchcli.features.common.saved_models import ModelBatch, open_models
from garchcli.features.common.series_names import series_named
from garchcli.features.common.weights import PORTFOLIO, portfolio_weights
from garchcli.features.covar.measures import Measures, exact_measures
from garchcli.features.covar.moments import Moments, System, daily_moments, next_moments
from garchcli.features.covar.options import CovarOptions
from garchcli.features.covar.simulation import BATCH_COUNT, PortfolioSimulation, SimulatedMeasures
from garchcli.notices import Notice
from garchcli.prediction.request import DEFAULT_SEED

_USUAL_PATHS = 400_000
_FEWEST_TAIL_PATHS = 50  # in each batch; with fewer, the bias of a quantile is not small beside its error
_MOST_PATHS = 20_000_000  # a batch of 60 series then takes some 3 GB


@dataclass(frozen=True, eq=False)
class SystemicRisk:
    fit: Fit
    system: System
    names: list[str]  # of the series that are measured
    level: float
    measures: Measures
    notices: list[Notice]
    origin: str | None = None  # for the next period: the label of the last period that is known
    sample: Sample | None = None  # for each period of the data
    simulation: SimulatedMeasures | None = None


def open_system(source: Any) -> Fit:
    """Return the saved model, or raise a `UsageError` if it does not say how several series move together."""
    models = open_models(source)
    remedy = "Fit the series together, with `garch dcc` or `garch copula`, for example."
    if isinstance(models, ModelBatch):
        raise UsageError("CoVaR needs the correlations of the series, and a batch has none", remedy)
    if len(models.model.series) < 2:
        raise UsageError("CoVaR needs a model of two or more series", remedy)
    return models


def covar(fitted: FitWithData, options: CovarOptions) -> SystemicRisk:
    fit = fitted.fit
    system = _chosen_system(fit.model.series, options)
    chosen = _chosen_series(fit.model.series, system, options)
    names = [fit.model.series[index] for index in chosen]
    needs_simulation = system.position is None and not fit.model.is_elliptical
    if not needs_simulation:
        options.refuse("paths", "seed", because="nothing is simulated for this model and system")
    elif options.daily:
        raise UsageError(
            "under a copula, a portfolio must be simulated, which is too slow for `--daily`",
            "Name one series with `--system NAME`, or fit the model with `garch dcc --dist t`.",
        )

    with np.errstate(all="ignore"):
        if options.daily:
            moments = daily_moments(fit, fitted.sample, system)
            measures = exact_measures(fit, moments, system, chosen, options.var)
            return SystemicRisk(
                fit, system, names, options.var, measures, fitted.notices(), sample=fitted.sample
            )

        in_system = [fit.model.series[index] for index in np.flatnonzero(system.weights)]
        involved = list(dict.fromkeys([*names, *in_system]))
        origin = ForecastOrigin(fitted, 1, options.future, as_of=options.as_of, series=involved)
        moments = next_moments(origin, system)
        simulation = _simulated(origin, moments, system, chosen, options) if needs_simulation else None
        measures = (
            simulation.measures if simulation else exact_measures(fit, moments, system, chosen, options.var)
        )
        notices = fitted.notices(judge_forecast(origin))
    return SystemicRisk(
        fit, system, names, options.var, measures, notices, origin.label, simulation=simulation
    )


def _chosen_system(series: list[str], options: CovarOptions) -> System:
    if options.system is not None:
        index = series.index(series_named(options.system, series))
        return System(series[index], np.eye(len(series))[index], index)
    if options.weights is None:
        return System(PORTFOLIO, np.full(len(series), 1 / len(series)), None)
    return System(PORTFOLIO, portfolio_weights(options.weights, series), None)


def _chosen_series(series: list[str], system: System, options: CovarOptions) -> list[int]:
    """Return the positions of the series of --series, or else of all the series except the system."""
    named = list(dict.fromkeys(series.index(series_named(name, series)) for name in options.series))
    if system.position in named:
        raise UsageError(
            "`--series` and `--system` name the same series", "Name another series, or leave out `--series`."
        )
    return named or [index for index in range(len(series)) if index != system.position]


def _simulated(
    origin: ForecastOrigin, moments: Moments, system: System, chosen: list[int], options: CovarOptions
) -> SimulatedMeasures:
    fewest = math.ceil(BATCH_COUNT * _FEWEST_TAIL_PATHS / options.var)
    paths = options.paths or max(_USUAL_PATHS, fewest)
    if fewest > _MOST_PATHS:
        raise UsageError("this level is too far in the tail to be simulated", "Use a larger `--var`.")
    if not fewest <= paths <= _MOST_PATHS:
        raise UsageError(f"`--paths` must be from {fewest:,} to {_MOST_PATHS:,} at this level")
    fit = origin.fit
    correlations = fit.model.next_copula_correlations(fit.theta, origin.state.state)
    simulation = PortfolioSimulation(fit, moments, correlations, system, options.var)
    return simulation.measures(chosen, paths, DEFAULT_SEED if options.seed is None else options.seed)
