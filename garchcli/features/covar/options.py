"""The options of `covar`."""

from typing import Any

from garchcli.features.common.options import AS_OF, FUTURE, SEED, WEIGHTS, ReadingOptions
from garchcli.options import Condition, Data, Range, one_or_more, option

# One measure is at the square of the level, and the integrals keep their digits down to 1e-12.
_LEVELS = Range(
    1e-6, 0.5, is_open=True, explanation="must be a tail probability between 0.000001 and 0.5, such as 0.05"
)
_WITHOUT_SYSTEM = Condition(lambda options: options.system is None, "`--system` already gives the system")
_FOR_NEXT_PERIOD = Condition(
    lambda options: not options.daily, "`--daily` gives only the periods of the data"
)


class CovarOptions(ReadingOptions, heading="Systemic risk"):
    system: str | None = option(
        "The series that stands for the system, such as a market index.",
        default_text="a portfolio of all the series",
        metavar="NAME",
    )
    weights: Any = WEIGHTS._replace(
        help="The weights of the portfolio that stands for the system, in the order of the series, "
        "as in 0.6,0.4. By default they are equal.",
        applies=_WITHOUT_SYSTEM,
    )
    series: tuple[str, ...] = option(
        "A series to measure against the system. You can give several.",
        (),
        default_text="each",
        metavar="NAME",
        repeatable=True,
        parse=one_or_more,
    )
    var: float = option("The tail probability of every measure.", 0.05, metavar="P", within=_LEVELS)
    daily: bool = option("Give the measures for each period of the data, instead of the next period.", False)
    paths: int | None = option(
        "The number of simulated paths. Only a portfolio under a copula is simulated.",
        default_text="400,000, or more for a very small `--var`",
        within=Range(1),
    )
    seed: int | None = SEED
    future: Data = FUTURE._replace(applies=_FOR_NEXT_PERIOD)
    as_of: str | None = AS_OF._replace(applies=_FOR_NEXT_PERIOD)
