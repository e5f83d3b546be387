"""CCC, DCC, their backtests and the risk of a large book, beside release 1.1.0 and the peers.

Times are processor times on one core. The two releases run in processes of their own, and take turns.
`python benchmarks/targets.py small` tries every row at a small size, at which the ratios mean little.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness import (
    PROJECT,
    Row,
    duration,
    limit_row,
    median_seconds,
    megabytes_of,
    print_table,
    run_quietly,
    speed_row,
)
from installations import PYTHON, environment_for
from processes import plain_fit_arguments
from startup import NOBS as PLAIN_NOBS
from startup import RELEASE, command_seconds, fit_seconds, prepared_release, ratio_row
from stock_returns import car_makers, dow_jones, sp500
from target_jobs import DOW_DAYS, HORIZON, NOBS, TRUE_MODEL, WINDOW, processor_seconds

# isort: split
import multiarch
import multigarch
from arch import arch_model

import garchcli


class Sizes(NamedTuple):
    rounds: int  # of a job that takes under a second
    long_rounds: int
    start_up_rounds: int
    refits: int
    dow_stocks: int
    reps: int
    book_stocks: int
    paths: int
    release_paths: int  # the fewest that `risk` takes, since they are slow


FULL = Sizes(
    rounds=9, long_rounds=3, start_up_rounds=15, refits=1015, dow_stocks=30, reps=10_000,
    book_stocks=250, paths=20_000, release_paths=1000,
)  # fmt: skip
SMALL = Sizes(
    rounds=1, long_rounds=1, start_up_rounds=2, refits=20, dow_stocks=5, reps=100,
    book_stocks=20, paths=2000, release_paths=1000,
)  # fmt: skip
SIZES = SMALL if sys.argv[1:] == ["small"] else FULL

SAME_RESULT = 1e-5  # a relative difference, for results that are not simulated
SAME_VOLATILITY = 0.02  # several times the simulation error of the release's few paths
TARGET_VAR_ERROR = 0.01
MOST_MEGABYTES = 1024


class Timing(NamedTuple):
    seconds: float
    result: float


def run_job(folder: Path, *arguments: object) -> Timing:
    """Run one of `target_jobs.py` with the package in this folder."""
    script = Path(__file__).with_name("target_jobs.py")
    environment = environment_for(folder)
    environment["PYTHONPATH"] += os.pathsep + str(script.parent)
    output = subprocess.check_output([*PYTHON, script, *map(str, arguments)], env=environment, text=True)
    return Timing(*map(float, output.split()))


def timings_in_turns(ours: list[object], of_release: list[object], rounds: int) -> list[Timing]:
    """Return our median time and the release's, with their results, for these arguments of a job."""
    runs = [(run_job(PROJECT, *ours), run_job(prepared_release(), *of_release)) for _ in range(rounds)]
    return [
        Timing(statistics.median(run.seconds for run in side), side[0].result)
        for side in zip(*runs, strict=True)
    ]


def agreement_row(result: str, ours: Timing, release: Timing, tolerance: float) -> Row:
    is_met = math.isclose(ours.result, release.result, rel_tol=tolerance)
    return Row(f"its {result}", f"{ours.result:.8g}, and {release.result:.8g}", "as in the release", is_met)


class Peer(NamedTuple):
    name: str
    job: Callable[[], object]
    repeats: int = 1  # how many times the job would have to run to do the same work


def rows_of_job(
    work: str, arguments: list[object], result: str, peer: Peer, *, target: float, rounds: int
) -> Iterator[Row]:
    """Yield our speed beside the release and beside a peer, and whether the `result` is the release's."""
    ours, release = timings_in_turns(arguments, arguments, rounds)
    yield speed_row(work, ours.seconds, RELEASE.label, release.seconds, target)
    peer.job()  # it may compile itself at first
    yield speed_row("the same", ours.seconds, peer.name, peer.repeats * processor_seconds(peer.job))
    yield agreement_row(result, ours, release, SAME_RESULT)


def small_systems() -> Iterator[Row]:
    three_stocks = car_makers()
    two_stocks = three_stocks.iloc[:, :2]
    peer = Peer("multiarch's two steps", lambda: multiarch.DCC(two_stocks, model="ccc").fit())
    work = f"joint CCC, 2 stocks, {len(two_stocks):,} days"
    yield from rows_of_job(work, ["ccc", 2], "log likelihood", peer, target=2.5, rounds=SIZES.rounds)
    peer = Peer("multiarch's two steps", lambda: multiarch.DCC(three_stocks).fit())
    work = "joint DCC, 3 stocks"
    yield from rows_of_job(work, ["dcc", 3], "log likelihood", peer, target=2, rounds=SIZES.rounds)


def backtest_of_dcc() -> Iterator[Row]:
    window = car_makers().iloc[:WINDOW]
    peer = Peer(
        "multiarch's two steps, from its time on one window",
        lambda: multiarch.DCC(window, dist="t").fit(se=None),
        repeats=SIZES.refits,
    )
    work = f"backtest of that DCC with t errors, {SIZES.refits:,} daily refits"
    arguments: list[object] = ["backtest", SIZES.refits]
    yield from rows_of_job(work, arguments, "mean VaR", peer, target=3, rounds=SIZES.long_rounds)


def large_dcc() -> Iterator[Row]:
    returns = dow_jones().iloc[-DOW_DAYS:, : SIZES.dow_stocks].to_numpy()
    peer = Peer(
        "multigarch's two steps, without standard errors", lambda: multigarch.DCC(n_jobs=1).fit(returns)
    )
    work = f"joint DCC, {SIZES.dow_stocks} stocks, {DOW_DAYS:,} days"
    arguments: list[object] = ["large_dcc", SIZES.dow_stocks]
    yield from rows_of_job(work, arguments, "log likelihood", peer, target=2, rounds=SIZES.long_rounds)


def monte_carlo() -> Iterator[Row]:
    y = garchcli.simulate(**TRUE_MODEL, nobs=NOBS, seed=1).columns()["y"]
    peer = Peer(
        "arch, from its time on one sample",
        lambda: arch_model(y, mean="Zero").fit(disp="off", cov_type="classic").std_err,
        repeats=SIZES.reps,
    )
    work = f"Monte Carlo, {SIZES.reps:,} × {NOBS:,}"
    arguments: list[object] = ["monte_carlo", SIZES.reps]
    yield from rows_of_job(work, arguments, "mean α", peer, target=1.5, rounds=SIZES.long_rounds)


def risk_of_large_book() -> Iterator[Row]:
    """Yield the time of a path, and then the error and the cost of `risk` with its default paths."""
    work = f"{HORIZON}-day VaR of {SIZES.book_stocks} stocks, DCC-t"
    with tempfile.TemporaryDirectory() as folder:
        model_file = Path(folder, "dcc.json")
        report_file = Path(folder, "risk.json")
        garchcli.dcc(sp500().iloc[:, : SIZES.book_stocks], dist="t", method="twostep").save(model_file)

        ours, release = timings_in_turns(
            ["risk", SIZES.paths, model_file], ["risk", SIZES.release_paths, model_file], rounds=1
        )
        our_path = ours.seconds / SIZES.paths
        release_path = release.seconds / SIZES.release_paths
        yield speed_row(f"{work}, per path", our_path, RELEASE.label, release_path, target=20)
        yield agreement_row("portfolio's volatility", ours, release, SAME_VOLATILITY)

        began = time.perf_counter()
        command = [sys.executable, "-m", "garchcli", "risk", model_file, "--horizon", HORIZON]
        megabytes = megabytes_of(*command, "-o", report_file)
        seconds = time.perf_counter() - began
        report = json.loads(report_file.read_text(encoding="utf-8"))

    error = max(row["var_se"] / row["var"] for row in report["rows"])
    work += f", by default ({report['paths']:,} paths; {duration(seconds)} as a whole process on all cores)"
    yield limit_row(work, 100 * error, "% error in the least precise VaR", at_most=100 * TARGET_VAR_ERROR)
    yield Row("its memory", f"{megabytes:.0f} MB", f"at most {MOST_MEGABYTES}", megabytes <= MOST_MEGABYTES)


def fixed_costs() -> Iterator[Row]:
    """Yield the times of a plain fit and of a whole command. These are times on the clock."""
    rounds = SIZES.start_up_rounds
    yield ratio_row(f"a plain fit, T = {PLAIN_NOBS:,}", fit_seconds, rounds)
    y = garchcli.simulate(**TRUE_MODEL, nobs=NOBS, seed=1).columns()["y"]
    ours, by_arch = median_seconds(
        lambda: garchcli.fit(y), lambda: arch_model(y).fit(disp="off").std_err, rounds=rounds
    )
    yield speed_row(f"a plain fit, T = {NOBS:,}", ours, "arch", by_arch)

    with tempfile.TemporaryDirectory() as folder:
        seconds_with = partial(command_seconds, plain_fit_arguments(Path(folder)))
        yield ratio_row("start-up: garch fit as a whole process", seconds_with, rounds)
        ours, importing_numpy = median_seconds(
            lambda: seconds_with(PROJECT), lambda: run_quietly(*PYTHON, "-c", "import numpy"), rounds=rounds
        )
    times = f"{duration(ours)}, {duration(importing_numpy)}"
    yield Row("the same", f"{ours / importing_numpy:.2f} × the time of importing NumPy ({times})")


if __name__ == "__main__":
    print_table(small_systems, backtest_of_dcc, large_dcc, monte_carlo, risk_of_large_book, fixed_costs)
