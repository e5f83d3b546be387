"""The fused pass of CCC equals the general likelihood."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from garchcli.data import Term
from garchcli.models.multivariate.correlation.ccc import Ccc, CccLikelihood, FusedCccLikelihood
from garchcli.models.parameters import Role
from garchcli.models.registry import build_model
from garchcli.models.specification import Equation, Specification

A, B, C, D = (Equation(Term(name)) for name in "abcd")
MARGINS = {
    "garch": (A, B),
    "unlike": (replace(A, model="gjr"), replace(B, constant=False), replace(C, garch=()), D),
    **{
        name: tuple(replace(equation, model=name) for equation in (A, B, C))
        for name in ("tgarch", "egarch", "nagarch")
    },
}
RANGES = {Role.GARCH_TERM: (0.6, 0.8), Role.CORRELATION: (-0.3, 0.3), Role.SHAPE: (4.0, 9.0)}


def data_and_parameters(model, length):
    random = np.random.default_rng(length)
    y = random.standard_t(6, (len(model.series), length))
    theta = [random.uniform(*RANGES.get(row.role, (0.02, 0.15))) for row in model.parameters]
    return y, np.array(theta)


def assert_equals_general(model, length, hessian_error=1e-12):
    y, theta = data_and_parameters(model, length)
    likelihood = model.likelihood(y, {})
    assert isinstance(likelihood, FusedCccLikelihood)
    likelihood.at(0.9 * theta)  # a pass must leave nothing behind
    fused, general = likelihood.at(theta), CccLikelihood(model, y, {}).at(theta)
    assert fused.value == pytest.approx(general.value, rel=1e-12)
    assert_allclose(fused.z, general.z, rtol=1e-12)
    assert_allclose(fused.gradient, general.gradient, rtol=1e-9)
    assert_allclose(fused.hessian, general.hessian, atol=hessian_error * np.abs(general.hessian).max())
    assert_allclose(fused.scores().sum(axis=0), fused.gradient, rtol=1e-8)


@pytest.mark.parametrize("presample", ["sample", "backcast"])
@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("margins", MARGINS)
@pytest.mark.parametrize("length", [21, 128, 1001])
def test_the_fused_pass_equals_the_general_likelihood(length, margins, dist, presample):
    model = Ccc(Specification("ccc", MARGINS[margins], dist, presample))
    # NAGARCH's general Hessian is a difference of gradients.
    assert_equals_general(model, length, hessian_error=1e-5 if margins == "nagarch" else 1e-12)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_series_without_correlations_can_be_fused(dist):
    assert_equals_general(Ccc(Specification("ccc", (A, B, C), dist), correlated=False), 300)


@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize(
    ("name", "value"), [("corr(a,b)", 1.0), ("ARCH_b:_cons", -9.0), ("ARCH_a:L1.garch", 40.0)]
)
def test_impossible_parameters_have_no_likelihood(name, value, dist):
    model = Ccc(Specification("ccc", (A, B), dist))
    y, theta = data_and_parameters(model, 300)
    theta[model.names.index(name)] = value
    assert model.likelihood(y, {}).at(theta).value == -math.inf


@pytest.mark.parametrize(
    "spec",
    [
        Specification("ccc", (A, replace(B, model="egarch"))),
        Specification("ccc", (A, replace(B, model="ewma"))),
        Specification("ccc", (A, replace(B, arch=(1, 2)))),
        Specification("ccc", (A, B), presample="first"),
        Specification("ccc", (A, B), spillover="arch"),
    ],
)
def test_other_models_are_not_fused(spec):
    assert not build_model(spec).fused
