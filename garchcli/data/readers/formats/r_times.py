"""R's times, as a clock in their own time zone shows them."""

import re
import zoneinfo
from collections.abc import Mapping
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache

import numpy as np

from garchcli.data.dates.numeric import seconds_after
from garchcli.data.dates.timeline import calendar_days
from garchcli.data.readers.formats.memory import as_cells

# POSIX counts the hours to the west, so GMT+8 is eight hours behind Greenwich.
_POSIX_ZONE = r"(?:[A-Za-z]{3,}|<.+>)(?P<sign>[-+]?)(?P<hours>[01]?\d)(?::(?P<minutes>[0-5]\d))?"
_POSIXLT_YEAR_ZERO = 1900


def local_times(seconds: np.ndarray, zone_name: str) -> np.ndarray:
    """Return seconds since 1970 as datetime64 in a time zone, or in UTC if the zone is unknown."""
    moments = seconds_after(np.datetime64(0, "us"), seconds)
    zone = time_zone(zone_name)
    if zone is None or zone is UTC:
        return moments
    import pandas as pd

    return as_cells(pd.DatetimeIndex(moments, tz="UTC").tz_convert(zone))


@cache
def time_zone(name: str) -> tzinfo | None:
    """Return the zone of a name such as Asia/Tokyo, GMT+8 or NewYork, or None if it is unknown."""
    if name in ("", "UTC", "GMT"):
        return UTC
    if offset := re.fullmatch(_POSIX_ZONE, name):
        to_the_west = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
        return timezone(to_the_west if offset["sign"] == "-" else -to_the_west)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        city = name.rpartition("/")[2].replace("_", "")
    for key in sorted(zoneinfo.available_timezones()):
        if key.rpartition("/")[2].replace("_", "") == city:
            return zoneinfo.ZoneInfo(key)
    return None


def times_from_fields(fields: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the times of a POSIXlt, which is a list of the local year, month and so on."""
    year, month, day = (np.nan_to_num(fields[name]).astype(int) for name in ("year", "mon", "mday"))
    days = calendar_days(year + _POSIXLT_YEAR_ZERO, month + 1, day)  # its months count from 0
    seconds = (fields["hour"] * 60 + fields["min"]) * 60 + fields["sec"]
    return days + np.rint(np.nan_to_num(seconds) * 1e6).astype("m8[us]")
