"""The one table, which every feature makes of its result and every format is written from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from garchcli.data.dates.timeline import Timeline, time_labels
from garchcli.data.writers.json_values import json_safe
from garchcli.notices import Interface, Messages, Notice, gather

Column: TypeAlias = np.ndarray | Sequence[Any]  # of numbers, dates, text, booleans or None
Columns: TypeAlias = dict[str, Column]


class Cell(NamedTuple):
    text: str = ""  # without control characters, and not yet escaped
    value: float | datetime | None = None  # the number or date behind the text, for a workbook
    stars: str = ""
    # The rest is for documents only.
    footnotes: tuple[Notice | str, ...] = ()  # the doubts, warnings or sentences that are about this cell
    mark: str = ""  # the letters of those footnotes, which the renderer gives
    span: int = 1  # the columns that it covers; those after its own hold empty cells
    is_panel_heading: bool = False

    @property
    def is_number(self) -> bool:
        return isinstance(self.value, int | float)


Row: TypeAlias = list[Cell]


def panel_heading(text: str, column_count: int) -> Row:
    """Return a row that heads the rows under it in a document, such as "Panel A: Mean equation"."""
    return spanning(Cell(text, is_panel_heading=True), column_count)


def spanning(cell: Cell, column_count: int) -> list[Cell]:
    """Return a cell that covers several columns of a document, with the empty cells that it hides."""
    return [cell._replace(span=column_count), *[Cell()] * (column_count - 1)]


class Arrangement(NamedTuple):
    """The cells of a table as they are printed.

    No page break comes after a panel's heading, or before a row whose first cell is empty, such as a row of
    standard errors.
    """

    head: list[Row]
    sections: list[list[Row]]  # with a rule between them
    alignment: str  # l, r or c for each column
    notes: Sequence[str] | None = None  # in documents, in place of the table's captions and remarks


class Heading(NamedTuple):
    """A column's heading in a document, under one that it shares with its neighbours, such as a series."""

    group: str
    text: str


@dataclass(frozen=True)
class Layout:
    """How a table is printed. It has no effect on CSV, JSON and data frames."""

    headings: Mapping[str, str | Heading] = field(default_factory=dict)  # in documents, for columns' names
    digits: int | None = None  # the decimals to show, unless the user asks for others
    errors: Mapping[str, Column] = field(default_factory=dict)  # simulation errors, which limit the digits
    printed: tuple[str, ...] = ()  # the columns of a table of text, if they read better in another order
    unprinted: tuple[str, ...] = ()  # the columns that a table of text has no room for
    keeps_rows_whole: bool = False  # a row stays on one line, however wide
    arrange: Callable[[int | None], Arrangement] | None = None  # takes the digits; replaces the columns
    # The rest is for documents only.
    omitted: tuple[str, ...] = ()  # the columns that they leave out
    titles: Mapping[str, str] = field(default_factory=dict)  # for the table's own, unless the user changes it
    order: tuple[str, ...] = ()  # of the columns after the first, where it is not that of text
    row_order: Sequence[int] = ()  # the rows' indices, where their order is not that of text
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # for the codes in cells, by column
    panels: Sequence[str] = ()  # for each row, the heading of its panel
    row_notices: Sequence[Sequence[Notice]] = ()  # for each row, the doubts that become its footnotes
    paper: Callable[[int | None], Arrangement] | None = None  # like `arrange`, which it overrides
    sheet_has_columns: bool = False  # a workbook has the named columns, although there is a `paper`
    label: str | None = None  # for LaTeX's \ref; by default it is made from the title
    has_notes: bool = True  # False leaves every note out of a document


class JsonShape(NamedTuple):
    """Where JSON has the columns. By default each is an array under its name."""

    rows_key: str | None = None  # the key of a list with an object for each row
    is_keyed: bool = False  # those rows are not a list but an object, by their first cell
    has_columns: bool = True  # False where the facts hold it all
    has_doubts: bool = True  # False where no model is involved


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length, with the `facts` that hold for all rows, and the notices that go with them."""

    title: str
    columns: Columns
    facts: dict[str, Any] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    layout: Layout = field(default_factory=Layout)
    json: JsonShape = field(default_factory=JsonShape)
    time: Timeline | None = None  # of the rows, where they are periods of the data

    @property
    def row_count(self) -> int:
        return max(map(len, self.columns.values()))

    @property
    def messages(self) -> Messages:
        return Messages(self.notices, Interface.COMMAND_LINE)

    def with_notices(self, before: Iterable[Notice] = (), after: Iterable[Notice] = ()) -> "Table":
        return replace(self, notices=[*before, *self.notices, *after])

    def with_layout(self, **changes: Any) -> "Table":
        return replace(self, layout=replace(self.layout, **changes))

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON of the table: its facts, its columns, and then its messages."""
        messages = self.messages
        record = {**json_safe(self.facts), **self._columns_for_json()}
        record |= {"notes": messages.notes, "warnings": messages.warnings}
        if self.json.has_doubts:
            record["doubts"] = [doubt._asdict() for doubt in messages.doubts]
        return record

    def _columns_for_json(self) -> dict[str, Any]:
        if not self.json.has_columns:
            return {}
        arrays = {name: json_safe(cells(column)) for name, column in self.columns.items()}
        if not self.json.rows_key:
            return arrays
        rows = [dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True)]
        if not self.json.is_keyed:
            return {self.json.rows_key: rows}
        first_column = next(iter(arrays))
        return {self.json.rows_key: {row.pop(first_column): row for row in rows}}


def transposed(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Columns:
    """Return the columns of these rows, under these names."""
    return {name: list(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}


def cells(column: Column) -> list[Any]:
    """Return a column as Python's own values, with dates as text."""
    if not isinstance(column, np.ndarray):
        return [cell.item() if isinstance(cell, np.generic) else cell for cell in column]
    return time_labels(column) if column.dtype.kind == "M" else column.tolist()


def stacked_columns(parts: Sequence[Mapping[str, Column]], lengths: Sequence[int] = ()) -> Columns:
    """Return the rows of all the parts, one part under another.

    A column that a part lacks is missing in that part's rows. The `lengths` of the parts are needed only
    if a part may have no column at all.
    """
    lengths = lengths or [max(map(len, part.values())) for part in parts]
    widest_first = sorted(parts, key=len, reverse=True)
    columns: Columns = {}
    for name in dict.fromkeys(name for part in widest_first for name in part):
        pieces = [
            part.get(name, np.full(length, np.nan)) for part, length in zip(parts, lengths, strict=True)
        ]
        columns[name] = _concatenated(pieces)
    return columns


def _concatenated(pieces: Sequence[Column]) -> Column:
    """Return one array if the pieces are arrays of one type, and otherwise a list."""
    types = {piece.dtype if isinstance(piece, np.ndarray) else "list" for piece in pieces}
    if len(types) == 1 and isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    return [cell for piece in pieces for cell in cells(piece)]


def stacked(title: str, tables: Mapping[str, Table], labels: Mapping[str, Sequence[str]]) -> Table:
    """Return the tables of several subjects as one, with each notice once.

    `labels` are the leading columns that tell the subjects apart, each with one value for each table.
    """
    parts = list(tables.values())
    lengths = [part.row_count for part in parts]
    columns: Columns = {name: np.repeat(values, lengths).tolist() for name, values in labels.items()}
    for name, column in stacked_columns([part.columns for part in parts]).items():
        columns.setdefault(name, column)

    printed = max((part.layout.printed for part in parts), key=len)
    words: dict[str, dict[str, str]] = {}
    for part in parts:
        for name, words_of_column in part.layout.words.items():
            words.setdefault(name, {}).update(words_of_column)
    layout = Layout(
        headings={name: name.capitalize() for name in labels}
        | {name: heading for part in parts for name, heading in part.layout.headings.items()},
        order=(*labels, *max((part.layout.order for part in parts), key=len)),
        words=words,
        errors=stacked_columns([part.layout.errors for part in parts], lengths),
        printed=tuple(dict.fromkeys([*labels, *printed, *columns])) if printed else (),
    )
    notices = gather({subject: table.notices for subject, table in tables.items()})
    return Table(title, columns, notices=notices, layout=layout, json=JsonShape(parts[0].json.rows_key))


def with_rows_left_out(table: Table, first: int, last: int) -> Table:
    """Return the table with only its first and last rows, and a row of dots between them."""
    columns: Columns = {
        name: [*cells(column[:first]), "...", *cells(column[-last:])]
        for name, column in table.columns.items()
    }
    errors = {name: [*column[:first], 0.0, *column[-last:]] for name, column in table.layout.errors.items()}
    panels, row_notices = table.layout.panels, table.layout.row_notices
    return replace(table, columns=columns).with_layout(
        errors=errors,
        panels=[*panels[:first], panels[first - 1], *panels[-last:]] if panels else (),
        row_notices=[*row_notices[:first], (), *row_notices[-last:]] if row_notices else (),
    )
