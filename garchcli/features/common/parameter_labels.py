"""Parameters as symbols, in the documents that have no panels and no column for each series."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from garchcli.data import Term
from garchcli.estimation.expressions import tokens
from garchcli.features.common.regressor_words import regressor_in_a_phrase, regressor_in_words
from garchcli.models.model import Model
from garchcli.models.parameters import Parameter
from garchcli.notices import Level, Notice
from garchcli.render.mathematics import joined, math

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_OPERATORS = {"+": " + ", "-": " − ", "*": " × ", "=": " = "}


def parameter_labels(model: Model) -> dict[str, str]:
    """Return a label for each parameter by its name, such as α, or β (gbp) in a model of several series.

    Parameters that would have the same label keep their names.
    """
    series_of_margin = {
        index: margin.name for margin, at in model.margins for index in range(at.start, at.stop)
    }
    shows_lags = any(parameter.symbol.lag > 1 for parameter in model.parameters)
    labels = {}
    for index, parameter in enumerate(model.parameters):
        series = [model.series[position] for position in parameter.series]
        if not series and index in series_of_margin:
            series = [series_of_margin[index]]
        labels[parameter.name] = _label(parameter, series if len(model.series) > 1 else [], shows_lags)
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else name for name, label in labels.items()}


def _label(parameter: Parameter, series: list[str], shows_lag: bool) -> str:
    symbol = parameter.symbol
    if not symbol.latex:
        return parameter.name
    latex = f"{symbol.latex}_{{{symbol.lag}}}" if symbol.lag and shows_lag else symbol.latex
    details = [", ".join(series)]
    if symbol.regime:
        details.append(f"regime {symbol.regime}")
    details.append(regressor_in_words(symbol.of) if isinstance(symbol.of, Term) else symbol.of)
    in_parentheses = "; ".join(filter(None, details))
    return joined(math(latex), f" ({in_parentheses})" if in_parentheses else "")


def with_symbols(notices: Iterable[Notice], model: Model) -> list[Notice]:
    """Return the notices, where a doubt has symbols for parameters and words for regressors in documents."""
    return [_doubt_in_symbols(notice, model) if notice.level is Level.DOUBT else notice for notice in notices]


def _doubt_in_symbols(doubt: Notice, model: Model) -> Notice:
    labels = {term.name: regressor_in_a_phrase(term) for term in model.spec.regressors}
    if any(name in doubt.text for name in model.names):  # making the symbols loads a library
        labels |= parameter_labels(model)
    text = with_labels(doubt.text, labels)
    return doubt if text == doubt.text else doubt._replace(in_document=str(text))


def with_labels(text: str, labels: Mapping[str, str]) -> str:
    """Return the text with a label in place of each of these names that stands whole in it."""
    names = sorted((name for name in labels if name in text), key=len, reverse=True)
    if not names:
        return text
    alternatives = "|".join(map(re.escape, names))
    pieces = re.split(rf"(?<![\w.:])({alternatives})(?!\w|\.\w)", text)
    return joined(*(labels.get(piece, piece) for piece in pieces))


def in_symbols(expression: str, model: Model) -> str:
    """Return an expression or an equation that the user typed, with a label in place of each parameter."""
    labels = list(parameter_labels(model).values())
    pieces: list[str] = []
    follows_operand = False
    for token, typed in tokens(expression, model.parameters):
        if isinstance(token, int):
            pieces.append(labels[token])
        elif pieces[-1:] == ["^"] and typed.isdecimal():
            pieces[-1] = typed.translate(_SUPERSCRIPTS)
        else:
            operator = _OPERATORS.get(str(token), typed)
            pieces.append(operator if follows_operand else operator.strip())
        follows_operand = not isinstance(token, str) or token == ")"
    return joined(*pieces)
