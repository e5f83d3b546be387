"""The table of a selection: a row for each model, best first."""

from collections.abc import Iterator

from garchcli.estimation.fit import Fit
from garchcli.features.common.parameter_labels import with_symbols
from garchcli.features.common.ranking import (
    DEGENERATE_RANKS_LAST,
    HEADINGS,
    FitStatistics,
    same_sample_remark,
)
from garchcli.features.select.select import Candidate, SelectionResult, Status
from garchcli.notices import Notice, doubt_codes, remark
from garchcli.render.table import JsonShape, Layout, Table

# In the order of the CSV, which scripts rely on.
_COLUMNS = (
    "rank",
    "model",
    "arch",
    "garch",
    "dist",
    *FitStatistics._fields,
    "status",
    "doubts",
    "ar",
    "ma",
    "name",
)


def tabulate(selection: SelectionResult) -> Table:
    rows = [_row(rank, candidate) for rank, candidate in enumerate(selection.candidates, 1)]
    printed = ["rank", "name", *FitStatistics._fields]
    if any(candidate.status is not Status.OK for candidate in selection.candidates):
        printed.append("status")
    if any(candidate.doubts for candidate in selection.candidates):
        printed.append("doubts")
    return Table(
        f"Models of {selection.series}, best {selection.criterion.upper()} first",
        {name: [row.get(name) for row in rows] for name in _COLUMNS},
        facts={"series": selection.series, "nobs": selection.nobs, "criterion": selection.criterion},
        notices=[*selection.notices, *_remarks(selection)],
        layout=Layout(
            headings=HEADINGS,
            printed=tuple(printed),
            omitted=("doubts",),
            row_notices=list(map(_footnotes, selection.candidates)),
        ),
        json=JsonShape(rows_key="models"),
    )


def _row(rank: int, candidate: Candidate) -> dict[str, object]:
    """Return a candidate's cells by their columns. Only a converged fit has a rank and numbers."""
    cells: dict[str, object] = {
        **candidate.label._asdict(),
        "name": candidate.name,
        "status": candidate.status.value,
        "doubts": doubt_codes(candidate.doubts),
    }
    if fit := candidate.converged_fit:
        cells |= {"rank": rank, **FitStatistics.of(fit)._asdict()}
    return cells


def _footnotes(candidate: Candidate) -> list[Notice]:
    fit = candidate.outcome
    return with_symbols(fit.doubts, fit.model) if isinstance(fit, Fit) else []


def _remarks(selection: SelectionResult) -> Iterator[Notice]:
    yield same_sample_remark(selection.nobs)
    if any(candidate.spec.equations[0].measure for candidate in selection.candidates):
        text = "For realized GARCH, k and the likelihood cover only the returns, not the measure."
        yield remark("likelihood_of_returns", text)
    if any(candidate.status is Status.DEGENERATE for candidate in selection.candidates):
        yield DEGENERATE_RANKS_LAST
