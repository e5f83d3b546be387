"""CoVaR, ΔCoVaR and marginal expected shortfall."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from garchcli.api.keywords import public
from garchcli.api.report import Report
from garchcli.features.common.fitted import FitWithData
from garchcli.features.covar import covar as feature
from garchcli.features.covar.options import CovarOptions
from garchcli.features.covar.table import tabulate
from garchcli.options import Data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SystemicRisk(Report):
    """A row for each series or, with `daily`, for each series in each period."""

    def __init__(self, result: feature.SystemicRisk) -> None:
        super().__init__(tabulate(result))
        self._result = result

    def plot(self, *, ax: "Axes | Iterable[Axes] | None" = None) -> "Figure":
        """Plot CoVaR, ΔCoVaR and MES, as bars or, with `daily`, as lines. Given `ax`, draw only ΔCoVaR."""
        from garchcli.features.covar.plot import plot

        return plot(self._result, ax)


@public()
def covar(source: object, data: Data = None, *, options: CovarOptions) -> SystemicRisk:
    """Return the CoVaR, ΔCoVaR and marginal expected shortfall (MES) of each series against a system.

    CoVaR is the system's VaR when the series is exactly at its own VaR, and ΔCoVaR is how much higher that
    is than with the series at its median. MES is the series' expected loss when the system is beyond its
    VaR. Losses are positive.

    Parameters
    ----------
    source : Result or path
        A fitted model of several series.
    data : optional
        Other data to apply the fitted parameters to. By default, the data that the model was fitted to.

    Returns
    -------
    Report
        A row for each series, in the next period. With `daily`, a row for each series in each period.

    Examples
    --------
    >>> result = garchcli.ccc("examples/ecb_returns.dta", "usd", "gbp", "jpy")
    >>> garchcli.covar(result, system="usd")["name"]
    ['gbp', 'jpy']
    """
    return SystemicRisk(feature.covar(FitWithData(feature.open_system(source), data, options), options))
