"""Conditions and quantile dummies as regressors, against columns that are made by hand."""

import numpy as np
import pandas as pd
import pytest
from by_hand import is_brief_error, market
from numpy.testing import assert_allclose

import garchcli


@pytest.fixture(scope="module")
def frame():
    return pd.DataFrame(market())


@pytest.mark.parametrize(
    ("regressor", "by_hand"),
    [
        ("(b < -1.5)", lambda b: b < -1.5),
        ("(b>=0)", lambda b: b >= 0),
        ("(abs(b) > 1)*b", lambda b: (b.abs() > 1) * b),
        ("below(b, 0.05)", lambda b: b < b.quantile(0.05)),
        ("b*above(b,0.9)", lambda b: b * (b > b.quantile(0.9))),
        ("L.(b < 0)", lambda b: (b < 0).astype(float).shift()),
        ("below(L.b, 0.1)", lambda b: (b < b[:-1].quantile(0.1)).astype(float).shift()),
        ("(D.b > 0)", lambda b: (b.diff() > 0).where(b.diff().notna())),
    ],
)
def test_a_dummy_equals_its_column(frame, regressor, by_hand):
    expected = garchcli.fit(frame.assign(made=by_hand(frame["b"]).astype(float)), "a", x="made")
    result = garchcli.fit(frame, "a", x=regressor)
    assert result.nobs == expected.nobs
    assert_allclose(result.coef, expected.coef)


def test_the_quantile_is_that_of_the_returns_in_the_sample(frame):
    prices = np.exp(frame[["a", "b"]].cumsum() / 100)
    keywords = {"returns": "log", "scale": 100, "end": 500}
    result = garchcli.fit(prices, "a", x=["below(R.b, 0.05)", "above(L.a, 0.9)"], **keywords)
    sample = frame[1:500]
    limits = sample["b"].quantile(0.05), frame["a"][1:499].quantile(0.9)
    assert [term.threshold.limit for term in result.spec.regressors] == pytest.approx(limits)
    assert f"below(R.b,0.05) is 1 where R.b is below {limits[0]:.6g}" in result.notes


def test_a_saved_model_keeps_its_quantile_for_other_data(frame, tmp_path):
    garchcli.fit(frame[:600], "a", x="below(b, 0.05)").save(tmp_path / "model.json")
    result = garchcli.load(tmp_path / "model.json")
    assert result.to_dict()["format_version"] == 3
    limit = frame["b"][:600].quantile(0.05)
    effect, constant = result.coef.iloc[:2]
    assert_allclose(result.predict(frame)["mean"], constant + effect * (frame["b"] < limit))
    forecast = result.forecast(2, future={"b": [limit - 0.01, limit + 0.01]})
    assert_allclose(forecast["mean"], [constant + effect, constant])


def test_conditions_go_in_equations(frame):
    result = garchcli.ccc(frame, "(a = (x <= -1)*x below(x, 0.1))", "b")
    assert [term.name for term in result.spec.regressors] == ["(x<=-1)*x", "below(x,0.1)"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("a --x below(b)", "a probability"),
        ("a --x below(b,5)", "between 0 and 1"),
        ("a --x (b<c)", "with a number"),
        ("a --x (b<0&c>0)", "multiply them"),
        ("a --x (a<0)", "Use its lag"),
        ("a b --scale 100 --x below(L.a,0.1)", "R.a"),
    ],
)
def test_bad_dummies_are_refused(garch, frame, tmp_path, options, words):
    frame.to_csv(tmp_path / "data.csv", index=False)
    outcome = garch("fit", tmp_path / "data.csv", *options.split(), status=None)
    assert outcome.status != 0
    assert words in outcome.err


@pytest.mark.parametrize("command", ["forecast", "predict", "diagnose", "risk", "fit", "describe"])
def test_a_model_is_not_read_as_data(garch, frame, tmp_path, command):
    garchcli.fit(frame, "a").save(tmp_path / "model.json")
    models = [tmp_path / "model.json"] * (1 if command in ("fit", "describe") else 2)
    outcome = garch(command, *models, status=1)
    assert "is a saved model, but data is expected" in outcome.err
    assert is_brief_error(outcome)
