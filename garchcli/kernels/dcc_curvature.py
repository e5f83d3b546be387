"""The second derivatives of DCC's log density along changes in single series.

    ℓ_t = ψ(y′Q⁻¹y) − ½ ln det Q + Σ_i ln s_i,    y = s ∘ z,    s = √diag Q

A direction changes the z of one series i, and so only row and column i of each Q_t:

    dQ_t = e_i a_t′ + a_t e_i′,    a_{t+1} = k + Σ_m dx_mt x_mt + λ₂ a_t

With P = Q⁻¹, u = P y and w = −2 ψ′, the derivatives of the first two terms of ℓ_t are Γ = w u u′ − P by a
row of Q, and −w u by y. Their changes along a direction follow from p = P e_i, b = P a and c = dy_i − a′u:

    du = c p − u_i b,    dw = −4 ψ″ u_i c,    dΓ = p b′ + b p′ + v u′ + u v′,    v = w du + ½ dw u

That takes some N² operations, where a new factor of Q would take N³. The lanes are eight directions.
"""

import cython
import numpy as np

from garchcli.kernels import aligned
from garchcli.kernels.parts.arrays import LANES, add_products, copy_lanes, fill_lanes, lanes_at, row_of


@cython.final
@cython.cclass
class Directions:
    """Changes in single series, followed through the sample.

    `series` has each direction's i. `first` and `constant` have its a₁ and k, as (direction, N).
    """

    n: cython.Py_ssize_t  # series
    count: cython.Py_ssize_t  # directions
    series: cython.Py_ssize_t[::1]
    constant: cython.double[:, ::1]  # k, as (group of directions, N × lane)
    a: cython.double[:, ::1]  # likewise
    dy: cython.double[::1]  # of each direction's own series

    # One period's P and u.
    precision: cython.double[:, ::1]
    u: cython.double[::1]

    # The work arrays of one group of directions, with the lanes last.
    p: cython.double[:, ::1]
    b: cython.double[:, ::1]
    v: cython.double[:, ::1]
    d_weighted_u: cython.double[:, ::1]  # d(w u)
    d_gamma: cython.double[:, ::1]  # as (N, N × lane)

    def __init__(self, series: np.ndarray, first: np.ndarray, constant: np.ndarray) -> None:
        self.count, self.n = first.shape
        self.series = _padded(series)
        self.a = _in_groups(first)
        self.constant = _in_groups(constant)
        self.dy = np.zeros(self.series.shape[0])
        self.precision = np.empty((self.n, self.n))
        self.u = np.empty(self.n)
        self.p, self.b, self.v, self.d_weighted_u = aligned(4, self.n, LANES)
        self.d_gamma = aligned(self.n, self.n * LANES)

    def second_derivatives(
        self,
        precisions: cython.double[:, ::1],
        u: cython.double[:, ::1],
        w: cython.double[::1],
        psi_curvature: cython.double[::1],
        target_weights: cython.double[::1],
        z: cython.double[:, ::1],
        sd: cython.double[:, ::1],
        dz: cython.double[:, ::1],
        x: cython.double[:, :, ::1],
        dx: cython.double[:, :, ::1],
        lambda2: cython.double,
    ) -> tuple:
        """Return three arrays, each with a row for every direction.

        - The second derivatives of the first two terms of Σ ℓ_t by each direction, as if Q and y were linear.
        - Σ_t `target_weights`_t dΓ_t, packed by the rows of its lower half.
        - d ln s_i in each period.

        Time is the last axis of every argument. `precisions` has each packed P, and `psi_curvature` each ψ″.
        `dz` is (direction, T), `x` is (input, N, T), and `dx` is (input, direction, T), times its weight.
        """
        groups: cython.Py_ssize_t = self.a.shape[0]
        by_direction_array = aligned(groups, self.count * LANES)
        by_target_array = aligned(groups, precisions.shape[0] * LANES)
        d_log_sd_array = np.empty((self.count, z.shape[1]))
        by_direction: cython.double[:, ::1] = by_direction_array
        by_target: cython.double[:, ::1] = by_target_array
        d_log_sd: cython.double[:, ::1] = d_log_sd_array
        t: cython.Py_ssize_t
        group: cython.Py_ssize_t
        with cython.nogil:
            for t in range(z.shape[1]):
                self._load_period(precisions, u, t)
                self._change_y(z, sd, dz, d_log_sd, t)
                for group in range(groups):
                    self._change_u(group, w[t], psi_curvature[t])
                    self._change_gamma(row_of(by_target, group), target_weights[t])
                    self._add_second_derivatives(row_of(by_direction, group), LANES * group)
                for group in range(groups):
                    self._advance(group, x, dx, lambda2, t)
        upper_half = np.triu(_by_direction(by_direction_array)[: self.count])
        symmetric = upper_half + np.triu(upper_half, 1).T
        return symmetric, _by_direction(by_target_array)[: self.count], d_log_sd_array

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _load_period(
        self, precisions: cython.double[:, ::1], u: cython.double[:, ::1], t: cython.Py_ssize_t
    ) -> cython.void:
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        cell: cython.Py_ssize_t = 0
        for i in range(self.n):
            self.u[i] = u[i, t]
            for j in range(i + 1):
                self.precision[i, j] = self.precision[j, i] = precisions[cell, t]
                cell += 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _change_y(
        self,
        z: cython.double[:, ::1],
        sd: cython.double[:, ::1],
        dz: cython.double[:, ::1],
        d_log_sd: cython.double[:, ::1],
        t: cython.Py_ssize_t,
    ) -> cython.void:
        """Set d ln s_i = a_i/s_i² and dy_i = s_i (dz_i + z_i d ln s_i), for each direction."""
        k: cython.Py_ssize_t
        for k in range(self.count):
            i: cython.Py_ssize_t = self.series[k]
            d_log_sd[k, t] = self.a[k // LANES, LANES * i + k % LANES] / (sd[i, t] * sd[i, t])
            self.dy[k] = sd[i, t] * (dz[k, t] + z[i, t] * d_log_sd[k, t])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _change_u(
        self, group: cython.Py_ssize_t, w: cython.double, psi_curvature: cython.double
    ) -> cython.void:
        """Set p, b, v and d(w u) for one group of directions."""
        j: cython.Py_ssize_t
        m: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        a: cython.p_double = row_of(self.a, group)
        c: cython.double[LANES] = [0.0] * LANES
        u_i: cython.double[LANES] = [0.0] * LANES
        p: cython.double[LANES] = [0.0] * LANES
        b: cython.double[LANES] = [0.0] * LANES
        v: cython.double[LANES] = [0.0] * LANES
        d_weighted_u: cython.double[LANES] = [0.0] * LANES
        for lane in range(LANES):
            c[lane] = self.dy[LANES * group + lane]
            u_i[lane] = self.u[self.series[LANES * group + lane]]
        for j in range(self.n):
            _add_multiple(c, -self.u[j], lanes_at(a, j))
        for j in range(self.n):
            fill_lanes(b, 0.0)
            for m in range(self.n):
                _add_multiple(b, self.precision[j, m], lanes_at(a, m))
            for lane in range(LANES):
                p[lane] = self.precision[j, self.series[LANES * group + lane]]
            for lane in range(LANES):
                half_dw_u: cython.double = -2.0 * psi_curvature * self.u[j] * u_i[lane] * c[lane]
                v[lane] = w * (c[lane] * p[lane] - u_i[lane] * b[lane]) + half_dw_u
                d_weighted_u[lane] = v[lane] + half_dw_u
            copy_lanes(row_of(self.p, j), p)
            copy_lanes(row_of(self.b, j), b)
            copy_lanes(row_of(self.v, j), v)
            copy_lanes(row_of(self.d_weighted_u, j), d_weighted_u)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _change_gamma(self, by_target: cython.p_double, target_weight: cython.double) -> cython.void:
        """Set dΓ = p b′ + b p′ + v u′ + u v′, and add `target_weight` × dΓ to the packed `by_target`."""
        j: cython.Py_ssize_t
        m: cython.Py_ssize_t
        change: cython.double[LANES] = [0.0] * LANES
        total: cython.double[LANES] = [0.0] * LANES
        cell: cython.Py_ssize_t = 0
        for j in range(self.n):
            for m in range(j + 1):
                fill_lanes(change, 0.0)
                add_products(change, row_of(self.p, j), row_of(self.b, m))
                add_products(change, row_of(self.b, j), row_of(self.p, m))
                _add_multiple(change, self.u[m], row_of(self.v, j))
                _add_multiple(change, self.u[j], row_of(self.v, m))
                copy_lanes(total, lanes_at(by_target, cell))
                _add_multiple(total, target_weight, change)
                copy_lanes(lanes_at(by_target, cell), total)
                copy_lanes(lanes_at(row_of(self.d_gamma, j), m), change)
                copy_lanes(lanes_at(row_of(self.d_gamma, m), j), change)
                cell += 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_second_derivatives(self, by_direction: cython.p_double, start: cython.Py_ssize_t) -> cython.void:
        """Add e_j′dΓ a − d(w u)_j dy_j for each direction from `start` on, whose series is j."""
        k: cython.Py_ssize_t
        m: cython.Py_ssize_t
        total: cython.double[LANES] = [0.0] * LANES
        for k in range(start, self.count):
            j: cython.Py_ssize_t = self.series[k]
            copy_lanes(total, lanes_at(by_direction, k))
            _add_multiple(total, -self.dy[k], row_of(self.d_weighted_u, j))
            for m in range(self.n):
                a: cython.double = self.a[k // LANES, LANES * m + k % LANES]
                _add_multiple(total, a, lanes_at(row_of(self.d_gamma, j), m))
            copy_lanes(lanes_at(by_direction, k), total)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _advance(
        self,
        group: cython.Py_ssize_t,
        x: cython.double[:, :, ::1],
        dx: cython.double[:, :, ::1],
        lambda2: cython.double,
        t: cython.Py_ssize_t,
    ) -> cython.void:
        """Replace a_t by a_{t+1} = k + Σ_m dx_m x_m + λ₂ a_t, for one group of directions."""
        j: cython.Py_ssize_t
        m: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        a: cython.p_double = row_of(self.a, group)
        change: cython.double[LANES] = [0.0] * LANES
        total: cython.double[LANES] = [0.0] * LANES
        for j in range(self.n):
            copy_lanes(total, lanes_at(row_of(self.constant, group), j))
            _add_multiple(total, lambda2, lanes_at(a, j))
            copy_lanes(lanes_at(a, j), total)
        for m in range(x.shape[0]):
            for lane in range(LANES):
                change[lane] = dx[m, min(LANES * group + lane, self.count - 1), t]
            for j in range(self.n):
                copy_lanes(total, lanes_at(a, j))
                _add_multiple(total, x[m, j, t], change)
                copy_lanes(lanes_at(a, j), total)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _add_multiple(total: cython.p_double, factor: cython.double, x: cython.p_double) -> cython.void:
    lane: cython.Py_ssize_t
    for lane in range(LANES):
        total[lane] += factor * x[lane]


def _padded(rows: np.ndarray) -> np.ndarray:
    """Return the rows with the last one repeated, so that they fill whole groups of lanes."""
    spare_lanes = (LANES - len(rows) % LANES) % LANES
    return rows.take(np.arange(len(rows) + spare_lanes), axis=0, mode="clip")


def _in_groups(rows: np.ndarray) -> np.ndarray:
    """Return an array of shape (direction, column) as (group, column × lane)."""
    by_lane = _padded(rows).reshape(-1, LANES, rows.shape[1])
    groups = aligned(len(by_lane), LANES * rows.shape[1])
    groups[:] = by_lane.swapaxes(1, 2).reshape(groups.shape)
    return groups


def _by_direction(groups: np.ndarray) -> np.ndarray:
    """Return an array of shape (group, column × lane) as (direction, column)."""
    return groups.reshape(len(groups), -1, LANES).swapaxes(1, 2).reshape(LANES * len(groups), -1)
