"""The exact part of DCC's Hessian equals central differences of the gradient, which the oracles check."""

import numpy as np
import pytest
from model_cases import build, columns, parameters
from numpy.testing import assert_allclose

STEP = 1e-6


@pytest.mark.parametrize(
    ("form", "presample"),
    [("dcc", "sample"), ("dcc", "stata"), ("asymmetric", "sample"), ("corrected", "first")],
)
@pytest.mark.parametrize(
    "margin",
    [{"constant": False}, {"dist": "t", "model": "gjr", "x": "x"}],
    ids=["9 directions", "18 directions, t errors"],
)
def test_the_rows_of_the_margins_and_of_the_correlations_are_exact(form, presample, margin):
    model = build(form, presample=presample, **margin)
    theta = parameters(model)
    data = columns(model, 61)
    likelihood = model.likelihood(np.array([data[name] for name in model.series]), data)
    exact = slice(model.correlations.stop)

    differences = np.array(
        [
            (likelihood.at(theta + step).gradient - likelihood.at(theta - step).gradient) / (2 * STEP)
            for step in STEP * np.eye(len(theta))[exact]
        ]
    )
    hessian = likelihood.at(theta).hessian
    assert_allclose(hessian[exact, exact], differences[:, exact], atol=1e-9 * np.abs(hessian).max())
