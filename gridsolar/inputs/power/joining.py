"""Laying replies side by side and end to end."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.errors import InputError
from gridsolar.inputs.formats.axes import calendar_axis
from gridsolar.inputs.places.sites import Sites
from gridsolar.inputs.power.service import Reply

_SLACK = 1e-3  # degrees


def as_grid(replies: Sequence[Reply], days: Array, cells: tuple[float, float, float, float]) -> xr.Dataset:
    """The cells within a box. Tiles share their edges, and reach beyond it."""
    west, south, east, north = cells
    tiles = []
    for reply in replies:
        eastward = (west - _SLACK + (reply.values["lon"].values - west + _SLACK) % 360).round(4)
        rows = np.abs(reply.values["lat"].values - (south + north) / 2) <= (north - south) / 2 + _SLACK
        tiles.append(reply.values.assign_coords(lon=eastward).isel(lat=rows, lon=eastward <= east + _SLACK))
    axes = {name: np.unique(np.concatenate([tile[name] for tile in tiles])) for name in ("lat", "lon")}
    if not all(axis.size for axis in axes.values()):
        raise InputError("NASA POWER's replies hold no cell of the box; check --bbox, and run it again later")
    joined = xr.Dataset(coords=calendar_axis(days) | axes)
    for tile in tiles:
        _lay(tile, joined, {name: np.searchsorted(axis, tile[name]) for name, axis in axes.items()})
    return joined


def as_stations(replies: Sequence[Reply], days: Array, sites: Sites) -> xr.Dataset:
    """Each site keeps its own position, and gets its cell's values and elevation."""
    labels = {"lat": sites.latitude, "lon": sites.longitude, "station_name": np.array(sites.names)}
    joined = xr.Dataset(coords=calendar_axis(days) | {name: ("station", values) for name, values in labels.items()})
    for reply in replies:
        _lay(reply.values, joined, {"station": np.array(reply.query.sites)})
    return joined


def _lay(part: xr.Dataset, joined: xr.Dataset, places: dict[str, Array]) -> None:
    """Copy a part's values to those places, on its own dates."""
    part = part.isel(time=np.isin(part["time"].values, joined["time"].values))
    where = {"time": np.searchsorted(joined["time"].values, part["time"].values)} | places
    for name, array in part.reset_coords({"elevation"} & set(part.coords)).data_vars.items():
        dims = [dim for dim in where if dim != "time" or "time" in array.dims]
        if name not in joined:
            joined[name] = dims, np.full([joined.sizes[dim] for dim in dims], np.nan, np.float32), array.attrs
        if array.attrs["units"] != joined[name].attrs["units"]:
            raise InputError(f"NASA POWER's replies give {name} in different units; empty the cache, and run it again")
        values = array.values.reshape(array.shape + (1,) * (len(dims) - array.ndim))
        joined[name].values[np.ix_(*(where[dim] for dim in dims))] = values
