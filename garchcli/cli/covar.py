from garchcli.cli.command import MODEL, OTHER_DATA, command
from garchcli.cli.output import Output
from garchcli.cli.saved import print_table, protect_data, with_data
from garchcli.cli.side_plot import PrintingWithPlot, check_plot_file, plot_file, write_plot
from garchcli.features.covar import covar as feature
from garchcli.features.covar.options import CovarOptions
from garchcli.features.covar.table import tabulate


class CovarPrinting(PrintingWithPlot):
    plot: str | None = plot_file("CoVaR, Delta CoVaR and MES")


@command(MODEL, OTHER_DATA, printing=CovarPrinting)
def covar(source: str, data: tuple[str, ...], options: CovarOptions, output: Output) -> int:
    """Measure systemic risk by CoVaR and MES.

    MODEL is a saved model of several series. CoVaR is the system's VaR when a series is exactly at its own
    VaR, and Delta CoVaR is the rise in the system's VaR when the series moves there from its median. The
    marginal expected shortfall (MES) is the series' expected loss when the system is beyond its VaR. Losses
    are positive numbers. The measures are for the period after the fitted sample or, if DATA is given, after
    DATA.

    Examples
    --------
    garch dcc examples/ecb_returns.dta --dist t --save dcc.json --quiet
    garch covar dcc.json --system usd --var 0.01
    garch covar dcc.json --weights 0.5,0.3,0.2 --daily -o covar.csv --plot covar.png
    """
    check_plot_file(output)
    fit = feature.open_system(source)
    protect_data(fit, output)
    output.say(fit.doubts)
    result = feature.covar(with_data(fit, data, options, output), options)
    if output.printing.plot:
        from garchcli.features.covar.plot import plot

        write_plot(plot(result), output)
    return print_table(tabulate(result), output, with_remarks=True)
