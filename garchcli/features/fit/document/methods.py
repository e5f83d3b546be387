"""A fit's sample and method of estimation, in sentences for the reader of a paper."""

from collections.abc import Iterator

from garchcli.data import DataOptions
from garchcli.estimation.fit import Fit
from garchcli.notices import remark
from garchcli.render.footnotes import in_words

_STANDARD_ERRORS = {
    "opg": "Standard errors are from the outer product of the gradients.",
    "robust": "Standard errors are robust, from the sandwich estimator.",
    "qml": "Standard errors are those of quasi-maximum likelihood.",
    "hac": "Standard errors are robust to heteroskedasticity and autocorrelation.",
    "none": "No standard errors were computed.",
}
_PRESAMPLE_RULES = {
    "stata": "The recursions start as in Stata.",
    "first": "The first conditional variance is the sample variance.",
    "backcast": "The recursions start from a backcast of the variance.",
    "unconditional": "The recursions start from the unconditional variance.",
    "estimated": "The first conditional variance is estimated.",
}
_MISSING_VALUES = {
    "interpolate": "Missing values are interpolated.",
    "partial": "A period is kept even if some series have no value in it.",
}


def sample_sentences(fit: Fit) -> Iterator[str]:
    origin = fit.origin
    options = origin.options
    if units := _units(options):
        yield f"The data are {units}."
    if origin.dated:
        yield f"The sample runs from {origin.first} to {origin.last}."
    if options.where is not None:
        yield f"The sample is limited by the condition {options.where}."
    if options.missing in _MISSING_VALUES:
        yield _MISSING_VALUES[options.missing]
    if measure := fit.spec.equations[0].measure:
        yield f"The realized measure is {measure.name}."


def _units(options: DataOptions) -> str:
    """Return words such as "log returns by week, multiplied by 100", or "" if the data is as it was read."""
    what = f"{options.returns} returns" if options.returns else ""
    if options.every:
        what = f"{what or 'taken'} by {options.every}"
    scaled = f"multiplied by {options.scale:g}" if options.scale != 1 else ""
    return ", ".join(filter(None, [what, scaled]))


def method_sentences(fit: Fit) -> Iterator[str]:
    settings = fit.settings
    if settings.vce in _STANDARD_ERRORS:
        yield _STANDARD_ERRORS[settings.vce]
    if settings.method == "twostep":
        yield from _two_step_sentences(fit)
    if fit.spec.presample in _PRESAMPLE_RULES:
        yield _PRESAMPLE_RULES[fit.spec.presample]
    if settings.stationary:
        yield "Stationarity is imposed."
    if settings.unbounded:
        yield "The signs of the coefficients are not restricted."
    yield from (in_words(remark("fit_footer", text)) for text in fit.model.remarks)
    if not fit.converged and not any(doubt.code == "not_converged" for doubt in fit.doubts):
        yield "The search did not converge, so these are not maximum likelihood estimates."


def _two_step_sentences(fit: Fit) -> Iterator[str]:
    if fit.settings.vce == "none":
        yield "The model is estimated in two steps."
    elif any(notice.code == "ragged_standard_errors" for notice in fit.notices):
        yield "The model is estimated in two steps, and only the first has standard errors."
    else:
        yield "The model is estimated in two steps, and the standard errors account for the first."
    if fit.is_composite:
        yield (
            "The second step maximises a composite likelihood of pairs of series, so the log likelihood, "
            "AIC and BIC can be far from their best values."
        )
    if fit.settings.shrink:
        yield "The correlation matrix is shrunk (Ledoit and Wolf 2020)."
