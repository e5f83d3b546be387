from garchcli.cli.command import MODEL, OTHER_DATA, command
from garchcli.cli.output import Output
from garchcli.cli.saved import open_models, other_data, print_table, with_data
from garchcli.features.common.saved_models import ModelBatch
from garchcli.features.diagnose.diagnose import diagnose as diagnose_model
from garchcli.features.diagnose.diagnose import diagnose_each
from garchcli.features.diagnose.options import DiagnoseOptions
from garchcli.features.diagnose.table import tabulate, tabulate_each


@command(MODEL, OTHER_DATA)
def diagnose(source: str, data: tuple[str, ...], options: DiagnoseOptions, output: Output) -> int:
    """Check a model by testing its standardised residuals.

    The tests look for autocorrelation, remaining ARCH effects, sign bias, a wrong distribution and unstable
    parameters.

    MODEL is a file from --save, or - for standard input. By default, DATA is the data that the model was
    fitted to.

    Examples
    --------
    garch fit examples/ecb_returns.dta usd --save usd.json --quiet
    garch diagnose usd.json
    garch fit examples/ecb_returns.dta gbp --format json | garch diagnose -
    """
    models = open_models(source, output)
    if isinstance(models, ModelBatch):
        table = tabulate_each(diagnose_each(models, other_data(data), options))
    else:
        table = tabulate(diagnose_model(with_data(models, data, options, output), options))
    return print_table(table, output)
