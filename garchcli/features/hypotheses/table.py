"""Tests and estimates as a table, with a row for each."""

from collections.abc import Sequence

from garchcli.estimation.fit import Estimate, Fit
from garchcli.features.common.headings import TEST_HEADINGS, standard_errors
from garchcli.features.common.parameter_labels import in_symbols, with_symbols
from garchcli.features.common.statistics import SIZE, Test
from garchcli.features.common.titles import model_caption
from garchcli.features.hypotheses.hypotheses import Inference
from garchcli.features.hypotheses.likelihood_ratio import LikelihoodRatio
from garchcli.features.hypotheses.wald import FunctionEstimates, HypothesisTest, SpilloverTests, WaldTests
from garchcli.notices import Notice, caption, remark
from garchcli.render.headed import with_formulas
from garchcli.render.table import Columns, JsonShape, Layout, Table, transposed

_TEST_HEADINGS = TEST_HEADINGS | {"statistic": "Chi-squared"}
_HYPOTHESIS_LAYOUT = Layout(headings={"hypothesis": "Hypothesis", **_TEST_HEADINGS})
_SPILLOVER_LAYOUT = Layout(
    headings={"direction": "Direction", **_TEST_HEADINGS}, unprinted=("from", "to", "hypothesis")
)
_ESTIMATE_HEADINGS = {
    "expression": "Expression",
    "coef": "Estimate",
    "se": "s.e.",
    "p": "p-value",
    "ci_low": "Lower bound",
    "ci_high": "Upper bound",
    "status": "Status",
}


def tabulate(inference: Inference) -> Table:
    match inference:
        case WaldTests():
            return _wald_table(inference)
        case SpilloverTests():
            return _spillover_table(inference)
        case FunctionEstimates():
            return _estimates_table(inference)
        case LikelihoodRatio():
            return _likelihood_ratio_table(inference)


def _wald_table(tests: WaldTests) -> Table:
    rows = list(tests.separate)
    if len(rows) > 1:
        rows.append(HypothesisTest("all jointly", tests.joint))
    table = Table(
        "Wald test",
        _hypothesis_columns(rows),
        facts=_test_facts(tests.joint, tests.fit) | {"vce": tests.fit.settings.vce},
        notices=[
            model_caption(tests.fit),
            _wald_legend(tests.fit),
            *with_symbols(tests.notices, tests.fit.model),
        ],
        layout=_HYPOTHESIS_LAYOUT,
        json=JsonShape(rows_key="hypotheses"),
    )
    return _in_symbols(table, "hypothesis", [row.hypothesis for row in tests.separate], tests.fit)


def _in_symbols(table: Table, column: str, expressions: Sequence[str], fit: Fit) -> Table:
    """Return the table with symbols for the parameters in these cells of a column, in documents."""

    def words() -> dict[str, str]:
        return {text: in_symbols(text, fit.model) for text in expressions}

    return with_formulas(table, column, words)


def _spillover_table(tests: SpilloverTests) -> Table:
    fit, rows, joint = tests.fit, tests.directions, tests.joint
    columns: Columns = {
        "direction": [f"from {row.source} to {row.target}" for row in rows],
        **_statistic_columns([row.test for row in rows]),
        "meaning": ["volatility spills over" if row.test.rejects else "no sign of spillover" for row in rows],
        "from": [row.source for row in rows],
        "to": [row.target for row in rows],
        "hypothesis": [" = ".join([*row.parameters, "0"]) for row in rows],
    }
    tested = "All directions" if tests.covers_all_directions else "These directions"
    outcome = f"({joint.df}) = {joint.statistic:.2f}, p = {joint.p:.4f}."
    jointly = remark(
        "joint_test", f"{tested} jointly: chi2{outcome}", in_document=f"{tested} jointly: χ²{outcome}"
    )
    return Table(
        "Wald tests of no spillover of volatility",
        columns,
        facts=_test_facts(joint, fit) | {"vce": fit.settings.vce},
        notices=[model_caption(fit), jointly, _wald_legend(fit), *with_symbols(tests.notices, fit.model)],
        layout=_SPILLOVER_LAYOUT,
        json=JsonShape(rows_key="tests"),
    )


def _estimates_table(result: FunctionEstimates) -> Table:
    fit, settings = result.fit, result.fit.settings
    estimates = [function.estimate for function in result.functions]
    columns: Columns = {
        "expression": [function.expression for function in result.functions],
        **transposed(Estimate._fields, estimates),
    }
    columns["status"] = [estimate.status or "" for estimate in estimates]
    level = f"The intervals are at {settings.level:g}%."
    legend = remark(
        "test_legend",
        f"The delta method uses {settings.vce} standard errors. {level}",
        in_document=f"The delta method uses {standard_errors(settings.vce)}. {level}",
    )
    table = Table(
        "Functions of the parameters",
        columns,
        facts={"series": fit.model.series, "vce": settings.vce, "level": settings.level},
        notices=[model_caption(fit), legend, *with_symbols(result.notices, fit.model)],
        layout=Layout(headings=_ESTIMATE_HEADINGS, unprinted=() if any(columns["status"]) else ("status",)),
        json=JsonShape(rows_key="estimates"),
    )
    return _in_symbols(table, "expression", [function.expression for function in result.functions], fit)


def _likelihood_ratio_table(ratio: LikelihoodRatio) -> Table:
    facts = _test_facts(ratio.test, ratio.general)
    captions = [model_caption(ratio.general)]
    for role, fit in {"restricted": ratio.restricted, "general": ratio.general}.items():
        facts[role] = {"loglik": fit.loglik, "free_parameters": fit.free}
        text = f"{role.capitalize()} model: log likelihood {fit.loglik:.4f}, {fit.free} parameters"
        captions.append(caption("compared_model", text))
    legend = remark("test_legend", f"The statistic is chi-squared. The verdict is at the {SIZE:.0%} level.")
    return Table(
        "Likelihood-ratio test",
        _hypothesis_columns([HypothesisTest("the restricted model holds", ratio.test)]),
        facts=facts,
        notices=[*captions, legend, *with_symbols(ratio.notices, ratio.general.model)],
        layout=_HYPOTHESIS_LAYOUT,
        json=JsonShape(rows_key="hypotheses"),
    )


def _hypothesis_columns(rows: Sequence[HypothesisTest]) -> Columns:
    return {
        "hypothesis": [row.hypothesis for row in rows],
        **_statistic_columns([row.test for row in rows]),
        "meaning": ["rejected" if row.test.rejects else "not rejected" for row in rows],
    }


def _statistic_columns(tests: Sequence[Test]) -> Columns:
    return {
        "statistic": [test.statistic for test in tests],
        "df": [test.df for test in tests],
        "p": [test.p for test in tests],
    }


def _test_facts(test: Test, fit: Fit) -> dict[str, object]:
    return {"statistic": test.statistic, "df": test.df, "p": test.p, "series": fit.model.series}


def _wald_legend(fit: Fit) -> Notice:
    verdicts = f"Verdicts are at the {SIZE:.0%} level."
    return remark(
        "test_legend",
        f"The chi-squared tests use {fit.settings.vce} standard errors. {verdicts}",
        in_document=f"The tests use {standard_errors(fit.settings.vce)}. {verdicts}",
    )
