"""The rows of a table of estimates, and the place of each number in them.

Like terms of different models and series share a row, since a row is known by its panel and its symbol.
The cell (i, j) of a matrix stands in the column of series j, and in a row that names series i.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from garchcli.data import Term
from garchcli.estimation.fit import Estimate, Fit
from garchcli.features.common.regressor_words import regressor_in_words, with_lag
from garchcli.features.fit.document.content import ShownFit, Style
from garchcli.features.fit.document.names import Names
from garchcli.features.fit.row_names import shared_row_names
from garchcli.models.model import Model
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import USUAL_ORDER
from garchcli.render import mathematics
from garchcli.render.mathematics import joined

MOST_SERIES_WITH_CORRELATIONS = 10  # as on the terminal
_USUAL_RANKS = {symbol.latex: rank for rank, symbol in enumerate(USUAL_ORDER)}


class Panel(Enum):
    MEAN = "Mean equation"
    VARIANCE = "Variance equation"
    MEASUREMENT = "Measurement equation"
    TRANSITION = "Transition probabilities"
    COVARIANCE = "Covariance equation"
    CORRELATION = "Correlations"
    DISTRIBUTION = "Distribution"
    FIT = "Fit"
    TESTS = "Residual tests (p-values)"


_PANEL_BY_ROLE = {
    Role.CONSTANT: Panel.MEAN,
    Role.SLOPE: Panel.MEAN,
    Role.MEASUREMENT: Panel.MEASUREMENT,
    Role.TRANSITION: Panel.TRANSITION,
    Role.SHAPE: Panel.DISTRIBUTION,
}


class Kind(Enum):
    """What a statistic is, which determines its decimals."""

    COUNT = auto()
    LIKELIHOOD = auto()  # or an information criterion
    PERSISTENCE = auto()
    HALF_LIFE = auto()
    P_VALUE = auto()


class Statistic(NamedTuple):
    value: float
    kind: Kind


class Coefficient(NamedTuple):
    estimate: Estimate
    parameter: Parameter


class Place(NamedTuple):
    """Whose number it is. Without a `series`, all the series of the fit share it."""

    shown: ShownFit
    series: str | None


@dataclass
class Quantity:
    """One row of the table. Its `symbol` is the label that it has unless the user renames it."""

    panel: Panel
    symbol: str
    label: str = ""
    values: dict[Place, Coefficient | Statistic] = field(default_factory=dict)

    @property
    def coefficients(self) -> list[Coefficient]:
        return [value for value in self.values.values() if isinstance(value, Coefficient)]


class _RowKey(NamedTuple):
    panel: Panel
    latex: str = ""  # with any subscript of a lag
    regime: int = 0
    qualifier: str = ""  # a regressor or a series; or the whole label, where there is no symbol
    source: str = ""  # what the qualifier stands for, so that two things with one name keep their own rows

    @property
    def letter(self) -> str:
        return self.latex.partition("_")[0]

    @property
    def label(self) -> str:
        if not self.latex:
            return self.qualifier
        return joined(mathematics.math(self.latex), self._suffix)

    @property
    def ascii_label(self) -> str:
        """The label as it is typed without Greek letters, such as alpha or phi1."""
        letters = "".join(character for character in self.latex if character not in "\\_^{}")
        return letters + self._suffix

    @property
    def _suffix(self) -> str:
        details = f"regime {self.regime}" if self.regime else self.qualifier
        return f" ({details})" if details else ""


class Rows:
    """Lays out the numbers of some fits. With `pairs_in_labels`, a matrix has a row for each of its cells."""

    def __init__(
        self, fits: Sequence[ShownFit], style: Style, names: Names, *, pairs_in_labels: bool
    ) -> None:
        self._fits = fits
        self._style = style
        self._names = names
        self._pairs_in_labels = pairs_in_labels
        self._series = list(dict.fromkeys(name for shown in fits for name in shown.fit.model.series))
        lags = {row.symbol.lag for shown in fits for row in shown.fit.model.parameters}
        self._shows_lags = max(lags, default=0) > 1
        self._lags_of_others = {
            term
            for shown in fits
            for term in shown.fit.spec.equations[0].x
            if term.column not in shown.fit.model.series
        }

    def estimates(self) -> list[Quantity]:
        """Return a row for each parameter of any fit, panel by panel."""
        values_by_key: dict[_RowKey, dict[Place, Coefficient | Statistic]] = {}
        for shown in self._fits:
            for key, series, coefficient in self._placed(shown.fit):
                values_by_key.setdefault(key, {})[Place(shown, series)] = coefficient
        rows = []
        for key in self._in_order(list(values_by_key)):
            row = Quantity(key.panel, key.label, values=values_by_key[key])
            program_names = [coefficient.parameter.name for coefficient in row.coefficients]
            row.label = self._names(row.symbol, key.ascii_label, *program_names)
            rows.append(row)
        return rows

    def _placed(self, fit: Fit) -> Iterator[tuple[_RowKey, str | None, Coefficient]]:
        """Yield each of a fit's estimates, after its row and the series in whose column it stands."""
        model = fit.model
        parameters = [*model.parameters, *model.derived_parameters()]
        estimates = [*fit.params.values(), *fit.derived.values()]
        margin_series = {
            index: margin.name for margin, at in model.margins for index in range(at.start, at.stop)
        }
        full_matrices = {row.symbol.latex for row in parameters if len(set(row.series)) > 1}
        of_single_series = {(row.role, row.symbol.latex) for row in parameters if row.series}
        stata_names = [] if self._style.has_symbols else self._stata_names(fit)

        for index, (parameter, estimate) in enumerate(zip(parameters, estimates, strict=True)):
            if parameter.role is Role.CORRELATION and not lists_correlations(model, self._style):
                continue
            panel = _panel(model, parameter, is_in_margin=index in margin_series)
            series = model.series[parameter.series[-1]] if parameter.series else margin_series.get(index)
            if stata_names:
                key = _RowKey(panel, qualifier=stata_names[index])
                series = None
            elif len(parameter.series) == 2 and parameter.symbol.latex in full_matrices:
                key, series = self._place_of_cell(model, parameter, panel)
            elif series is None and (parameter.role, parameter.symbol.latex) in of_single_series:
                key = _RowKey(panel, parameter.symbol.latex, qualifier="joint")  # each series has its own too
            else:
                key = self._key(model, parameter, panel)
            if len(model.series) == 1:
                series = model.series[0]
            yield key, series, Coefficient(estimate, parameter)

    def _stata_names(self, fit: Fit) -> list[str]:
        """Return the names that the terminal gives a fit's estimates, alone or beside the other fits."""
        if len(self._fits) == 1:
            return [*fit.params, *fit.derived]
        return shared_row_names(fit, [shown.fit for shown in self._fits])

    def _place_of_cell(self, model: Model, parameter: Parameter, panel: Panel) -> tuple[_RowKey, str | None]:
        row, column = (model.series[position] for position in parameter.series)
        key = _RowKey(panel, parameter.symbol.latex)
        if self._pairs_in_labels:
            return key._replace(
                qualifier=f"{self._names(row)}, {self._names(column)}", source=parameter.name
            ), None
        return key._replace(qualifier=self._names(row), source=row), column

    def _key(self, model: Model, parameter: Parameter, panel: Panel) -> _RowKey:
        symbol = parameter.symbol
        if not symbol.latex:
            return _RowKey(panel, qualifier=parameter.term)
        latex = f"{symbol.latex}_{{{symbol.lag}}}" if symbol.lag and self._shows_lags else symbol.latex
        if isinstance(symbol.of, Term):
            qualifier, source = self._regressor(model, symbol.of)
            return _RowKey(panel, latex, qualifier=qualifier, source=source)
        return _RowKey(panel, latex, symbol.regime, symbol.of and self._names(symbol.of), symbol.of)

    def _regressor(self, model: Model, term: Term) -> tuple[str, str]:
        """Return a regressor in words, and its name. Among fits of different series, own lags are alike."""
        for lagged in model.spec.lagged_series:
            if lagged.term != term:
                continue
            if len(model.series) == 1 < len(self._series) and term not in self._lags_of_others:
                return self._names(f"own lag {lagged.lag}", term.name), ""
            words = with_lag(self._names(model.series[lagged.source]), lagged.lag)
            return self._names(words, term.name), term.name
        return regressor_in_words(term, self._names), term.name

    def _in_order(self, keys: list[_RowKey]) -> list[_RowKey]:
        """Return the rows by panel and regime, and then in the usual order, or else as the models have it."""
        panels = list(Panel)
        letters = list(dict.fromkeys((key.panel, key.letter) for key in keys))
        series_ranks = {name: rank for rank, name in enumerate(self._series, 1)}

        def rank(key: _RowKey) -> tuple[object, ...]:
            has_usual_order = key.panel in (Panel.MEAN, Panel.VARIANCE) and key.letter in _USUAL_RANKS
            usual_rank = _USUAL_RANKS[key.letter] if has_usual_order else len(_USUAL_RANKS)
            lag_rank = len(key.latex), key.latex  # so that lag 10 follows lag 9
            return (
                panels.index(key.panel),
                key.regime,
                usual_rank,
                letters.index((key.panel, key.letter)),
                lag_rank,
                series_ranks.get(key.source, 0) if key.panel is not Panel.MEAN else 0,
            )

        return sorted(keys, key=rank)

    def statistics(self) -> list[Quantity]:
        """Return the rows that stand under the estimates. A row that no fit has a number for is left out."""
        rows: dict[str, Quantity] = {}
        for shown in self._fits:
            for panel, label, series, statistic in _statistics(shown, self._style.test_lags):
                if len(shown.fit.model.series) == 1:
                    series = shown.fit.model.series[0]
                elif series and not self._style.has_symbols:  # the fit then has only one column
                    label = joined(label, f", {self._names(series)}")
                    series = None
                row = rows.setdefault(label, Quantity(panel, label, self._names(label)))
                if math.isfinite(statistic.value):
                    row.values[Place(shown, series)] = statistic
        filled = [row for row in rows.values() if row.values]
        return sorted(filled, key=lambda row: row.panel is Panel.TESTS)


def lists_correlations(model: Model, style: Style) -> bool:
    return style.all_correlations or len(model.series) <= MOST_SERIES_WITH_CORRELATIONS


def _panel(model: Model, parameter: Parameter, *, is_in_margin: bool) -> Panel:
    if parameter.role in _PANEL_BY_ROLE:
        return _PANEL_BY_ROLE[parameter.role]
    if is_in_margin:
        return Panel.VARIANCE
    return Panel.CORRELATION if model.has_correlations else Panel.COVARIANCE


def _statistics(shown: ShownFit, lags: int) -> Iterator[tuple[Panel, str, str | None, Statistic]]:
    """Yield each statistic of a fit, after its panel, its label, and any series that it is about."""
    fit = shown.fit
    likelihoods = {"Log likelihood": fit.loglik, "AIC": fit.aic, "BIC": fit.bic}
    if fit.of_returns is not fit:  # the model also explains a realized measure
        likelihoods["Log likelihood of the returns"] = fit.of_returns.loglik
    yield Panel.FIT, "Observations", None, Statistic(fit.nobs, Kind.COUNT)
    for label, value in likelihoods.items():
        yield Panel.FIT, label, None, Statistic(value, Kind.LIKELIHOOD)

    half_lives = fit.model.half_lives(fit.theta)
    for name, persistence in fit.persistence.items():
        series = name if name in fit.model.series else None
        yield Panel.FIT, "Persistence", series, Statistic(persistence, Kind.PERSISTENCE)
        yield Panel.FIT, "Half-life", series, Statistic(half_lives[name] or math.nan, Kind.HALF_LIFE)

    for series, p_values in shown.tests.items():
        labels = mathematics.math(f"Q({lags})"), mathematics.math(f"Q^2({lags})"), f"ARCH-LM({lags})"
        for label, p in zip(labels, p_values, strict=True):
            yield Panel.TESTS, label, series, Statistic(p, Kind.P_VALUE)
