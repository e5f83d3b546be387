"""The options of `simulate`, other than the model's parameters."""

from garchcli.features.common.options import DEFAULT_BURN, FUTURE, SEED
from garchcli.options import Data, Options, Range, option


class PathOptions(Options, heading="Simulation"):
    nobs: int = option("The number of periods in each path.", 1000, within=Range(1))
    burn: int | None = option(
        "The number of periods to simulate and discard before each path (the burn-in).",
        default_text=str(DEFAULT_BURN),
        within=Range(0),
    )
    paths: int = option("The number of paths.", 1, within=Range(1))
    variance: bool = option("Add the conditional variances to the output.", False)
    from_end: bool = option("Start the paths at the end of the fitted model's sample.", False)
    seed: int | None = SEED
    future: Data = FUTURE
