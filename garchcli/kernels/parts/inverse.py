"""The inverse of one small matrix, from its Cholesky factor."""

import cython


@cython.cfunc
@cython.exceptval(check=False)
def invert_from_factor(x: cython.double[:, ::1]) -> cython.void:
    """Replace the Cholesky factor L, which is in the lower half of `x`, by the whole of (L L′)⁻¹."""
    n: cython.Py_ssize_t = x.shape[0]
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    k: cython.Py_ssize_t
    total: cython.double
    for i in range(n):  # L⁻¹
        x[i, i] = 1.0 / x[i, i]
        for j in range(i):
            total = 0.0
            for k in range(j, i):
                total -= x[i, k] * x[k, j]
            x[i, j] = total * x[i, i]
    for i in range(n):  # L⁻¹′ L⁻¹
        for j in range(i + 1):
            total = 0.0
            for k in range(i, n):
                total += x[k, i] * x[k, j]
            x[i, j] = total
            x[j, i] = total
