"""Every command that the README, the manual, the help and the examples show is run."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from garchcli.cli.main import command_names

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
needs_shell = pytest.mark.skipif(
    not (shutil.which("bash") and shutil.which("jq")), reason="needs bash and jq"
)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Make a folder to write in, with the examples beside it and this Python's `garch` on the path."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def shell(*arguments):
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@needs_shell
@pages_with("sh")
def test_commands_run(page, scratch):
    assert shell("-c", "".join(blocks(page, "sh")))


@pages_with("console")
def test_output_is_as_shown(page, scratch, garch):
    for step in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        assert garch(*shlex.split(command)[1:]).out.splitlines() == shown


@pages_with("python")
def test_python_runs(page, scratch, capsys):
    exec("".join(blocks(page, "python")), {})
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


def test_the_page_of_commands_is_their_help():
    script = runpy.run_path(str(ROOT / "docs" / "commands.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run: make docs"


@pytest.mark.parametrize("command", ["", *command_names()])
def test_help_has_examples_that_run(command, scratch, garch):
    after_heading = garch(*command.split(), "--help").out.split("Examples:\n")[1]
    examples = after_heading.partition("\n\n")[0].splitlines()
    assert examples
    for example in examples:
        piped = ""
        for stage in example.split(" | "):
            piped = garch(*shlex.split(stage)[1:], stdin=piped).out


@needs_shell
@pytest.mark.parametrize(
    ("script", "arguments", "shown"),
    [
        ("volatility_study.sh", [], "Backtest of one-step value at risk"),
        ("portfolio.sh", [], "cov_usd_gbp"),
        ("monte_carlo.sh", [20], "10,000 observations"),
        ("pipeline.sh", [], "5\t0."),
    ],
)
def test_example(script, arguments, shown, scratch):
    assert shown in shell(f"examples/{script}", *arguments)


@needs_shell
def test_the_replication_example(scratch, shared):
    assert "Log likelihood = -7282.961" in shell("examples/replicate_stata.sh", shared / "data/stocks.dta")
