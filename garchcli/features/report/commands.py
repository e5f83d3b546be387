"""The commands for the user's shell that reproduce the parts of a page."""

import os
from collections.abc import Mapping, Sequence

from garchcli.data import Source
from garchcli.data.readers.sources import public
from garchcli.data.tables.arguments import stem
from garchcli.features.common import shell
from garchcli.features.report.options import Keywords
from garchcli.options import Data, spelling

# What the commands call things that have no file of their own.
MODEL_FILE = "model.json"
DATA_FILE = "data.csv"
_FUTURE_FILE = "future.csv"


def command_line(name: str, arguments: Sequence[str], keywords: Keywords, *, spec: str | None = None) -> str:
    """Return the command `garch NAME` with these arguments and options. Any `spec` comes first, as --spec."""
    opening = ["garch", name, *_option_words("spec", spec)]
    options = _options_as_words(keywords)
    if any(argument.startswith("-") for argument in arguments):  # it must not be taken for an option
        return shell.joined([*opening, *options, "--", *arguments])
    return shell.joined([*opening, *arguments, *options])


def loop_over_series(name: str, files: Sequence[str], series: Sequence[str], keywords: Keywords) -> str:
    """Return a loop that runs the command `garch NAME` on each of the series in turn."""
    return shell.loop("series", series, ["garch", name, *_options_as_words(keywords), "--", *files])


def _options_as_words(keywords: Keywords) -> list[str]:
    return [word for name, value in keywords.items() for word in _option_words(name, value)]


def _option_words(name: str, value: object) -> list[str]:
    """Return the words that give one option this value. There are none for None, or for a default flag."""
    option = "-o" if name == "output" else spelling(name)
    if value is None:
        return []
    if isinstance(value, bool):
        is_on_by_default = name == "constant"  # its option is --no-constant
        return [] if value == is_on_by_default else [option]
    if name == "future":
        return [option, _future_file(value)]
    values = value if isinstance(value, list | tuple) else [value]
    if name == "weights":
        return [option, ",".join(map(str, values))]
    return [word for item in values for word in (option, _as_word(item))]


def _as_word(value: object) -> str:
    """Return a value as text, and a whole number without its ".0"."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _future_file(future: Data) -> str:
    """Return the file of --future, without a URL's secrets; or a stand-in for a pipe or values in memory."""
    if isinstance(future, str | os.PathLike) and future != "-":
        return public(os.fspath(future))
    return _FUTURE_FILE


def data_arguments(source: Source | None, files: Mapping[str, Source]) -> list[str]:
    """Return the arguments that name the data, which is one `source` or else several named `files`.

    There are none if any of it came from a pipe or from memory, or is gone. A `Source` keeps no URL's
    password or query, so none is shown.
    """
    if not files:
        return [_relative_location(source)] if source and _can_be_named(source) else []
    if not all(map(_can_be_named, files.values())):
        return []
    arguments = []
    for name, file in files.items():
        location = _relative_location(file)
        name_is_implied = len(files) > 1 and stem(location) == name
        arguments.append(location if name_is_implied else f"{name}={location}")
    return arguments


def _can_be_named(source: Source) -> bool:
    """Return whether the source is a URL, or a file that exists."""
    return "://" in source.location or os.path.isfile(source.location)


def _relative_location(source: Source) -> str:
    """Return the path of a file from the current folder if it lies within that, and any other as it is."""
    current_folder = os.path.join(os.getcwd(), "")  # with a separator at its end
    return source.location.removeprefix(current_folder)
