"""A margin is one series' mean and variance model. `Filter` runs it over data, and `Future` forwards."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from garchcli.errors import DataError
from garchcli.models.distributions import Distribution
from garchcli.models.jet import Scalar
from garchcli.models.margin.mean import Mean
from garchcli.models.margin.path import Draw, MarginState, Path
from garchcli.models.margin.series import Series
from garchcli.models.parameters import STATIONARY_LIMIT, Restriction
from garchcli.models.specification import Equation, Regressors
from garchcli.models.variance import variance_class


class Margin:
    """The equation of one series. Its `theta` holds the mean's parameters and then the variance's."""

    def __init__(
        self, equation: Equation, position: int = 0, suffix: str = "", presample: str = "sample"
    ) -> None:
        self.equation = equation
        self.name = equation.series.name
        self.mean = Mean(equation, position, suffix)
        self.variance = variance_class(equation)(self.mean, presample)
        self.parameters = self.mean.parameters + self.variance.parameters
        self.size = len(self.parameters)

    @property
    def kinked(self) -> bool:
        """Whether the likelihood has a corner or a cusp wherever the mean makes a residual zero."""
        return self.variance.kinked and self.mean.size > 0

    def cusped(self, theta: Sequence[float]) -> list[int]:
        """Return the indices of the parameters whose second derivative is unbounded at a zero residual.

        They are the mean's, if the variance depends on |e|^δ with a δ that is below 2 and is not 1.
        """
        power = self.variance.shock_power(theta)
        return list(range(self.mean.size)) if power < 2 and power != 1 else []

    def has_spikes(self, theta: Sequence[float]) -> bool:
        """Return whether the likelihood has a spike wherever the mean makes a residual zero.

        It does if the variance depends on |e|^δ with δ < 1.
        """
        return self.mean.size > 0 and self.variance.shock_power(theta) < 1

    def is_valid(self, theta: Sequence[float]) -> bool:
        """Return False if a maximum at `theta` is spurious, for the variance or for the mean."""
        return self.variance.hints.is_valid(theta) and self.mean.is_valid(theta)

    def adopt(self, nested: "Margin", theta: Sequence[float]) -> list[float]:
        """Return the parameters that give the same process as a nested margin has at `theta`."""
        by_name = {parameter.name: value for parameter, value in zip(nested.parameters, theta, strict=True)}
        adopted = [by_name.get(parameter.name, parameter.neutral) for parameter in self.parameters]
        self.variance.hints.adopt(nested.variance, theta, adopted)
        return adopted

    def restrictions(
        self,
        distribution: Distribution,
        offset: int,
        shape_at: Sequence[int],
        *,
        stationary: bool,
        unbounded: bool,
    ) -> list[Restriction]:
        """Return what the margin's parameters must satisfy beyond their bounds.

        In the model's table, they stand from index `offset` on, and the distribution's at `shape_at`.
        """
        variance = self.variance
        restrictions = [rule.shifted(offset) for rule in variance.restrictions(unbounded=unbounded)]

        def persistence_limit(limit: float, relation: str, *, equality: bool) -> Restriction:
            # Where weights can be negative, the largest root decides stationarity, and their sum does not.
            uses_root = not equality and (unbounded or not variance.needs_signs)
            persistence = variance.largest_root if uses_root else variance.persistence

            def slack(*values: Scalar) -> Scalar:
                return limit - persistence(values[: self.size], distribution, values[self.size :])

            indices = (*range(offset, offset + self.size), *shape_at)
            return Restriction(indices, slack, f"persistence of {self.name} {relation}", equality)

        if variance.holds_persistence:
            restrictions.append(persistence_limit(1.0, "= 1", equality=True))
        elif stationary and variance.state_size > 0:
            restrictions.append(persistence_limit(STATIONARY_LIMIT, "< 1", equality=False))
        return restrictions


class Filter(Series):
    """A margin with its data."""

    def __init__(
        self,
        margin: Margin,
        distribution: Distribution,
        y: np.ndarray,
        regressors: Regressors,
        start: str | MarginState,
        *,
        hold_first: bool,
    ) -> None:
        """Join a margin to data. With `hold_first`, the variance stays at the presample's for its lags."""
        held_periods = margin.variance.longest_lag if hold_first else 0
        super().__init__(margin.mean, distribution, y, regressors, start, held_periods)
        self.margin = margin

    def run(self, theta: list[float], shape: Sequence[float]) -> Path:
        """Run the margin over the data. Any elements of `theta` after the margin's own are ignored."""
        return self.margin.variance.path(self, theta[: self.margin.size], list(shape))


def exploded_mean(series: str) -> DataError:
    return DataError(f"the simulated mean of {series} exploded", "Use stationary AR coefficients.")


class Future:
    """A margin at given parameters, with its regressors for the periods to come."""

    def __init__(
        self,
        margin: Margin,
        theta: np.ndarray,
        distribution: Distribution,
        shape: Sequence[float],
        regressors: Regressors,
        horizon: int,
    ) -> None:
        self.margin = margin
        self.variance = margin.variance
        self.theta = theta.tolist()
        self.distribution = distribution
        self.shape = list(shape)
        self.regressors = regressors
        self.horizon = horizon
        self.intercepts = self.variance.intercepts_ahead(self.theta, regressors, horizon)  # of each period

    @cached_property
    def regression(self) -> np.ndarray:
        """The mean's c + x′b, in each period to come."""
        mean = self.margin.mean
        return mean.design(self.regressors, self.horizon).dot(self.theta[mean.regression])

    def long_run_state(self) -> MarginState:
        """Return the state at the long-run variance that the first period's intercept implies."""
        intercept = float(self.intercepts[0])
        state = self.variance.long_run_state(self.theta, intercept, self.distribution, self.shape)
        return MarginState(np.array(state, dtype=float), np.zeros(self.margin.mean.memory))

    def simulate(self, start: MarginState, *noise: np.ndarray) -> Draw:
        """Return the paths that follow `start`. `noise` is z and any hidden shocks, as (path, time)."""
        contiguous_noise = [np.ascontiguousarray(draws) for draws in noise]
        draw = self.variance.simulate(self.theta, self.intercepts, start, *contiguous_noise)
        mean = self.margin.mean
        if mean.equation.x:
            draw.y[:] += self.regression
        elif mean.equation.constant:
            draw.y[:] += self.theta[mean.constant_at]
        if not np.isfinite(draw.y[:, -1]).all():
            raise exploded_mean(self.margin.name)
        return draw

    def moment_limits(self) -> np.ndarray:
        """Return, for each step, the bound on p > 0 below which E s^p is finite."""
        horizon = len(self.intercepts)
        return self.variance.moment_limits(self.theta, self.distribution, self.shape, horizon)

    def expected_variances(self, start: MarginState) -> np.ndarray | None:
        """Return E h at each step, or None if no formula exists or some E h is infinite."""
        return self.variance.expected_variances(
            self.theta, self.intercepts, start, self.distribution, self.shape
        )
