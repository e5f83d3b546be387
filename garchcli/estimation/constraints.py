"""Linear constraints as the user writes them: `ARCH:L1.arch + ARCH:L1.garch = 1`."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from garchcli.data import plain
from garchcli.errors import UsageError
from garchcli.models.jet import Scalar
from garchcli.models.parameters import Parameter, Restriction
from garchcli.models.units import Units

Token: TypeAlias = str | int | float  # an operator, a parameter's index, or a number

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class Constraint(NamedTuple):
    """Σ weight × parameter = total, in the units of the data."""

    text: str
    weights: dict[int, float]
    total: float

    def restriction(self, units: Units) -> Restriction:
        """The same for the rescaled series, with weights of order 1."""
        formulas = [(weight, units.formula(index)) for index, weight in self.weights.items()]
        indices = tuple(sorted({index for _, formula in formulas for index in formula.indices}))
        size = max(abs(weight * units.factors[index]) for index, weight in self.weights.items())

        def gap(*values: Scalar) -> Scalar:
            theta = dict(zip(indices, values, strict=True))
            terms = (
                weight * formula.function(*map(theta.get, formula.indices)) for weight, formula in formulas
            )
            return (sum(terms) - self.total) / float(size)

        return Restriction(indices, gap, self.text, equality=True)


def parse_constraint(text: str, parameters: Sequence[Parameter]) -> Constraint:
    tokens = _tokens(text, parameters)
    if tokens.count("=") != 1:
        raise UsageError(
            f"the constraint '{plain(text)}' needs one '=', as in \"{parameters[-1].name} = 0.1\""
        )
    weights, total = _collect(tokens)
    if not weights or not all(map(math.isfinite, [total, *weights.values()])):
        raise UsageError(
            f"the constraint '{plain(text)}' must be a linear equation in the parameters, such as A + 2*B = 1"
        )
    return Constraint(text, weights, total)


def _collect(tokens: list[Token]) -> tuple[dict[int, float], float]:
    """The weights on the left and the total on the right; no weights unless the equation is linear."""
    weights: dict[int, float] = {}
    total, side = 0.0, 1.0
    # The current term: a product of numbers and at most one parameter.
    factor, parameter, operator, wants_operand = 1.0, None, "*", True
    for token in [*tokens, "end"]:
        if wants_operand:
            if token in ("+", "-"):
                factor = -factor if token == "-" else factor
                continue
            if isinstance(token, float) and operator == "*":
                factor *= token
            elif isinstance(token, float) and token != 0:
                factor /= token
            elif isinstance(token, int) and parameter is None and operator == "*":
                parameter = token
            else:
                return {}, 0.0
            wants_operand = False
        elif token in ("*", "/"):
            operator, wants_operand = str(token), True
        elif isinstance(token, str):  # +, -, = or the end closes the term
            if parameter is None:
                total -= side * factor
            else:
                weights[parameter] = weights.get(parameter, 0.0) + side * factor
            if token == "=":
                side = -1.0
            factor = -1.0 if token == "-" else 1.0
            parameter, operator, wants_operand = None, "*", True
        else:
            return {}, 0.0
    return {index: weight for index, weight in weights.items() if weight}, total


def _tokens(text: str, parameters: Sequence[Parameter]) -> list[Token]:
    spellings: dict[str, int] = {}
    terms = [parameter.term for parameter in parameters]
    for index, parameter in enumerate(parameters):
        if terms.count(parameter.term) == 1:
            spellings[parameter.term] = index
        spellings[f"[{parameter.block}]{parameter.term}"] = spellings[parameter.name] = index
    longest_first = sorted(spellings, key=len, reverse=True)

    tokens: list[Token] = []
    token: Token
    rest = text.strip()
    while rest:
        name = next((name for name in longest_first if re.match(re.escape(name) + r"(?![\w.:])", rest)), None)
        number = _NUMBER.match(rest)
        if name and not _NUMBER.fullmatch(name):
            token, length = spellings[name], len(name)
        elif number:
            token, length = float(number[0]), number.end()
        elif rest[0] in "+-*/=":
            token, length = rest[0], 1
        else:
            names = ", ".join(parameter.name for parameter in parameters[:30])
            raise UsageError(
                plain(f"the constraint has an unknown parameter at '{rest}'. The parameters are {names}")
            )
        tokens.append(token)
        rest = rest[length:].lstrip()
    return tokens
