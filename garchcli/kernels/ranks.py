"""Counts of concordant pairs of observations, from which Kendall's τ follows in T ln T steps."""

import cython
import numpy as np


def concordance_with_earlier(x: cython.Py_ssize_t[::1], y: cython.Py_ssize_t[::1]) -> np.ndarray:
    """Return Σ_s sign(y_t − y_s) for each t, where the sum is over the observations with x_s < x_t.

    x and y are ranks from 1 to their length, equal for tied values, and x is in increasing order.
    The ranks of y that have been passed are counted in a binary indexed tree (Fenwick's).
    """
    length: cython.Py_ssize_t = x.shape[0]
    tree: cython.double[::1] = np.zeros(length + 1)
    result = np.zeros(length)
    sums: cython.double[::1] = result
    passed: cython.Py_ssize_t = 0
    t: cython.Py_ssize_t
    for t in range(length):
        while x[passed] < x[t]:
            _add_rank(tree, y[passed])
            passed += 1
        lower: cython.double = _count_up_to(tree, y[t] - 1)
        higher: cython.double = passed - _count_up_to(tree, y[t])
        sums[t] = lower - higher
    return result


@cython.cfunc
def _add_rank(tree: cython.double[::1], rank: cython.Py_ssize_t) -> cython.int:
    while rank < tree.shape[0]:
        tree[rank] += 1.0
        rank += rank & -rank  # its lowest bit that is set
    return 0


@cython.cfunc
def _count_up_to(tree: cython.double[::1], rank: cython.Py_ssize_t) -> cython.double:
    count: cython.double = 0.0
    while rank > 0:
        count += tree[rank]
        rank -= rank & -rank
    return count
