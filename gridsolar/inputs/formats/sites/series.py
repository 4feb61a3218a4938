"""What the readers of sites share: the file's text, its dates, and the dataset that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.errors import InputError, notify
from gridsolar.inputs.formats.refusals import check_limit
from gridsolar.inputs.formats.text import parsing
from gridsolar.physics import atmosphere

MOST_MEGABYTES = 256
TYPICAL_YEAR = 2001
HOUR = np.timedelta64(3600, "s")
_USUAL_UNITS = {
    **dict.fromkeys(("tasmax", "tasmin", "tas", "tdps"), "degC"),
    "hurs": "percent",
    "pr": "mm",
    "sfcWind": "m s-1",
}


@dataclass(frozen=True)
class Site:
    """What a file says of its place. Whatever it does not say is NaN, or empty."""

    lat: float
    lon: float
    elevation: float = np.nan
    name: str = ""
    wind_height: float = np.nan  # m above the ground


def text_of(path: Path) -> str:
    """With plain line ends."""
    check_limit(-(-path.stat().st_size // 2**20), MOST_MEGABYTES, "MB for a site's file", "split it by year")
    text = parsing.decode(path.read_bytes())[0]
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").rstrip("\x1a")


def check_rows(rows: Sequence[str], separator: str | None) -> None:
    """Refuse a file that breaks off within a row, whose last number may have lost digits."""
    if not rows:
        raise ValueError("it has no rows")
    if len(rows[-1].split(separator)) < len(rows[max(len(rows) - 2, 0)].split(separator)):
        raise ValueError("its last row is cut short")


def days_of_year(year: Array, day: Array) -> Array:
    """Dates from years and days counted from 1."""
    year, day = np.asarray(year, float), np.asarray(day, float)
    if not ((year >= 1) & (year <= 9999) & (day >= 1) & (day <= 366)).all():
        raise ValueError("a year or a day of the year is impossible")
    years = (year.astype(int) - 1970).astype("M8[Y]")
    dates = years.astype("M8[D]") + (day.astype(int) - 1)
    if (beyond := dates.astype("M8[Y]") != years).any():
        raise InputError(f"it has a day 366 in {years[beyond][0]}, which is no leap year; correct that row")
    return dates


def on_one_year(stamps: Array, file: str) -> Array:
    """A typical year's stamps on one ordinary year, where 29 February is NaT. Any other record stays as it is."""
    stamps = np.asarray(stamps, "M8[s]")
    years, months = stamps.astype("M8[Y]"), stamps.astype("M8[M]")
    month, within_month = (months - years).astype(int), stamps - months
    in_calendar_order = (np.diff(month * np.timedelta64(31, "D") + within_month) > np.timedelta64(0, "s")).all()
    if len(np.unique(years)) == 1 or not in_calendar_order:
        return stamps
    notify(f"{file}: its months come from different years and are laid on {TYPICAL_YEAR}, whose weather they are not")
    new_months = np.datetime64(f"{TYPICAL_YEAR}-01") + month
    moved = new_months + within_month
    return np.where(moved.astype("M8[M]") == new_months, moved, np.datetime64("NaT", "s"))


def around(instants: Array, step: Array) -> tuple[Array, Array]:
    """The steps that have these instants at their middle."""
    start = np.asarray(instants, "M8[s]") - step // 2
    return start, start + step


def dew_point(pascals: Array) -> Array:
    """In °C, from vapour pressure."""
    degrees = np.linspace(-80, 50, 1301)
    return np.interp(pascals, atmosphere.vapour_pressure(degrees), degrees, left=np.nan, right=np.nan)


def by_role(table: pd.DataFrame, roles: Mapping[Any, str]) -> pd.DataFrame:
    """Those of the columns that are there, as numbers under their roles' names."""
    return table[[column for column in roles if column in table]].rename(columns=roles).astype(float)


def site_dataset(values: pd.DataFrame, time: Mapping[Any, xr.Variable], site: Site, radiation: str) -> xr.Dataset:
    """``values`` has a column a role, in the usual units but for ``radiation``. Empty columns are left out."""
    dataset = xr.Dataset(coords=time)
    for role, column in values.items():
        if column.notna().any():
            dataset[role] = ("time", column.to_numpy(float), {"units": _USUAL_UNITS.get(str(role), radiation)})
    if "sfcWind" in dataset and np.isfinite(site.wind_height):
        dataset["sfcWind"].attrs["height_m"] = site.wind_height
    for name, value in (("lat", site.lat), ("lon", site.lon), ("elevation", site.elevation)):
        if np.isfinite(value):
            dataset.coords[name] = ((), float(value), {"units": "m"} if name == "elevation" else {})
    if site.name:
        dataset.coords["station_name"] = site.name
    return dataset
