"""A forecast's simulated paths, drawn in batches and reduced to what the forecast needs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from garchcli.models.distributions.base import generators
from garchcli.models.model import Simulated
from garchcli.models.specification import Regressors
from garchcli.parallel.prefetch import prefetched
from garchcli.prediction.resampling import OrderFreePaths
from garchcli.prediction.simulator import InitialState, Simulator
from garchcli.prediction.tail_forecast import ErrorsWithTails

_BATCH_ELEMENTS = 2_000_000  # in one array of a batch, which is 16 MB
_FEWEST_ELEMENTS_PER_STEP = 8  # even a step of one series fills several arrays
_LEAST_EFFECTIVE_SHARE = 0.01  # of the paths, that a reliable mean rests on


class Draws:
    """Simulated paths of a forecast. Say what to keep of them, and then call `run`.

    The means over the paths of the covariance matrix, and of powers of the standard deviation, are always
    kept. The rows of an array are the series and then, if there are `weights`, their portfolio.
    """

    def __init__(
        self,
        simulator: Simulator,
        start: InitialState,
        regressors: Regressors,
        horizon: int,
        paths: int,
        weights: np.ndarray | None,
    ) -> None:
        self._simulator = simulator
        self._start = start
        self._regressors = regressors
        self._horizon = horizon
        self._weights = weights
        self._series_count = series_count = len(simulator.model.series)
        self._row_count = series_count if weights is None else series_count + 1
        self._sampler = sampler = start.state.sampler
        self._noise_size = sampler.noise_size if sampler else series_count
        self._cumulative = False
        self._order_free: OrderFreePaths | None = None
        self._errors_with_tails: ErrorsWithTails | None = None
        self._kept_steps: slice | list[int] = slice(None)

        self.paths = paths
        self.indefinite_paths = 0  # on which some covariance matrix is not positive definite
        self.mean_covariances = np.zeros((horizon, series_count, series_count))
        self._mean_sd_powers = {power: np.zeros((series_count, horizon)) for power in (1, 2, 4)}

        # These stay empty unless they are asked for.
        self.returns = np.empty((self._row_count, horizon, 0))  # as (row, step, path)
        self._room_for_returns = self.returns  # of which `returns` is the part that has been drawn
        self._variances = np.empty((self._row_count, 0, horizon))  # as (row, path, step)
        self.mean_correlations = np.empty(0)

    def keep_returns(self, *, cumulative: bool, steps: Sequence[int] | None = None) -> None:
        """Keep each path's returns, or their running sums, at these steps (counted from 0) or at all."""
        self._cumulative = cumulative
        self._kept_steps = slice(None) if steps is None else list(steps)
        step_count = self._horizon if steps is None else len(steps)
        self.returns = np.empty((self._row_count, step_count, self.paths))

    def keep_variances(self) -> None:
        """Keep each path's conditional variances, and the mean of the conditional correlations."""
        self._variances = np.empty((self._row_count, self.paths, self._horizon))
        self.mean_correlations = np.zeros(self.mean_covariances.shape)

    def use(self, order_free: OrderFreePaths) -> None:
        """Resample the residuals in a way that does not depend on the order of the series."""
        self._order_free = order_free

    def use_tails(self, errors: ErrorsWithTails) -> None:
        """Draw the extreme residuals from their fitted tails."""
        self._errors_with_tails = errors

    def run(self, seed: int, residuals: np.ndarray | None) -> None:
        """Draw the paths, with errors resampled from the `residuals` or else drawn as the model says."""
        self._streams = generators(seed)
        if self._order_free and residuals is not None:
            residuals = residuals @ self._order_free.rotation.T
        self._residuals = residuals
        self._draw_from(0)

    def extend(self, paths: int, most_paths: int) -> None:
        """Draw more paths, so that they are the same as those of one `run` with this many.

        Room is made at once for the returns of `most_paths`, since a later copy would double the memory.
        """
        drawn = self.paths
        self.paths = paths
        for mean in self.mean_covariances, self.mean_correlations, *self._mean_sd_powers.values():
            mean *= drawn / paths
        if self.returns.size:
            if paths > self._room_for_returns.shape[-1]:
                padding = [(0, 0), (0, 0), (0, most_paths - drawn)]
                self._room_for_returns = np.pad(self.returns, padding, "empty")
            self.returns = self._room_for_returns[..., :paths]
        if self._variances.size:
            self._variances = np.pad(self._variances, [(0, 0), (0, paths - drawn), (0, 0)], "empty")
        self._draw_from(drawn)

    def _draw_from(self, first_path: int) -> None:
        """Draw and record all the paths from this one on, a batch at a time."""
        numbers_per_step = self._noise_size if self._sampler else self._simulator.model.numbers_per_step
        elements_per_step = max(numbers_per_step, _FEWEST_ELEMENTS_PER_STEP)
        batch_size = max(_BATCH_ELEMENTS // (self._horizon * elements_per_step), 1)
        starts = range(first_path, self.paths, batch_size)
        sizes = [min(batch_size, self.paths - start) for start in starts]
        for batch, start, size in zip(prefetched(self._draw_batch, sizes), starts, sizes, strict=True):
            place = slice(start, start + size)
            self._add_to_means(batch, share=size / self.paths)
            if self.returns.size:
                self._store_returns(batch, place)
            if self._variances.size:
                self._store_variances(batch, place, share=size / self.paths)

    def _draw_batch(self, paths: int) -> Simulated:
        simulator, streams = self._simulator, self._streams
        if self._residuals is None:
            noise = simulator.noise(streams, paths, self._horizon, self._noise_size)
        else:
            noise = simulator.with_hidden_shocks(self._resampled(self._residuals, paths), streams)
        if self._largest_noise < np.inf:  # an overflow on one path must not end the forecast
            z = noise[..., : self._noise_size]
            z /= np.maximum(np.linalg.norm(z, axis=-1, keepdims=True) / self._largest_noise, 1)
        if self._order_free:
            return self._order_free.paths(noise, self._regressors)
        batch, _ = simulator.advance(self._start, noise, self._regressors)
        return batch

    def _resampled(self, residuals: np.ndarray, paths: int) -> np.ndarray:
        if self._errors_with_tails is None:
            return self._streams[0].choice(residuals, (paths, self._horizon))
        errors = self._errors_with_tails.draw(self._streams, paths, self._horizon)
        return errors @ self._order_free.rotation.T if self._order_free else errors

    @cached_property
    def _largest_noise(self) -> float:
        """The largest standardised error that makes no series' variance overflow."""
        simulator = self._simulator
        futures = simulator.model.futures(simulator.theta, self._regressors, self._horizon)
        return min((future.variance.largest_noise(future.theta) for future in futures), default=np.inf)

    def _add_to_means(self, batch: Simulated, share: float) -> None:
        """Add a batch, which is this `share` of all the paths, to the means that are always kept."""
        self.mean_covariances += batch.mean_covariance() * share
        self.indefinite_paths += batch.indefinite
        variance = np.ascontiguousarray(batch.variance.swapaxes(1, 2))
        self._mean_sd_powers[1] += np.sqrt(variance).sum(axis=2) / self.paths
        self._mean_sd_powers[2] += variance.sum(axis=2) / self.paths
        self._mean_sd_powers[4] += (variance**2).sum(axis=2) / self.paths

    def _store_returns(self, batch: Simulated, place: slice) -> None:
        returns = batch.y.cumsum(axis=2) if self._cumulative else batch.y
        kept = returns[..., self._kept_steps]
        self.returns[: self._series_count, :, place] = kept.swapaxes(1, 2)
        if self._weights is not None:
            self.returns[-1, :, place] = np.tensordot(self._weights, kept, 1).T

    def _store_variances(self, batch: Simulated, place: slice, share: float) -> None:
        """Store a batch's variances, and add its correlations to their mean with the weight `share`."""
        series_count = self._series_count
        self._variances[:series_count, place] = batch.variance
        if batch.dependence is None:  # one series, whose correlation with itself is 1
            self.mean_correlations += share
            return
        dependence = batch.dependence(np.zeros(series_count) if self._weights is None else self._weights)
        self.mean_correlations += dependence.correlation * share
        self._variances[series_count:, place] = dependence.portfolio

    @property
    def mean_sd(self) -> np.ndarray:
        """The mean of the conditional standard deviation over the paths, as (series, step)."""
        return self._mean_sd_powers[1]

    @property
    def mean_variance(self) -> np.ndarray:
        return self._variances.mean(axis=1)

    @cached_property
    def median_variance(self) -> np.ndarray:
        return np.median(self._variances, axis=1, overwrite_input=True)

    def variance_quantiles(self, probabilities: list[float]) -> np.ndarray:
        """Return the quantiles of the conditional variance over the paths, as (probability, row, step)."""
        return np.quantile(self._variances, probabilities, axis=1)

    @property
    def variance_variation(self) -> np.ndarray:
        """The largest coefficient of variation of any series' variance over the paths, at each step."""
        squared = self._mean_sd_powers[4] / self._mean_sd_powers[2] ** 2 - 1
        return np.sqrt(squared.clip(0).max(axis=0))

    def mean_is_unreliable(self, power: int) -> np.ndarray:
        """Return, for each series, whether a few paths dominate the simulated mean of x = sd**power.

        They do if Kish's effective share of the paths, (mean x)² / mean x², is under 1% at any step.
        """
        effective_share = self._mean_sd_powers[power] ** 2 / self._mean_sd_powers[2 * power]
        return ~(effective_share.min(axis=1) >= _LEAST_EFFECTIVE_SHARE)  # NaN, from an overflow, counts too
