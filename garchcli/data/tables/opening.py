"""Opening one input: telling its format by its content, and handing it to the right reader."""

import os
import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from typing import IO, TypeVar

from garchcli.data.cells.raw_table import Candidates, NoTableError, RawTable, is_text, readable_tables
from garchcli.data.dates.shapes import month_number
from garchcli.data.limits import MAX_COLUMNS
from garchcli.data.options import DataOptions
from garchcli.data.readers.archives import Unpacker
from garchcli.data.readers.sources import fetch, peek, title_of
from garchcli.data.tables.table import DataTable
from garchcli.errors import DataError
from garchcli.wording import quote, reason

_SIGNATURE_BYTES = 32
_EXCEL_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PARQUET_SIGNATURE = b"PAR1\x15"
_R_WORKSPACE_SIGNATURES = b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"RDB2\n", b"RDB3\n"
_R_SIGNATURES = *_R_WORKSPACE_SIGNATURES, b"X\n\0\0\0", b"B\n\2\0", b"B\n\3\0"
_OLD_STATA_RELEASES = range(102, 117)
_SPSS_AND_SAS_SIGNATURES = {
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"HEADER RECORD*******LIB": "xport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
}
_MATLAB_SIGNATURE = b"MATLAB 5"
_SAVE_AS_CSV = "Save the data as CSV."
_EVIEWS = "an EViews workfile", "In EViews, use File, Save As, and choose an Excel or CSV file."
# What each file is, and the way to convert it.
_UNSUPPORTED_SIGNATURES = {
    b"%PDF-": ("a PDF document", _SAVE_AS_CSV),
    b"\x89PNG": ("an image", _SAVE_AS_CSV),
    b"\xff\xd8\xff": ("an image", _SAVE_AS_CSV),
    b"SQLite format": ("an SQLite database", _SAVE_AS_CSV),
    b"\x89HDF": ("an HDF5 file", _SAVE_AS_CSV),
    b"\x93NUMPY": ("a NumPy file", _SAVE_AS_CSV),
    b"ARROW1": ("a Feather file", _SAVE_AS_CSV),
    b"MATLAB 7": ("a MATLAB file of version 7.3", "In MATLAB, save it again with the option -v7."),
    b"New MicroTSP Workfile": _EVIEWS,
    b"EViews File": _EVIEWS,
    b"gretl-purebin": ("a binary gretl file", "In gretl, save it as a .gdt or CSV file."),
    b"\x28\xb5\x2f\xfd": ("a Zstandard archive", "Unpack it first."),
    b"7z\xbc\xaf": ("a 7-Zip archive", "Unpack it first."),
    b"Rar!\x1a": ("a RAR archive", "Unpack it first."),
}
_MIN_MONTHS_OF_GRID = 6
_DAYS_OF_GRID = range(28, 40)  # with room for rows of means below the days

Format = TypeVar("Format")


def open_table(data: object, options: DataOptions, wanted: Sequence[str] = ()) -> DataTable:
    """Open a path, "-", an http(s) URL, an array, a mapping of columns, or a pandas Series or DataFrame.

    `wanted` is what the user typed as series or regressors. It only chooses among the tables of a file.
    """
    if isinstance(data, DataTable):
        return data
    if not isinstance(data, str | os.PathLike):
        from garchcli.data.readers.formats.memory import read_object

        options.refuse("sep", "encoding", "sheet", because="the data is not a file")
        raw = read_object(data)
        _check_table(raw, options)
        return DataTable(raw, options)
    location = os.fsdecode(data)
    title = title_of(location)
    with ExitStack() as resources:
        try:
            stream, source = fetch(location, resources)
            candidates = _unpack_and_read(stream, title, options, Unpacker(stream, title, resources))
            raw = _choose_table(candidates, title, options, wanted)
            _check_table(raw, options)
        except OSError as error:
            raise DataError(f"{title} cannot be read: {reason(error)}") from None
        table = DataTable(raw, options, source)
        # Columns are read later, when they are used, so the files stay open as long as the table lives.
        weakref.finalize(raw, resources.pop_all().close)
    return table


def _choose_table(
    candidates: Candidates, title: str, options: DataOptions, wanted: Sequence[str]
) -> RawTable:
    """Return a file's only table, or else the best one. The code that chooses is imported only if needed."""
    if len(candidates) == 1 and isinstance(candidates[0], RawTable) and not candidates[0].sheet_choices:
        return candidates[0]
    from garchcli.data.readers.choice import choose_table

    return choose_table(candidates, title, options, wanted)


def _unpack_and_read(
    stream: IO[bytes], title: str, options: DataOptions, unpacker: Unpacker, layers: tuple[str, ...] = ()
) -> Candidates:
    """Return the tables in a stream, inside any packing. `layers` were removed already, innermost first."""
    kind = unpacker.outer_layer(stream, depth=len(layers))
    if kind is None:
        candidates = _read_by_format(stream, title, options, unpacker.resources)
        for raw in readable_tables(candidates):
            # The empty format only keeps the first place for the reader's entry.
            raw.layout = {"format": "", "compression": " in ".join(layers) or "none"} | raw.layout
        return candidates

    layers = (kind, *layers)
    members = unpacker.members(kind, stream)
    workbooks = [name for name in members if name.lower().endswith(_WORKBOOK_ENDINGS)]
    if options.sheet is not None and len(workbooks) == 1 and options.sheet not in members:
        members = workbooks  # --sheet must mean a sheet of that workbook
    if len(members) == 1:
        return _unpack_and_read(unpacker.unpack(kind, stream, members[0]), title, options, unpacker, layers)
    from garchcli.data.readers.choice import read_parts, selected_parts

    selected = selected_parts("file", members, title, options)
    contents = {name: unpacker.unpack(kind, stream, name) for name in selected}

    def read_member(name: str) -> Candidates:
        member_title = f"{title}, file {quote(name)}"
        return _unpack_and_read(contents[name], member_title, options.without("sheet"), unpacker, layers)

    return read_parts("file", members, read_member, title, options)


def _read_by_format(stream: IO[bytes], title: str, options: DataOptions, resources: ExitStack) -> Candidates:
    """Return the tables in a stream that is not packed, from the reader that its first bytes call for.

    Each reader is imported only when its format is met, to keep start-up short.
    """
    start = peek(stream, _SIGNATURE_BYTES)
    if not start:
        raise NoTableError(f"{title} is empty")
    if unsupported := _look_up_signature(start, _UNSUPPORTED_SIGNATURES):
        description, remedy = unsupported
        raise NoTableError(f"{title} is {description}, which cannot be read", remedy)
    if start.startswith(_EXCEL_SIGNATURES):
        from garchcli.data.readers.formats.excel import read_excel

        options.refuse("sep", "encoding", because=f"{title} is a workbook")
        return read_excel(stream, title, options, resources)
    if _is_r_file(start):
        from garchcli.data.readers.formats.r_objects import read_r

        options.refuse("sep", because=f"{title} is an R file")
        return read_r(stream, title, options)
    if start.startswith(_MATLAB_SIGNATURE):
        from garchcli.data.readers.formats.matlab import read_matlab

        options.refuse("sep", "encoding", because=f"{title} is a MATLAB file")
        return read_matlab(stream, title, options)
    if _is_stata_file(start):
        from garchcli.data.readers.formats.stata import read_stata

        options.refuse("sep", "sheet", because=f"{title} is a Stata file")
        return [read_stata(stream, title, options)]
    if start.startswith(_PARQUET_SIGNATURE):
        from garchcli.data.readers.formats.parquet import ParquetTable

        options.refuse("sep", "encoding", "sheet", because=f"{title} is a Parquet file")
        return [ParquetTable(stream, title)]
    if kind := _look_up_signature(start, _SPSS_AND_SAS_SIGNATURES):
        from garchcli.data.readers.formats.spss_sas import read_spss_or_sas

        return [read_spss_or_sas(stream, kind, title, options)]
    from garchcli.data.readers.text.reader import read_text

    return read_text(stream, title, options, resources)


def _look_up_signature(start: bytes, formats: dict[bytes, Format]) -> Format | None:
    """Return the format whose signature the file begins with, if any."""
    return next((name for signature, name in formats.items() if start.startswith(signature)), None)


def _is_r_file(start: bytes) -> bool:
    if start.startswith(_R_SIGNATURES):
        return True
    match start.split():
        # In its text form, an .rds begins with A, the version of the format, and two versions of R.
        case [b"A", b"2" | b"3", written_by, readable_by, *_]:
            return all(len(version) == 6 and version.isdigit() for version in (written_by, readable_by))
    return False


def _is_stata_file(start: bytes) -> bool:
    if start.startswith(b"<stata_dta>"):
        return True
    # An old file begins with its release, its byte order and its file type.
    return start[0] in _OLD_STATA_RELEASES and start[1:3] in (b"\0\1", b"\1\1", b"\2\1")


def _check_table(raw: RawTable, options: DataOptions) -> None:
    """Raise an error if a table is empty, too wide or a calendar, or has no text for --decimal."""
    width = len(raw.headings)
    if not raw.row_count or not width:
        raise DataError(f"{raw.title} has no rows of data")
    if width > MAX_COLUMNS:
        raise DataError(
            f"{raw.title} has {width:,} columns, but the limit is {MAX_COLUMNS:,}",
            "If each row is a series, transpose the table.",
        )
    if raw.row_count in _DAYS_OF_GRID and _is_day_by_month_grid(raw):
        raise DataError(
            f"{raw.title} is a grid with a row for each day and a column for each month, "
            "which cannot be read",
            "In a spreadsheet, put the months one below the other, in a column of dates and one of values.",
        )
    if options.decimal and not any(is_text(raw.first_cells(column)) for column in range(width)):
        options.refuse("decimal", because=f"{raw.title} holds no text")


def _is_day_by_month_grid(raw: RawTable) -> bool:
    """Return whether the first column counts the days of a month, and the others are named for months."""
    months = {month_number(heading.strip(" .").lower()) for heading in raw.headings[1:]} - {0}
    if len(months) < _MIN_MONTHS_OF_GRID:
        return False
    days = [raw.cell(row, 0).strip().lstrip("0").removesuffix(".0") for row in range(_DAYS_OF_GRID.start)]
    return days == [str(day) for day in range(1, _DAYS_OF_GRID.start + 1)]
