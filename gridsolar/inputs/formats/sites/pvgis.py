"""PVGIS's typical years and hourly series, as CSV or JSON. Their stamps are in UTC."""

import io
import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import InputError, notify
from gridsolar.inputs.formats.axes import time_axis
from gridsolar.inputs.formats.sites import series
from gridsolar.inputs.formats.sites.series import HOUR, Site

_ROLES = {"T2m": "tas", "RH": "hurs", "WS10m": "sfcWind", "G(h)": "ghi", "Gd(h)": "dhi", "Gb(n)": "dni"}
_TYPICAL_TIME, _SERIES_TIME = "time(UTC)", "time"
_OTHER_TOOL = "it holds no hours; from PVGIS, download a typical year (TMY) or hourly data"


@dataclass(frozen=True)
class _Reply:
    table: pd.DataFrame
    site: Site
    light_offset: float | None  # hours after a typical year's stamp, which files state since 2024
    horizontal: bool  # the plane of an hourly series


def is_pvgis(path: Path, head: bytes) -> bool:
    in_json = head.lstrip().startswith(b"{") and b'"inputs"' in head and b'"meteo_data"' in head
    return in_json or re.match(rb"Latitude \(decimal degrees\):.*\s+Longitude \(decimal degrees\):", head) is not None


def read_pvgis(path: Path) -> xr.Dataset:
    # pvlib's reader takes a typical year only if it has exactly 8760 rows.
    text = series.text_of(path).strip()
    reply = _from_json(text) if text.startswith("{") else _from_csv(text)
    table, typical = reply.table, _TYPICAL_TIME in reply.table
    values = series.by_role(table, _ROLES)
    if not typical and reply.horizontal:
        values = values.assign(**_on_the_horizontal(table))
    elif not typical:
        notify(f"{path.name}: its irradiance is on a tilted plane, so it is no ghi; for that, download it with slope 0")

    stamps = pd.to_datetime(table[_TYPICAL_TIME if typical else _SERIES_TIME], format="%Y%m%d:%H%M").to_numpy()
    if typical:
        stamps = series.on_one_year(stamps, path.name)
    values, stamps = values[~np.isnat(stamps)], stamps[~np.isnat(stamps)]
    if typical and reply.light_offset is None:
        time = time_axis(stamps, utc_offset=0)  # the sun will have to tell
    else:
        moments = stamps + np.timedelta64(round(60 * (reply.light_offset or 0)) if typical else 0, "m")
        time = time_axis(*series.around(moments, HOUR), utc_offset=0)
    return series.site_dataset(values, time, reply.site, "W m-2")


def _on_the_horizontal(table: pd.DataFrame) -> dict[str, pd.Series]:
    if "G(i)" in table:
        return {"ghi": table["G(i)"].astype(float)}
    beam, diffuse = table["Gb(i)"].astype(float), table["Gd(i)"].astype(float)
    return {"ghi": beam + diffuse, "dhi": diffuse}


def _from_json(text: str) -> _Reply:
    reply = json.loads(text)
    place, outputs = reply["inputs"]["location"], reply["outputs"]
    rows = outputs.get("tmy_hourly") or outputs.get("hourly")
    if not rows:
        raise InputError(_OTHER_TOOL)
    slope = reply["inputs"].get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
    site = Site(place["latitude"], place["longitude"], place.get("elevation", np.nan), wind_height=10)
    return _Reply(pd.DataFrame(rows), site, place.get("irradiance_time_offset"), slope == 0)


def _from_csv(text: str) -> _Reply:
    heading = re.search(r"^time(\(UTC\))?,.*", text, re.MULTILINE)
    if heading is None:
        raise InputError(_OTHER_TOOL)
    rows = [row for row in text[heading.end() :].split("\n") if row[:1].isdigit()]
    series.check_rows(rows, ",")
    table = pd.read_csv(io.StringIO("\n".join([heading[0], *rows])), index_col=False)
    stated = re.findall(r"^(\w+)[^:\n]*:[ \t]*(-?\d[\d.]*)", text[: heading.start()], re.MULTILINE)
    about = {first_word: float(number) for first_word, number in stated}
    site = Site(about["Latitude"], about["Longitude"], about.get("Elevation", np.nan), wind_height=10)
    # A tracker's azimuth is a dash, even if its axis is level.
    return _Reply(table, site, about.get("Irradiance"), about.get("Slope") == 0 and "Azimuth" in about)
