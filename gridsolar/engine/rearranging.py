"""Turning maps-by-day into series-by-cell on disk, for jobs that need long series from files stored the other way.

Done in memory, that rechunking would hold the whole record at once.
"""

import itertools
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.engine import chunks
from gridsolar.engine.streaming import Progress, stream, write_whole

_HELD_BYTES = 50e6  # of one variable, for one column of its blocks
_FILE_VALUES = 3 * chunks.BLOCK_VALUES


def too_wide(climate: xr.Dataset, steps: int) -> list[str]:
    """The variables of which that many steps of one block's cells would crowd memory."""
    if "time" not in climate.dims:
        return []
    steps = min(steps, climate.sizes["time"])
    arrays = {
        str(name): array.transpose("time", ...).data
        for name, array in climate.data_vars.items()
        if array.chunks and "time" in array.dims and name != "flag"
    }
    return [
        k
        for k, a in arrays.items()
        if steps > a.chunksize[0] and steps * np.prod(a.chunksize[1:]) * a.itemsize > _HELD_BYTES
    ]


@dataclass(frozen=True)
class Rearranged:
    """``climate`` reads from a scratch copy, and can be computed once :meth:`write` has made it."""

    climate: xr.Dataset
    folder: Path
    originals: dict[str, da.Array]

    def write(self, progress: Progress | None) -> None:
        stream(self.originals, partial(_save, self.folder), self.folder / "done", progress)


def rearrange(climate: xr.Dataset, names: list[str], steps: int, folder: Path) -> Rearranged:
    """Plan a copy of those variables in the folder, to be read in blocks of that many steps."""
    arrays = {name: climate[name].transpose("time", ...).data for name in names}
    arrays = {
        k: a.rechunk({0: a.chunksize[0] * max(1, _FILE_VALUES // int(np.prod(a.chunksize)))}) for k, a in arrays.items()
    }
    copied = climate.copy()
    for name, array in arrays.items():
        lengths = chunks.split_evenly(array.shape[0], steps)
        cells = chunks.limit_cells(
            {axis: (n,) for axis, n in enumerate(array.shape[1:])}, max(1, chunks.BLOCK_VALUES // lengths[0])
        )
        load = partial(_load, folder, name, array.chunks, array.dtype)
        data = da.map_blocks(
            load,
            chunks=(tuple(lengths), *cells.values()),
            dtype=array.dtype,
            meta=np.empty((0,) * array.ndim, array.dtype),
        )
        copied[name] = climate[name].variable.transpose("time", ...).copy(data=data)
    return Rearranged(copied, folder, arrays)


def _file(folder: Path, name: str, corner: tuple[int, ...]) -> Path:
    return folder / "_".join([name, *map(str, corner)])


def _save(folder: Path, name: str, region: tuple[slice, ...], block: Array) -> None:
    # With time second, a few rows of cells are one stretch of the file.
    write_whole(_file(folder, name, tuple(part.start for part in region)), block.swapaxes(0, 1).tobytes())


def _load(
    folder: Path, name: str, stored: tuple[tuple[int, ...], ...], dtype: np.dtype, block_info: Any = None
) -> Array:
    wanted = block_info[None]["array-location"]
    block = np.empty([stop - start for start, stop in wanted], dtype)
    touched = [
        [(a, b) for a, b in itertools.pairwise(np.cumsum([0, *sizes]).tolist()) if a < stop and b > start]
        for sizes, (start, stop) in zip(stored, wanted, strict=True)
    ]
    for extent in itertools.product(*touched):
        common = [(max(a, start), min(b, stop)) for (a, b), (start, stop) in zip(extent, wanted, strict=True)]
        source = [slice(low - a, high - a) for (low, high), (a, _) in zip(common, extent, strict=True)]
        row = [b - a for axis, (a, b) in enumerate(extent) if axis != 1]
        values = int(np.prod(row))
        file = _file(folder, name, tuple(a for a, _ in extent))
        rows = np.fromfile(
            file, dtype, (source[1].stop - source[1].start) * values, offset=source[1].start * values * dtype.itemsize
        )
        target = tuple(slice(low - start, high - start) for (low, high), (start, _) in zip(common, wanted, strict=True))
        block[target] = rows.reshape(-1, *row).swapaxes(0, 1)[source[0], :, *source[2:]]
    return block
