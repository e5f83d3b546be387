"""SPSS's .sav and .zsav, and SAS's .sas7bdat and .xpt, through pyreadstat."""

import io
import re
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from garchcli.data.cells.raw_table import ArrayTable, RawTable
from garchcli.data.dates.numeric import seconds_after
from garchcli.data.dates.timeline import QUARTERS, SECONDS_A_DAY
from garchcli.data.options import DataOptions
from garchcli.data.readers.formats.libraries import ReaderError, call_in_subprocess
from garchcli.data.readers.formats.memory import as_cells
from garchcli.data.readers.formats.stata import AS_STORED, BYTE_FOR_BYTE, recoded
from garchcli.errors import damaged

_FORMAT_NAMES = {"sav": "SPSS", "sas7bdat": "SAS", "xport": "SAS transport"}
_TRANSPORT_RECORD_BYTES = 80
_SPSS_ORIGIN = np.datetime64("1582-10-14", "ms")
_SAS_ORIGIN = np.datetime64("1960-01-01", "ms")

# Both programs store times as numbers. Only the display format tells what a number counts.
_SPSS_SECONDS_FORMATS = r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR"
_SAS_SECONDS_FORMATS = r"DATETIME|DATEAMPM|DT[A-Z]|MDYAMPM|NLDATM|[A-Z]{3}DFDT|(?:[BE]|IS)8601(?:D[TZNX]|LX)"
_SAS_DAYS_FORMATS = (
    r"DATE|DDMMYY|MMDDYY|MMYY|MONYY|YY[MQW]|WORDDAT|NLDATE|[A-Z]{3}DF|(?:[BE]|IS)8601DA"
    r"|YEAR|QTR|MONTH|MONNAME|WEEK|DAY|DOWNAME|JULIAN|JULDAY|MINGUO|NENGO|HDATE|HEBDATE"
)
_TIME_OF_DAY_FORMATS = r"TIME|HHMM|TOD|NLTIM|(?:[BE]|IS)8601(?:T[MZX]|LZ)"


class _Variables(NamedTuple):
    names: list[str]
    labels: list[str]
    arrays: list[np.ndarray]


def read_spss_or_sas(stream: IO[bytes], kind: str, title: str, options: DataOptions) -> RawTable:
    """Return the table in a file whose `kind` is "sav", "sas7bdat" or "xport"."""
    format_name = _FORMAT_NAMES[kind]
    options.refuse("sep", "sheet", because=f"{title} is in the {format_name} format")
    content = stream.read()
    if kind == "xport" and len(content) % _TRANSPORT_RECORD_BYTES:  # this format does not count its rows
        raise damaged(title, format_name, "its last record is cut short")
    try:
        variables = call_in_subprocess(_load_variables, content, kind, options.encoding)
    except ReaderError as error:
        raise damaged(title, format_name, error) from None
    raw = ArrayTable(title, variables.names, variables.arrays, format_name)
    raw.aliases = {column: [label] for column, label in enumerate(variables.labels) if label}
    return raw


def _load_variables(content: bytes, kind: str, encoding: str | None) -> _Variables:
    """Return a file's variables, with their text in the given encoding or else in the one it declares."""
    import pyreadstat

    read = partial(getattr(pyreadstat, f"read_{kind}"), **AS_STORED)
    if encoding is None:
        try:
            columns, metadata = read(io.BytesIO(content))
        except (pyreadstat.ReadstatError, UnicodeError):  # perhaps only a label is in another encoding
            encoding = "utf-8"
    if encoding is not None:
        columns, metadata = read(io.BytesIO(content), encoding=BYTE_FOR_BYTE)

    variables = _Variables([], [], [])
    for name, values in columns.items():
        if metadata.readstat_variable_types[name] == "string":
            cells = as_cells([recoded(text or "", encoding) for text in values])
        else:
            display_format = (metadata.original_variable_types[name] or "").upper()
            cells = _as_displayed(np.array(values, np.float64), display_format, is_spss=kind == "sav")
        variables.names.append(recoded(name or "", encoding))
        variables.labels.append(recoded(metadata.column_names_to_labels[name] or "", encoding))
        variables.arrays.append(cells)
    return variables


def _as_displayed(values: np.ndarray, display_format: str, is_spss: bool) -> np.ndarray:
    """Return numbers as dates, or as the text of a time of day, if their display format says so."""
    if is_spss and re.match(_SPSS_SECONDS_FORMATS, display_format):
        moments = seconds_after(_SPSS_ORIGIN, values)
    elif not is_spss and re.match(_SAS_SECONDS_FORMATS, display_format):
        moments = seconds_after(_SAS_ORIGIN, values)
    elif not is_spss and re.match(_SAS_DAYS_FORMATS, display_format):
        moments = seconds_after(_SAS_ORIGIN, values * SECONDS_A_DAY)
    elif re.match(_TIME_OF_DAY_FORMATS, display_format):
        stamps = np.datetime_as_string(seconds_after(_SAS_ORIGIN, values))
        return as_cells([stamp[len("yyyy-mm-ddT") :] for stamp in stamps.tolist()])
    else:
        return values
    if display_format.startswith("QYR"):
        return moments.astype("M8[M]").astype(QUARTERS)
    return moments.astype("M8[M]") if display_format.startswith("MOYR") else moments
