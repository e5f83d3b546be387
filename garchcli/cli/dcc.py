from typing import Any

from garchcli.api import fitting
from garchcli.cli import estimating, options


@options.command(
    "garch dcc examples/ecb_returns.dta usd gbp --dist t",
    "garch dcc examples/ecb_prices.csv --returns log --method twostep",
)
@estimating.correlation_options
def dcc(data: str, equations: tuple[str, ...], **keywords: Any) -> int:
    """Fit dynamic conditional correlations.

    EQUATION is as for garch ccc. Beyond about ten series, --method twostep is far quicker.
    """
    return estimating.estimate_and_print(fitting.dcc, data, equations, keywords)
