"""Common jobs beside the previous release. It lists those that are over 15% slower, and then fails.

    python benchmarks/slowdowns.py [--rounds N] [JOB...]

The release is built from the project's history, unless a variable such as GARCH_RELEASE_1_1_0 names a folder
that holds it. The jobs use only the data in `examples/`, and only what that release has.

Times are processor times, with those of any workers, since other programs disturb them least.
"""

import argparse
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from harness import PROJECT, TABLE_HEADER, Row, duration
from installations import PREVIOUS_RELEASE, PYTHON, environment_for

LARGEST_RATIO = 1.15
ROUNDS = 5
RETRIAL_FACTOR = 2  # a job that seems too slow gets this many times as many rounds again, to rule out noise
SECONDS_OF_REPEATS = 0.2  # a job in Python is repeated for this long in each round

TRUE_MODEL = "--omega 0.1 --alpha 0.05 --beta 0.8 --seed 1"
# Each release saves these for itself, and the later jobs read them.
SAVED_MODELS = (
    "fit ecb_returns.dta gbp --model gjr --dist t --save gjr.json",
    "dcc ecb_returns.dta --dist t --save dcc.json",
)
# The arguments of `garch`. Each job's name is its first word, and every command has one.
SHELL_JOBS = (
    "fit ecb_prices.csv USD --returns log --scale 100",
    "ccc ecb_returns.dta usd gbp",
    "dcc ecb_returns.dta --method twostep",
    "vcc ecb_returns.dta usd gbp",
    "bekk ecb_returns.dta usd gbp",
    "dvech ecb_returns.dta usd gbp",
    "cholesky ecb_returns.dta usd gbp",
    "describe ecb_prices.csv --returns log --tests",
    "select ecb_returns.dta gbp --model garch,gjr,egarch --dist normal,t",
    f"simulate {TRUE_MODEL} --nobs 100000 -o paths.csv",
    "predict gjr.json -o days.csv",
    "forecast gjr.json --horizon 10 --var 0.01 --cumulative",
    "risk dcc.json --horizon 10 --paths 20000",
    "diagnose gjr.json",
    "moments gjr.json",
    "plot gjr.json -o plot.png",
    "backtest ecb_returns.dta usd --dist t --refit 5",
    "compare ecb_returns.dta usd --model garch,gjr --dist normal,t --refit 50",
    f"montecarlo {TRUE_MODEL} --nobs 2500 --reps 200",
    "table gjr.json dcc.json -o table.docx",
    "test gjr.json 'L.arch = 0.1'",
    "hedge dcc.json",
    "stata ecb_returns.dta 'arch gbp L.usd, arch(1) tarch(1) garch(1)'",
    "report ecb_returns.dta usd -o report.html",
)
# By name, calls of the package's functions. In a whole process, its start would hide their time.
PYTHON_JOBS = {
    "garch": "fit(usd)",
    "gjr-t": "fit(usd, model='gjr', dist='t')",
    "egarch": "fit(usd, model='egarch')",
    "aparch-skewt": "fit(usd, model='aparch', dist='skewt')",
    "figarch": "fit(usd, model='figarch')",
    "garch22": "fit(usd, arch=2, garch=2)",
    "arma": "fit(usd, ar=1, ma=1)",
    "ccc2": "ccc(rates, 'usd', 'gbp')",
    "dcc3": "dcc(rates)",
    "dcc2-t": "dcc(rates, 'usd', 'gbp', dist='t')",
    "forecast-var": "load('gjr.json').forecast(10, var=0.01)",
}

# It prints the median processor time of the call in its first argument. The first call only imports.
TIMING_SCRIPT = """
import statistics, sys, time
import garchcli, pandas
rates = pandas.read_stata("ecb_returns.dta", index_col="date")
usd = rates["usd"].to_numpy()
call = compile("garchcli." + sys.argv[1], "job", "eval")
eval(call)
times = []
while sum(times) < float(sys.argv[2]):
    began = time.process_time()
    eval(call)
    times.append(time.process_time() - began)
print(statistics.median(times))
"""


def seconds_of_finished_processes() -> float:
    """Return the processor time of all finished child processes. Windows gives only the time on the clock."""
    if sys.platform == "win32":
        return time.perf_counter()
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Installation(NamedTuple):
    """The package in one folder, with a folder of its own to work in."""

    package: Path
    workspace: Path

    def prepare(self) -> None:
        shutil.copytree(PROJECT / "examples", self.workspace)
        for arguments in SAVED_MODELS:
            self.shell_seconds(arguments)

    def shell_seconds(self, arguments: str) -> float:
        began = seconds_of_finished_processes()
        self._python("-m", "garchcli", *shlex.split(arguments))
        return seconds_of_finished_processes() - began

    def python_seconds(self, call: str) -> float:
        return float(self._python("-c", TIMING_SCRIPT, call, str(SECONDS_OF_REPEATS)))

    def _python(self, *arguments: str) -> str:
        """Run Python with this package, and return its output. A failure ends the benchmark."""
        environment = environment_for(self.package) | {"PYTHONUTF8": "1"}
        command = [*PYTHON, *arguments]
        done = subprocess.run(
            command, cwd=self.workspace, env=environment, capture_output=True, encoding="utf-8"
        )
        if done.returncode != 0:
            sys.exit(f"A job failed with the package in {self.package}:\n{done.stderr}")
        return done.stdout


class Job(NamedTuple):
    name: str
    code: str
    in_shell: bool

    @property
    def label(self) -> str:
        return f"`garch {self.code}`" if self.in_shell else f"`{self.code}` in Python"

    def seconds(self, installation: Installation) -> float:
        if self.in_shell:
            return installation.shell_seconds(self.code)
        return installation.python_seconds(self.code)


JOBS = [
    *(Job(arguments.split()[0], arguments, in_shell=True) for arguments in SHELL_JOBS),
    *(Job(name, call, in_shell=False) for name, call in PYTHON_JOBS.items()),
]


class Round(NamedTuple):
    ours: float
    release: float


def timed_rounds(job: Job, ours: Installation, release: Installation, count: int) -> list[Round]:
    """Return the job's times on both sides, in so many rounds. The sides take turns to go first."""
    rounds = []
    for number in range(count):
        sides = (ours, release) if number % 2 == 0 else (release, ours)
        seconds = {side: job.seconds(side) for side in sides}
        rounds.append(Round(seconds[ours], seconds[release]))
    return rounds


def median_ratio(rounds: list[Round]) -> float:
    return statistics.median(times.ours / times.release for times in rounds)


def row_of(job: Job, ours: Installation, release: Installation, count: int) -> Row:
    rounds = timed_rounds(job, ours, release, count)
    if median_ratio(rounds) > LARGEST_RATIO:
        rounds += timed_rounds(job, ours, release, RETRIAL_FACTOR * count)
    ratio = median_ratio(rounds)
    medians = ", ".join(duration(statistics.median(side)) for side in zip(*rounds, strict=True))
    measured = f"{ratio:.2f} × the time of {PREVIOUS_RELEASE.label} ({medians})"
    return Row(job.label, measured, f"at most {LARGEST_RATIO:g} ×", ratio <= LARGEST_RATIO)


def parse_arguments() -> tuple[list[Job], int]:
    """Return the jobs that the command line asks for, and the number of rounds."""
    names = ", ".join(job.name for job in JOBS)
    parser = argparse.ArgumentParser(description=f"Time common jobs beside {PREVIOUS_RELEASE.label}.")
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of {names}; by default all")
    parser.add_argument("--rounds", type=int, default=ROUNDS, help=f"for each job; by default {ROUNDS}")
    arguments = parser.parse_args()
    if unknown := set(arguments.jobs) - {job.name for job in JOBS}:
        parser.error(f"no job is called {unknown.pop()}; they are {names}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return [job for job in JOBS if job.name in arguments.jobs or not arguments.jobs], arguments.rounds


def main() -> None:
    jobs, round_count = parse_arguments()
    slower = []
    with tempfile.TemporaryDirectory() as folder:
        ours = Installation(PROJECT, Path(folder, "project"))
        release = Installation(PREVIOUS_RELEASE.prepared_folder(), Path(folder, "release"))
        ours.prepare()
        release.prepare()
        print(TABLE_HEADER)
        for job in jobs:
            row = row_of(job, ours, release, round_count)
            print(row, flush=True)
            if not row.is_met:
                slower.append(job.name)
    verdict = f"over {LARGEST_RATIO - 1:.0%} slower than in {PREVIOUS_RELEASE.label}"
    if slower:
        sys.exit(f"\nThese jobs are {verdict}: {', '.join(slower)}.")
    print(f"\nNo job is {verdict}.")


if __name__ == "__main__":
    main()
