"""What is made of a column: `L.x`, `D2.x`, `L(1/3).(a b)`, `R.x`, `sq(x)`; and `tin(A,B)` and `dow(mon)`.

As in Stata, L lags and D differences. R applies --returns and --scale to a regressor.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import NamedTuple, Protocol

import numpy as np

from garchcli.data.limits import MAX_LAG
from garchcli.data.number_lists import number_ranges
from garchcli.errors import DataError, UsageError
from garchcli.wording import quote

FUNCTIONS = {"sq": np.square, "abs": np.abs, "ln": np.log}
COMPARISONS = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal,
}  # fmt: skip
QUANTILE_DUMMIES = {"below": "<", "above": ">"}
MIDAS_CALENDAR_PERIODS = ("week", "month", "quarter", "year")
REALIZED_VARIANCE = "rv"  # what --midas calls the sum of the series' own squares in each period
_OPERATOR = r"(?i)(?P<letter>[LD])(?P<orders>\d*|\((?:[-\d/, :\[\]]|to|\(-?\d+\))*\))(?![\d(])|R"
_CALL = rf"(?is)(?P<function>{'|'.join(FUNCTIONS)}|tin|dow|)\((?P<argument>.*)\)"  # it may have no function
_MAX_DIFFERENCE = 10
_MAX_PARENTHESES = 100  # deeper nesting would exhaust the stack


class Function(NamedTuple):
    """One of `FUNCTIONS`, applied after so many differences."""

    name: str
    difference: int = 0


@dataclass(frozen=True)
class Level:
    """The value of a column that a dummy marks. For a dummy of `i.x`, `known` has all those of the fit."""

    value: int
    known: tuple[int, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Threshold:
    """The limit that a dummy compares a term with."""

    comparison: str  # one of `COMPARISONS`
    limit: float
    probability: float | None = None  # if the limit is that quantile of the fit's sample

    def dummy_name(self, variable: str) -> str:
        if self.probability is None:
            return f"({variable}{self.comparison}{self.limit:.15g})"
        side = "below" if self.comparison == QUANTILE_DUMMIES["below"] else "above"
        return f"{side}({variable},{self.probability:.15g})"

    def dummy(self, values: np.ndarray) -> np.ndarray:
        """Return 1 where the comparison holds and 0 where it does not. A missing value stays missing."""
        return np.where(np.isnan(values), np.nan, COMPARISONS[self.comparison](values, self.limit))


@dataclass(frozen=True)
class Term:
    """A column, with what is done to it; or a product of such terms, which has nothing but its `factors`.

    In this order, a column is transformed like the modelled series if so marked, put through any functions,
    differenced, compared with any threshold, and lagged. The dummy of a level can only be lagged.
    """

    column: str
    lag: int = 0
    difference: int = 0
    transformed: bool = False
    functions: tuple[Function, ...] = ()  # the innermost first
    calendar: bool = False  # `column` is not in the data, but names a dummy that is made from the dates
    level: Level | None = None
    factors: tuple["Term", ...] = ()
    threshold: Threshold | None = None

    @classmethod
    def product_of(cls, factors: Sequence["Term"]) -> "Term":
        return factors[0] if len(factors) == 1 else cls("", factors=tuple(factors))

    @property
    def parts(self) -> tuple["Term", ...]:
        """The factors of a product, or else the term itself."""
        return self.factors or (self,)

    @property
    def name(self) -> str:
        """The term as it is written, such as `L1D.x`, `sq(R.x)`, `2.x` or `a*L1.b`."""
        if self.factors:
            return "*".join(factor.name for factor in self.factors)
        if self.threshold:
            variable = replace(self, lag=0, threshold=None)
            return Term(self.threshold.dummy_name(variable.name), self.lag).name
        if self.level:
            return Term(f"{self.level.value}.{self.column}", self.lag).name
        if self.functions:
            outermost = self.functions[-1]
            argument = Term(self.column, 0, outermost.difference, self.transformed, self.functions[:-1])
            return Term(f"{outermost.name}({argument.name})", self.lag, self.difference).name
        operators = f"L{self.lag}" if self.lag else ""
        if self.difference:
            operators += "D" if self.difference == 1 else f"D{self.difference}"
        if self.transformed:
            operators += "R"
        return f"{operators}.{self.column}" if operators else self.column

    @property
    def is_product_or_level(self) -> bool:
        """Whether it is a product, or a dummy for a level or a threshold of a column's values."""
        return bool(self.factors or self.level or self.threshold)

    @property
    def is_linear(self) -> bool:
        """Whether the term is a column of the data with operators only: no function, dummy or product."""
        return not (self.functions or self.calendar or self.is_product_or_level)

    @property
    def lookback(self) -> int:
        """How many earlier rows its lags and differences need."""
        if self.factors:
            return max(factor.lookback for factor in self.factors)
        return self.lag + self.difference + sum(function.difference for function in self.functions)


def parts_of(terms: Iterable[Term]) -> list[Term]:
    """Return the terms, with each product replaced by its factors."""
    return [part for term in terms for part in term.parts]


def columns_of(terms: Iterable[Term]) -> list[str]:
    """Return the columns of the data that these terms use, each once."""
    return list(dict.fromkeys(term.column for term in parts_of(terms) if not term.calendar))


@dataclass(frozen=True)
class MidasTerm:
    """A MIDAS regressor: a term's mean over each period or, if `realized`, its sum of squares.

    Any `operators` then act on the series of these values, so that a lag is one period. They are a term
    without a column. Operators within `term` act on rows; release 1.1.0 saved them all there.

    Its values are a matrix with a row for each observation. Column j holds the value of the period that
    lies j periods before the observation's, up to `lags`. Column 0 is NaN unless the row ends its period.
    """

    term: Term
    period: str  # one of `MIDAS_CALENDAR_PERIODS`; or a column, whose value changes with the period
    lags: int
    by_column: bool = False
    realized: bool = False
    operators: Term | None = None

    @classmethod
    def of_column(cls, term: Term, period: str, lags: int, *, by_column: bool) -> "MidasTerm":
        """Return the regressor for a term whose lags and differences count periods.

        The functions that come before any difference act on each row, so `sq(x)` is the mean of the squares.
        """
        of_rows = tuple(takewhile(lambda function: not function.difference, term.functions))
        operators = Term("", term.lag, term.difference, functions=term.functions[len(of_rows) :])
        averaged = replace(term, lag=0, difference=0, functions=of_rows)
        return cls(averaged, period, lags, by_column, operators=operators if operators.lookback else None)

    @classmethod
    def of_realized_variance(cls, term: Term, period: str, lags: int, *, by_column: bool) -> "MidasTerm":
        """Return the regressor for `rv`, or for a term such as `ln(rv)`. Its series is still to be named."""
        operators = None if term == Term(REALIZED_VARIANCE) else replace(term, column="")
        return cls(Term(""), period, lags, by_column, realized=True, operators=operators)

    @property
    def columns(self) -> list[str]:
        """The columns of the data that it uses."""
        columns = columns_of([self.term])
        return [*columns, self.period] if self.by_column else columns

    @property
    def label(self) -> str:
        """What messages and tables call it."""
        term = Term(REALIZED_VARIANCE) if self.realized else self.term
        if operators := self.operators:
            functions = term.functions + operators.functions
            term = replace(term, lag=operators.lag, difference=operators.difference, functions=functions)
        return term.name

    @property
    def name(self) -> str:
        """The key that it has among the regressors of a sample."""
        name = f"{'rv' if self.realized else 'mean'}({self.term.name}, {self.period}, {self.lags})"
        return replace(self.operators, column=name).name if self.operators else name


class ColumnFinder(Protocol):
    """Finds the positions in `names` of the columns that a user's text means."""

    names: list[str]

    def matches(self, text: str) -> list[int]: ...

    def find(self, text: str) -> int: ...


class _OnlyRealizedVariance:
    """A finder of columns that knows only the name `rv`."""

    def __init__(self) -> None:
        self.names = [REALIZED_VARIANCE]

    def matches(self, text: str) -> list[int]:
        return [0] if text.strip() == REALIZED_VARIANCE else []

    def find(self, text: str) -> int:
        if not self.matches(text):
            raise DataError(f"{quote(text)} is not {REALIZED_VARIANCE}")
        return 0


def realized_variance_terms(text: str) -> list[Term]:
    """Return the terms that text such as `rv` or `D.ln(rv)` stands for, or none if it names anything else."""
    try:
        terms = parse_terms(text, _OnlyRealizedVariance())
    except (DataError, UsageError):
        return []
    are_of_rv = all(term.column == REALIZED_VARIANCE and not term.transformed for term in terms)
    return terms if are_of_rv else []


def split_outside(text: str, separators: str) -> list[str]:
    """Split text at each of the separating characters that stands outside all parentheses."""
    parts = [""]
    depth = 0
    for char in text:
        if char == "(":
            depth += 1
        elif char == ")" and depth > 0:
            depth -= 1
        if depth == 0 and char in separators:
            parts.append("")
        else:
            parts[-1] += char
    return parts


def words(text: str, separators: str = "") -> list[str]:
    """Split text at white space and any other separators, except inside parentheses, as Stata does."""
    return [word for word in split_outside(text, " \t\r\n" + separators) if word]


def parse_terms(text: str, columns: ColumnFinder) -> list[Term]:
    """Return the terms that text such as `L(1/2).x` stands for.

    Operators are taken off the left only until the rest names a column, so a column may be called `L.x`.
    """
    operators: list[re.Match[str]] = []
    operand = text
    while not columns.matches(operand):
        prefix, point, rest = operand.strip().partition(".")
        is_only_operators = prefix != "" and re.sub(_OPERATOR, "", prefix) == ""
        if not (point and is_only_operators):
            break
        operators += re.finditer(_OPERATOR, prefix)
        operand = rest
    terms = _parse_operand(operand, columns)
    for operator in operators:
        if operator["letter"]:
            orders = _parse_orders(operator["orders"], text)
            terms = _with_lags_or_differences(terms, operator["letter"].upper(), orders, text)
        elif all(term.is_linear for term in terms):
            terms = [replace(term, transformed=True) for term in terms]
        else:
            raise UsageError(
                f"the operator R in {quote(text)} is not directly before a column",
                "Put it there, as in sq(R.x).",
            )
    return terms


def _parse_operand(text: str, columns: ColumnFinder) -> list[Term]:
    """Return the terms of a column, a dummy, or a list in parentheses with or without a function."""
    call = None if columns.matches(text) else re.fullmatch(_CALL, text.strip())
    if not call or len(words(text, ",")) > 1 or text.count("(") > _MAX_PARENTHESES:
        return [Term(columns.names[columns.find(text)])]
    function = call["function"].lower()
    if function in ("tin", "dow"):
        from garchcli.data.dates.dummies import dummy_name

        return [Term(dummy_name(function, call["argument"]), calendar=True)]
    terms = _parse_list(call["argument"], columns)
    if not function:
        return terms
    # A lag may as well be taken after the function, but a difference must be taken before it.
    return [
        replace(term, difference=0, functions=(*term.functions, Function(function, term.difference)))
        for term in terms
    ]


def _parse_list(text: str, columns: ColumnFinder) -> list[Term]:
    """Return the terms of items separated by spaces or commas, unless the whole text names one column."""
    items = words(text, ",")
    if len(items) < 2:
        return parse_terms(text.strip(), columns)
    with suppress(DataError):
        return parse_terms(text, columns)
    return list(dict.fromkeys(term for item in items for term in parse_terms(item, columns)))


def _with_lags_or_differences(terms: list[Term], letter: str, orders: list[int], text: str) -> list[Term]:
    """Return each term lagged (L) or differenced (D) by each of the orders. `text` is quoted in an error."""
    noun, limit = ("lag", MAX_LAG) if letter == "L" else ("difference", _MAX_DIFFERENCE)
    highest = max(orders) + max(getattr(term, noun) for term in terms)
    if highest > limit or len(orders) * len(terms) > MAX_LAG + 1:
        raise UsageError(f"the term {quote(text)} exceeds the limit of {limit} {noun}s")
    if letter == "L":
        changed = [replace(term, lag=term.lag + order) for term in terms for order in orders]
    else:
        changed = [replace(term, difference=term.difference + order) for term in terms for order in orders]
    return list(dict.fromkeys(changed))


def _parse_orders(orders_text: str, text: str) -> list[int]:
    """Return the numbers that `2`, `(1/3)` or `(1 3)` lists, or [1] for "". `text` is quoted in an error."""
    ranges = number_ranges((orders_text or "1").removeprefix("(").removesuffix(")"))
    if not ranges:
        raise UsageError(
            f"the operator in {quote(text)} cannot be read", "Write it like L.x, L2.x, L(1/3).x or L(1 3).x."
        )
    # A huge range is cut short, but still exceeds the limit.
    return [order for orders in ranges for order in orders[: MAX_LAG + 2]]
