"""Doubts and warnings about the variance model, its regimes and the distribution."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from garchcli.estimation.doubts.evidence import Evidence, short_listing
from garchcli.estimation.doubts.series import longest_constant_run
from garchcli.estimation.fit import Fit
from garchcli.models.distributions import Distribution
from garchcli.models.parameters import Parameter, Role
from garchcli.notices import Notice, doubt, warning
from garchcli.wording import count

_EXPLOSIVE = 1.01  # a persistence at which the expected variance doubles within 70 periods
_EXPLOSIVE_WEIGHTS = 1.001  # the least sum of long-memory weights that shows as above 1 in three decimals

_MANY_TIES = 0.05  # a share of the sample, enough for a spike in the density to dominate the likelihood
_LEAST_MEAN_SQUARE = 0.3  # of z, whose variance should be 1
_ZERO_SQUARE = 1e-12  # a smaller z² is a residual of zero, up to the optimiser's tolerance

_COLLAPSED_SHARE = 0.01  # a fitted variance, as a share of the median square of the series
_LONG_RUN_SHARE = 0.1  # a run of equal values, as a share of the sample
_FEWEST_PERIODS_IN_REGIME = 10  # fewer cannot identify a regime's own ω, α and β

_KEEP_STATIONARY = "To keep the persistence below 1, use `--stationary`."


class _FittedDistribution(NamedTuple):
    """A distribution of the errors that has estimated parameters, with the option that chose it."""

    distribution: Distribution
    option: str
    parameters: list[Parameter]
    shape: list[float]


def not_stationary(fit: Fit, series_without_arch: Collection[str]) -> Iterator[Notice]:
    if names := _series_with_persistence(fit, _EXPLOSIVE, math.inf, series_without_arch):
        yield doubt(
            "not_stationary",
            f"the persistence of {short_listing(names)} is above 1, so there is no long-run variance, and "
            "the variance forecasts grow without limit",
            f"Check the data for a sudden change in scale. {_KEEP_STATIONARY}",
        )


def nearly_integrated(fit: Fit, series_without_arch: Collection[str]) -> Iterator[Notice]:
    """Yield a warning if a persistence is just over 1.

    This is not a doubt, since it is common in daily returns and hardly affects short forecasts.
    """
    if names := _series_with_persistence(fit, 1.0, _EXPLOSIVE, series_without_arch):
        yield warning(
            "nearly_integrated",
            f"the persistence of {short_listing(names)} is just over 1, so there is no long-run variance",
            _KEEP_STATIONARY,
        )


def _series_with_persistence(
    fit: Fit, low: float, high: float, series_without_arch: Collection[str]
) -> list[str]:
    """Return the series with low ≤ persistence < high, except those for which that is expected.

    It is expected if the model is integrated by design, or if no ARCH effect identifies the persistence.
    """
    names = [name for name, persistence in fit.persistence.items() if low <= persistence < high]
    if not names:
        return []
    integrated = [margin.name for margin, _ in fit.model.margins if margin.variance.integrated]
    return [name for name in names if name not in integrated and name not in series_without_arch]


def explosive_long_memory(evidence: Evidence) -> Iterator[Notice]:
    """Yield a warning for each long-memory variance whose weights on past shocks sum to more than 1.

    Such a model has no long-run variance, and a sum near 1 is expected. Above 1, its forecasts grow.
    """
    for fitted in evidence.margins:
        variance = fitted.margin.variance
        if not variance.has_long_memory:
            continue
        total = variance.largest_root(fitted.theta, *evidence.model.errors(evidence.theta, fitted.position))
        if total > _EXPLOSIVE_WEIGHTS:
            yield warning(
                "long_memory_not_stationary",
                f"the expected weights on the past shocks of {fitted.margin.name} sum to {total:.3f}, which "
                "is above 1, so the variance forecasts grow without limit",
                "Use this model only for short horizons.",
            )


def negative_size_effect(evidence: Evidence) -> Iterator[Notice]:
    for fitted in evidence.margins:
        if effect := fitted.margin.variance.negative_size_effect(fitted.theta):
            yield doubt(
                "negative_size_effect",
                f"the size effect of {fitted.margin.name} is negative ({effect:.3g}): a large shock lowers "
                "the variance, so on new data the variance can collapse to zero",
                "Use `--model gjr`, or a longer sample.",
            )


def power_on_bound(evidence: Evidence) -> Iterator[Notice]:
    """Yield a doubt for each series whose estimated power δ is on its lower bound, near 0.

    There |e|^δ is about the same for every shock except one near zero, and h = (s^δ)^(2/δ) magnifies that.
    """
    for fitted in evidence.margins:
        last = fitted.margin.parameters[-1]  # a model that estimates its power has it last
        if last.role is Role.POWER and fitted.theta[-1] == last.lower:
            yield doubt(
                "power_on_bound",
                f"the estimated power for {fitted.margin.name} is on its lower bound, so the variance "
                "responds to a few residuals near zero, and hardly at all to large shocks",
                "Use `--model tgarch` or `--model egarch`.",
            )


def collapsed_variance(evidence: Evidence) -> Iterator[Notice]:
    """Yield a doubt for each series whose variance is fitted to a run of equal values.

    On such a run the likelihood grows without limit as the variance falls.
    """
    if evidence.problem is None:
        return
    for position, values in enumerate(evidence.problem.y):
        observed = evidence.observed(position) if evidence.model.spec.gaps else slice(None)
        y = values[observed]
        run = longest_constant_run(y)
        if run is None or evidence.filtered is None:
            continue
        length = run.stop - run.start
        lowest_variance = evidence.filtered.variance[position, observed][run].min()
        other_values = y[y != y[run.start]]
        is_long = length > _LONG_RUN_SHARE * len(y)
        if is_long or lowest_variance < _COLLAPSED_SHARE * np.median(other_values**2):
            yield doubt(
                "collapsed_variance",
                f"the variance of {evidence.model.series[position]} is fitted to a run of {length:,} "
                "equal values, so it does not describe the rest of the series",
                "Delete those rows, or exclude them with `--start` or `--end`.",
            )


def collapsed_regime(evidence: Evidence) -> Iterator[Notice]:
    """Yield a doubt if one regime of a switching model has a variance of almost zero."""
    # Only a model with details can have regimes, so the others are spared the filter.
    if not evidence.details or evidence.filtered is None or evidence.filtered.mixture is None:
        return
    regime = evidence.filtered.mixture.collapsed()
    if regime is None:
        return
    ties = _most_ties(evidence.data.y[0])
    fitted_values = f"the {ties:,} equal values" if ties > 1 else "a few values near the mean"
    yield doubt(
        "collapsed_regime",
        f"regime {regime + 1} has collapsed: it fits only {fitted_values}, and its variance is almost "
        "zero. The likelihood then has no upper limit, so the estimates are not valid",
        "Use fewer `--regimes`, or leave out the days without trading.",
    )


def rare_regimes(evidence: Evidence) -> Iterator[Notice]:
    """Yield a doubt for each regime of a switching model that occurs too seldom to be estimated."""
    is_normal = evidence.model.spec.dist == "normal"
    remedy = "Use `--dist t`, or fewer `--regimes`." if is_normal else "Use fewer `--regimes`."
    for details in evidence.details.values():
        for regime, periods in enumerate(details.get("periods_in_regimes", ()), 1):
            if periods < _FEWEST_PERIODS_IN_REGIME:
                yield doubt(
                    "rare_regime",
                    f"regime {regime} occurs in only about {count(round(periods), 'period')}, which is too "
                    "few to estimate its parameters. It may only capture outliers",
                    remedy,
                )


def light_tails(evidence: Evidence) -> Iterator[Notice]:
    """Yield a warning if the distribution's tails are as light as its bounds allow.

    This is not a doubt, since the fit is then as good as one with normal errors.
    """
    for fitted in _fitted_distributions(evidence):
        for parameter, value in zip(fitted.parameters, fitted.shape, strict=True):
            if _is_at_light_tails(parameter, value):
                is_of_one_among_several = bool(parameter.block)  # the option applies to all the series
                yield warning(
                    "light_tails",
                    f"the estimate of {parameter.name} is on its upper bound, so the tails are no heavier "
                    "than those of the normal distribution",
                    "" if is_of_one_among_several else f"Use `{fitted.option} normal`.",
                )


def distribution_misfit(evidence: Evidence) -> Iterator[Notice]:
    """Yield a doubt if a distribution with estimated parameters cannot describe the residuals.

    Its density can gain without limit from a spike on tied values, and the variance is then arbitrary.
    """
    for fitted in _fitted_distributions(evidence):
        if symptom := _symptom_of_misfit(evidence, fitted):
            yield doubt(
                "density_misfit",
                f"{_cause_of_misfit(evidence, fitted)} ({symptom}). The fitted variances are therefore not "
                "reliable",
                f"Try `{fitted.option} normal --vce robust`.",
            )
            return


def _cause_of_misfit(evidence: Evidence, fitted: _FittedDistribution) -> str:
    share_tied = 0.0
    if evidence.problem is not None:
        share_tied = max(_most_ties(y) / len(y) for y in evidence.problem.y)
    distribution = f"the {fitted.distribution.title} distribution"
    if share_tied > _MANY_TIES:
        return f"{distribution} does not fit, because {share_tied:.0%} of the values are equal"
    on_bound = _first_shape_on_bound(fitted)
    if on_bound is not None and on_bound.term == "skew":
        return f"the residuals are too skewed for {distribution}"
    return f"the tails are too heavy for {distribution}"


def _first_shape_on_bound(fitted: _FittedDistribution) -> Parameter | None:
    """Return the distribution's first parameter that is on a bound other than that of light tails."""
    for parameter, value in zip(fitted.parameters, fitted.shape, strict=True):
        if value in (parameter.lower, parameter.upper) and not _is_at_light_tails(parameter, value):
            return parameter
    return None


def _symptom_of_misfit(evidence: Evidence, fitted: _FittedDistribution) -> str | None:
    """Return words for the first sign that the distribution does not fit, or None if there is none."""
    if parameter := _first_shape_on_bound(fitted):
        return f"{parameter.name} is on its bound"
    if evidence.filtered is None:
        return None
    z_squared = evidence.filtered.residual**2 / evidence.filtered.variance
    least_mean_square = np.nanmean(z_squared, axis=1).min()
    if least_mean_square < _LEAST_MEAN_SQUARE:
        return f"the fitted volatility is {least_mean_square**-0.5:.1f} times that of the residuals"
    has_spike = fitted.distribution.has_spike(fitted.shape)
    if has_spike and (z_squared < _ZERO_SQUARE).mean(axis=1).max() > _MANY_TIES:
        return "the likelihood is dominated by residuals of exactly zero"
    return None


def _fitted_distributions(evidence: Evidence) -> list[_FittedDistribution]:
    """Return each margin's own distribution and then the joint one, if they have parameters.

    A copula's joint distribution is left out, since it is not that of the errors.
    """
    model = evidence.model
    option_of_margins = "--dist" if model.has_copula else "--margin-dist"
    candidates = [(model.first_step_distribution, option_of_margins, at) for at in model.first_step_shapes]
    if not model.has_copula:
        candidates.append((model.distribution, "--dist", model.shape))
    return [
        _FittedDistribution(distribution, option, model.parameters[at], evidence.theta[at].tolist())
        for distribution, option, at in candidates
        if model.parameters[at]
    ]


def _is_at_light_tails(parameter: Parameter, value: float) -> bool:
    """Return whether a positive parameter of the distribution, such as df, is on its upper bound."""
    return parameter.lower > 0 and value == parameter.upper


def _most_ties(y: np.ndarray) -> int:
    """Return how often the most frequent value occurs."""
    _, counts = np.unique(y[~np.isnan(y)], return_counts=True)
    return int(counts.max())
