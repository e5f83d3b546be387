"""Short loops for GARCH(1,1): to scale a series, to choose where its search starts, and to simulate.

    h_t = ω + α e²_{t−1} + β h_{t−1},    e_t = √h_t z_t

In a simulation, α may differ after positive and negative shocks, and ω may change with t.
"""

import cython
import numpy as np
from cython.cimports.libc.math import log, sqrt

from garchcli.kernels.parts.arrays import LANES, fill_lanes, sum_lanes
from garchcli.kernels.parts.limits import MAX_STATE, MIN_STATE

CANDIDATES = 12
# The screened models are kept in one array. Each quantity has a cell for each model, from these places on.
MODEL_CELLS = 6 * CANDIDATES
ALPHA, BETA, OMEGA, VARIANCE, PRODUCT, NUMERATOR = range(0, MODEL_CELLS, CANDIDATES)
# Π h is looked at once in so many periods, and its logarithm is taken if it has left the range. With ω of
# 1e-4 or more, so few factors cannot take it from inside the range to an underflow.
BLOCK = 16
SQUARE_CELLS = BLOCK + 1
MIN_SCREEN_PRODUCT, MAX_SCREEN_PRODUCT = 1e-150, 1e150

# The places in the `weights` of a simulation.
POSITIVE_WEIGHT, NEGATIVE_WEIGHT, GARCH_WEIGHT = range(3)


def standard_deviation(y: cython.double[::1]) -> float:
    """Return √(Σ (y_t − ȳ)² / T), without making a centred copy of the series."""
    group: cython.Py_ssize_t
    lane: cython.Py_ssize_t
    t: cython.Py_ssize_t
    length: cython.Py_ssize_t = y.shape[0]
    after_groups: cython.Py_ssize_t = length - length % LANES
    sums: cython.double[LANES] = [0.0] * LANES  # one for each lane, so that no addition waits for another
    for group in range(length // LANES):
        for lane in range(LANES):
            sums[lane] += y[LANES * group + lane]
    for t in range(after_groups, length):
        sums[0] += y[t]
    mean: cython.double = sum_lanes(sums) / length

    fill_lanes(sums, 0.0)
    for group in range(length // LANES):
        for lane in range(LANES):
            centred: cython.double = y[LANES * group + lane] - mean
            sums[lane] += centred * centred
    for t in range(after_groups, length):
        sums[0] += (y[t] - mean) * (y[t] - mean)
    return sqrt(sum_lanes(sums) / length)


def screen(e: cython.double[::1], scale: cython.double, candidates: list) -> list:
    """Return the normal log likelihoods, without their constant, of twelve GARCH(1,1) models of e/√`scale`.

    `scale` is the mean of e², so the presample e² and h are 1. `candidates` is [αs, βs, ωs]. The models
    advance side by side, with no branch or division, so that the loop compiles to vector instructions. For
    that, Σ e²/h is kept as a fraction, whose denominator is the product Π h.
    """
    alphas, betas, omegas = candidates
    ones, zeros = [1.0] * CANDIDATES, [0.0] * CANDIDATES
    models: cython.double[MODEL_CELLS] = [*alphas, *betas, *omegas, *ones, *ones, *zeros]
    total: cython.double[CANDIDATES] = zeros  # Σ (ln h + e²/h), before the current product
    squares: cython.double[SQUARE_CELLS] = [1.0] * SQUARE_CELLS
    block: cython.Py_ssize_t
    t: cython.Py_ssize_t
    c: cython.Py_ssize_t
    count: cython.Py_ssize_t = len(alphas)  # a loop of known length would be unrolled, not vectorised
    inverse_scale: cython.double = 1.0 / scale
    for block in range((e.shape[0] + BLOCK - 1) // BLOCK):
        start: cython.Py_ssize_t = BLOCK * block
        periods: cython.Py_ssize_t = min(BLOCK, e.shape[0] - start)
        squares[0] = squares[BLOCK]
        for t in range(periods):
            squares[t + 1] = e[start + t] * e[start + t] * inverse_scale
        if periods == BLOCK:  # given the constant, the compiler keeps each model in registers
            _advance(models, count, squares, BLOCK)
        else:
            _advance(models, count, squares, periods)
        for c in range(CANDIDATES):
            if not MIN_SCREEN_PRODUCT < models[PRODUCT + c] < MAX_SCREEN_PRODUCT:
                total[c] += _take_sum(models, c)
    return [-0.5 * (total[c] + _take_sum(models, c)) for c in range(CANDIDATES)]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _advance(
    models: cython.p_double, count: cython.Py_ssize_t, squares: cython.p_double, periods: cython.Py_ssize_t
) -> cython.void:
    """Run the screened models over some periods. `squares` holds their e², after that of the one before."""
    c: cython.Py_ssize_t
    t: cython.Py_ssize_t
    for c in range(count):
        h: cython.double = models[VARIANCE + c]
        product: cython.double = models[PRODUCT + c]
        numerator: cython.double = models[NUMERATOR + c]
        for t in range(periods):
            h = models[OMEGA + c] + models[ALPHA + c] * squares[t] + models[BETA + c] * h
            numerator = numerator * h + squares[t + 1] * product
            product *= h
        models[VARIANCE + c] = h
        models[PRODUCT + c] = product
        models[NUMERATOR + c] = numerator


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _take_sum(models: cython.p_double, c: cython.Py_ssize_t) -> cython.double:
    """Return the Σ (ln h + e²/h) that the fraction of model `c` holds, and start that fraction again."""
    total: cython.double = log(models[PRODUCT + c]) + models[NUMERATOR + c] / models[PRODUCT + c]
    models[PRODUCT + c], models[NUMERATOR + c] = 1.0, 0.0
    return total


def simulate(
    weights: cython.double[::1],
    intercepts: cython.double[::1],
    first: cython.double,
    z: cython.double[:, ::1],
    y: cython.double[:, ::1],
    sd: cython.double[:, ::1],
) -> float:
    """Fill `sd` with √h and `y` with √h z, for `z` of shape (path, T). Return the first path's last state.

    The state x is the variance less its intercept: h_t = intercept_t + x_t, with x₁ = `first` and
    x_{t+1} = (α± z_t² + β) h_t. `weights` is (α₊, α₋, β). The result is NaN if a variance leaves its range.
    """
    path: cython.Py_ssize_t
    t: cython.Py_ssize_t
    state: cython.double = first
    in_range: cython.bint = True
    for path in range(z.shape[0] - 1, -1, -1):  # the first path comes last, so that its state remains
        state = first
        for t in range(z.shape[1]):
            h: cython.double = intercepts[t] + state
            shock: cython.double = z[path, t]
            arch_weight: cython.double = weights[NEGATIVE_WEIGHT if shock < 0.0 else POSITIVE_WEIGHT]
            state = (arch_weight * (shock * shock) + weights[GARCH_WEIGHT]) * h
            in_range &= (h > MIN_STATE) & (h < MAX_STATE)
            s: cython.double = sqrt(max(h, 0.0))
            sd[path, t] = s
            y[path, t] = s * shock
    return state if in_range else np.nan
