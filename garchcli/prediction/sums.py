"""The covariance of a sum of future returns, where the means are linear in earlier shocks.

Let Ψ_m be the sum of the responses of the returns to a shock over its first m + 1 periods. The shocks are
uncorrelated over time, and have the conditional covariance matrices H_j, so

    Var(y_1 + … + y_k) = Σ_j Ψ_{k−j} E[H_j] Ψ′_{k−j}.

Without ARMA terms or lags of the series, every Ψ is the identity. An in-mean term is not linear.
"""

import numpy as np

from garchcli.prediction.simulator import Simulator, add_autoregression


def variances_by_row(covariances: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Return the variances of the series and then of any portfolio, as (row, step), from (step, N, N)."""
    variances = np.einsum("tii->it", covariances)
    return variances if weights is None else np.vstack([variances, covariances @ weights @ weights])


def variances_of_sums(
    simulator: Simulator, covariances: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """Return the variance of the sum of the returns up to each step, as (row, step).

    `covariances` is E[H] as (step, N, N). The rows are the series and then any portfolio.
    """
    horizon = len(covariances)
    if horizon == 1 or not _mean_has_lags(simulator):
        return variances_by_row(covariances, weights).cumsum(axis=1)
    return _filtered_variances(_responses(simulator, horizon).cumsum(axis=2), covariances, weights)


def variances_of_returns(
    simulator: Simulator, covariances: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """Return the variance of each step's own return, as (row, step), from E[H] as (step, N, N).

    It exceeds the expected conditional variance where earlier shocks pass through the mean.
    """
    if not _mean_has_lags(simulator):
        return variances_by_row(covariances, weights)
    return _filtered_variances(_responses(simulator, len(covariances)), covariances, weights)


def _filtered_variances(
    responses: np.ndarray, covariances: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """Return the variance of Σ_j ψ_{k−j} e_j at each step k, for ψ as (series, shocked series, lag)."""
    horizon = len(covariances)
    if weights is not None:
        of_portfolio = np.tensordot(weights, responses, 1)
        responses = np.concatenate([responses, of_portfolio[None]])
    variances = np.zeros((len(responses), horizon))
    for lag in range(horizon):
        psi = responses[..., lag]
        variances[:, lag:] += np.einsum("trn,rn->rt", psi @ covariances[: horizon - lag], psi)
    return variances


def covariance_of_sum(simulator: Simulator, covariances: np.ndarray) -> np.ndarray:
    """Return the N × N covariance matrix of the sum of all the steps' returns, from E[H] as (step, N, N)."""
    if not _mean_has_lags(simulator):
        return covariances.sum(axis=0)
    summed_responses = _responses(simulator, len(covariances)).cumsum(axis=2)
    psi = np.moveaxis(summed_responses, 2, 0)[::-1]  # the first step's shock has the longest to act
    return (psi @ covariances @ psi.swapaxes(1, 2)).sum(axis=0)


def _mean_has_lags(simulator: Simulator) -> bool:
    has_arma = any(margin.mean.memory for margin, _ in simulator.model.margins)
    return has_arma or bool(simulator.spec.lagged_series)


def _responses(simulator: Simulator, horizon: int) -> np.ndarray:
    """Return the responses of the returns to a unit shock, as (series, shocked series, lag).

    The shock passes through its own series' ARMA terms, and then through the lags of the series.
    """
    series_count = len(simulator.model.series)
    responses = np.zeros((series_count, series_count, horizon))
    responses[..., 0] = np.eye(series_count)
    for index, (margin, at) in enumerate(simulator.model.margins):
        if depth := margin.mean.memory:
            ar_lags, ma_lags = margin.equation.ar, margin.equation.ma
            phi, ma_coefficients = np.split(simulator.theta[at][margin.mean.arma], [len(ar_lags)])
            padded = np.zeros(depth + horizon + depth)  # with room for the lags at both ends
            padded[depth + np.array([0, *ma_lags])] = [1.0, *ma_coefficients]
            add_autoregression(padded, ar_lags, phi)
            responses[index, index] = padded[depth:-depth]
    return simulator.with_lagged_series(
        responses, np.zeros((series_count, simulator.spec.longest_series_lag))
    )
