"""The section that shows a model's equations, each with the meaning of its symbols."""

from collections.abc import Iterable

from garchcli.features.common.regressor_words import regressor_in_words
from garchcli.features.common.titles import variance_name
from garchcli.features.report.study import Study
from garchcli.models.formulas import Part, dependence_part, mean_part, variance_parts
from garchcli.models.margin.margin import Margin
from garchcli.models.model import Model
from garchcli.models.parameters import Legend, Role
from garchcli.render.mathematics import joined, math
from garchcli.render.page import Section
from garchcli.wording import listing

_MOST_SERIES_NAMED = 8
_COVARIANCE_MATRIX = ("H_t", "the conditional covariance matrix of the vector of shocks")


def add_equations(study: Study, section: Section) -> None:
    model = study.fit.model
    _add_means(model, section)
    _add_variances(model, section)
    if dependence := dependence_part(model):
        section.add_heading("Copula" if model.has_copula else "Covariances")
        legend = () if model.has_copula else (_COVARIANCE_MATRIX,)
        _add_part(section, dependence, legend, model.definition)
    _add_distribution(model, section)


def _add_means(model: Model, section: Section) -> None:
    """Add each different mean once."""
    series_by_part: dict[Part, list[str]] = {}
    for equation in model.spec.equations:
        series_by_part.setdefault(_with_regressors_in_words(mean_part(equation), model), []).append(
            equation.series.name
        )
    for part, series in series_by_part.items():
        section.add_heading(_heading("Mean", series, model))
        y = series[0] if len(series) == 1 else "the series"
        _add_part(section, part, (("y_t", y), (r"\varepsilon_t", "its shock")))


def _add_variances(model: Model, section: Section) -> None:
    """Add each different variance model once. A system may have none besides that of its covariances."""
    shock = f"{model.margin_shock}_t"
    legend = ("h_t", "the conditional variance"), (rf"z_t = {shock}/\sqrt{{h_t}}", "the standardised shock")
    parts = variance_parts(model)
    margins_by_part: dict[Part, list[Margin]] = {}
    for margin, _ in model.margins:
        margins_by_part.setdefault(parts[margin.name], []).append(margin)
    for part, margins in margins_by_part.items():
        equation, variance = margins[0].equation, margins[0].variance
        heading = _heading("Variance", [margin.name for margin in margins], model)
        section.add_heading(f"{heading}: {variance_name(equation)}")
        source = f"The model is that of {variance.source}." if equation.garch else ""
        _add_part(section, _with_regressors_in_words(part, model), legend, source)


def _add_distribution(model: Model, section: Section) -> None:
    section.add_heading("Distribution")
    joint, errors = model.distribution, model.error_distribution
    standardised = f"standardised shock has a {errors.title} distribution, with mean 0 and variance 1."
    if model.has_copula:
        text = f"Each series' {standardised} A {joint.title} copula joins them."
    elif len(model.series) > 1:
        text = f"Given the past, the vector of shocks has a multivariate {joint.title} distribution."
    else:
        text = f"The {standardised}"
    symbols = (parameter.symbol for parameter in model.parameters if parameter.role is Role.SHAPE)
    legend = dict.fromkeys((symbol.latex, symbol.meaning) for symbol in symbols if symbol.meaning)
    section.add_paragraph(_sentences(text, _legend_sentence(legend)))


def _with_regressors_in_words(part: Part, model: Model) -> Part:
    """Return the part with each regressor called as in the table of estimates, such as "usd, lag 1"."""
    words = {term.name: regressor_in_words(term) for term in model.spec.regressors}
    return part._replace(
        legend=tuple((symbol, words.get(meaning, meaning)) for symbol, meaning in part.legend)
    )


def _heading(title: str, series: list[str], model: Model) -> str:
    if len(model.series) == 1:
        return title
    return f"{title} of {'each series' if series == model.series else listing(series, _MOST_SERIES_NAMED)}"


def _add_part(section: Section, part: Part, first_symbols: Legend, closing_sentence: str = "") -> None:
    for formula in part.formulas:
        section.add_equation(formula)
    if text := _sentences(_legend_sentence([*first_symbols, *part.legend]), closing_sentence):
        section.add_paragraph(text)


def _legend_sentence(legend: Iterable[tuple[str, str]]) -> str:
    """Return a sentence such as "Here x is usd; K is 12.", or "" for an empty legend."""
    clauses = [joined(math(symbol), " is ", meaning) for symbol, meaning in legend]
    return joined("Here ", joined(*clauses, separator="; "), ".") if clauses else ""


def _sentences(*texts: str) -> str:
    return joined(*(text for text in texts if text), separator=" ")
