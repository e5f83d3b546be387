"""DCC's recursion, S_{t+1} = z_t z_t′ − R + λ₂ S_t, and its adjoint. Sequences are (N, N, T)."""

import cython
import numpy as np


def surprises(
    z: cython.double[:, :], target: cython.double[:, :], rate: cython.double, first: cython.double[:, ::1]
) -> np.ndarray:
    """S_t for the periods of z. `first` is the first of them, and becomes the one after the last."""
    result = np.empty((z.shape[0], z.shape[0], z.shape[1]))
    sums: cython.double[:, :, ::1] = result
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    t: cython.Py_ssize_t
    with cython.nogil:
        for i in range(z.shape[0]):
            for j in range(i + 1):
                carried, level = first[i, j], target[i, j]
                for t in range(z.shape[1]):
                    sums[i, j, t] = carried
                    sums[j, i, t] = carried
                    carried = z[i, t] * z[j, t] - level + rate * carried
                first[i, j] = carried
                first[j, i] = carried
    return result


def pull_back(
    by_matrix: cython.double[:, :, ::1],
    sums: cython.double[:, :, ::1],
    z: cython.double[:, ::1],
    news: cython.double,
    rate: cython.double,
    by_z: cython.double[:, ::1],
) -> tuple:
    """From ∂ℓ_t/∂Q_t, where Q_t = R + λ₁ S_t, to the effects of each correlation, of λ₁ and of λ₂.

    Adds the effects of z on later periods to `by_z`.
    """
    result = np.empty((z.shape[0], z.shape[0]))
    by_target: cython.double[:, ::1] = result
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    t: cython.Py_ssize_t
    by_news = by_rate = 0.0
    with cython.nogil:
        for i in range(z.shape[0]):
            for j in range(i + 1):
                copies = 1.0 if i == j else 2.0
                later = of_target = 0.0  # `later` is the effect of S_{t+1}
                for t in range(z.shape[1] - 1, -1, -1):
                    now = copies * by_matrix[i, j, t]
                    by_z[i, t] += later * z[j, t]
                    by_z[j, t] += later * z[i, t]
                    by_news += now * sums[i, j, t]
                    by_rate += later * sums[i, j, t]
                    of_target += now - later
                    later = news * now + rate * later
                by_target[i, j] = of_target
                by_target[j, i] = of_target
    return result, by_news, by_rate
