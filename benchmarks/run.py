"""Runs the benchmarks named, or all, and prints their ratios as a Markdown table."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

from harness import report

MODULES = "processes", "single", "loops", "reliability", "intervals"

if __name__ == "__main__":
    if unknown := {*sys.argv[1:]} - {*MODULES}:
        sys.exit(f"no benchmark is called {unknown.pop()}; they are {', '.join(MODULES)}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "arch", "scivol", "multiarch"))
    print(
        f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, "
        f"Python {platform.python_version()}, {packages}\n"
    )
    report(*(benchmark for name in sys.argv[1:] or MODULES for benchmark in import_module(name).BENCHMARKS))
