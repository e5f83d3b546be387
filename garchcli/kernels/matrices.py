"""Linear algebra for matrices so small that LAPACK would spend its time setting up.

A sequence of matrices has the shape (N, N, T). Time comes last, so that the inner loops are long.
"""

import cython
import numpy as np

from garchcli.kernels.parts.cholesky import cholesky_in_place
from garchcli.kernels.parts.inverse import invert_from_factor

PERIODS_AT_ONCE = 128  # so that the work stays in the cache
# A matrix is nearly singular if a pivot of its Cholesky factor keeps less of its diagonal element than this.
MIN_PIVOT_SHARE = 1e-9


def invert(x: cython.double[:, :, ::1]) -> np.ndarray:
    """Invert a sequence of symmetric matrices in place by the sweep operator, and return the pivots, (N, T).

    A matrix was positive definite if its pivots are positive. Their product is its determinant.
    """
    n: cython.Py_ssize_t = x.shape[0]
    length: cython.Py_ssize_t = x.shape[2]
    pivots_array = np.empty((n, length))
    pivots: cython.double[:, ::1] = pivots_array
    column: cython.double[:, ::1] = np.empty((n, PERIODS_AT_ONCE))
    swept_column: cython.double[:, ::1] = np.empty((n, PERIODS_AT_ONCE))
    start: cython.Py_ssize_t
    t: cython.Py_ssize_t
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for start in range(0, length, PERIODS_AT_ONCE):
            count: cython.Py_ssize_t = min(PERIODS_AT_ONCE, length - start)
            for k in range(n):
                for t in range(start, start + count):
                    pivots[k, t] = x[k, k, t]
                _sweep_column(x, k, start, count, column, swept_column)
                _sweep_matrix(x, k, start, count, column, swept_column)
            for i in range(n):  # the sweeps leave minus the inverse in the lower half
                for j in range(i + 1):
                    for t in range(start, start + count):
                        x[i, j, t] = -x[i, j, t]
                        x[j, i, t] = x[i, j, t]
    return pivots_array


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _sweep_column(
    x: cython.double[:, :, ::1],
    k: cython.Py_ssize_t,
    start: cython.Py_ssize_t,
    count: cython.Py_ssize_t,
    column: cython.double[:, ::1],
    swept_column: cython.double[:, ::1],
) -> cython.void:
    """Copy column k of `count` symmetric matrices to `column`, and find what a sweep on pivot k makes of it.

    That is X_ik/X_kk, and −1/X_kk for the pivot itself. Only the lower halves of the matrices are read.
    """
    i: cython.Py_ssize_t
    t: cython.Py_ssize_t
    for t in range(count):
        swept_column[k, t] = -1.0 / x[k, k, start + t]
    for i in range(x.shape[0]):
        if i != k:
            for t in range(count):
                column[i, t] = x[max(i, k), min(i, k), start + t]
                swept_column[i, t] = -column[i, t] * swept_column[k, t]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _sweep_matrix(
    x: cython.double[:, :, ::1],
    k: cython.Py_ssize_t,
    start: cython.Py_ssize_t,
    count: cython.Py_ssize_t,
    column: cython.double[:, ::1],
    swept_column: cython.double[:, ::1],
) -> cython.void:
    """Sweep the lower halves of `count` matrices on pivot k, given their column k before and after.

    Outside row and column k, X_ij becomes X_ij − X_ik X_kj/X_kk.
    """
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    t: cython.Py_ssize_t
    for i in range(x.shape[0]):
        for j in range(i + 1):
            if i == k or j == k:
                other: cython.Py_ssize_t = j if i == k else i
                for t in range(count):
                    x[i, j, start + t] = swept_column[other, t]
            else:
                for t in range(count):
                    x[i, j, start + t] -= swept_column[i, t] * column[j, t]


def has_cholesky_factor(matrix: np.ndarray) -> bool:
    """Return whether a symmetric matrix is positive definite."""
    return cholesky_in_place(np.array(matrix, dtype=float, order="C"))


def negative_inverse(hessian: cython.double[:, :]) -> np.ndarray | None:
    """Return (−H)⁻¹ for the Hessian H, or None unless −H is positive definite and not nearly singular."""
    n: cython.Py_ssize_t = hessian.shape[0]
    result = np.empty((n, n))
    x: cython.double[:, ::1] = result
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(n):
        for j in range(i + 1):
            x[i, j] = -hessian[i, j]
    if not cholesky_in_place(x):
        return None
    for i in range(n):
        if x[i, i] * x[i, i] < -MIN_PIVOT_SHARE * hessian[i, i]:
            return None
    invert_from_factor(x)
    return result


def advance(
    q: cython.double[:, ::1],
    previous_q: cython.double[:, ::1],
    constant: cython.double[:, ::1],
    x: cython.double[::1],
    arch_weight: cython.double,
    garch_weight: cython.double,
) -> None:
    """Copy Q to `previous_q`, and replace it by `constant` + `arch_weight` x x′ + `garch_weight` Q.

    Only the elements on and above the diagonal are touched.
    """
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    with cython.nogil:
        for i in range(x.shape[0]):
            weighted_x: cython.double = arch_weight * x[i]
            for j in range(i, x.shape[0]):
                previous_q[i, j] = q[i, j]
                q[i, j] = constant[i, j] + weighted_x * x[j] + garch_weight * q[i, j]
