"""The option --plot, of the commands that draw a plot beside their table."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

from garchcli.cli.output import Output
from garchcli.cli.printing import Printing
from garchcli.features.common.figure_options import FigureOptions
from garchcli.options import Condition, option

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WITH_PLOT = Condition(lambda options: options.plot, "no plot is drawn", "Add `--plot FILE.png`.")


def plot_file(subject: str) -> Any:
    return option(f"Plot {subject} to this .png, .svg or .pdf file.", type=PathLike)


class PrintingWithPlot(Printing, FigureOptions):
    takes = (*Printing.takes, "plot")
    size: Any = FigureOptions.declared["size"]._replace(applies=_WITH_PLOT)
    dpi: Any = FigureOptions.declared["dpi"]._replace(applies=_WITH_PLOT)


def check_plot_file(output: Output) -> None:
    """Raise a `UsageError`, before any work, if the file of --plot has no ending of a plot."""
    if output.printing.plot:
        from garchcli.render.figure import figure_format

        figure_format(output.printing.plot)


def write_plot(figure: Figure, output: Output) -> None:
    from garchcli.render.figure import resize

    printing = output.printing
    assert isinstance(printing, PrintingWithPlot) and printing.plot
    resize(figure, printing.size, printing.dpi)
    output.figure(figure, printing.plot)
