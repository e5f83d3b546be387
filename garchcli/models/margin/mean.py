"""The mean of one series: a regression and an in-mean term, with ARMA errors.

    y_t = c + x_t′b + λ g(h_t) + u_t,    u_t = Σ φ_i u_{t−i} + e_t + Σ θ_j e_{t−j}

g(h) is h or √h, as in Engle, Lilien and Robins (1987). Before the sample, u and e are 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchcli.data import Term
from garchcli.kernels.recursion import Recursion
from garchcli.models.jet import Scalar
from garchcli.models.parameters import STATIONARY_LIMIT, Parameter, ParameterTable, Restriction, Role
from garchcli.models.roots import largest_root, roots
from garchcli.models.specification import RISK_POWERS, Equation, Regressors
from garchcli.models.symbols import MEAN_REGRESSOR, MU, RISK_PREMIUM, Symbol

# The presample changes as soon as the risk premium λ is not zero. So a λ below the first value counts
# as no in-mean term, and a search starts from the second.
NO_PREMIUM = 1e-14
FAINT_PREMIUM = 1e-10

ON_UNIT_CIRCLE = STATIONARY_LIMIT - 1e-8  # a root of this modulus is on its limit, within rounding
_CANCELLING_DISTANCE = 0.25  # an AR root and an MA root that are closer than this nearly cancel
_FAR_INSIDE = 0.9  # a root of a smaller modulus has no effect on the restriction
_AR_SIGN, _MA_SIGN = 1, -1  # the lag weights whose characteristic roots matter are φ and −θ

_FEW_DAYS = 9  # a regressor that leaves its usual value no more often than this is a dummy for events


class Mean(ParameterTable):
    """The mean equation. Its parameters open a margin's `theta`: `regression`, then `risk` and `arma`."""

    def __init__(self, equation: Equation, position: int = 0, suffix: str = "") -> None:
        """Lay out the mean of the series at `position` in a model. `suffix` ends the names of its blocks."""
        super().__init__()
        self.equation = equation
        self.position = position
        self.suffix = suffix
        self.memory = max(equation.ar + equation.ma, default=0)  # the longest ARMA lag
        self.risk_power = RISK_POWERS[equation.in_mean] if equation.in_mean else 0.0  # g(h) = h to this

        self.regression = self._add_own(self._regression_parameters())
        self.risk = self._add_own([self._risk_premium()] if equation.in_mean else [])
        self.arma = self._add_own(self._arma_parameters())
        self.size = len(self.parameters)

    def _add_own(self, parameters: list[Parameter]) -> slice:
        """Append the parameters, marked as those of this series."""
        return self.add([parameter._replace(series=(self.position,)) for parameter in parameters])

    def _regression_parameters(self) -> list[Parameter]:
        block = self.equation.series.name
        units = ((self.position, 1),)
        parameters = [
            Parameter(block, term.name, Role.SLOPE, units=units, symbol=MEAN_REGRESSOR._replace(of=term))
            for term in self.equation.x
        ]
        if self.equation.constant:
            parameters.append(Parameter(block, "_cons", Role.CONSTANT, units=units, symbol=MU))
        return parameters

    def _arma_parameters(self) -> list[Parameter]:
        parts = (("ar", r"\phi", self.equation.ar), ("ma", r"\theta", self.equation.ma))
        return [
            Parameter(
                "ARMA" + self.suffix, f"L{lag}.{part}", Role.SLOPE, symbol=Symbol(f"{letter}_{{{lag}}}")
            )
            for part, letter, lags in parts
            for lag in lags
        ]

    def _risk_premium(self) -> Parameter:
        """Return the parameter λ of the in-mean term λ g(h), whose product has the units of the series."""
        term = "sigma2" if self.risk_power == 1 else "sigma"
        units = ((self.position, 1 - int(2 * self.risk_power)),)
        return Parameter(
            "ARCHM" + self.suffix, term, Role.SLOPE, units=units, neutral=FAINT_PREMIUM, symbol=RISK_PREMIUM
        )

    @property
    def constant_at(self) -> int:
        """The index of the constant, in a mean that has one."""
        return self.regression.stop - 1

    def design(self, regressors: Regressors, length: int) -> np.ndarray:
        """Return the design matrix of the regression in the mean."""
        return _design(self.equation.x, regressors, length, constant=self.equation.constant)

    def het_design(self, regressors: Regressors, length: int) -> np.ndarray:
        """Return the design matrix of the regressors in the variance. Without any, it has no columns."""
        return _design(self.equation.het, regressors, length, constant=bool(self.equation.het))

    def shocks_from(
        self, theta: Sequence[float], errors: np.ndarray, start: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the shocks e behind the ARMA errors u, and the ARMA state after them.

        `start` is the ARMA state before them. The mean must have no in-mean term.
        """
        if not self.memory:
            return errors, start
        shocks = np.empty((1, len(errors)))
        end = self._run_arma(theta, start, errors[None], shocks, simulate=False)
        return shocks[0], end

    def errors_from(
        self, theta: Sequence[float], shocks: np.ndarray, start: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the ARMA errors u that the shocks e cause, and the first path's ARMA state after them.

        Each row of `shocks` is one path, and `start` is the ARMA state before them.
        """
        if not self.memory:
            return shocks, start
        errors = np.empty(shocks.shape)
        end = self._run_arma(theta, start, errors, shocks, simulate=True)
        return errors, end

    def _run_arma(
        self,
        theta: Sequence[float],
        start: np.ndarray,
        errors: np.ndarray,
        shocks: np.ndarray,
        *,
        simulate: bool,
    ) -> np.ndarray:
        """Fill `shocks` from `errors`, or the reverse if `simulate`. Return the first path's last state."""
        paths, length = errors.shape
        arma_sums = np.zeros((paths, length + self.memory))
        arma_sums[:, : self.memory] = start
        recursion, coefficients = self.arma_recursion(theta[self.arma])
        unit_variances = np.ones(errors.shape)
        unused_sd = np.empty(errors.shape)
        recursion.run(coefficients, unit_variances, arma_sums, errors, unused_sd, shocks, simulate)
        return arma_sums[0, length:].copy()

    def arma_recursion(self, arma: Sequence[float]) -> tuple[Recursion, np.ndarray]:
        """Return the kernel's recursion for the ARMA terms alone, and its coefficients for these φ and θ.

        Run with a variance of 1, its standardised residuals are the shocks.
        """
        no_lags, no_risk_power, is_logarithmic, held_periods = (), 0.0, False, 0
        recursion = Recursion(
            no_lags, no_lags, self.equation.ar, self.equation.ma, no_risk_power, is_logarithmic, held_periods
        )
        premium, power = 0.0, 2.0
        return recursion, np.array([*arma, premium, power])

    def roots(self, theta: Sequence[float]) -> "ArmaRoots":
        return ArmaRoots.of(self.equation, theta[self.arma])

    def is_valid(self, theta: Sequence[float]) -> bool:
        """Return False at the spurious maxima where an AR root and an MA root cancel on the unit circle."""
        if not (self.equation.ar and self.equation.ma):
            return True
        modulus = self.roots(theta).cancelling
        return modulus is None or modulus < ON_UNIT_CIRCLE


def _design(terms: Sequence[Term], regressors: Regressors, length: int, *, constant: bool) -> np.ndarray:
    """Return the regressors in columns, with any constant last."""
    column_count = len(terms) + 1 if constant else len(terms)
    design = np.ones((length, column_count))
    for column, term in enumerate(terms):
        design[:, column] = regressors[term.name]
    return design


def rare_rows(regressor: np.ndarray) -> np.ndarray:
    """Return the rows where a regressor leaves its usual value, if they are few; otherwise no rows."""
    # If the unusual rows are few, they are a minority of these first ones, whose median is then usual.
    first_values = np.sort(regressor[: 2 * _FEW_DAYS + 1])
    usual = first_values[len(first_values) // 2]
    rows = np.flatnonzero(regressor != usual)
    return rows if len(rows) <= _FEW_DAYS else np.empty(0, dtype=rows.dtype)


class ArmaRoots(NamedTuple):
    """The characteristic roots. Inside the unit circle, AR is stationary and MA is invertible."""

    ar: np.ndarray
    ma: np.ndarray

    @classmethod
    def of(cls, equation: Equation, coefficients: Sequence[float]) -> "ArmaRoots":
        """Return the roots for these coefficients, which are the AR terms and then the MA terms."""
        ar_count = len(equation.ar)
        ar_weights = _lag_weights(equation.ar, coefficients[:ar_count], _AR_SIGN)
        ma_weights = _lag_weights(equation.ma, coefficients[ar_count:], _MA_SIGN)
        return cls(roots(ar_weights), roots(ma_weights))

    @property
    def largest(self) -> dict[str, float]:
        """The modulus of the largest AR root and of the largest MA root."""
        return {"AR": float(np.abs(self.ar).max(initial=0.0)), "MA": float(np.abs(self.ma).max(initial=0.0))}

    @property
    def cancelling(self) -> float | None:
        """The largest modulus among pairs of an AR and an MA root that nearly cancel, if there are any."""
        is_close = np.abs(self.ar[:, None] - self.ma) < _CANCELLING_DISTANCE
        moduli = np.maximum(np.abs(self.ar)[:, None], np.abs(self.ma))
        return float(moduli[is_close].max()) if is_close.any() else None


def root_restrictions(equation: Equation, first: int) -> list[Restriction]:
    """Return the restrictions that keep the AR and the MA roots inside the unit circle.

    The ARMA coefficients stand from index `first` on in the parameter table.
    """
    restrictions = []
    for part, lags, sign in ("AR", equation.ar, _AR_SIGN), ("MA", equation.ma, _MA_SIGN):
        if lags:
            indices = tuple(range(first, first + len(lags)))
            label = f"{part} roots of {equation.series.name} inside the unit circle"
            restrictions.append(_inside_unit_circle(indices, lags, sign, label))
        first += len(lags)
    return restrictions


def _inside_unit_circle(
    indices: tuple[int, ...], lags: tuple[int, ...], sign: int, label: str
) -> Restriction:
    """Return the restriction that the largest root of one lag polynomial has a modulus below 1.

    The slack is constant while all roots are far inside the circle. That saves finding them, and avoids
    the corner where two roots meet.
    """

    def slack(*coefficients: Scalar) -> Scalar:
        # Every root has a modulus below r if Σ |a_i|/r^i < 1.
        terms = [abs(float(value)) / _FAR_INSIDE**lag for lag, value in zip(lags, coefficients, strict=True)]
        if sum(terms) < 1:
            return STATIONARY_LIMIT - _FAR_INSIDE
        modulus = largest_root(_lag_weights(lags, coefficients, sign))
        return STATIONARY_LIMIT - max(modulus, _FAR_INSIDE, key=float)

    return Restriction(indices, slack, label)


def _lag_weights(lags: tuple[int, ...], coefficients: Sequence[Scalar], sign: int) -> list[Scalar]:
    """Return sign × coefficient for each lag from 1 to the longest, with 0 for a lag that is left out."""
    by_lag = dict(zip(lags, coefficients, strict=True))
    return [sign * by_lag.get(lag, 0.0) for lag in range(1, max(lags, default=0) + 1)]
