"""The generalised Pareto fit, and the distribution of a loss with such a tail, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from garchcli.errors import UsageError
from garchcli.prediction.extreme_tail import Side, StandardisedLoss, TailChoice
from garchcli.prediction.pareto import Pareto, fit_pareto, profile_derivatives
from garchcli.prediction.tail_forecast import ErrorsWithTails

SHAPES = [-0.4, -1e-3, -1e-9, 0.0, 1e-9, 4e-3, 0.3, 1.5]


def scipy_loglik(parameters, excesses):
    xi, beta = parameters
    return stats.genpareto.logpdf(excesses, xi, scale=beta).sum()


def draws(xi, size, seed=1):
    return stats.genpareto.rvs(xi, scale=0.6, size=size, random_state=seed)


@pytest.mark.parametrize("xi", SHAPES)
def test_the_likelihood_and_its_hessian(xi):
    excesses, point = draws(xi, 60), np.array([xi, 0.7])
    assert Pareto(*point).loglik(excesses) == pytest.approx(scipy_loglik(point, excesses), rel=1e-12)
    step = 1e-4

    def second_difference(u, v):
        corners = [i * j * scipy_loglik(point + i * u + j * v, excesses) for i in (1, -1) for j in (1, -1)]
        return sum(corners) / (2 * step) ** 2

    numerical = [[second_difference(u, v) for u in step * np.eye(2)] for v in step * np.eye(2)]
    assert_allclose(Pareto(*point).hessian(excesses), numerical, rtol=1e-5)


@pytest.mark.parametrize("theta", [-0.2, -1e-3, 1e-7, 0.5, 20])
def test_the_derivatives_of_the_profile_likelihood(theta):
    excesses, step = draws(-0.1, 60), 1e-4 * (1 + theta)

    def profile(theta):
        xi = np.log1p(theta * excesses).mean()
        return scipy_loglik([xi, xi / theta], excesses) / len(excesses)

    below, at, above = map(profile, [theta - step, theta, theta + step])
    numerical = (above - below) / (2 * step), (above - 2 * at + below) / step**2
    assert_allclose(profile_derivatives(excesses, theta), numerical, rtol=1e-4)


@pytest.mark.parametrize(
    ("xi", "size"), [(-0.7, 300), (-0.3, 40), (0.0, 100), (0.2, 15), (0.5, 100), (3, 50)]
)
@pytest.mark.parametrize("unit", [1e-6, 1.0])
def test_the_estimate_is_scipys_maximum(xi, size, unit):
    excesses = draws(xi, size)
    tolerances = {"xatol": 1e-8, "fatol": 1e-12}
    oracle = optimize.minimize(
        lambda point: -scipy_loglik(point, excesses), [xi, 0.6], method="Nelder-Mead", options=tolerances
    )
    estimate = fit_pareto(excesses * unit)
    assert_allclose([estimate.xi, estimate.beta / unit], oracle.x, atol=1e-6)
    assert np.isnan(estimate.standard_errors(excesses * unit)).all() == (xi < -0.5)


def test_an_exponential_sample_has_the_shape_zero():
    """The score of ξ is zero at ξ = 0 if the mean square is twice the squared mean."""
    base = draws(0, 100)
    power = optimize.brentq(
        lambda p: (base ** (2 * p)).mean() - 2 * (base**p).mean() ** 2, 0.5, 2, xtol=1e-14
    )
    assert_allclose(fit_pareto(base**power), [0, (base**power).mean()], atol=1e-10)


@pytest.mark.parametrize("excesses", [np.full(12, 0.5), 0.5 * np.sqrt(np.linspace(0.1, 1, 20))])
def test_without_a_maximum_the_tail_is_uniform(excesses):
    assert fit_pareto(excesses) == (-1, 0.5)


@pytest.mark.parametrize("level", [0.001, 0.1, 0.1037, 0.3])
def test_the_shortfall_is_the_mean_of_the_quantiles(level):
    returns = stats.t.rvs(4, size=200, random_state=2)
    loss = StandardisedLoss(returns, TailChoice(), "y", Side.UPPER)
    tail, ordered = loss.estimate, np.sort(returns)[::-1]
    assert (tail.size, tail.threshold) == (20, ordered[20])

    def quantile(p):
        return stats.genpareto.isf(p / 0.1, tail.xi, tail.threshold, tail.beta)

    in_tail, _ = integrate.quad(quantile, 0, min(level, 0.1))
    in_body = np.repeat(ordered, 50)[1000 : round(level * 10_000)].sum() / 10_000
    expected_var = quantile(level) if level <= 0.1 else ordered[int(np.ceil(round(level * 200, 9))) - 1]
    assert loss.quantile(level) == pytest.approx(expected_var)
    assert loss.shortfall(level) == pytest.approx((in_tail + in_body) / level)
    assert loss.shortfall_of(lambda losses: losses, level) == pytest.approx((in_tail + in_body) / level)


def test_losses_that_tie_with_the_threshold_are_not_in_the_tail():
    returns = np.concatenate([-2 - draws(0.1, 15), np.full(30, -2.0), np.zeros(155)])
    tail = StandardisedLoss(returns, TailChoice(), "y", Side.LOWER).estimate
    assert (tail.size, tail.threshold) == (15, 2)
    with pytest.raises(UsageError, match="so many residuals are equal"):
        StandardisedLoss(returns, TailChoice(), "y", Side.UPPER)


def test_simulated_errors_have_the_fitted_tails_and_keep_their_dependence():
    residuals = stats.t.rvs(5, size=(300, 2), random_state=3)
    root = np.array([[1, 0], [0.8, 0.6]])
    returns = root @ residuals.T
    losses = [{side: StandardisedLoss(z, TailChoice(), "y", side) for side in Side} for z in returns]
    streams = [np.random.default_rng(seed) for seed in range(3)]
    drawn = root @ ErrorsWithTails(residuals, root, losses).draw(streams, 200_000, 1)[:, 0].T
    for z, sides in zip(drawn, losses, strict=True):
        for side, loss in sides.items():
            tail = loss.estimate
            excesses = side.sign * z[side.sign * z > tail.threshold + 1e-9] - tail.threshold
            assert len(excesses) == pytest.approx(20_000, abs=500)
            assert stats.kstest(excesses, stats.genpareto(tail.xi, scale=tail.beta).cdf).pvalue > 0.001
    assert stats.spearmanr(*drawn).statistic == pytest.approx(stats.spearmanr(*returns).statistic, abs=0.005)
