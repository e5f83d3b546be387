"""Numbers that carry their first and second derivatives, and the chain rule on them."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import exp, log


@cython.final
@cython.cclass
class Jet:
    """A value with its gradient, followed in `terms` by its Hessian unless the formula is linear."""

    value = cython.declare(cython.double, visibility="readonly")
    size = cython.declare(cython.Py_ssize_t, visibility="readonly")
    terms: cython.double[::1]

    __array_ufunc__ = None  # NumPy's scalars must defer to the reflected operators

    def __init__(self, value: float, gradient: np.ndarray, hessian: np.ndarray | None = None) -> None:
        self.value, self.size = value, len(gradient)
        self.terms = np.concatenate([gradient] if hessian is None else [gradient, hessian.ravel()])

    @property
    def gradient(self) -> np.ndarray:
        return np.asarray(self.terms)[: self.size]

    @property
    def hessian(self) -> np.ndarray:
        if self.terms.shape[0] == self.size:
            return np.zeros((self.size, self.size))
        return np.asarray(self.terms)[self.size :].reshape(self.size, self.size)

    @cython.ccall
    def apply(self, value: cython.double, slope: cython.double, bend: cython.double) -> Jet:
        """f(self), from f, f′ and f″ at this value."""
        return _combine(value, self, slope, self, 0.0, 0.5 * bend)

    def __add__(self, other: Any) -> Jet:
        if isinstance(other, Jet):
            return _combine(self.value + cython.cast(Jet, other).value, self, 1.0, other, 1.0, 0.0)
        return self.apply(self.value + cython.cast(cython.double, other), 1.0, 0.0)

    def __sub__(self, other: Any) -> Jet:
        if isinstance(other, Jet):
            return _combine(self.value - cython.cast(Jet, other).value, self, 1.0, other, -1.0, 0.0)
        return self.apply(self.value - cython.cast(cython.double, other), 1.0, 0.0)

    def __mul__(self, other: Any) -> Jet:
        factor: cython.double = float(other)
        if isinstance(other, Jet):
            return _combine(self.value * factor, self, factor, other, self.value, 1.0)
        return self.apply(self.value * factor, factor, 0.0)

    def __truediv__(self, other: Any) -> Jet:
        return self * (1.0 / other)

    def __pow__(self, exponent: object, modulus: object = None) -> Jet:
        """Of a positive number."""
        if exponent == 1:
            return self
        power = self.apply(log(self.value), 1.0 / self.value, -1.0 / (self.value * self.value)) * exponent
        return _exp(power)

    def __radd__(self, other: float) -> Jet:
        return self.apply(other + self.value, 1.0, 0.0)

    def __rsub__(self, other: float) -> Jet:
        return self.apply(other - self.value, -1.0, 0.0)

    def __rmul__(self, other: float) -> Jet:
        return self.apply(other * self.value, other, 0.0)

    def __rtruediv__(self, other: float) -> Jet:
        ratio = other / self.value
        return self.apply(ratio, -ratio / self.value, 2.0 * ratio / (self.value * self.value))

    def __rpow__(self, base: float, modulus: object = None) -> Jet:
        return _exp(self * log(base))

    def __neg__(self) -> Jet:
        return self.apply(-self.value, -1.0, 0.0)

    def __float__(self) -> float:
        return self.value


@cython.cfunc
def _blank(value: cython.double, size: cython.Py_ssize_t, length: cython.Py_ssize_t) -> Jet:
    jet: Jet = Jet.__new__(Jet)
    jet.value, jet.size, jet.terms = float(value), size, np.zeros(length)
    return jet


@cython.cfunc
def _combine(
    value: cython.double, x: Jet, by_x: cython.double, y: Jet, by_y: cython.double, by_both: cython.double
) -> Jet:
    """f(x, y), from its value, its two slopes and its mixed second derivative."""
    n: cython.Py_ssize_t = x.size
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    if y.size != n:
        raise ValueError("the jets are of different variables")
    jet: Jet = _blank(value, n, n + n * n if by_both else max(x.terms.shape[0], y.terms.shape[0]))
    for i in range(x.terms.shape[0]):
        jet.terms[i] += by_x * x.terms[i]
    for i in range(y.terms.shape[0]):
        jet.terms[i] += by_y * y.terms[i]
    if by_both:
        for i in range(n):
            for j in range(n):
                jet.terms[n + i * n + j] += by_both * (x.terms[i] * y.terms[j] + y.terms[i] * x.terms[j])
    return jet


@cython.cfunc
def _exp(x: Jet) -> Jet:
    value: cython.double = exp(min(x.value, 700.0))
    return x.apply(value, value, value)


def variables(values: list) -> list:
    """The jets of independent variables."""
    n: cython.Py_ssize_t = len(values)
    i: cython.Py_ssize_t
    jets = []
    for i in range(n):
        jet: Jet = _blank(values[i], n, n)
        jet.terms[i] = 1.0
        jets.append(jet)
    return jets


def gradients(scalars: list, size: cython.Py_ssize_t) -> np.ndarray:
    """The gradients as rows; those of floats are zero."""
    result = np.zeros((len(scalars), size))
    rows: cython.double[:, ::1] = result
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    for i in range(len(scalars)):
        if isinstance(scalars[i], Jet):
            jet: Jet = scalars[i]
            for k in range(min(size, jet.size)):
                rows[i, k] = jet.terms[k]
    return result


def add_curvature(hessian: cython.double[:, :], scalars: list, weights: cython.double[:]) -> None:
    """Add Σ weight × Hessian of the scalar, in place."""
    n: cython.Py_ssize_t = hessian.shape[0]
    c: cython.Py_ssize_t
    k: cython.Py_ssize_t
    for c in range(len(scalars)):
        if isinstance(scalars[c], Jet):
            jet: Jet = scalars[c]
            if jet.terms.shape[0] == n + n * n:  # a linear one has no Hessian
                for k in range(n * n):
                    hessian[k // n, k % n] += weights[c] * jet.terms[n + k]
