"""The options of `describe`."""

from garchcli.features.common.calendar import AnnualOptions
from garchcli.features.common.options import SeriesOptions
from garchcli.features.common.stars import DEFAULT_STAR_LEVELS, STARS
from garchcli.options import Condition, Range, option

_WITH_TESTS = Condition(lambda options: options.tests, otherwise="it is used only with `--tests`")
_WITH_STATISTICS = Condition(
    lambda options: not options.correlations, otherwise="`--correlations` gives only the correlations"
)


class DescribeOptions(AnnualOptions, SeriesOptions, heading="Statistics"):
    tests: bool = option(
        "Add the median, the correlations, and tests for a unit root, normality and autocorrelation.", False
    )
    correlations: bool = option(
        "Give only a table of the correlations, with stars for their significance.",
        False,
        applies=Condition(lambda options: not options.tests, otherwise="`--tests` includes the correlations"),
    )
    stars: tuple[float, ...] | None = STARS._replace(
        applies=Condition(
            lambda options: options.correlations, otherwise="it is used only with `--correlations`"
        )
    )
    common: bool = option(
        "Use only the periods in which every series has a value, as a joint model does.", False
    )
    lags: int = option("The number of lags in the Ljung-Box tests.", 10, within=Range(1), applies=_WITH_TESTS)
    arch_lags: int = option(
        "The number of lags in the ARCH-LM test.", 5, within=Range(1), applies=_WITH_STATISTICS
    )
    unit_root_lags: int | None = option(
        "The number of lags in the ADF, Phillips-Perron and KPSS tests. By default, each chooses its own.",
        within=Range(0),
        applies=_WITH_TESTS,
    )
    trend: bool = option("Allow for a linear trend in the unit-root tests.", False, applies=_WITH_TESTS)

    @property
    def has_correlations(self) -> bool:
        return self.tests or self.correlations

    @property
    def star_levels(self) -> tuple[float, ...]:
        return DEFAULT_STAR_LEVELS if self.stars is None else self.stars
