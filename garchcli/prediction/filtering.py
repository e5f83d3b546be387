"""A fitted model run over data with its parameters held fixed, and its state at the end of that data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from garchcli.data import Sample
from garchcli.data.dates.timeline import times_from_labels
from garchcli.errors import DataError
from garchcli.estimation.fit import Fit
from garchcli.models.margin.margin import Margin
from garchcli.models.margin.path import Extras, Mixture
from garchcli.models.model import Filtered, Model
from garchcli.models.specification import Regressors
from garchcli.prediction.simulator import InitialState, add_autoregression


def run_filter(fit: Fit, sample: Sample) -> Filtered:
    """Return the residuals and variances of the sample, under the fit's parameters.

    The recursion starts from the fit's saved state, so that later data changes no earlier row.
    """
    if sample.whole:
        return last_periods(run_filter(fit, sample.whole), sample.nobs)
    if not sample.nobs:
        raise DataError(
            "the data has no rows after the end of the fitted sample, and too few rows before that end",
            "Give the whole history of the series.",
        )
    start = replace(fit.boundary.end, resumed=True) if sample.resumes else fit.boundary.start
    with np.errstate(all="ignore"):
        filtered = fit.model.filter(fit.theta, sample.y, sample.regressors, start)
    if filtered is None:
        raise _failed_filter_error(fit)
    return filtered


def _failed_filter_error(fit: Fit) -> DataError:
    if advice := fit.model.indefinite_advice:
        return DataError("on this data the model's covariance matrix is not always positive definite", advice)
    cause = "on this data the model's variance overflows or turns negative"
    if fit.defects:
        return DataError(f"{cause}: {fit.defects[0].markup}")
    return DataError(cause, "Check that this data is in the same units as the data of the fit.")


def end_state(fit: Fit, sample: Sample | None) -> InitialState:
    """Return the state of the model after the last period of `sample` or, without one, of its own data."""
    if sample and sample.whole:
        sample = sample.whole
    if sample is None or not sample.nobs:
        return InitialState(fit.boundary.end, fit.boundary.recent, past_times(fit))
    y = np.hstack([fit.boundary.recent, sample.y]) if sample.resumes else sample.y
    first_lagged = y.shape[1] - fit.spec.longest_series_lag
    if first_lagged < 0:
        raise DataError("the data is shorter than the model's longest lag", "Give more rows of data.")
    return InitialState(run_filter(fit, sample).end, y[:, first_lagged:], past_times(fit, sample))


def past_times(fit: Fit, sample: Sample | None = None) -> np.ndarray:
    """Return the times of `sample` or, without one, the first and the last time of the fit's own data."""
    if sample and sample.nobs:
        return sample.time.values
    return times_from_labels([fit.origin.first, fit.origin.last], dated=fit.origin.dated)


def origin_of(fit: Fit, sample: Sample | None) -> str:
    """Return the label of the last period of `sample` or, without one, of the fit's own data."""
    return sample.time.label(-1) if sample and sample.nobs else fit.origin.last


def last_periods(filtered: Filtered, count: int) -> Filtered:
    """Return the filtered values of the last `count` periods only."""
    first = filtered.residual.shape[1] - count

    def covariances() -> Iterator[np.ndarray]:
        still_to_drop = first
        for block in filtered.covariances():
            if still_to_drop < len(block):
                yield block[still_to_drop:]
            still_to_drop = max(still_to_drop - len(block), 0)

    return replace(
        filtered,
        residual=filtered.residual[:, first:],
        variance=filtered.variance[:, first:],
        covariances=covariances,
        extras=[_extras_from(extras, first) for extras in filtered.extras],
    )


def _extras_from(extras: Extras, first_period: int) -> Extras:
    columns = {name: values[first_period:] for name, values in extras.columns.items()}
    mixture = extras.mixture
    if mixture:
        mixture = Mixture(mixture.probability[:, first_period:], mixture.sd[:, first_period:])
    return extras._replace(columns=columns, mixture=mixture)


def conditional_means(
    model: Model, theta: np.ndarray, regressors: Regressors, filtered: Filtered
) -> np.ndarray:
    """Return the conditional means as (series, time): constant, regressors, in-mean term and ARMA terms.

    They equal y − residual, but that difference would carry rounding error from the period's own y.
    """
    means = np.zeros(filtered.residual.shape)
    for mean, name, equation in zip(means, model.series, model.spec.equations, strict=True):
        if equation.constant:
            mean += theta[model.names.index(f"{name}:_cons")]
        for term in equation.x:
            mean += theta[model.names.index(f"{name}:{term.name}")] * regressors[term.name]
    for index, (margin, at) in enumerate(model.margins):
        if margin.mean.risk_power:
            means[index] += theta[at][margin.mean.risk] * filtered.variance[index] ** margin.mean.risk_power
        if margin.mean.memory:
            presample = filtered.start.margins[index].arma
            means[index] += _arma_terms(margin, theta[at], filtered.residual[index], presample)
    return means


def probability_transforms(model: Model, theta: np.ndarray, filtered: Filtered) -> np.ndarray:
    """Return F_t(y_t) as (series, time), where F_t is the distribution that the model gave for that period.

    If the model is right, a series' values are independent and uniform on (0, 1).
    """
    if filtered.mixture:
        return filtered.mixture.cdf(filtered.residual[0], *model.errors(theta, 0))[None]
    z = filtered.residual / np.sqrt(filtered.variance)
    transforms = np.full(z.shape, np.nan)
    for series, is_observed in enumerate(~np.isnan(z)):
        distribution, shape = model.errors(theta, series)
        transforms[series, is_observed] = distribution.cdf(z[series, is_observed], shape)
    return transforms


def _arma_terms(margin: Margin, theta: np.ndarray, residual: np.ndarray, presample: np.ndarray) -> np.ndarray:
    """Return the ARMA part m of a series' conditional mean, from its residuals e.

    m_t = Σ φ_i m_{t−i} + Σ (φ_i + θ_i) e_{t−i}, and `presample` is what earlier periods add to the first m.
    """
    ar_lags, ma_lags = margin.equation.ar, margin.equation.ma
    coefficients = theta[margin.mean.arma]
    depth = margin.mean.memory
    padded = np.zeros(depth + len(residual) + depth)  # with room for the lags at both ends
    padded[depth : 2 * depth] = presample
    for lag, coefficient in zip(ar_lags + ma_lags, coefficients, strict=True):
        padded[depth + lag : depth + lag + len(residual)] += coefficient * residual
    add_autoregression(padded, ar_lags, coefficients[: len(ar_lags)])
    return padded[depth:-depth]
