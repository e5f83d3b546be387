"""Constant conditional correlation (Bollerslev 1990).

    H_t = D_t R D_t,    D_t = diag(√h_1t, …, √h_Nt),    z_t = D_t⁻¹ e_t
    ℓ_t = ψ(q_t) − ½ ln det R − ½ Σ_i ln h_it

ψ is the log density as a function of q_t = z_t′u_t, where u_t = P z_t and P = R⁻¹ is the precision matrix.
"""

import math
from functools import cached_property

import numpy as np

from garchcli.kernels.fused import CccPass, FusedPass
from garchcli.models.distributions.base import Derivatives
from garchcli.models.model import Likelihood
from garchcli.models.multivariate.correlation.base import CorrelationModel, MarginDerivatives
from garchcli.models.multivariate.correlation.likelihood import CorrelationEvaluation, CorrelationLikelihood
from garchcli.models.multivariate.linear_algebra import cholesky_or_none
from garchcli.models.objective import Evaluation
from garchcli.models.specification import Regressors, Specification
from garchcli.models.univariate.fused import can_fuse, fused_pass

# With t errors, each pair of parameters needs a sum. For more series, NumPy's matrix products are quicker.
_MOST_SERIES_TO_FUSE_WITH_T = 24


class Ccc(CorrelationModel):
    title = "Constant conditional correlation MGARCH model"
    definition = (
        "Each series has its own variance model, and the correlations are constant (Bollerslev 1990)."
    )
    formulas = ("H_t = D_t R D_t",)
    legend = (
        ("D_t", "the diagonal matrix of the conditional standard deviations"),
        ("R", "the correlation matrix"),
    )
    usage = (
        "Each EQUATION is the name of a series, or an equation in Stata's syntax, in quotes. An equation "
        "can have the options noconstant, arch(), garch() and het(). If you give no EQUATION, every numeric "
        "column is used."
    )
    examples = (
        "garch ccc examples/ecb_returns.dta usd gbp",
        'garch ccc examples/ecb_returns.dta "(usd jpy)" "(gbp = L.usd, noconstant)"',
    )
    most_series = 60
    has_dynamic_correlations = False

    def __init__(self, spec: Specification, *, correlated: bool = True) -> None:
        super().__init__(spec, correlated=correlated)
        self.add(self.distribution.parameters)

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        if self.fused:
            return FusedCccLikelihood(self, y, regressors)
        return CccLikelihood(self, y, regressors)

    @cached_property
    def fused(self) -> bool:
        """Whether the fused kernel covers the whole model: its margins must all have one recursion there."""
        margins = [margin for margin, _ in self.margins]
        return (
            (self.spec.dist == "normal" or len(margins) <= _MOST_SERIES_TO_FUSE_WITH_T)
            and not self.spec.spillover
            and all(can_fuse(self.spec, margin) for margin in margins)
            and all(margin.variance.embedding(margin.size) is None for margin in margins)
            and len({margin.variance.fused for margin in margins}) == 1
        )


class CccLikelihood(CorrelationLikelihood):
    scoring = True

    def at(self, theta: np.ndarray) -> Evaluation:
        return CccEvaluation(self, theta)


class CccEvaluation(CorrelationEvaluation):
    def __init__(self, likelihood: CccLikelihood, theta: np.ndarray) -> None:
        """Compute Σ_t ψ(q_t) − ½ ln det H_t, with u_t = R⁻¹z_t and q_t = z_t′u_t."""
        super().__init__(likelihood, theta)
        factor = cholesky_or_none(self.model.correlation_matrix(theta))
        if factor is None or math.isnan(self.paths.log_variance):
            return
        count, length = self.paths.z.shape
        log_det = length * 2 * np.log(factor.diagonal()).sum() + self.paths.log_variance
        value = float(self.model.distribution.log_radial(self.q, count, self.shape).sum() - log_det / 2)
        if math.isfinite(value):
            self.value = value

    @cached_property
    def precision(self) -> np.ndarray:
        return np.linalg.inv(self.model.correlation_matrix(self.theta))

    @cached_property
    def u(self) -> np.ndarray:
        return self.precision @ self.paths.z

    @cached_property
    def q(self) -> np.ndarray:
        return np.einsum("it,it->t", self.paths.z, self.u)

    @cached_property
    def _psi(self) -> Derivatives:
        """The derivatives of the log density ψ with respect to q_t and to the shape parameters."""
        return self.model.distribution.radial_derivatives(self.q, len(self.u), self.shape)

    @cached_property
    def _margins(self) -> MarginDerivatives:
        """The derivatives with respect to the margins' parameters, from ∂ℓ_t/∂z_t = 2 ψ′ u_t."""
        return self.paths.differentiate(2 * self._psi.first_derivative * self.u)

    @cached_property
    def _weighted_products(self) -> np.ndarray:
        """The matrix Σ_t ψ′(q_t) u_t u_t′."""
        return (self.u * self._psi.first_derivative) @ self.u.T

    def _q_jacobian(self) -> np.ndarray:
        """Return the Jacobian of q_t, as (time, parameter), without the distribution's parameters.

        It is 2 u_i dz_i for a parameter of margin i, and −2 u_a u_b for the correlation of a and b.
        """
        a, b = self.model.pairs
        margin_rows = self._margins.z_jacobian * self.u[self.model.series_of_parameter]
        correlation_rows = -self.u[a] * self.u[b]
        return 2 * np.vstack([margin_rows, correlation_rows]).T

    @cached_property
    def gradient(self) -> np.ndarray:
        length = len(self.q)
        dl_dR = -2 * self._weighted_products - length * self.precision
        shape_gradient = self._psi.scores.sum(axis=1)
        return np.concatenate([self._margins.gradient, dl_dR[self.model.pairs], shape_gradient])

    @cached_property
    def hessian(self) -> np.ndarray:
        margins_at = self.model.margins_at
        hessian = self._linearised_hessian.copy()
        hessian[margins_at, margins_at] += self._margins.hessian
        return hessian

    def approximate_hessian(self) -> np.ndarray:
        """Return the Hessian with the margins' second derivatives replaced by their expectation.

        That is −¼ Σ_t (d ln h_t)(d ln h_t)′, as in Fisher's method of scoring.
        """
        hessian = self._linearised_hessian.copy()
        for margin, at in zip(self._margins.by_margin, self._margins.places, strict=True):
            hessian[at, at] -= 0.25 * margin.log_variance.T @ margin.log_variance
        return hessian

    @cached_property
    def _linearised_hessian(self) -> np.ndarray:
        """The Hessian that the likelihood would have if z and ln h were linear in the parameters."""
        model = self.model
        margins_at, correlations_at = model.margins_at, model.correlations
        size = len(self.theta)
        hessian = np.zeros((size, size))
        hessian[margins_at, margins_at] = self._margin_block()
        hessian[margins_at, correlations_at] = self._margin_correlation_block()
        hessian[correlations_at, margins_at] = hessian[margins_at, correlations_at].T
        hessian[correlations_at, correlations_at] = self._correlation_block()

        if self.shape:  # for the normal distribution ψ is linear in q, and these terms vanish
            dq = self._q_jacobian()
            before_shape = slice(correlations_at.stop)
            hessian[before_shape, before_shape] += (dq.T * self._psi.second_derivative) @ dq
            hessian[model.shape, before_shape] = self._psi.cross @ dq
            hessian[before_shape, model.shape] = hessian[model.shape, before_shape].T
            hessian[model.shape, model.shape] = self._psi.curvature
        return hessian

    def _margin_block(self) -> np.ndarray:
        """Return the Hessian's term Σ_t 2 ψ′ P_ij dz_i dz_j, for parameters of the margins i and j."""
        series = self.model.series_of_parameter
        # ψ′ is negative. Its root goes into both factors, because a symmetric product is half the work.
        weighted = self._margins.z_jacobian * np.sqrt(-2 * self._psi.first_derivative)
        return -self.precision[series][:, series] * (weighted @ weighted.T)

    def _margin_correlation_block(self) -> np.ndarray:
        """Return the Hessian's term −Σ_t 2 ψ′ dz_i (P_ia u_b + P_ib u_a), for margin i and corr(a, b)."""
        a, b = self.model.pairs
        P_rows = self.precision[self.model.series_of_parameter]
        sums = self._margins.z_jacobian @ (2 * self._psi.first_derivative * self.u).T
        return -(P_rows[:, a] * sums[:, b] + P_rows[:, b] * sums[:, a])

    def _correlation_block(self) -> np.ndarray:
        """Return the Hessian among the correlations, without the term in ψ″.

        With M = 2 Σ_t ψ′ u_t u_t′ + T P/2, the entry for corr(a, b) and corr(c, d) is
        K_cd + K_dc, where K_cd = P_ac M_bd + P_bc M_ad.
        """
        a, b = self.model.pairs
        P = self.precision
        count, length = self.u.shape
        M = 2 * self._weighted_products + length / 2 * P
        K = P[a, :, None] * M[b, None, :] + P[b, :, None] * M[a, None, :]
        flat = K.reshape(len(a), count * count)
        return flat.take(a * count + b, axis=1) + flat.take(b * count + a, axis=1)

    def scores(self) -> np.ndarray:
        scores = self._q_jacobian() * self._psi.first_derivative[:, None]
        scores[:, self.model.margins_at] -= 0.5 * self._margins.log_variance_jacobian.T
        scores[:, self.model.correlations] -= self.precision[self.model.pairs]  # from −½ ln det R
        return np.hstack([scores, self._psi.scores.T])

    def margin_score(self, series: int, dz: np.ndarray) -> np.ndarray:
        """Return the derivative of each period's log likelihood along the change `dz` in one series' z."""
        return 2 * self._psi.first_derivative * self.u[series] * dz

    def dependence_scores(self) -> np.ndarray:
        """Return the scores of the correlations and the shape parameters, as (parameter, time)."""
        a, b = self.model.pairs
        correlation_scores = (
            -2 * self._psi.first_derivative * self.u[a] * self.u[b] - self.precision[a, b, None]
        )
        return np.vstack([correlation_scores, self._psi.scores])


class FusedCccLikelihood(CccLikelihood):
    """The likelihood by the kernel that finds its value, gradient and Hessian in one pass."""

    # The kernels are made when they are first used, since a search with the series reordered has its own.

    @cached_property
    def _margin_kernels(self) -> list[FusedPass]:
        return [fused_pass(series, student=False) for series in self.filters]

    @cached_property
    def kernel(self) -> CccPass:
        model = self.model
        pairs = np.transpose(model.pairs).copy()
        return CccPass(self._margin_kernels, model.series_of_parameter, pairs, student=model.spec.dist == "t")

    def at(self, theta: np.ndarray) -> Evaluation:
        return FusedCccEvaluation(self, theta)

    def standardised_residuals(self, theta: np.ndarray) -> np.ndarray:
        margins = zip(self._margin_kernels, self.model.margins, strict=True)
        return np.array([kernel.standardised_residuals(theta[at]) for kernel, (_, at) in margins])


class FusedCccEvaluation(CccEvaluation):
    """The margins run in the general way only for what the kernel does not give, such as the scores."""

    def __init__(self, likelihood: FusedCccLikelihood, theta: np.ndarray) -> None:
        CorrelationEvaluation.__init__(self, likelihood, theta)
        self.value, self.gradient, self.hessian = likelihood.kernel.evaluate(theta)
        self._likelihood = likelihood

    @property
    def z(self) -> np.ndarray:
        return self._likelihood.standardised_residuals(self.theta)
