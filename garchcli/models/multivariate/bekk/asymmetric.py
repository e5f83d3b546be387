"""Asymmetric BEKK (Kroner and Ng 1998).

    H_t = C C′ + A e_{t−1} e_{t−1}′ A′ + B H_{t−1} B′ + D n_{t−1} n_{t−1}′ D′,    n_t = min(e_t, 0)

E n_i² is H_ii/2, but E n_i n_j is not linear in H. So beyond two steps there are formulas only for the
forecasts of the variances, and only if the matrices are diagonal.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from garchcli.errors import UsageError
from garchcli.models.model import Explorer, Likelihood, Solver, State
from garchcli.models.multivariate.bekk.likelihood import BekkLikelihood
from garchcli.models.multivariate.bekk.model import Bekk
from garchcli.models.objective import Evaluation
from garchcli.models.specification import Regressors, Specification

if TYPE_CHECKING:
    from garchcli.models.variance.shared.moments import Moments

_ZERO_IN_D = 1e-4  # the likelihood is flat at D = 0, so the optimiser stops about this far from it
_ASYMMETRIC_SHARES = (0.5, 0.9, 0.1)  # of the ARCH effect, that a start moves from A to D
_SMALLEST_START = 0.05  # keeps a starting D away from zero, where its gradient vanishes
_NEIGHBOUR_PUSH = 0.1  # moves a cell of D away from zero, so that changing its sign matters


class AsymmetricBekk(Bekk):
    definition = "This is BEKK with a further term for negative shocks (Kroner and Ng 1998)."
    formulas = (rf"{Bekk.formulas[0]} + D n_{{t-1}} n_{{t-1}}' D'", r"n_t = \min(\varepsilon_t, 0)")
    persistence_label = "Largest eigenvalue of A(x)A + B(x)B + D(x)D/2"

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        if spec.type == "full":
            self.remarks = (
                "D is a full matrix, so the largest eigenvalue only approximates the persistence.",
            )

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        super().refuse(spec, joint=joint, unbounded=unbounded)
        if spec.presample == "unconditional":
            raise UsageError(
                "`--presample unconditional` needs the long-run covariance matrix, "
                "which has no formula with `--asymmetric`",
                "Leave out `--presample`, or choose another rule.",
            )

    def special_cases(self) -> list[Specification]:
        return [replace(self.spec, asymmetric=False), *super().special_cases()]

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        return AsymmetricLikelihood(self, y, regressors)

    def moments(self, theta: np.ndarray, lags: int) -> list["Moments"]:
        """Return the moments of each series. With a full D, only the approximate persistence is known."""
        from garchcli.models.variance.shared.moments import Moments

        by_series = super().moments(theta, lags)
        if self.spec.type == "full":
            return [Moments(moments.persistence) for moments in by_series]
        return by_series

    def expected_covariances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        """Return the forecasts of H for one or two steps, or None for a longer horizon."""
        if horizon > 2:
            return None
        first = np.asarray(state.matrix)
        second = self.coefficients(theta).step(first, first, _expected_negative_products(first))
        return np.array([first, second][:horizon])

    def expected_variances(
        self, theta: np.ndarray, state: State, horizon: int, regressors: Regressors
    ) -> np.ndarray | None:
        """Return the variance forecasts as (series, step). With diagonal matrices, each is a GJR model's."""
        if self.spec.type == "full":
            return super().expected_variances(theta, state, horizon, regressors)
        coefficients = self.coefficients(theta)
        H = np.asarray(state.matrix)
        forecasts = []
        for _ in range(horizon):
            forecasts.append(H.diagonal())
            H = coefficients.step(H, H, H / 2)  # E n n′ = H/2 holds on the diagonal, and only that is used
        return np.transpose(forecasts)


def _expected_negative_products(H: np.ndarray) -> np.ndarray:
    """Return E n n′ for n = min(e, 0), where e is elliptical with the covariance matrix H.

    Each cell is √(H_ii H_jj) (ρ arccos(−ρ) + √(1 − ρ²))/(2π), for the correlation ρ of i and j.
    """
    scale = np.sqrt(np.outer(H.diagonal(), H.diagonal()))
    rho = (H / scale).clip(-1, 1)
    return scale * (rho * np.arccos(-rho) + np.sqrt(1 - rho**2)) / (2 * math.pi)


class AsymmetricLikelihood(BekkLikelihood):
    starts_from_nested = False  # the gradient with respect to D is zero at D = 0

    def starts(self, solve: Solver) -> Iterator[np.ndarray]:
        """Yield the symmetric estimates with some of the ARCH effect moved to D, then the simpler type's."""
        model = self.model
        theta = self.fit_nested(Bekk(replace(model.spec, asymmetric=False)), solve)
        c, a, b, _ = model.coefficients(theta)
        nonzero_a = a + _SMALLEST_START * np.copysign(np.eye(len(a)), a)
        for share in _ASYMMETRIC_SHARES:
            reduced_a = a * (1 - share) ** 0.5
            d = nonzero_a * (2 * share) ** 0.5  # D acts on only half of the shocks
            yield model.with_coefficients(theta, [c, reduced_a, b, d])
        if model.simpler:
            yield from super().starts(solve)

    def neighbours(self, maximum: Evaluation, explore: Explorer) -> Iterator[np.ndarray]:
        """Yield the maxima of the multi-start search, then the estimates with one column of D negated."""
        yield from super().neighbours(maximum, explore)
        if self.model.spec.type == "scalar":
            return
        c, a, b, d = self.model.coefficients(maximum.theta)
        for series in range(len(d)):
            flipped = d.copy()
            flipped[:, series] *= -1
            flipped[series, series] += math.copysign(_NEIGHBOUR_PUSH, flipped[series, series])
            yield self.model.with_coefficients(maximum.theta, [c, a, b, flipped])

    def canonical(self, theta: np.ndarray) -> np.ndarray:
        """Return the parameters with BEKK's usual signs, and with a D that is nearly zero set to zero."""
        theta = super().canonical(theta)
        c, a, b, d = self.model.coefficients(theta)
        if np.abs(d).max() < _ZERO_IN_D:
            return self.model.with_coefficients(theta, [c, a, b, np.zeros(d.shape)])
        return theta
