"""Finding the table in the first lines of a file: where its data starts, and the names of its columns."""

from collections import Counter
from collections.abc import Iterator
from itertools import permutations, zip_longest
from typing import NamedTuple

from garchcli.data.cells import Kind, is_code, kind_of
from garchcli.data.names import is_time_name

Row = list[str]
VALUES = (Kind.NUMBER, Kind.DATE)
_CONVINCING_ROWS = 12
_MAX_HEADER_ROWS = 8
_JUDGED_COLUMNS = 40


class Header(NamedTuple):
    """`first_line` and `data_line` count from 0, and are equal where there is no header."""

    first_line: int
    data_line: int
    names: list[str]
    aliases: dict[int, list[str]]
    rows: list[Row]
    kinds: list[Kind]  # of the first columns of data


class RowJudge:
    """Tells cells apart, knowing the codes of --na."""

    def __init__(self, na: tuple[str, ...]) -> None:
        self._na = {code.strip().lower() for code in na}

    def kind(self, cell: str) -> Kind:
        return Kind.MISSING if cell and cell.lower() in self._na else kind_of(cell)

    def kinds(self, row: Row) -> list[Kind]:
        return [self.kind(cell) for cell in row[:_JUDGED_COLUMNS]]


def find_header(rows: list[Row], judge: RowJudge) -> Header | None:
    """None if no line holds a number or a date."""
    run = _first_convincing_run(rows, judge)
    if run is None:
        return None
    start, kinds = run
    for line in range(start - 1, -1, -1):  # the first rows of data may be too odd to have joined the run
        if any(rows[line]):
            if not _is_odd_data(rows, line, kinds, judge):
                break
            start = line
    if _is_row_of_positions(rows, start):
        start += 1
    widths = [len(_trimmed(row)) for row in rows[start : start + _CONVINCING_ROWS] if any(row)]
    lines = _header_lines(rows, start, max(widths, key=widths.count, default=1))
    levels = [rows[line] for line in lines]
    names, aliases = _names(levels) if levels else ([], {})
    return Header(lines[0] if lines else start, start, names, aliases, levels, kinds)


def _runs(rows: list[Row], judge: RowJudge) -> Iterator[tuple[int, int, list[Kind]]]:
    """Stretches of rows that hold values of the same kinds: first line, length, and the columns' kinds."""
    start, length = 0, 0
    known: list[Kind] = []
    for line, row in enumerate(rows):
        kinds = judge.kinds(row)
        if not set(kinds) - {Kind.EMPTY, Kind.MISSING} or (length and row[0].startswith("#")):
            continue
        merged = _merge(known, kinds)
        has_values = any(kind in VALUES for kind in kinds)
        if length and (merged is None or not has_values or length == _CONVINCING_ROWS):
            yield start, length, known
            length = 0
        if has_values and not row[0].startswith("# "):
            start, known = (start, merged) if length and merged else (line, kinds)
            length += 1
    if length:
        yield start, length, known


def _merge(known: list[Kind], kinds: list[Kind]) -> list[Kind] | None:
    merged = []
    for old, new in zip_longest(known, kinds, fillvalue=Kind.EMPTY):
        if old in (Kind.EMPTY, Kind.MISSING):
            merged.append(new)
        elif new in (old, Kind.EMPTY, Kind.MISSING):
            merged.append(old)
        else:
            return None
    return merged


def _first_convincing_run(rows: list[Row], judge: RowJudge) -> tuple[int, list[Kind]] | None:
    """Details above a table ("Rows: 250") hold values too, but in short runs that start with a label."""
    best: tuple[int, int, list[Kind]] | None = None
    for start, length, kinds in _runs(rows, judge):
        is_dated = Kind.DATE in kinds and Kind.NUMBER in kinds
        if length == _CONVINCING_ROWS or (length > 1 and (is_dated or Kind.TEXT not in kinds)):
            return start, kinds
        if best is None or length >= best[1]:
            best = start, length, kinds
    return (best[0], best[2]) if best else None


def _is_odd_data(rows: list[Row], line: int, kinds: list[Kind], judge: RowJudge) -> bool:
    """Is this row, just above the data, more data with a gap or a slip in it, rather than a header?"""
    places = [column for column, kind in enumerate(kinds) if kind in VALUES]
    cells = [rows[line][column] for column in places if column < len(rows[line])]
    found = [judge.kind(cell) for cell in cells]
    above = next((row for row in reversed(rows[:line]) if any(row)), [])
    could_have_header = len(_trimmed(above)) > places[-1]
    if _is_rule(rows[line]) and len(places) > 1:
        return False
    if line and could_have_header and judge.kinds(rows[line - 1]) == kinds:
        return True
    if Kind.DATE in kinds:
        date = "".join(rows[line][kinds.index(Kind.DATE) :][:1])
        are_tickers = all(cell.isdigit() for cell in cells if cell != date) and date.isalpha()
        return judge.kind(date) is Kind.DATE or (
            could_have_header and Kind.NUMBER in found and not are_tickers
        )
    words = [cell for cell, kind in zip(cells, found, strict=True) if kind is Kind.TEXT]
    if not words:
        return any(cells) and (len(cells) == len(places) or could_have_header)
    return could_have_header and (
        Kind.NUMBER in found or all(len(word) == 1 and is_code(word) for word in words)
    )


def _is_row_of_positions(rows: list[Row], start: int) -> bool:
    """pandas calls nameless columns 0, 1, 2; tickers may be numbers too. Both follow an empty corner."""
    row, following = _trimmed(rows[start]), rows[start + 1 : start + _CONVINCING_ROWS]
    if len(row) < 2 or not following or any(map(any, rows[:start])):
        return False
    if row[0] == "":
        return all(cell.isdigit() for cell in row[1:]) and all(later[0] for later in following if any(later))
    return row == [str(position) for position in range(len(row))] and not all(map(str.isdigit, following[0]))


def _header_lines(rows: list[Row], start: int, width: int) -> list[int]:
    """The lines just above the data that have a cell for most of its columns."""
    line = start - 1
    while line >= 0 and not any(rows[line]):
        line -= 1
    if line > 0 and _is_rule(rows[line]):
        line -= 1
    lines: list[int] = []
    while line >= 0 and any(rows[line]) and len(lines) < _MAX_HEADER_ROWS:
        filled = len(_trimmed(rows[line]))
        is_index_name = not lines and filled == 1 < width and line > 0 and len(_trimmed(rows[line - 1])) > 1
        if lines and (filled < 2 or len(rows[line]) < width - 1 or (filled < width and rows[line][0])):
            break
        if not lines and not is_index_name and 2 * filled < width and len(rows[line]) < width - 1:
            break
        lines.insert(0, line)
        line -= 1
    return lines


def _names(levels: list[Row]) -> tuple[list[str], dict[int, list[str]]]:
    """The line that best tells the columns apart names them; if none does, the lines are joined."""
    if len(levels) == 1:
        first, *others = levels[0]  # numpy writes the header as a comment
        return [first.removeprefix("#").strip() or first, *others], {}
    width = max(map(len, levels))
    index_name = levels[-1][0] if len(_trimmed(levels[-1])) == 1 else ""
    levels = [level + [""] * (width - len(level)) for level in levels[: -1 if index_name else None]]
    main = max(reversed(levels), key=_fitness_to_name)
    spread = [level if level is main else _filled_rightwards(level) for level in levels]
    varying = [level for level in spread if len(set(level[1:]) - {""}) > 1]
    repeats = Counter(main)
    names, aliases = [], {}
    for column, name in enumerate(main):
        parts = [level[column] for level in spread if level[column]]
        if column and (not name or repeats[name] > 1):
            name = " ".join(level[column] for level in varying if level[column]) or " ".join(parts)
        names.append(name)
        aliases[column] = [*parts, " ".join(parts), *map(" ".join, permutations(parts, 2))]
    if index_name:
        names[0], aliases[0] = index_name, []
    return names, aliases


def _fitness_to_name(level: Row) -> tuple[int, bool, bool]:
    distinct = {cell for cell in level[1:] if cell and kind_of(cell) is not Kind.DATE}
    return len(distinct), is_time_name(level[0]), bool(level[0])


def _filled_rightwards(level: Row) -> Row:
    """A group's name is written once, above the first of its columns."""
    filled = level[:2]
    for cell in level[2:]:
        filled.append(cell or filled[-1])
    return filled


def _is_rule(row: Row) -> bool:
    return set("".join(row)) <= set("-=+:| ")


def _trimmed(row: Row) -> Row:
    length = len(row)
    while length and not row[length - 1]:
        length -= 1
    return row[:length]
