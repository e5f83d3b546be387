from garchcli.cli.command import MODEL, OTHER_DATA, command
from garchcli.cli.output import Output
from garchcli.cli.printing import RowPrinting
from garchcli.cli.saved import open_models, other_data, print_table, with_data
from garchcli.estimation.fit import Fit
from garchcli.features.common.fitted import FitWithData
from garchcli.features.predict import predict as feature
from garchcli.features.predict.options import PredictOptions
from garchcli.features.predict.table import row_blocks, tabulate, tabulate_each


@command(MODEL, OTHER_DATA, printing=RowPrinting)
def predict(source: str, data: tuple[str, ...], options: PredictOptions, output: Output) -> int:
    """Give the fitted volatility, residuals and correlations.

    MODEL is a file from --save, or - for standard input. By default, DATA is the file that the model was
    fitted to. On other data, the model is run with its saved parameters.

    Examples
    --------
    garch fit examples/ecb_returns.dta usd --save usd.json --quiet
    garch predict usd.json -o volatility.csv
    garch fit examples/ecb_returns.dta gbp --format json | garch predict -
    """
    models = open_models(source, output)
    if not isinstance(models, Fit):
        return print_table(tabulate_each(feature.predict_each(models, other_data(data), options)), output)

    reads_no_data = options.lag_weights and not data
    fitted = FitWithData(models) if reads_no_data else with_data(models, data, options, output)
    if options.lag_weights or not output.writes_rows:
        return output.tables([tabulate(feature.predict(fitted, options))])

    # Rows of data are written block by block, since those of a large system may not fit in memory.
    year = options.year(models)
    output.say(feature.notes_on_columns(models, year))
    output.blocks(row_blocks(feature.in_sample_values(fitted, year)))
    return output.status
