"""Regressors in words, for the reader of a document."""

from collections.abc import Callable
from dataclasses import replace

from garchcli.data import Term
from garchcli.data.dates.dummies import dummy_in_words

_FUNCTIONS_IN_WORDS = {"sq": "squared {}", "abs": "absolute {}", "ln": "log {}"}
_COMPARISON_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}


def _unchanged(name: str, *other_spellings: str) -> str:
    return name


def regressor_in_words(term: Term, renamed: Callable[..., str] = _unchanged) -> str:
    """Return a regressor in words, such as "Δvix, lag 1" for `L1D.vix`.

    `renamed` takes a name and any other spellings of it, and returns what the user wants it to be called.
    """
    if term.factors:
        words = " × ".join(regressor_in_a_phrase(factor, renamed) for factor in term.factors)
    else:
        words = with_lag(_without_lag(replace(term, lag=0), renamed), term.lag)
    return renamed(words, term.name)


def with_lag(name: str, lag: int) -> str:
    return f"{name}, lag {lag}" if lag else name


def regressor_in_a_phrase(term: Term, renamed: Callable[..., str] = _unchanged) -> str:
    """Return a regressor in words for a product or a sentence: in brackets if it has a lag or a condition."""
    words = regressor_in_words(term, renamed)
    return f"[{words}]" if term.lag or term.threshold or term.level else words


def _without_lag(term: Term, renamed: Callable[..., str]) -> str:
    if threshold := term.threshold:
        variable = _without_lag(replace(term, threshold=None), renamed)
        if threshold.probability is None:
            comparison = _COMPARISON_SIGNS.get(threshold.comparison, threshold.comparison)
            return f"{variable} {comparison} {threshold.limit:g}".replace(" -", " −")
        side = "below" if "<" in threshold.comparison else "above"
        return f"{variable} {side} its {100 * threshold.probability:g}% quantile"
    if term.calendar:
        name = renamed(dummy_in_words(term.column), term.column)
    elif term.level:
        name = f"{renamed(term.column)} = {term.level.value}"
    else:
        name = f"{renamed(term.column)} return" if term.transformed else renamed(term.column)
    for function in term.functions:
        name = _FUNCTIONS_IN_WORDS[function.name].format("Δ" * function.difference + name)
    return "Δ" * term.difference + name
