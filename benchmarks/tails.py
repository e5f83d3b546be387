"""Generalised Pareto tails: the coverage of their intervals, and the violations of their value at risk."""

import math
from collections.abc import Iterator

from harness import Row, print_table
from intervals import LEAST_COVERAGE, MOST_COVERAGE

# isort: split
import numpy as np
from scipy.stats import binom, genpareto

import garchcli

OMEGA, ALPHA, BETA = 0.05, 0.08, 0.87
BURN = 200

XI = 0.1
SCALE = math.sqrt((1 - XI) * (1 - 2 * XI) / 2)  # it gives the errors a variance of 1
SAMPLE_SIZES = (1000, 3000)
REPS = 1000

DF = 4
WINDOW = 1000
TEST_DAYS = 10_000
VAR_LEVELS = (0.05, 0.01, 0.005)


def garch_returns(errors: np.ndarray) -> np.ndarray:
    """Return the GARCH(1,1) returns that these errors drive, as (time, sample), without the burn-in."""
    returns = np.empty(errors.shape)
    variance = OMEGA / (1 - ALPHA - BETA)
    for time, z in enumerate(errors):
        returns[time] = np.sqrt(variance) * z
        variance = OMEGA + ALPHA * returns[time] ** 2 + BETA * variance
    return returns[BURN:]


def intervals(reps: int = REPS) -> Iterator[Row]:
    """Yield the coverage of the 95% intervals, after a GARCH model is fitted with normal errors.

    The size of the true errors is generalised Pareto, so beyond any threshold u, ξ is the same and β is
    SCALE + ξ u.
    """
    generator = np.random.default_rng(1)
    for nobs in SAMPLE_SIZES:
        shape = (BURN + nobs, reps)
        errors = genpareto(XI, scale=SCALE).rvs(shape, generator) * generator.choice([-1, 1], shape)
        tails = [garchcli.fit(y).risk(tail="evt")["tails"][0] for y in garch_returns(errors).T]
        true_values = {"xi": [XI] * reps, "beta": [SCALE + XI * tail["threshold"] for tail in tails]}
        for name, truths in true_values.items():
            low, high = np.transpose([tail[f"{name}_interval"] for tail in tails])
            coverage = np.mean((low <= truths) & (truths <= high))
            yield Row(
                f"coverage, {name} of a tail of {tails[0]['size']} among {nobs:,} residuals",
                f"{coverage:.1%}",
                f"{100 * LEAST_COVERAGE:.0f} to {MOST_COVERAGE:.0%}",
                LEAST_COVERAGE <= coverage <= MOST_COVERAGE,
            )


def violations(days: int = TEST_DAYS) -> Iterator[Row]:
    """Yield how often VaR is violated, where the errors are t and the model takes them to be normal."""
    errors = np.random.default_rng(2).standard_t(DF, BURN + WINDOW + days) * math.sqrt((DF - 2) / DF)
    returns = garch_returns(errors)
    for position, weight in ("long", None), ("short", -1):
        options = {"window": WINDOW, "refit": 250, "var": VAR_LEVELS, "weights": weight, "jobs": 1}
        with_tail = garchcli.backtest(returns, tail="evt", **options).levels.values()
        without_tail = garchcli.backtest(returns, **options).levels.values()
        for level, report, normal in zip(VAR_LEVELS, with_tail, without_tail, strict=True):
            low, high = binom(report["days"], level).interval(0.99)
            yield Row(
                f"violations of the tail's {100 * level:g}% VaR, {position}",
                f"{report['violation_rate']:.2%} (normal: {normal['violation_rate']:.2%})",
                f"{low / report['days']:.2%} to {high / report['days']:.2%}",
                low <= report["violations"] <= high,
            )


if __name__ == "__main__":
    print_table(intervals, violations)
