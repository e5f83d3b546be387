"""Fits as tables. Their data has a row for each parameter or each fit, and `document/` lays them out."""

from collections.abc import Mapping, Sequence
from typing import Any

from garchcli.errors import Failure
from garchcli.estimation.fit import Estimate, Fit
from garchcli.features.common.options import NamingOptions
from garchcli.features.common.titles import full_name, model_name, model_title
from garchcli.features.fit.document.content import ShownFit, Style
from garchcli.features.fit.document.layout import for_documents
from garchcli.features.fit.footer import footer
from garchcli.notices import Interface, caption, doubt_codes, remark, spell, warning
from garchcli.render.lines import as_text, general
from garchcli.render.table import Columns, JsonShape, Layout, Table, transposed
from garchcli.wording import count

_BATCH_HEADINGS = {"nobs": "N", "loglik": "log likelihood", "aic": "AIC", "bic": "BIC"}
_LAST_BATCH_COLUMNS = ("error", "doubts")


def parameter_table(
    fit: Fit, naming: NamingOptions | None = None, *, all_correlations: bool = False
) -> Table:
    """Return a row for each estimate, with the fit's footer and its doubts underneath."""
    estimates = fit.params | fit.derived
    columns: Columns = {"parameter": list(estimates), **transposed(Estimate._fields, estimates.values())}
    columns["status"] = [estimate.status or "" for estimate in estimates.values()]
    level = f"{fit.settings.level:g}%"
    headings = "Parameter", "Coefficient", "Std. err.", "z", "p", f"{level} lower", f"{level} upper", "Status"
    overview = (
        f"Observations: {fit.nobs:,}; log likelihood: {general(fit.loglik)}; "
        f"standard errors: {fit.settings.vce}; intervals: {level}"
    )
    remarks = [remark("fit_footer", line) for line in as_text(footer(fit)).splitlines()]
    table = Table(
        model_title(fit),
        columns,
        notices=[caption("fit_overview", overview), *remarks, *fit.doubts],
        layout=Layout(headings=dict(zip(columns, headings, strict=True))),
    )
    return for_documents(table, [ShownFit(fit)], Style.of(naming)._replace(all_correlations=all_correlations))


def batch_table(outcomes: Mapping[str, Fit | Failure], naming: NamingOptions | None = None) -> Table:
    rows = [_batch_row(label, outcome) for label, outcome in outcomes.items()]
    fullest_first = sorted(rows, key=len, reverse=True)
    names = dict.fromkeys(name for row in fullest_first for name in row if name not in _LAST_BATCH_COLUMNS)
    columns: Columns = {name: [row.get(name) for row in rows] for name in (*names, *_LAST_BATCH_COLUMNS)}
    fits = [outcome for outcome in outcomes.values() if isinstance(outcome, Fit)]
    table = Table(
        _batch_title(fits), columns, layout=Layout(headings=_BATCH_HEADINGS), json=JsonShape(has_doubts=False)
    )
    if not fits:
        return table
    failures = [
        warning("model_left_out", f"{label} is left out, since its fit failed: {outcome.markup}")
        for label, outcome in outcomes.items()
        if isinstance(outcome, Failure)
    ]
    return for_documents(table, list(map(ShownFit, fits)), Style.of(naming), failures)


def _batch_title(fits: Sequence[Fit]) -> str:
    """Return a title that names the model and the distribution, if all the fits have the same."""
    if not fits:
        return "Volatility models"
    series = {name for fit in fits for name in fit.model.series}
    is_one_series_by_group = len(series) == 1 and fits[0].origin.group is not None
    subject = (
        f"{min(series)} in {count(len(fits), 'group')}" if is_one_series_by_group else f"{len(fits):,} series"
    )
    if len({full_name(fit.model) for fit in fits}) > 1:
        return f"Volatility models of {subject}"
    name = model_name(fits[0].model)
    return f"{name[0].upper()}{name[1:]} models of {subject}, with {fits[0].model.distribution.title} errors"


def _batch_row(label: str, outcome: Fit | Failure) -> dict[str, Any]:
    """Return one series' row. Its mean's block is called `mean`, so that all series share the columns."""
    if isinstance(outcome, Failure):
        return {"series": label, "converged": False, "error": spell(outcome.markup, Interface.COMMAND_LINE)}
    row: dict[str, Any] = {
        "series": label,
        "nobs": outcome.nobs,
        "loglik": outcome.loglik,
        "aic": outcome.aic,
        "bic": outcome.bic,
        "converged": outcome.converged,
    }
    margin, _ = outcome.model.margins[0]
    for index, parameter in enumerate(outcome.model.parameters):
        name = f"mean:{parameter.term}" if index < margin.mean.regression.stop else parameter.name
        estimate = outcome.params[parameter.name]
        row[name] = estimate.coef
        row[f"{name}_se"] = estimate.se
    (persistence,) = outcome.persistence.values()
    return row | {"persistence": persistence, "error": "", "doubts": doubt_codes(outcome.notices)}
