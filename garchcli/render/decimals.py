"""Numbers as a paper prints them: with a leading zero, a true minus sign, and their points in line."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from garchcli.render.table import Cell

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WHOLE_PART = re.compile(r"[(\[]?[−+<]?[\d,]+")


class Halves(NamedTuple):
    """The characters of a number before its decimal point, and those from the point on."""

    left: str = ""
    right: str = ""


def with_leading_zero(cell: Cell) -> Cell:
    """Return a cell with -.5 written as -0.5, and a missing number as nothing."""
    if cell.is_number:
        return cell._replace(text=re.sub(r"^([(\[]?-?)\.(?=\d)", r"\g<1>0.", cell.text))
    return cell._replace(text="") if cell.text == "." else cell


def with_thousands_separators(cell: Cell) -> Cell:
    if not cell.is_number:
        return cell
    return cell._replace(text=re.sub(r"^-?\d{4,}", lambda whole: f"{int(whole[0]):,}", cell.text))


def as_bound_if_zero(p_value: Cell) -> Cell:
    """Return the cell of a p-value, with <0.001 in place of 0.000."""
    if p_value.is_number and re.fullmatch(r"0?\.0+", p_value.text):
        return p_value._replace(text=f"<0.{p_value.text.partition('.')[2][1:]}1")
    return p_value


def typeset(cell: Cell) -> str:
    """Return the text of a number with a true minus sign, and with 4.4e-06 as 4.4×10⁻⁶."""
    text = re.sub(r"e([-+]\d+)", lambda power: "×10" + str(int(power[1])).translate(_RAISED), cell.text)
    return text.replace("-", "−")


def halves(cell: Cell) -> Halves:
    """Return a number and its stars, cut at the decimal point or, if it has none, after its last digit."""
    text = typeset(cell) + cell.stars
    whole_part = _WHOLE_PART.match(text)
    cut = whole_part.end() if whole_part else 0
    return Halves(text[:cut], text[cut:])


def outline(cells: Iterable[Cell]) -> Halves:
    """Return the fewest characters, with 0 for any digit, that include those of each of these numbers."""
    left: Counter[str] = Counter()
    right: Counter[str] = Counter()
    for cell in cells:
        number = halves(cell)
        left |= _shapes(number.left)
        right |= _shapes(number.right)
    return Halves("".join(left.elements()), "".join(right.elements()))


def padding(cell: Cell, column_outline: Halves) -> Halves:
    """Return the invisible characters on each side that give a number the outline of its column."""
    number = halves(cell)
    left = Counter(column_outline.left) - _shapes(number.left)
    right = Counter(column_outline.right) - _shapes(number.right)
    return Halves("".join(left.elements()), "".join(right.elements()))


def _shapes(text: str) -> Counter[str]:
    """Count the characters of a text, where all digits are alike, since they have one width."""
    return Counter(re.sub("[0-9]", "0", re.sub("[¹²³⁴-⁹]", "⁰", text)))
