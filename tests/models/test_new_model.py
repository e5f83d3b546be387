"""The recipe in docs/architecture.md, followed to the letter, gives a model that works everywhere."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import garchcli
from garchcli.models.registry import build_model
from garchcli.models.variance import VARIANCE_MODELS

PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"
OMEGA, ALPHA, BETA = 0.1, 0.3, 0.75


@pytest.fixture
def downside(monkeypatch):
    """The page's model, in the registry."""
    recipe = PAGE.read_text(encoding="utf-8").partition("## Adding a model")[2]
    names = {}
    exec(re.search(r"```python\n(.*?)```", recipe, re.DOTALL)[1], names)
    model = names["Downside"]()
    monkeypatch.setitem(VARIANCE_MODELS, "downside", model)
    yield model
    build_model.cache_clear()


def simulated(seed=1):
    paths = garchcli.simulate(model="downside", omega=OMEGA, alpha=ALPHA, beta=BETA, nobs=4000, seed=seed)
    return paths.columns()["y"]


def deviations(y, alpha, beta, omega, power=2):
    """s in each period and the next, from s^δ = ω + α |e|^δ [e < 0] + β s^δ and the sample's means."""
    news = np.maximum(-y, 0) ** power
    states = [omega + alpha * news.mean() + beta * np.mean(y**2) ** (power / 2)]
    for size in news:
        states.append(omega + alpha * size + beta * states[-1])
    return np.array(states) ** (1 / power)


@pytest.mark.parametrize("power", [2.0, 1.0, 1], ids=repr)
def test_it_is_simulated_and_estimated(downside, power):
    downside.power = power
    y = simulated()
    result = garchcli.fit(y, model="downside", constant=False)
    assert result.converged
    assert list(result.params) == ["ARCH:L1.arch_neg", "ARCH:L1.garch", "ARCH:_cons"]
    assert (np.abs(result.theta - [ALPHA, BETA, OMEGA]) < 3 * result.errors).all()
    sd = deviations(y, *result.theta, power)[:-1]
    assert_allclose(result.loglik, stats.norm.logpdf(y, scale=sd).sum())


def test_it_is_forecast(downside):
    y = simulated()
    result = garchcli.fit(y, model="downside", constant=False)
    alpha, beta, omega = result.theta
    first = deviations(y, alpha, beta, omega)[-1] ** 2
    assert_allclose(result.forecast(horizon=2)["variance"], [first, omega + (alpha / 2 + beta) * first])


def test_it_has_moments(downside):
    moments = garchcli.moments(model="downside", omega=OMEGA, alpha=ALPHA, beta=BETA)
    assert_allclose(moments["persistence"], ALPHA / 2 + BETA)
    assert_allclose(moments["variance"], OMEGA / (1 - ALPHA / 2 - BETA))


def test_it_is_a_margin(downside):
    result = garchcli.ccc({"a": simulated(1), "b": simulated(2)}, model="downside", constant=False)
    assert result.converged
    assert (np.abs(result.theta - [ALPHA, BETA, OMEGA, ALPHA, BETA, OMEGA, 0.0]) < 3 * result.errors).all()
