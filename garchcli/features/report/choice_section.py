"""The section that shows how the model was chosen: the rankings, the verdict, and their commands."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from garchcli.estimation.fit import Fit
from garchcli.features.common.ranking import (
    DEGENERATE_RANKS_LAST,
    HEADINGS,
    FitStatistics,
    Score,
    same_sample_remark,
)
from garchcli.features.common.titles import full_name, name_with_errors
from garchcli.features.report.choice import MarginRanking, SystemChoice, UnivariateChoice
from garchcli.features.report.commands import MODEL_FILE, command_line, loop_over_series
from garchcli.features.report.options import MOST_SERIES_IN_FULL, Keywords
from garchcli.features.report.study import Study
from garchcli.features.select.select import BEST_MODEL
from garchcli.features.select.table import tabulate as tabulate_selection
from garchcli.notices import Level, note, remark
from garchcli.render.page import Section
from garchcli.render.table import Layout, Table, transposed
from garchcli.wording import count

_SMALLEST_CLEAR_LEAD = 2.0  # a smaller difference between two criteria is usually read as no evidence
_CANDIDATES_IN_VIEW = 5  # a table of all of them is folded away


def add_choice(study: Study, section: Section) -> None:
    """Add the candidates and their ranking. A saved model was not chosen, so it has nothing to add."""
    if isinstance(study.choice, UnivariateChoice):
        _add_univariate_choice(study, study.choice, section)
    elif isinstance(study.choice, SystemChoice):
        _add_system_choice(study, study.choice, section)


def _add_univariate_choice(study: Study, choice: UnivariateChoice, section: Section) -> None:
    criterion = study.options.criterion
    scores = [candidate.score(criterion) for candidate in choice.selection.candidates]
    section.add_paragraph(_verdict(choice.fit, scores, criterion))
    _add_ranking(section, partial(_selection_table, choice), len(scores))
    section.commands += _select_commands(study, choice.select_keywords)


def _add_system_choice(study: Study, choice: SystemChoice, section: Section) -> None:
    criterion = study.options.criterion
    section.add_paragraph(
        "First, each variance model is fitted to each series separately, with all the observations of that "
        f"series. The model with the lowest sum of {criterion.upper()} is then used for every series."
    )
    margin_table = partial(_margin_table, choice.margins, len(study.series), criterion)
    _add_ranking(section, margin_table, len(choice.margins.scores))
    section.commands += _select_commands(study, choice.margins.select_keywords)

    verdict = _verdict(choice.fit, [Score.of(fit, criterion) for fit in choice.fits], criterion)
    if not choice.is_reliable:
        verdict += " This choice is unreliable, for the reason given under the table."
    section.add_paragraph(
        f"With this variance model, constant and dynamic correlations are compared. {verdict}"
    )
    section.add_table(_system_table(choice, criterion))
    section.commands += [_system_command(study, choice, fit) for fit in choice.fits[1:]]


def _add_ranking(section: Section, table_of_best: Callable[[int], Table], candidate_count: int) -> None:
    """Add the table of the best few candidates and, if there are more, a folded table of them all."""
    section.add_table(table_of_best(_CANDIDATES_IN_VIEW))
    if candidate_count > _CANDIDATES_IN_VIEW:
        section.add_folded_table(f"Show all {candidate_count} candidates", table_of_best(candidate_count))


def _verdict(chosen: Fit, scores: Sequence[Score], criterion: str) -> str:
    """Return the sentences that announce the chosen fit. The `scores` are all candidates', best first."""
    model = name_with_errors(chosen.model)
    if chosen.is_degenerate:
        return f"No candidate has a valid fit. The rest of the report shows {model}, which ranks first."
    verdict = f"Of {count(len(scores), 'candidate')}, {criterion.upper()} chooses {model}."
    if len(scores) > 1:
        lead = scores[1].criterion - scores[0].criterion  # it can be negative if the second is degenerate
        if 0 <= lead < _SMALLEST_CLEAR_LEAD:
            verdict += f" Its lead of {lead:.1f} is too small to rule out the second model."
    return verdict


# The tables.


def _selection_table(choice: UnivariateChoice, most_rows: int) -> Table:
    """Return the first rows of `select`, without the notices of the winner, which the page has elsewhere.

    The other warnings and doubts are about candidates that were not chosen, so they become notes.
    """
    of_others = [
        notice
        for notice in choice.selection.notices
        if notice.subject != BEST_MODEL and notice not in choice.fit.notices
    ]
    notes = [notice for notice in of_others if notice.level is Level.NOTE]
    notes += [notice._replace(level=Level.NOTE) for notice in of_others if notice.level is not Level.NOTE]
    return tabulate_selection(
        replace(choice.selection, candidates=choice.selection.candidates[:most_rows], notices=notes)
    )


def _margin_table(ranking: MarginRanking, series_count: int, criterion: str, most_rows: int) -> Table:
    rows = [
        (rank, ranking.names[label], score.criterion, score.invalid_fits)
        for rank, (label, score) in enumerate(ranking.scores.items(), 1)
    ]
    explanation = "A fit is invalid if it failed or is degenerate. Models with fewer invalid fits rank first."
    headings = HEADINGS | {"total": f"Sum of {criterion.upper()}", "invalid_fits": "Invalid fits"}
    return Table(
        f"Variance models of the {series_count} series, best first",
        transposed(("rank", "model", "total", "invalid_fits"), rows[:most_rows]),
        notices=[remark("invalid_fits_rank_last", explanation)],
        layout=Layout(headings=headings),
    )


def _system_table(choice: SystemChoice, criterion: str) -> Table:
    rows = [
        (rank, full_name(fit.model), *FitStatistics.of(fit), len(fit.doubts) or None)
        for rank, fit in enumerate(choice.fits, 1)
    ]
    remarks = [same_sample_remark(choice.fit.nobs)]
    if choice.fit.settings.method == "twostep":
        text = "The likelihoods are evaluated at two-step estimates, so the ranking is only a guide."
        remarks.append(remark("two_step_likelihoods", text))
    if not choice.is_reliable:
        text = (
            "The second step maximises a composite likelihood of pairs of series. The log likelihood of DCC "
            "can then be far below its maximum, and even below that of CCC."
        )
        remarks.append(remark("composite_ranking", text))
        remedy = "For a fair ranking, use `--second-step full`."
        remarks.append(note("composite_ranking", "the ranking rests on a composite likelihood", remedy))
    if any(fit.is_degenerate for fit in choice.fits):
        remarks.append(DEGENERATE_RANKS_LAST)
    return Table(
        f"Joint models, best {criterion.upper()} first",
        transposed(("rank", "model", *FitStatistics._fields, "doubts"), rows),
        notices=[*choice.notices, *remarks],
        layout=Layout(headings=HEADINGS | {"doubts": "Number of doubts"}),
    )


# The commands.


def model_commands(study: Study) -> list[str]:
    """Return the command that fits and saves the chosen model. A saved model needs none."""
    if isinstance(study.choice, UnivariateChoice):
        return [_fit_command(study, "fit", study.choice.fit_keywords, is_chosen=True)]
    if isinstance(study.choice, SystemChoice):
        return [_system_command(study, study.choice, study.choice.fit)]
    return []


def _system_command(study: Study, choice: SystemChoice, fit: Fit) -> str:
    keywords = choice.fit_keywords | {"dist": fit.spec.dist}
    return _fit_command(study, fit.spec.kind, keywords, is_chosen=fit is choice.fit)


def _select_commands(study: Study, keywords: Keywords) -> list[str]:
    """Return a `select` command for each series or, if they are many, one loop over them."""
    without_standard_errors = {"vce": None, "level": None}  # the command prints none, and refuses these
    keywords = keywords | without_standard_errors | {"digits": study.digits}
    if len(study.series) > MOST_SERIES_IN_FULL:
        return [loop_over_series("select", study.data_in_commands, study.series, keywords)]
    return [command_line("select", [*study.data_in_commands, name], keywords) for name in study.series]


def _fit_command(study: Study, name: str, keywords: Keywords, *, is_chosen: bool) -> str:
    """Return the command `garch NAME` that fits a candidate, and saves it if it is the chosen one."""
    default_orders = [("arch", "1"), ("garch", "1")]
    keywords = {option: value for option, value in keywords.items() if (option, value) not in default_orders}
    if is_chosen:
        keywords["save"] = MODEL_FILE
    return command_line(name, [*study.data_in_commands, *study.series], keywords)
