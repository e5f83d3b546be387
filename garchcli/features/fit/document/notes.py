"""The notes under a table of estimates: how to read it, the models' equations, the sample and the method."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from garchcli.estimation.fit import Fit
from garchcli.features.common.parameter_labels import in_symbols, with_labels
from garchcli.features.common.regressor_words import regressor_in_a_phrase
from garchcli.features.common.titles import dependence_name, variance_name
from garchcli.features.fit.document.content import IN_PARENTHESES, ShownFit, Style
from garchcli.features.fit.document.methods import method_sentences, sample_sentences
from garchcli.features.fit.document.names import Names
from garchcli.features.fit.document.rows import Coefficient, Panel, Place, Quantity, lists_correlations
from garchcli.features.fit.footer import details
from garchcli.models.formulas import Part, dependence_part, mean_part, variance_parts
from garchcli.models.model import Model
from garchcli.models.parameters import Role
from garchcli.notices import Notice
from garchcli.render.mathematics import joined, math
from garchcli.wording import listing

_MOST_SUBJECTS_NAMED = 8
_MEAN = "Mean"
_COMMON_LEGEND = (
    (r"\varepsilon_t", "the shock"),
    ("h_t", "its conditional variance"),
    ("z_t", "the standardised shock"),
)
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
        """Return the notes: what holds for all the columns, then for some, and then the equations.

        The `legend` says how to read the cells.
        """
        by_subject = self._sentences_by_subject()
        general = [*legend, *self._tests(), *by_subject.pop("", []), *further_notes]
        particular = [joined(f"{subject}:", *texts, separator=" ") for subject, texts in by_subject.items()]
        models = list(self._models()) if self._style.has_symbols else []
        paragraphs = ["Notes:", *general] if general else [], particular, models
        return [joined(*sentences, separator=" ") for sentences in paragraphs if sentences]

    def doubts_of(self, shown: ShownFit) -> tuple[Notice, ...]:
        """Return a fit's doubts, which name parameters and regressors as the rows do."""
        if not shown.fit.doubts:
            return ()
        labels = {term.name: regressor_in_a_phrase(term, self._names) for term in shown.fit.spec.regressors}
        labels |= self._labels_by_name(shown, with_terms=False)
        return tuple(
            doubt._replace(in_document=str(with_labels(doubt.in_document or doubt.text, labels)))
            for doubt in shown.fit.doubts
        )

    # How to read the cells.

    def parentheses(self, *, with_intervals: bool) -> Iterator[str]:
        if not self._has_errors:
            return
        yield f"{IN_PARENTHESES[self._style.parentheses]} are in parentheses."
        if self._has_untested and self._style.parentheses != "se":
            yield "A single number in brackets is a standard error."
        if with_intervals:
            levels = dict.fromkeys(f"{shown.fit.settings.level:g}%" for shown in self._fits)
            yield f"Pairs in brackets are {' or '.join(levels)} confidence intervals."

    def stars(self) -> list[str]:
        if not (self._style.star_levels and self._has_errors):
            return []
        levels = [
            joined("*" * count, math(f"{{p < {np.format_float_positional(level)}}}"))
            for count, level in enumerate(self._style.star_levels, 1)
        ]
        sentences: list[str] = [joined(joined(*levels, separator=", "), ".")]
        untested = [
            quantity.label
            for quantity in self._quantities
            if any(not value.parameter.is_tested_against_zero for value in quantity.coefficients)
        ]
        if untested:
            sentences.append(_statement(untested, "not tested against zero"))
        return sentences

    def columns_of_systems(self) -> Iterator[str]:
        """Yield how to read the numbers of a model that has a column for each of its series."""
        if not self._style.has_symbols:
            return
        if any(len(set(value.parameter.series)) > 1 for value in self._coefficients):
            yield "For an element of a matrix, the label names its row and the heading its column."
        shared = [
            quantity.label
            for quantity in self._quantities
            if quantity.coefficients and any(place.series is None for place in quantity.values)
        ]
        if shared:
            yield _statement(shared, "common to a model's series")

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

    def _sentences_by_subject(self) -> dict[str, list[str]]:
        """Return each sentence once, under the columns that it is about, or under "" if it is about all."""
        places_by_sentence: dict[str, list[Place]] = {}
        for shown in self._fits:
            places = [Place(shown, series) for series in shown.fit.model.series]
            for sentence in dict.fromkeys([*sample_sentences(shown.fit), *self._method(shown)]):
                places_by_sentence.setdefault(sentence, []).extend(places)
        by_subject: dict[str, list[str]] = {}
        for sentence, places in places_by_sentence.items():
            by_subject.setdefault(self._subject(places), []).append(sentence)
        return by_subject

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

    def _method(self, shown: ShownFit) -> Iterator[str]:
        fit = shown.fit
        yield from method_sentences(fit)
        if fit.spec.margin_dist:
            yield f"The first step fits each series with {fit.model.first_step_distribution.title} errors."
        for constraint in fit.settings.constraint:
            equation = in_symbols(constraint, fit.model) if self._style.has_symbols else constraint
            yield joined("The constraint ", equation, " is imposed.")
        for restriction in fit.binding:
            inequality = _inequality(restriction, self._labels_by_name(shown, with_terms=True))
            yield joined("This restriction binds: ", inequality, ".")
        yield from (f"{line}." for line in details(fit) if fit.of_returns is fit)  # else it has a row
        yield from _persistence_sentences(fit.model)
        if not lists_correlations(fit.model, self._style):
            yield from _correlations_in_brief(fit)

    def _labels_by_name(self, shown: ShownFit, *, with_terms: bool) -> dict[str, str]:
        """Return the label of each of a fit's parameters, by its full name and perhaps by its term too.

        A name without a block, such as `shape`, is a term, and may be an ordinary word in a sentence.
        """
        labels = {}
        for quantity in self._quantities:
            for place, value in quantity.values.items():
                if place.shown is not shown or not isinstance(value, Coefficient):
                    continue
                label = quantity.label
                if place.series and len(shown.fit.model.series) > 1:
                    label = joined(label, f" of {self._names(place.series)}")
                if with_terms:
                    labels[value.parameter.term] = label
                if not value.parameter.name.isalpha():
                    labels[value.parameter.name] = label
        return labels

    # The models.

    def _models(self) -> Iterator[str]:
        """Yield the equations of the models, each once, and the meaning of their symbols."""
        places_by_part: dict[tuple[str, Part], list[Place]] = {}
        for name, part, place in sorted(self._parts(), key=lambda item: item[0] != _MEAN):
            places_by_part.setdefault((name, part), []).append(place)

        part_names = [name for name, _ in places_by_part]
        equations = (equation for shown in self._fits for equation in shown.fit.spec.equations)
        variance_model_names = set(map(variance_name, equations))
        explained: set[tuple[str, str]] = set()
        for (name, part), places in places_by_part.items():
            heading = name
            if part_names.count(name) > 1:  # the name alone does not say whose equation it is
                topic = "Variance" if name in variance_model_names else name
                heading = f"{topic} of {self._subject(places)}"
            formulas = joined(*map(math, part.formulas), separator=", ")
            legend = [entry for entry in dict.fromkeys(part.legend) if entry not in explained]
            explained.update(legend)
            where = joined(", where ", _meanings(legend)) if legend else ""
            yield joined(f"{heading}: ", formulas, where, ".")

        symbols = (value.parameter.symbol for value in self._coefficients)
        of_parameters = dict.fromkeys((symbol.latex, symbol.meaning) for symbol in symbols if symbol.meaning)
        yield joined("Throughout, ", _meanings([*_COMMON_LEGEND, *of_parameters]), ".")
        yield from self._renamed_symbols()

    def _parts(self) -> Iterator[tuple[str, Part, Place]]:
        """Yield each series' mean, variance and dependence, after what it is called."""
        for shown in self._fits:
            model = shown.fit.model
            variances = variance_parts(model)
            dependence = dependence_part(model)
            for series, equation in zip(model.series, model.spec.equations, strict=True):
                place = Place(shown, series)
                yield _MEAN, _without_regressors(mean_part(equation), model), place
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
        (latex.partition("_")[0], "a regressor, named beside its coefficient")
        if meaning in regressors
        else (latex, meaning)
        for latex, meaning in part.legend
    ]
    return part._replace(legend=tuple(legend))


def _persistence_sentences(model: Model) -> Iterator[str]:
    """Yield what the persistence and the half-life are of, where they are not simply of the variance."""
    if model.persistence_label != Model.persistence_label:
        label = model.persistence_label.format("")
        factors = f"{label[0].lower()}{label[1:]}".split("(x)")
        yield joined("The persistence is the ", joined(*factors, separator=math(r"\otimes")), ".")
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


def _meanings(legend: Iterable[tuple[str, str]]) -> str:
    return joined(*(joined(math(latex), f" is {meaning}") for latex, meaning in legend), separator="; ")


def _statement(labels: Sequence[str], predicate: str) -> str:
    """Return a sentence such as "a, b and c are not tested"."""
    *others, last = labels
    if not others:
        return joined(last, f" is {predicate}.")
    return joined(joined(*others, separator=", "), " and ", last, f" are {predicate}.")


def _inequality(expression: str, labels: Mapping[str, str]) -> str:
    """Return a restriction, with these labels for its parameters and with true signs."""
    pieces = re.split("(<=|>=|<|>)", expression)
    return joined(
        *(math(_RELATIONS[piece]) if piece in _RELATIONS else with_labels(piece, labels) for piece in pieces)
    )
