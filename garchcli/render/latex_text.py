"""Text as LaTeX that needs no package, under pdflatex and xelatex alike."""

import re
import unicodedata

from garchcli.render.mathematics import Formula, pieces_of

_LONGEST_UNBROKEN_WORD = 20
_ESCAPES = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # these two would be read as arguments of the line break before them
    "*": "{*}",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_ESCAPES |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_ESCAPES |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].title().replace('Lamda', 'Lambda')}$"
    for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
}


def escaped(text: str) -> str:
    """Return words with their special characters escaped, and formulas between dollar signs.

    A very long word may break after every tenth character.
    """
    return "".join(
        _formula(piece) if isinstance(piece, Formula) else " ".join(map(_word, piece.split(" ")))
        for piece in pieces_of(text)
    )


def _formula(formula: Formula) -> str:
    """Return a formula between dollar signs, with LaTeX's own commands for two of the package amsmath."""
    latex = formula.latex.replace(r"\text{", r"\textrm{").replace(r"\operatorname{", r"\mathrm{")
    return f"${latex}$"


def _word(word: str) -> str:
    pieces = re.findall(".{1,10}", word) if len(word) > _LONGEST_UNBROKEN_WORD else [word]
    return r"\allowbreak{}".join(map(_characters, pieces))


def _characters(text: str) -> str:
    """Return the characters escaped, with no hyphens joined into a dash."""
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(char, char) for char in text))
