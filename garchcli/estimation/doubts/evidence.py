"""The estimates and the data from which doubts are decided."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchcli.estimation.fit import Details, Fit
from garchcli.estimation.maximum import SearchOptions, maximise
from garchcli.estimation.settings import Settings
from garchcli.models.margin.margin import Margin
from garchcli.models.model import Filtered, Model, Problem
from garchcli.models.registry import build_model
from garchcli.models.specification import Equation
from garchcli.wording import listing

_MOST_NAMES_IN_A_MESSAGE = 6


class FittedMargin(NamedTuple):
    """The model of one series within the whole model, with its estimates."""

    position: int  # among the series
    margin: Margin
    at: slice  # where its parameters stand in the whole model's table
    theta: list[float]

    def indices(self, within_margin: slice) -> range:
        """Return the indices in the whole model's table of a slice of this margin's parameters."""
        return range(self.at.start + within_margin.start, self.at.start + within_margin.stop)


@dataclass(eq=False, repr=False)
class Evidence:
    """A model's estimates and, unless they come from a saved model, the data that they were fitted to."""

    model: Model
    theta: np.ndarray
    problem: Problem | None = None

    @classmethod
    def of(cls, problem: Problem, theta: np.ndarray) -> "Evidence":
        return cls(build_model(problem.spec), theta, problem)

    @cached_property
    def margins(self) -> list[FittedMargin]:
        values = self.theta.tolist()
        return [
            FittedMargin(position, margin, at, values[at])
            for position, (margin, at) in enumerate(self.model.margins)
        ]

    @property
    def data(self) -> Problem:
        """The model's data, for the checks that are never made on a saved model."""
        assert self.problem is not None
        return self.problem

    def observed(self, position: int) -> np.ndarray:
        """Return whether one series has a value in each period. Only ragged data lacks any."""
        return ~np.isnan(self.data.y[position])

    @cached_property
    def filtered(self) -> Filtered | None:
        """The fitted residuals and variances; None without data, or if a variance is not finite."""
        if self.problem is None:
            return None
        return self.model.filter(self.theta, self.problem.y, self.problem.regressors, None)

    @cached_property
    def details(self) -> Details:
        """What the variance models report besides their parameters, by series. Most report nothing."""
        has_details = any(margin.variance.has_details for margin, _ in self.model.margins)
        if not has_details or self.filtered is None:
            return {}
        by_series = zip(self.model.series, self.filtered.extras, strict=False)
        return {name: extras.details for name, extras in by_series}

    def likelihood_ratio(self, fit: Fit, fitted: FittedMargin, simpler: Equation) -> float:
        """Return twice the log likelihood that one series loses when it is fitted with a simpler equation.

        A series of a system is fitted alone under both equations.
        """
        if len(self.margins) > 1:
            loglik = self._loglik_alone(fit, fitted.position, fitted.margin.equation)
        elif simpler.measure:
            loglik = fit.loglik
        else:  # the simpler likelihood has no part for a realized measure, so the fit's must not either
            loglik = fit.of_returns.loglik
        return 2 * (loglik - self._loglik_alone(fit, fitted.position, simpler))

    def _loglik_alone(self, fit: Fit, position: int, equation: Equation) -> float:
        """Return the maximised log likelihood of one series under this equation, without constraints."""
        presample = fit.spec.presample if equation.arch else "sample"
        spec = replace(fit.spec, kind="univariate", equations=(equation,), presample=presample)
        y, regressors = self.data.y[position], self.data.regressors
        if fit.spec.gaps:
            from garchcli.models.multivariate.ragged.history import History

            history = History.of(fit.spec, y, regressors)
            y, regressors = history.y, history.regressors
        problem = Problem(spec, y[None], regressors)
        settings = Settings(stationary=fit.settings.stationary, unbounded=fit.settings.unbounded)
        return maximise(problem, settings, SearchOptions()).loglik


def short_listing(names: Iterable[str]) -> str:
    """Return the first few names, separated by commas, with the number of any others."""
    return listing(list(names), most=_MOST_NAMES_IN_A_MESSAGE)
