"""The figure that several models share: their volatilities, news impact curves or correlations.

Models of the same series get a panel for each series. Models of one series each, such as those of a batch,
share one panel.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

from garchcli.errors import UsageError
from garchcli.features.common.titles import full_name, series_name
from garchcli.features.plot.drawing import add_zero_line, start_y_axis_at_zero
from garchcli.features.plot.labels import time_label
from garchcli.features.plot.layout import Panel, draw_panels
from garchcli.features.plot.options import PlotOptions
from garchcli.features.plot.plotted_model import PlottedModel
from garchcli.render.figure import LINE_COLOURS, figure_holding
from garchcli.wording import count, listing, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHARED_KINDS = ("volatility", "news", "correlation")
_CURVE_STYLES = ("-", "--", "-.", ":")  # so that smooth curves can be told apart in black and white
_MOST_NAMED = 4  # series in a title


class _Line(NamedTuple):
    """One model's line in a panel. `series` are indices in that model: one, or two for a correlation."""

    model: PlottedModel
    series: tuple[int, ...]
    label: str
    colour: str


def shared_figure(
    models: Sequence[PlottedModel],
    headings: Sequence[str | None],
    options: PlotOptions,
    ax: Axes | Iterable[Axes] | None = None,
) -> Figure:
    """Return the figure of several models. One without a heading is labelled by what sets it apart."""
    _check(models, options)
    labels = [plain(heading or label) for heading, label in zip(headings, _labels(models), strict=True)]
    panels = []
    for kind in options.kind:
        for title, lines in _lines_by_title(models, labels, of_pairs=kind == "correlation").items():
            if kind == "news":
                panels.append(Panel(partial(_draw_news_impact, title, lines), is_wide=False))
            else:
                draw = _draw_volatilities if kind == "volatility" else _draw_correlations
                longest = max((line.model.sample.time for line in lines), key=len)
                panels.append(Panel(partial(draw, title, lines), is_wide=True, time=longest))
    subjects = list(dict.fromkeys(series_name(model.fit) for model in models))
    title = f"{count(len(models), 'model')} of {listing(subjects, _MOST_NAMED)}"
    _, first_axes = draw_panels(panels, title, labels, options, ax)[0]
    return figure_holding(first_axes)


def _check(models: Sequence[PlottedModel], options: PlotOptions) -> None:
    are_systems = all(model.pairs for model in models)
    kinds_offered = [kind for kind in _SHARED_KINDS if are_systems or kind != "correlation"]
    for kind in options.kind:
        if kind not in _SHARED_KINDS:
            raise UsageError(
                f"several models cannot share a plot of `--kind {kind}`",
                f"Plot one model at a time, or choose from {', '.join(kinds_offered)}.",
            )
    if len(models) > len(LINE_COLOURS):
        raise UsageError(
            f"a plot has room for {len(LINE_COLOURS)} models, not {len(models):,}",
            "Give fewer models or, from a batch, choose some with `--series NAME`.",
        )
    if options.draws("correlation") and not are_systems:
        raise UsageError("`--kind correlation` needs two or more series in every model")
    transforms = [model.fit.origin.options for model in models]
    has_one_unit = len({(transform.scale, transform.every) for transform in transforms}) == 1
    if options.draws("volatility", "news") and not has_one_unit:
        raise UsageError(
            "the models cannot share an axis, since their series have different units or periods",
            "Fit them with the same `--scale` and `--every`.",
        )


def _labels(models: Sequence[PlottedModel]) -> list[str]:
    """Return what tells each model from the others: its series, its name, or else its number too."""
    names = [full_name(model.fit.model) for model in models]
    subjects = [series_name(model.fit) for model in models]
    if len({(frozenset(model.fit.model.series), model.fit.origin.group) for model in models}) == 1:
        labels = names
    elif len(set(names)) == 1:
        labels = subjects
    else:
        labels = [f"{subject}: {name}" for subject, name in zip(subjects, names, strict=True)]
    counts = Counter(labels)
    return [f"({number}) {label}" if counts[label] > 1 else label for number, label in enumerate(labels, 1)]


def _lines_by_title(
    models: Sequence[PlottedModel], labels: Sequence[str], *, of_pairs: bool
) -> dict[str, list[_Line]]:
    """Return the lines of each panel, by the name of its series or pair, or by "" if all share one."""
    each_has_one_series = all(len(model.fit.model.series) == 1 for model in models)
    lines: dict[str, list[_Line]] = {}
    titles_by_names: dict[frozenset[str], str] = {}  # the order of a pair differs between models
    for model, label, colour in zip(models, labels, LINE_COLOURS, strict=False):
        all_series: Sequence[tuple[int, ...]] = (
            model.pairs if of_pairs else [(index,) for index in model.names]
        )
        for series in all_series:
            names = [] if each_has_one_series else [model.names[index] for index in series]
            title = titles_by_names.setdefault(frozenset(names), " and ".join(names))
            # matplotlib leaves a label out of the legend if it starts with an underscore.
            lines.setdefault(title, []).append(_Line(model, series, f" {label}", colour))
    return lines


def _axis_label(quantity: str, lines: Sequence[_Line]) -> str:
    """Return the quantity with its unit, unless the lines' units have different names."""
    labels = {line.model.axis_label(quantity, line.series[0]) for line in lines}
    return labels.pop() if len(labels) == 1 else quantity


def _label_paths(axes: Axes, title: str, ylabel: str, lines: Sequence[_Line]) -> None:
    axes.set(title=title, xlabel=time_label(lines[0].model.sample.time), ylabel=ylabel)
    axes.legend(loc="upper left", ncols=min(len(lines), 3), handlelength=1.4, columnspacing=1.2)


def _check_that_times_agree(lines: Sequence[_Line]) -> None:
    if len({line.model.sample.time.is_dates for line in lines}) > 1:
        raise UsageError("the models cannot share an axis of time, since only some of them have dates")


def _draw_volatilities(title: str, lines: Sequence[_Line], axes: Axes) -> None:
    _check_that_times_agree(lines)
    for model, (series,), label, colour in lines:
        volatility = model.annualised_if_asked(model.volatility[series])
        axes.plot(model.times, volatility, color=colour, linewidth=0.7, label=label)
    start_y_axis_at_zero(axes, headroom=1.2)
    _label_paths(axes, title, _axis_label(lines[0].model.volatility_label, lines), lines)


def _draw_correlations(title: str, lines: Sequence[_Line], axes: Axes) -> None:
    _check_that_times_agree(lines)
    for model, pair, label, colour in lines:
        axes.plot(model.times, model.correlation(*pair), color=colour, linewidth=0.7, label=label)
    add_zero_line(axes)
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom, top + 0.15 * (top - bottom))  # room for the legend
    _label_paths(axes, title, "Correlation", lines)


def _draw_news_impact(title: str, lines: Sequence[_Line], axes: Axes) -> None:
    """Draw each curve from the presample, since the models' long-run variances may lie far apart."""
    for (model, (series,), label, colour), style in zip(lines, cycle(_CURVE_STYLES)):
        curve = model.news_impact(series, model.fit.boundary.start)
        axes.plot(curve.shocks, curve.variances, style, color=colour, label=label)
    axes.set(title=f"{title}: news impact" if title else "News impact", ylabel="Next variance")
    axes.set_xlabel(_axis_label("Shock", lines))
    axes.legend(loc="upper center")
