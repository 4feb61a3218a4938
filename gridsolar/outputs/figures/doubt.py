"""Where a map should not be believed: open sea is left blank, and other unfamiliar places are hatched."""

from dataclasses import dataclass
from typing import Self

import xarray as xr
from matplotlib.axes import Axes

from gridsolar.data.flags import Flag
from gridsolar.outputs.figures.panels import Frame


@dataclass(frozen=True)
class Doubt:
    """Each is a map of booleans, or None if no cell is so."""

    blank: xr.Variable | None = None
    hatched: xr.Variable | None = None

    @classmethod
    def of(cls, result: xr.Dataset, frame: Frame) -> Self:
        if "flag" not in result or not frame.is_grid:
            return cls()
        flag = result["flag"].variable.fillna(0).astype("i1")
        others = [dim for dim in flag.dims if dim not in frame.dims]
        conditions = {
            "sea": flag & int(Flag.OPEN_SEA) > 0,
            "unfamiliar": flag & int(Flag.UNFAMILIAR_PLACE) > 0,
            "estimated": flag & int(Flag.INPUT_MISSING) == 0,
        }
        found = xr.Dataset({name: where.any(others) for name, where in conditions.items()}).compute().variables
        # A map of nothing but sea is still drawn.
        blank = found["sea"] & (found["estimated"] & ~found["sea"]).any()
        hatched = found["unfamiliar"] & ~blank
        return cls(blank if blank.any() else None, hatched if hatched.any() else None)

    def masked(self, array: xr.DataArray) -> xr.DataArray:
        return array if self.blank is None or array.name == "flag" else array.where(~self.blank)

    def hatch(self, axes: Axes, frame: Frame) -> None:
        if self.hatched is not None:
            x, y, values = frame.laid_out(xr.DataArray(self.hatched.astype("f4")))
            axes.contourf(*frame.on_page(x, y), values, levels=[0.5, 1.5], colors="none", hatches=["////"])

    @property
    def note(self) -> str:
        """For the foot of a figure."""
        parts = {
            "Open sea is left blank": self.blank,
            "Hatched: unlike any place that the model was fitted on": self.hatched,
        }
        return ". ".join(words for words, where in parts.items() if where is not None)
