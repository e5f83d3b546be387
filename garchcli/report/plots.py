"""Figures, as matplotlib draws them. Each kind of panel is in `panels`."""

from __future__ import annotations

import io
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from garchcli.analysis.montecarlo import HISTOGRAM_EDGES, Tally
from garchcli.data import plain
from garchcli.errors import UsageError, missing_extra
from garchcli.estimation.settings import check_choice
from garchcli.report.panels import ACCENT, KINDS, PALE, Subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.01,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "date.converter": "concise",
    "text.parse_math": False,  # a $ in a column's name is a dollar
    "pdf.fonttype": 42,
    "svg.hashsalt": "garch",
}
# Without the time of writing, the same input gives the same file.
_METADATA: dict[str, dict] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def _styled() -> Iterator[type[Figure]]:
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("a picture", "plot") from None
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield Figure


def picture_format(path: str) -> str:
    """Also checks, before any long work, that pictures can be drawn."""
    extension = os.path.splitext(path)[1].lstrip(".").lower()
    if extension not in _METADATA:
        raise UsageError(f"a picture's name must end in .png, .svg or .pdf; not {plain(path)}")
    with _styled():
        return extension


def render(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    with _styled():
        figure.savefig(buffer, format=format, dpi=160, metadata=_METADATA[format])
    return buffer.getvalue()


def model_figure(subject: Subject, kinds: Sequence[str]) -> Figure:
    """Panels over time take a row each; the others stand two in a row."""
    for kind in kinds:
        check_choice("kind", kind, KINDS)
    panels = [panel for kind in kinds for panel in KINDS[kind](subject)]
    rows: list[list] = []
    for panel in panels:
        if rows and not panel.wide and len(rows[-1]) == 1 and not rows[-1][0].wide:
            rows[-1].append(panel)
        else:
            rows.append([panel])
    with _styled() as new_figure:
        lone = len(panels) == 1
        figure = new_figure(
            (5 if lone and not panels[0].wide else 7.5, 3.5 if lone else 2.8 * len(rows)),
            layout="constrained",
        )
        grid = figure.add_gridspec(len(rows), 2)
        for number, row in enumerate(rows):
            for column, panel in enumerate(row):
                panel.draw(
                    figure.add_subplot(grid[number, :] if panel.wide or lone else grid[number, column])
                )
    return figure


def study_figure(tallies: Sequence[Tally]) -> Figure:
    """A histogram for each sample size and parameter."""
    shown = np.flatnonzero(np.isfinite(tallies[0].true))[:60]
    across = len(shown) if len(shown) <= 5 else 4
    down = math.ceil(len(shown) / across)
    x = np.linspace(HISTOGRAM_EDGES[0], HISTOGRAM_EDGES[-1], 200)
    with _styled() as new_figure:
        figure = new_figure((max(2.5 * across, 4), 2.1 * down * len(tallies) + 0.4), layout="constrained")
        for number, tally in enumerate(tallies):
            for place, index in enumerate(shown, number * down * across + 1):
                axes = figure.add_subplot(down * len(tallies), across, place)
                heights = tally.histograms[index] / max(tally.tested[index], 1) / np.diff(HISTOGRAM_EDGES)
                axes.stairs(heights, HISTOGRAM_EDGES, fill=True, color=PALE)
                axes.plot(x, np.exp(-x * x / 2) / math.sqrt(2 * math.pi), color=ACCENT)
                axes.set(
                    title=f"{plain(tally.names[index])}, T = {tally.experiment.nobs:,}",
                    ylim=(0, max(0.5, 1.05 * heights.max())),
                )
                axes.title.set_fontsize(9)
        figure.supxlabel("(estimate − true value) / standard error, against the standard normal", fontsize=9)
    return figure
