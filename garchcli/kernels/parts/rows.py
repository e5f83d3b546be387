"""Arithmetic on whole rows, each given by a pointer to its first cell, in loops that become vector code."""

import cython

from garchcli.kernels.parts.arrays import LANES, add_products, lanes_at, sum_lanes


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def cells_from(row: cython.p_double, start: cython.Py_ssize_t) -> cython.p_double:
    """Return a pointer to `row[start:]`."""
    if cython.compiled:
        return cython.address(row[start])
    else:  # noqa: RET505
        return row[start:]


@cython.cfunc
@cython.exceptval(check=False)
def fill_row(row: cython.p_double, value: cython.double, length: cython.Py_ssize_t) -> cython.void:
    t: cython.Py_ssize_t
    for t in range(length):
        row[t] = value


@cython.cfunc
@cython.exceptval(check=False)
def add_multiple(
    total: cython.p_double, factor: cython.double, x: cython.p_double, length: cython.Py_ssize_t
) -> cython.void:
    t: cython.Py_ssize_t
    for t in range(length):
        total[t] += factor * x[t]


@cython.cfunc
@cython.exceptval(check=False)
def row_sum(x: cython.p_double, length: cython.Py_ssize_t) -> cython.double:
    """Return Σ x_t. Each lane has a sum of its own, so that no addition waits for the one before."""
    group: cython.Py_ssize_t
    lane: cython.Py_ssize_t
    sums: cython.double[LANES] = [0.0] * LANES
    for group in range(length // LANES):
        for lane in range(LANES):
            sums[lane] += x[LANES * group + lane]
    total: cython.double = sum_lanes(sums)
    for lane in range(length % LANES):
        total += x[length - 1 - lane]
    return total


@cython.cfunc
@cython.exceptval(check=False)
def inner_product(x: cython.p_double, y: cython.p_double, length: cython.Py_ssize_t) -> cython.double:
    """Return Σ x_t y_t, added up as in `row_sum`."""
    group: cython.Py_ssize_t
    t: cython.Py_ssize_t
    sums: cython.double[LANES] = [0.0] * LANES
    for group in range(length // LANES):
        add_products(sums, lanes_at(x, group), lanes_at(y, group))
    total: cython.double = sum_lanes(sums)
    for t in range(length - length % LANES, length):
        total += x[t] * y[t]
    return total
