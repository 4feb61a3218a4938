"""What every map of a figure shares: its colour range, its lines, its labels and its doubts."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from gridsolar.arrays import Array
from gridsolar.outputs.figures import basemap
from gridsolar.outputs.figures.doubt import Doubt
from gridsolar.outputs.figures.panels import Frame
from gridsolar.outputs.figures.style import colours

_WIDTHS = {"states": 0.3, "countries": 0.6, "gshhs": 0.45}
_MOST_LABELS = 25


@dataclass(frozen=True)
class Look:
    """``outlines`` are the user's own, as (point, 2) degrees. ``names`` are those of stations or areas."""

    frame: Frame
    doubt: Doubt = field(default_factory=Doubt)
    limits: tuple[float, ...] | None = None
    outlines: Array | None = None
    names: tuple[str, ...] = ()
    is_real: bool = True  # invented weather lies on an invented coast

    def colours(self, array: xr.DataArray) -> dict[str, Any]:
        return colours(array) | (dict(zip(("vmin", "vmax"), self.limits, strict=True)) if self.limits else {})

    def draw(self, axes: Axes, array: xr.DataArray, scale: dict[str, Any], labelled: bool = True) -> ScalarMappable:
        """A map with all that lies over it."""
        drawn = self.frame.draw(axes, array, scale)
        self.doubt.hatch(axes, self.frame)
        for points, width in self.lines:
            # A pale edge keeps a dark line in sight on dark colours.
            halo = [withStroke(linewidth=width + 0.6, foreground="white", alpha=0.45)]
            axes.add_collection(LineCollection([points], lw=width, color="0.15", path_effects=halo), autolim=False)
        if labelled and not self.frame.is_grid and 0 < len(self.names) <= _MOST_LABELS:
            for name, x, y in zip(self.names, self.frame.x.values.ravel(), self.frame.y.values.ravel(), strict=True):
                halo = [withStroke(linewidth=2, foreground="white")]
                axes.annotate(
                    name, (x, y), (0, 5), textcoords="offset points", ha="center", size=6.5, path_effects=halo
                )
        return drawn

    @property
    def has_lines(self) -> bool:
        """Whether any map has been drawn."""
        return "lines" in vars(self)

    @cached_property
    def lines(self) -> list[tuple[Array, float]]:
        """(point, 2) positions on the page, and their widths."""
        latitude = self.frame.cells["latitude"].values
        south, north = np.nanmin(latitude), np.nanmax(latitude)
        span = max(north - south, np.ptp(self.frame.x.values) if self.frame.units == "degrees" else 0, 2)
        margin = span + 3 if self.frame.projection is None else 1
        kinds = [kind for kind in _WIDTHS if self.is_real and (kind != "states" or span < 90)]
        lines = [
            (basemap.lines(kind, south - margin, north + margin, span), _WIDTHS[kind] * (0.6 if span > 90 else 1))
            for kind in kinds
        ]
        lines += [] if self.outlines is None else [(self.outlines, 0.45)]
        return [(self._in_view(self.frame.line_on_page(points), span), width) for points, width in lines]

    def _in_view(self, points: Array, span: float) -> Array:
        """Without the stretches far off the page, which would only swell a PDF."""
        if self.frame.units != "degrees" or self.frame.projection is not None:
            return points
        middle = [float(axis.min() + axis.max()) / 2 for axis in (self.frame.x, self.frame.y)]
        near = (np.abs(points - middle) < span + 3).all(axis=1)
        return np.where(near[:, None], points, np.nan)[near | np.roll(near, 1) | (np.arange(len(near)) == 0)]
