"""The tails of the normal and of Student's t. Importing SciPy for them would double a command's time.

With ν degrees of freedom and x = ν/(ν + t²), the tail of Student's t beyond t ≥ 0 is ½ I_x(ν/2, ½).
The incomplete beta function I has a continued fraction (Abramowitz and Stegun, 26.5.8):

    I_x(a, b) = x^a (1 − x)^b / (a B(a, b)) / (1 + d_1/(1 + d_2/(1 + …)))
    d_2m = m (b − m) x / ((a + 2m − 1)(a + 2m)),    d_2m+1 = −(a + m)(a + b + m) x / ((a + 2m)(a + 2m + 1))
"""

import cython
import numpy as np
from cython.cimports.libc.math import asinh, erfc, exp, expm1, fabs, lgamma, log, log1p, sinh, sqrt

ROOT_OF_HALF = 0.7071067811865476
LOG_OF_HALF = -0.6931471805599453
LOG_ROOT_OF_PI = 0.5723649429247001

MOST_FRACTION_TERMS = 300  # with 500 degrees of freedom, it needs under 60
FRACTION_TOLERANCE = 1e-15
MOST_HALLEY_STEPS = 50
LAST_HALLEY_STEP = 5e-5  # the error that remains is about its cube
LARGEST_EXPONENT = 600.0  # exp overflows at about 709


def normal_cdf(z: cython.double[::1]) -> np.ndarray:
    result = np.empty(z.shape[0])
    probabilities: cython.double[::1] = result
    index: cython.Py_ssize_t
    for index in range(z.shape[0]):
        probabilities[index] = erfc(-z[index] * ROOT_OF_HALF) / 2
    return result


def student_cdf(t: cython.double[::1], df: cython.double) -> np.ndarray:
    """Return the distribution function of Student's t, whose variance is ν/(ν − 2) and not 1."""
    result = np.empty(t.shape[0])
    probabilities: cython.double[::1] = result
    log_beta: cython.double = _log_beta(df)
    index: cython.Py_ssize_t
    for index in range(t.shape[0]):
        tail: cython.double = exp(_log_tail(fabs(t[index]), df, log_beta))
        probabilities[index] = tail if t[index] < 0 else 1 - tail
    return result


def student_quantile_of_log(
    log_p: cython.double[::1], df: cython.double, largest: cython.double
) -> np.ndarray:
    """Return the quantiles of Student's t at the probabilities exp(`log_p`), cut at the size `largest`."""
    result = np.empty(log_p.shape[0])
    quantiles: cython.double[::1] = result
    log_beta: cython.double = _log_beta(df)
    log_tail_of_largest: cython.double = _log_tail(largest, df, log_beta)
    index: cython.Py_ssize_t
    for index in range(log_p.shape[0]):
        if log_p[index] > LOG_OF_HALF:
            quantiles[index] = _size_with_tail(log(-expm1(log_p[index])), df, log_beta)
        elif log_p[index] > log_tail_of_largest:
            quantiles[index] = -_size_with_tail(log_p[index], df, log_beta)
        else:
            quantiles[index] = -largest
    return result


@cython.cfunc
def _log_beta(df: cython.double) -> cython.double:
    """Return ln B(ν/2, ½)."""
    return lgamma(df / 2) + LOG_ROOT_OF_PI - lgamma(df / 2 + 0.5)


@cython.cfunc
def _log_tail(t: cython.double, df: cython.double, log_beta: cython.double) -> cython.double:
    """Return ln P(T > t) for t ≥ 0."""
    ratio: cython.double = t * t / df
    if ratio == 0:
        return LOG_OF_HALF
    a: cython.double = df / 2
    x: cython.double = 1 / (1 + ratio)
    log_front: cython.double = -a * log1p(ratio) - log1p(1 / ratio) / 2 - log_beta
    if x < (a + 1) / (a + 2.5):  # there the fraction converges quickly
        return log_front - log(df * _beta_fraction(x, a, 0.5))
    return log(0.5 - exp(log_front) / _beta_fraction(ratio * x, 0.5, a))  # by I_x(a, b) = 1 − I_1−x(b, a)


@cython.cfunc
def _beta_fraction(x: cython.double, a: cython.double, b: cython.double) -> cython.double:
    """Return 1 + d_1/(1 + d_2/(1 + …)), by the recurrence of its numerators and denominators."""
    numerator: cython.double = 1 - (a + b) * x / (a + 1)
    denominator: cython.double = 1.0
    earlier_numerator: cython.double = 1.0
    earlier_denominator: cython.double = 1.0
    value: cython.double = numerator
    m: cython.int
    for m in range(1, MOST_FRACTION_TERMS):
        even: cython.double = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd: cython.double = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        earlier_numerator = numerator + even * earlier_numerator
        earlier_denominator = denominator + even * earlier_denominator
        numerator = earlier_numerator + odd * numerator
        denominator = earlier_denominator + odd * denominator
        previous: cython.double = value
        value = numerator / denominator
        if not fabs(value - previous) > FRACTION_TOLERANCE * value:  # NaN ends it too
            break
    return value


@cython.cfunc
def _size_with_tail(log_tail: cython.double, df: cython.double, log_beta: cython.double) -> cython.double:
    """Return the t ≥ 0 with this ln P(T > t), by Halley's method in s = asinh t.

    It starts from two approximations. The normal quantile z has exp(−2z²/π) ≈ 4p(1 − p) (Pólya), and
    z² ≈ (ν − ½) ln(1 + t²/ν).
    """
    log_4pq: cython.double = log_tail + log1p(-exp(log_tail)) - 2 * LOG_OF_HALF
    z_squared: cython.double = fabs(log_4pq) * exp(2 * LOG_ROOT_OF_PI + LOG_OF_HALF)
    s: cython.double = asinh(sqrt(df * expm1(min(z_squared / (df - 0.5), LARGEST_EXPONENT))))
    log_density_at_zero: cython.double = -log_beta - log(df) / 2
    _: cython.int
    for _ in range(MOST_HALLEY_STEPS):
        t: cython.double = sinh(s)
        t_by_s: cython.double = sqrt(1 + t * t)
        current: cython.double = _log_tail(t, df, log_beta)
        log_density: cython.double = log_density_at_zero - (df + 1) / 2 * log1p(t * t / df)
        first: cython.double = -exp(log_density - current) * t_by_s
        second_over_first: cython.double = t / t_by_s - (df + 1) * t * t_by_s / (df + t * t) - first
        newton: cython.double = (log_tail - current) / first
        step: cython.double = newton / (1 + newton * second_over_first / 2)
        s = fabs(s + step)
        if fabs(step) < LAST_HALLEY_STEP:
            break
    return sinh(s)
