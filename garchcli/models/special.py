"""The few special functions that a plain fit needs. Importing SciPy would double the command's time."""

import math

_ASYMPTOTIC_FROM = 15.0


def digamma(x: float) -> float:
    """ψ(x) for x > 0: the recurrence ψ(x) = ψ(x + 1) − 1/x, then the asymptotic series."""
    total = 0.0
    while x < _ASYMPTOTIC_FROM:
        total, x = total - 1 / x, x + 1
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return total + math.log(x) - 0.5 / x - series


def trigamma(x: float) -> float:
    """ψ′(x) for x > 0, in the same way."""
    total = 0.0
    while x < _ASYMPTOTIC_FROM:
        total, x = total + 1 / (x * x), x + 1
    r = 1 / (x * x)
    return total + r / 2 + (1 + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r * (1 / 30 - r * 5 / 66))))) / x


def chi2_tail(x: float, df: int) -> float:
    """P(χ² > x), by Q(a + 1, y) = Q(a, y) + y^a exp(−y)/Γ(a + 1) with y = x/2."""
    if x <= 0:
        return 1.0
    y = x / 2
    first, tail = (0.5, math.erfc(math.sqrt(y))) if df % 2 else (0.0, 0.0)
    terms = (math.exp((first + k) * math.log(y) - y - math.lgamma(first + k + 1)) for k in range(df // 2))
    return min(1.0, tail + sum(terms))


def normal_quantile(p: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(p)
