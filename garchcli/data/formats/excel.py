"""Excel workbooks. A sheet has the titles and footers of a text table, so it is read as one."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any

from garchcli.data.formats.extras import import_extra
from garchcli.data.formats.memory import cell_text
from garchcli.data.grid import Grid
from garchcli.data.options import DataOptions
from garchcli.data.sources import peek, spool
from garchcli.data.text.dialect import UNIT_SEPARATOR
from garchcli.data.text.reader import read_lines
from garchcli.data.wording import listing, plain, quote, reason
from garchcli.errors import DataError, GarchError

Sheets = dict[str, Iterable[Iterable[object]]]


def read_excel(stream: IO[bytes], title: str, options: DataOptions, resources: ExitStack) -> Grid:
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _xlsx_sheets(stream, title) if peek(stream, 2) == b"PK" else _xls_sheets(stream, title)
            names = list(sheets)
            wanted = names if options.sheet is None else [_find_sheet(options.sheet, names, title)]
            for name in wanted:  # the first sheet with a table; others may be covers or notes
                text = spool(map(_line, sheets[name]), resources)
                if name == wanted[-1] or _has_numbers(peek(text, 100_000)):
                    break
            where = title if len(names) == 1 else f"{title}, sheet {quote(name)}"
    except GarchError:
        raise
    except Exception as error:  # a damaged file can fail in any way
        raise DataError(
            f"{title} is not a readable Excel workbook ({reason(error)}); save it as CSV"
        ) from None
    grid = read_lines(text, where, UNIT_SEPARATOR, options, resources)
    grid.layout = {"format": "Excel", "sheet": plain(name), "header line": grid.layout["header line"]}
    if options.sheet is None and len(names) > 1:
        grid.notes.append(f"read the sheet {quote(name)}; --sheet chooses among {listing(names, 8)}")
    return grid


def _xlsx_sheets(stream: IO[bytes], title: str) -> Sheets:
    book = import_extra("openpyxl", "excel", title).load_workbook(stream, read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record them wrongly, which would cut the table
    return {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}


def _xls_sheets(stream: IO[bytes], title: str) -> Sheets:
    xlrd = import_extra("xlrd", "excel", title)
    book = xlrd.open_workbook(file_contents=stream.read(), logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Iterator[Iterable[object]]:
        return (map(value, row) for row in sheet.get_rows())

    return {sheet.name: rows(sheet) for sheet in book.sheets()}


def _find_sheet(text: str, names: list[str], title: str) -> str:
    by_position = {str(position): name for position, name in enumerate(names, 1)}
    by_name = {name.strip().casefold(): name for name in names}
    if name := (by_position | by_name).get(text.strip().casefold()):
        return name
    raise DataError(f"{title} has no sheet {quote(text)}; its sheets are {listing(names)}")


def _line(row: Iterable[object]) -> bytes:
    return (UNIT_SEPARATOR.join(plain(cell_text(cell)) for cell in row) + "\n").encode()


def _has_numbers(text: bytes) -> bool:
    """Do at least a few rows have a cell that begins like a number?"""
    rows = (line.split(UNIT_SEPARATOR.encode()) for line in text.splitlines())
    return sum(any(cell.lstrip(b"-")[:1].isdigit() for cell in row) for row in rows) >= 3
