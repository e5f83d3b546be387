"""A grid of specifications on one sample, ranked by an information criterion."""

from collections.abc import Sequence
from functools import partial

from garchcli.analysis.batch import Failure, Runner, attempt
from garchcli.analysis.summary import Summary, transposed
from garchcli.data import Sample
from garchcli.errors import DataError, UsageError
from garchcli.estimation.estimate import estimate
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import Guidance
from garchcli.estimation.settings import Settings, check_choice
from garchcli.models.specification import Specification, lag_text

CRITERIA = ("aic", "bic", "hq")
_NUMBERS = ("k", "loglik", *CRITERIA)
_COLUMNS = ("rank", "model", "arch", "garch", "dist", *_NUMBERS, "status")


def _attempted(sample: Sample, settings: Settings, spec: Specification) -> Fit | Failure:
    return attempt(partial(estimate, sample=sample, settings=settings, guidance=Guidance()), spec)


def _fit(sample: Sample, settings: Settings, spec: Specification) -> Fit | Failure:
    try:
        outcome = _attempted(sample, settings, spec)
    except UsageError as error:  # an option may suit the rest of the grid
        return Failure(str(error))
    if isinstance(outcome, Fit):
        outcome.sample = None  # the caller has it
    return outcome


def _row(rank: int, spec: Specification, outcome: Fit | Failure) -> tuple:
    equation = spec.equations[0]
    model = equation.model, lag_text(equation.arch), lag_text(equation.garch), spec.dist
    if isinstance(outcome, Fit) and outcome.converged:
        return rank, *model, outcome.free, outcome.loglik, outcome.aic, outcome.bic, outcome.hq, "ok"
    blanks = [None] * len(_NUMBERS)
    return None, *model, *blanks, "failed" if isinstance(outcome, Failure) else "not converged"


def select(
    specs: Sequence[Specification], sample: Sample, settings: Settings, criterion: str, runner: Runner
) -> tuple[Summary, Fit | None]:
    """The ranking, and its winner if any fit converged."""
    check_choice("criterion", criterion, CRITERIA)
    outcomes = list(runner.map(partial(_fit, sample, settings), specs))
    failures = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    if len(failures) == len(outcomes):
        _attempted(sample, settings, specs[0])  # an option that suits no model is bad usage
        raise DataError(f"no model could be fitted: {failures[0].message}")

    def score(outcome: Fit | Failure) -> float:
        return getattr(outcome, criterion) if isinstance(outcome, Fit) and outcome.converged else float("inf")

    ranked = sorted(zip(specs, outcomes, strict=True), key=lambda pair: score(pair[1]))
    rows = [_row(rank, spec, outcome) for rank, (spec, outcome) in enumerate(ranked, 1)]
    warnings = [
        f"{spec.equations[0].model} with {spec.dist} errors failed: {outcome.message}"
        for spec, outcome in ranked
        if isinstance(outcome, Failure)
    ]
    summary = Summary(
        f"Models of {sample.names[0]}, best {criterion.upper()} first",
        columns=transposed(_COLUMNS, rows),
        facts={"series": sample.names[0], "nobs": sample.nobs, "criterion": criterion},
        remarks=[f"All on the same {sample.nobs:,} observations; k counts the free parameters."],
        notes=list(sample.notes),
        warnings=sample.warnings + warnings,
        rows_key="models",
    )
    winner = ranked[0][1]
    if isinstance(winner, Failure) or not winner.converged:
        return summary, None
    winner.sample = sample
    summary.warnings += [f"best model: {text}" for text in winner.warnings if text not in sample.warnings]
    return summary, winner
