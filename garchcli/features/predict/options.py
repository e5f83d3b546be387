"""The options of `predict`."""

from garchcli.features.common.calendar import AnnualOptions
from garchcli.features.common.options import ReadingOptions
from garchcli.options import option


class PredictOptions(AnnualOptions, ReadingOptions, heading="Prediction"):
    lag_weights: bool = option(
        "For a MIDAS model, give only the weight of each lag of its regressors.", False
    )
