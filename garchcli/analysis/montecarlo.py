"""Simulate, estimate, repeat: the bias of the estimates, and the coverage of their intervals."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np

from garchcli.analysis.batch import Failure, Runner, attempt
from garchcli.analysis.process import Moment, Process, generators
from garchcli.analysis.summary import Summary
from garchcli.errors import UsageError
from garchcli.estimation.checks import check_request, fewest_observations
from garchcli.estimation.estimate import bare_fit
from garchcli.estimation.maximum import Help
from garchcli.estimation.settings import Settings
from garchcli.models.base import Problem, Regressors
from garchcli.models.registry import build_model
from garchcli.models.special import normal_quantile
from garchcli.models.specification import Specification

HISTOGRAM_EDGES = np.linspace(-5, 5, 41)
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
        generators(self.seed)
        fewest = fewest_observations(build_model(self.fitted))
        if self.nobs < fewest or self.reps < 2 or self.burn < 0:
            raise UsageError(
                f"--nobs must be at least {fewest} for this model, --reps at least 2, and --burn at least 0"
            )

    @cached_property
    def _start(self) -> Moment:
        return self.truth.at_rest(self.regressors)

    def replicate(self, rep: int) -> np.ndarray:
        """The estimates, then their standard errors; all NaN if the fit failed."""
        with np.errstate(all="ignore"):
            outcome = attempt(self._estimates, rep)
        return (
            np.full(2 * len(build_model(self.fitted).names), np.nan)
            if outcome is None or isinstance(outcome, Failure)
            else outcome
        )

    def _estimates(self, rep: int) -> np.ndarray | None:
        """Each replication has streams of its own, so it does not matter where or when it runs."""
        depth = self.truth.spec.own_lag_depth
        given = {
            name: np.pad(values[: self.nobs], (depth, 0), mode="edge")
            for name, values in self.regressors.items()
        }
        blocks = self.truth.blocks(
            generators(self.seed, self.nobs, rep), self._start, self.nobs + depth, self.burn, 1, given
        )
        y = np.concatenate([block.y[:, 0] for block in blocks], axis=1)
        regressors = {name: values[depth:] for name, values in given.items()}
        regressors |= {
            term.name: y[source, depth - lag : -lag] for _, term, source, lag in self.truth.spec.own_lags
        }
        fit = bare_fit(Problem(self.fitted, y[:, depth:], regressors), self.settings, Help())
        return np.concatenate([fit.theta, fit.errors]) if fit.converged else None


class Tally:
    """Running sums over an experiment's replications, so that memory stays flat."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.names = experiment, build_model(experiment.fitted).names
        known = dict(zip(experiment.truth.model.names, experiment.truth.theta.tolist(), strict=True))
        self.true = np.array([known.get(name, np.nan) for name in self.names])
        self.sums = np.zeros((7, len(self.names)))
        self.histograms = np.zeros((len(self.names), len(HISTOGRAM_EDGES) - 1))
        self.converged, self.seconds = 0, 0.0

    def run(self, runner: Runner) -> Iterator[dict[str, np.ndarray]]:
        """Yields the replications in blocks of columns."""
        began, experiment = time.perf_counter(), self.experiment
        outcomes, done = runner.map(partial(Experiment.replicate, experiment), range(experiment.reps)), 0
        while block := list(islice(outcomes, _BLOCK)):
            estimates, errors = np.hsplit(np.array(block), 2)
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

    def _add(self, estimates: np.ndarray, t: np.ndarray) -> None:
        self.converged += len(estimates)
        known, critical = np.isfinite(t), normal_quantile(0.5 + self.experiment.settings.level / 200)
        gaps, zeroed = estimates - self.true, np.where(known, t, 0.0)
        terms = estimates, gaps, gaps**2, known, np.abs(t) <= critical, zeroed, zeroed**2
        self.sums += [term.sum(axis=0) for term in terms]
        self.histograms += [np.histogram(column[np.isfinite(column)], HISTOGRAM_EDGES)[0] for column in t.T]

    @property
    def tested(self) -> np.ndarray:
        """How many replications gave each parameter a t statistic."""
        return self.sums[3]

    def summary(self) -> Summary:
        experiment, (total, gap, squared_gap, tested, covered, t, squared_t) = self.experiment, self.sums
        failed, settings = experiment.reps - self.converged, experiment.settings
        with np.errstate(all="ignore"):
            columns = {
                "parameter": self.names,
                "true": self.true,
                "mean": total / self.converged,
                "bias": gap / self.converged,
                "rmse": np.sqrt(squared_gap / self.converged),
                "coverage": covered / tested,
                "t_mean": t / tested,
                "t_sd": np.sqrt((squared_t - t * t / tested) / (tested - 1)),
            }
        untested = {
            name: self.converged - int(n)
            for name, n, true in zip(self.names, tested, self.true, strict=True)
            if n < self.converged and np.isfinite(true)
        }
        facts = {
            "nobs": experiment.nobs,
            "reps": experiment.reps,
            "failed": failed,
            "without_se": untested,
            "seed": experiment.seed,
        }
        facts |= {
            "vce": settings.vce,
            "level": settings.level,
            "dist": experiment.truth.spec.dist,
            "fit_dist": experiment.fitted.dist,
        }
        summary = Summary(
            f"Monte Carlo study with {experiment.nobs:,} observations",
            columns,
            facts,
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
                "(on a bound)."
            )
        if failed:
            summary.warnings.append(
                f"{failed:,} of {experiment.reps:,} fits failed, and are left out of the figures"
            )
        summary.timing = (
            f"{experiment.reps:,} replications of {experiment.nobs:,} observations took {self.seconds:.2f} s"
        )
        return summary
