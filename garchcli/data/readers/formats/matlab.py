"""MATLAB's .mat files up to version 7, through SciPy. Variables of one length make one table."""

import io
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from garchcli.data.cells.names import has_time_word
from garchcli.data.cells.raw_table import (
    ArrayTable,
    Candidates,
    NoTableError,
    RawTable,
    note_of_unread_columns,
)
from garchcli.data.dates.numeric import seconds_after
from garchcli.data.dates.timeline import SECONDS_A_DAY
from garchcli.data.options import DataOptions
from garchcli.data.readers.choice import read_parts
from garchcli.data.readers.formats.libraries import ReaderError, call_in_subprocess
from garchcli.data.readers.formats.memory import as_cells
from garchcli.errors import damaged
from garchcli.notices import warning

_DATENUM_OF_1970 = 719_529  # a datenum counts days from the year 0
_FIRST_DATENUM, _LAST_DATENUM = 657_438, 767_011  # 1800 and 2100
_CONVERT_OBJECTS = "In MATLAB, convert dates with datenum(), or save a table or timetable as CSV."


class _Variable(NamedTuple):
    name: str
    columns: list[np.ndarray]  # none if its type cannot be read
    is_object: bool = False  # such as a table or a datetime, whose layout MathWorks does not publish


def read_matlab(stream: IO[bytes], title: str, options: DataOptions) -> Candidates:
    """Return a table for each length that the file's vectors and matrices have."""
    try:
        variables = call_in_subprocess(_load_variables, stream.read())
    except ReaderError as error:
        raise damaged(title, "MATLAB", error) from None
    by_length: dict[int, list[_Variable]] = {}
    for variable in variables:
        if variable.columns:
            by_length.setdefault(len(variable.columns[0]), []).append(variable)
    if not by_length:
        raise NoTableError(
            f"{title} is a MATLAB file with no vector or matrix that can be read", _CONVERT_OBJECTS
        )
    tables = {alike[0].name: _as_table(alike, title) for alike in by_length.values()}
    has_objects = any(variable.is_object for variable in variables)
    unread_names = [
        variable.name for variable in variables if not variable.columns and not variable.is_object
    ]
    for raw in tables.values():
        if unread_names:
            raw.notices.append(note_of_unread_columns(unread_names, "variable"))
        if has_objects:
            text = "the file has an object, such as a datetime or a table, that cannot be read"
            raw.notices.append(warning("objects_not_read", text, _CONVERT_OBJECTS))
    return read_parts("variable", list(tables), lambda name: [tables[name]], title, options)


def _as_table(variables: list[_Variable], title: str) -> RawTable:
    """Return variables of one length as a table. The columns of a matrix X are X1, X2 and so on."""
    headings = []
    arrays = []
    for name, columns, _ in variables:
        for number, cells in enumerate(columns, 1):
            headings.append(name if len(columns) == 1 else f"{name}{number}")
            arrays.append(_from_datenums(cells) if _are_datenums(cells, name) else cells)
    raw = ArrayTable(title, headings, arrays, "MATLAB")
    raw.aliases = {column: [name.rpartition(".")[2]] for column, name in enumerate(headings) if "." in name}
    return raw


def _are_datenums(cells: np.ndarray, name: str) -> bool:
    """Return whether a column holds MATLAB's day numbers: in their range, and named so or in order."""
    if cells.dtype.kind != "f":
        return False
    known = cells[~np.isnan(cells)]
    if not len(known) or known.min() < _FIRST_DATENUM or known.max() > _LAST_DATENUM:
        return False
    steps = np.diff(known)
    return has_time_word(name) or bool((steps > 0).all() or (steps < 0).all())


def _from_datenums(days: np.ndarray) -> np.ndarray:
    return seconds_after(np.datetime64(0, "s"), (days - _DATENUM_OF_1970) * SECONDS_A_DAY)


def _load_variables(content: bytes) -> list[_Variable]:
    from scipy.io import loadmat

    values = {
        name: value for name, value in loadmat(io.BytesIO(content)).items() if not name.startswith("__")
    }
    return [variable for name, value in values.items() for variable in _variables_in(name, value)]


def _variables_in(name: str, value: Any) -> Iterator[_Variable]:
    """Yield a variable or, of a structure, each field. Single numbers and single texts are no series."""
    from scipy.io.matlab import MatlabObject, MatlabOpaque

    if isinstance(value, MatlabOpaque | MatlabObject):
        yield _Variable(name, [], is_object=True)
    elif not isinstance(value, np.ndarray):  # a sparse matrix
        yield _Variable(name, [])
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _variables_in(f"{name}.{field}", value[field].item())
    elif value.size > 1:
        yield _Variable(name, _columns(value))


def _columns(array: np.ndarray) -> list[np.ndarray]:
    """Return the series in an array, which run along its longer side, or none if its type cannot be read."""
    if array.dtype.kind == "U":  # a matrix of characters, with a text in each row
        return [as_cells(array.ravel().tolist())]
    if array.ndim != 2:
        return []
    series = array.T if array.shape[0] >= array.shape[1] else array
    if array.dtype.kind in "fiub":
        return list(series.astype(np.float64))
    is_cell_array = array.dtype.kind == "O"
    if is_cell_array and all(isinstance(cell, np.ndarray) and cell.size <= 1 for cell in array.flat):
        return [as_cells([cell.item() if cell.size else None for cell in cells]) for cells in series]
    return []
