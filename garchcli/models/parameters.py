"""The parameter table, which drives the optimiser, the printing and the JSON."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from garchcli.models.jet import Jet, Scalar, variables

# Stationarity is a strict inequality; this is how near the estimate may come.
STATIONARY_LIMIT = 1 - 1e-6


class Role(Enum):
    CONSTANT = auto()  # of the mean
    SLOPE = auto()  # the rest of the mean, which the Wald test covers
    INTERCEPT = auto()  # of the variance, with its regressors
    NEWS = auto()
    PAST = auto()
    POWER = auto()
    SHAPE = auto()  # of the density
    CORRELATION = auto()
    DEPENDENCE = auto()  # all else that joins the series


class Parameter(NamedTuple):
    """One row of the table. Its bounds hold for series of unit variance."""

    block: str
    term: str
    role: Role
    lower: float = -math.inf
    upper: float = math.inf
    units: tuple[tuple[int, float], ...] = ()  # (series, the power of its unit)
    sign_only: bool = False  # the bounds only keep h positive, so --unbounded lifts them

    @property
    def name(self) -> str:
        return f"{self.block}:{self.term}" if self.block else self.term


@dataclass(frozen=True)
class Formula:
    """A function of the parameters at `indices`, taken as separate arguments, floats or jets."""

    indices: tuple[int, ...]
    function: Callable[..., Scalar]

    def value(self, theta: np.ndarray) -> float:
        return float(self.function(*theta.take(self.indices).tolist()))

    def jet(self, theta: np.ndarray) -> Jet:
        """With derivatives by the parameters at `indices` only."""
        result = self.function(*variables(theta.take(self.indices).tolist()))
        return result if isinstance(result, Jet) else Jet(result, np.zeros(len(self.indices)))

    def gradient(self, theta: np.ndarray) -> np.ndarray:
        """By all the parameters."""
        gradient = np.zeros(len(theta))
        gradient[list(self.indices)] = self.jet(theta).gradient
        return gradient


@dataclass(frozen=True)
class Restriction(Formula):
    """The formula must be at least 0, or exactly 0 if `equality`."""

    label: str
    equality: bool = False

    def shifted(self, offset: int) -> "Restriction":
        return replace(self, indices=tuple(index + offset for index in self.indices))
