"""The notes under a table of estimates: how to read it, the models' equations, the sample and the method."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from garchcli.estimation.fit import Fit
from garchcli.features.common.titles import dependence_name, variance_name
from garchcli.features.fit.document.content import IN_PARENTHESES, ShownFit, Style
from garchcli.features.fit.document.methods import method_sentences, sample_sentences
from garchcli.features.fit.document.names import Names
from garchcli.features.fit.document.rows import Coefficient, Panel, Place, Quantity, lists_correlations
from garchcli.features.fit.footer import details
from garchcli.models.formulas import Part, dependence_part, mean_part, variance_parts
from garchcli.models.model import Model
from garchcli.models.parameters import Role
from garchcli.render.mathematics import joined, math
from garchcli.wording import listing

_MOST_SUBJECTS_NAMED = 8
_RELATIONS = {"<=": r"\leq", ">=": r"\geq", "<": "<", ">": ">"}


class Notes:
    def __init__(
        self, fits: Sequence[ShownFit], style: Style, names: Names, quantities: Sequence[Quantity]
    ) -> None:
        self._fits = fits
        self._style = style
        self._names = names
        self._quantities = quantities
        self._places = [Place(shown, series) for shown in fits for series in shown.fit.model.series]
        self._coefficients = [value for quantity in quantities for value in quantity.coefficients]
        self._has_errors = any(not value.estimate.status for value in self._coefficients)
        untested = (value.parameter for value in self._coefficients if not value.estimate.status)
        self._has_untested = any(not parameter.is_tested_against_zero for parameter in untested)

    def paragraphs(self, legend: Sequence[str], further_notes: Sequence[str]) -> list[str]:
        """Return the notes. The `legend` says how to read the cells."""
        paragraphs = [
            [
                *self._by_fit(self._sample),
                *legend,
                *self._by_fit(self._method),
                *self._tests(),
                *further_notes,
            ],
            list(self._models()) if self._style.has_symbols else [],
        ]
        return [joined(*sentences, separator=" ") for sentences in paragraphs if sentences]

    # How to read the cells.

    def parentheses(self, *, with_intervals: bool) -> Iterator[str]:
        if not self._has_errors:
            return
        yield f"{IN_PARENTHESES[self._style.parentheses]} are in parentheses."
        if self._has_untested and self._style.parentheses != "se":
            yield "A single number in brackets is a standard error."
        if with_intervals:
            yield from self._by_fit(
                lambda shown: [f"Pairs in brackets are {shown.fit.settings.level:g}% confidence intervals."]
            )

    def stars(self) -> list[str]:
        if not (self._style.star_levels and self._has_errors):
            return []
        levels = [
            joined("*" * count, " ", math("p"), " ", math("<"), f" {level:g}")
            for count, level in enumerate(self._style.star_levels, 1)
        ]
        sentences: list[str] = [joined(joined(*levels, separator=", "), ".")]
        untested = [
            quantity.label
            for quantity in self._quantities
            if any(not value.parameter.is_tested_against_zero for value in quantity.coefficients)
        ]
        if untested:
            verb = "is" if len(untested) == 1 else "are"
            sentences.append(joined(_series_of(untested), f" {verb} not tested against zero."))
        return sentences

    def matrices(self) -> list[str]:
        has_cells = any(len(set(value.parameter.series)) > 1 for value in self._coefficients)
        if not (has_cells and self._style.has_symbols):
            return []
        return [
            "An element of a matrix is in the row of the series on the left, and the column of that above."
        ]

    def _tests(self) -> Iterator[str]:
        if any(quantity.panel is Panel.TESTS for quantity in self._quantities):
            yield joined(
                math("Q"),
                " and ",
                math("Q^2"),
                " are Ljung-Box tests of the standardised residuals and their squares, and ARCH-LM is "
                f"Engle's test, with {self._style.test_lags} lags.",
            )

    # The sample and the method.

    def _by_fit(self, sentences_of: Callable[[ShownFit], Iterable[str]]) -> Iterator[str]:
        """Yield each sentence once, after the columns that it is about, unless it is about all of them."""
        places_by_sentence: dict[str, list[Place]] = {}
        for shown in self._fits:
            places = [Place(shown, series) for series in shown.fit.model.series]
            for sentence in dict.fromkeys(sentences_of(shown)):
                places_by_sentence.setdefault(sentence, []).extend(places)
        for sentence, places in places_by_sentence.items():
            subject = self._subject(places)
            yield joined(f"{subject}: ", sentence) if subject else sentence

    def _subject(self, places: Sequence[Place]) -> str:
        """Return the headings or series of these columns, or "" if they are all of the table's."""
        if len(places) == len(self._places):
            return ""
        chosen = set(places)
        subjects = []
        for shown, series in places:
            is_whole_fit = all(Place(shown, name) in chosen for name in shown.fit.model.series)
            heading = shown.heading and self._names(shown.heading)
            of_series = "" if heading and is_whole_fit else self._names.of_series(shown.fit, str(series))
            subjects.append(f"{heading} {of_series}".strip())
        return listing(list(dict.fromkeys(subjects)), _MOST_SUBJECTS_NAMED)

    def _sample(self, shown: ShownFit) -> Iterator[str]:
        return sample_sentences(shown.fit)

    def _method(self, shown: ShownFit) -> Iterator[str]:
        fit = shown.fit
        yield from method_sentences(fit)
        for constraint in fit.settings.constraint:
            yield joined("The constraint ", self._in_labels(constraint, shown), " is imposed.")
        for restriction in fit.binding:
            yield joined("The restriction ", self._in_labels(restriction, shown), " binds.")
        yield from (f"{line}." for line in details(fit) if fit.of_returns is fit)  # else it has a row
        yield from _persistence_sentences(fit.model)
        if not lists_correlations(fit.model, self._style):
            yield from _correlations_in_brief(fit)

    def _in_labels(self, expression: str, shown: ShownFit) -> str:
        """Return a constraint or a restriction, with the label of its row in place of each parameter."""
        labels = {relation: math(latex) for relation, latex in _RELATIONS.items()} | self._labels_by_name(
            shown
        )
        longest_first = sorted(labels, key=len, reverse=True)
        alternatives = (
            re.escape(name) if name in _RELATIONS else rf"(?<![\w.:]){re.escape(name)}(?![\w.])"
            for name in longest_first
        )
        pieces = re.split(f"({'|'.join(alternatives)})", expression)
        return joined(*(labels.get(piece, piece) for piece in pieces))

    def _labels_by_name(self, shown: ShownFit) -> dict[str, str]:
        """Return the label of each of a fit's parameters, by its full name and by its term."""
        labels = {}
        for quantity in self._quantities:
            for place, value in quantity.values.items():
                if place.shown is shown and isinstance(value, Coefficient):
                    label = quantity.label
                    if place.series and len(shown.fit.model.series) > 1:
                        label = joined(label, f" of {self._names(place.series)}")
                    labels[value.parameter.term] = labels[value.parameter.name] = label
        return labels

    # The models.

    def _models(self) -> Iterator[str]:
        """Yield the equations of the models, each once, and the meaning of their symbols."""
        places_by_part: dict[tuple[str, tuple[str, ...]], list[Place]] = {}
        legend: dict[tuple[str, str], None] = {}
        for name, part, place in sorted(self._parts(), key=lambda item: item[0] != "Mean"):
            places_by_part.setdefault((name, part.formulas), []).append(place)
            legend |= dict.fromkeys(part.legend)

        part_names = [name for name, _ in places_by_part]
        for (name, formulas), places in places_by_part.items():
            if part_names.count(name) > 1:
                name = f"{name}, for {self._subject(places)}"
            yield joined(f"{name}: ", joined(*map(math, formulas), separator=", "), ".")

        symbols = (value.parameter.symbol for value in self._coefficients)
        legend |= dict.fromkeys((symbol.latex, symbol.meaning) for symbol in symbols if symbol.meaning)
        meanings = [joined(math(latex), f" is {meaning}") for latex, meaning in legend]
        common = joined(
            "Here ",
            math(r"\varepsilon_t"),
            " is the shock, with conditional variance ",
            math("h_t"),
            " and standardised value ",
            math("z_t"),
        )
        yield joined(joined(common, *meanings, separator="; "), ".")
        yield from self._renamed_symbols()

    def _parts(self) -> Iterator[tuple[str, Part, Place]]:
        """Yield each series' mean, variance and dependence, after what it is called."""
        for shown in self._fits:
            model = shown.fit.model
            variances = variance_parts(model)
            dependence = dependence_part(model)
            for series, equation in zip(model.series, model.spec.equations, strict=True):
                place = Place(shown, series)
                yield "Mean", _without_regressors(mean_part(equation), model), place
                if series in variances:
                    yield variance_name(equation), _without_regressors(variances[series], model), place
                if dependence:
                    name = dependence_name(model)
                    yield name[0].upper() + name[1:], dependence, place

    def _renamed_symbols(self) -> Iterator[str]:
        for quantity in self._quantities:
            if quantity.coefficients and quantity.label != quantity.symbol:
                yield joined(quantity.label, " is ", quantity.symbol, ".")


def _without_regressors(part: Part, model: Model) -> Part:
    """Return a part whose legend leaves the names of the regressors to the rows of their coefficients."""
    regressors = {term.name for term in model.spec.regressors}
    legend = [
        (latex.partition("_")[0], "a regressor, which its row names")
        if meaning in regressors
        else (latex, meaning)
        for latex, meaning in part.legend
    ]
    return part._replace(legend=tuple(legend))


def _persistence_sentences(model: Model) -> Iterator[str]:
    """Yield what the persistence and the half-life are of, where they are not simply of the variance."""
    if model.persistence_label != Model.persistence_label:
        label = model.persistence_label.format("").replace("(x)", " ⊗ ")
        yield f"The persistence is the {label[0].lower()}{label[1:]}."
    for part in dict.fromkeys(map(model.persistent_part, model.series)):
        if part:
            yield f"The half-life is that of {part}."


def _correlations_in_brief(fit: Fit) -> Iterator[str]:
    correlations = fit.theta[[row.role is Role.CORRELATION for row in fit.model.parameters]]
    if correlations.size:
        low, median, high = np.quantile(correlations, [0, 0.5, 1])
        yield (
            f"The {correlations.size:,} correlations range from {low:.3f} to {high:.3f}, "
            f"with a median of {median:.3f}."
        ).replace("-", "−")


def _series_of(labels: Sequence[str]) -> str:
    """Return labels as "a", "a and b" or "a, b and c"."""
    *others, last = labels
    return joined(joined(*others, separator=", "), " and ", last) if others else last
