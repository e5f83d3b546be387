"""Copula GARCH (Patton 2006; Jondeau and Rockinger 2006), with a normal or t copula.

    u_it = F_i(z_it),    w_it = G⁻¹(u_it),    w_t ~ G_N(R_t)

Each series' standardised residual z_i has a distribution F_i with parameters of its own. G_N is the normal
or t distribution of N series with unit variances, and G that of one. So the quantile residuals w follow CCC
or, if the copula is dynamic, DCC: Q_t = (1 − λ₁ − λ₂) R + λ₁ w_{t−1} w_{t−1}′ + λ₂ Q_{t−1}.

R_t is the correlation matrix of w. That of z, which the covariances need, is in correlations.py.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from garchcli.errors import UsageError, check_choice
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.distributions.base import Distribution, SphericalDistribution
from garchcli.models.jet import Scalar, with_numerical_derivatives
from garchcli.models.model import Dependence, Filtered, Likelihood, Simulated, State, too_many_series
from garchcli.models.multivariate.copula.concordance import kendall_tau, tail_dependence
from garchcli.models.multivariate.copula.correlations import ImpliedCorrelations
from garchcli.models.multivariate.copula.second_step import largest_quantile_residual
from garchcli.models.multivariate.copula.transforms import MarginTransform, Tails
from garchcli.models.multivariate.correlation.base import CorrelationModel
from garchcli.models.multivariate.correlation.ccc import Ccc
from garchcli.models.multivariate.correlation.dcc import ADJUSTMENT, Dcc
from garchcli.models.multivariate.correlation.second_step import MEAN_REVERSION
from garchcli.models.multivariate.linear_algebra import time_blocks, unit_diagonal
from garchcli.models.parameters import Formula, Legend, Parameter, Restriction, Role
from garchcli.models.specification import FAMILIES, Regressors, Specification
from garchcli.models.symbols import Symbol

_COPULA_DF = Symbol(r"\nu_C", meaning="the degrees of freedom of the copula")
_TAU = Symbol(r"\tau", meaning="Kendall's rank correlation")
_TAIL = Symbol(r"\chi", meaning="the coefficient of tail dependence")

_PATHS_PER_EXAMINED_PATH = 20  # the difference that it averages varies far less than the correlations do


class _Transforms(NamedTuple):
    """The functions that turn quantile residuals into standardised ones, and their correlations likewise."""

    margins: list[MarginTransform]
    correlations: ImpliedCorrelations


class Copula(CorrelationModel):
    """A copula on margins. The `distribution` is the copula's G_N, and is not that of any series."""

    definition = (
        "Each series has its own variance model and its own distribution, and a normal or t copula joins "
        "them (Patton 2006)."
    )
    usage = (
        "Write each EQUATION as for garch ccc. First each series is fitted alone, with the distribution of "
        "--dist, and then the copula. A t copula lets extreme returns come together more often than a normal "
        "one does."
    )
    examples = (
        "garch copula examples/ecb_returns.dta usd gbp --dist t",
        "garch copula examples/ecb_returns.dta --dynamic --model gjr --dist skewt",
    )
    extensions = ("family", "dynamic")
    most_series = 60
    has_copula = True
    takes_stata_presample = False
    spillover_options = ""
    format_version = 3

    @classmethod
    def refuse(cls, spec: Specification, *, joint: bool, unbounded: bool) -> None:
        count = len(spec.equations)
        if count < 2:
            raise UsageError("a copula needs two or more series", "For one series, use `garch fit`.")
        if count > cls.most_series:
            alternative = "`garch dcc --method twostep`"
            raise too_many_series("a copula", count, cls.most_series, alternative)
        if joint:
            raise UsageError("a copula is always estimated in two steps", "Leave out `--method`.")
        if spec.presample == "stata":
            raise UsageError(
                "`--presample stata` does not apply: Stata has no copula GARCH model",
                "Leave out `--presample`, or choose another rule.",
            )
        check_choice("family", spec.family, FAMILIES)

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        family = DISTRIBUTIONS[str(spec.family)]
        assert isinstance(family, SphericalDistribution)
        self.distribution = family
        self.adjustment = self.add(ADJUSTMENT if spec.dynamic else [])
        self.add(
            [
                row._replace(block="COPULA", role=Role.DEPENDENCE, symbol=_COPULA_DF)
                for row in family.parameters
            ]
        )

        self.title = f"{'Dynamic' if spec.dynamic else 'Constant'} {family.title} copula GARCH model"
        self.has_dynamic_correlations = self.has_matrix_state = spec.dynamic
        self.is_elliptical = spec.family == spec.dist == "normal"
        self.remarks = _remarks(has_tail_dependence=bool(family.parameters), dynamic=spec.dynamic)

        # The model that the quantile residuals follow. It lacks only the parameters of each F_i.
        of_w = Specification(
            "dcc" if spec.dynamic else "ccc", spec.equations, str(spec.family), spec.presample
        )
        self._model_of_w = Dcc(of_w) if spec.dynamic else Ccc(of_w)

    @property
    def first_step_dist(self) -> str:
        return self.spec.dist

    def error_shape(self, series: int) -> slice:
        return self.first_step_shapes[series]

    @property
    def formulas(self) -> tuple[str, ...]:
        copula = (r"w_{i,t} = G^{-1}(F_i(z_{i,t}))", r"w_t \sim G_N(R_t)")
        if not self.spec.dynamic:
            return (*copula, "R_t = R")
        return (
            *copula,
            r"R_t = (\text{diag } Q_t)^{-1/2} Q_t (\text{diag } Q_t)^{-1/2}",
            r"Q_t = (1 - \lambda_1 - \lambda_2) R + \lambda_1 w_{t-1} w_{t-1}' + \lambda_2 Q_{t-1}",
        )

    @property
    def legend(self) -> Legend:
        family = self.distribution.title
        return (
            ("F_i", "the distribution function of the standardised shocks of series i"),
            ("G_N", f"the {family} distribution of all the series, with unit variances"),
            ("G", f"the {family} distribution function of one series"),
            ("R_t", "the correlation matrix of the copula"),
            ("R", "its long-run value"),
        )

    def restrictions(self, *, stationary: bool, unbounded: bool) -> list[Restriction]:
        restrictions = super().restrictions(stationary=stationary, unbounded=unbounded)
        if self.spec.dynamic:
            restrictions.append(MEAN_REVERSION.shifted(self.adjustment.start))
        return restrictions

    def likelihood(self, y: np.ndarray, regressors: Regressors) -> Likelihood:
        raise NotImplementedError("a copula has no joint estimation")

    def flat_likelihood_advice(self, theta: np.ndarray) -> str:
        if self.spec.dynamic and not theta[self.adjustment.start]:
            return "Leave out `--dynamic`, since lambda1 is 0 and so the correlations are constant."
        return super().flat_likelihood_advice(theta)

    # Kendall's τ and the tail dependence.

    def derived(self) -> dict[str, Formula]:
        """Return Kendall's τ of each pair and, for a t copula, its tail dependence, at the correlations R."""
        pairs = dict(enumerate(self._pair_labels(), self.correlations.start))
        formulas = {
            f"tau{pair}": Formula((index,), partial(_of_jets, kendall_tau)) for index, pair in pairs.items()
        }
        if self.distribution.parameters:
            for index, pair in pairs.items():
                formulas[f"tail{pair}"] = Formula(
                    (index, self.shape.start), partial(_of_jets, tail_dependence)
                )
        return formulas

    def derived_parameters(self) -> list[Parameter]:
        symbols = [_TAU, _TAIL] if self.distribution.parameters else [_TAU]
        rows = product(symbols, self.parameters[self.correlations])
        return [
            row._replace(term=name, role=Role.DEPENDENCE, symbol=symbol)
            for (symbol, row), name in zip(rows, self.derived(), strict=True)
        ]

    def _pair_labels(self) -> list[str]:
        return [f"({self.series[a]},{self.series[b]})" for a, b in np.transpose(self.pairs).tolist()]

    def derived_by_period(self, theta: np.ndarray, filtered: Filtered) -> dict[str, np.ndarray]:
        """Return each period's correlations of the copula, with their τ and any tail dependence."""
        rho = np.hstack([R[:, *self.pairs].T for R in self.copula_correlations(theta, filtered)])
        quantities = {"copula_corr": rho, "tau": kendall_tau(rho)}
        if self.distribution.parameters:
            quantities["tail"] = tail_dependence(rho, *theta[self.shape])
        return {
            quantity + pair: values
            for quantity, by_pair in quantities.items()
            for pair, values in zip(self._pair_labels(), by_pair, strict=True)
        }

    # Running over data.

    def tails(self, theta: np.ndarray, z: np.ndarray) -> Tails:
        """Return the tail probabilities of z, which is (series, time), under each series' distribution."""
        by_series = [Tails.of(z[series], *self.errors(theta, series)) for series in range(len(z))]
        return Tails(*map(np.array, zip(*by_series, strict=True)))

    def _theta_of_w(self, theta: np.ndarray) -> np.ndarray:
        """Return the parameters of the CCC or DCC model that the quantile residuals follow."""
        return np.delete(theta, np.r_[*self.first_step_shapes].astype(int))

    def _quantile_residuals(self, theta: np.ndarray, z: np.ndarray) -> np.ndarray:
        largest = largest_quantile_residual(dynamic=self.spec.dynamic)
        return self.tails(theta, z).quantiles(theta[self.shape].tolist(), largest)

    def _copula_correlations(
        self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None
    ) -> Iterator[np.ndarray]:
        """Yield the copula's R_t for each of the `time_blocks` of z, as `correlation_blocks` does."""
        w = self._quantile_residuals(theta, z)
        return self._model_of_w.correlation_blocks(self._theta_of_w(theta), w, first)

    def copula_correlations(self, theta: np.ndarray, filtered: Filtered) -> Iterator[np.ndarray]:
        z = filtered.residual / np.sqrt(filtered.variance)
        count, length = z.shape
        matrices = self._copula_correlations(theta, z, filtered.start.matrix)
        for block, R in zip(time_blocks(length, count), matrices, strict=True):
            yield np.broadcast_to(R, (len(range(length)[block]), count, count))

    def next_copula_correlations(self, theta: np.ndarray, state: State) -> np.ndarray:
        return self.correlation_matrix(theta) if state.matrix is None else unit_diagonal(state.matrix)

    def correlation_blocks(
        self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None
    ) -> Iterator[np.ndarray]:
        return map(self._transforms(theta).correlations, self._copula_correlations(theta, z, first))

    def first_matrix(self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None) -> np.ndarray | None:
        return first

    def next_matrix(self, theta: np.ndarray, z: np.ndarray, first: np.ndarray | None) -> np.ndarray | None:
        if not self.spec.dynamic:
            return None
        return self._model_of_w.next_matrix(
            self._theta_of_w(theta), self._quantile_residuals(theta, z), first
        )

    # Simulation.

    def _transforms(self, theta: np.ndarray) -> _Transforms:
        shapes = tuple(tuple(theta[at].tolist()) for at in self.first_step_shapes)
        return _transforms(
            self.distribution, tuple(theta[self.shape].tolist()), self.error_distribution, shapes
        )

    def long_run_state(self, theta: np.ndarray, regressors: Regressors) -> State:
        matrix = self.correlation_matrix(theta) if self.spec.dynamic else None
        return State(self.long_run_margins(theta, regressors), matrix)

    def simulate(
        self, theta: np.ndarray, state: State, noise: np.ndarray, regressors: Regressors
    ) -> Simulated:
        """Return the paths that follow `state`. The noise has the copula's `distribution`."""
        theta_of_w = self._theta_of_w(theta)
        w = self._model_of_w.correlate(theta_of_w, state, noise)
        z = self._standardised_residuals(theta, w)
        draws = self.draw_margins(theta, state, z, regressors)
        sd = np.array([draw.sd for draw in draws])

        def dependence(weights: np.ndarray) -> Dependence:
            matrices = map(
                self._transforms(theta).correlations, self._simulated_copula_correlations(theta, state, w)
            )
            means, variances = [], []
            for R, exposures in zip(matrices, sd.T * weights, strict=True):
                means.append(R.mean(axis=0))
                variances.append((exposures[:, None] @ R @ exposures[..., None]).ravel())
            return Dependence(np.array(means), np.transpose(variances))

        next_matrix = self._model_of_w.next_matrix(theta_of_w, w[:, 0], state.matrix)
        return Simulated(
            y=np.array([draw.y for draw in draws]),
            residual=sd * z,
            variance=sd**2,
            end=State([draw.end for draw in draws], next_matrix),
            mean_covariance=partial(self._mean_covariance, theta, state, w, sd),
            dependence=dependence,
        )

    def _standardised_residuals(self, theta: np.ndarray, w: np.ndarray) -> np.ndarray:
        """Return the z of simulated quantile residuals. Both arrays are (series, path, time).

        As in every model, noise of exactly zero gives no shock, and not the median of a skewed margin.
        """
        z = np.empty(w.shape)
        transforms = self._transforms(theta).margins
        for series, (margin, at) in enumerate(self.margins):
            largest = margin.variance.largest_noise(theta[at].tolist())  # beyond it, the variance overflows
            z[series] = transforms[series](w[series]).clip(-largest, largest)
        z[w == 0] = 0.0
        return z

    def _mean_covariance(self, theta: np.ndarray, state: State, w: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """Return H_t averaged over the paths, as (time, N, N). w and `sd` are (N, path, time).

        With the copula's correlations, that mean is quick to find. Those of z are slow, but differ little.
        So their difference is averaged over only some of the paths.
        """
        covariances = self._model_of_w.mean_covariance(self._theta_of_w(theta), state, w, sd)
        implied = self._transforms(theta).correlations
        path_count = w.shape[1]
        some = slice(max(path_count // _PATHS_PER_EXAMINED_PATH, 1))
        matrices = self._simulated_copula_correlations(theta, state, w[:, some])
        for covariance, R, step_sd in zip(covariances, matrices, sd.T, strict=True):
            difference = implied(R) - R
            if len(difference) > 1:
                weights = step_sd[some, None] * step_sd[some, :, None]
                difference = np.average(difference, axis=0, weights=weights, keepdims=True)
            covariance += difference[0] * (step_sd.T @ step_sd) / path_count
        return covariances

    def _simulated_copula_correlations(
        self, theta: np.ndarray, state: State, w: np.ndarray
    ) -> Iterator[np.ndarray]:
        """Yield the copula's R_t at each step, as (path, N, N), or as (1, N, N) if all paths share it."""
        target = self.correlation_matrix(theta)
        if state.matrix is None:
            yield from [target[None]] * w.shape[2]
            return
        lambda1, lambda2 = theta[self.adjustment]
        intercept = (1 - lambda1 - lambda2) * target
        Q = state.matrix[None]
        yield unit_diagonal(Q)
        for previous in w.T[:-1]:
            Q = intercept + lambda1 * previous[:, None] * previous[..., None] + lambda2 * Q
            yield unit_diagonal(Q)


@lru_cache(maxsize=4)
def _transforms(
    family: Distribution,
    family_shape: tuple[float, ...],
    margin: Distribution,
    shapes: tuple[tuple[float, ...], ...],
) -> _Transforms:
    margins = [MarginTransform(family, family_shape, margin, shape) for shape in shapes]
    return _Transforms(margins, ImpliedCorrelations(margins, family_shape))


def _of_jets(function: Callable[..., np.ndarray], *arguments: Scalar) -> Scalar:
    """Return the value of a function of floats, for arguments that may be jets."""
    (value,) = with_numerical_derivatives(lambda *values: [float(function(*values))], *arguments)
    return value


def _remarks(*, has_tail_dependence: bool, dynamic: bool) -> tuple[str, ...]:
    remarks = ["The rank correlation is Kendall's tau. A Gaussian copula has no tail dependence."]
    if has_tail_dependence:
        remarks = ["The rank correlation is Kendall's tau, and the tail dependence is that of either tail."]
    if dynamic:
        remarks.append("These are long-run values. For those of each period, use `garch predict`.")
    return tuple(remarks)
