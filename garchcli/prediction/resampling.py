"""Filtered historical simulation that does not depend on the order of the series.

Write the covariance matrix as H_t = D_t R_t D_t, with the standard deviations in D_t. The residuals to
resample are η_t = R_t^−½ D_t⁻¹ e_t, where R^½ is the symmetric root, and the next shock is D R^½ η. A
Cholesky factor would serve for normal errors, but it mixes real residuals differently in each order.

A model that is itself defined by an order of its series keeps its Cholesky factor.
"""

from dataclasses import replace

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.models.margin.path import Mixture
from garchcli.models.model import Dependence, Filtered, Model, Simulated, State
from garchcli.models.registry import build_model
from garchcli.models.specification import Regressors
from garchcli.prediction.extreme_tail import TailChoice
from garchcli.prediction.simulator import InitialState, Simulator


def resampling_option(tail: TailChoice | None) -> str:
    """Return the mention of the option that has put the residuals in place of the model's errors."""
    return "`--tail evt`" if tail else "`--bootstrap`"


def check_resampling(model: Model, regimes: Mixture | None, tail: TailChoice | None) -> None:
    """Raise a `UsageError` for a model whose errors cannot be replaced by uncorrelated residuals."""
    option = resampling_option(tail)
    if model.has_copula:
        raise UsageError(
            f"{option} does not apply: resampled residuals would replace the copula and the "
            "distributions of its margins",
            "Leave it out, or use a model from `garch dcc`.",
        )
    if regimes:
        raise UsageError(
            f"{option} does not apply: the residuals of a regime-switching model are a mixture",
            "Leave it out.",
        )


def covariance_root(model: Model, covariances: np.ndarray) -> np.ndarray:
    """Return the matrices that turn resampled residuals into shocks, for H on the last two axes."""
    if not model.is_order_free:
        return np.linalg.cholesky(covariances)
    sd = _standard_deviations(covariances)
    return sd[..., :, None] * _power_of_correlations(covariances, 0.5)


def residuals_to_resample(model: Model, filtered: Filtered) -> np.ndarray:
    """Return the uncorrelated residuals η_t, as (time, series). A period with a missing value has NaN."""
    if not model.is_order_free:
        return filtered.whitened_residuals()
    z = filtered.residual.T / np.sqrt(filtered.variance.T)
    is_complete = ~np.isnan(z).any(axis=1)
    if not model.has_dynamic_correlations and is_complete.all():
        first_covariance = next(filtered.covariances())[0]
        return z @ _power_of_correlations(first_covariance, -0.5)
    start = 0
    for covariances in filtered.covariances():
        complete = np.flatnonzero(is_complete[start : start + len(covariances)])
        inverse_roots = _power_of_correlations(covariances[complete], -0.5)
        z[start + complete] = np.einsum("tij,tj->ti", inverse_roots, z[start + complete])
        start += len(covariances)
    return z


def of_complete_periods(residuals: np.ndarray, tail: TailChoice | None = None) -> np.ndarray:
    """Return the residuals, which are (time, series), of the periods in which every series has one."""
    is_complete = ~np.isnan(residuals).any(axis=1)
    if not is_complete.any():
        raise DataError(
            "no period has a return of every series, so there is nothing to resample",
            f"Leave out {resampling_option(tail)}.",
        )
    return residuals[is_complete]


def _standard_deviations(covariances: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...ii->...i", covariances))


def _power_of_correlations(covariances: np.ndarray, power: float) -> np.ndarray:
    """Return R^power = V Λ^power V′ for the correlation matrix R of each covariance matrix."""
    sd = _standard_deviations(covariances)
    eigenvalues, eigenvectors = np.linalg.eigh(covariances / (sd[..., :, None] * sd[..., None, :]))
    return (eigenvectors * eigenvalues[..., None, :] ** power) @ eigenvectors.swapaxes(-1, -2)


class OrderFreePaths:
    """Paths of a system that are driven by resampled residuals, and are the same in any order of its series.

    A model turns noise into shocks with the Cholesky factor L_t of each step, since a symmetric root on
    every path would cost ten times as much. So the paths are run with the series sorted by their next
    variances, and the residuals are rotated by L_1⁻¹ D_1 R_1^½. The first step then has the symmetric root,
    and so has every step if the correlations are constant.
    """

    def __init__(self, simulator: Simulator, start: InitialState, next_covariance: np.ndarray) -> None:
        model = simulator.model
        order = np.argsort(next_covariance.diagonal())
        self._order = order
        self._original_order = np.argsort(order)

        spec = replace(simulator.spec, equations=tuple(simulator.spec.equations[index] for index in order))
        self._simulator = Simulator(spec, build_model(spec).adopt(model, simulator.theta))
        self._start = InitialState(_reordered_state(model, start.state, order), start.recent[order])

        cholesky_factor = np.linalg.cholesky(next_covariance[np.ix_(order, order)])
        self.rotation = np.linalg.solve(cholesky_factor, covariance_root(model, next_covariance)[order])

    def paths(self, noise: np.ndarray, regressors: Regressors) -> Simulated:
        """Return the paths that rotated residuals drive, with the series in the model's own order."""
        paths, _ = self._simulator.advance(self._start, noise, regressors)
        back = self._original_order

        def matrices_in_order(matrices: np.ndarray) -> np.ndarray:
            return matrices[..., back, :][..., back]

        def dependence(weights: np.ndarray) -> Dependence:
            assert paths.dependence
            correlation, portfolio = paths.dependence(weights[self._order])
            return Dependence(matrices_in_order(correlation), portfolio)

        return replace(
            paths,
            y=paths.y[back],
            residual=paths.residual[back],
            variance=paths.variance[back],
            end=_reordered_state(self._simulator.model, paths.end, back),
            mean_covariance=lambda: matrices_in_order(paths.mean_covariance()),
            dependence=dependence if paths.dependence else None,
        )


def _reordered_state(model: Model, state: State, order: np.ndarray) -> State:
    margins = [state.margins[index] for index in order] if state.margins else []
    matrix = None if state.matrix is None else model.reordered_state_matrix(state.matrix, order)
    return replace(state, margins=margins, matrix=matrix)
