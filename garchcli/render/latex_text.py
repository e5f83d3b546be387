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
    '"': "''",
    "×": r"$\times$",
    "½": "1/2",
}
_SIGNS = {
    "−": "-", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "±": r"\pm", "∞": r"\infty",
    "√": r"\surd", "∑": r"\sum", "∆": r"\Delta", "→": r"\to", "′": "'", "µ": r"\mu", "ς": r"\varsigma",
    "⊗": r"\otimes",
}  # fmt: skip
_ESCAPES |= {sign: f"${command}$" for sign, command in _SIGNS.items()}
_ESCAPES |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_ESCAPES |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].title().replace('Lamda', 'Lambda')}$"
    for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
}
_ESCAPES |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # Greek letters that look Latin

# LaTeX's usual font encoding lacks these characters, so they are taken from the encoding T1.
_OF_T1 = {
    "ą": r"\k{a}", "Ą": r"\k{A}", "ę": r"\k{e}", "Ę": r"\k{E}", "į": r"\k{i}", "Į": r"\k{I}", "ų": r"\k{u}",
    "Ų": r"\k{U}", "ð": r"\dh", "Ð": r"\DH", "đ": r"\dj", "Đ": r"\DJ", "þ": r"\th", "Þ": r"\TH",
    "«": r"\guillemotleft", "»": r"\guillemotright", "„": r"\quotedblbase",
}  # fmt: skip
_ESCAPES |= {char: rf"{{\fontencoding{{T1}}\selectfont{command}}}" for char, command in _OF_T1.items()}

_ACCENTS = {  # the command for each of Unicode's combining accents
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u", "\u0307": ".",
    "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d", "\u0327": "c",
}  # fmt: skip
_READ_AS_THEY_ARE = set("ßæÆœŒøØłŁıșȘțȚ€£¥¢§°©®™·–—‘’“”…¡¿ªº\xa0")  # by pdflatex and xelatex alike
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉₊₋ₜᵢⱼ"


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


def unsupported_characters(latex: str) -> str:
    """Return each character of escaped text that pdflatex cannot set, such as those of Chinese."""
    return "".join(
        dict.fromkeys(char for char in latex if not char.isascii() and char not in _READ_AS_THEY_ARE)
    )


def _characters(text: str) -> str:
    """Return the characters escaped, with no hyphens joined into a dash."""
    pieces = re.findall(f"[{_RAISED}]+|[{_LOWERED}]+|.", unicodedata.normalize("NFC", text))
    return re.sub("-(?=-)", "-{}", "".join(map(_character, pieces)))


def _character(char: str) -> str:
    """Return one character, or a run of raised or lowered ones, in commands where LaTeX has any."""
    if char[0] in _RAISED + _LOWERED:
        script = unicodedata.normalize("NFKC", char).replace("−", "-")
        return f"${'^' if char[0] in _RAISED else '_'}{{{script}}}$"
    if char in _ESCAPES or char.isascii():
        return _ESCAPES.get(char, char)
    letter, *accents = list(unicodedata.normalize("NFD", char))
    is_known_letter = letter.isascii() or letter in _ESCAPES
    if not (is_known_letter and all(accent in _ACCENTS for accent in accents)):
        return char
    latex = r"\i" if letter == "i" and "\u0323" not in accents else _ESCAPES.get(letter, letter)
    for accent in accents:
        latex = rf"\{_ACCENTS[accent]}{{{latex}}}"
    return latex
