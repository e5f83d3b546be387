"""The risk of positions and of their total, under one model or under a model for each series.

A position's profit is its value times its series' return as a fraction, summed over the horizon. With
--revalue it is exact, as `revaluation.py` explains.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from garchcli.errors import UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.batch import BatchResults, for_each_model
from garchcli.features.common.calendar import rate_of
from garchcli.features.common.extrapolation import refuse_impossible_inputs
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.forecast_checks import judge_forecast
from garchcli.features.common.future import read_once
from garchcli.features.common.origin import ForecastOrigin
from garchcli.features.common.positions import Positions, left_out_note, read_positions
from garchcli.features.common.saved_models import ModelBatch
from garchcli.features.common.tail_notices import forecast_tail_warnings
from garchcli.features.common.units import Unit, implausible_unit_notices, unit_of
from garchcli.features.common.weights import PORTFOLIO
from garchcli.features.risk.measures import RiskMeasures
from garchcli.features.risk.options import RiskOptions
from garchcli.features.risk.revaluation import exact_var, linear_profit_doubts, with_revalued_moments
from garchcli.notices import Notice, Place, doubts_in, note, warning
from garchcli.options import Data, does_not_apply
from garchcli.prediction.accuracy import accuracy_warnings
from garchcli.prediction.existence import why_lacking
from garchcli.prediction.predictive import Method, PredictiveDistribution, Quantity
from garchcli.prediction.request import DEFAULT_SEED, Holdings, Request, check_paths
from garchcli.prediction.resampling import resampling_option
from garchcli.prediction.tails import Losses

_MOST_WORK = 200_000_000_000  # in the units of a path budget; about twenty minutes


@dataclass(frozen=True, eq=False)
class ModelRisk:
    """What one model says about the positions in its series."""

    fit: Fit
    origin: str  # the label of the last period that is known
    missing_at_end: list[str]  # the columns whose missing values end the data early
    unit: Unit | None  # None unless the positions are in money
    is_revalued: bool
    measures: list[RiskMeasures]  # for each horizon, and within it for each level
    method: Method
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class JointRisk:
    """The risk of positions under one model of all their series."""

    positions: Positions
    model: ModelRisk
    notices: list[Notice]  # the model's among them


@dataclass(frozen=True, eq=False)
class SummedRisk:
    """The risk of positions that have a model each. Without correlations, the total is their plain sum."""

    positions: Positions
    measures: list[RiskMeasures]
    models: BatchResults[ModelRisk]
    notices: list[Notice]  # without those of the single models


def risk(fitted: FitWithData, options: RiskOptions) -> JointRisk:
    check_paths(options.paths, options.var)
    positions = read_positions(options.positions, fitted.fit.model.series)
    model = _model_risk(fitted, positions, options)
    return JointRisk(positions, model, [*model.notices, *_notes(positions, options, [model])])


def risk_each(batch: ModelBatch, data: Data, options: RiskOptions) -> SummedRisk:
    """Return the risk of positions in a batch's series. If one has no result, the total is missing."""
    check_paths(options.paths, options.var)
    positions = read_positions(options.positions, [entry.label for entry in batch.entries])
    options = options.replace(future=read_once(options.future))

    def risk_of_position(label: str, fitted: FitWithData) -> ModelRisk:
        (series,) = fitted.fit.model.series
        return _model_risk(fitted, positions.only(label, series), options)

    models = for_each_model(risk_of_position, batch, data, options, only=positions.values)
    by_position = [models.results.get(name) for name in positions.values]
    measures = [
        _summed([model.measures[index] if model else None for model in by_position])
        for index in range(len(options.horizon) * len(options.var))
    ]
    return SummedRisk(positions, measures, models, _notes(positions, options, models.results.values()))


def _model_risk(fitted: FitWithData, positions: Positions, options: RiskOptions) -> ModelRisk:
    """Return the risk of these positions in the model's series."""
    fit = fitted.fit
    held = [name for name, value in positions.values.items() if value]
    origin = ForecastOrigin(
        fitted,
        max(options.horizon),
        options.future,
        bootstrap=options.bootstrap,
        tail=options.tail_choice,
        as_of=options.as_of,
        series=held,
    )
    unit = _unit(fit, options)
    holdings = positions.holdings(fit.model.series, unit, revalue=options.revalue)
    with np.errstate(all="ignore"):
        request = Request(
            horizon=max(options.horizon),
            var_levels=options.var,
            cumulative=True,
            steps=tuple(horizon - 1 for horizon in options.horizon),
            holdings=holdings,
            residuals=origin.residuals(),
            tail=options.tail_choice,
            draws_first_step=_simulates_first_step(options),
            paths=options.paths,
            seed=DEFAULT_SEED if options.seed is None else options.seed,
        )
        refuse_impossible_inputs(origin)
        distribution = origin.distribution(request)
        _refuse_long_simulation(distribution)
        measures = _measures(distribution, options)
        notices = [
            *_lacking_warnings(distribution, holdings),
            *forecast_tail_warnings(distribution),
            *accuracy_warnings(distribution),
        ]
        if options.revalue:
            notices += _unstable_moment_warnings(measures, notices)
        notices += judge_forecast(origin)
        if unit:
            notices += _money_notices(origin, positions, unit, distribution, measures)
    return ModelRisk(
        fit=fit,
        origin=origin.label,
        missing_at_end=list(origin.missing_at_end),
        unit=unit,
        is_revalued=options.revalue,
        measures=measures,
        method=distribution.method(_reported_quantities(options)),
        notices=fitted.notices(notices),
    )


def _usual_sd(fit: Fit, next_sd: np.ndarray) -> dict[str, float]:
    """Return each series' usual standard deviation, from the fit alone and without its data.

    The log likelihood is about −ln s − ½ ln 2πe for each value, which gives the geometric mean s of all the
    series. The next period's standard deviations may be those of a crisis, so they give only the ratios.
    A fit to ragged data does not record how many values it had, so it has only the next period's to go by.
    """
    if any(notice.code == "ragged" for notice in fit.notices):
        return dict(zip(fit.model.series, next_sd.tolist(), strict=True))
    mean_loglik = fit.of_returns.loglik / (fit.nobs * len(next_sd))
    geometric_mean = math.exp(-mean_loglik) / math.sqrt(2 * math.pi * math.e)
    usual_sd = geometric_mean * next_sd / np.exp(np.log(next_sd).mean())
    return dict(zip(fit.model.series, usual_sd.tolist(), strict=True))


def _unit(fit: Fit, options: RiskOptions) -> Unit | None:
    """Return the unit of the fit's series, or None if the positions are not in money."""
    if options.revalue and fit.origin.options.returns == "simple":
        raise does_not_apply(
            "revalue",
            "the model is of simple returns",
            "Fit the prices with `--returns log`, or leave it out.",
        )
    return None if options.positions is None else unit_of(fit.origin.options, options.unit)


def _money_notices(
    origin: ForecastOrigin,
    positions: Positions,
    unit: Unit,
    distribution: PredictiveDistribution,
    measures: list[RiskMeasures],
) -> list[Notice]:
    """Return a notice if the unit is implausible or else, for a linear profit, if that is far from exact."""
    fit, request = origin.fit, distribution.request
    next_sd = np.sqrt(distribution.covariances[0].diagonal())
    notices = implausible_unit_notices(unit, _usual_sd(fit, next_sd), rate_of(fit), positions.values)
    is_revalued = request.holdings and request.holdings.log_divisor
    if doubts_in(notices) or is_revalued:
        return notices
    steps = distribution.steps.tolist()
    exact = [exact_var(row, distribution, steps.index(row.horizon - 1), unit.divisor) for row in measures]
    names = [*positions.values, f"the {PORTFOLIO}"]
    return notices + linear_profit_doubts(names, measures, exact, fit.origin.options.returns, origin.label)


def _simulates_first_step(options: RiskOptions) -> bool:
    """Return whether even horizon 1 needs paths, as a sum of exact profits has no formula."""
    return options.revalue and not options.bootstrap and not options.tail


def _reported_quantities(options: RiskOptions) -> list[Quantity]:
    """Return the quantities that the JSON lists if they are simulated, in its order."""
    quantities = [Quantity.CUMULATIVE_VOLATILITY, Quantity.VARIANCES, Quantity.CORRELATIONS, Quantity.RISK]
    if 1 in options.horizon:  # at longer horizons, VaR and ES come from the paths without the mean
        quantities.append(Quantity.MEANS)
    return quantities


def _refuse_long_simulation(distribution: PredictiveDistribution) -> None:
    """Raise a `UsageError` if the simulation would take very long, unless the user has given the paths."""
    request, budget = distribution.request, distribution.budget
    paths = budget.first_paths
    if request.simulates_risk and not request.paths and paths * budget.work_per_path > _MOST_WORK:
        quicker = "Use a shorter `--horizon`"
        if request.residuals is not None:
            quicker = f"Leave out {resampling_option(request.tail)}"
        raise UsageError(
            f"simulating {distribution.series_count:,} series with dynamic correlations would take very long",
            f"{quicker}, or use a model from `garch ccc`. To simulate anyway, give `--paths {paths}`.",
        )


def _measures(distribution: PredictiveDistribution, options: RiskOptions) -> list[RiskMeasures]:
    volatility = np.abs(distribution.linear_profits(distribution.cumulative_volatility))
    drift = distribution.linear_profits(distribution.cumulative_mean)
    volatility_error = _volatility_error(distribution, volatility)
    alone = {level: distribution.losses(level) for level in options.var}
    components = {level: distribution.components(level) for level in options.var}
    all_measures = []
    for column, horizon in enumerate(options.horizon):
        for level in options.var:
            measures = RiskMeasures(
                horizon,
                level,
                volatility[:, column],
                volatility_error[:, column],
                alone[level].at_steps(column),
                components[level].at_steps(column),
                drift[:, column],
            )
            if options.revalue:
                measures = with_revalued_moments(measures, distribution, column)
            all_measures.append(measures)
    return all_measures


def _volatility_error(distribution: PredictiveDistribution, volatility: np.ndarray) -> np.ndarray:
    """Return volatility/√paths where it is simulated, and else 0. The arrays are (position, horizon)."""
    simulated = distribution.simulated
    if not simulated:
        return np.zeros(volatility.shape)
    all_are_simulated = Quantity.VARIANCES in simulated or Quantity.CUMULATIVE_VOLATILITY in simulated
    row_is_simulated = np.full(len(volatility), all_are_simulated)
    if Quantity.CORRELATIONS in simulated:
        row_is_simulated[-1] = True  # the total's
    is_simulated = np.outer(row_is_simulated, distribution.steps > 0)
    return np.where(is_simulated, volatility / np.sqrt(distribution.simulation.paths), 0.0)


def _lacking_warnings(distribution: PredictiveDistribution, holdings: Holdings) -> list[Notice]:
    """Return warnings, which also stand under the table, of volatilities and shortfalls that do not exist."""
    lacking = distribution.lacking
    reason = why_lacking(is_resampled=distribution.request.residuals is not None)
    notices = []
    for code, measure, expectation, lacks in (
        ("no_expected_variance", "volatility", "the expected variance", lacking.variance_of_sum),
        ("no_expected_shortfall", "ES", "the expected loss beyond VaR", lacking.shortfall),
    ):
        lacks_at_step = lacks[holdings.rows].any(axis=0)
        if lacks_at_step.any():
            horizon = lacks_at_step.argmax() + 1
            text = f"{measure} is missing from horizon {horizon}, because {expectation} {reason}"
            notices.append(warning(code, text, "VaR is not affected.")._replace(place=Place.BELOW))
    return notices


def _unstable_moment_warnings(measures: list[RiskMeasures], earlier: list[Notice]) -> list[Notice]:
    """Return a warning of the revalued moments that are missing, unless an earlier notice explains them."""
    explained = {notice.code for notice in earlier}
    lacks_volatility = any(np.isnan(row.volatility).any() for row in measures)
    lacks_shortfall = any(np.isnan(row.alone.es).any() for row in measures)
    missing = []
    if lacks_volatility and "no_expected_variance" not in explained:
        missing.append("volatility")
    if lacks_shortfall and explained.isdisjoint({"no_expected_shortfall", "infinite_shortfall"}):
        missing.append("ES")
    if not missing:
        return []
    text = f"{' or '.join(missing)} is missing where it depends on a few extreme rises in price"
    return [warning("unstable_revaluation", text, "VaR is not affected.")._replace(place=Place.BELOW)]


def _notes(positions: Positions, options: RiskOptions, models: Iterable[ModelRisk]) -> list[Notice]:
    notices = []
    if positions.left_out:
        notices.append(left_out_note(positions.left_out))
    asks_for_paths = options.paths or options.seed is not None
    if asks_for_paths and not any(model.method.paths for model in models):
        text = "`--paths` and `--seed` were not needed: horizon 1 has an exact formula"
        notices.append(note("paths_not_needed", text))
    return notices


def _summed(by_position: Sequence[RiskMeasures | None]) -> RiskMeasures:
    """Combine the measures of single positions, with their sum as the total.

    A position without a result is None. Its values, and so the totals, are NaN.
    """
    known = next(measures for measures in by_position if measures)
    nan = np.array([np.nan])
    no_losses = Losses(nan, nan, nan, nan)
    blank = RiskMeasures(known.horizon, known.level, nan, nan, no_losses, no_losses, nan)
    filled = [measures or blank for measures in by_position]

    volatility = _with_sum([measures.volatility[0] for measures in filled])
    volatility_error = _with_sum([measures.volatility_error[0] for measures in filled])
    losses = Losses(
        var=_with_sum([measures.alone.var[0] for measures in filled]),
        es=_with_sum([measures.alone.es[0] for measures in filled]),
        var_se=_with_sum([measures.alone.var_se[0] for measures in filled]),
        es_se=_with_sum([measures.alone.es_se[0] for measures in filled]),
    )
    drift = _with_sum([measures.drift[0] for measures in filled])
    # In a plain sum, a position's component is its own risk.
    return RiskMeasures(
        known.horizon, known.level, volatility, volatility_error, alone=losses, components=losses, drift=drift
    )


def _with_sum(values: list[float]) -> np.ndarray:
    """Return the values followed by their sum."""
    return np.append(values, np.sum(values))
