"""A small sample of an array: all that is ever computed while a result is being built."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data import grid
from gridsolar.engine.loading import load

_MOST_STEPS, _MOST_VALUES = 9000, 200_000
_FILL_VALUES = np.array((999, 999.9, 9999, 9999.9, 32767, 65535, 99999, 999999), np.float32)


@dataclass(frozen=True)
class Sample:
    """(step, cell) values, with their places on the time axis and their positions in degrees."""

    values: Array
    steps: Array
    latitude: Array
    longitude: Array


def looks_like_fill(values: Array) -> Array:
    """Numbers that files use for "missing" without saying so."""
    return (values <= -99) | (values > 1e19) | np.isin(values.astype(np.float32), _FILL_VALUES)


def draw(array: xr.DataArray, blocks: int = 3) -> list[Sample]:
    """Samples of a few blocks spread through an array that has time first, passing over empty ones."""
    edges = {dim: np.cumsum([0, *array.chunksizes.get(dim, [size])]) for dim, size in array.sizes.items()}
    if array.chunks is None and array.sizes["time"] > _MOST_STEPS:
        edges["time"] = np.append(np.arange(0, array.sizes["time"], _MOST_STEPS), array.sizes["time"])
    wanted = min(blocks, max(1, int(np.prod([len(edge) - 1 for edge in edges.values()])) // 12))
    samples, seen = [], set()
    for when, where in ((0.5, 0.5), (0.07, 0.7), (0.79, 0.3), (0.3, 0.1), (0.95, 0.9)):
        place = {dim: int((when if dim == "time" else where) * (len(edge) - 1)) for dim, edge in edges.items()}
        if (key := tuple(place.values())) in seen:
            continue
        seen.add(key)
        window = {dim: slice(edges[dim][i], edges[dim][i + 1]) for dim, i in place.items()}
        steps = np.arange(window["time"].start, window["time"].stop)[:_MOST_STEPS]
        if (sample := _thin(array.isel(window | {"time": slice(steps[0], steps[-1] + 1)}), steps)).values.size:
            samples.append(sample)
        if len(samples) == wanted:
            break
    return samples


def _thin(block: xr.DataArray, steps: Array) -> Sample:
    """Keep cells that have data, spread over the block."""
    stride = int(np.ceil((block.size / (20 * _MOST_VALUES)) ** (1 / max(block.ndim - 1, 1))))
    block = block.isel({dim: slice(None, None, stride) for dim in block.dims[1:]})
    values = load(block.variable).reshape(len(steps), -1)
    present = np.flatnonzero(np.isfinite(values[:: max(1, len(steps) // 50) | 1]).any(axis=0))
    cells = present[:: max(1, len(present) * len(steps) // _MOST_VALUES) | 1]

    def position(axis: str) -> Array:
        if (name := grid.find(block, axis)) is None:
            return np.full(len(cells), np.nan)
        sizes = {dim: block.sizes[dim] for dim in block.dims[1:]}
        return block[name].variable.to_base_variable().set_dims(sizes).values.reshape(-1)[cells].astype(float)

    return Sample(values[:, cells].astype(np.float64), steps, position("latitude"), position("longitude"))
