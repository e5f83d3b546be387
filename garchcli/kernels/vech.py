"""Matrices whose elements each follow a recursion of their own, as in DCC (Engle 2002).

    Q_{t+1} = K + Σ_k A_k ∘ x_kt x_kt′ + B ∘ Q_t

Here ∘ multiplies element by element, and the inputs x_k are shocks, such as z and its negative part.
A symmetric matrix is packed by the rows of its lower half, and each packed element is called a cell.
The lanes of the work arrays are eight periods, which make a block, or else eight simulated paths.
"""

import cython
import numpy as np
from cython.cimports.libc.math import log, sqrt

from garchcli.kernels import aligned
from garchcli.kernels.parts.arrays import (
    LANES,
    add_products,
    copy_lanes,
    fill_lanes,
    multiply_lanes,
    pointer_to,
    row_of,
    subtract_products,
    sum_lanes,
)
from garchcli.kernels.parts.limits import TINY

# The rows of the gradient. There is one for each A_k, from BY_ARCH_WEIGHTS on.
BY_FIRST_Q, BY_CONSTANT, BY_GARCH_WEIGHTS, BY_ARCH_WEIGHTS = range(4)
# What an input is in a simulation: z, min(z, 0), or √Q_ii z_i as in corrected DCC.
PLAIN_INPUT, NEGATIVE_INPUT, RESCALED_INPUT = 1.0, -1.0, 2.0
COLUMNS_PER_LOGARITHM = 4  # logarithms are slow, but the pivots of more columns could overflow as a product

not_a_number = cython.declare(cython.double, np.nan)  # code without the GIL cannot read `np.nan`


@cython.final
@cython.cclass
class Vech:
    """The recursion with the packed matrices K = `constant`, A_k = `arch_weights[k]` and B = `garch_weights`.

    The covariance matrix of z is Q or, if `normalised`, Q scaled to a unit diagonal.
    """

    n: cython.Py_ssize_t  # series
    cells: cython.Py_ssize_t
    constant: cython.double[::1]
    arch_weights: cython.double[:, ::1]
    garch_weights: cython.double[::1]
    normalised: cython.bint

    # The work arrays, with the lanes last.
    q: cython.double[:, ::1]
    factor: cython.double[:, ::1]  # L of Q = L L′, with 1/L_ii on the diagonal; later L⁻¹; later ∂ℓ/∂Q
    sd: cython.double[:, ::1]  # √Q_ii if normalised, and otherwise 1
    u: cython.double[:, ::1]  # z; later L⁻¹ (sd z); later Q⁻¹ (sd z)
    x: cython.double[:, :, ::1]  # (input, series, lane)

    def __init__(
        self, constant: np.ndarray, arch_weights: np.ndarray, garch_weights: np.ndarray, normalised: bool
    ) -> None:
        self.constant, self.arch_weights, self.garch_weights = constant, arch_weights, garch_weights
        self.normalised = normalised
        self.cells = self.constant.shape[0]
        self.n = int(sqrt(2.0 * self.cells))  # there are N (N + 1)/2 cells
        # One allocation is quicker than five.
        work = aligned(2 * self.cells + (2 + self.arch_weights.shape[0]) * self.n, LANES)
        matrices: cython.double[:, ::1] = work
        vectors: cython.double[:, :, ::1] = work[2 * self.cells :].reshape(-1, self.n, LANES)
        self.q, self.factor = matrices[: self.cells], matrices[self.cells : 2 * self.cells]
        self.sd, self.u, self.x = vectors[0], vectors[1], vectors[2:]
        self.sd[:, :] = 1.0

    def filter(self, first: np.ndarray, x: cython.double[:, :, ::1], every: cython.Py_ssize_t) -> np.ndarray:
        """Return Q in every `every`-th period from the first, and after the last, as (period, cell).

        `first` is Q₁, and `x` is (input, N, T).
        """
        length: cython.Py_ssize_t = x.shape[2]
        intervals: cython.Py_ssize_t = (length + every - 1) // every
        kept_array = np.empty((intervals + 1, self.cells))
        kept_array[0] = first
        kept: cython.double[:, ::1] = kept_array
        interval: cython.Py_ssize_t
        t: cython.Py_ssize_t
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        with cython.nogil:
            for interval in range(intervals):
                cell: cython.Py_ssize_t = 0
                for i in range(self.n):
                    for j in range(i + 1):
                        q: cython.double = kept[interval, cell]
                        for t in range(interval * every, min((interval + 1) * every, length)):
                            total: cython.double = self.constant[cell]
                            for k in range(x.shape[0]):
                                total += self.arch_weights[k, cell] * x[k, i, t] * x[k, j, t]
                            q = total + self.garch_weights[cell] * q
                        kept[interval + 1, cell] = q
                        cell += 1
        return kept_array

    def likelihood(
        self,
        first: np.ndarray,
        x: cython.double[:, :, ::1],
        z: cython.double[:, ::1],
        df: cython.double,
        gradient: cython.double[:, ::1],
        by_x: cython.double[:, :, ::1],
        by_z: cython.double[:, ::1],
        by_matrix: cython.double[:, ::1],
    ) -> tuple:
        """Return Σ ln det V_t and each period's distance z′ V_t⁻¹ z, where V_t is the covariance matrix of z.

        The sum is NaN unless every V_t is positive definite. `first` is Q₁, `x` is (input, N, T), `z` is
        (N, T), and `df` is 0 for normal errors.

        Unless `gradient` is empty, the derivatives of the log likelihood go to the last four arrays:

        - `gradient` must hold zeros, and gets those by Q₁, K, B and each A_k, in its rows;
        - `by_x` gains those by x, and must have room for whole blocks of periods;
        - `by_z` gains those by z at a fixed Q;
        - `by_matrix`, unless it is empty, is set to each period's ∂ℓ_t/∂Q_t.

        The derivative by a cell off the diagonal covers both of its places in the matrix.
        """
        if gradient.shape[0] == 0:
            return self._value(first.copy(), x, z)
        block_starts: cython.double[:, ::1] = self.filter(first, x, LANES)
        block_count: cython.Py_ssize_t = block_starts.shape[0] - 1
        distances_array = np.empty(LANES * block_count)
        distances: cython.double[::1] = distances_array
        block: cython.Py_ssize_t
        log_det: cython.double = 0.0
        with cython.nogil:
            for block in range(block_count - 1, -1, -1):  # backwards, for the adjoint
                start: cython.Py_ssize_t = LANES * block
                count: cython.Py_ssize_t = min(LANES, z.shape[1] - start)
                self._load_shocks(x, z, start, count)
                self._filter_block(row_of(block_starts, block), count)
                log_det += self._factorise(count)
                self._whiten(distances, start)
                self._invert_factor()
                self._differentiate_density(distances, z, df, by_z, start, count)
                self._step_back(gradient, by_x, by_matrix, start, count)
        return log_det, distances_array[: z.shape[1]]

    @cython.cfunc
    def _value(self, q: cython.double[::1], x: cython.double[:, :, ::1], z: cython.double[:, ::1]) -> tuple:
        """Return the results of `likelihood` without derivatives. It goes forwards, and overwrites `q`."""
        block_count: cython.Py_ssize_t = (z.shape[1] + LANES - 1) // LANES
        distances_array = np.empty(LANES * block_count)
        distances: cython.double[::1] = distances_array
        block: cython.Py_ssize_t
        log_det: cython.double = 0.0
        with cython.nogil:
            for block in range(block_count):
                start: cython.Py_ssize_t = LANES * block
                count: cython.Py_ssize_t = min(LANES, z.shape[1] - start)
                self._load_shocks(x, z, start, count)
                self._filter_block(pointer_to(q, 0), count)
                log_det += self._factorise(count)
                self._whiten(distances, start)
        return log_det, distances_array[: z.shape[1]]

    def draw(
        self, first: cython.double[::1], noise: cython.double[:, :, ::1], input_kinds: cython.double[::1]
    ) -> bool:
        """Simulate from Q₁ = `first`, and return whether every Q was positive definite.

        The uncorrelated `noise`, which is (N, path, T), is replaced by the correlated z. `input_kinds` says
        what each input is: `PLAIN_INPUT`, `NEGATIVE_INPUT` or `RESCALED_INPUT`.
        """
        first_path: cython.Py_ssize_t
        t: cython.Py_ssize_t
        definite: cython.bint = True
        with cython.nogil:
            for first_path in range(0, noise.shape[1], LANES):
                self._start_paths(first)
                for t in range(noise.shape[2]):
                    # With a count of 0, the result is 0 if every Q is positive definite, and NaN if not.
                    definite &= self._factorise(0) == 0.0
                    self._correlate(noise, first_path, t)
                    self._advance_paths(noise, input_kinds, first_path, t)
        return definite

    def mean_covariance(
        self,
        first: cython.double[::1],
        z: cython.double[:, :, ::1],
        input_kinds: cython.double[::1],
        scale: cython.double[:, :, ::1],
    ) -> np.ndarray:
        """Return the mean over simulated paths of D_t V_t D_t, as (T, cell).

        V_t is the covariance matrix of z, and D_t is diagonal with `scale`. Both `z` and `scale` are
        (N, path, T). `first` and `input_kinds` are those with which `draw` made z.
        """
        sums_array = aligned(z.shape[2], self.cells, LANES)
        sums: cython.double[:, :, ::1] = sums_array
        first_path: cython.Py_ssize_t
        t: cython.Py_ssize_t
        with cython.nogil:
            for first_path in range(0, z.shape[1], LANES):
                self._start_paths(first)
                for t in range(z.shape[2]):
                    self._find_standard_deviations()
                    self._add_covariances(sums, scale, first_path, t)
                    self._advance_paths(z, input_kinds, first_path, t)
        return sums_array.sum(axis=2) / z.shape[1]

    # Simulation: the lanes are the paths from `first_path` on. Lanes beyond the last path repeat it.

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _start_paths(self, first: cython.double[::1]) -> cython.void:
        cell: cython.Py_ssize_t
        for cell in range(self.cells):
            fill_lanes(row_of(self.q, cell), first[cell])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _correlate(
        self, noise: cython.double[:, :, ::1], first_path: cython.Py_ssize_t, t: cython.Py_ssize_t
    ) -> cython.void:
        """Replace period t's noise η by z = (L η)/sd on the lanes' paths, where Q = L L′ is factorised."""
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        last_path: cython.Py_ssize_t = noise.shape[1] - 1
        for i in range(self.n):
            row: cython.Py_ssize_t = _row_start(i)
            for lane in range(LANES):
                self.u[i, lane] = noise[i, min(first_path + lane, last_path), t]
            for lane in range(LANES):
                total[lane] = self.u[i, lane] / self.factor[row + i, lane]  # the diagonal holds 1/L_ii
            for j in range(i):
                add_products(total, row_of(self.factor, row + j), row_of(self.u, j))
            for lane in range(LANES):
                noise[i, min(first_path + lane, last_path), t] = total[lane] / self.sd[i, lane]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_covariances(
        self,
        sums: cython.double[:, :, ::1],
        scale: cython.double[:, :, ::1],
        first_path: cython.Py_ssize_t,
        t: cython.Py_ssize_t,
    ) -> cython.void:
        """Add Q_ij u_i u_j to `sums[t]`, where u = scale/sd. Lanes beyond the last path add zero."""
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        u_i: cython.double[LANES] = [0.0] * LANES
        total: cython.double[LANES] = [0.0] * LANES
        for i in range(self.n):
            for lane in range(LANES):
                path: cython.Py_ssize_t = first_path + lane
                u_i[lane] = scale[i, path, t] / self.sd[i, lane] if path < scale.shape[1] else 0.0
                self.u[i, lane] = u_i[lane]
            for j in range(i + 1):
                cell: cython.Py_ssize_t = _row_start(i) + j
                for lane in range(LANES):
                    total[lane] = sums[t, cell, lane] + self.q[cell, lane] * u_i[lane] * self.u[j, lane]
                for lane in range(LANES):
                    sums[t, cell, lane] = total[lane]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _advance_paths(
        self,
        z: cython.double[:, :, ::1],
        input_kinds: cython.double[::1],
        first_path: cython.Py_ssize_t,
        t: cython.Py_ssize_t,
    ) -> cython.void:
        """Make the inputs x from period t's z, and replace Q_t by Q_{t+1}, on the lanes' paths."""
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        last_path: cython.Py_ssize_t = z.shape[1] - 1
        cell: cython.Py_ssize_t = 0
        for i in range(self.n):
            for k in range(input_kinds.shape[0]):
                is_rescaled: cython.bint = input_kinds[k] == RESCALED_INPUT
                is_negative_part: cython.bint = input_kinds[k] == NEGATIVE_INPUT
                for lane in range(LANES):
                    shock: cython.double = z[i, min(first_path + lane, last_path), t]
                    shock *= self.sd[i, lane] if is_rescaled else 1.0
                    self.x[k, i, lane] = min(shock, 0.0) if is_negative_part else shock
            for j in range(i + 1):
                for lane in range(LANES):
                    total[lane] = self.constant[cell] + self.garch_weights[cell] * self.q[cell, lane]
                self._add_arch_terms(total, i, j, cell)
                copy_lanes(row_of(self.q, cell), total)
                cell += 1

    # Both simulation and the likelihood.

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_arch_terms(
        self, total: cython.p_double, i: cython.Py_ssize_t, j: cython.Py_ssize_t, cell: cython.Py_ssize_t
    ) -> cython.void:
        """Add element (i, j) of Σ_k A_k ∘ x_k x_k′ to `total`, in each lane. `cell` is its packed place."""
        k: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        for k in range(self.x.shape[0]):
            for lane in range(LANES):
                total[lane] += self.arch_weights[k, cell] * self.x[k, i, lane] * self.x[k, j, lane]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _find_standard_deviations(self) -> cython.void:
        """Set `sd` to √Q_ii if Q is to be normalised. Otherwise it stays at 1."""
        i: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        sd: cython.double[LANES] = [0.0] * LANES
        if not self.normalised:
            return
        for i in range(self.n):
            for lane in range(LANES):
                sd[lane] = sqrt(max(self.q[_row_start(i) + i, lane], TINY))
            copy_lanes(row_of(self.sd, i), sd)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _factorise(self, count: cython.Py_ssize_t) -> cython.double:
        """Find `sd` and each lane's Cholesky factor of Q, and return Σ ln det over the first `count` lanes.

        The determinant is that of Q_ij/(sd_i sd_j). The result is NaN unless all Q are positive definite.
        """
        j: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        definite: cython.double[LANES] = [1.0] * LANES  # 1 or 0
        inverse_pivots: cython.double[LANES] = [1.0] * LANES  # Π sd_j/L_jj, awaiting its logarithm
        log_det: cython.double = 0.0
        self._find_standard_deviations()
        for j in range(self.n):  # by columns, whose cells do not wait for each other
            self._factorise_column(j, definite, inverse_pivots)
            if (j + 1) % COLUMNS_PER_LOGARITHM == 0 or j == self.n - 1:
                product: cython.double = 1.0
                for lane in range(count):
                    product *= inverse_pivots[lane]
                    inverse_pivots[lane] = 1.0
                log_det -= 2.0 * log(product) if product > 0.0 else not_a_number
        for lane in range(LANES):
            log_det += 0.0 if definite[lane] else not_a_number
        return log_det

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _factorise_column(
        self, j: cython.Py_ssize_t, definite: cython.p_double, inverse_pivots: cython.p_double
    ) -> cython.void:
        """Find column j of the Cholesky factor L from the columns before it, with 1/L_jj on the diagonal.

        Each lane of `inverse_pivots` is multiplied by sd_j/L_jj. That of `definite` becomes 0 if L_jj² ≤ 0.
        """
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        row_j: cython.Py_ssize_t = _row_start(j)
        for i in range(j, self.n):
            row_i: cython.Py_ssize_t = _row_start(i)
            copy_lanes(total, row_of(self.q, row_i + j))
            for k in range(j):
                subtract_products(total, row_of(self.factor, row_i + k), row_of(self.factor, row_j + k))
            if i == j:
                for lane in range(LANES):
                    definite[lane] = definite[lane] if total[lane] > 0.0 else 0.0
                    total[lane] = 1.0 / sqrt(total[lane] if total[lane] > 0.0 else 1.0)
                    inverse_pivots[lane] *= total[lane] * self.sd[j, lane]
            else:
                multiply_lanes(total, row_of(self.factor, row_j + j))
            copy_lanes(row_of(self.factor, row_i + j), total)

    # The likelihood: the lanes are the periods from `start` on, of which `count` are in the sample.

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _load_shocks(
        self,
        x: cython.double[:, :, ::1],
        z: cython.double[:, ::1],
        start: cython.Py_ssize_t,
        count: cython.Py_ssize_t,
    ) -> cython.void:
        """Copy `count` periods of x to the work array x, and of z to u. Any other lanes become zero."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        for i in range(self.n):
            for lane in range(LANES):
                self.u[i, lane] = z[i, start + lane] if lane < count else 0.0
            for k in range(x.shape[0]):
                for lane in range(LANES):
                    self.x[k, i, lane] = x[k, i, start + lane] if lane < count else 0.0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _filter_block(self, first: cython.p_double, count: cython.Py_ssize_t) -> cython.void:
        """Run the recursion of Q through one block of periods, from `first`, and put a period in each lane.

        The lanes from `count` on lie beyond the sample. They get `first`, so that they can be factorised.
        `first` is left at the Q that follows the block.
        """
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        cell: cython.Py_ssize_t = 0
        for i in range(self.n):
            for j in range(i + 1):
                fill_lanes(total, self.constant[cell])
                self._add_arch_terms(total, i, j, cell)
                q: cython.double = first[cell]
                garch_weight: cython.double = self.garch_weights[cell]
                for lane in range(LANES):
                    self.q[cell, lane] = q
                    q = total[lane] + garch_weight * q
                first[cell] = q
                for lane in range(count, LANES):
                    self.q[cell, lane] = self.q[cell, 0]
                cell += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _whiten(self, distances: cython.double[::1], start: cython.Py_ssize_t) -> cython.void:
        """Replace z, which u holds, by L⁻¹ (sd z), and write its squared length to `distances`.

        L is the Cholesky factor of Q, and sd z is the product element by element. Each lane is a period.
        """
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        squared_length: cython.double[LANES] = [0.0] * LANES
        for i in range(self.n):
            row: cython.Py_ssize_t = _row_start(i)
            copy_lanes(total, row_of(self.u, i))
            multiply_lanes(total, row_of(self.sd, i))
            for j in range(i):
                subtract_products(total, row_of(self.factor, row + j), row_of(self.u, j))
            multiply_lanes(total, row_of(self.factor, row + i))  # the diagonal holds 1/L_ii
            add_products(squared_length, total, total)
            copy_lanes(row_of(self.u, i), total)
        for lane in range(LANES):
            distances[start + lane] = squared_length[lane]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _invert_factor(self) -> cython.void:
        """Replace the Cholesky factor L by L⁻¹, and then u = L⁻¹ (sd z) by L⁻¹′ u = Q⁻¹ (sd z)."""
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        for i in range(self.n):
            row: cython.Py_ssize_t = _row_start(i)
            for j in range(i):
                fill_lanes(total, 0.0)
                cell_kj: cython.Py_ssize_t = _row_start(j) + j
                for k in range(j, i):
                    subtract_products(total, row_of(self.factor, row + k), row_of(self.factor, cell_kj))
                    cell_kj += k + 1  # one row down
                multiply_lanes(total, row_of(self.factor, row + i))
                copy_lanes(row_of(self.factor, row + j), total)
        for j in range(self.n):
            fill_lanes(total, 0.0)
            for k in range(j, self.n):
                add_products(total, row_of(self.factor, _row_start(k) + j), row_of(self.u, k))
            copy_lanes(row_of(self.u, j), total)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _differentiate_density(
        self,
        distances: cython.double[::1],
        z: cython.double[:, ::1],
        df: cython.double,
        by_z: cython.double[:, ::1],
        start: cython.Py_ssize_t,
        count: cython.Py_ssize_t,
    ) -> cython.void:
        """Replace L⁻¹ in `factor` by ∂ℓ/∂Q = ½ (w u u′ − Q⁻¹), and add ∂ℓ/∂z = −w sd u to `by_z`.

        Here u = Q⁻¹ (sd z), and the weight w is 1 for normal errors. A cell off the diagonal stands for two
        elements, so it is not halved. If Q is normalised, its diagonal also acts through sd.
        """
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        weight: cython.double[LANES] = [1.0] * LANES
        weighted_u: cython.double[LANES] = [0.0] * LANES
        if df:
            for lane in range(LANES):
                weight[lane] = (df + self.n) / (df - 2.0 + distances[start + lane])
        for i in range(self.n):
            row: cython.Py_ssize_t = _row_start(i)
            copy_lanes(weighted_u, weight)
            multiply_lanes(weighted_u, row_of(self.u, i))
            for j in range(i + 1):
                copy_lanes(total, weighted_u)
                multiply_lanes(total, row_of(self.u, j))
                self._subtract_inverse(total, i, j)
                copy_lanes(row_of(self.factor, row + j), total)
            for lane in range(count):
                by_z_i: cython.double = -weighted_u[lane] * self.sd[i, lane]
                by_z[i, start + lane] += by_z_i
                through_sd: cython.double = 0.0
                if self.normalised:
                    through_sd = (1.0 + by_z_i * z[i, start + lane]) / self.q[row + i, lane]
                self.factor[row + i, lane] = 0.5 * (self.factor[row + i, lane] + through_sd)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _subtract_inverse(
        self, total: cython.p_double, i: cython.Py_ssize_t, j: cython.Py_ssize_t
    ) -> cython.void:
        """Subtract element (i, j) of Q⁻¹ = L⁻¹′ L⁻¹ from `total`, for j ≤ i. `factor` must hold L⁻¹."""
        k: cython.Py_ssize_t
        row_k: cython.Py_ssize_t = _row_start(i)
        for k in range(i, self.n):
            subtract_products(total, row_of(self.factor, row_k + i), row_of(self.factor, row_k + j))
            row_k += k + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step_back(
        self,
        gradient: cython.double[:, ::1],
        by_x: cython.double[:, :, ::1],
        by_matrix: cython.double[:, ::1],
        start: cython.Py_ssize_t,
        count: cython.Py_ssize_t,
    ) -> cython.void:
        """Take the adjoint Λ_t = ∂ℓ_t/∂Q_t + B ∘ Λ_{t+1} back through a block, and add to the derivatives.

        `factor` must hold each ∂ℓ_t/∂Q_t. Between blocks, the adjoint is kept in the gradient's row for Q₁.
        The blocks are taken from last to first, so that row ends as Λ₁, which is the gradient by Q₁.
        """
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        next_adjoint: cython.double[LANES] = [0.0] * LANES  # Λ_{t+1}, in the lane of period t
        cell: cython.Py_ssize_t = 0
        for i in range(self.n):
            for j in range(i + 1):
                for lane in range(count, LANES):
                    self.factor[cell, lane] = 0.0
                if by_matrix.shape[0] > 0:
                    for lane in range(count):
                        by_matrix[cell, start + lane] = self.factor[cell, lane]
                adjoint: cython.double = gradient[BY_FIRST_Q, cell]
                garch_weight: cython.double = self.garch_weights[cell]
                for lane in range(LANES - 1, -1, -1):
                    next_adjoint[lane] = adjoint
                    adjoint = self.factor[cell, lane] + garch_weight * adjoint
                gradient[BY_FIRST_Q, cell] = adjoint
                self._add_cell_derivatives(gradient, by_x, next_adjoint, i, j, cell, start)
                cell += 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_cell_derivatives(
        self,
        gradient: cython.double[:, ::1],
        by_x: cython.double[:, :, ::1],
        next_adjoint: cython.p_double,
        i: cython.Py_ssize_t,
        j: cython.Py_ssize_t,
        cell: cython.Py_ssize_t,
        start: cython.Py_ssize_t,
    ) -> cython.void:
        """Add a block's derivatives through element (i, j) of Q_{t+1} = K + Σ A_k ∘ x_k x_k′ + B ∘ Q_t.

        Each is the adjoint Λ_{t+1} times the derivative of that element, by K, B, an A_k or an x_k.
        """
        k: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        gradient[BY_CONSTANT, cell] += sum_lanes(next_adjoint)
        for lane in range(LANES):
            total[lane] = next_adjoint[lane] * self.q[cell, lane]
        gradient[BY_GARCH_WEIGHTS, cell] += sum_lanes(total)
        for k in range(self.x.shape[0]):
            for lane in range(LANES):
                total[lane] = next_adjoint[lane] * self.x[k, i, lane] * self.x[k, j, lane]
            gradient[BY_ARCH_WEIGHTS + k, cell] += sum_lanes(total)
            self._add_input_derivative(by_x, k, i, j, start, next_adjoint, self.arch_weights[k, cell])
            self._add_input_derivative(by_x, k, j, i, start, next_adjoint, self.arch_weights[k, cell])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_input_derivative(
        self,
        by_x: cython.double[:, :, ::1],
        k: cython.Py_ssize_t,
        i: cython.Py_ssize_t,
        j: cython.Py_ssize_t,
        start: cython.Py_ssize_t,
        next_adjoint: cython.p_double,
        arch_weight: cython.double,
    ) -> cython.void:
        """Add A_ij Λ_ij x_j to the derivative by series i of input k, in the block of periods at `start`."""
        lane: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        for lane in range(LANES):
            total[lane] = by_x[k, i, start + lane] + arch_weight * next_adjoint[lane] * self.x[k, j, lane]
        for lane in range(LANES):
            by_x[k, i, start + lane] = total[lane]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _row_start(i: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Return the packed cell of element (i, 0). That of element (i, j) is j further on."""
    return i * (i + 1) // 2
