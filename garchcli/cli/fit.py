from garchcli.cli.command import DATA, SERIES, command
from garchcli.cli.estimates import print_batch, print_fit
from garchcli.cli.output import Output
from garchcli.cli.printing import EstimatePrinting
from garchcli.estimation.fit import Fit
from garchcli.features.common.dataset import Dataset
from garchcli.features.fit.fit import fit_series
from garchcli.features.fit.options import BatchOptions


@command(DATA, SERIES, printing=EstimatePrinting)
def fit(data: str, series: tuple[str, ...], options: BatchOptions, output: Output) -> int:
    """Fit a model to one series, or to each of several.

    DATA is a file, a URL, or - for standard input. More files may follow, and are joined by date. A SERIES
    is the name of a column, which may have Stata's operators (D.x). You can leave it out if the file has
    only one numeric column or, with --returns, a closing price.

    If you name several series, each gets its own model. These models together are called a batch. With
    --spec, a saved model or batch is fitted again, and --save may name the same file.

    Examples
    --------
      garch fit examples/ecb_returns.dta usd
      garch fit examples/ecb_returns.dta gbp --model gjr --dist t --ar 1
      garch fit examples/ecb_prices.csv --all --returns log --format csv
    """
    if options.spec is not None:
        return _fit_saved(data, series, options, output)
    dataset = Dataset.for_model(data, series, options)
    chosen = dataset.series(all=options.all)
    if len(chosen) == 1 and not (options.all or options.by):
        options = options.replace(trace=options.trace or output.bar.iteration)
        return print_fit(fit_series(dataset, chosen[0], options), output)
    from garchcli.features.fit.batch import plan_of_series

    return print_batch(plan_of_series(dataset, chosen, options), output)


def _fit_saved(data: str, series: tuple[str, ...], options: BatchOptions, output: Output) -> int:
    from garchcli.cli.saved import protect_data
    from garchcli.features.common.saved_models import open_models
    from garchcli.features.fit.batch import plan_of_saved
    from garchcli.features.fit.refit import data_and_names, fit_again

    _, names = data_and_names(data, series, options)
    saved = open_models(options.spec)
    protect_data(saved, output)
    options = options.replace(spec=saved)
    is_one_fit = isinstance(saved, Fit) and (len(saved.model.series) > 1 or len(names) <= 1)
    if is_one_fit and not options.all:
        options = options.replace(trace=options.trace or output.bar.iteration)
        return print_fit(fit_again(data, series, options), output)
    return print_batch(plan_of_saved(data, series, options), output)
