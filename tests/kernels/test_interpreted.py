"""Without a compiler the kernels run interpreted, and must give the same results."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import chain
from pathlib import Path

import model_cases
import numpy as np
from model_cases import CORRELATION_FORMS, build, columns, estimate, parameters, simulated
from numpy.testing import assert_allclose

import garchcli
from garchcli import kernels
from garchcli.kernels.bekk import LANES, BekkLanes
from garchcli.models.multivariate.correlation.pairwise import Pairwise
from garchcli.models.registry import build_model

LENGTH = 60
FEW_PERIODS = 9  # one more than a block of lanes
CASES = [
    ("univariate", {}),
    ("univariate", {"model": "egarch", "dist": "ged", "constant": False}),
    ("univariate", {"model": "aparch", "dist": "skewt", "ar": (1,), "ma": (1,), "in_mean": "sd"}),
    ("univariate", {"model": "igarch", "het": "w", "presample": "first"}),
    ("univariate", {"model": "nagarch", "ar": (1,), "in_mean": "sd"}),
    ("dcc", {"dist": "t", "constant": False}),
    ("univariate", {"model": "egarch", "dist": "t"}),
    ("univariate", {"model": "gjr", "dist": "t"}),
    ("univariate", {"model": "tgarch"}),
    ("cholesky", {"constant": False}),
    ("scalar", {"constant": False}),
]


# Each of the next functions yields arrays to compare. They keep their work small, as the interpreter is slow.


def fits_to_simulated_data():
    for kind, keywords in CASES:
        data = columns(build(kind, **keywords), LENGTH)
        is_plain_garch = not keywords
        result = estimate(kind, data, **keywords, maxiter=500 if is_plain_garch else 2)
        yield from data.values()
        yield result.loglik
        yield result.theta


def models_with_kernels_of_their_own():
    y = np.random.default_rng(1).standard_t(5, LENGTH)
    for keywords in (
        {"model": "nagarch"},
        {"model": "component"},
        {"model": "figarch", "truncation": 20},
        {"regimes": 2},
    ):
        result = garchcli.fit(y, **keywords, maxiter=1)
        yield result.theta
        yield result.predict()["variance"]
        yield result.simulate(9, seed=1).columns()["y"]
    yield garchcli.cholesky({"a": y, "b": y + y[::-1]}, betas="dynamic", maxiter=1).theta


def simulation_with_a_lagged_series(y):
    yield garchcli.fit({"y": y}, x="L.y").simulate(20, seed=1).columns()["y"]


def bekk_gradients(y, e):
    model = build("full")
    yield model.likelihood(y, {}).at(np.linspace(0.1, 0.3, len(model.names))).gradient
    eye = np.repeat(np.eye(3)[..., None], LANES, -1)
    yield from BekkLanes(e, np.eye(3), 7.0).evaluate(0.1 * eye, 0.3 * eye, 0.9 * eye)
    asymmetric = BekkLanes(e, np.eye(3), 0.0, np.minimum(e, 0))
    yield from asymmetric.evaluate(0.1 * eye, 0.3 * eye, 0.9 * eye, 0.2 * eye)


def multivariate_paths_and_gradients(noise):
    diagonal_or_constant = re.compile(r"(.)[_,]\1|_cons")  # such as 2_2 and A(b,b)
    for kind, fields in ("dvech", {}), ("full", {"asymmetric": True}), ("ccc", {"spillover": "both"}):
        model = build_model(replace(build(kind).spec, **fields))
        theta = np.array([0.2 if diagonal_or_constant.search(name) else 0.05 for name in model.names])
        y = model.simulate(theta, model.long_run_state(theta, {}), noise[None], {}).y[:, 0]
        yield y
        yield model.likelihood(y, {}).at(theta).gradient


def correlation_models(e):
    yield from Pairwise(e.T, np.corrcoef(e.T)).at([0.05, 0.9, 7.0])
    for form in CORRELATION_FORMS:
        model = build(form, "t")
        theta = parameters(model)
        _, path = simulated(model, 12)
        yield path.y
        yield path.mean_covariance()
        point = model.likelihood(path.y[:, 0], {}).at(theta)
        yield point.gradient
        if point.dynamics.has_second_derivatives:
            yield point.hessian[model.margins_at, : model.correlations.stop]
        z = path.residual[:, 0] / path.variance[:, 0] ** 0.5
        lambdas_and_df = theta[model.adjustment.start :].tolist()
        yield from model.step.pairwise(z, model.correlation_matrix(theta)).at(lambdas_and_df)


def results():
    """Return lists of numbers that, between them, have passed through every kernel."""
    three_series = np.array(list(columns(build("full"), LENGTH).values()))
    few_shocks = three_series.T[:FEW_PERIODS].copy()
    arrays = chain(
        fits_to_simulated_data(),
        models_with_kernels_of_their_own(),
        simulation_with_a_lagged_series(three_series[0]),
        bekk_gradients(three_series, few_shocks),
        multivariate_paths_and_gradients(few_shocks),
        correlation_models(few_shocks),
    )
    return [np.ravel(values).tolist() for values in arrays]


def test_interpreted_kernels_give_the_results_of_compiled_ones(tmp_path):
    compiled_files = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(Path(garchcli.__file__).parent, tmp_path / "garchcli", ignore=compiled_files)
    for name in __file__, model_cases.__file__:
        shutil.copy(name, tmp_path)
    command = [sys.executable, "-W", "error::RuntimeWarning", Path(__file__).name]
    process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    compiled, interpreted = json.loads(process.stdout)
    assert not compiled
    for actual, expected in zip(interpreted, results(), strict=True):
        assert_allclose(actual, expected, rtol=1e-6, atol=1e-9)


if __name__ == "__main__":
    print(json.dumps([kernels.compiled(), results()]))
