"""Station tables, NASA POWER's among them, as datasets. What the columns mean is left to ``normalise``."""

import calendar
import csv
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.data import grid
from gridsolar.data.timeline import UTC_OFFSET
from gridsolar.errors import InputError, notify
from gridsolar.inputs.formats.text import parsing
from gridsolar.inputs.formats.text.rows import KEYS, Layout, name_and_units, plain_name, split_table
from gridsolar.inputs.normalise.fields import UNREADABLE

MOST_BYTES = 256 * 2**20
MOST_VALUES = 200_000_000  # stations × steps × columns, once laid out

_PARTS = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mo", "mm"),
    "day": ("day", "dy", "dd"),
    "doy": ("doy", "yday", "day of year"),
    "hour": ("hour", "hr", "hh", "hora", "time"),
}
_MONTHS = [name.lower() for name in calendar.month_abbr[1:]]


def read_table(path: Path, layout: Layout) -> xr.Dataset:
    """One variable a column, by time and, if there are several places, by station."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(
                f"it is over the {MOST_BYTES >> 20} MB limit for a table; split it, or convert it to netCDF"
            )
        text, guessed = parsing.decode(path.read_bytes())
        table, preamble = split_table(text.replace("\xa0", " ").rstrip("\x1a\0"), layout)
        dataset = _dataset(table, preamble, layout, path.name)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    if guessed and "station_name" in dataset and not "".join(np.ravel(dataset["station_name"].values)).isascii():
        notify(f"{path.name}: station names were read as Windows-1252; save it as UTF-8 if they look wrong")
    dataset.encoding["source"] = str(path)
    return dataset


def _column(table: pd.DataFrame, names: tuple[str, ...]) -> pd.Series | None:
    """Take the first column with one of these headings out of the table."""
    headings = {plain_name(heading): heading for heading in table}
    return next((table.pop(headings[name]) for name in names if name in headings), None)


def _dataset(table: pd.DataFrame, preamble: str, layout: Layout, file: str) -> xr.Dataset:
    if {"parameter", *_MONTHS} <= set(map(plain_name, table)):
        table = _from_power_months(table)
    headings = " ".join(table)
    comma = parsing.uses_decimal_comma(table)
    keys = {}
    for key, names in KEYS.items():
        keys[key] = _column(table, (plain_name(layout.columns[key]),) if key in layout.columns else names)
        if key in layout.columns and keys[key] is None:
            raise InputError(f"it has no column {layout.columns[key]!r} for --var {key}")
    axis, when, zoned = _times(table, keys["time"], layout)
    place = pd.DataFrame(
        {key: parsing.numbers(keys[key], comma) for key in ("lat", "lon") if keys[key] is not None}, table.index
    )
    if keys["station"] is not None and any(keys["station"]):
        place["station_name"] = keys["station"].str.removeprefix("'")
    site = place.groupby(
        ["station_name"] if "station_name" in place else list(place) or np.zeros(len(place)), sort=False, dropna=False
    )
    station, sites = site.ngroup().to_numpy(), site.first() if len(place.columns) else None
    steps, step = np.unique(when.to_numpy(), return_inverse=True)
    if len(steps) * site.ngroups * len(table.columns) > MOST_VALUES:
        raise InputError(f"{site.ngroups} stations by {len(steps)} steps is over the limit for a table; split it")

    dataset = xr.Dataset(coords={axis: steps}, attrs={"comment": preamble[:4000]})
    uses = Counter(name_and_units(heading)[0] for heading in table)
    for heading in table:
        name, units = name_and_units(heading)
        stated = re.search(
            rf"^\W*{re.escape(name)}\s.*\(([^()]*)\)\W*$", preamble, re.MULTILINE
        )  # as NASA POWER lists them
        attrs = {"long_name": heading, "units": units.strip("-") or (stated[1] if stated else "")}
        values = np.full((len(steps), site.ngroups), np.nan)
        try:
            column = parsing.numbers(table[heading], comma).to_numpy()
            known = np.isfinite(column)
            values[step[known], station[known]] = column[known]
            if (clash := known & (values[step, station] != column)).any():
                raise InputError(
                    f"line {table.index[clash][0]} repeats a date with another value; keep one, or add a station column"
                )
        except InputError as error:
            attrs[UNREADABLE] = str(error)
        if plain_name(heading) in ("elevation", "elev", "altitude", "alt"):
            dataset.coords["elevation"] = ("station", np.fmax.reduce(values), attrs)
        else:
            dataset[re.sub(r"\s+", "_", name) if uses[name] == 1 else heading] = ((axis, "station"), values, attrs)
    if sites is not None:
        sites = sites.reset_index()
        dataset = dataset.assign_coords({key: ("station", np.array(sites[key].tolist())) for key in place})
    dataset = _positioned(dataset, preamble)
    if axis == "time" and len(steps) > 1 and np.diff(steps).min() < np.timedelta64(22, "h") and not zoned:
        _set_clock(dataset, f"{preamble} {headings}", layout, file)
    return dataset


def _from_power_months(table: pd.DataFrame) -> pd.DataFrame:
    """NASA POWER's monthly layout has a row for each parameter and year, and an ANN column, which is dropped."""
    table = table.rename(columns=plain_name)
    keys = [name for name in ("year", "lat", "lon") if name in table]
    long = table.melt(["parameter", *keys], _MONTHS, var_name="month")
    long["month"] = long["month"].map({name: str(number) for number, name in enumerate(_MONTHS, 1)})
    return (
        long.pivot_table("value", [*keys, "month"], "parameter", aggfunc="first")
        .fillna("")
        .reset_index()
        .astype(object)
    )


def _times(table: pd.DataFrame, dates: pd.Series | None, layout: Layout) -> tuple[str, pd.Series, bool]:
    """The axis' name, each row's place on it, and whether the rows stated their time zone."""
    part = {key: _column(table, names) for key, names in _PARTS.items()}
    if dates is not None and part["year"] is not None and dates.str.fullmatch(r"\d{1,2}(:\d\d){0,2}").all():
        dates, part["hour"] = None, dates
    if dates is None and part["year"] is None:
        if part["month"] is not None and part["day"] is None:
            return "month", parsing.numbers(part["month"], False), False
        dates = part["day"]
    if dates is None and part["year"] is not None and (part["month"] is not None or part["doy"] is not None):
        month, day = ("1" if part[key] is None or part["doy"] is not None else part[key] for key in ("month", "day"))
        dates = (part["year"] + "-" + month + "-" + day).str.replace(r"\.0+\b", "", regex=True)
        later = 0 if part["doy"] is None else parsing.numbers(part["doy"], False) - 1
    else:
        later = 0
    if dates is None:
        raise InputError("it has no date column; name it with --var time=NAME")
    when, zoned = parsing.dates(dates, layout.date_order)
    when = when + pd.to_timedelta(later, unit="D")
    return "time", when if part["hour"] is None else when.dt.normalize() + parsing.clock_times(part["hour"]), zoned


def _positioned(dataset: xr.Dataset, preamble: str) -> xr.Dataset:
    """A lone site has scalar coordinates, from the lines above the header if need be; a full lattice is a grid."""
    if dataset.sizes["station"] > 1:
        if not {"lat", "lon"} <= set(dataset.coords) or dataset["lat"].isnull().any() or dataset["lon"].isnull().any():
            raise InputError("it holds several stations, but not the position of each; add lat and lon columns")
        rows, columns = (len(np.unique(dataset[axis])) for axis in ("lat", "lon"))
        if "station_name" not in dataset and rows * columns == dataset.sizes["station"] and min(rows, columns) > 1:
            return dataset.set_index(station=["lat", "lon"]).unstack("station").sortby(["lat", "lon"])
        return dataset
    dataset = dataset.isel(station=0)
    number = r"([-+]?\d+(?:\.\d+|,\d+(?!\.))?)"
    patterns = {
        "lat": rf"\blat(?:itude)?\b[\s:;,=\"]*{number}\s*°?\s*([NS]\b)?",
        "lon": rf"\blon(?:gitude)?\b[\s:;,=\"]*{number}\s*°?\s*([EW]\b)?",
        "elevation": rf"\b(?:elevation|altitude)\b(?:.*=)?[\s:;,\"]*{number}()",
    }
    for name, pattern in patterns.items():
        if name not in dataset and (found := re.search(pattern, preamble, re.IGNORECASE)):
            value = float(found[1].replace(",", "."))
            dataset.coords[name] = -abs(value) if (found[2] or "").upper() in ("S", "W") else value
    return dataset


def _set_clock(dataset: xr.Dataset, labels: str, layout: Layout, file: str) -> None:
    if re.search(r"\bin LST\b", labels) and "lon" in dataset:  # NASA POWER's name for the 15° time zone
        dataset["time"].attrs[UTC_OFFSET] = int(np.ravel(grid.clock_shift(dataset["lon"].values))[0])
    elif offset := re.search(r"\bUTC ?([-+]\d+(?:\.\d+)?)", labels):
        dataset["time"].attrs[UTC_OFFSET] = float(offset[1])
    elif layout.utc_offset is None and "UTC" not in labels:
        notify(f"{file}: its times state no zone and are taken as UTC; for local time pass --input-utc-offset")
