"""The options of `hedge`."""

from garchcli.features.common.options import ReadingOptions
from garchcli.options import Condition, one_or_more, option

_IN_SUMMARY = Condition(lambda options: not options.daily, otherwise="`--daily` gives every date already")


def _series_names(help: str) -> tuple[str, ...]:
    return option(help, (), default_text="each", metavar="NAME", repeatable=True, parse=one_or_more)


class HedgeOptions(ReadingOptions, heading="Hedges"):
    long: tuple[str, ...] = _series_names("The series to be hedged. You can give several.")
    short: tuple[str, ...] = _series_names("The series to hedge with. You can give several.")
    daily: bool = option("Give a row for each period, instead of a row for each pair.", False)
    period: tuple[str, ...] = option(
        "A part of the sample to show beside the whole, such as Crisis=2008-09..2009-03, or 2020. "
        "You can give several.",
        (),
        metavar="[NAME=]FIRST..LAST",
        repeatable=True,
        parse=one_or_more,
        applies=_IN_SUMMARY,
    )
    split: tuple[str, ...] = option(
        "Show the periods before this date and from it on, beside the whole sample. You can give several.",
        (),
        metavar="DATE",
        repeatable=True,
        parse=one_or_more,
        applies=_IN_SUMMARY,
    )
