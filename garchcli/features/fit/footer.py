"""The lines under a fit's table."""

from collections.abc import Iterator

import numpy as np

from garchcli.estimation.covariance import ON_BOUND
from garchcli.estimation.fit import Fit
from garchcli.features.common.titles import full_name, has_more_than_variance_in_name, variance_names
from garchcli.models.roots import ALMOST_ONE
from garchcli.models.specification import Equation
from garchcli.notices import Interface, spell
from garchcli.render.lines import ALERT, Line
from garchcli.wording import plain

_MOST_LISTED = 10  # parameters, restrictions or series; more would make the footer too long
_NEARLY_ONE = 0.9999  # a higher persistence would be shown as 1 with four decimals
_DETAILS = {
    "returns_loglik": ("Log likelihood of the returns alone", ".3f"),
    "variance_ratio": ("Variance ratio", ".2%"),
    "durations": ("Expected durations of the regimes", ",.1f"),
    "long_run_probabilities": ("Long-run probabilities of the regimes", ".3f"),
}


def footer(fit: Fit) -> list[Line]:
    lines = [[(plain(text), "")] for text in _facts(fit)]
    if not fit.converged:
        lines.append([("NOT CONVERGED: these are not maximum likelihood estimates.", ALERT)])
    return lines


def _facts(fit: Fit) -> Iterator[str]:
    if has_more_than_variance_in_name(fit.model):
        yield f"Model: {full_name(fit.model)}"
    names = variance_names(fit.model)
    if len(set(names.values())) > 1:
        yield "Variance models: " + ", ".join(f"{name} for {series}" for series, name in names.items())
    elif names:
        yield f"Variance model: {next(iter(names.values()))}"
    if fit.origin.dated:
        yield f"Dates: {fit.origin.first} to {fit.origin.last}"
    yield from _persistence(fit)
    yield from details(fit)
    if fit.copula_loglik is not None:
        yield f"Log likelihood of the copula alone = {fit.copula_loglik:.3f}"
    yield f"AIC = {fit.aic:.3f}, BIC = {fit.bic:.3f}"
    on_bound = [fit.model.names[index] for index, mark in sorted(fit.marks.items()) if mark == ON_BOUND]
    if on_bound:
        listed = ", ".join(on_bound) if len(on_bound) <= _MOST_LISTED else f"{len(on_bound)} parameters"
        yield f"On a bound: {listed}"
    yield from choices(fit)


def choices(fit: Fit, *, with_model: bool = True) -> Iterator[str]:
    """Yield a line for each restriction, option and method behind the estimates."""
    if fit.is_composite:  # first, so that it stands next to the criteria
        pair_count = len(fit.model.series) - 1
        yield f"The second step maximises a composite likelihood of {pair_count} pairs of series."
        yield "So the log likelihood, AIC and BIC can be far from their best values."
        yield "To compare models by them, use --second-step full."
    yield from (f"Binding restriction: {label}" for label in fit.binding[:_MOST_LISTED])
    yield from (f"Constraint: {text}" for text in fit.settings.constraint)
    if fit.origin.options.where is not None:
        yield f"Condition: {fit.origin.options.where}"
    if options := _unusual_options(fit, with_model):
        yield "Options: " + " ".join(options)
    yield from (spell(text, Interface.COMMAND_LINE) for text in fit.model.remarks)
    if fit.spec.margin_dist:
        yield "The DIST parameters serve only to fit the variances."
        yield f"The log likelihood, forecasts and risk use {fit.model.distribution.title} errors."
    if fit.settings.method == "twostep":
        if fit.settings.vce == "none":
            yield "These are two-step estimates."
        elif any(notice.code == "ragged_standard_errors" for notice in fit.notices):
            yield "These are two-step estimates from ragged data. Only the margins have standard errors."
        else:
            yield "These are two-step estimates. The standard errors account for the first step."


def _persistence(fit: Fit) -> Iterator[str]:
    values = fit.persistence
    if len(values) > _MOST_LISTED:
        yield f"Persistence: from {min(values.values()):.4f} to {max(values.values()):.4f}"
        return
    half_lives = fit.model.half_lives(fit.theta)
    for name, value in values.items():
        label = fit.model.persistence_label.format(f" of {name}" if len(values) > 1 else "")
        if life := half_lives[name]:
            decimals = 4 if value < _NEARLY_ONE else 6
            of_part = f" (of {part})" if (part := fit.model.persistent_part(name)) else ""
            yield f"{label} = {value:.{decimals}f}, half-life = {life:,.1f} periods{of_part}"
        elif abs(value) >= ALMOST_ONE:
            yield f"{label} = {value:.4f}, so there is no long-run variance"
        elif value:
            yield f"{label} = {value:.4f}, but a shock has no fixed half-life"


def details(fit: Fit) -> Iterator[str]:
    """Yield a line for each value that only some variance models have, such as the durations of regimes."""
    for series, values in fit.details.items():
        of_series = f" of {series}" if len(fit.model.series) > 1 else ""
        for key, (label, number_format) in _DETAILS.items():
            if key in values:
                shown = ", ".join(format(value, number_format) for value in np.ravel(values[key]))
                yield f"{label}{of_series} = {shown}"


def _unusual_options(fit: Fit, with_model: bool) -> list[str]:
    """Return the options that differ from their defaults and that the table does not show, as typed."""
    data, settings = fit.origin.options, fit.settings
    equation = fit.spec.equations[0]
    slow_term = equation.midas[0] if equation.midas else None
    values: dict[str, object] = {
        "model": equation.model if with_model and equation.model != Equation.model else None,
        "het-form": "additive" if equation.additive_het else None,
        "regimes": equation.regimes if with_model else None,
        "truncation": equation.truncation,
        "measure": equation.measure.name if equation.measure else None,
        "midas-period": slow_term.period if slow_term else None,
        "midas-lags": slow_term.lags if slow_term else None,
        "spillover": fit.spec.spillover,
        "margin-dist": fit.spec.margin_dist,
        "presample": fit.spec.presample if fit.spec.presample != "sample" else None,
        "stationary": settings.stationary,
        "unbounded": settings.unbounded,
        "shrink": settings.shrink,
        "second-step": settings.second_step,
        "every": data.every,
        "returns": data.returns,
        "scale": f"{data.scale:g}" if data.scale != 1 else None,
        "missing": data.missing if data.missing != "drop" else None,
    }
    return [f"--{name}" if value is True else f"--{name} {value}" for name, value in values.items() if value]
