"""A small sample of an array: all that is ever computed while a result is being built."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data import grid
from gridsolar.data.calendars import DAY
from gridsolar.data.timeline import Timeline
from gridsolar.engine.loading import load

_MOST_STEPS, _MOST_VALUES = 9000, 200_000
_DAYS_READ = 2, 6  # at the least, of sub-daily values: for the largest maps, and for small ones
_FILL_VALUES = np.array((99, 99.9, 99.99, 999, 999.9, 9999, 9999.9, 32767, 65535, 99999, 999999), np.float32)


@dataclass(frozen=True)
class Sample:
    """(step, cell) values, with their places on the time axis and their positions in degrees."""

    values: Array
    steps: Array
    latitude: Array
    longitude: Array


def looks_like_fill(values: Array) -> Array:
    """Numbers that files use for "missing" without saying so."""
    return (
        (values <= -990)
        | ((values <= -99) & (values > -100))
        | (values > 1e19)
        | np.isin(values.astype(np.float32), _FILL_VALUES)
    )


def draw(array: xr.DataArray, timeline: Timeline | None = None, blocks: int = 3) -> list[Sample]:
    """A few of :func:`samples`. Days and months take fewer from an array of few blocks."""
    if timeline is None or timeline.kind != "sub-daily":
        blocks = min(blocks, max(1, (array.data.npartitions if array.chunks else 1) // 12))
    return list(islice(samples(array, timeline, tries=5), blocks))


def samples(array: xr.DataArray, timeline: Timeline | None, tries: int) -> Iterator[Sample]:
    """Samples of blocks spread through an array that has time first, passing over empty ones.

    Sub-daily values are read in whole days, however short their blocks are.
    """
    edges = {dim: np.cumsum([0, *array.chunksizes.get(dim, [size])]) for dim, size in array.sizes.items()}
    per_day = DAY // timeline.step if timeline is not None and timeline.kind == "sub-daily" else 1
    cells = np.prod([np.diff(edge).max() for dim, edge in edges.items() if dim != "time"])
    fewest = per_day * int(np.clip(20e6 // (cells * per_day), *_DAYS_READ)) if per_day > 1 else 1
    size, most = array.sizes["time"], max(_MOST_STEPS // per_day * per_day, fewest)
    if array.chunks is None:
        edges["time"] = np.append(np.arange(0, size, most), size)
    if np.diff(edges["time"]).max() < fewest:
        edges["time"] = np.append(np.arange(0, size, fewest), size)
    seen = set()
    for turn in range(tries):
        # Multiples of irrational numbers spread evenly, however many are taken.
        when, where = (0.5 + turn * 0.5698403) % 1, (0.5 + turn * 0.2134) % 1
        place = {dim: int((when if dim == "time" else where) * (len(edge) - 1)) for dim, edge in edges.items()}
        if (key := tuple(place.values())) in seen:
            continue
        seen.add(key)
        window = {dim: slice(edges[dim][i], edges[dim][i + 1]) for dim, i in place.items()}
        length = min(max((window["time"].stop - window["time"].start) // per_day * per_day, fewest), most, size)
        steps = np.arange(length) + min(window["time"].start, size - length)
        if (sample := _thin(array.isel(window | {"time": slice(steps[0], steps[-1] + 1)}), steps)).values.size:
            yield sample


def _thin(block: xr.DataArray, steps: Array) -> Sample:
    """Keep cells that have data, spread over the block."""
    stride = int(np.ceil((block.size / (20 * _MOST_VALUES)) ** (1 / max(block.ndim - 1, 1))))
    block = block.isel({dim: slice(None, None, stride) for dim in block.dims[1:]})
    values = load(block.variable).reshape(len(steps), -1)
    few = values[:: max(1, len(steps) // 50) | 1]
    filled = looks_like_fill(few)
    present = np.flatnonzero((np.isfinite(few) & ~filled).any(axis=0))
    if not present.size:  # a short record on a long axis, or nothing but fill
        present = np.flatnonzero(np.isfinite(values).any(axis=0))
    cells = present[:: max(1, len(present) * len(steps) // _MOST_VALUES) | 1]
    cells = np.union1d(cells, np.flatnonzero(filled.any(axis=0))[:1])  # so that its fill value is noticed

    def position(axis: str) -> Array:
        if (name := grid.find(block, axis)) is None:
            return np.full(len(cells), np.nan)
        sizes = {dim: block.sizes[dim] for dim in block.dims[1:]}
        return block[name].variable.to_base_variable().set_dims(sizes).values.reshape(-1)[cells].astype(float)

    return Sample(values[:, cells].astype(np.float64), steps, position("latitude"), position("longitude"))
