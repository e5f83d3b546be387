"""A refit that starts from the last window's Hessian ends where a full fit of its window does."""

import numpy as np
import pytest
from model_cases import build, panel
from numpy.testing import assert_allclose

import garchcli
from garchcli.estimation import tracking
from garchcli.estimation.maximum import SearchOptions
from garchcli.estimation.settings import Settings
from garchcli.models.model import Problem
from garchcli.models.multivariate.correlation.curvature import Curvature

WINDOW, DAYS = 600, 4


@pytest.fixture
def hessians_computed(monkeypatch):
    """Return a list that gains an entry whenever DCC's exact Hessian is computed."""
    calls = []
    of_margins = Curvature.of_margins

    def counted(*arguments):
        calls.append(None)
        return of_margins(*arguments)

    monkeypatch.setattr(Curvature, "of_margins", counted)
    return calls


@pytest.mark.parametrize(("warm_iterations", "hessians"), [(tracking._MOST_WARM_ITERATIONS, 0), (1, DAYS)])
def test_only_a_slow_refit_needs_the_exact_hessian(monkeypatch, hessians_computed, warm_iterations, hessians):
    monkeypatch.setattr(tracking, "_MOST_WARM_ITERATIONS", warm_iterations)
    spec = build("dcc", "t").spec
    y = np.array(list(panel("dcc", WINDOW + DAYS, "t").values()))
    windows = [Problem(spec, y[:, day : day + WINDOW], {}) for day in range(DAYS + 1)]
    tracker = tracking.Tracker(windows[0], Settings(), SearchOptions())
    hessians_computed.clear()
    estimates = [tracker.follow(window) for window in windows[1:]]
    assert len(hessians_computed) == hessians

    full = garchcli.dcc(dict(zip("abc", windows[-1].y, strict=True)), dist="t", jobs=1)
    errors = np.array([row.se for row in full.params.values()])
    assert (np.abs(estimates[-1] - full.theta) < 1e-3 * errors).all()


def test_a_backtest_gives_the_var_of_separate_fits():
    data = panel("dcc", WINDOW + DAYS, "t")
    weights = [0.5, 0.3, 0.2]
    spec = garchcli.dcc(data, dist="t", jobs=1)
    tested = garchcli.backtest(data, spec=spec, window=WINDOW, weights=weights, jobs=1)
    last_window = {name: values[DAYS - 1 : -1] for name, values in data.items()}
    separate = garchcli.dcc(last_window, dist="t", jobs=1).risk(
        positions=dict(zip("abc", weights, strict=True)), unit="fraction"
    )
    assert_allclose(np.asarray(tested.daily["var"])[-1], separate["var"][-1], rtol=2e-5)
