"""The fused pass of constant conditional correlation (Bollerslev 1990), with normal or t errors.

    ℓ_t = ψ(q_t) − ½ ln det R − ½ Σ_i ln h_it,    q_t = z_t′u_t,    u_t = P z_t,    P = R⁻¹

ψ is the log density, and w_t = −2 ψ′(q_t) is 1 for normal errors. The margins' passes advance together, a
block at a time. Each finds its gradient, and the terms of the Hessian in its own second derivatives, from
∂ℓ/∂z_i = −w u_i. The other terms come from the sums

    G_kj = Σ_t w_t x_kt x_jt,    where the rows x are dz_k for each parameter k of a margin, and then u

For t errors, ψ″ is not zero. It adds Σ ψ″ dq dq′, where dq is 2 u_i dz_k for a parameter of margin i, and
−2 u_a u_b for the correlation of a and b.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, log, sqrt

from garchcli.kernels import aligned
from garchcli.kernels.gamma import student_constants
from garchcli.kernels.parts.arrays import LANES, fill_lanes, row_of
from garchcli.kernels.parts.cholesky import cholesky_in_place
from garchcli.kernels.parts.fused_pass import LOG_2PI, FusedPass, add_logs_of_lanes, multiply_into_products
from garchcli.kernels.parts.fused_rows import BLOCK, BY_MU, BY_V, BY_V_MU, BY_V_V, MU, PRECISION, RESIDUAL
from garchcli.kernels.parts.inverse import invert_from_factor
from garchcli.kernels.parts.limits import MAX_FINITE
from garchcli.kernels.parts.rows import add_multiple, fill_row, inner_product, row_sum

# The rows that hold one number for each period of a block, whatever the number of series.
Q_ROW, WEIGHT_ROW, PSI_BY_Q_Q, PSI_BY_Q_NU, FACTOR_ROW, WEIGHTED_ROW = range(6)
PERIOD_ROWS = 6


@cython.final
@cython.cclass
class CccPass:
    """The log likelihood of N series, for θ = (the margins' parameters, the correlations[, ν])."""

    margins: list
    count: cython.Py_ssize_t  # N
    series_of: cython.Py_ssize_t[::1]  # each parameter of the margins
    margin_size: cython.Py_ssize_t  # the number of those parameters
    pairs: cython.Py_ssize_t[:, ::1]  # the row and the column in R of each correlation
    student: cython.bint

    # The rows of the current block.
    z: cython.double[:, ::1]
    inverse_sd: cython.double[:, ::1]
    x: cython.double[:, ::1]
    d_q: cython.double[:, ::1]
    periods: cython.double[:, ::1]

    # The rest belongs to the pass that is running.
    nu: cython.double
    precision: cython.double[:, ::1]  # P
    products: cython.double[:, ::1]  # the lower half of G
    value: cython.double
    gradient: cython.double[::1]
    hessian: cython.double[:, ::1]  # only its lower half is kept up to date
    log_student_factor: cython.double  # with the next, Σ ln(1 + q/(ν − 2)), kept as in a `FusedPass`
    student_products: cython.double[LANES]

    def __init__(self, margins: list, series_of: np.ndarray, pairs: np.ndarray, student: bool) -> None:
        """Prepare passes. The `margins` are for normal errors, and all have one recursion and one length."""
        self.margins, self.series_of, self.pairs, self.student = margins, series_of, pairs, student
        self.count = len(margins)
        self.margin_size = len(series_of)
        x_rows: cython.Py_ssize_t = self.margin_size + self.count
        d_q_rows: cython.Py_ssize_t = self.margin_size + len(pairs) if student else 0
        # One allocation is quicker than five.
        rows: cython.double[:, ::1] = aligned(2 * self.count + PERIOD_ROWS + x_rows + d_q_rows, BLOCK)
        self.z, rows = rows[: self.count], rows[self.count :]
        self.inverse_sd, rows = rows[: self.count], rows[self.count :]
        self.periods, rows = rows[:PERIOD_ROWS], rows[PERIOD_ROWS:]
        self.x, self.d_q = rows[:x_rows], rows[x_rows:]
        self.precision = np.empty((self.count, self.count))
        self.products = np.empty((x_rows, x_rows))
        self.student_products = [1.0] * LANES

    def evaluate(self, theta: cython.double[::1]) -> tuple:
        """Return the log likelihood, its gradient and its Hessian. The first is −∞ if θ is impossible."""
        block: cython.Py_ssize_t
        k: cython.Py_ssize_t
        j: cython.Py_ssize_t
        size: cython.Py_ssize_t = theta.shape[0]
        self.gradient = gradient = np.zeros(size)
        self.hessian = hessian = np.zeros((size, size))
        first_margin: FusedPass = self.margins[0]
        if not self._invert_correlations(theta, first_margin.length):
            return -np.inf, gradient, hessian

        self._begin(theta)
        for block in range(first_margin.y.shape[0]):
            self._standardise(block)
            self._weigh_periods(first_margin, block)
            self._differentiate_margins()
            _add_weighted_products(self.products, self.x, self.periods, WEIGHT_ROW)
            if self.student:
                self._add_student_terms()
        self._collect_margins()
        self._add_terms_in_products(first_margin.length)
        if self.student:
            self._add_student_constants(first_margin.length)
        for k in range(size):
            for j in range(k):
                self.hessian[j, k] = self.hessian[k, j]
        return float(self.value) if fabs(self.value) < MAX_FINITE else -np.inf, gradient, hessian

    @cython.cfunc
    @cython.exceptval(check=False)
    def _invert_correlations(self, theta: cython.double[::1], length: cython.Py_ssize_t) -> cython.bint:
        """Set P, start the value at −½ T ln det R, and return whether R is positive definite."""
        i: cython.Py_ssize_t
        p: cython.Py_ssize_t
        for i in range(self.count):
            fill_row(row_of(self.precision, i), 0.0, self.count)
            self.precision[i, i] = 1.0
        for p in range(self.pairs.shape[0]):
            self.precision[self.pairs[p, 1], self.pairs[p, 0]] = theta[self.margin_size + p]
        if not cholesky_in_place(self.precision):
            return False
        self.value = 0.0
        for i in range(self.count):
            self.value -= length * log(self.precision[i, i])
        invert_from_factor(self.precision)
        return True

    @cython.cfunc
    def _begin(self, theta: cython.double[::1]) -> cython.int:
        """Clear the sums, and give each margin its parameters."""
        margin: FusedPass
        k: cython.Py_ssize_t
        for k in range(self.products.shape[0]):
            fill_row(row_of(self.products, k), 0.0, self.products.shape[1])
        self.nu = theta[theta.shape[0] - 1]
        self.log_student_factor = 0.0
        fill_lanes(self.student_products, 1.0)
        first: cython.Py_ssize_t = 0
        for margin in self.margins:
            margin.begin(theta[first:])
            first += margin.used_parameters.shape[0]
        return 0

    # The steps of a block.

    @cython.cfunc
    def _standardise(self, block: cython.Py_ssize_t) -> cython.int:
        """Advance the margins, and fill the rows of z, 1/s, u and q."""
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        t: cython.Py_ssize_t
        for i in range(self.count):
            margin: FusedPass = self.margins[i]
            margin.advance(block)
            residual = margin.row(RESIDUAL)
            precision = margin.row(PRECISION)
            inverse_sd = row_of(self.inverse_sd, i)
            z = row_of(self.z, i)
            for t in range(BLOCK):
                inverse_sd[t] = sqrt(fabs(precision[t]))  # the margin's value shows a negative variance
                z[t] = residual[t] * inverse_sd[t]
        q = row_of(self.periods, Q_ROW)
        fill_row(q, 0.0, BLOCK)
        for i in range(self.count):
            u = self._u(i)
            z = row_of(self.z, i)
            fill_row(u, 0.0, BLOCK)
            for j in range(self.count):
                add_multiple(u, self.precision[i, j], row_of(self.z, j), BLOCK)
            for t in range(BLOCK):
                q[t] += z[t] * u[t]
        return 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _u(self, series: cython.Py_ssize_t) -> cython.p_double:
        return row_of(self.x, self.margin_size + series)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _weigh_periods(self, margin: FusedPass, block: cython.Py_ssize_t) -> cython.void:
        """Fill the row of w, which is 0 after the end of the sample. For normal errors, add −½ Σ q."""
        t: cython.Py_ssize_t
        q = row_of(self.periods, Q_ROW)
        w = row_of(self.periods, WEIGHT_ROW)
        nu: cython.double = self.nu
        if self.student:
            for t in range(BLOCK):
                w[t] = (nu + self.count) / (nu - 2.0 + q[t])
        else:
            fill_row(w, 1.0, BLOCK)
            self.value -= 0.5 * row_sum(q, BLOCK)
        if margin.is_padding(block, BLOCK - 1):
            for t in range(BLOCK):
                if margin.is_padding(block, t):
                    w[t] = 0.0

    @cython.cfunc
    def _differentiate_margins(self) -> cython.int:
        """Fill the rows of dz = de/s − ½ z d ln h, and let each margin add this block to its own sums."""
        i: cython.Py_ssize_t
        index: cython.Py_ssize_t
        t: cython.Py_ssize_t
        k: cython.Py_ssize_t = 0
        for i in range(self.count):
            margin: FusedPass = self.margins[i]
            z = row_of(self.z, i)
            link = margin.row(margin.link_row())  # d ln h/dv
            for index in range(margin.used_parameters.shape[0]):
                d_v = margin.first_derivative(margin.used_parameters[index])
                d_z = row_of(self.x, k)
                for t in range(BLOCK):
                    d_z[t] = -0.5 * z[t] * link[t] * d_v[t]
                if margin.used_parameters[index] == MU:
                    add_multiple(d_z, -1.0, row_of(self.inverse_sd, i), BLOCK)
                k += 1
            self._set_derivatives_of_margin(margin, i)
            margin.add_block_to_sums()
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _set_derivatives_of_margin(self, margin: FusedPass, series: cython.Py_ssize_t) -> cython.void:
        """Fill a margin's rows of the derivatives of c z − ½ ln h by v and μ, for a constant c = −w u."""
        t: cython.Py_ssize_t
        w = row_of(self.periods, WEIGHT_ROW)
        u = self._u(series)
        z = row_of(self.z, series)
        inverse_sd = row_of(self.inverse_sd, series)
        link = margin.row(margin.link_row())
        curvature: cython.double = margin.link_curvature()
        by_v = margin.row(BY_V)
        by_v_v = margin.row(BY_V_V)
        by_mu = margin.row(BY_MU)
        by_v_mu = margin.row(BY_V_MU)
        for t in range(BLOCK):
            c_z: cython.double = -w[t] * u[t] * z[t]
            by_log_h: cython.double = -0.5 * (1.0 + c_z)
            by_v[t] = by_log_h * link[t]
            by_v_v[t] = (0.25 * c_z - curvature * by_log_h) * (link[t] * link[t])
        for t in range(BLOCK):
            by_mu[t] = w[t] * u[t] * inverse_sd[t]
            by_v_mu[t] = -0.5 * by_mu[t] * link[t]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_student_terms(self) -> cython.void:
        """Add this block's terms in ψ″ and in ν. With r = 1/(ν − 2 + q), ψ″ is ½ w r."""
        k: cython.Py_ssize_t
        t: cython.Py_ssize_t
        nu: cython.double = self.nu
        nu_at: cython.Py_ssize_t = self.d_q.shape[0]
        q = row_of(self.periods, Q_ROW)
        w = row_of(self.periods, WEIGHT_ROW)
        by_q_q = row_of(self.periods, PSI_BY_Q_Q)
        by_q_nu = row_of(self.periods, PSI_BY_Q_NU)
        factor = row_of(self.periods, FACTOR_ROW)
        for t in range(BLOCK):
            r: cython.double = w[t] * (1.0 / (nu + self.count))  # and so 0 after the end of the sample
            by_q_q[t] = 0.5 * w[t] * r
            by_q_nu[t] = 0.5 * (w[t] - 1.0) * r
            factor[t] = 1.0 + q[t] * (1.0 / (nu - 2.0))
        self.log_student_factor = multiply_into_products(
            self.student_products, factor, self.log_student_factor
        )
        weight_sum: cython.double = row_sum(w, BLOCK)
        self.gradient[nu_at] -= 0.5 * weight_sum
        self.hessian[nu_at, nu_at] += row_sum(by_q_q, BLOCK) - weight_sum / (nu + self.count)

        for k in range(self.margin_size):
            _set_product(row_of(self.d_q, k), 2.0, self._u(self.series_of[k]), row_of(self.x, k))
        for k in range(self.pairs.shape[0]):
            d_q = row_of(self.d_q, self.margin_size + k)
            _set_product(d_q, -2.0, self._u(self.pairs[k, 0]), self._u(self.pairs[k, 1]))
        _add_weighted_products(self.hessian, self.d_q, self.periods, PSI_BY_Q_Q)
        for k in range(nu_at):
            self.hessian[nu_at, k] += inner_product(by_q_nu, row_of(self.d_q, k), BLOCK)

    # The end of a pass.

    @cython.cfunc
    def _collect_margins(self) -> cython.int:
        """Add each margin's −½ Σ ln 2πh to the value, and its own sums to the derivatives."""
        margin: FusedPass
        first: cython.Py_ssize_t = 0
        for margin in self.margins:
            self.value += margin.add_sums_to(self.gradient, self.hessian, first)
            first += margin.used_parameters.shape[0]
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_terms_in_products(self, length: cython.Py_ssize_t) -> cython.void:
        """Add the terms in G and P. A change dR in the correlations moves P by −P dR P."""
        k: cython.Py_ssize_t
        j: cython.Py_ssize_t
        p: cython.Py_ssize_t
        a: cython.Py_ssize_t
        b: cython.Py_ssize_t
        c: cython.Py_ssize_t
        d: cython.Py_ssize_t
        first_u: cython.Py_ssize_t = self.margin_size  # in G; and in θ, the place of the first correlation
        for k in range(self.margin_size):
            for j in range(k + 1):
                self.hessian[k, j] -= (
                    self.precision[self.series_of[k], self.series_of[j]] * self.products[k, j]
                )
        for p in range(self.pairs.shape[0]):
            a, b = self.pairs[p, 0], self.pairs[p, 1]
            self.gradient[first_u + p] = (
                self.products[first_u + b, first_u + a] - length * self.precision[a, b]
            )
            for k in range(self.margin_size):
                self.hessian[first_u + p, k] += (
                    self.precision[self.series_of[k], a] * self.products[first_u + b, k]
                    + self.precision[self.series_of[k], b] * self.products[first_u + a, k]
                )
            for j in range(p + 1):
                c, d = self.pairs[j, 0], self.pairs[j, 1]
                self.hessian[first_u + p, first_u + j] += (
                    self.precision[a, c] * self._moment_gap(b, d, length)
                    + self.precision[b, c] * self._moment_gap(a, d, length)
                    + self.precision[a, d] * self._moment_gap(b, c, length)
                    + self.precision[b, d] * self._moment_gap(a, c, length)
                )

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _moment_gap(
        self, a: cython.Py_ssize_t, b: cython.Py_ssize_t, length: cython.Py_ssize_t
    ) -> cython.double:
        """Return element (a, b) of ½ T P − Σ w u u′."""
        first_u: cython.Py_ssize_t = self.margin_size
        return 0.5 * length * self.precision[a, b] - self.products[first_u + max(a, b), first_u + min(a, b)]

    @cython.cfunc
    def _add_student_constants(self, length: cython.Py_ssize_t) -> cython.int:
        """Add the terms of the t density that hold a logarithm, or are the same in every period."""
        nu_at: cython.Py_ssize_t = self.d_q.shape[0]
        log_factor: cython.double = add_logs_of_lanes(self.log_student_factor, self.student_products)
        constant, by_nu, by_nu_nu = student_constants(self.nu, self.count)
        normal_constant: cython.double = -0.5 * LOG_2PI * self.count  # which the margins have added
        self.value += length * (constant - normal_constant) - 0.5 * (self.nu + self.count) * log_factor
        self.gradient[nu_at] += length * by_nu - 0.5 * log_factor
        self.hessian[nu_at, nu_at] += length * by_nu_nu
        return 0


@cython.cfunc
@cython.exceptval(check=False)
def _set_product(
    target: cython.p_double, factor: cython.double, x: cython.p_double, y: cython.p_double
) -> cython.void:
    t: cython.Py_ssize_t
    for t in range(BLOCK):
        target[t] = factor * x[t] * y[t]


@cython.cfunc
@cython.exceptval(check=False)
def _add_weighted_products(
    sums: cython.double[:, ::1],
    rows: cython.double[:, ::1],
    periods: cython.double[:, ::1],
    weight_row: cython.Py_ssize_t,
) -> cython.void:
    """Add Σ_t weight_t rows[k, t] rows[j, t] to `sums[k, j]`, for j ≤ k. The weights are in `periods`."""
    k: cython.Py_ssize_t
    j: cython.Py_ssize_t
    weighted = row_of(periods, WEIGHTED_ROW)
    for k in range(rows.shape[0]):
        _set_product(weighted, 1.0, row_of(periods, weight_row), row_of(rows, k))
        for j in range(k + 1):
            sums[k, j] += inner_product(weighted, row_of(rows, j), BLOCK)
