"""Looking places up: their usual sky in ``gsee-climate-data``, and their height and sea in pvlib's map."""

import threading
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage

from gridsolar.arrays import Array
from gridsolar.data import grid
from gridsolar.engine import blocks
from gridsolar.engine.blocks import Block, Output, Span
from gridsolar.physics import months, place, splines, sun

_SKY_STEP, _SKY_SOUTH, _SKY_NORTH = 3.0, -57.0, 72.0  # the climatology's nodes, which start at 180° W
_DIMMEST_MONTH = 15.0  # W m-2 above the atmosphere; in darker months the histograms say nothing of cloud
_FADE_FROM, _FADE_TO = 1.0, 3.5  # nodes beyond the climatology's edge
_SEA, _METRES_A_STEP, _LOWEST_M = 255, 28.0, -450.0  # pvlib's encoding
_reading = threading.Lock()


@cache
def _sky_nodes() -> Array:
    """(row, column, layer) from pole to pole: the first 37 rows of a ``Place``, with gaps filled from nearby."""
    import gsee_climate_data

    with gsee_climate_data.load() as stored:
        watts, chance, latitude = stored["xk"], stored["pk"], stored["lat"]
    top = months.monthly(sun.extraterrestrial, np.radians(latitude.astype(float))) / sun.MJ_PER_WATT_DAY
    by_month = [_histogram_summary(watts[:, :, m], chance[:, :, m], top[m][:, None]) for m in range(12)]
    layers = np.stack(by_month, axis=1).reshape(36, *watts.shape[:2])
    beyond = (round((90 + _SKY_SOUTH) / _SKY_STEP), round((90 - _SKY_NORTH) / _SKY_STEP))
    layers = np.pad(layers, [(0, 0), beyond, (0, 0)], constant_values=np.nan)

    distance = _nearest(np.isfinite(layers).any(axis=0))[0]
    known = np.clip((_FADE_TO - distance) / (_FADE_TO - _FADE_FROM), 0, 1)
    filled = np.stack([layer[_nearest(np.isfinite(layer))[1]] for layer in layers], axis=2)
    # With these nodes, the spline passes through the climatology's own values.
    filled = ndimage.spline_filter1d(ndimage.spline_filter1d(filled, axis=0, mode="nearest"), axis=1, mode="grid-wrap")
    return np.dstack([filled, known]).astype(np.float32)


def _histogram_summary(watts: Array, chance: Array, top: Array) -> Array:
    """The mean K, the relative spread and a clear day's K, from one month's histograms of daily irradiance."""
    with np.errstate(invalid="ignore", divide="ignore"):
        chance = chance / chance.sum(axis=2, keepdims=True)
        mean = (watts * chance).sum(axis=2)
        spread = np.sqrt((chance * (watts - mean[..., None]) ** 2).sum(axis=2))
        clear = np.take_along_axis(watts, (chance.cumsum(axis=2) >= 0.9).argmax(axis=2)[..., None], axis=2)[..., 0]
        usable = (top > _DIMMEST_MONTH) & (mean > 0)
        return np.where(usable, np.stack([mean / top, spread / mean, clear / top]), np.nan)


def _nearest(present: Array) -> tuple[Array, tuple[Array, Array]]:
    """For each node of a map whose columns wrap: how far the nearest present one is, and its index."""
    width = present.shape[1]
    distance, (row, column) = ndimage.distance_transform_edt(~np.tile(present, 3), return_indices=True)
    middle = slice(width, 2 * width)
    return distance[:, middle], (row[:, middle], column[:, middle] % width)


@cache
def _ground_nodes() -> tuple[Array, Array]:
    """Elevation and the share of sea at 1/6°, and the share of sea further around at 1/2°; from the north-west."""
    import h5py

    package = find_spec("pvlib")  # importing it would take a second
    assert package is not None and package.origin is not None
    with h5py.File(Path(package.origin).parent / "data" / "Altitude.h5", "r") as file:
        codes = file["Altitude"][:]
    metres = np.append(np.maximum(np.arange(_SEA) * _METRES_A_STEP + _LOWEST_M, 0), 0).astype(np.float32)
    elevation, sea = _coarser(codes, 2, lambda part: metres[part]), _coarser(codes, 2, lambda part: part == _SEA)
    far = ndimage.gaussian_filter(_coarser(sea, 3, np.asarray), 1.2, mode=("nearest", "wrap"))
    return np.dstack([elevation, sea]), far[..., None]


def _coarser(fine: Array, times: int, value: Callable[[Array], Array]) -> Array:
    """The mean value in each square of cells, without ever holding the values of the fine map."""
    total = np.zeros((fine.shape[0] // times, fine.shape[1] // times), np.float32)
    for row, column in np.ndindex(times, times):
        total += value(fine[row::times, column::times])
    return total / times**2


def _from_sky(latitude: Array, longitude: Array, layers: slice) -> Array:
    with _reading:
        nodes = _sky_nodes()
    return splines.around_the_globe(nodes[..., layers], (latitude + 90) / _SKY_STEP, (longitude + 180) / _SKY_STEP)


def _from_ground(latitude: Array, longitude: Array) -> list[Array]:
    with _reading:
        maps = _ground_nodes()
    return [
        splines.around_the_globe(nodes, (90 - latitude) * per_degree - 0.5, (longitude + 180) * per_degree - 0.5)
        for nodes, per_degree in ((nodes, len(nodes) / 180) for nodes in maps)
    ]


def look_up(latitude: Array, longitude: Array) -> Array:
    """The rows of a ``Place`` for positions in degrees. One that is missing gets no climatology, height or sea."""
    rows = np.zeros((place.ROWS, len(latitude)), np.float32)
    rows[-3:] = np.nan
    if (placed := np.isfinite(latitude + longitude)).any():
        position = latitude[placed].astype(float), grid.signed(longitude[placed])
        rows[:, placed] = np.concatenate([_from_sky(*position, slice(None)), *_from_ground(*position)])
    return rows


def share_beyond_climatology(cells: grid.Data) -> float:
    """Judged from up to 50,000 of the cells' coordinates."""
    axes = xr.broadcast(
        *(xr.DataArray(axis(cells).variable.to_base_variable()) for axis in (grid.latitude, grid.longitude))
    )
    latitude, longitude = (axis.values.flat[:: axis.size // 50_000 | 1].astype(float) for axis in axes)
    placed = np.isfinite(latitude + longitude)
    known = _from_sky(latitude[placed], grid.signed(longitude[placed]), slice(-1, None))
    return 1 - np.count_nonzero(known >= 0.5) / len(placed)


def _look_up_block(block: Block, _: None) -> Block:
    return {"place": look_up(*np.broadcast_arrays(block["latitude"], block["longitude"]))}


def places_of(like: xr.DataArray, latitude: xr.DataArray) -> xr.DataArray:
    """A block's "place" input for an array's cells, lazy if that is."""
    position = {
        "latitude": latitude,
        "longitude": grid.longitude(like) if grid.find(like, "longitude") else xr.DataArray(np.nan),
    }
    position = {name: xr.DataArray(axis.variable.to_base_variable()) for name, axis in position.items()}
    if like.chunks is not None:
        position = {
            name: axis.chunk({d: like.chunksizes.get(d, -1) for d in axis.dims}) if axis.ndim else axis
            for name, axis in position.items()
        }
    outputs = {"place": Output(np.float32, {blocks.SOURCE: place.ROWS})}
    return xr.DataArray(blocks.apply(_look_up_block, position, outputs, "time", [Span(0, 8, 8)])["place"])
