"""A report's numbers and lines, packed for its script."""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data import grid
from gridsolar.data.flags import Flag
from gridsolar.data.places import place_names
from gridsolar.outputs.figures.doubt import Doubt
from gridsolar.outputs.figures.look import Look
from gridsolar.outputs.figures.panels import Frame
from gridsolar.outputs.figures.style import colours, units_of

MOST_BYTES = 13_000_000  # of the packed values
_LABEL_DIGITS = 4


@dataclass(frozen=True)
class Shown:
    """A variable in the report. It is stored to the decimals that it is shown with."""

    label: str
    decimals: int = 0
    mapped: bool = False


SHOWN = {
    "ghi_year": Shown("Irradiation on the horizontal", mapped=True),
    "ghi_year_low": Shown("… its 10th percentile"),
    "ghi_year_high": Shown("… its 90th percentile"),
    "tilt_fixed": Shown("Best fixed tilt", 1, mapped=True),
    "azimuth_fixed": Shown("… facing (180 is south)"),
    "poa_fixed": Shown("Irradiation at that tilt"),
    "yield_year": Shown("PV yield, P50", mapped=True),
    "yield_p90": Shown("PV yield, P90"),
    "ghi": Shown("Irradiation", 1),
    "tilt_monthly": Shown("Best tilt"),
    "azimuth_monthly": Shown("Facing"),
    "yield_monthly": Shown("PV yield"),
    "flag": Shown("Flags"),
}


def _packed(values: Array, decimals: int) -> str:
    """Whole numbers from 1, or 0 if missing; as steps from the last, low bytes first, which deflate well."""
    codes = np.nan_to_num(np.round(values.astype(float) * 10**decimals) + 1).clip(0, 65535).astype("<u2").ravel()
    steps = np.diff(codes, prepend=np.uint16(0)).view("<i2")
    folded = ((steps << 1) ^ (steps >> 15)).astype("<i2")  # small steps either way then leave the high byte 0
    return base64.b64encode(zlib.compress(folded.view("u1").reshape(-1, 2).T.tobytes(), 4)).decode()


def _upright(result: xr.Dataset, frame: Frame) -> xr.Dataset:
    """A grid with north first, and from west to east."""
    if not frame.is_grid:
        return result
    if frame.x.ndim == 2:
        rising = frame.y.values[-1].mean() > frame.y.values[0].mean()
        return result.isel({frame.dims[0]: slice(None, None, -1 if rising else 1)})
    return result.isel({frame.y.dims[0]: np.argsort(-frame.y.values), frame.x.dims[0]: np.argsort(frame.x.values)})


def places_of(result: xr.Dataset, outlines: Array | None) -> dict[str, Any]:
    """The cells or the stations, with their values and the lines to draw over them."""
    result = _upright(result, Frame.of(result))
    frame = Frame.of(result)
    doubt, sizes = Doubt.of(result, frame), {dim: result.sizes[dim] for dim in frame.dims}
    arrays = {name: doubt.masked(result[name]).transpose(..., *frame.dims) for name in SHOWN if name in result}
    north, east = (frame.cells[axis].variable for axis in ("latitude", "longitude"))
    if frame.is_grid and north.ndim == 1:
        positions = {"lat": north.values, "lon": grid.signed(east.values)}
    else:
        positions = {"lat": north.set_dims(sizes).values, "lon": grid.signed(east.set_dims(sizes).values)}
    look = Look(replace(frame, flat=True), outlines=outlines, is_real="synthetic" not in result.attrs)
    return {
        "names": place_names(result),
        **{
            name: np.nan_to_num(each.astype(float)).round(_LABEL_DIGITS).ravel().tolist()
            for name, each in positions.items()
        },
        **(_grid_page(look) if frame.is_grid else _station_page(look, sizes)),
        "variables": _variables(arrays, frame.is_grid),
        "flags": {str(int(bit)): bit.in_words for bit in Flag},
    }


def _variables(arrays: Mapping[str, xr.DataArray], is_grid: bool) -> dict[str, dict]:
    """Yearly values are kept for every cell. Months are kept for every few, if they would make the page too large."""
    described = {}
    for name, array in arrays.items():
        shown = SHOWN[name]
        described[name] = {"label": shown.label, "units": units_of(array), "decimals": shown.decimals}
        if shown.mapped:
            scale = colours(array)
            palette = mpl.colormaps[scale["cmap"]](np.linspace(0, 1, 128), bytes=True)[:, :3]
            described[name] |= {"low": float(scale["vmin"]), "high": float(scale["vmax"]), "palette": palette.tolist()}
    monthly = [name for name, array in arrays.items() if "month" in array.dims]
    packed = {
        name: _packed(array.values, SHOWN[name].decimals) for name, array in arrays.items() if name not in monthly
    }
    for stride in (1, 2, 3, 5, 8) if is_grid else (1,):
        for name in monthly:
            values = arrays[name].values[:, ::stride, ::stride] if is_grid else arrays[name].values
            packed[name], described[name]["stride"] = _packed(values, SHOWN[name].decimals), stride
        if sum(map(len, packed.values())) < MOST_BYTES:
            break
    return {name: described[name] | {"packed": packed[name]} for name in arrays}


def _grid_page(look: Look) -> dict[str, Any]:
    """A page on which a cell is a unit square."""
    frame = look.frame
    rows, columns = (frame.cells.sizes[dim] for dim in frame.dims)
    if frame.x.ndim == 2:  # a grid without axes of its own is laid out by its rows and columns
        y, x = (xr.Variable(dim, np.arange(frame.cells.sizes[dim])) for dim in frame.dims)
        look = replace(look, frame=(frame := replace(frame, x=x, y=y, units="cells")))
    x, y = (grid.edges(axis.values.astype(float)) for axis in (frame.x, frame.y))
    lines = []
    for points, width in look.lines:
        across, down = (points[:, 0] - x[0]) / (x[-1] - x[0]), (points[:, 1] - y[0]) / (y[-1] - y[0])
        lines.append({"width": width, "path": _path(across * columns, down * rows, columns, rows)})
    shape = frame.stretch * abs((y[-1] - y[0]) / (x[-1] - x[0]))
    return {"grid": True, "width": columns, "height": rows, "shape": float(shape), "lines": lines}


def _station_page(look: Look, sizes: dict) -> dict[str, Any]:
    """A page 1000 wide, with room round the stations."""
    x, y = (axis.set_dims(sizes).values.ravel().astype(float) for axis in (look.frame.x, look.frame.y))
    stretch, middle = look.frame.stretch, [(np.nanmin(each) + np.nanmax(each)) / 2 for each in (x, y)]
    wide, high = np.nanmax(x) - np.nanmin(x), stretch * (np.nanmax(y) - np.nanmin(y))
    scale = 1000 / (1.25 * max(wide, high / 0.7, 3))

    def on_page(east: Array, north: Array) -> tuple[Array, Array]:
        return 500 + scale * (east - middle[0]), 350 - scale * stretch * (north - middle[1])

    lines = [{"width": width, "path": _path(*on_page(*points.T), 1000, 700)} for points, width in look.lines]
    spots = np.nan_to_num(np.column_stack(on_page(x, y))).round(1).tolist()
    return {"grid": False, "width": 1000, "height": 700, "shape": 0.7, "lines": lines, "spots": spots}


def _path(x: Array, y: Array, width: float, height: float) -> str:
    """SVG's, of the points on or near the page, to a thousandth of its width."""
    seen = (np.abs(x - width / 2) < 1.5 * width) & (np.abs(y - height / 2) < 1.5 * height)
    digits = max(0, int(np.ceil(np.log10(1000 / width))))
    x, y, begins = np.round(x, digits), np.round(y, digits), ~np.roll(seen, 1)
    begins[:1] = True
    moved = begins | (x != np.roll(x, 1)) | (y != np.roll(y, 1))
    return "".join(f"{'M' if begins[i] else ' '}{x[i]:g} {y[i]:g}" for i in np.flatnonzero(seen & moved))


def areas_of(means: xr.Dataset) -> dict[str, Any]:
    """Each area's name and its means, from :func:`by_area`."""

    def listed(array: xr.DataArray, decimals: int) -> list:
        values = array.transpose("area", ...).values.astype(float)
        return np.where(np.isnan(values), np.array(None), values.round(decimals)).tolist()

    values = {name: listed(means[name], shown.decimals) for name, shown in SHOWN.items() if name in means}
    return {"names": means["area"].values.tolist(), "coverage": listed(100 * means["coverage"], 0), "values": values}
