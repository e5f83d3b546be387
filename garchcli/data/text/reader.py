"""Reading a text table: the steps in order."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from typing import IO

from garchcli.data.cells import Kind
from garchcli.data.grid import Grid
from garchcli.data.limits import MAX_COLUMNS, MEBIBYTE
from garchcli.data.names import is_time_name
from garchcli.data.options import DataOptions
from garchcli.data.sources import spool
from garchcli.data.text.blocks import TextGrid
from garchcli.data.text.body import Body, Geometry
from garchcli.data.text.decoding import Encoding, detect_encoding, line_blocks
from garchcli.data.text.dialect import (
    NO_SEPARATOR,
    SEPARATOR_NAMES,
    SPACES,
    UNIT_SEPARATOR,
    WIDE_SPACES,
    detect_separator,
    split_cells,
    with_unit_separators,
)
from garchcli.data.text.header import VALUES, Header, Row, RowJudge, find_header
from garchcli.data.wording import count, quote
from garchcli.errors import DataError

_HEAD_SIZES = (60, 1000)  # lines searched for the header: the second only if the first show no long table
_SHAPE_ROWS = 40
_UTF8 = Encoding("utf-8")


def read_text(stream: IO[bytes], title: str, options: DataOptions, resources: ExitStack) -> Grid:
    encoding = Encoding(options.encoding) if options.encoding else detect_encoding(stream, title)
    grid = read_lines(stream, title, options.sep, options, resources, encoding)
    grid.layout = {"format": "text", "encoding": encoding.name} | grid.layout
    if encoding.is_guess:
        grid.notes.insert(0, f"the file is not UTF-8 and was read as {encoding.name}; --encoding overrides")
    return grid


def read_lines(
    stream: IO[bytes],
    title: str,
    separator: str | None,
    options: DataOptions,
    resources: ExitStack,
    encoding: Encoding = _UTF8,
) -> Grid:
    blocks = line_blocks(stream, encoding, title)
    start = _first_lines(blocks)
    _refuse_other_text(start[0], title)
    declared = re.match(rb'"?sep=(.)"?[^\w\n]*\n', start[0], re.IGNORECASE)
    if declared:
        start[0] = start[0][declared.end() - 1 :]
        separator = separator or declared[1].decode("latin-1")
    judge = RowJudge(options.na)
    separator, rows, header = _survey(b"".join(start), separator, judge, options, title)
    _refuse_sideways(rows[min(header.first_line, len(rows) - 1)], judge, title)
    names, geometry = _measure(header, rows, separator, title)
    body = Body(title, header, geometry, separator, judge)
    cut = (with_unit_separators(block, separator) for block in chain(start, blocks))
    content = spool(body.regular_blocks(_after(cut, header.data_line), header.data_line + 1), resources)
    grid = TextGrid(title, names, content, body.sizes, body.rows, geometry.width, body.anchors)
    grid.aliases = header.aliases
    grid.separator = separator
    grid.preamble = "\n".join(" ".join(row) for row in rows[: header.first_line] + header.rows[:-1]).strip()
    grid.layout = {
        "separator": SEPARATOR_NAMES.get(separator, quote(separator)),
        "header line": _header_lines(header),
    }
    if skipped := [row for row in rows[: header.first_line] if any(row)]:
        grid.notes.append(
            f"skipped {count(len(skipped), 'line')} above the table: {quote(' '.join(skipped[0]))}"
        )
    if not header.rows and rows[0] == ["0"] and all("." in row[0] for row in rows[1:] if any(row)):
        grid.warnings.append(
            "line 1, a bare 0, was read as data; if it is the name that pandas gave, remove it"
        )
    grid.notes += body.notes
    grid.warnings += body.warnings
    return grid


def _first_lines(blocks: Iterator[bytes]) -> list[bytes]:
    """Enough blocks to search for the header; fewer lines will do where they are long."""
    start: list[bytes] = []
    lines = size = 0
    for block in blocks:
        start.append(block)
        lines, size = lines + block.count(b"\n"), size + len(block)
        if lines >= _HEAD_SIZES[size < MEBIBYTE // 2]:
            break
    return start or [b""]


def _refuse_other_text(start: bytes, title: str) -> None:
    start = start[:2000].lstrip().lower()
    if start.startswith((b"<!doctype", b"<html", b"<?xml", b"<head", b"<table")):
        raise DataError(f"{title} is a web page or XML, not a table; download the data file itself, as CSV")
    if start.startswith((b"{", b"[")) and re.match(rb'\[?\s*\{\s*"|\[\s*\[?\s*-?\d[^a-z]*,', start):
        raise DataError(f"{title} is JSON, not a table; convert it to CSV")
    if start.startswith(b"version https://git-lfs"):
        raise DataError(f"{title} is a Git LFS pointer, not the data; fetch the data with git lfs pull")


def _refuse_sideways(first_row: Row, judge: RowJudge, title: str) -> None:
    kinds = judge.kinds(first_row)
    if kinds.count(Kind.DATE) > max(10, len(kinds) / 2):
        raise DataError(f"the dates of {title} run across the page; transpose it into columns")


def _survey(
    start: bytes, given: str | None, judge: RowJudge, options: DataOptions, title: str
) -> tuple[str, list[Row], Header]:
    """The separator, the first lines as cells, and the header among them."""
    for size in _HEAD_SIZES:
        lines = start.split(b"\n", size)[:size]
        separator = detect_separator(lines, options.decimal) if given is None else given
        cut = with_unit_separators(b"\n".join(lines), separator).split(b"\n")
        if max(line.count(UNIT_SEPARATOR.encode()) for line in cut) >= MAX_COLUMNS:
            raise DataError(f"{title} passes the limit of {MAX_COLUMNS:,} columns; transpose it if need be")
        rows = [split_cells(line) for line in cut]
        header = find_header(rows, judge)
        if len(lines) < size or (header and header.data_line < size // 4):
            break
    if header:
        return separator, rows, header
    filled = [line for line in lines if line.strip()]
    if len(filled) < 2:
        raise DataError(f"{title} has no rows of data" if filled else f"{title} is empty")
    raise DataError(f"found no numbers in {title}, whose second line is {quote(filled[1])}; try --sep")


def _measure(header: Header, rows: list[Row], separator: str, title: str) -> tuple[list[str], Geometry]:
    """The name of each column, and the shape of a regular line."""
    key = min(
        (column for column, kind in enumerate(header.kinds) if kind in VALUES),
        key=lambda column: header.kinds[column] is not Kind.DATE,
    )
    data = []
    for row in rows[header.data_line :][:_SHAPE_ROWS]:
        if key < len(row) and any(map(str.isdigit, row[key])):
            data.append(row)
        elif data and any(row) and not any(cell[:1].isdigit() for cell in row):
            break  # a footer, or another table with a width of its own
    data = data or [[""] * len(header.kinds)]
    filled = [max((place for place, cell in enumerate(row, 1) if cell), default=0) for row in data]
    usual = Counter(filled).most_common(1)[0][0]
    names = list(header.names)
    while names and not names[-1] and len(names) > max(filled):
        names.pop()
    if names[:1] == ["#"] and len(names) > max(filled):
        del names[0]
    if not header.rows:
        names = ["y"] if separator == NO_SEPARATOR else [""] * max(filled)
    elif len(names) == usual - 1 and names and _has_row_names(header, data):
        names.insert(0, "")
    elif len(names) < usual or (separator in (SPACES, WIDE_SPACES) and len(names) > max(filled)):
        raise DataError(
            f"{title}, line {header.first_line + 1}: the header has {count(len(names), 'name')} but the rows "
            f"have {count(usual, 'cell')}; put quotes around cells that hold the separator, or set --sep"
        )
    widths = Counter(map(len, data))
    width = max(len(names), widths.most_common(1)[0][0])
    alphabet = set(b"0123456789.,-+eE ").union(*(row[key].encode() for row in data if key < len(row)))
    return names, Geometry(width, len(names), key, bytes(alphabet))


def _has_row_names(header: Header, data: list[Row]) -> bool:
    """R and pandas print no name above the row names, which are distinct: words, dates or a count."""
    labels = [row[0] for row in data]
    if len(header.rows) > 1 or len(set(labels)) < len(labels):
        return False
    if is_time_name(header.names[0]):
        return header.kinds[1] is Kind.DATE
    is_split_at_decimal_comma = all("".join(row[-2:]).lstrip("-").isdigit() for row in data)
    return not is_split_at_decimal_comma and (header.kinds[0] is not Kind.NUMBER or "".join(labels).isdigit())


def _after(blocks: Iterator[bytes], lines: int) -> Iterator[bytes]:
    for block in blocks:
        if lines:
            *skipped, block = block.split(b"\n", lines)
            lines -= len(skipped)
        yield block


def _header_lines(header: Header) -> str:
    first, last = header.first_line + 1, header.first_line + len(header.rows)
    return "none" if not header.rows else str(first) if first == last else f"{first} to {last}"
