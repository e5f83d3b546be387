"""What the help shows, and in which order. It is imported only when help is asked for."""

from collections.abc import Iterable
from typing import NamedTuple

import click

_SEVERAL_SERIES = "Fit a model to several series"
_OTHER_COMMANDS = "Other commands"
_COMMON = "Common options"

# The commands by task, each with the options that most users of it need. The commands for several series
# come from the registry of models. Any other command that is not named here goes under _OTHER_COMMANDS.
_TASKS = {
    "Start with the data": {
        "describe": "returns scale tests start end output",
        "report": "returns scale start end backtest output",
    },
    "Fit a model to one series": {
        "fit": "returns scale model dist arch garch ar x vce start end save output",
        "select": "returns scale model dist criterion start end save output",
        "stata": "returns scale save output",
    },
    _SEVERAL_SERIES: {},
    "Check a model": {
        "diagnose": "lags output",
        "moments": "omega alpha beta annualise output",
        "test": "against spillover estimate output",
    },
    "Forecast and simulate": {
        "predict": "annualise start end output",
        "forecast": "horizon var weights annualise output",
        "compare": "returns scale model dist loss window refit test_start output",
        "simulate": "model dist omega alpha beta df nobs paths seed output",
        "montecarlo": "omega alpha beta nobs reps seed output",
    },
    "Measure risk and spillovers": {
        "risk": "positions unit var horizon bootstrap output",
        "backtest": "returns scale model dist spec var window refit test_start plot output",
        "hedge": "long short daily output",
        "covar": "system var daily plot output",
        "connectedness": "returns scale lags horizon window plot output",
    },
    "Make tables and plots": {
        "table": "output format digits",
        "plot": "kind returns scale series title size output",
    },
}
_COMMON_FOR_SEVERAL_SERIES = "returns scale type family dynamic betas model dist method start end save output"
_LONGEST_CHOICES = 30  # characters; a longer list of choices moves from the option's name to its description


class Row(NamedTuple):
    """An option as the help lists it."""

    usage: str  # such as "--scale X"
    description: str
    heading: str


def commands_by_task(names: Iterable[str], system_kinds: Iterable[str]) -> dict[str, list[str]]:
    """Return the names of the commands under the heading of each task."""
    tasks = {task: list(commands) for task, commands in _TASKS.items()}
    tasks[_SEVERAL_SERIES] = list(system_kinds)
    placed = {name for commands in tasks.values() for name in commands}
    tasks[_OTHER_COMMANDS] = [name for name in names if name not in placed]
    return {task: commands for task, commands in tasks.items() if commands}


def common_options(command_name: str) -> list[str]:
    """Return the names of the options that come first in a command's help, if the command has them."""
    for commands in _TASKS.values():
        if command_name in commands:
            return commands[command_name].split()
    return _COMMON_FOR_SEVERAL_SERIES.split()


def options_by_heading(context: click.Context) -> dict[str, list[Row]]:
    """Return a command's options: the common ones, then those of the model, and then the others."""
    rows = {
        str(parameter.name): _row(parameter, context)
        for parameter in context.command.get_params(context)
        if isinstance(parameter, click.Option)
    }
    common = [rows.pop(name) for name in common_options(str(context.command.name)) if name in rows]
    sections = {_COMMON: common, "Model": []}
    for row in rows.values():
        sections.setdefault(row.heading, []).append(row)
    return {heading: section for heading, section in sections.items() if section}


def _row(option: click.Option, context: click.Context) -> Row:
    usage, description = option.get_help_record(context) or ("", "")
    flags, _, choices = usage.partition(" [")
    if isinstance(option.type, click.Choice) and len(choices) > _LONGEST_CHOICES:
        text, bracket, default = description.partition("  [")
        usage = f"{flags} NAME"
        description = f"{text} The choices are {', '.join(option.type.choices)}.{bracket}{default}"
    return Row(usage, description, getattr(option, "heading", "Output"))


def examples(command: click.Command) -> list[str]:
    """Return the command lines that a command has as examples. They are its epilog."""
    return (command.epilog or "").splitlines()


def write_introduction(context: click.Context, formatter: click.HelpFormatter) -> None:
    """Write how a command is called, what it does, and its examples, which are never wrapped."""
    context.command.format_usage(context, formatter)
    context.command.format_help_text(context, formatter)
    with formatter.section("Examples"):
        for example in examples(context.command):
            formatter.write(f"{' ' * formatter.current_indent}{example}\n")


def write_tasks(summaries: dict[str, dict[str, str]], formatter: click.HelpFormatter) -> None:
    """Write the commands of each task with their summaries, which all start in the same column."""
    width = max(len(name) for commands in summaries.values() for name in commands)
    for task, commands in summaries.items():
        with formatter.section(task):
            formatter.write_dl([(name.ljust(width), summary) for name, summary in commands.items()])


def write_options(context: click.Context, formatter: click.HelpFormatter) -> None:
    for heading, rows in options_by_heading(context).items():
        with formatter.section(heading):
            formatter.write_dl([(row.usage, row.description) for row in rows])
