"""Varying conditional correlation (Tse and Tsui 2002).

    H_t = D_t R_t D_t,    R_t = (1 − λ₁ − λ₂) R + λ₁ Ψ_{t−1} + λ₂ R_{t−1}
    Ψ_ij,t = Σ_k z_{i,t−k} z_{j,t−k} / √(Σ_k z_{i,t−k}² Σ_k z_{j,t−k}²),    k = 0, …, N

Until there are N + 1 periods for that window, R_t = R. A saved state holds R_t, and the last N z below it.

DCC's kernel gives the likelihood, because Ψ_t = Σ_k x_kt x_kt′, where the input x_kt is z_{t−k} with each
series divided by its norm over the window.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchcli.kernels import multivariate_paths
from garchcli.models.model import State
from garchcli.models.multivariate.correlation.dcc import Dcc, indefinite_correlations
from garchcli.models.multivariate.correlation.dynamics import (
    Dynamics,
    Gradient,
    KernelGradient,
    discounted_lags,
    packed,
    packed_cells,
    unpacking_index,
)
from garchcli.models.multivariate.linear_algebra import unit_diagonal


def _lagged(z: np.ndarray, count: int) -> np.ndarray:
    """Return z at the lags 0 to `count` − 1 along a new first axis, with zeros before the first period."""
    length = z.shape[-1]
    lagged = np.zeros((count, *z.shape))
    for lag in range(min(count, length)):
        lagged[lag, ..., lag:] = z[..., : length - lag]
    return lagged


class _Windows(NamedTuple):
    inputs: np.ndarray  # x, as (lag, N, T)
    inverse_norms: np.ndarray  # (N, T); 0 where a window is incomplete or holds only zeros


class WindowDynamics(Dynamics):
    has_second_derivatives = False

    @cached_property
    def _history(self) -> np.ndarray:
        """The standardised residuals as (N, time), preceded by any that a saved state holds."""
        return self.z if self.extra_state is None else np.hstack([self.extra_state.T, self.z])

    @cached_property
    def _windows(self) -> _Windows:
        """Each period's window of the last N + 1 values of z, divided by its norm for each series."""
        count, length = self.z.shape
        incomplete = slice(count)  # the periods before the first full window
        x = _lagged(self._history, count + 1)
        norms = np.sqrt(np.einsum("kit,kit->it", x, x))
        norms[:, incomplete] = 0.0
        inverse_norms = np.divide(1.0, norms, out=np.zeros(norms.shape), where=norms > 0)
        x *= inverse_norms
        # In those periods the inputs are the columns of chol(R). Then Ψ = R, which keeps R_t at R.
        x[:count, :, incomplete] = np.linalg.cholesky(self.target).T[..., None]
        saved_periods = self._history.shape[1] - length
        return _Windows(np.ascontiguousarray(x[..., saved_periods:]), inverse_norms[:, saved_periods:])

    @property
    def inputs(self) -> np.ndarray:
        return self._windows.inputs

    @property
    def weights(self) -> Sequence[float]:
        window_length = len(self.z) + 1
        return (self.lambda1,) * window_length

    def next_state(self) -> np.ndarray:
        """Return the state after the sample: R_{T+1}, and the last N values of z below it."""
        count = len(self.z)
        return np.vstack([super().next_state(), self._history.T[-count:]])

    @cached_property
    def target_weights(self) -> np.ndarray:
        """The weight of R in each period's R_t. It stays at 1 until the first window is full."""
        count, length = self.z.shape
        has_full_window = np.arange(length) >= count
        return 1 - self.lambda1 * discounted_lags(has_full_window.astype(float), self.lambda2)

    def compute_gradient(self) -> Gradient:
        # R also acts through the first periods' inputs, so `chain_rule` needs each period's ∂ℓ_t/∂R_t.
        return self._complete_gradient(self._kernel_gradient(by_period=True))

    def chain_rule(self, kernel_gradient: KernelGradient) -> Gradient:
        """Return the gradient with respect to z, R and the λ, for inputs x = window / ‖window‖."""
        count, length = self.z.shape
        x, inverse_norms = self._windows
        dl_dx = kernel_gradient.inputs
        # A change along x itself is undone by the division by the norm, so that part is projected out.
        dl_dwindow = (dl_dx - x * np.einsum("kit,kit->it", x, dl_dx)) * inverse_norms
        dl_dz = kernel_gradient.z.copy()
        for lag, dl_dlagged_z in enumerate(dl_dwindow):
            dl_dz[:, : length - lag] += dl_dlagged_z[:, lag:]

        dl_dR = kernel_gradient.period_matrices @ self.target_weights
        through_intercept = kernel_gradient.intercept @ packed(self.target)
        dl_dlambdas = np.array([kernel_gradient.weights.sum(), kernel_gradient.lambda2]) - through_intercept
        return Gradient(z=dl_dz, target=dl_dR[unpacking_index(count)], parameters=dl_dlambdas)

    def lambda_jacobians(self) -> list[np.ndarray]:
        """Return the derivatives of R_t with respect to λ₁ and λ₂, each as (packed cell, T)."""
        rows, columns = packed_cells(len(self.z))
        window_correlations = sum(x[rows] * x[columns] for x in self.inputs)  # Ψ_t
        dR_dlambda1 = discounted_lags(window_correlations - packed(self.target)[:, None], self.lambda2)
        dR_dlambda2 = self.lambda1 * discounted_lags(dR_dlambda1, self.lambda2)
        return [dR_dlambda1, dR_dlambda2]

    def shock_term_change(self, series: int, dz: np.ndarray) -> np.ndarray:
        """Return how one series' row of λ₁ Ψ_t changes with the change `dz` in its z, as (N, T)."""
        x, inverse_norms = self._windows
        window_change = _lagged(dz, len(x))
        along_x = x[:, series] * (x[:, series] * window_change).sum(axis=0)  # undone by the norm
        dx = (window_change - along_x) * inverse_norms[series]
        return self.lambda1 * np.einsum("kt,kjt->jt", dx, x)


class Vcc(Dcc):
    title = "Varying conditional correlation MGARCH model"
    stata_caveat = (
        "the estimates have not been compared with those of Stata's mgarch vcc, whose recursion may start "
        "differently"
    )
    definition = (
        "Each series has its own variance model, and the correlations follow those of the last few periods "
        "(Tse and Tsui 2002)."
    )
    formulas = (
        "H_t = D_t R_t D_t",
        r"R_t = (1 - \lambda_1 - \lambda_2) R + \lambda_1 \Psi_{t-1} + \lambda_2 R_{t-1}",
    )
    legend = (
        *Dcc.legend,
        (r"\Psi_t", "the uncentred correlation matrix of the last N + 1 standardised shocks of the N series"),
    )
    usage = (
        "Write each EQUATION as for garch ccc. For N series, the correlations move towards the sample "
        "correlations of the last N + 1 periods."
    )
    examples = ("garch vcc examples/ecb_returns.dta usd gbp --dist t",)
    most_series = 20
    has_two_steps = False  # Ψ is biased towards zero, so R is not the correlation of z
    types = ()
    recursion = WindowDynamics

    @property
    def state_rows(self) -> int:
        return 2 * len(self.series)  # R_t, and the last N values of z below it

    def reordered_state_matrix(self, matrix: np.ndarray, order: np.ndarray) -> np.ndarray:
        correlations, recent_z = np.split(matrix[:, order], 2)
        return np.vstack([correlations[order], recent_z])

    @property
    def numbers_per_step(self) -> int:
        """Roughly how many numbers one period of a simulated path needs. A path keeps every R_t."""
        return len(self.series) ** 2 // 3

    def path_sampler(self, theta: np.ndarray, state: State, horizon: int) -> None:
        """Return None, since DCC's sampler does not know the moving window."""

    def _run_paths(
        self, theta: np.ndarray, state: State, shocks: np.ndarray, *, is_noise: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return R_t as (path, time, N, N) and z as (path, time, N), on paths that start from `state`.

        `shocks` is (path, time, N). It is either z, or uncorrelated noise from which z is made.
        """
        recursion = self.future_dynamics(theta, state)
        saved_z = recursion.extra_state
        assert saved_z is not None
        path_count, length, count = shocks.shape
        history = np.empty((path_count, len(saved_z) + length, count))
        history[:, :-length] = saved_z
        history[:, -length:] = shocks
        correlations = np.empty((path_count, length, count, count))
        correlations[:, 0] = recursion.first
        all_definite = multivariate_paths.run_vcc(
            correlations, history, recursion.intercept, recursion.lambda1, recursion.lambda2, is_noise
        )
        if not all_definite:
            raise indefinite_correlations()
        return correlations, history[:, -length:]

    def _path_correlations(self, theta: np.ndarray, state: State, z: np.ndarray) -> np.ndarray:
        """Return R_t as (path, time, N, N), for simulated z of shape (N, path, time)."""
        correlations, _ = self._run_paths(theta, state, np.moveaxis(z, 0, -1), is_noise=False)
        return unit_diagonal(correlations)

    def correlate(self, theta: np.ndarray, state: State, noise: np.ndarray) -> np.ndarray:
        """Return z_t = chol(R_t) η_t as (series, path, time), for noise η of shape (path, time, series)."""
        _, z = self._run_paths(theta, state, noise, is_noise=True)
        return np.moveaxis(z, -1, 0).copy()

    def mean_covariance(self, theta: np.ndarray, state: State, z: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return D_t R_t D_t averaged over the paths, as (time, N, N). z and `sd` are (N, path, time)."""
        path_count = z.shape[1]
        return np.einsum("ptij,ipt,jpt->tij", self._path_correlations(theta, state, z), sd, sd) / path_count

    def portfolio_variances(
        self, theta: np.ndarray, state: State, z: np.ndarray, exposures: np.ndarray
    ) -> np.ndarray:
        """Return v_t′R_t v_t as (path, time), for the `exposures` v_t = D_t w as (N, path, time)."""
        return np.einsum("ptij,ipt,jpt->pt", self._path_correlations(theta, state, z), exposures, exposures)
