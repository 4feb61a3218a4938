"""Fits over a region: cell by cell, pooled, and carried from the places of a reference."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.data import grid
from gridsolar.data.places import Blend, Carrier, Places
from gridsolar.data.timeline import Timeline
from gridsolar.engine import blocks, chunks
from gridsolar.engine.blocks import Output
from gridsolar.errors import InputError, notify
from gridsolar.fitting.block_fit import Candidate, Task, fit_block
from gridsolar.models.catalogue import MODELS
from gridsolar.models.records import Coefficient, DailyModel

_FAR_KM = 300


def fit_cells(inputs: Mapping[Any, xr.DataArray], task: Task, timeline: Timeline) -> dict[Any, xr.Variable]:
    groups = {"month": 12} if task.by_month else {}
    outputs: dict[Any, Output] = {key: Output(np.float32, groups) for each in task.candidates for key in each.keys}
    outputs |= {"status": Output(np.int8, groups), "rmse": Output(np.float32)}
    outputs |= {} if task.pooled else dict.fromkeys(("samples", "dropped"), Output(np.int32))
    outputs |= {"choice": Output(np.int8)} if task.candidates[1:] else {}
    if task.validate:
        outputs |= dict.fromkeys(("rmse_left_out", "error_low", "error_high", "error_year"), Output(np.float32))
    function = partial(fit_block, task=task)
    # Choosing among models is slow, so its blocks are kept small enough for workers to share the work evenly.
    growth = 8 if task.validate else 1
    spans = blocks.whole(timeline)
    return blocks.apply(function, inputs, outputs, timeline.dim, spans, tiled=not task.pooled, growth=growth)


def _scored(
    inputs: Mapping[Any, xr.DataArray], values: Mapping[Any, xr.Variable], task: Task, timeline: Timeline
) -> dict[Any, xr.Variable]:
    """The errors of given coefficients: a fit in which all are fixed."""
    maps = {
        key: xr.DataArray(value).rename({"month": blocks.SOURCE} if "month" in value.dims else {})
        for key, value in values.items()
    }
    held = tuple(Candidate(candidate.model, {}, tuple(candidate.names)) for candidate in task.candidates)
    return fit_cells({**inputs, **maps}, replace(task, candidates=held), timeline)


def fit_pooled(inputs: Mapping[Any, xr.DataArray], task: Task, timeline: Timeline) -> dict[Any, xr.Variable]:
    """One fit on as many cells, evenly spread, as one block holds; then every cell's error under it."""
    if task.validate:
        raise InputError("a pooled fit has no left-out errors; score it on other years with gridsolar evaluate")
    sizes = {dim: n for array in inputs.values() for dim, n in array.sizes.items() if dim in grid.cell_dims(array)}
    sizes.pop(blocks.SOURCE, None)
    stride = 1
    while np.prod([-(-n // stride) for n in sizes.values()]) > max(chunks.BLOCK_VALUES // (4 * len(timeline)), 1):
        stride += 1
    thinned = {
        k: v.isel(dict.fromkeys(sizes, slice(None, None, stride)), missing_dims="ignore") for k, v in inputs.items()
    }
    thinned = {key: array.chunk(-1) if array.chunks else array for key, array in thinned.items()}
    region = fit_cells(thinned, replace(task, pooled=True), timeline)
    region = {key: value.isel(dict.fromkeys(sizes, 0)) for key, value in region.items()}
    fit = _scored(inputs, {key: value for key, value in region.items() if isinstance(key, Coefficient)}, task, timeline)
    return fit | {"status": region["status"] + xr.zeros_like(fit["samples"], np.int8)}


def carry_fit(
    fit: Mapping[Any, xr.Variable], sites: xr.Dataset, cells: xr.Dataset, smooth: Carrier | None = None
) -> dict[Any, xr.Variable]:
    """The fit on the climate's cells. What describes a fit comes from the nearest place that has one.

    ``smooth`` carries the coefficients in place of inverse distance, as far as it reaches.
    """
    places = Places.of(sites)
    carrier = Carrier.between(places, Places.of(cells))
    if (far := carrier.distance > places.reach(_FAR_KM)).any():
        notify(f"{far.mean():.0%} of the cells lie far from the reference, up to {carrier.distance.max():.0f} km")
    fitted = fit["rmse"].notnull()
    carried: dict[Any, xr.Variable] = {"distance": carrier.on_target(carrier.distance.astype(np.float32))}
    for key, values in fit.items():
        blend: Blend = MODELS[key.model].blend(key.name) if isinstance(key, Coefficient) else "nearest"
        carried[key] = carrier.carry(values.where(fitted), blend)
        if smooth is not None and isinstance(key, Coefficient):
            carried[key] = smooth.carry(values.where(fitted), blend).fillna(carried[key])
        if values.dtype.kind == "i":
            carried[key] = carried[key].fillna(carrier.carry(values, "nearest")).round().astype(values.dtype)
    if places.is_grid:
        return carried
    return carried | {f"site_{key}": fit[key] for key in ("status", "samples", "dropped", "rmse")}


def left_out_stations(
    inputs: Mapping[Any, xr.DataArray],
    fit: Mapping[Any, xr.Variable],
    task: Task,
    sites: xr.Dataset,
    default: DailyModel,
) -> dict[Any, xr.Variable]:
    """How well each station is served by the others' coefficients, beside no calibration at all."""
    places, timeline, task = Places.of(sites), Timeline.of(sites), replace(task, validate=False)
    others = Carrier.between(places, places, leave_own_out=True)
    errors = []
    for candidate in task.candidates:
        values = {key: others.carry(fit[key], candidate.model.blend(key.name)) for key in candidate.keys}
        errors.append(_scored(inputs, values, replace(task, candidates=(candidate,)), timeline)["rmse"])
    if errors[1:]:
        choice = others.carry(fit["choice"].where(fit["rmse"].notnull()), "nearest").round()
        errors = [sum(error.where(choice == index, 0) for index, error in enumerate(errors)).where(choice >= 0)]  # type: ignore[union-attr]
    plain = Task((Candidate(default, {}),))
    return {"site_rmse_left_out": errors[0], "site_rmse_default": fit_cells(inputs, plain, timeline)["rmse"]}
