"""Where and how a command writes its results: to standard output or a file, in one of the formats."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO

from garchcli.cli.messages import Messenger
from garchcli.cli.printing import Printing, RowPrinting
from garchcli.data import atomic_write, check_writable
from garchcli.data.writers import DATA_FORMATS, FORMAT_BY_ENDING
from garchcli.data.writers.atomic import own_descriptor
from garchcli.errors import DataError, UsageError
from garchcli.features.common.options import NamingOptions
from garchcli.features.common.saved_models import ModelBatch, json_line, json_lines
from garchcli.kernels import compiled
from garchcli.notices import Level, Notice, doubts_in, note
from garchcli.render.lines import Line, as_rich, as_text, with_blank_lines_between
from garchcli.wording import reason

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from garchcli.estimation.fit import Fit
    from garchcli.render.table import Column, Table

_BINARY_ENDINGS = (".dta", ".docx", ".xlsx")  # which no --format can write
_FORMATS_WITH_FOOTER = ("table", "markdown", "latex", "html")
_UNSUPPORTED_ENDINGS = (
    ".xls", ".doc", ".parquet", ".tsv", ".rtf", ".gz", ".zip", ".bz2", ".xz", ".png", ".svg", ".pdf",
)  # fmt: skip
_STANDARD_OUTPUT = 1  # its file descriptor


class Output:
    """The destinations of one command. It is made before the work, so that a bad path is refused at once.

    No output may replace one of the `inputs`, except that --save may replace `renewed`, a model that is
    read whole before it is fitted again.
    """

    def __init__(self, printing: Printing, inputs: Sequence[object], renewed: object = None) -> None:
        self.printing = printing
        self.digits = printing.digits
        self.title = printing.title
        self.save = printing.save
        self.stdout_reader_left = False
        self._renewed = renewed

        # Some commands print a summary, and write the rows of data behind it to the file of -o.
        ending = os.path.splitext(printing.output or "")[1].lower()
        sends_rows_apart = printing.rows_apart and FORMAT_BY_ENDING.get(ending, "csv") in DATA_FORMATS
        self.rows = _output_for_rows(printing, inputs) if sends_rows_apart else self
        self.path = None if printing.output == "-" or sends_rows_apart else printing.output
        self.format = _chosen_format(printing, ending if self.path else "")
        self.writes_rows = self.format in ("csv", "dta")
        self.silent = bool(printing.quiet and self.save and not (printing.format or printing.output))
        self._refuse_unused_options()

        has_footer = self.format in _FORMATS_WITH_FOOTER and not (self.path or self.silent)
        self.messenger = Messenger(
            quiet=printing.quiet,
            strict=printing.strict,
            accepted=printing.accept,
            holds_doubts=has_footer and sys.stdout.isatty(),
        )
        self.bar = self.messenger.bar
        self.inputs: list[str] = []
        self.protect(*inputs)
        if self.inputs.count("-") > 1:
            raise UsageError(
                "only one of the inputs can come from standard input", "Give the others as files."
            )
        if not compiled():
            self.say([_interpreted_kernels_note()])

    def _refuse_unused_options(self) -> None:
        if self.silent:
            self.printing.refuse("digits", "title", because="no table is printed")
        elif self.format in DATA_FORMATS:
            self.printing.refuse(
                "digits",
                "title",
                because=f"{self.format} output has full precision and no title",
                remedy="Leave it out, or write a table with --format table.",
            )
        self.printing.refuse_unless_document(self.format, *NamingOptions.declared)
        if self.save == "-":
            raise UsageError(
                "--save needs the name of a file", "To write the model to standard output, use --format json."
            )

    @property
    def status(self) -> int:
        """The exit status that the messages so far call for."""
        return self.messenger.status

    @property
    def has_rows_apart(self) -> bool:
        """Whether -o asks for the rows of data behind the summary."""
        return self.rows is not self and bool(self.rows.path)

    def say(self, notices: Iterable[Notice], about: str = "") -> None:
        self.messenger.say(notices, about)

    def protect(self, *inputs: object) -> None:
        """Add these files to the inputs, and refuse any output that would replace one of them."""
        self.inputs += [name for name in inputs if isinstance(name, str)]
        other_outputs = []
        if self.rows.path:
            check_writable(self.rows.path, self.inputs)
            other_outputs.append(self.rows.path)
        for path in self.save, self.printing.plot:
            if path:
                check_writable(path, [*self._protected_from(path), *other_outputs])

    def _protected_from(self, path: str) -> list[str]:
        """Return the inputs that this output must not replace."""
        protected = list(self.inputs)
        if path == self.save and self._renewed in protected:
            protected.remove(str(self._renewed))  # only once, since the file may be the data too
        return protected

    @contextmanager
    def _stream(self, path: str | None) -> Iterator[BinaryIO]:
        """Open a file, or standard output. If a pipe's reader leaves, only this one output ends."""
        self.bar.close()
        destination = atomic_write(path, protect=self._protected_from(path)) if path else _standard_output()
        try:
            with destination as stream:
                yield stream
        except BrokenPipeError:
            if not path or own_descriptor(path) == _STANDARD_OUTPUT:
                self.stdout_reader_left = True

    def save_models(self, models: Fit | ModelBatch) -> None:
        """Write the models to the file of --save, if there is one."""
        if self.save:
            self.texts(json_lines(models), self.save)

    def figure(self, figure: Figure, path: str) -> None:
        from garchcli.render import figure as figures

        self.say(figures.font_notices(figure))
        content = figures.render(figure, figures.figure_format(path))
        with self._stream(path) as stream:
            stream.write(content)

    def texts(self, texts: Iterable[str], path: str | None = None) -> None:
        with self._stream(path or self.path) as stream:
            for text in texts:
                stream.write(text.encode(errors="replace") + b"\n")

    def binary(self, content: bytes) -> None:
        with self._stream(self.path) as stream:
            stream.write(content)

    def lines(self, lines: Sequence[Line]) -> None:
        """Write the lines in colour on a terminal, and otherwise as plain text."""
        self.bar.close()
        if self.path:
            self.texts([as_text(lines)])
        elif sys.stdout.isatty():
            from rich.console import Console

            Console(highlight=False, soft_wrap=True).print(as_rich(lines))
        else:
            with self._stream(None):
                print(as_text(lines))

    def blocks(self, blocks: Iterable[Mapping[str, Column]]) -> None:
        """Write rows of data as they come: to a Stata file if -o names one, and otherwise as CSV."""
        from garchcli.data.writers.delimited import write_csv
        from garchcli.data.writers.stata import write_dta

        write = write_dta if self.format == "dta" else write_csv
        with self._stream(self.path) as stream:
            write(stream, blocks)

    def tables(self, tables: Sequence[Table]) -> int:
        """Print the tables' notices, write the tables in the chosen format, and return the exit status."""
        for table in tables:
            self.say(notice for notice in table.notices if notice.level is not Level.WARNING)
            self.say(table.notices)
        if not self.silent:
            self._write_tables(self._retitled(tables))
        return self.status

    def _retitled(self, tables: Sequence[Table]) -> Sequence[Table]:
        if not self.title:
            return tables
        if len(tables) == 1:
            return [replace(tables[0], title=self.title)]
        return [replace(table, title=f"{self.title}: {table.title}") for table in tables]

    def _write_tables(self, tables: Sequence[Table]) -> None:
        notices = [notice for table in tables for notice in table.notices]
        self.say(self.printing.notes_on_omitted_doubts(notices))
        if not self.printing.no_notes:
            self.messenger.mark_as_shown(doubts_in(notices))
        if self.format == "json":
            self.texts(json_line(table.to_dict()) for table in tables)
        elif self.writes_rows:
            self.blocks(table.columns for table in tables)
        elif self.format == "table":
            from shutil import get_terminal_size

            from garchcli.render.text import PAGE, table_lines

            page = PAGE if self.path else get_terminal_size((PAGE, 0)).columns
            self.lines(with_blank_lines_between(table_lines(table, self.digits, page) for table in tables))
        else:
            from garchcli.render.documents import rendered

            content = rendered(list(map(self.printing.applied_to, tables)), self.format, self.digits)
            if self.format == "latex":
                from garchcli.render.latex import script_notices

                self.say(script_notices(content.decode()))
            self.binary(content)


def _interpreted_kernels_note() -> Notice:
    return note(
        "interpreted_kernels",
        "the numerical kernels could not be compiled, so they run interpreted and many times slower",
        "To see why, install garchcli again with pip install -v. The remedies are in docs/install.md.",
    )


def _output_for_rows(printing: Printing, inputs: Sequence[object]) -> Output:
    """Return the output for the rows of data behind a summary, which go to the file of -o."""
    rows = Output(RowPrinting(output=printing.output, quiet=True), inputs)
    if not rows.writes_rows:
        raise UsageError(
            "this command cannot write JSON to the file of -o",
            "Name a .csv or .dta file for the rows of data, or a document such as .docx for the table.",
        )
    return rows


def _chosen_format(printing: Printing, ending: str) -> str:
    """Return the format that --format or the file's ending asks for, unless the file cannot hold it."""
    format = printing.format or FORMAT_BY_ENDING.get(ending, printing.default_format)
    cause = f"{format} output cannot be written to a {ending} file"
    if ending in _UNSUPPORTED_ENDINGS and printing.default_format != "figure":
        raise UsageError(cause, "End the name in .docx, .tex or .html for a document, or in .csv for data.")
    if ending in _BINARY_ENDINGS and printing.format:
        raise UsageError(cause, "Leave out --format, or choose another name for -o.")
    return format


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    try:
        yield sys.stdout.buffer
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"cannot write to standard output: {reason(error)}", "Name a file with -o.") from None
