"""The options of `diagnose`."""

from garchcli.features.common.options import ReadingOptions
from garchcli.options import Range, option

LAG_RANGE = Range(1, 1000)


class DiagnoseOptions(ReadingOptions, heading="Tests"):
    lags: int = option("The number of lags in each test.", 10, within=LAG_RANGE)
