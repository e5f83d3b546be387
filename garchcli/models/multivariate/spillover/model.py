"""VARMA-GARCH (Ling and McAleer 2003; with the leverage term, McAleer, Hoti and Chan 2009).

    h_t = ω + A e_{t−1}² + Γ n_{t−1}² + B h_{t−1},    n_t = min(e_t, 0)

h, e² and n² are vectors. A is full, B is diagonal or full, and Γ is diagonal and only in GJR margins.
This replaces the margins' variances in any correlation model, and leaves the correlations to that model.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.kernels import linear_filters, multivariate_paths
from garchcli.models.jet import Scalar
from garchcli.models.margin.margin import Filter, exploded_mean
from garchcli.models.margin.path import Draw, MarginState
from garchcli.models.model import Likelihood, State, too_many_series
from garchcli.models.multivariate.correlation.base import CorrelationModel, Paths
from garchcli.models.multivariate.linear_algebra import spectral_radius
from garchcli.models.multivariate.spillover.layout import (
    EXPECTED_SHARES,
    GARCH,
    LEVERAGE,
    SOURCES,
    SpilloverMargin,
    WeightLayout,
)
from garchcli.models.multivariate.spillover.likelihood import SpilloverLikelihood
from garchcli.models.multivariate.spillover.paths import SpilloverPaths
from garchcli.models.parameters import STATIONARY_LIMIT, Parameter, Restriction
from garchcli.models.specification import Regressors, Specification
from garchcli.models.variance.shared.base import NEARLY_INTEGRATED

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

_MOST_SERIES = 8


@cache
def with_spillovers(correlation_class: type[CorrelationModel]) -> type[CorrelationModel]:
    """Return a subclass of a correlation model, such as CCC or DCC, whose variances spill over."""
    name = f"Spillover{correlation_class.__name__}"
    return type(name, (Spillovers, correlation_class), {"correlation_class": correlation_class})


class Spillovers(CorrelationModel):
    """The methods that `with_spillovers` puts in front of those of a correlation model."""

    correlation_class: type[CorrelationModel]  # that model, without spillovers

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        has_leverage = (self.layout.matrix == LEVERAGE).any()
        terms = "arch + leverage/2 + garch" if has_leverage else "arch + garch"
        self.persistence_label = f"Spectral radius of {terms}"

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        """Raise a UsageError for what cannot be combined with spillovers."""
        if not joint:
            raise UsageError(
                "`--spillover` needs joint estimation, because it links the variances of the series",
                "Leave out `--method twostep`.",
            )
        if spec.type:  # it may have kinks or restrictions of its own, which `SpilloverLikelihood` lacks
            raise UsageError(
                f"`--spillover` cannot be used with `--type {spec.type}`", "Leave out one of them."
            )
        if len(spec.equations) > _MOST_SERIES:
            raise too_many_series("`--spillover`", len(spec.equations), _MOST_SERIES, "fewer series")
        super().refuse(spec, joint=joint, unbounded=unbounded)
        for equation in spec.equations:
            if equation.label not in SOURCES or not equation.arch == equation.garch == (1,):
                raise UsageError(
                    "`--spillover` needs `--model garch` or `--model gjr`, of order (1,1), for every series",
                    "Change the variance model, or leave out `--spillover`.",
                )
            if equation.in_mean:
                raise UsageError(
                    "`--spillover` cannot be used with an in-mean term", "Leave out `--in-mean`."
                )

    def _add_margins(self, shape: Sequence[Parameter] = ()) -> None:
        """Create a margin with spillovers for each equation, and append its parameters to the table."""
        assert not shape  # only two-step estimation gives a margin its own
        margins = []
        for position in range(len(self.series)):
            margin = SpilloverMargin(self.spec, position)
            at = self.add(margin.parameters)
            margins.append((margin, at))
        self.margins = list(margins)
        self.layout = WeightLayout.from_margins(margins)

    @cached_property
    def _without_spillovers(self) -> CorrelationModel:
        return self.correlation_class(replace(self.spec, spillover=None))

    @cached_property
    def _with_fewer_spillovers(self) -> CorrelationModel:
        """The next simpler model: with only ARCH spillovers if this one has both kinds, or else with none."""
        if self.spec.spillover == "both":
            return type(self)(replace(self.spec, spillover="arch"))
        return self._without_spillovers

    def special_cases(self) -> list[Specification]:
        return [self._with_fewer_spillovers.spec, *super().special_cases()]

    def spillovers(self) -> dict[tuple[int, int], list[int]]:
        """Return the indices of the parameters that pass volatility between series, by (source, target)."""
        layout = self.layout
        indices: dict[tuple[int, int], list[int]] = {}
        for index, source, target in np.column_stack([layout.parameter, layout.column, layout.row]).tolist():
            if source != target:
                indices.setdefault((source, target), []).append(index)
        return indices

    def restrictions(self, *, stationary: bool, unbounded: bool) -> list[Restriction]:
        """Return the correlation model's restrictions and, for stationarity, a spectral radius below 1.

        Without negative weights, that implies a persistence below 1 for each series alone. Stating those too
        helps the optimiser where nothing spills back, because the spectral radius has a corner there.
        """
        restrictions = super().restrictions(stationary=False, unbounded=unbounded)
        if not stationary:
            return restrictions
        if not unbounded:
            restrictions += [self._series_stationarity(series) for series in range(len(self.series))]

        def slack(*weights: Scalar) -> Scalar:
            return STATIONARY_LIMIT - self.layout.persistence(weights)

        restrictions.append(Restriction(tuple(self.layout.parameter.tolist()), slack, "spectral radius < 1"))
        return restrictions

    def _series_stationarity(self, series: int) -> Restriction:
        """Return the restriction α + γ/2 + β < 1 on the weights that one series has in its own variance."""
        layout = self.layout
        on_diagonal = (layout.row == series) & (layout.column == series)
        indices = tuple(layout.parameter[on_diagonal].tolist())
        shares = EXPECTED_SHARES[layout.matrix[on_diagonal]].tolist()
        label = f"persistence of {self.series[series]} < 1"
        return Restriction(indices, partial(_stationarity_slack, shares), label)

    def persistence(self, theta: np.ndarray) -> dict[str, float]:
        return {"H": spectral_radius(self.layout.transition(theta))}

    def moments(self, theta: np.ndarray, lags: int) -> list["Moments"]:
        """Return each series' persistence and long-run variance.

        Both come from the subsystem of the series whose volatility reaches it, directly or through others.
        """
        from garchcli.models.variance.shared.moments import Moments

        transition = self.layout.transition(theta)
        count = len(self.series)
        identity = np.eye(count)
        is_reached_by = np.linalg.matrix_power(identity + (transition != 0), count) > 0
        z_has_fourth_moment = self.distribution.moment_limit(theta[self.shape].tolist()) > 4
        omegas = self._constant_intercepts(theta)

        moments = []
        for series in range(count):
            sources = np.flatnonzero(is_reached_by[series]).tolist()
            subsystem = np.ix_(sources, sources)
            radius = spectral_radius(transition[subsystem])
            if radius >= 1:
                moments.append(Moments(radius, finite_variance=False, finite_fourth_moment=False))
                continue
            variances = np.linalg.solve((identity - transition)[subsystem], omegas[sources])
            variance = variances[sources.index(series)]
            moments.append(
                Moments(
                    radius,
                    strictly_stationary=True,
                    finite_variance=True,
                    finite_fourth_moment=None if z_has_fourth_moment else False,
                    variance=None if np.isnan(variance) else variance,
                )
            )
        return moments

    def _constant_intercepts(self, theta: np.ndarray) -> np.ndarray:
        """Return each series' ω, or NaN where variance regressors make it change over time."""
        return np.array(
            [
                np.nan if margin.equation.het else theta[at][margin.variance.omega_at]
                for margin, at in self.margins
            ]
        )

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        base = super().likelihood(y, regressors)  # type: ignore[safe-super]
        return SpilloverLikelihood(base, self._with_fewer_spillovers, self._without_spillovers)

    def run_margins(self, filters: Sequence[Filter], theta: np.ndarray) -> Paths:
        return SpilloverPaths(self, self.layout, filters, theta)

    def _future_intercepts(self, theta: np.ndarray, regressors: Regressors, horizon: int) -> np.ndarray:
        """Return the intercepts ω of the variances, as (series, step)."""
        return np.array([future.intercepts for future in self.futures(theta, regressors, horizon)])

    def long_run_margins(self, theta: np.ndarray, regressors: Regressors) -> list[MarginState]:
        """Return the margins' states to simulate from, which hold the next variances without their ω.

        They are at the long-run variances if these exist. Otherwise they are where a long run of zero shocks
        leads or, if even that explodes, at zero.
        """
        count = len(self.series)
        omega = self._future_intercepts(theta, regressors, horizon=1)[:, 0]
        transition = self.layout.transition(theta)
        B = self.layout.matrices(theta)[GARCH]
        if spectral_radius(transition) < NEARLY_INTEGRATED:
            values = transition @ np.linalg.solve(np.eye(count) - transition, omega)
        elif spectral_radius(B) < 1:
            values = B @ np.linalg.solve(np.eye(count) - B, omega)
        else:
            values = np.zeros(count)
        return [
            MarginState(value, np.zeros(margin.mean.memory))
            for value, (margin, _) in zip(values[:, None], self.margins, strict=True)
        ]

    def draw_margins(
        self, theta: np.ndarray, state: State, z: np.ndarray, regressors: Regressors
    ) -> list[Draw]:
        """Return the simulated paths of each margin, driven by z of shape (series, path, time).

        The variances are simulated together, and then each mean on its own.
        """
        futures = self.futures(theta, regressors, horizon=z.shape[2])
        A, leverage, B = self.layout.matrices(theta)
        intercepts = np.array([future.intercepts for future in futures])
        start = np.concatenate([margin_state.variance for margin_state in state.margins])
        sd = np.empty(z.shape)  # the kernel fills it
        end = multivariate_paths.simulate_spillover(
            np.ascontiguousarray(z), intercepts, start, A, leverage.diagonal().copy(), B, sd
        )
        if end is None:
            raise DataError(
                "a simulated variance exploded or turned negative",
                "Fit the model with `--stationary`, and without `--unbounded`.",
            )

        draws = []
        for i, (future, margin_state) in enumerate(zip(futures, state.margins, strict=True)):
            shocks = np.ascontiguousarray(sd[i] * z[i])
            arma_errors, arma_end = future.margin.mean.errors_from(future.theta, shocks, margin_state.arma)
            if not np.isfinite(arma_errors[:, -1]).all():
                raise exploded_mean(self.series[i])
            draws.append(Draw(arma_errors + future.regression, sd[i], MarginState(end[i : i + 1], arma_end)))
        return draws

    def expected_variances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray:
        """Return the variance forecasts as (series, step), by E h_{t+1} = ω + (A + Γ/2 + B) E h_t."""
        forecasts = self._future_intercepts(theta, regressors, horizon)
        forecasts[:, 0] += np.concatenate([margin_state.variance for margin_state in state.margins])
        linear_filters.filter_vectors(forecasts[None], self.layout.transition(theta), False)
        return forecasts


def _stationarity_slack(shares: list[float], *weights: Scalar) -> Scalar:
    """Return how far the persistence Σ share × weight is below its limit."""
    return STATIONARY_LIMIT - sum(share * weight for share, weight in zip(shares, weights, strict=True))
