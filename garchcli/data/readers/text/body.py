"""The rows under the header: made regular, and cut off where a footer or a second table begins.

Array operations find the few lines that are out of the ordinary, and only those are looked at one by one.
Lines are numbered as in the file, from 1.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from garchcli.data.cells.kinds import BLANK_KINDS, VALUE_KINDS, Kind, is_code
from garchcli.data.dates.shapes import is_year
from garchcli.data.readers.text.blocks import BodyIndex, LineBlock
from garchcli.data.readers.text.dialect import (
    SEPARATOR_REMEDY,
    SPACED,
    UNIT_SEPARATOR,
    Row,
    split_cells,
    with_lost_tabs,
)
from garchcli.data.readers.text.header import CellClassifier, Header
from garchcli.errors import DataError
from garchcli.notices import Notice, note, warning
from garchcli.wording import count, quote

_SUMMARY_LABELS = frozenset(
    {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt", "合计"}
)
_BLANK_BYTES = UNIT_SEPARATOR.encode() + b" \n"
_TAIL_LINES = 8  # at the end of a block; they may be a footer, so each is looked at
_MIN_TABLE_LINES = 3  # fewer lines below the data cannot be another table
_MAX_FOOTER_LINES = 10_000
_MAX_EMPTY_LINES = 2_000_000
# A last line without a line end is compared with the rows before it.
_COMPARED_ROWS = 20
_COMPARED_BYTES = 20_000
_MIN_COMPARED_ROWS = 5
_CHANCE_LOST_DECIMALS = 3  # where the number of decimals varies, so many may be trailing zeros


class RowShape(NamedTuple):
    """What a regular line of data looks like."""

    width: int  # its number of cells, including any empty ones after the last column
    column_count: int
    key_column: int  # the one that shows best whether a line is data: the dates, or else the first numbers
    key_alphabet: bytes  # the characters that are expected in that column
    has_years: bool  # whether that column has any among its first cells


class _StrayLine(NamedTuple):
    """A line that does not look like data. It belongs to a footer, unless more data follows it."""

    number: int
    cells: Row
    follows_empty_line: bool


class BodyReader:
    """Reads the lines under a header, and passes on those that are rows of the table."""

    def __init__(
        self, title: str, header: Header, shape: RowShape, separator: str, classifier: CellClassifier
    ) -> None:
        self.index = BodyIndex()
        self.notices: list[Notice] = []
        self._title = title
        self._header = header
        self._shape = shape
        self._separator = separator
        self._classifier = classifier
        self._is_dated = header.kinds[shape.key_column] is Kind.DATE
        self._pending_output: list[bytes] = []
        self._last_output = b""
        self._strays: list[_StrayLine] = []  # since the last row of data
        self._empty_lines = 0  # since the last line with content
        self._has_ended = False

    @property
    def next_table_line(self) -> int | None:
        """The number of the first line below the data, if enough lines follow to be another table."""
        if self._has_ended or len(self._strays) >= _MIN_TABLE_LINES:
            return self._strays[0].number
        return None

    def regular_blocks(self, blocks: Iterable[bytes], first_line: int) -> Iterator[bytes]:
        """Yield the table's rows in blocks, with the same number of cells on every line."""
        line_number = first_line
        for content in blocks:
            if content.endswith(b"\n"):
                line_number += self._read_block(content, line_number)
            elif content:
                self._read_unterminated_line(content, line_number)
            if self._pending_output:
                self._last_output = b"".join(self._pending_output)
                self._pending_output.clear()
                self.index.block_sizes.append(len(self._last_output))
                yield self._last_output
            if self._has_ended:
                return
        if self._strays:
            self.notices.append(self._footer_notice())

    def _footer_notice(self) -> Notice:
        """Return a note of the lines below the data, or a warning if the first of them could be data."""
        first = self._strays[0]
        text = (
            f"the table ends before line {first.number} ({quote(' '.join(first.cells))}), "
            f"which leaves out {count(len(self._strays), 'line')} below the data"
        )
        has_number = Kind.NUMBER in self._classifier.kinds(first.cells)
        if has_number and not first.follows_empty_line and not _is_summary(first.cells):
            return warning("data_below_table", text, f"If line {first.number} is data, correct it.")
        return note("lines_below_table", text)

    def _read_block(self, content: bytes, first_line: int) -> int:
        """Read a block of whole lines, and return how many it has.

        Each run of ordinary lines is accepted at once, and each unusual line is read alone.
        """
        if not content.lstrip(_BLANK_BYTES):  # a spreadsheet may pad its export with a million such lines
            self._empty_lines += content.count(b"\n")
            return content.count(b"\n")
        block = LineBlock(content)
        breaks = block.line_breaks()
        line_starts = block.delimiters[breaks]  # in `content`; the last entry is its end
        line_count = len(breaks) - 1
        unusual_lines = np.flatnonzero(self._are_unusual(block, breaks)).tolist()
        run_start = 0
        for run_stop in [*unusual_lines, line_count]:
            if run_stop > run_start:
                run = content[line_starts[run_start] : line_starts[run_stop]]
                self._accept_rows(run, first_line + run_start, run_stop - run_start)
            if run_stop < line_count and not self._has_ended:
                line = content[line_starts[run_stop] : line_starts[run_stop + 1] - 1]
                self._read_line(line, first_line + run_stop)
            if self._has_ended:
                break
            run_start = run_stop + 1
        return line_count

    def _are_unusual(self, block: LineBlock, breaks: np.ndarray) -> np.ndarray:
        """Return, for each line of a block, whether it needs a closer look.

        It does if it is among the last, if its number of cells is wrong, or if the cell in its key column
        has an unexpected character or no digit. `breaks` is `block.line_breaks()`.
        """
        is_unusual = np.diff(breaks) != self._shape.width
        is_unusual[-_TAIL_LINES:] = True
        if self._separator == "\t":
            is_unusual |= _may_have_lost_tabs(block, breaks)

        last_cell = len(block.delimiters) - 2
        key_cells = np.minimum(breaks[:-1] + self._shape.key_column, last_cell)
        keys = block.cut(block.delimiters[key_cells] + 1, block.delimiters[key_cells + 1])
        key_bytes = keys.tobytes()
        expected = self._shape.key_alphabet + b"\0"
        unexpected = key_bytes.translate(None, delete=expected)
        if unexpected:
            is_unusual |= ~_bytes_in_alphabet(key_bytes, expected, keys.itemsize).all(axis=1)

        # Nearly every key has a digit in its first two bytes, so only the others are searched in full.
        is_digit = _bytes_in_alphabet(key_bytes, b"0123456789", keys.itemsize)
        second_byte = min(1, keys.itemsize - 1)
        others = np.flatnonzero(~is_digit[:, 0] & ~is_digit[:, second_byte])
        is_unusual[others] |= ~is_digit[others].any(axis=1)
        return is_unusual

    def _read_line(self, content: bytes, line_number: int) -> None:
        """Count one line as empty, accept it as data, skip it as a comment, or keep it as a stray line."""
        column_count = self._shape.column_count
        cells = split_cells(content)
        if self._separator == "\t" and _count_filled(cells) < column_count:
            cells = with_lost_tabs(cells, column_count)
        if self._separator in SPACED and cells[-1] == "..." and set(cells) <= {"..", "..."}:
            raise DataError(
                f"{self._title}, line {line_number}: the table was printed with rows left out",
                "Save the whole table as CSV.",
            )
        is_comment = column_count > 1 and cells[0].startswith("#") and _count_filled(cells) == 1
        if not any(cells):
            self._empty_lines += 1
        elif self._is_data(cells):
            self._accept_rows(self._regular_line(cells, line_number), line_number)
        elif not is_comment:
            self._strays.append(_StrayLine(line_number, cells, follows_empty_line=self._empty_lines > 0))
            self._empty_lines = 0
            if len(self._strays) > _MAX_FOOTER_LINES:
                self._end_before_strays()

    def _is_data(self, cells: Row) -> bool:
        """Return whether a line is a row of the table, going mainly by the cell in its key column."""
        if _is_summary(cells) or cells in self._header.rows:
            return False
        key_column = self._shape.key_column
        key = cells[key_column] if key_column < len(cells) else ""
        kind = self._classifier.kind(key)
        has_periods = self._is_dated or self._shape.has_years
        is_period = kind is Kind.DATE or is_year(key)
        if has_periods and is_period and self._has_the_other_cells_of_data(cells):
            return True  # the periods may change their length, as from years to quarters
        if self._is_dated:
            if kind in BLANK_KINDS:
                return self._continues_table_to_the_right(cells[key_column + 1 :])
            return kind is Kind.DATE
        if kind is Kind.EMPTY:
            return any(self._classifier.kind(cell) in (*VALUE_KINDS, Kind.MISSING) for cell in cells)
        if kind is Kind.TEXT:
            return is_code(key) and not self._empty_lines
        return kind is not Kind.DATE

    def _has_the_other_cells_of_data(self, cells: Row) -> bool:
        """Return whether, apart from its key, a line has all the cells, each of its column's kind."""
        kinds = self._classifier.kinds(cells)
        key_column = self._shape.key_column
        pairs = [
            pair
            for column, pair in enumerate(zip(kinds, self._header.kinds, strict=False))
            if column != key_column
        ]
        return (
            len(cells) >= self._shape.column_count
            and any(usual is Kind.NUMBER and kind is not Kind.EMPTY for kind, usual in pairs)
            and all(kind is usual or kind in BLANK_KINDS or usual in BLANK_KINDS for kind, usual in pairs)
        )

    def _continues_table_to_the_right(self, cells: Row) -> bool:
        """Return whether cells after an empty date are a row of a longer table that stands beside it."""
        kinds = set(map(self._classifier.kind, cells))
        return not self._strays and Kind.DATE in kinds and (Kind.NUMBER in kinds or Kind.MISSING in kinds)

    def _accept_rows(self, content: bytes, first_line: int, row_count: int = 1) -> None:
        """Add lines of data to the table, unless the stray lines before them begin another table.

        Otherwise those stray lines are added too, as faulty rows that are reported when they are read.
        """
        if self._strays:
            if self._strays_begin_another_table():
                self._end_before_strays()
                return
            for stray in self._strays:
                self._output(self._regular_line(stray.cells, stray.number), stray.number)
            self._strays.clear()
        empty_lines = self._empty_lines
        if empty_lines > _MAX_EMPTY_LINES:
            raise DataError(
                f"{self._title}, line {first_line}: more than {_MAX_EMPTY_LINES:,} empty lines precede "
                "this line",
                "Remove the empty lines.",
            )
        if empty_lines and self._shape.column_count == 1:  # in a single column, each is a missing value
            empty_row = self._regular_line([""], first_line)
            self._output(empty_row * empty_lines, first_line - empty_lines, empty_lines)
        self._empty_lines = 0
        self._output(content, first_line, row_count)

    def _strays_begin_another_table(self) -> bool:
        """Return whether the stray lines above more data are the top of a second table.

        The signs are the same header again, words after an empty line, or a line of several names. In a
        table without dates, such a line counts only with another line of words, such as a title.
        """
        if any(stray.cells in self._header.rows for stray in self._strays):
            return True
        only_words = [stray for stray in self._strays if not self._classifier.has_value(stray.cells)]
        if any(stray.follows_empty_line for stray in only_words):
            return True
        has_line_of_names = any(_count_filled(stray.cells) > 1 for stray in only_words)
        return has_line_of_names and (len(only_words) > 1 or self._is_dated)

    def _end_before_strays(self) -> None:
        """End the table, with a note that a second one begins at the first stray line."""
        self._has_ended = True
        first = self._strays[0]
        text = (
            f"a second table begins at line {first.number} ({quote(' '.join(first.cells))}), "
            "so the rest of the file was left out"
        )
        self.notices.append(note("second_table", text))

    def _output(self, content: bytes, first_line: int, row_count: int = 1) -> None:
        self.index.add_rows(row_count, first_line)
        self._pending_output.append(content)

    def _regular_line(self, cells: Row, line_number: int) -> bytes:
        """Return cells as a line of the regular width.

        A value beyond the last column is an error. So is a short line if spaces separate the columns,
        since it is then unknown which cell is absent.
        """
        width, column_count = self._shape.width, self._shape.column_count
        is_spaced = self._separator in SPACED
        if any(cells[column_count:]) or (is_spaced and 1 < len(cells) < column_count):
            if is_spaced:
                remedy = "Where spaces separate the columns, fill every cell, and put no space inside a cell."
            else:
                remedy = SEPARATOR_REMEDY
            raise DataError(
                f"{self._title}, line {line_number}: the line has {count(len(cells), 'cell')}, but the table "
                f"has {count(column_count, 'column')}",
                remedy,
            )
        padded = (cells + [""] * width)[:width]
        return UNIT_SEPARATOR.join(padded).encode() + b"\n"

    def _read_unterminated_line(self, content: bytes, line_number: int) -> None:
        """Read a last line that has no line end, and warn if it looks cut off by an interrupted download."""
        cells = split_cells(content)
        begins_like_a_date = re.fullmatch(r"[\d/.-]+", cells[0])
        if not self._strays and (self._is_data(cells) or begins_like_a_date):
            column_above = self._recent_cells_of_last_column()
            short_rows_are_usual = not all(column_above) and len(cells) > 1
            lacks_cells = len(cells) < self._shape.column_count and not short_rows_are_usual
            if lacks_cells or cells[-1].startswith('"'):
                text = f"line {line_number} is incomplete and was left out; the file may be truncated"
                self.notices.append(warning("last_line_cut_short", text))
                return
            if self._classifier.kind(cells[-1]) is Kind.NUMBER and _lacks_decimals(cells[-1], column_above):
                text = (
                    f"the last value, {quote(cells[-1])} on line {line_number}, has fewer decimals than "
                    "the values above it and no line break after it; the file may be truncated"
                )
                self.notices.append(warning("last_value_cut_short", text))
        self._read_line(content, line_number)

    def _recent_cells_of_last_column(self) -> list[str]:
        whole_lines = self._last_output[-_COMPARED_BYTES:].split(b"\n")[1:-1]
        return [split_cells(line)[self._shape.column_count - 1] for line in whole_lines[-_COMPARED_ROWS:]]


def _may_have_lost_tabs(block: LineBlock, breaks: np.ndarray) -> np.ndarray:
    """Return, for each line, whether it has both an empty cell and a run of spaces, which may be a tab."""
    is_space = block.characters == ord(" ")
    double_spaces = np.flatnonzero(is_space[1:] & is_space[:-1])
    has_double_space, has_empty_cell = np.zeros((2, len(breaks) - 1), bool)
    if len(double_spaces):
        empty_cells = np.flatnonzero(np.diff(block.delimiters) == 1)
        has_double_space[np.searchsorted(block.delimiters[breaks], double_spaces) - 1] = True
        has_empty_cell[np.searchsorted(breaks, empty_cells, "right") - 1] = True
    return has_double_space & has_empty_cell


def _is_summary(cells: Row) -> bool:
    """Return whether a line begins with a label such as `Total`."""
    return cells[0].lower().rstrip(":") in _SUMMARY_LABELS


def _count_filled(cells: Row) -> int:
    return len(cells) - cells.count("")


def _lacks_decimals(cell: str, cells_above: list[str]) -> bool:
    """Return whether a number has clearly fewer decimals than each of those above it."""
    if len(cells_above) < _MIN_COMPARED_ROWS:
        return False
    decimals_above = set(map(_count_decimals, cells_above))
    allowance = 0 if len(decimals_above) == 1 else _CHANCE_LOST_DECIMALS
    return _count_decimals(cell) + allowance < min(decimals_above)


def _count_decimals(cell: str) -> int:
    fraction = re.search(r"[.,](\d+)", cell)
    return len(fraction[1]) if fraction else 0


def _bytes_in_alphabet(content: bytes, alphabet: bytes, cell_width: int) -> np.ndarray:
    """Return whether each byte of `content` is in `alphabet`, as a matrix with a row for each cell."""
    translation = bytes(code in alphabet for code in range(256))
    return np.frombuffer(content.translate(translation), bool).reshape(-1, cell_width)
