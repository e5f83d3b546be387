from garchcli.cli.command import OPTIONAL_MODEL, command
from garchcli.cli.output import Output
from garchcli.cli.saved import open_model
from garchcli.features.common.known_model import known_model
from garchcli.features.moments.moments import MomentsOptions, model_moments
from garchcli.features.moments.table import tabulate


@command(OPTIONAL_MODEL)
def moments(source: str | None, options: MomentsOptions, output: Output) -> int:
    """Show stationarity, variance, kurtosis and persistence.

    Give either MODEL, which is a file from --save, or the parameters as for garch simulate.

    Examples
    --------
      garch moments --omega 0.1 --alpha 0.05 --beta 0.8
      garch fit examples/ecb_returns.dta usd --format json | garch moments -
    """
    fit = None if source is None else open_model(source, output)
    return output.tables([tabulate(model_moments(known_model(fit, options), options))])
