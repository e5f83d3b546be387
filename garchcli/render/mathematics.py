r"""Text that holds mathematics, which is written once, as LaTeX.

`math(r"\alpha_1")` is the string "α₁", which also remembers its LaTeX, and `joined` puts such strings
together with words. A document sets the formulas among them as mathematics. An ordinary string is never
searched for formulas, so text from a user's file stays text.

Making a formula loads latex2mathml, so make one only when a document is being written.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, Self

from garchcli.wording import plain

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_SUBSCRIPTS = dict(zip("0123456789+−=()aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", strict=True))
_SUPERSCRIPTS = dict(zip("0123456789+−=()in′*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁱⁿ′*", strict=True))
COMBINING_ACCENTS = {"^": "\u0302", "~": "\u0303", "¯": "\u0304", "―": "\u0304"}
_RELATIONS = set("=<>≤≥≠≈∼")
_BINARY_OPERATORS = set("+−×")
_FUNCTIONS = {"ln", "log"}  # which a space parts from their argument


class Position(Enum):
    BASELINE = "baseline"
    SUBSCRIPT = "subscript"
    SUPERSCRIPT = "superscript"


class Run(NamedTuple):
    """Characters in one style, for the formats that set a formula on one line."""

    text: str
    is_italic: bool = False
    position: Position = Position.BASELINE


class Formula(NamedTuple):
    latex: str  # without dollar signs; of amsmath's commands, only \text and \operatorname

    def mathml(self) -> Element:
        """Return a new <math> element."""
        from xml.etree.ElementTree import fromstring

        root = fromstring(_mathml(self.latex))
        for token in root.iter():  # a browser spaces these otherwise than LaTeX does
            if token.text in ("|", "/"):
                token.attrib |= {"lspace": "0", "rspace": "0"}
            elif token.text in _FUNCTIONS:
                token.tag = "mo"
                token.attrib |= {"lspace": "0.17em", "rspace": "0.17em"}
        for relation in root.findall(".//mrow/*[.='~']"):  # the library writes \sim as a tilde
            relation.tag = "mo"
            relation.text = "∼"
        return root

    @property
    def runs(self) -> list[Run]:
        return list(_spaced(_runs(self.mathml(), Position.BASELINE)))

    @property
    def fits_on_a_line(self) -> bool:
        """Whether its `runs` show it well, as they do unless it has a sum, a product or a matrix."""
        return not any(part.text in ("∑", "∏") or part.tag == "mtable" for part in self.mathml().iter())

    def __str__(self) -> str:
        return _in_unicode(self.runs)


class Phrase(str):
    """A string of words and formulas. Any operation on it, such as an f-string, gives plain Unicode text."""

    pieces: tuple[str | Formula, ...]

    def __new__(cls, *pieces: str | Formula) -> Self:
        pieces = tuple(piece if isinstance(piece, Formula) else plain(piece) for piece in pieces)
        phrase = super().__new__(cls, "".join(map(str, pieces)))
        phrase.pieces = pieces
        return phrase

    def __getnewargs__(self) -> tuple[str | Formula, ...]:  # type: ignore[override]
        return self.pieces


def math(latex: str) -> Phrase:
    """Return a formula as text for a cell, a heading or a note. Never put a user's text in `latex`."""
    return Phrase(Formula(latex))


def joined(*texts: str, separator: str = "") -> Phrase:
    """Return the texts one after another, with their formulas kept."""
    pieces: list[str | Formula] = []
    for index, text in enumerate(texts):
        if index > 0 and separator:
            pieces.append(separator)
        pieces += pieces_of(text)
    return Phrase(*pieces)


def pieces_of(text: str) -> tuple[str | Formula, ...]:
    """Return the words and formulas of a phrase, or an ordinary string as its own only piece."""
    return text.pieces if isinstance(text, Phrase) else (text,)


def is_variable(token: Element) -> bool:
    """Return whether an element of MathML is a single letter, which is set in italics."""
    text = token.text or ""
    return token.tag == "mi" and len(text) == 1 and text.isalpha() and token.get("mathvariant") != "normal"


@cache
def _mathml(latex: str) -> str:
    """Return the MathML of a formula, without the namespace, which HTML does not need."""
    from latex2mathml.converter import convert

    return convert(latex).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")


def _runs(element: Element, position: Position) -> Iterator[Run]:
    """Yield an element of MathML as runs on one line. A fraction becomes a/b, and a root √a."""
    match element.tag, list(element):
        case "msub" | "munder", [base, subscript]:
            yield from _runs(base, position)
            yield from _script(subscript, Position.SUBSCRIPT, position)
        case "msup", [base, superscript]:
            yield from _runs(base, position)
            yield from _script(superscript, Position.SUPERSCRIPT, position)
        case "msubsup" | "munderover", [base, subscript, superscript]:
            yield from _runs(base, position)
            yield from _script(superscript, Position.SUPERSCRIPT, position)
            yield from _script(subscript, Position.SUBSCRIPT, position)
        case "mover", [base, accent]:
            *others, last = _runs(base, position)
            yield from others
            yield last._replace(text=last.text + COMBINING_ACCENTS.get(accent.text or "", accent.text or ""))
        case "mfrac", [numerator, denominator]:
            yield from _bracketed(numerator, position)
            yield Run("/", position=position)
            yield from _bracketed(denominator, position)
        case "msqrt", [radicand]:
            yield Run("√", position=position)
            yield from _bracketed(radicand, position)
        case _, []:
            yield _token(element, position)
        case _, children:
            for child in children:
                yield from _runs(child, position)


def _script(element: Element, position: Position, position_of_base: Position) -> Iterator[Run]:
    """Yield a subscript or superscript. That of another script is written in Unicode, on the same level."""
    runs = _runs(element, position)
    if position_of_base is Position.BASELINE:
        yield from runs
    else:
        yield Run(_in_unicode(runs), position=position_of_base)


def _bracketed(element: Element, position: Position) -> list[Run]:
    """Return the runs of an element, in parentheses if there are several on its own level."""
    runs = list(_runs(element, position))
    if sum(run.position is position for run in runs) == 1:
        return runs
    return [Run("(", position=position), *runs, Run(")", position=position)]


def _token(element: Element, position: Position) -> Run:
    """Return a letter, number, operator or word."""
    text = " " if element.tag == "mspace" else element.text or ""
    return Run(text.replace("\xa0", " "), is_variable(element), position)


def _spaced(runs: Iterable[Run]) -> Iterator[Run]:
    """Yield the runs with spaces around each relation and binary operator, and after a comma or ln."""
    previous = "("
    for run in runs:
        text = run.text
        if run.position is Position.BASELINE:
            follows_operand = previous not in _RELATIONS | {"(", "[", ","}
            previous = text
            if text in _RELATIONS or (text in _BINARY_OPERATORS and follows_operand):
                text = f" {text} "
            elif text == "," or text in _FUNCTIONS:
                text += " "
        yield run._replace(text=text)


def _in_unicode(runs: Iterable[Run]) -> str:
    """Return the runs as plain text, such as hₜ₋₁, or x^δ where Unicode lacks a script's characters."""
    texts = []
    for position, group in groupby(runs, key=lambda run: run.position):
        text = "".join(run.text for run in group)
        if position is Position.SUBSCRIPT:
            text = _as_script(text, _SUBSCRIPTS, "_")
        elif position is Position.SUPERSCRIPT:
            text = _as_script(text, _SUPERSCRIPTS, "^")
        texts.append(text)
    return " ".join(plain("".join(texts)).split())


def _as_script(text: str, characters: dict[str, str], sign: str) -> str:
    if all(character in characters for character in text):
        return "".join(characters[character] for character in text)
    return sign + (text if len(text) == 1 else f"({text})")
