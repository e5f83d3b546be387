"""Series that stand one below the other in a long table, and the columns of labels that tell them apart."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from garchcli.data.cells.names import as_label, columns_about_time
from garchcli.data.cells.raw_table import RawTable, concatenated, is_text
from garchcli.data.dates.time_column import TimeColumn
from garchcli.data.dates.timeline import time_labels

_NO_LABEL = "(missing)"
_MAX_LABEL_COLUMNS = 50  # that are searched
_STRAY_SHARE = 0.01  # of the clashes may remain within the groups, as rows that were entered twice
_MIN_ROWS_A_LABEL = 2  # on average; with fewer, a column holds values and not labels


class Labels(NamedTuple):
    """The label of each raw row, as a position among the `texts`, which come in order of first appearance."""

    codes: np.ndarray
    texts: list[str]


def labels_in(raw: RawTable, column: int) -> Labels:
    code_of: dict[str, int] = {}
    chunk_codes = []
    for chunk in raw.chunks(column):
        distinct, first_rows, distinct_positions = np.unique(chunk, return_index=True, return_inverse=True)
        labels = _labels(distinct)
        for position in np.argsort(first_rows):
            code_of.setdefault(labels[position], len(code_of))
        distinct_codes = np.array([code_of[label] for label in labels])
        chunk_codes.append(distinct_codes[distinct_positions])
    return Labels(concatenated(chunk_codes), list(code_of))


def rows_by_label(raw: RawTable, columns: Sequence[int], rows: np.ndarray) -> dict[str, np.ndarray]:
    """Return `rows`, kept in their order, split into groups by their labels in these columns.

    A group's label joins those of the columns with spaces. The groups come in order of first appearance.
    """
    labels = labels_in(raw, columns[0])
    for column in columns[1:]:
        labels = _joined(labels, labels_in(raw, column))
    codes = labels.codes[rows]
    group_sizes = np.bincount(codes, minlength=len(labels.texts))
    sorted_by_group = rows[np.argsort(codes, kind="stable")]
    groups = np.split(sorted_by_group, np.cumsum(group_sizes)[:-1])
    return {label: group for label, group in zip(labels.texts, groups, strict=True) if len(group)}


def columns_of_labels(
    raw: RawTable, names: list[str], time: TimeColumn, rows: np.ndarray, excluded: Collection[int | None]
) -> list[int]:
    """Return the columns whose labels split these rows into series, or none if no columns do.

    A column about time, such as the week or the hour, labels no series.
    """
    excluded = {*excluded, *time.columns, *columns_about_time(names)}
    searched = [column for column in range(len(names)) if column not in excluded][:_MAX_LABEL_COLUMNS]
    labels_of = {column: labels_in(raw, column) for column in searched}
    most_labels = raw.row_count / _MIN_ROWS_A_LABEL
    candidates = {column: labels for column, labels in labels_of.items() if len(labels.texts) <= most_labels}
    columns, groups = separating_columns(candidates, time, rows)
    if groups.max() + 1 > len(rows) / _MIN_ROWS_A_LABEL:
        return []
    clashes_before = _count_clashes(np.zeros_like(groups), time, rows)
    return columns if _count_clashes(groups, time, rows) <= _STRAY_SHARE * clashes_before else []


def separating_columns(
    candidates: Mapping[int, Labels], time: TimeColumn, rows: np.ndarray
) -> tuple[list[int], np.ndarray]:
    """Return few of the candidate columns that together best tell these rows' series apart.

    Also return the number of each row's group. The column that removes the most clashes is taken first, and
    of equals the one with the fewest labels. A column that removes none is never taken.
    """
    columns: list[int] = []
    groups = np.zeros(len(rows), np.intp)
    clashes = _count_clashes(groups, time, rows)
    remaining = sorted(candidates, key=lambda column: len(candidates[column].texts))
    while clashes and remaining:
        splits = {column: _paired(groups, candidates[column].codes[rows]) for column in remaining}
        clashes_after = {column: _count_clashes(split, time, rows) for column, split in splits.items()}
        best = min(remaining, key=clashes_after.__getitem__)
        if clashes_after[best] >= clashes:
            break
        columns.append(best)
        remaining.remove(best)
        groups = splits[best]
        clashes = clashes_after[best]
    return sorted(columns), groups


def _count_clashes(groups: np.ndarray, time: TimeColumn, rows: np.ndarray) -> int:
    """Return how many of the rows repeat a time of their group, or differ from its usual frequency."""
    repeat_count = len(rows) - (int(_paired(groups, time.values[rows]).max()) + 1)
    if time.period_lengths is None:
        return repeat_count
    lengths = time.period_lengths[rows]
    rows_of_each_length = [
        np.bincount(groups[lengths == length], minlength=groups.max() + 1) for length in np.unique(lengths)
    ]
    return repeat_count + len(rows) - int(np.max(rows_of_each_length, axis=0).sum())


def _paired(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a number for each row, from 0 on, that is the same where both the code and the value are."""
    distinct, value_codes = np.unique(values, return_inverse=True)
    return np.unique(codes * len(distinct) + value_codes, return_inverse=True)[1]


def _joined(left: Labels, right: Labels) -> Labels:
    """Return the labels that two columns make together."""
    _, first_rows, pairs = np.unique(_paired(left.codes, right.codes), return_index=True, return_inverse=True)
    by_appearance = np.argsort(first_rows)
    parts = [
        (left.texts[left.codes[row]], right.texts[right.codes[row]]) for row in first_rows[by_appearance]
    ]
    texts = [" ".join(pair) for pair in parts]
    if len(set(texts)) < len(texts):  # "A B" with "C" is another group than "A" with "B C"
        texts = [" | ".join(pair) for pair in parts]
    return Labels(np.argsort(by_appearance)[pairs], texts)


def _labels(values: np.ndarray) -> list[str]:
    """Return cells of any type as the labels of groups."""
    if is_text(values):
        labels = [as_label(value.decode(errors="replace")) for value in values.tolist()]
    elif values.dtype.kind == "f":
        labels = ["" if math.isnan(value) else repr(value).removesuffix(".0") for value in values.tolist()]
    else:
        labels = time_labels(values)
    return [label or _NO_LABEL for label in labels]
