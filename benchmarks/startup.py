"""The fixed costs of a fit, beside release 1.1.0: the start of a command, and the Python around the kernels.

This needs no peer. To use an installation of that release and save building it:

    GARCH_RELEASE_1_1_0=FOLDER python benchmarks/startup.py

FOLDER contains the release's `garchcli/`, with its kernels compiled for this Python.
"""

import math
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from harness import PROJECT, Row, duration, print_table, run_quietly, seconds_of
from installations import PYTHON, Release, environment_for, python_output
from processes import plain_ccc_arguments, plain_fit_arguments

RELEASE = Release("1.1.0", commit="483cf3e")
ROUNDS = 60
NOBS = 1000  # so few that most of a fit's time goes to Python, and not to the kernels
FITS_PER_PROCESS = 300

# Prints the median time of a fit. The median leaves out the first fits, which import modules.
# One optimisation run fits this sample. Some other seeds call for a multi-start search, which is far slower.
FIT_SCRIPT = """
import statistics, sys, time
import garchcli
nobs, fits = map(int, sys.argv[1:])
y = garchcli.simulate(omega=0.05, alpha=0.15, beta=0.8, nobs=nobs, seed=5).columns()["y"]
times = []
for _ in range(fits):
    began = time.perf_counter()
    garchcli.fit(y)
    times.append(time.perf_counter() - began)
print(statistics.median(times))
"""


@cache
def prepared_release() -> Path:
    return RELEASE.prepared_folder()


def median_interval(values: list[float]) -> tuple[float, float]:
    """Return a 95% confidence interval for the median, whatever the distribution of the values.

    Of n values, the number below the true median is binomial, with mean n/2 and standard deviation √n/2.
    """
    count = len(values)
    z = statistics.NormalDist().inv_cdf(0.975)
    dropped_at_each_end = max(math.floor((count - z * math.sqrt(count)) / 2) - 1, 0)
    ordered = sorted(values)
    return ordered[dropped_at_each_end], ordered[-1 - dropped_at_each_end]


def ratio_row(work: str, seconds_with: Callable[[Path], float], rounds: int = ROUNDS) -> Row:
    """Return a row with the median, over the rounds, of our time divided by the release's.

    `seconds_with(folder)` times the work with the package in that folder. Each round times both packages, and
    they take turns to go first. The target is missed if the whole interval of the ratio lies above 1.
    """
    release = prepared_release()
    our_times: list[float] = []
    release_times: list[float] = []
    sides = [(PROJECT, our_times), (release, release_times)]
    for folder, _ in sides:
        seconds_with(folder)  # not counted: it brings the files into the system's cache
    for _ in range(rounds):
        for folder, times in sides:
            times.append(seconds_with(folder))
        sides.reverse()

    ratios = [ours / theirs for ours, theirs in zip(our_times, release_times, strict=True)]
    low, high = median_interval(ratios)
    medians = f"{duration(statistics.median(our_times))}, {duration(statistics.median(release_times))}"
    measured = (
        f"{statistics.median(ratios):.3f} × the time of {RELEASE.label} "
        f"({medians}; 95% interval {low:.3f} to {high:.3f})"
    )
    return Row(work, measured, "not significantly above 1", low <= 1)


def command_seconds(arguments: list[object], folder: Path) -> float:
    """Return the time of `garch` with these arguments, as a whole process, with the package in the folder."""
    command = [*PYTHON, "-m", "garchcli", *arguments]
    return seconds_of(partial(run_quietly, *command, environment=environment_for(folder)))


def fit_seconds(folder: Path) -> float:
    """Return the median time of a plain fit within a Python process, with the package in the folder."""
    return float(python_output(folder, FIT_SCRIPT, NOBS, FITS_PER_PROCESS))


def whole_processes() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        fit_arguments = plain_fit_arguments(Path(folder))
        yield ratio_row(
            "garch fit, 5,000-row CSV with dates: whole process", partial(command_seconds, fit_arguments)
        )
    yield ratio_row("garch ccc, stocks.dta: whole process", partial(command_seconds, plain_ccc_arguments()))


def fit_in_process() -> Iterator[Row]:
    yield ratio_row(f"GARCH(1,1), T = {NOBS:,}: in process", fit_seconds)


if __name__ == "__main__":
    print_table(whole_processes, fit_in_process)
