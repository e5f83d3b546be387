"""The recursion of dynamic conditional betas over data, and its first derivatives.

    v_it = e_it − Σ_{j<i} β_ijt e_jt,    β_ij,t+1 = ϖ_ij + τ_ij v_it v_jt + c_ij β_ijt

The pairs (i, j) with j < i are numbered row by row, and `weights` has a row (ϖ, τ, c) for each.
"""

import cython

INTERCEPT, SHOCK, MEMORY = range(3)  # the places of ϖ, τ and c


def filter_betas(
    e: cython.double[:, ::1],
    weights: cython.double[:, ::1],
    betas: cython.double[:, ::1],
    v: cython.double[:, ::1],
) -> None:
    """Fill the factors `v`, (series, time), and the `betas`, (pair, time + 1), from their first column."""
    t: cython.Py_ssize_t
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    with cython.nogil:
        for t in range(e.shape[1]):
            for i in range(e.shape[0]):
                first_pair: cython.Py_ssize_t = i * (i - 1) // 2
                v[i, t] = e[i, t]
                for j in range(i):
                    v[i, t] -= betas[first_pair + j, t] * e[j, t]
                for j in range(i):
                    pair: cython.Py_ssize_t = first_pair + j
                    betas[pair, t + 1] = (
                        weights[pair, INTERCEPT]
                        + weights[pair, SHOCK] * v[i, t] * v[j, t]
                        + weights[pair, MEMORY] * betas[pair, t]
                    )


def differentiate_factors(
    e: cython.double[:, ::1],
    weights: cython.double[:, ::1],
    betas: cython.double[:, ::1],
    v: cython.double[:, ::1],
    columns: cython.Py_ssize_t[:, ::1],
    d_beta: cython.double[:, ::1],
    d_v: cython.double[:, :, ::1],
) -> None:
    """Add to `d_v`, (series, time, parameter), the derivatives of the factors that pass through the betas.

    On entry, `d_v` holds the derivatives at fixed betas, and `d_beta`, (pair, parameter), those of the first
    betas. `columns` has the place among the parameters of each of the `weights`.
    """
    t: cython.Py_ssize_t
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for t in range(e.shape[1]):
            for i in range(1, e.shape[0]):
                first_pair: cython.Py_ssize_t = i * (i - 1) // 2
                # The parameters after the last c of this series have no effect on its factor.
                width: cython.Py_ssize_t = columns[first_pair + i - 1, MEMORY] + 1
                for j in range(i):
                    for k in range(width):
                        d_v[i, t, k] -= d_beta[first_pair + j, k] * e[j, t]
                for j in range(i):
                    pair: cython.Py_ssize_t = first_pair + j
                    for k in range(width):
                        d_product: cython.double = d_v[i, t, k] * v[j, t] + v[i, t] * d_v[j, t, k]
                        d_beta[pair, k] = (
                            weights[pair, SHOCK] * d_product + weights[pair, MEMORY] * d_beta[pair, k]
                        )
                    d_beta[pair, columns[pair, INTERCEPT]] += 1.0
                    d_beta[pair, columns[pair, SHOCK]] += v[i, t] * v[j, t]
                    d_beta[pair, columns[pair, MEMORY]] += betas[pair, t]
