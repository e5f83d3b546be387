"""The three tables of a backtest: its tests, its daily rows and its violations."""

from collections.abc import Callable, Iterator

import numpy as np

from garchcli.errors import Failure
from garchcli.features.backtest.coverage import BASEL_DAYS, BASEL_LEVEL, DRAWS
from garchcli.features.backtest.fitted_tails import backtest_tail_facts, backtest_tail_remarks
from garchcli.features.backtest.result import NO_COVARIANCES, BacktestBatch, BacktestResult, BacktestsByLevel
from garchcli.features.common.columns import by_pair, by_series, time_column
from garchcli.features.common.headings import (
    MOMENT_HEADINGS,
    RISK_HEADINGS,
    TEST_HEADINGS,
    pair_headings,
    series_headings,
)
from garchcli.features.common.rolling import span_facts, window_text
from garchcli.features.common.titles import full_name, name_without_mean
from garchcli.models.registry import build_model
from garchcli.notices import Interface, Notice, caption, gather, remark, spell, warning
from garchcli.prediction.rolling.plan import Schedule, simulates_var
from garchcli.render.table import Columns, Heading, JsonShape, Layout, Table, stacked_columns, transposed
from garchcli.wording import count, listing

_MOST_SERIES_NAMED = 8
_SMALLEST_WHOLE_AMOUNT = 1000  # from here on, four digits have no decimals
_FACTS_OF_ALL_SERIES = (
    "model", "model_name", "full_name", "dist", "var_level", "horizon", "paths", "expanding", "refit", "seed",
    "bootstrap",
)  # fmt: skip
_TESTS_IN_WORDS = {
    "kupiec": "Unconditional coverage (Kupiec)",
    "independence": "Independence (Christoffersen)",
    "conditional_coverage": "Conditional coverage (Christoffersen)",
    "dynamic_quantile": "Dynamic quantile (Engle-Manganelli)",
    "expected_shortfall": "Expected shortfall (Acerbi-Székely)",
}
_OVERVIEW_HEADINGS: dict[str, str | Heading] = {
    "series": "Series",
    "first": "First",
    "last": "Last",
    "days": "Periods",
    "violations": Heading("Violations", "Actual"),
    "expected_violations": Heading("Violations", "Expected"),
    "zone": "Zone",
    "kupiec_p": Heading("p-values", "UC"),
    "independence_p": Heading("p-values", "IND"),
    "conditional_coverage_p": Heading("p-values", "CC"),
    "dq_p": Heading("p-values", "DQ"),
    "es_p": Heading("p-values", "ES"),
    "failed": Heading("Refits", "Failed"),
    "unsound": Heading("Refits", "Degenerate"),
}
_OVERVIEW_TESTS = (
    "The tests are of unconditional coverage (UC), independence (IND), conditional coverage (CC), "
    "the dynamic quantile (DQ) and expected shortfall (ES)."
)
_ROW_HEADINGS = {
    **MOMENT_HEADINGS,
    **RISK_HEADINGS,
    "date": "Date",
    "loss": "Loss",
    "violation": "Violation",
    "period_end": "End of period",
    "series": "Series",
    "var_level": "Level",
}


def title(schedule: Schedule) -> str:
    steps = "one" if schedule.horizon == 1 else schedule.horizon
    levels = ", ".join(f"{100 * level:g}%" for level in schedule.levels)
    method = ", by filtered historical simulation" if schedule.bootstrap else ""
    if schedule.tail:
        method = ", with generalised Pareto tails"
    return f"Backtest of {steps}-step value at risk at {levels}{method}"


def level_after_level(
    backtests: BacktestsByLevel, table_of: Callable[[BacktestResult | BacktestBatch], Table]
) -> Table:
    """Return the table of the one level, or those of several as one, whose last column is the `var_level`."""
    tables = {level: table_of(backtest) for level, backtest in backtests.items()}
    first, *others = tables.values()
    if not others:
        return first
    columns = stacked_columns([table.columns for table in tables.values()])
    row_counts = [table.row_count for table in tables.values()]
    columns["var_level"] = np.repeat(list(tables), row_counts)
    facts = {"levels": [table.to_dict() for table in tables.values()]} if first.facts else {}
    titles = "; ".join(dict.fromkeys(table.title for table in tables.values()))
    notices = gather({f"At {100 * level:g}%": table.notices for level, table in tables.items()})
    return Table(titles, columns, facts, notices, first.layout, first.json._replace(is_keyed=False))


def tabulate(result: BacktestResult | BacktestBatch) -> Table:
    """Return a row for each test or, for several series, a row for each series."""
    if isinstance(result, BacktestBatch):
        return _overview(result)
    rows = [(name, test.statistic, test.df, test.p, test.meaning) for name, test in result.tests.items()]
    facts = _facts(result)
    facts["violation_days"] = violations_table(result).to_dict()["violation_days"]
    if result.year:
        facts["periods"] = result.year.periods
    return Table(
        title(result.span.schedule),
        transposed(("test", "statistic", "df", "p", "meaning"), rows),
        facts,
        notices=[*_captions(result), *result.notices, *_remarks(result)],
        layout=Layout(headings=TEST_HEADINGS | {"var_level": "Level"}, words={"test": _TESTS_IN_WORDS}),
        json=JsonShape(rows_key="tests", is_keyed=True),
    )


def _facts(result: BacktestResult) -> dict[str, object]:
    spec = result.spec
    model = build_model(spec)
    schedule = result.span.schedule
    forecasts = result.forecasts
    facts: dict[str, object] = {
        "series": list(result.sample.names) if result.is_portfolio else result.sample.names[0],
        "model": spec.kind if result.is_portfolio else spec.equations[0].label,
        "model_name": f"{name_without_mean(model)} with {model.error_distribution.title} errors",
        "full_name": full_name(model),
        "dist": spec.dist,
        **span_facts(result.span),
        "horizon": schedule.horizon,
        "paths": schedule.simulated_paths if simulates_var(spec, schedule.horizon) else None,
        "failed": result.failed_refits,
        "unsound": result.degenerate_refits,
        "violations": forecasts.violations,
        "expected_violations": result.expected_violations,
        "violation_rate": forecasts.violations / result.span.periods,
        "mean_loss_beyond_var": forecasts.mean_loss_in_violations,
        "mean_es_on_those_days": forecasts.mean_es_in_violations,
        "qlike": forecasts.qlike,
        "traffic_light": result.traffic_light._asdict(),
    }
    if schedule.bootstrap:
        facts["bootstrap"] = True
    return facts | backtest_tail_facts([result]) | result.portfolio.facts()


def _captions(result: BacktestResult) -> Iterator[Notice]:
    span = result.span
    noun = span.schedule.period_noun
    violations = result.forecasts.violations
    light = result.traffic_light
    names = listing(result.sample.names, _MOST_SERIES_NAMED)
    yield caption("series", f"Series: {names}, {span.first} to {span.last}")
    yield from result.portfolio.captions()
    yield caption("model", f"Model: {result.model_name}")
    yield caption(
        "window",
        f"{window_text(span)} ({count(span.refits, 'refit')}, {result.failed_refits:,} failed, "
        f"{result.degenerate_refits:,} degenerate)",
    )
    yield caption(
        "violations",
        f"Violations: {violations:,} in {count(span.periods, noun)} ({violations / span.periods:.2%}); "
        f"{result.expected_violations:,.1f} expected",
    )
    yield caption(
        "traffic_light",
        f"Traffic light: {light.zone}, with {light.violations} in the last {count(light.days, noun)} "
        f"(yellow from {light.yellow_from}, red from {light.red_from})",
    )


def _remarks(result: BacktestResult) -> Iterator[Notice]:
    schedule = result.span.schedule
    forecasts = result.forecasts
    if np.isfinite(forecasts.qlike):
        text = f"QLIKE: {forecasts.qlike:.6g} (the mean of ln h + e^2/h; lower is better)"
        yield remark("qlike", text, in_document=f"The mean QLIKE loss is {forecasts.qlike:.4f}.")
    mean_es = forecasts.mean_es_in_violations
    if mean_es is not None and np.isfinite(mean_es):
        mean_loss = forecasts.mean_loss_in_violations
        style = ",.0f" if mean_es >= _SMALLEST_WHOLE_AMOUNT else ".4g"
        text = f"Mean loss in a violation: {mean_loss:{style}}, against a mean ES of {mean_es:{style}}"
        yield remark("mean_loss", text)
    text = f"The last two p-values are simulated ({DRAWS:,} draws, seed {schedule.seed})."
    yield remark("simulated_p_values", text)
    if simulates_var(result.spec, schedule.horizon):
        whose = f"Each period sums {schedule.horizon} returns. Its" if schedule.horizon > 1 else "Each day's"
        text = f"{whose} VaR comes from {schedule.simulated_paths:,} simulated paths."
        yield remark("simulated_var", text)
        if result.spec.midas_terms:
            text = "Within a period, the long-run component is held at its first value."
            yield remark("long_run_component_held", text)
    yield from backtest_tail_remarks([result])
    is_basel = (
        result.traffic_light.days == BASEL_DAYS and schedule.var == BASEL_LEVEL and schedule.horizon == 1
    )
    if not is_basel:
        text = "Basel defines the zones for 250 days at 1%. These use its binomial quantiles."
        yield remark("zones_not_basel", text)


def _overview(batch: BacktestBatch) -> Table:
    """Return a row for each series, with its main results or its error."""
    results = list(batch.outcomes.results.values())
    first = results[0]
    columns = _overview_columns(batch)
    unprinted = ["expected_violations", "recent_violations", "conditional_coverage_p", "qlike", "error"]
    unprinted += [name for name in ("failed", "unsound") if not any(columns[name])]

    captions = [caption("model", f"Model: {first.model_name}")]
    distinct_spans = {(result.span.first, result.span.last, result.span.window) for result in results}
    if len(distinct_spans) == 1:
        captions.append(caption("dates", f"Dates: {first.span.first} to {first.span.last}"))
        captions.append(caption("window", window_text(first.span)))
        unprinted += ["first", "last"]
    noun = first.span.schedule.period_noun
    zone = f"the traffic light over the last {BASEL_DAYS} {noun}s, or over all if there are fewer."
    legend = remark("zone", f"zone: {zone}", in_document=f"The zone is {zone} {_OVERVIEW_TESTS}")
    omitted = tuple(
        name for name in unprinted if name not in ("expected_violations", "conditional_coverage_p")
    )
    failures = [
        [warning("series_failed", f"there is no result, since {outcome.markup}")]
        if isinstance(outcome, Failure)
        else []
        for outcome in batch.outcomes.values()
    ]

    facts_of_first = _facts(first)
    facts = {key: facts_of_first[key] for key in _FACTS_OF_ALL_SERIES if key in facts_of_first}
    return Table(
        title(first.span.schedule),
        columns,
        facts=facts | backtest_tail_facts(results),
        notices=[*captions, *batch.notices, legend, *backtest_tail_remarks(results)],
        layout=Layout(
            _OVERVIEW_HEADINGS | {"var_level": "Level"},
            unprinted=tuple(unprinted),
            omitted=omitted,
            row_notices=failures,
        ),
        json=JsonShape(rows_key="series"),
    )


def _overview_columns(batch: BacktestBatch) -> Columns:
    """Return the columns of the overview. A series that failed has only its name and its error."""
    cells_by_series = {name: _overview_cells(result) for name, result in batch.outcomes.results.items()}
    blank_cells = dict.fromkeys(next(iter(cells_by_series.values())))
    rows = []
    for name, outcome in batch.outcomes.items():
        if isinstance(outcome, Failure):
            rows.append([name, *blank_cells.values(), spell(outcome.markup, Interface.COMMAND_LINE)])
        else:
            rows.append([name, *cells_by_series[name].values(), ""])
    return transposed(["series", *blank_cells, "error"], rows)


def _overview_cells(result: BacktestResult) -> dict[str, object]:
    return {
        "first": result.span.first,
        "last": result.span.last,
        "days": result.span.periods,
        "violations": result.forecasts.violations,
        "expected_violations": result.expected_violations,
        "zone": result.traffic_light.zone,
        "recent_violations": result.traffic_light.violations,
        "kupiec_p": result.tests["kupiec"].p,
        "independence_p": result.tests["independence"].p,
        "conditional_coverage_p": result.tests["conditional_coverage"].p,
        "dq_p": result.tests["dynamic_quantile"].p,
        "es_p": result.tests["expected_shortfall"].p,
        "qlike": result.forecasts.qlike,
        "failed": result.failed_refits,
        "unsound": result.degenerate_refits,
    }


def daily_table(result: BacktestResult | BacktestBatch) -> Table:
    """Return a row for each period with a forecast, dated by the period's first day."""
    if isinstance(result, BacktestBatch):
        return _series_after_series(result, daily_table)
    forecasts = result.forecasts
    horizon = result.span.schedule.horizon
    columns = {
        "y": forecasts.y,
        "mean": forecasts.mean,
        "variance": forecasts.variance,
        "volatility": np.sqrt(forecasts.variance),
        "var": forecasts.var,
        "es": forecasts.es,
        "violation": forecasts.is_violation.astype(int),
    }
    if result.year:
        columns["annual_volatility"] = result.year.volatility(np.sqrt(forecasts.variance / horizon))
    if horizon > 1:
        columns["period_end"] = result.sample.time.values[result.period_starts + horizon - 1]
    names = result.sample.names
    if series := result.series_forecasts:
        variances = np.einsum("tii->it", series.covariances)
        columns |= by_series(names, {"y": series.y, "mean": series.means, "variance": variances})
        columns |= by_pair(names, series.covariances)
    return Table(
        "Daily forecasts",
        {time_column(result.sample, columns): result.time.values, **columns},
        notices=[notice for notice in result.notices if notice.code == NO_COVARIANCES],
        layout=Layout({**_ROW_HEADINGS, **series_headings(names, MOMENT_HEADINGS), **pair_headings(names)}),
        json=JsonShape(has_doubts=False),
        time=result.time,
    )


def violations_table(result: BacktestResult | BacktestBatch) -> Table:
    """Return a row for each period whose loss exceeds its value at risk."""
    if isinstance(result, BacktestBatch):
        return _series_after_series(result, violations_table)
    forecasts = result.forecasts
    rows = np.flatnonzero(forecasts.is_violation)
    time = result.time[rows]
    return Table(
        f"Violations of value at risk at {100 * result.span.schedule.var:g}%",
        {
            "date": time.values,
            "loss": -forecasts.y[rows],
            "var": forecasts.var[rows],
            "es": forecasts.es[rows],
        },
        layout=Layout(_ROW_HEADINGS),
        json=JsonShape(rows_key="violation_days", has_doubts=False),
        time=time,
    )


def _series_after_series(batch: BacktestBatch, table_of: Callable[[BacktestResult], Table]) -> Table:
    """Return the tables of all the series as one, whose last column names the series of each row."""
    results = batch.outcomes.results
    tables = [table_of(result) for result in results.values()]
    # The first table names the columns, since each file may have another name for its dates.
    names = ["time" if name == "series" else name for name in tables[0].columns]
    columns = stacked_columns([dict(zip(names, table.columns.values(), strict=True)) for table in tables])
    columns["series"] = np.repeat(list(results), [table.row_count for table in tables])
    return Table(tables[0].title, columns, layout=tables[0].layout, json=tables[0].json)
