"""The table of risk: for each horizon and level, a row for each position and one for the portfolio."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from garchcli.estimation.fit import Fit
from garchcli.features.common.batch import with_batch_notices
from garchcli.features.common.calendar import rate_of, usual_periods
from garchcli.features.common.headings import RISK_HEADINGS
from garchcli.features.common.origin import LONG_RUN_HELD
from garchcli.features.common.positions import Positions
from garchcli.features.common.tail_notices import tail_facts, tail_remarks
from garchcli.features.common.titles import model_caption
from garchcli.features.common.units import unit_remark
from garchcli.features.common.weights import PORTFOLIO
from garchcli.features.risk.measures import RiskMeasures
from garchcli.features.risk.risk import JointRisk, ModelRisk, SummedRisk
from garchcli.notices import Notice, gather, remark
from garchcli.render.table import Columns, JsonShape, Layout, Table, stacked_columns
from garchcli.wording import listing

_SIMULATED_COLUMNS = ("var", "es", "component_var", "component_es")  # each has its error in a column NAME_se

# Money is shown in whole units, or with cents, if the smallest VaR is at least this large.
_SMALLEST_WITHOUT_CENTS = 1000
_SMALLEST_WITH_CENTS = 10

_HEADINGS = {
    "name": "Position",
    "horizon": "Horizon",
    "level": "Level",
    "date": "Last date",
    "value": "Value",
    "volatility": "Volatility",
    **RISK_HEADINGS,
    "component_var": "Component VaR",
    "component_es": "Component ES",
}
_PERIOD_NAMES = {365: "calendar day", 252: "trading day", 52: "week", 12: "month", 4: "quarter", 1: "year"}


def tabulate(risk: JointRisk) -> Table:
    positions, model = risk.positions, risk.model
    notices = [model_caption(model.fit), *_general_remarks(positions, [model])]
    if len(positions.values) > 1:
        text = (
            "The var and es of a position are for that position alone. "
            f"The components add up to the var and es of the {PORTFOLIO}."
        )
        words = (
            f"A position's VaR and ES are for it alone. The components add up to those of the {PORTFOLIO}."
        )
        notices.append(
            remark(
                "components",
                text,
                in_document=words,
            )
        )
    notices += _with_model_remarks(model, risk.notices)
    facts = _model_facts(model) | _general_facts(positions, [model])
    dates = [model.origin] * len(positions.values)
    return _table(positions, dates, model.measures, facts, notices, is_sum=False)


def tabulate_each(risk: SummedRisk) -> Table:
    positions, by_label = risk.positions, risk.models.results
    models = list(by_label.values())
    notices = [
        *risk.notices,
        *_general_remarks(positions, models),
        *_sum_remarks(risk),
        *gather({label: _with_model_remarks(model, model.notices) for label, model in by_label.items()}),
    ]
    facts = _general_facts(positions, models)
    facts["models"] = {label: _model_facts(model) for label, model in by_label.items()}
    origins = {label: model.origin for label, model in by_label.items()}
    dates = [origins.get(name) for name in positions.values]
    table = _table(positions, dates, risk.measures, facts, notices, is_sum=True)
    return with_batch_notices(table, risk.models, origins)


def _table(
    positions: Positions,
    dates: Sequence[str | None],
    all_measures: Sequence[RiskMeasures],
    facts: dict[str, Any],
    notices: list[Notice],
    *,
    is_sum: bool,
) -> Table:
    """Return the table. `dates` has the last known period of each position, or None if it has no result."""
    known_dates = {date for date in dates if date}
    origin = known_dates.pop() if len(known_dates) == 1 else None
    aggregation = "sum" if is_sum else "joint"
    notices = [*notices, *_drift_remarks(all_measures)]
    blocks = [_rows(positions, [*dates, origin], measures, aggregation) for measures in all_measures]
    columns = stacked_columns(blocks)

    errors = {"volatility": columns.pop("volatility_error")}
    for name in _SIMULATED_COLUMNS:
        errors[name] = errors[f"{name}_se"] = columns[f"{name}_se"]
    layout = Layout(
        headings=_HEADINGS,
        words={"name": {PORTFOLIO: PORTFOLIO.capitalize()}},
        omitted=("basis",),
        digits=_money_digits(np.asarray(columns["var"])) if positions.in_money else None,
        errors=errors,
        printed=_printed_columns(columns, positions, has_one_date=origin is not None, is_sum=is_sum),
        keeps_rows_whole=True,
    )
    title = "Value at risk and expected shortfall"
    if origin:
        title += f" from {origin}"
    facts = {"origin": origin, "aggregation": aggregation, **facts}
    return Table(title, columns, facts, notices, layout, JsonShape(rows_key="rows"))


def _rows(positions: Positions, dates: list[str | None], measures: RiskMeasures, aggregation: str) -> Columns:
    """Return the rows of one horizon and level, with an extra column for the error of the volatility."""
    names = [*positions.values, PORTFOLIO]
    values = list(positions.values.values())
    alone, components = measures.alone, measures.components
    numbers = {
        "value": np.array([*values, sum(values)]),
        "horizon": np.full(len(names), measures.horizon),
        "level": np.full(len(names), measures.level),
        "volatility": measures.volatility,
        "var": alone.var,
        "es": alone.es,
        "component_var": components.var,
        "component_es": components.es,
        "var_se": alone.var_se,
        "es_se": alone.es_se,
        "component_var_se": components.var_se,
        "component_es_se": components.es_se,
        "volatility_error": measures.volatility_error,
    }
    columns: Columns = {
        "name": names,
        **{name: column + 0 for name, column in numbers.items()},  # the sum turns −0 into 0
        "date": dates,
        "basis": ["alone"] * len(values) + [aggregation],
        "drift": measures.drift + 0,
    }
    only_position_is_total = list(positions.values) == [PORTFOLIO]
    if only_position_is_total:
        return {name: column[1:] for name, column in columns.items()}
    return columns


def _money_digits(var: np.ndarray) -> int | None:
    """Return the decimals that suit these amounts of money, or None if they are too small to fix them."""
    amounts = np.abs(var)
    smallest = amounts[amounts > 0].min(initial=np.inf)
    if smallest >= _SMALLEST_WITHOUT_CENTS:
        return 0
    return 2 if smallest >= _SMALLEST_WITH_CENTS else None


def _printed_columns(
    columns: Columns, positions: Positions, *, has_one_date: bool, is_sum: bool
) -> tuple[str, ...]:
    """Return the columns for a table of text, which leaves out those that say nothing here."""
    is_simulated = any(error > 0 for error in columns["var_se"])
    has_components = len(positions.values) > 1 and not is_sum
    is_printed = {
        "name": True,
        "horizon": True,
        "level": True,
        "date": not has_one_date,
        "basis": is_sum,
        "value": positions.in_money,
        "volatility": True,
        "var": True,
        "var_se": is_simulated,
        "es": True,
        "es_se": is_simulated,
        "component_var": has_components,
        "component_es": has_components,
    }
    return tuple(name for name in is_printed if is_printed[name])


def _model_facts(model: ModelRisk) -> dict[str, Any]:
    return {
        "origin": model.origin,
        "simulated": [quantity.value for quantity in model.method.simulated],
        "paths": model.method.paths,
        "residuals": model.method.residual_count,
        "unit": model.unit._asdict() if model.unit else None,
        "missing_at_end": model.missing_at_end,
        "period": _period_name(model.fit),
        **tail_facts(model.method.tail_estimates),
    }


def _general_facts(positions: Positions, models: Sequence[ModelRisk]) -> dict[str, Any]:
    method = models[0].method  # the models differ only in how many paths and residuals they have
    return {
        "method": method.name,
        "bootstrap": method.is_resampled and not method.tail_estimates,
        "paths": max(_path_counts(models), default=None),
        "seed": method.seed if method.simulated else None,
        "left_out": positions.left_out,
        "in_money": positions.in_money,
        "revalue": models[0].is_revalued,
    }


def _path_counts(models: Sequence[ModelRisk]) -> list[int]:
    return [model.method.paths for model in models if model.method.paths]


def _general_remarks(positions: Positions, models: Sequence[ModelRisk]) -> list[Notice]:
    meaning = "are losses over the whole horizon. The volatility is the standard deviation of the profit."
    text = f"Value at risk (var) and expected shortfall (es) {meaning}"
    notices = [remark("risk", text, in_document=f"Value at risk (VaR) and expected shortfall (ES) {meaning}")]
    if not positions.in_money:
        held = "unit of each series is held, and the values are in the series' units."
        notices.append(
            remark("no_positions", f"Without `--positions`, one {held}", in_document=f"One {held}")
        )
    if positions.left_out:
        text = f"The series without a position are left out: {listing(positions.left_out)}."
        notices.append(remark("left_out", text))
    residual_counts = [model.method.residual_count for model in models if model.method.residual_count]
    if residual_counts and not any(model.method.tail_estimates for model in models):
        text = (
            f"VaR and ES use filtered historical simulation of {_range_in_words(residual_counts)} residuals."
        )
        notices.append(remark("bootstrap", text))
    return [*notices, _method_remark(models)]


def _method_remark(models: Sequence[ModelRisk]) -> Notice:
    method = models[0].method  # the models differ only in how many paths and residuals they have
    if not method.simulated:
        given = "the model and its residuals" if method.is_resampled else "the model"
        return remark("method", f"All values are exact, given {given}.")
    paths = _range_in_words(_path_counts(models))
    simulated = f"VaR and ES are simulated ({paths} paths, seed {method.seed})"
    first_step_is_drawn = models[0].is_revalued and not method.is_resampled
    has_exact_step = any(measures.horizon == 1 for measures in models[0].measures) and not first_step_is_drawn
    for_which = "" if models[0].fit.model.is_elliptical else " for each position alone"
    exact = f" At horizon 1 they are exact{for_which}." if has_exact_step else ""
    return remark(
        "method",
        f"{simulated}, and var_se and es_se are their simulation errors.{exact}",
        in_document=f"{simulated}, and the s.e. is their simulation error.{exact}",
    )


def _period_name(fit: Fit) -> str:
    """Return what one period of the fit's data is, such as "trading day"."""
    rate = rate_of(fit)
    periods = usual_periods(rate) if rate else None
    return _PERIOD_NAMES[periods] if periods else "row of the data"


def _drift_remarks(all_measures: Sequence[RiskMeasures]) -> list[Notice]:
    """Return, for each VaR of the total over several periods, how much of it is due to the fitted mean."""
    notices = []
    for measures in all_measures:
        drift = measures.drift[-1]
        without_drift = measures.alone.var[-1] + drift
        if measures.horizon > 1 and drift != 0 and without_drift > 0:
            amount = f"{abs(drift):,.0f}" if abs(drift) >= _SMALLEST_WITHOUT_CENTS else f"{abs(drift):.3g}"
            effect = "lowers" if drift > 0 else "raises"
            text = (
                f"Over {measures.horizon:,} periods, the fitted drift {effect} the "
                f"{PORTFOLIO}'s {100 * measures.level:g}% VaR by {amount} ({abs(drift) / without_drift:.1%})."
            )
            notices.append(remark("drift", text))
    return notices


def _range_in_words(counts: Sequence[int]) -> str:
    low = min(counts)
    high = max(counts)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _sum_remarks(risk: SummedRisk) -> list[Notice]:
    """Return the remarks that say what the total of a batch is."""
    models = risk.models.results
    text = (
        f"The {PORTFOLIO} is the sum of the stand-alone values, as if all positions lost at once, because a "
        "batch has no correlations. To account for diversification and hedging, use a model from `garch dcc`."
    )
    notices = [remark("plain_sum", text)]
    if any(model.method.simulated for model in models.values()):
        notices.append(
            remark("error_of_sum", f"The simulation error shown for the {PORTFOLIO} is an upper bound.")
        )
    if absent := [name for name in risk.positions.values if name not in models]:
        text = f"The {PORTFOLIO} is missing, because there is no result for {listing(absent)}."
        notices.append(remark("total_missing", text))
    return notices


def _with_model_remarks(model: ModelRisk, notices: list[Notice]) -> list[Notice]:
    """Return the notices between the model's remarks on its period, unit, tails and long-run component."""
    before = [remark("period", f"The horizon counts periods of one {_period_name(model.fit)}.")]
    if model.unit:
        before.append(unit_remark(model.fit.origin.options, model.unit, revalue=model.is_revalued))
    before += tail_remarks(model.method.tail_estimates, with_names=len(model.fit.model.series) > 1)
    has_later_steps = any(measures.horizon > 1 for measures in model.measures)
    after = [LONG_RUN_HELD] if model.fit.spec.midas_terms and has_later_steps else []
    return [*before, *notices, *after]
