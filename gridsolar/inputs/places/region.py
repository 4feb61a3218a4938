"""Cutting a climate to the cells that a region touches."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.errors import InputError
from gridsolar.inputs.places.outlines import AreaSource, Outlines
from gridsolar.inputs.places.overlaps import Overlaps


@dataclass(frozen=True)
class Region:
    """All of a file's polygons together."""

    outlines: Outlines

    @classmethod
    def read(cls, source: AreaSource) -> Self:
        return cls(Outlines.read(source, each_apart=True))

    @property
    def extents(self) -> Array:
        """(part, 4): west, south, east and north."""
        return shapely.bounds(shapely.get_parts(self.outlines.shapes))

    def picked_from(self, climate: xr.Dataset) -> xr.Dataset:
        """A grid's enclosing rectangle, missing outside the region; or the stations inside it."""
        overlaps = Overlaps.of(climate, self.outlines)
        if not overlaps.size.nnz:
            files = climate.attrs["input_files"]
            raise InputError(f"{self.outlines.file}: no place of {files} lies in it; check its projection")
        if len(overlaps.sizes) < 2:
            return climate.isel({dim: np.flatnonzero(overlaps.touched) for dim in overlaps.sizes})
        climate, touched = climate.isel(overlaps.window()), overlaps.touched.isel(overlaps.window())
        for name, array in list(climate.data_vars.items()):
            if array.dtype.kind == "f" and set(touched.dims) <= set(array.dims):
                # A copy keeps the mark of a checked variable.
                climate[name] = array.variable.copy(deep=False, data=array.variable.where(touched).data)
        return climate
