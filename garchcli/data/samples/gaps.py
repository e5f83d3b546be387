"""Jumps in the dates, which a single return then spans."""

import numpy as np

from garchcli.data.dates.timeline import Timeline, lower_median
from garchcli.data.samples.sample import Sample
from garchcli.notices import Notice, warning

# A hole is a run of rows with missing values. A gap is a jump in the dates. Both limits lie beyond holidays.
LONG_HOLE_ROWS = 15
_LONG_GAP = np.timedelta64(21, "D")
_LONG_GAP_STEPS = 20  # a long gap must also be so many typical steps, which spares monthly data
_RECENT_ROWS = 40  # an earlier return has little weight in a forecast of the variance
_RECENT_GAP_STEPS = 7  # in daily data, a jump of more than a week
LONG_HOLE_CODE = "long_hole"
AVOID_HOLE = "Use `--start` or `--end` to stay on one side of the gap."


def warn_of_long_gap(notices: list[Notice], time: Timeline) -> None:
    """Add a warning if one return spans a long jump in the dates, unless that of a long hole covers it."""
    if len(time) < 3:
        return
    steps = np.diff(time.values.view(np.int64))
    longest = int(steps.argmax())
    day_before, day_after = time.values[longest : longest + 2].astype("M8[D]")
    if day_after - day_before <= _LONG_GAP or steps[longest] <= _LONG_GAP_STEPS * lower_median(steps):
        return
    rows_skipped = time.numbers[longest + 1] - time.numbers[longest] - 1
    if rows_skipped > LONG_HOLE_ROWS and any(notice.code == LONG_HOLE_CODE for notice in notices):
        return
    text = (
        f"the dates jump from {time.label(longest)} to {time.label(longest + 1)}, "
        "and one return spans that gap"
    )
    notices.append(warning("long_gap", text, AVOID_HOLE))


def notes_of_recent_gaps(sample: Sample, time: Timeline) -> list[Notice]:
    """Return a note of a recent return that spans a jump in the dates, if it drives the last variance."""
    gap_ends = ends_of_recent_gaps(time.values)
    if not len(gap_ends):
        return []
    from garchcli.data.samples.losses import notes_of_spanning_returns

    return list(notes_of_spanning_returns(sample, gap_ends))


def ends_of_recent_gaps(dates: np.ndarray) -> np.ndarray:
    """Return those of the last dates that follow a jump of many usual steps."""
    recent = dates[-_RECENT_ROWS:]
    if len(recent) < 3:
        return recent[:0]
    steps = np.diff(recent.astype("M8[D]").view(np.int64))
    return recent[1:][steps > _RECENT_GAP_STEPS * max(int(lower_median(steps)), 1)]
