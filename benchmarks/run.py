"""Runs the benchmarks that are named as arguments, or all of them, and prints one Markdown table."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from harness import TABLE_HEADER

BENCHMARK_FILES = (
    "processes",
    "startup",
    "targets",
    "single",
    "loops",
    "long_jobs",
    "reliability",
    "maxima",
    "intervals",
    "betas",
    "extensions",
    "sizes",
    "comparison",
    "correlations",
    "ragged",
    "copulas",
    "tails",
    "covar",
)
REPORTED_PACKAGES = ("numpy", "arch", "scivol", "multiarch", "multigarch")


def describe_machine() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in REPORTED_PACKAGES)
    return (
        f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, "
        f"Python {platform.python_version()}, {packages}"
    )


def rows_of(name: str) -> str:
    """Run one file of benchmarks, and return its table without the header.

    It gets a new process, since the memory that one file leaves in use would slow the forks of the next.
    """
    script = Path(__file__).with_name(f"{name}.py")
    environment = os.environ | {"PYTHONUTF8": "1"}
    table = subprocess.check_output([sys.executable, script], encoding="utf-8", env=environment)
    return table.removeprefix(TABLE_HEADER).strip()


def main(names: list[str]) -> None:
    for name in names:
        if name not in BENCHMARK_FILES:
            sys.exit(f"no benchmark is called {name}; they are {', '.join(BENCHMARK_FILES)}")
    print(f"{describe_machine()}\n\n{TABLE_HEADER}", flush=True)
    for name in names or BENCHMARK_FILES:
        print(rows_of(name), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
