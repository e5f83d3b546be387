"""Printing the estimates of one fit, or of a batch."""

from typing import TYPE_CHECKING

from garchcli.cli.output import Output
from garchcli.errors import Failure
from garchcli.estimation.fit import Fit
from garchcli.features.common.saved_models import json_lines
from garchcli.features.fit.stata_layout import fit_lines
from garchcli.render.lines import Line, with_blank_lines_between

if TYPE_CHECKING:
    from garchcli.features.fit.batch import BatchPlan


def print_fit(fit: Fit, output: Output) -> int:
    """Print a new fit with its notices, save it if that is asked for, and return the exit status."""
    _say_notices(fit, output)
    output.save_models(fit)
    return print_estimates(fit, output)


def print_estimates(fit: Fit, output: Output) -> int:
    if output.format == "json":
        output.texts(json_lines(fit))
    elif output.format != "table":
        from garchcli.features.fit.table import parameter_table

        printing = output.printing
        output.tables([parameter_table(fit, printing, all_correlations=printing.all_correlations)])
    elif not output.silent:
        output.lines(_stata_table(fit, output))
    return output.status


def print_batch(plan: "BatchPlan", output: Output) -> int:
    """Fit each series, print and save the fits, and return the exit status."""
    batch = plan.fit_all()
    output.say(plan.notices)
    for label, outcome, _ in batch.entries:
        if isinstance(outcome, Failure):
            output.messenger.failure(label, outcome.markup)
        else:
            _say_notices(outcome, output, about=label)
    output.save_models(batch)
    if output.format == "json":
        output.texts(json_lines(batch))
    elif output.format != "table":
        from garchcli.features.fit.table import batch_table

        outcomes = {entry.label: entry.outcome for entry in batch.entries}
        output.tables([batch_table(outcomes, output.printing)])
    elif not output.silent:
        output.lines(with_blank_lines_between(_stata_table(fit, output) for fit in batch.fits.values()))
    return output.status


def _say_notices(fit: Fit, output: Output, about: str = "") -> None:
    output.say(fit.notices, about)
    if not fit.converged:
        output.messenger.mark_doubtful("not_converged")


def _stata_table(fit: Fit, output: Output) -> list[Line]:
    output.messenger.mark_as_shown(fit.doubts)
    in_full = output.printing.all_correlations
    return fit_lines(fit, all_correlations=in_full, digits=output.digits, title=output.title)
