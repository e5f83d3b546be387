"""The fast path of GARCH and GJR, of any order, whose mean is at most a regression.

It gives the results of `WeightedPath` up to rounding, from a kernel that takes the parameters as they are.
"""

from functools import cached_property

import numpy as np

from garchcli.kernels.garch_pq import NEGATIVE_SQUARE, SQUARE, VARIANCE, GarchDerivatives, GarchRun
from garchcli.models.margin.path import MarginState, Path, Sensitivities
from garchcli.models.margin.series import Series


def term_table(arch: tuple[int, ...], garch: tuple[int, ...], *, asymmetric: bool) -> np.ndarray:
    """Return a row for each α, γ and β, with the series that it multiplies and the lag."""
    terms = [(SQUARE, lag) for lag in arch]
    if asymmetric:
        terms += [(NEGATIVE_SQUARE, lag) for lag in arch]
    terms += [(VARIANCE, lag) for lag in garch]
    return np.array(terms, dtype=np.intp)


def _regressors_in_rows(series: Series) -> np.ndarray:
    return np.ascontiguousarray(series.design.T)


class SquaresPath(Path):
    """GARCH or GJR run over data, under the presample rule `sample` or `backcast`."""

    def __init__(self, series: Series, theta: list[float], terms: np.ndarray) -> None:
        self.theta = theta
        backcast = series.backcast if series.start == "backcast" else 0.0
        self._run = GarchRun(np.array(theta), series.y, series.prepared(_regressors_in_rows), terms, backcast)
        self.z = self._run.z
        self.sd = self._run.sd
        self.log_variance = self._run.log_variance

    @property
    def start(self) -> MarginState:
        return MarginState(self._run.state(0), arma=np.zeros(0))

    @property
    def end(self) -> MarginState:
        return MarginState(self._run.state(len(self.z)), arma=np.zeros(0))

    def differentiate(
        self, first_derivative: np.ndarray, second_derivative: np.ndarray, *, by_shape: bool = False
    ) -> Sensitivities:
        assert not by_shape  # only the rule `unconditional` depends on the shape
        return _LazySensitivities(GarchDerivatives(self._run, first_derivative, second_derivative))


class _LazySensitivities(Sensitivities):
    """The Jacobians too are found only when asked for, since a quasi-Newton step needs only the gradient."""

    def __init__(self, derivatives: GarchDerivatives) -> None:
        self._derivatives = derivatives
        self.gradient = derivatives.gradient
        self.find_hessian = derivatives.hessian

    @cached_property
    def z(self) -> np.ndarray:  # type: ignore[override]
        d_z, _ = self._derivatives.jacobians()
        return d_z.T

    @cached_property
    def log_variance(self) -> np.ndarray:  # type: ignore[override]
        _, d_log_h = self._derivatives.jacobians()
        return d_log_h.T
