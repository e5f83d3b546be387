"""Simulate, estimate, repeat: the bias of the estimates, and the coverage of their intervals."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from garchcli.analysis.batch import Failure, Runner, attempt
from garchcli.analysis.process import Moment, Process, check_seed, generators
from garchcli.analysis.summary import Summary
from garchcli.errors import DataError, UsageError
from garchcli.estimation.checks import check_request, fewest_observations
from garchcli.estimation.estimate import bare_fit
from garchcli.estimation.maximum import Guidance
from garchcli.estimation.settings import Settings
from garchcli.models.base import Problem, Regressors
from garchcli.models.registry import build_model
from garchcli.models.special import normal_quantile
from garchcli.models.specification import Specification

HISTOGRAM_EDGES = np.linspace(-5, 5, 41)
# Within a thousandth of a standard error of the peak, which no tally can see, and a pass sooner.
_CLOSE_ENOUGH = Guidance(tolerance=5e-7)
_BLOCK = 500  # replications tallied at once


@dataclass(eq=False)
class Experiment:
    """Replications at one sample size."""

    truth: Process
    fitted: Specification
    settings: Settings
    nobs: int
    reps: int
    burn: int
    seed: int
    regressors: Regressors

    def __post_init__(self) -> None:
        check_request(self.fitted, self.settings)
        check_seed(self.seed)
        fewest = fewest_observations(build_model(self.fitted))
        if self.nobs < fewest or self.reps < 2 or self.burn < 0:
            raise UsageError(
                f"--nobs must be at least {fewest} for this model, --reps at least 2, and --burn at least 0"
            )
        if both := [term.name for _, term, _, _ in self.truth.spec.own_lags if term.name in self.regressors]:
            raise UsageError(
                f"{both[0]} cannot come both from the paths and from --future. Leave it out of --het."
            )
        for name, values in self.regressors.items():
            if not np.ptp(values[: self.nobs]):
                raise DataError(
                    f"{name} is constant, so its effect cannot be estimated. Vary it in --future."
                )

    @cached_property
    def _start(self) -> Moment:
        return self.truth.at_rest(self.regressors)

    def replicate(self, rep: int) -> np.ndarray | Failure:
        """The estimates, then their standard errors."""
        with np.errstate(all="ignore"):
            return attempt(self._estimates, rep)

    def _estimates(self, rep: int) -> np.ndarray | Failure:
        fit = bare_fit(self._problem(rep), self.settings, _CLOSE_ENOUGH)
        return np.concatenate([fit.theta, fit.errors]) if fit.converged else Failure("no convergence")

    def _problem(self, rep: int) -> Problem:
        """Each replication has streams of its own, so it does not matter where or when it runs."""
        depth, periods = self.truth.spec.own_lag_depth, self.nobs + self.truth.spec.own_lag_depth
        given = self.truth.regressors(self.regressors, -depth, periods)
        streams = generators(self.seed, self.nobs, rep)
        blocks = self.truth.blocks(streams, self._start, periods, self.burn, 1, given)
        y = np.concatenate([block.y[:, 0] for block in blocks], axis=1)
        regressors = {name: values[depth:] for name, values in given.items()}
        for _, term, source, lag in self.truth.spec.own_lags:
            regressors[term.name] = y[source, depth - lag : -lag]
        return Problem(self.fitted, y[:, depth:], regressors)


class _Sums(NamedTuple):
    """For each parameter, over the replications that converged."""

    estimate: np.ndarray
    gap: np.ndarray  # from the true value
    squared_gap: np.ndarray
    tested: np.ndarray  # how many have a t statistic
    covered: np.ndarray
    t: np.ndarray
    squared_t: np.ndarray


class Tally:
    """Running sums over an experiment's replications, so that memory stays flat."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.names = experiment, build_model(experiment.fitted).names
        known = dict(zip(experiment.truth.model.names, experiment.truth.theta.tolist(), strict=True))
        self.true = np.array([known.get(name, np.nan) for name in self.names])
        self.sums = _Sums(*np.zeros((len(_Sums._fields), len(self.names))))
        self.histograms = np.zeros((len(self.names), len(HISTOGRAM_EDGES) - 1))
        self.converged, self.seconds, self.first_failure = 0, 0.0, ""

    def run(self, runner: Runner) -> Iterator[dict[str, np.ndarray]]:
        """Yields the replications in blocks of columns."""
        began, experiment = time.perf_counter(), self.experiment
        outcomes, done = runner.map(experiment.replicate, range(experiment.reps)), 0
        while block := list(islice(outcomes, _BLOCK)):
            estimates, errors = np.hsplit(np.array(list(map(self._row, block))), 2)
            good, t = np.isfinite(estimates[:, 0]), (estimates - self.true) / errors
            self._add(estimates[good], t[good])
            columns = {
                "nobs": np.full(len(block), experiment.nobs),
                "rep": done + 1 + np.arange(len(block)),
                "converged": good,
            }
            for index, name in enumerate(self.names):
                columns |= {
                    name: estimates[:, index],
                    f"{name}_se": errors[:, index],
                    f"{name}_t": t[:, index],
                }
            done += len(block)
            yield columns
        self.seconds = time.perf_counter() - began

    def _row(self, outcome: np.ndarray | Failure) -> np.ndarray:
        if not isinstance(outcome, Failure):
            return outcome
        self.first_failure = self.first_failure or outcome.message
        return np.full(2 * len(self.names), np.nan)

    def _add(self, estimates: np.ndarray, t: np.ndarray) -> None:
        self.converged += len(estimates)
        known, critical = np.isfinite(t), normal_quantile(0.5 + self.experiment.settings.level / 200)
        gaps, zeroed = estimates - self.true, np.where(known, t, 0.0)
        terms = _Sums(estimates, gaps, gaps**2, known, np.abs(t) <= critical, zeroed, zeroed**2)
        for total, term in zip(self.sums, terms, strict=True):
            total += term.sum(axis=0)
        self.histograms += [np.histogram(column[np.isfinite(column)], HISTOGRAM_EDGES)[0] for column in t.T]

    @property
    def tested(self) -> np.ndarray:
        """How many replications gave each parameter a t statistic."""
        return self.sums.tested

    def _figures(self) -> dict[str, np.ndarray]:
        sums = self.sums
        with np.errstate(all="ignore"):
            return {
                "true": self.true,
                "mean": sums.estimate / self.converged,
                "bias": sums.gap / self.converged,
                "rmse": np.sqrt(sums.squared_gap / self.converged),
                "coverage": sums.covered / sums.tested,
                "t_mean": sums.t / sums.tested,
                "t_sd": np.sqrt((sums.squared_t - sums.t * sums.t / sums.tested) / (sums.tested - 1)),
            }

    def summary(self) -> Summary:
        experiment = self.experiment
        failed, settings = experiment.reps - self.converged, experiment.settings
        untested = {
            name: self.converged - int(n)
            for name, n, true in zip(self.names, self.tested, self.true, strict=True)
            if n < self.converged and np.isfinite(true)
        }
        facts = {
            "nobs": experiment.nobs,
            "reps": experiment.reps,
            "failed": failed,
            "without_se": untested,
            "seed": experiment.seed,
            "vce": settings.vce,
            "level": settings.level,
            "dist": experiment.truth.spec.dist,
            "fit_dist": experiment.fitted.dist,
        }
        summary = Summary(
            f"Monte Carlo study with {experiment.nobs:,} observations",
            columns={"parameter": self.names, **self._figures()},
            facts=facts,
            rows_key="params",
            keyed=True,
        )
        summary.preface = [
            f"Replications: {experiment.reps:,}, of which {failed:,} failed; seed {experiment.seed}",
            f"Errors: {experiment.truth.spec.dist}, fitted as {experiment.fitted.dist}; "
            f"{settings.level:g}% intervals from --vce {settings.vce}",
        ]
        if untested:
            summary.remarks.append(
                f"Coverage and t leave out up to {max(untested.values()):,} fits without a standard error "
                "(on a bound, fixed or not identified)."
            )
        if failed:
            summary.warnings.append(
                f"{failed:,} of {experiment.reps:,} fits failed, and are left out of the figures. "
                f"The first: {self.first_failure}"
            )
        summary.timing = (
            f"{experiment.reps:,} replications of {experiment.nobs:,} observations took {self.seconds:.2f} s"
        )
        return summary
