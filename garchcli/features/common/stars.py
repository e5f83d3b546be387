"""The option that sets the levels of significance which stars mark."""

from garchcli.errors import UsageError
from garchcli.options import one_or_more, option

DEFAULT_STAR_LEVELS = (0.05, 0.01, 0.001)


def _parse_star_levels(name: str, value: object) -> tuple[float, ...]:
    """Return the significance levels, largest first. The value 0 stands for no levels."""
    levels = one_or_more(name, value)
    if levels == (0,):
        return ()
    if not all(isinstance(level, float) and 0 < level < 1 for level in levels):
        raise UsageError(
            "`--stars` takes significance levels between 0 and 1, such as 0.05",
            "For no stars, use `--stars 0`.",
        )
    return tuple(sorted(set(levels), reverse=True))


STARS = option(
    "The significance levels for one star, two stars and so on. Give 0 for no stars.",
    default_text=",".join(map(str, DEFAULT_STAR_LEVELS)),
    type=list[float],
    parse=_parse_star_levels,
)
