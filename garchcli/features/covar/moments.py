"""What a model says about the system and about each series, in the next period or in those of the data."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from garchcli.data import Sample
from garchcli.estimation.fit import Fit
from garchcli.features.common.extrapolation import refuse_impossible_inputs
from garchcli.features.common.origin import ForecastOrigin
from garchcli.prediction.filtering import conditional_means, run_filter
from garchcli.prediction.request import Request

_LARGEST_CORRELATION = 1 - 1e-15  # a series may be the whole portfolio, and rounding must not pass 1


class System(NamedTuple):
    """The series or the portfolio that the other series are measured against."""

    name: str
    weights: np.ndarray  # of each of the model's series
    position: int | None  # among the model's series; None for a portfolio


class Moments(NamedTuple):
    """Conditional moments. Those of the series are (series, period), and those of the system (period,)."""

    mean: np.ndarray
    sd: np.ndarray
    system_mean: np.ndarray
    system_sd: np.ndarray
    correlation: np.ndarray  # of each series with the system; under a copula, the copula's own


def next_moments(origin: ForecastOrigin, system: System) -> Moments:
    """Return the moments of the one period that follows the origin."""
    fit = origin.fit
    refuse_impossible_inputs(origin)
    distribution = origin.distribution(Request(horizon=1))
    matrices = distribution.covariances
    if not fit.model.is_elliptical:
        matrices = fit.model.next_copula_correlations(fit.theta, origin.state.state)[None]
    return _moments(distribution.mean, distribution.variance, [matrices], system)


def daily_moments(fit: Fit, sample: Sample, system: System) -> Moments:
    """Return the moments of each period of the sample, given the periods before it."""
    model = fit.model
    history = sample.whole or sample  # with the earlier rows that the recursions need
    filtered = run_filter(fit, history)
    mean = conditional_means(model, fit.theta, history.regressors, filtered)
    blocks = filtered.covariances() if model.is_elliptical else model.copula_correlations(fit.theta, filtered)
    moments = _moments(mean, filtered.variance, blocks, system)
    return Moments(*(values[..., -sample.nobs :] for values in moments))


def _moments(mean: np.ndarray, variance: np.ndarray, blocks: Iterable[np.ndarray], system: System) -> Moments:
    """Return the moments, given blocks of (period, N, N): the covariances, or a copula's correlations."""
    held = np.flatnonzero(system.weights)  # in ragged data, the other series may have no values
    size = np.abs(system.weights).max()  # it is taken out, so that squares of weights cannot overflow
    weights = system.weights[held] / size
    correlations, system_sds = [], []
    for matrices in blocks:
        with_system = matrices[:, :, held] @ weights
        system_sd = np.sqrt(with_system[:, held] @ weights)
        correlations.append(with_system.T / np.sqrt(np.einsum("tii->it", matrices)) / system_sd)
        system_sds.append(system_sd)
    sd = np.sqrt(variance)
    return Moments(
        mean=mean,
        sd=sd,
        system_mean=size * weights @ mean[held],
        system_sd=size * np.concatenate(system_sds) if system.position is None else sd[system.position],
        correlation=np.hstack(correlations).clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION),
    )
