"""Files in unusual layouts give the fit of a clean copy, whose results are in cases/layouts.json."""

import json
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
CASES = json.loads((TESTS / "cases" / "layouts.json").read_text(encoding="utf-8"))
READ = {case["id"]: case for case in CASES if not case.get("may_refuse")}
REFUSED = {case["id"]: case for case in CASES if case.get("may_refuse")}
WHAT_IT_IS_AND_WHAT_TO_DO = {
    "day-month-grid": ("a column for each month", "one below the other"),
    "day-month-grid-sheet": ("a column for each month", "one below the other"),
    "workspace-function": ("an R workspace", "saveRDS()"),
    "r-ws-glm": ("an R workspace", "saveRDS()"),
    "eviews": ("an EViews workfile", "Save As"),
}


@pytest.mark.parametrize("name", READ)
def test_the_fit_is_that_of_a_clean_copy(garch, monkeypatch, name):
    case = READ[name]
    monkeypatch.chdir(TESTS)
    fits = map(json.loads, garch(*case["args"], "--format", "json").out.splitlines())
    [fit] = [fit for fit in fits if fit["series"] == case.get("series", fit["series"])]
    assert (fit["nobs"], fit["loglik"]) == (case["nobs"], pytest.approx(case["loglik"], abs=0.002))
    if "first" in case:
        assert fit["data"]["first"] == case["first"]


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_says_what_the_file_is_and_how_to_convert_it(garch, monkeypatch, name):
    monkeypatch.chdir(TESTS)
    description, conversion = WHAT_IT_IS_AND_WHAT_TO_DO[name]
    error = garch(*REFUSED[name]["args"], status=1).err
    assert description in error
    assert conversion in error
