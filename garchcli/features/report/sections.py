"""The sections of the report, which `OPENING` and `SECTIONS` list at the end.

A function `_add_...` takes the study and an empty section. It adds text, tables and figures, the commands
that give the same, and perhaps a finding for the first page. If it adds nothing, there is no such section.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from garchcli.features.backtest.backtest import backtest_fit
from garchcli.features.backtest.options import BacktestOptions
from garchcli.features.backtest.plot import plot as plot_backtest
from garchcli.features.backtest.table import tabulate as tabulate_backtest
from garchcli.features.common.calendar import AnnualOptions
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.weights import portfolio_weights
from garchcli.features.describe.describe import describe
from garchcli.features.describe.options import DescribeOptions
from garchcli.features.describe.table import MOST_SERIES_AS_COLUMNS
from garchcli.features.describe.table import tabulate as tabulate_description
from garchcli.features.diagnose.diagnose import diagnose
from garchcli.features.diagnose.options import DiagnoseOptions
from garchcli.features.diagnose.table import tabulate as tabulate_diagnosis
from garchcli.features.fit.table import parameter_table
from garchcli.features.forecast.forecast import Forecast, forecast_steps
from garchcli.features.forecast.options import ForecastOptions
from garchcli.features.forecast.table import path_table, risk_table
from garchcli.features.hedge.hedge import hedge
from garchcli.features.hedge.options import HedgeOptions
from garchcli.features.hedge.table import tabulate as tabulate_hedges
from garchcli.features.plot.options import PlotOptions
from garchcli.features.plot.plot import plot
from garchcli.features.report import findings
from garchcli.features.report.choice_section import add_choice
from garchcli.features.report.commands import DATA_FILE, command_line
from garchcli.features.report.equations import add_equations
from garchcli.features.report.options import (
    BACKTEST_REFIT,
    MOST_SERIES_IN_FULL,
    USUAL_HORIZON,
    ForecastSectionOptions,
    Keywords,
)
from garchcli.features.report.study import Study
from garchcli.notices import Level, Place, note
from garchcli.options import Options
from garchcli.render.page import Section
from garchcli.render.table import Table
from garchcli.wording import listing

_MOST_SERIES_PLOTTED = 3
_MOST_SERIES_WITH_ALL_HEDGES = 4  # of more, only the first is hedged
_MOST_STEPS_IN_FULL = 20
_LONGEST_BACKTEST_WINDOW = 1000


def _add_plot(study: Study, section: Section, file_stem: str, caption: str, **keywords: Any) -> None:
    """Add the figure that `plot` draws with these keywords, and the command that writes it to a file."""
    section.add_figure(partial(plot, study.fit_with_data(), PlotOptions(**keywords)), caption)
    section.commands.append(study.command("plot", **keywords, output=f"{file_stem}.png"))


def _without_captions(table: Table) -> Table:
    return replace(table, notices=[notice for notice in table.notices if notice.place is not Place.ABOVE])


def _portfolio_weights(study: Study) -> list[float] | None:
    """Return the weights of --weights in the order of the series, or None if there are none."""
    weights = study.options.weights
    return None if weights is None else portfolio_weights(weights, study.series).tolist()


def _add_opening(study: Study, section: Section) -> None:
    _add_volatility_plot(study, section, study.series[0])
    if not study.is_multivariate and not study.options.backtest:  # otherwise there are findings enough
        section.findings.append(findings.volatility_finding(study))


def _add_volatility_plot(study: Study, section: Section, name: str) -> None:
    _add_plot(
        study,
        section,
        file_stem=f"volatility{study.series.index(name) + 1}" if study.is_multivariate else "volatility",
        caption=f"Returns and conditional volatility of {name}",
        kind=["volatility"],
        series=[name] if study.is_multivariate else None,
        **study.options.keywords_for(AnnualOptions),
    )


def _add_data(study: Study, section: Section) -> None:
    """Add how the data was read and its summary statistics; and, for a few series, their tests."""
    sample = study.fit_with_data().sample
    assert study.describe_arguments is not None
    data, series, keywords = study.describe_arguments
    has_common_rows = study.is_multivariate and not study.fit.spec.gaps
    keywords = keywords | {"common": has_common_rows} | study.options.keywords_for(AnnualOptions)
    with_tests = len(study.series) <= MOST_SERIES_AS_COLUMNS and study.fit.origin.group is None
    description = describe(data, series, DescribeOptions(**keywords, tests=with_tests))

    section.details |= description.file_layout
    section.add_table(_without_captions(tabulate_description(description, for_paper=True)))
    section.notices += [notice for notice in sample.notices if notice.level is Level.NOTE]
    if not study.data_files:
        text = f"the data came from a pipe or from memory, so the commands call it {DATA_FILE}"
        section.notices.append(note("data_without_file", text))

    files = study.data_in_commands
    arguments = [*files, *(name for name in series if name not in files)]
    digits = {"digits": study.digits}
    section.commands.append(command_line("describe", arguments, keywords | digits))
    if with_tests:  # a second command, since --tests does not show how the files were read
        section.commands.append(command_line("describe", arguments, keywords | {"tests": True} | digits))


def _add_estimates(study: Study, section: Section) -> None:
    section.findings.append(findings.model_finding(study))
    section.add_table(parameter_table(study.fit), with_cautions=True)
    section.commands.append(study.command_without_data("table", digits=study.digits))


def _add_other_volatilities(study: Study, section: Section) -> None:
    """Add the plots of a few more series of a system, after that of the first, which opens the report."""
    for name in study.series[1:_MOST_SERIES_PLOTTED]:
        _add_volatility_plot(study, section, name)
    if len(study.series) > _MOST_SERIES_PLOTTED:
        section.add_paragraph(f"The plots show only the first {_MOST_SERIES_PLOTTED} series.")


def _add_dependence(study: Study, section: Section) -> None:
    """Add a system's correlations if they change over time, its hedges, and the first pair's hedge ratios."""
    if not study.is_multivariate:
        return
    section.findings.append(findings.correlation_finding(study))
    if study.fit.model.has_dynamic_correlations:
        plotted = study.series[:_MOST_SERIES_PLOTTED]
        _add_plot(
            study, section, "correlation", "Conditional correlations", kind=["correlation"], series=plotted
        )

    long = study.series[0] if len(study.series) > _MOST_SERIES_WITH_ALL_HEDGES else None
    hedges = hedge(study.fit_with_data(), HedgeOptions(long=long))
    section.add_table(_without_captions(tabulate_hedges(hedges)))
    section.commands.append(study.command("hedge", long=long, digits=study.digits))

    pair = study.series[:2]
    _add_plot(study, section, "hedge", f"Hedge ratios of {listing(pair)}", kind=["hedge"], series=pair)


def _add_diagnostics(study: Study, section: Section) -> None:
    """Add the tests and plots of the standardised residuals, and say what the tests find."""
    diagnosis = diagnose(study.fit_with_data(), DiagnoseOptions())
    section.findings.append(findings.diagnostics_finding(diagnosis))
    section.add_table(_without_captions(tabulate_diagnosis(diagnosis)))
    section.commands.append(study.command("diagnose", digits=study.digits))

    caption = "Autocorrelations of the standardised residuals and their squares"
    if study.is_multivariate:
        plotted = study.series[:_MOST_SERIES_PLOTTED]
        _add_plot(study, section, "residuals", caption, kind=["residuals"], series=plotted)
    else:
        kinds = ["residuals", "qq"]
        caption += ", and their quantiles"
        if study.fit.spec.equations[0].arch:
            kinds.append("news")
            caption += "; and the news impact curve"
        _add_plot(study, section, "residuals", caption, kind=kinds)


def _add_forecast(study: Study, section: Section) -> None:
    """Add the forecast of each step, its plot for a single series, and the risk of the summed returns."""
    options = study.options
    default_horizon = USUAL_HORIZON if len(study.series) <= MOST_SERIES_IN_FULL else 1
    horizon = options.horizon or default_horizon
    annual = options.keywords_for(AnnualOptions)
    shared = {
        "horizon": horizon,
        "future": options.future,
        "seed": options.seed,
        "weights": _portfolio_weights(study),
    }

    path, path_command = _forecast_and_command(study, shared | annual)
    shows_every_step = not study.is_multivariate and horizon <= _MOST_STEPS_IN_FULL
    section.add_table(path_table(path, every_step=shows_every_step))
    section.commands.append(path_command)
    section.notices += path.notices

    if not study.is_multivariate and not study.data_error:
        _add_plot(
            study,
            section,
            file_stem="forecast",
            caption="Forecasts of the volatility and the returns",
            kind=["forecast"],
            # By default a plot looks further ahead than the table, but the rows of --future may not.
            horizon=options.horizon if options.future is None else horizon,
            future=options.future,
            **annual,
        )

    risk, risk_command = _forecast_and_command(study, shared | {"var": options.var, "cumulative": True})
    section.add_table(risk_table(risk))
    section.commands.append(risk_command)
    if not study.is_multivariate or risk.weights is not None:
        section.findings.append(findings.risk_finding(study, risk))


def _forecast_and_command(study: Study, keywords: Keywords) -> tuple[Forecast, str]:
    """Return the forecast with these keywords, which needs no data, and the command that gives it."""
    forecast = forecast_steps(FitWithData(study.fit), ForecastOptions(**keywords))
    return forecast, study.command_without_data("forecast", **keywords, digits=study.digits)


def _add_backtest(study: Study, section: Section) -> None:
    """Add a backtest of the value at risk and its plot, if --backtest asks for one."""
    options = study.options
    if not options.backtest:
        return
    keywords = {
        "window": min(_LONGEST_BACKTEST_WINDOW, study.fit.nobs // 2),
        "refit": BACKTEST_REFIT,
        "var": options.var,
        "weights": _portfolio_weights(study),
        "seed": options.seed,
    }
    backtest = backtest_fit(study.fit_with_data().fit, BacktestOptions(**keywords, jobs=options.jobs))
    section.findings.append(findings.backtest_finding(study, backtest))
    section.add_table(tabulate_backtest(backtest))
    section.notices += backtest.notices
    if study.choice:
        section.add_paragraph(
            "These days were also used to choose the model, so only its parameters are tested out of sample."
        )
    section.add_figure(partial(plot_backtest, backtest), "Value at risk out of sample, and its violations")
    section.commands.append(
        study.command("backtest", model_as_spec=True, **keywords, plot="backtest.png", digits=study.digits)
    )


class SectionRecipe(NamedTuple):
    """A section's title, and the function that fills it.

    A section that cannot be made is left out with a warning. But if the user gave any option of the class
    `required_by`, they asked for this section, and its error ends the report.
    """

    title: str
    fill: Callable[[Study, Section], None]
    required_by: type[Options] = Options  # which has no options


OPENING = SectionRecipe("First plot", _add_opening)
SECTIONS = [
    SectionRecipe("Data", _add_data),
    SectionRecipe("Choice of model", add_choice),
    SectionRecipe("Equations", add_equations),
    SectionRecipe("Estimates", _add_estimates),
    SectionRecipe("Volatility of the other series", _add_other_volatilities),
    SectionRecipe("Correlations and hedges", _add_dependence),
    SectionRecipe("Diagnostics", _add_diagnostics),
    SectionRecipe("Forecast and risk", _add_forecast, required_by=ForecastSectionOptions),
    SectionRecipe("Backtest", _add_backtest),
]
