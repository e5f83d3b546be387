"""Splitting the rows of a long table by the value of one column."""

from collections.abc import Iterator

import numpy as np

from garchcli.data.grid import Grid, joined
from garchcli.data.timeline import time_labels
from garchcli.data.wording import plain

NO_LABEL = "(missing)"


def rows_by_label(grid: Grid, column: int, order: np.ndarray | None) -> Iterator[tuple[str, np.ndarray]]:
    """Each label, in order of first appearance, with its rows in the sequence that `order` gives them."""
    codes: dict[str, int] = {}
    parts = []
    for chunk in grid.chunks(column):
        distinct, first_rows, inverse = np.unique(chunk, return_index=True, return_inverse=True)
        labels = _labels(distinct)
        for position in np.argsort(first_rows):
            codes.setdefault(labels[position], len(codes))
        parts.append(np.array([codes[label] for label in labels])[inverse])
    rows = np.arange(grid.rows) if order is None else order
    row_codes = joined(parts)[rows]
    sizes = np.bincount(row_codes, minlength=len(codes))
    groups = np.split(rows[np.argsort(row_codes, kind="stable")], np.cumsum(sizes)[:-1])
    return ((label, members) for label, members in zip(codes, groups, strict=True) if len(members))


def _labels(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "S":
        labels = [plain(value.decode(errors="replace")).strip() for value in values.tolist()]
    elif values.dtype.kind == "f":
        labels = ["" if value != value else repr(value).removesuffix(".0") for value in values.tolist()]
    else:
        labels = time_labels(values)
    return [label or NO_LABEL for label in labels]
