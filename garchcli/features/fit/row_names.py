"""Stata's names of the estimates, changed so that the same term of different fits shares one row."""

from collections.abc import Sequence

from garchcli.estimation.fit import Fit


def shared_row_names(fit: Fit, all_fits: Sequence[Fit]) -> list[str]:
    """Return a name for each parameter of a fit, and then for each derived value, in a table of `all_fits`.

    A model of several series keeps its names. Beside one, a model of one series takes names of that form,
    such as `ARCH_usd:_cons`. Otherwise its mean's block is called `mean` and, if the fits' series differ,
    a lag of its series is called `L1.(own)`.
    """
    if len(fit.model.series) > 1:
        return [*fit.params, *fit.derived]
    (series,) = fit.model.series
    name_series = any(len(other.spec.equations) > 1 for other in all_fits)
    series_differ = any(other.spec.equations[0].series.name != series for other in all_fits)
    margin, _ = fit.model.margins[0]
    names = []
    for index, parameter in enumerate(fit.model.parameters):
        block = parameter.block.removesuffix(margin.mean.suffix)
        term = parameter.term
        is_regression_term = index < margin.mean.regression.stop
        if is_regression_term and name_series:
            block = series
        elif is_regression_term:
            block = "mean"
            if series_differ and term.endswith(f".{series}"):
                term = term.removesuffix(series) + "(own)"
        elif block and name_series:
            block = f"{block}_{series}"
        names.append(f"{block}:{term}" if block else term)
    return [*names, *fit.derived]
