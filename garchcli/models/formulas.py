r"""A model's equations as LaTeX, for the lags and regressors that it has.

Each variance model and each system holds its own `formulas`, for any order. In them, a term that begins with
`\sum_i` stands for every ARCH lag, and one that begins with `\sum_j` for every GARCH lag. This module writes
those sums out, adds the regressors, and puts the mean before them.

A series is y, its shock ε, the conditional variance h, its root σ, and the standardised shock z. The code
calls ε and σ `e` and `s`.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from garchcli.data import Term
from garchcli.models.model import Model
from garchcli.models.parameters import Legend
from garchcli.models.specification import Equation
from garchcli.models.variance.shared.base import VarianceModel

SHOCK = r"\varepsilon"
_MOST_TERMS_WRITTEN_OUT = 3  # a longer regression or ARMA part is written as a sum
_IN_MEAN_TERMS = {"variance": r"\lambda h_t", "sd": r"\lambda \sigma_t"}
# The term under such a sum ends at the next sum, at an equals sign, or with the formula.
_SUM_OVER_LAGS = re.compile(r"(?P<plus> \+ )?\\sum_(?P<index>[ij]) (?P<term>.*?)(?= \+ \\sum_| = |$)")
# What any part may use, by the LaTeX that shows that it does.
_COMMON_SYMBOLS = {
    r"\sigma_t": (r"\sigma_t", "the conditional standard deviation"),
    "I(": (r"I(\cdot)", "1 if the condition holds, and 0 otherwise"),
}


class Part(NamedTuple):
    """The equations of a mean, a variance or a dependence."""

    formulas: tuple[str, ...]  # in LaTeX, without dollar signs
    legend: Legend  # names from the user's data stand only in its plain text


def mean_part(equation: Equation) -> Part:
    """Return the regression in the mean and, if it has ARMA terms, the equation of its error u."""
    regression, legend = _regression("b", "x", equation.x)
    terms = [r"\mu", *regression] if equation.constant else regression
    if equation.in_mean:
        terms.append(_IN_MEAN_TERMS[equation.in_mean])

    if not (equation.ar or equation.ma):
        return _part([_sum("y_t", [*terms, f"{SHOCK}_t"])], legend)
    ar_terms = _arma_terms(r"\phi_i u_{t-i}", "i", equation.ar)
    ma_terms = _arma_terms(rf"\theta_j {SHOCK}_{{t-j}}", "j", equation.ma)
    formulas = [_sum("y_t", [*terms, "u_t"]), _sum("u_t", [*ar_terms, *ma_terms, f"{SHOCK}_t"])]
    return _part(formulas, legend)


def variance_part(variance: VarianceModel, shock: str = SHOCK) -> Part:
    """Return the equations of a variance model. `shock` is the symbol of what it is the variance of."""
    equation = variance.equation
    formulas = [_with_lags(formula, equation).replace(SHOCK, shock) for formula in variance.formulas]
    legend = dict(variance.legend)
    if equation.het:
        regression, regressors = _regression("c", "w", equation.het)
        intercept = " + ".join([r"\omega", *regression])
        if variance.exponential_het:
            intercept = rf"\exp({intercept})"
        formulas = [formula.replace(r"\omega", intercept) for formula in formulas]
        legend |= regressors
    return _part(formulas, legend)


def variance_parts(model: Model) -> dict[str, Part]:
    """Return the variance equations of each series that has a model of its own, by the series' name."""
    return {margin.name: variance_part(margin.variance, model.margin_shock) for margin, _ in model.margins}


def dependence_part(model: Model) -> Part | None:
    """Return the equations of a system's covariance matrix, or None for a model of one series."""
    return _part(model.formulas, dict(model.legend)) if model.formulas else None


def _part(formulas: Iterable[str], legend: Mapping[str, str]) -> Part:
    """Return a part whose legend also explains the common symbols that the formulas use."""
    formulas = tuple(formulas)
    common = [entry for used, entry in _COMMON_SYMBOLS.items() if any(used in line for line in formulas)]
    return Part(formulas, (*common, *legend.items()))


def _sum(left_side: str, terms: Sequence[str]) -> str:
    return f"{left_side} = {' + '.join(terms)}"


def _regression(
    coefficient: str, letter: str, regressors: Sequence[Term]
) -> tuple[list[str], dict[str, str]]:
    """Return the terms of a regression, such as b₁ x₁ and b₂ x₂, and the name behind each regressor."""
    if len(regressors) == 1:
        return [f"{coefficient} {letter}_t"], {f"{letter}_t": regressors[0].name}
    legend = {f"{letter}_{{{number},t}}": term.name for number, term in enumerate(regressors, 1)}
    if len(regressors) > _MOST_TERMS_WRITTEN_OUT:
        return [rf"\sum_{{k=1}}^{{{len(regressors)}}} {coefficient}_k {letter}_{{k,t}}"], legend
    return [f"{coefficient}_{number} {symbol}" for number, symbol in enumerate(legend, 1)], legend


def _arma_terms(term: str, index: str, lags: Sequence[int]) -> list[str]:
    """Return the term at each of a few lags, or one sum over many."""
    if len(lags) > _MOST_TERMS_WRITTEN_OUT:
        return [f"{_sum_sign(index, lags)} {term}"]
    return [_at_lag(term, index, lag) for lag in lags]


def _with_lags(formula: str, equation: Equation) -> str:
    """Return a variance's formula for the equation's lags. At order (1,1), α and β have no subscript."""
    lags_by_index = {"i": equation.arch, "j": equation.garch}
    is_first_order = {*equation.arch, *equation.garch} <= {1}

    def written_out(match: re.Match[str]) -> str:
        index, term = match["index"], match["term"]
        lags = lags_by_index[index]
        if not lags:
            return ""
        if len(lags) > 1:
            term = f"{_sum_sign(index, lags)} {term}"
        elif is_first_order:
            term = _at_lag(term.replace(f"_{index}", ""), index, 1)
        else:
            term = _at_lag(term, index, lags[0])
        return (match["plus"] or "") + term

    return _SUM_OVER_LAGS.sub(written_out, formula)


def _at_lag(term: str, index: str, lag: int) -> str:
    """Return the term with a lag in place of its index."""
    subscript = str(lag) if len(str(lag)) == 1 else f"{{{lag}}}"
    return term.replace(f"_{index}", f"_{subscript}").replace(f"t-{index}", f"t-{lag}")


def _sum_sign(index: str, lags: Sequence[int]) -> str:
    """Return the sign of a sum over a range of lags or, if they have gaps, over their list."""
    first, last = lags[0], lags[-1]
    if len(lags) == last - first + 1:
        return rf"\sum_{{{index}={first}}}^{{{last}}}"
    return rf"\sum_{{{index}={','.join(map(str, lags))}}}"
