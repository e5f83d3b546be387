"""A table's columns as a document shows them: under headings in words, and with the decimals of a paper."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import MAXYEAR
from itertools import groupby

from garchcli.data.dates.timeline import Timeline
from garchcli.notices import Level, Notice
from garchcli.render.cells import cells_of, is_p_value, is_text
from garchcli.render.decimals import as_bound_if_zero, with_thousands_separators
from garchcli.render.footnotes import tied_by_subject
from garchcli.render.table import (
    Arrangement,
    Cell,
    Column,
    Heading,
    Row,
    Table,
    cells,
    panel_heading,
    spanning,
)
from garchcli.wording import plain

ERROR_HEADING = "s.e."  # a column whose heading begins so stays beside the column before it

_SIGNIFICANT_DIGITS = 4  # of a typical value
_FEWEST_DECIMALS, _MOST_DECIMALS = 2, 8
_P_VALUE_DECIMALS = 3


def headed_columns(table: Table, digits: int | None) -> Arrangement:
    """Return the columns that a document shows, with each warning or doubt tied to its row or column."""
    layout = table.layout
    names = _shown_columns(table)
    columns = [_column(table, name, digits) for name in names]
    rows = [list(row) for row in zip(*columns, strict=True)]
    alignment = "".join("l" if is_text(table.columns[name]) else "r" for name in names)
    head = _head([_heading(table, name) for name in names])
    label_column = max(alignment.find("l"), 0)  # the first of text, such as a model's name after its rank
    for row, notices in zip(rows, layout.row_notices, strict=False):
        row[label_column] = row[label_column]._replace(footnotes=tuple(notices))
    panels = layout.panels
    if layout.row_order:
        rows = [rows[index] for index in layout.row_order]
        panels = [panels[index] for index in layout.row_order] if panels else ()
    sections = _in_panels(rows, panels) if panels else [rows]

    tied = {(notice.code, notice.text) for notices in layout.row_notices for notice in notices}
    cautions: list[Notice] = [
        notice
        for notice in table.notices
        if notice.level is not Level.NOTE and (notice.code, notice.text) not in tied
    ]
    return tied_by_subject(Arrangement(head, sections, alignment), cautions)


def with_formulas(table: Table, column: str, make_words: Callable[[], Mapping[str, str]]) -> Table:
    """Return the table with `words` for a column that are made only for a document, as formulas must be."""

    def paper(digits: int | None) -> Arrangement:
        return headed_columns(table.with_layout(words={**table.layout.words, column: make_words()}), digits)

    return table.with_layout(paper=paper, sheet_has_columns=True)


def usual_decimals(name: str, column: Column) -> int:
    """Return the decimals that give a typical value of the column four significant digits."""
    from statistics import median  # slow to load, and only documents need it

    if is_p_value(name):
        return _P_VALUE_DECIMALS
    sizes = [abs(value) for value in cells(column) if isinstance(value, float) and 0 < abs(value) < math.inf]
    first_digit = math.floor(math.log10(median(sizes))) if sizes else 0
    if first_digit < -1:  # leading zeros make a number long, so it gets one digit less
        first_digit += 1
    return min(max(_SIGNIFICANT_DIGITS - 1 - first_digit, _FEWEST_DECIMALS), _MOST_DECIMALS)


def time_heading(time: Timeline) -> str:
    return "Date" if time.is_dates else "Period"


def _shown_columns(table: Table) -> list[str]:
    """Return the `printed` columns that are not `omitted`, empty, or `unprinted` without a heading."""
    layout = table.layout
    names = [name for name in layout.printed if name in table.columns] or list(table.columns)
    first, *others = (name for name in names if name not in layout.omitted)
    place = {name: index for index, name in enumerate(layout.order)}
    others.sort(key=lambda name: place.get(name, len(place)))

    def is_shown(name: str) -> bool:
        is_wanted = name in layout.headings or name not in layout.unprinted
        return is_wanted and any(map(_has_content, cells(table.columns[name])))

    return [first, *filter(is_shown, others)]


def _has_content(value: object) -> bool:
    return value not in (None, "") and not (isinstance(value, float) and math.isnan(value))


def _column(table: Table, name: str, digits: int | None) -> list[Cell]:
    """Return a column's cells, with words in place of codes. A standard error has its value's decimals."""
    if digits is None:
        measured = name.removesuffix("_se")
        digits = usual_decimals(name, table.columns.get(measured, table.columns[name]))
    words = table.layout.words.get(name, {})
    column = [
        cell._replace(text=words.get(cell.text, cell.text)) if cell.value is None else cell
        for cell in cells_of(table, name, digits)
    ]
    is_label = name == next(iter(table.columns))  # such as a step, or a date that is a number
    return column if is_label or _may_be_years(column) else paper_numbers(name, column)


def _may_be_years(column: Sequence[Cell]) -> bool:
    numbers = (cell.value for cell in column if cell.is_number)
    return all(isinstance(number, int) and number <= MAXYEAR for number in numbers)


def paper_numbers(name: str, column: Sequence[Cell]) -> list[Cell]:
    """Return a column's numbers as a paper prints them: 2,560 for 2560, and <0.001 for a p-value of 0.000."""
    return list(map(as_bound_if_zero if is_p_value(name) else with_thousands_separators, column))


def _heading(table: Table, name: str) -> Heading:
    """Return a column's heading. One that has none shows its name, except a column of the data's times."""
    heading = table.layout.headings.get(name)
    if heading is None and table.time is not None and name == next(iter(table.columns)):
        heading = time_heading(table.time)
    if heading is None:
        heading = name
    return heading if isinstance(heading, Heading) else Heading("", heading)


def _head(headings: Sequence[Heading]) -> list[Row]:
    """Return a row of headings and, if any has a group, a row of the groups above it."""
    lower = [Cell(plain(heading.text)) for heading in headings]
    if not any(heading.group for heading in headings):
        return [lower]
    upper: Row = []
    for group, members in groupby(heading.group for heading in headings):
        count = len(list(members))
        upper += spanning(Cell(plain(group)), count) if group else [Cell()] * count
    return [upper, lower]


def _in_panels(rows: Sequence[Row], panels: Sequence[str]) -> list[list[Row]]:
    """Return a section for each run of rows that have the same panel, with that panel's heading first."""
    sections = []
    for title, members in groupby(zip(panels, rows, strict=True), key=lambda member: member[0]):
        sections.append([panel_heading(plain(title), len(rows[0])), *(row for _, row in members)])
    return sections
