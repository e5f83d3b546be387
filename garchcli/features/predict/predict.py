"""A model's in-sample means, residuals, variances and covariances; or the lag weights of a MIDAS model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from garchcli.data import Sample
from garchcli.errors import UsageError
from garchcli.estimation.fit import Fit
from garchcli.features.common.batch import BatchResults, for_each_model
from garchcli.features.common.calendar import Year
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.saved_models import ModelBatch
from garchcli.features.predict.options import PredictOptions
from garchcli.notices import Notice, note
from garchcli.options import Data
from garchcli.prediction.filtering import conditional_means, last_periods, probability_transforms, run_filter


@dataclass(frozen=True, eq=False)
class InSampleValues:
    """What a model says about each period of a sample. Arrays are (series, time)."""

    fit: Fit
    sample: Sample
    mean: np.ndarray
    residual: np.ndarray
    variance: np.ndarray
    pit: np.ndarray  # the probability integral transform
    derived: dict[str, np.ndarray]  # the values of each pair, by names such as beta(B,A)
    # It yields blocks of (time, N, N), since all the matrices together may not fit in memory.
    covariances: Callable[[], Iterator[np.ndarray]]
    extras: dict[str, dict[str, np.ndarray]]  # by series and quantity: what else a variance model gives
    year: Year | None
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class LagWeights:
    """The weights that the long-run component gives to lags 1, 2, … of its slow regressors."""

    fit: Fit
    weights: dict[str, dict[str, np.ndarray]]  # by series and regressor
    notices: list[Notice]


def predict(fitted: FitWithData, options: PredictOptions) -> InSampleValues | LagWeights:
    if not options.lag_weights:
        return in_sample_values(fitted, options.year(fitted.fit))
    other_options = [name for name in options.given if name != "lag_weights"]
    options.refuse(*other_options, because="`--lag-weights` gives only the weights, and uses no data")
    return lag_weights(fitted.fit)


def predict_each(
    batch: ModelBatch, data: Data, options: PredictOptions
) -> BatchResults[InSampleValues | LagWeights]:
    if options.lag_weights and data is not None:
        raise UsageError("`--lag-weights` uses no data", "Give only the models.")
    return for_each_model(lambda _, fitted: predict(fitted, options), batch, data, options)


def in_sample_values(fitted: FitWithData, year: Year | None) -> InSampleValues:
    fit, sample = fitted.fit, fitted.sample
    history = sample.whole or sample  # with the earlier rows that ARMA terms need
    filtered_history = run_filter(fit, history)
    means = conditional_means(fit.model, fit.theta, history.regressors, filtered_history)
    filtered = last_periods(filtered_history, sample.nobs)
    derived = fit.model.derived_by_period(fit.theta, filtered_history)
    return InSampleValues(
        fit=fit,
        sample=sample,
        mean=means[:, -sample.nobs :],
        residual=filtered.residual,
        variance=filtered.variance,
        pit=probability_transforms(fit.model, fit.theta, filtered),
        derived={name: values[-sample.nobs :] for name, values in derived.items()},
        covariances=filtered.covariances,
        extras={
            name: extras.columns for name, extras in zip(fit.model.series, filtered.extras, strict=False)
        },
        year=year,
        notices=fitted.notices(notes_on_columns(fit, year)),
    )


def notes_on_columns(fit: Fit, year: Year | None) -> list[Notice]:
    notes = [year.notice] if year else []
    if not fit.model.is_elliptical:
        text = (
            "cov and corr have no formula under this copula, so they come from numerical integration. "
            "The copula's own correlation is copula_corr"
        )
        notes.append(note("integrated_covariances", text))
    return notes


def lag_weights(fit: Fit) -> LagWeights:
    weights = {
        name: {
            regressor: np.array(values, dtype=float) for regressor, values in details["lag_weights"].items()
        }
        for name, details in fit.details.items()
        if details.get("lag_weights")
    }
    if not weights:
        raise UsageError("only a model fitted with `--midas` has lag weights", "Leave out `--lag-weights`.")
    return LagWeights(fit, weights, fit.doubts)
