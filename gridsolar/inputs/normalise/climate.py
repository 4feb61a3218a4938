"""Datasets as they come, made into one climate dataset with gridsolar's names, units and time axis."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from pathlib import Path

import xarray as xr

from gridsolar.data import grid, marks, metadata
from gridsolar.data.contents import Contents
from gridsolar.data.flags import flag_attrs
from gridsolar.data.timeline import UTC_OFFSET, Timeline
from gridsolar.data.variables import ROLES, TEMPERATURES, VARIABLES
from gridsolar.errors import InputError, notify
from gridsolar.inputs.normalise import fields, stamps
from gridsolar.inputs.normalise.combine import bring_together, derive, describe, name_files
from gridsolar.inputs.normalise.fields import Field, Hints, Piece
from gridsolar.inputs.normalise.roles import recognise

_VERTICAL = ("level", "lev", "plev", "pressure_level", "isobaricInhPa", "height")


def as_climate(data: xr.Dataset) -> xr.Dataset:
    """Any dataset that ``open_climate`` would take; free if it has been through there already."""
    if isinstance(data, xr.DataArray) and data.name is not None:
        data = data.to_dataset()
    if not isinstance(data, xr.Dataset):
        raise InputError(f"expected an xarray Dataset, not {type(data).__name__}; open files with open_climate")
    if "hour" in data.dims:
        raise InputError("typical days along an 'hour' dimension are no time series; pass the monthly values instead")
    dim = "time" if "time" in data.dims else "month"
    present = [array for array in data.data_vars.values() if dim in array.dims]
    ordered = dim in data.indexes and data.indexes[dim].is_monotonic_increasing and data.indexes[dim].is_unique
    ordered = ordered and UTC_OFFSET not in data[dim].attrs  # local time goes back to UTC
    if present and ordered and data.sizes[dim] and all(marks.of(array) for array in present):
        return data
    return normalise([data], Hints())


def normalise(sources: Sequence[xr.Dataset], hints: Hints) -> xr.Dataset:
    """Recognise, join, check and convert what the datasets hold."""
    pieces: dict[str, list[Piece]] = defaultdict(list)
    for source in sources:
        try:
            for piece in _pieces(source, hints):
                pieces[piece.claim.role].append(piece)
        except InputError as error:
            raise InputError(f"{file_name(source)}: {error}") from None
    files = name_files(map(file_name, sources))
    found = ", ".join(list(dict.fromkeys(str(name) for source in sources for name in source.data_vars))[:30]) or "none"
    for role, name in hints.var.items():
        if role not in pieces:
            raise InputError(f"{files}: no variable {name!r} for --var {role}; the variables are {found}")

    built, problems = {}, {}
    for role in (role for role in VARIABLES if role in pieces):
        try:
            built[role] = _only_candidate(role, pieces[role], hints)
        except InputError as error:
            problems[role] = f"{describe(role, pieces[role])}: {error}"
        except (OSError, RuntimeError) as error:  # what netCDF raises on a damaged chunk
            problems[role] = f"{describe(role, pieces[role])}: its values cannot be read ({error}); download it again"
    timeline = bring_together(built, problems, pieces)
    derive(built, problems, pieces)
    if timeline is None or not built.keys() & {*TEMPERATURES, "ghi"}:
        if serious := [role for role in (*TEMPERATURES, "ghi") if role in problems]:
            raise Contents(files, found, problems).refusal(serious)
        raise InputError(f"{files}: no air temperature or solar radiation among {found}; name one with --var ROLE=NAME")

    climate = _assemble(built, timeline, pieces)
    if len(sources) == 1 and "gridsolar_version" in sources[0].attrs and "flag" in sources[0] and "ghi" in climate:
        flag = sources[0]["flag"].variable
        if flag.sizes == climate["ghi"].sizes:
            climate["flag"] = marks.checked(flag.dims, flag.data, flag_attrs())
    inherited = {key: value for source in sources for key, value in source.attrs.items() if key in metadata.INHERITED}
    own_output = all("gridsolar_version" in source.attrs or Contents.of(source).problems for source in sources)
    climate.attrs = inherited if own_output else {key: inherited[key] for key in inherited.keys() & {"synthetic"}}
    earlier = {role: problem for source in sources for role, problem in Contents.of(source).problems.items()}
    climate.attrs |= Contents(files, found, earlier | problems).as_attrs()
    for role, each in built.items():
        for note in each.notes:
            notify(f"{describe(role, pieces[role])}: {note}" if role in pieces else f"{files}: {note}")
    return climate


def file_name(source: xr.Dataset) -> str:
    """Without its folder, which has no place in an output's attributes."""
    return Path(source.encoding.get("source", source.attrs.get("input_files", "the dataset"))).name


def _pieces(source: xr.Dataset, hints: Hints) -> Iterator[Piece]:
    file = file_name(source)
    if any({"scale_factor", "add_offset", "_FillValue"} & variable.attrs.keys() for variable in source.values()):
        source = xr.decode_cf(source, decode_times=False, decode_timedelta=False)
    dataset, time = stamps.take_time(source)
    dataset = grid.tidy(dataset, hints.position)
    for claim in recognise(dataset, file, hints.var):
        array = dataset[claim.name]
        if array.size == 0:
            raise InputError(f"'{claim.name}' is empty; check the area and dates of the download")
        if "expver" in array.dims:  # final data, then preliminary where there is none
            array = reduce(
                xr.DataArray.fillna, (array.sel(expver=v, drop=True) for v in sorted(array["expver"].values))
            )
        array = array.squeeze([dim for dim in _VERTICAL if array.sizes.get(dim) == 1], drop=True)
        if set(_VERTICAL) & set(array.dims) and claim.role not in hints.var:
            continue  # the upper air
        ends = [name for axis in ("latitude", "longitude") if (name := grid.find(array, axis)) in array.dims]
        array = array.transpose("time", ..., *ends, missing_dims="ignore")
        array = array.drop_vars([name for name, coord in array.coords.items() if "time" in coord.dims])
        if claim.role == "elevation" or "time" in array.dims or time is None:
            yield Piece(file, claim, array, time if "time" in array.dims else None, claim.name in dataset.coords)


def _only_candidate(role: str, pieces: Sequence[Piece], hints: Hints) -> Field:
    if len(names := list(dict.fromkeys(str(piece.claim.name) for piece in pieces))) > 1:
        raise InputError(f"{' and '.join(names)} could each be {role}; choose with --var {role}={names[0]}")
    return fields.build(role, pieces, hints)


def _assemble(built: dict[str, Field], timeline: Timeline, pieces: dict[str, list[Piece]]) -> xr.Dataset:
    roles = [role for role in ROLES if role in built]
    coords = grid.spatial_coords(built[roles[0]].array)
    for role in roles[1:]:
        coords = {k: v for k, v in grid.spatial_coords(built[role].array).items() if v.ndim} | coords
    climate = xr.Dataset(coords={k: v for k, v in coords.items() if k not in ROLES} | timeline.coords())
    for role in roles:
        array, piece = built[role].array, pieces[role][0]
        dims = [timeline.dim if dim == "time" else dim for dim in array.dims]
        attrs = metadata.input_attrs(role, timeline)
        if "estimated_by" in array.attrs:
            attrs["estimated_by"] = array.attrs["estimated_by"]
        if role == "elevation" and piece.is_coordinate:
            climate.coords[role] = xr.Variable(dims, array.data, attrs)
            continue
        attrs["origin"] = f"{piece.claim.name} in {piece.units or 'no units'}, by {piece.claim.why}"
        climate[role] = marks.checked(dims, array.data, attrs, built[role].covers)
    if grid.find(climate, "latitude") is None:
        grid.latitude(climate.assign_attrs(input_files=pieces[roles[0]][0].file))
    return metadata.with_grid_mapping(climate)
