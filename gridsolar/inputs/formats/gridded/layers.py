"""A stack of maps that is read only where it is indexed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from gridsolar.arrays import Array

# Gives (layer, row, column) for some of the layers and a window. It must pickle, and may run on any thread.
ReadLayers = Callable[[Sequence[Any], slice, slice], Array]


@dataclass
class _Stack(BackendArray):
    read: ReadLayers
    layers: Sequence[Any]
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._values)

    def _values(self, key: tuple[int | slice, ...]) -> Array:
        wanted = [np.arange(size)[each] for size, each in zip(self.shape, key, strict=True)]
        shape = [len(index) for index in wanted if np.ndim(index)]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        layers, rows, columns = map(np.atleast_1d, wanted)
        window = (slice(int(index[0]), int(index[-1]) + 1) for index in (rows, columns))
        values = self.read([self.layers[each] for each in layers], *window)
        strides = (index[1] - index[0] if len(index) > 1 else 1 for index in (rows, columns))
        return values[:, :: next(strides), :: next(strides)].astype(self.dtype, copy=False).reshape(shape)


def lazy_stack(
    read: ReadLayers, layers: Sequence[Any], dim: str, sizes: Mapping[str, int], block: Sequence[int]
) -> xr.Variable:
    """``sizes`` are the rows' and the columns', and ``block`` is how many of each the file stores together."""
    stack = _Stack(read, layers, (len(layers), *sizes.values()), np.dtype(np.float32))
    encoding = {"preferred_chunks": {dim: 1} | dict(zip(sizes, block, strict=True))}
    return xr.Variable((dim, *sizes), indexing.LazilyIndexedArray(stack), encoding=encoding)
