"""What every reader produces: named columns whose cells are not yet interpreted."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from garchcli.errors import DataError
from garchcli.notices import Notice, note
from garchcli.wording import count, listing, shorten

if TYPE_CHECKING:
    import pandas as pd

FIRST_ROWS = 60  # enough to tell what a column holds


class NoTableError(DataError):
    """Nothing like a table was found, as is usual for a cover sheet or a read-me."""


class RawTable(ABC):
    """A table in the order of its input. A column is an array of numbers, of datetime64, or of UTF-8 bytes.

    Rows and columns count from 0. The `title` is what messages call the table.
    """

    def __init__(self, title: str, headings: Sequence[str], row_count: int) -> None:
        self.title = title
        self.headings = headings  # as written: they may be empty or repeated
        self.row_count = row_count
        self.aliases: dict[int, list[str]] = {}  # other names by which a column can be chosen
        self.bottom_headings: dict[int, list[str]] = {}  # from a header's last line; they outrank aliases
        self.has_only_series = False  # True if it is known to hold neither dates nor row counters
        self.time_column: int | None = None  # if the file's format marks one
        self.utc_offsets: dict[int, int] = {}  # in minutes, for the stored times that have a zone
        self.index: pd.Index | None = None  # of the pandas object that the table was made from
        self.preamble = ""  # the text above the header
        self.separator: str | None = None  # of a text table
        self.layout: dict[str, str] = {}  # how the input was read, in words
        self.notices: list[Notice] = []

        # These are for a file of several tables.
        self.path_in_file: list[str] = []  # the parts that contain this table, outermost first
        self.is_by_product = False  # True for a counter or a part of a fitted model, which rank below data
        self.sheet_choices: list[str] = []  # what --sheet can name
        self.unreadable_tables: list[DataError] = []  # why other tables could not be read

    @abstractmethod
    def chunks(self, column: int) -> Iterator[np.ndarray]:
        """Yield the cells of a column, from top to bottom, in arrays of a convenient size."""

    def first_cells(self, column: int) -> np.ndarray:
        return next(self.chunks(column))[:FIRST_ROWS]

    def cell(self, row: int, column: int) -> str:
        """Return one cell as text."""
        for chunk in self.chunks(column):
            if row < len(chunk):
                break
            row -= len(chunk)
        return chunk[row].decode(errors="replace") if is_text(chunk) else str(chunk[row])

    def column(self, column: int) -> np.ndarray:
        return concatenated(list(self.chunks(column)))

    def row_name(self, row: int) -> str:
        """Return what messages call a row."""
        return f"row {row + 1}"

    def cell_name(self, row: int, column_name: str) -> str:
        """Return what messages call a cell, without the table's title."""
        return f"{self.row_name(row)}, column {shorten(column_name)}"

    def place(self, row: int, column_name: str) -> str:
        """Return what messages call a cell, with the table's title."""
        return f"{self.title}, {self.cell_name(row, column_name)}"


class ArrayTable(RawTable):
    """A table whose columns are already in memory."""

    def __init__(
        self, title: str, headings: Sequence[str], arrays: Sequence[np.ndarray], format_name: str
    ) -> None:
        super().__init__(title, headings, len(arrays[0]) if arrays else 0)
        self._arrays = arrays
        self.layout = {"format": format_name}

    def chunks(self, column: int) -> Iterator[np.ndarray]:
        yield self._arrays[column]


Candidates = list[RawTable | DataError]  # each table of a file, or the reason why it cannot be read


def readable_tables(candidates: Candidates) -> list[RawTable]:
    return [raw for raw in candidates if isinstance(raw, RawTable)]


def note_of_unread_columns(names: Sequence[str], kind: str) -> Notice:
    """Return the note that some parts of a file were left out. `kind` is "column" or "variable"."""
    text = f"the file has {count(len(names), kind)} of a type that cannot be read ({listing(names, 6)})"
    return note("columns_not_read", text, f"To use such a {kind}, save it as plain numbers, text or dates.")


def is_text(cells: np.ndarray) -> bool:
    """Return whether an array of cells holds bytes, and not numbers or datetime64."""
    return cells.dtype.kind == "S"


def is_blank_text(cells: np.ndarray) -> bool:
    """Return whether an array holds text, with nothing but spaces in any cell."""
    return is_text(cells) and not cells.tobytes().strip(b"\0 ")


def concatenated(chunks: list[np.ndarray]) -> np.ndarray:
    """Return the chunks as one array, without copying a single chunk."""
    return chunks[0] if len(chunks) == 1 else np.concatenate(chunks)


def byte_matrix(cells: np.ndarray) -> np.ndarray:
    """Return cells of text as a matrix of character codes, with a row for each cell, padded with zeros."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)


def text_of(cell: bytes) -> str:
    return cell.decode(errors="replace").strip()
