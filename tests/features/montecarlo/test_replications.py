"""A replication is an ordinary fit of the sample that its seed gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import garchcli

OMEGA, ALPHA, BETA = 0.1, 0.1, 0.8
SEED, BURN, REPS = 5, 50, 7


def sample_of(number, nobs):
    """Return a replication's sample, from a plain loop that starts at the long-run variance."""
    generator = np.random.default_rng(np.random.SeedSequence(SEED, spawn_key=(nobs, number, 0)))
    h = OMEGA / (1 - ALPHA - BETA)
    y = []
    for z in generator.standard_normal(BURN + nobs):
        y.append(np.sqrt(h) * z)
        h = OMEGA + ALPHA * y[-1] ** 2 + BETA * h
    return np.array(y[BURN:])


@pytest.mark.parametrize("nobs", [1003, 10_000])
def test_a_replication_agrees_with_a_fit_of_its_sample(nobs):
    study = garchcli.montecarlo(
        omega=OMEGA, alpha=ALPHA, beta=BETA, nobs=nobs, burn=BURN, reps=REPS, seed=SEED, jobs=1
    )
    (block,) = study._study.replications()
    for number in range(REPS):
        fit = garchcli.fit({"y": sample_of(number, nobs)}, "y", constant=False, vce="qml")
        estimates = np.array([fit.params[name].coef for name in block.names])
        errors = np.array([fit.params[name].se for name in block.names])
        # A study's optimiser stops within a thousandth of a standard error of the maximum.
        assert_allclose((block.estimates[number] - estimates) / errors, 0, atol=1e-3)
        assert_allclose(block.standard_errors[number], errors, rtol=2e-3)
