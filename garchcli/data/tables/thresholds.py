"""Dummies that mark where a term is beyond a threshold: `(x < -2)`, `below(x, 0.05)` and `above(x, 0.95)`."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from garchcli.data.tables.panel import Panel
from garchcli.data.tables.table import DataTable
from garchcli.data.tables.terms import COMPARISONS, QUANTILE_DUMMIES, Term, Threshold, words
from garchcli.errors import UsageError
from garchcli.notices import note
from garchcli.wording import quote, shorten

_LAGS = r"(?P<lags>(?:[Ll][\d()/ ,]*\.)*)"
_QUANTILE_DUMMY = rf"(?is){_LAGS}(?P<side>{'|'.join(QUANTILE_DUMMIES)})\((?P<arguments>.*)\)"
_CONDITION = rf"(?s){_LAGS}\((?P<variable>.+?)(?P<comparison>[<>=!]=|[<>])(?P<limit>.*)\)"
_LOGICAL_OPERATORS = {"&", "|"}  # they are not allowed, and the refusal says what to write instead


def threshold_dummies(
    text: str, table: DataTable | Panel, in_sample: Callable[[Term], tuple[Term, np.ndarray]]
) -> list[Term]:
    """Return the dummies that the text stands for, or none if it has neither of their forms.

    `in_sample` takes a term, and returns it as the model will use it, with its values in the sample.
    """
    if len(words(text)) > 1 and not _LOGICAL_OPERATORS & set(words(text)):  # a list, with a term in each word
        return []
    if match := re.fullmatch(_QUANTILE_DUMMY, text.strip()):
        variable, _, level = match["arguments"].rpartition(",")
        side = match["side"].lower()
        probability = _number(level)
        if not (variable and 0 < probability < 1):
            raise UsageError(
                f"the dummy {quote(text)} cannot be read",
                "Give a column and a probability between 0 and 1, as in below(x, 0.05).",
            )
        terms = _terms(match["lags"], variable, table)
        return [_quantile_dummy(*in_sample(term), side, probability, table) for term in terms]
    if match := re.fullmatch(_CONDITION, text.strip()):
        limit = _number(match["limit"])
        if not np.isfinite(limit):
            raise UsageError(
                f"the condition {quote(text)} does not compare one column with a number",
                f"Write it as (x < -2), with one of {' '.join(COMPARISONS)}. "
                "For two conditions at once, multiply them: (x < -2)*(y > 0).",
            )
        threshold = Threshold(match["comparison"], limit)
        return [
            replace(term, threshold=threshold) for term in _terms(match["lags"], match["variable"], table)
        ]
    return []


def _number(text: str) -> float:
    """Return the number in the text, or NaN if there is none."""
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return np.nan


def _terms(lags: str, variable: str, table: DataTable | Panel) -> list[Term]:
    return table.terms(f"{lags}({variable.strip()})" if lags else variable.strip())


def _quantile_dummy(
    term: Term, values: np.ndarray, side: str, probability: float, table: DataTable | Panel
) -> Term:
    """Return the dummy with its quantile as a fixed number, so that it means the same in other data."""
    threshold = Threshold(QUANTILE_DUMMIES[side], float(np.quantile(values, probability)), probability)
    dummy = replace(term, threshold=threshold)
    text = f"{shorten(dummy.name)} is 1 where {shorten(term.name)} is {side} {threshold.limit:.6g}"
    notice = note("quantile_dummy", text)
    if notice not in table.notices:
        table.notices.append(notice)
    return dummy
