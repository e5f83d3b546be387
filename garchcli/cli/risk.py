from garchcli.cli.command import MODEL, OTHER_DATA, command
from garchcli.cli.output import Output
from garchcli.cli.saved import open_models, other_data, print_table, with_data
from garchcli.estimation.fit import Fit
from garchcli.features.risk import risk as feature
from garchcli.features.risk.options import RiskOptions
from garchcli.features.risk.table import tabulate, tabulate_each


@command(MODEL, OTHER_DATA)
def risk(source: str, data: tuple[str, ...], options: RiskOptions, output: Output) -> int:
    """Give the value at risk (VaR) and expected shortfall (ES).

    MODEL is a file from --save, or - for standard input. The horizon starts at the end of the fitted sample
    or, if DATA is given, at the end of DATA. The profit of a position is its value times its return, summed
    over the horizon. If the series were fitted separately, there are no correlations, and the portfolio's
    risk is the sum of the positions' risks.

    Examples
    --------
    garch fit examples/ecb_returns.dta usd --format json | garch risk - --var 0.01 --var 0.05
    garch dcc examples/ecb_returns.dta --save dcc.json --quiet
    garch risk dcc.json --positions examples/positions.csv --unit percent --horizon 1 --horizon 10
    """
    models = open_models(source, output)
    if isinstance(models, Fit):
        table = tabulate(feature.risk(with_data(models, data, options, output), options))
    else:
        table = tabulate_each(feature.risk_each(models, other_data(data), options))
    return print_table(table, output, with_remarks=True)
