"""gretl's .gdt files, which are XML: a list of variables, and a line of values for each observation."""

import re
from typing import IO
from xml.etree import ElementTree

import numpy as np

from garchcli.data.cells.raw_table import ArrayTable, RawTable
from garchcli.data.dates.timeline import EPOCH_YEAR, QUARTERS
from garchcli.data.readers.formats.memory import as_cells
from garchcli.errors import damaged

# gretl's frequency is the number of observations in a year or, for daily data, in a week.
_ANNUAL, _QUARTERLY, _MONTHLY, _WEEKLY = 1, 4, 12, 52
_TRADING_WEEKS = {5: "1111100", 6: "1111110", 7: "1111111"}  # from Monday


def read_gretl(stream: IO[bytes], title: str) -> RawTable:
    """Return the variables of a gretl file, after any columns that date or label its observations."""
    stream.seek(0)
    try:
        root = ElementTree.parse(stream).getroot()
        series = _read_variables(root)
        index = _index_columns(root)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise damaged(title, "gretl", error) from None
    index = {f"gretl_{name}" if name in series else name: cells for name, cells in index.items()}
    raw = ArrayTable(title, [*index, *series], [*index.values(), *series.values()], "gretl")
    labels = [variable.get("label") for variable in root.iter("variable")]
    raw.aliases = {column: [label] for column, label in enumerate(labels, len(index)) if label}
    if root.get("type") != "cross-section" and index and not _are_labelled(root):
        raw.time_column = 0
    return raw


def _read_variables(root: ElementTree.Element) -> dict[str, np.ndarray]:
    """Return each variable by its name. One with a table of strings holds those, and not their numbers."""
    names = [variable.attrib["name"] for variable in root.iter("variable")]
    rows = [(observation.text or "").replace("NA", "nan").split() for observation in root.iter("obs")]
    if any(len(row) != len(names) for row in rows):
        raise ValueError("an observation does not have one value for each variable")
    values = np.array(rows, np.float64).reshape(len(rows), len(names))
    variables = dict(zip(names, values.T.copy(), strict=True))
    for table in root.iter("valstrings"):
        strings = ["", *re.findall(r'"((?:[^"\\]|\\.)*)"', table.text or "")]  # their numbers count from 1
        name = table.attrib["owner"]
        variables[name] = as_cells([strings[code] for code in np.nan_to_num(variables[name]).astype(int)])
    return variables


def _are_labelled(root: ElementTree.Element) -> bool:
    return root.get("type") != "stacked-time-series" and root.find("observations/obs[@label]") is not None


def _index_columns(root: ElementTree.Element) -> dict[str, np.ndarray]:
    """Return the columns that date or label the observations. The time comes first."""
    observations = list(root.iter("obs"))
    if _are_labelled(root):
        return {"obs": as_cells([observation.get("label", "") for observation in observations])}
    if root.get("type") == "stacked-time-series":
        units, periods = np.divmod(np.arange(len(observations)), int(root.attrib["frequency"]))
        return {"period": periods + 1.0, "unit": units + 1.0}
    if root.get("type") == "time-series" and root.get("frequency", "").isdecimal():
        dates = _regular_dates(root.get("startobs", ""), int(root.attrib["frequency"]), len(observations))
        return {} if dates is None else {"obs": dates}
    return {}


def _regular_dates(start: str, frequency: int, length: int) -> np.ndarray | None:
    """Return so many dates from a start such as 1990, 1990:4 or 1990-01-02, or None if that is no date."""
    steps = np.arange(length)
    if re.fullmatch(r"\d{4}[-/]\d\d[-/]\d\d", start):
        first_day = np.datetime64(start.replace("/", "-"))
        if frequency in _TRADING_WEEKS:
            return np.busday_offset(first_day, steps, "forward", _TRADING_WEEKS[frequency])
        return first_day + 7 * steps if frequency == _WEEKLY else None
    if frequency == _ANNUAL and re.fullmatch(r"\d{4}", start):
        return float(start) + steps
    year_and_period = re.fullmatch(r"(\d{4})[:.](\d\d?)", start)
    if year_and_period is None or frequency not in (_QUARTERLY, _MONTHLY):
        return None
    year, period = map(int, year_and_period.groups())
    periods = (year - EPOCH_YEAR) * frequency + period - 1 + steps
    return periods.astype(np.int64).view(QUARTERS if frequency == _QUARTERLY else "M8[M]")
