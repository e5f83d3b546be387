"""Hedges as a table: a row for each pair, a column for each of several periods, or a row for each date."""

from collections.abc import Sequence
from functools import partial

from garchcli.errors import DataError
from garchcli.features.common.columns import time_column
from garchcli.features.common.titles import model_caption
from garchcli.features.hedge.hedge import DailyHedges, Hedges, HedgeSummary
from garchcli.notices import Level, Notice, caption, remark
from garchcli.render.cells import column_cells
from garchcli.render.footnotes import tied_by_subject
from garchcli.render.table import (
    Arrangement,
    Cell,
    Columns,
    Heading,
    JsonShape,
    Layout,
    Row,
    Table,
    panel_heading,
    stacked_columns,
)
from garchcli.wording import plain


def _definition(code: str, term: str, meaning: str) -> Notice:
    return remark(code, f"{term}: {meaning}.", in_document=f"The {term} is {meaning}.")


_DEFINITIONS = (
    _definition("hedge_ratio", "ratio", "how much of the short series to sell for each unit of the long one"),
    _definition(
        "hedge_weight", "weight", "the share of the long series in the minimum-variance portfolio of both"
    ),
)
_EFFECTIVENESS = _definition(
    "hedge_effectiveness", "effectiveness", "the share of the variance of the long series that is removed"
)
_SUMMARY_REMARKS = (
    *_DEFINITIONS,
    remark("hedge_means", "The ratio and the weight are averages over the periods."),
    _EFFECTIVENESS,
)
_SUMMARY_LAYOUT = Layout(
    headings={
        "long": "Long",
        "short": "Short",
        "ratio_mean": "Hedge ratio",
        "ratio_sd": "S.d. of ratio",
        "effectiveness": "Hedging effectiveness",
        "weight_mean": "Portfolio weight",
        "weight_effectiveness": "Portfolio effectiveness",
    },
    unprinted=("ratio_min", "ratio_max", "weight_sd"),
)
_PANELS = {  # of the table of several periods, by the field of `HedgeSummary` that each shows
    "ratio_mean": "Panel A: Mean hedge ratio",
    "ratio_effectiveness": "Panel B: Hedging effectiveness",
    "weight_mean": "Panel C: Mean portfolio weight",
    "weight_effectiveness": "Panel D: Portfolio effectiveness",
}
_DAILY_HEADINGS = {
    "ratio": "Ratio",
    "weight": "Weight",
    "hedged": "Hedged return",
    "portfolio": "Portfolio return",
}
_DECIMALS = 4  # by default, in the table of several periods


def tabulate(hedges: Hedges) -> Table:
    if isinstance(hedges.values, DailyHedges):
        return _table_by_date(hedges, hedges.values)
    if len(hedges.values) > 1:
        return _periods_side_by_side(hedges, hedges.values)
    return Table(
        "Hedge ratios and portfolio weights",
        _summary_columns(hedges, hedges.values[0]),
        facts=_facts(hedges),
        notices=[*_captions(hedges), *_SUMMARY_REMARKS, *hedges.notices],
        layout=_SUMMARY_LAYOUT,
        json=JsonShape(rows_key="pairs"),
    )


def _summary_columns(hedges: Hedges, summary: HedgeSummary) -> Columns:
    return {
        "long": [pair.long for pair in hedges.pairs],
        "short": [pair.short for pair in hedges.pairs],
        "ratio_mean": summary.ratio_mean,
        "ratio_sd": summary.ratio_sd,
        "effectiveness": summary.ratio_effectiveness,
        "weight_mean": summary.weight_mean,
        "weight_effectiveness": summary.weight_effectiveness,
        "ratio_min": summary.ratio_min,
        "ratio_max": summary.ratio_max,
        "weight_sd": summary.weight_sd,
    }


def _periods_side_by_side(hedges: Hedges, summaries: Sequence[HedgeSummary]) -> Table:
    """Return a table that prints with a column for each period. Its data has a row for each pair in each."""
    parts = []
    for summary in summaries:
        period = summary.period
        labels = {"period": period.name, "first": period.first, "last": period.last, "nobs": period.nobs}
        repeated = {name: [label] * len(hedges.pairs) for name, label in labels.items()}
        parts.append({**_summary_columns(hedges, summary), **repeated})
    one_model = remark("one_model", "The model's parameters are the same in every period.")
    return Table(
        "Hedge ratios and portfolio weights in several periods",
        stacked_columns(parts),
        facts=_facts(hedges),
        notices=[model_caption(hedges.fit), one_model, *_DEFINITIONS, _EFFECTIVENESS, *hedges.notices],
        layout=Layout(arrange=partial(_arrange_periods, hedges, summaries)),
        json=JsonShape(rows_key="pairs"),
    )


def _arrange_periods(hedges: Hedges, summaries: Sequence[HedgeSummary], digits: int | None) -> Arrangement:
    """Return the extent of each period, and then a panel for each statistic, with a row for each pair."""
    periods = [summary.period for summary in summaries]
    decimals = _DECIMALS if digits is None else digits

    def row(label: str, values: Sequence[object]) -> Row:
        return [Cell(plain(label)), *column_cells(label, values, decimals)]

    sections = [
        [
            row("First", [period.first for period in periods]),
            row("Last", [period.last for period in periods]),
            [Cell("Observations"), *(Cell(f"{period.nobs:,}", period.nobs) for period in periods)],
        ]
    ]
    for field, heading in _PANELS.items():
        rows = [
            row(f"{pair.long} / {pair.short}", [getattr(summary, field)[index] for summary in summaries])
            for index, pair in enumerate(hedges.pairs)
        ]
        sections.append([panel_heading(heading, len(periods) + 1), *rows])
    head = row("Long / short", [period.name for period in periods])
    warnings = [notice for notice in hedges.notices if notice.level is not Level.NOTE]
    return tied_by_subject(Arrangement([head], sections, "l" + "r" * len(periods)), warnings)


def _table_by_date(hedges: Hedges, daily: DailyHedges) -> Table:
    pair_names = [f"{pair.long}_{pair.short}" for pair in hedges.pairs]
    if len(set(pair_names)) < len(pair_names):
        raise DataError(
            "two pairs of series would have the same column name",
            "Choose one of the pairs with `--long NAME` and `--short NAME`.",
        )
    columns: Columns = {}
    for index, name in enumerate(pair_names):
        columns[f"ratio_{name}"] = daily.ratio[:, index]
        columns[f"weight_{name}"] = daily.weight[:, index]
        columns[f"hedged_{name}"] = daily.hedged_return[:, index]
        columns[f"portfolio_{name}"] = daily.portfolio_return[:, index]
    headings = {
        f"{quantity}_{name}": Heading(f"Long {pair.long}, short {pair.short}", text)
        for pair, name in zip(hedges.pairs, pair_names, strict=True)
        for quantity, text in _DAILY_HEADINGS.items()
    }
    sample = hedges.sample
    return Table(
        "Hedge ratios and portfolio weights by period",
        {time_column(sample, columns): sample.time.values, **columns},
        facts=_facts(hedges),
        notices=[*_captions(hedges), *_DEFINITIONS, *hedges.notices],
        layout=Layout(headings=headings),
        time=sample.time,
    )


def _facts(hedges: Hedges) -> dict[str, int | str]:
    time = hedges.sample.time
    return {"nobs": len(time), "first": time.label(0), "last": time.label(-1)}


def _captions(hedges: Hedges) -> list[Notice]:
    time = hedges.sample.time
    periods = f"Hedged: {len(time):,} periods, {time.label(0)} to {time.label(-1)}"
    return [model_caption(hedges.fit), caption("hedged_periods", periods)]
