"""Numbers that carry their first and second derivatives.

A formula of a few parameters is written once. Given floats it returns its value; given jets, the
chain rule adds its exact gradient and Hessian.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from garchcli.models.special import digamma, trigamma

Scalar: TypeAlias = Any  # a float or a Jet


class Jet:
    """A value with its gradient and Hessian. The Hessian of a linear formula is the float 0."""

    __slots__ = ("gradient", "hessian", "value")
    __array_ufunc__ = None  # NumPy's scalars must defer to the reflected operators

    def __init__(self, value: float, gradient: np.ndarray, hessian: np.ndarray | float = 0.0) -> None:
        self.value, self.gradient, self.hessian = value, gradient, hessian

    def apply(self, value: float, slope: float, bend: float) -> Jet:
        """f(self), from f, f′ and f″ at this value."""
        gradient = slope * self.gradient
        return Jet(value, gradient, slope * self.hessian + (bend * self.gradient)[:, None] * self.gradient)

    def __add__(self, other: Scalar) -> Jet:
        if isinstance(other, Jet):
            return Jet(self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian)
        return Jet(self.value + other, self.gradient, self.hessian)

    def __mul__(self, other: Scalar) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.gradient * other, self.hessian * other)
        cross = self.gradient[:, None] * other.gradient
        return Jet(
            self.value * other.value,
            self.gradient * other.value + other.gradient * self.value,
            cross + cross.T + (self.hessian * other.value + other.hessian * self.value),
        )

    def __pow__(self, exponent: Scalar) -> Jet:
        if isinstance(exponent, Jet):
            return exp(log(self) * exponent)
        if exponent == 1:
            return self
        power = self.value**exponent
        slope = exponent * power / self.value
        return self.apply(power, slope, (exponent - 1) * slope / self.value)

    def __rpow__(self, base: float) -> Jet:
        return exp(self * math.log(base))

    def __neg__(self) -> Jet:
        return self * -1.0

    def __sub__(self, other: Scalar) -> Jet:
        return self + -other

    def __rsub__(self, other: float) -> Jet:
        return -self + other

    def __truediv__(self, other: Scalar) -> Jet:
        return self * other**-1

    def __rtruediv__(self, other: float) -> Jet:
        return self**-1 * other

    def __float__(self) -> float:
        return float(self.value)

    __radd__ = __add__
    __rmul__ = __mul__


@cache
def _unit_vectors(size: int) -> list[np.ndarray]:
    return list(np.eye(size))


def variables(values: Sequence[float]) -> list[Jet]:
    """The jets of independent variables."""
    return [Jet(value, unit) for value, unit in zip(values, _unit_vectors(len(values)), strict=True)]


def gradients(scalars: Sequence[Scalar], size: int) -> np.ndarray:
    """The gradients as rows; those of floats are zero."""
    rows = np.zeros((len(scalars), size))
    for index, scalar in enumerate(scalars):
        if isinstance(scalar, Jet):
            rows[index] = scalar.gradient
    return rows


def add_curvature(hessian: np.ndarray, scalars: Sequence[Scalar], weights: Sequence[float]) -> None:
    """Add Σ weight × Hessian of the scalar, in place."""
    for scalar, weight in zip(scalars, weights, strict=True):
        if isinstance(scalar, Jet) and not isinstance(scalar.hessian, float):
            hessian += weight * scalar.hessian


def exp(x: Scalar) -> Scalar:
    value = math.exp(min(float(x), 700.0))
    return x.apply(value, value, value) if isinstance(x, Jet) else value


def log(x: Scalar) -> Scalar:
    return x.apply(math.log(x.value), 1 / x.value, -1 / x.value**2) if isinstance(x, Jet) else math.log(x)


def lgamma(x: Scalar) -> Scalar:
    if isinstance(x, Jet):
        return x.apply(math.lgamma(x.value), digamma(x.value), trigamma(x.value))
    return math.lgamma(x)


def through(function: Callable[..., Sequence[float]], *arguments: Scalar) -> list[Scalar]:
    """The results of a smooth function that takes floats only; its derivatives are central differences."""
    point = np.array([float(argument) for argument in arguments])
    centre = np.array(function(*point))
    moving = [index for index, argument in enumerate(arguments) if isinstance(argument, Jet)]
    if not moving:
        return centre.tolist()

    widths = 1e-5 * np.maximum(np.abs(point[moving]), 0.1)
    steps = np.eye(len(point))[moving] * widths[:, None]

    def difference(step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        above, below = np.array(function(*(point + step))), np.array(function(*(point - step)))
        return (above - below) / 2, above + below - 2 * centre

    slopes, bends = map(np.array, zip(*map(difference, steps), strict=True))
    second = np.empty((len(moving), *bends.shape))
    for i in range(len(moving)):
        second[i, i] = bends[i]
        for j in range(i):
            second[i, j] = second[j, i] = (difference(steps[i] + steps[j])[1] - bends[i] - bends[j]) / 2

    inputs = [arguments[index] for index in moving]
    inner = np.array([jet.gradient for jet in inputs]) / widths[:, None]
    results = []
    for output, value in enumerate(centre):
        hessian = inner.T @ second[..., output] @ inner
        add_curvature(hessian, inputs, slopes[:, output] / widths)
        results.append(Jet(value, slopes[:, output] @ inner, hessian))
    return results
