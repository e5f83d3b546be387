from typing import Any

from garchcli.api import fitting
from garchcli.cli import estimating, options


@options.command(
    "garch ccc examples/ecb_returns.dta usd gbp",
    'garch ccc examples/ecb_returns.dta "(usd jpy)" "(gbp = L.usd, noconstant)"',
)
@estimating.correlation_options
def ccc(data: str, equations: tuple[str, ...], **keywords: Any) -> int:
    """Fit constant conditional correlations.

    An EQUATION is a series, or one in Stata's syntax and in quotes, with the options noconstant,
    arch(), garch() and het(). With none, every numeric column is taken.
    """
    return estimating.estimate_and_print(fitting.ccc, data, equations, keywords)
