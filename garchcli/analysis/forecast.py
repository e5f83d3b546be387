"""Forecasts: exact where a formula exists, and otherwise the mean of seeded simulated paths."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from garchcli.analysis import risk
from garchcli.analysis.predict import by_pair, by_series
from garchcli.analysis.process import Moment, Process, check_seed, generators
from garchcli.analysis.summary import Summary
from garchcli.errors import DataError, UsageError
from garchcli.models.base import Regressors
from garchcli.models.multivariate.joint import unit_diagonal

_MOST_ELEMENTS = 200_000_000  # of any one array
_FEWEST_IN_TAIL = 10


@dataclass(frozen=True)
class Outlook:
    """The options of a forecast. `residuals` is the noise to resample, as (time, series)."""

    horizon: int
    var: float | None = None
    cumulative: bool = False
    weights: np.ndarray | None = None
    residuals: np.ndarray | None = None
    paths: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.horizon <= 100_000:
            raise UsageError(f"--horizon must be from 1 to 100,000, not {self.horizon}")
        check_seed(self.seed or 0)
        if self.var is not None:
            risk.check_level(self.var)
        elif self.cumulative or self.residuals is not None:
            raise UsageError("--cumulative and --bootstrap apply to value at risk. Add --var 0.01.")
        if self.paths is not None and self.paths * (self.var or 0.1) < _FEWEST_IN_TAIL:
            raise UsageError(f"--paths must be at least {_FEWEST_IN_TAIL / (self.var or 0.1):,.0f} here")


class _Draws(NamedTuple):
    covariances: np.ndarray  # the mean of H, as (step, N, N)
    sd: np.ndarray  # the mean of s, as (series, step)
    returns: np.ndarray  # as (series, path, step); kept only for value at risk


class Forecaster:
    """One forecast. Paths are simulated once, and only if some figure has no formula."""

    def __init__(self, process: Process, start: Moment, future: Regressors, outlook: Outlook) -> None:
        self.process, self.model, self.start, self.outlook = process, process.model, start, outlook
        self.horizon, self.size = outlook.horizon, len(self.model.series)
        self.regressors = process.regressors(future, 0, self.horizon)
        self.seed = 1 if outlook.seed is None else outlook.seed
        self.paths = outlook.paths or self._default_paths()
        self.simulated: list[str] = []  # what had no formula
        keeps_returns = outlook.var and (self.horizon > 1 or outlook.residuals is not None)
        if self.horizon * self.size * max(self.size, self.paths if keeps_returns else 0) > _MOST_ELEMENTS:
            raise UsageError(
                "the forecast would not fit in memory. Use a shorter --horizon, or ask for fewer --paths."
            )
        # The first step does not depend on the noise, so a path without any is exact there.
        no_noise = np.zeros((1, 1, self.size))
        self.first = process.shocks(start.state, no_noise, process.regressors(future, 0, 1))

    def _default_paths(self) -> int:
        """100,000, or fewer for long horizons and many series; but enough for the tail."""
        work = self.horizon * max(self.size, self.size**3 // 25 if self.model.has_matrix_state else 0)
        return max(min(100_000, 10_000_000 // work), 200, int(2 * _FEWEST_IN_TAIL / (self.outlook.var or 1)))

    def summary(self, origin: str) -> Summary:
        outlook, series = self.outlook, self.model.series
        covariances = self._covariances()
        if not np.isfinite(covariances).all():
            raise DataError(
                "the variance forecast is infinite. The model is explosive, or lacks that moment; "
                "use a shorter --horizon."
            )
        variance = np.einsum("tii->it", covariances)
        mean = self._mean(variance)
        if (weights := outlook.weights) is not None:  # the portfolio is one more row
            mean = np.vstack([mean, weights @ mean])
            variance = np.vstack([variance, covariances @ weights @ weights])
        quantities = {"mean": mean, "variance": variance, "volatility": np.sqrt(variance)}
        if outlook.var:
            quantities["var"], quantities["es"] = self._risk(quantities["mean"], quantities["volatility"])

        columns = {"step": np.arange(1, self.horizon + 1)}
        if weights is not None:
            columns |= {name: values[-1] for name, values in quantities.items()}
        columns |= by_series(series, quantities) | by_pair(series, covariances)
        return self._described(Summary(f"Forecast from {origin}", columns), origin)

    def _covariances(self) -> np.ndarray:
        arguments = self.process.theta, self.start.state, self.horizon, self.regressors
        if self.horizon == 1:
            return self.first.mean_covariance()
        if (exact := self.model.expected_covariances(*arguments)) is not None:
            return exact
        covariances, variances = self._simulation.covariances, self.model.expected_variances(*arguments)
        if variances is None:
            self.simulated.append("variances")
        if self.size > 1:
            self.simulated.append("correlations")
        if variances is None:
            return covariances
        sd = np.sqrt(variances.T)
        return unit_diagonal(covariances) * sd[:, :, None] * sd[:, None, :]

    def _mean(self, variance: np.ndarray) -> np.ndarray:
        """The path without shocks, with its in-mean terms at their expectations."""
        calm = self.process.shocks(self.start.state, np.zeros((1, self.horizon, self.size)), self.regressors)
        for index, (margin, at) in enumerate(self.model.margins):
            if margin.risk_power and self.horizon > 1:
                expected = variance[index] if margin.risk_power == 1 else self._simulation.sd[index]
                if margin.risk_power != 1 or "variances" in self.simulated:
                    self.simulated.append("means")
                premium = self.process.theta[at][margin.risk]
                calm.y[index, 0] += premium * (expected - calm.variance[index, 0] ** margin.risk_power)
        return self.process.with_own_lags(calm.y, self.start.recent)[:, 0]

    def _risk(self, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Beyond one step a return is a mixture over the variances on the way, and has no formula."""
        level, resampled = self.outlook.var, self.outlook.residuals is not None
        assert level is not None
        exact = risk.exact_risk(mean[:, :1], sd[:, :1], self.model.density, self.process.shape, level)
        if self.horizon == 1 and not resampled:
            return exact
        self.simulated.append("VaR and ES")
        losses = risk.simulated_risk(self._simulation.returns, level)
        if not resampled:
            losses[..., :1] = exact
        return losses

    @cached_property
    def _simulation(self) -> _Draws:
        outlook, streams = self.outlook, generators(self.seed)
        covariances, sd = np.zeros((self.horizon, self.size, self.size)), np.zeros((self.size, self.horizon))
        rows = self.size if outlook.weights is None else self.size + 1  # the portfolio is one more
        returns = np.empty((rows, self.paths if outlook.var else 0, self.horizon))
        width = self.size**2 if self.model.has_matrix_state else self.size
        together = max(2_000_000 // (self.horizon * max(width, 8)), 1)
        for first in range(0, self.paths, together):
            count = min(together, self.paths - first)
            if outlook.residuals is None:
                noise = self.process.noise(streams, count, self.horizon)
            else:
                noise = streams[0].choice(outlook.residuals, (count, self.horizon))
            paths, _ = self.process.advance(self.start, noise, self.regressors)
            covariances += paths.mean_covariance() * (count / self.paths)
            sd += np.sqrt(paths.variance).sum(axis=1) / self.paths
            if outlook.var:
                y = paths.y.cumsum(axis=2) if outlook.cumulative else paths.y
                returns[: self.size, first : first + count] = y
        if outlook.weights is not None:
            returns[-1] = np.tensordot(outlook.weights, returns[:-1], 1)
        return _Draws(covariances, sd, returns)

    def _described(self, summary: Summary, origin: str) -> Summary:
        outlook, simulated, remarks = self.outlook, list(dict.fromkeys(self.simulated)), summary.remarks
        summary.facts = {
            "origin": origin,
            "method": "simulation" if simulated else "exact",
            "simulated": simulated,
            "paths": self.paths if simulated else None,
            "seed": self.seed if simulated else None,
            "var_level": outlook.var,
            "cumulative": outlook.cumulative,
            "weights": outlook.weights,
        }
        if simulated:
            source = "" if outlook.residuals is None else " of resampled residuals"
            remarks.append(
                f"Simulated ({self.paths:,} paths{source}, seed {self.seed}): {', '.join(simulated)}. "
                "The rest is exact."
            )
        else:
            remarks.append("Every figure is exact.")
            if outlook.paths or outlook.seed is not None:
                summary.notes.append("--paths and --seed were not needed: this forecast has an exact formula")
        if outlook.var:
            span = "the sum of the returns up to that step" if outlook.cumulative else "that step's return"
            remarks.append(f"var and es are losses at the {100 * outlook.var:g}% level, on {span}.")
        if outlook.weights is not None:
            remarks.append("The columns without a series' name are the portfolio's.")
        if "variances" in simulated and any(margin.variance.logarithmic for margin, _ in self.model.margins):
            summary.warnings.append(
                "with tails this heavy, EGARCH's expected variance beyond one step is infinite in theory. "
                "A few extreme paths can sway the simulated mean and ES, but not VaR."
            )
        if outlook.var and outlook.residuals is not None and len(outlook.residuals) * outlook.var < 2:
            summary.warnings.append(
                f"{len(outlook.residuals):,} residuals are too few to show a tail of {100 * outlook.var:g}%, "
                "so --bootstrap understates the risk"
            )
        return summary
