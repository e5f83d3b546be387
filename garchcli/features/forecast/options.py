"""The options of `forecast`."""

from functools import cached_property
from typing import Any

from garchcli.errors import UsageError
from garchcli.features.common.calendar import AnnualOptions
from garchcli.features.common.options import (
    AS_OF,
    FUTURE,
    HORIZONS,
    PATHS,
    SEED,
    VAR_LEVELS,
    WEIGHTS,
    ReadingOptions,
)
from garchcli.features.common.tail_options import TailOptions
from garchcli.options import Condition, Data, Range, option

_INTERVAL_LEVELS = Range(10, 99.99, explanation="must be a percentage from 10 to 99.99, such as 95")
_WITHOUT_MATRIX = Condition(lambda options: not options.matrix, "`--matrix` gives only the covariance matrix")


class ForecastOptions(TailOptions, AnnualOptions, ReadingOptions, heading="Forecast"):
    horizon: int = option("The number of periods to forecast.", 10, within=HORIZONS)
    matrix: bool = option(
        "Give only the covariance matrix of the next step, or of the last step if `--horizon` is given.",
        False,
    )
    level: float = option(
        "The level of the prediction intervals, in percent.",
        95.0,
        metavar="PERCENT",
        within=_INTERVAL_LEVELS,
        applies=_WITHOUT_MATRIX,
    )
    var: float | None = option(
        "Add value at risk (VaR) and expected shortfall (ES) at this tail probability, such as 0.01.",
        metavar="P",
        within=VAR_LEVELS,
        applies=_WITHOUT_MATRIX,
    )
    cumulative: bool = option(
        "Give VaR, ES and the intervals for the sum of the returns up to each step. It needs `--var`.",
        False,
        applies=_WITHOUT_MATRIX,
    )
    bootstrap: bool = option(
        "Resample the standardised residuals instead of using the fitted distribution. It needs `--var`.",
        False,
        applies=_WITHOUT_MATRIX,
    )
    paths: int | None = PATHS
    seed: int | None = SEED
    weights: Any = WEIGHTS._replace(applies=_WITHOUT_MATRIX)
    future: Data = FUTURE
    as_of: str | None = AS_OF

    @property
    def last_step(self) -> int:
        """The horizon, except that a matrix is by default that of the next step."""
        return 1 if self.matrix and "horizon" not in self.given else self.horizon

    @cached_property
    def var_levels(self) -> tuple[float, ...]:
        """The level of value at risk, if there is one. The options that modify it are refused without it."""
        if self.var is not None:
            return (self.var,)
        if self.matrix:
            self.refuse("tail", because=_WITHOUT_MATRIX.otherwise)
        self.refuse("tail", because="it is for value at risk", remedy="Add `--var 0.01`.")
        if self.cumulative or self.bootstrap:
            raise UsageError(
                "`--cumulative` and `--bootstrap` apply only to value at risk", "Add `--var 0.01`."
            )
        return ()
