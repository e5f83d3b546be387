"""The maximum of a likelihood, sought for series of unit variance so that units cannot matter."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from garchcli.estimation.constraints import parse_constraint
from garchcli.estimation.optimiser import Trace
from garchcli.estimation.region import Region
from garchcli.estimation.search import search
from garchcli.estimation.settings import Settings
from garchcli.models.base import Problem
from garchcli.models.objective import Objective
from garchcli.models.registry import build_model
from garchcli.models.units import Units

# Once it has freed one large block, the C library keeps smaller ones for reuse. Otherwise every
# evaluation would get its arrays afresh from the system, which can cost more than the arithmetic.
np.empty(4_000_000)

_ROUGH = 1e-4  # tolerance for a maximum that only starts another search


@dataclass(frozen=True)
class Guidance:
    """How a caller steers and watches a search. `trace` and `map` do not change the result."""

    start: Mapping[str, float] | None = None  # by name, in the units of the data
    tolerance: float = Objective.tolerance
    trace: Trace | None = None
    map: Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]] = map  # runs the margins' fits


class Maximum:
    """`point` is the maximum for the scaled series; `theta` and `loglik` are for the series as given."""

    def __init__(self, problem: Problem, settings: Settings, guidance: Guidance) -> None:
        model, y = build_model(problem.spec), problem.y
        centred = y - y.sum(axis=1, keepdims=True) / y.shape[1]
        self.scales = [math.sqrt(row @ row / len(row)) or 1.0 for row in centred]
        self.log_jacobian = y.shape[1] * sum(map(math.log, self.scales))
        self.model, self.guidance, self.units = model, guidance, Units(model, self.scales)
        self.likelihood = model.likelihood(y / np.array(self.scales)[:, None], problem.regressors)
        self.likelihood.tolerance = guidance.tolerance

        self.constraints = [parse_constraint(text, model.parameters) for text in settings.constraint]
        # A long-run presample needs stationarity, which a constraint could take from every start.
        implied = bool(self.constraints) and problem.spec.presample == "unconditional"
        rules = model.restrictions(stationary=settings.stationary or implied, unbounded=settings.unbounded)
        rules += [constraint.restriction(self.units) for constraint in self.constraints]
        self.region = Region(model.parameters, rules, unbounded=settings.unbounded or model.signs_are_free)

        trace = self._trace if guidance.trace else None
        self.optimum = search(self.likelihood, self.region, self._starts(), settings.maxiter, trace)
        self.point = self.optimum.point
        if model.signs_are_free:
            self._choose_signs()
        self.loglik = self.point.value - self.log_jacobian

    def _choose_signs(self) -> None:
        """Move to the equal model that is reported, and put its bounds back, if the constraints allow."""
        canonical, rules = self.likelihood.canonical(self.point.theta), self.region.restrictions
        if all(rule.violation(canonical) < 1e-9 for rule in rules if rule.equality):
            self.region = Region(self.model.parameters, rules)
            if not np.array_equal(canonical, self.point.theta):
                self.point = self.likelihood.at(canonical)

    @property
    def fixed(self) -> dict[int, float]:
        """The parameters that a constraint sets alone, to the digit as it was typed."""
        single = (constraint for constraint in self.constraints if len(constraint.weights) == 1)
        return {index: rule.total / weight for rule in single for index, weight in rule.weights.items()}

    @cached_property
    def theta(self) -> np.ndarray:
        theta = self.units.convert(self.point.theta)
        for index, value in self.fixed.items():
            theta[index] = value
        return theta

    def _scaled(self, theta: np.ndarray) -> np.ndarray:
        return Units(self.model, [1 / scale for scale in self.scales]).convert(theta)

    def _trace(self, iteration: int, value: float) -> None:
        assert self.guidance.trace is not None
        self.guidance.trace(iteration, value - self.log_jacobian)

    def _starts(self) -> Iterable[np.ndarray]:
        """The caller's, with any gaps filled from the model's first; then the model's own."""
        own, given, names = self.likelihood.starts(self._solve), self.guidance.start, self.model.names
        if given and all(name in given for name in names):
            yield self._scaled(np.array([given[name] for name in names]))
        elif given:
            default = next(own)
            merged = zip(names, self.units.convert(default), strict=True)
            yield self._scaled(np.array([given.get(name, value) for name, value in merged]))
            yield default
        yield from own

    def _solve(self, problems: Sequence[Problem]) -> list[np.ndarray]:
        return list(self.guidance.map(_plain_maximum, problems))


def _plain_maximum(problem: Problem) -> np.ndarray:
    with np.errstate(all="ignore"):
        return Maximum(problem, Settings(), Guidance(tolerance=_ROUGH)).theta
