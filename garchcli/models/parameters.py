"""The parameter table, which drives the optimiser, the printing and the JSON."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

import numpy as np

from garchcli.errors import UsageError
from garchcli.models.jet import Jet, Scalar, variables
from garchcli.models.symbols import Symbol

# Stationarity is a strict inequality, so an estimated persistence may be at most this.
STATIONARY_LIMIT = 1 - 1e-6
# Given parameters may miss a restriction by this much, because estimates meet one only up to rounding.
_RESTRICTION_TOLERANCE = 1e-8

# Pairs of a symbol in LaTeX, and plain text that completes the sentence "SYMBOL is ...".
Legend: TypeAlias = tuple[tuple[str, str], ...]


class Role(Enum):
    CONSTANT = auto()  # the constant of the mean
    SLOPE = auto()  # any other coefficient of the mean; the Wald test covers these
    INTERCEPT = auto()  # the intercept of the variance, and the coefficients of its regressors
    ARCH_TERM = auto()
    GARCH_TERM = auto()
    POWER = auto()
    MEASUREMENT = auto()  # a coefficient in the equation of a realized measure
    TRANSITION = auto()  # a probability of moving between regimes
    SHAPE = auto()  # a parameter of the distribution
    CORRELATION = auto()
    DEPENDENCE = auto()  # any other parameter that joins the series


class Parameter(NamedTuple):
    """One row of the table. Its bounds hold for series of unit variance."""

    block: str
    term: str
    role: Role
    lower: float = -math.inf
    upper: float = math.inf
    # Pairs (i, p): multiplying series i by c multiplies the parameter by c**p.
    units: tuple[tuple[int, float], ...] = ()
    sign_only: bool = False  # the bounds only keep the variance positive, so --unbounded lifts them
    neutral: float = 0.0  # its value in a nested model that lacks it
    symbol: Symbol = Symbol()  # for documents, which show its `term` if it has none
    # The position of its series, or the row and the column of its cell in a matrix. It is empty for a
    # parameter that all the series share, and for one of a variance model, whose margin gives the series.
    series: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.block}:{self.term}" if self.block else self.term

    @property
    def is_tested_against_zero(self) -> bool:
        """Whether zero is a hypothesis of interest. For degrees of freedom or a power it is not."""
        cannot_be_zero = self.lower > 0 and not self.sign_only
        return not cannot_be_zero and self.role is not Role.TRANSITION

    def check(self, value: float) -> None:
        """Raise a UsageError if the value is outside the bounds. The series may be in any units."""
        if self.lower < value < self.upper:
            return
        if self.role is Role.INTERCEPT and self.lower > 0:
            # The bound is for a series of unit variance, so only its sign applies here.
            if not value > 0:
                raise UsageError(f"{self.name} (omega) must be positive, not {value:g}")
        elif not math.isfinite(value):
            raise UsageError(f"{self.name} must be finite, not {value:g}")
        elif self.upper == math.inf and value < self.lower:
            raise UsageError(f"{self.name} must be at least {self.lower:g}, not {value:g}")
        elif not self.lower <= value <= self.upper:
            raise UsageError(f"{self.name} must be from {self.lower:g} to {self.upper:g}, not {value:g}")


class ParameterTable:
    """A list of parameters, which may be the part of a longer table that begins at the index `first`."""

    def __init__(self, first: int = 0) -> None:
        self.first = first
        self.parameters: list[Parameter] = []

    def add(self, parameters: Sequence[Parameter]) -> slice:
        """Append the parameters, and return their place in the whole table."""
        start = self.first + len(self.parameters)
        self.parameters += parameters
        return slice(start, start + len(parameters))

    def name_at(self, index: int) -> str:
        """Return the name of the parameter at this index of the whole table."""
        return self.parameters[index - self.first].name


@dataclass(frozen=True, repr=False)
class Formula:
    """A function of the parameters at `indices`, which it takes as separate arguments, floats or jets."""

    indices: tuple[int, ...]
    function: Callable[..., Scalar]

    def value(self, theta: np.ndarray) -> float:
        return float(self.function(*theta.take(self.indices).tolist()))

    def jet(self, theta: np.ndarray) -> Jet:
        """Return the value with its derivatives with respect to the parameters at `indices` only."""
        result = self.function(*variables(theta.take(self.indices).tolist()))
        return result if isinstance(result, Jet) else Jet(result, np.zeros(len(self.indices)))

    def gradient(self, theta: np.ndarray) -> np.ndarray:
        """Return the gradient with respect to the whole of `theta`."""
        gradient = np.zeros(len(theta))
        gradient[list(self.indices)] = self.jet(theta).gradient
        return gradient


@dataclass(frozen=True, repr=False)
class Restriction(Formula):
    """A formula that must be at least 0, or exactly 0 if it is an `equality`."""

    label: str
    equality: bool = False

    def violation(self, theta: np.ndarray) -> float:
        """Return by how much `theta` misses the restriction. The result is at most 0 where it holds."""
        value = self.value(theta)
        return abs(value) if self.equality else -value

    def check(self, theta: np.ndarray) -> None:
        """Raise a UsageError if `theta` misses the restriction by more than rounding."""
        if self.violation(theta) > _RESTRICTION_TOLERANCE:
            raise UsageError(f"the parameters must satisfy: {self.label}")

    def shifted(self, offset: int) -> "Restriction":
        """Return the same restriction, for parameters that stand `offset` places later in the table."""
        return replace(self, indices=tuple(index + offset for index in self.indices))
