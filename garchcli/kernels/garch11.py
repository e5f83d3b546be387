"""Gaussian GARCH(1,1), the commonest model, in single fused passes.

e_t = y_t − μ,    h_t = ω + α e²_{t−1} + β h_{t−1},    ℓ_t = −½ (ln 2π + ln h_t + e²_t/h_t)
"""

import cython
import numpy as np
from cython.cimports.libc.math import log, sqrt

LOG_2PI = cython.declare(cython.double, 1.8378770664093453)


def evaluate(
    y: cython.double[::1],
    theta: cython.double[::1],
    h0: cython.double,
    h0_m: cython.double,
    h0_mm: cython.double,
) -> tuple:
    """The log likelihood, its gradient and its Hessian at θ = ([μ,] α, β, ω).

    The presample e² and h are `h0`. A suffix names a derivative: m for μ, a for α, b for β, w for ω.
    """
    has_mean: cython.bint = theta.shape[0] == 4
    first: cython.Py_ssize_t = 1 if has_mean else 0
    mu: cython.double = theta[0] if has_mean else 0.0
    alpha, beta, omega = theta[first], theta[first + 1], theta[first + 2]
    t: cython.Py_ssize_t
    square, square_m, square_mm = h0, h0_m, h0_mm
    h, h_m, h_mm = h0, h0_m, h0_mm
    h_a = h_b = h_w = h_ma = h_mb = h_ab = h_bb = h_bw = 0.0
    # Sums for −2ℓ.
    total = g_m = g_a = g_b = g_w = 0.0
    mm = ma = mb = mw = aa = ab = aw = bb = bw = ww = 0.0
    product = 1.0  # one logarithm serves many periods
    failed: cython.bint = False
    with cython.nogil:
        for t in range(y.shape[0]):
            if has_mean:
                h_mm = alpha * square_mm + beta * h_mm
                h_ma = square_m + beta * h_ma
                h_mb = h_m + beta * h_mb
                h_m = alpha * square_m + beta * h_m
            h_ab = h_a + beta * h_ab
            h_bb = 2.0 * h_b + beta * h_bb
            h_bw = h_w + beta * h_bw
            h_a = square + beta * h_a
            h_b = h + beta * h_b
            h_w = 1.0 + beta * h_w
            h = omega + alpha * square + beta * h
            product *= h
            if not 1e-200 < product < 1e200:
                if not 1e-100 < h < 1e100:
                    failed = True
                    break
                total += log(product)
                product = 1.0

            e = y[t] - mu
            square = e * e
            precision = 1.0 / h
            z2 = square * precision
            slope = (1.0 - z2) * precision
            bend = (z2 * precision - slope) * precision
            total += z2
            g_a += slope * h_a
            g_b += slope * h_b
            g_w += slope * h_w
            by_a, by_b = bend * h_a, bend * h_b
            aa += by_a * h_a
            ab += by_a * h_b + slope * h_ab
            aw += by_a * h_w
            bb += by_b * h_b + slope * h_bb
            bw += by_b * h_w + slope * h_bw
            ww += bend * h_w * h_w
            if has_mean:
                square_m, square_mm = -2.0 * e, 2.0
                mixed = -square_m * precision * precision
                by_m = bend * h_m + mixed
                g_m += slope * h_m + square_m * precision
                mm += (by_m + mixed) * h_m + slope * h_mm + 2.0 * precision
                ma += by_m * h_a + slope * h_ma
                mb += by_m * h_b + slope * h_mb
                mw += by_m * h_w
    if failed:
        return -np.inf, None, None
    sums = np.array([g_m, g_a, g_b, g_w, mm, ma, mb, mw, ma, aa, ab, aw, mb, ab, bb, bw, mw, aw, bw, ww])
    sums *= -0.5
    value = -0.5 * (total + log(product) + y.shape[0] * LOG_2PI)
    return value, sums[1 - first : 4], sums[4:].reshape(4, 4)[1 - first :, 1 - first :]


def standardise(y: cython.double[::1], theta: cython.double[::1], h0: cython.double) -> np.ndarray:
    """z at a θ where the likelihood is finite."""
    result = np.empty(y.shape[0])
    z: cython.double[::1] = result
    first: cython.Py_ssize_t = theta.shape[0] - 3
    mu: cython.double = theta[0] if first else 0.0
    alpha, beta, omega = theta[first], theta[first + 1], theta[first + 2]
    t: cython.Py_ssize_t
    square = h = h0
    with cython.nogil:
        for t in range(y.shape[0]):
            h = omega + alpha * square + beta * h
            square = (y[t] - mu) * (y[t] - mu)
            z[t] = (y[t] - mu) / sqrt(h)
    return result


def screen(e: cython.double[::1], candidates: list) -> list:
    """The log likelihoods, less their constant, of twelve models [αs, βs, ωs] for e of unit variance.

    They advance side by side with no branch or division, which compiles to vector instructions:
    Σ e²/h is kept as a fraction over Π h. With ω of 1e-4 or more, sixteen h multiply safely.
    """
    alpha: cython.double[12] = candidates[0]
    beta: cython.double[12] = candidates[1]
    omega: cython.double[12] = candidates[2]
    h: cython.double[12] = [1.0] * 12
    product: cython.double[12] = [1.0] * 12
    numerator: cython.double[12] = [0.0] * 12
    total: cython.double[12] = [0.0] * 12
    t: cython.Py_ssize_t
    c: cython.Py_ssize_t
    square = 1.0
    with cython.nogil:
        for t in range(e.shape[0]):
            previous, square = square, e[t] * e[t]
            for c in range(12):
                h[c] = omega[c] + alpha[c] * previous + beta[c] * h[c]
                numerator[c] = numerator[c] * h[c] + square * product[c]
                product[c] *= h[c]
            if t % 16 == 15:
                for c in range(12):
                    if not 1e-150 < product[c] < 1e150:
                        total[c] += log(product[c]) + numerator[c] / product[c]
                        product[c], numerator[c] = 1.0, 0.0
    return [-0.5 * (total[c] + log(product[c]) + numerator[c] / product[c]) for c in range(12)]
