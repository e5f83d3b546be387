"""The unit root tests are read alike from statsmodels' tuples and from its result objects."""

import inspect
from functools import partial

import pytest
from statsmodels.tsa import stattools


def test_result_objects_give_the_same_table(garch, cases, monkeypatch):
    if "result_object" not in inspect.signature(stattools.kpss).parameters:
        pytest.skip("this statsmodels has no result objects")
    tables = []
    for as_object in (False, True):
        for name in ("adfuller", "kpss"):
            monkeypatch.setattr(stattools, name, partial(getattr(stattools, name), result_object=as_object))
        tables.append(garch("describe", cases / "arma.csv", "--tests", "--format", "json").out)
        monkeypatch.undo()
    assert "kpss_lags" in tables[0]
    assert tables[0] == tables[1]
