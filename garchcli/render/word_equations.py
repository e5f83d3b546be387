"""Formulas as Word's own equations, in Office Math Markup (ECMA-376, part 1, section 22.1).

The package mathml2omml does this job too, but writes malformed XML for a letter with a bar.
"""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement

from garchcli.render.mathematics import COMBINING_ACCENTS, Formula, is_variable

# For an element of MathML: Word's element, and the names of its arguments.
_STRUCTURES = {
    "msub": ("sSub", ["e", "sub"]),
    "munder": ("sSub", ["e", "sub"]),
    "msup": ("sSup", ["e", "sup"]),
    "msubsup": ("sSubSup", ["e", "sub", "sup"]),
    "munderover": ("sSubSup", ["e", "sub", "sup"]),
    "mfrac": ("f", ["num", "den"]),
}
# LibreOffice reads these as operators that need a partner, unless they are marked as ordinary text.
_LITERAL = {*"|‖()[]{}*′∑∏", "max", "min", "Pr"}
_SIGNS = ("+", "−")  # the same, if one is a whole superscript


def equation(formula: Formula) -> BaseOxmlElement:
    """Return the element that shows the formula within a paragraph."""
    return _element("oMath", _converted(formula.mathml()))


def _converted(mathml: Element) -> Iterator[BaseOxmlElement]:
    children = list(mathml)
    if mathml.tag in _STRUCTURES:
        name, arguments = _STRUCTURES[mathml.tag]
        pairs = zip(arguments, children, strict=True)
        yield _element(name, [_argument(argument, child) for argument, child in pairs])
    elif mathml.tag == "mover":
        base, accent = children
        character = _property("chr", COMBINING_ACCENTS.get(accent.text or "", accent.text or ""))
        yield _element("acc", [_element("accPr", [character]), _element("e", _converted(base))])
    elif mathml.tag == "msqrt":
        radicand = _element("e", [part for child in children for part in _converted(child)])
        yield _element("rad", [_element("radPr", [_property("degHide", "1")]), _element("deg"), radicand])
    elif children:
        for child in children:
            yield from _converted(child)
    else:
        yield _run(mathml)


def _argument(name: str, mathml: Element) -> BaseOxmlElement:
    """Return one argument of a structure, such as its superscript."""
    if mathml.text in _SIGNS:
        mathml.tag = "mtext"
    return _element(name, _converted(mathml))


def _run(token: Element) -> BaseOxmlElement:
    """Return a letter, number, operator or word. Only a variable is in italics."""
    text = OxmlElement("m:t", {qn("xml:space"): "preserve"})
    text.text = " " if token.tag == "mspace" else token.text
    properties = []
    if token.tag in ("mtext", "mspace") or token.text in _LITERAL:
        properties.append(_element("nor"))
    elif not is_variable(token):
        properties.append(_property("sty", "p"))
    font = OxmlElement("w:rPr")
    font.append(OxmlElement("w:rFonts", {qn("w:ascii"): "Cambria Math", qn("w:hAnsi"): "Cambria Math"}))
    return _element("r", [_element("rPr", properties), font, text])


def _element(name: str, children: Iterable[BaseOxmlElement] = ()) -> BaseOxmlElement:
    element = OxmlElement(f"m:{name}")
    element.extend(children)
    return element


def _property(name: str, value: str) -> BaseOxmlElement:
    return OxmlElement(f"m:{name}", {qn("m:val"): value})
