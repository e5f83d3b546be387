"""A hook of MkDocs that turns the manual's formulas into MathML, which a browser shows without a script."""

import html
import logging
import re
from xml.etree.ElementTree import Element, tostring

from garchcli.render.mathematics import Formula

# The extension arithmatex finds the formulas, and leaves each as LaTeX in one of these elements.
MARKED_FORMULA = re.compile(
    r'<(?P<tag>span|div) class="arithmatex">\\[(\[](?P<latex>.*?)\\[)\]]</(?P=tag)>', re.DOTALL
)
WITH_LIMITS = {"msub": "munder", "msubsup": "munderover"}
log = logging.getLogger("mkdocs.hooks.formulas")  # a warning here fails a strict build


def on_page_content(content: str, **_: object) -> str:
    """Return a page's HTML with MathML in place of each marked formula."""
    return MARKED_FORMULA.sub(as_mathml, content)


def as_mathml(marked: re.Match[str]) -> str:
    latex = html.unescape(marked["latex"]).strip()
    math = Formula(latex).mathml()
    for unknown in re.findall(r"\\[A-Za-z]+", " ".join(math.itertext())):
        log.warning("%s cannot be rendered in the formula %s", unknown, latex)
    if marked["tag"] == "div":
        display_as_block(math)
    return f'<{marked["tag"]} class="formula">{tostring(math, encoding="unicode")}</{marked["tag"]}>'


def display_as_block(math: Element) -> None:
    """Set a formula on its own line, with the limits of its sums and products below and above them."""
    math.set("display", "block")
    for element in math.iter():
        if element.tag in WITH_LIMITS and element[0].text in ("∑", "∏"):
            element.tag = WITH_LIMITS[element.tag]
