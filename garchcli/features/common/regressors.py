"""Regressors that a Python caller gives as values, beside the data."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from garchcli.errors import DataError, UsageError
from garchcli.options import Data


def with_regressors(data: Data, option: str, values: Data) -> tuple[Data, Sequence[str]]:
    """Return the data with the regressors of an option, such as `x`, among its columns, and their names.

    If `values` already holds the names of columns, the data is returned unchanged.
    """
    if isinstance(values, str):
        return data, [values]
    if isinstance(values, list | tuple) and all(isinstance(value, str) for value in values):
        return data, values
    if isinstance(data, str | os.PathLike):
        raise UsageError(
            f"the data is in a file, so `--{option}` takes the names of columns, not values",
            "Add the values to the file, or pass the data as a DataFrame.",
        )
    from garchcli.data.readers.formats.memory import is_pandas, named_series

    if hasattr(data, "to_frame"):
        data = data.to_frame(data.name or "y")
    elif series := named_series(data):
        data = series

    data_columns = _columns_by_name(data, default_name="y")
    regressors = {}
    for name, column in _columns_by_name(values, default_name=option).items():
        is_name_taken = name in data_columns and not _are_equal(data_columns[name], column)
        regressors[f"{option}_{name}" if is_name_taken else name] = column

    # pandas objects with different indexes are aligned later, by their labels.
    needs_aligning = is_pandas(values) and is_pandas(data) and not data.index.equals(values.index)
    if not needs_aligning and not isinstance(data, Mapping):
        lengths = {len(column) for column in regressors.values()}
        if lengths != {len(data)}:
            raise DataError(f"`--{option}` must have one row for each observation")
    if hasattr(data, "assign") and not needs_aligning:  # a DataFrame keeps its index
        return data.assign(**regressors), list(regressors)
    return data_columns | regressors, list(regressors)


def _are_equal(one: Any, other: Any) -> bool:
    """Return whether two columns hold the same values, counting NaN as equal to NaN."""
    one = np.asarray(one)
    other = np.asarray(other)
    are_floats = one.dtype.kind == other.dtype.kind == "f"
    return np.array_equal(one, other, equal_nan=are_floats)


def _columns_by_name(values: Data, default_name: str) -> dict[str, Any]:
    """Return the columns of a Series, a mapping, a table or an array. A pandas Series keeps its index.

    A column without a name gets the default one, with a number if there are several.
    """
    if hasattr(values, "to_frame"):
        return {str(values.name or default_name): values}
    if hasattr(values, "items"):
        return {str(name): column for name, column in values.items()}
    if hasattr(values, "columns"):  # Polars or Arrow
        return {name: values[name] for name in getattr(values, "column_names", values.columns)}
    array = np.atleast_1d(values)
    if array.ndim == 1:
        return {default_name: array}
    return {f"{default_name}{number}": column for number, column in enumerate(array.T, 1)}
