from garchcli.cli.command import MODEL, OTHER_DATA, command
from garchcli.cli.output import Output
from garchcli.cli.printing import Printing
from garchcli.cli.saved import open_models, other_data, print_table, with_data
from garchcli.estimation.fit import Fit
from garchcli.features.forecast import forecast as feature
from garchcli.features.forecast.options import ForecastOptions
from garchcli.features.forecast.table import MOST_SERIES_IN_FULL, overview, tabulate, tabulate_each
from garchcli.options import option


class ForecastPrinting(Printing):
    takes = (*Printing.takes, "all_correlations")
    all_correlations: bool = option("Print every step and pair, even for more than ten series.", False)


@command(MODEL, OTHER_DATA, printing=ForecastPrinting)
def forecast(source: str, data: tuple[str, ...], options: ForecastOptions, output: Output) -> int:
    """Forecast means, variances, intervals, VaR and ES.

    MODEL is a file from --save, or - for standard input. The forecast starts at the end of the fitted sample
    or, if DATA is given, at the end of DATA. Values that have no exact formula are simulated, with seed 1
    unless --seed is given.

    Examples
    --------
    garch fit examples/ecb_returns.dta usd --save usd.json --quiet
    garch forecast usd.json --horizon 20 --var 0.01
    garch dcc examples/ecb_returns.dta --format json | garch forecast - --weights .5,.3,.2
    garch dcc examples/ecb_returns.dta --format json | garch forecast - --matrix -o covariance.csv
    """
    models = open_models(source, output)
    series_count = len(models.model.series) if isinstance(models, Fit) else 1
    if series_count == 1:
        output.printing.refuse("all_correlations", because="a model of one series has no correlations")
    if options.matrix:
        output.printing.refuse("all_correlations", because="`--matrix` already gives every pair")

    if not isinstance(models, Fit):
        table = tabulate_each(feature.forecast_each(models, other_data(data), options))
    elif _prints_overview(series_count, options, output):
        table = overview(feature.forecast_steps(with_data(models, data, options, output), options))
    else:
        table = tabulate(feature.forecast(with_data(models, data, options, output), options))
    return print_table(table, output, with_remarks=True)


def _prints_overview(series_count: int, options: ForecastOptions, output: Output) -> bool:
    """Return whether a system is too large for its full table, unless an option asks for that table."""
    is_text_on_stdout = output.format == "table" and not output.path
    asks_for_pairs = options.matrix or output.printing.all_correlations
    return series_count > MOST_SERIES_IN_FULL and is_text_on_stdout and not asks_for_pairs
