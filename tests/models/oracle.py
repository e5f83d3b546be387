"""Slow, plain likelihoods, written from the formulas. Nothing here comes from the package.

Parameters are a dictionary by their printed names, from which the lags and regressors are read.
Data is a dictionary of columns.
"""

import math
import re
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import integrate, special, stats

NORMAL_MEAN_SIZE = math.sqrt(2 / math.pi)
BACKCAST_PERIODS = 75
BACKCAST_DECAY = 0.94
QUADRATURE_TOLERANCE = 1e-11
FIXED_POINT_ITERATIONS = 1000  # enough for BEKK's long-run H at the persistence that the tests use
SHAPES = {
    "normal": (),
    "t": ("df",),
    "ged": ("shape",),
    "skewt": ("df", "skew"),
    "sged": ("shape", "skew"),
    "jsu": ("shape", "skew"),
}


def hansen_constants(df, skew):
    """Return the a, b and c of Hansen's (1994) skewed t."""
    c = math.exp(special.gammaln((df + 1) / 2) - special.gammaln(df / 2)) / math.sqrt(math.pi * (df - 2))
    a = 4 * skew * c * (df - 2) / (df - 1)
    return a, math.sqrt(1 + 3 * skew**2 - a**2), c


def sged_constants(nu, skew):
    """Return Fernández and Steel's ξ, and the mean and standard deviation of the GED skewed by it."""
    xi = math.sqrt((1 + skew) / (1 - skew))
    mean = (xi - 1 / xi) * special.gamma(2 / nu) / math.sqrt(special.gamma(1 / nu) * special.gamma(3 / nu))
    return xi, mean, math.sqrt(xi**2 + xi**-2 - 1 - mean**2)


def log_density(z, dist, shape):
    """Return the log density of the named distribution, scaled to mean 0 and variance 1."""
    if dist == "normal":
        return stats.norm.logpdf(z)
    if dist == "t":
        return stats.t.logpdf(z, shape[0], scale=math.sqrt(1 - 2 / shape[0]))
    if dist == "ged":
        scale = math.sqrt(special.gamma(1 / shape[0]) / special.gamma(3 / shape[0]))
        return stats.gennorm.logpdf(z, shape[0], scale=scale)
    if dist == "sged":  # Fernández and Steel's skewing
        xi, mean, sd = sged_constants(*shape)
        x = sd * np.asarray(z) + mean
        return math.log(2 * sd / (xi + 1 / xi)) + log_density(x / xi ** np.sign(x), "ged", shape[:1])
    if dist == "jsu":  # SciPy's skew has the opposite sign
        delta, gamma = shape
        mean, variance = stats.johnsonsu.stats(-gamma, delta)
        return stats.johnsonsu.logpdf(z, -gamma, delta, -mean / variance**0.5, variance**-0.5)
    df, skew = shape  # Hansen (1994), equation 10
    a, b, c = hansen_constants(df, skew)
    width = np.where(z < -a / b, 1 - skew, 1 + skew)
    return math.log(b * c) - (df + 1) / 2 * np.log1p(((b * z + a) / width) ** 2 / (df - 2))


def density_corner(dist, shape):
    """Return the z at which the two pieces of a skewed density meet, or 0 for any other."""
    if dist == "skewt":
        a, b, _ = hansen_constants(*shape)
        return -a / b
    if dist == "sged":
        _, mean, sd = sged_constants(*shape)
        return -mean / sd
    return 0.0


def expectation(function, dist, shape, lower=-math.inf, upper=math.inf):
    """Return E[function(z); lower < z < upper], integrating piece by piece between the corners."""
    corners = [corner for corner in (0.0, density_corner(dist, shape)) if lower < corner < upper]
    edges = sorted({lower, upper, *corners})

    def integrand(z):
        return function(z) * math.exp(log_density(z, dist, shape))

    tolerances = {"epsabs": QUADRATURE_TOLERANCE, "epsrel": QUADRATURE_TOLERANCE}
    return sum(integrate.quad(integrand, left, right, **tolerances)[0] for left, right in pairwise(edges))


@cache
def half_moments(power, dist, shape):
    """Return E[|z|^power; z > 0] and E[|z|^power; z < 0]."""
    above_zero = expectation(lambda z: abs(z) ** power, dist, shape, lower=0.0)
    below_zero = expectation(lambda z: abs(z) ** power, dist, shape, upper=0.0)
    return above_zero, below_zero


def block(params, name):
    """Return the parameters called NAME:TERM, by their terms."""
    return {key.partition(":")[2]: value for key, value in params.items() if key.startswith(f"{name}:")}


def lagged(terms, kind):
    """Return the values of the terms called L1.KIND, L2.KIND and so on, by their lags."""
    by_lag = {}
    for term, value in terms.items():
        if match := re.fullmatch(rf"L(\d+)\.{kind}", term):
            by_lag[int(match[1])] = value
    return by_lag


def design(terms, data, length):
    """Return the named columns of the data as (time, term), with ones for `_cons`."""
    columns = [np.ones(length) if term == "_cons" else data[term] for term in terms]
    return np.array(columns).reshape(len(columns), length).T


def linear(terms, data, length):
    """Return x′b for each period, where `terms` holds the coefficients by the names of their columns."""
    return design(terms, data, length) @ np.array(list(terms.values()))


def regression_residuals(y, columns):
    return y - columns @ np.linalg.lstsq(columns, y, rcond=None)[0] if columns.size else y


def backcast(values):
    """Return the exponentially weighted mean of the first values."""
    first_values = values[:BACKCAST_PERIODS]
    return np.average(first_values, axis=0, weights=BACKCAST_DECAY ** np.arange(len(first_values)))


def arma_shock(t, errors, shocks, ar, ma):
    """Return e_t = u_t − Σ φ_i u_{t−i} − Σ θ_j e_{t−j}, with zeros before the sample."""
    from_errors = sum(phi * errors[t - lag] for lag, phi in ar.items() if t >= lag)
    from_shocks = sum(theta * shocks[t - lag] for lag, theta in ma.items() if t >= lag)
    return errors[t] - from_errors - from_shocks


def arma_shocks(errors, ar, ma):
    """Return the shocks e behind the ARMA errors u. `ar` and `ma` hold the coefficients by their lags."""
    shocks = np.zeros(len(errors))
    for t in range(len(errors)):
        shocks[t] = arma_shock(t, errors, shocks, ar, ma)
    return shocks


class Variance:
    """A variance model, as a recursion in its state: h, s^δ or ln h."""

    def __init__(self, terms, model):
        self.model = model
        self.terms = terms
        self.power = terms.get("power", 1.0 if model == "tgarch" else 2.0)
        self.betas = lagged(terms, "egarch" if model == "egarch" else "garch")
        first_arch_term = {"tgarch": "arch_pos", "egarch": "earch"}.get(model, "arch")
        self.arch_lags = list(lagged(terms, first_arch_term))

    def state(self, h):
        return math.log(h) if self.model == "egarch" else h ** (self.power / 2)

    def variance(self, state):
        return math.exp(state) if self.model == "egarch" else state ** (2 / self.power)

    def arch_effect(self, lag, e, h=1.0):
        """Return what a shock e, of variance h, adds to the state `lag` periods later."""

        def term(name):
            return self.terms[f"L{lag}.{name}"]

        if self.model == "gjr":
            return term("arch") * e**2 + term("leverage") * e**2 * (e < 0)
        if self.model == "tgarch":
            return term("arch_pos") * max(e, 0) + term("arch_neg") * max(-e, 0)
        if self.model == "egarch":
            z = e / math.sqrt(h)
            return term("earch") * z + term("earch_a") * (abs(z) - NORMAL_MEAN_SIZE)
        if self.model == "aparch":
            return term("arch") * (abs(e) - term("leverage") * e) ** self.power
        if self.model == "nagarch":
            return term("arch") * (e - term("shift") * math.sqrt(h)) ** 2
        return term("arch") * e**2

    def expected_arch_effect(self, lag, dist, shape):
        """Return the mean of what a shock of variance 1 adds to the state `lag` periods later."""
        if self.model == "egarch":
            return self.terms[f"L{lag}.earch_a"] * (sum(half_moments(1.0, dist, shape)) - NORMAL_MEAN_SIZE)
        if self.model == "nagarch":
            return self.terms[f"L{lag}.arch"] * (1 + self.terms[f"L{lag}.shift"] ** 2)
        above_zero, below_zero = half_moments(self.power, dist, shape)
        return above_zero * self.arch_effect(lag, 1.0) + below_zero * self.arch_effect(lag, -1.0)

    def persistence(self, dist, shape):
        if self.model == "egarch":
            return sum(self.betas.values())
        from_shocks = sum(self.expected_arch_effect(lag, dist, shape) for lag in self.arch_lags)
        return from_shocks + sum(self.betas.values())

    def unconditional_presample(self, dist, shape):
        """Return the long-run mean of the state, and of the ARCH effect at each lag."""
        effects = {lag: self.expected_arch_effect(lag, dist, shape) for lag in self.arch_lags}
        reversion = 1 - self.persistence(dist, shape)
        if self.model == "egarch":
            return (self.terms["_cons"] + sum(effects.values())) / reversion, effects
        state = self.terms["_cons"] / reversion
        return state, {lag: state * effect for lag, effect in effects.items()}

    def presample(self, rule, shocks, least_squares, dist, shape):
        """Return the state before the sample, and the ARCH effect at each lag of a shock before it."""
        if rule == "unconditional":
            return self.unconditional_presample(dist, shape)
        h0 = backcast(least_squares**2) if rule == "backcast" else np.mean(shocks**2)
        if self.model == "egarch":
            return self.state(h0), dict.fromkeys(self.arch_lags, 0.0)
        if self.model == "nagarch":
            return h0, {lag: h0 * self.expected_arch_effect(lag, dist, shape) for lag in self.arch_lags}
        if rule == "backcast":
            early_shocks = [math.sqrt(h0), -math.sqrt(h0)]
        elif self.model in ("tgarch", "aparch"):
            early_shocks = shocks
        else:
            early_shocks = [math.sqrt(h0)]
        effects = {lag: np.mean([self.arch_effect(lag, e) for e in early_shocks]) for lag in self.arch_lags}
        return self.state(h0), effects

    def intercepts(self, het, data, length):
        """Return each period's ω, which the regressors in `het` replace if there are any."""
        if not het:
            return np.full(length, self.terms["_cons"])
        return linear(het, data, length) if self.model == "egarch" else np.exp(linear(het, data, length))


def margin(params, errors, least_squares, data, suffix, model="garch", dist="normal", presample="sample"):
    """Return one series' residuals e and variances h. `errors` is the series less its regression."""
    length = len(errors)
    arma = block(params, "ARMA" + suffix)
    ar = lagged(arma, "ar")
    ma = lagged(arma, "ma")
    in_mean = block(params, "ARCHM" + suffix)
    variance = Variance(block(params, "ARCH" + suffix), model)
    omega = variance.intercepts(block(params, "HET" + suffix), data, length)
    shape = tuple(params[name] for name in SHAPES[dist])

    # The presample comes from the shocks without any in-mean term, and then about their mean.
    shocks = arma_shocks(errors, ar, ma)
    if in_mean:
        shocks -= shocks.mean()
    early_state, early_effects = variance.presample(presample, shocks, least_squares, dist, shape)
    held_periods = max([*variance.arch_lags, *variance.betas], default=0) if presample == "first" else 0

    state, h, u, e = np.zeros((4, length))
    for t in range(length):
        state[t] = omega[t]
        for lag in variance.arch_lags:
            state[t] += variance.arch_effect(lag, e[t - lag], h[t - lag]) if t >= lag else early_effects[lag]
        for lag, beta in variance.betas.items():
            state[t] += beta * (state[t - lag] if t >= lag else early_state)
        if t < held_periods:
            state[t] = early_state
        h[t] = variance.variance(state[t])
        u[t] = errors[t] - in_mean.get("sigma2", 0.0) * h[t] - in_mean.get("sigma", 0.0) * math.sqrt(h[t])
        e[t] = arma_shock(t, u, e, ar, ma)
    return e, h


def means(params, data, series):
    """Return each series less its regression, and its least-squares residuals, both as (time, series)."""
    errors, least_squares = [], []
    for name in series:
        y = data[name]
        terms = block(params, name)
        errors.append(y - linear(terms, data, len(y)))
        least_squares.append(regression_residuals(y, design(terms, data, len(y))))
    return np.transpose(errors), np.transpose(least_squares)


def margins(params, data, series, errors, least_squares, **options):
    """Return the residuals e and the variances h of all the series, both as (time, series)."""
    paths = []
    for i, name in enumerate(series):
        suffix = f"_{name}" if len(series) > 1 else ""
        paths.append(margin(params, errors[:, i], least_squares[:, i], data, suffix, **options))
    return np.transpose(paths, (1, 2, 0))


def matrix(params, letter, series):
    """Return the matrix of the parameters called LETTER(ROW,COL), with any called LETTER on its diagonal."""
    cells = [[params.get(f"{letter}({row},{column})", 0.0) for column in series] for row in series]
    return np.array(cells) + params.get(letter, 0.0) * np.eye(len(series))


def conditional_correlation(params, data, series, **options):
    """Return the residuals and covariances of DCC. Without λ it is CCC, and for one series a margin."""
    e, h = margins(params, data, series, *means(params, data, series), **options)
    upper = matrix(params, "corr", series)
    target = upper + upper.T + np.eye(len(series))
    lambda1 = params.get("Adjustment:lambda1", 0.0)
    lambda2 = params.get("Adjustment:lambda2", 0.0)
    q = products = target
    covariances = []
    for t in range(len(e)):
        q = (1 - lambda1 - lambda2) * target + lambda1 * products + lambda2 * q
        scale = np.sqrt(h[t] / q.diagonal())
        covariances.append(q * np.outer(scale, scale))
        z = e[t] / np.sqrt(h[t])
        products = np.outer(z, z)
    return e, np.array(covariances)


def cholesky(params, data, series, **options):
    """Return the residuals e = L v and their covariances L G L′, where each factor v has a variance g."""
    e, _ = means(params, data, series)
    lower = matrix(params, "L", series) + np.eye(len(series))
    least_squares = []
    for i, name in enumerate(series):
        terms = {term for earlier in series[: i + 1] for term in block(params, earlier)}
        least_squares.append(regression_residuals(data[name], design([*series[:i], *terms], data, len(e))))
    v = np.linalg.solve(lower, e.T).T
    _, g = margins(params, data, series, v, np.transpose(least_squares), **options)
    return e, np.array([lower @ np.diag(row) @ lower.T for row in g])


def beta_matrices(params, e, series):
    """Return the dynamic betas as strictly lower triangular matrices, (time, N, N), and the factors v."""
    intercept, shock, memory = (
        np.array([[params.get(f"BETA({row},{column}):{term}", 0.0) for column in series] for row in series])
        for term in ("_cons", "L1.shock", "L1.beta")
    )
    betas, v = [intercept / (1 - memory)], []
    for row in e:
        v.append(row - betas[-1] @ row)
        betas.append(intercept + shock * np.outer(v[-1], v[-1]) + memory * betas[-1])
    return np.array(betas[:-1]), np.array(v)


def dynamic_betas(params, data, series, **options):
    """Return the residuals and their covariances B⁻¹ G B⁻¹′, where B is the identity less the betas."""
    e, _ = means(params, data, series)
    betas, v = beta_matrices(params, e, series)
    _, g = margins(params, data, series, v, v, **options)
    lower = np.linalg.inv(np.eye(len(series)) - betas)
    return e, (lower * g[:, None, :]) @ lower.transpose(0, 2, 1)


def bekk(params, data, series, presample="sample", **_):
    """Return the residuals and their covariances H_t = C C′ + A e_{t−1} e′_{t−1} A′ + B H_{t−1} B′."""
    e, least_squares = means(params, data, series)
    c, a, b = (matrix(params, letter, series) for letter in "CAB")
    h = e.T @ e / len(e)
    if presample == "backcast":
        h = backcast([np.outer(row, row) for row in least_squares])
    if presample == "unconditional":
        for _ in range(FIXED_POINT_ITERATIONS):
            h = c @ c.T + a @ h @ a.T + b @ h @ b.T
    products = h
    covariances = []
    for t in range(len(e)):
        if t > 0 or presample != "first":
            h = c @ c.T + a @ products @ a.T + b @ h @ b.T
        covariances.append(h)
        products = np.outer(e[t], e[t])
    return e, np.array(covariances)


def run(kind, params, data, series, **options):
    """Return the residuals as (time, N), and their covariances as (time, N, N)."""
    functions = {"cholesky": cholesky, "dynamic betas": dynamic_betas, "bekk": bekk}
    function = functions.get(kind, conditional_correlation)
    return function(params, data, list(series), **options)


def log_likelihoods(kind, params, data, series, **options):
    """Return each period's log likelihood."""
    e, h = run(kind, params, data, series, **options)
    dist = options.get("dist", "normal")
    shape = [params[name] for name in SHAPES[dist]]
    z = np.linalg.solve(np.linalg.cholesky(h), e[..., None])[..., 0]
    if len(series) == 1:
        log_densities = log_density(z[:, 0], dist, shape)
    elif dist == "t":
        (df,) = shape
        log_densities = stats.multivariate_t.logpdf(z, shape=np.eye(len(series)) * (1 - 2 / df), df=df)
    else:
        log_densities = stats.norm.logpdf(z).sum(axis=1)
    return log_densities - np.linalg.slogdet(h)[1] / 2


def jacobian(function, point, steps):
    """Return the derivatives of a function by central differences, with the parameters on the last axis."""
    moves = np.diag(np.broadcast_to(steps, len(point)))
    columns = [(function(point + move) - function(point - move)) / (2 * move.sum()) for move in moves]
    return np.stack(columns, axis=-1)


def hessian(function, point, steps):
    """Return the second derivatives of a function by central differences."""
    moves = np.diag(steps)
    centre = function(point)

    def second_difference(move):
        return function(point + move) + function(point - move) - 2 * centre

    second = np.diag([second_difference(move) for move in moves])
    for i in range(len(point)):
        for j in range(i):
            along_both = second_difference(moves[i] + moves[j])
            second[i, j] = second[j, i] = (along_both - second[i, i] - second[j, j]) / 2
    return second / np.outer(steps, steps)
