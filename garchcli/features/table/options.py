"""The options of `table`."""

from garchcli.features.common.options import DIGITS, TITLE, DocumentOptions, NamingOptions
from garchcli.features.common.stars import DEFAULT_STAR_LEVELS, STARS
from garchcli.features.diagnose.options import LAG_RANGE
from garchcli.features.fit.document.content import IN_PARENTHESES
from garchcli.options import Options, comma_list, option


class ColumnOptions(Options, heading="Models side by side"):
    parentheses: str = option(
        "The statistic to show in parentheses under each estimate.", "se", choices=tuple(IN_PARENTHESES)
    )
    stars: tuple[float, ...] | None = STARS
    names: tuple[str, ...] | None = option(
        "The headings of the columns, separated by commas.",
        default_text="(1),(2),...",
        metavar="NAMES",
        parse=comma_list,
    )
    lags: int = option("The number of lags in the tests of the residuals.", 10, within=LAG_RANGE)

    @property
    def star_levels(self) -> tuple[float, ...]:
        return DEFAULT_STAR_LEVELS if self.stars is None else self.stars


class _OutputOptions(Options, heading="Output"):
    digits: int | None = DIGITS
    title: str | None = TITLE


class TableOptions(ColumnOptions, NamingOptions, DocumentOptions, _OutputOptions):
    """All the options of `table`. The help lists those for the columns before those for the output."""
