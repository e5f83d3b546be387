"""Copula GARCH(1,1) with t margins, from its formulas and SciPy. Nothing here comes from the package.

Arrays are (time, series). A margin's parameters are μ, α, β, ω and its degrees of freedom, and its first
variance is the mean squared residual. The degrees of freedom of a normal copula are None.
"""

import numpy as np
from scipy import signal, special, stats


def unit_variance(df):
    """Return SciPy's t distribution with variance 1, or the standard normal if there is no `df`."""
    return stats.norm() if df is None else stats.t(df, scale=np.sqrt(1 - 2 / df))


def log_student(q, df, count=1):
    """Return the log density of Student's t in `count` dimensions, at the squared length q."""
    constant = special.gammaln((df + count) / 2) - special.gammaln(df / 2) - count / 2 * np.log(np.pi * df)
    return constant - (df + count) / 2 * np.log1p(q / df)


def margin(y, mu, alpha, beta, omega, df):
    """Return one series' residuals, scaled to Student's t, and its log likelihood in each period."""
    e = y - mu
    h = signal.lfilter([1], [1, -beta], np.append(np.mean(e**2), omega + alpha * e[:-1] ** 2))
    scale = np.sqrt(h * (1 - 2 / df))
    return e / scale, log_student((e / scale) ** 2, df) - np.log(scale)


def probabilities(y, margins):
    pairs = zip(y.T, margins, strict=True)
    return np.transpose([special.stdtr(values[-1], margin(series, *values)[0]) for series, values in pairs])


def quantile_residuals(u, df):
    return special.ndtri(u) if df is None else special.stdtrit(df, u) * np.sqrt(1 - 2 / df)


def correlations(w, target, lambda1, lambda2):
    """Return the copula's R_t for each period and for the one after the last."""
    shocks = (1 - lambda1 - lambda2) * target + lambda1 * w[:, :, None] * w[:, None, :]
    Q = signal.lfilter([1], [1, -lambda2], np.concatenate([target[None], shocks]), axis=0)
    sd = np.sqrt(np.einsum("tii->ti", Q))
    return Q / sd[:, :, None] / sd[:, None, :]


def log_densities(u, df, lambda1=0.0, lambda2=0.0, target=None):
    """Return the copula's log density in each period. By default, the target is the correlation of w."""
    w = quantile_residuals(u, df)
    return log_densities_of(w, df, np.corrcoef(w.T) if target is None else target, lambda1, lambda2)


def log_densities_of(w, df, target, lambda1=0.0, lambda2=0.0):
    R = correlations(w, target, lambda1, lambda2)[:-1]
    x = w if df is None else w / np.sqrt(1 - 2 / df)
    q = np.einsum("ti,tij,tj->t", x, np.linalg.inv(R), x)
    half_log_det = np.linalg.slogdet(R)[1] / 2
    if df is None:
        return -half_log_det - (q - (x**2).sum(axis=1)) / 2
    return log_student(q, df, w.shape[1]) - half_log_det - log_student(x**2, df).sum(axis=1)


def simulate(nobs, margins, target, df, lambda1=0.0, lambda2=0.0, seed=0):
    """Return a path of returns, drawn period by period."""
    generator = np.random.default_rng(seed)
    Q, w = target, np.empty((nobs, len(target)))
    for t in range(nobs):
        scale = 1.0 if df is None else np.sqrt((df - 2) / generator.chisquare(df))
        w[t] = scale * np.linalg.cholesky(Q) @ generator.standard_normal(len(Q)) / np.sqrt(Q.diagonal())
        Q = (1 - lambda1 - lambda2) * target + lambda1 * np.outer(w[t], w[t]) + lambda2 * Q
    mu, alpha, beta, omega, dfs = np.transpose(margins)
    z = unit_variance(dfs).ppf(unit_variance(df).cdf(w))
    h, y = omega / (1 - alpha - beta), np.empty(w.shape)
    for t in range(nobs):
        y[t] = mu + np.sqrt(h) * z[t]
        h = omega + (alpha * z[t] ** 2 + beta) * h
    return y


def jacobian(function, point, step=1e-4):
    """Return central differences of an array-valued function, with the parameter on the last axis."""
    moves = step * np.diag(np.maximum(np.abs(point), 0.1))
    differences = [(function(point + move) - function(point - move)) / (2 * move.sum()) for move in moves]
    return np.stack(differences, axis=-1)
