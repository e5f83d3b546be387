"""The labels of axes, with the units of the series."""

from garchcli.data import DataOptions
from garchcli.data.dates.timeline import Timeline
from garchcli.wording import shorten

_UNITS_OF_RETURNS = {1.0: "fraction", 100.0: "%", 10_000.0: "basis points"}  # by the value of --scale

# In characters.
_LONGEST_ONE_LINE_LABEL = 30
_LONGEST_NAME_IN_UNIT = 16


def time_label(time: Timeline) -> str:
    """Return the label of the axis of time. Dates need none."""
    return "" if time.is_dates else "Observation"


def axis_label(quantity: str, name: str, transform: DataOptions) -> str:
    """Return a label such as "Return (%)" for a series. A long one has the unit on a new line."""
    unit = f"({_unit(name, transform)})"
    separator = "\n" if len(quantity + unit) > _LONGEST_ONE_LINE_LABEL else " "
    return quantity + separator + unit


def _unit(name: str, transform: DataOptions) -> str:
    """Return the unit of a series in words. It is known only for returns that were made from prices."""
    if transform.returns:
        return _UNITS_OF_RETURNS.get(transform.scale, f"× {transform.scale:g}")
    name = shorten(name, _LONGEST_NAME_IN_UNIT)
    return f"units of {name}" if transform.scale == 1 else f"{transform.scale:g} × {name}"
