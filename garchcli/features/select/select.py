"""Fitting a grid of models to one sample, and ranking them by an information criterion."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

from garchcli.data import Sample
from garchcli.errors import DataError, Failure, UsageError, attempt
from garchcli.estimation.estimate import estimate
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import SearchOptions
from garchcli.estimation.settings import Settings
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.grid import GridLabel, model_grid
from garchcli.features.common.ranking import SCORE_OF_FAILURE, Score, best_first
from garchcli.features.common.titles import full_name
from garchcli.features.select.options import SelectOptions
from garchcli.models.registry import build_model
from garchcli.models.specification import Specification
from garchcli.notices import Level, Notice, doubt, note, warning
from garchcli.options import Data

BEST_MODEL = "best model"  # the subject of the notices that come from the winner's fit


class Status(Enum):
    OK = "ok"  # the fit can be ranked, though it may have doubts
    DEGENERATE = "degenerate"
    NOT_CONVERGED = "not converged"
    FAILED = "failed"


class Candidate(NamedTuple):
    """One model of the grid, with its fit or the reason why it has none."""

    spec: Specification
    outcome: Fit | Failure

    @property
    def label(self) -> GridLabel:
        return GridLabel.of(self.spec)

    @property
    def name(self) -> str:
        return full_name(build_model(self.spec))

    @property
    def status(self) -> Status:
        if isinstance(self.outcome, Failure):
            return Status.FAILED
        if not self.outcome.converged:
            return Status.NOT_CONVERGED
        return Status.DEGENERATE if self.outcome.is_degenerate else Status.OK

    @property
    def converged_fit(self) -> Fit | None:
        return self.outcome if isinstance(self.outcome, Fit) and self.outcome.converged else None

    @property
    def doubts(self) -> list[Notice]:
        return self.outcome.doubts if isinstance(self.outcome, Fit) else []

    def score(self, criterion: str) -> Score:
        """Return the candidate's score. A fit that did not converge counts as a failure."""
        fit = self.converged_fit
        return Score.of(fit, criterion) if fit else SCORE_OF_FAILURE


@dataclass(frozen=True)
class SelectionResult:
    series: str
    nobs: int
    criterion: str
    candidates: list[Candidate]  # best first; the fits of the losers have no sample
    best: Fit | None  # None if every fit failed or is degenerate
    notices: list[Notice]


def select(data: Data, series: str | Sequence[str] | None, options: SelectOptions) -> SelectionResult:
    """Fit every model of the grid to the sample that they all share, and rank them."""
    dataset = Dataset.for_model(data, series, options)
    specs = model_grid(options, options.equation(dataset.one_series(), dataset.regressors))
    sample = dataset.sample(*specs)
    candidates = _ranked(_fit_candidates(specs, sample, options), options.criterion)
    notices = [*sample.notices, *_notices_of_invalid_fits(candidates)]

    leader = next(candidate.outcome for candidate in candidates if isinstance(candidate.outcome, Fit))
    if leader.is_degenerate:
        best = None
        text = "every fit failed or is degenerate, so there is no best model to save"
        notices.append(doubt("no_sound_model", text))
        notices += leader.doubts
    else:
        notices += _notices_of_winner(leader, sample)
        best = _on_its_longest_sample(leader, sample, dataset)
        if best.nobs != sample.nobs:
            text = (
                f"the best model was fitted again, to {best.nobs:,} observations, "
                "since it needs fewer lagged values than some of the other models"
            )
            notices.append(note("best_model_refitted", text))
    return SelectionResult(sample.names[0], sample.nobs, options.criterion, candidates, best, notices)


def _fit_candidates(
    specs: Sequence[Specification], sample: Sample, options: SelectOptions
) -> list[Candidate]:
    """Fit each model, and raise the first model's error if none can be fitted."""
    outcomes = list(options.runner.map(partial(_try_to_fit, sample, options.settings), specs))
    problems = [outcome for outcome in outcomes if not isinstance(outcome, Fit)]
    if len(problems) == len(outcomes):
        if isinstance(problems[0], UsageError):
            raise problems[0]
        raise DataError(f"no model could be fitted: {problems[0].markup}")
    return [
        Candidate(spec, Failure(outcome.markup) if isinstance(outcome, UsageError) else outcome)
        for spec, outcome in zip(specs, outcomes, strict=True)
    ]


def _try_to_fit(sample: Sample, settings: Settings, spec: Specification) -> Fit | Failure | UsageError:
    """Return the fit of one model, or why it has none.

    A `UsageError` is returned and not raised, since the options may suit the other models of the grid.
    """
    fit_model = partial(estimate, sample=sample, settings=settings, search_options=SearchOptions())
    try:
        outcome = attempt(fit_model, spec)
    except UsageError as error:
        return error
    if isinstance(outcome, Fit):
        outcome.sample = None  # so that a worker does not send the data back with every fit
    return outcome


def _ranked(candidates: Sequence[Candidate], criterion: str) -> list[Candidate]:
    scores = {index: candidate.score(criterion) for index, candidate in enumerate(candidates)}
    return [candidates[index] for index in best_first(scores)]


def _on_its_longest_sample(winner: Fit, shared_sample: Sample, dataset: Dataset) -> Fit:
    """Return the winner with its sample. It is fitted again if other models' lags shortened that."""
    if shared_sample.regressors:
        longest_sample = dataset.sample(winner.spec)
        if longest_sample.nobs != shared_sample.nobs:
            return estimate(winner.spec, longest_sample, winner.settings, SearchOptions())
    winner.sample = shared_sample
    return winner


def _notices_of_invalid_fits(candidates: Sequence[Candidate]) -> Iterator[Notice]:
    """Yield the reason why each failed fit failed, and why each degenerate fit is degenerate."""
    for candidate in candidates:
        name = candidate.name
        if isinstance(candidate.outcome, Failure):
            yield warning("candidate_failed", f"{name} failed: {candidate.outcome.markup}")
        elif candidate.status is Status.DEGENERATE:
            defect = candidate.outcome.defects[0]
            yield note("candidate_degenerate", f"{name} is degenerate: {defect.text}", defect.remedy)


def _notices_of_winner(winner: Fit, sample: Sample) -> list[Notice]:
    """Return the winner's warnings, except those that came with the sample, and then its doubts."""
    warnings = [
        notice for notice in winner.notices if notice.level is Level.WARNING and notice not in sample.notices
    ]
    return [notice.about(BEST_MODEL) for notice in [*warnings, *winner.doubts]]
