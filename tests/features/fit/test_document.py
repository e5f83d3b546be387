"""The table of estimates in documents: its rows, columns and notes, and the options that change them."""

import re
import shutil
import subprocess

import numpy as np
import pandas
import pytest

import garchcli
from garchcli.data import Term
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.formulas import dependence_part, mean_part, variance_parts
from garchcli.models.registry import build_model
from garchcli.models.specification import Equation, Specification
from garchcli.models.variance import VARIANCE_MODELS, variance_class
from garchcli.render.grid import paper_grid

PROGRAM_TEXT = r"--[a-z]|garch [a-z]|L1\.|_cons|ARCH:[A-Z_]|corr\(|[a-z]_[a-z]{2}"


class Paper:
    """The texts of a report's table, as a document shows them."""

    def __init__(self, report):
        grid = paper_grid(report.table)
        self.title = grid.title
        self.head = [[cell.text for cell in row[1:] if cell.text] for row in grid.head]
        self.body = [row for section in grid.sections for row in section]
        self.labels = [row[0].text for row in self.body if row[0].text]
        self.notes = " ".join(note.text for note in grid.notes)
        self.text = " ".join([self.title, *(cell.text for row in grid.rows for cell in row), self.notes])

    def cells(self, label, lines_below=0):
        index = [row[0].text for row in self.body].index(label)
        return self.body[index + lines_below][1:]

    def values(self, label, lines_below=0):
        return [cell.value for cell in self.cells(label, lines_below)]


@pytest.fixture(scope="module")
def returns(ecb):
    return pandas.read_stata(ecb)[:1000]


@pytest.fixture(scope="module")
def six(returns):
    models = ("garch", "gjr", "egarch")
    return [
        garchcli.fit(returns, "gbp", model=model, dist=dist) for model in models for dist in ("normal", "t")
    ]


@pytest.fixture(scope="module")
def dcc(returns):
    named = returns.rename(columns={"usd": "ΔP", "gbp": "S&P 500", "jpy": "a_b"})
    return garchcli.dcc(named, dist="t")


def test_like_terms_of_six_models_share_their_rows(six):
    paper = Paper(garchcli.table(six))
    assert paper.labels[:9] == [
        *("Panel A: Mean equation", "μ"),
        *("Panel B: Variance equation", "ω", "α", "γ", "β"),
        *("Panel C: Distribution", "ν"),
    ]
    assert paper.head[1:] == [["GARCH(1,1)", "GJR(1,1)", "EGARCH(1,1)"], ["Gaussian", "t"] * 3]
    garch, _, gjr, _, egarch, _ = six
    sizes = [garch.params["ARCH:L1.arch"], gjr.params["ARCH:L1.arch"], egarch.params["ARCH:L1.earch_a"]]
    assert paper.values("α")[::2] == [estimate.coef for estimate in sizes]
    assert paper.values("α", lines_below=1)[::2] == [estimate.se for estimate in sizes]
    assert paper.values("γ")[::2] == [None, gjr.coef["ARCH:L1.leverage"], egarch.coef["ARCH:L1.earch"]]
    assert all(any(cell.text for cell in row) for row in paper.body)
    assert all(f"{name}(1,1): " in paper.notes for name in ("GARCH", "GJR", "EGARCH"))


def test_degrees_of_freedom_are_not_tested_against_zero(six):
    paper = Paper(garchcli.table(six, parentheses="z"))
    assert [cell.stars for cell in paper.cells("ν")] == [""] * 6
    assert paper.cells("β")[0].stars == "***"
    assert paper.cells("ν", lines_below=1)[1].text == f"[{six[1].params['df'].se:.4f}]"
    assert paper.values("β", lines_below=1)[0] == six[0].params["ARCH:L1.garch"].z


def test_the_sign_of_statas_threshold_term_gets_a_footnote(returns, six):
    stata = garchcli.stata(returns, "arch gbp, arch(1) tarch(1) garch(1)")
    paper = Paper(garchcli.table(six[2], stata))
    assert [cell.mark for cell in paper.cells("γ")] == ["", "a"]
    assert re.search(r"of \(1\): [^:]*< 0.*of \(2\): [^:]*> 0", paper.notes)


def test_a_system_has_a_column_for_each_series_and_a_panel_of_correlations(dcc):
    paper = Paper(dcc.summary())
    assert paper.head == [["ΔP", "S&P 500", "a_b"]]
    assert paper.values("β") == [dcc.coef[f"ARCH_{name}:L1.garch"] for name in paper.head[0]]
    assert paper.values("ρ (a_b)") == [dcc.coef["corr(ΔP,a_b)"], dcc.coef["corr(S&P 500,a_b)"], None]
    assert (paper.values("λ₁")[0], paper.cells("λ₁")[0].span) == (dcc.coef["Adjustment:lambda1"], 3)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (garchcli.dcc, {"dist": "t", "margin_dist": "skewt", "method": "twostep"}),
        (garchcli.copula, {"dist": "t"}),
        (garchcli.cholesky, {"x": "L.usd"}),
    ],
)
def test_every_estimate_of_a_system_has_a_cell(returns, function, options):
    result = function(returns, "usd", "gbp", **options)
    shown = {cell.value for row in Paper(result.summary()).body for cell in row}
    assert {estimate.coef for estimate in (result.params | result.derived).values()} <= shown


def test_a_matrix_of_bekk_stands_as_a_matrix(returns):
    bekk = garchcli.bekk(returns[:500], "usd", "gbp", type="full")
    paper = Paper(bekk.summary())
    assert paper.values("A (usd)") == [bekk.coef["A(usd,usd)"], bekk.coef["A(usd,gbp)"]]
    assert paper.values("C (usd)") == [bekk.coef["C(usd,usd)"], None]


def test_a_batch_has_a_column_for_each_series_or_if_they_are_many_a_row(garch, returns):
    few = garch("fit", "-", "--all", "--format", "markdown", stdin=returns.to_csv(index=False)).out
    assert "| Parameter | usd | gbp | jpy |" in few

    frame = pandas.DataFrame({f"s{shift}": np.roll(returns["gbp"], 50 * shift) for shift in range(9)})
    results = [garchcli.fit(frame, name) for name in frame]
    paper = Paper(garchcli.table(results))
    assert paper.head[1][:4] == ["μ", "ω", "α", "β"]
    assert paper.values("(9) s8")[3] == results[8].coef["ARCH:L1.garch"]


def test_options_constraints_and_doubts_are_in_words(ecb):
    prices = ecb.with_name("ecb_prices.csv")
    options = {"returns": "log", "scale": 100, "presample": "backcast", "vce": "robust", "x": "L.R.USD"}
    result = garchcli.fit(prices, "GBP", constraint="L1.arch + L1.garch = 1.02", **options)
    paper = Paper(result.summary())
    assert "b (USD return, lag 1)" in paper.labels
    assert "The data are log returns, multiplied by 100." in paper.notes
    assert "The constraint α + β = 1.02 is imposed." in paper.notes
    assert [doubt.code for doubt in result.doubts] == ["not_stationary"]
    assert "Caution: the persistence" in paper.notes
    assert not re.search(PROGRAM_TEXT, paper.text)


def test_each_regressor_has_its_own_row_in_words(returns):
    regressors = ["usd", "usd*below(usd,0.05)", "(jpy<-1)", "L.sq(D.jpy)", "dow(mon)", "tin(2016,)"]
    result = garchcli.fit(returns, "gbp", x=regressors)
    assert Paper(result.summary()).labels[2:8] == [
        "b (usd)",
        "b (usd × [usd below its 5% quantile])",
        "b (jpy < −1)",
        "b (squared Δjpy, lag 1)",
        "b (Monday)",
        "b (from 2016)",
    ]
    alike = Paper(garchcli.table(result, rename={"usd": "same", "Monday": "same"}))
    values = [row[1].value for row in alike.body if row[0].text == "b (same)"]
    assert values == [result.coef["gbp:usd"], result.coef["gbp:dow(mon)"]]


def _specifications():
    one, other = Equation(Term("a")), Equation(Term("b"))
    for model in VARIANCE_MODELS:
        measure = Term("rv") if model == "realized" else None
        equation = Equation(Term("a"), model=model, measure=measure)
        yield Specification("univariate", (variance_class(equation).conform(equation),))
    for model in "gjr", "tgarch", "aparch":
        yield Specification("univariate", (Equation(Term("a"), model=model, as_stata=True),))
    rich = Equation(Term("a"), x=(Term("x"),), ar=(1,), ma=(1,), in_mean="sd", het=(Term("w"),))
    yield from (Specification("univariate", (rich,), dist) for dist in DISTRIBUTIONS)
    yield Specification("univariate", (Equation(Term("a"), model="gjr", regimes=2),))
    yield from (Specification(kind, (one, other)) for kind in ("ccc", "dcc", "vcc", "dvech", "cholesky"))
    yield Specification("dcc", (one, other), type="asymmetric")
    yield Specification("ccc", (one, other), spillover="both")
    yield Specification("bekk", (one, other), type="full", asymmetric=True)


@pytest.mark.parametrize("spec", list(_specifications()))
def test_each_parameter_has_a_symbol_of_its_own_that_the_equations_or_a_note_explain(spec):
    model = build_model(spec)
    parts = [*map(mean_part, spec.equations), *variance_parts(model).values(), dependence_part(model)]
    equations = " ".join(formula for part in parts if part for formula in part.formulas)
    for parameter in model.parameters:
        letter = re.split("[_^]", parameter.symbol.latex)[0]
        assert letter and (parameter.symbol.meaning or letter in equations), parameter.name
    identities = {(row.symbol, row.series, row.block) for row in model.parameters}
    assert len(identities) == len(model.parameters)


def test_statas_names_can_be_kept(six, dcc):
    assert "ARCH:L1.earch_a" in Paper(garchcli.table(six, labels="stata")).labels
    labels = Paper(garchcli.table(dcc, labels="stata")).labels
    assert set(dcc.params) <= set(labels)


def test_rows_series_and_panels_can_be_renamed(garch, six, dcc):
    names = {"mu": "Constant", "ARCH:L1.garch": "GARCH term", "Fit": "Criteria", "(1)": "Base"}
    paper = Paper(garchcli.table(six, rename=names))
    assert {"Constant", "GARCH term", "Panel D: Criteria"} <= set(paper.labels)
    assert paper.head[0][0] == "Base"
    assert "Constant is μ." in paper.notes

    out = garch("table", "-", "--rename", "a_b=Yen", "--format", "html", stdin=dcc.to_json()).out
    assert "Yen" in out and "a_b" not in out


def test_a_label_can_be_given_and_the_notes_left_out(garch, six):
    out = garch(
        "table", "-", "--format", "latex", "--label", "tab:a", "--no-notes", stdin=six[0].to_json()
    ).out
    assert r"\label{tab:a}" in out and "Notes" not in out
    assert out == six[0].summary().to_latex(label="tab:a", no_notes=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--labels stata", "no document is written"),
        ("--no-notes --format csv", "no document is written"),
        ("--label a --format html", "only LaTeX has labels"),
        ("--label a}b --format latex", "--label cannot be"),
        ("--rename mu --format html", "needs an old name and a new one"),
        ("--rename mu=a --rename mu=b --format html", "two new names"),
        ("--rename nu=Tails --format html", "nothing in the table is called 'nu'"),
    ],
)
def test_an_option_that_would_have_no_effect_is_refused(garch, six, options, cause):
    assert cause in garch("table", "-", *options.split(), stdin=six[0].to_json(), status=2).err


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdfLaTeX")
def test_six_models_and_a_system_each_fill_one_page_of_latex(six, dcc, tmp_path):
    tables = [garchcli.table(six).to_latex(), dcc.summary().to_latex()]
    assert [(table.count(r"\begin{table}"), table.count(r"\begin{tabular}")) for table in tables] == [
        (1, 1)
    ] * 2
    source = r"\documentclass{article}\usepackage{booktabs}\begin{document}" + "".join(tables)
    (tmp_path / "paper.tex").write_text(source + r"\end{document}", encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0
    assert not re.findall(b"Overfull.*|Float too large.*", done.stdout)
