"""A Monte Carlo study: the bias and RMSE of the estimates, and the coverage of their intervals.

Each replication gives an estimate θ̂ of the true θ, and t = (θ̂ − θ) / se(θ̂). Over the valid replications,

    bias = mean(θ̂ − θ),    RMSE = √mean((θ̂ − θ)²),    coverage = the share of |t| ≤ the normal critical value.

A replication is valid if its fit converged and is not degenerate. CSV and JSON call that "sound".
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from garchcli.errors import Failure
from garchcli.features.common.known_model import KnownModel
from garchcli.features.montecarlo.experiment import Experiment, Replication, design_experiments
from garchcli.features.montecarlo.options import MonteCarloOptions
from garchcli.models.registry import build_model
from garchcli.models.special import normal_quantile
from garchcli.notices import Notice, doubt
from garchcli.parallel.runner import Runner
from garchcli.prediction import definiteness

HISTOGRAM_EDGES = np.linspace(-5, 5, 41)  # of the t statistics
_BLOCK_SIZE = 500  # replications that are held in memory at once


class ReplicationBlock(NamedTuple):
    """Consecutive replications of one experiment. Arrays have a row for each, and NaN where a fit failed."""

    nobs: int
    numbers: np.ndarray  # of the replications, from 1
    names: Sequence[str]  # of the parameters, which are the columns of the next three arrays
    estimates: np.ndarray
    standard_errors: np.ndarray
    t_statistics: np.ndarray
    converged: np.ndarray
    is_valid: np.ndarray


@dataclass(frozen=True, eq=False)
class ExperimentResult:
    """The results at one sample size. Arrays have an element or a row for each parameter in `names`."""

    experiment: Experiment
    names: Sequence[str]
    true_values: np.ndarray  # NaN for a parameter that the true model lacks
    mean: np.ndarray
    bias: np.ndarray
    rmse: np.ndarray
    coverage: np.ndarray
    t_mean: np.ndarray
    t_sd: np.ndarray
    t_count: np.ndarray  # the valid replications that have a t statistic
    t_histograms: np.ndarray  # the counts between the `HISTOGRAM_EDGES`
    valid_count: int
    degenerate_count: int
    failed_count: int
    seconds: float  # never part of a table, which the same input must reproduce
    notices: list[Notice]

    @property
    def without_standard_error(self) -> dict[str, int]:
        """How many valid fits lack a standard error, for each parameter with a true value where some do."""
        return {
            name: self.valid_count - int(t_count)
            for name, t_count, true_value in zip(self.names, self.t_count, self.true_values, strict=True)
            if t_count < self.valid_count and np.isfinite(true_value)
        }


class Study:
    """The experiments at all sample sizes. They run once, as their replications or results are asked for."""

    def __init__(self, known: KnownModel, options: MonteCarloOptions) -> None:
        self._model_doubts = known.doubts
        self._tallies = [_Tally(experiment) for experiment in design_experiments(known, options)]
        self._blocks = (block for tally in self._tallies for block in tally.run(options.runner))

    def replications(self) -> Iterator[ReplicationBlock]:
        """Return an iterator that runs the remaining replications. They are not kept."""
        return self._blocks

    def results(self) -> list[ExperimentResult]:
        """Run the remaining replications, and return the results at each sample size."""
        for _ in self._blocks:
            pass  # each block is added to its tally as it is made
        return [tally.result(self._model_doubts) for tally in self._tallies]


class _Tally:
    """Running sums over an experiment's replications, so that memory does not grow with their number."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.names = build_model(experiment.fitted).names
        truth = experiment.truth
        true_by_name = dict(zip(truth.model.names, truth.theta.tolist(), strict=True))
        if truth.spec.margin_dist:  # its parameters serve only the first step, and no simulation uses them
            for at in truth.model.first_step_shapes:
                true_by_name |= dict.fromkeys(truth.model.names[at], np.nan)
        self.true_values = np.array([true_by_name.get(name, np.nan) for name in self.names])

        self.valid_count = 0
        self.degenerate_count = 0
        self.first_failure = ""
        self.first_defect = ""
        self.seconds = 0.0

        # These are for each parameter, over the valid replications. An error is θ̂ − θ.
        size = len(self.names)
        self.estimate_sum = np.zeros(size)
        self.error_sum = np.zeros(size)
        self.squared_error_sum = np.zeros(size)
        self.t_count = np.zeros(size)
        self.covered_count = np.zeros(size)
        self.t_sum = np.zeros(size)
        self.squared_t_sum = np.zeros(size)
        self.t_histograms = np.zeros((size, len(HISTOGRAM_EDGES) - 1))

    def run(self, runner: Runner) -> Iterator[ReplicationBlock]:
        """Run the experiment, and yield each block of replications after adding it to the sums."""
        start_time = time.perf_counter()
        experiment = self.experiment
        numbers = range(experiment.reps)
        all_outcomes = runner.map_in_groups(experiment.replicate, numbers, experiment.largest_group)
        first_number = 1
        while outcomes := list(islice(all_outcomes, _BLOCK_SIZE)):
            block = self._as_block(outcomes, first_number)
            self._add_valid(block.estimates[block.is_valid], block.t_statistics[block.is_valid])
            for index in np.flatnonzero(~block.is_valid):
                self._add_invalid(outcomes[index])
            first_number += len(outcomes)
            yield block
        self.seconds = time.perf_counter() - start_time

    def _as_block(self, outcomes: Sequence[Replication | Failure], first_number: int) -> ReplicationBlock:
        missing_row = np.full(2 * len(self.names), np.nan)
        rows = [
            missing_row if isinstance(outcome, Failure) else outcome.estimates_and_errors
            for outcome in outcomes
        ]
        estimates, standard_errors = np.hsplit(np.array(rows), 2)
        is_valid = [isinstance(outcome, Replication) and outcome.defect is None for outcome in outcomes]
        return ReplicationBlock(
            nobs=self.experiment.nobs,
            numbers=first_number + np.arange(len(outcomes)),
            names=self.names,
            estimates=estimates,
            standard_errors=standard_errors,
            t_statistics=(estimates - self.true_values) / standard_errors,
            converged=np.isfinite(estimates[:, 0]),
            is_valid=np.array(is_valid),
        )

    def _add_valid(self, estimates: np.ndarray, t_statistics: np.ndarray) -> None:
        """Add valid replications, one a row, to the sums. A t statistic that is not finite is left out."""
        self.valid_count += len(estimates)
        errors = estimates - self.true_values
        self.estimate_sum += estimates.sum(axis=0)
        self.error_sum += errors.sum(axis=0)
        self.squared_error_sum += (errors**2).sum(axis=0)

        level_in_percent = self.experiment.settings.level
        critical_value = normal_quantile(0.5 + level_in_percent / 200)  # two-sided
        has_t = np.isfinite(t_statistics)
        t_or_zero = np.where(has_t, t_statistics, 0.0)
        self.t_count += has_t.sum(axis=0)
        self.covered_count += (np.abs(t_statistics) <= critical_value).sum(axis=0)
        self.t_sum += t_or_zero.sum(axis=0)
        self.squared_t_sum += (t_or_zero**2).sum(axis=0)
        for index, column in enumerate(t_statistics.T):
            counts, _ = np.histogram(column[np.isfinite(column)], HISTOGRAM_EDGES)
            self.t_histograms[index] += counts

    def _add_invalid(self, outcome: Replication | Failure) -> None:
        """Count a degenerate fit, and keep the reason for the first failure and for the first defect."""
        if isinstance(outcome, Failure):
            self.first_failure = self.first_failure or outcome.markup
        elif outcome.defect:
            self.degenerate_count += 1
            self.first_defect = self.first_defect or outcome.defect.markup

    @property
    def failed_count(self) -> int:
        return self.experiment.reps - self.valid_count - self.degenerate_count

    def result(self, model_doubts: Sequence[Notice]) -> ExperimentResult:
        """Return the statistics that the sums give, once every replication has run."""
        notices = [*definiteness.of_simulation(self.experiment.truth), *self._doubts(), *model_doubts]
        with np.errstate(all="ignore"):  # a statistic of no replications is NaN
            t_variance = (self.squared_t_sum - self.t_sum * self.t_sum / self.t_count) / (self.t_count - 1)
            return ExperimentResult(
                experiment=self.experiment,
                names=self.names,
                true_values=self.true_values,
                mean=self.estimate_sum / self.valid_count,
                bias=self.error_sum / self.valid_count,
                rmse=np.sqrt(self.squared_error_sum / self.valid_count),
                coverage=self.covered_count / self.t_count,
                t_mean=self.t_sum / self.t_count,
                t_sd=np.sqrt(t_variance),
                t_count=self.t_count,
                t_histograms=self.t_histograms,
                valid_count=self.valid_count,
                degenerate_count=self.degenerate_count,
                failed_count=self.failed_count,
                seconds=self.seconds,
                notices=notices,
            )

    def _doubts(self) -> Iterator[Notice]:
        """Yield a doubt if any fits failed, and another if any were degenerate."""
        reps = self.experiment.reps
        if self.failed_count:
            text = (
                f"{self.failed_count:,} of {reps:,} fits failed, and are left out of the results. "
                f"The first failed because {self.first_failure}"
            )
            yield doubt("failed_replications", text)
        if self.degenerate_count:
            text = (
                f"{self.degenerate_count:,} of {reps:,} fits were degenerate, and are left out of the "
                f"results. The first was degenerate because {self.first_defect}"
            )
            yield doubt("unsound_replications", text)
