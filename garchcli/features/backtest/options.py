"""The options of `backtest`."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, ClassVar

from garchcli.estimation.fit import Fit
from garchcli.features.common.calendar import AnnualOptions
from garchcli.features.common.model_options import ModelOptions
from garchcli.features.common.options import WEIGHTS
from garchcli.features.common.risk_options import BOOTSTRAP, LEVELS, POSITIONS, UNIT, WITHOUT_POSITIONS
from garchcli.features.common.rolling import PATHS_OF_PERIOD, RollingOptions
from garchcli.features.common.saved_models import ModelHolder
from garchcli.features.common.tail_options import TailOptions
from garchcli.options import LEFT_TO_THE_MODEL, Condition, Range, StrPath, option

_NO_STANDARD_ERRORS = "a backtest has no standard errors"


class BacktestOptions(RollingOptions, TailOptions, ModelOptions, AnnualOptions, heading="Out of sample"):
    not_applicable: ClassVar[Mapping[str, str]] = {
        "by": "a backtest needs each series in a separate column",
        "method": LEFT_TO_THE_MODEL,
        "vce": _NO_STANDARD_ERRORS,
        "level": _NO_STANDARD_ERRORS,
    }
    horizon: int = option(
        "Test the VaR of the return over this many periods. These blocks of periods do not overlap.",
        1,
        within=Range(1),
    )
    paths: int | None = PATHS_OF_PERIOD
    all: bool = option(
        "Test every numeric column separately.",
        False,
        applies=Condition(lambda options: options.spec is None, "`--spec` already defines the series"),
    )
    spec: Fit | ModelHolder | StrPath | None = option(
        "Backtest this saved model, which is estimated again in each window. By default, the data that it "
        "was fitted to is used.",
        type=PathLike,
        metavar="MODEL",
    )
    weights: Any = WEIGHTS._replace(applies=WITHOUT_POSITIONS)
    positions: Any = POSITIONS
    unit: str | None = UNIT
    var: tuple[float, ...] = LEVELS
    bootstrap: bool = BOOTSTRAP
