"""The radiation that a dataset brings with it."""

import xarray as xr

from gridsolar.data import resample
from gridsolar.data.contents import has_problem, optional, require


def uses_own_radiation(source: xr.Dataset, model: str | None, calibration: object) -> bool:
    """Unusable radiation counts, since estimating instead would be a silent change of method."""
    return model is None and calibration is None and ("ghi" in source or has_problem(source, "ghi"))


def own_radiation(source: xr.Dataset, *, as_days: bool = True) -> xr.Dataset:
    """The source's radiation alone, saying where it came from."""
    require(source, ["ghi"], "this")
    keep = ("ghi", *optional(source, ["dhi"]), "flag", "ghi_year", "ghi_year_low", "ghi_year_high")
    own = source.drop_vars([name for name in source.data_vars if name not in keep])
    own.attrs = {"radiation": "taken from the files"} | source.attrs
    return resample.to_local_days(own) if as_days else own


def has_measured_diffuse(source: xr.Dataset) -> bool:
    """Diffuse that gridsolar estimated earlier is no measurement."""
    return "dhi" in source and "estimated_by" not in source["dhi"].attrs
