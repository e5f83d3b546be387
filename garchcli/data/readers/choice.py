"""Choosing among the tables of one file: its sheets, its members, or tables one below the other."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from garchcli.data.cells.names import ColumnNames
from garchcli.data.cells.numbers import NumberReader
from garchcli.data.cells.raw_table import Candidates, NoTableError, RawTable, readable_tables
from garchcli.data.dates.time_column import YEARS, TimeColumn, TimeFinder
from garchcli.data.dates.timeline import is_datetime
from garchcli.data.limits import MAX_TABLES
from garchcli.data.options import DataOptions
from garchcli.errors import DataError
from garchcli.notices import note
from garchcli.wording import listing, quote, shorten

TABLE_AT_LINE = "table at"  # the kind of part whose names are "line 12" and so on
_OPERATORS = r"(?i)(?<![\w.])(?:(?:[LD](?:\d*|\([\d/, ]*\))|R)+\.)+"  # such as L2. or L(1/3)D.
_LIST_SEPARATORS = (r"[,=]", r"[\s()]+")  # the stronger first: "Oil A,Oil B" is two names
_MAX_FAILURES_REPORTED = 3
_MIN_ROWS_OF_DATA = 50  # a shorter table without dates may be a cover sheet


class _Merit(NamedTuple):
    """How well a table suits the user. Merits compare as tuples, so the first field matters most."""

    names_held: float  # how many of the columns that the user named it has
    has_numbers: bool
    is_data: bool  # and not a by-product, such as a model's residuals
    has_dates: bool
    row_count: int


def selected_parts(
    kind: str, names: list[str], title: str, options: DataOptions, hidden: Collection[str] = ()
) -> list[str]:
    """Return the one part of a file that --sheet names, or else all the parts that are not hidden.

    `kind` is what messages call a part, such as "sheet" or "file".
    """
    if options.sheet is None:
        if len(names) > MAX_TABLES and kind != "sheet":
            raise DataError(
                f"{title} holds {len(names):,} tables ({listing(names, 4)})",
                "Choose one with `--sheet NAME`.",
            )
        return [name for name in names if name not in hidden] or names
    by_name = {name.strip().casefold(): name for name in names}
    by_position = {str(position): name for position, name in enumerate(names, 1)}
    by_base_name = {name.rpartition("/")[2].casefold(): name for name in reversed(names)}
    wanted = options.sheet.strip().casefold()
    for parts in (by_name, by_position, by_base_name):
        if wanted in parts:
            return [parts[wanted]]
    noun = "table" if kind == TABLE_AT_LINE else kind
    raise DataError(f"{title} has no {noun} {quote(options.sheet)}", f"Its {noun}s are {listing(names)}.")


def read_parts(
    kind: str,
    names: list[str],
    read_part: Callable[[str], Candidates],
    title: str,
    options: DataOptions,
    hidden: Collection[str] = (),
) -> Candidates:
    """Return the tables in the selected parts of a file, each marked with the part that holds it.

    A part that cannot be read gives its error in place of a table.
    """
    has_several_parts = len(names) > 1
    candidates: Candidates = []
    for name in selected_parts(kind, names, title, options, hidden):
        try:
            tables = read_part(name)
        except DataError as error:
            tables = [error]
        for raw in readable_tables(tables):
            raw.sheet_choices = names if has_several_parts and options.sheet is None else []
            if has_several_parts:
                raw.path_in_file.insert(0, f"the {kind} {name if kind == TABLE_AT_LINE else quote(name)}")
        candidates += tables
    return candidates


def choose_table(candidates: Candidates, title: str, options: DataOptions, wanted: Sequence[str]) -> RawTable:
    """Return the table that holds the wanted columns. If several or none do, take the longest with dates.

    The table gets notes of why it was chosen, and of other tables that could not be read.
    """
    tables = [raw for raw in readable_tables(candidates) if raw.row_count and raw.headings]
    errors = [error for error in candidates if isinstance(error, DataError)]
    broken_tables = [error for error in errors if not isinstance(error, NoTableError)]
    if not tables:
        reasons = broken_tables or errors
        raise reasons[0] if reasons else NoTableError(f"{title} has no rows of data")
    named = [*wanted, *filter(None, (options.time, options.by))]
    merits = [_merit(raw, named, options) for raw in tables]
    best = max(merits)
    is_only_a_summary = not best.has_dates and best.row_count < _MIN_ROWS_OF_DATA
    if broken_tables and not best.names_held and (is_only_a_summary or not best.has_numbers):
        raise broken_tables[0]  # the user probably means that one

    raw = tables[merits.index(best)]
    raw.unreadable_tables = broken_tables
    raw.notices[:0] = [
        note("table_unreadable", f"another table could not be read: {error.cause}", error.remedy)
        for error in broken_tables[:_MAX_FAILURES_REPORTED]
    ]
    if raw.path_in_file and (raw.sheet_choices or len(tables) > 1):
        location = " in ".join(reversed(raw.path_in_file))
        text = f"{location} was read"
        if len(tables) > 1:
            text += f", because {_reason_for_choice(merits)}"
        remedy = ""
        if raw.sheet_choices:
            remedy = f"To read another, use `--sheet NAME`. The choices are {listing(raw.sheet_choices, 8)}."
        raw.notices.insert(0, note("table_chosen", text, remedy))
        raw.layout["table"] = shorten(location, 200)
    return raw


def _reason_for_choice(merits: list[_Merit]) -> str:
    """Return a clause that says why the table with the highest of these merits was chosen."""
    best = max(merits)
    if [merit.names_held for merit in merits].count(best.names_held) == 1:
        return "it best matches the columns that you named"
    if merits.count(best) > 1:
        return f"it is the first of {merits.count(best)} equally suitable tables"
    if any(not merit.is_data and merit.row_count >= best.row_count for merit in merits) and best.is_data:
        return "it is the longest table of data"
    return "it is the longest table with dates" if best.has_dates else "it is the longest table"


def _merit(raw: RawTable, named: list[str], options: DataOptions) -> _Merit:
    """Return how well a table suits a user who named these series, regressors and other columns."""
    columns = ColumnNames(raw)
    numbers = NumberReader(raw, columns.names, options)
    try:
        time = TimeFinder(raw, columns.names, numbers, date_format=None).find()
        has_dates = time is not None and _dates_a_series(time)
    except DataError:  # dates that are faulty or ambiguous are dates all the same
        time = None
        has_dates = True
    other_columns = [column for column in range(len(columns.names)) if not time or column not in time.columns]
    return _Merit(
        names_held=sum(_share_held(text, columns, _LIST_SEPARATORS) for text in named),
        has_numbers=any(map(numbers.is_numeric, other_columns)),
        is_data=not raw.is_by_product,
        has_dates=has_dates,
        row_count=raw.row_count,
    )


def _dates_a_series(time: TimeColumn) -> bool:
    """Return whether a time column marks its table as data. A summary may have years or 1, 2, 3 too."""
    times = time.values
    counts_rows = not is_datetime(times) and np.array_equal(times, np.arange(1, len(times) + 1))
    return len(np.unique(times)) > 2 and not counts_rows and time.description != YEARS


def _share_held(text: str, columns: ColumnNames, separators: Sequence[str]) -> float:
    """Return 1 if `text` names a column, with or without operators. For a list, return the share that do.

    A list is split at the first of the `separators`, and each of its items at the others.
    """
    without_operators = re.sub(_OPERATORS, "", text).strip()
    if columns.named(text) or columns.named(without_operators):
        return 1.0
    if not separators:
        return 0.0
    items = [item for item in re.split(separators[0], without_operators) if item.strip()]
    return sum(_share_held(item, columns, separators[1:]) for item in items) / max(1, len(items))
