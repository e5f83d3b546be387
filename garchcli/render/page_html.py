"""A document as one page of HTML. It is built as a tree of elements, which escapes all text."""

import base64
from typing import assert_never
from xml.etree.ElementTree import Element, SubElement

from garchcli.render.grid import Grid, paper_grid
from garchcli.render.html import add_text, page, table_element
from garchcli.render.mathematics import Formula, joined
from garchcli.render.page import (
    Alert,
    Arranged,
    Block,
    Commands,
    Document,
    Equation,
    Facts,
    Folded,
    Heading,
    Items,
    Numbering,
    Paragraph,
    Plot,
)
from garchcli.render.paper import NORMAL, fitted
from garchcli.render.table import Arrangement, Layout, Table
from garchcli.wording import plain

_CSS_PIXELS_PER_INCH = 96
# The text is 54 em wide, and a table's type of 10 points is 0.95 em. That gives 568 points.
_ROOM_FOR_A_TABLE = 560
_MOST_ROWS_UNBROKEN = 30  # in print, a longer table may run over to the next sheet


def as_html(document: Document) -> str:
    numbering = Numbering()
    header = Element("header")
    header.append(_text_element("h1", document.title))
    header.append(_text_element("p", document.subtitle, "subtitle"))
    header.extend([_element(block, document.digits) for block in numbering.numbered(document.opening)])

    contents = SubElement(header, "nav")
    main = Element("main")
    for section in document.sections:
        SubElement(contents, "a", href=f"#{section.anchor}").text = section.title
        element = SubElement(main, "section", id=section.anchor)
        element.append(_text_element("h2", section.title))
        element.extend([_element(block, document.digits) for block in numbering.numbered(section.blocks)])
    return page(plain(document.title), [header, main], _STYLE)


def _element(block: Block, digits: int | None) -> Element:  # noqa: C901
    match block:
        case Heading(text):
            return _text_element("h3", text)
        case Paragraph(text):
            return _text_element("p", text)
        case Equation(latex):
            formula = Formula(latex).mathml()
            formula.set("displaystyle", "true")
            return _box("div", formula, css_class="equation")
        case Items(texts):
            return _box("ul", *(_text_element("li", text) for text in texts))
        case Alert(heading, texts, is_serious):
            parts = _text_element("h3", heading), _element(Items(texts), digits)
            return _box("aside", *parts, css_class="doubts" if is_serious else "warnings")
        case Facts(by_label):
            pairs = [
                (_text_element("dt", label), _text_element("dd", text)) for label, text in by_label.items()
            ]
            return _box("dl", *(part for pair in pairs for part in pair))
        case Table():
            return _table_figure(block, digits)
        case Folded(summary, table):
            return _box("details", _text_element("summary", summary), _table_figure(table, digits))
        case Plot():
            return _plot_figure(block)
        case Commands(lines):
            return _box("div", *map(_command_element, lines), css_class="commands")
        case _:
            assert_never(block)


def _table_figure(table: Table, digits: int | None) -> Element:
    """Return the table as a <figure> that fits the page: in smaller type if need be, and else in panels.

    On a screen that is narrower than the page, its rows scroll sideways while its notes stay.
    """
    figure = table_element(table, digits)
    caption, whole_table, *notes = figure
    font, panels = fitted(paper_grid(table, digits), _ROOM_FOR_A_TABLE)
    parts = [_panel_element(panel.grid) for panel in panels] if len(panels) > 1 else [whole_table]
    rows = _box("div", *parts, css_class="rows")
    rows.set(
        "style", f"font-size: {font.size / NORMAL.size:.0%}; --padding: {font.padding / font.size:.2f}em"
    )
    for cell in rows.iter("td"):
        if cell.get("class") == "l" and " " in "".join(cell.itertext()):  # words may wrap, but no date may
            cell.set("class", "l words")
    figure[:] = [caption, rows, *notes]
    if len(figure.findall(".//tr")) > _MOST_ROWS_UNBROKEN:
        figure.set("class", "garch long")
    return figure


def _panel_element(grid: Grid) -> Element:
    """Return the <table> of some columns of a wide table."""
    arrangement = Arrangement(grid.head, grid.sections, grid.alignment)
    layout = Layout(paper=Arranged(arrangement), has_notes=False)
    _, element = table_element(Table(grid.title, {}, layout=layout))
    return element


def _plot_figure(plot: Plot) -> Element:
    source = "data:image/png;base64," + base64.b64encode(plot.png).decode()
    image = Element(
        "img", src=source, alt=plain(plot.caption), width=f"{_CSS_PIXELS_PER_INCH * plot.width:.0f}"
    )
    return _box("figure", image, _text_element("figcaption", plot.caption), css_class="garch plot")


def _command_element(command: str) -> Element:
    """Return a command with each word in a <span>, so that no browser breaks the line inside an option."""
    element = _text_element("pre", "")
    for word in plain(command).split(" "):
        span = SubElement(element, "span")
        span.text = word
        span.tail = " "
    element[-1].tail = None  # no space follows the last word
    return element


def _box(tag: str, *children: Element, css_class: str = "") -> Element:
    element = Element(tag, {"class": css_class} if css_class else {})
    element.extend(children)
    element.tail = "\n"
    return element


def _text_element(tag: str, text: str, css_class: str = "") -> Element:
    element = _box(tag, css_class=css_class)
    add_text(element, joined(text))  # `joined` removes control characters, and keeps formulas
    return element


# The page's style sheet. It comes after that of the tables, and overrides some of it.
_STYLE = """
html { color-scheme: only light; background: white; }
body { max-width: 54em; margin: 1.5em auto 3em; padding: 0 1em; font-size: 17px; line-height: 1.4;
  color: #1c2329; overflow-wrap: anywhere; }
h1 { font-size: 1.6em; line-height: 1.2; margin: 0; }
h2 { font-size: 1.2em; color: #1f4e79; border-bottom: 1px solid #b9cde3; margin: 1.8em 0 .7em; }
h3 { font-size: .9em; margin: 1.2em 0 .3em; }
h1, h2, h3, nav, dt, summary { font-family: system-ui, sans-serif; }
h3 + p { margin-top: .3em; }
.subtitle { color: #56616b; margin: .3em 0 0; }
header .garch { margin: .7em 0; }
nav { font-size: .85em; display: flex; flex-wrap: wrap; gap: .2em 1.3em; margin: 1.3em 0; }
a, summary { color: #1f4e79; }
summary { font-size: .85em; cursor: pointer; }
ul { margin: .3em 0; padding-left: 1.2em; }
li + li { margin-top: .2em; }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .15em 1.3em; align-items: baseline; }
dt { color: #56616b; font-size: .8em; }
dd { margin: 0; }
@media (min-width: 36em) { dl { grid-template-columns: repeat(2, fit-content(25%) 1fr); } }
aside { border-left: 5px solid; padding: .6em 1em; margin: 1em 0; }
aside h3, aside ul { margin: 0; }
.doubts { border-color: #c0392b; background: #fbeae7; }
.warnings { border-color: #c98a00; background: #fdf5df; }
.equation { padding: .3em 0 .3em 1.5em; overflow-x: auto; overflow-y: hidden; }
.garch { overflow: visible; }
.garch .rows { overflow-x: auto; margin-bottom: .5em; }
.garch table { font-size: .95em; line-height: 1.25; overflow-wrap: normal; }
.garch table + table { margin-top: 1em; }
.garch th, .garch td { padding-inline: var(--padding); }
.garch .words { white-space: normal; }
.garch p { color: #56616b; margin: .1em 0; }
.plot figcaption { font-weight: normal; font-size: .9em; margin: 0; }
.commands { background: #f2f5f8; padding: .4em .9em; font-size: .75em; }
.commands pre { margin: .25em 0; white-space: pre-wrap; padding-left: 2em; text-indent: -2em;
  font: 1em ui-monospace, monospace; }
.commands span { display: inline-block; text-indent: 0; }
@page { margin: 18mm; }
@media print {
  body { max-width: none; margin: 0; padding: 0; font-size: 10pt; }
  nav, details:not([open]) { display: none; }
  h2, h3, figcaption { break-after: avoid; }
  .plot figcaption { break-after: auto; }
  aside, dl, .garch, .commands { break-inside: avoid; }
  .commands { border-left: 2px solid #b9cde3; }
  .garch.long { break-inside: auto; }
  .garch .rows { overflow: visible; }
  .garch img { width: 145mm; }
}
"""
