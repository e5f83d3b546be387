from typing import Any

from garchcli.api import fitting
from garchcli.cli import estimating, options


@options.command(
    "garch cholesky examples/ecb_returns.dta usd gbp jpy",
)
@options.group(estimating.system_arguments, options.regression, options.variance, options.unbounded)
@estimating.system_estimation
def cholesky(data: str, equations: tuple[str, ...], **keywords: Any) -> int:
    """Fit Cholesky GARCH, with its conditional betas.

    EQUATION is as for garch ccc. The results depend on the order of the series.
    """
    return estimating.estimate_and_print(fitting.cholesky, data, equations, keywords)
