"""What the user gave as data: one file or object, or several, perhaps among the names of the series."""

import os
from collections.abc import Mapping, Sequence
from itertools import combinations, takewhile
from typing import Any, NamedTuple

from garchcli.data.options import DataOptions
from garchcli.data.readers.sources import STANDARD_INPUT, is_url, public, title_of
from garchcli.data.tables.opening import open_table
from garchcli.data.tables.panel import Member, Panel
from garchcli.data.tables.table import DataTable
from garchcli.errors import DataError, GarchError, UsageError
from garchcli.notices import note
from garchcli.wording import plain, quote

# The options that describe one file. Among several files, each may be meant for only some of them.
_FILE_OPTIONS = ("time", "by", "sep", "decimal", "encoding", "date_format", "sheet")
_PACKED_ENDINGS = (".gz", ".bz2", ".xz", ".zip")
_FILE_ENDINGS = (".csv", ".txt", ".tsv", ".dta", ".xls", ".xlsx", ".json", ".parquet", *_PACKED_ENDINGS)

NamedData = tuple[str | None, object]  # a file or a table, with any name that it has in a panel


class NamedFile(NamedTuple):
    name: str | None
    location: str


def open_data(
    data: object, names: Sequence[Any], options: DataOptions, regressors: Sequence[str] = ()
) -> tuple[DataTable | Panel, list[Any]]:
    """Return the opened data, and the names that remain for series.

    If `data` is a file, any leading `names` that are files too are opened with it, as a panel.
    """
    if isinstance(data, DataTable | Panel):
        return data, list(names)
    if _is_location(data):
        return _open_files(data, names, options, regressors)
    members = _panel_members(data)
    if members:
        return open_panel(members, options, _texts_among(*names, *regressors)), list(names)
    return open_table(data, options), list(names)


def _open_files(
    first_file: object, names: Sequence[Any], options: DataOptions, regressors: Sequence[str]
) -> tuple[DataTable | Panel, list[Any]]:
    """Open a file and those of the leading `names` that are files. Return them and the other names.

    A name that is both a file and a column of the first file means the column.
    """
    possible_files = list(takewhile(is_file, names))
    wanted = _texts_among(*names[len(possible_files) :], *regressors)
    given_name, location = named_file(first_file)
    if not possible_files and given_name is None:
        table = open_table(first_file, options, wanted)
        _refuse_files_among_series(table, names)
        return table, list(names)

    first = _open_with_fitting_options(location, options, wanted)

    def is_not_a_column(name: object) -> bool:
        return not (isinstance(name, str) and first.has_column(name))

    more_files = list(takewhile(is_not_a_column, possible_files))
    series_names = list(names[len(more_files) :])
    if not more_files and given_name is None:
        return first, series_names
    panel = open_panel(_with_names([first_file, *more_files]), options, wanted, first_table=first)
    _refuse_files_among_series(panel, series_names)
    return panel, series_names


def _refuse_files_among_series(table: DataTable | Panel, series_names: Sequence[object]) -> None:
    """Raise an error for a series that is not a column, and whose name ends like that of a file."""
    for name in map(str, series_names):
        if name.lower().endswith(_FILE_ENDINGS) and not table.has_column(name):
            title = title_of(named_file(name).location)
            if is_file(name):
                raise UsageError(
                    f"the file {title} comes after the name of a series",
                    "Give all the files before the names of the series.",
                )
            raise DataError(f"there is no file {title}, and no column has that name")


def open_panel(
    inputs: Sequence[NamedData],
    options: DataOptions,
    wanted: Sequence[str] = (),
    first_table: DataTable | None = None,
) -> Panel:
    """Open several files or tables as one panel. `first_table` is the first of them, if it is open already.

    `wanted` holds the columns that the user named. It only chooses among the tables of a file.
    """
    members: list[Member] = []
    for name, data in inputs:
        if first_table and not members:
            table = first_table
        else:
            wanted_here = [_without_file_name(text, name or "") for text in wanted]
            table = _open_with_fitting_options(data, options, wanted_here)
        members.append(Member(name, table))
    panel = Panel(members, options)
    for option in _given_file_options(options):
        unfit = [member.label for member in members if getattr(member.table.options, option) is None]
        if len(unfit) == len(members):
            _, first_data = inputs[0]
            open_table(first_data, options, wanted)  # if the option causes an error, this raises it
            options.refuse(option, because="it suits none of the files")
        if unfit and option != "by":
            text = (
                f"`--{option.replace('_', '-')}` was not used for {', '.join(unfit)}, where it does not apply"
            )
            panel.notices.append(note("option_unused_for_file", text))
    return panel


def _open_with_fitting_options(data: object, options: DataOptions, wanted: Sequence[str]) -> DataTable:
    """Open one of several files with the subset of the options for a file that reads it best.

    The other options are taken to be meant for the other files.
    """
    given = _given_file_options(options)
    if not given or (isinstance(data, str) and not os.path.isfile(data)):  # a pipe can be read only once
        return open_table(data, options, wanted)
    tables = []
    errors = []
    for size in range(len(given) + 1):
        for left_out in combinations(given, size):
            try:
                tables.append(open_table(data, options.without(*left_out), wanted))
            except GarchError as error:
                errors.append(error)
    if not tables:
        raise errors[0]
    return max(tables, key=_reading_quality)


def _reading_quality(table: DataTable) -> tuple[bool, int, int]:
    """Return a key that is highest for the best reading of a file.

    Having a time matters most, then using --time, --by and --sheet, and then the columns of numbers.
    """
    options_used = sum(getattr(table.options, option) is not None for option in ("time", "by", "sheet"))
    return table.has_time, options_used, len(table.numeric_names())


def _given_file_options(options: DataOptions) -> list[str]:
    return [option for option in _FILE_OPTIONS if getattr(options, option) is not None]


def _panel_members(data: object) -> Sequence[NamedData]:
    """Return the items of a collection of files, of tables, or of Series whose dates differ.

    Return nothing for any other data, which is then one table.
    """
    if not isinstance(data, Mapping | list | tuple) or not data:
        return []
    items = list(data.values() if isinstance(data, Mapping) else data)
    if not isinstance(data, Mapping) and all(map(_is_location, items)):
        return _with_names(items) if is_file(items[0]) else []
    from garchcli.data.readers.formats.memory import is_series, series_with_different_dates

    if not all(_is_location(item) or hasattr(item, "columns") or is_series(item) for item in items):
        return []
    if all(map(is_series, items)):
        return list(series_with_different_dates(data).items())
    if isinstance(data, Mapping):
        return [(str(name), item) for name, item in data.items()]
    return [_with_name(item) if _is_location(item) else (None, item) for item in items]


def is_file(argument: object) -> bool:
    """Return whether an argument is a file, a URL or a pipe, with or without `NAME=` before it."""
    if isinstance(argument, os.PathLike):
        return True
    return isinstance(argument, str) and _is_file_or_stream(named_file(argument).location)


def named_file(argument: Any) -> NamedFile:
    """Split `NAME=FILE`. The name is None if there is none, or if the sign is part of a path or a URL."""
    text = os.fsdecode(argument)
    name, _, location = text.partition("=")
    if name and location and not _is_file_or_stream(text) and not any(mark in name for mark in "/\\("):
        return NamedFile(plain(name).strip(), location)
    return NamedFile(None, text)


def locations(*arguments: object) -> list[str]:
    """Return the locations of the files among a command's arguments."""
    return [named_file(argument).location for argument in arguments if is_file(argument)]


def stem(location: str) -> str:
    """Return a file's default name: its base name without its ending, nor that of any compression."""
    if location == STANDARD_INPUT:
        return "stdin"
    base, ending = os.path.splitext(os.path.basename(public(location).rstrip("/")))
    if ending.lower() in _PACKED_ENDINGS:
        base, _ = os.path.splitext(base)
    return plain(base).strip() or "data"


def _with_name(argument: object) -> tuple[str, str]:
    """Return a file's name, as `NAME=` gives it or else its stem, and its location."""
    name, location = named_file(argument)
    return name or stem(location), location


def _with_names(arguments: Sequence[object]) -> list[tuple[str, str]]:
    """Return the name and the location of each file. Two files with the same name are an error."""
    files = [_with_name(argument) for argument in arguments]
    seen = set()
    for name, location in files:
        if name.casefold() in seen:
            raise UsageError(
                f"two files are called {quote(name)}",
                f"Give them different names in the form NAME=FILE, as in a={title_of(location)}.",
            )
        seen.add(name.casefold())
    return files


def _without_file_name(text: str, file_name: str) -> str:
    """Return `Close` for `aapl Close` if the file is named aapl, and any other text unchanged."""
    prefix = f"{file_name} "
    return text[len(prefix) :] if text.casefold().startswith(prefix.casefold()) else text


def _texts_among(*names: object) -> list[str]:
    return [name for name in names if isinstance(name, str)]


def _is_file_or_stream(location: str) -> bool:
    if location == STANDARD_INPUT or is_url(location):
        return True
    return os.path.exists(location) and not os.path.isdir(location)


def _is_location(data: object) -> bool:
    return isinstance(data, str | os.PathLike)
