"""A model with known parameters, as a source of simulated paths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchcli.errors import DataError
from garchcli.kernels.linear_filters import autoregress
from garchcli.models.distributions.base import Generators
from garchcli.models.model import Model, Simulated, State
from garchcli.models.registry import build_model
from garchcli.models.specification import Regressors, Specification

BLOCK_ELEMENTS = 1 << 16  # in one array of a block; small enough to stay in the processor's cache
_MATRIX_CELLS_PER_ELEMENT = 32  # a period may also hold an N × N matrix, which counts for this much less
_HIDDEN_SHOCK_STREAM = 2  # among the streams of `generators`; the distribution draws from the first two


class InitialState(NamedTuple):
    """A point in time from which paths can continue."""

    state: State
    recent: np.ndarray  # the latest values as (series, time), for a mean that has lags of the series
    times: np.ndarray | None = None  # the times that lead up to this point, if it ends a sample


class Block(NamedTuple):
    """A part of a simulation. Arrays are (series, path, time), and paths and periods count from 0."""

    first_path: int
    first_period: int
    y: np.ndarray
    variance: np.ndarray
    others: Mapping[str, np.ndarray]  # anything else that the model draws, as (path, time)


class _SeriesLags(NamedTuple):
    """The regressors that are lags of the modelled series, set apart from the rest of the model."""

    other_theta: np.ndarray  # the parameters, with the coefficients of these lags at zero
    links: np.ndarray  # a row for each lag: the series that it enters, the series that is lagged, the lag
    coefficients: np.ndarray


def add_autoregression(x: np.ndarray, lags: Sequence[int], phi: np.ndarray) -> None:
    """Add Σ φ_i x_{t−i} to each x_t in turn, in place. The series must begin with its presample values."""
    if lags:
        links = np.array([(0, 0, lag) for lag in lags], dtype=np.intp)
        autoregress(x[None, None], links, phi.copy())


@dataclass(eq=False)
class Simulator:
    """A model and its parameters `theta`.

    A path is made in two stages. `shocks` runs the model without any regressors that are lags of the
    series, since their values are not yet known, and `with_lagged_series` adds them. `advance` does both.
    """

    spec: Specification
    theta: np.ndarray

    def __getstate__(self) -> dict[str, object]:
        """Leave the model out of a copy for another process, since its kernels cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    @cached_property
    def model(self) -> Model:
        return build_model(self.spec)

    @cached_property
    def shape(self) -> list[float]:
        """The parameters of the error distribution."""
        return self.theta[self.model.shape].tolist()

    @cached_property
    def outside_regressors(self) -> list[str]:
        """The names of the regressors whose future values must be supplied.

        The paths themselves give the lags of the series in a mean, and any realized measure. They do not
        give them to a variance equation's regressors, nor a realized measure to a mean.
        """
        from_paths = {term for _, term, _, _ in self.spec.lagged_series}
        for equation in self.spec.equations:
            from_paths.update(equation.measures)
        for equation in self.spec.equations:
            from_paths.difference_update(equation.het)
            from_paths.difference_update(term for term in equation.x if term in equation.measures)
        return [term.name for term in self.spec.regressors if term not in from_paths]

    @cached_property
    def _regressor_names(self) -> list[str]:
        return [term.name for term in self.spec.regressors]

    @cached_property
    def _midas_names(self) -> list[str]:
        return [term.name for term in self.spec.midas_terms]

    @cached_property
    def _series_lags(self) -> _SeriesLags:
        model = self.model
        indices, links = [], []
        for target, term, source, lag in self.spec.lagged_series:
            indices.append(model.names.index(f"{model.series[target]}:{term.name}"))
            links.append((target, source, lag))
        other_theta = self.theta.copy()
        other_theta[indices] = 0.0
        return _SeriesLags(other_theta, np.array(links, dtype=np.intp), self.theta[indices])

    def regressors(self, given: Regressors, first: int, length: int) -> Regressors:
        """Return every regressor for `length` periods from period `first` on.

        The first and the last `given` row stand for the periods before and after them. A regressor that
        the paths themselves give is zero.
        """
        values = {name: np.zeros(length) for name in self._regressor_names}
        slow_names = [name for name in self._midas_names if name in given]
        for name in self.outside_regressors + slow_names:
            values[name] = given[name].take(np.arange(first, first + length), axis=0, mode="clip")
        return values

    def noise(self, streams: Generators, paths: int, length: int, size: int | None = None) -> np.ndarray:
        """Draw standardised errors from the model's distribution, as (path, time, series).

        A `size` replaces the number of series, for a `PathSampler` that needs more errors in each period.
        """
        z = self.model.distribution.sample(
            streams, (paths, length, size or len(self.model.series)), self.shape
        )
        return self.with_hidden_shocks(z, streams)

    def with_hidden_shocks(self, z: np.ndarray, streams: Generators) -> np.ndarray:
        """Append to the last axis any other normal shocks that the model needs, as for a change of regime."""
        count = self.model.hidden_shocks
        if not count:
            return z
        hidden = streams[_HIDDEN_SHOCK_STREAM].standard_normal((*z.shape[:-1], count))
        return np.concatenate([z, hidden], axis=-1)

    def long_run_start(self, given: Regressors) -> InitialState:
        """Return the model's long-run state, at the first row of the `given` regressors."""
        with np.errstate(all="ignore"):  # an overflow is reported when the paths explode
            state = self.model.long_run_state(self.theta, self.regressors(given, 0, 1))
        return InitialState(state, np.zeros((len(self.model.series), self.spec.longest_series_lag)))

    def shocks(self, state: State, noise: np.ndarray, regressors: Regressors) -> Simulated:
        """Return the paths that this noise drives, with the lags of the series left out of their means."""
        return self.model.simulate(self._series_lags.other_theta, state, noise, regressors)

    def with_lagged_series(self, y: np.ndarray, recent: np.ndarray) -> np.ndarray:
        """Add the lags of the series to paths `y` from `shocks`, which follow the `recent` values."""
        if not recent.size:
            return y
        history = np.repeat(recent[:, None], y.shape[1], axis=1)
        extended = np.ascontiguousarray(np.concatenate([history, y], axis=2))
        autoregress(extended, self._series_lags.links, self._series_lags.coefficients)
        if not np.isfinite(extended[..., -1]).all():
            raise DataError(
                "the simulated mean exploded, because the coefficients on the lags of the series "
                "make it non-stationary"
            )
        return extended[..., recent.shape[1] :]

    def advance(
        self, initial: InitialState, noise: np.ndarray, regressors: Regressors
    ) -> tuple[Simulated, InitialState]:
        """Return the complete paths that this noise drives, and the state at the end of the first path."""
        paths = self.shocks(initial.state, noise, regressors)
        recent = initial.recent
        paths.y = self.with_lagged_series(paths.y, recent)
        if recent.size:
            depth = recent.shape[1]
            recent = np.hstack([recent, paths.y[:, 0]])[:, -depth:]
        return paths, InitialState(paths.end, recent)

    def blocks(
        self,
        streams: Generators,
        start: InitialState,
        nobs: int,
        burn: int,
        paths: int,
        given: Regressors,
    ) -> Iterator[Block]:
        """Yield paths of `nobs` periods in blocks of bounded size: many short paths, or part of a long one.

        Each path first runs for `burn` periods that are not kept, at the first row of the regressors.
        """
        series_count = len(self.model.series)
        elements_per_period = max(series_count, series_count**2 // _MATRIX_CELLS_PER_ELEMENT)
        periods_per_block = max(BLOCK_ELEMENTS // elements_per_period, 1)
        paths_per_block = max(periods_per_block // (burn + nobs), 1)
        for first_path in range(0, paths, paths_per_block):
            state = start
            for first in range(-burn, nobs, periods_per_block):
                length = min(periods_per_block, nobs - first)
                noise = self.noise(streams, min(paths_per_block, paths - first_path), length)
                with np.errstate(all="ignore"):  # an explosion is reported as an error
                    part, state = self.advance(state, noise, self.regressors(given, first, length))
                burnt = max(-first, 0)
                if burnt < length:
                    others = {name: values[:, burnt:] for name, values in part.others.items()}
                    y, variance = part.y[..., burnt:], part.variance[..., burnt:]
                    yield Block(first_path, first + burnt, y, variance, others)
