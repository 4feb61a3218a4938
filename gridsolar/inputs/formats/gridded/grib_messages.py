"""Finding the surface weather among a GRIB file's messages, and decoding it with ecCodes."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.errors import InputError
from gridsolar.inputs.formats import refusals

MOST_MESSAGES = 2_000_000
MOST_CELLS = 50_000_000
_LOCK = threading.Lock()  # not every build of ecCodes is safe in threads
_MISSING = 1e30
# By ecCodes' short name. The first are read at about 2 m, and the others at the surface.
_AT_SCREEN = {
    "tas": "2t|t|avg_2t|mean2t(24)?",
    "tasmax": r"mx2t\d*|tmax|max_2t",
    "tasmin": r"mn2t\d*|tmin|min_2t",
    "tdps": "2d|dpt",
    "hurs": "2r|r",
}
_AT_SURFACE = {
    "tas": "2t|mean2t(24)?",  # where ECMWF's first edition files them
    "tasmax": r"mx2t\d*",
    "tasmin": r"mn2t\d*",
    "tdps": "2d",
    "ghi": "ssrd|s?dswrf|avg_sdswrf|msdwswrf",
    "bhi": "fdir|avg_sdirswrf|msdrswrf",
    "pr": "tp|prate|tprate|avg_tprate|mtpr",
    "elevation": "z|orog",
}
_NCEP_SUNLIGHT = 204  # in its first-edition tables, which ecCodes does not know


@dataclass(frozen=True)
class Message:
    """One map in the file, not yet decoded."""

    offset: int
    role: str
    name: str
    units: str
    statistic: str  # "instant", "accum", "avg", "max" and so on
    start: np.datetime64
    end: np.datetime64
    grid: str
    member: int
    centre: str
    archive_class: str  # with the stream, what tells ECMWF's products apart
    stream: str


def _eccodes() -> Any:
    # ecCodes' wheels bring a second PROJ, and pyproj crashes if that one was loaded first and globally.
    import pyproj  # noqa: F401

    return refusals.library("eccodes", "--upgrade eccodes findlibs")


@contextmanager
def _next_message(file: BinaryIO) -> Iterator[Any]:
    """Its handle, or None at the end of the file."""
    eccodes = _eccodes()
    with _LOCK:
        handle = eccodes.codes_grib_new_from_file(file)
        try:
            yield handle
        finally:
            if handle is not None:
                eccodes.codes_release(handle)


def _key(handle: Any, key: str, default: Any = None, kind: type | None = None) -> Any:
    eccodes = _eccodes()
    return eccodes.codes_get(handle, key, kind) if eccodes.codes_is_defined(handle, key) else default


def scan(path: Path) -> list[Message]:
    """The messages that can play a role. No index is written."""
    messages = []
    others: dict[str, None] = {}
    with path.open("rb", buffering=0) as file:
        for count in range(1, MOST_MESSAGES + 2):
            with _next_message(file) as handle:
                if handle is None:
                    break
                refusals.check_limit(count, MOST_MESSAGES, "GRIB messages", "split it by year with grib_copy")
                if role := _role(handle):
                    messages.append(_describe(handle, role))
                else:
                    others[_key(handle, "shortName")] = None
    if not messages and not others:
        raise ValueError("it holds no whole message")
    if not messages:
        found = ", ".join(list(others)[:20])
        raise InputError(f"no 2 m temperature or surface radiation among {found}; download those, on single levels")
    return messages


def _role(handle: Any) -> str | None:
    level, name = _key(handle, "typeOfLevel"), _key(handle, "shortName")
    if level == "surface":
        if (_key(handle, "centre"), _key(handle, "indicatorOfParameter", kind=int)) == ("kwbc", _NCEP_SUNLIGHT):
            return "ghi" if _key(handle, "table2Version") < 128 else None
        names = _AT_SURFACE
    elif level == "heightAboveGround" and _key(handle, "level") <= 2:
        names = _AT_SCREEN
    else:
        return None
    role = next((role for role, pattern in names.items() if re.fullmatch(pattern, name)), None)
    statistic = _key(handle, "stepType")
    return role + statistic if role == "tas" and statistic in ("max", "min") else role


def _describe(handle: Any, role: str) -> Message:
    def moment(date: str, time: str) -> np.datetime64:
        digits = f"{_key(handle, date, kind=int):08d}{_key(handle, time, kind=int):04d}"
        return np.datetime64(datetime.strptime(digits, "%Y%m%d%H%M"), "s")

    issued, end = moment("dataDate", "dataTime"), moment("validityDate", "validityTime")
    first, last = (_key(handle, key, kind=int) for key in ("startStep", "endStep"))
    statistic, units = _key(handle, "stepType"), _key(handle, "units")
    if statistic == "instant" and role in ("ghi", "bhi", "pr") and not re.search(r"W|s\*\*-1|unknown", units):
        statistic, first = "accum", 0  # the first edition often leaves unsaid that a sum runs from the forecast's start
    start = issued + (end - issued) * first // last if last else end  # in whichever unit the steps are counted
    return Message(
        offset=_key(handle, "offset", kind=int),
        role=role,
        name=_key(handle, "cfVarName"),
        units=units,
        statistic=statistic,
        start=start,
        end=end,
        grid=_key(handle, "md5GridSection"),
        member=_key(handle, "number", 0, int),
        centre=_key(handle, "centre"),
        archive_class=_key(handle, "marsClass", ""),
        stream=_key(handle, "marsStream", ""),
    )


def _as_map(handle: Any, key: str) -> Array:
    values = _eccodes().codes_get_double_array(handle, key)
    order = "F" if _key(handle, "jPointsAreConsecutive") else "C"
    return values.reshape(_key(handle, "Nj"), _key(handle, "Ni"), order=order)


def cells(path: Path, message: Message) -> dict[str, xr.Variable]:
    """Latitude and longitude, along their own dimensions if the grid is regular."""
    with path.open("rb", buffering=0) as file:
        file.seek(message.offset)
        with _next_message(file) as handle:
            kind, count = _key(handle, "gridType"), _key(handle, "numberOfDataPoints")
            refusals.check_limit(count, MOST_CELLS, "cells in a GRIB message", "download a smaller area")
            in_rows = _key(handle, "Ni", 0) * _key(handle, "Nj", 0) == count
            if not in_rows or _key(handle, "alternativeRowScanning"):
                raise InputError(f"its {kind} grid has no plain rows and columns; download it on a regular grid")
            lat, lon = _as_map(handle, "latitudes"), _as_map(handle, "longitudes")
    if kind in ("regular_ll", "regular_gg"):
        return {"lat": xr.Variable("lat", lat[:, 0]), "lon": xr.Variable("lon", np.unwrap(lon[0], period=360))}
    return {"lat": xr.Variable(("y", "x"), lat), "lon": xr.Variable(("y", "x"), lon)}


def read_sums(path: Path, layers: Sequence[Sequence[tuple[int, float]]], rows: slice, columns: slice) -> Array:
    """Each layer is a weighted sum of the messages at some offsets."""

    def decoded(offset: int) -> Array:
        # A file of its own, since ecCodes reads through a buffer that would not follow a seek.
        with path.open("rb", buffering=0) as file:
            file.seek(offset)
            with _next_message(file) as handle:
                _eccodes().codes_set(handle, "missingValue", _MISSING)
                values = _as_map(handle, "values")[rows, columns]
        return np.where(values == _MISSING, np.nan, values)

    with refusals.reading(path, "GRIB"):
        return np.array([sum(weight * decoded(offset) for offset, weight in terms) for terms in layers], np.float32)
