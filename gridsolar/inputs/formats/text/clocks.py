"""The time zone that a table states, in its cells, its headings or the lines above them."""

import re
from functools import cache
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from gridsolar.arrays import Array
from gridsolar.data import grid
from gridsolar.data.timeline import UTC_OFFSET, ZONE
from gridsolar.errors import InputError, notify
from gridsolar.inputs.formats.text.parsing import refuse
from gridsolar.inputs.formats.text.rows import Layout
from gridsolar.inputs.formats.text.times import Times
from gridsolar.inputs.normalise.time import zones

# Abbreviations with one common meaning. CST, IST, BST and AST have several.
_HOURS = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2}
_HOURS |= {
    "EEST": 3,
    "SAST": 2,
    "EAT": 3,
    "JST": 9,
    "KST": 9,
    "AWST": 8,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}
_HOURS |= {
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AKST": -9,
    "HST": -10,
    "BRT": -3,
}
_ABBREVIATIONS = "|".join([*(name for name in _HOURS if name not in ("Z", "WEST", "WET", "EAT")), "CST|IST|BST|AST"])
_OFFSET = r"[-+−]?\d\d?(?::?\d\d|[.,]\d\d?)?"
_STATEMENTS = (
    rf"(?i)(?<![a-z])((?:UTC|GMT) ?(?=[-+−]){_OFFSET})(?!\d)",
    r"\b((?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[A-Z][\w/+-]+)",
    rf"(?i)\b(?:time[ _]?zone|utc[ _]offset|zeitzone)(?: \(h\w*\))?[\s:=;,\"]{{1,9}}({_OFFSET})(?![\d-])",
    r"(?i)(?<![a-z])(LST|local(?=[ _](?:standard )?time|\)|$)|Ortszeit)(?![a-z])",
    rf"(?<![A-Za-z])({_ABBREVIATIONS}|utc|gmt)(?![A-Za-z])",
)
POWER_LST = "power"  # NASA POWER's local time is that of the 15° zone; other clocks only come near it
_WAY_OUT = "pass --input-time-zone, such as Europe/Berlin, or --input-utc-offset"
_DAY_AT_LEAST = np.timedelta64(22, "h")


def stated_zone(text: str) -> str:
    """The zone that headings or notes name, or "". The time at which a file was exported says nothing."""
    text = re.sub(r"(?im)^.{0,40}\b(?:creat|generat|export|download|retriev)ed\b.*\d:\d\d.*$", "", text)
    return next((found[1] for pattern in _STATEMENTS if (found := re.search(pattern, text))), "")


def stated_stamp(text: str) -> str | None:
    """Whether headings or notes say that a stamp marks the start or the end of its step."""
    for stamp, word in (("end", "end(?:ing)?"), ("start", "(?:start(?:ing)?|beginning)")):
        phrase = rf"(?:hour|period|interval|timestamp)[ _-]{word}|{word} of (?:the |each )?(?:hour|period|interval)"
        if re.search(rf"(?i)\b(?:{phrase})(?![a-z]|[ :=,;\t]{{0,3}}\d)", text):  # not "period ending 2020-12-31"
            return stamp
    return None


@cache
def _zone_names() -> set[str]:
    return available_timezones()


def _meaning(label: str) -> float | str | None:
    """Hours ahead of UTC, or a zone's name; None if the label does not settle it."""
    if label.upper() in _HOURS:
        return float(_HOURS[label.upper()])
    if found := re.fullmatch(r"(?i)(?:UTC|GMT)? ?([-+−]?)(\d\d?)(?::?([0-5]\d)|[.,](\d{1,6}))?", label):
        hours = float(f"{found[2]}.{found[4] or 0}") + int(found[3] or 0) / 60
        return None if hours > 14 else -hours if found[1] in ("-", "−") else hours
    return label if "/" in label and label in _zone_names() else None


def is_sub_daily(wall: pd.Series, station: Array) -> bool:
    """Whether any one station has rows less than a day apart."""
    order = np.lexsort((wall.to_numpy(), station))
    gaps = np.diff(wall.to_numpy()[order])[np.diff(station[order]) == 0]
    return bool(((gaps > np.timedelta64(0, "s")) & (gaps < _DAY_AT_LEAST)).any())


def days(times: Times) -> tuple[pd.Series, dict[str, Any]]:
    """The stamps of days or months, and their axis' attributes. Only instants in UTC may belong to another date."""
    if times.wall.dtype.kind != "M":  # months of no year, or a model's calendar, which has no summer time
        offset = _meaning(stated_zone(times.headings))
        return times.wall, {UTC_OFFSET: offset} if isinstance(offset, float) else {}
    if times.monthly:
        return times.wall, {"step": "monthly"}
    labels = set() if times.zone is None else set(times.zone.unique())
    if labels and all(_meaning(label) == 0 for label in labels):
        return times.wall, {UTC_OFFSET: 0.0}
    as_written = any(labels) or is_sub_daily(times.wall, np.zeros(len(times.wall)))
    return times.wall.dt.normalize() if as_written else times.wall, {}


def hours(
    times: Times, stated: pd.Series, station: Array, lon: Array, layout: Layout, file: str
) -> tuple[pd.Series, dict[str, Any]]:
    """Sub-daily stamps on one clock, and their axis' attributes. ``stated`` and ``lon`` are each row's."""
    wall, labels = times.wall, list(stated.unique())
    meanings = {label: _meaning(label) for label in labels}
    said = layout.time_zone or layout.utc_offset
    if said is not None and (len(labels) == 1 or None in meanings.values()):
        if meanings[labels[0]] not in (None, said):
            notify(f"{file}: it states the time zone {labels[0]}, but its times are read in {said}, as you asked")
        if layout.time_zone is None:
            return wall, {}
        return _in_zone(wall, station, layout.time_zone), {ZONE: layout.time_zone}
    if labels == [""]:
        notify(f"{file}: its times state no zone and are taken as UTC; for local time {_WAY_OUT}")
        return wall, {}
    if len(labels) == 1 and labels[0].lower() in ("lst", "local", "ortszeit", POWER_LST) and np.isfinite(lon).all():
        shift = grid.clock_shift(lon)
        if labels[0] != POWER_LST:
            notify(f"{file}: its local time is taken as UTC{shift[0]:+d}, from the longitude; if it is not, {_WAY_OUT}")
        if np.ptp(shift) == 0:
            return wall, {UTC_OFFSET: int(shift[0])}
        return wall - pd.to_timedelta(shift, unit="h"), {}
    unknown = [label for label, meaning in meanings.items() if meaning is None]
    refuse(stated, stated.isin(unknown), f"as its time zone, which does not settle the offset from UTC; {_WAY_OUT}")
    if len(set(meanings.values())) == 1 and isinstance(offset := meanings[labels[0]], float) and said is None:
        return wall, {UTC_OFFSET: offset}

    utc = wall.copy()
    for label, meaning in meanings.items():
        rows = (stated == label).to_numpy()
        if isinstance(meaning, str):
            utc[rows] = _in_zone(wall[rows], station[rows], meaning)
        else:
            utc[rows] = wall[rows] - pd.Timedelta(minutes=round(60 * (meaning or 0)))
    if said is not None:
        notify(f"{file}: its rows state their own time zones, which are used instead of {said}")
    if layout.utc_offset is not None:  # which is taken off again, as for any file
        return utc + pd.Timedelta(seconds=round(3600 * layout.utc_offset)), {}
    return utc, {ZONE: layout.time_zone or (labels[0] if len(labels) == 1 else "UTC")}


def _in_zone(wall: pd.Series, station: Array, zone: str) -> pd.Series:
    utc = wall.copy()
    for rows in wall.groupby(station).indices.values():
        utc.iloc[rows] = zones.to_utc(wall.to_numpy()[rows], zone).astype(wall.dtype)
    if utc.isna().any():
        raise InputError(
            f"line {utc.isna().idxmax()} has {wall[utc.isna()].iloc[0]}, a time that {zone} skips, so the clock keeps "
            "no summer time; pass --input-utc-offset instead"
        )
    return utc


def is_autumn_repeat(repeated: pd.Series) -> bool:
    """Whether the only stamps that come twice could be those of the hour at which summer time ends."""
    hour_only = repeated.groupby(repeated.dt.year).agg(lambda each: each.max() - each.min()) <= pd.Timedelta(hours=1)
    at_night = repeated.dt.hour.isin([23, 0, 1, 2, 3]) & repeated.dt.month.isin([2, 3, 4, 9, 10, 11])
    return bool(hour_only.all() and at_night.all())
