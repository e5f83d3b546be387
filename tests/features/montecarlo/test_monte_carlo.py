import json
import tracemalloc

import numpy as np
import pandas
import pytest
from by_hand import fitted, is_brief_error, market
from scipy import stats

import garchcli
from garchcli.features.montecarlo import montecarlo
from garchcli.features.montecarlo.experiment import Experiment, Replication

CLASSIC = ["montecarlo", "--omega", 0.1, "--alpha", 0.05, "--beta", 0.8, "--seed", 1, "--jobs", 1]


def test_the_classic_study():
    (report,) = garchcli.montecarlo(omega=0.1, alpha=0.05, beta=0.8, nobs=10_000, reps=1000, seed=1).reports
    alpha = report.to_dict()["params"]["ARCH:L1.arch"]
    assert (report["vce"], alpha["true"]) == ("qml", 0.05)
    assert report["failed"] <= 5
    assert 0.93 <= alpha["coverage"] <= 0.97


def test_the_statistics_are_those_of_the_replications(garch, tmp_path, monkeypatch):
    monkeypatch.setattr(montecarlo, "_BLOCK_SIZE", 16)
    options = "--nobs 300,600 --reps 40 --level 80 --maxiter 6 --format json"
    outcome = garch(*CLASSIC, *options.split(), "-o", tmp_path / "reps.csv")
    reports = list(map(json.loads, outcome.out.splitlines()))
    rows = pandas.read_csv(tmp_path / "reps.csv")
    assert [report["nobs"] for report in reports] == [300, 600]
    assert "the optimiser did not converge" in outcome.err
    for report in reports:
        of_size = rows["nobs"] == report["nobs"]
        good = of_size & rows["converged"]
        assert rows["rep"][of_size].tolist() == list(range(1, 41))
        assert 0 < report["failed"] == 40 - good.sum()
        for name, true in ("ARCH:_cons", 0.1), ("ARCH:L1.arch", 0.05), ("ARCH:L1.garch", 0.8):
            gap = rows[name][good] - true
            t = np.ma.masked_invalid(gap / rows[f"{name}_se"][good]).compressed()
            expected = {
                "true": true,
                "mean": true + gap.mean(),
                "bias": gap.mean(),
                "rmse": (gap**2).mean() ** 0.5,
            }
            expected |= {
                "coverage": (abs(t) < stats.norm.ppf(0.9)).mean(),
                "t_mean": t.mean(),
                "t_sd": t.std(ddof=1),
            }
            assert report["params"][name] == pytest.approx(expected)
            assert report["without_se"].get(name, 0) == len(gap) - len(t)


def test_the_timing_is_a_note_and_stays_out_of_the_json(garch):
    outcome = garch(*CLASSIC, "--nobs", 200, "--reps", 2, "--format", "json")
    assert "Note: 2 replications of 200 observations took" in outcome.err
    assert "took" not in outcome.out


def test_a_study_and_its_reports_display():
    study = garchcli.montecarlo(omega=0.1, alpha=0.3, nobs=[200, 300], reps=2, seed=1)
    assert study._repr_html_().count("Monte Carlo study with") == 2
    assert repr(study.reports[1]).startswith("Monte Carlo study with 300 observations")


def test_a_replication_depends_only_on_seed_size_and_number():
    def last(**keywords):
        *_, block = garchcli.montecarlo(omega=0.1, alpha=0.3, **keywords).replications()
        return block["ARCH:L1.arch"][:3].tolist()

    assert (
        last(nobs=200, reps=3, seed=1)
        == last(nobs=[100, 200], reps=5, seed=1)
        != last(nobs=200, reps=3, seed=2)
    )


@pytest.mark.parametrize("kind", ["own-lags", "regressors", "ccc-across", "dcc-twostep"])
def test_a_saved_model_as_the_truth(kind):
    result = fitted(kind)
    future = market() if kind in ("regressors", "ccc-across") else None
    (report,) = garchcli.montecarlo(result, nobs=900, reps=30, seed=1, future=future).reports
    assert report["true"].tolist() == result.theta.tolist()
    assert report["failed"] == 0
    assert 0.85 < report["coverage"].mean() <= 1
    assert abs(np.median(report["t_mean"])) < 0.5


def test_another_distribution_gets_robust_errors():
    truth = {
        "mu": 0.1,
        "omega": 0.1,
        "alpha": 0.2,
        "beta": 0.6,
        "dist": "t",
        "df": 7,
        "nobs": 3000,
        "reps": 200,
        "seed": 1,
    }
    robust, naive = (
        garchcli.montecarlo(fit_dist="normal", vce=vce, **truth).reports[0] for vce in (None, "oim")
    )
    assert (robust["vce"], "df" in robust["parameter"]) == ("robust", False)
    assert naive["coverage"][1] < 0.9 < robust["coverage"][1]
    extra = garchcli.montecarlo(omega=0.1, alpha=0.3, fit_dist="ged", reps=10, seed=1).reports[0].to_dict()
    assert extra["params"]["shape"]["bias"] is None
    assert extra["params"]["shape"]["mean"] == pytest.approx(2, abs=0.2)


def test_a_study_that_always_fails_says_why(garch):
    outcome = garch(
        "montecarlo", "--omega", 1, "--alpha", 5, "--beta", 5, "--reps", 3, "--format", "json", status=3
    )
    assert (outcome.json["failed"], outcome.json["params"]["ARCH:_cons"]["mean"]) == (3, None)
    assert "exploded" in outcome.err


def test_memory_is_flat_in_the_replications(monkeypatch):
    def replicate(_, numbers):
        return [Replication(np.full(4, 1.0 + number), None) for number in numbers]

    monkeypatch.setattr(Experiment, "replicate", replicate)

    def most_memory(reps):
        tracemalloc.start()
        try:
            assert garchcli.montecarlo(omega=0.1, alpha=0.3, reps=reps).reports[0]["failed"] == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert most_memory(2000) * 1.5 > most_memory(20_000)


@pytest.mark.parametrize(
    "options", ["--reps 1", "--nobs 5", "--nobs 0", "--burn -1", "--vce qml --mu 1", "--constraint nothing=1"]
)
def test_bad_requests(garch, options):
    assert is_brief_error(garch(*CLASSIC, *options.split(), status=2))


def test_regressors_that_cannot_be_studied():
    with pytest.raises(garchcli.UsageError, match="out of `het`"):
        garchcli.montecarlo(
            garchcli.fit(market(), "a", x="L.a", het="L.a"), nobs=500, future={"L1.a": market()["x"]}
        )
    with pytest.raises(garchcli.DataError, match="x is constant"):
        garchcli.montecarlo(fitted("regressors"), future={"x": [1.0]})
