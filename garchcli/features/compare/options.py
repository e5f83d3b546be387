"""The options of `compare`."""

from collections import ChainMap
from collections.abc import Mapping
from functools import partial
from os import PathLike
from typing import Any, ClassVar

from garchcli.features.common.grid import GridOptions, parse_models
from garchcli.features.common.options import VAR_LEVELS, WEIGHTS
from garchcli.features.common.risk_options import POSITIONS, UNIT, WITHOUT_POSITIONS
from garchcli.features.common.rolling import PATHS_OF_PERIOD, RollingOptions
from garchcli.models.variance import VARIANCE_MODELS
from garchcli.options import LEFT_TO_THE_MODEL, Condition, Data, Range, option

BENCHMARK = "garch"
INDUSTRY_BENCHMARK = "riskmetrics"
HISTORICAL = "historical"
HAR = "har"
SIMPLE_MODELS = (HISTORICAL, HAR)  # they have no likelihood
DEFAULT_MODELS = (BENCHMARK, "gjr", "tgarch", "egarch", "ewma", INDUSTRY_BENCHMARK)
DEFAULT_DISTRIBUTIONS = ("normal", "t")
LOSS_TITLES = {"qlike": "QLIKE", "mse": "MSE", "mae": "MAE", "quantile": "quantile loss"}


_MODEL: Any = GridOptions.declared["model"]._replace(
    help="The models to compare, separated by commas. Besides the variance models, there are historical, "
    "which is a moving average of the squared returns, and har, which needs `--proxy`.",
    default_text=",".join(DEFAULT_MODELS),
    parse=partial(parse_models, choices=ChainMap[str, Any](dict.fromkeys(SIMPLE_MODELS), VARIANCE_MODELS)),
)
_DIST: Any = GridOptions.declared["dist"]._replace(default_text=",".join(DEFAULT_DISTRIBUTIONS))


def _parse_saved_models(name: str, value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


class _EvaluationOptions(RollingOptions, heading="Comparison"):
    refit: int = option("Fit the model again after this many periods.", 20, within=Range(1))
    horizon: int = option(
        "Compare forecasts for this many days together. These blocks of days do not overlap.",
        1,
        within=Range(1),
    )
    paths: int | None = PATHS_OF_PERIOD
    history: int = option(
        "The number of days in the moving average of `--model historical`.",
        22,
        within=Range(2),
        applies=Condition(
            lambda options: HISTORICAL in (options.model or ()), "it is used only with `--model historical`"
        ),
    )
    var: float = option("The tail probability of the value at risk.", 0.01, metavar="P", within=VAR_LEVELS)
    spec: tuple[Any, ...] = option(
        "A saved model to compare, instead of those of `--model`. Give it once for each model. The first "
        "is the benchmark. By default, the data that they were fitted to is used.",
        (),
        type=PathLike,
        metavar="MODEL",
        repeatable=True,
        parse=_parse_saved_models,
    )
    weights: Any = WEIGHTS._replace(applies=WITHOUT_POSITIONS)
    positions: Any = POSITIONS
    unit: str | None = UNIT
    proxy: Data = option(
        "The measure of variance to compare the forecasts with, in the squared units of the series. "
        "It is not rescaled.",
        default_text="squared returns",
        metavar="COL",
        applies=Condition(
            lambda options: not options.spec, "the models of `--spec` are compared on the squared returns"
        ),
    )
    loss: str = option("The loss function that the tests use.", "qlike", choices=LOSS_TITLES)
    level: float = option(
        "The confidence level of the model confidence set, in percent.", 95.0, metavar="PERCENT"
    )


class CompareOptions(_EvaluationOptions, GridOptions):
    not_applicable: ClassVar[Mapping[str, str]] = {
        "by": "a comparison is made for one series, so each group needs a separate call",
        "method": LEFT_TO_THE_MODEL,
        "vce": "a comparison has no standard errors",
    }
    model: tuple[str, ...] | None = _MODEL
    dist: tuple[str, ...] | None = _DIST
