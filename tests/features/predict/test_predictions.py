import functools
import http.server
import json
import threading

import numpy as np
import pytest
from by_hand import KINDS, filtered, fitted, market, matrices, read_columns, vectors, write_columns
from numpy.testing import assert_allclose, assert_array_equal

import garchcli

DATES = np.datetime64("2001-01-01") + np.arange(900)


@pytest.fixture
def prices(tmp_path):
    return write_columns(
        tmp_path / "prices.csv", {"date": DATES, "p": 50 * np.exp(market()["a"].cumsum() / 100)}
    )


@pytest.mark.parametrize("kind", KINDS)
def test_rows_equal_the_recursion(kind):
    (recursion, means, covariances), report = filtered(kind), fitted(kind).predict()
    series, late = recursion.series, slice(-100, None)
    y, mean, residual, sd, z = (
        vectors(report, name, series) for name in ("y", "mean", "residual", "volatility", "std_residual")
    )
    assert_allclose(mean[late], means[late], rtol=1e-8)
    assert_allclose(matrices(report, series)[late], covariances[late], rtol=1e-8)
    assert_allclose(mean + residual, y, atol=1e-12)
    assert_allclose(z * sd, residual, atol=1e-12)
    if len(series) > 1:
        assert_allclose(report["corr_a_b"] * sd[:, 0] * sd[:, 1], report["cov_a_b"])


@pytest.mark.parametrize("kind", KINDS)
def test_longer_data_leaves_the_old_rows(kind):
    longer = {name: np.concatenate([values, 3 * values[:50]]) for name, values in market().items()}
    old, new = fitted(kind).predict().columns, fitted(kind).predict(longer).columns
    assert list(old) == list(new)
    for name, values in old.items():
        assert_allclose(new[name][:-50], values, rtol=1e-12, atol=1e-14)


def test_a_constant_mean_is_constant_to_the_last_digit():
    assert set(fitted("garch").predict()["mean"]) == {fitted("garch").params["a:_cons"].coef}


def test_betas_are_the_regressions_that_each_covariance_implies():
    report = fitted("cholesky").predict()
    h = matrices(report, "abc")
    assert_allclose(report["beta_b_a"], h[:, 0, 1] / h[:, 0, 0])
    slopes = np.linalg.solve(h[:, :2, :2], h[:, :2, 2:])[..., 0]
    assert_allclose(np.column_stack([report["beta_c_a"], report["beta_c_b"]]), slopes)


def test_dates_returns_and_period_are_those_of_the_fit(garch, prices):
    options = "--returns log --scale 100 --start 2001-02-01 --end 2002-12-31 --format json"
    model = garch("fit", prices, *options.split()).out
    own, longer = (read_columns(garch("predict", "-", *data, stdin=model).out) for data in ([], [prices]))
    assert list(own) == ["date", "y", "mean", "residual", "variance", "volatility", "std_residual", "pit"]
    assert own["date"] == DATES[31:730].astype(str).tolist()
    assert_allclose(np.array(own["y"], dtype=float), market()["a"][31:730], atol=1e-9)
    assert longer["date"][-1] == str(DATES[-1])
    assert {name: values[:699] for name, values in longer.items()} == own
    assert garch("forecast", "-", "--format", "json", stdin=model).json["origin"] == "2002-12-31"
    assert str(DATES[-1]) in garch("forecast", "-", prices, stdin=model).out


def test_stata_output(garch, prices, tmp_path):
    import pandas

    result = garchcli.fit(prices, returns="log")
    garch("predict", "-", "-o", tmp_path / "rows.dta", stdin=result.to_json())
    frame = pandas.read_stata(tmp_path / "rows.dta")
    assert_array_equal(frame["date"].to_numpy().astype("M8[D]"), DATES[1:])
    assert_array_equal(frame["variance"], result.predict()["variance"])


def test_models_of_groups(garch, tmp_path):
    y = np.concatenate([market()["a"], market()["b"]])
    path = write_columns(
        tmp_path / "long.csv", {"date": np.tile(DATES, 2), "firm": np.repeat(["a", "b"], 900), "r": y}
    )
    second = garch("fit", path, "r", "--by", "firm", "--format", "json").out.splitlines()[1]
    both = garch("ccc", path, "r", "--by", "firm", "--format", "json").out
    for model, column in (second, "y"), (both, "y_b"):
        for data in [], [path]:
            rows = garch("predict", "-", *data, "--format", "json", stdin=model).json
            assert rows[column] == market()["b"].tolist()
    other = write_columns(tmp_path / "other.csv", {"date": DATES, "firm": ["a"] * 900, "r": y[:900]})
    assert "has no group b" in garch("predict", "-", other, stdin=second, status=1).err


@pytest.mark.parametrize("command", ["predict", "diagnose"])
def test_changed_or_missing_data(garch, prices, command):
    model = garchcli.fit(prices, returns="log").to_json()
    prices.write_text(prices.read_text() + "2004-01-01,60\n")
    assert "has changed since the fit" in garch(command, "-", stdin=model, status=1).err
    assert garch(command, "-", prices, stdin=model).out
    write_columns(prices, {"date": DATES, "q": 1 + np.arange(900) % 7})
    assert "date, q" in garch(command, "-", prices, stdin=model, status=None).err
    prices.unlink()
    assert "no longer exists" in garch(command, "-", stdin=model, status=1).err


def test_a_model_of_piped_data_asks_for_it(garch, prices, tmp_path):
    model, text = tmp_path / "model.json", prices.read_text()
    garch("fit", "-", "--returns", "log", "--save", model, stdin=text)
    assert "Give the data as the DATA argument" in garch("predict", model, status=2).err
    assert garch("predict", model, "-", stdin=text).out == garch("predict", model, prices).out


def test_a_recorded_url_is_opened_only_when_typed(garch, prices, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    requests = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with http.server.HTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=prices.parent)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            url = f"http://127.0.0.1:{server.server_port}/prices.csv"
            model = garch("fit", url, "--returns", "log", "--format", "json").out
            assert url in garch("predict", "-", stdin=model, status=2).err
            assert len(requests) == 1
            assert (
                garch("predict", "-", url, stdin=model).out == garch("predict", "-", prices, stdin=model).out
            )
        finally:
            server.shutdown()


def test_output_never_replaces_the_recorded_data(garch, prices):
    before, model = prices.read_text(), json.dumps(garchcli.fit(prices, returns="log").to_dict())
    assert garch("predict", "-", "-o", prices, stdin=model, status=None).status
    assert prices.read_text() == before
