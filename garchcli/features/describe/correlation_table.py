"""Correlations as papers print them: a lower triangle, with stars for significance."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from garchcli.features.common.titles import with_units
from garchcli.features.describe.correlations import Correlations
from garchcli.features.describe.describe import Description
from garchcli.notices import Notice, caption, remark
from garchcli.render.table import Arrangement, Cell, Columns, JsonShape, Layout, Row, Table
from garchcli.wording import plain

_DECIMALS = 3  # by default


def tabulate_correlations(description: Description, correlations: Correlations) -> Table:
    """Return a table whose data has a row for each pair of series."""
    options, series, time = description.options, correlations.series, correlations.time
    first, second = np.triu_indices(len(series), 1)
    columns: Columns = {
        "first": [series[index] for index in first],
        "second": [series[index] for index in second],
        "correlation": correlations.matrix[first, second],
        "t": correlations.t_statistics[first, second],
        "p": correlations.p_values[first, second],
    }
    facts = {
        "nobs": len(time),
        "start": time.label(0),
        "end": time.label(-1),
        "correlations": by_name(series, correlations.matrix),
        "correlation_p": by_name(series, correlations.p_values),
    }
    notices = [
        data_caption(description),
        caption("common_sample", f"Common observations: {len(time):,}, {time.label(0)} to {time.label(-1)}"),
        *star_remarks(options.star_levels),
        *description.notices,
    ]
    layout = Layout(arrange=partial(_arrangement, correlations, options.star_levels))
    return Table("Correlations", columns, facts, notices, layout, JsonShape("pairs", has_doubts=False))


def data_caption(description: Description) -> Notice:
    """Return the line that names the data and its units. A document names no file."""
    options = description.options.data
    units = with_units("", options).strip(" ()")
    in_document = f"The series are {units}." if options.returns else ""
    if units and not options.returns:
        in_document = f"The series are the original values {units}."
    return caption("data", f"Data: {with_units(description.data_name, options)}", in_document=in_document)


def by_name(series: Sequence[str], matrix: np.ndarray) -> dict[str, dict[str, float]]:
    """Return a matrix by the names of its rows, and then by those of its columns."""
    rows = matrix.tolist()
    return {name: dict(zip(series, row, strict=True)) for name, row in zip(series, rows, strict=True)}


def star_remarks(levels: Sequence[float]) -> list[Notice]:
    if not levels:
        return []
    legend = ", ".join(f"{'*' * stars} p < {level:g}" for stars, level in enumerate(levels, 1))
    caveat = "It assumes independent observations, and rejects too often if volatility clusters."
    return [
        remark("stars", f"Stars mark a two-sided t test of no correlation: {legend}."),
        remark("correlation_test", caveat),
    ]


def lower_triangle(correlations: Correlations, levels: Sequence[float], digits: int | None) -> list[Row]:
    """Return a row for each series, with its name and its correlations with those before it."""
    decimals = _DECIMALS if digits is None else digits
    p_values = correlations.p_values

    def cell(row: int, column: int) -> Cell:
        value = float(correlations.matrix[row, column])
        if column > row:
            return Cell()
        if np.isnan(value):
            return Cell(".")
        stars = "".join("*" for level in levels if p_values[row, column] < level)
        return Cell(f"{value:.{decimals}f}", value, stars)

    size = len(correlations.series)
    return [
        [Cell(plain(name)), *(cell(row, column) for column in range(size))]
        for row, name in enumerate(correlations.series)
    ]


def _arrangement(correlations: Correlations, levels: Sequence[float], digits: int | None) -> Arrangement:
    head = [Cell(plain(name)) for name in ("", *correlations.series)]
    alignment = "l" + "c" * len(correlations.series)
    return Arrangement([head], [lower_triangle(correlations, levels, digits)], alignment)
