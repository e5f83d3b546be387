"""Hedge ratios and portfolio weights from a model of several series."""

from garchcli.features.common.analysis import Analysis
from garchcli.features.hedge.hedge import hedge as compute_hedges
from garchcli.features.hedge.options import HedgeOptions
from garchcli.features.hedge.table import tabulate

ANALYSIS = Analysis(
    HedgeOptions,
    compute_hedges,
    tabulate,
    command_help="""Give hedge ratios and portfolio weights for each pair.

    MODEL is a saved model of several series. By default, DATA is the data that it was fitted to. Give
    later data to see how the hedges perform out of sample.

    Examples
    --------
    garch dcc examples/ecb_returns.dta usd gbp --format json | garch hedge -
    garch ccc examples/ecb_returns.dta --format json | garch hedge - --long usd --daily --format csv
    garch dcc examples/ecb_returns.dta usd gbp --format json | garch hedge - --split 2020-03
    """,
    docstring="""Compute hedge ratios and minimum-variance weights, and the variance that they remove.

    Let h be the conditional covariance matrix. For a long position in series i and a short one in series j,
    the hedge ratio is h_ij/h_jj (Kroner and Sultan 1993). In a portfolio of both, the weight of i is
    (h_jj − h_ij)/(h_ii − 2 h_ij + h_jj), limited to [0, 1] (Kroner and Ng 1998).

    Parameters
    ----------
    source : Result or path
        A fitted model of several series.
    data : optional
        Other data to apply the fitted parameters to. By default, the data that the model was fitted to.

    Returns
    -------
    Report
        A row for each ordered pair of series. With `period` or `split`, a row for each pair in each part of
        the sample. With `daily`, a row for each date.

    Examples
    --------
    >>> result = garchcli.ccc("examples/ecb_returns.dta", "usd", "gbp")
    >>> garchcli.hedge(result)["long"]
    ['usd', 'gbp']
    """,
)
