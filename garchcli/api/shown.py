"""After the fit, --start chooses the rows that are shown. The recursion still runs over those before."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from garchcli.analysis.predict import predictions, run_filter
from garchcli.data import Sample
from garchcli.estimation.fit import Fit
from garchcli.models.base import Filtered, Model


def shown_predictions(fit: Fit, sample: Sample) -> Iterator[dict[str, np.ndarray]]:
    whole = sample.whole or sample
    hidden = whole.nobs - sample.nobs
    for block in predictions(fit, whole):
        length = len(next(iter(block.values())))
        if hidden < length:
            yield {name: values[hidden:] for name, values in block.items()}
        hidden = max(hidden - length, 0)


class _Shown(Fit):
    """A fit whose filter has already run."""

    def __init__(self, fit: Fit, rows: Filtered) -> None:
        self._model = copy.copy(fit.model)  # which other fits share
        vars(self._model)["filter"] = lambda *_: rows
        vars(self).update(vars(fit))

    @property
    def model(self) -> Model:
        return self._model


def shown_fit(fit: Fit, sample: Sample) -> Fit:
    """A copy for this sample alone, whose filter gives the last rows of the whole run."""
    if sample.whole is None:
        return fit
    run, first = run_filter(fit, sample.whole), sample.whole.nobs - sample.nobs

    def covariances() -> Iterator[np.ndarray]:
        hidden = first
        for block in run.covariances():
            if hidden < len(block):
                yield block[hidden:]
            hidden = max(hidden - len(block), 0)

    rows = replace(
        run, residual=run.residual[:, first:], variance=run.variance[:, first:], covariances=covariances
    )
    return _Shown(fit, rows)
