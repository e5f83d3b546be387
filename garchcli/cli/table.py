import click

from garchcli.cli.command import FILE, command
from garchcli.cli.estimates import print_estimates
from garchcli.cli.output import Output
from garchcli.cli.printing import Printing
from garchcli.cli.saved import protect_data
from garchcli.errors import Failure
from garchcli.features.common.given_models import collect_models
from garchcli.features.common.saved_models import ModelBatch, load_entries
from garchcli.features.table.options import TableOptions
from garchcli.features.table.side_by_side import lone_fit, side_by_side
from garchcli.features.table.table import tabulate

_MODELS = click.Argument(["models"], metavar="MODEL...", type=FILE, nargs=-1, required=True)


class TablePrinting(Printing):
    takes = (*Printing.takes, "all_correlations", "labels")


@command(_MODELS, printing=TablePrinting)
def table(models: tuple[str, ...], options: TableOptions, output: Output) -> int:
    """Print a saved model, or several side by side.

    A MODEL is a file from --save, or - for standard input. A single model is printed as it was when it was
    fitted, unless you give one of the options under "Models side by side".

    Examples
    --------
    garch fit examples/ecb_returns.dta usd --format json | garch table - --digits 3
    garch fit examples/ecb_returns.dta --all --format json | garch table - -o table.docx
    """
    entries = [entry for path in models for entry in load_entries(path)]
    protect_data(ModelBatch(entries), output)
    given = collect_models(entries)
    if fit := lone_fit(given, options):
        output.say(fit.doubts)
        return print_estimates(fit, output)
    if output.printing.all_correlations:
        raise click.UsageError(
            "--all-correlations does not apply: models side by side always show every correlation."
        )
    comparison = side_by_side(given, options)
    for entry in entries:
        if isinstance(entry.outcome, Failure):
            output.messenger.failure(entry.label, f"the fit failed: {entry.outcome.markup}")
    return output.tables([tabulate(comparison, options)])
