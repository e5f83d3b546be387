"""A grid of specifications on one sample, ranked by an information criterion."""

from collections.abc import Sequence
from functools import partial

from garchcli.analysis.batch import Failure, Runner, attempt
from garchcli.analysis.summary import Summary
from garchcli.data import Sample
from garchcli.errors import DataError, UsageError
from garchcli.estimation.estimate import estimate
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import Guidance
from garchcli.estimation.settings import Settings, check_choice
from garchcli.models.specification import Specification, lag_text

CRITERIA = ("aic", "bic", "hq")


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
    rows, warnings = [], []
    for rank, (spec, outcome) in enumerate(ranked, 1):
        equation = spec.equations[0]
        row: dict[str, object] = {
            "rank": None,
            "model": equation.model,
            "arch": lag_text(equation.arch),
            "garch": lag_text(equation.garch),
            "dist": spec.dist,
        }
        numbers = dict.fromkeys(("k", "loglik", *CRITERIA))
        if isinstance(outcome, Failure):
            status = "failed"
            warnings.append(f"{equation.model} with {spec.dist} errors failed: {outcome.message}")
        elif not outcome.converged:
            status = "not converged"
        else:
            status, row["rank"] = "ok", rank
            numbers = {"k": outcome.free, **{key: getattr(outcome, key) for key in ("loglik", *CRITERIA)}}
        rows.append(row | numbers | {"status": status})

    summary = Summary(
        f"Models of {sample.names[0]}, best {criterion.upper()} first",
        {key: [row[key] for row in rows] for key in rows[0]},
        {"series": sample.names[0], "nobs": sample.nobs, "criterion": criterion},
        [f"All on the same {sample.nobs:,} observations; k counts the free parameters."],
        list(sample.notes),
        sample.warnings + warnings,
        rows_key="models",
    )
    winner = ranked[0][1]
    if isinstance(winner, Failure) or not winner.converged:
        return summary, None
    winner.sample = sample
    summary.warnings += [f"best model: {text}" for text in winner.warnings if text not in sample.warnings]
    return summary, winner
