"""Short paths of a DCC of many series, without a Cholesky factor for each path and period.

After t periods of a path, with the inputs x of `dynamics.py`,

    Q_t = B_t + Σ_k w_k x_k x_k′,    B_t = K + λ₂ B_{t−1},    B_0 = Q_0

The sum runs over that path's earlier inputs, and w_k is an input's weight times λ₂ to the power of its age.
B_t is the same on all paths. So if L_t L_t′ = B_t, and ε and the η_k are independent standard normals, then

    L_t ε + Σ_k √w_k η_k x_k

is exactly normal with the covariance matrix Q_t. Divided by √diag Q_t, it is z_t. The same holds for the t
distribution if ε and η are one multivariate t vector. It does not hold for resampled residuals.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchcli.models.model import PathSampler
from garchcli.models.multivariate.correlation.dynamics import Dynamics
from garchcli.models.multivariate.linear_algebra import is_positive_definite

# With fewer series, or with more inputs on a path for each series, the kernel's factors cost less.
_FEWEST_SERIES = 20
_MOST_INPUTS_PER_SERIES = 2
# With more inputs on a path, it is quicker to average Q_t itself than the outer product of each input.
_MOST_INPUTS_TO_AVERAGE = 30
# The work of a period: a product of N² multiplications for each earlier input, and a few more.
_PRODUCTS_WITHOUT_INPUTS = 4
_MULTIPLICATIONS_PER_UNIT = 200  # of a forecast's work

_BLOCK_ELEMENTS = 20_000  # of one period's z, so that a block of paths stays in the cache
_FEWEST_PATHS_IN_BLOCK = 64  # with fewer, the products of matrices are slow


class _Period(NamedTuple):
    """The parts of every path's Q_t."""

    shared: np.ndarray  # B_t
    inputs: list[np.ndarray]  # the earlier x_k, each as (N, path)
    weights: np.ndarray  # their w_k
    sd: np.ndarray  # √diag Q_t, as (N, path)


def low_rank_sampler(
    recursion: Dynamics, period_inputs: Callable[[np.ndarray, np.ndarray], list[np.ndarray]], horizon: int
) -> "LowRankSampler | None":
    """Return the sampler, or None where the recursion itself is quicker, or the sum has no real root."""
    series_count = len(recursion.first)
    input_count = horizon * len(recursion.weights)
    if series_count < _FEWEST_SERIES or input_count > _MOST_INPUTS_PER_SERIES * series_count:
        return None
    # Each B_t is a positive combination of Q_0 and K.
    has_factors = is_positive_definite(recursion.first) and is_positive_definite(recursion.intercept)
    if min(*recursion.weights, recursion.lambda2) < 0 or not has_factors:
        return None
    return LowRankSampler(recursion, period_inputs, horizon)


class LowRankSampler(PathSampler):
    """Paths of `horizon` periods from the first Q of a `recursion`.

    `period_inputs` returns the inputs of one period, from its z and the diagonal of its Q.
    """

    def __init__(
        self,
        recursion: Dynamics,
        period_inputs: Callable[[np.ndarray, np.ndarray], list[np.ndarray]],
        horizon: int,
    ) -> None:
        self._recursion = recursion
        self._period_inputs = period_inputs
        self._horizon = horizon
        self._intercept = recursion.intercept
        self._series_count = count = len(recursion.first)
        self._input_count = (horizon - 1) * len(recursion.weights)  # those of the last period move nothing
        self.noise_size = count + self._input_count
        matrix_products = _PRODUCTS_WITHOUT_INPUTS + min(self._input_count, _MOST_INPUTS_TO_AVERAGE) // 2
        self.work_per_step = self.noise_size + matrix_products * count**2 // _MULTIPLICATIONS_PER_UNIT

    @cached_property
    def _shared(self) -> np.ndarray:
        """Each B_t, as (time, N, N)."""
        shared = np.repeat(self._recursion.first[None], self._horizon, axis=0)
        for t in range(1, self._horizon):
            shared[t] = self._intercept + self._recursion.lambda2 * shared[t - 1]
        return shared

    @cached_property
    def _roots(self) -> np.ndarray:
        """Each L_t, as (time, N, N).

        It is the Cholesky factor with the series sorted by diag Q_0, so their given order does not matter.
        """
        order = np.argsort(self._recursion.first.diagonal(), kind="stable")
        roots = np.empty(self._shared.shape)
        for root, shared in zip(roots, self._shared, strict=True):
            root[order] = np.linalg.cholesky(shared[np.ix_(order, order)])
        return roots

    def _periods(self, z: np.ndarray) -> Iterator[_Period]:
        """Yield the parts of each Q_t, for z as (time, N, path). z_t is read only after Q_t is yielded."""
        recursion = self._recursion
        inputs: list[np.ndarray] = []
        weights = np.empty(0)
        diagonal = np.repeat(recursion.first.diagonal()[:, None], z.shape[2], axis=1)
        for period_z, shared in zip(z, self._shared, strict=True):
            yield _Period(shared, inputs, weights, np.sqrt(diagonal))
            latest = self._period_inputs(period_z, diagonal)
            inputs = inputs + latest
            weights = np.append(recursion.lambda2 * weights, recursion.weights)
            diagonal *= recursion.lambda2
            diagonal += self._intercept.diagonal()[:, None]
            for weight, x in zip(recursion.weights, latest, strict=True):
                diagonal += weight * x**2

    def correlate(self, noise: np.ndarray) -> np.ndarray:
        path_count, length, _ = noise.shape
        z = np.empty((self._series_count, path_count, length))
        for block in self._blocks(path_count):
            z[:, block] = np.moveaxis(self._correlate_block(noise[block]), 0, -1)
        return z

    def _correlate_block(self, noise: np.ndarray) -> np.ndarray:
        """Return z as (time, N, path)."""
        epsilon, eta = np.split(noise.transpose(1, 2, 0), [self._series_count], axis=1)
        z = self._roots @ epsilon
        for t, period in enumerate(self._periods(z)):
            for weight, input_eta, x in zip(period.weights, eta[t], period.inputs, strict=False):
                z[t] += math.sqrt(weight) * input_eta * x
            z[t] /= period.sd
        return z

    def mean_covariance(self, z: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return the mean of B_t ∘ u u′ + Σ_k w_k (u ∘ x_k)(u ∘ x_k)′, where u = sd/√diag Q_t."""
        if self._input_count > _MOST_INPUTS_TO_AVERAGE:
            return self._recursion.mean_covariance(z, sd)
        count, path_count, length = z.shape
        sums = np.zeros((length, count, count))
        sd_by_time = _time_first(sd)
        scaled = np.empty((count, path_count))
        for t, period in enumerate(self._periods(_time_first(z))):
            u = sd_by_time[t] / period.sd
            sums[t] = period.shared * (u @ u.T)
            for weight, x in zip(period.weights, period.inputs, strict=True):
                np.multiply(u, x, out=scaled)
                sums[t] += weight * (scaled @ scaled.T)
        return sums / path_count

    def portfolio_variances(self, z: np.ndarray, exposures: np.ndarray) -> np.ndarray:
        """Return u′B_t u + Σ_k w_k (u′x_k)², where u = exposures/√diag Q_t."""
        variances = np.empty(z.shape[1:])
        for t, period in enumerate(self._periods(_time_first(z))):
            u = exposures[..., t] / period.sd
            variances[:, t] = np.einsum("ip,ip->p", period.shared @ u, u)
            for weight, x in zip(period.weights, period.inputs, strict=True):
                variances[:, t] += weight * np.einsum("ip,ip->p", u, x) ** 2
        return variances

    def _blocks(self, path_count: int) -> Iterator[slice]:
        """Yield blocks of paths that are small enough for a period's arrays to stay in the cache."""
        size = max(_BLOCK_ELEMENTS // self._series_count, _FEWEST_PATHS_IN_BLOCK)
        return (slice(start, start + size) for start in range(0, path_count, size))


def _time_first(array: np.ndarray) -> np.ndarray:
    """Return an array of shape (N, path, time) as a contiguous one of shape (time, N, path)."""
    by_time = np.empty((array.shape[2], *array.shape[:2]))
    for series, paths in enumerate(array):  # one series at a time stays in the cache
        by_time[:, series] = paths.T
    return by_time
