"""The maximum of a likelihood, sought for series of unit variance so that units cannot matter."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from garchcli.errors import GarchError
from garchcli.estimation.constraints import parse_constraint
from garchcli.estimation.optimiser import Optimum, Trace
from garchcli.estimation.region import Region
from garchcli.estimation.search import search
from garchcli.estimation.settings import Settings
from garchcli.models.base import Problem
from garchcli.models.registry import build_model
from garchcli.models.units import Units


@dataclass(frozen=True)
class Help:
    """What the caller lends to an estimation. None of it but `start` changes the result."""

    start: Mapping[str, float] | None = None  # by name, in the units of the data
    trace: Trace | None = None
    map: Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]] = map  # runs the margins' fits


class Maximum:
    """`point` is the maximum for the scaled series; `theta` and `loglik` are for the series as given."""

    def __init__(self, problem: Problem, settings: Settings, help: Help) -> None:
        model, y = build_model(problem.spec), problem.y
        centred = y - y.sum(axis=1, keepdims=True) / y.shape[1]
        self.scales = [math.sqrt(row @ row / len(row)) or 1.0 for row in centred]
        self.log_jacobian = y.shape[1] * sum(map(math.log, self.scales))
        self.model, self.settings, self.help, self.units = model, settings, help, Units(model, self.scales)

        self.constraints = [parse_constraint(text, model.parameters) for text in settings.constraint]
        self.likelihood = model.likelihood(y / np.array(self.scales)[:, None], problem.regressors)
        self.region = self._region(settings.unbounded or model.signs_are_free)
        self.optimum = (
            self._search_unbounded() if settings.unbounded else self._search(self.region, self._starts())
        )
        self.point = self.optimum.point
        if model.signs_are_free:
            canonical = model.canonical(self.point.theta)
            if all(abs(rule.value(canonical)) < 1e-9 for rule in self.region.restrictions if rule.equality):
                self.point, self.region = self.likelihood.at(canonical), self._region(False)
        self.loglik = self.point.value - self.log_jacobian

    @cached_property
    def theta(self) -> np.ndarray:
        theta = self.units.convert(self.point.theta)
        for constraint in self.constraints:
            if len(constraint.weights) == 1:  # to the digit as it was typed
                ((index, weight),) = constraint.weights.items()
                theta[index] = constraint.total / weight
        return theta

    def _region(self, unbounded: bool) -> Region:
        rules = self.model.restrictions(stationary=self.settings.stationary, unbounded=unbounded)
        rules += [constraint.restriction(self.units) for constraint in self.constraints]
        return Region(self.model.parameters, rules, unbounded)

    def _search(self, region: Region, starts: Iterable[np.ndarray], nearest: bool = False) -> Optimum:
        trace = self._trace if self.help.trace else None
        return search(self.likelihood, region, starts, self.settings.maxiter, trace, nearest=nearest)

    def _search_unbounded(self) -> Optimum:
        """The nearest peak, unless the bounded model does better.

        Negative weights can drive one variance to zero, which makes spikes that are no estimates.
        """
        optimum = self._search(self.region, self._starts(), nearest=True)
        with suppress(GarchError):  # the constraints may leave nothing within the bounds
            bounded = search(
                self.likelihood, self._region(False), self._starts(), self.settings.maxiter
            ).point
            if bounded.value > optimum.point.value + 1e-7:
                return self._search(self.region, [bounded.theta])
        return optimum

    def _scaled(self, theta: np.ndarray) -> np.ndarray:
        return Units(self.model, [1 / scale for scale in self.scales]).convert(theta)

    def _trace(self, iteration: int, value: float) -> None:
        assert self.help.trace is not None
        self.help.trace(iteration, value - self.log_jacobian)

    def _starts(self) -> Iterable[np.ndarray]:
        own, given, names = self.likelihood.starts(self._solve), self.help.start, self.model.names
        if given and all(name in given for name in names):
            yield self._scaled(np.array([given[name] for name in names]))
        elif given:
            default = next(own)
            merged = zip(names, self.units.convert(default), strict=True)
            yield self._scaled(np.array([given.get(name, value) for name, value in merged]))
            yield default
        yield from own

    def _solve(self, problems: Sequence[Problem]) -> list[np.ndarray]:
        return list(self.help.map(_plain_maximum, problems))


def _plain_maximum(problem: Problem) -> np.ndarray:
    with np.errstate(all="ignore"):
        return Maximum(problem, Settings(), Help()).theta
