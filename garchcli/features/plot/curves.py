"""Two curves that a model's parameters imply: its news impact curve, and its regions of stationarity."""

from typing import NamedTuple

import numpy as np

from garchcli.errors import UsageError
from garchcli.estimation.fit import Fit
from garchcli.models.model import State
from garchcli.models.variance.shared.moments import NUMERICALLY_ONE
from garchcli.models.variance.shared.multipliers import Multipliers
from garchcli.prediction.simulator import Simulator

_LARGEST_SHOCK = 4  # in standard deviations, either way
_SHOCK_COUNT = 401  # an odd number, so that zero is among the shocks

_ALPHA_COUNT = 160
_ALPHA_REACH = 4.0  # beyond 3.56, where a Gaussian ARCH(1) model stops being strictly stationary
_ROOM_BEYOND_ESTIMATE = 1.2
_BISECTIONS = 15  # they find β to within 2⁻¹⁵, which is much less than a pixel


class NewsImpact(NamedTuple):
    shocks: np.ndarray
    variances: np.ndarray  # of the first period that each shock affects


def news_impact(
    fit: Fit, series: int, regressors: dict[str, np.ndarray], state: State | None = None
) -> NewsImpact:
    """Return the news impact curve of the series with this index: its next variance against its shock.

    Each point is a short simulated path that starts with that shock. The other series' shocks are zero, so
    the curve does not depend on the order of the series. The `regressors` are held at their means.
    The `state` before the shock is by default the long-run one.
    """
    model = fit.model
    first_arch_lag = min(fit.spec.equations[series].arch, default=1)
    steps = first_arch_lag + 1
    held_regressors = {
        name: np.full(steps, values.mean()) for name, values in regressors.items() if values.ndim == 1
    }
    state = state or _state_before_shock(fit, held_regressors)
    shocks = np.linspace(-_LARGEST_SHOCK, _LARGEST_SHOCK, _SHOCK_COUNT)
    if model.has_copula:  # its shocks are not linear in the noise, but each margin can run alone
        z = np.outer(shocks, np.arange(steps) == 0)
        sd = model.futures(fit.theta, held_regressors, steps)[series].simulate(state.margins[series], z).sd
        return NewsImpact(shocks * sd[:, 0], sd[:, first_arch_lag] ** 2)

    noise = np.zeros((_SHOCK_COUNT, steps, len(model.series)))
    path_without_shock = model.simulate(fit.theta, state, noise[:1], held_regressors)
    covariance = path_without_shock.mean_covariance()[0]
    unit_shock = np.zeros(len(covariance))
    unit_shock[series] = np.sqrt(covariance[series, series])
    unit_noise = np.linalg.solve(np.linalg.cholesky(covariance), unit_shock)  # a shock is chol(H) × noise
    noise[:, 0] = np.outer(shocks, unit_noise)

    paths = model.simulate(fit.theta, state, noise, held_regressors)
    return NewsImpact(paths.residual[series, :, 0], paths.variance[series, :, first_arch_lag])


def _state_before_shock(fit: Fit, regressors: dict[str, np.ndarray]) -> State:
    """Return the model's long-run state if it has one, and otherwise its state at the end of the sample."""
    is_stationary = max(fit.persistence.values()) < NUMERICALLY_ONE
    if is_stationary and fit.model.has_long_run_state:
        return Simulator(fit.spec, fit.theta).long_run_start(regressors).state
    return fit.boundary.end


class StationarityRegions(NamedTuple):
    """The upper edges of three regions. Each is the largest β that keeps a property, at each `alpha`."""

    alpha: np.ndarray
    strictly_stationary: np.ndarray
    finite_variance: np.ndarray
    finite_fourth_moment: np.ndarray
    estimated_alpha: float
    estimated_beta: float


def stationarity_regions(fit: Fit, series: int) -> StationarityRegions:
    """Return the regions in the plane of (α, β), for the variance model of the series with this index.

    The model is s_t^δ = ω + w(z_{t−1}) s_{t−1}^δ, with the multiplier w(z) = α n(z) + β, where E n(z) = 1.
    The shape n and the distribution of z stay as they were estimated. The model is strictly stationary if
    E ln w < 0, and its shocks have a finite moment of order m if E w^(m/δ) < 1.
    """
    distribution, shape = fit.model.errors(fit.theta, series)
    multiplier, beta = _multiplier_and_beta(fit, series)

    z, probabilities = distribution.nodes(shape)  # E f(z) = f(z) @ probabilities
    arch_term = np.maximum(multiplier.at(z)[0] - beta, 0.0)
    alpha = float(arch_term @ probabilities)
    if not alpha > 0:  # the estimate then says nothing of n, so take the symmetric one
        arch_term = np.abs(z) ** multiplier.power
    n = arch_term / (arch_term @ probabilities)

    largest_alpha = max(_ALPHA_REACH, _ROOM_BEYOND_ESTIMATE * alpha)
    alphas = np.linspace(0, np.sqrt(largest_alpha), _ALPHA_COUNT) ** 2  # densest near zero, where fits lie
    arch_terms = np.outer(alphas, n)

    def largest_betas(order: int) -> np.ndarray:
        if order >= distribution.moment_limit(shape):  # z itself lacks this moment
            return np.zeros(len(alphas))
        return _largest_betas(arch_terms, probabilities, order / multiplier.power)

    return StationarityRegions(
        alpha=alphas,
        strictly_stationary=largest_betas(order=0),
        finite_variance=largest_betas(order=2),
        finite_fourth_moment=largest_betas(order=4),
        estimated_alpha=alpha,
        estimated_beta=beta,
    )


def _multiplier_and_beta(fit: Fit, series: int) -> tuple[Multipliers, float]:
    """Return a series' multiplier w(z) and its GARCH coefficient, or raise an error if it has no single w."""
    model = fit.model
    if model.margins:
        margin, positions = model.margins[series]
        theta = fit.theta[positions].tolist()
        multiplier = margin.variance.multipliers(theta, *model.errors(fit.theta, series))
        if multiplier is not None and len(multiplier.mean) == 1:
            return multiplier, sum(theta[margin.variance.garch_at], 0.0)
    raise UsageError(
        "`--kind regions` needs GARCH of order (1,1), or one of its power and threshold forms",
        "For the stationarity of other models, use `garch moments`.",
    )


def _largest_betas(arch_terms: np.ndarray, probabilities: np.ndarray, power: float) -> np.ndarray:
    """Return the largest β in [0, 1) with E w^power < 1, or with E ln w < 0 if the power is 0.

    Here w = α n(z) + β. `arch_terms` holds α n(z), with a row for each α and a column for each value of z,
    and those values have the `probabilities`. One bisection finds the β of every row.
    """
    betas = np.zeros(len(arch_terms))
    for bisection in range(1, _BISECTIONS + 1):
        step = 0.5**bisection
        w = arch_terms + betas[:, None] + step
        with np.errstate(over="ignore"):
            growth = w**power - 1 if power else np.log(w)
            betas[growth @ probabilities < 0] += step
    return betas
