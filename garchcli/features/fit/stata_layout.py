"""A fit in the layout of Stata's `arch` and `mgarch`."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from garchcli.estimation.fit import Estimate, Fit
from garchcli.features.fit.footer import footer
from garchcli.models.parameters import Parameter, Role
from garchcli.notices import Interface, Messages
from garchcli.render.lines import (
    ALERT,
    HEADING,
    RULE,
    TITLE,
    VALUE,
    Line,
    alert_lines,
    fixed,
    general,
    left,
    number,
    right,
    width,
)
from garchcli.wording import plain

_PAGE = 78
_NARROWEST_LABEL = 12
_BODY = 64  # the width of the table to the right of its labels
_NUMBER = 10  # the width of a coefficient, a standard error or a limit, unless --digits needs more
_NUMBERS_IN_ROW = 4  # that --digits applies to: the coefficient, its standard error and two limits
_VCE_HEADING = 37  # the width over which the kind of standard errors is centred
_MOST_SERIES_IN_FULL = 10
_VCE_TITLES = {"opg": "OPG", "robust": "Robust", "hac": "HAC", "qml": "QML"}
_LAGGED_TERM = re.compile(r"(L\d+D?\d*R?\.)([^*]+)")  # its operators and its variable, if it is no product


class _Row(NamedTuple):
    label: str = ""
    estimate: Estimate | None = None
    is_heading: bool = False

    @property
    def numbers(self) -> list[float | None]:
        """The coefficient, its standard error and its two limits, which --digits applies to."""
        estimate = self.estimate
        return [estimate.coef, estimate.se, estimate.ci_low, estimate.ci_high] if estimate else []


class _Widths(NamedTuple):
    label: int
    extra: int  # added to each of a row's four numbers

    @property
    def body(self) -> int:
        return _BODY + _NUMBERS_IN_ROW * self.extra


def fit_lines(
    fit: Fit,
    *,
    all_correlations: bool = False,
    digits: int | None = None,
    title: str | None = None,
    interface: Interface = Interface.COMMAND_LINE,
) -> list[Line]:
    """Return the fit's title, header, table of estimates, footer and doubts."""
    lists_correlations = all_correlations or len(fit.model.series) <= _MOST_SERIES_IN_FULL
    title = plain(title or fit.model.title)
    if fit.origin.group is not None:
        title += f" for {plain(fit.origin.group)}"
    lines: list[Line] = [[(title, TITLE)], [], *_header(fit), []]
    lines += _estimates(fit, list(_sections(fit, lists_correlations)), digits)
    if not lists_correlations:
        lines += _correlations_in_brief(fit, interface)
    doubts = Messages(fit.notices, interface).doubts
    return lines + footer(fit) + alert_lines(map(str, doubts))


def _header(fit: Fit) -> list[Line]:
    """Return the sample, distribution and likelihood on the left, beside the Wald test on the right."""
    origin, wald = fit.origin, fit.wald
    first, last = (origin.first, origin.last) if origin.options.time else (origin.first_row, origin.last_row)
    on_left = {
        "Sample: ": f"{first} thru {last}",
        "Distribution: ": fit.model.error_distribution.title,
        "Log likelihood = ": f"{general(fit.loglik):>9}",
    }
    on_right = {"Number of obs": f"{fit.nobs:,}"}
    if wald:
        on_right |= {f"Wald chi2({wald.df})": fixed(wald.chi2, 2, size=12), "Prob > chi2": fixed(wald.p, 4)}
    else:
        on_right |= {"Wald chi2(.)": ".", "Prob > chi2": "."}

    name_width = max(map(len, on_right))
    value_width = max(map(len, on_right.values()))
    needed = max(width(label + text) + 2 for label, text in on_left.items())
    left_width = max(_PAGE - name_width - len(" = ") - value_width, needed)
    return [
        [
            (label, ""),
            (left(plain(text), left_width - len(label)), VALUE),
            (f"{name:<{name_width}} = ", ""),
            (right(value, value_width), VALUE),
        ]
        for (label, text), (name, value) in zip(on_left.items(), on_right.items(), strict=True)
    ]


def _estimates(fit: Fit, sections: list[list[_Row]], digits: int | None) -> list[Line]:
    """Return the table of estimates, with a rule above each section."""
    widths = _widths([row for section in sections for row in section], digits)
    edge: Line = [("-" * (widths.label + 2 + widths.body), RULE)]
    divider: Line = [("-" * (widths.label + 1) + "+" + "-" * widths.body, RULE)]
    lines = [edge, *_column_headings(fit, widths)]
    for section in sections:
        lines.append(divider)
        lines += [_row_line(row, widths, digits) for row in section]
    return [*lines, edge]


def _widths(rows: list[_Row], digits: int | None) -> _Widths:
    label = max(_NARROWEST_LABEL, *(width(row.label) for row in rows))
    if digits is None:
        return _Widths(label, extra=0)
    widest_number = max(len(number(value, digits)) for row in rows for value in row.numbers)
    return _Widths(label, extra=max(0, widest_number - _NUMBER))


def _column_headings(fit: Fit, widths: _Widths) -> Iterator[Line]:
    margin = (" " * widths.label + " |", RULE)
    if vce := _VCE_TITLES.get(fit.settings.vce):
        yield [margin, (f"{vce:^{_VCE_HEADING + _NUMBERS_IN_ROW * widths.extra}}", "")]
    interval = f"[{fit.settings.level:g}% conf. interval]"
    pad = " " * widths.extra
    yield [margin, (f"{pad} Coefficient{pad}  Std. err.      z    P>|z|{pad * 2}{interval:>25}", "")]


def _sections(fit: Fit, with_correlations: bool) -> Iterator[list[_Row]]:
    """Yield the rows of each block of parameters, of each run of like parameters, and of derived values."""
    shown = (row for row in fit.model.parameters if with_correlations or row.role is not Role.CORRELATION)
    for _, section in groupby(shown, _section_key):
        parameters = list(section)
        if parameters[0].block:
            yield _block_rows(parameters, fit)
        else:
            yield [_Row(plain(parameter.term), fit.params[parameter.name]) for parameter in parameters]
    if fit.derived and (with_correlations or not fit.model.has_correlations):
        yield [_Row(plain(name), estimate) for name, estimate in fit.derived.items()]


def _section_key(parameter: Parameter) -> tuple[str, str]:
    """Return a key that is equal for the consecutive parameters that form one section of the table.

    A block is a section, and so are the distribution's parameters. Others go by their first letter, which
    keeps the cells of one matrix together.
    """
    if parameter.block:
        return "block", parameter.block
    return ("shape", "") if parameter.role is Role.SHAPE else ("letter", parameter.term[0])


def _block_rows(parameters: list[Parameter], fit: Fit) -> list[_Row]:
    """Return a block's heading and rows. As in Stata, the lags of a variable stand under its name."""
    first = parameters[0]
    heading = f"/{first.block}" if first.role is Role.DEPENDENCE else first.block
    rows = [_Row(plain(heading), is_heading=True)]
    previous_variable = ""
    for parameter in parameters:
        lagged = _LAGGED_TERM.fullmatch(parameter.term)
        label, variable = lagged.groups() if lagged else (parameter.term, "")
        if variable != previous_variable:
            if parameter is not first:
                rows.append(_Row())
            if variable:
                rows.append(_Row(plain(variable)))
        rows.append(_Row(plain(label), fit.params[parameter.name]))
        previous_variable = variable
    return rows


def _row_line(row: _Row, widths: _Widths, digits: int | None) -> Line:
    if row.is_heading:
        return [(left(row.label, widths.label), HEADING), (" |", RULE)]
    line = [(right(row.label, widths.label), ""), (" |", RULE)]
    estimate = row.estimate
    if not estimate:
        return line
    coef, se, low, high = (right(number(value, digits), _NUMBER + widths.extra) for value in row.numbers)
    line.append((f" {coef}", VALUE))
    if estimate.status:
        return [*line, (f"  ({estimate.status})", ALERT)]
    return [*line, (f" {se}{fixed(estimate.z, 2):>9}{fixed(estimate.p, 3):>8}   {low}  {high}", "")]


def _correlations_in_brief(fit: Fit, interface: Interface) -> list[Line]:
    correlations = fit.theta[[row.role is Role.CORRELATION for row in fit.model.parameters]]
    if not correlations.size:
        return []
    low, median, high = np.quantile(correlations, [0, 0.5, 1])
    spread = f"min {low:.3f}, median {median:.3f}, mean {correlations.mean():.3f}, max {high:.3f}"
    where_to_find_them = "Add --all-correlations to list every correlation."
    if interface is Interface.PYTHON:
        where_to_find_them = "Every correlation is in `params`."
    return [[(f"{correlations.size:,} correlations: {spread}", "")], [(where_to_find_them, "")]]
