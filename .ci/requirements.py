"""Prints the requirements of the named extras; with --oldest, all pinned to their lowest versions."""

import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def requirements(extra):
    for requirement in PROJECT["optional-dependencies"][extra]:
        if requirement.startswith("garchcli["):
            for inner in requirement.removeprefix("garchcli[").rstrip("]").split(","):
                yield from requirements(inner)
        else:
            yield requirement


if __name__ == "__main__":
    extras = [argument for argument in sys.argv[1:] if argument != "--oldest"]
    lines = [*PROJECT["dependencies"], *(line for extra in extras for line in requirements(extra))]
    print("\n".join(line.replace(">=", "==") if "--oldest" in sys.argv else line for line in lines))
