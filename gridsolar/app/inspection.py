"""What gridsolar makes of a set of files, before any job is run on them."""

import warnings

import numpy as np
import xarray as xr

from gridsolar.app import sources, summary
from gridsolar.app.recipe import Input
from gridsolar.data import grid, resample
from gridsolar.data.average_year import FEWEST_DAYS
from gridsolar.data.contents import Contents, Unusable
from gridsolar.data.timeline import Timeline
from gridsolar.data.variables import ROLES
from gridsolar.errors import InputError
from gridsolar.models.catalogue import DAILY_MODELS, MODELS
from gridsolar.models.weather import weather_for
from gridsolar.products.record import Lines

_COUNTED_BLOCKS = 8


def describe(section: Input) -> Lines:
    """What the files hold; or, if they can be read but make no climate, every problem with them."""
    try:
        climate = sources.open_files(section)
    except Unusable as error:
        assert error.contents is not None
        yield "files", error.contents.files
        yield "variables", error.contents.found
        yield from (("unusable", problem) for problem in error.contents.problems.values())
        yield "models", "none, until that is mended"
    else:
        yield from _climate(climate)


def _climate(climate: xr.Dataset) -> Lines:
    """Roles, units, time, extent, missing values, and what can run."""
    timeline = Timeline.of(climate)
    yield "files", climate.attrs["input_files"] + (" (SYNTHETIC data)" if "synthetic" in climate.attrs else "")
    gaps = int((timeline.start[1:] > timeline.end[:-1]).sum())
    yield "time", f"{timeline.describe()}; calendar {timeline.calendar}; gaps: {gaps}"
    axes = [climate[name] for axis in ("latitude", "longitude") if (name := grid.find(climate, axis))]
    extent = ", ".join(f"{axis.attrs['standard_name']} {float(axis.min()):g} to {float(axis.max()):g}" for axis in axes)
    mapping = grid.grid_mapping(climate)
    yield (
        "cells",
        f"{summary.cells(climate)}; {extent}" + (f"; {climate[mapping].attrs['grid_mapping_name']}" if mapping else ""),
    )
    for role in (role for role in ROLES if role in climate):
        array = climate[role]
        yield role, f"{array.attrs.get('origin', 'a coordinate')}; now {array.attrs['units']}; {_missing(array)}"
    for problem in Contents.of(climate).problems.values():
        yield "unusable", problem
    yield "models", ", ".join(_runnable(climate, timeline)) or "none: there is no usable temperature for whole days"
    if lacking := resample.lacking_months(timeline, FEWEST_DAYS * 86400 // (timeline.step or 86400)):
        yield "tilt", f"cannot run: the record lacks {', '.join(lacking)}"


def _missing(array: xr.DataArray) -> str:
    """Counted in full for small files, and on blocks spread through large ones."""
    if array.chunks is None or array.data.npartitions <= _COUNTED_BLOCKS:
        return f"{float(array.isnull().mean()):.1%} missing"
    chosen = np.random.default_rng(0).choice(array.data.npartitions, _COUNTED_BLOCKS, replace=False)
    shares = [np.isnan(array.data.blocks[np.unravel_index(index, array.data.numblocks)]).mean() for index in chosen]
    return f"about {float(sum(shares) / len(shares)):.0%} missing"


def _runnable(climate: xr.Dataset, timeline: Timeline) -> list[str]:
    names: list[str] = []
    for name, model in DAILY_MODELS.items():
        try:
            with warnings.catch_warnings():
                if names:
                    warnings.simplefilter("ignore")  # the first model has said all there is to say of the files
                weather_for(climate, [model])
            names.append(name)
        except InputError:
            continue
    if "tas" in climate and 0 < timeline.step <= 3600:
        names += [name for name in MODELS if name not in DAILY_MODELS]
    return names
