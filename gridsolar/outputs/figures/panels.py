"""One map on one pair of axes, on whatever grid it comes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridsolar.arrays import Array
from gridsolar.data import grid

_MOST_PIXELS = 1500


@dataclass(frozen=True)
class Frame:
    """Where a result's cells go on the page."""

    x: xr.Variable
    y: xr.Variable
    units: str  # "degrees" for latitude and longitude, else the projection's
    is_grid: bool

    @classmethod
    def of(cls, data: grid.Data) -> Self:
        lat, lon = (axis(data).variable.to_base_variable() for axis in (grid.latitude, grid.longitude))
        if lat.ndim == 2 and all(dim in data.coords and "units" in data[dim].attrs for dim in lat.dims):
            y, x = (data[dim].variable.to_base_variable() for dim in lat.dims)
            scale = 1000 if x.attrs["units"] == "m" else 1
            return cls(x / scale, y / scale, "rotated degrees" if "deg" in x.attrs["units"] else "km", True)
        # Cut the circle of longitude at the date line, unless the cells leave a wide gap elsewhere.
        around = np.sort(np.unique(grid.signed(lon.values)))
        gaps = np.diff(around, append=around[0] + 360)
        west = around[(gaps.argmax() + 1) % len(around)] if gaps.max() > max(gaps[-1], 90) else around[0]
        east = lon.copy(data=(grid.signed(lon.values) - west + 1e-6) % 360 + west)
        return cls(east, lat, "degrees", (lat.ndim == 2 or lat.dims != lon.dims) and min(lat.size, lon.size) > 1)

    @property
    def dims(self) -> tuple:
        return tuple(dict.fromkeys([*self.y.dims, *self.x.dims]))

    @property
    def is_point(self) -> bool:
        return self.x.size == self.y.size == 1

    @property
    def stretch(self) -> float:
        """A degree of latitude against one of longitude, at the middle of a regional map."""
        south, north = float(self.y.min()), float(self.y.max())
        if self.units != "degrees" or north - south > 60:
            return 1.0
        return 1 / max(np.cos(np.radians(north + south) / 2), 0.2)

    @property
    def shape(self) -> float:
        """Height over width, within what a page can take."""
        height, width = (np.ptp(v.values) * (1 + 1 / max(v.size - 1, 1)) + 1e-9 for v in (self.y, self.x))
        return float(np.clip(self.stretch * height / width, 0.4, 1.5))

    def thinned(self, array: xr.DataArray) -> dict:
        """Indexers that keep no more cells than a page can show."""
        return (
            {dim: slice(None, None, -(-array.sizes[dim] // _MOST_PIXELS)) for dim in self.dims} if self.is_grid else {}
        )

    def laid_out(self, array: xr.DataArray) -> tuple[Array, Array, Array]:
        """x, y and the values, with a grid's columns from west to east."""
        sizes = {dim: array.sizes[dim] for dim in self.dims}
        x, y, values = (v.set_dims(sizes).isel(self.thinned(array)).values for v in (self.x, self.y, array.variable))
        order: Array = np.argsort(x[0]) if self.is_grid and self.x.ndim == 1 else slice(None)
        return x[..., order], y[..., order], values[..., order]

    def draw(self, axes: Axes, array: xr.DataArray, colours: dict[str, Any]) -> ScalarMappable:
        """Missing cells, such as the sea, stay blank."""
        x, y, values = self.laid_out(array)
        drawn: ScalarMappable
        if self.is_grid:
            drawn = axes.pcolormesh(x, y, values, shading="nearest", rasterized=True, **colours)
        else:
            drawn = axes.scatter(x, y, c=values, s=28, edgecolors="0.3", linewidths=0.4, **colours)
        axes.set_aspect(self.stretch, adjustable="box" if self.is_grid else "datalim")
        for axis, letters in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 3, 5, 10]))
            if self.units == "degrees":
                axis.set_major_formatter(FuncFormatter(lambda value, _, letters=letters: _degrees(value, letters)))
            else:
                axis.set_label_text(f"{'x' if letters == 'EW' else 'y'} ({self.units})")
        axes.tick_params(labelsize=7, length=2)
        return drawn


def _degrees(value: float, letters: str) -> str:
    value = round(float(grid.signed(value)), 4)
    return f"{abs(value):g}°" + (letters[value < 0] if value % 180 else "")
