"""Figures and tables of results that are already on disk."""

from pathlib import Path
from typing import Any

import xarray as xr

import gridsolar
from gridsolar.app.steps import split_map
from gridsolar.errors import InputError, check_choice
from gridsolar.inputs.formats import stored
from gridsolar.inputs.remote.opening import open_url
from gridsolar.inputs.remote.url import Url, is_url
from gridsolar.outputs.drafts import check_destination
from gridsolar.outputs.writing import FIGURE_SUFFIXES, SUFFIXES, save


def open_result(file: str | Path) -> xr.Dataset:
    """From a path or a URL, lazily, with its time bounds as the coordinate that they were."""
    if is_url(file):
        opened = xr.decode_cf(open_url(Url.of(str(file)))[0].dataset).chunk()
    else:
        opened = stored.open_stored(Path(file), chunks={})
    result = opened.set_coords({"time_bnds"} & set(opened))
    result.set_close(opened.close)
    return result


def draw(file: str | Path, variable: str | None, output: Path, **look: Any) -> None:
    """A figure of a stored result."""
    check_destination(output, [file], FIGURE_SUFFIXES)
    with open_result(file) as result:
        try:
            gridsolar.plot(result, variable, output, **look)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None


def tabulate(file: str, areas: Path, name: str | None, weights: str | None, output: Path) -> xr.Dataset:
    """Write a stored result's means by area."""
    maps = None if weights is None else split_map(weights)
    check_destination(output, [file, areas, *(maps or ())[:1]], SUFFIXES)
    with open_result(file) as result:
        table = gridsolar.by_area(result, areas, name, weights=maps and _stored_map(*maps))
        save(table.assign_attrs(history=f"{result.attrs.get('history', '')}; then by area"), output)
    return table


def _stored_map(path: Path, name: str | None) -> xr.DataArray:
    maps = stored.open_stored(path)
    names = [str(each) for each, array in maps.data_vars.items() if array.ndim]
    check_choice(name := name or (names[0] if len(names) == 1 else ""), names, f"variable of {path} (FILE:VARIABLE)")
    return maps[name].load()
