"""How far the simulated values of a predictive distribution can be trusted."""

import numpy as np

from garchcli.notices import Notice, warning
from garchcli.prediction import definiteness
from garchcli.prediction.budget import TARGET_VAR_ERROR, paths_for_target
from garchcli.prediction.predictive import PredictiveDistribution, Quantity
from garchcli.prediction.request import Request

_MOST_UNSEEN_SHARE = 0.05  # of an expectation, that may lie in draws too rare to be among the paths
_FEWEST_RESIDUALS_IN_TAIL = 2  # with fewer, VaR and ES are little more than the worst residual
# The coefficient of variation assumed for a variance over the paths: correlations vary even if it does not.
_LEAST_VARIATION = 0.1


def accuracy_warnings(distribution: PredictiveDistribution) -> list[Notice]:
    """Return warnings about values that are less accurate than they look.

    Call it after the values have been computed, since it looks at the paths that were drawn for them.
    """
    return [
        *_extreme_path_warnings(distribution),
        *_resampling_warnings(distribution.request),
        *_imprecise_var_warnings(distribution),
        *definiteness.of_forecast(distribution.model, distribution.covariances, distribution.latest_draws),
    ]


def relative_moment_error(distribution: PredictiveDistribution) -> np.ndarray:
    """Return a rough relative error of each step's simulated moments, good enough to round them by.

    The error of the least certain mean variance stands for all the moments of its step.
    """
    draws = distribution.simulation
    has_median = distribution.lacking.variance.any(axis=0)
    variation = np.where(has_median, 1.0, draws.variance_variation.clip(_LEAST_VARIATION))
    variation[0] = 0.0  # the first step is exact
    return variation / np.sqrt(draws.paths)


def _extreme_path_warnings(distribution: PredictiveDistribution) -> list[Notice]:
    """Warn of simulated expectations that exist, but that this many paths cannot estimate well."""
    series = slice(distribution.series_count)
    unreliable = []
    if Quantity.VARIANCES in distribution.simulated:
        has_variance = ~distribution.lacking.variance[series, -1]
        if (_variance_is_unreliable(distribution) & has_variance).any():
            unreliable.append("variance")
    if Quantity.RISK in distribution.simulated:
        has_shortfall = ~distribution.lacking.shortfall[series, -1]
        if (distribution.simulation.mean_is_unreliable(power=1) & has_shortfall).any():
            unreliable.append("ES")
    if not unreliable:
        return []
    text = (
        f"the simulated {' and '.join(unreliable)} may be very inaccurate, because rare extreme paths have "
        "a large effect (VaR is not affected)"
    )
    return [
        warning("extreme_paths", text, "Compare the results with another `--seed`, or use more `--paths`.")
    ]


def _variance_is_unreliable(distribution: PredictiveDistribution) -> np.ndarray:
    """Return, for each series, whether its simulated mean variance is unreliable.

    It is if a few of the paths dominate it, or if much of the expectation lies in paths too rare to be drawn.
    """
    draws = distribution.simulation
    is_unreliable = draws.mean_is_unreliable(power=2)
    if distribution.request.residuals is None and len(distribution.moment_limits):
        # With a tail index κ, draws rarer than 1/n hold about the share n^(2/κ − 1) of the mean of a square.
        tail_index = distribution.moment_limits[:, -1].clip(2)
        is_unreliable |= float(draws.paths) ** (2 / tail_index - 1) > _MOST_UNSEEN_SHARE
    return is_unreliable


def _resampling_warnings(request: Request) -> list[Notice]:
    if request.residuals is None or request.tail or not request.var_levels:
        return []
    return few_residuals_warnings(len(request.residuals), min(request.var_levels))


def few_residuals_warnings(residual_count: int, level: float) -> list[Notice]:
    """Return a warning if so many residuals are too few to resample for a tail of this level."""
    if residual_count * level >= _FEWEST_RESIDUALS_IN_TAIL:
        return []
    text = (
        f"{residual_count:,} residuals are too few to estimate a tail of {100 * level:g}%, "
        "so `--bootstrap` understates the risk"
    )
    return [warning("few_residuals", text, "Use a larger `--var`, or leave out `--bootstrap`.")]


def _imprecise_var_warnings(distribution: PredictiveDistribution) -> list[Notice]:
    """Warn if the limits of time or memory stopped the paths before VaR reached its target precision."""
    request = distribution.request
    if request.paths or not request.simulates_risk:
        return []
    error = max(distribution.losses(level).largest_relative_error for level in request.var_levels)
    if error < TARGET_VAR_ERROR:
        return []
    paths = distribution.simulation.paths
    text = (
        f"the simulation error of VaR is up to {error:.1%} after {paths:,} paths, "
        f"above the target of {TARGET_VAR_ERROR:.0%}"
    )
    needed = paths_for_target(paths, error)
    if distribution.budget.has_room_for(needed):
        remedy = f"Use `--paths {needed}` to reach the target."
    else:
        remedy = "The paths needed to reach the target would not fit in memory."
    return [warning("imprecise_var", text, remedy)]
