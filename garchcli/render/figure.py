"""The style of figures, and their files. matplotlib is imported only when one is drawn."""

from __future__ import annotations

import io
import logging
import os
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from garchcli.errors import UsageError
from garchcli.notices import Notice, note
from garchcli.wording import listing, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from garchcli.data.dates.timeline import Timeline

INK = "#1f4e79"
ACCENT = "#c0392b"
GREY = "#8c96a0"
PALE = "#b9cde3"
SHADE = "#f7edd0"
# For several lines in one panel. They also differ in lightness, for printing in grey.
LINE_COLOURS = (INK, ACCENT, "#e69f00", "#009e73", "#56b4e9", "#cc79a7", "#000000", GREY)

_DOTS_PER_INCH = 160
_INCHES_PER_DATE = 0.45
_FEWEST_DATES = 2
_MOST_PIXELS = 200_000_000  # they take 800 MB
_TITLE_FONT_SIZE = 11  # in points
_TITLE_CHARACTERS_PER_INCH = 11
_STYLE: Any = {
    "figure.dpi": _DOTS_PER_INCH,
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
    "text.usetex": False,  # LaTeX may be absent, and stops at a _ or % in a name
    "axes.formatter.use_mathtext": False,  # its markup would be shown unparsed
    "pdf.fonttype": 42,
    "svg.hashsalt": "garch",
}
_LABEL_SYMBOLS = "±×√−αβ²"
# Without the time of writing, the same input gives the same file.
_METADATA: dict[str, dict] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def styled(names: Iterable[str] = ()) -> Iterator[type[Figure]]:
    """Set our style, with fonts that can draw these names, and yield the class of figures to make.

    The caller's own settings of matplotlib are restored afterwards.
    """
    _import_matplotlib()
    import matplotlib

    from garchcli.render.fonts import fonts_for
    from garchcli.render.notebook_figure import NotebookFigure

    with _without_font_warnings():
        families = fonts_for(_LABEL_SYMBOLS + "".join(names)).families
        with matplotlib.rc_context(_STYLE | {"font.family": families}):
            yield NotebookFigure


def _import_matplotlib() -> None:
    """Import matplotlib without MPLBACKEND, which breaks the import if that backend is not installed."""
    backend = os.environ.get("MPLBACKEND")
    if "matplotlib" in sys.modules or not backend:
        return
    del os.environ["MPLBACKEND"]
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):  # a valid one still holds for the caller's own plots
        matplotlib.rcParams["backend"] = backend


@contextmanager
def _without_font_warnings() -> Iterator[None]:
    """Silence matplotlib's warning for each missing character. `font_notices` gives one note for them all."""
    logger = logging.getLogger("matplotlib.font_manager")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            yield
    finally:
        logger.setLevel(level)


def add_title(figure: Figure, title: str) -> None:
    """Put the title above the whole figure, wrapped to the figure's width."""
    characters_per_line = int(_TITLE_CHARACTERS_PER_INCH * figure.get_figwidth())
    figure.suptitle(textwrap.fill(title, characters_per_line), fontsize=_TITLE_FONT_SIZE)


def resize(figure: Figure, size: tuple[float, float] | None, dpi: int | None) -> None:
    """Give the figure a size in inches and a resolution, except where they are None."""
    if size:
        figure.set_size_inches(size)
        with styled([figure.get_suptitle()]):
            add_title(figure, figure.get_suptitle())
        space_out_dates(figure)
    if dpi:
        figure.set_dpi(dpi)


def space_out_dates(figure: Figure) -> None:
    """Give each axis of dates no more labels than its width has room for."""
    from matplotlib.dates import AutoDateLocator

    for axes in figure.axes:
        locator = axes.xaxis.get_major_locator()
        if isinstance(locator, AutoDateLocator):
            room = int(axes.get_position().width * figure.get_figwidth() / _INCHES_PER_DATE)
            most = max(room, _FEWEST_DATES + 1)
            locator.maxticks = {unit: min(usual, most) for unit, usual in locator.maxticks.items()}
            locator.minticks = min(locator.minticks, max(most // 2, _FEWEST_DATES))


def given_axes(ax: Any, panel_count: int) -> list[Axes]:
    """Return the caller's axes as a list. It is an error unless there is one for each panel."""
    from matplotlib.axes import Axes

    all_axes = list(np.ravel(ax))
    if len(all_axes) != panel_count or not all(isinstance(axes, Axes) for axes in all_axes):
        raise UsageError(
            f"`ax` must hold one matplotlib Axes for each panel, and this plot has {panel_count}",
            f"Give the axes of matplotlib.pyplot.subplots({panel_count}).",
        )
    return all_axes


def figure_holding(axes: Axes) -> Figure:
    """Return the whole figure, even if the axes are in a subfigure of it."""
    return axes.figure.figure


def drawable_times(time: Timeline) -> np.ndarray:
    """Return the dates in a unit that matplotlib can draw, or else the observation numbers."""
    return time.values.astype("M8[ms]") if time.is_dates else time.values


def font_notices(figure: Figure) -> list[Notice]:
    """Return a note if the titles or the legends have characters that no installed font can draw."""
    from matplotlib import get_cachedir

    from garchcli.render.fonts import fonts_for

    titles = [figure.get_suptitle(), *(axes.get_title("left") for axes in figure.axes)]
    titles += [label for axes in figure.axes for label in axes.get_legend_handles_labels()[1]]
    with _without_font_warnings():
        missing = fonts_for("".join(titles)).missing
    words = dict.fromkeys(word.strip(":,") for word in " ".join(titles).split() if missing & set(word))
    if not words:
        return []
    text = f"no installed font has the glyphs for {listing(list(words))}, so the plot shows boxes instead"
    remedy = (
        "Rename the column, or install a font that has them "
        f"and delete matplotlib's list of fonts in {get_cachedir()}."
    )
    return [note("missing_glyphs", text, remedy)]


def figure_format(path: str) -> str:
    """Return "png", "svg" or "pdf" by the file's ending, and raise a `UsageError` for any other ending."""
    extension = os.path.splitext(path)[1].lstrip(".").lower()
    if extension not in _METADATA:
        raise UsageError(
            f"a plot cannot be written to {plain(path)}", "Use a file name that ends in .png, .svg or .pdf."
        )
    return extension


def render(figure: Figure, format: str) -> bytes:
    if figure.get_figwidth() * figure.get_figheight() * figure.dpi**2 > _MOST_PIXELS:
        raise UsageError("the plot would have too many pixels", "Use a smaller `--size` or a lower `--dpi`.")
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format=format, dpi=figure.dpi, metadata=_METADATA[format])
    return buffer.getvalue()
