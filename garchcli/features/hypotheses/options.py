"""The options of `test`."""

from os import PathLike

from garchcli.estimation.fit import Fit
from garchcli.features.common.saved_models import ModelHolder
from garchcli.options import Options, StrPath, one_or_more, option


class HypothesisOptions(Options, heading="Tests"):
    against: Fit | ModelHolder | StrPath | None = option(
        "Make a likelihood-ratio test against this fitted model. One of the two must be nested in the other.",
        type=PathLike,
        metavar="MODEL",
    )
    spillover: bool = option("Test for volatility spillovers in each direction.", False)
    estimate: tuple[str, ...] = option(
        "Estimate this function of the parameters, with its standard error. You can give several.",
        (),
        metavar="EXPRESSION",
        repeatable=True,
        parse=one_or_more,
    )
