"""Standard DCC with the start of Stata's `mgarch dcc`, which is inferred from its printed results.

    z_0 = 1,    Q_0 = ((1 − λ₁ − λ₂) R + λ₁ S)/(1 − λ₂),    S = Σ_t z_t z_t′

1 is a vector of ones. S is a sum over the sample and not a mean, so Q_1 is about T times too large, and the
correlations stay near those of z until that has decayed. One step of DCC's recursion gives

    Q_1 = R + λ₁ D,    D = 11′ − R + λ₂ (S − R)/(1 − λ₂)

So Q_t is that of standard DCC plus λ₁ λ₂^(t−1) D, and each derivative here adds that term's share.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from garchcli.errors import UsageError
from garchcli.models.distributions.base import SphericalDistribution
from garchcli.models.multivariate.correlation.dcc import Dcc
from garchcli.models.multivariate.correlation.dynamics import (
    Dynamics,
    Gradient,
    KernelGradient,
    RowChanges,
    packed,
    unpacking_index,
)
from garchcli.models.objective import Obstacle
from garchcli.models.specification import Regressors, Specification

# Under this start Q_t stays definite even if R does not, so in a short sample a search can end at a singular
# R. These are limits for its smallest eigenvalue.
_SMALLEST_EIGENVALUE = 1e-8  # far enough from rounding error that R can be inverted, and saved
_NEARLY_SINGULAR = 1e-4


class StataDynamics(Dynamics):
    """DCC's recursion from Stata's Q_1. The derivatives are for a run from the presample."""

    def __init__(
        self,
        z: np.ndarray,
        target: np.ndarray,
        parameters: Sequence[float],
        distribution: SphericalDistribution,
        state: np.ndarray | None = None,
    ) -> None:
        super().__init__(z, target, parameters, distribution, state)
        # 1/(1 − λ₂) = 1 + λ₂ + λ₂² + …, which does not exist for λ₂ ≥ 1.
        self.total_discount = 1 / (1 - self.lambda2) if self.lambda2 < 1 else math.nan
        if state is None:
            self.first = target + self.lambda1 * self._departure

    @cached_property
    def _excess_products(self) -> np.ndarray:
        """The matrix S − R."""
        return self.z @ self.z.T - self.target

    @cached_property
    def _departure(self) -> np.ndarray:
        """The matrix D, which is the derivative of Q_1 with respect to λ₁."""
        return 1 - self.target + self.lambda2 * self.total_discount * self._excess_products

    @property
    def _dfirst_dlambda2(self) -> np.ndarray:
        return self.lambda1 * self.total_discount**2 * self._excess_products

    @property
    def _weight_of_products(self) -> float:
        """The weight of S in Q_1."""
        return self.lambda1 * self.lambda2 * self.total_discount

    @property
    def value(self) -> float:
        """The log density of z, summed over the periods; −∞ if R is singular or some Q_t is not definite."""
        return super().value if _smallest_eigenvalue(self.target) > _SMALLEST_EIGENVALUE else -math.inf

    def first_state(self) -> np.ndarray:
        """Return Q_1. It depends on the whole sample, so it is kept, and later rows change no earlier one."""
        return self.first

    def chain_rule(self, kernel_gradient: KernelGradient) -> Gradient:
        """Return the gradient with respect to z, R and the λ, including their effects through λ₁ D."""
        standard = super().chain_rule(kernel_gradient)
        dl_dcells = kernel_gradient.first
        dl_dfirst = dl_dcells[unpacking_index(len(self.z))]
        # Both factors of a diagonal cell of S belong to the same series.
        through_products = (dl_dfirst + np.diag(dl_dfirst.diagonal())) @ self.z
        by_lambdas = [dl_dcells @ packed(self._departure), dl_dcells @ packed(self._dfirst_dlambda2)]
        return Gradient(
            z=standard.z + self._weight_of_products * through_products,
            target=standard.target - self.lambda1 * self.total_discount * dl_dfirst,
            parameters=standard.parameters + by_lambdas,
        )

    def discounted_products(self, x: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Return (Q_t − R)/λ₁ for each period t, as (packed cell, T)."""
        return super().discounted_products(x, mean) + np.outer(packed(self._departure), self._decay)

    def lambda_jacobians(self) -> list[np.ndarray]:
        dQ_dlambda1, dQ_dlambda2 = super().lambda_jacobians()
        return [dQ_dlambda1, dQ_dlambda2 + np.outer(packed(self._dfirst_dlambda2), self._decay)]

    @cached_property
    def target_weights(self) -> np.ndarray:
        """The weight of R in each period's Q_t, which is 1 − λ₁/(1 − λ₂) in all of them."""
        return np.full(self.z.shape[1], 1 - self.lambda1 * self.total_discount)

    def margin_score(self, series: int, dz: np.ndarray) -> np.ndarray:
        """Return the derivative of each period's log likelihood along the change `dz` in one series' z.

        Through that series' row and column of S, the change in any period acts on all periods.
        """
        dfirst_row = self._weight_of_products * (self.z @ dz)
        dfirst_row[series] *= 2  # both factors of the diagonal cell change
        dl_dQ_row = self.period_gradient.period_matrices[unpacking_index(len(self.z))[series]]
        return super().margin_score(series, dz) + self._decay * (dfirst_row @ dl_dQ_row)

    def row_changes(self, series: np.ndarray, dz: np.ndarray) -> RowChanges:
        return super().row_changes(series, dz)._replace(first=self._weight_of_products * dz @ self.z.T)

    def product_gradients(self, cells: np.ndarray) -> list[np.ndarray]:
        """Return the derivative of the log likelihood by each z_t z_t′, which is also a term of S."""
        (through_recursion,) = super().product_gradients(cells)
        return [through_recursion + self._weight_of_products * self.period_gradient.first[cells, None]]


class StataDcc(Dcc):
    recursion = StataDynamics
    takes_stata_presample = True

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        """Raise a UsageError for estimation in two steps, as well as for what no DCC model can do."""
        if not joint:
            raise UsageError(
                "`--presample stata` starts DCC as Stata does, and Stata estimates it jointly",
                "Leave out `--presample` or `--method twostep`.",
            )
        super().refuse(spec, joint=joint, unbounded=unbounded)

    def obstacle(self, theta: np.ndarray, y: np.ndarray, regressors: Regressors) -> Obstacle | None:
        if _smallest_eigenvalue(self.correlation_matrix(theta)) > _NEARLY_SINGULAR:
            return None
        return Obstacle(
            "With Stata's start, the likelihood keeps rising as the long-run correlations become perfect",
            "Use a longer sample, or `--presample sample`.",
        )


def _smallest_eigenvalue(matrix: np.ndarray) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])
