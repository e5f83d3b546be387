"""The `garch` command: finds the subcommand, and turns errors into messages and exit statuses."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from garchcli.errors import GarchError
from garchcli.features import ANALYSES
from garchcli.kernels import build
from garchcli.notices import Interface, spell
from garchcli.version import __version__

# Each has a file of its name in this folder, unless it is one of the analyses.
_COMMANDS = (
    "fit", "describe", "select", "simulate", "predict", "forecast", "risk", "diagnose", "moments", "plot",
    "backtest", "compare", "montecarlo", "table", "test", *ANALYSES, "covar", "connectedness",
    "stata", "report",
)  # fmt: skip
_FROM_STATA = {"arch": "'garch stata' or 'garch fit'", "mgarch": "'garch stata', 'garch ccc' or 'garch dcc'"}
EXIT_STATUSES = {
    "0": "Success.",
    "1": "The data or a file is bad.",
    "2": "The command or an option is used wrongly.",
    "3": "A fit did not converge or, with --strict, a result has a doubt. A doubt is a warning that a "
    "reported number may be materially wrong.",
}
# The options that a new user most often gives to a command that needs a saved model.
_OPTIONS_OF_A_FIT = ("--returns", "--scale", "--model", "--dist")
_IS_WINDOWS = os.name == "nt"


def command_names() -> list[str]:
    """Return the names of all commands. Those for several series follow from the registry."""
    from garchcli.models.registry import system_kinds

    fit, *others = _COMMANDS
    return [fit, *system_kinds(), *others]


class _LazyGroup(click.Group):
    """A group that imports only the command that runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return command_names()

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _FROM_STATA and not ctx.resilient_parsing:
            raise click.UsageError(f"{cmd_name} is a Stata command. Use {_FROM_STATA[cmd_name]}.", ctx)
        # Every command needs NumPy, and CPython imports it several milliseconds slower from a deep stack.
        import_module("numpy")
        if cmd_name in ANALYSES:
            from garchcli.cli.analyses import analysis_command

            return analysis_command(cmd_name)
        if cmd_name in _COMMANDS:
            return getattr(import_module(f"garchcli.cli.{cmd_name}"), cmd_name)
        from garchcli.cli.systems import system_command

        return system_command(cmd_name) if cmd_name in command_names() else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Return the command's name, the command and its words. On Windows, no shell has expanded these."""
        name, command, words = super().resolve_command(ctx, args)
        if _IS_WINDOWS and command:
            from garchcli.cli.windows import with_patterns_expanded

            words = with_patterns_expanded(command, words)
        return name, command, words

    def summaries_by_task(self, ctx: click.Context) -> dict[str, dict[str, str]]:
        """Return the first sentence of each command's help, under the heading of its task."""
        from garchcli.cli.help import commands_by_task
        from garchcli.models.registry import system_kinds

        return {
            task: {name: self._summary(ctx, name) for name in names}
            for task, names in commands_by_task(command_names(), system_kinds()).items()
        }

    def _summary(self, ctx: click.Context, name: str) -> str:
        """Return a command's summary. One for several series is not made, as that would import its model."""
        from garchcli.features.fit.systems import summary

        command = self.get_command(ctx, name) if name in _COMMANDS else None
        return (command.help or "").partition("\n")[0] if command else summary(name)

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from garchcli.cli.help import write_introduction, write_tasks

        write_introduction(ctx, formatter)
        write_tasks(self.summaries_by_task(ctx), formatter)
        click.Command.format_options(self, ctx, formatter)
        with formatter.section("Exit status"):
            formatter.write_dl(EXIT_STATUSES.items())


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="""\
garch fit examples/ecb_prices.csv USD --returns log --scale 100 --dist t --save usd.json
garch forecast usd.json --var 0.01
garch ccc examples/ecb_returns.dta usd gbp
garch simulate --omega 0.1 --alpha 0.05 --beta 0.8 --nobs 5000 | garch fit -""",
)
@click.version_option(__version__, message=f"garch %(version)s (kernels {build()})")
def garch() -> None:
    """Estimate, simulate and forecast GARCH volatility models.

    Fit a model to your data, save it with --save, and give that file to the other commands. For the examples
    and options of one command, add --help to it, as in garch fit --help.
    """


def run(arguments: Sequence[str]) -> int:
    """Run the command with these arguments, and return its exit status."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    if "_GARCH_COMPLETE" in os.environ:
        garch.main(prog_name="garch")
    try:
        with garch.make_context("garch", list(arguments)) as context:
            return garch.invoke(context) or 0
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except BrokenPipeError:  # the reader of --help has all it wants
        return 0
    except Exception as error:
        message, status = _explained(error)
    _print_error(message, arguments)
    return status


def _explained(error: Exception) -> tuple[str, int]:
    """Return the message and the exit status for an error. Under GARCH_DEBUG, an internal fault is raised."""
    match error:
        case click.NoSuchOption() if error.option_name in _OPTIONS_OF_A_FIT and _needs_a_model(error.ctx):
            return (
                f"this command takes a saved model, and {error.option_name} belongs to the fit. Fit the model"
                " first, with garch fit or garch dcc and --save FILE. Then give that file to this command."
            ), error.exit_code
        case click.UsageError():
            command = error.ctx.command_path if error.ctx else "garch"
            return f"{error.format_message()}\nSee '{command} --help'.", error.exit_code
        case GarchError():
            return spell(error.markup, Interface.COMMAND_LINE), error.status
        case MemoryError():
            return "there is not enough memory. Use less data, or fewer series, paths or steps.", 1
        case OSError():
            return f"{error.strerror or error}.", 1
    if os.environ.get("GARCH_DEBUG"):
        raise error
    fault = f"{type(error).__name__}: {error}"
    return f"garch has an internal fault ({fault}).\nRun it with GARCH_DEBUG=1 for the details to report.", 1


def _needs_a_model(context: click.Context | None) -> bool:
    """Return whether the command's first argument must be a saved model."""
    parameters = context.command.params if context else []
    return bool(parameters) and parameters[0].metavar in ("MODEL", "MODEL...")


def _print_error(message: str, arguments: Sequence[str]) -> None:
    for argument in arguments:
        if "://" in argument:  # a URL in the wrong place is quoted as a column, a model or an option's value
            from garchcli.data.readers.sources import without_secrets

            message = without_secrets(message, argument)
    print(f"Error: {message}", file=sys.stderr)
