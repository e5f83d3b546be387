"""Describing data, before any model."""

from garchcli.api.keywords import public
from garchcli.api.report import Report
from garchcli.features.describe.describe import describe as describe_data
from garchcli.features.describe.options import DescribeOptions
from garchcli.features.describe.table import tabulate
from garchcli.options import Data


@public()
def describe(data: Data, *series: str, options: DescribeOptions) -> Report:
    """Show how the data was read, and give summary statistics of its series.

    With `tests`, the table also has the tests that papers usually report with these statistics. With
    `correlations`, it has only the correlations and their tests.

    Parameters
    ----------
    data : path, URL, array, Series or table
        As for `fit`.
    *series : str
        The series to describe. By default, every numeric column is described.

    Returns
    -------
    Report
        A row for each series or, with `correlations`, for each pair of series.

    Examples
    --------
    >>> garchcli.describe("examples/ecb_prices.csv", "USD", "GBP", returns="log")["series"]
    ['USD', 'GBP']
    """
    return Report(tabulate(describe_data(data, series, options)))
