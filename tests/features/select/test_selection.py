import numpy as np
import pytest
from by_hand import gjr_paths, is_brief_error, market, write_columns

import garchcli
from garchcli.features.common.ranking import SCORE_OF_FAILURE, Score, best_first


@pytest.fixture
def data(tmp_path):
    return write_columns(tmp_path / "data.csv", {"a": market()["a"]})


@pytest.mark.parametrize(
    ("criterion", "penalty"), [("aic", 2), ("bic", np.log(900)), ("hq", 2 * np.log(np.log(900)))]
)
def test_ranking_equals_separate_fits(criterion, penalty):
    y = market()["a"]
    selection = garchcli.select(y, model="garch,gjr", dist=["normal", "t"], arch=[0, 1], criterion=criterion)
    rows = selection.to_dict()["models"]
    assert [row["rank"] for row in rows] == [
        1,
        2,
        3,
        4,
        5,
        6,
    ]  # a constant variance once for each distribution
    fits = [garchcli.fit(y, **{key: row[key] for key in ("model", "arch", "garch", "dist")}) for row in rows]
    scores = [penalty * len(fit.params) - 2 * fit.loglik for fit in fits]
    assert selection[criterion] == pytest.approx(sorted(scores))
    assert scores == sorted(scores)
    assert selection.best.to_dict() == fits[0].to_dict()


def test_the_saved_winner_finds_its_data(garch, data, tmp_path):
    best = garch(
        "select",
        data,
        "--model",
        "garch,gjr",
        "--dist",
        "t",
        "--save",
        tmp_path / "best.json",
        "--format",
        "json",
    )
    assert garchcli.load(tmp_path / "best.json").loglik == best.json["models"][0]["loglik"]
    assert len(garch("predict", tmp_path / "best.json").out.splitlines()) == 901


def test_failed_fits_come_last(garch, data):
    outcome = garch(
        "select", data, "--model", "igarch,garch", "--dist", "t", "--stationary", "--format", "json"
    )
    assert [(row["model"], row["status"], row["rank"]) for row in outcome.json["models"]] == [
        ("garch", "ok", 1),
        ("igarch", "failed", None),
    ]
    assert "IGARCH(1,1)-t failed" in outcome.err


def test_without_convergence_there_is_no_winner(garch, data, tmp_path):
    outcome = garch(
        "select",
        data,
        "--model",
        "gjr",
        "--dist",
        "t",
        "--maxiter",
        0,
        "--save",
        tmp_path / "best.json",
        status=3,
    )
    assert "not converged" in outcome.out
    assert not (tmp_path / "best.json").exists()


@pytest.mark.parametrize("format", ["table", "markdown", "latex", "html", "csv", "json"])
def test_the_doubt_of_a_losing_candidate_is_shown(garch, tmp_path, format):
    """On white noise a constant variance wins, and the GARCH terms of the loser are not identified."""
    path = write_columns(tmp_path / "noise.csv", {"y": np.random.default_rng(1).standard_normal(900)})
    command = "select", path, "--model", "garch", "--dist", "normal", "--arch", 0, "--arch", 1
    rows = garch(*command, "--format", "json").json["models"]
    assert [(row["status"], row["doubts"]) for row in rows] == [("ok", ""), ("ok", "no_arch")]
    shown = "no_arch" if format in ("table", "csv", "json") else "little sign of ARCH"
    assert shown in garch(*command, "--format", format).out


def test_without_doubts_the_terminal_has_no_column_for_them(garch, data):
    assert "doubts" not in garch("select", data, "--model", "garch", "--dist", "t").out


def test_a_ranking_puts_invalid_fits_last_and_keeps_ties_in_order():
    scores = {
        "failed": SCORE_OF_FAILURE,
        "degenerate": Score(1, -9.0),
        "second": Score(0, 5.0),
        "third": Score(0, 5.0),
        "first": Score.total([Score(0, 1.0), Score(0, 3.0)]),
        "twice degenerate": Score.total([Score(1, -9.0), Score(1, -9.0)]),
    }
    assert best_first(scores) == ["first", "second", "third", "degenerate", "failed", "twice degenerate"]


@pytest.mark.parametrize(
    ("options", "status"),
    [("--model hygarch", 2), ("--constraint nothing=1", 2), ("--vce qml", 2), ("--end 15", 1)],
)
def test_what_suits_no_model(garch, data, options, status):
    assert is_brief_error(garch("select", data, *options.split(), status=status))


def test_repeated_arma_orders_are_each_tried(garch, data):
    options = "--model garch --dist normal --ar 1 --ar 2 --ma 0 --ma 1 --format json"
    rows = garch("select", data, *options.split()).json["models"]
    assert {(row["ar"], row["ma"]) for row in rows} == {("1", "0"), ("1", "1"), ("2", "0"), ("2", "1")}
    for row in rows:
        assert row["loglik"] == pytest.approx(garchcli.fit(data, ar=row["ar"], ma=row["ma"]).loglik)


@pytest.mark.parametrize(
    ("ar", "orders"),
    [(2, {"2"}), ([1, 3], {"1,3"}), (["1", "3"], {"1,3"}), ([0, 2], {"0", "2"}), ([[1], [2]], {"1", "2/2"})],
)
def test_a_flat_list_of_lags_is_one_model(data, ar, orders):
    assert set(garchcli.select(data, model="garch", dist="normal", ar=ar)["ar"]) == orders


def test_the_true_mean_is_chosen():
    shocks = gjr_paths(np.random.default_rng(1).standard_normal(2000), gamma=0.0)
    y = shocks[1:] + 0.7 * shocks[:-1]
    selection = garchcli.select(y, model="garch", dist="normal", ar=[0, 1], ma=[0, 1])
    assert selection["name"][0] == "MA(1)-GARCH(1,1)"
