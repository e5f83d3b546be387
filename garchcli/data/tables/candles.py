"""Finding the closing price among an open, a high, a low and a close that have no names."""

from collections.abc import Mapping

import numpy as np

from garchcli.data.dates.timeline import lower_median

_PRICES_A_ROW = 4
_MIN_ROWS = 20
_MIN_SHARE_IN_RANGE = 0.95  # real quotes have a few rows whose high or low is faulty
_CLEAR_RATIO = 0.8  # of the move from a close to the next open, to that from an open to the next close
_MAX_RANGE_IN_MOVES = 10  # a wider range has a volume, or another series, for its high or low


def unnamed_close(columns: Mapping[str, np.ndarray]) -> str | None:
    """Return the name of the close among these columns, which are in time order, or None unless just one is.

    Of four neighbouring columns, one must be the highest in each row and one the lowest. Of the other two,
    the close is the one that the other follows more closely from each row to the next.
    """
    names = list(columns)
    closes = set()
    for start in range(len(names) - _PRICES_A_ROW + 1):
        neighbours = names[start : start + _PRICES_A_ROW]
        position = _position_of_close(np.array([columns[name] for name in neighbours]))
        if position is not None:
            closes.add(neighbours[position])
    return closes.pop() if len(closes) == 1 else None


def _position_of_close(prices: np.ndarray) -> int | None:
    """Return which of four rows of prices is the close, or None if they are no open, high, low and close."""
    prices = prices[:, np.isfinite(prices).all(axis=0)]
    if prices.shape[1] < _MIN_ROWS:
        return None
    share_highest = (prices == prices.max(axis=0)).mean(axis=1)
    share_lowest = (prices == prices.min(axis=0)).mean(axis=1)
    high = int(share_highest.argmax())
    low = int(share_lowest.argmax())
    if high == low or min(share_highest[high], share_lowest[low]) < _MIN_SHARE_IN_RANGE:
        return None
    one, other = (position for position in range(_PRICES_A_ROW) if position not in (high, low))
    for close, opening in (one, other), (other, one):
        overnight_move = lower_median(np.abs(prices[opening, 1:] - prices[close, :-1]))
        move_over_two_rows = lower_median(np.abs(prices[close, 1:] - prices[opening, :-1]))
        typical_range = lower_median(prices[high] - prices[low])
        is_range_plausible = typical_range < _MAX_RANGE_IN_MOVES * move_over_two_rows
        if is_range_plausible and overnight_move < _CLEAR_RATIO * move_over_two_rows:
            return close
    return None
