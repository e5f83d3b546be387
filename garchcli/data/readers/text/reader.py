"""Reading a text table: decode it, find its separator and its header, and then read the rows below."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain, pairwise
from typing import IO

from garchcli.data.cells.kinds import Kind, has_digit, kind_of
from garchcli.data.cells.names import has_time_word
from garchcli.data.cells.raw_table import Candidates, NoTableError, RawTable, readable_tables
from garchcli.data.dates.shapes import is_year
from garchcli.data.limits import MAX_COLUMNS, MAX_LINES_ABOVE, MAX_TABLES, MEBIBYTE, MIN_DATES_ACROSS
from garchcli.data.options import DataOptions
from garchcli.data.readers.sources import peek, spool
from garchcli.data.readers.text.blocks import TextTable
from garchcli.data.readers.text.body import BodyReader, RowShape
from garchcli.data.readers.text.decoding import Encoding, as_utf8, detect_encoding, line_blocks
from garchcli.data.readers.text.dialect import (
    NO_SEPARATOR,
    SEPARATOR_NAMES,
    SEPARATOR_REMEDY,
    SPACED,
    UNIT_SEPARATOR,
    Row,
    detect_separator,
    split_cells,
    trimmed,
    with_unit_separators,
)
from garchcli.data.readers.text.header import CellClassifier, Header, find_header
from garchcli.errors import DataError
from garchcli.notices import note, warning
from garchcli.wording import count, quote

# How many lines are searched for the header. The long search runs only if no table begins early.
_SHORT_SEARCH_LINES = 60
_LONG_SEARCH_LINES = MAX_LINES_ABOVE + _SHORT_SEARCH_LINES
_LONG_SEARCH_BYTES = MEBIBYTE // 2
_SNIFFED_BYTES = 4000
# Any lines of comment, and then the opening of an object or of an array.
_JSON_START = r'(?:(?://|#|```).*\n\s*+)*+(?:\{\s*["}]|\[\s*(?:[\[{"\]]|null|NaN|-?\d[\d.eE+-]*\s*,))'
_EXCEL_SEPARATOR_LINE = rb'"?sep=(?P<separator>.)"?[^\w\n]*(?=\n)'
_MEASURED_ROWS = 40
_NUMBER_CHARACTERS = b"0123456789.,-+eE "
_MAX_NON_DIGIT_SHARE = 0.7  # of a line that is likely to be data
_UTF8 = Encoding("utf-8")


class _HeaderMismatchError(DataError):
    """The header has too few or too many names for the rows."""


def read_text(stream: IO[bytes], title: str, options: DataOptions, resources: ExitStack) -> Candidates:
    """Return the tables in a text file, which may be delimited, printed in columns, JSON, or gretl's XML."""
    encoding = Encoding(options.encoding) if options.encoding else detect_encoding(stream, title)
    start = peek(stream, _SNIFFED_BYTES).decode(encoding.name, errors="ignore").lstrip("\ufeff \t\r\n")
    if start.startswith("<") and "<gretldata" in start:
        from garchcli.data.readers.formats.gretl import read_gretl

        options.refuse("sep", "encoding", "sheet", because=f"{title} is a gretl file")
        return [read_gretl(stream, title)]
    _refuse_web_page_or_pointer(start, title)
    if ("{" in start or "[" in start) and re.match(_JSON_START, start):
        from garchcli.data.readers.formats.json_tables import read_json

        options.refuse("sep", because=f"{title} is JSON")
        candidates = read_json(b"".join(as_utf8(stream, encoding, title)), title, options)
    else:
        candidates = read_stacked_tables(stream, title, options.sep, options, resources, encoding)
    for raw in readable_tables(candidates):
        raw.layout = {"format": "text", "encoding": encoding.name} | raw.layout
        if encoding.is_guess:
            text = f"the file is not UTF-8, so it was read as {encoding.name}"
            remedy = "If that is wrong, give the encoding with `--encoding NAME`."
            raw.notices.insert(0, note("encoding_guessed", text, remedy))
    return candidates


def read_stacked_tables(
    stream: IO[bytes],
    title: str,
    separator: str | None,
    options: DataOptions,
    resources: ExitStack,
    encoding: Encoding = _UTF8,
) -> Candidates:
    """Return the text tables that stand one below the other. Usually there is one.

    After the first, a table counts only if it has a header and two rows or more.
    """
    tables: dict[str, Candidates] = {}
    lines_read: int | None = 0  # None once nothing more follows
    preamble = ""  # all the text above the tables so far
    for _ in range(MAX_TABLES):
        if lines_read is None:
            break
        blocks = _skip_lines(line_blocks(stream, encoding, title), lines_read)
        try:
            reader = _TableReader(blocks, lines_read, title, separator, options)
        except DataError:
            if not tables:
                raise
            break
        name = f"line {reader.line_number(reader.header.first_line)}"
        try:
            raw, lines_read = reader.read(resources)
        except _HeaderMismatchError as error:  # a summary above the data need not be regular
            tables[name] = [error]
            lines_read = reader.lines_before_next_gap()
            continue
        if not tables or (reader.header.rows and raw.row_count > 1):
            preamble = f"{preamble}\n{raw.preamble}".strip()
            raw.preamble = preamble
            tables[name] = [raw]
    if len(tables) == 1:
        options.refuse("sheet", because=f"{title} holds only one table")
        return next(iter(tables.values()))
    from garchcli.data.readers.choice import TABLE_AT_LINE, read_parts
    from garchcli.data.readers.text.pages import joined_pages

    if options.sheet is None and (whole := joined_pages([table for [table] in tables.values()])):
        return [whole]
    return read_parts(TABLE_AT_LINE, list(tables), lambda name: tables[name], title, options)


class _TableReader:
    """Reads the first table in `blocks`, which follow the first `skipped_lines` lines of the file.

    On creation it finds the separator and the header. Lines count from 0, at the start of `blocks`.
    """

    def __init__(
        self,
        blocks: Iterator[bytes],
        skipped_lines: int,
        title: str,
        separator: str | None,
        options: DataOptions,
    ) -> None:
        first_blocks = _take_first_blocks(blocks)
        declaration = re.match(_EXCEL_SEPARATOR_LINE, first_blocks[0], re.IGNORECASE)
        if declaration:
            first_blocks[0] = first_blocks[0][declaration.end() :]  # it leaves an empty line
            separator = separator or declaration["separator"].decode("latin-1")
        self._blocks = chain(first_blocks, blocks)
        self._skipped_lines = skipped_lines
        self._title = title
        self._classifier = CellClassifier(options.na)
        start = b"".join(first_blocks)
        self._separator, self._first_rows, self.header = _find_separator_and_header(
            start, separator, options, title
        )
        self._cut: Callable[[bytes], bytes] = partial(with_unit_separators, separator=self._separator)
        if self._separator in SPACED:
            self._prefer_fixed_widths(_first_lines(start, len(self._first_rows)))

    def read(self, resources: ExitStack) -> tuple[RawTable, int | None]:
        """Return the table, and how many lines of the file precede what may be another table, if any."""
        raw = self._read_with_dates_across()
        lines_before_rest = None
        if raw is None:
            raw, lines_before_rest = self._read_with_rows_down(resources)
        raw.separator = self._separator
        raw.layout = {"separator": SEPARATOR_NAMES.get(self._separator, quote(self._separator))} | raw.layout
        return raw, lines_before_rest

    def line_number(self, line: int) -> int:
        """Return the number, from 1, that one of this reader's lines has in the whole file."""
        return self._skipped_lines + line + 1

    def lines_before_next_gap(self) -> int | None:
        """Return how many lines of the file precede the first empty line below the data, if one is near."""
        for line in range(self.header.data_line + 1, len(self._first_rows)):
            if not any(self._first_rows[line]):
                return self._skipped_lines + line
        return None

    def _prefer_fixed_widths(self, lines: list[bytes]) -> None:
        """Cut lines at fixed positions from here on, if the table has those and spaces give other cells."""
        from garchcli.data.readers.text.printed import find_fixed_widths

        data_line = self.header.data_line
        fixed_widths = find_fixed_widths(lines, data_line)
        if fixed_widths is None:
            return
        rows = [split_cells(line) for line in fixed_widths.cut(b"\n".join(lines)).split(b"\n")]
        top_of_table = slice(max(0, data_line - 2), data_line + 1)
        if rows[top_of_table] == self._first_rows[top_of_table]:
            return
        if header := find_header(rows, self._classifier):
            self._cut = fixed_widths.cut
            self._first_rows = rows
            self.header = header

    def _read_with_dates_across(self) -> RawTable | None:
        """Return the table if its dates run across the page, and otherwise None."""
        top_rows = self._first_rows[: self.header.data_line + 1]
        date_lines = [line for line, row in enumerate(top_rows) if _may_end_with_dates(row, self._classifier)]
        if not date_lines:
            return None
        from garchcli.data.readers.text.across import AcrossTable, count_label_columns

        for line in date_lines:
            label_count = count_label_columns(self._first_rows[line:])
            if label_count is not None:
                blocks = _skip_lines(map(self._cut, self._blocks), line)
                raw = AcrossTable(self._title, blocks, label_count, self.line_number(line))
                _record_preamble(raw, self._first_rows[:line], upper_header=[])
                return raw
        return None

    def _read_with_rows_down(self, resources: ExitStack) -> tuple[RawTable, int | None]:
        """Return an ordinary table, and how many lines of the file precede what may be another, if any."""
        header, rows = self.header, self._first_rows
        first_line_number = self.line_number(header.first_line)
        key_column = header.kinds.index(Kind.DATE if Kind.DATE in header.kinds else Kind.NUMBER)
        data = _first_data_rows(rows, header, key_column)
        names = _column_names(header, data, self._separator, f"{self._title}, line {first_line_number}")
        shape = _row_shape(data, len(names), key_column)

        body = BodyReader(self._title, header, shape, self._separator, self._classifier)
        blocks = _skip_lines(map(self._cut, self._blocks), header.data_line)
        content = spool(body.regular_blocks(blocks, self.line_number(header.data_line)), resources)
        raw = TextTable(self._title, names, content, shape.width, body.index)
        raw.aliases = header.aliases
        raw.bottom_headings = header.bottom_headings
        raw.layout = {"header line": _describe_lines(first_line_number, len(header.rows))}
        _record_preamble(raw, rows[: header.first_line], upper_header=header.rows[:-1])
        if not header.rows and _is_zero_above_decimals(rows):
            text = "line 1 holds only a 0, which was read as data"
            remedy = "If it is the column name that pandas wrote, remove that line."
            raw.notices.append(warning("bare_zero", text, remedy))
        if header.rows and names[:-1] == header.names and not names[-1]:
            text = (
                "the rows have one cell more than the header has names, "
                "so the last column was taken to be the one without a name"
            )
            raw.notices.append(warning("last_name_missing", text, "Add the missing name to the header."))
        raw.notices += body.notices
        next_line_number = body.next_table_line
        return raw, None if next_line_number is None else next_line_number - 1


def _is_zero_above_decimals(rows: list[Row]) -> bool:
    """Return whether the first row is a lone 0, and all the later rows begin with a decimal number."""
    return rows[0] == ["0"] and all("." in row[0] for row in rows[1:] if any(row))


def _record_preamble(raw: RawTable, rows_above: list[Row], upper_header: list[Row]) -> None:
    """Keep the text above a table's last header line as its preamble, and note any lines skipped."""
    raw.preamble = "\n".join(" ".join(row) for row in rows_above + upper_header).strip()
    skipped = [row for row in rows_above if any(row)]
    if skipped:
        text = (
            f"the text above the table was skipped ({count(len(skipped), 'line')}, "
            f"starting with {quote(' '.join(skipped[0]))})"
        )
        raw.notices.append(note("lines_above_table", text))


def _take_first_blocks(blocks: Iterator[bytes]) -> list[bytes]:
    """Take enough blocks from an iterator to search for the header. Fewer lines will do if they are long."""
    taken: list[bytes] = []
    line_count = 0
    size = 0
    for block in blocks:
        taken.append(block)
        line_count += block.count(b"\n")
        size += len(block)
        lines_needed = _LONG_SEARCH_LINES if size < _LONG_SEARCH_BYTES else _SHORT_SEARCH_LINES
        if line_count >= lines_needed:
            break
    return taken or [b""]


def _first_lines(text: bytes, line_count: int) -> list[bytes]:
    return text.split(b"\n", line_count)[:line_count]


def _skip_lines(blocks: Iterator[bytes], line_count: int) -> Iterator[bytes]:
    """Yield blocks of text without their first `line_count` lines."""
    to_skip = line_count
    for block in blocks:
        if to_skip:
            *skipped, block = block.split(b"\n", to_skip)
            to_skip -= len(skipped)
        if not to_skip:
            yield block


def _refuse_web_page_or_pointer(start: str, title: str) -> None:
    if start.lower().startswith(("<!doctype", "<html", "<?xml", "<head", "<table")):
        raise NoTableError(
            f"{title} is a web page or XML, not a table", "Download the data file itself, as CSV."
        )
    if start.startswith("version https://git-lfs"):
        raise DataError(f"{title} is a Git LFS pointer, not the data", 'Fetch the data with "git lfs pull".')


def _may_end_with_dates(row: Row, classifier: CellClassifier) -> bool:
    """Return whether a row's last cells may be dates or years, as a quick test for dates across the page."""
    cells = trimmed(row)[-MIN_DATES_ACROSS:]
    if len(cells) < MIN_DATES_ACROSS:
        return False
    if classifier.kind(cells[-2]) is Kind.DATE:
        return True
    return all(cell.lstrip("X").startswith(("18", "19", "20")) for cell in cells)


def _find_separator_and_header(
    start: bytes, given_separator: str | None, options: DataOptions, title: str
) -> tuple[str, list[Row], Header]:
    """Return the separator of the text that begins with `start`, its first rows, and the header in them."""
    for max_lines in (_SHORT_SEARCH_LINES, _LONG_SEARCH_LINES):
        lines = _first_lines(start, max_lines)
        separator = given_separator
        if separator is None:
            separator = detect_separator(_likely_data_lines(lines), options.decimal)
        cut_lines = with_unit_separators(b"\n".join(lines), separator).split(b"\n")
        if max(line.count(UNIT_SEPARATOR.encode()) for line in cut_lines) >= MAX_COLUMNS:
            raise DataError(
                f"{title} has more than the limit of {MAX_COLUMNS:,} columns",
                "If each row is a series, transpose the table.",
            )
        rows = [split_cells(line) for line in cut_lines]
        header = find_header(rows, CellClassifier(options.na))
        is_whole_text = len(lines) < max_lines
        data_begins_early = header is not None and header.data_line < max_lines // 4
        if is_whole_text or data_begins_early:
            break
    if header is None:
        raise _no_numbers_error(lines, title, is_whole_text)
    return separator or NO_SEPARATOR, rows, header


def _no_numbers_error(lines: list[bytes], title: str, is_whole_text: bool) -> NoTableError:
    filled = [line for line in lines if line.strip()]
    if not filled:
        return NoTableError(f"{title} is empty")
    if len(filled) == 1:
        return NoTableError(f"{title} has no rows of data")
    scope = title if is_whole_text else f"the first {MAX_LINES_ABOVE:,} lines of {title}"
    return NoTableError(
        f"no numbers were found in {scope}, whose second line is {quote(filled[1])}",
        "If that line holds numbers, give the separator with `--sep CHAR`.",
    )


def _likely_data_lines(lines: list[bytes]) -> list[bytes]:
    """Return the lines from which to detect the separator: usually all of them.

    Under a long preamble, return only those that are rich in digits, and the one above the first of those.
    """
    if len(lines) <= _SHORT_SEARCH_LINES:
        return lines
    rich_in_digits = [
        line
        for line in lines
        if len(line.translate(None, delete=b"0123456789")) < _MAX_NON_DIGIT_SHARE * len(line)
    ]
    if not rich_in_digits or len(rich_in_digits) > len(lines) / 2:
        return lines
    line_above = lines[max(0, lines.index(rich_in_digits[0]) - 1)]
    return [line_above, *rich_in_digits]


def _first_data_rows(rows: list[Row], header: Header, key_column: int) -> list[Row]:
    """Return the first rows under the header that have a digit in the key column, or else one empty row."""
    data = []
    for row in rows[header.data_line : header.data_line + _MEASURED_ROWS]:
        if key_column < len(row) and has_digit(row[key_column]):
            data.append(row)
        elif data and any(row) and not any(cell[:1].isdigit() for cell in row):
            break  # a footer, or another table with a different width
    return data or [[""] * len(header.kinds)]


def _column_names(header: Header, data: list[Row], separator: str, place: str) -> list[str]:
    """Return one name, perhaps empty, for each column of these rows of data.

    A header that does not fit the rows is an error, which is reported at `place`.
    """
    widths = [len(trimmed(row)) for row in data]
    widest = max(widths)
    if not header.rows:
        return ["y"] if separator == NO_SEPARATOR else [""] * widest
    names = list(header.names)
    while len(names) > widest and not names[-1]:
        names.pop()
    if len(names) > widest and names[0] == "#":  # the mark of a comment, and not a name
        del names[0]
    usual_width = _most_common(widths)
    if names and len(names) == usual_width - 1:
        has_date_index = has_time_word(header.names[0]) and header.kinds[0] is Kind.DATE
        if len(names) == 1 and separator in SPACED and has_date_index:
            return [*names, "y"]  # pandas prints the name of a Series below it
        if _has_row_names(header, data):
            return ["", *names]
        if has_date_index and _lacks_last_name(header, data, separator):
            return [*names, ""]
    if len(names) < usual_width or (separator in SPACED and len(names) > widest):
        raise _HeaderMismatchError(
            f"{place}: the header has {count(len(names), 'name')}, but the rows have "
            f"{count(usual_width, 'cell')}",
            SEPARATOR_REMEDY,
        )
    return names


def _row_shape(data: list[Row], column_count: int, key_column: int) -> RowShape:
    """Return the shape of a regular line, as these first rows of data show it."""
    width = max(column_count, _most_common([len(row) for row in data]))
    keys = [row[key_column] for row in data if key_column < len(row)]
    alphabet = bytes(set(_NUMBER_CHARACTERS + "".join(keys).encode()))
    return RowShape(width, column_count, key_column, alphabet, has_years=any(map(is_year, keys)))


def _has_row_names(header: Header, data: list[Row]) -> bool:
    """Return whether the first column holds row names, above which R and pandas print no heading.

    Row names are distinct, and are words, dates or whole numbers.
    """
    labels = [row[0] for row in data]
    if len(header.rows) > 1 or len(set(labels)) < len(labels):
        return False
    if has_time_word(header.names[0]):
        return header.kinds[1] is Kind.DATE
    is_split_at_decimal_comma = all("".join(row[-2:]).lstrip("-").isdigit() for row in data)
    return not is_split_at_decimal_comma and (header.kinds[0] is not Kind.NUMBER or "".join(labels).isdigit())


def _lacks_last_name(header: Header, data: list[Row], separator: str) -> bool:
    """Return whether rows that have one cell too many are whole, and not split inside a value.

    So they must hold only numbers after their date, and no two neighbours may make one number.
    """
    if separator in SPACED or any(kind is not Kind.NUMBER for kind in header.kinds[1:]):
        return False
    rows_of_pairs = [[separator.join(pair) for pair in pairwise(trimmed(row)[1:])] for row in data]
    split_rows = sum(any(kind_of(pair) is Kind.NUMBER for pair in pairs) for pairs in rows_of_pairs)
    return split_rows <= len(data) / 2


def _most_common(numbers: list[int]) -> int:
    [(number, _)] = Counter(numbers).most_common(1)
    return number


def _describe_lines(first: int, line_count: int) -> str:
    """Return the numbers of so many lines in words: "none", "3" or "3 to 5"."""
    if line_count == 0:
        return "none"
    return str(first) if line_count == 1 else f"{first} to {first + line_count - 1}"
