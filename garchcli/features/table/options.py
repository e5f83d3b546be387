"""The options of `table`."""

from garchcli.errors import UsageError
from garchcli.features.common.options import DIGITS, TITLE, DocumentOptions, NamingOptions
from garchcli.features.diagnose.options import LAG_RANGE
from garchcli.features.fit.document.content import DEFAULT_STAR_LEVELS, IN_PARENTHESES
from garchcli.options import Options, comma_list, one_or_more, option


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


class ColumnOptions(Options, heading="Models side by side"):
    parentheses: str = option(
        "The statistic to show in parentheses under each estimate.", "se", choices=tuple(IN_PARENTHESES)
    )
    stars: tuple[float, ...] | None = option(
        "The significance levels for one star, two stars and so on. Give 0 for no stars.",
        default_text=",".join(map(str, DEFAULT_STAR_LEVELS)),
        type=list[float],
        parse=_parse_star_levels,
    )
    names: tuple[str, ...] | None = option(
        "The headings of the columns, separated by commas.",
        default_text="(1),(2),...",
        metavar="NAMES",
        parse=comma_list,
    )
    lags: int = option("Number of lags in the tests of the residuals.", 10, within=LAG_RANGE)

    @property
    def star_levels(self) -> tuple[float, ...]:
        return DEFAULT_STAR_LEVELS if self.stars is None else self.stars


class _OutputOptions(Options, heading="Output"):
    digits: int | None = DIGITS
    title: str | None = TITLE


class TableOptions(ColumnOptions, NamingOptions, DocumentOptions, _OutputOptions):
    """All the options of `table`. The help lists those for the columns before those for the output."""
