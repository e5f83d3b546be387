"""Short paths of a DCC of many series, without a Cholesky factor for each path and period.

After t periods of a path, with the inputs x of `dynamics.py`,

    Q_t = B_t + Σ_k w_k x_k x_k′,    B_t = K + λ₂ B_{t−1},    B_0 = Q_0

The sum runs over that path's earlier inputs, and w_k is an input's weight times λ₂ to the power of its age.
B_t is the same on all paths. So if L_t L_t′ = B_t, and ε and the η_k are independent standard normals, then

    L_t ε + Σ_k √w_k η_k x_k

is exactly normal with the covariance matrix Q_t. Divided by √diag Q_t, it is z_t. The same holds for the t
distribution if ε and η are one multivariate t vector. It does not hold for resampled residuals.
"""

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
_MOST_INPUTS_TO_AVERAGE = 40
# The work of a period: a product of N² multiplications for each earlier input, and a few more.
_PRODUCTS_WITHOUT_INPUTS = 4
_MULTIPLICATIONS_PER_UNIT = 200  # of a forecast's work


class _Period(NamedTuple):
    """The parts of every path's Q_t."""

    shared: np.ndarray  # B_t
    inputs: np.ndarray  # the earlier x_k, as (path, k, N)
    weights: np.ndarray  # their w_k
    sd: np.ndarray  # √diag Q_t, as (path, N)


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
    def _roots(self) -> np.ndarray:
        """Each L_t, as (time, N, N).

        It is the Cholesky factor with the series sorted by diag Q_0, so their given order does not matter.
        """
        order = np.argsort(self._recursion.first.diagonal(), kind="stable")
        roots = np.empty((self._horizon, len(order), len(order)))
        for root, shared in zip(roots, self._shared_matrices(), strict=False):
            root[order] = np.linalg.cholesky(shared[np.ix_(order, order)])
        return roots

    def _shared_matrices(self) -> Iterator[np.ndarray]:
        """Yield B_t for each period, without end."""
        shared = self._recursion.first
        while True:
            yield shared
            shared = self._intercept + self._recursion.lambda2 * shared

    def _periods(self, z: np.ndarray) -> Iterator[_Period]:
        """Yield the parts of each Q_t, for z as (time, path, N). z_t is read only after Q_t is yielded."""
        recursion = self._recursion
        _, path_count, count = z.shape
        inputs = np.empty((path_count, self._input_count + len(recursion.weights), count))
        weights = np.empty(0)
        diagonal = np.tile(recursion.first.diagonal(), (path_count, 1))
        for period_z, shared in zip(z, self._shared_matrices(), strict=False):
            yield _Period(shared, inputs[:, : len(weights)], weights, np.sqrt(diagonal))
            latest = self._period_inputs(period_z, diagonal)
            diagonal = self._intercept.diagonal() + recursion.lambda2 * diagonal
            for place, (weight, x) in enumerate(zip(recursion.weights, latest, strict=True), len(weights)):
                inputs[:, place] = x
                diagonal += weight * x**2
            weights = np.append(recursion.lambda2 * weights, recursion.weights)

    def correlate(self, noise: np.ndarray) -> np.ndarray:
        count = self._series_count
        path_count, length, _ = noise.shape
        z = np.empty((length, path_count, count))
        for t, period in enumerate(self._periods(z)):
            epsilon = noise[:, t, :count]
            eta = noise[:, t, None, count : count + len(period.weights)]
            from_inputs = (np.sqrt(period.weights) * eta) @ period.inputs
            z[t] = (epsilon @ self._roots[t].T + from_inputs[:, 0]) / period.sd
        return _with_axes_reversed(z)

    def mean_covariance(self, z: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return the mean of B_t ∘ u u′ + Σ_k w_k (u ∘ x_k)(u ∘ x_k)′, where u = sd/√diag Q_t."""
        if self._input_count > _MOST_INPUTS_TO_AVERAGE:
            return self._recursion.mean_covariance(z, sd)
        count, path_count, length = z.shape
        sums = np.empty((length, count, count))
        sd_by_time = _with_axes_reversed(sd)
        for t, period in enumerate(self._periods(_with_axes_reversed(z))):
            u = sd_by_time[t] / period.sd
            sums[t] = period.shared * (u.T @ u)
            for k, weight in enumerate(period.weights):
                scaled = u * period.inputs[:, k]
                sums[t] += weight * (scaled.T @ scaled)
        return sums / path_count

    def portfolio_variances(self, z: np.ndarray, exposures: np.ndarray) -> np.ndarray:
        """Return u′B_t u + Σ_k w_k (u′x_k)², where u = exposures/√diag Q_t."""
        variances = np.empty(z.shape[1:])
        for t, period in enumerate(self._periods(_with_axes_reversed(z))):
            u = exposures[..., t].T / period.sd
            projections = np.einsum("pki,pi->pk", period.inputs, u)
            variances[:, t] = np.einsum("pi,pi->p", u @ period.shared, u) + projections**2 @ period.weights
        return variances


def _with_axes_reversed(array: np.ndarray) -> np.ndarray:
    """Return a contiguous copy that turns (N, path, time) into (time, path, N), or back."""
    return np.ascontiguousarray(array.T)
