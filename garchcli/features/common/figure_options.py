"""The size and the resolution of a plot, for every command that draws one."""

import re
from typing import Any

from garchcli.errors import UsageError
from garchcli.options import Options, Range, option

_SHORTEST_SIDE = 2  # in inches
_LONGEST_SIDE = 50


def _parse_size(name: str, value: Any) -> tuple[float, float]:
    """Return the width and the height of a text such as 6x4, or of a pair of numbers."""
    sides = re.split("[xX×]", value) if isinstance(value, str) else value
    try:
        width, height = map(float, sides)
    except ValueError:
        width = height = 0.0
    if not all(_SHORTEST_SIDE <= side <= _LONGEST_SIDE for side in (width, height)):
        raise UsageError(
            f"`--size` cannot be {value!r}",
            f"Give the width and the height in inches, each from {_SHORTEST_SIDE} to {_LONGEST_SIDE}, "
            "as in `--size 6x4`.",
        )
    return width, height


class FigureOptions(Options, heading="Output"):
    size: Any = option(
        "The width and the height of the plot in inches, as in 6x4.",
        default_text="suited to the panels",
        metavar="WIDTHxHEIGHT",
        parse=_parse_size,
    )
    dpi: int | None = option(
        "The resolution of the plot, in dots per inch.", default_text="160", within=Range(30, 1200)
    )
