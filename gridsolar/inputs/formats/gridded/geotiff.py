"""GeoTIFF stacks: a file or a band for each month or day, told by their names."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data.variables import TEMPERATURES
from gridsolar.errors import InputError, notify
from gridsolar.inputs.formats import refusals
from gridsolar.inputs.formats.axes import calendar_axis, time_axis
from gridsolar.inputs.formats.gridded import raster_units
from gridsolar.inputs.formats.gridded.labels import Label, parse_label
from gridsolar.inputs.formats.gridded.layers import lazy_stack
from gridsolar.inputs.formats.gridded.raster_units import Packing
from gridsolar.inputs.formats.text.rows import Layout

MOST_BANDS = 40_000
MOST_SIDE = 500_000  # rows or columns
_NO_DATES = (
    "its name and its bands give no dates; name files or bands as in tmax_2020-01-31, tmax_2020-01, "
    "or tmax_01 for a climatology"
)


def is_geotiff(path: Path, head: bytes) -> bool:
    return head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def _open(path: Path) -> Any:
    return refusals.library("rasterio", "rioxarray").open(path, driver="GTiff", sharing=False)


def read_geotiff(path: Path, layout: Layout) -> list[xr.Dataset]:
    """A dataset for each variable."""
    with warnings.catch_warnings(action="ignore"):  # of a missing position, which is refused below
        raster = _open(path.resolve())
    with raster:
        refusals.check_limit(raster.count, MOST_BANDS, "bands", "split it by year")
        refusals.check_limit(max(raster.shape), MOST_SIDE, "rows or columns", "cut it with gdal_translate -projwin")
        if raster.tags().get("gridsolar_version"):
            raise InputError("it holds gridsolar's own maps, which are no input; give the netCDF or Zarr result")
        _check_length(raster, path)
        cells = _cells(raster)
        order = "dmy" if raster_units.is_chelsa(path.name) else layout.date_order
        of_file = parse_label(path.stem, order)
        of_bands = {band: parse_label(text or "", order) for band, text in enumerate(raster.descriptions, 1)}
        by_variable: dict[str, dict[int, Label]] = defaultdict(dict)
        several = len({label.words for label in of_bands.values()}) > 1
        for band, label in of_bands.items():
            by_variable[label.words if several else ""][band] = label
        return [_variable(raster, path, of_file, bands, several, cells) for bands in by_variable.values()]


def _check_length(raster: Any, path: Path) -> None:
    """A download that broke off would otherwise fail only when a job reaches its last rows."""
    rows, columns = raster.block_shapes[-1]
    last = f"{(raster.width - 1) // columns}_{(raster.height - 1) // rows}"
    offset, size = (raster.get_tag_item(f"BLOCK_{key}_{last}", "TIFF", raster.count) for key in ("OFFSET", "SIZE"))
    if int(offset or 0) + int(size or 0) > path.stat().st_size:
        raise ValueError("it ends early")


def _cells(raster: Any) -> dict[str, xr.Variable]:
    """The cells' centres, rows first, and the projection if there is one."""
    import pyproj

    place = raster.transform
    if raster.crs is None or place.is_identity:
        raise InputError("it does not say where it lies; give it a projection, as with gdal_translate -a_srs EPSG:4326")
    if place.b or place.d:
        raise InputError("its rows are rotated; turn them with gdalwarp first")
    y, x = place.f + place.e * (np.arange(raster.height) + 0.5), place.c + place.a * (np.arange(raster.width) + 0.5)
    crs = pyproj.CRS.from_wkt(raster.crs.to_wkt())
    if crs.is_geographic and not crs.is_derived:
        return {"lat": xr.Variable("lat", y), "lon": xr.Variable("lon", x)}
    metres = crs.axis_info[0].unit_conversion_factor
    units = "degrees" if crs.is_geographic else "m" if metres == 1 else f"{metres!r} m"
    axes = {
        name: xr.Variable(name, values, {"standard_name": f"projection_{name}_coordinate", "units": units})
        for name, values in (("y", y), ("x", x))
    }
    with warnings.catch_warnings(action="ignore"):  # of parameters that only the WKT can hold
        return axes | {"crs": xr.Variable((), np.int32(0), crs.to_cf())}


def _variable(
    raster: Any, path: Path, of_file: Label, bands: dict[int, Label], several: bool, cells: dict[str, xr.Variable]
) -> xr.Dataset:
    first, of_band = next(iter(bands.items()))
    label = of_band if several or (of_band.variable and not of_file.variable) else of_file
    time = None if label.role == "elevation" else _time(raster, path, of_file, bands)
    if time is None and label.role != "elevation" and (label.role or len(bands) > 1):
        raise InputError(_NO_DATES)
    dim = "month" if time and "month" in time else "time"

    whole_numbers = np.dtype(raster.dtypes[0]).kind in "iu"
    units = raster.units[first - 1] or raster.tags(first).get("units", "")
    stated = [
        Packing(units, scale, offset, whole_numbers)
        for scale, offset in zip(raster.scales, raster.offsets, strict=True)
    ]
    known = {band: raster_units.by_provider(stated[band - 1], label.role, path.name, dim == "month") for band in bands}
    layers = [(band, known[band] or stated[band - 1]) for band in bands]
    packing = layers[0][1]
    if known[first]:
        name, attrs = label.role or label.words, {}
    else:
        name = "pr" if label.variable == "prec" else label.variable or label.words or "band"
        attrs = {"long_name": label.words}  # which may rule it out, as in soil_temp
    if packing.scale != stated[first - 1].scale and label.role not in TEMPERATURES:
        notify(f"CHELSA's {name} files state no scale, and are taken to hold steps of {packing.scale} {packing.units}")
    elif packing.is_bare and not packing.units and label.role in TEMPERATURES:
        notify(f"{name} is stored as whole numbers; if they are tenths, pass --input-units '{label.role}=0.1 degC'")

    sizes = {axis: cell.size for axis, cell in cells.items() if cell.ndim}
    values = lazy_stack(partial(_read_bands, path.resolve()), layers, dim, sizes, raster.block_shapes[0])
    values.attrs = attrs | {"units": packing.units}
    # The file's name is all that can tell its provider, whose habits then apply.
    return xr.Dataset({name: values if time else values[0]}, cells | (time or {}), {"comment": path.stem})


def _time(raster: Any, path: Path, of_file: Label, bands: dict[int, Label]) -> dict[Any, xr.Variable] | None:
    """From GDAL's copy of a netCDF axis, else the bands' names, else the file's name and the number of bands."""
    count, about = len(bands), raster.tags()
    stamps = [raster.tags(band).get("NETCDF_DIM_time") for band in bands]
    if all(stamps) and "time#units" in about:
        dates = cftime.num2date(np.array(stamps, float), about["time#units"], about.get("time#calendar", "standard"))
        return {"time": xr.Variable("time", dates)}
    dates = [label.date for label in bands.values()]
    if {_unit(date) for date in dates} in ({"D"}, {"M"}) and len(set(dates)) == count:
        return calendar_axis(np.array(dates))
    date = of_file.date if of_file.date is not None or len(set(dates)) > 1 else dates[0]
    numbers = [label.number for label in bands.values()]
    if date is not None and _unit(date) != "Y" and count == 1:
        return calendar_axis(np.array([date]))

    if count == 1:
        months = [of_file.number]
    else:
        numbered = count == 12 and set(numbers) == set(range(1, 13))
        months = numbers if numbered else list(range(1, 13)) if count == 12 else []
    if months and set(months) <= set(range(1, 13)) and _unit(date) in (None, "Y"):
        if date is None:
            return {"month": xr.Variable("month", months)}
        return calendar_axis(date.astype("M8[M]") + (np.array(months) - 1))
    if date is not None and _unit(date) != "D":
        days = np.arange(date, date + 1, dtype="M8[D]")
        # Daymet drops 31 December from leap years.
        if count == len(days) or (count == 365 and "daymet" in path.name.lower()):
            return time_axis(days[:count], days[:count] + 1)
    return None


def _unit(date: np.datetime64 | None) -> str | None:
    return None if date is None else np.datetime_data(date.dtype)[0]


def _read_bands(path: Path, layers: Sequence[tuple[int, Packing]], rows: slice, columns: slice) -> Array:
    with refusals.reading(path, "GeoTIFF"), _open(path) as raster:
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        values = raster.read([band for band, _ in layers], window=window, masked=True, out_dtype="float64")
    scale, offset = np.array([(packing.scale, packing.offset) for _, packing in layers]).T[:, :, None, None]
    values = values.filled(np.nan)
    # The largest floats mean "missing" even where a file does not say so.
    return np.where(np.abs(values) < 1e30, values, np.nan) * scale + offset
