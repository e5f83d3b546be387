from garchcli.cli.command import OPTIONAL_MODEL, command
from garchcli.cli.output import Output
from garchcli.cli.printing import RowPrinting
from garchcli.cli.saved import open_model
from garchcli.features.common.known_model import known_model
from garchcli.features.simulate.simulate import SimulateOptions, simulate_paths
from garchcli.features.simulate.table import column_blocks, tabulate
from garchcli.notices import note


@command(OPTIONAL_MODEL, printing=RowPrinting)
def simulate(source: str | None, options: SimulateOptions, output: Output) -> int:
    """Simulate paths from parameters or from a saved model.

    To simulate several series, add --rho. Then give each parameter once for all the series, or repeat its
    option once for each series. Separate the values in a list with commas, as in --alpha 0.05,0.03.

    Examples
    --------
      garch simulate --omega 0.1 --alpha 0.05 --beta 0.8 --nobs 5000 --seed 1 | garch fit -
      garch simulate --omega 0.1 --omega 0.3 --alpha 0.1 --beta 0.8 --rho 0.5 | garch ccc -
    """
    fit = None if source is None else open_model(source, output)
    paths = simulate_paths(known_model(fit, options), options)
    if output.format == "xlsx":
        from garchcli.render.excel import check_size

        check_size(paths.nobs * paths.path_count)
    if options.seed is None:
        output.say([note("seed", f"the paths are drawn with `--seed {paths.seed}`")])
    output.say(paths.notices)
    if output.writes_rows:
        output.blocks(column_blocks(paths))
        return output.status
    return output.tables([tabulate(paths)])
