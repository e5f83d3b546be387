"""The copula's likelihood, derivatives, standard errors and transforms, beside an oracle and SciPy."""

import math

import copula_oracle as oracle
import numpy as np
import oracle as densities
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import garchcli
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.multivariate.copula.concordance import RankCorrelations
from garchcli.models.multivariate.copula.correlations import ImpliedCorrelations
from garchcli.models.multivariate.copula.second_step import CopulaStep
from garchcli.models.multivariate.copula.transforms import MarginTransform, Tails

NORMAL, T = DISTRIBUTIONS["normal"], DISTRIBUTIONS["t"]
SHAPES = {"normal": [], "t": [4.5], "ged": [1.2], "skewt": [5, -0.3], "sged": [1.5, 0.2], "jsu": [1.6, -0.5]}
MARGINS = [(0.05, 0.1, 0.85, 0.05, 5.0), (0.0, 0.12, 0.8, 0.1, 8.0), (-0.05, 0.08, 0.85, 0.2, 6.0)]
TARGET = np.array([[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]])
RETURNS = oracle.simulate(800, MARGINS, TARGET, 5.0, 0.06, 0.88)
FORMS = [("normal", False), ("normal", True), ("t", False), ("t", True)]


def fitted(y, family, dynamic):
    data = dict(zip("abc", y.T, strict=False))
    return garchcli.copula(data, family=family, dynamic=dynamic, dist="t", presample="first", jobs=1)


def unpacked(step_theta, family, dynamic):
    """Return the oracle's arguments, which are the degrees of freedom and then any λ."""
    return step_theta[-1] if family == "t" else None, *(step_theta[:2] if dynamic else ())


def tails_of(u):
    return Tails(np.where(u.T < 0.5, -1.0, 1.0), np.log(np.minimum(u, 1 - u)).T)


@pytest.mark.parametrize(("family", "dynamic"), FORMS)
def test_a_fit_is_the_maximum_of_the_oracles_likelihood(family, dynamic):
    result = fitted(RETURNS, family, dynamic)
    margins, rho, step_theta = result.theta[:15].reshape(3, 5), result.theta[15:18], result.theta[18:]
    u = oracle.probabilities(RETURNS, margins)
    target = np.corrcoef(oracle.quantile_residuals(u, unpacked(step_theta, family, dynamic)[0]).T)
    uses_ranks = family == "t" and not dynamic
    if uses_ranks:
        target = np.sin(np.pi / 2 * np.array([[stats.kendalltau(a, b)[0] for a in u.T] for b in u.T]))

    def loglik(point):
        given = target if uses_ranks else None
        return oracle.log_densities(u, *unpacked(point, family, dynamic), target=given).sum()

    of_margins = sum(oracle.margin(y, *values)[1].sum() for y, values in zip(RETURNS.T, margins, strict=True))
    assert_allclose(rho, target[np.triu_indices(3, 1)], atol=1e-10)
    assert_allclose(result.copula_loglik, loglik(step_theta), atol=1e-7)
    assert_allclose(result.loglik, of_margins + loglik(step_theta), atol=1e-7)
    if len(step_theta):
        assert_allclose(oracle.jacobian(loglik, step_theta, 1e-5), 0, atol=2e-3)


@pytest.mark.parametrize(
    ("family", "dynamic", "target", "theta"),
    [
        ("normal", True, None, [0.04, 0.9]),
        ("t", False, TARGET, [3.5]),
        ("t", False, None, [9.0]),
        ("t", True, None, [0.08, 0.8, 7.0]),
    ],
)
def test_the_derivatives_are_those_of_the_oracle(family, dynamic, target, theta):
    u, theta = oracle.probabilities(RETURNS, MARGINS), np.array(theta)
    point = CopulaStep(DISTRIBUTIONS[family], tails_of(u), dynamic=dynamic, target=target).at(theta)

    def scores(at):
        return oracle.jacobian(
            lambda x: oracle.log_densities(u, *unpacked(x, family, dynamic), target=target), at
        )

    assert_allclose(point.scores(), scores(theta), rtol=1e-4, atol=1e-5)
    assert_allclose(point.gradient, scores(theta).sum(axis=0), rtol=1e-4)
    assert_allclose(point.hessian, oracle.jacobian(lambda at: scores(at).sum(axis=0), theta), rtol=5e-3)


@pytest.mark.parametrize(("family", "dynamic"), FORMS)
def test_standard_errors_are_the_sandwich_of_all_the_estimating_equations(family, dynamic):
    y = RETURNS[:500, :2]
    result = fitted(y, family, dynamic)
    uses_ranks = family == "t" and not dynamic
    at_estimates = oracle.probabilities(y, result.theta[:10].reshape(2, 5))
    signs = np.sign(at_estimates[:, None] - at_estimates)
    concordance = signs.prod(axis=2).sum(axis=1) / (len(y) - 1)

    def log_densities(u, step_theta, rho, offset):
        """Return them at the correlation `rho` of the ranks, or else at that of w plus the `offset`."""
        df, *lambdas = unpacked(step_theta, family, dynamic)
        w = oracle.quantile_residuals(u, df)
        rho = rho if uses_ranks else np.corrcoef(w.T)[0, 1] + offset
        return oracle.log_densities_of(w, df, np.array([[1, rho], [rho, 1]]), *lambdas)

    def equations(theta):
        margins, rho, step_theta = theta[:10].reshape(2, 5), theta[10], theta[11:]
        columns = [
            oracle.jacobian(lambda x, series=series: oracle.margin(series, *x)[1], values)
            for series, values in zip(y.T, margins, strict=True)
        ]
        u = oracle.probabilities(y, margins)
        if uses_ranks:
            columns.append(
                2 * (concordance - concordance.mean()) + concordance.mean() - 2 / np.pi * np.arcsin(rho)
            )
        else:
            a, b = stats.zscore(oracle.quantile_residuals(u, unpacked(step_theta, family, dynamic)[0])).T
            columns.append(a * b - rho * (a**2 + b**2) / 2)
        if len(step_theta):
            offset = 0.0 if uses_ranks else rho - np.mean(a * b)
            columns.append(oracle.jacobian(lambda x: log_densities(u, x, rho, offset), step_theta))
        return np.column_stack(columns)

    terms = equations(result.theta)
    if dynamic:  # the products are autocorrelated, so their innovations stand in for them
        lambda1, lambda2 = result.theta[11:13]
        expected = oracle.signal.lfilter([0, lambda1], [1, -lambda2], terms[:, 10])
        terms[:, 10] = (terms[:, 10] - expected) * (1 - lambda2) / (1 - lambda1 - lambda2)
    influences = np.linalg.solve(oracle.jacobian(lambda x: equations(x).sum(axis=0), result.theta), terms.T)
    errors = [estimate.se for estimate in result.params.values()]
    # The package leaves out one term that vanishes in large samples: how the margins change dR/dν.
    assert_allclose(errors, np.linalg.norm(influences, axis=1), rtol=0.005)


@pytest.mark.parametrize("dist", SHAPES)
@pytest.mark.parametrize("z", [-400.0, -45.0, -9.0, -0.3, 0.0, 0.2, 9.0, 45.0, 400.0])
def test_both_tails_keep_their_digits(dist, z):
    shape, side = SHAPES[dist], -1 if z < 0 else 1
    at_z = densities.log_density(z, dist, shape)
    ratio, _ = integrate.quad(
        lambda x: np.exp(densities.log_density(z + side * x, dist, shape) - at_z), 0, np.inf
    )
    tails = Tails.of(np.array([z]), DISTRIBUTIONS[dist], shape)
    assert_allclose(tails.log_probability, at_z + math.log(ratio), rtol=1e-7)


def test_quantile_residuals_are_exact_where_the_probability_underflows():
    z = np.array([-1000.0, -40.0, -8.5, 0.0, 8.5, 40.0])
    assert_allclose(Tails.of(z, NORMAL, []).quantiles([], 1e50), z, rtol=1e-12, atol=1e-15)
    # So far out, the tail of Student's t is c |x|^−ν.
    df = 30.0
    log_c = (
        special.gammaln((df + 1) / 2)
        - special.gammaln(df / 2)
        + (df / 2 - 1) * math.log(df)
        - math.log(math.pi) / 2
    )
    expected = math.exp((log_c - special.log_ndtr(-40.0)) / df) * math.sqrt(1 - 2 / df)
    w = Tails.of(z, NORMAL, []).quantiles([df], 1e50)
    assert_allclose(w[[0, 1, -1]], [-1e50, -expected, expected], rtol=1e-10)


@pytest.mark.parametrize("dist", SHAPES)
@pytest.mark.parametrize("family_shape", [[], [3.0], [20.0]])
def test_a_simulation_undoes_the_transform_of_the_residuals(dist, family_shape):
    family, margin, shape = T if family_shape else NORMAL, DISTRIBUTIONS[dist], SHAPES[dist]
    z = np.linspace(-15, 15, 601)
    w = Tails.of(z, margin, shape).quantiles(family_shape, 1e50)
    assert_allclose(MarginTransform(family, family_shape, margin, shape)(w), z, rtol=2e-5, atol=2e-5)


def test_rank_correlations_are_kendalls_with_ties():
    z = np.round(RETURNS.T[:, :300])
    expected = [stats.kendalltau(z[a], z[b])[0] for a, b in ((0, 1), (0, 2), (1, 2))]
    assert_allclose(RankCorrelations.of(z).rho, np.sin(np.pi / 2 * np.array(expected)), rtol=1e-12)


@pytest.mark.parametrize("rho", [-0.95, -0.3, 0.0, 0.6, 0.99])
def test_implied_correlations_agree_with_closed_forms(rho):
    R = np.array([[1, rho], [rho, 1]])
    # Johnson's SU is sinh(n/δ), so that its product moment under a normal copula is exp(δ⁻²) sinh(ρ/δ²).
    delta = 1.1
    johnson = MarginTransform(NORMAL, [], DISTRIBUTIONS["jsu"], [delta, 0.0])
    expected = math.sinh(rho / delta**2) / math.sinh(1 / delta**2)
    assert_allclose(ImpliedCorrelations([johnson] * 2, [])(R)[0, 1], expected, atol=1e-5)
    # With the copula's own degrees of freedom in each margin, the residuals are multivariate t.
    student = MarginTransform(T, [4.0], T, [4.0 + 1e-9])
    assert_allclose(ImpliedCorrelations([student] * 2, [4.0])(R), R, atol=1e-5)


def test_implied_correlations_agree_with_integration_over_the_copulas_density():
    df, rho, margin_df = 4.0, 0.7, 7.0
    steps = np.arange(-7, 7, 0.04)
    x, weights = np.sinh(steps), np.cosh(steps) * 0.04
    density = stats.multivariate_t(shape=[[1, rho], [rho, 1]], df=df).pdf(
        np.stack(np.meshgrid(x, x), axis=-1)
    )
    tail = stats.t.sf(np.abs(x), df)
    a, b = (np.sign(x) * law.isf(tail) * weights for law in (stats.norm, oracle.unit_variance(margin_df)))
    transforms = [MarginTransform(T, [df], NORMAL, []), MarginTransform(T, [df], T, [margin_df])]
    implied = ImpliedCorrelations(transforms, [df])(np.array([[1, rho], [rho, 1]]))
    assert_allclose(implied[0, 1], a @ density @ b, atol=1e-5)
