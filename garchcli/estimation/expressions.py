"""Arithmetic on a model's parameters, as the user writes it. It is parsed, and never run as Python.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom ["^" signed]
    atom    = number | parameter | [function] "(" sum ")"

A parameter has several spellings: `ARCH:L1.arch`, `L.arch`, and Stata's `[ARCH]L.arch` and `_b[ARCH:L.arch]`.
"""

import math
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, NoReturn, TypeAlias

import numpy as np

from garchcli.data.cells.names import abbreviations
from garchcli.errors import UsageError
from garchcli.models.jet import Jet, Scalar, log
from garchcli.models.parameters import Formula, Parameter
from garchcli.wording import listing, quote, shorten

# A token is a symbol or a function's name (str), a parameter's index (int), or a number (float).
Token: TypeAlias = str | int | float
_END = ""  # the token after the last

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SYMBOL = re.compile(r"\*\*|==|[-+*/^=()]")
_SYMBOL_SYNONYMS = {"**": "^", "==": "="}
_NAME_END = re.compile(r"(?![\w.:])")
_LAGGED_NAME = re.compile(r"(?P<operator>L\d+D?\d*R?)(?P<rest>\..*)")

# These keep the recursion of the parser, and of the function that it builds, within Python's limit.
_MOST_TOKENS = 400
_MOST_NESTING = 50

_MOST_PARAMETERS_LISTED = 30
_LONGEST_QUOTATION = 200  # characters

# The degrees of an expression. Any higher one is nonlinear too.
_CONSTANT, _LINEAR, _NONLINEAR = 0, 1, 2


def spellings(parameters: Sequence[Parameter]) -> dict[str, int]:
    """Return each way to write a parameter's name, with that parameter's index.

    The full name always counts. Any other spelling counts only if it fits one parameter alone.
    """
    candidates = [(text, index) for index, row in enumerate(parameters) for text in _spellings_of(row)]
    candidates += [(text, index) for index, row in _abbreviated(parameters) for text in _spellings_of(row)]
    candidates = list(dict.fromkeys(candidates))
    uses = Counter(text for text, _ in candidates)
    unique = {text: index for text, index in candidates if uses[text] == 1}
    term_uses = Counter(row.term for row in parameters)
    terms = {row.term: index for index, row in enumerate(parameters) if term_uses[row.term] == 1}
    full_names = {row.name: index for index, row in enumerate(parameters)}
    return unique | terms | full_names


def _abbreviated(parameters: Sequence[Parameter]) -> list[tuple[int, Parameter]]:
    """Return the parameters by their indices with each series' name abbreviated, if any name can be."""
    blocks = {row.block.removeprefix("ARCH_").removeprefix("HET_") for row in parameters}
    shortest = {block: min(forms, key=len) for block in blocks if (forms := abbreviations(block))}
    if not shortest:
        return []
    full_name = re.compile("|".join(map(re.escape, sorted(shortest, key=len, reverse=True))))

    def shortened(text: str) -> str:
        return full_name.sub(lambda match: shortest[match[0]], text)

    return [
        (index, row._replace(block=shortened(row.block), term=shortened(row.term)))
        for index, row in enumerate(parameters)
    ]


def _spellings_of(parameter: Parameter) -> set[str]:
    """Return the parameter's name in our forms and in Stata's, with and without its block."""
    undifferenced_block = re.sub(r"^D\d*\.", "", parameter.block)
    blocks = {*_lag_spellings(parameter.block), undifferenced_block}
    forms = set()
    for term in _lag_spellings(parameter.term):
        forms |= {term, f"_b[{term}]", f"_b[/{term}]"}
        for block in blocks:
            forms |= {f"{block}:{term}", f"_b[{block}:{term}]", f"_b[/{block}:{term}]"}
            forms |= {f"[{block}]{term}", f"[{block}]_b[{term}]", f"[/{block}]{term}"}
    return forms


def _lag_spellings(name: str) -> set[str]:
    """Return the ways to write a name's lag operator: `L1.x` is also `L.x`, `l1.x` and `l.x`."""
    lagged = _LAGGED_NAME.fullmatch(name)
    if lagged is None:
        return {name}
    full = lagged["operator"]
    short = re.sub(r"^L1(?!\d)", "L", full)
    return {prefix + lagged["rest"] for prefix in (full, full.lower(), short, short.lower())}


def _exp(x: Scalar) -> Scalar:
    """Return eˣ for a number, or for a jet with its derivatives. It raises an error on overflow."""
    value = math.exp(x)
    return x.apply(value, value, value) if isinstance(x, Jet) else value


def _abs(x: Scalar) -> Scalar:
    """Return |x|. A jet at 0 raises `ZeroDivisionError`, since it has no derivative there."""
    if not isinstance(x, Jet):
        return abs(x)
    sign = abs(float(x)) / float(x)
    return x * sign


def _power(base: Scalar, exponent: Scalar) -> Scalar:
    """Return base^exponent. Unlike a jet's own power, this takes a negative base with a whole exponent.

    With a constant exponent the second derivative is left at zero, since expressions need only the first.
    """
    if isinstance(exponent, Jet):
        return _exp(exponent * log(base))
    value = math.pow(base, exponent)
    if not isinstance(base, Jet):
        return value
    return base.apply(value, exponent * math.pow(base, exponent - 1), 0.0)


_FUNCTIONS = {"ln": log, "log": log, "exp": _exp, "abs": _abs, "sqrt": lambda x: _power(x, 0.5)}
_FUNCTION_CALL = re.compile(rf"({'|'.join(_FUNCTIONS)})(?=\s*\()")
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": _power}


class ValueAndGradient(NamedTuple):
    value: float
    gradient: np.ndarray


class Expression(NamedTuple):
    """A function of the parameters at `indices`. It takes them by index, as floats or as jets."""

    function: Callable[[dict[int, Scalar]], Scalar]
    indices: frozenset[int] = frozenset()
    degree: int = _CONSTANT

    @property
    def is_linear(self) -> bool:
        return self.degree < _NONLINEAR

    def joined(self, symbol: str, other: "Expression") -> "Expression":
        """Return the expression `self symbol other`, where the symbol is one of + - * / ^."""
        if symbol == "*":
            degree = self.degree + other.degree
        elif symbol == "/":
            degree = self.degree if other.degree == _CONSTANT else _NONLINEAR
        elif symbol == "^":
            degree = _CONSTANT if self.degree == other.degree == _CONSTANT else _NONLINEAR
        else:
            degree = max(self.degree, other.degree)
        operation = _OPERATORS[symbol]
        return Expression(
            lambda theta: operation(self.function(theta), other.function(theta)),
            self.indices | other.indices,
            degree,
        )

    def at(self, theta: np.ndarray) -> ValueAndGradient | None:
        """Return the value and the gradient by all the parameters, or None unless both are finite."""
        indices = tuple(sorted(self.indices))
        formula = Formula(indices, lambda *values: self.function(dict(zip(indices, values, strict=True))))
        try:
            value = formula.value(theta)
            gradient = formula.gradient(theta)
        except (ArithmeticError, ValueError):
            return None
        is_finite = math.isfinite(value) and np.isfinite(gradient).all()
        return ValueAndGradient(value, gradient) if is_finite else None


class Side(NamedTuple):
    """One side of an equation, as it was typed and as it was understood."""

    text: str
    expression: Expression


class MalformedExpressionError(UsageError):
    """The names in an expression are known, but its arithmetic cannot be read."""


def parse_sides(text: str, parameters: Sequence[Parameter]) -> list[Side]:
    """Return the sides of `A`, `A = B`, `A = B = C` and so on."""
    parser = _Parser(text, parameters)
    sides = [parser.side()]
    while parser.take("="):
        sides.append(parser.side())
    if parser.token != _END:
        parser.fail(expected="an operator")
    return sides


def tokens(text: str, parameters: Sequence[Parameter]) -> Iterator[tuple[Token, str]]:
    """Yield each token of an expression or an equation, with its text as it was typed."""
    parser = _Parser(text, parameters)
    while parser.token != _END:
        yield parser.token, text[parser.start : parser.stop]
        parser.advance()


class _Parser:
    """A recursive-descent parser, with one method for each rule of the grammar at the top of this file.

    `token` is the next one to be used. It stands at `text[start:stop]`.
    """

    def __init__(self, text: str, parameters: Sequence[Parameter]) -> None:
        self.text = text
        self.parameters = parameters
        self.index_by_spelling = spellings(parameters)
        self.longest_spelling = max(map(len, self.index_by_spelling))
        self.token: Token = _END
        self.start = self.stop = 0
        self.token_count = 0
        self.depth = 0
        self.advance()

    def advance(self) -> None:
        """Move on to the next token."""
        self.token_count += 1
        if self.token_count > _MOST_TOKENS or self.depth > _MOST_NESTING:
            raise UsageError(f"the expression {quote(self.text)} is too long, or nested too deeply")
        rest = self.text[self.stop :].lstrip()
        self.start = len(self.text) - len(rest)
        self.token, self.stop = self._scan(self.start)

    def _scan(self, start: int) -> tuple[Token, int]:
        """Return the token that begins at this position of the text, and the position after it.

        The longest name of a parameter is tried first, since a name may contain any of the symbols.
        """
        text = self.text
        for stop in range(min(len(text), start + self.longest_spelling), start, -1):
            name = text[start:stop]
            if name in self.index_by_spelling and _NAME_END.match(text, stop) and not _NUMBER.fullmatch(name):
                return self.index_by_spelling[name], stop
        if number := _NUMBER.match(text, start):
            return float(number[0]), number.end()
        if symbol := _SYMBOL.match(text, start):
            return _SYMBOL_SYNONYMS.get(symbol[0], symbol[0]), symbol.end()
        if function := _FUNCTION_CALL.match(text, start):
            return function[0], function.end()
        if start == len(text):
            return _END, start
        raise self._unknown_token(start)

    def _unknown_token(self, start: int) -> UsageError:
        """Return the error for text at this position that is no parameter, number, symbol or function."""
        text = self.text
        rest = quote(text[start:])
        if text[start] in "<>!":
            return UsageError(f"{quote(text)} has an inequality at {rest}", "Write an equation, with '='.")
        names = listing([row.name for row in self.parameters], _MOST_PARAMETERS_LISTED)
        remedy = f"The parameters are {names}."
        is_ambiguous = any(
            text.startswith(row.term, start) and _NAME_END.match(text, start + len(row.term))
            for row in self.parameters
        )
        if is_ambiguous:
            remedy = f"Several parameters share that name, so write the full name. {remedy}"
        return UsageError(f"{quote(text)} has an unknown parameter at {rest}", remedy)

    def take(self, *wanted: str) -> str | None:
        """If the next token is one of those wanted, pass it and return it. Otherwise return None."""
        token = self.token
        if not isinstance(token, str) or token not in wanted:
            return None
        self.advance()
        return token

    def fail(self, expected: str) -> NoReturn:
        """Raise the error that the text lacks what was `expected` at the current token."""
        place = "its end" if self.token == _END else quote(self.text[self.start :])
        raise MalformedExpressionError(
            f"the expression '{shorten(self.text, _LONGEST_QUOTATION)}' needs {expected} at {place}"
        )

    def side(self) -> Side:
        """Parse one side of an equation, and return it with its text."""
        start = self.start
        expression = self.sum()
        return Side(self.text[start : self.start].strip(), expression)

    def sum(self) -> Expression:
        """Parse products that are joined by + and -."""
        expression = self.product()
        while symbol := self.take("+", "-"):
            expression = expression.joined(symbol, self.product())
        return expression

    def product(self) -> Expression:
        """Parse factors that are joined by * and /."""
        expression = self.signed()
        while symbol := self.take("*", "/"):
            expression = expression.joined(symbol, self.signed())
        return expression

    def signed(self) -> Expression:
        """Parse a factor: an atom with any signs before it, and any exponent after it."""
        self.depth += 1
        if sign := self.take("+", "-"):
            zero = Expression(lambda theta: 0.0)
            expression = zero.joined(sign, self.signed())
        else:
            expression = self.atom()
            if self.take("^"):
                expression = expression.joined("^", self.signed())
        self.depth -= 1
        return expression

    def atom(self) -> Expression:
        """Parse a number, a parameter, or a sum in brackets with or without a function before it."""
        token = self.token
        if isinstance(token, float):
            self.advance()
            return Expression(lambda theta: token)
        if isinstance(token, int):  # the index of a parameter
            self.advance()
            return Expression(operator.itemgetter(token), frozenset([token]), _LINEAR)
        function_name = self.take(*_FUNCTIONS)
        if not self.take("("):
            self.fail(expected="a parameter or a number")
        inner = self.sum()
        if not self.take(")"):
            self.fail(expected="a closing parenthesis")
        if function_name is None:
            return inner
        function = _FUNCTIONS[function_name]
        degree = _CONSTANT if inner.degree == _CONSTANT else _NONLINEAR
        return Expression(lambda theta: function(inner.function(theta)), inner.indices, degree)
