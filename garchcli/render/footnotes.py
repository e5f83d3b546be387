"""The notes under a table in a document: what explains it, and then whatever speaks against it.

A document's reader cannot run the program, so a warning or doubt gives its cause and leaves out its remedy.
"""

from collections.abc import Iterable, Iterator, Sequence
from string import ascii_lowercase
from typing import NamedTuple

from garchcli.notices import Interface, Level, Notice, Place, spell
from garchcli.render.table import Cell, Row
from garchcli.wording import plain


class Footnote(NamedTuple):
    text: str
    mark: str = ""  # the letter that ties it to some cells
    is_caution: bool = False  # it is a warning or a doubt


def explanations(notices: Iterable[Notice]) -> list[str]:
    """Return the captions and then the remarks among the notices, as sentences."""
    notes = [notice for notice in notices if notice.level is Level.NOTE]
    above = [notice for notice in notes if notice.place is Place.ABOVE]
    below = [notice for notice in notes if notice.place is Place.BELOW]
    return [in_words(notice) for notice in (*above, *below)]


def in_words(notice: Notice) -> str:
    """Return a notice as a sentence for a document."""
    text = spell(notice.text, Interface.COMMAND_LINE)
    if notice.subject:
        text = f"{notice.subject}: {text}"
    if notice.level is not Level.NOTE:
        text = f"Caution: {text}"
    return plain(text if text.endswith(".") else f"{text}.")


class Footnotes:
    """The notes of one table. Those that are tied to cells get letters, in the order of reading."""

    def __init__(self) -> None:
        self._by_text: dict[str, Footnote] = {}
        self._tied: set[tuple[str, str]] = set()

    def marked(self, rows: Sequence[Row]) -> list[Row]:
        """Return the rows with a mark on each cell that has footnotes."""
        return [[self._marked_cell(cell) if cell.footnotes else cell for cell in row] for row in rows]

    def _marked_cell(self, cell: Cell) -> Cell:
        marks = {self._footnote(source).mark for source in cell.footnotes}
        return cell._replace(mark=",".join(sorted(marks)))

    def _footnote(self, source: Notice | str) -> Footnote:
        if isinstance(source, Notice):
            self._tied.add((source.code, source.text))
        text = in_words(source) if isinstance(source, Notice) else source
        is_caution = isinstance(source, Notice) and source.level is not Level.NOTE
        return self._by_text.setdefault(text, Footnote(text, _letters(len(self._by_text)), is_caution))

    def in_order(self, notes: Iterable[str], notices: Iterable[Notice]) -> Iterator[Footnote]:
        """Yield the general notes, those with marks, and each warning or doubt that is tied to no cell."""
        yield from (Footnote(plain(text)) for text in dict.fromkeys(notes) if text)
        yield from self._by_text.values()
        cautions = (notice for notice in notices if notice.level is not Level.NOTE)
        untied = (notice for notice in cautions if (notice.code, notice.text) not in self._tied)
        yield from (Footnote(text, is_caution=True) for text in dict.fromkeys(map(in_words, untied)))


def _letters(index: int) -> str:
    """Return a, b, ..., z, aa, ab and so on, counted from 0."""
    rounds, place = divmod(index, len(ascii_lowercase))
    return (_letters(rounds - 1) if rounds else "") + ascii_lowercase[place]
