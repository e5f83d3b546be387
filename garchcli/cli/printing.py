"""The options that say where a command writes, and in which format. The library has none of them."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, ClassVar

from garchcli.cli.doubt_codes import parse_doubt_codes
from garchcli.features.common.options import DIGITS, TITLE, DocumentOptions, NamingOptions
from garchcli.options import Option, option

_FORMATS = ("table", "json", "csv", "markdown", "latex", "html")
_OF_SOME_COMMANDS = ("format", "save", "plot", "all_correlations", "strict", "labels")


def output_file(help: str) -> Any:
    return option(help, type=PathLike, aliases=("-o",))


class Printing(NamingOptions, DocumentOptions, heading="Output"):
    """The options of a command's output. `takes` names those that it has among `_OF_SOME_COMMANDS`."""

    takes: ClassVar[tuple[str, ...]] = ("format", "strict")
    default_format = "table"
    rows_apart = False  # -o takes rows of data, and a summary is printed
    format: str | None = option(
        "The format of the output.",
        default_text="from the file extension of -o, or else table",
        choices=_FORMATS,
    )
    output: str | None = output_file("Write the result to this file. Use .docx for Word, or .xlsx for Excel.")
    digits: int | None = DIGITS
    title: str | None = TITLE
    save: str | None = option(
        "Save the model as JSON, for garch forecast and other commands. With --quiet, no table is printed.",
        type=PathLike,
    )
    plot: str | None = option("Plot the t statistics in this .png, .svg or .pdf file.", type=PathLike)
    all_correlations: bool = option("List every correlation, even for more than ten series.", False)
    quiet: bool = option("Do not print notes, warnings or progress.", False)
    strict: bool = option(
        "Exit with status 3 if there is a doubt, which means that a reported number may be materially wrong.",
        False,
    )
    accept: Sequence[str] = option(
        "The code of a doubt that you accept. It is still shown, but does not change the exit status. You "
        "can give several.",
        (),
        metavar="CODE",
        repeatable=True,
        parse=parse_doubt_codes,
    )

    @classmethod
    def offered(cls) -> dict[str, Option]:
        lacking = set(_OF_SOME_COMMANDS) - set(cls.takes)
        if "strict" in lacking:
            lacking.add("accept")
        if "labels" in lacking:
            lacking.add("rename")
        if "format" in lacking:
            lacking.update(DocumentOptions.declared)
        return {name: option for name, option in cls.declared.items() if name not in lacking}


class FitPrinting(Printing):
    takes = (*Printing.takes, "save")


class EstimatePrinting(Printing):
    takes = (*FitPrinting.takes, "labels")


class CorrelationPrinting(Printing):
    takes = (*EstimatePrinting.takes, "all_correlations")


class RowPrinting(Printing):
    default_format = "csv"
    format: str | None = option(
        "The format of the output.",
        default_text="from the file extension of -o, or else csv",
        choices=_FORMATS,
    )
    output: str | None = output_file("Write the result to this file. Use .dta for Stata, or .xlsx for Excel.")
