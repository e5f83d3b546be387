"""The kernel for GARCH and GJR of any order equals the general recursion."""

import math

import numpy as np
import pytest
from model_cases import build
from numpy.testing import assert_allclose

from garchcli.models.variance.shared.squares import SquaresPath
from garchcli.models.variance.shared.weighted import WeightedPath

LAGS = [((1,), (1,)), ((1, 2), (1, 2)), ((1, 3), ()), ((2,), (3,)), ((1,), (1, 2, 12))]
MEANS = [{"constant": False}, {}, {"x": "w"}]


def margin_with_data(length, presample="sample", **equation):
    random = np.random.default_rng(length)
    y = random.standard_t(5, (1, length))
    model = build("univariate", "normal", presample, **equation)
    (series,) = model.filters(y, {"w": random.normal(size=length)})
    return series.for_search()


@pytest.mark.parametrize("mean", MEANS)
@pytest.mark.parametrize("presample", ["sample", "backcast"])
@pytest.mark.parametrize("variance", ["garch", "gjr"])
@pytest.mark.parametrize(("arch", "garch"), LAGS)
@pytest.mark.parametrize("length", [5, 203])
def test_the_path_and_its_derivatives_equal_the_general_ones(length, arch, garch, variance, presample, mean):
    series = margin_with_data(length, presample, model=variance, arch=arch, garch=garch, **mean)
    random = np.random.default_rng(1)
    theta = random.uniform(0.05, 0.3, series.margin.size).tolist()
    fast = series.run(theta, [])
    general = WeightedPath(series.margin.variance, series, theta, [])
    assert isinstance(fast, SquaresPath)
    assert fast.log_variance == pytest.approx(general.log_variance, abs=1e-11)
    assert_allclose([fast.z, fast.sd], [general.z, general.sd], rtol=1e-12)
    assert_allclose(fast.start.variance, general.start.variance, rtol=1e-13)
    assert_allclose(fast.end.variance, general.end.variance, rtol=1e-13)

    density_derivatives = random.normal(size=(2, length))
    ours, theirs = (path.differentiate(*density_derivatives) for path in (fast, general))
    for name in "z", "log_variance", "gradient", "hessian":
        expected = getattr(theirs, name)
        assert_allclose(getattr(ours, name), expected, atol=1e-12 * np.abs(expected).max(), err_msg=name)


@pytest.mark.parametrize("theta", [[0.0, -0.9, 0.1, 0.1], [0.0, 0.1, 9.0, 0.1], [math.nan, 0.1, 0.8, 0.1]])
def test_a_variance_that_is_negative_or_explodes_is_impossible(theta):
    assert math.isnan(margin_with_data(400).run(theta, []).log_variance)


@pytest.mark.parametrize(
    "keywords",
    [{"ar": (1,)}, {"in_mean": "sd"}, {"het": "w"}, {"model": "tgarch"}, {"presample": "unconditional"}],
)
def test_other_models_take_the_general_path(keywords):
    series = margin_with_data(50, **keywords)
    assert isinstance(series.run([0.1] * series.margin.size, []), WeightedPath)


@pytest.mark.parametrize("kind", ["univariate", "ccc"])
def test_reported_variances_have_the_same_bits_from_the_presample_and_from_its_state(kind):
    model = build(kind, model="gjr", arch=(1, 2), garch=(1, 2))
    y = np.random.default_rng(1).normal(size=(len(model.series), 300))
    theta = np.linspace(0.05, 0.2, len(model.names))
    fresh = model.filter(theta, y, {}, None)
    assert np.array_equal(model.filter(theta, y, {}, fresh.start).variance, fresh.variance)
