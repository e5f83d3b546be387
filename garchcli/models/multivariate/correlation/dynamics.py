"""The correlation part of DCC's likelihood (Engle 2002), for given standardised residuals z.

    Q_t = (1 − λ₁ − λ₂) R + λ₁ z_{t−1} z_{t−1}′ + λ₂ Q_{t−1},    Q_1 = R
    ℓ_t = ψ(q_t) − ½ ln det R_t,    q_t = z_t′R_t⁻¹z_t

R is the `target`, R_t is Q_t scaled to a unit diagonal, and ψ is the log density.

The kernel runs the more general recursion Q_t = K + Σ_m w_m x_{m,t−1} x_{m,t−1}′ + λ₂ Q_{t−1}. A variant of
DCC is a subclass that gives its `intercept` K, its `inputs` x_m and their `weights` w_m, and the chain rule
from these back to z, R and the λ.

The kernel keeps a symmetric matrix packed: as a vector of the cells of its lower half, row by row.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from garchcli.kernels import linear_filters
from garchcli.kernels.vech import Vech
from garchcli.models.distributions.base import Derivatives, SphericalDistribution
from garchcli.models.multivariate.correlation import large

# The kernel works on this many periods at once, and may write past the last one up to the end of its group.
_KERNEL_PERIODS = 8
# With more series than this, the matrices of those periods no longer fit in the cache.
MOST_SERIES_FOR_KERNEL = 64

# When the kernel simulates, these codes tell it how to make an input x from z.
PLAIN_INPUT = 1.0  # x = z
NEGATIVE_INPUT = -1.0  # x = min(z, 0)
RESCALED_INPUT = 2.0  # x = diag(Q)^½ z

# The place of λ₂ among the parameters, which are λ₁, λ₂, any λ₃, and those of the distribution.
LAMBDA2_AT = 1

# An empty output array tells the kernel not to compute that output.
_NOT_WANTED = np.empty((0, 0))
_INPUT_GRADIENT_NOT_WANTED = np.empty((0, 0, 0))


@cache
def packed_cells(size: int) -> tuple[np.ndarray, ...]:
    """Return the row and the column of each cell of a packed symmetric matrix."""
    return np.tril_indices(size)


@cache
def unpacking_index(size: int) -> np.ndarray:
    """Return the (size, size) array of indices that turns a packed vector into its symmetric matrix."""
    index = np.zeros((size, size), dtype=np.intp)
    index[packed_cells(size)] = np.arange(packed_length(size))
    return np.maximum(index, index.T)


def packed_length(size: int) -> int:
    return size * (size + 1) // 2


def packed(matrix: np.ndarray) -> np.ndarray:
    """Return the lower half of a symmetric matrix as a vector, row by row."""
    return matrix[packed_cells(len(matrix))]


def discounted_lags(x: np.ndarray, rate: float) -> np.ndarray:
    """Return s_t = x_{t−1} + rate x_{t−2} + rate² x_{t−3} + …, where time is the last axis and s_1 = 0."""
    sums = np.empty(x.shape)
    sums[..., 0] = 0.0
    sums[..., 1:] = x[..., :-1]
    rows = sums.reshape(-1, x.shape[-1])
    linear_filters.filter_scalars(rows, np.full(len(rows), rate), False)  # s_t += rate s_{t−1}, in place
    return sums


def comovement(first: np.ndarray, second: np.ndarray, rho: float) -> np.ndarray:
    """Return each period's first-order effect on the sample correlation ρ of two standardised series."""
    return first * second - rho * (first**2 + second**2) / 2


class Gradient(NamedTuple):
    """The gradient of the log likelihood with respect to each argument of `Dynamics`."""

    z: np.ndarray  # (N, T)
    target: np.ndarray  # (N, N); each entry is for a correlation, which occurs twice in R
    parameters: np.ndarray  # the λ, then the distribution's parameters


class KernelGradient(NamedTuple):
    """The gradient of the log likelihood with respect to each argument of the kernel."""

    first: np.ndarray  # Q_1, packed
    intercept: np.ndarray  # K, packed
    weights: np.ndarray  # one for each input
    lambda2: float
    inputs: np.ndarray  # (input, N, T)
    z: np.ndarray  # with every Q_t held fixed
    period_matrices: np.ndarray  # ∂ℓ_t/∂Q_t as (packed cell, T); empty unless it was asked for


class RowChanges(NamedTuple):
    """How directions in z, each of one series i, change the kernel's arguments.

    A symmetric matrix changes by e_i a′ + a e_i′, and only the vector a is given.
    """

    inputs: np.ndarray  # the change in series i of each input, as (input, direction, T)
    intercept: np.ndarray  # (direction, N)
    first: np.ndarray  # of Q_1, likewise


class Dynamics:
    """The recursion of the correlations over given z, with its log likelihood and derivatives.

    Each kind of result takes one pass of the kernel. A pass for derivatives gives the `value` too, so it is
    quicker to ask for the derivatives first.
    """

    lambdas = 2  # how many λ there are
    input_codes = np.array([PLAIN_INPUT])
    has_second_derivatives = True  # by z; without them, the margins' rows of the Hessian are differences

    def __init__(
        self,
        z: np.ndarray,
        target: np.ndarray,
        parameters: Sequence[float],
        distribution: SphericalDistribution,
        state: np.ndarray | None = None,
    ) -> None:
        """Take z as (N, T), the `target` R, and the `parameters`: the λ, then those of the distribution.

        A saved `state` replaces the presample. Its first N rows are Q_1, and a subclass may use more rows.
        """
        self.z = np.ascontiguousarray(z)
        self.target = target
        self.distribution = distribution
        self.lambda1, self.lambda2 = parameters[:2]
        self.adjustment = parameters[: self.lambdas]
        self.shape = parameters[self.lambdas :]
        self.first = target if state is None else state[: len(z)]
        self.extra_state = None if state is None else state[len(z) :]

    def perturbed(self, z: np.ndarray, parameters: Sequence[float]) -> "Dynamics":
        """Return the same recursion at slightly different z and parameters, for a finite difference."""
        return type(self)(z, self.target, parameters, self.distribution)

    # The recursion.

    @property
    def inputs(self) -> np.ndarray:
        """The series x_m whose outer products drive Q, as (input, N, T)."""
        return self.z[None]

    @property
    def weights(self) -> Sequence[float]:
        """The weight of each input's outer product in Q."""
        return (self.lambda1,)

    @property
    def intercept(self) -> np.ndarray:
        return (1 - self.lambda1 - self.lambda2) * self.target

    def kernel(self) -> Vech:
        """Return the compiled recursion, which takes a separate coefficient for each packed cell."""
        intercept = packed(self.intercept)
        cell_count = len(intercept)
        weights = np.array(self.weights, dtype=float)[:, None].repeat(cell_count, axis=1)
        lambda2 = np.full(cell_count, float(self.lambda2))
        scale_to_correlations = True
        return Vech(intercept, weights, lambda2, scale_to_correlations)

    def first_state(self) -> np.ndarray | None:
        """Return the state before the first period, or None if the parameters alone determine it."""
        return None

    def next_state(self) -> np.ndarray:
        """Return Q_{T+1} = λ₂^T Q_1 + Σ_t λ₂^(T−t) (K + Σ_m w_m x_mt x_mt′), the state after the sample."""
        length = self.z.shape[1]
        discounts = self.lambda2 ** np.arange(length)[::-1]
        shock_terms = sum(
            weight * (x * discounts) @ x.T for weight, x in zip(self.weights, self.inputs, strict=True)
        )
        return self.lambda2**length * self.first + discounts.sum() * self.intercept + shock_terms

    def diagonals(self) -> np.ndarray:
        """Return the diagonal of each Q_t, as (N, T)."""
        shock_terms = np.einsum("m,mit->it", self.weights, self.inputs**2)
        since_first = discounted_lags(self.intercept.diagonal()[:, None] + shock_terms, self.lambda2)
        return since_first + np.outer(self.first.diagonal(), self._decay)

    @cached_property
    def _decay(self) -> np.ndarray:
        """The weight of Q_1 in each period's Q_t, which is λ₂^(t−1)."""
        return self.lambda2 ** np.arange(self.z.shape[1])

    def mean_covariance(self, z: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return D_t R_t D_t averaged over paths, as (time, N, N). z and `sd` are (N, path, time)."""
        means = self.kernel().mean_covariance(packed(self.first), z, self.input_codes, sd)
        return means[:, unpacking_index(len(z))]

    # The log likelihood.

    @property
    def value(self) -> float:
        """The log density of z, summed over the periods; −∞ if some Q_t is not positive definite."""
        log_det, q = self._log_det_and_q
        value = float(self.distribution.log_radial(q, len(self.z), self.shape).sum() - log_det / 2)
        return value if math.isfinite(value) else -math.inf

    @cached_property
    def _log_det_and_q(self) -> tuple[float, np.ndarray]:
        """The sum of ln det R_t, and each period's q_t = z_t′R_t⁻¹z_t."""
        if len(self.z) <= MOST_SERIES_FOR_KERNEL:
            return self._run_kernel(_NOT_WANTED, _INPUT_GRADIENT_NOT_WANTED, _NOT_WANTED, _NOT_WANTED)
        return large.log_det_and_q(
            self.first, self.intercept, self.weights, self.lambda2, self.inputs, self.z
        )

    def _run_kernel(
        self, dl_dcoefficients: np.ndarray, dl_dinputs: np.ndarray, dl_dz: np.ndarray, dl_dQ: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Return Σ ln det R_t and each q_t, and write derivatives into the arrays that are not empty."""
        df = self.shape[0] if self.shape else 0.0  # 0 stands for the normal distribution
        return self.kernel().likelihood(
            packed(self.first), self.inputs, self.z, df, dl_dcoefficients, dl_dinputs, dl_dz, dl_dQ
        )

    @cached_property
    def psi(self) -> Derivatives:
        """The derivatives of the log density ψ with respect to q_t and to the shape parameters."""
        _, q = self._log_det_and_q
        return self.distribution.radial_derivatives(q, len(self.z), self.shape)

    # The gradient.

    @cached_property
    def gradient(self) -> Gradient:
        return self.compute_gradient()

    def compute_gradient(self) -> Gradient:
        return self._complete_gradient(self._kernel_gradient(by_period=False))

    def _kernel_gradient(self, *, by_period: bool) -> KernelGradient:
        """Return the gradient with respect to the kernel's arguments; `by_period` adds each ∂ℓ_t/∂Q_t."""
        count, length = self.z.shape
        input_count = len(self.weights)
        cell_count = packed_length(count)
        dl_dcoefficients = np.zeros((3 + input_count, cell_count))  # rows for Q_1, K, λ₂ and each weight
        dl_dinputs = np.zeros((input_count, count, length + _KERNEL_PERIODS - 1))
        dl_dz = np.zeros((count, length))
        dl_dQ = np.empty((cell_count, length)) if by_period else _NOT_WANTED
        # This pass gives the value as well, so that `value` needs no pass of its own.
        self._log_det_and_q = self._run_kernel(dl_dcoefficients, dl_dinputs, dl_dz, dl_dQ)
        dl_dscalars = dl_dcoefficients[2:].sum(axis=1)  # λ₂ and each weight are the same in all cells
        return KernelGradient(
            first=dl_dcoefficients[0],
            intercept=dl_dcoefficients[1],
            weights=dl_dscalars[1:],
            lambda2=dl_dscalars[0],
            inputs=dl_dinputs[..., :length],
            z=dl_dz,
            period_matrices=dl_dQ,
        )

    def _complete_gradient(self, kernel_gradient: KernelGradient) -> Gradient:
        """Return the gradient with respect to z, R and all the parameters, from that of the kernel."""
        gradient = self.chain_rule(kernel_gradient)
        if not any(self.weights):
            gradient.parameters[LAMBDA2_AT] = 0.0  # Q is then constant, so anything else is rounding error
        if not self.shape:
            return gradient
        shape_gradient = self.psi.scores.sum(axis=1)
        return gradient._replace(parameters=np.append(gradient.parameters, shape_gradient))

    def chain_rule(self, kernel_gradient: KernelGradient) -> Gradient:
        """Return the gradient with respect to z, R and the λ, given Q_1 = R and K = (1 − λ₁ − λ₂) R."""
        dl_dR = kernel_gradient.first + (1 - self.lambda1 - self.lambda2) * kernel_gradient.intercept
        through_intercept = kernel_gradient.intercept @ packed(self.target)
        return Gradient(
            z=kernel_gradient.z + kernel_gradient.inputs[0],
            target=dl_dR[unpacking_index(len(self.z))],
            parameters=np.array([kernel_gradient.weights[0], kernel_gradient.lambda2]) - through_intercept,
        )

    # The scores of single periods.

    @cached_property
    def period_gradient(self) -> KernelGradient:
        """The kernel's gradient with each period's ∂ℓ_t/∂Q_t. Its pass fills the cache of `gradient` too."""
        kernel_gradient = self._kernel_gradient(by_period=True)
        self.gradient = self._complete_gradient(kernel_gradient)
        return kernel_gradient

    def discounted_products(self, x: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Return Σ_k λ₂^k (x x′ − mean)_{t−1−k} for each period t, as (packed cell, T)."""
        rows, columns = packed_cells(len(x))
        return discounted_lags(x[rows] * x[columns] - packed(mean)[:, None], self.lambda2)

    def lambda_jacobians(self) -> list[np.ndarray]:
        """Return the derivative of Q_t with respect to each λ, as (packed cell, T)."""
        dQ_dlambda1 = self.discounted_products(self.inputs[0], self.target)  # Q_t = R + λ₁ × this
        dQ_dlambda2 = self.lambda1 * discounted_lags(dQ_dlambda1, self.lambda2)
        return [dQ_dlambda1, dQ_dlambda2]

    def parameter_scores(self) -> np.ndarray:
        """Return the scores of the λ and of the distribution's parameters, as (parameter, time)."""
        dl_dQ = self.period_gradient.period_matrices
        lambda_scores = [np.einsum("ct,ct->t", dl_dQ, dQ) for dQ in self.lambda_jacobians()]
        return np.array([*lambda_scores, *self.psi.scores])

    @cached_property
    def target_weights(self) -> np.ndarray:
        """The weight of R in each period's Q_t, which is 1 − λ₁ (1 + λ₂ + … + λ₂^(t−2))."""
        return 1 - self.lambda1 * discounted_lags(np.ones(self.z.shape[1]), self.lambda2)

    def target_scores(self, pairs: tuple[np.ndarray, ...]) -> np.ndarray:
        """Return the scores of the correlations at these rows and columns of R, as (pair, time)."""
        cells = unpacking_index(len(self.z))[pairs]
        return self.period_gradient.period_matrices[cells] * self.target_weights

    def input_change(self, series: int, dz: np.ndarray) -> np.ndarray:
        """Return the change in a series' first input that follows from the change `dz` in its z."""
        return dz

    def shock_term_change(self, series: int, dz: np.ndarray) -> np.ndarray:
        """Return Σ_m w_m dx_mi x_m as (N, T), where dx_mi follows from the change `dz` in series i."""
        return self.lambda1 * self.input_change(series, dz) * self.inputs[0]

    def margin_score(self, series: int, dz: np.ndarray) -> np.ndarray:
        """Return the derivative of each period's log likelihood along the change `dz` in one series' z.

        The change acts directly, and through that series' row and column of the later Q_t.
        """
        period_gradient = self.period_gradient
        dQ_row = discounted_lags(self.shock_term_change(series, dz), self.lambda2)
        dQ_row[series] *= 2  # both factors of the diagonal cell change
        dl_dQ_row = period_gradient.period_matrices[unpacking_index(len(self.z))[series]]
        return period_gradient.z[series] * dz + np.einsum("jt,jt->t", dl_dQ_row, dQ_row)

    # What the second derivatives by z need. Each row of `dz` changes the z of one of the `series`.

    def row_changes(self, series: np.ndarray, dz: np.ndarray) -> RowChanges:
        unchanged = np.zeros((len(dz), len(self.z)))
        return RowChanges(inputs=dz[None], intercept=unchanged, first=unchanged)

    def product_gradients(self, cells: np.ndarray) -> list[np.ndarray]:
        """Return, for each input, the log likelihood's derivative by these cells of each x_t x_t′."""
        backwards = self.period_gradient.period_matrices[cells, ::-1]
        dl_dnext_Q = discounted_lags(backwards, self.lambda2)[:, ::-1]
        return [weight * dl_dnext_Q for weight in self.weights]

    def input_curvature(self, series: np.ndarray, dz: np.ndarray) -> np.ndarray | float:
        """Return Σ_t ∂L/∂x_t d²x_t for each two directions of one series. It is 0 if x is linear in z."""
        return 0.0

    # What the standard errors need when R is a sample correlation.

    def long_run_multiplier(self, rho: np.ndarray) -> np.ndarray | float:
        """Return the total effect of a unit surprise in z_a z_b on that product, in all periods together."""
        return (1 - self.lambda2) / (1 - self.lambda1 - self.lambda2)

    def target_influence(self, a: int, b: int, direct: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """Return each period's influence on the sample correlation of a and b, free of autocorrelation.

        `direct` holds the periods' direct effects, which are autocorrelated. Their innovations times the
        long-run multiplier have nearly the same sum. The second result is the influence through any other
        sample moment in the intercept, as the change in R that would offset it. DCC has no such moment.
        """
        innovations = direct - self.lambda1 * discounted_lags(direct, self.lambda2)
        return self.long_run_multiplier(self.target[a, b]) * innovations, 0.0

    def target_jacobian(self) -> np.ndarray | None:
        """Return the derivatives of R with respect to λ₁ and λ₂, or None if R does not depend on them."""
        return None
