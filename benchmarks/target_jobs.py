"""The jobs of `targets.py`. Each runs on one core, in a process that has imported one release or the other.

    python target_jobs.py JOB SIZE [MODEL]

prints the job's processor time in seconds, and a number that shows its result. The jobs use only what every
release since 1.1.0 has.
"""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

from stock_returns import car_makers, dow_jones

# isort: split
import numpy as np

import garchcli

WINDOW = 1000
DOW_DAYS = 2000
TRUE_MODEL = {"omega": 0.1, "alpha": 0.05, "beta": 0.8}
NOBS = 10_000
HORIZON = 10
LEVEL = 0.01
SECONDS_OF_REPEATS = 1.0  # a short job is repeated for this long

Job = Callable[[], float]


def ccc(stocks: int) -> Job:
    returns = car_makers().iloc[:, :stocks]
    return lambda: garchcli.ccc(returns, jobs=1).loglik


def dcc(stocks: int) -> Job:
    returns = car_makers().iloc[:, :stocks]
    return lambda: garchcli.dcc(returns, jobs=1).loglik


def backtest(refits: int) -> Job:
    """Return the backtest of DCC-t with daily refits, which gives its mean VaR."""
    returns = car_makers().iloc[: WINDOW + refits]
    spec = garchcli.dcc(returns, dist="t", jobs=1)
    garchcli.backtest(returns.iloc[: WINDOW + 2], spec=spec, jobs=1)  # it imports what a backtest needs
    return lambda: float(np.mean(garchcli.backtest(returns, spec=spec, jobs=1).daily["var"]))


def large_dcc(stocks: int) -> Job:
    returns = dow_jones().iloc[-DOW_DAYS:, :stocks]
    garchcli.dcc(returns.iloc[:, :2], jobs=1)  # it imports what a fit needs
    return lambda: garchcli.dcc(returns, jobs=1).loglik


def monte_carlo(reps: int) -> Job:
    """Return a Monte Carlo study of GARCH(1,1), which gives its mean estimate of α."""

    def study(count: int) -> float:
        (report,) = garchcli.montecarlo(**TRUE_MODEL, nobs=NOBS, reps=count, seed=1, jobs=1).reports
        return report.to_dict()["params"]["ARCH:L1.arch"]["mean"]

    study(2)  # it imports what a study needs
    return partial(study, reps)


def risk(paths: int, model_file: str) -> Job:
    """Return the ten-day VaR of a saved model, which gives the portfolio's volatility."""
    model = garchcli.load(model_file)
    model.risk()  # it imports what `risk` needs
    return lambda: float(model.risk(horizon=HORIZON, var=LEVEL, paths=paths)["volatility"][-1])


JOBS: dict[str, Callable[..., Job]] = {
    job.__name__: job for job in (ccc, dcc, backtest, large_dcc, monte_carlo, risk)
}


def processor_seconds(job: Callable[[], object]) -> float:
    """Return the median processor time of a job. A short one is repeated, so its first run does not count."""
    times: list[float] = []
    while sum(times) < SECONDS_OF_REPEATS:
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return statistics.median(times)


def main(name: str, size: str, *files: str) -> None:
    job = JOBS[name](int(size), *files)
    results = []
    seconds = processor_seconds(lambda: results.append(job()))
    print(seconds, results[-1])


if __name__ == "__main__":
    main(*sys.argv[1:])
