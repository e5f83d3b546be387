"""The options of `risk`."""

from typing import Any

from garchcli.features.common.options import AS_OF, FUTURE, HORIZONS, PATHS, SEED, ReadingOptions
from garchcli.features.common.risk_options import (
    BOOTSTRAP,
    LEVELS,
    POSITIONS,
    UNIT,
    WITH_POSITIONS,
    all_values,
)
from garchcli.features.common.tail_options import TailOptions
from garchcli.options import Data, integer, option


def _parse_horizons(name: str, value: Any) -> tuple[int, ...]:
    return tuple(dict.fromkeys(integer(name, horizon) for horizon in all_values(name, value)))


class RiskOptions(TailOptions, ReadingOptions, heading="Risk"):
    positions: Any = POSITIONS._replace(default_text="1 of each series")
    unit: str | None = UNIT
    revalue: bool = option(
        "Turn log returns into exact profit, value x (exp(return) - 1), instead of value x return.",
        False,
        applies=WITH_POSITIONS,
    )
    var: tuple[float, ...] = LEVELS
    horizon: tuple[int, ...] = option(
        "One or more numbers of periods to sum the profit over, as in `--horizon 1 --horizon 10`.",
        1,
        type=list[int],
        metavar="N",
        repeatable=True,
        parse=_parse_horizons,
        within=HORIZONS,
    )
    bootstrap: bool = BOOTSTRAP
    paths: int | None = PATHS
    seed: int | None = SEED
    future: Data = FUTURE
    as_of: str | None = AS_OF
