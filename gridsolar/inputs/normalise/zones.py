"""Clocks that follow a named time zone, summer time and all."""

from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from gridsolar.arrays import Array
from gridsolar.errors import InputError


def check_zone(name: str) -> None:
    """Refuse a name that is not in the IANA database."""
    if name not in (known := available_timezones()):
        close = get_close_matches(str(name), sorted(known), n=1) or ["Europe/Berlin"]
        raise InputError(f"{name!r} is no time zone; name one as in --input-time-zone '{close[0]}'")


def to_utc(local: Array, zone: str) -> Array:
    """One place's datetime64 readings of a wall clock, in the order of the file, as UTC.

    Of the two passes through the hour that autumn repeats, the first is summer time. A time that spring skips is NaT.
    """
    clock = pd.DatetimeIndex(local)
    newest_first = len(clock) > 1 and clock[0] > clock[-1]
    summer = ~clock.duplicated(keep="last" if newest_first else "first")
    zoned = clock.tz_localize(ZoneInfo(zone), ambiguous=summer, nonexistent="NaT")
    return np.asarray(zoned.tz_convert("UTC").tz_localize(None))
