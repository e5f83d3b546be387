"""What missing values cost a sample: the notes and warnings of lost rows, or the error of --missing error."""

import numpy as np

from garchcli.data.samples.gaps import AVOID_HOLE, LONG_HOLE_CODE, LONG_HOLE_ROWS
from garchcli.data.samples.inputs import SampleInputs
from garchcli.errors import DataError
from garchcli.notices import note, warning
from garchcli.wording import count, listing, shorten


def report_missing_values(inputs: SampleInputs, nobs: int, lookback: int, kept_start: int) -> None:
    """Note the rows that missing values cost, and warn of long holes. With --missing error, refuse any.

    Missing values before the first complete row or after the last only shorten the sample, and are
    never refused. The sample has `nobs` rows, from `kept_start` on, and each looks back `lookback` rows.
    """
    first_used_table_row = min(inputs.table_start, inputs.to_table_row(kept_start - lookback))
    inner_start, inner_stop = _span_of_complete_rows(inputs, first_used_table_row)
    inner_missing = {
        name: is_missing[inner_start:inner_stop]
        for name, is_missing in inputs.is_missing.items()
        if is_missing[inner_start:inner_stop].any()
    }
    if inner_missing and inputs.options.missing == "error":
        name, is_missing = next(iter(inner_missing.items()))
        raise DataError(
            f"{inputs.table.place(inner_start + int(is_missing.argmax()), name)}: the value is missing",
            "Fill it in, or use `--missing drop` or `--missing interpolate`.",
        )

    lost_count = inputs.table_stop - max(inputs.table_start, lookback) - nobs
    outer_count = (inner_start - first_used_table_row) + (inputs.table_stop - inner_stop)
    trimmed_count = min(lost_count, outer_count) if inner_missing else lost_count
    if trimmed_count:
        text = (
            f"the sample loses {count(trimmed_count, 'row')} at its start or end, because of missing values"
        )
        inputs.notices.append(note("missing_at_ends", text))
    if lost_count > trimmed_count:
        _note_dropped_rows(inputs, lost_count - trimmed_count, list(inner_missing))
    for name, is_missing in inner_missing.items():
        offset, length = _longest_run(is_missing)
        if length > LONG_HOLE_ROWS:
            _warn_of_long_hole(inputs, name, inner_start + offset, length)


def _span_of_complete_rows(inputs: SampleInputs, table_start: int) -> tuple[int, int]:
    """Return the slice of table rows from the first complete one to the last, or all if none is.

    Only the rows from `table_start` to the end of the period count.
    """
    is_incomplete = np.logical_or.reduce(list(inputs.is_missing.values()))
    complete_rows = table_start + np.flatnonzero(~is_incomplete[table_start : inputs.table_stop])
    if not len(complete_rows):
        return table_start, inputs.table_stop
    return int(complete_rows[0]), int(complete_rows[-1]) + 1


def _note_dropped_rows(inputs: SampleInputs, row_count: int, names: list[str]) -> None:
    """Note that missing values of these columns cost rows, and which of their returns span the holes."""
    text = f"the sample loses {count(row_count, 'row')} because of missing values of {listing(names, 5)}"
    prices = [name for name in names if name in inputs.price_columns()]
    if prices and inputs.table_row_of_kept is not None:
        missing_price = (
            "a missing price" if len(prices) == len(names) else f"a missing price of {listing(prices, 5)}"
        )
        text += f"; the return after {missing_price} spans the gap"
    inputs.notices.append(note("missing_rows_dropped", text))


def _warn_of_long_hole(inputs: SampleInputs, name: str, first_table_row: int, length: int) -> None:
    first = inputs.table_timeline.label(first_table_row)
    last = inputs.table_timeline.label(first_table_row + length - 1)
    text = (
        f"the values of {shorten(name)} are missing for {length:,} rows, from {first} to {last}, "
        "and that gap is too long to ignore"
    )
    inputs.notices.append(warning(LONG_HOLE_CODE, text, AVOID_HOLE))


def _longest_run(flags: np.ndarray) -> tuple[int, int]:
    """Return where the longest run of True begins, and its length."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    starts, stops = changes[::2], changes[1::2]
    longest = (stops - starts).argmax()
    return int(starts[longest]), int(stops[longest] - starts[longest])
