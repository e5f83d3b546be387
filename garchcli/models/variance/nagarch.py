"""Nonlinear asymmetric GARCH (Engle and Ng 1993), in which the variance is lowest after a shock of θ s.

h_t = ω + Σ α_i (e_{t−i} − θ_i s_{t−i})² + Σ β_j h_{t−j}
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from garchcli.kernels.steps import NagarchStep
from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.jet import Scalar
from garchcli.models.objective import Obstacle
from garchcli.models.parameters import Parameter, Role
from garchcli.models.roots import largest_root
from garchcli.models.symbols import ALPHA, GAMMA
from garchcli.models.variance.shared.base import SearchHints, tail_sums
from garchcli.models.variance.shared.stepped import SteppedModel

if TYPE_CHECKING:
    from garchcli.models.variance.shared.multipliers import Multipliers

_STARTING_SHIFT = 0.5
_LARGE_SHIFT = 8.0  # hardly any z is as large, so (z − θ)² is nearly linear in z


class Nagarch(SteppedModel):
    formulas = (
        r"h_t = \omega + \sum_i \alpha_i (\varepsilon_{t-i} - \gamma_i \sigma_{t-i})^2"
        r" + \sum_j \beta_j h_{t-j}",
    )
    source = "Engle and Ng (1993)"
    arch_terms = (
        Parameter("", "arch", Role.ARCH_TERM, lower=0.0, sign_only=True, symbol=ALPHA),
        Parameter("", "shift", Role.ARCH_TERM, symbol=GAMMA),
    )
    nests = ("garch",)
    step = NagarchStep
    fused = "shifted"

    def _mean_multipliers(
        self, theta: Sequence[Scalar], z_mean: Scalar = 0.0, z_variance: float = 1.0
    ) -> list[Scalar]:
        """Return E α (z − θ)² + β for lags 1, 2, ..., for a z of this mean and variance.

        With a variance of 0, those are the multipliers at z = `z_mean`, which may be an array.
        """
        multipliers: list[Scalar] = [0.0 * z_mean] * self.longest_lag  # zeros with the shape of z
        for lag, (alpha, shift) in zip(self.equation.arch, self.arch_by_lag(theta), strict=True):
            multipliers[lag - 1] = alpha * ((z_mean - shift) * (z_mean - shift) + z_variance)
        for lag, beta in zip(self.equation.garch, theta[self.garch_at], strict=True):
            multipliers[lag - 1] = multipliers[lag - 1] + beta
        return multipliers

    def persistence(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        return sum(self._mean_multipliers(theta), 0.0)

    def largest_root(
        self, theta: Sequence[Scalar], distribution: Distribution, shape: Sequence[Scalar]
    ) -> Scalar:
        return largest_root(self._mean_multipliers(theta))

    def presample(self, theta: Sequence[Scalar], variance: Scalar) -> list[Scalar]:
        """Return the first state, if earlier variances equal `variance` and each ARCH term is at its mean."""
        return tail_sums([multiplier * variance for multiplier in self._mean_multipliers(theta)])

    def multipliers(self, theta: list[float], distribution: Distribution, shape: Shape) -> "Multipliers":
        """Return the factors α (z − θ)² + β by which each lag multiplies h."""
        from garchcli.models.variance.shared.multipliers import Multipliers

        def at(z: np.ndarray) -> np.ndarray:
            return np.array(self._mean_multipliers(theta, z_mean=z, z_variance=0.0))

        mean = np.array(self._mean_multipliers(theta))
        return Multipliers(power=2.0, mean=mean, at=at, distribution=distribution, shape=shape)

    def search_hints(self) -> SearchHints:
        return NagarchHints(self)


class NagarchHints(SearchHints):
    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        """Return an α and a shift θ whose mean weight α (1 + θ²) is GARCH's α."""
        share = 1 / (1 + _STARTING_SHIFT**2)
        return share * alpha, _STARTING_SHIFT

    def obstacle(self, theta: Sequence[float]) -> Obstacle | None:
        """Return why no maximum was found if a shift is very large, and otherwise None."""
        if all(abs(shift) < _LARGE_SHIFT for _, shift in self.model.arch_by_lag(theta)):
            return None
        return Obstacle(
            "The likelihood keeps rising as the shift grows and the ARCH term goes to zero, which means "
            "that only the sign of a shock matters, and not its size",
            "Use `--model garch`, `--model egarch` or a longer sample.",
        )
