"""Prints the table of docs/accuracy.md: how many digits of each reference result we match."""

import json
import math
import re
import subprocess
from typing import Any, NamedTuple

from harness import GARCH_COMMAND, REFERENCE_FOLDER

CASE_FILES = ["references.json", "cases/models.json", "cases/additions.json", "cases/rugarch.json"]
SMALLEST_RELATIVE_ERROR = 1e-15  # a float holds about 15 digits, and ln 0 is not finite


class Pair(NamedTuple):
    """One number, as we compute it and as the source gives it. Either may lack a standard error."""

    ours: float | None
    reference: float | None


def digits_in_common(pairs: list[Pair]) -> str:
    """Return −log₁₀ of the largest relative error, or an empty cell if the source gives no number."""
    errors = [abs(pair.ours / pair.reference - 1) for pair in pairs if pair.reference is not None]
    if not errors:
        return ""
    return f"{-math.log10(max(*errors, SMALLEST_RELATIVE_ERROR)):.1f}"


def largest_gap(coefficients: list[Pair], standard_errors: list[Pair]) -> str:
    """Return the largest difference in a coefficient, in our standard errors, or an empty cell if none."""
    gaps = [
        abs(coef.ours - coef.reference) / se.ours
        for coef, se in zip(coefficients, standard_errors, strict=True)
        if se.ours
    ]
    return f"{max(gaps):.0e}" if gaps else ""


def table_row(case: dict[str, Any]) -> str:
    """Run the command of one reference case, given as its JSON, and return its row in Markdown."""
    subcommand, path, *options = case["args"]
    command = [GARCH_COMMAND, subcommand, REFERENCE_FOLDER / path, *options, "--format", "json", "--quiet"]
    fit = json.loads(subprocess.check_output(command))
    coefficients = []
    standard_errors = []
    for name, (reference_coef, reference_se) in case["params"].items():
        coefficients.append(Pair(fit["params"][name]["coef"], reference_coef))
        standard_errors.append(Pair(fit["params"][name]["se"], reference_se))
    cells = (
        case["id"],
        digits_in_common([Pair(fit["loglik"], case["loglik"])]),
        digits_in_common(coefficients),
        largest_gap(coefficients, standard_errors),
        digits_in_common(standard_errors),
        re.sub(r"of \w+\.md", "of the formulas", case["source"]),  # that file is not part of the manual
    )
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    print("| Case | Log likelihood | Coefficients | Largest gap, in s.e. | Standard errors | Source |")
    print("|---|---|---|---|---|---|")
    for name in CASE_FILES:
        for case in json.loads((REFERENCE_FOLDER / name).read_text(encoding="utf-8")):
            print(table_row(case))


if __name__ == "__main__":
    main()
