"""Hedges in several periods, against the daily hedges of each period summarised by pandas."""

import pytest

import garchcli


@pytest.fixture(scope="module")
def model(ecb):
    return garchcli.dcc(ecb, "usd", "gbp", method="twostep", end=2018)


@pytest.mark.parametrize(
    ("keywords", "spans"),
    [
        (
            {"period": ["Vote=2016-06..2016-12", 2017]},
            {"Vote": ("2016-06", "2016-12"), "2017": ("2017", "2017")},
        ),
        (
            {"period": ["a=..2015q2", "b=2018-03-05.."]},
            {"a": ("2015", "2015-06"), "b": ("2018-03-05", "2018")},
        ),
        (
            {"split": "2016-06-24"},
            {
                "2015-01-05 to 2016-06-23": ("2015", "2016-06-23"),
                "2016-06-24 to 2018-12-31": ("2016-06-24", "2018"),
            },
        ),
    ],
)
def test_each_period_summarises_its_own_days(model, keywords, spans):
    days = model.predict().to_frame(index=True)
    rows = garchcli.hedge(model, long="gbp", **keywords).to_dict()["pairs"]
    spans = {"Full sample": ("2015", "2018"), **spans}
    assert [row["period"] for row in rows] == list(spans)
    for row, (first, last) in zip(rows, spans.values(), strict=True):
        part = days.loc[first:last]
        ratio = part.cov_usd_gbp / part.variance_usd
        effectiveness = 1 - (part.y_gbp - ratio * part.y_usd).var() / part.y_gbp.var()
        assert row["nobs"] == len(part)
        found = row["ratio_mean"], row["ratio_min"], row["effectiveness"]
        assert found == pytest.approx((ratio.mean(), ratio.min(), effectiveness))


def test_a_short_period_has_a_footnote(garch, model):
    done = garch("hedge", "-", "--period", "Vote=2016-06", "--format", "html", stdin=model.to_json())
    assert "Vote<sup>a</sup>" in done.out and "only 22 observations" in done.out
    assert "only 22 observations" in done.err


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--period 2030", 1, "has 0 observations"),
        ("--split 2010", 1, "leaves a period with 0 observations"),
        ("--period 2018..2016", 2, "is after the end"),
        ("--period a=", 2, "takes a first and a last date"),
        ("--period soon", 2, "unambiguous date"),
        ("--period a=2016 --period a=2017", 2, "two periods are called"),
        ("--split 2017 --daily", 2, "gives every date already"),
    ],
)
def test_impossible_periods_are_refused(garch, model, options, status, message):
    assert message in garch("hedge", "-", *options.split(), stdin=model.to_json(), status=status).err
