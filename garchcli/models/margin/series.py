"""The data of one margin, and the statistics of it from which the presample rules start a recursion."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeVar, cast

import numpy as np

from garchcli.kernels.recursion import Sweeps, mean_powers
from garchcli.models.distributions import Distribution
from garchcli.models.jet import Jet, Scalar
from garchcli.models.margin.mean import NO_PREMIUM, Mean
from garchcli.models.margin.path import MarginState
from garchcli.models.specification import Regressors

Prepared = TypeVar("Prepared")

# The backcast of Python's arch package.
BACKCAST_PERIODS = 75
_BACKCAST_DECAY = 0.94
_BACKCAST_WEIGHTS = _BACKCAST_DECAY ** np.arange(BACKCAST_PERIODS)

_NO_JACOBIAN = np.empty((0, 0))


def backcast(products: np.ndarray) -> np.ndarray:
    """Return the mean of the first 75 squares or products along the last axis, with weights 0.94^i."""
    weights = _BACKCAST_WEIGHTS[: products.shape[-1]]
    return products[..., : len(weights)] @ weights / weights.sum()


@dataclass(eq=False, repr=False)
class Shocks:
    """The residuals e from which a presample is found. Given their Jacobian, their means are jets."""

    values: np.ndarray
    jacobian: np.ndarray | None = None  # (time, the mean's parameter)
    # Given weights w, it returns Σ w_t × (the Hessian of e_t). None if e is linear in the parameters.
    weighted_hessian: Callable[[np.ndarray], np.ndarray] | None = None
    jet_size: int = 0  # the number of variables in the jets; the mean's parameters are the first

    def centred(self) -> "Shocks":
        """Return the shocks less their sample mean, with their derivatives centred to match."""
        centred = Shocks(self.values - self.values.mean(), jet_size=self.jet_size)
        if self.jacobian is not None:
            centred.jacobian = self.jacobian - self.jacobian.mean(axis=0)
        if weighted_hessian := self.weighted_hessian:
            centred.weighted_hessian = lambda weights: weighted_hessian(weights - weights.mean())
        return centred

    def mean_square(self) -> Scalar:
        """Return the mean of e², as a jet if the shocks have a Jacobian."""
        e = self.values
        value = float(e.dot(e)) / len(e)
        if self.jacobian is None:
            return value
        of_mean = slice(self.jacobian.shape[1])
        gradient = np.zeros(self.jet_size)
        gradient[of_mean] = e.dot(self.jacobian)
        hessian = np.zeros((self.jet_size, self.jet_size))
        hessian[of_mean, of_mean] = self.jacobian.T.dot(self.jacobian)
        if self.weighted_hessian:
            hessian[of_mean, of_mean] += self.weighted_hessian(e)
        return Jet(value, gradient * (2 / len(e)), hessian * (2 / len(e)))

    def half_moments(self, power: Scalar) -> list[Scalar]:
        """Return the sample means of |e|^δ [e > 0] and of |e|^δ [e < 0], where δ is the power.

        They are jets if the shocks have a Jacobian.
        """
        jacobian = _NO_JACOBIAN if self.jacobian is None else self.jacobian
        # The kernel differentiates by the mean's parameters and then by δ, as if e were linear.
        means, gradients, hessians, means_by_shock = mean_powers(self.values, float(power), jacobian)
        if self.jacobian is None:
            return means.tolist()
        if self.weighted_hessian:
            hessians[:, :-1, :-1] += [self.weighted_hessian(weights) for weights in means_by_shock]
        # Change from the kernel's variables to those of the jets.
        to_jets = np.eye(gradients.shape[1], self.jet_size)
        to_jets[-1] = power.gradient if isinstance(power, Jet) else 0.0
        return list(map(Jet, means, gradients @ to_jets, to_jets.T @ hessians @ to_jets))


class LeastSquares(NamedTuple):
    coefficients: np.ndarray
    residuals: np.ndarray


class Series:
    """One series with its regressors, and how its recursion starts."""

    def __init__(
        self,
        mean: Mean,
        distribution: Distribution,
        y: np.ndarray,
        regressors: Regressors,
        start: str | MarginState,
        held_periods: int,
    ) -> None:
        """Keep the data. `start` is the name of a presample rule, or a saved state.

        In the first `held_periods`, the variance is the presample's, and does not follow the recursion.
        """
        self.mean = mean
        self.distribution = distribution
        self.y = y
        self.regressors = regressors
        self.start = start
        self.held_periods = held_periods
        self.is_for_search = False
        self._given_shocks: np.ndarray | None = None
        self._prepared: dict[Callable[[Series], object], object] = {}

    def for_search(self) -> Self:
        """Allow fast paths that round differently from the general one, and return this series.

        Only a likelihood may ask for that. Reported variances must be the same to the last bit, whether they
        start from the presample or from a saved state.
        """
        self.is_for_search = True
        return self

    def prepared(self, prepare: Callable[["Series"], Prepared]) -> Prepared:
        """Return `prepare(self)`, which depends on the data alone and so is computed only once."""
        if prepare not in self._prepared:
            self._prepared[prepare] = prepare(self)
        return cast(Prepared, self._prepared[prepare])

    @cached_property
    def design(self) -> np.ndarray:
        return self.mean.design(self.regressors, len(self.y))

    @cached_property
    def het_design(self) -> np.ndarray:
        return self.mean.het_design(self.regressors, len(self.y))

    @cached_property
    def least_squares(self) -> LeastSquares:
        """The least-squares fit of the regression alone, without ARMA or in-mean terms."""
        equation = self.mean.equation
        if equation.x:
            norms = np.linalg.norm(self.design, axis=0)  # columns of one length keep it well conditioned
            coefficients = np.linalg.lstsq(self.design / norms, self.y, rcond=None)[0] / norms
            return LeastSquares(coefficients, self.y - self.design @ coefficients)
        if equation.constant:
            average = self.y.sum() / len(self.y)
            return LeastSquares(np.array([average]), self.y - average)
        return LeastSquares(np.empty(0), self.y)

    @cached_property
    def backcast(self) -> float:
        """The presample variance under the rule `backcast`, from the least-squares residuals."""
        return float(backcast(self.least_squares.residuals[:BACKCAST_PERIODS] ** 2))

    @property
    def arma_start(self) -> np.ndarray:
        """The first ARMA state: zero under any presample rule, or else the saved one."""
        return np.zeros(self.mean.memory) if isinstance(self.start, str) else self.start.arma

    def regression_errors(self, theta: Sequence[float]) -> np.ndarray:
        """Return y − c − x′b, which still holds any in-mean and ARMA terms."""
        return self.y - self.design.dot(theta[self.mean.regression])

    def with_presample_shocks(self, e: np.ndarray) -> Self:
        """Return a copy whose presample comes from these residuals, whatever the parameters are."""
        series = copy(self)
        series._given_shocks = e
        return series

    def presample_shocks(self, theta: Sequence[Scalar], regression_errors: np.ndarray) -> Shocks:
        """Return the residuals from which the presample variance is found, with derivatives for jets.

        An in-mean term needs the variance itself. So unless the residuals were given, that term is left
        out, and they are centred instead.
        """
        mean = self.mean
        jet_size = theta[0].size if isinstance(theta[0], Jet) else 0
        if self._given_shocks is not None:
            no_effect = np.zeros((len(self.y), mean.size)) if jet_size else None
            return Shocks(self._given_shocks, no_effect, jet_size=jet_size)
        if mean.memory:
            shocks = self._arma_shocks(list(map(float, theta[mean.arma])), regression_errors, jet_size)
        else:
            jacobian = self._regression_jacobian if jet_size else None
            shocks = Shocks(regression_errors, jacobian, jet_size=jet_size)
        premium = sum(map(float, theta[mean.risk]))  # 0 without an in-mean term
        return shocks.centred() if abs(premium) > NO_PREMIUM else shocks

    def shock_jacobian(self, theta: Sequence[float]) -> np.ndarray:
        """Return the derivatives of e by the mean's parameters, as (time, parameter).

        The mean must have no in-mean term.
        """
        mean = self.mean
        if not mean.memory:
            return self._regression_jacobian
        shocks = self._arma_shocks(list(theta[mean.arma]), self.regression_errors(theta), mean.size)
        assert shocks.jacobian is not None
        return shocks.jacobian

    @cached_property
    def _regression_jacobian(self) -> np.ndarray:
        """The derivatives of the regression's errors by its coefficients."""
        return -self.design

    def _arma_shocks(self, arma: list[float], errors: np.ndarray, jet_size: int) -> Shocks:
        """Return the shocks e behind the ARMA errors, with their derivatives unless `jet_size` is 0."""
        mean = self.mean
        length = len(errors)
        recursion, coefficients = mean.arma_recursion(arma)
        variances = np.ones(length)
        arma_sums = np.zeros(length + mean.memory)
        sd = np.empty(length)
        e = np.empty(length)
        recursion.run(coefficients, variances[None], arma_sums[None], errors[None], sd[None], e[None], False)
        if not jet_size:
            return Shocks(e)

        zeros = np.zeros(length)
        d_coefficients = np.zeros((len(coefficients) + 1, mean.size))  # the last row is the intercept's
        d_coefficients[: len(arma), mean.arma] = np.eye(len(arma))

        def differentiate(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Return the Jacobian of e, and the Hessian of Σ weight_t e_t."""
            sweeps = Sweeps(recursion, coefficients, variances, arma_sums, sd, e, weights)
            sweeps.backward()
            d_variances = np.zeros((length, mean.size))
            jacobian, _, _, hessian, _ = sweeps.forward(zeros, d_coefficients, d_variances, self.design)
            return jacobian, hessian

        jacobian, _ = differentiate(zeros)
        return Shocks(e, jacobian, lambda weights: differentiate(weights)[1], jet_size)
