"""The section that shows a model's equations, each with the meaning of its symbols."""

from garchcli.features.common.titles import variance_name
from garchcli.features.report.study import Study
from garchcli.models.formulas import Part, dependence_part, mean_part, variance_parts
from garchcli.render.page import Section


def add_equations(study: Study, section: Section) -> None:
    model = study.fit.model
    parts = {mean_part(equation): "Mean" for equation in model.spec.equations}
    variances = variance_parts(model)
    for margin, _ in model.margins:
        parts[variances[margin.name]] = f"Variance: {variance_name(margin.equation)}"
    if dependence := dependence_part(model):
        parts[dependence] = model.title
    for part, heading in parts.items():
        section.add_heading(heading)
        _add_part(part, section)


def _add_part(part: Part, section: Section) -> None:
    for formula in part.formulas:
        section.add_paragraph(formula, css_class="formula")
    for symbol, meaning in part.legend:
        section.add_paragraph(f"{symbol} is {meaning}.", css_class="legend")
