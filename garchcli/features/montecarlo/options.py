"""The options of `montecarlo`."""

from typing import Any

from garchcli.errors import UsageError
from garchcli.features.common.model_options import (
    DIST,
    VCE,
    EstimationOptions,
    RunningOptions,
    distribution_name,
)
from garchcli.features.common.options import DEFAULT_BURN, FUTURE, SEED
from garchcli.features.common.parameter_options import ParameterOptions
from garchcli.options import Data, Range, integer, one_or_more, option


def _parse_sample_sizes(name: str, value: Any) -> tuple[int, ...]:
    sizes = tuple(integer(name, size) for size in one_or_more(name, value))
    if not sizes or min(sizes) < 1:
        raise UsageError("`--nobs` needs one or more positive sample sizes")
    return sizes


class MonteCarloOptions(ParameterOptions, EstimationOptions, RunningOptions, heading="Simulation"):
    nobs: tuple[int, ...] = option(
        "A sample size, or a list of them.", 1000, type=list[int], parse=_parse_sample_sizes
    )
    reps: int = option("The number of replications at each sample size.", 1000, within=Range(2))
    burn: int = option(
        "The number of periods to simulate and discard before each sample (the burn-in).",
        DEFAULT_BURN,
        within=Range(0),
    )
    seed: int | None = SEED
    future: Data = FUTURE
    fit_dist: str | None = option(
        "The distribution that the estimator assumes.",
        default_text="the true distribution",
        choices=DIST.choices,
        parse=distribution_name,
    )
    vce: str = VCE._replace(
        default=None,
        default_text="qml where it applies; otherwise oim, or robust if `--fit-dist` is misspecified",
    )
