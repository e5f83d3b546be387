"""The in-sample series of a model."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from garchcli.data import Sample
from garchcli.errors import DataError
from garchcli.estimation.fit import Fit
from garchcli.models.base import Filtered


def run_filter(fit: Fit, sample: Sample) -> Filtered:
    """With the saved parameters and presample values, so that later data changes no earlier row."""
    with np.errstate(all="ignore"):
        filtered = fit.model.filter(fit.theta, sample.y, sample.regressors, fit.boundary.start)
    if filtered is None:
        raise DataError(
            "on this data the model's variance overflows or turns negative. Is it in the units of the fit?"
        )
    return filtered


def by_series(series: Sequence[str], quantities: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Columns from arrays of (series, time). With several series, each name ends in the series'."""
    return {
        f"{quantity}_{name}" if len(series) > 1 else quantity: values[index]
        for index, name in enumerate(series)
        for quantity, values in quantities.items()
    }


def by_pair(series: Sequence[str], covariances: np.ndarray) -> dict[str, np.ndarray]:
    """The columns cov_A_B and corr_A_B, from (time, N, N)."""
    a, b = np.triu_indices(len(series), 1)
    sd, values = np.sqrt(np.einsum("tii->it", covariances)), covariances[:, a, b].T
    pairs = list(map("_".join, combinations(series, 2)))
    if len(set(pairs)) < len(pairs):
        raise DataError(
            "two pairs of series would share one column name. Rename the series without underscores."
        )
    return {
        f"{kind}_{pair}": row
        for kind, rows in (("cov", values), ("corr", values / (sd[a] * sd[b])))
        for pair, row in zip(pairs, rows, strict=True)
    }


def predictions(fit: Fit, sample: Sample) -> Iterator[dict[str, np.ndarray]]:
    """Blocks of rows."""
    filtered, series = run_filter(fit, sample), fit.model.series
    sd = np.sqrt(filtered.variance)
    columns = by_series(
        series,
        {
            "y": sample.y,
            "mean": sample.y - filtered.residual,
            "residual": filtered.residual,
            "variance": filtered.variance,
            "volatility": sd,
            "std_residual": filtered.residual / sd,
        },
    )
    columns = {time_column(sample, columns): sample.time.values, **columns}
    constants = {
        name.rstrip(")").replace("(", "_").replace(",", "_"): row.coef for name, row in fit.derived.items()
    }
    done = 0
    for covariances in filtered.covariances():
        rows = slice(done, done + len(covariances))
        block = {name: values[rows] for name, values in columns.items()} | by_pair(series, covariances)
        yield block | {name: np.full(len(covariances), value) for name, value in constants.items()}
        done = rows.stop


def time_column(sample: Sample, others: Mapping[str, object]) -> str:
    return "time" if sample.time.name in others else sample.time.name
