"""The columns of a table of models, with the tests of their residuals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from garchcli.errors import DataError, Failure, GarchError, UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.given_models import GivenModel
from garchcli.features.common.recorded import Tables
from garchcli.features.diagnose.diagnose import Diagnosis, diagnose
from garchcli.features.diagnose.options import DiagnoseOptions
from garchcli.features.table.options import ColumnOptions
from garchcli.notices import Level, Notice, Place, note
from garchcli.wording import count, listing

_MOST_NAMED = 5  # columns in a note


class ModelColumn(NamedTuple):
    heading: str
    fit: Fit
    diagnosis: Diagnosis | None  # None if the residuals cannot be tested, as when the data is gone


@dataclass(frozen=True)
class SideBySide:
    columns: list[ModelColumn]
    notices: list[Notice]


def lone_fit(models: Sequence[GivenModel], options: ColumnOptions) -> Fit | None:
    """Return the fit to print as it was fitted: the only model, if no option for columns is given."""
    if len(models) != 1 or options.given_of(ColumnOptions):
        return None
    outcome = models[0].outcome
    return outcome if isinstance(outcome, Fit) else None


def side_by_side(models: Sequence[GivenModel], options: ColumnOptions) -> SideBySide:
    """Return a column for each model that was fitted. It is an error if there is none."""
    fits = [model.outcome for model in models if isinstance(model.outcome, Fit)]
    left_out = list(_warnings_of_failed_fits(models))
    if not fits:
        first_failure = f". {left_out[0].markup}" if left_out else ""
        raise DataError(f"there is no fitted model to show{first_failure}")

    columns, notices = _diagnosed_columns(_headings(models, options), fits, options.lags)
    for column in columns:
        notices += [doubt.about(column.heading) for doubt in column.fit.doubts]
    return SideBySide(columns, [*notices, *left_out])


def _warnings_of_failed_fits(models: Sequence[GivenModel]) -> Iterator[Notice]:
    """Yield a warning for each model whose fit failed. It stands below the table too, for its readers."""
    for outcome, heading in models:
        if isinstance(outcome, Failure):
            text = f"the model is left out, since its fit failed: {outcome.markup}"
            yield Notice("model_left_out", Level.WARNING, text, subject=heading or "", place=Place.BELOW)


def _headings(models: Sequence[GivenModel], options: ColumnOptions) -> Sequence[str]:
    """Return a heading for each fitted model: from --names, or the given one, or else its number."""
    fitted = [model for model in models if isinstance(model.outcome, Fit)]
    if not options.names:
        return [model.heading or f"({number})" for number, model in enumerate(fitted, 1)]
    if len(options.names) != len(fitted):
        raise UsageError(
            f"`--names` has {count(len(options.names), 'name')} for {count(len(fitted), 'model')}",
            "Give one name for each model.",
        )
    return options.names


def _diagnosed_columns(
    headings: Sequence[str], fits: Sequence[Fit], lags: int
) -> tuple[list[ModelColumn], list[Notice]]:
    """Return each fit's column with the tests of its residuals, and notes on why any could not be tested."""
    tables = Tables()
    options = DiagnoseOptions(lags=lags)
    columns = []
    untested_by_cause: dict[str, list[str]] = {}
    for heading, fit in zip(headings, fits, strict=True):
        try:
            diagnosis = diagnose(FitWithData(fit, tables=tables), options, tests_stability=False)
        except GarchError as error:  # its remedy is left out, since it is written for `diagnose`
            diagnosis = None
            untested_by_cause.setdefault(error.cause, []).append(heading)
        columns.append(ModelColumn(heading, fit, diagnosis))
    notices = [
        note(
            "residuals_not_tested",
            f"the residuals of {listing(untested, _MOST_NAMED)} are not tested: {cause}",
        )
        for cause, untested in untested_by_cause.items()
    ]
    return columns, notices
