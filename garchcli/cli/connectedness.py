import click

from garchcli.cli.command import FILE, command
from garchcli.cli.output import Output
from garchcli.cli.printing import output_file
from garchcli.cli.saved import protect_data
from garchcli.cli.side_plot import PrintingWithPlot, check_plot_file, plot_file, write_plot
from garchcli.errors import UsageError
from garchcli.features.connectedness import connectedness as feature
from garchcli.features.connectedness.options import ConnectednessOptions
from garchcli.features.connectedness.table import rolling_table, tabulate

_SOURCE = click.Argument(["source"], metavar="DATA|MODEL", type=FILE)
_FURTHER = click.Argument(["further"], metavar="[SERIES|MODEL|DATA]...", nargs=-1)


class ConnectednessPrinting(PrintingWithPlot):
    rows_apart = True
    output: str | None = output_file(
        "Write the rolling indices to a .csv or .dta file, or the table to a document."
    )
    plot: str | None = plot_file("the rolling total and net indices")


@command(_SOURCE, _FURTHER, printing=ConnectednessPrinting)
def connectedness(
    source: str, further: tuple[str, ...], options: ConnectednessOptions, output: Output
) -> int:
    """Measure spillovers by Diebold and Yilmaz's indices.

    The table shows what share of each series' forecast error variance comes from shocks to each of the
    series. If you give data, such as returns or realized volatilities, its values are used. If you give
    saved models, the logarithms of their conditional volatilities are used.

    Examples
    --------
    garch connectedness examples/ecb_returns.dta usd gbp jpy --lags 2
    garch fit examples/ecb_returns.dta --all --format json | garch connectedness - --window 200 --plot net.png
    """
    check_plot_file(output)
    if output.printing.plot and not options.window:
        raise UsageError("only rolling indices can be plotted", "Add `--window N`.")
    result = feature.connectedness([source, *further], options)
    for fit in result.series.fits:
        protect_data(fit, output)
    table = tabulate(result)
    rows = rolling_table(result.series.names, result.rolling) if result.rolling else table
    if output.has_rows_apart:
        output.rows.blocks([rows.columns])
    if output.printing.plot:
        from garchcli.features.connectedness.plot import plot

        write_plot(plot(result), output)
    return output.tables([table])
