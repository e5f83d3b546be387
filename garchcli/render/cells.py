"""The values of a column as cells of text."""

import math
import re
from typing import Any

import numpy as np

from garchcli.render.lines import fixed, number
from garchcli.render.table import Cell, Column, Table, cells
from garchcli.wording import plain

_P_VALUE_DECIMALS = 4  # by default
_FEWEST_P_VALUE_DECIMALS = 3  # so that a p-value of 0.004 is not shown as zero
_WIDEST_FIXED = 16  # characters of a z statistic or p-value, beyond which it gets an exponent
_WIDEST_SIMULATED = 12  # the same for a value that is rounded to its simulation error
_ROUNDING_ERROR = 1e-12  # a smaller relative error means that the value is exact


def cells_of(table: Table, name: str, digits: int | None) -> list[Cell]:
    """Return the cells of one of a table's columns, with no more digits than any simulation error allows."""
    column = column_cells(name, table.columns[name], digits)
    if name not in table.layout.errors:
        return column
    errors = table.layout.errors[name]
    return [_rounded_to_error(cell, error, digits) for cell, error in zip(column, errors, strict=False)]


def column_cells(name: str, column: Column, digits: int | None) -> list[Cell]:
    """Return the cells of a column. Its name marks z statistics and p-values, with their own decimals."""
    if isinstance(column, np.ndarray) and column.dtype.kind == "M" and np.can_cast("M8[D]", column.dtype):
        dates = column.astype("M8[us]").tolist()
        return [Cell(label, date) for label, date in zip(cells(column), dates, strict=True)]
    return [_cell(name, value, digits) for value in cells(column)]


def _cell(column_name: str, value: Any, digits: int | None) -> Cell:
    if isinstance(value, bool):
        return Cell("yes" if value else "no")
    if isinstance(value, str):
        return Cell(plain(value))
    if isinstance(value, int):
        return Cell(str(value), value)
    if value is None or not math.isfinite(value):
        return Cell(".")
    return Cell(_number_text(column_name, value, digits), value)


def is_p_value(column_name: str) -> bool:
    return column_name == "p" or column_name.endswith("_p")


def _number_text(column_name: str, value: float, digits: int | None) -> str:
    if column_name == "level":  # a probability that labels its row
        return f"{value:g}"
    if column_name == "z":
        return fixed(value, 2, _WIDEST_FIXED)
    if is_p_value(column_name):
        decimals = _P_VALUE_DECIMALS if digits is None else max(digits, _FEWEST_P_VALUE_DECIMALS)
        return fixed(value, decimals, _WIDEST_FIXED)
    return number(value, digits)


def _rounded_to_error(cell: Cell, error: float, digits: int | None) -> Cell:
    """Return the cell of a simulated value, with its digits ending at the first digit of its error."""
    if not isinstance(cell.value, int | float) or not _ROUNDING_ERROR * abs(cell.value) < error < math.inf:
        return cell
    decimals = -math.floor(math.log10(error))
    if digits is not None and digits < decimals:
        return cell
    value = round(cell.value, decimals) + 0.0  # adding zero turns −0 into 0
    text = f"{value:.{max(decimals, 0)}f}"
    if digits is None:  # Stata writes no leading zero
        text = re.sub(r"^(-?)0\.", r"\1.", text)
    return cell._replace(text=text if len(text) <= _WIDEST_SIMULATED else f"{value:.6g}")


def is_text(column: Column) -> bool:
    values = cells(column)
    return all(isinstance(value, str | None) for value in values) and any(values)
