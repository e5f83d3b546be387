"""The Python functions take what the commands take, and data in memory too."""

import pickle

import numpy as np
import pandas as pd
import pytest

import garchcli


@pytest.fixture(scope="module")
def frame(ecb):
    return pd.read_stata(ecb).set_index("date")


def test_every_container_gives_the_commands_fit(garch, ecb, frame):
    expected = garch("fit", ecb, "usd", "--model", "gjr", "--no-constant", "--format", "json").json["loglik"]
    y = frame["usd"]
    for data in y, y.to_numpy(), y.tolist(), y.to_frame(), {"usd": y.to_numpy()}:
        assert garchcli.fit(data, model="gjr", constant=False).loglik == expected


def test_regressors_can_be_values(ecb, frame):
    expected = garchcli.fit(ecb, "usd", x="gbp,jpy", het="gbp").loglik
    assert garchcli.fit(frame["usd"], x=frame[["gbp", "jpy"]], het=frame["gbp"]).loglik == expected
    values = frame.to_numpy()
    assert garchcli.fit(values[:, 0], x=values[:, 1:], het=values[:, 1]).loglik == expected


def test_misaligned_regressors_are_refused(frame):
    with pytest.raises(garchcli.DataError, match="index"):
        garchcli.fit(frame["usd"], x=frame["gbp"][::-1])
    with pytest.raises(garchcli.DataError, match="one row for each"):
        garchcli.fit(frame["usd"].to_numpy(), x=np.ones(5))


def test_the_callers_data_is_not_changed(frame):
    before = frame.copy()
    garchcli.ccc(frame, scale=10)
    pd.testing.assert_frame_equal(frame, before)


def test_print_and_to_dict_are_the_commands(garch, ecb):
    result = garchcli.dcc(ecb, "usd", "gbp")
    assert f"{result}\n" == garch("dcc", ecb, "usd", "gbp").out
    assert result.to_dict() == garch("dcc", ecb, "usd", "gbp", "--format", "json").json


def test_a_result_survives_saving_and_pickling(ecb, tmp_path):
    result = garchcli.cholesky(ecb, dist="t", x="L.usd")
    result.save(tmp_path / "model.json")
    for copy in garchcli.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(result)):
        assert (copy.to_dict(), str(copy)) == (result.to_dict(), str(result))


def test_a_misspelt_keyword_or_choice_is_refused(frame):
    with pytest.raises(garchcli.UsageError, match="distribution"):
        garchcli.fit(frame["usd"], distribution="t")
    with pytest.raises(garchcli.UsageError, match="gjr"):
        garchcli.fit(frame["usd"], model="GJR")
