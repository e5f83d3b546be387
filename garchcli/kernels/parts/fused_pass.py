"""One pass over the data, for any recursion of order (1,1) with normal or t errors.

    normal:  ℓ_t = −½ (ln 2π + ln h_t + z_t²)
    t:       ℓ_t = c(ν) − ½ ln h_t − ½ (ν + 1) ln(1 + z_t²/(ν − 2))

In each block the recursion, which a subclass gives, fills the rows of the state v and its derivatives. The
distribution then fills those of the derivatives of ℓ, and the products of pairs of rows are summed.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, log, sqrt

from garchcli.kernels.gamma import student_constants
from garchcli.kernels.parts.arrays import LANES, lanes_at, multiply_lanes, row_of
from garchcli.kernels.parts.fused_rows import (
    ALL_PARAMETERS,
    ALPHA,
    BETA,
    BLOCK,
    BY_MU,
    BY_MU_MU,
    BY_MU_NU,
    BY_NU,
    BY_NU_NU,
    BY_V,
    BY_V_MU,
    BY_V_NU,
    BY_V_V,
    CARRIED_ROWS,
    FIRST_INDEX,
    GAMMA,
    LEFT_ROW,
    MAX_SUMS,
    MU,
    NO_INDEX,
    NU,
    OMEGA,
    ONES,
    POSITIVE_PRECISION,
    PRECISION,
    RESIDUAL,
    RIGHT_ROW,
    ROW_COUNT,
    ROW_LENGTH,
    SCRATCH,
    SECOND_INDEX,
    STATE,
    STUDENT_FACTOR,
    WEIGHTED_DERIVATIVES,
    Z_SQUARED,
    Rows,
    plan_pass,
)
from garchcli.kernels.parts.limits import MAX_FINITE
from garchcli.kernels.parts.rows import fill_row, inner_product, row_sum

LOG_2PI = 1.8378770664093453
BYTES_PER_CELL = 8
SEGMENT_STEP = BLOCK // LANES  # the periods that a block holds of each segment, in a linear recursion
SUM_LANES = 2 * LANES  # each sum is split into this many, which the processor can add to at once
ALL_SUM_LANES = MAX_SUMS * SUM_LANES
# A running product is moved into its sum of logarithms when it leaves this range. The range is narrow
# because the product is looked at only once a block.
MIN_BLOCK_PRODUCT, MAX_BLOCK_PRODUCT = 1e-60, 1e60


@cython.cclass
class FusedPass(Rows):
    """The log likelihood of one series, for θ = ([μ,] α, [γ,] [β,] ω[, ν]).

    A subclass gives `set_first_state` and `filter_block`. If its state v is not h, it also gives `link_row`
    and `link_curvature`, the derivatives of ln h by v.
    """

    y: cython.double[:, ::1]  # (block, cell); zeros pad it to whole blocks
    length: cython.Py_ssize_t  # without the padding
    sample_mean: cython.double
    has_mean: cython.bint
    asymmetric: cython.bint
    student: cython.bint
    in_segments: cython.bint  # whether the cells of a block are in the order of `LinearPass`
    segment_length: cython.Py_ssize_t

    # The presample variance h₀ is the backcast, or else mean(e²) = `least_h0` + (μ − `least_squares_mu`)².
    uses_backcast: cython.bint
    least_h0: cython.double
    least_squares_mu: cython.double

    # What `plan_pass` returns.
    used_parameters: cython.Py_ssize_t[::1]
    carried_rows: cython.Py_ssize_t[::1]
    sum_table: cython.Py_ssize_t[:, ::1]

    # The rest belongs to the pass that is running.
    differentiating: cython.bint
    parameters: cython.double[ALL_PARAMETERS]  # by MU, ALPHA and so on
    h0: cython.double
    h0_by_mu: cython.double
    h0_by_mu_mu: cython.double
    partial_sums: cython.double[ALL_SUM_LANES]
    # Each sum of logarithms is the first number, plus the logarithms of the running products.
    log_precision: cython.double
    precision_products: cython.double[LANES]
    log_student_factor: cython.double
    student_products: cython.double[LANES]

    def __init__(
        self,
        y: np.ndarray,
        backcast: float,
        has_mean: bool,
        asymmetric: bool,
        has_garch_term: bool,
        student: bool,
    ) -> None:
        """Prepare passes over `y`. A `backcast` of 0 makes the presample variance mean(e²)."""
        self.has_mean, self.asymmetric, self.student = has_mean, asymmetric, student
        self.in_segments = self.is_linear()
        plan = plan_pass(has_mean, asymmetric, has_garch_term, self.in_segments, student)
        self.used_parameters, self.carried_rows, self.sum_table = plan

        self.length = len(y)
        self._arrange_in_blocks(y)
        self.parameters = [0.0] * ALL_PARAMETERS
        self.partial_sums = [0.0] * ALL_SUM_LANES
        self.cells = _aligned_zeros(ROW_COUNT * ROW_LENGTH)
        fill_row(self.row(ONES), 1.0, BLOCK)

        self._fit_least_squares()
        self.uses_backcast = backcast != 0.0
        if self.uses_backcast:
            self.least_h0 = backcast

    @cython.final
    @cython.cfunc
    def _arrange_in_blocks(self, y: np.ndarray) -> cython.int:
        """Copy the series to `y`, in the order of the cells."""
        block: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        group: cython.Py_ssize_t
        block_count: cython.Py_ssize_t = (self.length + BLOCK - 1) // BLOCK
        self.segment_length = block_count * SEGMENT_STEP
        self.y = np.empty((block_count, BLOCK))
        values: cython.double[:] = y if y.flags.writeable else y.copy()  # a typed view asks to write
        step: cython.Py_ssize_t = self._period_of(0, LANES)  # from one cell of a lane to the next
        for block in range(block_count):
            cells = row_of(self.y, block)
            for lane in range(LANES):
                first_period: cython.Py_ssize_t = self._period_of(block, lane)
                for group in range(BLOCK // LANES):
                    period: cython.Py_ssize_t = first_period + step * group
                    cells[LANES * group + lane] = values[period] if period < self.length else 0.0
        return 0

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def _fit_least_squares(self) -> cython.void:
        """Set the `sample_mean`, `least_squares_mu`, and `least_h0` as the mean square of its residuals."""
        block: cython.Py_ssize_t
        i: cython.Py_ssize_t
        total: cython.double = 0.0
        for block in range(self.y.shape[0]):
            total += row_sum(row_of(self.y, block), BLOCK)
        self.sample_mean = total / self.length
        mu: cython.double = self.sample_mean if self.has_mean else 0.0
        squares: cython.double = 0.0
        residual = self.row(RESIDUAL)
        for block in range(self.y.shape[0]):
            for i in range(BLOCK):
                residual[i] = self.y[block, i] - mu
            self._clear_padding(block)
            squares += inner_product(residual, residual, BLOCK)
        self.least_squares_mu = mu
        self.least_h0 = squares / self.length

    def evaluate(self, theta: cython.double[::1]) -> tuple:
        """Return the log likelihood, its gradient and its Hessian. The first is −∞ if h leaves its range."""
        block: cython.Py_ssize_t
        self.begin(theta)
        for block in range(self.y.shape[0]):
            self.advance(block)
            self._differentiate_likelihood(block)
            self.add_block_to_sums()
        size: cython.Py_ssize_t = theta.shape[0]
        gradient = np.zeros(size)
        hessian = np.zeros((size, size))
        value: cython.double = self.add_sums_to(gradient, hessian, 0)
        return float(value) if fabs(value) < MAX_FINITE else -np.inf, gradient, hessian

    def kurtosis(self, theta: cython.double[::1]) -> float:
        """Return the sample kurtosis of the standardised residuals z at these parameters."""
        block: cython.Py_ssize_t
        i: cython.Py_ssize_t
        self.differentiating = False
        self._set_parameters(theta)
        self.set_first_state()
        residual = self.row(RESIDUAL)
        precision = self.row(PRECISION)
        sum_z = self.cleared_row(SCRATCH)
        sum_z2 = self.cleared_row(SCRATCH + 1)
        sum_z3 = self.cleared_row(SCRATCH + 2)
        sum_z4 = self.cleared_row(SCRATCH + 3)
        for block in range(self.y.shape[0]):
            self.advance(block)
            for i in range(BLOCK):
                z: cython.double = residual[i] * sqrt(precision[i])
                sum_z[i] += z
                sum_z2[i] += z * z
                sum_z3[i] += z * z * z
                sum_z4[i] += z * z * z * z
            self.carry_to_next_block()
        mean: cython.double = self._mean_over_sample(sum_z)
        mean_z2: cython.double = self._mean_over_sample(sum_z2)
        mean_z3: cython.double = self._mean_over_sample(sum_z3)
        mean_z4: cython.double = self._mean_over_sample(sum_z4)
        square: cython.double = mean * mean
        variance: cython.double = mean_z2 - square
        fourth_moment = mean_z4 - 4.0 * mean * mean_z3 + 6.0 * square * mean_z2 - 3.0 * square * square
        return fourth_moment / (variance * variance)

    def standardised_residuals(self, theta: cython.double[::1]) -> np.ndarray:
        """Return z at these parameters, which must be possible."""
        block: cython.Py_ssize_t
        cell: cython.Py_ssize_t
        self.differentiating = False
        self._set_parameters(theta)
        self.set_first_state()
        residual = self.row(RESIDUAL)
        precision = self.row(PRECISION)
        z_array = np.empty(self.y.shape[0] * BLOCK)
        z: cython.double[::1] = z_array
        for block in range(self.y.shape[0]):
            self.advance(block)
            for cell in range(BLOCK):
                z[self._period_of(block, cell)] = residual[cell] * sqrt(fabs(precision[cell]))
            self.carry_to_next_block()
        return z_array[: self.length]

    # What a subclass gives.

    @cython.cfunc
    @cython.exceptval(check=False)
    def is_linear(self) -> cython.bint:
        """Return whether v_{t+1} is linear in v_t, for given residuals."""
        return False

    @cython.cfunc
    def set_first_state(self) -> cython.int:
        """Write v₁ and its derivatives to the first cell of their rows."""
        raise NotImplementedError

    @cython.cfunc
    def filter_block(self, block: cython.Py_ssize_t) -> cython.int:
        """Fill the rows of e, 1/h and v for this block, and those of v's derivatives if `differentiating`."""
        raise NotImplementedError

    @cython.cfunc
    @cython.exceptval(check=False)
    def link_row(self) -> cython.Py_ssize_t:
        """Return the row that holds the link, d ln h/dv. Where v = h, that is 1/h."""
        return PRECISION

    @cython.cfunc
    @cython.exceptval(check=False)
    def link_curvature(self) -> cython.double:
        """Return the κ for which d² ln h/dv² = −κ (d ln h/dv)². Where v = h, that is 1."""
        return 1.0

    # What a subclass may use.

    @cython.final
    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def cleared_row(self, index: cython.Py_ssize_t) -> cython.p_double:
        """Set a row to zero, and return it."""
        i: cython.Py_ssize_t
        row = self.row(index)
        for i in range(BLOCK):
            row[i] = 0.0
        return row

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def clear_first_state(self) -> cython.void:
        """Set v₁ and all its derivatives to zero."""
        index: cython.Py_ssize_t
        for index in range(CARRIED_ROWS):
            self.row(index)[0] = 0.0

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def start_from_presample(
        self,
        v0: cython.double,
        v0_by_mu: cython.double,
        v0_by_mu_mu: cython.double,
        weight: cython.double,
        weight_by_alpha: cython.double,
        weight_by_gamma: cython.double,
    ) -> cython.void:
        """Write v₁ = ω + weight × v₀ and its derivatives to the first cell of their rows.

        The presample state v₀ depends on μ alone. The weight is β plus a function of α and γ, whose second
        derivatives are left to the caller.
        """
        self.clear_first_state()
        self.row(STATE)[0] = self.parameters[OMEGA] + weight * v0
        self.first_derivative(MU)[0] = weight * v0_by_mu
        self.first_derivative(ALPHA)[0] = weight_by_alpha * v0
        self.first_derivative(GAMMA)[0] = weight_by_gamma * v0
        self.first_derivative(BETA)[0] = v0
        self.first_derivative(OMEGA)[0] = 1.0
        self.second_derivative(MU, MU)[0] = weight * v0_by_mu_mu
        self.second_derivative(MU, ALPHA)[0] = weight_by_alpha * v0_by_mu
        self.second_derivative(MU, GAMMA)[0] = weight_by_gamma * v0_by_mu
        self.second_derivative(MU, BETA)[0] = v0_by_mu

    @cython.final
    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def set_precision_from_variance(self) -> cython.void:
        """Fill the row of 1/h, for a recursion whose state is h."""
        i: cython.Py_ssize_t
        variance = self.row(STATE)
        precision = self.row(PRECISION)
        for i in range(BLOCK):
            precision[i] = 1.0 / variance[i]

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def carry_to_next_block(self) -> cython.void:
        """Move the states that the recursion wrote beyond the block to the first cells of their rows."""
        k: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        for k in range(self.carried_rows.shape[0]):
            row = self.row(self.carried_rows[k])
            for lane in range(LANES):
                row[lane] = row[BLOCK + lane]

    # The steps of a pass. `CccPass` takes the first four for each of its margins.

    @cython.final
    @cython.cfunc
    def begin(self, theta: cython.double[::1]) -> cython.int:
        """Start a pass with derivatives."""
        self.differentiating = True
        self._set_parameters(theta)
        self._clear_sums()
        return self.set_first_state()

    @cython.final
    @cython.cfunc
    def advance(self, block: cython.Py_ssize_t) -> cython.int:
        """Fill the recursion's rows for this block."""
        self.filter_block(block)
        self._clear_padding(block)
        return 0

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def add_block_to_sums(self) -> cython.void:
        """End a block, once the rows of the derivatives of ℓ are filled."""
        self._weight_first_derivatives()
        self._add_row_products()
        self._add_logarithms()
        self.carry_to_next_block()

    @cython.final
    @cython.cfunc
    def add_sums_to(
        self, gradient: cython.double[::1], hessian: cython.double[:, ::1], first: cython.Py_ssize_t
    ) -> cython.double:
        """Add the sums of a pass to the derivatives, in which this θ stands from index `first` on.

        Return the log likelihood, which is not finite if h left its range.
        """
        line: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        value: cython.double = 0.5 * add_logs_of_lanes(self.log_precision, self.precision_products)
        if self.student:
            nu: cython.double = self.parameters[NU]
            nu_at: cython.Py_ssize_t = first + self.used_parameters.shape[0]
            log_factor: cython.double = add_logs_of_lanes(self.log_student_factor, self.student_products)
            constant, by_nu, by_nu_nu = student_constants(nu, 1.0)
            value -= 0.5 * (nu + 1.0) * log_factor
            value += self.length * constant
            gradient[nu_at] += self.length * by_nu - 0.5 * log_factor
            hessian[nu_at, nu_at] += self.length * by_nu_nu
        else:
            value -= 0.5 * LOG_2PI * self.length

        for line in range(self.sum_table.shape[0]):
            total: cython.double = 0.0
            for lane in range(SUM_LANES):
                total += self.partial_sums[SUM_LANES * line + lane]
            k: cython.Py_ssize_t = self.sum_table[line, FIRST_INDEX]
            j: cython.Py_ssize_t = self.sum_table[line, SECOND_INDEX]
            if k == NO_INDEX:
                value -= 0.5 * total  # the total is Σ z²
            elif j == NO_INDEX:
                gradient[first + k] += total
            else:
                hessian[first + j, first + k] += total
                hessian[first + k, first + j] = hessian[first + j, first + k]
        return value

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def _set_parameters(self, theta: cython.double[::1]) -> cython.void:
        """Put each element of θ in its place, and find the presample variance h₀ with its derivatives."""
        k: cython.Py_ssize_t
        for k in range(self.used_parameters.shape[0]):
            self.parameters[self.used_parameters[k]] = theta[k]
        if self.student:
            self.parameters[NU] = theta[theta.shape[0] - 1]
        if self.uses_backcast:
            self.h0 = self.least_h0
            self.h0_by_mu = self.h0_by_mu_mu = 0.0
        else:
            distance: cython.double = self.parameters[MU] - self.least_squares_mu
            self.h0 = self.least_h0 + distance * distance
            self.h0_by_mu = 2.0 * distance
            self.h0_by_mu_mu = 2.0

    @cython.final
    @cython.cfunc
    def _clear_sums(self) -> cython.int:
        i: cython.Py_ssize_t
        for i in range(SUM_LANES * self.sum_table.shape[0]):
            self.partial_sums[i] = 0.0
        self.log_precision = self.log_student_factor = 0.0
        self.precision_products = [1.0] * LANES
        self.student_products = [1.0] * LANES
        return 0

    @cython.final
    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def is_padding(self, block: cython.Py_ssize_t, cell: cython.Py_ssize_t) -> cython.bint:
        """Return whether this cell of the block stands for a period after the end of the sample."""
        return self._period_of(block, cell) >= self.length

    @cython.final
    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _period_of(self, block: cython.Py_ssize_t, cell: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Return a cell's period. If the series is run `in_segments`, the next cell is of another segment."""
        if self.in_segments:
            segment: cython.Py_ssize_t = cell % LANES
            return segment * self.segment_length + SEGMENT_STEP * block + cell // LANES
        return BLOCK * block + cell

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def _clear_padding(self, block: cython.Py_ssize_t) -> cython.void:
        """Give the cells after the end of the sample e = 0, h = 1 and no derivatives of v."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        if not self.is_padding(block, BLOCK - 1):
            return
        for lane in range(LANES):
            i = BLOCK - LANES + lane  # any padding is at the end of a lane
            while i >= 0 and self.is_padding(block, i):
                self.row(RESIDUAL)[i] = 0.0
                self.row(PRECISION)[i] = 1.0
                for k in range(1, self.carried_rows.shape[0]):  # the first is v itself
                    self.row(self.carried_rows[k])[i] = 0.0
                i -= LANES

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def _differentiate_likelihood(self, block: cython.Py_ssize_t) -> cython.void:
        """Fill the rows of the derivatives of ℓ, from those of e, 1/h and the derivatives of v."""
        i: cython.Py_ssize_t
        if self.student:
            self._differentiate_student()
        else:
            self._differentiate_normal()
        if self.is_padding(block, BLOCK - 1):
            for i in range(BLOCK):
                if self.is_padding(block, i):  # unlike the other rows, these three are not zero at e = 0
                    self.row(BY_MU_MU)[i] = self.row(BY_NU)[i] = self.row(BY_NU_NU)[i] = 0.0

    @cython.final
    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _differentiate_normal(self) -> cython.void:
        """Fill the rows of the derivatives of ℓ = −½ (ln h + q) by v and μ, where q = e²/h."""
        i: cython.Py_ssize_t
        links = self.row(self.link_row())
        curvature: cython.double = self.link_curvature()
        has_mean: cython.bint = self.has_mean
        for i in range(BLOCK):
            e: cython.double = self.row(RESIDUAL)[i]
            precision: cython.double = self.row(PRECISION)[i]
            link: cython.double = links[i]  # d ln h/dv
            q: cython.double = e * e * precision
            by_log_h: cython.double = 0.5 * (q - 1.0)
            self.row(BY_V)[i] = by_log_h * link
            self.row(BY_V_V)[i] = (-0.5 * q - curvature * by_log_h) * (link * link)
            self.row(Z_SQUARED)[i] = q
            if has_mean:
                self.row(BY_V_MU)[i] = -e * precision * link
                self.row(BY_MU)[i] = e * precision
                self.row(BY_MU_MU)[i] = -precision

    @cython.final
    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _differentiate_student(self) -> cython.void:
        """Fill the rows of the derivatives of ℓ = −½ ln h − ½ (ν + 1) ln(1 + q/(ν − 2)) by v, μ and ν.

        Here q = e²/h, r = 1/(ν − 2 + q) and w = (ν + 1) r. The terms of the derivatives by ν that are the
        same in every period, or hold a logarithm, are added once at the end of the pass.
        """
        i: cython.Py_ssize_t
        links = self.row(self.link_row())
        curvature: cython.double = self.link_curvature()
        nu: cython.double = self.parameters[NU]
        for i in range(BLOCK):
            e: cython.double = self.row(RESIDUAL)[i]
            precision: cython.double = self.row(PRECISION)[i]
            link: cython.double = links[i]  # d ln h/dv
            q: cython.double = e * e * precision
            r: cython.double = 1.0 / (nu - 2.0 + q)
            w: cython.double = (nu + 1.0) * r
            w_by_nu: cython.double = r * (1.0 - w)
            by_log_h: cython.double = 0.5 * (w * q - 1.0)
            self.row(BY_V)[i] = by_log_h * link
            self.row(BY_V_V)[i] = (0.5 * w * q * (q * r - 1.0) - curvature * by_log_h) * (link * link)
            self.row(BY_V_MU)[i] = w * e * precision * (q * r - 1.0) * link
            self.row(BY_V_NU)[i] = 0.5 * q * w_by_nu * link
            self.row(BY_MU)[i] = w * e * precision
            self.row(BY_MU_MU)[i] = w * precision * (2.0 * q * r - 1.0)
            self.row(BY_MU_NU)[i] = e * precision * w_by_nu
            self.row(BY_NU)[i] = -0.5 * w
            self.row(BY_NU_NU)[i] = r * (0.5 * w - 1.0)
            self.row(STUDENT_FACTOR)[i] = 1.0 + q * (1.0 / (nu - 2.0))

    @cython.final
    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _weight_first_derivatives(self) -> cython.void:
        """Fill the rows of the total derivative of ∂ℓ/∂v by each θ_k: ℓ_vv v_k, plus ℓ_vμ for μ."""
        i: cython.Py_ssize_t
        index: cython.Py_ssize_t
        for index in range(self.used_parameters.shape[0]):
            k: cython.Py_ssize_t = self.used_parameters[index]
            for i in range(BLOCK):
                self.row(WEIGHTED_DERIVATIVES + k)[i] = self.row(BY_V_V)[i] * self.first_derivative(k)[i]
        if self.has_mean:
            for i in range(BLOCK):
                self.row(WEIGHTED_DERIVATIVES + MU)[i] += self.row(BY_V_MU)[i]

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_row_products(self) -> cython.void:
        """Add this block's products of two rows to the partial sums, for each line of the table of sums."""
        line: cython.Py_ssize_t
        group: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        total: cython.double[SUM_LANES] = [0.0] * SUM_LANES
        for line in range(self.sum_table.shape[0]):
            left = self.row(self.sum_table[line, LEFT_ROW])
            right = self.row(self.sum_table[line, RIGHT_ROW])
            for lane in range(SUM_LANES):
                total[lane] = self.partial_sums[SUM_LANES * line + lane]
            for group in range(BLOCK // SUM_LANES):
                for lane in range(SUM_LANES):
                    total[lane] += left[SUM_LANES * group + lane] * right[SUM_LANES * group + lane]
            for lane in range(SUM_LANES):
                self.partial_sums[SUM_LANES * line + lane] = total[lane]

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_logarithms(self) -> cython.void:
        """Add this block to Σ ln(1/h) and, for t errors, to Σ ln(1 + z²/(ν − 2))."""
        i: cython.Py_ssize_t
        precision = self.row(PRECISION)
        positive = self.row(POSITIVE_PRECISION)
        for i in range(BLOCK):  # otherwise two negative variances would give a positive product
            positive[i] = precision[i] if precision[i] > 0.0 else 0.0
        self.log_precision = multiply_into_products(self.precision_products, positive, self.log_precision)
        if self.student:
            factors = self.row(STUDENT_FACTOR)
            self.log_student_factor = multiply_into_products(
                self.student_products, factors, self.log_student_factor
            )

    @cython.final
    @cython.cfunc
    @cython.exceptval(check=False)
    def _mean_over_sample(self, sums: cython.p_double) -> cython.double:
        """Return the mean over all periods, from a row that holds each cell's sum over the blocks."""
        i: cython.Py_ssize_t
        mean: cython.double = 0.0
        for i in range(BLOCK):
            mean += sums[i] / self.length
        return mean


@cython.cfunc
def _aligned_zeros(size: cython.Py_ssize_t) -> cython.double[::1]:
    """Return zeros that begin on a cache line, as `aligned` does, but without a call of Python code."""
    cells: cython.double[::1] = np.zeros(size + LANES - 1)
    skipped: cython.Py_ssize_t = 0
    if cython.compiled:
        first_cell: cython.size_t = cython.cast(cython.size_t, cython.address(cells[0])) // BYTES_PER_CELL
        skipped = (LANES - first_cell % LANES) % LANES
    return cells[skipped : skipped + size]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def multiply_into_products(
    products: cython.p_double, row: cython.p_double, log_sum: cython.double
) -> cython.double:
    """Multiply a row into the running `products`, one for each lane, and return the new `log_sum`.

    A product that has become very large or small adds its logarithm to `log_sum`, and starts again at 1.
    """
    group: cython.Py_ssize_t
    lane: cython.Py_ssize_t
    product: cython.double[LANES] = [0.0] * LANES
    for lane in range(LANES):
        product[lane] = products[lane]
    for group in range(BLOCK // LANES):
        multiply_lanes(product, lanes_at(row, group))
    for lane in range(LANES):
        if 0.0 < product[lane] < MIN_BLOCK_PRODUCT or product[lane] > MAX_BLOCK_PRODUCT:
            log_sum += log(product[lane])
            product[lane] = 1.0
        products[lane] = product[lane]
    return log_sum


@cython.cfunc
def add_logs_of_lanes(log_sum: cython.double, products: cython.p_double) -> cython.double:
    """Return `log_sum` plus the logarithm of each lane's product, or NaN if one is not positive."""
    lane: cython.Py_ssize_t
    for lane in range(LANES):
        if not products[lane] > 0.0:
            return np.nan
        log_sum += log(products[lane])
    return log_sum
