"""The panels of each kind of plot of one model.

A function `_draw_...` fills one pair of axes, for the series, or the pair of series, whose indices it is
given. `PANELS_BY_KIND`, at the end, says which panels make up each kind.
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from garchcli.errors import UsageError
from garchcli.features.plot import curves
from garchcli.features.plot.drawing import (
    add_autocorrelations,
    add_legend_above,
    add_mean_line,
    add_zero_line,
    draw_correlogram,
    draw_histogram,
    draw_partial_correlogram,
    draw_quantiles,
    label_autocorrelations,
    lags_to_show,
    normal_density,
    start_y_axis_at_zero,
)
from garchcli.features.plot.labels import time_label
from garchcli.features.plot.layout import Panel
from garchcli.features.plot.plotted_model import PlottedModel
from garchcli.render.figure import ACCENT, GREY, INK, PALE
from garchcli.wording import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PALEST_BLUE = "#e3ebf4"
_MIDDLE_BLUE = "#6f9bc8"

_SMALLEST_TAIL_PROBABILITY = 1e-15  # so that every quantile is finite
_FEWEST_PERIODS_BEFORE_FORECAST = 50
_MOST_STEPS_WITH_MARKERS = 20

# In characters.
_LONGEST_REGRESSOR_NAME = 20
_LONGEST_NAME_IN_PAIR = 16
_LONGEST_LINE_UNDER_AXES = 48


PanelMaker: TypeAlias = Callable[[PlottedModel], list[Panel]]


# Paths over the whole sample.


def _label_path(model: PlottedModel, axes: Axes, title: str, ylabel: str) -> None:
    """Add the title, the labels and the legend of a panel that runs over the sample."""
    axes.set(title=title, xlabel=time_label(model.sample.time), ylabel=ylabel)
    add_legend_above(axes)


def _draw_series(model: PlottedModel, series: int, axes: Axes) -> None:
    axes.plot(model.times, model.sample.y[series], color=INK, linewidth=0.4)
    axes.set(title=model.names[series], ylabel=model.axis_label("Return", series))
    axes.set_xlabel(time_label(model.sample.time))


def _draw_returns(model: PlottedModel, series: int, axes: Axes) -> None:
    y = model.sample.y[series]
    mean = y - model.filtered.residual[series]
    half_width = 2 * model.volatility[series]
    axes.plot(model.times, y, color=GREY, linewidth=0.4, label="return")
    axes.plot(model.times, mean + half_width, color=INK, linewidth=0.8, label="mean ± 2 × volatility")
    axes.plot(model.times, mean - half_width, color=INK, linewidth=0.8)
    _label_path(model, axes, model.names[series], model.axis_label("Return", series))


def _draw_volatility(model: PlottedModel, series: int, axes: Axes) -> None:
    """Draw the conditional volatility, with its long-run component if it has one, and else with its mean."""
    volatility = model.annualised_if_asked(model.volatility[series])
    axes.plot(model.times, volatility, color=INK, linewidth=0.8, label="conditional")
    long_run_variance = model.extra_columns(series).get("long_run_variance")
    if long_run_variance is None:
        add_mean_line(axes, volatility)
    else:
        long_run_volatility = model.annualised_if_asked(np.sqrt(long_run_variance.clip(0)))
        axes.plot(model.times, long_run_volatility, color=ACCENT, label="long-run")
    start_y_axis_at_zero(axes, headroom=1.05)
    _label_path(model, axes, model.names[series], model.axis_label(model.volatility_label, series))


def _draw_regime_probability(model: PlottedModel, regime: int, axes: Axes) -> None:
    """Draw the filtered and the smoothed probability of a regime. Such a model has only one series."""
    probabilities = model.extra_columns(series=0)
    axes.plot(model.times, probabilities[f"filtered_{regime}"], color=PALE, linewidth=0.5, label="filtered")
    axes.plot(model.times, probabilities[f"smoothed_{regime}"], color=INK, linewidth=0.7, label="smoothed")
    axes.set_ylim(-0.02, 1.02)
    _label_path(model, axes, f"{model.names[0]}: regime {regime}", "Probability")


def _draw_correlation(model: PlottedModel, i: int, j: int, axes: Axes) -> None:
    """Draw the conditional correlation of two series, on a scale that suits all pairs and includes zero."""
    correlation = model.correlation(i, j)
    axes.plot(model.times, correlation, color=INK, linewidth=0.7, label="conditional")
    add_mean_line(axes, correlation)
    add_zero_line(axes)
    of_all_pairs = np.array([model.correlation(*pair) for pair in model.pairs])
    axes.set_ylim(np.nanmin(of_all_pairs, initial=0) - 0.05, np.nanmax(of_all_pairs, initial=0) + 0.05)
    _label_path(model, axes, f"{model.names[i]} and {model.names[j]}", "Correlation")


def _draw_hedge_ratios(model: PlottedModel, i: int, j: int, axes: Axes) -> None:
    """Draw the hedge ratio cov(long, short) / var(short), with each of the two series in turn held long."""
    for long, short, colour in (i, j, INK), (j, i, ACCENT):
        ratio = model.covariances[long, short] / model.covariances[short, short]
        long_name = shorten(model.names[long], _LONGEST_NAME_IN_PAIR)
        short_name = shorten(model.names[short], _LONGEST_NAME_IN_PAIR)
        label = f"long {long_name}, short {short_name}"
        axes.plot(model.times, ratio, color=colour, linewidth=0.7, label=label)
    add_zero_line(axes)
    _label_path(model, axes, title="", ylabel="Hedge ratio")


def _draw_beta(model: PlottedModel, i: int, j: int, axes: Axes) -> None:
    """Draw the conditional beta of the later of two series on the earlier one."""
    earlier, later = sorted((i, j))
    beta = model.beta(later, earlier)
    axes.plot(model.times, beta, color=INK, linewidth=0.7, label="conditional")
    add_mean_line(axes, beta)
    add_zero_line(axes)
    _label_path(model, axes, f"{model.names[later]} on {model.names[earlier]}", "Beta")


# Autocorrelations, and the distribution of the residuals.


def _draw_acf_of_levels(model: PlottedModel, series: int, axes: Axes) -> None:
    draw_correlogram(axes, model.complete_sample.y[series], f"{model.names[series]}: levels")


def _draw_acf_of_squares(model: PlottedModel, series: int, axes: Axes) -> None:
    """Draw the autocorrelations of a series' squares, with the curve that the model implies for them."""
    y = model.complete_sample.y[series]
    lags = lags_to_show(len(y))
    add_autocorrelations(axes, (y - y.mean()) ** 2, lags)
    implied = model.fit.model.moments(model.fit.theta, len(lags))[series]
    if implied.acf_squares is not None:
        axes.plot(lags, implied.acf_squares, color=ACCENT, label="model")
    else:
        reason = "no formula" if "acf_squares" in implied.unknown else "no fourth moment"
        axes.plot([], [], " ", label=f"model: {reason}")  # only an entry in the legend
    label_autocorrelations(axes, f"{model.names[series]}: squares", lags)


def _draw_acf_of_residuals(model: PlottedModel, series: int, axes: Axes) -> None:
    z = model.standardised_residuals[series]
    draw_correlogram(axes, z, f"{model.names[series]}: standardised residuals z")


def _draw_acf_of_squared_residuals(model: PlottedModel, series: int, axes: Axes) -> None:
    z = model.standardised_residuals[series]
    draw_correlogram(axes, z**2, f"{model.names[series]}: z²")


def _draw_pacf_of_levels(model: PlottedModel, series: int, axes: Axes) -> None:
    draw_partial_correlogram(axes, model.complete_sample.y[series], f"{model.names[series]}: levels")


def _draw_pacf_of_squares(model: PlottedModel, series: int, axes: Axes) -> None:
    y = model.complete_sample.y[series]
    draw_partial_correlogram(axes, (y - y.mean()) ** 2, f"{model.names[series]}: squares")


def _errors(model: PlottedModel, series: int) -> np.ndarray:
    """Return the standardised residuals, in a form that should follow the series' fitted distribution.

    With regimes, a residual follows a mixture of distributions. It is then replaced by the quantile of the
    fitted distribution at the probability that the mixture gives it.
    """
    z = model.standardised_residuals[series]
    if mixture := model.filtered.mixture:
        distribution, shape = model.distribution_of(series)
        probabilities = mixture.cdf(model.filtered.residual[series], distribution, shape)
        probabilities = probabilities.clip(_SMALLEST_TAIL_PROBABILITY, 1 - _SMALLEST_TAIL_PROBABILITY)
        return distribution.quantile(probabilities, shape)
    return z


def _draw_qq(model: PlottedModel, series: int, axes: Axes) -> None:
    distribution, shape = model.distribution_of(series)
    draw_quantiles(
        axes, _errors(model, series), lambda p: distribution.quantile(p, shape), distribution.title
    )
    axes.set(title=f"{model.names[series]}: QQ plot", ylabel="Standardised residual")


def _draw_histogram(model: PlottedModel, series: int, axes: Axes) -> None:
    """Draw the standardised residuals with the fitted density, and with the normal one if that differs."""
    distribution, shape = model.distribution_of(series)
    densities: dict[str, Callable[[np.ndarray], np.ndarray]] = {}
    if distribution.parameters:
        densities[f"fitted {distribution.title}"] = lambda z: np.exp(distribution.log_density(z, shape))
    draw_histogram(axes, _errors(model, series), densities | {"normal": normal_density})
    axes.set(title=f"{model.names[series]}: histogram", xlabel="Standardised residual")


# What the parameters imply.


def _draw_news_impact(model: PlottedModel, series: int, axes: Axes) -> None:
    curve = model.news_impact(series)
    axes.axvline(0, color=GREY, linewidth=0.5)
    axes.plot(curve.shocks, curve.variances, color=INK)
    axes.set(
        title=f"{model.names[series]}: news impact",
        xlabel=model.axis_label("Shock", series),
        ylabel="Next variance",
    )


def _draw_stationarity_regions(model: PlottedModel, series: int, axes: Axes) -> None:
    """Draw the nested regions of stationarity and finite moments, and the estimate of (α, β) among them."""
    regions = curves.stationarity_regions(model.fit, series)
    for label, largest_beta, colour in (
        ("strictly stationary", regions.strictly_stationary, _PALEST_BLUE),
        ("finite variance", regions.finite_variance, PALE),
        ("finite fourth moment", regions.finite_fourth_moment, _MIDDLE_BLUE),
    ):
        axes.fill_between(regions.alpha, largest_beta, color=colour, linewidth=0, label=label)
    alpha, beta = regions.estimated_alpha, regions.estimated_beta
    axes.plot(alpha, beta, "o", color=ACCENT, markersize=4, clip_on=False, label="estimate")
    axes.set(
        title=f"{model.names[series]}: stationarity", xlabel="α, the expected ARCH coefficient", ylabel="β"
    )
    axes.set(xlim=(0, max(1.5, 1.15 * alpha)), ylim=(0, max(1.05, 1.05 * beta)))
    axes.legend(loc="upper right", handlelength=1.2, borderaxespad=0, fontsize=8, labelspacing=0.3)


def _draw_midas_weights(model: PlottedModel, series: int, axes: Axes) -> None:
    """Draw the weight of each lag, with a line for each slow regressor of the long-run variance."""
    fit = model.fit
    details = fit.details.get(fit.model.series[series], {})
    weights_by_regressor = details.get("lag_weights")
    if not weights_by_regressor:
        raise UsageError("`--kind weights` needs a model that was fitted with `--midas`")
    for (regressor, weights), colour in zip(weights_by_regressor.items(), cycle((INK, ACCENT, GREY))):
        # matplotlib leaves a label out of the legend if it starts with an underscore; the space prevents it.
        label = f" {shorten(regressor, _LONGEST_REGRESSOR_NAME)}"
        axes.plot(np.arange(1, len(weights) + 1), weights, ".-", color=colour, label=label)
    period = shorten(fit.spec.equations[series].midas[0].period, _LONGEST_REGRESSOR_NAME)
    axes.set(title=f"{model.names[series]}: lag weights", xlabel=f"Lag ({period})", ylabel="Weight")
    axes.set(xmargin=0.03)
    start_y_axis_at_zero(axes, headroom=1.1)
    axes.legend(loc="upper right")


# Forecasts and impulse responses.


class _ForecastPath(NamedTuple):
    """One quantity over the sample, and then its forecast and the ends of its interval at each step."""

    in_sample: np.ndarray
    forecast: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def _add_forecast(model: PlottedModel, axes: Axes, path: _ForecastPath, label: str) -> None:
    """Draw the last periods of the sample, and then the forecast within its interval.

    The horizontal axis has dates if they follow a usual calendar, and otherwise counts from the origin.
    """
    forecast = model.forecast_with_band.forecast
    horizon = forecast.horizon
    recent = path.in_sample[-max(2 * horizon, _FEWEST_PERIODS_BEFORE_FORECAST) :]
    past_times = model.times[-len(recent) :]
    future_times = model.dates_ahead(horizon)
    if future_times is None:
        past_times = np.arange(1 - len(recent), 1)
        future_times = np.arange(1, horizon + 1)
        axes.set_xlabel(f"Periods from {forecast.origin}")

    axes.axvline(past_times[-1], color=GREY, linewidth=0.5)
    axes.plot(past_times, recent, color=INK, linewidth=0.9, label="in sample")
    interval = f"{forecast.intervals.level:g}% interval"
    if horizon > 1:
        axes.fill_between(future_times, path.lower, path.upper, color=PALE, linewidth=0, label=interval)
    else:
        axes.vlines(future_times, path.lower, path.upper, color=PALE, linewidth=4, label=interval)
    axes.plot(future_times, path.forecast, color=ACCENT, marker="." if horizon == 1 else "", label=label)
    add_legend_above(axes)


def _draw_volatility_forecast(model: PlottedModel, series: int, axes: Axes) -> None:
    forecast, (lower, upper) = model.forecast_with_band
    path = _ForecastPath(
        in_sample=model.annualised_if_asked(model.volatility[series]),
        forecast=model.annualised_if_asked(forecast.volatility[series]),
        lower=model.annualised_if_asked(lower[series]),
        upper=model.annualised_if_asked(upper[series]),
    )
    statistic = "median forecast" if forecast.lacking.variance[series].any() else "forecast"
    _add_forecast(model, axes, path, label=f"{statistic} ({forecast.method.name})")
    axes.set(title=model.names[series], ylabel=model.axis_label(model.volatility_label, series))
    start_y_axis_at_zero(axes, headroom=1.08)


def _draw_return_forecast(model: PlottedModel, series: int, axes: Axes) -> None:
    forecast = model.forecast_with_band.forecast
    path = _ForecastPath(
        in_sample=model.sample.y[series],
        forecast=forecast.mean[series],
        lower=forecast.intervals.lower[series],
        upper=forecast.intervals.upper[series],
    )
    _add_forecast(model, axes, path, label="mean")
    axes.set(title=model.names[series], ylabel=model.axis_label("Return", series))


def _draw_impulse_response(model: PlottedModel, i: int, j: int, axes: Axes) -> None:
    """Draw what the impulse adds to the covariance of two series or, if i = j, to the variance of one."""
    impulse = model.impulse_responses.impulse
    response = model.impulse_responses.values[:, i, j]
    if i == j:
        title = f"{model.names[i]}: shock of {impulse.shock[i]:z.1f} s.d."
        ylabel = "Change in variance"
    else:
        title = f"{model.names[i]} and {model.names[j]}"
        ylabel = "Change in covariance"
    xlabel = textwrap.fill(f"Periods from the shock {impulse.when}", _LONGEST_LINE_UNDER_AXES)
    marker = "." if len(response) <= _MOST_STEPS_WITH_MARKERS else ""
    add_zero_line(axes)
    axes.plot(np.arange(1, len(response) + 1), response, color=INK, marker=marker)
    axes.set(title=title, xlabel=xlabel, ylabel=ylabel)
    axes.locator_params("x", integer=True)


# The panels of each kind.

# Each of these stands beside a main panel, which is about the volatility or the squares.
_OF_LEVELS = (
    _draw_returns,
    _draw_return_forecast,
    _draw_acf_of_levels,
    _draw_pacf_of_levels,
    _draw_acf_of_residuals,
)


def _for_each_series(*drawers: Callable[[PlottedModel, int, Axes], None], wide: bool = False) -> PanelMaker:
    """Return a function that gives each plotted series one panel from each of these drawing functions."""

    def panels(model: PlottedModel) -> list[Panel]:
        return [
            Panel(partial(draw, model, series), wide, is_main=draw not in _OF_LEVELS)
            for series in model.names
            for draw in drawers
        ]

    return panels


def _for_each_pair(draw: Callable[[PlottedModel, int, int, Axes], None], kind: str) -> PanelMaker:
    """Return a function that gives each pair of plotted series one wide panel. An error names the `kind`."""

    def panels(model: PlottedModel) -> list[Panel]:
        if not model.pairs:
            raise UsageError(f"`--kind {kind}` needs two or more series")
        return [Panel(partial(draw, model, i, j), is_wide=True) for i, j in model.pairs]

    return panels


def _volatility_panels(model: PlottedModel) -> list[Panel]:
    """Return panels of each series' returns and volatility, followed by those of any regimes."""
    panels_of_series = _for_each_series(_draw_returns, _draw_volatility, wide=True)
    panels = panels_of_series(model)
    if model.fit.spec.equations[0].regimes:
        panels += [panel._replace(is_main=False) for panel in _regime_panels(model)]
    return panels


def _regime_panels(model: PlottedModel) -> list[Panel]:
    """Return a panel for each regime. Of two regimes, only the second, more volatile one needs a panel."""
    regime_count = model.fit.spec.equations[0].regimes
    if not regime_count:
        raise UsageError("`--kind regimes` needs a model that was fitted with `--regimes`")
    regimes = [2] if regime_count == 2 else range(1, regime_count + 1)
    return [Panel(partial(_draw_regime_probability, model, regime), is_wide=True) for regime in regimes]


def _impulse_panels(model: PlottedModel) -> list[Panel]:
    """Return a panel for the variance of each series, and then one for the covariance of each pair."""
    cells = [(series, series) for series in model.names] + model.pairs
    return [Panel(partial(_draw_impulse_response, model, i, j), is_wide=False) for i, j in cells]


# A new kind needs its name in `KINDS` of options.py too.
PANELS_BY_KIND: dict[str, PanelMaker] = {
    "volatility": _volatility_panels,
    "acf": _for_each_series(_draw_acf_of_levels, _draw_acf_of_squares),
    "residuals": _for_each_series(_draw_acf_of_residuals, _draw_acf_of_squared_residuals),
    "pacf": _for_each_series(_draw_pacf_of_levels, _draw_pacf_of_squares),
    "series": _for_each_series(_draw_series, wide=True),
    "histogram": _for_each_series(_draw_histogram),
    "qq": _for_each_series(_draw_qq),
    "news": _for_each_series(_draw_news_impact),
    "correlation": _for_each_pair(_draw_correlation, kind="correlation"),
    "hedge": _for_each_pair(_draw_hedge_ratios, kind="hedge"),
    "betas": _for_each_pair(_draw_beta, kind="betas"),
    "forecast": _for_each_series(_draw_volatility_forecast, _draw_return_forecast, wide=True),
    "regions": _for_each_series(_draw_stationarity_regions),
    "regimes": _regime_panels,
    "weights": _for_each_series(_draw_midas_weights),
    "impulse": _impulse_panels,
}
