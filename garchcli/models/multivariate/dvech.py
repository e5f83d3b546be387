"""Diagonal vech (Bollerslev, Engle and Wooldridge 1988).

    H_t = S + A ∘ e_{t−1} e_{t−1}′ + B ∘ H_{t−1}

∘ multiplies cell by cell. S, A and B are symmetric. As in Stata, they are free as long as H_t is positive
definite in the sample.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.kernels import linear_filters, multivariate_paths
from garchcli.models.margin.margin import Margin
from garchcli.models.model import Filtered, Likelihood, Model, Simulated, Solver, State
from garchcli.models.multivariate.bekk.model import Bekk
from garchcli.models.multivariate.covariance import (
    SCALAR_STARTS,
    CovarianceEvaluation,
    CovarianceLikelihood,
    CovarianceModel,
)
from garchcli.models.multivariate.linear_algebra import is_positive_definite
from garchcli.models.objective import Evaluation, Obstacle
from garchcli.models.parameters import STATIONARY_LIMIT, Parameter, Restriction, Role
from garchcli.models.specification import Equation, Regressors, Specification
from garchcli.models.symbols import Symbol

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

_ARCH_STARTS = ((0.1, 0.0), (0.3, 0.0))  # the starting values (α, β) of a model without B
# H_t is nearly singular if a series' variance given the others is below this share of its median.
_NEARLY_SINGULAR = 1e-3
# If that variance is below this share of the series' mean variance, rounding error spoils the likelihood.
_LOST_IN_ROUNDING = 1e-8
# A cell of B must be above its limit by more than rounding, since the diagonal cells are exactly on theirs.
_ROUNDING = 1e-9
_SYMBOLS = {"Sigma0": Symbol("S"), "L1.ARCH": Symbol("A"), "L1.GARCH": Symbol("B")}  # by block
_USE_BEKK = "Use `garch bekk --type diagonal`, which keeps the covariance matrix positive definite."


class DvechMatrices(NamedTuple):
    """The matrices of H_t = S + A ∘ e_{t−1} e_{t−1}′ + B ∘ H_{t−1}."""

    s: np.ndarray
    a: np.ndarray
    b: np.ndarray

    def step(self, products: np.ndarray, H: np.ndarray) -> np.ndarray:
        """Return H_{t+1}, from the `products` e_t e_t′ and from H_t."""
        return self.s + self.a * products + self.b * H

    def run(self, e: np.ndarray, first: np.ndarray) -> np.ndarray:
        """Return every H_t as (N, N, T), from the residuals and from H_1 = `first`."""
        H = np.empty((len(e), *e.shape))
        H[..., 0] = first
        H[..., 1:] = e[:, None, :-1] * e[:, :-1] * self.a[..., None] + self.s[..., None]
        return self.add_garch_term(H)

    def add_garch_term(self, x: np.ndarray, *, backwards: bool = False) -> np.ndarray:
        """Run X_t += B ∘ X_{t−1} over time in place, and return X. Backwards, it is X_t += B ∘ X_{t+1}."""
        linear_filters.filter_scalars(x.reshape(-1, x.shape[-1]), self.b.ravel(), backwards)
        return x

    def persistence(self) -> float:
        return float(np.abs(self.a + self.b).max())

    def long_run_covariance(self) -> np.ndarray:
        """Return the unconditional covariance matrix, which is NaN if the process is not stationary."""
        if self.persistence() < 1:
            return self.s / (1 - self.a - self.b)
        return np.full(self.s.shape, np.nan)


class Dvech(CovarianceModel):
    title = "Diagonal vech MGARCH model"
    definition = (
        "Each variance and each covariance has a GARCH equation of its own (Bollerslev, Engle and Wooldridge "
        "1988)."
    )
    legend = ((r"\circ", "the product of matrices element by element"),)
    usage = (
        "Each EQUATION is the name of a series, or a mean equation in Stata's syntax, in quotes. "
        "If you give none, every numeric column is used. "
        "--garch 0 leaves out the GARCH term."
    )
    examples = (
        "garch dvech examples/ecb_returns.dta usd gbp",
        'garch dvech examples/ecb_returns.dta "(usd gbp = L.jpy)" --dist t',
    )
    persistence_label = "Largest ARCH + GARCH"
    most_series = 10
    orders = (((1,), (1,)), ((1,), ()))
    indefinite_advice = _USE_BEKK

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        """Raise a UsageError for a variance equation other than DVECH's own."""
        super().refuse(spec, joint=joint, unbounded=unbounded)
        garch_lags = (1,) if spec.equations[0].garch else ()
        if any(eq != Equation(eq.series, eq.constant, eq.x, garch=garch_lags) for eq in spec.equations):
            raise UsageError(
                "dvech has one variance equation for all the series, with one ARCH lag and at most one "
                "GARCH lag",
                "For other lags, use `garch dcc`.",
            )

    @property
    def has_garch_term(self) -> bool:
        return bool(self.spec.equations[0].garch)

    @property
    def formulas(self) -> tuple[str, ...]:
        formula = r"H_t = S + A \circ \varepsilon_{t-1} \varepsilon_{t-1}'"
        return (rf"{formula} + B \circ H_{{t-1}}" if self.has_garch_term else formula,)

    def _add_matrices(self) -> None:
        """Append the lower halves of S, A and any B to the table, column by column."""
        count = len(self.series)
        columns, rows = np.triu_indices(count)
        self.lower_half = rows, columns
        blocks = {"Sigma0": Role.DEPENDENCE, "L1.ARCH": Role.ARCH_TERM}
        if self.has_garch_term:
            blocks["L1.GARCH"] = Role.GARCH_TERM

        parameters = []
        for block, role in blocks.items():
            for i, j in zip(rows.tolist(), columns.tolist(), strict=True):
                units = ((i, 1.0), (j, 1.0)) if block == "Sigma0" else ()
                parameters.append(
                    Parameter(
                        block, f"{i + 1}_{j + 1}", role, units=units, symbol=_SYMBOLS[block], series=(i, j)
                    )
                )
        self.cells_at = self.add(parameters)

        # The index in theta of every cell, as (matrix, N, N).
        self.cell_indices = np.empty((len(blocks), count, count), dtype=int)
        indices = np.arange(self.cells_at.start, self.cells_at.stop).reshape(len(blocks), -1)
        self.cell_indices[:, rows, columns] = self.cell_indices[:, columns, rows] = indices

    def cells(self, theta: np.ndarray) -> DvechMatrices:
        """Return the matrices S, A and B. Without a GARCH term, B is zero."""
        if self.has_garch_term:
            return DvechMatrices(*theta[self.cell_indices])
        s, a = theta[self.cell_indices]
        return DvechMatrices(s, a, np.zeros(a.shape))

    def with_cells(self, theta: np.ndarray, cells: DvechMatrices) -> np.ndarray:
        """Return a copy of theta that holds these matrices. Without a GARCH term, B is ignored."""
        theta = theta.copy()
        theta[self.cell_indices] = cells[: len(self.cell_indices)]
        return theta

    @property
    def diagonal_bekk(self) -> Specification:
        """The special case in which A and B have rank one."""
        return replace(self.spec, kind="bekk", type="diagonal")

    def special_cases(self) -> list[Specification]:
        """Return the diagonal BEKK and the model without B, if this model has a B."""
        if not self.has_garch_term:
            return []
        without_garch = tuple(replace(equation, garch=()) for equation in self.spec.equations)
        return [self.diagonal_bekk, replace(self.spec, equations=without_garch)]

    def adopt(self, other: Model, theta: np.ndarray) -> np.ndarray:
        """Return this model's parameters for the process of a diagonal BEKK or of another DVECH."""
        if isinstance(other, Bekk):
            c, a, b = other.coefficients(theta)
            cells = DvechMatrices(
                s=c @ c.T, a=np.outer(a.diagonal(), a.diagonal()), b=np.outer(b.diagonal(), b.diagonal())
            )
        else:
            assert isinstance(other, Dvech)
            cells = other.cells(theta)
        order = self.series_positions_in(other)
        reordered = DvechMatrices(*(matrix[np.ix_(order, order)] for matrix in cells))
        return self.with_cells(super().adopt(other, theta), reordered)

    def places_in(self, reordered: Model) -> np.ndarray:
        """Return the index of each parameter in the same model with its series in another order."""
        indices = np.arange(len(self.parameters), dtype=float)
        return self.adopt(reordered, indices).astype(int)

    def depends_on_order(self, index: int) -> bool:
        return self.cells_at.start <= index < self.cells_at.stop

    def restrictions(self, *, stationary: bool, unbounded: bool) -> list[Restriction]:
        """Return −1 < A_ij + B_ij < 1 for every cell, if the process must be stationary."""
        if not stationary:
            return []
        rows, columns = self.lower_half
        restrictions = []
        for i, j in zip(rows, columns, strict=True):
            indices = tuple(self.cell_indices[1:, i, j].tolist())  # of A_ij and any B_ij
            label = " + ".join(self.names[index] for index in indices)
            restrictions += [
                Restriction(indices, lambda *weights: STATIONARY_LIMIT - sum(weights), f"{label} < 1"),
                Restriction(indices, lambda *weights: STATIONARY_LIMIT + sum(weights), f"{label} > -1"),
            ]
        return restrictions

    def persistence(self, theta: np.ndarray) -> dict[str, float]:
        return {"H": self.cells(theta).persistence()}

    def moments(self, theta: np.ndarray, lags: int) -> list["Moments"]:
        """Return the moments of each series, which alone is a GARCH process with ω = S_ii."""
        shape = theta[self.shape].tolist()
        moments = []
        for i, equation in enumerate(self.spec.equations):
            omega, *weights = theta[self.cell_indices[:, i, i]].tolist()
            univariate = Margin(Equation(equation.series, constant=False, garch=equation.garch))
            moments.append(univariate.variance.moments([*weights, omega], self.distribution, shape, lags))
        return moments

    def has_negative_weight(self, theta: np.ndarray) -> bool:
        """Return whether S, A or B has a negative cell on its diagonal."""
        diagonals = np.einsum("mii->mi", theta[self.cell_indices])
        return bool(diagonals.min() < 0)

    def may_lose_definiteness(self, theta: np.ndarray) -> bool:
        """Return whether S, A or B has a negative eigenvalue. If not, H stays definite by Schur's theorem."""
        return bool(np.linalg.eigvalsh(theta[self.cell_indices]).min() < 0)

    def flat_likelihood_advice(self, theta: np.ndarray) -> str:
        return "Try `garch bekk --type diagonal`, which has fewer parameters."

    def obstacle(self, theta: np.ndarray, y: np.ndarray, regressors: Regressors) -> Obstacle | None:
        """Return why a search that ended at `theta` found no maximum, and what to try; None if unknown."""
        point = DvechEvaluation(DvechLikelihood(self, y, regressors), theta)
        if point.value == -np.inf or point.is_nearly_singular():
            cause = "The likelihood grows without limit as one period's covariance matrix becomes singular"
            return Obstacle(cause, _USE_BEKK)
        if np.abs(point.cells.b).max() > 1:
            cause = "The likelihood keeps rising where a GARCH coefficient is above 1, so shocks never fade"
            return Obstacle(cause, _USE_BEKK)
        return None

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        return DvechLikelihood(self, y, regressors)

    def filter(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, start: State | None
    ) -> Filtered | None:
        cells = self.cells(theta)
        e = y - self.mean(theta, regressors, y.shape[1])
        if start:
            first = np.asarray(start.matrix)
        else:
            _, first = DvechLikelihood(self, y, regressors).initial_covariances(cells, e)
        H = cells.run(e, first)
        next_H = cells.step(np.outer(e[:, -1], e[:, -1]), H[..., -1])
        return self._filtered(e, H, next_H)

    def long_run_state(self, theta: np.ndarray, regressors: Regressors) -> State:
        """Return a state to simulate from: the long-run H, if that exists and is positive definite.

        Otherwise it is diagonal, with the variances that a long run of zero shocks would lead to.
        """
        cells = self.cells(theta)
        if cells.persistence() < 1 and is_positive_definite(cells.long_run_covariance()):
            return State(matrix=cells.long_run_covariance())
        beta = cells.b.diagonal()
        variances = np.abs(cells.s.diagonal()) / np.where(beta < 1, 1 - beta, 1)
        return State(matrix=np.diag(variances))

    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        path_count, length, count = noise.shape
        H = np.empty((path_count, length + 1, count, count))
        H[:, 0] = state.matrix
        e = noise.copy()  # the kernel fills in H, and turns this noise into residuals
        indefinite_paths = multivariate_paths.simulate_dvech(H, e, *self.cells(theta))
        if indefinite_paths < 0:  # the kernel's sign of failure
            raise DataError("a simulated variance exploded or turned negative", _USE_BEKK)
        return replace(self._simulated(theta, H, e, regressors), indefinite=indefinite_paths)

    def expected_covariances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray:
        """Return the forecasts of H as (step, N, N), by E H_{t+1} = S + (A + B) ∘ E H_t."""
        cells = self.cells(theta)
        count = len(self.series)
        forecasts = np.empty((horizon, count, count))
        forecasts[0] = state.matrix
        for step in range(1, horizon):
            forecasts[step] = cells.step(forecasts[step - 1], forecasts[step - 1])
        return forecasts


class DvechLikelihood(CovarianceLikelihood):
    model: Dvech
    starts_from_nested = False

    def initial_covariances(self, cells: DvechMatrices, e: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the presample H_0, which is also the presample e e′, and the first period's H_1."""
        rule = self.model.spec.presample
        presample = cells.long_run_covariance() if rule == "unconditional" else self.presample_products(e)
        first = presample if rule == "first" else cells.step(presample, presample)
        return presample, first

    def at(self, theta: np.ndarray) -> Evaluation:
        return DvechEvaluation(self, theta)

    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        """Yield the estimates of the diagonal BEKK, then models with the same α and β in every cell."""
        model = self.model
        if model.has_garch_term:
            yield self.fit_nested(Bekk(model.diagonal_bekk), solve)
        covariance = self.least_squares_covariance()
        ones = np.ones(covariance.shape)
        for alpha, beta in SCALAR_STARTS if model.has_garch_term else _ARCH_STARTS:
            cells = DvechMatrices(covariance * (1 - alpha - beta), alpha * ones, beta * ones)
            yield model.with_cells(self.start_without_matrices(), cells)

    def is_valid(self, maximum: Evaluation) -> bool:
        """Return False for a spurious maximum.

        That is one with a nearly singular H_t, or with a variance whose α is negative while its β is outside
        [0, 1), or with an explosive covariance that grows faster than its two variances.
        """
        assert isinstance(maximum, DvechEvaluation)
        cells = maximum.cells
        alpha = cells.a.diagonal()
        beta = cells.b.diagonal()
        has_degenerate_variance = ((alpha < 0) & ((beta < 0) | (beta >= 1))).any()
        limits = np.maximum(np.sqrt(np.abs(np.outer(beta, beta))), 1)
        has_explosive_covariance = (np.abs(cells.b) > limits + _ROUNDING).any()
        return not (maximum.is_nearly_singular() or has_degenerate_variance or has_explosive_covariance)

    def is_hopeless(self, point: Evaluation) -> bool:
        assert isinstance(point, DvechEvaluation)
        return point.is_nearly_singular()


class DvechEvaluation(CovarianceEvaluation):
    model: Dvech

    def __init__(self, likelihood: DvechLikelihood, theta: np.ndarray) -> None:
        self.cells = likelihood.model.cells(theta)
        e = likelihood.residuals(theta)
        self.presample, first = likelihood.initial_covariances(self.cells, e)
        super().__init__(likelihood, theta, e, self.cells.run(e, first))
        mean_variances = self.H.mean(axis=2).diagonal()
        if (self._precisions().max(axis=1) * mean_variances * _LOST_IN_ROUNDING > 1).any():
            self.value = -np.inf

    def _precisions(self) -> np.ndarray:
        """Return the diagonals of H_t⁻¹ as (N, T): one over each series' variance given the other series."""
        return np.einsum("iit->it", self.inverse)

    def is_nearly_singular(self) -> bool:
        """Return whether, in some period, the other series determine one series far better than usual."""
        precisions = self._precisions()
        return bool((np.median(precisions, axis=1) < _NEARLY_SINGULAR * precisions.max(axis=1)).any())

    def _first_covariance_jacobians(self) -> tuple[np.ndarray, np.ndarray]:
        """Return two Jacobians of H_1, for the matrices and for the means.

        The first is (3, N, N): the derivative of each cell with respect to the same cell of S, A and B.
        The second is (parameter of the means, N, N).
        """
        rule = self.model.spec.presample
        _, a, b = self.cells
        half = self.likelihood.presample_products_half_jacobian(self.e)[self.model.means_at]
        dH0_dmeans = half + half.swapaxes(1, 2)
        dH1_dcells = np.array([np.ones(a.shape), self.presample, self.presample])  # H_1 = S + (A + B) ∘ H_0
        if rule == "first":  # H_1 = H_0 instead, whatever the matrices are
            return 0 * dH1_dcells, dH0_dmeans
        if rule == "unconditional":  # H_0 is then H_1 itself
            dH1_dcells = dH1_dcells / (1 - a - b)
        return dH1_dcells, (a + b) * dH0_dmeans

    @cached_property
    def gradient(self) -> np.ndarray:
        """The gradient, from the total derivative with respect to H_t: Λ_t = ∂ℓ_t/∂H_t + B ∘ Λ_{t+1}."""
        model, likelihood = self.model, self.likelihood
        derivatives = self._period_derivatives
        adjoint = self.cells.add_garch_term(derivatives.covariance.copy(), backwards=True)
        dH1_dcells, dH1_dmeans = self._first_covariance_jacobians()

        # Each e_t and H_t acts on H_{t+1}.
        next_adjoint = adjoint[..., 1:]
        e = self.e[:, :-1]
        adjoint_times_e = next_adjoint * e
        dl_dS = next_adjoint.sum(axis=-1)
        dl_dA = np.einsum("ijt,it->ij", adjoint_times_e, e)
        dl_dB = np.einsum("ijt,ijt->ij", next_adjoint, self.H[..., :-1])
        dl_dcells = dH1_dcells * adjoint[..., 0] + np.array([dl_dS, dl_dA, dl_dB])
        dl_de = derivatives.residual.copy()
        dl_de[:, :-1] += 2 * np.einsum("ij,ijt->it", self.cells.a, adjoint_times_e)

        # A parameter off the diagonal fills two cells, and gets the sum of their derivatives.
        indices = model.cell_indices
        gradient = np.bincount(indices.ravel(), dl_dcells[: len(indices)].ravel(), len(self.theta))
        through_first = np.einsum("kij,ij->k", dH1_dmeans, adjoint[..., 0])
        through_residuals = (likelihood.design * dl_de[likelihood.series_of_parameter]).sum(axis=1)
        gradient[model.means_at] = through_first - through_residuals
        gradient[model.shape] = derivatives.shape.sum(axis=1)
        return gradient

    def scores(self) -> np.ndarray:
        """Return each period's gradient as (time, parameter), by running the changes in H forwards."""
        model, likelihood = self.model, self.likelihood
        derivatives = self._period_derivatives
        dH1_dcells, dH1_dmeans = self._first_covariance_jacobians()
        count, length = self.e.shape
        scores = np.empty((len(self.theta), length))

        # A cell of S, A or B changes only the same cell of H, so one run serves a whole matrix.
        multiplied = np.ones(self.H.shape), self.e[:, None] * self.e, self.H  # by S, A and B
        cells_per_parameter = (2 - np.eye(count))[model.lower_half][:, None]
        for matrix, indices in enumerate(model.cell_indices):
            cell_scores = self._cell_scores(dH1_dcells[matrix], multiplied[matrix])
            scores[indices[model.lower_half]] = cells_per_parameter * cell_scores[model.lower_half]

        # A parameter of a mean changes its series' residuals by −x, and so one row and column of A ∘ e e′.
        for index, x in enumerate(likelihood.design):
            series = likelihood.series_of_parameter[index]
            row_change = np.zeros(self.H.shape)
            row_change[series] = -self.cells.a[series, :, None] * x * self.e
            cell_scores = self._cell_scores(dH1_dmeans[index], row_change + row_change.swapaxes(0, 1))
            scores[index] = cell_scores.sum(axis=(0, 1)) - derivatives.residual[series] * x

        scores[model.shape] = derivatives.shape
        return scores.T

    def _cell_scores(self, dH1: np.ndarray, direct_changes: np.ndarray) -> np.ndarray:
        """Return ∂ℓ_t/∂H_t ∘ dH_t as (N, N, T), where dH_{t+1} = direct_changes_t + B ∘ dH_t."""
        dH = np.concatenate([dH1[..., None], direct_changes[..., :-1]], axis=-1)
        return self._period_derivatives.covariance * self.cells.add_garch_term(dH)
