"""The figure of data without a model: prices, returns, their distribution and their autocorrelations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from garchcli.data import Sample, Term, make_sample
from garchcli.data.tables.factors import as_read
from garchcli.errors import DataError, UsageError
from garchcli.features.common.dataset import Dataset
from garchcli.features.plot import drawing
from garchcli.features.plot.labels import axis_label, time_label
from garchcli.features.plot.layout import Panel, draw_panels
from garchcli.features.plot.options import KINDS_WITH_SHADING, AnyPlotOptions
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.notices import Notice
from garchcli.options import Data
from garchcli.render.figure import INK, drawable_times, figure_holding
from garchcli.wording import listing, plain, shorten

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SERIES_BY_DEFAULT = 4
_MOST_SERIES = 24
_MOST_NAMED = 4  # in the title


class PlottedSeries(NamedTuple):
    name: str
    sample: Sample  # each series has its own, so that a gap in one takes no value from another
    prices: Sample | None  # from which it was made, if they are drawn

    @property
    def values(self) -> np.ndarray:
        return self.sample.y[0]

    @property
    def label(self) -> str:
        transform = self.sample.options
        return axis_label("Return", self.name, transform) if transform.returns else shorten(self.name)

    def varying_values(self) -> np.ndarray:
        """Return the values, or raise an error if they are constant and so have no distribution to draw."""
        if self.values.min() == self.values.max():
            raise DataError(f"the series {shorten(self.name)} is constant", "Draw it with `--kind series`.")
        return self.values


class PlottedData(NamedTuple):
    series: list[PlottedSeries]
    kinds: tuple[str, ...]
    notices: list[Notice]


def read_data(data: Data, names: Sequence[str], options: AnyPlotOptions) -> PlottedData:
    """Return the named series or, by default, those that a fit would take, or else a few numeric columns."""
    kinds = _kinds(options)
    dataset = Dataset(data, [*names, *(options.series or ())], options.data)
    parts = list(dataset.parts(_chosen_terms(dataset)))
    if len(parts) > _MOST_SERIES:
        raise UsageError(
            f"a plot has room for {_MOST_SERIES} series, not {len(parts):,}", "Name fewer series."
        )
    series = []
    for label, _group, table, term in parts:
        sample = make_sample(table, [term], for_fit=False)
        prices = make_sample(as_read(table), [term], for_fit=False) if "prices" in kinds else None
        series.append(PlottedSeries(plain(label), sample, prices))
    notices = [*dataset.table.notices, *(notice for one in series for notice in one.sample.notices)]
    return PlottedData(series, kinds, list(dict.fromkeys(notices)))


def _kinds(options: AnyPlotOptions) -> tuple[str, ...]:
    if "kind" not in options.given:
        options.refuse("annualise", "periods", because="data has no conditional volatility")
        return ("prices", "series") if options.returns else ("series",)
    for kind in options.kind:
        if kind not in _DRAWERS_BY_KIND:
            raise UsageError(
                f"`--kind {kind}` draws a fitted model, and not data",
                f"Fit a model first, or choose from {', '.join(_DRAWERS_BY_KIND)}.",
            )
    return options.kind


def _chosen_terms(dataset: Dataset) -> list[Term]:
    try:
        return list(dict.fromkeys(dataset.series(together=True)))
    except UsageError:
        if dataset.names or len(dataset.candidates()) > _MOST_SERIES_BY_DEFAULT:
            raise
        return dataset.series(all=True)


def data_figure(
    data: PlottedData, options: AnyPlotOptions, ax: Axes | Iterable[Axes] | None = None
) -> Figure:
    """Return a figure with the panels of each series in turn. Two paths of one series stand side by side."""
    path_count = sum(kind in KINDS_WITH_SHADING for kind in data.kinds)
    pairs_paths = path_count == len(data.kinds) == 2 and len(data.series) > 1
    panels = []
    for series in data.series:
        for kind in data.kinds:
            is_path = kind in KINDS_WITH_SHADING
            time = series.sample.time if is_path else None
            for draw in _DRAWERS_BY_KIND[kind]:
                panels.append(Panel(partial(draw, series), is_wide=is_path and not pairs_paths, time=time))
    names = [series.name for series in data.series]
    title = listing(names, _MOST_NAMED)
    times = [series.sample.time for series in data.series]
    if all(time.is_dates for time in times):
        earliest = min(times, key=lambda time: time.values[0])
        latest = max(times, key=lambda time: time.values[-1])
        title += f": {earliest.label(0)} to {latest.label(-1)}"
    _, first_axes = draw_panels(panels, title, names, options, ax, _column_count(panels, len(names)))[0]
    return figure_holding(first_axes)


def _column_count(panels: Sequence[Panel], series_count: int) -> int:
    """Return three if each series has three narrow panels, or three series have one; and otherwise two."""
    narrow_count = sum(not panel.is_wide for panel in panels)
    return 3 if narrow_count in (3 * series_count, 3) else 2


def _draw_path(axes: Axes, sample: Sample, linewidth: float) -> None:
    axes.plot(drawable_times(sample.time), sample.y[0], color=INK, linewidth=linewidth)
    axes.set_xlabel(time_label(sample.time))


def _draw_prices(series: PlottedSeries, axes: Axes) -> None:
    assert series.prices is not None
    _draw_path(axes, series.prices, linewidth=0.8)
    axes.set(title=f"{series.name}: prices", ylabel="Price")


def _draw_series(series: PlottedSeries, axes: Axes) -> None:
    _draw_path(axes, series.sample, linewidth=0.5)
    returns = series.sample.options.returns
    axes.set(title=f"{series.name}: {returns} returns" if returns else series.name, ylabel=series.label)


def _draw_histogram(series: PlottedSeries, axes: Axes) -> None:
    """Draw the histogram, with the normal density of the same mean and standard deviation."""
    y = series.varying_values()
    drawing.draw_histogram(axes, y, {"normal": partial(drawing.normal_density, mean=y.mean(), sd=y.std())})
    axes.set(title=f"{series.name}: histogram", xlabel=series.label)


def _draw_qq(series: PlottedSeries, axes: Axes) -> None:
    y = series.varying_values()
    normal = DISTRIBUTIONS["normal"]
    drawing.draw_quantiles(axes, (y - y.mean()) / y.std(), lambda p: normal.quantile(p, ()), "normal")
    axes.set(title=f"{series.name}: QQ plot", ylabel="Standardised value")


def _of_levels(draw: Callable[[Axes, np.ndarray, str], None], series: PlottedSeries, axes: Axes) -> None:
    draw(axes, series.varying_values(), f"{series.name}: levels")


def _of_squares(draw: Callable[[Axes, np.ndarray, str], None], series: PlottedSeries, axes: Axes) -> None:
    y = series.varying_values()
    draw(axes, (y - y.mean()) ** 2, f"{series.name}: squares")


_DRAWERS_BY_KIND: dict[str, list[Callable[[PlottedSeries, Axes], None]]] = {
    "series": [_draw_series],
    "prices": [_draw_prices],
    "histogram": [_draw_histogram],
    "qq": [_draw_qq],
    "acf": [partial(_of_levels, drawing.draw_correlogram), partial(_of_squares, drawing.draw_correlogram)],
    "pacf": [
        partial(_of_levels, drawing.draw_partial_correlogram),
        partial(_of_squares, drawing.draw_partial_correlogram),
    ],
}
