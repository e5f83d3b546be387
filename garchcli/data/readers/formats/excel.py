"""Excel and OpenDocument workbooks. A sheet has titles and footers, so it is read as a text table."""

import io
from collections.abc import Iterable
from contextlib import ExitStack
from typing import IO, NamedTuple

from garchcli.data.cells.raw_table import Candidates, readable_tables
from garchcli.data.options import DataOptions
from garchcli.data.readers.choice import read_parts, selected_parts
from garchcli.data.readers.formats.libraries import ReaderError, call_in_subprocess, import_extra
from garchcli.data.readers.formats.memory import cell_text
from garchcli.data.readers.text.dialect import UNIT_SEPARATOR
from garchcli.data.readers.text.reader import read_stacked_tables
from garchcli.errors import DataError
from garchcli.wording import plain, quote, reason

_ENCRYPTED_PART = "EncryptedPackage".encode("utf-16-le")  # its name in an .xlsx file with a password


class _Workbook(NamedTuple):
    sheet_names: list[str]
    hidden_sheets: list[str]
    sheet_texts: dict[str, bytes]  # of the selected sheets only
    faults: dict[str, str]  # why each of the other selected sheets could not be read


def read_excel(stream: IO[bytes], title: str, options: DataOptions, resources: ExitStack) -> Candidates:
    """Return the tables in the sheet that --sheet names, or else in all the visible sheets."""
    import_extra("python_calamine", "excel", title)  # to fail here, with its remedy, if it is not installed
    try:
        workbook = call_in_subprocess(_load_workbook, stream.read(), options)
    except ReaderError as error:
        raise DataError(f"{title} is not a readable workbook ({reason(error)})", "Save it as CSV.") from None
    if workbook is None:
        raise DataError(
            f"{title} is a workbook with a password, which cannot be read",
            "Open it with its password, and save a copy without one, or as CSV.",
        )

    def read_sheet(name: str) -> Candidates:
        sheet_title = title if len(workbook.sheet_names) == 1 else f"{title}, sheet {quote(name)}"
        if name in workbook.faults:
            raise DataError(f"{sheet_title} is not readable ({workbook.faults[name]})", "Save it as CSV.")
        text = io.BytesIO(workbook.sheet_texts[name])
        tables = read_stacked_tables(text, sheet_title, UNIT_SEPARATOR, options.without("sheet"), resources)
        for raw in readable_tables(tables):
            raw.layout = {"format": "Excel", "sheet": plain(name), "header line": raw.layout["header line"]}
        return tables

    return read_parts("sheet", workbook.sheet_names, read_sheet, title, options, workbook.hidden_sheets)


def _load_workbook(content: bytes, options: DataOptions) -> _Workbook | None:
    """Return the names of a workbook's sheets and the selected ones as text, or None if it has a password."""
    from python_calamine import (
        CalamineError,
        CalamineWorkbook,
        PasswordError,
        SheetTypeEnum,
        SheetVisibleEnum,
    )

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        if isinstance(error, PasswordError) or _ENCRYPTED_PART in content:
            return None
        raise
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
    try:
        selected = selected_parts("sheet", names, "", options, hidden)
    except DataError:  # the caller selects again, and reports the error
        selected = []
    texts = {}
    faults = {}
    for name in selected:
        try:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            texts[name] = "".join(map(_row_as_line, rows)).encode()
        except CalamineError as error:
            faults[name] = reason(error)
    return _Workbook(names, hidden, texts, faults)


def _row_as_line(row: Iterable[object]) -> str:
    cells = (plain(cell) if isinstance(cell, str) else cell_text(cell) for cell in row)
    return UNIT_SEPARATOR.join(cells) + "\n"
