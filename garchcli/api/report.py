"""The results of an analysis, as the library returns them."""

from typing import TYPE_CHECKING, Self

from garchcli.analysis.summary import Summary

if TYPE_CHECKING:
    import pandas


class Report(Summary):
    """`report["variance"]` is a column or a fact; `print`, `to_dict()` and `to_frame()` give all of it."""

    @classmethod
    def of(cls, summary: Summary) -> Self:
        return cls(**vars(summary))

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.columns)

    def __str__(self) -> str:
        from garchcli.report.grid import summary_lines
        from garchcli.report.lines import as_text

        return as_text(summary_lines(self))

    __repr__ = __str__
