"""A plane that the user names, as inputs to a block and as irradiation on it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data import grid
from gridsolar.engine import blocks
from gridsolar.engine.blocks import Block
from gridsolar.errors import InputError
from gridsolar.models.estimator import Map
from gridsolar.models.skies import Transposition
from gridsolar.physics.sky import Sky


def albedo_input(albedo: Map, cells: grid.Data) -> dict[str, xr.DataArray]:
    """The albedo as a block's input."""
    return {"albedo": blocks.seasonal(grid.as_map(albedo, cells, "albedo", 0, 1))}


def equatorward(latitude: xr.DataArray) -> xr.DataArray:
    """The azimuth that faces the equator: one number if the cells share a hemisphere."""
    azimuth = xr.where(latitude < 0, 0.0, 180.0)
    return azimuth.max() if azimuth.min() == azimuth.max() else azimuth


def plane_inputs(tilt: Map | None, azimuth: Map | None, albedo: Map, cells: grid.Data) -> dict[str, xr.DataArray]:
    """Tilt, azimuth and albedo as a block's inputs; none without a tilt. The azimuth defaults to the equator's."""
    if tilt is None:
        if azimuth is not None:
            raise InputError("an azimuth alone names no plane; give its tilt as well")
        return {}
    if azimuth is None:
        azimuth = equatorward(grid.latitude(cells))
    maps = {
        "tilt": blocks.seasonal(grid.as_map(tilt, cells, "tilt", 0, 180)),
        "azimuth": blocks.seasonal(grid.as_map(azimuth, cells, "azimuth (clockwise from north)", 0, 360)),
        **albedo_input(albedo, cells),
    }
    return blocks.paired(maps)


def plane_at(block: Block, month: Array) -> tuple[Array, Array, Array]:
    """Tilt and azimuth in radians, and albedo, at each step of a block."""
    tilt, azimuth, albedo = (blocks.at_steps(block[name], month) for name in ("tilt", "azimuth", "albedo"))
    return np.radians(tilt.astype(float)), np.radians(azimuth.astype(float)), albedo


def irradiate(block: Block, ghi: Array, dhi: Array, sky: Sky, model: Transposition) -> Block:
    """A day's or a mean day's irradiation on the block's plane, with its parts."""
    tilt, azimuth, albedo = plane_at(block, sky.dates.month)
    return model.parts(ghi, dhi, sky.top, sky.top, sky.top_on_plane(tilt, azimuth), tilt, albedo)


def describe(inputs: Mapping[str, xr.DataArray]) -> str:
    """The plane in words, for attributes."""
    return ", ".join(
        f"{name} {float(value):g}" if value.ndim == 0 and value.chunks is None else f"{name} by cell"
        for name, value in inputs.items()
    )
