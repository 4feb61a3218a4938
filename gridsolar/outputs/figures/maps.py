"""One variable as one map with its colour bar."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from gridsolar.data import resample
from gridsolar.data.timeline import Timeline
from gridsolar.outputs.figures.look import Look
from gridsolar.outputs.figures.style import title_of, units_of


def reduced(result: xr.Dataset, name: str, keep: Sequence) -> xr.DataArray:
    """Calendar-month means of a series, averaged over whatever else is not kept, such as an ensemble."""
    array = result[name]
    if "time" in array.dims:
        timeline = Timeline.of(result)
        by_month = resample.grouped_means({name: array.astype(np.float32)}, timeline.month_count, 1)[name]
        values = resample.by_calendar_month(by_month, timeline.by_month())
        array = xr.DataArray(values, {"month": np.unique(timeline.month)}, name=name, attrs=array.attrs)
    if others := [dim for dim in array.dims if dim not in keep]:
        label = f"{array.attrs.get('long_name', name)}, mean over {' and '.join(map(str, others))}"
        array = array.mean(others, keep_attrs=True).assign_attrs(long_name=label)
    return array.compute()


def map_panel(axes: Axes, result: xr.Dataset, name: str, title: str, look: Look) -> None:
    array = look.doubt.masked(reduced(result, name, look.frame.dims))
    drawn = look.draw(axes, array, look.colours(array))
    axes.figure.colorbar(drawn, ax=axes, pad=0.025, aspect=25, label=units_of(array))
    axes.set_title(title + title_of(array).removeprefix(title_of(result[name])))
