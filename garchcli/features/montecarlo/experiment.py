"""The design of a Monte Carlo study, and one replication of it: draw a sample, and estimate the model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from garchcli.errors import DataError, Failure, UsageError, attempt
from garchcli.estimation.doubts import defects, judge_replication
from garchcli.estimation.doubts.evidence import Evidence
from garchcli.estimation.estimate import bare_fit
from garchcli.estimation.fit import Fit
from garchcli.estimation.maximum import SearchOptions
from garchcli.estimation.refusals import check_request, fewest_observations
from garchcli.estimation.settings import Settings
from garchcli.features.common.future import simulation_regressors
from garchcli.features.common.known_model import KnownModel, seed_or_random
from garchcli.features.common.model_options import EstimationOptions
from garchcli.features.montecarlo.options import MonteCarloOptions
from garchcli.models.distributions.base import Generators, generators
from garchcli.models.model import Problem
from garchcli.models.registry import build_model
from garchcli.models.specification import Regressors, Specification
from garchcli.notices import Notice
from garchcli.prediction.simulator import InitialState, Simulator

Input = TypeVar("Input")
Outcome = TypeVar("Outcome")

# The optimiser stops within a thousandth of a standard error of the maximum. No study can see that
# difference, and it saves one pass over the data.
_LOOSER_SEARCH = SearchOptions(tolerance=5e-7)
_LARGEST_GROUP = 48  # of replications; more gain little
_OBSERVATIONS_PER_GROUP = 500_000  # 4 MB of samples, so that memory stays small
_SETTINGS_KEPT_FROM_A_FIT = ("stationary", "unbounded", "constraint", "method")


class Replication(NamedTuple):
    """A fit that converged."""

    estimates_and_errors: np.ndarray  # in one array, which is quicker to send between processes than two
    defect: Notice | None  # why the fit is degenerate, if it is


class _FittedSample(NamedTuple):
    fit: Fit
    problem: Problem


def _attempt_each(
    stage: Callable[[Input], Outcome | Failure], inputs: Iterable[Input | Failure]
) -> list[Outcome | Failure]:
    """Return the outcome of a stage for each input. A failure of an earlier stage is passed on."""
    return [item if isinstance(item, Failure) else attempt(stage, item) for item in inputs]


@dataclass(eq=False)
class Experiment:
    """The design at one sample size: `reps` samples are drawn from `truth`, and `fitted` is estimated."""

    truth: Simulator
    fitted: Specification
    settings: Settings
    nobs: int
    reps: int
    burn: int
    seed: int
    regressors: Regressors  # those that are not simulated, and so are the same in every replication

    @property
    def largest_group(self) -> int:
        """The most replications to run together. A system's are so slow that they gain nothing by it."""
        if len(self.fitted.equations) > 1:
            return 1
        return min(_LARGEST_GROUP, max(_OBSERVATIONS_PER_GROUP // self.nobs, 1))

    def replicate(self, numbers: range) -> list[Replication | Failure]:
        """Draw the samples with these numbers. Return the estimates of each, or why there are none.

        Each stage is done for all the samples before the next, so its code stays in the processor's caches.
        """
        with np.errstate(all="ignore"):
            streams = [self._seeded_streams(number) for number in numbers]
            problems = _attempt_each(self._draw_sample, streams)
            fits = _attempt_each(self._estimate, problems)
            return _attempt_each(self._judge, fits)

    def _estimate(self, problem: Problem) -> _FittedSample:
        return _FittedSample(bare_fit(problem, self.settings, _LOOSER_SEARCH), problem)

    def _judge(self, sample: _FittedSample) -> Replication | Failure:
        fit, problem = sample
        if not fit.converged:
            return Failure("the optimiser did not converge")
        # This also withholds the standard errors that would mislead, so it comes before they are read.
        defects_of_fit = judge_replication(fit, problem)
        new_defects = (defect for defect in defects_of_fit if defect.code not in self._defect_codes_of_truth)
        return Replication(np.concatenate([fit.theta, fit.errors]), next(new_defects, None))

    def _seeded_streams(self, number: int) -> Generators:
        """Return the random streams of a replication, with the first, which every model uses, seeded.

        They depend only on the seed, the sample size and the replication's number, so it does not matter
        where or when it runs.
        """
        streams = generators(self.seed, self.nobs, number)
        _ = streams[0]  # a stream is seeded when it is first asked for
        return streams

    def _draw_sample(self, streams: Generators) -> Problem:
        """Return the model to estimate, with a sample from these random streams and its regressors.

        The path begins `lead` periods early, for the lagged regressors.
        """
        lead = self._longest_simulated_lag
        length = lead + self.nobs
        given = self._given_regressors
        blocks = list(self.truth.blocks(streams, self._start, length, self.burn, paths=1, given=given))
        parts = [block.y[:, 0] for block in blocks]
        is_whole = len(parts) == 1 and parts[0].flags.c_contiguous
        y = parts[0] if is_whole else np.concatenate(parts, axis=1)

        regressors = {name: values[lead:] for name, values in given.items()}
        for _, term, series_index, lag in self.truth.spec.lagged_series:
            regressors[term.name] = y[series_index, lead - lag : length - lag]
        for name, lag in self._measure_lags.items():
            measure = np.concatenate([block.others["measure"][0] for block in blocks])
            regressors[name] = measure[lead - lag : length - lag]
        return Problem(self.fitted, y[:, lead:], regressors)

    @cached_property
    def _given_regressors(self) -> Regressors:
        lead = self._longest_simulated_lag
        return self.truth.regressors(self.regressors, -lead, lead + self.nobs)

    @cached_property
    def _start(self) -> InitialState:
        return self.truth.long_run_start(self.regressors)

    @cached_property
    def _defect_codes_of_truth(self) -> set[str]:
        """The defects that the true model has itself. They do not count against a fit."""
        return {defect.code for defect in defects(Evidence(self.truth.model, self.truth.theta))}

    @cached_property
    def _measure_lags(self) -> dict[str, int]:
        """The regressors that come from a simulated realized measure, each with its lag behind the first."""
        measures = self.truth.spec.equations[0].measures
        return {term.name: term.lag - measures[0].lag for term in measures}

    @cached_property
    def _longest_simulated_lag(self) -> int:
        """The longest lag at which a simulated series or realized measure is a regressor."""
        return max([self.truth.spec.longest_series_lag, *self._measure_lags.values()])


def design_experiments(known: KnownModel, options: MonteCarloOptions) -> list[Experiment]:
    """Return an experiment for each sample size, or raise an error if one of them cannot be run."""
    truth = known.simulator
    fitted = replace(truth.spec, dist=options.fit_dist or truth.spec.dist)
    if "presample" in options.given:
        fitted = replace(fitted, presample=options.presample)
    settings = _settings(known, options)
    if options.vce is None and settings.method == "joint":
        settings = replace(settings, vce=_default_vce(truth.spec, fitted, settings))

    regressors = simulation_regressors(truth, known.fit, options.future, max(options.nobs))
    _check_estimator(fitted, settings, min(options.nobs))
    _check_regressors(truth.spec, regressors, min(options.nobs))
    seed = seed_or_random(options.seed)
    return [
        Experiment(truth, fitted, settings, nobs, options.reps, options.burn, seed, regressors)
        for nobs in options.nobs
    ]


def _settings(known: KnownModel, options: MonteCarloOptions) -> Settings:
    """Return how each sample is estimated: as the options say, and otherwise as the saved model was."""
    if known.fit is None:
        return options.settings
    saved = known.fit.settings
    keywords = {name: getattr(saved, name) for name in _SETTINGS_KEPT_FROM_A_FIT}
    keywords |= options.given_of(EstimationOptions)
    settings = EstimationOptions(**keywords).settings
    if settings.method != "twostep":
        return settings
    return replace(settings, shrink=saved.shrink, second_step=saved.second_step)


def _default_vce(true_spec: Specification, fitted: Specification, settings: Settings) -> str:
    """Return "qml", the classic covariance (κ − 1) J⁻¹, if the fitted model allows it.

    Otherwise return "oim" or, if the fitted distribution is not the true one, "robust".
    """
    try:
        check_request(fitted, replace(settings, vce="qml"))
    except UsageError:
        return "oim" if fitted.dist == true_spec.dist else "robust"
    return "qml"


def _check_estimator(fitted: Specification, settings: Settings, nobs: int) -> None:
    """Raise a `UsageError` unless a sample of this size can give estimates with standard errors."""
    check_request(fitted, settings)
    if settings.vce == "none":
        raise UsageError(
            "`--vce none` does not apply: a Monte Carlo study needs standard errors to measure coverage",
            "Leave it out.",
        )
    fewest = fewest_observations(build_model(fitted), settings)
    if nobs < fewest:
        raise UsageError(f"`--nobs` must be at least {fewest} for this model")


def _check_regressors(true_spec: Specification, given: Regressors, nobs: int) -> None:
    """Raise an error if a given regressor is also a lag of a simulated series, or is constant."""
    for _, term, _, _ in true_spec.lagged_series:
        if term.name in given:
            raise UsageError(
                f"the regressor {term.name} cannot come both from the simulated series and from `--future`",
                "Leave it out of `--het`.",
            )
    for name, values in given.items():
        is_slow_regressor = values.ndim > 1  # of MIDAS, with a column for each lag
        if not is_slow_regressor and np.ptp(values[:nobs]) == 0:
            raise DataError(
                f"the regressor {name} is constant, so its coefficient cannot be estimated",
                "Give it a value for each period in `--future`, and let the values vary.",
            )
