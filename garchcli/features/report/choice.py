"""From data to one model: the candidates, their ranking, and the fit of the best.

A single series gets the model that `select` ranks first. Several series share the variance model with the
lowest sum of criteria, and then CCC and DCC are ranked. A choice keeps the keywords of its steps, so that the
page can show them as commands.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

from garchcli.data import DataTable, Panel
from garchcli.errors import DataError
from garchcli.estimation.fit import Fit
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.grid import GridLabel
from garchcli.features.common.model_options import RunningOptions, SharedOptions
from garchcli.features.common.ranking import Score, best_first
from garchcli.features.fit.fit import fit_series
from garchcli.features.fit.options import FitOptions
from garchcli.features.fit.systems import fit_system, system_options
from garchcli.features.report.options import MOST_SERIES_IN_FULL, MOST_SERIES_JOINTLY, Keywords, ReportOptions
from garchcli.features.select.options import SelectOptions
from garchcli.features.select.select import Candidate, SelectionResult, Status, select
from garchcli.models.specification import SPECIAL_FIELDS, lag_text
from garchcli.notices import Notice, note

_SYSTEM_KINDS = ("ccc", "dcc")
_SYSTEM_DISTRIBUTIONS = ("normal", "t")
_MODELS_OF_MANY_SERIES = "garch,gjr"
_OPTIONS_OF_THE_SYSTEM_ONLY = ("method", "constraint", "vce", "level")
_VCES_OF_TWO_STEPS = (None, "robust", "none")


@dataclass(frozen=True)
class UnivariateChoice:
    selection: SelectionResult
    select_keywords: Keywords
    fit: Fit
    fit_keywords: Keywords
    is_reliable = True


@dataclass(frozen=True)
class MarginRanking:
    """The variance models, ranked over all the series."""

    scores: dict[GridLabel, Score]  # best first; each is a total over the series
    names: dict[GridLabel, str]
    select_keywords: Keywords
    best_as_keywords: Keywords


@dataclass(frozen=True)
class SystemChoice:
    margins: MarginRanking
    fits: list[Fit]  # best first
    fit_keywords: Keywords  # those that all the fits share, so without the distribution
    notices: list[Notice]  # of the candidates that could not be fitted

    @property
    def fit(self) -> Fit:
        return self.fits[0]

    @property
    def is_reliable(self) -> bool:
        """Whether the criteria can be compared, as they cannot after a composite likelihood."""
        return not any(fit.is_composite for fit in self.fits)


ModelChoice: TypeAlias = UnivariateChoice | SystemChoice


def choose_model(table: DataTable | Panel, series: Sequence[str], options: ReportOptions) -> ModelChoice:
    if len(series) == 1:
        return _choose_univariate(table, series[0], options)
    return _choose_system(table, series, options)


def _choose_univariate(table: DataTable | Panel, series: str, options: ReportOptions) -> UnivariateChoice:
    """Rank the candidates, and fit the first of them alone, as `garch fit` would."""
    options.refuse("method", "second_step", because="it is used only in a report on several series")
    select_keywords = options.keywords_for(SelectOptions)
    selection = _select(table, series, select_keywords, options)
    best = next(candidate for candidate in selection.candidates if candidate.status is not Status.FAILED)

    fit_keywords = options.keywords_for(SharedOptions) | _model_keywords(best) | {"dist": best.spec.dist}
    fit_options = FitOptions(**fit_keywords, jobs=options.jobs)
    dataset = Dataset.for_model(table, series, fit_options)
    fit = fit_series(dataset, dataset.one_series(), fit_options)
    return UnivariateChoice(selection, select_keywords, fit, fit_keywords)


def _choose_system(table: DataTable | Panel, series: Sequence[str], options: ReportOptions) -> SystemChoice:
    """Choose the margins' variance model, and then rank each kind of system with each distribution."""
    options.refuse("measure", "regimes", because="it is used only in a report on one series")
    keywords = options.keywords_for(SharedOptions)
    allows_two_steps = not options.constraint and keywords.get("vce") in _VCES_OF_TWO_STEPS
    if len(series) > MOST_SERIES_JOINTLY and allows_two_steps:
        keywords.setdefault("method", "twostep")
    if options.second_step:
        keywords["second_step"] = options.second_step
    distributions = list(dict.fromkeys(options.dist or _SYSTEM_DISTRIBUTIONS))
    # The first of two steps is by normal quasi-likelihood, whatever the distribution.
    margin_distributions = ["normal"] if keywords.get("method") == "twostep" else distributions
    margins = _rank_margins(table, series, margin_distributions, options)
    keywords |= margins.best_as_keywords

    fits = []
    failures = []
    for kind, dist in product(_SYSTEM_KINDS, distributions):
        options_class = system_options(kind)
        try:
            fits.append(
                fit_system(kind, table, series, options_class(**keywords, dist=dist, jobs=options.jobs))
            )
        except DataError as error:
            failures.append(
                note("candidate_failed", f"{kind} with {dist} errors failed: {error.cause}", error.remedy)
            )
    if not fits:
        raise DataError(failures[0].text, failures[0].remedy)
    ranked_fits = best_first({fit: Score.of(fit, options.criterion) for fit in fits})
    return SystemChoice(margins, ranked_fits, keywords, failures)


def _rank_margins(
    table: DataTable | Panel, series: Sequence[str], distributions: Sequence[str], options: ReportOptions
) -> MarginRanking:
    """Fit the candidates to each series alone, and rank them by their total score over the series."""
    given = options.keywords_for(SelectOptions)
    keywords = {name: value for name, value in given.items() if name not in _OPTIONS_OF_THE_SYSTEM_ONLY}
    keywords["dist"] = ",".join(distributions)
    if len(series) > MOST_SERIES_IN_FULL:
        keywords.setdefault("model", _MODELS_OF_MANY_SERIES)

    # Selecting for one series notes that the other series' files are unused, which is untrue of the system.
    notices_before = list(table.notices)
    candidates_by_label: dict[GridLabel, list[Candidate]] = {}
    for name in series:
        for candidate in _select(table, name, keywords, options).candidates:
            candidates_by_label.setdefault(candidate.label, []).append(candidate)
    table.notices[:] = notices_before

    totals = {
        label: Score.total([candidate.score(options.criterion) for candidate in candidates])
        for label, candidates in candidates_by_label.items()
    }
    ranked_labels = best_first(totals)
    best_candidates = candidates_by_label[ranked_labels[0]]  # the same model, once for each series
    return MarginRanking(
        scores={label: totals[label] for label in ranked_labels},
        names={label: candidates[0].name for label, candidates in candidates_by_label.items()},
        select_keywords=keywords,
        best_as_keywords=_model_keywords(best_candidates[0]),
    )


def _select(
    table: DataTable | Panel, series: str, keywords: Keywords, options: ReportOptions
) -> SelectionResult:
    """Run `select` with these keywords, on the processes or the cluster that the report's options name."""
    return select(table, series, SelectOptions(**keywords, **options.given_of(RunningOptions)))


def _model_keywords(candidate: Candidate) -> Keywords:
    """Return the keywords with which `fit` takes a candidate's ARMA orders and variance model.

    An option that this model has no use for, such as `truncation`, gets None. That cancels any value that
    the user gave for the sake of other candidates.
    """
    equation = candidate.spec.equations[0]
    keywords: Keywords = {
        "ar": lag_text(equation.ar) if equation.ar else None,
        "ma": lag_text(equation.ma) if equation.ma else None,
        "model": equation.model,
        "arch": candidate.label.arch,
        "garch": candidate.label.garch,
        "regimes": equation.regimes,
    }
    unused = [field for field in SPECIAL_FIELDS if not getattr(equation, field)]
    if not equation.midas:
        unused += ["midas_period", "midas_lags"]
    return keywords | dict.fromkeys(unused, None)
