from garchcli.cli.command import DATA, SERIES, command
from garchcli.cli.output import Output
from garchcli.cli.printing import Printing
from garchcli.features.describe.describe import describe as describe_data
from garchcli.features.describe.options import DescribeOptions
from garchcli.features.describe.table import tabulate


class DescribePrinting(Printing):
    takes = ("format",)


@command(DATA, SERIES, printing=DescribePrinting)
def describe(data: str, series: tuple[str, ...], options: DescribeOptions, output: Output) -> int:
    """Show how a file was read, and summarise its series.

    Examples
    --------
    garch describe examples/ecb_prices.csv
    garch describe examples/ecb_prices.csv USD --returns log --scale 100
    garch describe examples/ecb_prices.csv USD GBP --returns log --tests --common
    garch describe examples/ecb_returns.dta --correlations
    """
    return output.tables([tabulate(describe_data(data, series, options))])
