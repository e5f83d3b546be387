"""A model's name shows its mean, its regressors and its distribution."""

import pytest


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("fit gbp --ar 1 --model gjr --dist t", "AR(1)-GJR(1,1)-t"),
        ("fit gbp --ar 1 --in-mean sd", "AR(1)-GARCH(1,1)-M"),
        ("fit gbp --ar 1,3 --ma 1 --x usd", "ARMAX([1,3],1)-GARCH(1,1)"),
        ("fit gbp --x usd", "X-GARCH(1,1)"),
        ("fit gbp --x L.gbp", "AR(1)-GARCH(1,1)"),
        ("fit gbp --het L.usd", "GARCH(1,1)-X"),
        ("fit gbp --no-constant", "zero-mean GARCH(1,1)"),
        ("fit gbp --model component --ar 1", "AR(1)-Component GARCH"),
        ("ccc usd gbp --x L.usd --x L.gbp", "CCC-VAR(1)-GARCH(1,1)"),
    ],
)
def test_the_footer_names_the_whole_model(garch, ecb, command, name):
    verb, *arguments = command.split()
    assert f"\nModel: {name}\n" in garch(verb, ecb, *arguments).out


def test_a_caption_names_the_mean_and_the_regressors(garch, ecb):
    model = garch("fit", ecb, "gbp", "--ar", "1", "--x", "usd", "--format", "json").out
    caption = "Model: ARX(1)-GARCH(1,1) of gbp, Gaussian errors, usd in the mean, fitted"
    assert caption in garch("diagnose", "-", stdin=model).out


def test_json_keeps_the_released_name_beside_the_full_one(garch, ecb):
    model = garch("fit", ecb, "gbp", "--ar", "1", "--dist", "t", "--format", "json").out
    (record,) = garch("table", "-", "--names", "A", "--format", "json", stdin=model).json["models"]
    assert (record["model"], record["full_name"]) == ("GARCH(1,1)", "AR(1)-GARCH(1,1)-t")

    backtest = garch("backtest", ecb, "gbp", "--ar", "1", "--refit", "2000", "--format", "json").json
    assert backtest["model_name"] == "GARCH(1,1) with Gaussian errors"
    assert backtest["full_name"] == "AR(1)-GARCH(1,1)"
