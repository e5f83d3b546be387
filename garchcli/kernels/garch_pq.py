"""GARCH and GJR of any order with a regression in the mean, and their exact derivatives.

    e_t = y_t − x_t′b,    z_t = e_t/√h_t
    h_t = ω + Σ_i α_i e²_{t−i} + Σ_i γ_i e²_{t−i} [e_{t−i} < 0] + Σ_j β_j h_{t−j}

The parameters are θ = (b, α, γ, β, ω). Each α, γ or β is the coefficient of a *term*, which is one of three
*sources* at some lag. The sources are e², e² [e < 0] and h. Each is a row that opens with its presample
values, so that the first periods need no code of their own.

The shocks do not depend on h. So, unlike in `recursion.py`, each step can be taken for all periods before the
next, in a loop that compiles to vector instructions. Only the GARCH terms must go from period to period.
"""

import cython
import numpy as np
from cython.cimports.libc.math import log, sqrt

from garchcli.kernels.parts.arrays import pointer_to, row_of
from garchcli.kernels.parts.limits import MAX_PRODUCT, MAX_STATE, MIN_PRODUCT, MIN_STATE
from garchcli.kernels.parts.rows import add_multiple, cells_from, fill_row, inner_product, row_sum

SQUARE, NEGATIVE_SQUARE, VARIANCE = range(3)
SOURCE_COUNT = 3
SOURCE, LAG = range(2)  # the columns of the table of terms
FORWARDS, BACKWARDS = 1, -1

# The work rows of a Hessian.
WEIGHT_ZL, WEIGHT_LL, TIMES_D_Z, TIMES_D_LOG_H = range(4)
HESSIAN_ROWS = 4


@cython.final
@cython.cclass
class GarchRun:
    """The recursion at one θ. It finds the arrays `z` and `sd`, and `log_variance`, which is Σ ln h.

    `log_variance` is NaN if a variance leaves its range.
    """

    z = cython.declare(object, visibility="readonly")
    sd = cython.declare(object, visibility="readonly")
    log_variance = cython.declare(cython.double, visibility="readonly")

    z_cells: cython.double[::1]
    sd_cells: cython.double[::1]
    design: cython.double[:, ::1]  # (regressor, time)
    terms: cython.Py_ssize_t[:, ::1]
    coefficients: cython.double[::1]  # of the terms
    backcast: cython.double
    negative_share: cython.double  # of the presample e²
    length: cython.Py_ssize_t
    depth: cython.Py_ssize_t  # the longest lag, and so the number of presample cells
    sources: cython.double[::1]  # their rows, one after another

    def __init__(
        self, theta: np.ndarray, y: np.ndarray, design: np.ndarray, terms: np.ndarray, backcast: float
    ) -> None:
        """Run the recursion. `terms` has the source and the lag of each α, γ and β, in their order in θ.

        The presample h and e² are the `backcast`, and half of that shock is negative. With a `backcast` of
        0 they are mean(e²), and the shock is positive.
        """
        c: cython.Py_ssize_t
        k: cython.Py_ssize_t
        t: cython.Py_ssize_t
        parameters: cython.double[::1] = theta
        self.design, self.terms = design, terms
        self.coefficients = parameters[self.design.shape[0] :]
        self.backcast = backcast
        self.negative_share = 0.5 if self.backcast else 0.0
        self.length = len(y)
        self.depth = 0
        for c in range(self.terms.shape[0]):
            self.depth = max(self.depth, self.terms[c, LAG])
        self.sources = np.empty(self.block_size())

        self.z_cells = self.z = y.copy()  # it holds e until h is known
        e = pointer_to(self.z_cells, 0)
        for k in range(self.design.shape[0]):
            add_multiple(e, -parameters[k], row_of(self.design, k), self.length)
        sources = pointer_to(self.sources, 0)
        square = self.source_row(sources, SQUARE, 0)
        negative_square = self.source_row(sources, NEGATIVE_SQUARE, 0)
        for t in range(self.length):
            square[t] = e[t] * e[t]
            negative_square[t] = square[t] if e[t] < 0.0 else 0.0
        self.set_presample(sources, self.backcast or inner_product(e, e, self.length) / self.length)
        self.fill_variance(sources, parameters[parameters.shape[0] - 1])
        self._standardise()

    def state(self, period: cython.Py_ssize_t) -> np.ndarray:
        """Return what the periods before this one add to its variance, and to those that follow it."""
        c: cython.Py_ssize_t
        ahead: cython.Py_ssize_t
        state_array = np.zeros(self.depth)
        state: cython.double[::1] = state_array
        for c in range(self.terms.shape[0]):
            term = self.term_row(pointer_to(self.sources, 0), c)
            for ahead in range(self.terms[c, LAG]):
                state[ahead] += self.coefficients[c] * term[period + ahead]
        return state_array

    @cython.cfunc
    def _standardise(self) -> cython.int:
        """Turn the residuals into z, and set `sd` and `log_variance`."""
        t: cython.Py_ssize_t
        self.sd_cells = self.sd = np.empty(self.length)
        sd = pointer_to(self.sd_cells, 0)
        z = pointer_to(self.z_cells, 0)
        h = self.source_row(pointer_to(self.sources, 0), VARIANCE, 0)
        for t in range(self.length):
            sd[t] = sqrt(max(h[t], MIN_STATE))
            z[t] /= sd[t]
        self.log_variance = np.nan
        log_sum: cython.double = 0.0
        product: cython.double = 1.0
        for t in range(self.length):
            if not MIN_STATE < h[t] < MAX_STATE:
                return 0
            product *= sd[t]
            if not MIN_PRODUCT < product < MAX_PRODUCT:
                log_sum += log(product)
                product = 1.0
        self.log_variance = 2.0 * (log_sum + log(product))
        return 0

    # These work on a block of three rows: the sources, or their derivatives by one parameter.

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def block_size(self) -> cython.Py_ssize_t:
        return SOURCE_COUNT * (self.depth + self.length)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def source_row(
        self, block: cython.p_double, source: cython.Py_ssize_t, lag: cython.Py_ssize_t
    ) -> cython.p_double:
        """Return the row whose cell t holds a source's value in period t − `lag`."""
        return cells_from(block, source * (self.depth + self.length) + self.depth - lag)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def term_row(self, block: cython.p_double, c: cython.Py_ssize_t) -> cython.p_double:
        """Return the row of the values that coefficient c multiplies."""
        return self.source_row(block, self.terms[c, SOURCE], self.terms[c, LAG])

    @cython.cfunc
    @cython.exceptval(check=False)
    def set_presample(self, block: cython.p_double, h0: cython.double) -> cython.void:
        fill_row(self.source_row(block, SQUARE, self.depth), h0, self.depth)
        fill_row(self.source_row(block, NEGATIVE_SQUARE, self.depth), self.negative_share * h0, self.depth)
        fill_row(self.source_row(block, VARIANCE, self.depth), h0, self.depth)

    @cython.cfunc
    @cython.exceptval(check=False)
    def fill_variance(self, block: cython.p_double, intercept: cython.double) -> cython.void:
        """Fill the row of h, from the intercept, the presample and the two rows of squares."""
        c: cython.Py_ssize_t
        h = self.source_row(block, VARIANCE, 0)
        fill_row(h, intercept, self.length)
        for c in range(self.terms.shape[0]):
            if self.terms[c, SOURCE] != VARIANCE:
                add_multiple(h, self.coefficients[c], self.term_row(block, c), self.length)
        self.add_garch_terms(self.source_row(block, VARIANCE, self.depth), FORWARDS)

    @cython.cfunc
    @cython.exceptval(check=False)
    def add_garch_terms(self, row: cython.p_double, direction: cython.Py_ssize_t) -> cython.void:
        """Add Σ β_j x_{t−j} to each x_t in turn or, going `BACKWARDS`, Σ β_j x_{t+j}.

        The row has `depth` more cells than periods, and they stand at the end from which it is run.
        """
        c: cython.Py_ssize_t
        count: cython.Py_ssize_t = self.terms.shape[0]
        # Each period waits for the last, which is quicker to keep in a variable than to read back.
        first_beta: cython.double = 0.0
        first_later: cython.Py_ssize_t = count  # the GARCH terms of the longer lags come last
        for c in range(count - 1, -1, -1):
            if self.terms[c, SOURCE] == VARIANCE and self.terms[c, LAG] == 1:
                first_beta = self.coefficients[c]
            elif self.terms[c, SOURCE] == VARIANCE:
                first_later = c
        t: cython.Py_ssize_t = self.depth if direction == FORWARDS else self.length - 1
        last: cython.double = row[t - direction]
        for _ in range(self.length):
            total: cython.double = row[t]
            for c in range(first_later, count):
                total += self.coefficients[c] * row[t - direction * self.terms[c, LAG]]
            last = total + first_beta * last
            row[t] = last
            t += direction


@cython.final
@cython.cclass
class GarchDerivatives:
    """The derivatives of a run by θ, for L = Σ f(z_t) − ½ ln h_t.

    The `gradient` needs only one backward pass, which finds the total derivative of L by each h_t:

        a_t = c_t/h_t + Σ β_j a_{t+j},    c_t = −½ (1 + f′z_t)

    The Jacobians need a pass for each parameter, and so are found only when they are asked for.
    """

    gradient = cython.declare(object, visibility="readonly")

    run: GarchRun
    size: cython.Py_ssize_t  # of θ
    first_derivative: cython.double[::1]  # f′(z_t)
    second_derivative: cython.double[::1]  # f″(z_t)
    h_adjoint: cython.double[::1]  # a_t, and then zeros
    square_adjoint: cython.double[::1]  # the total derivative of L by e_t²

    has_jacobians: cython.bint
    d_sources: cython.double[:, ::1]  # a block for each parameter; only those of b move the squares
    d_z: object
    d_log_h: object

    def __init__(self, run: GarchRun, first_derivative: np.ndarray, second_derivative: np.ndarray) -> None:
        self.run = run
        self.first_derivative, self.second_derivative = first_derivative, second_derivative
        self.size = run.design.shape[0] + run.coefficients.shape[0]
        self.has_jacobians = False
        self._find_h_adjoint()
        self._find_square_adjoint()
        self._find_gradient()

    @cython.cfunc
    def _find_h_adjoint(self) -> cython.int:
        t: cython.Py_ssize_t
        run: GarchRun = self.run
        self.h_adjoint = np.empty(run.length + run.depth)
        adjoint = pointer_to(self.h_adjoint, 0)
        first = pointer_to(self.first_derivative, 0)
        z = pointer_to(run.z_cells, 0)
        h = run.source_row(pointer_to(run.sources, 0), VARIANCE, 0)
        for t in range(run.length):
            adjoint[t] = -0.5 * (1.0 + first[t] * z[t]) / h[t]
        fill_row(cells_from(adjoint, run.length), 0.0, run.depth)
        run.add_garch_terms(adjoint, BACKWARDS)
        return 0

    @cython.cfunc
    def _find_square_adjoint(self) -> cython.int:
        """Add up how each e² acts: through the ARCH terms and, without a backcast, through mean(e²)."""
        c: cython.Py_ssize_t
        t: cython.Py_ssize_t
        run: GarchRun = self.run
        adjoint = pointer_to(self.h_adjoint, 0)
        by_presample: cython.double = 0.0
        for c in range(run.terms.shape[0]):
            if not run.backcast and run.terms[c, SOURCE] != NEGATIVE_SQUARE:
                by_presample += run.coefficients[c] * row_sum(adjoint, run.terms[c, LAG])
        self.square_adjoint = np.empty(run.length)
        total = pointer_to(self.square_adjoint, 0)
        fill_row(total, by_presample / run.length, run.length)
        z = pointer_to(run.z_cells, 0)
        for c in range(run.terms.shape[0]):
            later = cells_from(adjoint, run.terms[c, LAG])
            coefficient: cython.double = run.coefficients[c]
            if run.terms[c, SOURCE] == SQUARE:
                add_multiple(total, coefficient, later, run.length)
            elif run.terms[c, SOURCE] == NEGATIVE_SQUARE:
                for t in range(run.length):
                    total[t] += (coefficient if z[t] < 0.0 else 0.0) * later[t]
        return 0

    @cython.cfunc
    def _find_gradient(self) -> cython.int:
        """Set the gradient. That of b follows from dL/de_t = f′/s_t + 2 e_t dL/de_t²."""
        k: cython.Py_ssize_t
        c: cython.Py_ssize_t
        t: cython.Py_ssize_t
        run: GarchRun = self.run
        self.gradient = np.empty(self.size)
        gradient: cython.double[::1] = self.gradient
        e_adjoint_cells: cython.double[::1] = np.empty(run.length)
        e_adjoint = pointer_to(e_adjoint_cells, 0)
        square_adjoint = pointer_to(self.square_adjoint, 0)
        first = pointer_to(self.first_derivative, 0)
        z = pointer_to(run.z_cells, 0)
        sd = pointer_to(run.sd_cells, 0)
        for t in range(run.length):
            e_adjoint[t] = first[t] / sd[t] + 2.0 * z[t] * sd[t] * square_adjoint[t]
        for k in range(run.design.shape[0]):
            gradient[k] = -inner_product(e_adjoint, row_of(run.design, k), run.length)
        h_adjoint = pointer_to(self.h_adjoint, 0)
        for c in range(run.terms.shape[0]):
            term = run.term_row(pointer_to(run.sources, 0), c)
            gradient[run.design.shape[0] + c] = inner_product(h_adjoint, term, run.length)
        gradient[self.size - 1] = row_sum(h_adjoint, run.length)
        return 0

    def jacobians(self) -> tuple:
        """Return the Jacobians of z and of ln h, as (parameter, time)."""
        if not self.has_jacobians:
            self.d_sources = np.empty((self.size, self.run.block_size()))
            self._differentiate_by_regression()
            self._differentiate_by_variance_parameters()
            self._differentiate_z_and_log_h()
            self.has_jacobians = True
        return self.d_z, self.d_log_h

    @cython.cfunc
    def _differentiate_by_regression(self) -> cython.int:
        """Fill the blocks of b. Since h is linear in the sources, their derivatives follow its recursion."""
        k: cython.Py_ssize_t
        t: cython.Py_ssize_t
        run: GarchRun = self.run
        z = pointer_to(run.z_cells, 0)
        sd = pointer_to(run.sd_cells, 0)
        for k in range(run.design.shape[0]):
            x = row_of(run.design, k)
            block = row_of(self.d_sources, k)
            d_square = run.source_row(block, SQUARE, 0)
            d_negative_square = run.source_row(block, NEGATIVE_SQUARE, 0)
            for t in range(run.length):
                d_square[t] = -2.0 * z[t] * sd[t] * x[t]
                d_negative_square[t] = d_square[t] if z[t] < 0.0 else 0.0
            run.set_presample(block, 0.0 if run.backcast else row_sum(d_square, run.length) / run.length)
            run.fill_variance(block, 0.0)
        return 0

    @cython.cfunc
    def _differentiate_by_variance_parameters(self) -> cython.int:
        """Fill the rows of dh_t = (what the parameter multiplies) + Σ β_j dh_{t−j}, for α, γ, β and ω."""
        c: cython.Py_ssize_t
        t: cython.Py_ssize_t
        run: GarchRun = self.run
        for c in range(run.coefficients.shape[0]):
            block = row_of(self.d_sources, run.design.shape[0] + c)
            d_h = run.source_row(block, VARIANCE, 0)
            if c < run.terms.shape[0]:
                term = run.term_row(pointer_to(run.sources, 0), c)
                for t in range(run.length):
                    d_h[t] = term[t]
            else:
                fill_row(d_h, 1.0, run.length)
            with_presample = run.source_row(block, VARIANCE, run.depth)
            fill_row(with_presample, 0.0, run.depth)
            run.add_garch_terms(with_presample, FORWARDS)
        return 0

    @cython.cfunc
    def _differentiate_z_and_log_h(self) -> cython.int:
        """Set d ln h = dh/h and dz = de/s − ½ z d ln h."""
        k: cython.Py_ssize_t
        t: cython.Py_ssize_t
        run: GarchRun = self.run
        self.d_z = np.empty((self.size, run.length))
        self.d_log_h = np.empty((self.size, run.length))
        z_jacobian: cython.double[:, ::1] = self.d_z
        log_h_jacobian: cython.double[:, ::1] = self.d_log_h
        z = pointer_to(run.z_cells, 0)
        inverse_sd_array: cython.double[::1] = 1.0 / run.sd
        inverse_sd = pointer_to(inverse_sd_array, 0)
        for k in range(self.size):
            d_h = run.source_row(row_of(self.d_sources, k), VARIANCE, 0)
            d_z = row_of(z_jacobian, k)
            d_log_h = row_of(log_h_jacobian, k)
            for t in range(run.length):
                d_log_h[t] = d_h[t] * inverse_sd[t] * inverse_sd[t]
                d_z[t] = -0.5 * z[t] * d_log_h[t]
            if k < run.design.shape[0]:
                x = row_of(run.design, k)
                for t in range(run.length):
                    d_z[t] -= x[t] * inverse_sd[t]
        return 0

    def hessian(self) -> np.ndarray:
        """Return the Hessian of L.

        With l = ln h, it is Σ f″ dz dz′ − ½ f′ (dz dl′ + dl dz′) − (¼ f′z + c) dl dl′ + (c/h) d²h. The last
        sum equals Σ a_t D_t, where D_t is d²h_t without its terms β_j d²h_{t−j}, and so needs no recursion.
        """
        self.jacobians()
        work: cython.double[:, ::1] = np.empty((HESSIAN_ROWS, self.run.length))
        hessian_array = np.empty((self.size, self.size))
        hessian: cython.double[:, ::1] = hessian_array
        self._set_products_of_jacobians(hessian, work)
        self._add_cross_derivatives_of_terms(hessian)
        self._add_second_derivatives_of_squares(hessian, row_of(work, TIMES_D_Z))
        return hessian_array

    @cython.cfunc
    def _set_products_of_jacobians(
        self, hessian: cython.double[:, ::1], work: cython.double[:, ::1]
    ) -> cython.int:
        """Set the Hessian to its terms in dz dz′, dz dl′ and dl dl′."""
        k: cython.Py_ssize_t
        j: cython.Py_ssize_t
        t: cython.Py_ssize_t
        length: cython.Py_ssize_t = self.run.length
        z_jacobian: cython.double[:, ::1] = self.d_z
        log_h_jacobian: cython.double[:, ::1] = self.d_log_h
        weight_zz = pointer_to(self.second_derivative, 0)
        weight_zl = row_of(work, WEIGHT_ZL)
        weight_ll = row_of(work, WEIGHT_LL)
        times_d_z = row_of(work, TIMES_D_Z)
        times_d_log_h = row_of(work, TIMES_D_LOG_H)
        first = pointer_to(self.first_derivative, 0)
        z = pointer_to(self.run.z_cells, 0)
        for t in range(length):
            weight_zl[t] = -0.5 * first[t]
            weight_ll[t] = 0.5 + 0.25 * first[t] * z[t]
        for k in range(self.size):
            d_z = row_of(z_jacobian, k)
            d_log_h = row_of(log_h_jacobian, k)
            for t in range(length):
                times_d_z[t] = weight_zz[t] * d_z[t] + weight_zl[t] * d_log_h[t]
            for t in range(length):
                times_d_log_h[t] = weight_zl[t] * d_z[t] + weight_ll[t] * d_log_h[t]
            for j in range(k + 1):
                total: cython.double = inner_product(times_d_z, row_of(z_jacobian, j), length)
                total += inner_product(times_d_log_h, row_of(log_h_jacobian, j), length)
                hessian[k, j] = hessian[j, k] = total
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_cross_derivatives_of_terms(self, hessian: cython.double[:, ::1]) -> cython.void:
        """Add the cross derivatives of each coefficient with the parameters that move its term."""
        c: cython.Py_ssize_t
        k: cython.Py_ssize_t
        run: GarchRun = self.run
        regressor_count: cython.Py_ssize_t = run.design.shape[0]
        for c in range(run.terms.shape[0]):
            for k in range(self.size if run.terms[c, SOURCE] == VARIANCE else regressor_count):
                d_term = run.term_row(row_of(self.d_sources, k), c)
                total: cython.double = inner_product(pointer_to(self.h_adjoint, 0), d_term, run.length)
                hessian[regressor_count + c, k] += total
                hessian[k, regressor_count + c] += total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_second_derivatives_of_squares(
        self, hessian: cython.double[:, ::1], weighted: cython.p_double
    ) -> cython.void:
        """Add Σ 2 x_t x_t′ dL/de_t² to the block of b. `weighted` is work space."""
        k: cython.Py_ssize_t
        j: cython.Py_ssize_t
        t: cython.Py_ssize_t
        run: GarchRun = self.run
        square_adjoint = pointer_to(self.square_adjoint, 0)
        for k in range(run.design.shape[0]):
            x = row_of(run.design, k)
            for t in range(run.length):
                weighted[t] = 2.0 * x[t] * square_adjoint[t]
            for j in range(k + 1):
                hessian[k, j] += inner_product(weighted, row_of(run.design, j), run.length)
                hessian[j, k] = hessian[k, j]
