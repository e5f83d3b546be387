"""The options of `plot`. Every use of the Python interface imports them, so they import no drawing code."""

from typing import Any

from garchcli.errors import check_choice
from garchcli.features.common.calendar import AnnualOptions
from garchcli.features.common.figure_options import FigureOptions
from garchcli.features.common.options import FUTURE, TITLE, SeriesOptions
from garchcli.features.impulse.options import ImpulseOptions
from garchcli.options import Condition, Data, one_or_more, option

KINDS = (
    "volatility", "acf", "residuals", "qq", "news", "correlation", "hedge", "forecast", "regions", "regimes",
    "weights", "impulse", "series", "prices", "histogram", "pacf", "betas",
)  # fmt: skip
# These kinds are paths over time.
KINDS_WITH_SHADING = ("volatility", "correlation", "hedge", "betas", "regimes", "series", "prices")


def _parse_kinds(name: str, value: object) -> tuple[str, ...]:
    kinds = one_or_more(name, value)
    for kind in kinds:
        check_choice(name, kind, KINDS)
    return kinds


def _used_only_with(*kinds: str) -> str:
    """Return the reason for refusing an option that only these kinds of plot use."""
    *others, last = (f"`--kind {kind}`" for kind in kinds)
    alternatives = f"{', '.join(others)} or {last}" if others else last
    return f"it is used only with {alternatives}"


def _only_for(*kinds: str) -> Condition:
    """Return the condition that at least one of these kinds is drawn."""
    return Condition(lambda options: options.draws(*kinds), _used_only_with(*kinds))


def _restricted(inherited_name: str, *kinds: str) -> Any:
    """Return an inherited option again, so that it applies only if one of these kinds is drawn."""
    inherited = AnnualOptions.declared | ImpulseOptions.declared
    return inherited[inherited_name]._replace(applies=_only_for(*kinds))


class PlotOptions(AnnualOptions, ImpulseOptions, FigureOptions, heading="Plot"):
    kind: tuple[str, ...] = option(
        "The kind of plot. Give several kinds for more panels.",
        "volatility",
        choices=KINDS,
        repeatable=True,
        parse=_parse_kinds,
    )
    level: float = option(
        "The level of the forecast intervals, in percent.",
        95.0,
        metavar="PERCENT",
        applies=_only_for("forecast"),
    )
    future: Data = FUTURE
    shade: tuple[str, ...] = option(
        "A period to shade, such as 2008-09,2009-03 or 2020. You can give several.",
        (),
        metavar="FIRST,LAST",
        repeatable=True,
        parse=one_or_more,
        applies=Condition(
            lambda options: options.draws(*KINDS_WITH_SHADING) or not options.shade,
            _used_only_with(*KINDS_WITH_SHADING),
        ),
    )
    title: str | None = TITLE

    annualise: bool = _restricted("annualise", "volatility", "forecast")
    periods: float | None = _restricted("periods", "volatility", "forecast")
    shock: Any = _restricted("shock", "impulse")
    shock_date: str | None = _restricted("shock_date", "impulse")

    def draws(self, *kinds: str) -> bool:
        """Return whether any of these kinds of plot is asked for."""
        return any(kind in self.kind for kind in kinds)


class AnyPlotOptions(PlotOptions, SeriesOptions):
    """The options of a plot of data, of one model or of several."""

    kind: tuple[str, ...] = PlotOptions.declared["kind"]._replace(  # type: ignore[assignment]
        default_text="volatility for a model; series for data, beside the prices if there is --returns"
    )

    def refuse_unused_forecast_options(self) -> None:
        """Refuse --future and --horizon unless a kind uses them. The method `Result.plot` does not."""
        if not self.draws("forecast"):
            self.refuse("future", because=_used_only_with("forecast"))
        if not self.draws("forecast", "impulse"):
            self.refuse("horizon", because=_used_only_with("forecast", "impulse"))
