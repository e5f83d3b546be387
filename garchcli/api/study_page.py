"""The whole study of some data, or of a saved model, as a page of HTML or a file for Word."""

import os
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, tostring

from garchcli.api.keywords import public
from garchcli.api.result import Result
from garchcli.data import atomic_write
from garchcli.features.common.saved_models import data_files
from garchcli.features.report.options import ReportOptions
from garchcli.features.report.page import study_page
from garchcli.notices import Doubt, Interface, Messages
from garchcli.options import Data, StrPath
from garchcli.render.page import Document
from garchcli.render.page_html import as_html


@dataclass(eq=False)
class Page:
    """A report as one page of HTML. A notebook shows it in a frame."""

    html: str = field(repr=False)
    title: str
    model: Result = field(repr=False)
    doubts: list[Doubt]
    warnings: list[str]  # the doubts' messages are not among them
    _document: Document = field(repr=False)

    def save(self, path: StrPath) -> None:
        """Write the report for Word if the path ends in .docx, and otherwise as HTML.

        The file must not be that of the model's data.
        """
        if os.fsdecode(path).lower().endswith(".docx"):
            from garchcli.render.page_word import as_word

            content = as_word(self._document)
        else:
            content = self.html.encode(errors="replace") + b"\n"
        with atomic_write(path, protect=data_files(self.model.fit)) as file:
            file.write(content)

    def _repr_html_(self) -> str:
        frame = Element(
            "iframe", srcdoc=self.html, style="width: 100%; height: 60em; border: 0; background: white"
        )
        return tostring(frame, "unicode", method="html")


@public()
def report(data: Data, *series: str, options: ReportOptions) -> Page:
    """Put the data, the choice of a model, its estimates, tests, plots, forecast and risk on one page.

    Parameters
    ----------
    data : path, URL, array, table or Result
        Data as for `fit`, a fitted model, or the path of a saved model.
    *series : str
        The series to model. For one series, the model is chosen as by `select`. Several series share one
        variance model, and the better of CCC and DCC is chosen.

    Returns
    -------
    Page
        It has `html`, `save(path)` for .html or .docx, the `model` that it shows, and its `doubts` and
        `warnings`.

    Examples
    --------
    >>> page = garchcli.report("examples/ecb_returns.dta", "usd", model="garch,gjr", start=2022)
    >>> page.save("usd.html")
    >>> page.doubts
    []
    """
    page = study_page(data, series, options)
    doubts = Messages(page.doubts, Interface.PYTHON).doubts
    warnings = Messages(page.warnings, Interface.PYTHON).warnings
    document = page.document
    return Page(as_html(document), document.title, Result(page.fit), doubts, warnings, document)
