"""Regressors that are products or dummies of a column's values: `a*b`, `i.x`, and Stata's `c.a#i.b`, `a##b`.

A *factor variable* such as `i.x` gives a dummy for each whole number, or *level*, that the column has in the
sample. The dummy of the *base* level, by default the lowest, is left out wherever other terms imply it.
"""

import copy
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from garchcli.data.samples.sampling import make_sample
from garchcli.data.tables.panel import Panel
from garchcli.data.tables.table import DataTable
from garchcli.data.tables.terms import Level, Term, split_outside, words
from garchcli.data.tables.thresholds import threshold_dummies
from garchcli.errors import DataError, UsageError
from garchcli.wording import listing, quote, shorten

_OPERATORS = r"[LlDd][\d()/ ,]*"
_MARKED_VARIABLE = re.compile(
    rf"""
    (?P<before> (?:(?:{_OPERATORS})+\.)* )
    (?P<mark> c | i | i?b(?P<base>n|[0-9]{{1,9}}) | i?(?P<level>[0-9]{{1,9}}) )
    (?P<after> (?:{_OPERATORS})* ) \. (?P<variable>.+)
    """,
    re.VERBOSE,
)
_MOST_TERMS = 200  # from one factor variable or product; more are surely a mistake
_MOST_FACTORS = 8  # in one product, as in Stata


class RegressorList:
    """Collects the regressors of one list, since what it holds decides which base levels are left out.

    `series` are those whose sample gives the levels; without any, all the chosen rows give them. The table
    `is_long` if it has the groups of --by one below the other.
    """

    def __init__(
        self, table: DataTable | Panel, series: Callable[[], Sequence[Term]], *, is_long: bool
    ) -> None:
        self._is_long = is_long
        self._table = table
        self._series = series
        self._bases: set[Term] = set()

    def parse(self, text: str) -> list[Term]:
        """Return the terms that one item of the list stands for, with those of all base levels."""
        if self._table.has_column(text):
            return self._table.terms(text)
        parts = split_outside(text, "#")
        is_interaction = len(parts) > 1
        if not is_interaction:
            parts = split_outside(text, "*")
        if len(parts) == 1:
            return self._variable(text, is_factor=False)
        names = [part.strip() for part in parts if part.strip()]
        is_factorial = is_interaction and len(parts) == 2 * len(names) - 1
        has_number = any(name.isdigit() and name not in self._table.names for name in names)
        if len(names) < 2 or has_number or not (is_factorial or len(names) == len(parts)):
            raise DataError(
                f"the product {quote(text)} cannot be read", "Name columns, as in a*b, c.a#c.b or i.a##c.b."
            )
        variables = [self._variable(name, is_factor=is_interaction) for name in names]
        if len(variables) > _MOST_FACTORS or math.prod(map(len, variables)) > _MOST_TERMS:
            raise UsageError(
                f"the product {quote(text)} has too many terms", "Use fewer variables or levels."
            )
        sizes = range(1, len(variables) + 1) if is_factorial else [len(variables)]
        return [
            Term.product_of(factors)
            for size in sizes
            for chosen in combinations(variables, size)
            for factors in product(*chosen)
        ]

    def without_bases(self, terms: Sequence[Term]) -> tuple[Term, ...]:
        """Return the terms, each once, less those of a base level that the constant or others imply."""
        listed = {_unordered(term.parts) for term in terms}

        def is_implied(factors: tuple[Term, ...]) -> bool:
            bases = [position for position, factor in enumerate(factors) if factor in self._bases]
            other_factors = (factors[:position] + factors[position + 1 :] for position in bases)
            return len(bases) == len(factors) or any(_unordered(others) in listed for others in other_factors)

        return tuple(dict.fromkeys(term for term in terms if not is_implied(term.parts)))

    def _variable(self, text: str, *, is_factor: bool) -> list[Term]:
        """Return the terms of a variable, or of a list in parentheses. `is_factor` is the default kind."""
        if self._table.has_column(text):
            marked = None
        elif dummies := threshold_dummies(text, self._table, self._as_used_in_sample):
            return dummies
        elif text.startswith("(") and is_factor:
            return [term for word in words(text[1:-1]) for term in self._variable(word, is_factor=True)]
        else:
            marked = _MARKED_VARIABLE.fullmatch(text)
        if not marked:
            terms = self._table.terms(text)
            return [dummy for term in terms for dummy in self._dummies(term)] if is_factor else terms
        operators = marked["before"] + (f"{marked['after']}." if marked["after"] else "")
        terms = self._table.terms(operators + marked["variable"])
        if marked["mark"] == "c":
            return terms
        if marked["level"]:
            return [_dummy(term, Level(int(marked["level"]))) for term in terms]
        return [dummy for term in terms for dummy in self._dummies(term, marked["base"])]

    def _dummies(self, term: Term, base: str | None = None) -> list[Term]:
        """Return a dummy for each level, and record the base: a number, "n" for none, or else the lowest."""
        levels = self._levels(term)
        dummies = {value: _dummy(term, Level(value, levels)) for value in levels}
        if base == "n":
            return list(dummies.values())
        base_level = levels[0] if base is None else int(base)
        if base_level not in dummies:
            raise DataError(
                f"the base level {base_level} of {shorten(term.name)} does not occur in the sample",
                f"Choose one of {listing(list(map(str, levels)))}.",
            )
        self._bases.add(dummies[base_level])
        return list(dummies.values())

    def _levels(self, term: Term) -> tuple[int, ...]:
        _refuse_as_factor(term)
        values = np.unique(self._values_in_sample(term))
        name = shorten(term.name)
        if (values < 0).any() or (values % 1).any() or len(values) > _MOST_TERMS:
            raise DataError(
                f"the factor variable {name} must have whole values from 0 up, and at most {_MOST_TERMS}",
                f"If it is a continuous variable, write c.{name}.",
            )
        if len(values) == 1:
            raise DataError(f"the factor variable {name} has only one value in the sample", "Leave it out.")
        return tuple(map(int, values))

    def _as_used_in_sample(self, term: Term) -> tuple[Term, np.ndarray]:
        """Return the term and its values. It is marked with R if its column is transformed as a series."""
        if self._table.options.transforms and any(series.column == term.column for series in self._series()):
            term = replace(term, transformed=True)
        return term, self._values_in_sample(term)

    def _values_in_sample(self, term: Term) -> np.ndarray:
        tables = [table for _, table in self._table.groups()] if self._is_long else [self._table]
        series = self._series()
        if not series:
            series = [Term(term.column)]
            tables = tables if term.transformed else list(map(as_read, tables))
        samples = (make_sample(table, series, [term], for_fit=False) for table in tables)
        return np.concatenate([sample.regressors[term.name] for sample in samples])


def as_read(table: DataTable | Panel) -> DataTable | Panel:
    """Return the table without --returns and --scale."""
    table = copy.copy(table)
    table.options = replace(table.options, returns=None, scale=1.0)
    return table


def _dummy(term: Term, level: Level) -> Term:
    _refuse_as_factor(term)
    return replace(term, level=level)


def _refuse_as_factor(term: Term) -> None:
    if term != Term(term.column, term.lag):
        raise UsageError(
            f"the term {shorten(term.name)} cannot be a factor variable, which takes only lags",
            f"If it is a continuous variable, write c.{shorten(term.name)}.",
        )


def _unordered(factors: Sequence[Term]) -> tuple[str, ...]:
    return tuple(sorted(factor.name for factor in factors))
