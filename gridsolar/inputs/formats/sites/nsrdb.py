"""The NSRDB's PSM 3 and 4 files: values at the instant of each stamp, in the zone that the header states."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.inputs.formats.axes import time_axis
from gridsolar.inputs.formats.sites import series

_ROLES = {
    "Temperature": "tas",
    "Dew Point": "tdps",
    "Relative Humidity": "hurs",
    "Wind Speed": "sfcWind",
    "GHI": "ghi",
    "DHI": "dhi",
    "DNI": "dni",
}
_MISSING = -999  # and below


def is_nsrdb(path: Path, head: bytes) -> bool:
    return re.match(rb"Source,Location ID,[^\r\n]*Latitude,[^\r\n]*Time Zone", head) is not None


def read_nsrdb(path: Path) -> xr.Dataset:
    # pvlib's reader takes only whole zones and elevations, which India's files do not have.
    names, facts, *rows = series.text_of(path).strip().split("\n")
    about = dict(zip(*csv.reader([names, facts]), strict=False))
    series.check_rows(rows[1:], ",")
    table = pd.read_csv(io.StringIO("\n".join(rows)), index_col=False)
    parts = [part for part in ("Year", "Month", "Day", "Hour", "Minute") if part != "Minute" or part in table]
    stamps = series.on_one_year(pd.to_datetime(table[parts]), path.name)
    values = series.by_role(table, _ROLES)
    values, stamps = values.where(values > _MISSING)[~np.isnat(stamps)], stamps[~np.isnat(stamps)]
    step = np.append(np.diff(np.unique(stamps)), series.HOUR).min()
    # "Local Time Zone" is the site's, whichever clock was ordered; without minutes an hour begins at its stamp.
    edges = series.around(stamps, step) if "Minute" in table else (stamps, stamps + step)
    time = time_axis(*edges, utc_offset=float(about["Time Zone"]))
    lat, lon, elevation = (float(about[key]) for key in ("Latitude", "Longitude", "Elevation"))
    return series.site_dataset(values, time, series.Site(lat, lon, elevation, about["Location ID"], 2), "W m-2")
