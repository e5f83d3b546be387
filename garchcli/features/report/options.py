"""The options of `report`, most of which it passes on to the features that it is built from."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

from garchcli.features.common.calendar import AnnualOptions
from garchcli.features.common.model_options import RunningOptions
from garchcli.features.common.options import DIGITS, FUTURE, SEED, TITLE, WEIGHTS
from garchcli.features.forecast.options import ForecastOptions
from garchcli.features.select.options import SelectOptions
from garchcli.models.specification import lag_text
from garchcli.options import Data, Options, Repeated, option

Keywords: TypeAlias = dict[str, Any]  # the values of options, by name; None means that one is not given

MOST_SERIES_JOINTLY = 5  # by default, more are estimated in two steps
MOST_SERIES_IN_FULL = 10  # by default, more get fewer candidate models and a shorter forecast
USUAL_HORIZON = 10
BACKTEST_REFIT = 20  # periods between fits
PAGE_DIGITS = DIGITS._replace(default_text="4, or 6 for small numbers")


class ForecastSectionOptions(Options, heading="Forecast"):
    horizon: int | None = option(
        "The number of periods to forecast.",
        default_text=f"{USUAL_HORIZON}, or 1 for more than {MOST_SERIES_IN_FULL} series",
        within=ForecastOptions.declared["horizon"].within,
    )
    var: float = option(
        "The tail probability of the value at risk and the expected shortfall.",
        0.01,
        metavar="P",
        within=ForecastOptions.declared["var"].within,
    )
    weights: Any = WEIGHTS
    future: Data = FUTURE
    seed: int | None = SEED


class _BacktestSectionOptions(Options, heading="Forecast"):
    backtest: bool = option(
        f"Add a backtest of the value at risk, with a refit every {BACKTEST_REFIT} periods.", False
    )


class _PageOptions(Options, heading="Output"):
    digits: int | None = PAGE_DIGITS
    title: str | None = TITLE


class ReportOptions(
    SelectOptions,
    ForecastSectionOptions,
    _BacktestSectionOptions,
    AnnualOptions,
    _PageOptions,
    heading="Series",
):
    not_applicable: ClassVar[Mapping[str, str]] = {
        "by": "a report on groups needs a fitted model, such as that of `garch dcc --by COL`"
    }
    all: bool = option("Report on every numeric column.", False)
    method: str = SelectOptions.declared["method"]._replace(  # type: ignore[assignment]
        default_text=f"joint for up to {MOST_SERIES_JOINTLY} series"
    )
    second_step: str | None = option(
        "Maximise the full likelihood in the second step, even for many series. That is slower, but it "
        "makes the criteria of CCC and DCC comparable.",
        choices=("full",),
    )

    def keywords_for(self, group: type[Options]) -> Keywords:
        """Return the options of a group that were given, in a form that Python and a shell both take.

        Those that only say where the fits run are left out, since they change no result.
        """
        return {
            name: _as_typed(name, getattr(self, name))
            for name in group.declared
            if name in self.given and name not in RunningOptions.declared
        }


def _as_typed(name: str, value: Any) -> Any:
    """Return a parsed option's value as a user would type it: lags and lists of names become text again."""
    if name in ("ar", "ma", "arch", "garch"):  # each has several orders to try
        return Repeated(lag_text(lags) for lags in value)
    if name in ("model", "dist"):
        return ",".join(value)
    return value
