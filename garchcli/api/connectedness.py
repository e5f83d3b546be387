"""Diebold and Yilmaz's connectedness of several series."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from garchcli.api.keywords import public
from garchcli.api.report import OfTable, Report
from garchcli.features.connectedness import connectedness as feature
from garchcli.features.connectedness.options import ConnectednessOptions
from garchcli.features.connectedness.table import rolling_table, tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Connectedness(Report):
    """A row for each receiving series. With `window`, `rolling` has a row for each window."""

    total = OfTable[float]()

    def __init__(self, result: feature.Connectedness) -> None:
        super().__init__(tabulate(result))
        self._result = result

    @property
    def rolling(self) -> Report:
        """The indices of each rolling window, in a row under its last date. It needs `window`."""
        if self._result.rolling is None:
            raise AttributeError("there are no rolling indices, since no window was given")
        return Report(rolling_table(self._result.series.names, self._result.rolling))

    def plot(self, *, ax: "Axes | Iterable[Axes] | None" = None) -> "Figure":
        """Plot the rolling total index and each series' net index. Given `ax`, only the total is drawn."""
        from garchcli.features.connectedness.plot import plot

        return plot(self._result, ax)


@public()
def connectedness(*sources: Any, options: ConnectednessOptions) -> Connectedness:
    """Split each series' forecast error variance by the source of the shock (Diebold and Yilmaz 2012).

    Parameters
    ----------
    *sources
        Either data and the names of its series, which are taken as they stand; or a system, a batch or
        several models, whose log volatilities are taken, and then any other data to run them on.

    Returns
    -------
    Report
        A row for each receiving series. `report["table"]` is the matrix of shares, in percent.

    Examples
    --------
    >>> report = garchcli.connectedness("examples/ecb_returns.dta", "usd", "gbp", window=200)
    >>> report["table"].sum(axis=1).round(6).tolist()
    [100.0, 100.0]
    """
    return Connectedness(feature.connectedness(sources, options))
