"""The exact second derivatives of DCC's log density, by the correlations and by the margins' parameters.

    ℓ_t = ψ(y′P y) − ½ ln det Q + Σ_i ln s_i,    P = Q⁻¹,    y = s ∘ z,    s = √diag Q,    u = P y

A margin's parameter is a direction dz in the z of one series. It changes only that series' row and column of
each Q_t, and a correlation changes only one cell. So neither needs Q_t to be factorised again.
"""

from functools import cached_property

import numpy as np

from garchcli.kernels.dcc_curvature import Directions
from garchcli.models.multivariate.correlation.dynamics import Dynamics, packed_cells, unpacking_index
from garchcli.models.multivariate.linear_algebra import time_blocks


class Curvature:
    """Blocks of the Hessian of the log density of one recursion. Arrays have time as their last axis."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._gradient = dynamics.period_gradient
        self._w = -2 * dynamics.psi.first_derivative
        self._sd = np.sqrt(dynamics.diagonals())
        self._u = -self._gradient.z / (self._w * self._sd)  # since ∂ℓ_t/∂z = −w s ∘ u

    @cached_property
    def _precisions(self) -> np.ndarray:
        """Each packed P, from ∂ℓ_t/∂Q = w u u′ − P + diag((1 + z ∘ ∂ℓ_t/∂z)/s²), halved on the diagonal."""
        z, u = self._dynamics.z, self._u
        rows, columns = packed_cells(len(z))
        diagonal = unpacking_index(len(z)).diagonal()
        dl_dQ = self._gradient.period_matrices
        precisions = (self._w * u)[rows]
        precisions *= u[columns]
        precisions -= dl_dQ
        precisions[diagonal] += (1 + z * self._gradient.z) / self._sd**2 - dl_dQ[diagonal]
        return precisions

    def of_correlations(self, pairs: tuple[np.ndarray, ...]) -> np.ndarray:
        """Return the Hessian among the correlations at these rows and columns of R.

        A change in R changes Q_t by r_t dR and leaves its diagonal as it is. So this is the formula of CCC
        for each period. With M = P/2 + 2 ψ′ u u′, the entry for corr(a, b) and corr(c, d) is
        G[ac, bd] + G[ad, bc] + Σ_t 4 r_t² ψ″ u_a u_b u_c u_d,
        where G[ij, kl] = Σ_t r_t² (P_ij M_kl + M_ij P_kl).
        """
        dynamics = self._dynamics
        count, length = dynamics.z.shape
        a, b = pairs
        rows, columns = packed_cells(count)
        cell = unpacking_index(count)
        G = np.zeros((len(rows), len(rows)))
        second_derivative_term = np.zeros((len(a), len(a)))
        for block in time_blocks(length, count):
            r, u = dynamics.target_weights[block], self._u[:, block]
            weighted_P = self._precisions[:, block] * r
            products = (r * u)[rows] * u[columns]
            G += weighted_P @ (weighted_P / 2 - self._w[block] * products).T
            if dynamics.shape:  # ψ″ is zero for the normal distribution
                dq = 2 * products[cell[a, b]]
                second_derivative_term += (dq * dynamics.psi.second_derivative[block]) @ dq.T
        G += G.T
        ac, bd = cell[a][:, a], cell[b][:, b]
        ad, bc = cell[a][:, b], cell[b][:, a]
        return G[ac, bd] + G[ad, bc] + second_derivative_term

    def of_margins(
        self, series: np.ndarray, dz: np.ndarray, pairs: tuple[np.ndarray, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the Hessian among directions in z, and their cross derivatives with these correlations.

        Each row of `dz` is a direction, and `series` says whose z it changes.
        """
        dynamics = self._dynamics
        changes = dynamics.row_changes(series, dz)
        weights = np.reshape(dynamics.weights, (-1, 1, 1))
        through_density, by_target, d_log_sd = Directions(
            series, changes.first, changes.intercept
        ).second_derivatives(
            self._precisions,
            self._u,
            self._w,
            dynamics.psi.second_derivative,
            dynamics.target_weights,
            dynamics.z,
            self._sd,
            dz,
            dynamics.inputs,
            weights * changes.inputs,
            dynamics.lambda2,
        )
        within_series = self._through_scale(series, dz, d_log_sd) + dynamics.input_curvature(series, dz)
        hessian = through_density + self._through_products(series, changes.inputs)
        hessian += within_series * (series[:, None] == series)
        return hessian, by_target[:, unpacking_index(len(dynamics.z))[pairs]]

    def _through_scale(self, series: np.ndarray, dz: np.ndarray, d_log_sd: np.ndarray) -> np.ndarray:
        """Return the terms from the second derivatives of y and ln s, for two directions of one series.

        With σ = d ln s, these are d²y = s (σ₁ dz₂ + σ₂ dz₁ − z σ₁ σ₂) and d² ln s = −2 σ₁ σ₂.
        """
        dl_dz = self._gradient.z
        weight_of_products = 1 + dl_dz * self._dynamics.z / 2
        half = d_log_sd @ (dl_dz[series] * dz - weight_of_products[series] * d_log_sd).T
        return half + half.T

    def _through_products(self, series: np.ndarray, input_changes: np.ndarray) -> np.ndarray:
        """Return the terms from the second derivatives of each product x_i x_j in Q, which are dx_i dx_j."""
        hessian = np.zeros((len(series), len(series)))
        for i, cells in enumerate(unpacking_index(len(self._sd))):
            is_of_series = series == i
            for dl_dproducts, dx in zip(self._dynamics.product_gradients(cells), input_changes, strict=True):
                dl_dproducts[i] *= 2  # both factors of the diagonal cell change
                hessian[is_of_series] += dx[is_of_series] @ (dl_dproducts[series] * dx).T
        return hessian
