"""Cutting a file down before it is chunked, so that it is read no further than needed."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data import grid, margins, subset
from gridsolar.data.calendars import DAY
from gridsolar.data.grid import projections
from gridsolar.engine import chunks
from gridsolar.errors import InputError
from gridsolar.inputs.formats.readers import Opened
from gridsolar.inputs.normalise.time import stamps


def near_period(opened: Sequence[Opened], period: str | None) -> list[Opened]:
    """Remote files without the steps that no model of this period reads, so that not even a sample fetches them."""
    return [replace(each, dataset=_near(each.dataset, period)) if period and each.url else each for each in opened]


def _near(dataset: xr.Dataset, period: str) -> xr.Dataset:
    try:
        found = stamps.take_time(dataset)[1]
    except InputError:  # normalising says so, with the file's name
        return dataset
    axis = stamps.find(dataset)
    if found is None or found.climatology or dataset[axis].shape != found.seconds.shape:
        return dataset
    start, stop = subset.parse_period(period, found.calendar)
    reach = (margins.LONGEST + 1) * DAY
    near = np.flatnonzero((found.seconds >= start - reach) & (found.seconds <= stop + reach))
    return dataset.isel({dataset[axis].dims[0]: slice(near[0], near[-1] + 1)}) if near.size else dataset


def to_cells(opened: Opened, indexers: Mapping[Hashable, slice | Array], box: tuple[float, ...] | None) -> xr.Dataset:
    """Cut to the box, and chunked. Cells that are no slice are picked afterwards, unless each byte must be fetched."""
    dataset = opened.dataset.isel({dim: index for dim, index in indexers.items() if isinstance(index, slice)})
    scattered = {dim: index for dim, index in indexers.items() if not isinstance(index, slice)}
    if (path := opened.on_disk) is not None:
        state = path.resolve(), path.stat().st_size, path.stat().st_mtime_ns
        return _picked(_chunked(dataset, (*state, box)), scattered)
    dataset = _picked(dataset, scattered)
    return dataset if opened.url is None else _chunked(dataset, (opened.url, box))


def _picked(dataset: xr.Dataset, scattered: Mapping[Hashable, Array]) -> xr.Dataset:
    if not scattered:
        return dataset
    located = dataset if grid.find(dataset, "longitude") else projections.located(dataset)
    return subset.unwrap_longitude(located.isel(scattered))


def _chunked(dataset: xr.Dataset, identity: tuple) -> xr.Dataset:
    if not dataset.data_vars:
        return dataset
    largest = max((array.variable for array in dataset.data_vars.values()), key=lambda variable: variable.size)
    axis = stamps.find(dataset)
    time = next(iter(dataset[axis].dims), None) if axis is not None else None
    begins = str(dataset[axis].values.flat[0]) if axis is not None and dataset[axis].size else None
    token = str((*identity, begins, dict(dataset.sizes)))
    # Coordinates and bounds are needed at once, so only maps and series become lazy.
    small = [name for name, variable in dataset.variables.items() if name in dataset.coords or variable.size <= 2]
    lazy = dataset.drop_vars(small).chunk(chunks.for_reading(largest, time) if largest.size > 2 else {}, token=token)
    return dataset.assign({name: array.variable for name, array in lazy.data_vars.items()})
