"""The quicker parser of large saved models reads what the standard one does, and fails in the same words."""

import gc
import json
from pathlib import Path

import pytest

from garchcli.errors import DataError
from garchcli.estimation import large_models
from garchcli.estimation.saved import from_json, to_dict

RELEASED = Path(__file__).parents[1] / "project" / "released"
TWO_STEP = (RELEASED / "1.1.0" / "dcc_twostep.model.json").read_bytes()


def outcomes_of_both_parsers(monkeypatch, content):
    for large_bytes in len(content), 0:
        monkeypatch.setattr(large_models, "_LARGE_BYTES", large_bytes)
        try:
            yield to_dict(from_json(content, "model.json"))
        except DataError as error:
            yield str(error)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/[cd]cc*.model.json")), ids=lambda path: path.name)
def test_a_released_model_opens_whole(monkeypatch, path):
    standard, quick = outcomes_of_both_parsers(monkeypatch, path.read_bytes())
    assert quick == standard
    for name, row in json.loads(path.read_bytes())["params"].items():
        for key in "coef", "se", "status":
            assert quick["params"][name][key] == row[key]
    assert gc.isenabled()


@pytest.mark.parametrize(
    "content",
    [
        TWO_STEP[:-100],
        TWO_STEP * 2,
        TWO_STEP.replace(b'"coef"', b'"coefficient"'),
        TWO_STEP.replace(b'"coef":', b'"coef": NaN, "was":'),
        TWO_STEP.replace(b'"params":', b'"params": 1, "was":'),
        TWO_STEP.replace(b"corr", b"\xff"),
        b"[1, 2]",
    ],
    ids=["cut", "twice", "no coef", "NaN", "no rows", "not UTF-8", "a list"],
)
def test_a_damaged_model_gives_the_same_error(monkeypatch, content):
    standard, quick = outcomes_of_both_parsers(monkeypatch, content)
    assert isinstance(standard, str) and quick == standard
    assert gc.isenabled()
