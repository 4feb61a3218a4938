"""The CAMS radiation service's CSV: sums in Wh m-2, each with the interval that it covers."""

import io
from pathlib import Path

import numpy as np
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.inputs.formats.axes import time_axis
from gridsolar.inputs.formats.sites import series


def is_cams(path: Path, head: bytes) -> bool:
    return head.startswith(b"#") and b"# Latitude (positive North, ISO 19115)" in head


def read_cams(path: Path) -> xr.Dataset:
    from pvlib.iotools import read_cams

    text = series.text_of(path).strip()
    if "\n# Observation period;" not in text:  # pvlib would look for it for ever
        raise ValueError("it has no row of column names")
    series.check_rows([row for row in text.split("\n") if not row.startswith("#")], ";")
    if "period: 1 year" in text:
        raise InputError("it holds yearly sums; order months, days or hours")
    table, about = read_cams(io.StringIO(text), integrated=True, map_variables=True)
    if "ghi" not in table:
        raise InputError("it holds only clear-sky radiation (McClear); order the all-sky service")
    start, end = np.array(table["Observation period"].str.split("/").tolist(), "M8[ms]").T
    if "solar" in about.get("Time reference", "").lower() and (end - start).min() < 24 * series.HOUR:
        raise InputError("its hours are in true solar time, which drifts against clocks; order it in universal time")
    values = series.by_role(table, {role: role for role in ("ghi", "dhi", "dni")})
    site = series.Site(about["latitude"], about["longitude"], about["altitude"])
    return series.site_dataset(values, time_axis(start, end, utc_offset=0), site, "Wh m-2")
