"""Reducing cells to areas, block by block, so that no task holds more than its own block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from scipy import sparse

from gridsolar.arrays import Array
from gridsolar.engine.graphs import as_blocks
from gridsolar.inputs.places.overlaps import Overlaps

_PASS_VALUES = 1_000_000


@dataclass(frozen=True)
class Reducer:
    """``of_cells`` turns (cell, step) values into (area, step) ones, and ``join`` merges those of two blocks."""

    of_cells: Callable[[sparse.csr_array, Array], Array]
    join: np.ufunc
    dtype: Any


def _weighted_sum(matrix: sparse.csr_array, values: Array) -> Array:
    return matrix @ np.where(np.isfinite(values), values, 0)


def _over_touched(join: np.ufunc, nothing: float, matrix: sparse.csr_array, values: Array) -> Array:
    results, has_cells = np.full((matrix.shape[0], values.shape[1]), nothing, values.dtype), np.diff(matrix.indptr) > 0
    if has_cells.any():
        results[has_cells] = join.reduceat(values[matrix.indices], matrix.indptr[:-1][has_cells])
    return results


SUM = Reducer(_weighted_sum, np.add, np.float64)
LEAST, MOST = (Reducer(partial(_over_touched, join, np.nan), join, None) for join in (np.fmin, np.fmax))
ANY_BIT = Reducer(partial(_over_touched, np.bitwise_or, 0), np.bitwise_or, None)


class Gatherer:
    """Reduces variables that lie on the cells of some overlaps, reading only the rectangle that those touch."""

    def __init__(self, overlaps: Overlaps, matrix: sparse.csr_array) -> None:
        self._window, self._matrix, self._pieces = overlaps.window(), matrix.tocsc(), dict[tuple, Array]()
        self._numbers = np.arange(matrix.shape[1]).reshape(tuple(overlaps.sizes.values()))[tuple(self._window.values())]

    def __call__(self, reducer: Reducer, variable: xr.Variable) -> xr.Variable:
        variable = variable.isel(self._window).transpose(..., *self._window)
        others, count = variable.dims[: variable.ndim - len(self._window)], len(self._window)
        reduce, space = partial(_of_block, reducer, count), tuple(range(len(others), variable.ndim))
        if variable.chunks is None:
            parts = reduce(variable.values, self._split(tuple((size,) for size in self._numbers.shape)))
            return xr.Variable((*others, "area"), parts.squeeze(space))
        kind, dims = reducer.dtype or variable.dtype, variable.dims
        parts = da.blockwise(
            reduce,
            (*dims, "area"),
            *(
                variable.data,
                dims,
                as_blocks(self._split(variable.chunks[len(others) :]), (1,) * count),
                dims[len(others) :],
            ),
            new_axes={"area": self._matrix.shape[0]},
            adjust_chunks=dict.fromkeys(self._window, 1),
            align_arrays=False,
            meta=np.empty((0,) * (variable.ndim + 1), kind),
        )
        join = partial(_joined, reducer.join)
        return xr.Variable((*others, "area"), da.reduction(parts, join, join, space, dtype=kind, meta=parts._meta))

    def _split(self, chunks: tuple) -> Array:
        """For each block, the columns of its own cells."""
        if chunks not in self._pieces:
            slices = [[slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))] for sizes in chunks]
            pieces = self._pieces[chunks] = np.empty([len(sizes) for sizes in chunks], object)
            for block in np.ndindex(pieces.shape):
                cells = self._numbers[tuple(along[place] for along, place in zip(slices, block, strict=True))]
                pieces[block] = self._matrix[:, np.ravel(cells)].tocsr()
        return self._pieces[chunks]


def _joined(join: np.ufunc, parts: Array, axis: tuple[int, ...], keepdims: bool) -> Array:
    return join.reduce(parts, axis, keepdims=keepdims)


def _of_block(reducer: Reducer, space_dims: int, values: Array, piece: Array) -> Array:
    matrix, front = piece.item(), values.shape[: values.ndim - space_dims]
    flat = np.reshape(values, (-1, matrix.shape[1]))
    steps = max(_PASS_VALUES // max(matrix.shape[1], matrix.nnz), 1)
    parts = [reducer.of_cells(matrix, flat[first : first + steps].T.copy()).T for first in range(0, len(flat), steps)]
    return np.concatenate(parts).reshape(*front, *[1] * space_dims, -1)
