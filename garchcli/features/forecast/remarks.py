"""The lines above and below a forecast's table, which say what its columns hold."""

from garchcli.features.common.origin import LONG_RUN_HELD
from garchcli.features.common.tail_notices import tail_remarks
from garchcli.features.forecast.forecast import Forecast, first_steps_in_words, why_shortfall_is_missing
from garchcli.models.model import Model
from garchcli.notices import Notice, caption, remark
from garchcli.prediction.existence import why_lacking
from garchcli.prediction.predictive import Method, Quantity

# The codes of the remarks that a table leaves out together with the columns that they explain.
ABOUT_PORTFOLIO_COLUMNS = frozenset({"portfolio_columns"})
ABOUT_RISK_DETAILS = frozenset({"risk_errors", "cumulative_volatility", "cumulative_volatility_missing"})
ABOUT_MOMENTS_AND_INTERVALS = frozenset(
    {"intervals", "interval_error", "median_variance", "median_covariance", "median_in_mean"}
)


def captions(forecast: Forecast) -> list[Notice]:
    """Return the lines that tell the columns of one step from those of a sum, if the forecast has both."""
    if not forecast.is_cumulative:
        return []
    of_sum = "For the sum of the returns up to the step: cumulative_volatility, var, es, lower, upper"
    return [
        caption(
            "columns_of_step",
            "For the step alone: mean, variance, volatility",
            in_document="The mean, variance and volatility are for the step alone.",
        ),
        caption("columns_of_sum", of_sum, in_document=""),
    ]


def remarks(forecast: Forecast) -> list[Notice]:
    subject = "the sum of the returns up to that step" if forecast.is_cumulative else "that step's return"
    notices = [
        method_remark(
            forecast.method, forecast.fit.model, simulates_intervals=bool(forecast.intervals.paths)
        ),
        *_interval_remarks(forecast, subject),
        *_risk_remarks(forecast, subject),
    ]
    if forecast.weights is not None:
        notices.append(
            remark(
                "portfolio_columns",
                "The columns without the name of a series are for the portfolio.",
                in_document="",
            )
        )
    if forecast.fit.spec.midas_terms:
        notices.append(LONG_RUN_HELD)
    return notices + _lacking_remarks(forecast)


def method_remark(method: Method, model: Model, *, simulates_intervals: bool = False) -> Notice:
    """Return the remark that says which values are simulated, which are integrated, and which are exact."""
    sentences = []
    if method.simulated:
        source = " of resampled residuals" if method.is_resampled else ""
        quantities = ", ".join(method.simulated)
        sentences.append(f"Simulated ({method.paths:,} paths{source}, seed {method.seed}): {quantities}.")
    if simulates_intervals:
        sentences.append(f"The intervals are simulated{' too' if method.simulated else ''}.")
    if not model.is_elliptical:
        sentences.append("The covariances and correlations of step 1 come from numerical integration.")
    sentences.append("All other values are exact." if sentences else "All values are exact.")
    return remark("method", " ".join(sentences))


def _interval_remarks(forecast: Forecast, subject: str) -> list[Notice]:
    intervals = forecast.intervals
    text = f"The lower and upper bounds give the {intervals.level:g}% prediction interval of {subject}."
    notices = [remark("intervals", text)]
    if intervals.why_missing:
        text = f"The intervals that need simulation are missing, because {intervals.why_missing}"
        notices.append(remark("intervals_missing", text))
    elif intervals.paths:
        source = f"{intervals.paths:,} paths, seed {forecast.method.seed}"
        error = f"{intervals.relative_error:.1%}"
        text = f"The simulation error of a bound is {error} of half the interval's width ({source})."
        notices.append(remark("interval_error", text))
    return notices


def _risk_remarks(forecast: Forecast, subject: str) -> list[Notice]:
    if forecast.var_level is None:
        return []
    method = forecast.method
    level = f"{100 * forecast.var_level:g}%"
    meaning = f"are losses at the {level} level, on {subject}."
    text = f"Value at risk (var) and expected shortfall (es) {meaning}"
    notices = [remark("risk", text, in_document=f"Value at risk (VaR) and expected shortfall (ES) {meaning}")]
    if method.tail_estimates:
        notices += tail_remarks(method.tail_estimates, with_names=len(forecast.series) > 1)
    elif method.is_resampled and not forecast.draws_first_step:
        text = f"At step 1, VaR and ES use each of the {method.residual_count:,} residuals once."
        notices.append(remark("residuals_enumerated", text))
    if Quantity.RISK in method.simulated:
        text = "The columns var_se and es_se are the simulation errors of VaR and ES. An exact value has 0."
        notices.append(
            remark(
                "risk_errors",
                text,
                in_document="The s.e. is the simulation error, which is 0 for an exact value.",
            )
        )
    if forecast.is_cumulative:
        meaning = f"is the standard deviation of {subject}."
        text = f"The column cumulative_volatility {meaning}"
        notices.append(
            remark("cumulative_volatility", text, in_document=f"The cumulative volatility {meaning}")
        )
    return notices


def _lacking_remarks(forecast: Forecast) -> list[Notice]:
    """Return the remarks that say what the columns hold where an expectation does not exist."""
    lacking, series = forecast.lacking, forecast.series
    is_resampled = forecast.method.is_resampled
    notices = []
    if forecast.is_cumulative and lacking.variance_of_sum.any():
        where = first_steps_in_words(lacking.variance_of_sum, series)
        reason = why_lacking(is_resampled=is_resampled)
        text = f"The cumulative volatility is missing {where}, because it {reason}."
        notices.append(remark("cumulative_volatility_missing", text))
    if not lacking.variance.any():
        return notices

    where = first_steps_in_words(lacking.variance, series)
    notices.append(remark("median_variance", f"The variance and the volatility are medians {where}."))
    if len(series) > 1:
        text = "At those steps, corr is the expected correlation, and cov is corr times the two volatilities."
        words = "At those steps, a covariance is the expected correlation times the two volatilities."
        notices.append(remark("median_covariance", text, in_document=words))
    if lacking.mean.any():
        where = first_steps_in_words(lacking.mean, series)
        notices.append(remark("median_in_mean", f"The mean uses the median of its in-mean term {where}."))
    if forecast.losses and lacking.shortfall.any():
        reason = why_shortfall_is_missing(lacking, series, is_resampled=is_resampled)
        notices.append(remark("shortfall_missing", f"{reason}."))
    return notices
