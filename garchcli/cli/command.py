"""Makes a Click command of a function that takes its arguments, its options and its output."""

import math
import re
from collections.abc import Callable
from contextlib import closing
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import click

from garchcli.cli.output import Output
from garchcli.cli.printing import Printing
from garchcli.cli.progress import print_iteration
from garchcli.data.tables.arguments import locations
from garchcli.errors import foreign_name_hint
from garchcli.features.common.model_options import RunningOptions
from garchcli.notices import Interface, spell
from garchcli.options import Option, Options, Repeated, spelling
from garchcli.parallel.runner import all_cores

FILE = click.Path(allow_dash=True, readable=False)
DATA = click.Argument(["data"], type=FILE)
SERIES = click.Argument(["series"], nargs=-1)
ONE_SERIES = click.Argument(["series"], metavar="[SERIES]", nargs=-1)  # more files may come before it
MODEL = click.Argument(["source"], metavar="MODEL", type=FILE)
OPTIONAL_MODEL = click.Argument(["source"], metavar="[MODEL]", type=FILE, required=False)
OTHER_DATA = click.Argument(["data"], type=FILE, nargs=-1)


class _CommaList(click.ParamType):
    name = "numbers"

    def __init__(self, number: type[int] | type[float]) -> None:
        self.number = number

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        try:
            numbers = [self.number(part) for part in value.split(",")]
        except ValueError:
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)):
            kind = "whole number" if self.number is int else "number"
            self.fail(f"{value!r} is not a {kind} or a comma-separated list of {kind}s.", param, ctx)
        return numbers


class _Choice(click.Choice):
    """Choices that ignore case. Another package's name for one of them gets a hint."""

    def __init__(self, name: str, choices: list[str]) -> None:
        super().__init__(choices, case_sensitive=False)
        self._option = spelling(name).removeprefix("--")

    def get_invalid_choice_message(self, value: object, ctx: click.Context | None) -> str:
        hint = spell(foreign_name_hint(self._option, value, self.choices), Interface.COMMAND_LINE)
        return f"{super().get_invalid_choice_message(value, ctx)} {hint}".rstrip()


_TYPES = {int: int, float: float, PathLike: FILE, list[int]: _CommaList(int), list[float]: _CommaList(float)}
_METAVARS = {int: "N", PathLike: "FILE"}


class _Flag(NamedTuple):
    """A flag that stands for a Python value other than True."""

    value: object
    help: str


# An option that takes a function has no place on the command line, unless it has a flag here.
_FLAGS = {
    "constant": _Flag(False, "Leave the constant out of the mean equation."),
    "trace": _Flag(print_iteration, "Show each iteration's log likelihood on standard error."),
}


class _Option(click.Option):
    """The Click option for a declared option. Its value is None if it is not given."""

    def __init__(self, name: str, option: Option) -> None:
        self.heading = option.heading
        names = [*option.aliases, spelling(name), name]
        if option.type is bool or name in _FLAGS:
            flag = _FLAGS.get(name, _Flag(True, option.help))
            help = spell(flag.help, Interface.COMMAND_LINE)
            super().__init__(names, is_flag=True, help=help, callback=partial(_value_of_flag, flag))
            return
        default = option.default_text or str(option.default or "").removesuffix(".0")
        help = f"{option.help}  [default: {default}]" if default else option.help
        super().__init__(
            names,
            type=_click_type(name, option),
            metavar=option.metavar or _METAVARS.get(option.type),
            help=spell(help, Interface.COMMAND_LINE),
            multiple=True,
            callback=partial(_collect, option.repeatable),
        )


def _click_type(name: str, option: Option) -> object:
    if option.choices:
        choices = option.choices() if callable(option.choices) else option.choices
        return _Choice(name, list(choices))
    return _TYPES.get(option.type, str)


def _value_of_flag(flag: _Flag, context: click.Context, parameter: click.Parameter, is_given: bool) -> object:
    return flag.value if is_given else None


def _collect(repeatable: bool, context: click.Context, parameter: click.Parameter, values: tuple) -> object:
    """Return an option's value, or its list of values. Click alone would ignore all but the last one."""
    if not values:
        return None
    if repeatable:
        return Repeated(values)
    if len(values) > 1:
        raise click.BadParameter("it is given more than once.")
    return values[0]


class _Command(click.Command):
    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from garchcli.cli.help import write_introduction, write_options

        write_introduction(ctx, formatter)
        write_options(ctx, formatter)


def command(*arguments: click.Argument, printing: type[Printing] = Printing) -> Callable[..., click.Command]:
    """Return a decorator that makes a command of a function.

    The function takes these arguments, then `options`, which is annotated with their class, and then an
    `Output`. It returns the exit status. Its docstring is the help, and ends with a section of examples.
    """

    def decorate(function: Callable[..., int]) -> click.Command:
        options_class: type[Options] = function.__annotations__["options"]
        offered = options_class.offered() | printing.offered()
        options = [
            _Option(name, option)
            for name, option in offered.items()
            if option.type is not Callable or name in _FLAGS
        ]
        help, examples = _help_and_examples(function.__doc__ or "")
        epilog = "\n".join(line.strip() for line in examples)

        def run(**values: Any) -> int:
            argument_values = [values.pop(str(argument.name)) for argument in arguments]
            return _run(function, argument_values, values, options_class, printing)

        return _Command(function.__name__, None, run, [*arguments, *options], help, epilog)

    return decorate


def _help_and_examples(docstring: str) -> tuple[str, list[str]]:
    """Return the text of a docstring before its section of examples, and the lines of that section."""
    help, *examples = re.split(r"Examples(?::|\s+-+)", docstring)
    return help.strip(), "".join(examples).strip().splitlines()


def _run(
    function: Callable[..., int],
    arguments: list[Any],
    values: dict[str, Any],
    options_class: type[Options],
    printing: type[Printing],
) -> int:
    """Call a command's function with its arguments, its parsed options and its output.

    `values` has the value of every option. One that both classes declare, such as a title, goes to both.
    """
    for_printing = {name: value for name, value in values.items() if name in printing.declared}
    keywords = {name: value for name, value in values.items() if name in options_class.declared}
    words = [word for value in arguments for word in (value if isinstance(value, tuple) else [value])]
    paths = [value for name, value in keywords.items() if options_class.declared[name].type is PathLike]
    files = [file for value in paths for file in (value if isinstance(value, list) else [value])]
    output = Output(printing(**for_printing), [*locations(*words), *files], renewed=keywords.get("spec"))
    if issubclass(options_class, RunningOptions):
        keywords["jobs"] = _jobs(keywords["jobs"], keywords["scheduler"])
        keywords["progress"] = output.bar.tasks
    with closing(output.messenger):
        return function(*arguments, options_class(**keywords), output)


def _jobs(given: int | None, scheduler: str | None) -> int:
    """Return the number of processes. A command uses all cores by default, where the library uses one."""
    if given is not None and scheduler:
        raise click.UsageError("--jobs does not apply: the cluster of --scheduler has its own workers.")
    return all_cores() if given is None else given
