import os
import re
import sys

import click

from garchcli.cli.command import FILE, SERIES, command
from garchcli.cli.output import Output
from garchcli.cli.printing import Printing, output_file
from garchcli.cli.saved import protect_data
from garchcli.data.tables.arguments import named_file, stem
from garchcli.errors import UsageError
from garchcli.features.report.options import PAGE_DIGITS, ReportOptions
from garchcli.features.report.page import study_page
from garchcli.notices import note
from garchcli.render.page_html import as_html

_MOST_SERIES_IN_FILE_NAME = 3
_LONGEST_FILE_STEM = 60  # characters, before "_report.html"


def _parse_page_file(name: str, path: str) -> str:
    ending = os.path.splitext(path)[1].lower()
    if ending not in (".html", ".htm", ".docx", ""):
        raise UsageError(
            "a report can be written only as HTML or for Word",
            "Give -o a name that ends in .html or .docx. For a PDF, print the page from a browser.",
        )
    return path


class PagePrinting(Printing):
    takes = ("strict",)
    default_format = "page"  # not "html", which is a table whose footer shows the doubts on a terminal
    digits: int | None = PAGE_DIGITS
    output: str | None = output_file("Write to this .html file, or .docx file for Word.")._replace(
        default_text="a file named after the data, or standard output in a pipe", parse=_parse_page_file
    )


@command(click.Argument(["data"], metavar="DATA|MODEL", type=FILE), SERIES, printing=PagePrinting)
def report(data: str, series: tuple[str, ...], options: ReportOptions, output: Output) -> int:
    """Write a whole study as an HTML page or a Word document.

    DATA is as for garch fit. For one series, the model is chosen as by garch select. Several series share
    one variance model, and the better of CCC and DCC is chosen. A saved MODEL is shown as it is. The report
    opens with a plot, any doubts and the findings. It then has the data, equations, estimates, tests,
    forecast and risk, and the commands that reproduce them.

    Examples
    --------
    garch report examples/ecb_prices.csv GBP --returns log --scale 100 -o gbp.html
    garch dcc examples/ecb_returns.dta usd gbp --format json | garch report - -o pair.docx
    """
    page = study_page(data, series, options)
    protect_data(page.fit, output)
    output.say(page.doubts)
    output.say(page.warnings)
    for defect in page.fit.defects:
        output.messenger.mark_doubtful(defect.code)

    if output.format == "docx":
        from garchcli.render.page_word import as_word

        output.binary(as_word(page.document))
    elif sys.stdout.isatty() and not output.printing.output:
        path = _default_file_name(data, page.fit.model.series)
        output.texts([as_html(page.document)], path)
        output.say([note("page_written", f"the report was written to {path}")])
    else:
        output.texts([as_html(page.document)])
    return output.status


def _default_file_name(data: str, series: list[str]) -> str:
    """Return a name made of the data's and those of a few series, such as prices_GBP_report.html."""
    _, location = named_file(data)
    words = [stem(location)]
    if len(series) <= _MOST_SERIES_IN_FILE_NAME:
        words += series
    distinct_words = " ".join(dict.fromkeys(words))
    safe_stem = re.sub(r"\W+", "_", distinct_words).strip("_")
    return f"{safe_stem[:_LONGEST_FILE_STEM]}_report.html"
