"""What is prepared once and shared, or only moved into another order, gives the results of a fresh start."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import garchcli
from garchcli.data import Term
from garchcli.estimation.reordered import ReorderedPoint
from garchcli.models.distributions.base import generators
from garchcli.models.parameters import Role
from garchcli.models.registry import build_model
from garchcli.models.specification import Equation, Specification
from garchcli.parallel.runner import Runner
from garchcli.prediction.simulator import Simulator

EQUATIONS = (Equation(Term("a"), model="aparch"), Equation(Term("b")), Equation(Term("c"), model="tgarch"))
USUAL_VALUES = {Role.GARCH_TERM: 0.7, Role.POWER: 1.3, Role.SHAPE: 7.0}


@pytest.mark.parametrize(("kind", "variant"), [("ccc", None), ("dcc", None), ("dcc", "asymmetric")])
def test_a_reordered_point_equals_the_point_of_the_given_order(kind, variant):
    order = [2, 0, 1]
    model = build_model(Specification(kind, EQUATIONS, "t", type=variant))
    other = build_model(replace(model.spec, equations=tuple(EQUATIONS[index] for index in order)))
    random = np.random.default_rng(1)
    y = random.standard_normal((3, 200))
    theta = np.array([USUAL_VALUES.get(row.role, random.uniform(0.03, 0.1)) for row in model.parameters])
    likelihood = model.likelihood(y, {})
    direct = likelihood.at(theta)
    point = other.likelihood(y[order], {}).at(other.adopt(model, theta))
    moved = ReorderedPoint(point, model.places_in(other), likelihood)

    assert_array_equal(moved.theta, theta)
    assert_allclose(moved.gradient, direct.gradient, rtol=1e-9)
    assert_allclose(moved.hessian, direct.hessian, atol=1e-6 * np.abs(direct.hessian).max())
    assert_allclose(moved.approximate_hessian(), direct.approximate_hessian(), atol=1e-7)
    assert_allclose(moved.scores(), direct.scores(), atol=1e-10)
    assert moved.unreliable_curvature() == direct.unreliable_curvature() == [0]
    assert [list(kinks.indices) for kinks in moved.kinks()] == [
        list(kinks.indices) for kinks in direct.kinks()
    ]
    if variant:
        assert_allclose(moved.moment_influence(), direct.moment_influence(), atol=1e-10)


def test_the_restrictions_of_one_fit_do_not_reach_the_next():
    y = garchcli.simulate(omega=0.01, alpha=0.25, beta=0.78, nobs=800, seed=2).columns()["y"]
    first = garchcli.fit(y)
    assert first.theta[1] + first.theta[2] > 1
    assert sum(garchcli.fit(y, stationary=True).theta[1:3]) < 1
    assert garchcli.fit(y, constraint="ARCH:L1.garch = 0.5").theta[2] == 0.5
    assert_array_equal(garchcli.fit(y).theta, first.theta)


def test_a_random_stream_does_not_depend_on_which_others_are_used():
    streams = generators(7, 100, 3)
    for number in 2, 0:
        expected = np.random.default_rng(np.random.SeedSequence(7, spawn_key=(100, 3, number))).random(4)
        assert_array_equal([*streams[number].random(2), *streams[number].random(2)], expected)


def test_a_simulator_that_has_run_can_go_to_another_process():
    simulator = Simulator(Specification("univariate", (Equation(Term("y"), ar=(1,)),)), np.full(5, 0.2))

    def path(source):
        (block,) = source.blocks(generators(1), source.long_run_start({}), 9, 0, 1, {})
        return block.y

    expected = path(simulator)
    assert_array_equal(path(pickle.loads(pickle.dumps(simulator))), expected)


def test_groups_give_every_outcome_in_order_and_count_tasks_as_progress():
    sizes, reports = [], []

    def squares(numbers):
        sizes.append(len(numbers))
        return [number**2 for number in numbers]

    runner = Runner(progress=lambda done, total: reports.append((done, total)))
    assert list(runner.map_in_groups(squares, range(103), largest=10)) == [n**2 for n in range(103)]
    assert sizes == [10] * 10 + [3]
    assert reports[-2:] == [(100, 103), (103, 103)]


def test_a_study_does_not_depend_on_the_size_of_its_groups(monkeypatch):
    def study():
        (report,) = garchcli.montecarlo(
            omega=0.1, alpha=0.02, beta=0.5, nobs=60, reps=24, seed=1, jobs=1
        ).reports
        return report.to_dict()

    in_groups = study()
    monkeypatch.setattr("garchcli.features.montecarlo.experiment._LARGEST_GROUP", 1)
    assert study() == in_groups
