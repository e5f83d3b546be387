import shutil
import sys
from contextlib import closing

import click

from garchcli.cli.command import FILE, command
from garchcli.cli.output import Output
from garchcli.cli.printing import Printing, output_file
from garchcli.cli.saved import print_table, protect_data
from garchcli.errors import UsageError
from garchcli.features.common.given_models import holds_models
from garchcli.features.common.titles import full_name, model_name, series_name
from garchcli.features.impulse.impulse import impulse_responses
from garchcli.features.impulse.table import tabulate
from garchcli.features.plot.data_plot import data_figure, read_data
from garchcli.features.plot.options import AnyPlotOptions
from garchcli.features.plot.plot import figure_of
from garchcli.features.plot.plotted_model import PlottedModel
from garchcli.features.plot.shared_plot import shared_figure
from garchcli.features.plot.subjects import ModelsToPlot, open_models_to_plot
from garchcli.notices import doubts_in
from garchcli.render.figure import figure_format
from garchcli.render.sketch import sketch

_SKETCH_HEIGHT = 12  # in lines of text


class PlotPrinting(Printing):
    default_format = "figure"
    format: str | None = Printing.declared["format"]._replace(  # type: ignore[assignment]
        help="Print the values of --kind impulse in this format, instead of a plot.", default_text=""
    )
    output: str | None = output_file(
        "Write the plot to this .png, .svg or .pdf file. With --kind impulse, the file may also be a table."
    )


_SOURCE = click.Argument(["source"], metavar="DATA|MODEL", type=FILE)
_FURTHER = click.Argument(["data"], metavar="[SERIES|MODEL|DATA]...", nargs=-1)


@command(_SOURCE, _FURTHER, printing=PlotPrinting)
def plot(source: str, data: tuple[str, ...], options: AnyPlotOptions, output: Output) -> int:
    """Plot data, a model, or several models together.

    Give a data file and the names of its series, or one or more saved models. Several models can share a plot
    of their volatilities, news impact curves or correlations. Without -o, the volatility of one model is
    drawn in the terminal.

    Examples
    --------
    garch plot examples/ecb_prices.csv USD GBP --returns log --scale 100 -o returns.png
    garch plot examples/ecb_returns.dta usd --kind histogram --kind qq --size 7x3 -o tails.pdf
    garch fit examples/ecb_returns.dta usd --format json | garch plot -
    garch fit examples/ecb_returns.dta --all --format json | garch plot - --kind news -o news.png
    garch dvech examples/ecb_returns.dta usd gbp --format json | garch plot - --kind impulse --shock 0,3
    """
    options.refuse_unused_forecast_options()
    writes_figure = output.path and output.format == PlotPrinting.default_format
    if options.kind == ("impulse",) and not writes_figure:
        return _print_impulse_table([source, *data], options, output)
    output.printing.refuse(
        "digits",
        "format",
        because="it is used only for the table that `--kind impulse` prints instead of a plot",
    )
    if output.path:
        figure_format(output.path)  # it raises an error for a file with a bad ending, before the work
    if holds_models(source):
        _plot_models([source, *data], options, output)
    else:
        plotted = read_data(source, data, options)
        output.say(plotted.notices)
        path = _figure_file(output)
        output.figure(data_figure(plotted, options), path)
    return output.status


def _figure_file(output: Output) -> str:
    if not output.path:
        raise UsageError(
            "the terminal can show only the volatility of one model, without shading",
            "Add -o FILE.png to write the plot to a file.",
        )
    return output.path


def _open_models(sources: list[str], options: AnyPlotOptions, output: Output) -> ModelsToPlot:
    """Open the models, protect their data, and print their doubts and the notices of any other data."""
    opened = open_models_to_plot(sources, options)
    output.say(opened.notices)
    for fitted in opened.fitted:
        protect_data(fitted.fit, output)
        notices = fitted.notices() if fitted.other_sample else fitted.fit.doubts
        if len(opened.fitted) > 1:
            subject = f"{full_name(fitted.fit.model)} of {series_name(fitted.fit)}"
            notices = [notice.about(subject) for notice in notices]
        output.say(notices)
    return opened


def _plot_models(sources: list[str], options: AnyPlotOptions, output: Output) -> None:
    opened = _open_models(sources, options, output)
    options = opened.options
    models = [PlottedModel(fitted, options) for fitted in opened.fitted]
    output.say(model.year.notice for model in models if model.year)
    can_be_sketched = len(models) == 1 and options.kind == ("volatility",) and not options.shade
    if can_be_sketched and not output.path:
        options.refuse("size", "dpi", because="the plot is drawn in the terminal", remedy="Add -o FILE.png.")
        _sketch_volatility(models[0], output)
        return
    path = _figure_file(output)
    if len(models) > 1:
        output.figure(shared_figure(models, opened.headings, options), path)
        return
    figure = figure_of(models[0], options)
    if options.draws("forecast"):
        output.say(doubts_in(models[0].forecast_with_band.forecast.notices))
    output.figure(figure, path)


def _print_impulse_table(sources: list[str], options: AnyPlotOptions, output: Output) -> int:
    """Print the impulse responses as numbers, through an output whose default format is a table."""
    options.refuse("size", "dpi", because="the responses are printed as a table", remedy="Add -o FILE.png.")
    table_output = Output(Printing(**output.printing.given), output.inputs)
    with closing(table_output.messenger):
        fitted, *others = _open_models(sources, options, table_output).fitted
        if others:
            raise UsageError("`--kind impulse` takes one model")
        return print_table(tabulate(impulse_responses(fitted, options)), table_output, with_remarks=True)


def _sketch_volatility(model: PlottedModel, output: Output) -> None:
    """Print the volatility of each series as a bar chart of characters, as wide as the terminal."""
    time = model.sample.time
    dates = [time.label(0), time.label(len(time) // 2), time.label(-1)]
    width = shutil.get_terminal_size().columns
    can_show_blocks = sys.stdout.isatty() and "utf" in sys.stdout.encoding.lower()
    for series, name in model.names.items():
        title = f"{model.volatility_label} of {name}: {output.title or model_name(model.fit.model)}"
        volatility = model.annualised_if_asked(model.volatility[series])
        output.lines(sketch(title, volatility, dates, width, _SKETCH_HEIGHT, blocks=can_show_blocks))
