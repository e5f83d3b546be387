"""Copulas: the time of a fit, the coverage of their intervals, and the violations of their value at risk."""

import time
from collections.abc import Iterator

from harness import Row, data_file, limit_row, print_table
from intervals import LEAST_COVERAGE, MOST_COVERAGE, simulate_dcc, with_parameters

# isort: split
import numpy as np
import pandas as pd
from scipy.stats import binom

import garchcli
from garchcli.parallel.runner import all_cores

STOCKS = ("IBM", "GE", "XOM")
PERIOD = {"start": "2002-01-02", "end": "2007-12-31", "scale": 100}
ROUNDS = 7

NOBS = 2500
REPS = 400
# For each series: μ, α, β, ω and the degrees of freedom.
MARGINS = [0.05, 0.1, 0.85, 0.05, 6, 0.05, 0.08, 0.87, 0.1, 8]
RHO, LAMBDAS, DF = [0.5], [0.05, 0.9], [6]

TEST_DAYS = 10_000
VAR_LEVELS = (0.01, 0.05)


def time_of_a_fit() -> Iterator[Row]:
    returns = pd.read_csv(data_file("dji30ret.csv"))

    def cpu_seconds() -> float:
        began = time.process_time()
        garchcli.copula(returns, *STOCKS, dynamic=True, dist="t", jobs=1, **PERIOD)
        return time.process_time() - began

    seconds = float(np.median([cpu_seconds() for _ in range(ROUNDS)]))
    yield limit_row("dynamic t copula of 3 stocks, 1,510 days, CPU time", seconds, "s", at_most=0.5)


def any_returns() -> pd.DataFrame:
    return simulate_dcc(nobs=1000)[["y1", "y2"]]


def true_copula(family: str, *, dynamic: bool) -> garchcli.Result:
    """Return a copula of two series with t margins. A fit to any data gives its form."""
    form = garchcli.copula(any_returns(), family=family, dynamic=dynamic, dist="t")
    return with_parameters(form, MARGINS, RHO, LAMBDAS if dynamic else [], DF if family == "t" else [])


def coverage_row(name: str, truth: garchcli.Result, *, reps: int, nobs: int, margins: bool = False) -> Row:
    """Return the lowest and highest coverage among the parameters of the dependence, and any `margins`."""
    (report,) = garchcli.montecarlo(truth, nobs=nobs, reps=reps, seed=1, jobs=all_cores()).reports
    coverage = report["coverage"][0 if margins else len(MARGINS) :]
    low, high = coverage.min(), coverage.max()
    measured = f"{low:.1%} to {high:.1%} over {len(coverage)} parameters; {report['failed']} failed"
    target = f"{100 * LEAST_COVERAGE:.0f} to {MOST_COVERAGE:.0%}"
    return Row(f"coverage, {name}", measured, target, low >= LEAST_COVERAGE and high <= MOST_COVERAGE)


def intervals(reps: int = REPS) -> Iterator[Row]:
    """Yield the coverage of each copula. All have the same first step, so only the quickest checks it."""
    quickest = true_copula("normal", dynamic=False)
    yield coverage_row(
        "constant normal copula and its margins", quickest, reps=2 * reps, nobs=2 * NOBS, margins=True
    )
    for family, dynamic in ("normal", True), ("t", False), ("t", True):
        name = f"{'dynamic' if dynamic else 'constant'} {family} copula"
        yield coverage_row(name, true_copula(family, dynamic=dynamic), reps=reps, nobs=NOBS)
    form = garchcli.dcc(any_returns(), method="twostep", dist="t", margin_dist="t")
    true_dcc = with_parameters(form, MARGINS, RHO, LAMBDAS, DF)
    yield coverage_row("two-step DCC on t margins", true_dcc, reps=reps, nobs=NOBS)


def violations(days: int = TEST_DAYS) -> Iterator[Row]:
    """Yield how often a long and a hedged portfolio violate the VaR of a refitted dynamic t copula."""
    truth = true_copula("t", dynamic=True)
    returns = pd.DataFrame(garchcli.simulate(truth, nobs=NOBS + days, seed=2).columns())[["y1", "y2"]]
    model = garchcli.copula(returns, dynamic=True, dist="t")
    for weights in [1, 1], [1, -1]:
        result = garchcli.backtest(
            spec=model, window=NOBS, refit=250, var=VAR_LEVELS, weights=weights, paths=10_000
        )
        for level, backtest in result.levels.items():
            low, high = binom(days, level).interval(0.99)
            count = backtest.violations
            work = f"violations of a copula's {level:.0%} VaR, weights {weights}"
            yield Row(
                work, f"{count / days:.2%}", f"{low / days:.2%} to {high / days:.2%}", low <= count <= high
            )


if __name__ == "__main__":
    print_table(time_of_a_fit, intervals, violations)
