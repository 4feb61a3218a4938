"""The U.S. Climate Reference Network's daily, hourly and five-minute files, which have no header."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.inputs.formats.axes import calendar_axis, time_axis
from gridsolar.inputs.formats.sites import series


@dataclass(frozen=True)
class _Product:
    """Columns are counted from 0."""

    minutes: int | None  # the step, which ends at the UTC stamp; None for local days
    longitude: int  # latitude follows it
    roles: Mapping[int, str]
    flags: Mapping[str, int]  # anything but 0 marks a bad value
    radiation: str


# By their number of columns. pvlib reads only the last.
_PRODUCTS = {
    28: _Product(None, 3, {5: "tasmax", 6: "tasmin", 8: "tas", 9: "pr", 10: "ghi", 17: "hurs"}, {}, "MJ m-2 day-1"),
    38: _Product(60, 6, {9: "tas", 12: "pr", 13: "ghi", 26: "hurs"}, {"ghi": 14, "hurs": 27}, "W m-2"),
    23: _Product(
        5, 6, {8: "tas", 9: "pr", 10: "ghi", 15: "hurs", 21: "sfcWind"}, {"ghi": 11, "hurs": 16, "sfcWind": 22}, "W m-2"
    ),
}
_MISSING = -99  # and below: each column has the lowest number that fits it


def is_uscrn(path: Path, head: bytes) -> bool:
    first = re.match(rb"\d{5} +(19|20)\d{6} [^\r\n]*", head.lstrip(b"\0\r\n "))
    return first is not None and len(first[0].split()) in _PRODUCTS


def read_uscrn(path: Path) -> xr.Dataset:
    text = series.text_of(path).strip()
    table = pd.read_csv(io.StringIO(text), sep=r"\s+", header=None, dtype=str, na_filter=False)
    if (table.iloc[:, -1].fillna("") == "").any():
        raise ValueError("a row is cut short")
    product = _PRODUCTS[table.shape[1]]
    values = series.by_role(table, product.roles)
    values = values.where(values > _MISSING)
    for role, column in product.flags.items():
        values[role] = values[role].where(table[column] == "0")
    if product.minutes is None:
        time = calendar_axis(pd.to_datetime(table[1], format="%Y%m%d").to_numpy().astype("M8[D]"))
    else:
        end = pd.to_datetime(table[1] + table[2].str.zfill(4), format="%Y%m%d%H%M").to_numpy()
        time = time_axis(end - np.timedelta64(product.minutes, "m"), end, utc_offset=0)
    lon, lat = (float(table[product.longitude + each].mode()[0]) for each in (0, 1))
    site = series.Site(lat, lon, name=table[0][0], wind_height=1.5)
    return series.site_dataset(values, time, site, product.radiation)
