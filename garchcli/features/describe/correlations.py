"""Pearson's correlations, and the test of each against zero.

With n independent observations and no correlation, t = r √((n − 2)/(1 − r²)) has Student's t distribution
with n − 2 degrees of freedom.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from garchcli.data import Sample
from garchcli.data.dates.timeline import Timeline
from garchcli.notices import Notice, warning
from garchcli.wording import listing

_AUTOCORRELATION_OF_LEVELS = 0.9  # returns stay far below this, and prices far above it
_MOST_NAMED = 5  # series in one warning


class Correlations(NamedTuple):
    """The correlation matrix of these series, over the periods that all of them have."""

    series: tuple[str, ...]
    matrix: np.ndarray
    time: Timeline

    @property
    def t_statistics(self) -> np.ndarray:
        """The statistics of the tests against zero. The diagonal is NaN."""
        with np.errstate(all="ignore"):  # a correlation of 1 gives infinity
            t = self.matrix * np.sqrt((len(self.time) - 2) / (1 - self.matrix**2))
        np.fill_diagonal(t, np.nan)
        return t

    @property
    def p_values(self) -> np.ndarray:
        from scipy.special import stdtr

        return 2 * stdtr(len(self.time) - 2, -np.abs(self.t_statistics))


def correlations_of(common: Sample) -> Correlations:
    unit_rows = _standardised(common.y)
    matrix = np.clip(unit_rows @ unit_rows.T, -1, 1)
    np.fill_diagonal(matrix, matrix.diagonal().round())  # exactly 1, while a NaN stays
    return Correlations(common.names, matrix, common.time)


def spurious_correlation_warnings(common: Sample) -> Iterator[Notice]:
    """Yield a warning if two or more series are as persistent as prices, which voids their tests."""
    unit_rows = _standardised(common.y)
    autocorrelations = (unit_rows[:, 1:] * unit_rows[:, :-1]).sum(axis=1)
    persistent = [common.names[row] for row in np.flatnonzero(autocorrelations > _AUTOCORRELATION_OF_LEVELS)]
    if len(persistent) > 1:
        text = (
            f"the series {listing(persistent, _MOST_NAMED)} are as persistent as prices, so their "
            "correlations may be spurious, and the tests of them are not valid"
        )
        yield warning("spurious_correlation", text, "If they are prices, use `--returns log`.")


def _standardised(y: np.ndarray) -> np.ndarray:
    """Return each row with mean zero and length one. A constant row is NaN."""
    with np.errstate(all="ignore"):
        centred = (y - y.mean(axis=1, keepdims=True)) / np.ptp(y, axis=1, keepdims=True)
        return centred / np.linalg.norm(centred, axis=1, keepdims=True)
