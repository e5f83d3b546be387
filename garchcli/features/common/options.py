"""The options that several features take, among them those that say how data is read."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from garchcli.data import DataOptions
from garchcli.data.options import PERIODS
from garchcli.errors import UsageError
from garchcli.notices import Notice, doubts_in, note
from garchcli.options import Options, Range, as_text, one_or_more, option, unchecked
from garchcli.wording import count, quote

if TYPE_CHECKING:
    from garchcli.render.table import Table

_DOCUMENT_FORMATS = ("docx", "latex", "html", "markdown", "xlsx")
DEFAULT_BURN = 500  # periods, so that a simulated path forgets how it started
HORIZONS = Range(1, 100_000)
VAR_LEVELS = Range(
    0, 0.5, is_open=True, explanation="must be a tail probability between 0 and 0.5, such as 0.01"
)

SEED = option("The seed of the random numbers.", within=Range(0))
FUTURE = option(
    "The future values of the regressors: one row for each period, or a single row for all periods. "
    "Rows with dates are matched by date.",
    type=PathLike,
)
AS_OF = option(
    "The date that the data should reach, such as today's. If the data ends earlier, the forecast has "
    "a doubt.",
    metavar="DATE",
    parse=as_text,
)
PATHS = option(
    "The number of simulated paths, where simulation is needed.",
    default_text="enough for a VaR error under 1%",
)
WEIGHTS = option("The weights of a portfolio, one for each series.", type=list[float])
DIGITS = option("The number of decimals to show in a table.", within=Range(0, 12))
TITLE = option("A title to use instead of the default one.", metavar="TEXT")


def _parse_label(name: str, value: object) -> str:
    if not re.fullmatch(r"[A-Za-z0-9:._/-]+", str(value)):
        raise UsageError(
            f"`--label` cannot be {quote(str(value))}",
            "Use English letters, digits and the signs : . _ / -, as in `--label tab:estimates`.",
        )
    return str(value)


def _parse_new_names(name: str, value: Any) -> dict[str, str]:
    """Return the new names by the old ones, from a mapping or from texts such as "usd=US dollar"."""
    if isinstance(value, Mapping):
        pairs = [(str(old), str(new)) for old, new in value.items()]
    else:
        pairs = [(text.partition("=")[0], text.partition("=")[2]) for text in one_or_more(name, value)]
    new_by_old: dict[str, str] = {}
    for old, new in pairs:
        if not (old.strip() and new.strip()):
            raise UsageError(
                "`--rename` needs an old name and a new one", "Write both, as in `--rename mu=Constant`."
            )
        if new_by_old.setdefault(old.strip(), new.strip()) != new.strip():
            raise UsageError(f"`--rename` gives {quote(old)} two new names", "Give it one.")
    return new_by_old


class DocumentOptions(Options, heading="Documents"):
    """The options of any table that is written as a document."""

    label: str | None = option(
        "The table's label in LaTeX.", default_text="made from the title", metavar="TEXT", parse=_parse_label
    )
    no_notes: bool = option("Leave out the notes under the table.", False)

    def refuse_unless_document(self, format: str, *further_options: str) -> None:
        """Raise a UsageError if one of these options, or of the further ones, has no use in this format."""
        if format not in _DOCUMENT_FORMATS:
            self.refuse(
                "no_notes",
                *further_options,
                because="no document is written",
                remedy="Write the table to a file such as table.docx, table.tex or table.html.",
            )
        if format != "latex":
            self.refuse("label", because="only LaTeX has labels", remedy="Write the table to a .tex file.")

    def notes_on_omitted_doubts(self, notices: Iterable[Notice]) -> list[Notice]:
        """Return a note that the document lacks the doubts among these notices, if it does."""
        doubts = doubts_in(notices)
        if not (self.no_notes and doubts):
            return []
        text = f"`--no-notes` leaves {count(len(doubts), 'doubt')} out of the document"
        return [
            note("doubts_left_out", text, "Tell your readers in your own notes, or leave the option out.")
        ]

    def applied_to(self, table: "Table") -> "Table":
        """Return the table with the label, and without its notes, if these options say so."""
        has_notes = table.layout.has_notes and not self.no_notes
        return table.with_layout(label=self.label or table.layout.label, has_notes=has_notes)


class NamingOptions(Options, heading="Documents"):
    """What the rows and columns of a table of estimates are called in a document."""

    labels: str = option(
        "Whether a document names the parameters by their symbols or as Stata does.",
        "symbols",
        choices=("symbols", "stata"),
    )
    rename: Mapping[str, str] | Sequence[str] | None = option(
        "A new name for a row, a column, a panel, a series or a regressor. You can give several.",
        type=str,
        metavar="OLD=NEW",
        repeatable=True,
        parse=_parse_new_names,
    )


class ReadingOptions(Options, heading="Reading the data"):
    time: str | None = option(
        "The column of dates or times. By default it is detected from its content. Give _n to ignore the "
        "dates and keep the rows in their order.",
        metavar="COL",
    )
    start: str | None = option(
        "The first date to use, such as 2008 or 2008-03-14. If the data has no dates, "
        "give an observation number.",
        metavar="DATE",
    )
    end: str | None = option("The last date or observation number to use.", metavar="DATE")
    where: str | None = option(
        'Use only the rows that meet this condition, such as "x > 0 & date < 2020-01-01", in the syntax of '
        "Stata's if. Returns and lags may still use the other rows.",
        metavar="CONDITION",
    )
    na: Sequence[str] = option(
        "A value that should be read as missing, such as -999. You can give several.",
        (),
        metavar="TEXT",
        repeatable=True,
    )
    sep: str | None = option(
        "The character that separates the columns. By default it is detected.", metavar="CHAR"
    )
    decimal: str | None = option(
        "The decimal mark: point or comma. By default it is detected.", metavar="CHAR"
    )
    encoding: str | None = option(
        "The encoding of the text, such as cp1252. By default it is detected.", metavar="NAME"
    )
    date_format: str | None = option(
        "The format of the dates: dmy, mdy, ymd, or a pattern such as %d/%m/%Y. By default it is detected.",
        metavar="FORMAT",
    )
    sheet: str | None = option("The sheet or table to read, if the file has several.", metavar="NAME")

    @property
    def reading(self) -> dict[str, Any]:
        """The reading options that were given, which replace those of a saved model."""
        return self.given_of(ReadingOptions)


class SeriesOptions(ReadingOptions, heading="Series"):
    returns: str | None = option(
        "Treat the columns as prices, and model their log or simple returns.",
        choices=("log", "simple"),
        parse=unchecked,
    )
    scale: float | None = option(
        "Multiply the series by this number. Use 100 for returns in percent.", metavar="X"
    )
    every: str | None = option(
        "Convert the prices to this frequency. Each period keeps its last date on which all the series "
        "have a price. Weeks end on Sunday.",
        choices=PERIODS,
        parse=unchecked,
    )
    missing: str = option(
        "What to do with missing values inside the sample: drop their rows, stop with an error, or "
        "interpolate. With partial, a two-step CCC or DCC keeps the rows in which only some series have a "
        "value.",
        DataOptions.missing,
        choices=("drop", "error", "interpolate", "partial"),
        parse=unchecked,
    )
    by: str | None = option(
        "For panel data, with the series one below the other: the column that names each series, such as a "
        "ticker. Separate several columns with commas.",
        metavar="COL",
    )

    @cached_property
    def data(self) -> DataOptions:
        return DataOptions(**self.given_of(SeriesOptions))
