"""Cholesky GARCH: the case of constant betas in Darolles, Francq and Laurent (2018).

    y_t = B x_t + e_t,    e_t = L v_t,    H_t = L G_t L′

L is unit lower triangular. The factors v_it are uncorrelated, each has a univariate variance model, and the
diagonal matrix G_t holds their variances.

With M = L⁻¹, v_t = M (y_t − B x_t) = −Φ (y_t, x_t), where Φ = M [−I, B]. The diagonal of Φ is −1, so each v_i
is the residual of a regression of y_i on the earlier series and on x, with its coefficients in row i of Φ.
The likelihood is that of these uncorrelated regressions, and the chain rule carries its derivatives from Φ
to L and B.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from garchcli.data import Term
from garchcli.models.jet import Jet, Scalar
from garchcli.models.model import Dependence, Filtered, Likelihood, Model, Simulated, Solver, State
from garchcli.models.multivariate.correlation.ccc import Ccc
from garchcli.models.multivariate.linear_algebra import time_blocks
from garchcli.models.objective import Evaluation, Kinks
from garchcli.models.parameters import Formula, Parameter, Role
from garchcli.models.specification import Regressors, Specification
from garchcli.models.symbols import Symbol

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

_CONSTANT = Term("\0constant")  # no column of a file can have a name with this first character


def _series_as_regressor(index: int) -> Term:
    """Return the term that stands for a modelled series among the regressors. No column has its name."""
    return Term(f"\0series {index}")


class _MatrixEntries(NamedTuple):
    """The parameters that are entries of a matrix: their indices in theta, their rows and their columns."""

    indices: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def from_triples(cls, triples: list[tuple[int, int, int]]) -> "_MatrixEntries":
        return cls(*np.array(triples, dtype=int).reshape(-1, 3).T)


class _RegressionForm(NamedTuple):
    """The model's parameters, written as regressions on the earlier series."""

    inverse_loadings: np.ndarray  # M = L⁻¹
    phi: np.ndarray  # Φ = M [−I, B]
    theta: np.ndarray  # the parameters of the model `Cholesky.regressions`


class Cholesky(Model):
    title = "Cholesky MGARCH model"
    definition = (
        "The shocks are sums of uncorrelated factors, each with its own variance model (Darolles, Francq and "
        "Laurent 2018). The results depend on the order of the series."
    )
    formulas = (r"\varepsilon_t = L v_t", "H_t = L G_t L'")
    legend = (
        ("v_t", "the vector of the factors"),
        ("G_t", "the diagonal matrix of their conditional variances"),
        ("L", "lower triangular with a unit diagonal"),
    )
    margin_shock = "v"
    usage = "Write each EQUATION as for garch ccc. The results depend on the order of the series."
    examples = (
        "garch cholesky examples/ecb_returns.dta usd gbp jpy",
        "garch cholesky examples/ecb_returns.dta usd gbp --betas dynamic",
    )
    remarks = ("The results depend on the order of the series.",)
    extensions = ("betas",)
    most_series = 50
    has_arma = False

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self._add_margins()
        self.below_diagonal = np.tril_indices(len(self.series), -1)
        cells = np.transpose(self.below_diagonal).tolist()
        self.loadings = self.add([self._loading_parameter(row, column) for row, column in cells])
        self.add(self.distribution.parameters)
        self._lay_out_regressions()

    def _loading_parameter(self, row: int, column: int) -> Parameter:
        name = f"L({self.series[row]},{self.series[column]})"
        return Parameter(
            "",
            name,
            Role.DEPENDENCE,
            units=((row, 1), (column, -1)),
            symbol=Symbol("L"),
            series=(row, column),
        )

    def _lay_out_regressions(self) -> None:
        """Build the model of uncorrelated regressions, and record how its parameters relate to ours.

        Each series is regressed on the earlier series, and on the regressors of its own and earlier means.
        """
        count = len(self.series)
        # The column of each term in [−I, B] and in Φ: first the series, then the regressors as they appear.
        column_of = {_series_as_regressor(index): index for index in range(count)}
        b_entries = []
        equations = []
        for row, (margin, at) in enumerate(self.margins):
            equation = margin.equation
            mean_terms = (*equation.x, _CONSTANT) if equation.constant else equation.x
            for offset, term in enumerate(mean_terms):
                column_of.setdefault(term, len(column_of))
                b_entries.append((at.start + offset, row, column_of[term]))
            terms = tuple(term for term, column in column_of.items() if column < row or column >= count)
            equations.append(replace(equation, x=terms, constant=False))
        self.regressions = Ccc(replace(self.spec, equations=tuple(equations)), correlated=False)
        self.phi_width = len(column_of)

        phi_entries = [
            (at.start + offset, row, column_of[term])
            for row, (margin, at) in enumerate(self.regressions.margins)
            for offset, term in enumerate(margin.equation.x)
        ]
        self.b_entries = _MatrixEntries.from_triples(b_entries)  # among our parameters
        self.phi_entries = _MatrixEntries.from_triples(phi_entries)  # among those of the regressions

        # The parameters of the variances and of the distribution are the same in both models.
        b_and_loadings = [*self.b_entries.indices, *range(self.loadings.start, self.loadings.stop)]
        self.shared = np.setdiff1d(np.arange(len(self.parameters)), b_and_loadings)
        regression_indices = np.arange(len(self.regressions.parameters))
        self.shared_in_regressions = np.setdiff1d(regression_indices, self.phi_entries.indices)

    def margin_loadings(self, theta: np.ndarray) -> np.ndarray:
        """Return the unit lower triangular matrix L of e = L v."""
        L = np.eye(len(self.series))
        L[self.below_diagonal] = theta[self.loadings]
        return L

    def moments(self, theta: np.ndarray, lags: int) -> list["Moments"]:
        """Return the moments of each series' shocks, which are weighted sums of the factors."""
        from garchcli.models.variance.shared.moments import moments_of_sum

        factor_moments = super().moments(theta, lags)
        return [moments_of_sum(loadings, factor_moments) for loadings in self.margin_loadings(theta).tolist()]

    def regression_form(self, theta: np.ndarray) -> _RegressionForm:
        """Return M = L⁻¹, Φ = M [−I, B], and the parameters of the uncorrelated regressions."""
        b, phi_entries = self.b_entries, self.phi_entries
        M = np.tril(np.linalg.inv(self.margin_loadings(theta)))
        stacked = -np.eye(len(self.series), self.phi_width)  # [−I, B]
        stacked[b.rows, b.columns] = theta[b.indices]
        phi = M @ stacked
        regression_theta = np.empty(len(self.regressions.parameters))
        regression_theta[phi_entries.indices] = phi[phi_entries.rows, phi_entries.columns]
        regression_theta[self.shared_in_regressions] = theta[self.shared]
        return _RegressionForm(M, phi, regression_theta)

    def from_regression_form(self, regression_theta: np.ndarray) -> np.ndarray:
        """Return our parameters for those of the uncorrelated regressions, by solving Φ = L⁻¹ [−I, B]."""
        b, phi_entries = self.b_entries, self.phi_entries
        count = len(self.series)
        phi = -np.eye(count, self.phi_width)
        phi[phi_entries.rows, phi_entries.columns] = regression_theta[phi_entries.indices]
        L = np.linalg.inv(-phi[:, :count])
        theta = np.empty(len(self.parameters))
        theta[self.loadings] = L[self.below_diagonal]
        theta[b.indices] = (L @ phi)[b.rows, b.columns]
        theta[self.shared] = regression_theta[self.shared_in_regressions]
        return theta

    def extended_regressors(self, y: np.ndarray, regressors: Regressors) -> Regressors:
        """Return the regressors with the series themselves and a constant added, as the regressions need."""
        series = {_series_as_regressor(index).name: values for index, values in enumerate(y)}
        return {**regressors, **series, _CONSTANT.name: np.ones(y.shape[1])}

    def derived(self) -> dict[str, Formula]:
        """Return the conditional betas −L⁻¹: the coefficients of each series on all the earlier ones."""
        indices = tuple(range(self.loadings.start, self.loadings.stop))
        betas = {}
        for row, column in np.transpose(self.below_diagonal).tolist():
            name = f"beta({self.series[row]},{self.series[column]})"
            betas[name] = Formula(indices, partial(self._beta, row, column))
        return betas

    def derived_parameters(self) -> list[Parameter]:
        symbol = Symbol(
            r"\tilde{\beta}", meaning="the coefficient of one series' shock on that of an earlier series"
        )
        loadings = self.parameters[self.loadings]
        return [
            loading._replace(term=name, symbol=symbol)
            for loading, name in zip(loadings, self.derived(), strict=True)
        ]

    def _beta(self, row: int, column: int, *loadings: Scalar) -> Scalar:
        """Return one cell of −M, for M = L⁻¹. Given jets, it adds the gradient, by dM = −M dL M."""
        L = np.eye(len(self.series))
        L[self.below_diagonal] = list(map(float, loadings))
        M = np.linalg.inv(L)
        if not isinstance(loadings[0], Jet):
            return -M[row, column]
        return Jet(-M[row, column], np.outer(M[row], M[:, column])[self.below_diagonal])

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        return CholeskyLikelihood(self, y, regressors)

    def _covariances(self, theta: np.ndarray, factor_variances: np.ndarray) -> np.ndarray:
        """Return H_t = L G_t L′ as (time, N, N), from the diagonals of G_t as (N, time)."""
        L = self.margin_loadings(theta)
        return (L * factor_variances.T[:, None, :]) @ L.T

    def filter(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, start: State | None
    ) -> Filtered | None:
        regression_theta = self.regression_form(theta).theta
        factors = self.regressions.filter(regression_theta, y, self.extended_regressors(y, regressors), start)
        if factors is None:
            return None

        def covariances() -> Iterator[np.ndarray]:
            count, length = y.shape
            for block in time_blocks(length, count):
                yield self._covariances(theta, factors.variance[:, block])

        L = self.margin_loadings(theta)
        return Filtered(
            residual=L @ factors.residual,
            variance=L**2 @ factors.variance,
            start=factors.start,
            end=factors.end,
            covariances=covariances,
        )

    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        path_count, length, _ = noise.shape
        z = np.moveaxis(noise, -1, 0)
        L = self.margin_loadings(theta)
        futures = self.futures(theta, regressors, length)
        factors = [
            future.simulate(start, factor_z)
            for future, start, factor_z in zip(futures, state.margins, z, strict=True)
        ]
        factor_sd = np.array([factor.sd for factor in factors])
        residual = np.einsum("ij,jpt->ipt", L, factor_sd * z)
        variance = np.einsum("ij,jpt->ipt", L**2, factor_sd**2)

        def dependence(weights: np.ndarray) -> Dependence:
            """Return the mean correlation matrices, and the variances of the portfolio with these weights.

            The correlations are summed factor by factor, so that no path needs to hold a matrix.
            """
            correlation = np.zeros((length, *L.shape))
            for loadings, sd in zip(L.T, factor_sd, strict=True):
                with_factor = (loadings[:, None, None] * sd / np.sqrt(variance)).T  # (time, path, series)
                correlation += with_factor.swapaxes(1, 2) @ with_factor / path_count
            portfolio_variance = np.tensordot((weights @ L) ** 2, factor_sd**2, 1)
            return Dependence(correlation, portfolio_variance)

        return Simulated(
            y=np.array([future.regression for future in futures])[:, None] + residual,
            residual=residual,
            variance=variance,
            end=State([factor.end for factor in factors]),
            mean_covariance=lambda: self._covariances(theta, (factor_sd**2).mean(axis=1)),
            dependence=dependence,
        )

    def expected_variances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        factor_variances = super().expected_variances(theta, state, horizon, regressors)
        return None if factor_variances is None else self.margin_loadings(theta) ** 2 @ factor_variances

    def expected_covariances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        factor_variances = super().expected_variances(theta, state, horizon, regressors)
        return None if factor_variances is None else self._covariances(theta, factor_variances)


class CholeskyLikelihood(Likelihood):
    model: Cholesky

    def __init__(self, model: Cholesky, y: np.ndarray, regressors: Regressors) -> None:
        super().__init__(model, y, regressors)
        self.regressions = model.regressions.likelihood(y, model.extended_regressors(y, regressors))

    def at(self, theta: np.ndarray) -> Evaluation:
        return CholeskyEvaluation(self, theta)

    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        """Yield the starting values of the uncorrelated regressions, converted to our parameters."""
        for regression_theta in self.regressions.starts(solve):
            yield self.model.from_regression_form(regression_theta)


class CholeskyEvaluation(Evaluation):
    """The likelihood of the uncorrelated regressions, with its derivatives carried from Φ to L and B."""

    def __init__(self, likelihood: CholeskyLikelihood, theta: np.ndarray) -> None:
        self.model = likelihood.model
        self.theta = theta
        self.form = self.model.regression_form(theta)
        self.regressions = likelihood.regressions.at(self.form.theta)
        self.value = self.regressions.value

    @cached_property
    def _phi_jacobian(self) -> np.ndarray:
        """The derivatives of Φ = M [−I, B] with M = L⁻¹, as (parameter, row, column).

        ∂Φ/∂L_ij is −M[:, i] Φ[j, :], and ∂Φ/∂B_ij is M[:, i] in column j.
        """
        model = self.model
        M, phi = self.form.inverse_loadings, self.form.phi
        i, j = model.below_diagonal
        b = model.b_entries
        jacobian = np.zeros((len(self.theta), *phi.shape))
        jacobian[model.loadings] = -M.T[i, :, None] * phi[j, None, :]
        jacobian[b.indices, :, b.columns] = M.T[b.rows]
        return jacobian

    @cached_property
    def _jacobian(self) -> np.ndarray:
        """The derivatives of the regressions' parameters (rows) with respect to ours (columns)."""
        model = self.model
        entries = model.phi_entries
        jacobian = np.zeros((len(self.form.theta), len(self.theta)))
        jacobian[entries.indices] = self._phi_jacobian[:, entries.rows, entries.columns].T
        jacobian[model.shared_in_regressions, model.shared] = 1.0
        return jacobian

    @cached_property
    def gradient(self) -> np.ndarray:
        return self.regressions.gradient @ self._jacobian

    @cached_property
    def hessian(self) -> np.ndarray:
        """J′H J for the regressions' Hessian H, plus their gradient times the second derivatives of Φ.

        With M = L⁻¹ those are d₁d₂Φ = −M d₁L d₂Φ − M d₂L d₁Φ, and each term is the transpose of the other.
        """
        model = self.model
        entries = model.phi_entries
        i, j = model.below_diagonal
        dl_dphi = np.zeros(self.form.phi.shape)
        dl_dphi[entries.rows, entries.columns] = self.regressions.gradient[entries.indices]
        weighted = self.form.inverse_loadings.T @ dl_dphi
        one_term = np.zeros((len(self.theta), len(self.theta)))
        one_term[model.loadings] = -np.einsum("lc,klc->lk", weighted[i], self._phi_jacobian[:, j])
        return self._jacobian.T @ self.regressions.hessian @ self._jacobian + one_term + one_term.T

    def scores(self) -> np.ndarray:
        return self.regressions.scores() @ self._jacobian

    def kinks(self) -> list[Kinks]:
        """Return the kinks of the factors, with Jacobians with respect to all our parameters."""
        all_indices = np.arange(len(self.theta))
        return [
            Kinks(kinks.residuals, kinks.jacobian @ self._jacobian[kinks.indices], all_indices)
            for kinks in self.regressions.kinks()
        ]

    def unreliable_curvature(self) -> list[int]:
        """Return the indices of our parameters that affect a parameter with an unreliable curvature."""
        affects_unreliable = self._jacobian[self.regressions.unreliable_curvature()].any(axis=0)
        return np.flatnonzero(affects_unreliable).tolist()
