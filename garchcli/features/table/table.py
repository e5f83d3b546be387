"""Several fits as one table: a column for each, with the standard errors under the estimates."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum, auto
from functools import partial
from itertools import combinations
from typing import NamedTuple

from garchcli.estimation.fit import Estimate, Fit
from garchcli.features.common.titles import full_name, model_name, name_without_mean, series_name
from garchcli.features.fit.document.content import IN_PARENTHESES, ResidualTests, ShownFit, Style, stars
from garchcli.features.fit.document.layout import for_documents
from garchcli.features.fit.footer import choices
from garchcli.features.fit.row_names import shared_row_names
from garchcli.features.table.options import ColumnOptions, TableOptions
from garchcli.features.table.side_by_side import ModelColumn, SideBySide
from garchcli.models.presample import share_a_presample_rule
from garchcli.notices import Interface, Messages, Notice, remark
from garchcli.render.lines import number
from garchcli.render.table import Arrangement, Cell, Columns, JsonShape, Layout, Row, Table, transposed
from garchcli.wording import listing, plain

_STATISTIC_LABELS = {"nobs": "Observations", "loglik": "Log likelihood", "aic": "AIC", "bic": "BIC"}
_VCE_NAMES = {
    "oim": "from the Hessian",
    "opg": "from the outer product of gradients",
    "robust": "robust",
    "hac": "Newey-West",
    "qml": "quasi-maximum likelihood",
}
_LIKELIHOOD_DECIMALS = 2  # by default
_PERSISTENCE_DECIMALS = 4  # by default
_FEWEST_DECIMALS_OF_A_SHARE = 3  # so that a persistence of 0.998 is not 1.00, nor a p-value of 0.004 zero


class _Kind(Enum):
    """What a statistic is, which determines its decimals."""

    COUNT = auto()
    LIKELIHOOD = auto()  # or an information criterion
    PERSISTENCE = auto()
    P_VALUE = auto()


class _Statistic(NamedTuple):
    value: float
    kind: _Kind


class _Quantities(NamedTuple):
    """The numbers in one model's column, by the names of their rows."""

    estimates: dict[str, Estimate]
    statistics: dict[str, _Statistic]
    untested: list[str]  # the estimates for which zero is no hypothesis, such as degrees of freedom


def tabulate(models: SideBySide, options: TableOptions) -> Table:
    """Return a table that prints with a column for each model. Its data has a row for each number."""
    columns = models.columns
    quantities = _quantities(columns)
    table = Table(
        _title([column.fit for column in columns]),
        _long_columns(columns, quantities),
        facts={"models": [_json_record(column) for column in columns]},
        notices=[*_remarks(columns, quantities, options), *models.notices],
        layout=Layout(arrange=partial(_arrange, columns, quantities, options)),
        json=JsonShape(has_columns=False),
    )
    style = Style.of(options)._replace(
        parentheses=options.parentheses,
        star_levels=options.star_levels,
        test_lags=options.lags,
        all_correlations=True,
    )
    notes = list(_remarks_on_likelihoods([column.fit for column in columns]))
    return for_documents(table, list(map(_shown, columns)), style, notes)


def _shown(column: ModelColumn) -> ShownFit:
    by_series = column.diagnosis.by_series if column.diagnosis else {}
    p_values = {
        series: ResidualTests(tests.ljung_box.p, tests.ljung_box_squares.p, tests.arch_lm.p)
        for series, tests in by_series.items()
    }
    return ShownFit(column.fit, column.heading, p_values)


def _title(fits: Sequence[Fit]) -> str:
    if len({series_name(fit) for fit in fits}) == 1:
        return f"Volatility models of {series_name(fits[0])}"
    distinct_series = {(name, fit.origin.group) for fit in fits for name in fit.model.series}
    return f"Volatility models of {len(distinct_series)} series"


# The rows, which are named so that the same quantity of different models shares one row.


def _quantities(columns: Sequence[ModelColumn]) -> list[_Quantities]:
    """Return the numbers of each column. If any model has several series, every row names its series."""
    fits = [column.fit for column in columns]
    name_series = any(len(fit.model.series) > 1 for fit in fits)
    quantities = []
    for column in columns:
        fit = column.fit
        names = shared_row_names(fit, fits)
        estimates = dict(zip(names, (fit.params | fit.derived).values(), strict=True))
        parameters = zip(names, [*fit.model.parameters, *fit.model.derived_parameters()], strict=True)
        untested = [name for name, parameter in parameters if not parameter.is_tested_against_zero]
        quantities.append(_Quantities(estimates, _statistics(column, name_series=name_series), untested))
    return quantities


def _statistics(column: ModelColumn, *, name_series: bool) -> dict[str, _Statistic]:
    """Return the statistics that stand under a model's estimates, by the names of their rows."""

    def row_name(statistic: str, series: str) -> str:
        return f"{statistic}, {series}" if name_series else statistic

    fit = column.fit
    statistics = {
        "nobs": _Statistic(fit.nobs, _Kind.COUNT),
        "loglik": _Statistic(fit.loglik, _Kind.LIKELIHOOD),
        "aic": _Statistic(fit.aic, _Kind.LIKELIHOOD),
        "bic": _Statistic(fit.bic, _Kind.LIKELIHOOD),
    }
    if fit.of_returns is not fit:  # the model also explains a realized measure
        statistics["Log likelihood of the returns"] = _Statistic(fit.of_returns.loglik, _Kind.LIKELIHOOD)
    for series, persistence in fit.persistence.items():
        statistics[row_name("Persistence", series)] = _Statistic(persistence, _Kind.PERSISTENCE)
    for test, p_by_series in _residual_p_values(column).items():
        for series, p in p_by_series.items():
            statistics[f"{row_name(test, series)} (p)"] = _Statistic(p, _Kind.P_VALUE)
    return statistics


def _residual_p_values(column: ModelColumn) -> dict[str, dict[str, float]]:
    """Return the p-values of the tests that the table shows, by test and then by series."""
    if column.diagnosis is None:
        return {}
    by_series = column.diagnosis.by_series
    return {
        "Ljung-Box z": {series: tests.ljung_box.p for series, tests in by_series.items()},
        "Ljung-Box z^2": {series: tests.ljung_box_squares.p for series, tests in by_series.items()},
        "ARCH-LM": {series: tests.arch_lm.p for series, tests in by_series.items()},
    }


# CSV and JSON.


def _long_columns(columns: Sequence[ModelColumn], quantities: Sequence[_Quantities]) -> Columns:
    """Return the data in long form, with a row for each model and quantity."""
    rows = []
    for column, (estimates, statistics, _) in zip(columns, quantities, strict=True):
        as_estimates = {name: Estimate(statistic.value) for name, statistic in statistics.items()}
        for name, estimate in [*estimates.items(), *as_estimates.items()]:
            rows.append((column.heading, series_name(column.fit), name, *estimate))
    estimate_fields = ["value" if field == "coef" else field for field in Estimate._fields]
    return transposed(["model", "series", "quantity", *estimate_fields], rows)


def _json_record(column: ModelColumn) -> dict[str, object]:
    fit, series = column.fit, column.fit.model.series
    return {
        "name": column.heading,
        "series": series if len(series) > 1 else (fit.origin.group or series[0]),
        "model": name_without_mean(fit.model),
        "full_name": full_name(fit.model),
        "dist": fit.spec.dist,
        "params": {name: estimate._asdict() for name, estimate in (fit.params | fit.derived).items()},
        "nobs": fit.nobs,
        "loglik": fit.loglik,
        "aic": fit.aic,
        "bic": fit.bic,
        "converged": fit.converged,
        "persistence": fit.persistence,
        "tests": _residual_p_values(column),
        "doubts": [doubt._asdict() for doubt in Messages(fit.notices, Interface.COMMAND_LINE).doubts],
    }


# The printed cells.


def _arrange(
    columns: Sequence[ModelColumn],
    quantities: Sequence[_Quantities],
    options: ColumnOptions,
    digits: int | None,
) -> Arrangement:
    fits = [column.fit for column in columns]
    head = [
        _text_row("", [column.heading for column in columns]),
        _text_row("", [_series_heading(fit) for fit in fits]),
        _text_row("", [model_name(fit.model) for fit in fits]),
    ]
    estimate_rows = _estimate_rows(quantities, options, digits)
    statistic_rows = [
        _text_row("Distribution", [fit.model.error_distribution.title for fit in fits]),
        *_statistic_rows([column.statistics for column in quantities], digits),
    ]
    if any(fit.doubts for fit in fits):
        statistic_rows.append(_text_row("Doubts", [_doubt_codes(fit) for fit in fits]))
    alignment = "l".ljust(len(head[0]), "c")  # the labels to the left, and the models' columns centred
    return Arrangement(head, [estimate_rows, statistic_rows], alignment)


def _series_heading(fit: Fit) -> str:
    series_count = len(fit.model.series)
    return f"{series_count} series" if series_count > 1 else series_name(fit)


def _doubt_codes(fit: Fit) -> str:
    return ", ".join(dict.fromkeys(doubt.code for doubt in fit.doubts)) or "none"


def _text_row(label: str, texts: Iterable[str]) -> Row:
    return [Cell(plain(text)) for text in (label, *texts)]


def _estimate_rows(columns: Sequence[_Quantities], options: ColumnOptions, digits: int | None) -> list[Row]:
    """Return two rows for each parameter: the models' estimates, and what stands under them."""
    rows = []
    for name in _merged_names(column.estimates for column in columns):
        estimates = [column.estimates.get(name) for column in columns]
        above = [
            _coefficient_cell(estimate, () if name in column.untested else options.star_levels, digits)
            for estimate, column in zip(estimates, columns, strict=True)
        ]
        below = [_parenthesised_cell(estimate, options.parentheses, digits) for estimate in estimates]
        rows.append([Cell(plain(name)), *above])
        rows.append([Cell(), *below])
    return rows


def _statistic_rows(columns: Sequence[Mapping[str, _Statistic]], digits: int | None) -> Iterator[Row]:
    for name in _merged_names(columns):
        label = _STATISTIC_LABELS.get(name, name)
        yield [Cell(plain(label)), *(_statistic_cell(column.get(name), digits) for column in columns)]


def _merged_names(name_lists: Iterable[Iterable[str]]) -> list[str]:
    """Return every name once, in an order that suits all the lists.

    A new name goes before the next name of its list that is already placed, or else last. So
    [a, c] and [a, b, c] give [a, b, c].
    """
    merged: list[str] = []
    for names in name_lists:
        position = len(merged)
        for name in reversed(list(names)):
            if name in merged:
                position = merged.index(name)
            else:
                merged.insert(position, name)
    return merged


def _coefficient_cell(estimate: Estimate | None, star_levels: Sequence[float], digits: int | None) -> Cell:
    """Return the estimate with a star for each level that its p-value is below, or an empty cell."""
    if estimate is None:
        return Cell()
    return Cell(_estimate_text(estimate.coef, digits), estimate.coef, stars(estimate, star_levels))


def _parenthesised_cell(estimate: Estimate | None, field: str, digits: int | None) -> Cell:
    """Return this field of an estimate (se, z or p) in parentheses, or the reason why it has none."""
    if estimate is None:
        return Cell()
    if estimate.status:
        return Cell(plain(f"({estimate.status})"))
    value = getattr(estimate, field)
    if field == "se":
        text = _estimate_text(value, digits)
    elif field == "z":
        text = f"{value:.2f}"
    else:
        text = _p_value_text(value, digits)
    return Cell(f"({text})", value)


def _statistic_cell(statistic: _Statistic | None, digits: int | None) -> Cell:
    if statistic is None or not math.isfinite(statistic.value):
        return Cell()
    value = statistic.value
    match statistic.kind:
        case _Kind.COUNT:
            text = str(value)
        case _Kind.LIKELIHOOD:
            text = number(value, _LIKELIHOOD_DECIMALS if digits is None else digits)
        case _Kind.PERSISTENCE:
            decimals = _PERSISTENCE_DECIMALS if digits is None else max(digits, _FEWEST_DECIMALS_OF_A_SHARE)
            text = number(value, decimals)
        case _Kind.P_VALUE:
            text = _p_value_text(value, digits)
    return Cell(text, value)


def _estimate_text(value: float, digits: int | None) -> str:
    """Return a number with `digits` decimals. The default is three, or three significant digits below 0.1."""
    if digits is not None:
        return number(value, digits)
    if 0 < abs(value) < 0.1:
        return f"{value:#.3g}"
    return number(value, 3)


def _p_value_text(p: float, digits: int | None) -> str:
    decimals = max(digits or 0, _FEWEST_DECIMALS_OF_A_SHARE)
    return f"{p:.{decimals}f}"


# The remarks under the table.


def _remarks(
    columns: Sequence[ModelColumn], quantities: Sequence[_Quantities], options: ColumnOptions
) -> Iterator[Notice]:
    fits = [column.fit for column in columns]
    yield remark("table_legend", _legend(options))
    untested = _merged_names(column.untested for column in quantities)
    if untested and options.star_levels:
        yield remark("table_legend", f"Not tested against zero: {listing(untested)}.")
    for text in _facts_with_their_columns(columns):
        yield remark("fit_footer", text)
    if any(column.diagnosis for column in columns):
        yield remark("table_legend", f"The tests use the standardised residuals z, and {options.lags} lags.")
    yield from _remarks_on_likelihoods(fits)


def _remarks_on_likelihoods(fits: Sequence[Fit]) -> Iterator[Notice]:
    if _samples_differ(fits):
        text = (
            "The likelihoods, AIC and BIC cannot be compared, "
            "since the samples, units or presample rules differ."
        )
        yield remark("samples_differ", text)
    if len({fit.spec.equations[0].measure for fit in fits}) > 1:
        text = (
            "The likelihood, AIC and BIC of realized GARCH include its realized measure. "
            "Compare the log likelihood of the returns instead."
        )
        yield remark("measures_differ", text)


def _legend(options: ColumnOptions) -> str:
    legend = f"{IN_PARENTHESES[options.parentheses]} are in parentheses."
    if not options.star_levels:
        return legend
    levels = [f"{'*' * star_count} p < {level:g}" for star_count, level in enumerate(options.star_levels, 1)]
    return f"{legend} {', '.join(levels)}."


def _facts_with_their_columns(columns: Sequence[ModelColumn]) -> Iterator[str]:
    """Yield each fact about the fits once, after the headings of its columns unless it holds for all."""
    headings_by_fact: dict[str, list[str]] = {}
    for column in columns:
        for fact in _fit_facts(column.fit):
            headings_by_fact.setdefault(fact, []).append(column.heading)
    for fact, headings in headings_by_fact.items():
        yield fact if len(headings) == len(columns) else f"{', '.join(headings)}: {fact}"


def _fit_facts(fit: Fit) -> Iterator[str]:
    """Yield a line for the fit's dates, its standard errors, and each of its restrictions and options."""
    if fit.origin.dated:
        yield f"Dates: {fit.origin.first} to {fit.origin.last}"
    if fit.settings.vce in _VCE_NAMES:
        yield f"Standard errors: {_VCE_NAMES[fit.settings.vce]}"
    yield from choices(fit, with_model=False)


def _samples_differ(fits: Sequence[Fit]) -> bool:
    """Return whether two fits of the same series differ in their periods, units or presample rule."""
    fits_by_series: dict[tuple[frozenset[str], str | None], list[Fit]] = {}
    for fit in fits:
        series = (frozenset(fit.model.series), fit.origin.group)
        fits_by_series.setdefault(series, []).append(fit)
    return any(
        _periods_and_units(one) != _periods_and_units(other)
        or not share_a_presample_rule(one.spec, other.spec)
        for same_series in fits_by_series.values()
        for one, other in combinations(same_series, 2)
    )


def _periods_and_units(fit: Fit) -> tuple[object, ...]:
    origin = fit.origin
    return fit.nobs, origin.first, origin.last, origin.options.scale, origin.options.returns
