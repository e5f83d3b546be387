"""Fitting a table to the width of a page: with wrapped headings, smaller type, wrapped text, and last panels.

Lengths are in points. Those of text are estimates for Computer Modern, which is wider than Times.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from garchcli.render.decimals import Halves, outline
from garchcli.render.grid import Grid
from garchcli.render.lines import width
from garchcli.render.mathematics import Phrase
from garchcli.render.table import Cell, Row

_WIDTHS = {  # in type of 10 points
    character: points
    for characters, points in [
        (" .,:;'!|[]il", 3.0),
        ("()fjrstI", 4.0),
        ("*", 4.1),  # raised
        ("-", 3.4),
        ("0123456789/_acegoz", 5.0),
        ("bdhknpquvxy", 5.6),
        ("mMW%@", 9.5),
    ]
    for character in characters
}
_OTHER_WIDTH = 7.8  # of capitals and signs
_NARROWING = 0.97  # the factor by which each round narrows the widest columns
_ROUNDING = 1e-6  # so that columns which fill the page exactly stay in one panel


class Font(NamedTuple):
    size: int
    scale: float  # of its widths, against those at 10 points
    padding: float  # on each side of a cell


NORMAL = Font(10, 1, 6)
SMALL = Font(9, 0.925, 4)
FOOTNOTE = Font(8, 0.85, 3)
SCRIPT = Font(7, 0.8, 2.5)
FONTS = (NORMAL, SMALL, FOOTNOTE, SCRIPT)


class Panel(NamedTuple):
    grid: Grid
    widths: list[float]  # of the columns, without their padding; longer text wraps
    outlines: list[list[Halves]]  # of the numbers whose points are in line, by section and then by column


class Fitted(NamedTuple):
    font: Font
    panels: list[Panel]


def text_width(text: str, font: Font) -> float:
    return font.scale * sum(_WIDTHS.get(char) or _OTHER_WIDTH * width(char) for char in text)


def unbreakable_parts(text: str) -> list[str]:
    """Return a heading in the parts between which a line may break.

    That is after a space, or after a hyphen in a name such as AR(1)-GJR(1,1). No word of one or two letters
    stands alone.
    """
    if isinstance(text, Phrase):
        return [text]
    return re.split(r"(?<= )(?![a-z]{1,2}\b)|(?<=[^\d ]{2}-|.\)-)(?=[^\d ]{2})", text)


def fitted(grid: Grid, room: float, most_room: float = 0, largest: Font = NORMAL) -> Fitted:
    """Return the largest font that keeps the table in one panel, or else several panels in footnote size.

    A table may take `most_room` if that alone saves it from being split.
    """
    by_column = _column_outlines(grid)
    by_section = [_outlines(section, len(grid.alignment)) for section in grid.sections]
    attempts = [(font, by_column) for font in (NORMAL, SMALL, FOOTNOTE)]
    attempts += [(font, by_section) for font in (FOOTNOTE, SCRIPT)]
    attempts = [(font, outlines) for font, outlines in attempts if font.size <= largest.size]
    for available in room, max(room, most_room):
        for font, outlines in attempts:
            panels = _panels(grid, outlines, font, available, wraps_text=font.size <= FOOTNOTE.size)
            if len(panels) == 1:
                return Fitted(font, panels)
    return Fitted(FOOTNOTE, _panels(grid, by_column, FOOTNOTE, room, wraps_text=True))


def in_panels(grid: Grid, font: Font, room: float) -> list[Panel]:
    """Return the table in one font, as one panel if wrapped text allows that."""
    return _panels(grid, _column_outlines(grid), font, room, wraps_text=True)


def _column_outlines(grid: Grid) -> list[list[Halves]]:
    """Return the outlines for each section, such that the points are in line down the whole of a column."""
    rows = [row for section in grid.sections for row in section]
    return [_outlines(rows, len(grid.alignment))] * len(grid.sections)


def _outlines(rows: Sequence[Row], column_count: int) -> list[Halves]:
    return [outline(row[column] for row in rows if row[column].is_number) for column in range(column_count)]


def _panels(
    grid: Grid, outlines: list[list[Halves]], font: Font, room: float, *, wraps_text: bool
) -> list[Panel]:
    """Return the table's panels in this font.

    Headings wrap if a panel is too wide. If it `wraps_text`, so does other text, down to a third of the room.
    """
    padding = 2 * font.padding
    unwrapped, full = zip(*_column_widths(grid, outlines, font), strict=True)
    least = [min(points, room / 3 - padding) if wraps_text else points for points in unwrapped]
    panels = []
    for chosen in grid.panels([points + padding for points in least], room + _ROUNDING):
        widths = [full[column] for column in chosen]
        for floors in unwrapped, least:
            widths = _narrowed(widths, [floors[column] for column in chosen], room - padding * len(chosen))
        chosen_outlines = [[section[column] for column in chosen] for section in outlines]
        panels.append(Panel(grid.with_columns(chosen), widths, chosen_outlines))
    return panels


def _column_widths(grid: Grid, outlines: list[list[Halves]], font: Font) -> Iterator[tuple[float, float]]:
    """Yield each column's width with its headings wrapped as far as they can be, and with none wrapped."""
    body = [row for section in grid.sections for row in section]
    for column in range(len(grid.alignment)):
        headings = [cell for cell in _single_cells(grid.head, column) if cell.text]
        texts = [cell.text + cell.mark for cell in _single_cells(body, column)]
        texts += ["".join(section[column]) for section in outlines]
        texts += [part.strip() for cell in headings for part in unbreakable_parts(cell.text)]
        least = max((text_width(text, font) for text in texts), default=0.0)
        yield least, max([least, *(text_width(cell.text + cell.mark, font) for cell in headings)])


def _single_cells(rows: Sequence[Row], column: int) -> list[Cell]:
    """Return the cells of a column that span no other."""
    return [row[column] for row in rows if row[column].span == 1]


def _narrowed(widths: Sequence[float], least: Sequence[float], room: float) -> list[float]:
    """Return the widths with the widest narrowed until all fit the room, but none below its `least`."""
    limit = max(widths)
    narrowed = list(widths)
    while sum(narrowed) > room and limit > min(least) + 1:
        limit *= _NARROWING
        narrowed = [max(min(points, limit), floor) for points, floor in zip(widths, least, strict=True)]
    return narrowed if sum(narrowed) <= room else list(least)
