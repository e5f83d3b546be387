"""The models' equations in LaTeX: they hold on filtered data, and the manual shows the same ones."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from garchcli.data import Term
from garchcli.data.tables.terms import MidasTerm
from garchcli.models.formulas import dependence_part, mean_part, variance_part, variance_parts
from garchcli.models.registry import build_model
from garchcli.models.specification import Equation, Specification
from garchcli.models.variance import VARIANCE_MODELS, named_class

DOCS = Path(__file__).parents[2] / "docs"
SERIES = Term("y")
SLOW = (MidasTerm(Term("x"), "month", 12),)
PERIOD = 30  # at which the equations are checked

# The symbol and a value of each parameter, by the last part of its name.
ALPHA, GAMMA, BETA = (r"\alpha", 0.1), (r"\gamma", 0.07), (r"\beta", 0.7)
PARAMETERS = {
    **dict.fromkeys(["L1.arch", "L1.earch_a", "L1.abarch", "L1.aparch"], ALPHA),
    **dict.fromkeys(["L1.leverage", "L1.earch", "L1.shift", "L1.tarch", "L1.atarch", "L1.aparch_e"], GAMMA),
    **dict.fromkeys(["L1.garch", "L1.egarch", "L1.sdgarch", "L1.pgarch"], BETA),
    "L1.arch_pos": (r"\alpha^+", 0.05), "L1.arch_neg": (r"\alpha^-", 0.2), "power": (r"\delta", 1.5),
    "lambda": (r"\lambda", 0.9), "sigma": (r"\lambda", 0.2), "sigma2": (r"\lambda", 0.1),
    "L1.ar": (r"\phi_1", 0.4), "L1.ma": (r"\theta_1", 0.2), "x": ("b", 0.3), "w": ("c", 0.04),
    "_cons": (r"\omega", 0.15),
}  # fmt: skip


def univariate(**equation):
    return build_model(Specification("univariate", (Equation(SERIES, **equation),), "normal", "sample"))


def system(kind, garch=(1,), **fields):
    equations = tuple(Equation(Term(name), garch=garch) for name in "ab")
    return build_model(Specification(kind, equations, "normal", "sample", **fields))


def variance_of(model):
    margin, _ = model.margins[0]
    return margin.variance


def evaluated(latex, values):
    """Return the value of one side of an equation, as a reader would work it out."""
    symbols = "|".join(map(re.escape, sorted(values, key=len, reverse=True)))
    text = latex.replace(r"\sqrt{2/\pi}", f"({math.sqrt(2 / math.pi)})")
    text = re.sub(symbols, lambda match: f"({values[match[0]]})", text)
    text = re.sub(r"\|(.*?)\|", r"(abs(\1))", text)
    text = re.sub(r"\\ln (\(.*?\))", r"(log\1)", text)
    text = re.sub(r"(?<=[)\d]) (?=[(\\I])", " * ", text)  # factors stand side by side
    text = text.replace("^", "**").replace("\\", "")
    return eval(text, {"I": float, "log": math.log, "exp": math.exp})


def values_on_data(model):
    """Run the model over noise, and return the value of every symbol at `PERIOD`."""
    y, x, w = np.random.default_rng(1).standard_normal((3, 100))
    symbols = [
        (r"\mu", 0.05) if parameter.name == "y:_cons" else PARAMETERS[parameter.term]
        for parameter in model.parameters
    ]
    in_tables = [re.sub("[{}]", "", parameter.symbol.latex) for parameter in model.parameters]
    assert in_tables == [symbol for symbol, _ in symbols]
    theta = np.array([value for _, value in symbols])
    for sign in 1, -1:  # so that the last shock has either sign
        y[PERIOD - 1] = 3 * sign
        filtered = model.filter(theta, y[None], {"x": x, "w": w}, None)
        (e,), (h,) = filtered.residual, filtered.variance
        series = {"y": y, "x": x, "w": w, "h": h, "z": e / h**0.5, r"\varepsilon": e, r"\sigma": h**0.5}
        yield [
            dict(symbols)
            | {f"{name}_t": values[t] for name, values in series.items()}
            | {f"{name}_{{t-1}}": values[t - 1] for name, values in series.items()}
            for t in (PERIOD - 1, PERIOD)
        ]


def assert_holds(formula, values):
    left, right = formula.split(" = ")
    assert evaluated(left, values) == pytest.approx(evaluated(right, values), rel=1e-10)


@pytest.mark.parametrize(
    "equation",
    [
        *({"model": name} for name in ("garch", "gjr", "tgarch", "egarch", "aparch", "nagarch", "ewma")),
        *({"model": name, "as_stata": True} for name in ("gjr", "tgarch", "aparch")),
        *({"model": name, "het": (Term("w"),)} for name in ("gjr", "tgarch", "egarch")),
        {"het": (Term("w"),), "additive_het": True},
        {"garch": ()},
        {"arch": (), "garch": ()},
    ],
    ids=str,
)
def test_a_variance_obeys_its_formula(equation):
    model = univariate(**equation)
    (formula,) = variance_part(variance_of(model)).formulas
    for _, values in values_on_data(model):
        assert_holds(formula, values)


@pytest.mark.parametrize("in_mean", ["variance", "sd"])
def test_a_mean_obeys_its_formulas(in_mean):
    model = univariate(x=(Term("x"),), ar=(1,), ma=(1,), in_mean=in_mean)
    regression, arma = mean_part(model.spec.equations[0]).formulas
    explained = regression.removeprefix("y_t = ").removesuffix(" + u_t")
    for periods in values_on_data(model):
        earlier_error, error = (values["y_t"] - evaluated(explained, values) for values in periods)
        assert_holds(arma, periods[-1] | {"u_{t-1}": earlier_error, "u_t": error})


@pytest.mark.parametrize(
    ("arch", "garch", "terms"),
    [
        ((1, 2), (1,), r"\sum_{i=1}^{2} \alpha_i \varepsilon_{t-i}^2 + \beta_1 h_{t-1}"),
        ((12,), (), r"\alpha_{12} \varepsilon_{t-12}^2"),
        ((1,), (1, 4), r"\alpha_1 \varepsilon_{t-1}^2 + \sum_{j=1,4} \beta_j h_{t-j}"),
    ],
)
def test_other_orders_are_written_out(arch, garch, terms):
    part = variance_part(variance_of(univariate(arch=arch, garch=garch)))
    assert part.formulas == (rf"h_t = \omega + {terms}",)


def test_names_from_the_data_stand_only_in_the_legend():
    names = ["$a_1", r"\b", "c}", "d%"]
    part = mean_part(Equation(SERIES, constant=False, x=tuple(map(Term, names))))
    assert part.formulas == (r"y_t = \sum_{k=1}^{4} b_k x_{k,t} + \varepsilon_t",)
    assert [meaning for _, meaning in part.legend] == names


def test_a_system_shows_only_the_terms_that_it_has():
    assert "B" not in dependence_part(system("dvech", garch=())).formulas[0]
    assert variance_parts(system("cholesky"))["a"].formulas == (
        r"h_t = \omega + \alpha v_{t-1}^2 + \beta h_{t-1}",
    )
    assert r"\beta_k" not in variance_parts(system("ccc", spillover="arch"))["a"].formulas[0]
    assert r"\gamma" not in "".join(variance_of(univariate(midas=SLOW)).formulas)
    assert dependence_part(univariate()) is None


def test_each_variance_model_has_formulas_and_a_source_of_its_own():
    classes = [named_class(name) for name in VARIANCE_MODELS]
    assert len({model.formulas for model in classes}) == len(classes)
    assert all(re.search(r"\(\d{4}\)", model.source) for model in classes)


def test_the_manual_shows_the_equations_of_the_models():
    manual = "".join(page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    displayed = set(re.findall(r"^\$\$\n(.*)\n\$\$$", manual, re.MULTILINE))
    systems = [
        *map(system, ("ccc", "dcc", "vcc", "dvech", "cholesky")),
        system("copula", family="t", dynamic=True),
        system("cholesky", betas="dynamic"),
        *(system("dcc", type=name) for name in ("asymmetric", "corrected")),
        *(system("bekk", type="full", asymmetric=asymmetric) for asymmetric in (False, True)),
    ]
    holders = [
        *(named_class(name) for name in VARIANCE_MODELS if name != "riskmetrics"),  # it is EWMA
        variance_of(univariate(model="gjr", midas=SLOW)),
        variance_of(univariate(model="gjr", regimes=2)),
        variance_parts(system("ccc", spillover="both"))["a"],
        *systems,
    ]
    assert {formula for holder in holders for formula in holder.formulas} - displayed == set()
