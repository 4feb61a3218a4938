"""Clocks that follow a named time zone, summer time and all."""

import re
from datetime import datetime
from difflib import get_close_matches
from importlib.resources import files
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


def nearest_with_summer_time(latitude: float, longitude: float) -> str:
    """The zone to suggest for a place: of those that keep summer time, the one whose city is nearest."""

    def distance(row: tuple[str, str, str]) -> float:
        north, east = int(row[0]) - latitude, (int(row[1]) - longitude + 180) % 360 - 180
        return float(np.hypot(north, east * np.cos(np.radians(latitude))))

    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    for *_, name in sorted(re.findall(r"^\w\w\t([-+]\d\d)\d+([-+]\d{3})\d+\t(\S+)", table, re.MULTILINE), key=distance):
        if len({ZoneInfo(name).utcoffset(datetime(2015, month, 15)) for month in (1, 7)}) > 1:
            return name
    return "Europe/Berlin"
