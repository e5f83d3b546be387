"""A table as LaTeX that fits the page of the class `article`, and needs only the package booktabs."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from garchcli.notices import Notice, note
from garchcli.render.decimals import Halves, padding, typeset
from garchcli.render.footnotes import Footnote
from garchcli.render.grid import Grid, paper_grid, unbroken_blocks, visible_cells
from garchcli.render.latex_text import escaped, unsupported_characters
from garchcli.render.paper import FOOTNOTE, NORMAL, SCRIPT, SMALL, Font, Panel, fitted, text_width
from garchcli.render.table import Cell, Row, Table

_WIDTH, _HEIGHT = 345, 550  # of the text, in points
_WIDEST = 450  # the text between margins of an inch; a table takes up to this sooner than be split
_COMMANDS = {NORMAL: r"\normalsize", SMALL: r"\small", FOOTNOTE: r"\footnotesize", SCRIPT: r"\scriptsize"}
_LINE_HEIGHTS = {NORMAL: 12, SMALL: 11, FOOTNOTE: 9.5, SCRIPT: 8}
_RULES = 30  # the height of a panel's rules, and of the space after it
_CAPTION_SPACE = 20  # the height around a caption's lines
_MIDRULE_HEIGHT = 5
_LINE_FILL = 0.8  # the share of its width that a ragged line fills
_MOST_FLOATS = 10  # that wait for a page; LaTeX holds only a few dozen
_MOST_WORDS_IN_LABEL = 8
_WAY_TO_COMPILE = (
    r"Compile with xelatex. For Chinese, add \usepackage{xeCJK} to your preamble. For other scripts, add "
    r"\usepackage{fontspec} and \setmainfont{NAME}, with a font that has them."
)
_MOST_CHARACTERS_NAMED = 8


class _Block(NamedTuple):
    """Lines of LaTeX that stay together on one page, with the height that they take."""

    lines: list[str]
    height: float


def latex(tables: Sequence[Table], digits: int | None = None) -> str:
    """Return the tables one after another. Where labels would repeat, the later ones are numbered."""
    labels: list[str] = []
    floats = []
    for table in tables:
        label = table.layout.label or _default_label(table.title)
        labels.append(label)
        repeats = labels.count(label)
        floats.append(_floats(table, label if repeats == 1 else f"{label}-{repeats}", digits))
    source = "\n\n".join(floats)
    comments = [f"% Note: {notice.markup}" for notice in script_notices(source)]
    return "\n".join([*comments, source])


def script_notices(source: str) -> list[Notice]:
    """Return a note on how to compile this LaTeX, if it has characters that pdflatex cannot set."""
    characters = unsupported_characters(source)[:_MOST_CHARACTERS_NAMED]
    if not characters:
        return []
    text = f"the table has characters that pdflatex cannot set ({characters})"
    return [note("latex_script", text, _WAY_TO_COMPILE)]


def _default_label(title: str) -> str:
    """Return a label such as tab:volatility-models-of-usd."""
    unaccented = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    words = re.findall("[a-z0-9]+", unaccented.lower())
    return "tab:" + ("-".join(words[:_MOST_WORDS_IN_LABEL]) or "garch")


def _floats(table: Table, label: str, digits: int | None) -> str:
    """Return the table as one float or, if it is longer than a page, as several floats under one number."""
    grid = paper_grid(table, digits)
    font, pages = _paged(grid, NORMAL)
    for smaller in SMALL, FOOTNOTE, SCRIPT:  # which is used only if it brings the table on to one page
        if len(pages) == 2:
            smaller_font, fewer_pages = _paged(grid, smaller)
            if len(fewer_pages) == 1:
                font, pages = smaller_font, fewer_pages

    lines = []
    title = escaped(grid.title)
    for number, page in enumerate(pages):
        if number > 0 and number % _MOST_FLOATS == 0:
            lines.append(r"\clearpage")
        if number == 0:
            caption = rf"\caption{{{title}}}\label{{{label}}}\smallskip"
        else:
            caption = rf"\addtocounter{{table}}{{-1}}\caption[]{{{title} (continued)}}\smallskip"
        setting = rf"{_COMMANDS[font]}\setlength{{\tabcolsep}}{{{font.padding}pt}}"
        lines += [r"\begin{table}[htbp]", r"\centering", caption, setting, *page.lines, r"\end{table}"]
    return "\n".join(lines)


def _paged(grid: Grid, largest: Font) -> tuple[Font, list[_Block]]:
    """Return the font that suits the table's width, up to the `largest`, and the pages that it fills."""
    font, panels = fitted(grid, _WIDTH, _WIDEST, largest)
    caption_lines = _line_count(f"Table 10: {grid.title} (continued)", NORMAL, _WIDTH)
    room = _HEIGHT - _CAPTION_SPACE - _LINE_HEIGHTS[NORMAL] * caption_lines
    blocks = [block for panel in panels for block in _tabulars(panel, font, room)]
    note_font = SCRIPT if largest is SCRIPT else FOOTNOTE
    notes = [_footnote(footnote, note_font) for footnote in grid.notes]
    return font, list(_pages([*blocks, *notes], room))


def _footnote(footnote: Footnote, font: Font) -> _Block:
    height = _LINE_HEIGHTS[font] * _line_count(footnote.text, font, _WIDTH)
    mark = rf"\textsuperscript{{{footnote.mark}}}\," if footnote.mark else ""
    return _Block([rf"{{{_COMMANDS[font]}\raggedright {mark}{escaped(footnote.text)}\par}}"], height)


def _pages(blocks: Iterable[_Block], room: float) -> Iterator[_Block]:
    """Yield the blocks joined into pages, each at most `room` high unless a single block is higher."""
    page = _Block([], 0.0)
    for block in blocks:
        if page.lines and page.height + block.height > room:
            yield page
            page = _Block([], 0.0)
        page = _Block(page.lines + block.lines, page.height + block.height)
    yield page


def _tabulars(panel: Panel, font: Font, room: float) -> Iterator[_Block]:
    """Yield a tabular environment, with the panel's head, for each page that its rows fill.

    It stands in a box of the line's width, which keeps it centred even if it is wider than the line.
    """
    head = _rows(panel.grid.head, panel, font)
    columns = panel.grid.alignment.replace("r", "c")  # numbers are padded to one width, and centred
    opening = [
        rf"\makebox[\linewidth]{{\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *head.lines,
        r"\midrule",
    ]
    closing = [r"\bottomrule", r"\end{tabular}}\par\medskip"]
    for lines, height in _pages(_row_blocks(panel, font), room - head.height - _RULES):
        repeats_rule_of_head = bool(lines) and lines[0] == r"\midrule"
        rows = lines[1:] if repeats_rule_of_head else lines
        yield _Block([*opening, *rows, *closing], head.height + _RULES + height)


def _row_blocks(panel: Panel, font: Font) -> Iterator[_Block]:
    """Yield the groups of rows that stay together. A section's first has a rule above."""
    for section, outlines in zip(panel.grid.sections, panel.outlines, strict=True):
        for number, rows in enumerate(unbroken_blocks(section)):
            block = _rows(rows, panel, font, outlines)
            if number == 0:
                block = _Block([r"\midrule", *block.lines], block.height + _MIDRULE_HEIGHT)
            yield block


def _rows(rows: list[Row], panel: Panel, font: Font, outlines: Sequence[Halves] = ()) -> _Block:
    """Return rows as LaTeX. Those of the head have no `outlines`, and a rule under each wide heading."""
    lines = []
    printed_lines = 0
    for row in rows:
        texts = []
        rules = ""
        tallest = 1
        for column, cell in visible_cells(row):
            covered = panel.widths[column : column + cell.span]
            room = sum(covered) + 2 * font.padding * (cell.span - 1)
            is_left = cell.is_panel_heading or (panel.grid.alignment[column] == "l" and cell.span == 1)
            if cell.is_number and outlines:
                text = _number(cell, Halves() if is_left else outlines[column])
            else:
                text = _text(cell, font, room, is_left=is_left, is_heading=not outlines)
                tallest = max(tallest, _line_count(cell.text, font, room))
            if cell.span > 1:
                text = rf"\multicolumn{{{cell.span}}}{{{'l' if is_left else 'c'}}}{{{text}}}"
            if cell.span > 1 and cell.text and not outlines and row is not rows[-1]:
                rules += rf" \cmidrule(lr){{{column + 1}-{column + cell.span}}}"
            texts.append(text)
        lines.append(" & ".join(texts) + r" \\" + rules)
        printed_lines += tallest
    return _Block(lines, printed_lines * _LINE_HEIGHTS[font])


def _text(cell: Cell, font: Font, room: float, *, is_left: bool, is_heading: bool) -> str:
    """Return a cell of text. One that is wider than its `room` becomes a box of several lines."""
    text = escaped(cell.text)
    if cell.is_panel_heading:
        text = rf"\textit{{{text}}}"
    if cell.mark:
        text += rf"\textsuperscript{{{cell.mark}}}"
    if text_width(cell.text, font) <= room:
        return text
    side = r"\raggedright" if is_left else r"\centering"
    return rf"\parbox[{'b' if is_heading else 't'}]{{{math.ceil(room)}pt}}{{{side}\strut {text}\strut}}"


def _number(cell: Cell, column_outline: Halves) -> str:
    """Return a number, with the invisible characters around it that bring its point into line."""
    left, right = (rf"\phantom{{{_figures(text)}}}" if text else "" for text in padding(cell, column_outline))
    mark = rf"\rlap{{\textsuperscript{{{cell.mark}}}}}" if cell.mark else ""
    return left + _figures(typeset(cell) + cell.stars) + mark + right


def _figures(text: str) -> str:
    """Return the characters of a number as LaTeX, with any stars raised."""
    stars = "*" * text.count("*")
    return escaped(text.replace("*", "")) + (f"$^{{{stars}}}$" if stars else "")


def _line_count(text: str, font: Font, room: float) -> int:
    """Return about how many lines the text takes when it is wrapped to the width `room`."""
    points = text_width(text, font)
    return 1 if points <= room else math.ceil(points / (_LINE_FILL * room))
