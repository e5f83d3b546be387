"""The options of `connectedness`."""

from garchcli.features.common.options import SeriesOptions
from garchcli.options import Range, option


class ConnectednessOptions(SeriesOptions, heading="Model"):
    lags: int = option("The number of lags in the vector autoregression (VAR).", 4, within=Range(1, 100))
    horizon: int = option(
        "The number of periods over which the forecast errors are decomposed.", 10, within=Range(1, 1000)
    )
    window: int | None = option(
        "Also compute the indices in each rolling window of this many observations.", within=Range(1)
    )
