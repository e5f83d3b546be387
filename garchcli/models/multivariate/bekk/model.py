"""BEKK (Engle and Kroner 1995).

    H_t = C C′ + A e_{t−1} e_{t−1}′ A′ + B H_{t−1} B′

C is lower triangular. A and B are full, diagonal, or a scalar times the identity.
"""

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.kernels import multivariate_paths
from garchcli.models.jet import Jet, Scalar
from garchcli.models.model import Filtered, Likelihood, Simulated, State, too_many_series
from garchcli.models.multivariate.bekk.layout import (
    EXPECTED_SHARES,
    BekkLayout,
    persistence_of,
    transition_matrix,
)
from garchcli.models.multivariate.bekk.likelihood import BekkLikelihood
from garchcli.models.multivariate.linear_algebra import Eigenvalue
from garchcli.models.parameters import STATIONARY_LIMIT, Legend, Restriction
from garchcli.models.specification import Equation, Regressors, Specification

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

_MOST_SERIES_FOR_FULL_TYPE = 8


class Bekk(BekkLayout):
    definition = (
        "The covariance matrix follows a recursion that keeps it positive definite (Engle and Kroner 1995)."
    )
    formulas: tuple[str, ...] = (r"H_t = C C' + A \varepsilon_{t-1} \varepsilon_{t-1}' A' + B H_{t-1} B'",)
    usage = (
        "Each EQUATION is the name of a series, or a mean equation in Stata's syntax, in quotes. If you "
        "give none, every numeric column is used. The covariance matrix is H = CC' + A ee' A' + B H B', "
        "with the last period's shocks e and H on the right. --type makes the matrices A and B full, "
        "diagonal or scalar."
    )
    examples = (
        "garch bekk examples/ecb_returns.dta usd gbp",
        "garch bekk examples/ecb_returns.dta --type diagonal --dist t",
        "garch bekk examples/ecb_returns.dta usd gbp --type diagonal --asymmetric",
    )
    types = ("full", "diagonal", "scalar")
    extensions = ("asymmetric",)
    most_series = 30

    @property
    def legend(self) -> Legend:
        form = "a scalar" if self.spec.type == "scalar" else f"a {self.spec.type} matrix"
        return ("C", "lower triangular"), *((name, form) for name in self.matrix_names[1:])

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        """Raise a UsageError for too many series, or for a variance equation other than BEKK's own."""
        count = len(spec.equations)
        limit = _MOST_SERIES_FOR_FULL_TYPE if spec.type == "full" else cls.most_series
        if count > limit:
            alternative = "`garch dcc --method twostep`"
            if count <= cls.most_series:
                alternative = f"`--type diagonal`, or {alternative}"
            raise too_many_series(f"a {spec.type} BEKK model", count, limit, alternative)
        super().refuse(spec, joint=joint, unbounded=unbounded)
        if any(eq != Equation(eq.series, eq.constant, eq.x) for eq in spec.equations):
            raise UsageError(
                "bekk has its own variance equation, which needs exactly one ARCH lag and one GARCH lag",
                "For other lags, use `garch dcc`.",
            )

    def moments(self, theta: np.ndarray, lags: int) -> list["Moments"]:
        """Return each series' long-run variance. The fourth moments are unknown, unless they are infinite."""
        from garchcli.models.variance.shared.moments import Moments

        persistence = self.coefficients(theta).largest_eigenvalue()
        if persistence >= 1:
            return [
                Moments(persistence, finite_variance=False, finite_fourth_moment=False) for _ in self.series
            ]
        z_has_fourth_moment = self.distribution.moment_limit(theta[self.shape].tolist()) > 4
        long_run_covariance = np.asarray(self.long_run_state(theta, {}).matrix)
        return [
            Moments(
                persistence,
                strictly_stationary=True,
                finite_variance=True,
                finite_fourth_moment=None if z_has_fourth_moment else False,
                variance=variance,
            )
            for variance in long_run_covariance.diagonal().tolist()
        ]

    def persistence(self, theta: np.ndarray) -> dict[str, float]:
        return {"H": self.coefficients(theta).largest_eigenvalue()}

    def restrictions(self, *, stationary: bool, unbounded: bool) -> list[Restriction]:
        """Return the restrictions that keep the persistence below 1, if the process must be stationary."""
        if not stationary:
            return []
        label = "largest eigenvalue < 1"
        indices_by_matrix = [self.parameters_of(name) for name in self.matrix_names if name != "C"]
        if self.spec.type == "full":
            count = len(self.series)
            indices = tuple(chain.from_iterable(indices_by_matrix))
            return [Restriction(indices, lambda *cells: STATIONARY_LIMIT - _persistence(cells, count), label)]
        # The eigenvalues are a_i a_j + b_i b_j, and the largest has i = j. So each series gets a restriction,
        # which in the scalar type is the same one for all.
        indices_by_series = dict.fromkeys(zip(*indices_by_matrix, strict=True))
        return [Restriction(indices, _diagonal_slack, label) for indices in indices_by_series]

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        return BekkLikelihood(self, y, regressors)

    def filter(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, start: State | None
    ) -> Filtered | None:
        coefficients = self.coefficients(theta)
        e = y - self.mean(theta, regressors, y.shape[1])
        is_negative = e < 0
        if start:
            assert start.matrix is not None
            first = start.matrix
        else:
            _, first = BekkLikelihood(self, y, regressors).initial_covariances(coefficients, e, is_negative)
        H = coefficients.run(e, first, is_negative)
        last_e = e[:, -1]
        last_n = np.minimum(last_e, 0)
        next_H = coefficients.step(np.outer(last_e, last_e), H[..., -1], np.outer(last_n, last_n))
        return self._filtered(e, H, next_H)

    def long_run_state(self, theta: np.ndarray, regressors: Regressors) -> State:
        """Return a state to simulate from: the long-run H or, if there is none, a matrix near C C′."""
        coefficients = self.coefficients(theta)
        constant = coefficients.c @ coefficients.c.T
        if coefficients.largest_eigenvalue() < 1:
            return State(matrix=coefficients.fixed_point(constant))
        return State(matrix=constant + np.diag(constant.diagonal()))  # definite unless a row of C is 0

    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        coefficients = self.coefficients(theta)
        constant = coefficients.c @ coefficients.c.T
        d = np.empty((0, 0)) if coefficients.d is None else coefficients.d
        path_count, length, count = noise.shape
        H = np.empty((path_count, length + 1, count, count))
        H[:, 0] = state.matrix
        e = noise.copy()  # the kernel fills in H, and turns this noise into residuals
        succeeded = multivariate_paths.simulate_bekk(H, e, constant, coefficients.a, coefficients.b, d)
        if not succeeded:
            raise DataError("the simulated covariance matrix exploded", "Fit the model with `--stationary`.")
        return self._simulated(theta, H, e, regressors)

    def expected_covariances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        """Return the forecasts of H as (step, N, N). In the recursion, E e_t e_t′ is E H_t."""
        assert state.matrix is not None
        coefficients = self.coefficients(theta)
        forecasts = [state.matrix]
        while len(forecasts) < horizon:
            forecasts.append(coefficients.step(forecasts[-1], forecasts[-1]))
        return np.array(forecasts)


def _diagonal_slack(a: Scalar, b: Scalar, d: Scalar = 0.0) -> Scalar:
    """Return how far one series' persistence a² + b² + d²/2 in a diagonal BEKK is below its limit."""
    return STATIONARY_LIMIT - a * a - b * b - d * d / 2


def _persistence(cells: Sequence[Scalar], count: int) -> Scalar:
    """Return the largest eigenvalue λ of T = A ⊗ A + B ⊗ B + D ⊗ D/2, which is real.

    `cells` holds those of A, B and any D for `count` series. If they are jets, each is an independent
    variable, and the result has the derivatives dλ = l′ dT r and d²λ = l′ d²T r + 2 l′ dT S dT r
    (see `Eigenvalue`).
    """
    dynamic = np.reshape(list(map(float, cells)), (-1, count, count))
    if not isinstance(cells[0], Jet):
        return persistence_of(dynamic)
    values, vectors = np.linalg.eig(transition_matrix(dynamic))
    largest = Eigenvalue.select(values, vectors, int(values.real.argmax()))

    # With the eigenvectors as matrices, A adds A r A′ to T r, and A′ l A to l′T; and so do B and D.
    left = largest.left.reshape(count, count)
    right = largest.right.reshape(count, count)
    shares = EXPECTED_SHARES[: len(dynamic)]
    weighted = (dynamic * shares[:, None, None])[:, None]
    unit_changes = np.eye(count * count).reshape(-1, count, count)  # one for each cell of a matrix
    dT_right = unit_changes @ right @ weighted.swapaxes(2, 3) + weighted @ right @ unit_changes.swapaxes(1, 2)
    left_dT = unit_changes.swapaxes(1, 2) @ left @ weighted + weighted.swapaxes(2, 3) @ left @ unit_changes
    dT_right = dT_right.reshape(len(cells), -1)
    left_dT = left_dT.reshape(len(cells), -1)

    gradient = dT_right @ left.ravel()
    half_hessian = left_dT @ largest.resolvent @ dT_right.T
    half_hessian += np.einsum("mn,ik,jl->mijnkl", np.diag(shares), left, right).reshape(half_hessian.shape)
    return Jet(largest.value.real, gradient.real, (half_hessian + half_hessian.T).real)
