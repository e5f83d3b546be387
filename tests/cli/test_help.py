"""The help is ordered for a new user, leaves nothing out, and costs other commands nothing."""

import re
import subprocess
import sys

import click
import pytest

from garchcli.cli.help import common_options
from garchcli.cli.main import command_names
from garchcli.cli.main import garch as group
from garchcli.models.registry import system_kinds


def options_of(name):
    command = group.get_command(click.Context(group), name)
    return [parameter for parameter in command.params if isinstance(parameter, click.Option)]


def test_each_command_is_listed_once_under_its_task(garch):
    help = garch("--help").out
    listed = re.findall(r"^  (\w+)  +[A-Z]", help.partition("Options:")[0], re.MULTILINE)
    assert sorted(listed) == sorted(command_names())
    assert "Fit a model to several series:\n  ccc " in help
    assert "Other commands" not in help


@pytest.mark.parametrize("name", command_names())
def test_examples_and_common_options_come_first_and_each_option_is_listed_once(garch, name):
    help = garch(name, "--help").out
    assert re.findall(r"^(\w.*):$", help, re.MULTILINE)[:2] == ["Examples", "Common options"]
    listed = re.findall(r"^  (?:-\S+, )*(--[\w-]+)", help.partition("Common options:")[2], re.MULTILINE)
    assert sorted(listed) == sorted([*(option.opts[-1] for option in options_of(name)), "--help"])


def test_the_common_options_exist():
    of_any_system = {option.name for kind in system_kinds() for option in options_of(kind)}
    for name in command_names():
        offered = of_any_system if name in system_kinds() else {option.name for option in options_of(name)}
        assert set(common_options(name)) <= offered, name


def test_a_long_list_of_choices_is_wrapped_with_the_description(garch):
    help = " ".join(garch("plot", "--help").out.split())
    assert re.search(r"--kind NAME The kind of plot\..* The choices are volatility, acf, ", help)


def test_a_fit_does_not_import_the_help(ecb):
    script = (
        "import sys; from garchcli.cli.main import run; assert not run(sys.argv[1:]); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, "fit", ecb, "usd"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "garchcli.cli.help" not in modules
