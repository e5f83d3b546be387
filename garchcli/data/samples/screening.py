"""Values that cannot be modelled, and values that are probably not what the user meant."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from garchcli.data.samples.sample import Sample
from garchcli.data.tables.terms import Term
from garchcli.errors import DataError, UsageError
from garchcli.notices import Notice, warning
from garchcli.wording import count, shorten

_USUAL_MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
_HIGHEST_MISSING_CODE = max(_USUAL_MISSING_CODES)
# The variance of the estimate of omega is in the fourth power of the data's units, and must be a float.
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-70, 1e70
_ROUNDING_ERROR = 1e-13  # a series whose relative range is no larger is constant
_PERFECT_CORRELATION = 1 - 1e-10  # it allows for rounding

# Prices are positive and strongly autocorrelated. Returns are often negative, and often change sign.
_ROWS_PER_RARE_EVENT = 5  # among prices, at most one row in so many is negative or changes sign
_PRICE_AUTOCORRELATION = 0.9
_MIN_ROWS_FOR_AUTOCORRELATION = 20
_RANDOM_WALK_BIAS = 20  # the autocorrelation of n steps of a random walk is rarely below 1 - this / n
_MAX_RANDOM_WALK_BIAS = 0.4  # so that even a short sample needs an autocorrelation of 0.6

Place = Callable[[int], str]  # from the position of a value to the words for where it stands in the input

_minimum, _maximum = np.minimum.reduce, np.maximum.reduce  # they have less overhead than the methods


def is_ordinary(values: np.ndarray) -> bool:
    """Return, quickly, whether no value is NaN, infinite, or low enough to be a code for "missing"."""
    return bool(_minimum(values) > _HIGHEST_MISSING_CODE and _maximum(values) < math.inf)


def screen_values(values: np.ndarray, place: Place) -> list[Notice]:
    """Refuse infinite values, and return warnings of numbers such as -999 that may mean "missing"."""
    is_infinite = np.isinf(values)
    if is_infinite.any():
        raise DataError(
            f"{place(int(is_infinite.argmax()))}: the value is infinite",
            "Correct it, or use `--na inf --na=-inf` to count such values as missing.",
        )
    warnings = []
    for code in _USUAL_MISSING_CODES:
        in_single_precision = float(np.float32(code))
        is_code = (values == code) | (values == in_single_precision)
        if is_code.any():
            rows = count(int(is_code.sum()), "row")
            text = f"{place(int(is_code.argmax()))}: the value {code:g} (in {rows}) is used as a number"
            remedy = f"If it means a missing value, use `--na={code:g}`."
            warnings.append(warning("possible_missing_code", text, remedy))
    return warnings


def screen_prices(name: str, prices: np.ndarray, returns: str | None, place: Place) -> list[Notice]:
    """Refuse prices that have no return, and return a warning of any other price that is not positive.

    A simple return exists unless the previous price is 0, but is refused if the prices look like returns.
    """
    is_not_positive = prices <= 0
    if not is_not_positive.any():
        return []
    look_like_returns = _often_changes_sign(prices)
    has_no_return = is_not_positive if returns == "log" or look_like_returns else prices[:-1] == 0
    if not has_no_return.any():
        row = int(is_not_positive.argmax())
        text = f"{place(row)}: the price is {prices[row]:g}, so the returns next to it are not meaningful"
        return [warning("price_not_positive", text)]
    row = int(has_no_return.argmax())
    cause = f"{place(row)}: the price {prices[row]:.15g} has no {returns} return"
    if look_like_returns or np.count_nonzero(prices < 0) > len(prices) / _ROWS_PER_RARE_EVENT:
        raise DataError(cause, "If the column already holds returns, leave out `--returns`.")
    raise DataError(
        cause,
        f"Avoid that row with `--start` or `--end`, count it as missing with `--na={prices[row]:.15g}`, "
        f"or model the differences D.{shorten(name)} without `--returns`.",
    )


def refuse_sampled_returns(term: Term, values: np.ndarray, every: str) -> None:
    """Refuse --every for a column of returns, since a week's last daily return is not that week's return."""
    if not term.difference and _often_changes_sign(values[~np.isnan(values)]):
        raise UsageError(
            f"`--every` takes the last price of each {every}, "
            f"but the values of {shorten(term.column)} look like returns",
            "Give the prices instead, and add `--returns log`.",
        )


def screen_sample(sample: Sample, series: Sequence[Term], for_fit: bool) -> None:
    """Refuse a finished sample that cannot be used, and add a warning for a series that looks like prices.

    `for_fit` also refuses what only estimation cannot use: an extreme scale, a constant or a duplicate.
    """
    for name, values in sample.regressors.items():
        used = values if values.ndim == 1 else values[:, 1:].ravel()  # the lags of a MIDAS regressor
        _refuse_extreme_scale(name, _minimum(used), _maximum(used), for_fit)
    for name, values, term in zip(sample.names, sample.y, series, strict=True):
        low = float(_minimum(values))
        high = float(_maximum(values))
        _refuse_extreme_scale(name, low, high, for_fit)
        if for_fit and len(values) > 1 and high - low <= _ROUNDING_ERROR * max(-low, high):
            raise DataError(
                f"the series {shorten(name)} is constant (always {high:g}), so it has no variance to model"
            )
        if not sample.options.returns and not term.difference and _looks_like_prices(values, low, high):
            text = f"the values of {shorten(name)} look like prices, not returns"
            remedy = "Use `--returns log` to turn prices into returns."
            sample.notices.append(warning("looks_like_prices", text, remedy))
    if for_fit and len(series) > 1:
        _refuse_duplicate_series(sample)


def _often_changes_sign(values: np.ndarray) -> bool:
    """Return whether the sign changes more than twice, and at more than a fifth of the steps."""
    signs = np.sign(values)
    return int(np.count_nonzero(signs[1:] != signs[:-1])) > max(len(values) / _ROWS_PER_RARE_EVENT, 2)


def _refuse_extreme_scale(name: str, low: float, high: float, for_fit: bool) -> None:
    """Refuse values from `low` to `high` that overflowed or, for a fit, are too large or too small."""
    if not (math.isfinite(low) and math.isfinite(high)):
        raise DataError(
            f"the values of {shorten(name)} overflow when they are transformed",
            "Check the values and `--scale`.",
        )
    size = max(-low, high)
    if for_fit and size != 0 and not _SMALLEST_SCALE < size < _LARGEST_SCALE:
        raise DataError(
            f"the values of {shorten(name)} reach {size:.3g}, which is too "
            f"{'large' if size > 1 else 'small'} to compute with",
            "Check the values, or change their unit with `--scale X`.",
        )


def _looks_like_prices(values: np.ndarray, low: float, high: float) -> bool:
    """Return whether values from `low` to `high` are at least 99% positive and strongly autocorrelated.

    The test uses E[(x[t] - x[t-1])²] = 2 (1 - autocorrelation) Var(x).
    """
    is_positive = low > 0 or (high > -low and np.count_nonzero(values <= 0) < len(values) / 100)
    if not is_positive or len(values) < _MIN_ROWS_FOR_AUTOCORRELATION:
        return False
    short_sample_bias = min(_MAX_RANDOM_WALK_BIAS, _RANDOM_WALK_BIAS / len(values))
    max_distance_from_one = max(1 - _PRICE_AUTOCORRELATION, short_sample_bias)
    scaled = values / high  # so that the squares cannot overflow
    return bool(np.mean(np.diff(scaled) ** 2) < 2 * max_distance_from_one * scaled.var())


def _refuse_duplicate_series(sample: Sample) -> None:
    """Refuse a series that is named twice, and two series that are perfectly correlated."""
    for position, name in enumerate(sample.names):
        if name in sample.names[:position]:
            raise UsageError(f"the series {shorten(name)} is named twice", "Name each series once.")
    if sample.nobs < 3:  # any two points lie on a line
        return
    centred = sample.y - sample.y.sum(axis=1, keepdims=True) / sample.nobs
    cross_products = centred @ centred.T
    norms = np.sqrt(cross_products.diagonal())
    is_perfect = np.abs(cross_products) > _PERFECT_CORRELATION * (norms[:, None] * norms)
    rows, columns = is_perfect.nonzero()
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        if row != column:
            pair = f"{shorten(sample.names[row])} and {shorten(sample.names[column])}"
            raise DataError(f"the series {pair} are perfectly correlated", "Leave one of them out.")
