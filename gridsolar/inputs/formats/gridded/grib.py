"""GRIB, editions 1 and 2: each surface variable along one axis of valid times, whatever its runs and steps."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.data.timeline import STAMP
from gridsolar.errors import InputError, notify
from gridsolar.inputs.formats.axes import time_axis
from gridsolar.inputs.formats.gridded import grib_messages
from gridsolar.inputs.formats.gridded.grib_messages import Message
from gridsolar.inputs.formats.gridded.layers import lazy_stack

_FLUXES = {"ghi": "W m-2", "bhi": "W m-2", "pr": "kg m-2 s-1"}
_STANDARD_NAMES = {"bhi": "surface_direct_downwelling_shortwave_flux_in_air", "elevation": "surface_altitude"}
_ERA5_CLASSES, _MONTHLY_STREAMS, _ENSEMBLE_STREAM = ("ea", "l5"), ("moda", "edmo"), "enda"
_SECOND, _HOUR = np.timedelta64(1, "s"), np.timedelta64(1, "h")


@dataclass(frozen=True)
class _Step:
    """An interval, and the weights of the messages (by offset) that give its value."""

    start: np.datetime64
    end: np.datetime64
    terms: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class _Series:
    """A variable, ready to be laid on its grid."""

    name: str
    attrs: dict[str, str]
    steps: Sequence[_Step]
    time: dict[Any, xr.Variable] | None
    like_era5: bool = False


def is_grib(path: Path, head: bytes) -> bool:
    return head.startswith(b"GRIB") or (path.suffix.lower().startswith((".grib", ".grb")) and b"GRIB" in head)


def read_grib(path: Path) -> list[xr.Dataset]:
    """A dataset for each variable, since their times and grids may differ."""
    messages = sorted(grib_messages.scan(path), key=lambda message: (message.end, message.start))
    by_role: dict[tuple[str, str], list[Message]] = defaultdict(list)
    for message in messages:
        by_role[message.grid, message.role].append(message)
    like_era5 = _is_like_era5(messages)
    windows = {message.end - message.start for message in messages if message.end > message.start}
    grids, datasets = {}, []
    for (grid, role), found in by_role.items():
        if len({message.member for message in found}) > 1:
            raise InputError("it holds several ensemble members; download it as netCDF, or take one with grib_copy")
        found = _of_one_kind(found)
        if role == "elevation":
            attrs = {"units": "m" if found[0].units == "gpm" else found[0].units}
            series = _Series(role, attrs, _as_they_are(found[:1]), None)
        else:
            series = _era5(found) if like_era5 else _by_stated_intervals(found, min(windows, default=None), path.name)
        if grid not in grids:
            grids[grid] = grib_messages.cells(path, found[0])
        if series.steps:
            datasets.append(_dataset(path, series, grids[grid]))
    return datasets


def _of_one_kind(messages: list[Message]) -> list[Message]:
    """A flux may come both as a mean and as a reading, of which the mean is better; for the rest, the reading is."""
    flux = messages[0].role in _FLUXES
    kinds = Counter((message.name, message.statistic) for message in messages)
    best = max(kinds, key=lambda kind: ((kind[1] != "instant") == flux, kinds[kind]))
    return [message for message in messages if (message.name, message.statistic) == best]


def _is_like_era5(messages: Sequence[Message]) -> bool:
    """Sums over one hour, or since 00 UTC: those are settled with ERA5's netCDF, across files, by its habits."""
    if any(message.centre != "ecmf" or message.stream == _ENSEMBLE_STREAM for message in messages):
        return False
    return all(
        message.archive_class in _ERA5_CLASSES
        or message.end - message.start <= _HOUR
        or (message.start == message.start.astype("M8[D]") and message.end - message.start <= 24 * _HOUR)
        for message in messages
        if message.statistic == "accum"
    )


def _as_they_are(messages: Sequence[Message]) -> list[_Step]:
    return [_Step(message.start, message.end, ((message.offset, 1.0),)) for message in messages]


def _era5(messages: Sequence[Message]) -> _Series:
    first, steps = messages[0], _as_they_are(messages)
    if first.name not in ("t2m", "mx2t", "mn2t", "ssrd", "fdir", "tp") and first.role not in _FLUXES:
        return _by_stated_intervals(messages, None, "")
    return _Series(first.name, {"units": first.units}, steps, _valid_times(messages), like_era5=True)


def _valid_times(messages: Sequence[Message]) -> dict[Any, xr.Variable]:
    time = time_axis(np.array([message.end for message in messages]))
    if messages[0].stream in _MONTHLY_STREAMS:
        time["time"].attrs["step"] = "monthly"
    return time


def _by_stated_intervals(messages: Sequence[Message], file_window: Any, file: str) -> _Series:
    first = messages[0]
    role, attrs = first.role, {"units": _FLUXES.get(first.role, first.units)}
    if first.statistic == "instant" or first.stream in _MONTHLY_STREAMS:
        steps, stamps = _as_they_are(messages), np.array([message.end for message in messages])
        if role in _FLUXES:
            return _Series(role, attrs | {STAMP: "middle"}, steps, time_axis(stamps))
        if len(stamps) == 1 and file_window is not None:  # a lone reading would pass for a day's mean
            return _Series(role, attrs, steps, time_axis(stamps - file_window, stamps))
        return _Series(role, attrs, steps, _valid_times(messages))
    messages = [message for message in messages if message.end > message.start]
    steps = _as_rates(messages) if role in _FLUXES else _as_they_are(messages)
    time_covered: Counter[Any] = Counter()
    for step in steps:
        time_covered[step.end - step.start] += int((step.end - step.start) / _SECOND)
    if len(time_covered) > 1:
        usual = time_covered.most_common(1)[0][0]
        notify(f"{file}: {role} covers intervals of several lengths; only those of {usual / _HOUR:g} h are read")
        steps = [step for step in steps if step.end - step.start == usual]
    edges = np.array([(step.start, step.end) for step in steps], "M8[s]").reshape(-1, 2)
    return _Series(role, attrs, steps, time_axis(*edges.T))


def _as_rates(messages: Sequence[Message]) -> list[_Step]:
    """Each step's own mean, from sums or means that may run on from a common start."""

    def to_total(message: Message) -> float:
        if message.statistic == "accum":
            return 1000.0 if message.units == "m" else 1.0
        return float((message.end - message.start) / _SECOND)

    steps = []
    latest: dict[np.datetime64, Message] = {}
    for message in messages:
        before = latest.get(message.start)
        start, terms = message.start, [(message.offset, to_total(message))]
        if before is not None and before.end < message.end:
            start, terms = before.end, [*terms, (before.offset, -to_total(before))]
        seconds = float((message.end - start) / _SECOND)
        steps.append(_Step(start, message.end, tuple((offset, weight / seconds) for offset, weight in terms)))
        latest[message.start] = message
    return steps


def _dataset(path: Path, series: _Series, cells: dict[str, xr.Variable]) -> xr.Dataset:
    sizes = {str(dim): size for axis in cells.values() for dim, size in axis.sizes.items()}
    read = partial(grib_messages.read_sums, path.resolve())
    values = lazy_stack(read, [step.terms for step in series.steps], "time", sizes, list(sizes.values()))
    values.attrs = dict(series.attrs)
    if series.name in _STANDARD_NAMES:
        values.attrs["standard_name"] = _STANDARD_NAMES[series.name]
    attrs = {"GRIB_centre": "ecmf", "institution": "ECMWF"} if series.like_era5 else {}
    return xr.Dataset({series.name: values if series.time else values[0]}, cells | (series.time or {}), attrs)
