"""The results of an analysis, as the library returns them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from garchcli.data.dates.timeline import QUARTERS, Timeline
from garchcli.features.common.options import DocumentOptions
from garchcli.notices import Doubt, Interface, Level, Messages, Notice, Place
from garchcli.options import StrPath
from garchcli.render.lines import Line, alert_lines, as_text
from garchcli.render.table import Column, Columns, Table

if TYPE_CHECKING:
    import pandas

Value = TypeVar("Value")


class WithInternals:
    """A result whose `_INTERNAL` attributes work, but are left out of `dir`, completion and the stubs."""

    _INTERNAL: ClassVar[frozenset[str]] = frozenset()

    def __dir__(self) -> Iterable[str]:
        return [name for name in super().__dir__() if name not in self._INTERNAL]


class OfTable(Generic[Value]):
    """A typed attribute of a `Report`, which is its column or its fact of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, report: "Report | None", owner: type) -> Value:
        if report is None:
            raise AttributeError(f"{self._name} belongs to each report, and not to the class")
        if self._name not in report:
            raise AttributeError(f"this report has no {self._name}; its keys are {', '.join(report)}")
        return report[self._name]


class Report(WithInternals):
    """The result of an analysis: a table, and the `facts` that hold for all its rows.

    `report["variance"]` gives a column or a fact by its name. `print(report)` and `to_dict()` give the whole
    result, and `to_frame()` gives the table. A notebook or an interactive prompt shows only the first and
    last rows of a long table.
    """

    _INTERNAL = frozenset({"table", "preface", "remarks"})

    def __init__(self, table: Table) -> None:
        self.table = table
        self._inputs: list[str] = []
        messages = Messages(table.notices, Interface.PYTHON)
        self.preface: list[str] = messages.preface
        self.remarks: list[str] = messages.remarks
        self.notes: list[str] = messages.notes
        self.warnings: list[str] = messages.warnings
        self.doubts: list[Doubt] | None = messages.doubts if table.json.has_doubts else None

    @property
    def title(self) -> str:
        return self.table.title

    @property
    def columns(self) -> Columns:
        return self.table.columns

    @property
    def facts(self) -> dict[str, Any]:
        return self.table.facts

    def __getitem__(self, key: str) -> Any:
        if key not in self:
            raise KeyError(f"the report has no {key!r}; its keys are {', '.join(self.keys())}")
        return self.columns[key] if key in self.columns else self.facts[key]

    def __contains__(self, key: object) -> bool:
        return key in self.columns or key in self.facts

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> list[str]:
        """Return the names that `report[name]` takes: those of the columns, and then those of the facts."""
        return list(dict.fromkeys([*self.columns, *self.facts]))

    def save(
        self, path: StrPath, digits: int | None = None, *, label: str | None = None, no_notes: bool = False
    ) -> None:
        """Write the report to a file, in the format that its ending names.

        The endings are .docx, .tex, .xlsx, .html, .md and .txt for a table, whose decimals `digits` sets;
        and .csv, .dta and .json for data at full precision. A file that the report was made from is refused.
        `label` is the table's label in LaTeX, and `no_notes` leaves the notes out of a document, with a
        UserWarning if any of them is a doubt.
        """
        from garchcli.api.saving import save_table, warn_of_omitted_doubts

        options = DocumentOptions(label=label, no_notes=no_notes)
        save_table(self.table, path, digits, self._inputs, options)
        warn_of_omitted_doubts(self.table, options)

    def _protect(self, inputs: list[str]) -> None:
        """Keep `save` from replacing these files, in this report and in those that it holds."""
        self._inputs += inputs
        for attribute in vars(self).values():
            if isinstance(attribute, Report):
                attribute._protect(inputs)

    def to_latex(self, digits: int | None = None, *, label: str | None = None, no_notes: bool = False) -> str:
        """Return the table as LaTeX, with any `digits`, `label` and `no_notes` as for `save`."""
        from garchcli.api.saving import document, warn_of_omitted_doubts

        options = DocumentOptions(label=label, no_notes=no_notes)
        warn_of_omitted_doubts(self.table, options)
        return document(options.applied_to(self.table), "latex", digits).decode()

    def to_dict(self) -> dict[str, Any]:
        """Return the result as a dictionary, with the same content as the command's JSON."""
        return self.table.to_dict()

    def to_frame(self, index: bool = False) -> "pandas.DataFrame":
        """Return the table as a pandas DataFrame.

        Parameters
        ----------
        index : bool, default False
            Use the first column as the index. If the rows are periods, they get the same index as the data.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> garchcli.fit("examples/ecb_returns.dta", "usd").predict().to_frame(index=True).index.name
        'date'
        """
        import pandas

        frame = pandas.DataFrame({name: _for_pandas(column) for name, column in self.columns.items()})
        if not index:
            return frame
        frame = frame.set_index(frame.columns[0])
        return frame if self.table.time is None else frame.set_axis(pandas_index(self.table.time))

    def __str__(self) -> str:
        return _as_text(self._spelled_table())

    def __repr__(self) -> str:
        from garchcli.render.html import abridged

        return _as_text(abridged(self._spelled_table()))

    def _repr_html_(self) -> str:
        from garchcli.render.html import for_notebook

        return for_notebook(self._spelled_table(), _warnings_not_in_table(self.table.notices))

    def _spelled_table(self) -> Table:
        return replace(
            self.table, notices=[notice.spelled(Interface.PYTHON) for notice in self.table.notices]
        )


def _as_text(table: Table) -> str:
    from garchcli.render.text import table_lines

    return as_text(table_lines(table) + warning_lines(table.notices))


def warning_lines(notices: Iterable[Notice]) -> list[Line]:
    """Return the warnings as lines under a table. Python has no standard error to send them to."""
    return alert_lines(_warnings_not_in_table(notices))


def _warnings_not_in_table(notices: Iterable[Notice]) -> list[str]:
    aside = (notice for notice in notices if notice.level is Level.WARNING and notice.place is Place.ASIDE)
    return [f"Warning: {message}" for message in Messages(aside, Interface.PYTHON).warnings]


def pandas_index(time: Timeline) -> "pandas.Index":
    """Return the data's own index if it came from pandas, and otherwise its dates or row numbers."""
    import pandas

    if time.index is not None:
        return time.index[time.numbers - 1]
    return pandas.Index(_for_pandas(time.values), name=time.name)


def _for_pandas(column: Column) -> Column:
    """Return quarters as their first months, since pandas lacks that unit of dates."""
    is_quarterly = isinstance(column, np.ndarray) and column.dtype == QUARTERS
    return np.asarray(column, "M8[M]") if is_quarterly else column
