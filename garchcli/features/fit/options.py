"""The options of `fit`."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, ClassVar

from garchcli.features.common.model_options import ModelOptions, StartingOptions
from garchcli.options import LEFT_TO_THE_MODEL, option


class FitOptions(ModelOptions, StartingOptions, heading="Estimation"):
    not_applicable: ClassVar[Mapping[str, str]] = {"method": LEFT_TO_THE_MODEL}
    spec: Any = option(
        "Fit the model or models in this saved file again on the given data, starting from their estimates.",
        type=PathLike,
        metavar="MODEL",
    )


class BatchOptions(FitOptions, heading="Series"):
    all: bool = option("Fit every numeric column.", False)
