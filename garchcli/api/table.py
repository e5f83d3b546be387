"""Tables of fitted models: one alone, or several side by side."""

from dataclasses import replace

from garchcli.api.keywords import public
from garchcli.api.report import Report
from garchcli.features.common.given_models import collect_models
from garchcli.features.fit.table import parameter_table
from garchcli.features.table.options import TableOptions
from garchcli.features.table.side_by_side import lone_fit, side_by_side
from garchcli.features.table.table import tabulate


@public()
def table(*models: object, options: TableOptions) -> Report:
    """Show models side by side, with standard errors, information criteria and tests of the residuals.

    A single model gives its usual table, unless `parentheses`, `stars`, `names` or `lags` is given.

    Parameters
    ----------
    *models : Result, path, list, mapping or Batch
        A file may hold several models, as a saved batch does. The keys of a mapping become the headings.

    Returns
    -------
    Report
        It prints with a column for each model. Its data has a row for each model and quantity.

    Examples
    --------
    >>> fits = [garchcli.fit("examples/ecb_returns.dta", "gbp", model=name) for name in ("garch", "gjr")]
    >>> [model["model"] for model in garchcli.table(fits, parentheses="z")["models"]]
    ['GARCH(1,1)', 'GJR(1,1)']
    """
    given = collect_models(models)
    fit = lone_fit(given, options)
    result = parameter_table(fit, options) if fit else tabulate(side_by_side(given, options), options)
    if options.title:
        result = replace(result, title=options.title)
    return Report(options.applied_to(result).with_layout(digits=options.digits))
