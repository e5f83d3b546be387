"""The model of one series: y_t = (its mean) + s_t z_t, with any mean, variance model and distribution."""

import math

import numpy as np

from garchcli.models.margin.fixed_point import at_fixed_point
from garchcli.models.margin.path import Mixture
from garchcli.models.model import Filtered, Likelihood, Model, Simulated, State
from garchcli.models.objective import Obstacle
from garchcli.models.specification import Regressors, Specification
from garchcli.models.univariate.fused import FusedLikelihood, can_fuse
from garchcli.models.univariate.likelihood import UnivariateLikelihood


class Univariate(Model):
    title = "ARCH family regression"

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        """Refuse nothing, since one series can have any mean, variance model and distribution."""

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self._add_margins()
        self.add(self.distribution.parameters)
        self._margin, _ = self.margins[0]
        self.fused = can_fuse(spec, self._margin)
        self.holds_presample = spec.presample == "stata" and bool(self._margin.equation.in_mean)

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        if self._margin.variance.has_own_likelihood:
            from garchcli.models.univariate.scored import ScoredLikelihood

            return ScoredLikelihood(self, y, regressors)
        if self.fused:
            return FusedLikelihood(self, y, regressors)
        return UnivariateLikelihood(self, y, regressors)

    def obstacle(self, theta: np.ndarray, y: np.ndarray, regressors: Regressors) -> Obstacle | None:
        if not self.holds_presample:
            return None
        return Obstacle(
            "Stata's start for an in-mean term moves with the estimates, which can keep them from settling",
            "Try `--presample sample`, or leave out `--in-mean`.",
        )

    def filter(
        self, theta: np.ndarray, y: np.ndarray, regressors: Regressors, start: State | None
    ) -> Filtered | None:
        """Return the residuals and variances of the data, or None if a variance is impossible."""
        (data,) = self.filters(y, regressors, start)
        shape = theta[self.shape].tolist()
        if self.holds_presample and start is None:
            # Only a fit that did not converge can lack a fixed point.
            data = at_fixed_point(data, theta.tolist(), shape) or data
        path = data.run(theta.tolist(), shape)
        if math.isnan(path.log_variance):
            return None
        first_state = State([path.start])
        last_state = State([path.end])
        extras = [path.extras()]
        # The path is not used again, so its arrays are overwritten, which saves memory in a long series.
        residual = np.multiply(path.z, path.sd, out=path.z)[None]
        variance = np.square(path.sd, out=path.sd)[None]
        return Filtered(
            residual, variance, first_state, last_state, lambda: iter([_as_covariances(variance)]), extras
        )

    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        """Return the paths that follow `state`. The last axis of `noise` holds z and any hidden shocks."""
        z, *hidden_shocks = noise.transpose(2, 0, 1)
        horizon = z.shape[1]
        (future,) = self.futures(theta, regressors, horizon)
        paths = future.simulate(state.margins[0], z, *hidden_shocks)
        residual = paths.sd * z
        variance = np.square(paths.sd, out=paths.sd)  # `sd` is not used again
        return Simulated(
            y=paths.y[None],
            residual=residual[None],
            variance=variance[None],
            end=State([paths.end]),
            mean_covariance=lambda: variance.mean(axis=0)[:, None, None],
            others=paths.others,
        )

    def mixture(self, theta: np.ndarray, state: State) -> Mixture | None:
        """Return the next period's regimes with their probabilities, or None for a model without regimes."""
        return self._margin.variance.mixture(state.margins[0])

    def expected_covariances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        variances = self.expected_variances(theta, state, horizon, regressors)
        return None if variances is None else _as_covariances(variances)


def _as_covariances(variances: np.ndarray) -> np.ndarray:
    """Return variances of shape (1, time) as 1 × 1 covariance matrices, of shape (time, 1, 1)."""
    return variances.T[:, :, None]
