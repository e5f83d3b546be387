"""The two tables of a comparison: a row for each model, and a row for each model and day."""

from collections.abc import Iterator

import numpy as np

from garchcli.features.common.columns import time_column
from garchcli.features.common.rolling import span_facts, window_text
from garchcli.features.common.statistics import SIZE
from garchcli.features.compare.compare import ComparisonResult, Evaluation, HarOfWholeSample
from garchcli.features.compare.har import PARAMETERS
from garchcli.features.compare.loss_tests import RESAMPLES
from garchcli.features.compare.losses import PeriodLosses
from garchcli.features.compare.options import LOSS_TITLES
from garchcli.features.compare.rivals import Rival
from garchcli.notices import Level, Notice, caption, remark
from garchcli.render.table import Columns, Heading, JsonShape, Layout, Table, stacked_columns
from garchcli.wording import count, listing, shorten

_MOST_SERIES_NAMED = 4
_LABEL_COLUMNS = ("model", "dist", "arch", "garch")
_COLUMN_OF_LOSS = {"qlike": "qlike", "mse": "mse", "quantile": "quantile_loss", "mae": "mae"}
_LOSS_IN_VERDICT = {"qlike": "QLIKE loss", "mse": "MSE loss", "quantile": "quantile loss", "mae": "MAE loss"}
# In the order of the CSV, which scripts rely on.
_COLUMNS = (
    *_LABEL_COLUMNS,
    *("qlike", "mse", "quantile_loss", "violations", "dm", "dm_p", "mcs_p", "in_mcs"),
    *("failed", "unsound", "status", "spec", "mae", "ar", "ma", "name"),
)
_HEADINGS: dict[str, str | Heading] = {
    "name": "Model",
    "qlike": Heading("Mean loss", "QLIKE"),
    "mse": Heading("Mean loss", "MSE"),
    "mae": Heading("Mean loss", "MAE"),
    "quantile_loss": Heading("Mean loss", "Quantile"),
    "violations": "Violations",
    "dm": Heading("Diebold-Mariano", "Statistic"),
    "dm_p": Heading("Diebold-Mariano", "p-value"),
    "mcs_p": Heading("Confidence set", "p-value"),
    "in_mcs": Heading("Confidence set", "Included"),
    "failed": Heading("Refits", "Failed"),
    "unsound": Heading("Refits", "Degenerate"),
    "status": "Status",
}


def tabulate(comparison: ComparisonResult) -> Table:
    """Return a row for each model, in the order given."""
    rows = [_cells_of_model(comparison, rival) for rival in comparison.rivals]
    columns: Columns = {name: [row.get(name) for row in rows] for name in _COLUMNS}
    if not comparison.benchmark.source:
        del columns["spec"]
    return Table(
        title(comparison),
        columns,
        _facts(comparison),
        notices=[*_captions(comparison), *comparison.notices, *_remarks(comparison)],
        layout=Layout(
            _HEADINGS,
            printed=_printed_columns(comparison, columns),
            row_notices=[_cautions_about(comparison, rival) for rival in comparison.rivals],
        ),
        json=JsonShape(rows_key="models"),
    )


def title(comparison: ComparisonResult) -> str:
    names = comparison.sample.names
    subject = names[0] if len(names) == 1 else f"a portfolio of {listing(names, _MOST_SERIES_NAMED)}"
    return f"Forecasts of {subject} compared out of sample"


def _printed_columns(comparison: ComparisonResult, columns: Columns) -> tuple[str, ...]:
    """Return the columns that tell the models apart, with the losses and the tests."""
    is_about_var = comparison.loss == "quantile"
    losses = ("qlike", "quantile_loss", "violations") if is_about_var else ("qlike", "mse", "mae")
    troubles = [name for name in ("failed", "unsound") if any(columns[name])]
    if len(set(columns["status"])) > 1:
        troubles.append("status")
    return ("name", *losses, "dm", "dm_p", "mcs_p", "in_mcs", *troubles)


def _cautions_about(comparison: ComparisonResult, rival: Rival) -> list[Notice]:
    """Return the warnings and doubts about one model, without its name."""
    cautions = (notice for notice in comparison.notices if notice.level is not Level.NOTE)
    return [notice._replace(subject="") for notice in cautions if notice.subject == rival.name]


def _cells_of_model(comparison: ComparisonResult, rival: Rival) -> dict[str, object]:
    """Return a model's cells by their columns, except the cells that are empty."""
    cells: dict[str, object] = {**rival.label._asdict(), "name": rival.short_name, "spec": rival.source}
    if refits := comparison.refit_counts.get(rival):
        cells |= {"failed": refits.failed, "unsound": refits.degenerate}
    if evaluation := comparison.evaluations.get(rival):
        cells |= _cells_of_evaluation(evaluation)
    cells["status"] = "ok" if evaluation else "left out"
    return cells


def _cells_of_evaluation(evaluation: Evaluation) -> dict[str, object]:
    periods = evaluation.periods
    cells: dict[str, object] = {column: periods.mean_loss(loss) for loss, column in _COLUMN_OF_LOSS.items()}
    cells["violations"] = int(periods.is_violation.sum())
    if test := evaluation.against_benchmark:
        cells |= {"dm": test.statistic, "dm_p": test.p}
    return cells | {"mcs_p": evaluation.confidence_set_p, "in_mcs": evaluation.is_in_confidence_set}


def _facts(comparison: ComparisonResult) -> dict[str, object]:
    names = comparison.sample.names
    facts = {
        "series": names[0] if len(names) == 1 else list(names),
        **comparison.portfolio.facts(),
        **span_facts(comparison.span),
        "horizon": comparison.span.schedule.horizon,
        "loss": comparison.loss,
        "level": comparison.level,
        "proxy": comparison.proxy_name,
    }
    if comparison.proxy_ratio is not None:
        facts["proxy_ratio"] = comparison.proxy_ratio
    if comparison.har:
        facts["har"] = _facts_of_har(comparison.har)
    return facts | {
        "benchmark": comparison.benchmark.name_in_json,
        "beaten": comparison.is_benchmark_beaten,
        "lowest_loss": comparison.lowest_loss_first[0].name_in_json,
        "verdict": _verdict(comparison),
    }


def _facts_of_har(har: HarOfWholeSample) -> dict[str, object]:
    fit = har.fit
    estimates = zip(PARAMETERS, fit.coefficients.tolist(), fit.standard_errors.tolist(), strict=True)
    return {
        "params": {name: {"coef": coef, "se": se} for name, coef, se in estimates},
        "nobs": fit.nobs,
        "loglik": fit.loglik,
        "r2": fit.r2,
        "forecast": har.forecast,
    }


def _verdict(comparison: ComparisonResult) -> str:
    """Return a sentence that says whether any model beats the benchmark, by the model confidence set."""
    subject = "At least one model" if comparison.is_benchmark_beaten else "No model"
    loss = _LOSS_IN_VERDICT[comparison.loss]
    significance_level = 100 - comparison.level
    return (
        f"{subject} is significantly better than {comparison.benchmark.name} "
        f"({loss}, {significance_level:g}% level)."
    )


def _captions(comparison: ComparisonResult) -> Iterator[Notice]:
    span = comparison.span
    horizon = span.schedule.horizon
    periods = "Days" if horizon == 1 else f"Periods of {horizon} days"
    yield caption("days", f"{periods}: {span.periods:,}, from {span.first} to {span.last}")
    yield from comparison.portfolio.captions()
    yield caption("window", f"{window_text(span)} ({count(span.refits, 'refit')} of each model)")
    if comparison.loss == "quantile":
        yield caption("quantile_level", f"Level of the quantile loss: {100 * span.schedule.var:g}%")
    summed = "" if horizon == 1 else ", summed over each period"
    if comparison.proxy_name is None:
        outcome = "profits" if comparison.portfolio.positions else "returns"
        yield caption("target", f"Target of the variance forecasts: the squared {outcome}{summed}")
    else:
        size = f"{comparison.proxy_ratio:.3g} times the squared returns on average"
        yield caption("target", f"Target: {shorten(comparison.proxy_name)}, as a variance ({size}){summed}")


def _remarks(comparison: ComparisonResult) -> Iterator[Notice]:
    evaluations = comparison.evaluations.values()
    set_size = sum(evaluation.is_in_confidence_set for evaluation in evaluations)
    tests = [evaluation.against_benchmark for evaluation in evaluations]
    significantly_better = sum(test.statistic < 0 and test.p < SIZE for test in tests if test)
    seed = comparison.span.schedule.seed
    best_name = comparison.lowest_loss_first[0].name
    yield remark("verdict", _verdict(comparison))
    yield remark(
        "confidence_set_size",
        f"The {comparison.level:g}% model confidence set contains {set_size} of {len(evaluations)} models.",
    )
    sign = "The Diebold-Mariano statistic is negative where a model is better than the benchmark"
    yield remark("diebold_mariano", f"{sign}.", in_document=f"{sign}, {comparison.benchmark.short_name}.")
    favoured = count(significantly_better, "model") if significantly_better else "no model"
    yield remark("better_alone", f"At {SIZE:.0%}, that test favours {favoured} over the benchmark.")
    resampling = f"{RESAMPLES:,} resamples, seed {seed}"
    yield remark("confidence_set", f"The confidence set allows for the number of models ({resampling}).")
    yield remark("lowest_loss", f"Lowest {LOSS_TITLES[comparison.loss]}: {best_name}.")
    if comparison.loss == "mae":
        yield remark(
            "mae_is_not_robust",
            "With a noisy target, MAE favours forecasts that are too low (Patton 2011).",
        )
    if comparison.har:
        constant, day, week, month = comparison.har.fit.coefficients
        yield remark(
            "har",
            f"HAR on the whole sample: constant {constant:.4g}, day {day:.4f}, week {week:.4f}, "
            f"month {month:.4f}; R² = {comparison.har.fit.r2:.4f}.",
        )


def daily_table(comparison: ComparisonResult) -> Table:
    """Return a row for each model and period, with all the periods of one model before those of the next."""
    rivals = comparison.evaluations
    period_count = len(comparison.days)

    def labels(*names: str) -> Columns:
        return {
            name: np.repeat([getattr(rival.label, name) for rival in rivals], period_count) for name in names
        }

    columns = labels(*_LABEL_COLUMNS)
    columns |= stacked_columns([_daily_columns(evaluation.periods) for evaluation in rivals.values()])
    if comparison.benchmark.source:
        columns["spec"] = np.repeat([str(rival.source) for rival in rivals], period_count)
    columns["mae"] = np.concatenate([evaluation.periods.losses["mae"] for evaluation in rivals.values()])
    columns["forecast"] = np.concatenate([evaluation.periods.forecast for evaluation in rivals.values()])
    columns |= labels("ar", "ma")
    time = comparison.sample.time[np.tile(comparison.days, len(rivals))]
    return Table(
        "Daily losses",
        {time_column(comparison.sample, columns): time.values, **columns},
        json=JsonShape(has_doubts=False),
        time=time,
    )


def _daily_columns(periods: PeriodLosses) -> Columns:
    return {
        "y": periods.y,
        "target": periods.target,
        "mean": periods.mean,
        "variance": periods.variance,
        "var": periods.var,
        "es": periods.es,
        "violation": periods.is_violation.astype(int),
        "qlike": periods.losses["qlike"],
        "mse": periods.losses["mse"],
        "quantile_loss": periods.losses["quantile"],
    }
