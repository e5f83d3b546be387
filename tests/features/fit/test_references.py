"""Published results, reproduced through the command line."""

import json
import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("GARCH_REFERENCE_DATA", Path(__file__).parents[4] / "shared"))


def listed(name):
    path = FOLDER / name
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else [{"id": "absent"}]


CASE_FILES = ["references.json", "cases/models.json", "cases/additions.json", "cases/rugarch.json"]
CASES = [case for name in CASE_FILES for case in listed(name)]

# From a public Stata 14 log (github.com/yaskepalhares/opendta), whose data the tests hold. Stata's
# arch and tarch are converted to GJR's names. The log likelihood, then (coefficient, standard error).
STATA = {
    "g": (
        -177.7113,
        {
            "g:_cons": (-0.0890042, 0.0586973),
            "ARCH:L1.arch": (0.2442433, 0.1382407),
            "ARCH:L1.garch": (0.4798431, 0.2208159),
            "ARCH:_cons": (0.1636519, 0.0955434),
        },
    ),
    "gt --dist t": (-248.1209, {"ARCH:L1.arch": (0.5484231, 0.2426647), "df": (4.236498, 1.861282)}),
    "gt --model egarch": (
        -255.3441,
        {
            "ARCH:L1.earch": (0.111766, 0.0853329),
            "ARCH:_cons": (0.1441164, 0.0834895),
            "ARCH:L1.earch_a": (0.7814313, 0.1258064),
        },
    ),
    "g --model gjr": (-177.2791, {"ARCH:L1.leverage": (0.1806709, 0.2315253)}),
    "r --x x --ar 1 --unbounded": (
        -246.0049,
        {
            "r:x": (0.5533437, 0.0681737),
            "ARMA:L1.ar": (0.65321, 0.0579795),
            "ARCH:L1.arch": (-0.1195376, 0.0700437),
        },
    ),
}


def check(result, loglik, params, tolerance):
    assert result["converged"]
    assert result["loglik"] == pytest.approx(loglik, abs=tolerance["loglik"])
    for name, (coef, se) in params.items():
        ours = result["params"][name]
        assert ours["coef"] == pytest.approx(coef, abs=tolerance["coef_in_se"] * (se or ours["se"])), name
        if se is not None:
            assert ours["se"] == pytest.approx(se, rel=tolerance["se_relative"]), name


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference(garch, shared, case):
    command, path, *options = case["args"]
    result = garch(command, shared / path, *options, "--format", "json").json
    assert result["nobs"] == case["nobs"]
    check(result, case["loglik"], case["params"], case["tolerance"])


@pytest.mark.parametrize("arguments", STATA)
def test_stata_log(garch, sim1904, arguments):
    result = garch("fit", sim1904, *arguments.split(), "--vce", "opg", "--format", "json").json
    check(result, *STATA[arguments], {"loglik": 0.001, "coef_in_se": 0.005, "se_relative": 0.002})


def test_stata_wald_test_of_a_regression_with_ar_errors(garch, sim1904):
    table = garch("fit", sim1904, "r", "--x", "x", "--ar", 1, "--unbounded", "--vce", "opg").out
    assert "Wald chi2(2)  = 202.7" in table


def test_stata_wald_test_across_equations(garch, shared):
    equations = "(toyota nissan = , noconstant)", "(honda = L.nissan, noconstant)"
    table = garch("ccc", shared / "data/stocks.dta", *equations).out
    assert "Sample: 2 thru 2015" in table
    assert "Wald chi2(1)  =   1.81" in table


def test_a_negative_price_refuses_log_returns(garch, shared):
    assert "2020-04-20" in garch("fit", shared / "files/fred_empty_wti.csv", "--returns", "log", status=1).err


def test_a_hole_of_nine_years_gives_a_warning(garch, shared):
    err = garch("fit", shared / "files/ecb_eurofxref_hist.zip", "ISK", "--returns", "log").err
    assert any(line.startswith("Warning") and "2008" in line and "2018" in line for line in err.splitlines())
