"""The notes under a table in a document: what explains it, and then whatever speaks against it.

A document's reader cannot run the program, so a warning or doubt gives its cause and leaves out its remedy.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from string import ascii_lowercase
from typing import NamedTuple

from garchcli.notices import Level, Notice, Place, without_mentions
from garchcli.render.table import Arrangement, Cell, Row
from garchcli.wording import plain

_HYPHEN_AS_MINUS = re.compile(r"(?<=[ (])-(?=\d)")


class Footnote(NamedTuple):
    text: str
    mark: str = ""  # the letter that ties it to some cells
    is_caution: bool = False  # it is a warning or a doubt


def explanation(notices: Iterable[Notice]) -> str:
    """Return the captions and then the remarks among the notices as one paragraph, or "" without any."""
    notes = [notice for notice in notices if notice.level is Level.NOTE]
    above = [notice for notice in notes if notice.place is Place.ABOVE]
    below = [notice for notice in notes if notice.place is Place.BELOW]
    sentences = dict.fromkeys(filter(None, map(in_words, [*above, *below])))
    return f"Notes: {' '.join(sentences)}" if sentences else ""


def in_words(notice: Notice) -> str:
    """Return a notice as a sentence for a document, or "" if it is not meant for one."""
    text = notice.text if notice.in_document is None else notice.in_document
    if not text:
        return ""
    text = _HYPHEN_AS_MINUS.sub("−", without_mentions(text))
    if notice.subject:
        text = f"{notice.subject}: {text}"
    if notice.level is not Level.NOTE:
        text = f"Caution: {text}"
    return plain(text if text.endswith(".") else f"{text}.")


def tied_by_subject(arrangement: Arrangement, cautions: Iterable[Notice]) -> Arrangement:
    """Return the cells with each notice tied to the headings or row labels that its subject names.

    A notice stays untied unless every one of its subjects is found, and each is marked only once.
    """
    head = [list(row) for row in arrangement.head]
    sections = [[list(row) for row in section] for section in arrangement.sections]
    places = [(row, column) for row in head for column in range(len(row))]
    places += [(row, 0) for section in sections for row in section]
    first_place = {row[column].text: (row, column) for row, column in reversed(places)}
    for notice in cautions:
        subjects = [notice.subject] if notice.subject in first_place else notice.subject.split(", ")
        if notice.subject and all(subject in first_place for subject in subjects):
            for subject in subjects:
                row, column = first_place[subject]
                footnotes = (*row[column].footnotes, notice._replace(subject=""))
                row[column] = row[column]._replace(footnotes=footnotes)
    return arrangement._replace(head=head, sections=sections)


class Footnotes:
    """The notes of one table. Those that are tied to cells get letters, in the order of reading."""

    def __init__(self) -> None:
        self._by_text: dict[str, Footnote] = {}
        self._tied: set[tuple[str, str]] = set()  # the code and the text of each notice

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
