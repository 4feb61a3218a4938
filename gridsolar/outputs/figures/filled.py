"""The sheet of a filled record: each station's days, coloured by where they come from."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gridsolar.data.flags import Filled
from gridsolar.data.timeline import Timeline
from gridsolar.outputs.figures.style import page, units_of

MOST_PLACES = 8
_COLOURS = {Filled.MEASURED: "0.55", Filled.GAP_ESTIMATED: "#1f77b4", Filled.FAULT_ESTIMATED: "#d95f02"}


def suits(result: xr.Dataset, names: Sequence[str]) -> bool:
    is_daily = "filled" in result and "time" in result.dims and Timeline.of(result).kind == "daily"
    return is_daily and len(names) <= MOST_PLACES and result["ghi"].size == len(names) * result.sizes["time"]


def sheet(result: xr.Dataset, names: Sequence[str], heading: str) -> Figure:
    timeline = Timeline.of(result)
    dates = (timeline.year - 1970).astype("M8[Y]") + (timeline.dates.day - 1).astype(int).astype(
        "m8[D]"
    )  # any calendar
    ghi, state = (result[name].transpose(..., "time").values.reshape(len(names), -1) for name in ("ghi", "filled"))
    figure, panels = page(len(names), 1, 10, 0.22, heading)
    for axes, name, values, kinds in zip(panels, names, ghi, state, strict=True):
        for kind, colour in _COLOURS.items():
            label = f"{kind.name.lower().replace('_', ' ')} ({np.sum(kinds == kind):,})"
            axes.scatter(dates[kinds == kind], values[kinds == kind], 5, colour, lw=0, label=label, rasterized=True)
        axes.set_title(name)
        axes.set(ylabel=units_of(result["ghi"]), ylim=(0, None))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, fontsize=8, frameon=False, markerscale=2.5)
        axes.spines[["top", "right"]].set_visible(False)
    return figure
