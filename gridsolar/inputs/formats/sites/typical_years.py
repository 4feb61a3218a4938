"""EnergyPlus weather (EPW) and TMY3: hours that end at their stamp, in local standard time."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.errors import notify
from gridsolar.inputs.formats.axes import time_axis
from gridsolar.inputs.formats.sites import series
from gridsolar.inputs.formats.sites.series import HOUR, Site
from gridsolar.inputs.formats.text import provenance

# Rain is left out: these files hold zeros where none was recorded.
_ROLES = {
    "temp_air": "tas",
    "temp_dew": "tdps",
    "relative_humidity": "hurs",
    "wind_speed": "sfcWind",
    "ghi": "ghi",
    "dhi": "dhi",
    "dni": "dni",
}
_EPW_MISSING_FROM = {"tas": 99.9, "tdps": 99.9, "hurs": 999, "sfcWind": 999, "ghi": 9999, "dhi": 9999, "dni": 9999}
_EPW_HEADER_LINES = 8
_TMY3_MISSING = -9900


def is_epw(path: Path, head: bytes) -> bool:
    return head.upper().startswith(b"LOCATION,") and b"\nDESIGN CONDITIONS" in head.upper().replace(b"\r", b"\n")


def read_epw(path: Path) -> xr.Dataset:
    from pvlib.iotools import read_epw

    lines = series.text_of(path).strip().split("\n")
    header, rows = lines[:_EPW_HEADER_LINES], lines[_EPW_HEADER_LINES:]
    if not header[-1].upper().startswith("DATA PERIODS"):
        raise ValueError("its eighth line is not DATA PERIODS")
    series.check_rows(rows, ",")
    # pvlib would take the header's last line for a row of column names, and count its cells.
    table, about = read_epw(io.StringIO("\n".join([*header[:-1], rows[0], *rows])))
    values = series.by_role(table, _ROLES)
    values = values.where(values < pd.Series(_EPW_MISSING_FROM)[values.columns])

    per_hour = int(header[-1].split(",")[2])
    step = HOUR // per_hour
    start = series.on_one_year(table.index.tz_localize(None) + np.arange(len(table)) % per_hour * step, path.name)
    values, start = values[~np.isnat(start)], start[~np.isnat(start)]
    zone, end = about["TZ"], start + step
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", "\n".join(header))
    if offset:  # PVGIS: the light is that of one moment, counted from the hour's end
        start, end = series.around(end + np.timedelta64(round(60 * float(offset[1])), "m"), step)
    if (offset or "ECMWF" in header[0]) and _is_in_utc(values["ghi"], start + step // 2, about["longitude"], zone):
        notify(f"{path.name}: it states UTC{zone:+g}, but its sun keeps UTC, as in PVGIS's files; it is read as UTC")
        zone = 0
    site = Site(about["latitude"], about["longitude"], about["altitude"], about["city"].strip(), wind_height=10)
    dataset = series.site_dataset(values, time_axis(start, end, zone), site, "W m-2")
    return provenance.from_comment(dataset, "\n".join(header))


def _is_in_utc(light: pd.Series, middles: Array, longitude: float, zone: float) -> bool:
    """Whether the light is centred nearer to noon if the stamps are UTC than if they are in the stated zone."""
    solar_hours = (middles - middles.astype("M8[D]")) / HOUR + longitude / 15
    as_utc, as_stated = (np.nansum(light * np.cos(np.pi * (solar_hours - z - 12) / 12)) for z in (0, zone))
    return bool(as_utc > as_stated)


def is_tmy3(path: Path, head: bytes) -> bool:
    return re.match(rb"\d+,[^\r\n]*[\r\n]+Date \(MM/DD/YYYY\),Time \(HH:MM\),ETR", head) is not None


def read_tmy3(path: Path) -> xr.Dataset:
    from pvlib.iotools import read_tmy3

    first, *rows = series.text_of(path).strip().split("\n")
    series.check_rows(rows, ",")
    first = re.sub(r'"[^"]*"', lambda name: name[0].replace(",", ""), first)  # pvlib splits at every comma
    table, about = read_tmy3(io.StringIO("\n".join([first, *rows])), map_variables=True)
    values = series.by_role(table, _ROLES)
    # pvlib's own stamps move the last hour of a leap year's 28 February by a day.
    days = pd.to_datetime(table["Date (MM/DD/YYYY)"], format="%m/%d/%Y")
    start = series.on_one_year(days + pd.to_timedelta(table["Time (HH:MM)"] + ":00") - HOUR, path.name)
    values, start = values.where(values > _TMY3_MISSING)[~np.isnat(start)], start[~np.isnat(start)]
    site = Site(about["latitude"], about["longitude"], about["altitude"], about["Name"].strip('" '), wind_height=10)
    return series.site_dataset(values, time_axis(start, start + HOUR, about["TZ"]), site, "W m-2")
