"""A document of sections, with text, equations, tables and plots.

It holds only the content. `page_html.py` and `page_word.py` write it. Any text may hold formulas.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from garchcli.notices import Interface, Level, Notice
from garchcli.render.figure import font_notices, render, styled
from garchcli.render.grid import paper_grid
from garchcli.render.mathematics import joined
from garchcli.render.table import Arrangement, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS_IN_VIEW = 100


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str


class Equation(NamedTuple):
    latex: str


class Items(NamedTuple):
    texts: Sequence[str]


class Alert(NamedTuple):
    """A box of messages that a reader must not miss."""

    heading: str
    texts: Sequence[str]
    is_serious: bool


class Facts(NamedTuple):
    by_label: Mapping[str, str]


class Folded(NamedTuple):
    """A table that few readers need. A page shows it on request, and paper puts it at the end."""

    summary: str
    table: Table


class Plot(NamedTuple):
    png: bytes
    width: float  # in inches
    caption: str


class Commands(NamedTuple):
    lines: Sequence[str]


Block: TypeAlias = Heading | Paragraph | Equation | Items | Alert | Facts | Table | Folded | Plot | Commands


@dataclass(frozen=True)
class Arranged:
    """A layout whose cells are made already. Unlike most functions that make them, it can be pickled."""

    arrangement: Arrangement

    def __call__(self, digits: int | None) -> Arrangement:
        return self.arrangement


@dataclass
class Section:
    """One part of a document. Whoever puts the document together decides where its other fields go."""

    title: str
    digits: int | None = None  # the decimals in its tables
    blocks: list[Block] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)  # sentences that sum it up
    details: dict[str, str] = field(default_factory=dict)  # facts that few readers need, by their labels
    commands: list[str] = field(default_factory=list)  # that reproduce it
    notices: list[Notice] = field(default_factory=list)

    @property
    def anchor(self) -> str:
        """The name by which a link reaches the section, such as "choice-of-model"."""
        return "-".join(self.title.lower().split())

    def add_heading(self, text: str) -> None:
        self.blocks.append(Heading(text))

    def add_paragraph(self, text: str) -> None:
        self.blocks.append(Paragraph(text))

    def add_equation(self, latex: str) -> None:
        self.blocks.append(Equation(latex))

    def add_table(self, table: Table, *, with_cautions: bool = False) -> None:
        """Add a table, which is folded if it is very long. Its warnings and doubts follow it if asked."""
        table = self._prepared(table, with_cautions=with_cautions)
        row_count = len(paper_grid(table, self.digits).rows)
        if row_count > _MOST_ROWS_IN_VIEW:
            self.blocks.append(Folded(f"Show the table: {table.title}", table))
        else:
            self.blocks.append(table)

    def add_folded_table(self, summary: str, table: Table) -> None:
        self.blocks.append(Folded(summary, self._prepared(table, with_cautions=False)))

    def add_figure(self, draw: Callable[[], Figure], caption: str) -> None:
        """Add the figure that `draw` returns. It ignores the caller's style, such as a dark one."""
        with styled():  # which imports matplotlib in a safe way
            import matplotlib.style

            with matplotlib.style.context("default"):
                figure = draw()
                self.blocks.append(Plot(render(figure, "png"), figure.get_figwidth(), caption))
        self.notices += font_notices(figure)

    def _prepared(self, table: Table, *, with_cautions: bool) -> Table:
        """Keep all the table's notices for the document, and return the table as the section holds it."""
        self.notices += table.notices
        if not with_cautions:
            table = replace(table, notices=[notice for notice in table.notices if notice.level is Level.NOTE])
        if arrange := table.layout.paper or table.layout.arrange:
            arrangement = arrange(table.layout.digits if self.digits is None else self.digits)
            table = table.with_layout(paper=Arranged(arrangement), arrange=None)
        return table


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    opening: Sequence[Block]  # what stands before the contents and the sections
    sections: Sequence[Section]
    digits: int | None = None  # the decimals in its tables


class Numbering:
    """Gives the tables and the plots of a document their numbers, in the order in which they are written."""

    def __init__(self) -> None:
        self._tables = 0
        self._plots = 0

    def numbered(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if isinstance(block, Table):
                self._tables += 1
                yield replace(block, title=joined(f"Table {self._tables}. ", block.title))
            elif isinstance(block, Plot):
                self._plots += 1
                yield block._replace(caption=f"Figure {self._plots}. {block.caption}")
            else:
                yield block


def not_yet_shown(notices: Iterable[Notice], shown: Iterable[Notice] = ()) -> list[Notice]:
    """Return the notices without repeats, and without any whose message is `shown` already at any level."""
    # Messages are compared as they are shown, since a saved model's notices are spelled already.
    seen = {notice.message(Interface.COMMAND_LINE) for notice in shown}
    unseen = []
    for notice in notices:
        message = notice.message(Interface.COMMAND_LINE)
        if message not in seen:
            seen.add(message)
            unseen.append(notice)
    return unseen
