"""What a release offered is still offered, and what it saved still opens whole."""

import json

import interface
import pytest

import garchcli

RELEASES = sorted(path for path in interface.RELEASED.iterdir() if path.is_dir())
MODELS = [path for release in RELEASES for path in sorted(release.glob("*.model.json"))]


def test_this_version_is_recorded():
    assert garchcli.__version__ in [release.name for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_interface_only_grows(release):
    now = interface.interface()
    for part, entries in json.loads((release / "interface.json").read_text()).items():
        for name, promised in entries.items():
            offered = now[part][name]
            assert len(offered["positional"]) >= len(promised["positional"]), name
            for was, is_now in zip(promised["positional"], offered["positional"], strict=False):
                assert was in (is_now, is_now.partition("=")[0]), name  # a required one may gain a default
            assert set(promised["named"]) <= set(offered["named"]), name


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in leaves(item, f"{path}/{key}").items()}


def assert_holds(now, promised):
    for place, value in promised.items():
        assert now[place] == (pytest.approx(value, rel=1e-9) if isinstance(value, float) else value), place


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_saved_model_opens_whole_and_forecasts_the_same(path, monkeypatch):
    result, saved = garchcli.load(path), leaves(json.loads(path.read_text()))
    del saved["/garch_version"], saved["/format_version"]
    if path.name.startswith("fiaparch"):  # long memory has no half-life, so the saved one is wrong
        saved["/half_life/gbp"] = None
    assert_holds(leaves(result.to_dict()), saved)
    forecasts = json.loads(path.with_name("forecasts.json").read_text())
    name = path.name.removesuffix(".model.json")
    assert_holds(leaves(interface.forecast(result, name)), leaves(forecasts[name]))

    monkeypatch.chdir(interface.EXAMPLES.parent)
    assert len(result.predict()["date"]) == result.nobs
