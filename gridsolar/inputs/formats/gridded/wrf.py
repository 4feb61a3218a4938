"""WRF's history files, which are netCDF but not CF."""

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.data.timeline import STAMP
from gridsolar.data.variables import VARIABLES
from gridsolar.errors import InputError

# No other variable is kept, since WRF's names mislead: TMN is the deep soil's temperature.
_ROLES = {"T2": "tas", "SWDOWN": "ghi", "SWDDIF": "dhi", "SWDDNI": "dni", "HGT": "elevation"}


def is_wrf(dataset: xr.Dataset) -> bool:
    return {"Times", "XLAT", "XLONG"} <= set(dataset.variables) and bool({"T2", "SWDOWN"} & set(dataset.variables))


def as_cf(source: xr.Dataset) -> xr.Dataset:
    """The surface weather, with its dates and standard names."""
    texts = [b"".join(np.atleast_1d(text).astype("S")).decode() for text in np.atleast_1d(source["Times"].values)]
    try:
        dates = pd.to_datetime(texts, format="%Y-%m-%d_%H:%M:%S").to_numpy()
    except ValueError:
        raise InputError(f"its Times, such as {texts[0]!r}, are no dates; give a run of real weather") from None
    dataset = source.reset_coords()[[name for name in (*_ROLES, "XLAT", "XLONG") if name in source.variables]]
    dataset = dataset.drop_vars("Time", errors="ignore").set_coords(["XLAT", "XLONG"]).copy()
    if "Time" in dataset.dims:
        dataset = dataset.rename_dims(Time="time").assign_coords(time=dates)
    else:
        dataset = dataset.assign_coords(time=dates[0])
    for name, array in dataset.data_vars.items():
        role = VARIABLES[_ROLES[str(name)]]
        units = array.attrs.get("units", "")
        # Radiation is a reading too, and stands for the step around it.
        stamp = {} if role.instantaneous else {STAMP: "middle"}
        dataset.variables[name].attrs = {"standard_name": role.standard_names[0], "units": units} | stamp
    dataset.encoding = dict(source.encoding)
    return dataset
