import click

from garchcli.cli.command import FILE, ONE_SERIES, command
from garchcli.cli.output import Output
from garchcli.cli.printing import output_file
from garchcli.cli.saved import protect_data
from garchcli.cli.side_plot import PrintingWithPlot, check_plot_file, plot_file, write_plot
from garchcli.features.compare import compare as feature
from garchcli.features.compare.options import CompareOptions
from garchcli.features.compare.saved import open_rivals
from garchcli.features.compare.table import daily_table, tabulate


class ComparePrinting(PrintingWithPlot):
    rows_apart = True
    output: str | None = output_file(
        "Write the daily forecasts and losses to a .csv or .dta file, or the table to a document."
    )
    plot: str | None = plot_file("the forecasts against the outcome")


@command(click.Argument(["data"], type=FILE, required=False), ONE_SERIES, printing=ComparePrinting)
def compare(data: str | None, series: tuple[str, ...], options: CompareOptions, output: Output) -> int:
    """Compare models' forecasts out of sample.

    Every combination of model, order and distribution forecasts the same days. Each is tested against the
    first, the benchmark, which by default is a GARCH(1,1) with normal errors. The model confidence set
    contains the models that are not significantly worse than any other.

    With --spec, saved models of any kind are compared instead. Models of several series are compared on a
    portfolio, with equal weights unless you give --weights or --positions.

    Examples
    --------
    garch compare examples/ecb_returns.dta usd --refit 250
    garch compare examples/ecb_returns.dta gbp --model riskmetrics,gjr --loss quantile --test-start 2022
    garch compare examples/ecb_returns.dta usd --model historical,garch --dist normal --horizon 5 --refit 500
    """
    check_plot_file(output)
    if options.spec:
        fits = open_rivals(options.spec)
        for fit in fits.values():
            protect_data(fit, output)
        comparison = feature.compare_fits(fits, data, series, options)
    else:
        comparison = feature.compare(data, series, options)
    if output.has_rows_apart:
        output.rows.blocks([daily_table(comparison).columns])
    if output.printing.plot:
        from garchcli.features.compare.plot import plot

        write_plot(plot(comparison), output)
    return output.tables([tabulate(comparison)])
