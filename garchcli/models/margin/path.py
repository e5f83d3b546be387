"""A margin run over data: its standardised residuals z, standard deviations s, and their derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from garchcli.models.distributions.base import Distribution, Shape
from garchcli.models.objective import Kinks

# A regime has collapsed if its standard deviation, as a share of the series' typical one, is under this
# in most periods, or under its square in any period.
_COLLAPSED_SHARE = 0.1


class MarginState(NamedTuple):
    """What earlier periods contribute to the next periods' variance equations and ARMA terms."""

    variance: np.ndarray
    arma: np.ndarray


@dataclass(eq=False, repr=False)
class Sensitivities:
    """The derivatives of z, of ln h, and of the log likelihood L = Σ ln f(z_t) − ½ ln h_t."""

    z: np.ndarray  # the Jacobian of z, (time, parameter)
    log_variance: np.ndarray  # the Jacobian of ln h, (time, parameter)
    gradient: np.ndarray  # of L
    find_hessian: Callable[[], np.ndarray]  # of L; it can be costly, so it is found only when asked for

    @cached_property
    def hessian(self) -> np.ndarray:
        return self.find_hessian()


class Mixture(NamedTuple):
    """A residual that is s_r z in regime r, which has the given probability. Arrays are (regime, time)."""

    probability: np.ndarray
    sd: np.ndarray

    def cdf(self, e: np.ndarray, distribution: Distribution, shape: Shape) -> np.ndarray:
        return (self.probability * distribution.cdf(e / self.sd, shape)).sum(axis=0)

    def collapsed(self) -> int | None:
        """Return the index of a regime whose variance is nearly zero, or None if there is none.

        On tied values of the series, such a regime makes the likelihood unbounded.
        """
        # Not the root of the mean variance, which a rare regime of outliers would dominate.
        typical_sd = np.median((self.probability * self.sd).sum(axis=0))
        share_of_narrow_periods = (self.sd < _COLLAPSED_SHARE * typical_sd).mean(axis=1)
        is_mostly_narrow = share_of_narrow_periods.max() > 0.5
        if is_mostly_narrow or self.sd.min() < _COLLAPSED_SHARE**2 * typical_sd:
            return int(share_of_narrow_periods.argmax())
        return None


class Extras(NamedTuple):
    """What a variance model says of its data besides the variances."""

    columns: dict[str, np.ndarray]  # for each period, by the names that `predict` gives them
    details: dict[str, Any]  # JSON values for the whole sample, by their keys in the saved model
    mixture: Mixture | None = None


class Path(ABC):
    """A margin run over its data at the parameters `theta`."""

    theta: list[float]
    z: np.ndarray
    sd: np.ndarray
    log_variance: float  # Σ ln h; NaN where the parameters are impossible

    @property
    @abstractmethod
    def start(self) -> MarginState:
        """The state before the first period."""

    @property
    @abstractmethod
    def end(self) -> MarginState:
        """The state after the last period."""

    @abstractmethod
    def differentiate(
        self, first_derivative: np.ndarray, second_derivative: np.ndarray, *, by_shape: bool = False
    ) -> Sensitivities:
        """Return the derivatives by the margin's parameters, given those of the log density at each z.

        `by_shape` adds the distribution's parameters, on which an unconditional presample depends.
        """

    def extras(self) -> Extras:
        return Extras({}, {})

    def kinks(self, sensitivities: Sensitivities | None = None, first: int = 0) -> Kinks:
        """Return the residuals e = s z, at whose zeros the likelihood may have corners, and their Jacobian.

        The margin's parameters stand from index `first` on in the model's table.
        """
        if sensitivities is None:
            zeros = np.zeros(len(self.z))
            sensitivities = self.differentiate(zeros, zeros)
        # de = s (dz + ½ z d ln h)
        jacobian = (sensitivities.z + 0.5 * self.z[:, None] * sensitivities.log_variance) * self.sd[:, None]
        return Kinks(self.z * self.sd, jacobian, first + np.arange(jacobian.shape[1]))


class Draw(NamedTuple):
    """Simulated paths of a margin. Arrays are (path, time)."""

    y: np.ndarray
    sd: np.ndarray
    end: MarginState  # the state after the first path
    others: Mapping[str, np.ndarray] = {}  # whatever else the model draws, such as the regime, by name
