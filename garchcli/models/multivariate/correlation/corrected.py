"""Corrected DCC, or cDCC (Aielli 2013), in which the shock term has the expectation R.

    Q_t = (1 − λ₁ − λ₂) R + λ₁ x_{t−1} x_{t−1}′ + λ₂ Q_{t−1},    x_t = diag(Q_t)^½ z_t

So R is the correlation matrix of the rescaled residuals x, which Aielli calls z*. They depend on the λ, so
two-step estimation computes R again at each trial λ. The diagonal of Q does not depend on R:

    Q_ii,t = 1 − λ₁ − λ₂ + (λ₁ z_{i,t−1}² + λ₂) Q_ii,t−1
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from garchcli.kernels import pairs
from garchcli.kernels.linear_filters import filter_with_varying_rates
from garchcli.models.distributions.base import SphericalDistribution
from garchcli.models.multivariate.correlation.dcc import CORRELATIONS_FROM_Q, Dcc
from garchcli.models.multivariate.correlation.dynamics import (
    RESCALED_INPUT,
    Dynamics,
    Gradient,
    KernelGradient,
    RowChanges,
    discounted_lags,
    packed_cells,
)
from garchcli.models.multivariate.correlation.pairwise import Pairwise
from garchcli.models.multivariate.correlation.second_step import SecondStep, pair_targets
from garchcli.models.multivariate.linear_algebra import unit_diagonal


class RescaledResiduals:
    """The rescaled residuals x_t = √q_t z_t, where q_t is the diagonal of Q_t. Arrays are (N, T)."""

    def __init__(
        self, z: np.ndarray, lambda1: float, lambda2: float, first_diagonal: np.ndarray | float = 1.0
    ) -> None:
        """Run q_{t+1} = 1 − λ₁ − λ₂ + r_t q_t, with the `rates` r_t = λ₁ z_t² + λ₂."""
        self.z = z
        self.lambda1 = lambda1
        self.rates = lambda1 * z**2 + lambda2
        self.q = np.full(z.shape, 1.0 - lambda1 - lambda2)
        self.q[:, :1] = np.reshape(first_diagonal, (-1, 1))
        filter_with_varying_rates(self.q, self.rates, False)
        self.sqrt_q = np.sqrt(self.q)
        self.x = z * self.sqrt_q

    def _log_scale_change(self, direct_changes: np.ndarray, series: np.ndarray | slice) -> np.ndarray:
        """Return d ln √q_t, where dq_{t+1} = direct_changes_t + r_t dq_t. Each row is for one of `series`."""
        dq = np.zeros(direct_changes.shape)
        dq[:, 1:] = direct_changes[:, :-1]
        filter_with_varying_rates(dq, self.rates[series], False)
        return dq / (2 * self.q[series])

    @cached_property
    def lambda_jacobian(self) -> np.ndarray:
        """The derivatives of x with respect to λ₁ and λ₂, as (2, N, T)."""
        all_series = slice(None)
        dlog_x_dlambda1 = self._log_scale_change(self.x**2 - 1, all_series)
        dlog_x_dlambda2 = self._log_scale_change(self.q - 1, all_series)
        return self.x * [dlog_x_dlambda1, dlog_x_dlambda2]

    def change(self, series: int | np.ndarray, dz: np.ndarray) -> np.ndarray:
        """Return the change in a series' x for a change `dz` in its z, or for each row of such changes.

        `series` is one index for all the rows, or one for each.
        """
        rows = np.atleast_2d(dz)
        log_scale_change = self._log_scale_change_along(np.full(len(rows), series), rows)
        return (rows * self.sqrt_q[series] + self.x[series] * log_scale_change).reshape(dz.shape)

    def _log_scale_change_along(self, series: np.ndarray, dz: np.ndarray) -> np.ndarray:
        """Return d ln √q_t for each row of `dz`, which changes the z of one of the `series`."""
        return self._log_scale_change(2 * self.lambda1 * self.x[series] * (dz * self.sqrt_q[series]), series)

    def chain_rule(self, dl_dx: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradients with respect to z and to (λ₁, λ₂), from that with respect to x.

        It runs backwards through x_t = √q_t z_t and q_{t+1} = 1 + λ₁ (x_t² − 1) + λ₂ (q_t − 1).
        """
        dl_dnext_q = self._next_q_gradient(dl_dx)
        dl_dz = (dl_dx + 2 * self.lambda1 * dl_dnext_q * self.x) * self.sqrt_q
        through_shocks = np.array([np.vdot(dl_dnext_q, self.x**2), np.vdot(dl_dnext_q, self.q)])
        return dl_dz, through_shocks - dl_dnext_q.sum()

    def _next_q_gradient(self, dl_dx: np.ndarray) -> np.ndarray:
        """Return the derivative with respect to each q_{t+1}, through x in all later periods."""
        dl_dq = dl_dx * self.z / (2 * self.sqrt_q)
        filter_with_varying_rates(dl_dq, self.rates, True)
        dl_dnext_q = np.zeros(dl_dx.shape)
        dl_dnext_q[:, :-1] = dl_dq[:, 1:]
        return dl_dnext_q

    def curvature(self, dl_dx: np.ndarray, series: np.ndarray, dz: np.ndarray) -> np.ndarray:
        """Return Σ_t ∂L/∂x_t d²x_t for each two rows of `dz`. It holds for rows of the same one of `series`.

        With σ = d ln √q, the terms are √q (σ₁ dz₂ + σ₂ dz₁ − z σ₁ σ₂) in x_t, and 2 λ₁ dx₁ dx₂ in q_{t+1}.
        The first also moves q_{t+1}, by 2 λ₁ x times as much.
        """
        sigma = self._log_scale_change_along(series, dz)
        dx = self.change(series, dz)
        weight_of_dx = 2 * self.lambda1 * self._next_q_gradient(dl_dx)
        dl_dz = (dl_dx + weight_of_dx * self.x) * self.sqrt_q
        half = sigma @ (dl_dz[series] * (dz - self.z[series] * sigma / 2)).T
        return half + half.T + dx @ (weight_of_dx[series] * dx).T


class CorrectedDynamics(Dynamics):
    input_codes = np.array([RESCALED_INPUT])

    @cached_property
    def rescaled(self) -> RescaledResiduals:
        return RescaledResiduals(self.z, self.lambda1, self.lambda2, self.first.diagonal())

    @property
    def inputs(self) -> np.ndarray:
        return self.rescaled.x[None]

    def chain_rule(self, kernel_gradient: KernelGradient) -> Gradient:
        """Return DCC's gradient, allowing for an input x that depends on earlier z and on the λ."""
        dl_dz, dl_dlambdas = self.rescaled.chain_rule(kernel_gradient.inputs[0])
        gradient = super().chain_rule(kernel_gradient._replace(inputs=dl_dz[None]))
        return gradient._replace(parameters=gradient.parameters + dl_dlambdas)

    def lambda_jacobians(self) -> list[np.ndarray]:
        """Return the derivative of Q_t with respect to each λ, including its effect through x x′."""
        rows, columns = packed_cells(len(self.z))
        x = self.rescaled.x
        jacobians = []
        for at_fixed_x, dx in zip(super().lambda_jacobians(), self.rescaled.lambda_jacobian, strict=True):
            product_change = dx[rows] * x[columns] + x[rows] * dx[columns]
            jacobians.append(at_fixed_x + self.lambda1 * discounted_lags(product_change, self.lambda2))
        return jacobians

    def input_change(self, series: int, dz: np.ndarray) -> np.ndarray:
        return self.rescaled.change(series, dz)

    def row_changes(self, series: np.ndarray, dz: np.ndarray) -> RowChanges:
        return super().row_changes(series, self.rescaled.change(series, dz))

    def input_curvature(self, series: np.ndarray, dz: np.ndarray) -> np.ndarray:
        return self.rescaled.curvature(self.period_gradient.inputs[0], series, dz)


class ProfiledDynamics(CorrectedDynamics):
    """The recursion of the second step, in which R is the sample correlation of x at the given λ.

    The derivatives with respect to the λ include the change in R. Those with respect to z do not.
    """

    def __init__(
        self,
        z: np.ndarray,
        target: np.ndarray,
        parameters: Sequence[float],
        distribution: SphericalDistribution,
    ) -> None:
        super().__init__(z, target, parameters, distribution)
        x = self.rescaled.x
        self.first = self.target = unit_diagonal(x @ x.T)

    def target_jacobian(self) -> np.ndarray:
        """Return the derivatives of R, the sample correlation of x, in λ₁ and λ₂, as (2, N, N).

        With C_ab = dx_a′x_b / (‖x_a‖ ‖x_b‖), they are dR_ab = C_ab + C_ba − R_ab (C_aa + C_bb).
        """
        norms = np.linalg.norm(self.rescaled.x, axis=1, keepdims=True)
        C = (self.rescaled.lambda_jacobian / norms) @ (self.rescaled.x / norms).T
        half = C - self.target * np.einsum("kii->ki", C)[..., None]
        return half + half.swapaxes(1, 2)

    def chain_rule(self, kernel_gradient: KernelGradient) -> Gradient:
        """Return the gradient, with the effect of the λ through R added."""
        at_fixed_target = super().chain_rule(kernel_gradient)
        # Each correlation occurs twice in the matrix.
        through_target = (self.target_jacobian() * at_fixed_target.target).sum(axis=(1, 2)) / 2
        return at_fixed_target._replace(parameters=at_fixed_target.parameters + through_target)

    def parameter_scores(self) -> np.ndarray:
        """Return the scores of the λ, with their effect through R, and those of the shape parameters."""
        scores = super().parameter_scores()
        all_pairs = np.triu_indices(len(self.z), 1)
        scores[: self.lambdas] += self.target_jacobian()[:, *all_pairs] @ self.target_scores(all_pairs)
        return scores


class CorrectedPairs(Pairwise):
    """The composite likelihood of corrected DCC, over pairs of neighbouring series."""

    def __init__(self, z: np.ndarray, target: np.ndarray) -> None:
        super().__init__(z, target)
        self._z_by_series = z[self.order]

    def sums(self, adjustment: Sequence[float], df: float) -> np.ndarray:
        """Return the kernel's sums over all pairs. The last two are the derivatives in λ₁ and λ₂."""
        lambda1, lambda2 = adjustment
        rescaled = RescaledResiduals(self._z_by_series, lambda1, lambda2)
        correlations, jacobian = _neighbour_correlations(rescaled.x, rescaled.lambda_jacobian)
        targets = pair_targets(correlations, correlation_jacobian=jacobian)
        lambda3 = 0.0
        is_corrected = True
        sums = pairs.general_likelihood(self._z, targets, lambda1, lambda2, lambda3, is_corrected, df)
        sums = sums[:-1]  # without the derivative in λ₃
        if lambda1 == 0:
            sums[-1] *= 0.0  # Q is then constant, so any derivative in λ₂ is rounding error
        return sums


def _neighbour_correlations(x: np.ndarray, dx: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the uncentred correlation of each row of x with the next row, and its derivatives.

    x is (N, T), and `dx` holds its derivatives, as (parameter, N, T).
    """

    def sum_over_time(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.einsum("...it,it->...i", first, second)

    squares = sum_over_time(x, x)
    norm_products = np.sqrt(squares[:-1] * squares[1:])
    rho = sum_over_time(x[:-1], x[1:]) / norm_products
    dproducts = sum_over_time(dx[:, :-1], x[1:]) + sum_over_time(dx[:, 1:], x[:-1])
    dlog_norms = sum_over_time(dx, x) / squares
    return rho, dproducts / norm_products - rho * (dlog_norms[:, :-1] + dlog_norms[:, 1:])


class CorrectedStep(SecondStep):
    dynamics = ProfiledDynamics
    pairwise = CorrectedPairs


class CorrectedDcc(Dcc):
    title = "Corrected dynamic conditional correlation MGARCH model"
    definition = "This is DCC with rescaled shocks, which make two-step estimation consistent (Aielli 2013)."
    formulas = (
        *CORRELATIONS_FROM_Q,
        r"Q_t = (1 - \lambda_1 - \lambda_2) R + \lambda_1 \tilde{z}_{t-1} \tilde{z}_{t-1}'"
        r" + \lambda_2 Q_{t-1}",
        r"\tilde{z}_t = (\text{diag } Q_t)^{1/2} z_t",
    )
    format_version = 2
    recursion = CorrectedDynamics
    step = CorrectedStep

    def period_inputs(self, z: np.ndarray, diagonal: np.ndarray) -> list[np.ndarray]:
        """Return the vector whose outer product drives Q, x = diag(Q)^½ z, for each path."""
        return [z * np.sqrt(diagonal)]
