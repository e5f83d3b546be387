"""The numbers that a model is fitted to."""

from dataclasses import dataclass, replace

import numpy as np

from garchcli.data.options import DataOptions
from garchcli.data.sources import Source
from garchcli.data.timeline import Timeline


@dataclass(eq=False)
class Sample:
    """Series and regressors on one timeline, transformed, with nothing missing."""

    names: tuple[str, ...]
    y: np.ndarray  # float64, C-contiguous, one row for each series
    regressors: dict[str, np.ndarray]
    time: Timeline
    missing: dict[str, int]  # how many missing values each series had between --start and --end
    notes: list[str]
    warnings: list[str]
    source: Source | None
    options: DataOptions
    # These rows with earlier ones, which a saved model filters but does not show.
    whole: "Sample | None" = None

    @property
    def nobs(self) -> int:
        return self.y.shape[1]

    def window(self, start: int | None, stop: int | None) -> "Sample":
        """The observations `start:stop`, counted from 0."""
        rows = slice(start, stop)
        return replace(
            self,
            y=np.ascontiguousarray(self.y[:, rows]),
            regressors={name: values[rows] for name, values in self.regressors.items()},
            time=self.time[rows],
        )
