from garchcli.cli.command import DATA, ONE_SERIES, command
from garchcli.cli.output import Output
from garchcli.cli.printing import FitPrinting
from garchcli.features.select import select as feature
from garchcli.features.select.options import SelectOptions
from garchcli.features.select.table import tabulate


@command(DATA, ONE_SERIES, printing=FitPrinting)
def select(data: str, series: tuple[str, ...], options: SelectOptions, output: Output) -> int:
    """Choose a mean, a variance model and a distribution for one series.

    Every combination is fitted to the same sample, and is ranked by an information criterion. Use --save
    to keep the best model.

    Examples
    --------
    garch select examples/ecb_returns.dta usd
    garch select examples/ecb_returns.dta usd --model gjr --dist t --arch 1 --arch 2
    garch select examples/ecb_returns.dta usd --model garch --dist t --ar 0 --ar 1 --ma 0 --ma 1
    """
    if not output.save:
        options.refuse(
            "vce",
            "level",
            because="the ranking shows no standard errors",
            remedy="Add --save FILE to keep the best model with its standard errors.",
        )
    selection = feature.select(data, series, options)
    if selection.best:
        output.save_models(selection.best)
    else:
        output.messenger.mark_doubtful("no_sound_model")
    return output.tables([tabulate(selection)])
