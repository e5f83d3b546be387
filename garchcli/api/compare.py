"""Comparing a grid of models by their forecasts out of sample."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from garchcli.api.keywords import public
from garchcli.api.report import OfTable, Report
from garchcli.features.compare import compare as feature
from garchcli.features.compare.options import CompareOptions
from garchcli.features.compare.table import daily_table, tabulate
from garchcli.options import Data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Comparison(Report):
    """A row for each model. `daily` has a row for each model and day.

    The attributes that are lists have a value for each model, which is None if the model is left out.
    """

    benchmark = OfTable[str]()
    beaten = OfTable[bool]()
    lowest_loss = OfTable[str]()
    verdict = OfTable[str]()
    days = OfTable[int]()
    model = OfTable[list[str]]()
    qlike = OfTable[list[float | None]]()
    mse = OfTable[list[float | None]]()
    mae = OfTable[list[float | None]]()
    quantile_loss = OfTable[list[float | None]]()
    dm = OfTable[list[float | None]]()
    dm_p = OfTable[list[float | None]]()
    mcs_p = OfTable[list[float | None]]()
    in_mcs = OfTable[list[bool | None]]()

    def __init__(self, comparison: feature.ComparisonResult) -> None:
        super().__init__(tabulate(comparison))
        self.daily: Report = Report(daily_table(comparison))
        self._comparison = comparison

    def plot(self, *, ax: "Axes | Iterable[Axes] | None" = None) -> "Figure":
        """Plot the forecasts against the outcome, and their cumulative losses relative to the benchmark.

        Given `ax`, only the forecasts are drawn, on that Axes.
        """
        from garchcli.features.compare.plot import plot

        return plot(self._comparison, ax)


@public()
def compare(
    data: Data = None, series: str | Sequence[str] | None = None, *, options: CompareOptions
) -> Comparison:
    """Compare models by their forecasts of the same periods, out of sample.

    Each model is tested against the first, which is the benchmark (Diebold and Mariano 1995). All are
    tested together by the model confidence set (Hansen, Lunde and Nason 2011).

    Parameters
    ----------
    data, series
        As for `fit`. With `spec`, which is a list of fitted models, name no series; the data then defaults
        to the data of those models.

    Returns
    -------
    Report
        A row for each model, with the benchmark first. `daily` has a row for each model and day.

    Examples
    --------
    >>> report = garchcli.compare("examples/ecb_returns.dta", "usd", model="garch,riskmetrics", refit=500)
    >>> report["benchmark"], report["days"]
    ('GARCH(1,1) with Gaussian errors', 1560)
    """
    return Comparison(feature.compare(data, series, options))
