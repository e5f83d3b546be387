"""A description as a table: a row for each series or, as papers print it, a column for each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from garchcli.errors import Failure
from garchcli.features.describe.correlation_table import (
    by_name,
    data_caption,
    lower_triangle,
    star_remarks,
    tabulate_correlations,
)
from garchcli.features.describe.describe import Description, SeriesDescription
from garchcli.features.describe.series_tests import SeriesTests
from garchcli.notices import Level, Notice, caption, remark
from garchcli.render.cells import column_cells
from garchcli.render.footnotes import explanation, tied_by_subject
from garchcli.render.headed import paper_numbers, usual_decimals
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
)
from garchcli.wording import count, listing, plain

Values: TypeAlias = dict[str, float | str | None]  # one series' cells, by the names of their columns

MOST_SERIES_AS_COLUMNS = 8  # beyond these, a row for each series is easier to read
_MOST_CORRELATIONS_PRINTED = 10  # series
_MOST_NAMED_IN_TITLE = 4
_SMALLEST_CAPTION_WIDTH = 13  # of the labels above the table, so that most files' values start alike

_SUMMARY_COLUMNS = (
    "count", "missing", "first", "last", "min", "max", "mean", "sd", "skewness", "kurtosis",
    "arch_lm", "arch_lm_p",
)  # fmt: skip
_ANNUAL_COLUMNS = ("annual_sd", "periods")
_TEST_COLUMNS = (
    "median", "adf", "adf_p", "pp", "pp_p", "kpss", "kpss_p", "jarque_bera", "jarque_bera_p",
    "ljung_box", "ljung_box_p", "ljung_box_squares", "ljung_box_squares_p",
)  # fmt: skip
_LAG_COLUMNS = ("adf_lags", "pp_lags", "kpss_lags")

_IN_UNITS_OF_SERIES = ("mean", "median", "min", "max", "sd", "annual_sd")  # which share their decimals
_DECIMALS = 3  # of the other statistics in a document, by default

_SAMPLE_HEADINGS = {"count": "Observations", "missing": "Missing", "first": "First", "last": "Last"}
_MOMENT_HEADINGS = {
    "mean": "Mean",
    "median": "Median",
    "min": "Minimum",
    "max": "Maximum",
    "sd": "Std. deviation",
    "annual_sd": "Annual std. deviation",
    "periods": "Periods a year",
    "skewness": "Skewness",
    "kurtosis": "Kurtosis",
}
_TEST_HEADINGS = {
    "adf": "ADF",
    "pp": "Phillips-Perron",
    "kpss": "KPSS",
    "jarque_bera": "Jarque-Bera",
    "ljung_box": "Ljung-Box",
    "ljung_box_squares": "Ljung-Box, squares",
    "arch_lm": "ARCH-LM",
}
_PAPER_HEADINGS: dict[str, str | Heading] = {  # where the series are rows, and in the order of a document
    "series": "Series",
    **_SAMPLE_HEADINGS,
    **_MOMENT_HEADINGS,
    **{
        test + suffix: Heading(group, text)
        for test, group in _TEST_HEADINGS.items()
        for suffix, text in [("", "Statistic"), ("_p", "p-value")]
    },
}
_LEGEND = remark(
    "describe_legend", "The p-values are in parentheses. A normal distribution has a kurtosis of 3."
)


def tabulate(description: Description, *, for_paper: bool = False) -> Table:
    """Return a table whose data has a row for each series.

    With --tests, or `for_paper`, it has headings in words, and a few series are printed as columns.
    """
    options = description.options
    if options.correlations and description.correlations:
        options.refuse("annualise", "periods", because="`--correlations` gives only the correlations")
        return tabulate_correlations(description, description.correlations)
    for_paper = for_paper or options.tests
    columns = _columns(description)
    remarks = list(_remarks(description, for_paper=for_paper))
    layout = Layout(
        headings={**_PAPER_HEADINGS, **_correlation_headings(description)},
        order=tuple(_PAPER_HEADINGS),
        titles={_title(description): _title_with_series(description)},
    )
    if len(description.by_series) > MOST_SERIES_AS_COLUMNS:
        unprinted = _unprinted_columns(description)
        layout = replace(layout, unprinted=unprinted if for_paper else (), omitted=unprinted)
    else:
        paper = partial(_paper, description, columns, remarks)
        layout = replace(layout, paper=paper, sheet_has_columns=not for_paper)
        if for_paper:
            layout = replace(layout, arrange=partial(_text, description, columns))
            remarks = [_LEGEND, *remarks]
    return Table(
        _title(description),
        columns,
        facts=_facts(description),
        notices=[*_captions(description), *remarks, *description.notices],
        layout=layout,
        json=JsonShape(rows_key="series", is_keyed=True, has_doubts=False),
    )


def _title(description: Description) -> str:
    if description.options.tests:
        return _title_with_series(description)
    return f"Description of {description.data_name}"


def _title_with_series(description: Description) -> str:
    return f"Descriptive statistics of {listing(list(description.by_series), _MOST_NAMED_IN_TITLE)}"


def _facts(description: Description) -> dict[str, object]:
    options = description.options
    facts: dict[str, object] = {
        "layout": {label.replace(" ", "_"): value for label, value in description.file_layout.items()},
        "unreadable": dict(description.unreadable),
        "arch_lags": options.arch_lags,
    }
    if options.tests:
        facts["lags"] = options.lags
        facts["trend"] = options.trend
        facts["correlations"] = _correlations_by_name(description)
        correlations = description.correlations
        facts["correlation_p"] = by_name(correlations.series, correlations.p_values) if correlations else {}
    return facts


# The columns.


def _columns(description: Description) -> Columns:
    """Return the columns that the options ask for. A series has None for any value that it lacks."""
    names = list(_SUMMARY_COLUMNS)
    if description.options.is_annual:
        names += _ANNUAL_COLUMNS
    if description.options.tests:
        names += _TEST_COLUMNS + _LAG_COLUMNS
    labels = list(description.by_series)
    rows = [
        {} if isinstance(series, Failure) else _values(series) for series in description.by_series.values()
    ]
    columns: Columns = {"series": labels}
    for name in names:
        columns[name] = [row.get(name) for row in rows]

    correlations = _correlations_by_name(description)
    for other in _correlated_series(description):
        columns[_correlation_column(other)] = [correlations[other].get(label) for label in labels]
    return columns


def _values(series: SeriesDescription) -> Values:
    values: Values = {
        "count": series.nobs,
        "missing": series.missing,
        "first": series.first_period,
        "last": series.last_period,
        "min": series.minimum,
        "max": series.maximum,
        "mean": series.mean,
        "median": series.median,
        "sd": series.sd,
        "skewness": series.skewness,
        "kurtosis": series.kurtosis,
        "arch_lm": series.arch_lm.statistic,
        "arch_lm_p": series.arch_lm.p,
        "annual_sd": series.annual_sd,
        "periods": series.year.periods if series.year else None,
    }
    if series.tests:
        values |= _test_values(series.tests)
    return values


def _test_values(tests: SeriesTests) -> Values:
    unit_root_tests = {"adf": tests.adf, "pp": tests.phillips_perron, "kpss": tests.kpss}
    chi_squared_tests = {
        "jarque_bera": tests.jarque_bera,
        "ljung_box": tests.ljung_box,
        "ljung_box_squares": tests.ljung_box_squares,
    }
    values: Values = {f"{name}_lags": test.lags for name, test in unit_root_tests.items() if test}
    for name, test in (unit_root_tests | chi_squared_tests).items():
        if test:
            values[name] = test.statistic
            values[f"{name}_p"] = test.p
    return values


def _correlations_by_name(description: Description) -> dict[str, dict[str, float]]:
    correlations = description.correlations
    return by_name(correlations.series, correlations.matrix) if correlations else {}


def _correlated_series(description: Description) -> tuple[str, ...]:
    """Return the series that get a column of correlations. A single series gets none."""
    correlations = description.correlations
    if correlations is None or len(correlations.series) < 2:
        return ()
    return correlations.series


def _correlation_column(series: str) -> str:
    return f"corr({series})"


def _correlation_headings(description: Description) -> dict[str, str]:
    return {_correlation_column(name): f"Correlation with {name}" for name in _correlated_series(description)}


def _unprinted_columns(description: Description) -> tuple[str, ...]:
    """Return the columns for which a table with a row for each series has no room."""
    correlation_columns = tuple(_correlation_headings(description))
    if len(correlation_columns) > _MOST_CORRELATIONS_PRINTED:
        return _LAG_COLUMNS + correlation_columns
    return _LAG_COLUMNS


# The lines above and below the table.


def _captions(description: Description) -> list[Notice]:
    """Return the name and units of the data under --tests, and otherwise how its file was read."""
    options, file_layout = description.options, description.file_layout
    data = data_caption(description)
    if options.tests:
        return [data]
    width = max(_SMALLEST_CAPTION_WIDTH, *map(len, file_layout)) + len(": ")
    return [
        caption("file_layout", f"{label}:".ljust(width) + value, in_document=data.in_document)
        for label, value in file_layout.items()
    ]


def _remarks(description: Description, *, for_paper: bool) -> Iterator[Notice]:
    label = _TEST_HEADINGS["arch_lm"] if for_paper else "arch_lm"
    lags = count(description.options.arch_lags, "lag")
    text = f"is Engle's test with {lags}. A small p means that volatility clusters."
    yield remark("describe_legend", f"{label} {text}", in_document=f"ARCH-LM {text}")
    for column, fault in description.unreadable.items():
        yield remark("unreadable_column", f"Not read as numbers: {column} ({fault}).", in_document="")
    if description.options.tests:
        for text in _test_legend(description):
            yield remark("describe_legend", text)
        yield from _correlation_remarks(description)


def _test_legend(description: Description) -> Iterator[str]:
    options = description.options
    terms = "a constant and a trend" if options.trend else "a constant"
    yield f"ADF and Phillips-Perron (with {terms}): a small p rejects a unit root."
    yield "KPSS: a small p rejects stationarity. Its p is kept between 0.01 and 0.10."
    if options.unit_root_lags is not None:
        yield f"ADF, Phillips-Perron and KPSS use {count(options.unit_root_lags, 'lag')}."
    yield f"Ljung-Box uses {options.lags} lags. The squares are the squared deviations from the mean."


def _correlation_remarks(description: Description) -> Iterator[Notice]:
    correlations = description.correlations
    if correlations is None or len(correlations.series) < 2:
        return
    time = correlations.time
    text = f"Correlations: {len(time):,} common observations, {time.label(0)} to {time.label(-1)}."
    if len(correlations.series) > _MOST_CORRELATIONS_PRINTED:
        text += " They are too many to print, but CSV and JSON have them."
        yield remark("describe_legend", text, in_document="")
    else:
        yield remark("describe_legend", text)


# The layout of a paper.


def _text(description: Description, columns: Columns, digits: int | None) -> Arrangement:
    """Return the table for a terminal, with a column for each series and the whole matrix of correlations."""

    def row(name: str, heading: str) -> Row:
        return [Cell(plain(heading)), *column_cells(name, columns[name], digits)]

    sections = _sections(columns, row)
    if correlation_headings := _correlation_headings(description):
        sections.append([row(name, heading) for name, heading in correlation_headings.items()])
    return Arrangement([row("series", "")], sections, "l" + "r" * len(columns["series"]))


def _paper(
    description: Description, columns: Columns, remarks: Sequence[Notice], digits: int | None
) -> Arrangement:
    """Return the table for a document, with a column for each series and a triangle of correlations."""

    def row(name: str, heading: str) -> Row:
        decimals = usual_decimals("sd", columns["sd"]) if name in _IN_UNITS_OF_SERIES else _DECIMALS
        if digits is not None:
            decimals = digits
        return [Cell(plain(heading)), *paper_numbers(name, column_cells(name, columns[name], decimals))]

    labels = tuple(description.by_series)
    sections = _sections(columns, row)
    notes = [*_captions(description), _LEGEND, *remarks]
    if description.correlations and _correlated_series(description):
        levels = description.options.star_levels
        triangle = lower_triangle(description.correlations, levels, digits)
        correlated = description.correlations.series  # without any series that failed
        rows = [
            [name, *(values[correlated.index(label)] if label in correlated else Cell() for label in labels)]
            for name, *values in triangle
        ]
        sections.append([panel_heading("Correlations", len(labels) + 1), *rows])
        notes += star_remarks(levels)
    arrangement = Arrangement([row("series", "")], sections, "l" + "c" * len(labels), [explanation(notes)])
    warnings = [notice for notice in description.notices if notice.level is not Level.NOTE]
    return tied_by_subject(arrangement, warnings)


def _sections(columns: Columns, row: Callable[[str, str], Row]) -> list[list[Row]]:
    """Return the rows of the sample, the moments and the tests, with p-values under their statistics.

    `row` makes a row from the name of a column and a heading.
    """

    def section(headings: Mapping[str, str]) -> list[Row]:
        return [row(name, heading) for name, heading in headings.items() if name in columns]

    tests = []
    for name, heading in _TEST_HEADINGS.items():
        if name in columns:
            tests.append(row(name, heading))
            tests.append([_in_parentheses(cell) for cell in row(f"{name}_p", "")])
    return [section(_SAMPLE_HEADINGS), section(_MOMENT_HEADINGS), tests]


def _in_parentheses(cell: Cell) -> Cell:
    """Return a cell with its number in parentheses, and a cell without a number as it is."""
    return cell if cell.value is None else cell._replace(text=f"({cell.text})")
