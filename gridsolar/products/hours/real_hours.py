"""Radiation that already comes by the hour: split and transposed, never smoothed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data import grid, marks, resample
from gridsolar.data.calendars import DAY, HOUR
from gridsolar.data.timeline import Timeline
from gridsolar.engine import blocks
from gridsolar.engine.blocks import Block, Output
from gridsolar.errors import InputError
from gridsolar.models.de_souza import ProfileModel, clock_hours
from gridsolar.models.plane import plane_at
from gridsolar.models.skies import ERBS
from gridsolar.physics import diffuse, sun, transposition
from gridsolar.physics.compiled import at_most, reciprocal
from gridsolar.physics.intervals import Interval
from gridsolar.products.daily.method import ProfileMethod
from gridsolar.products.daily.profiles import profile_inputs
from gridsolar.products.hours.plan import Hours
from gridsolar.products.hours.smooth_hours import Plan


def split(light: xr.Dataset, plan: Plan, plane: Mapping[str, xr.DataArray]) -> Hours:
    """The source's own hours. Shorter steps are worked out one by one, then averaged."""
    if (
        mark := marks.of(light["ghi"])
    ) and mark.covers:  # the axis may have grown to hold temperature stamped differently
        start, (first, last) = Timeline.of(light).start, mark.covers
        light = light.isel(time=slice(*np.searchsorted(start, [first, last + 1])))
    timeline = Timeline.of(light)
    if HOUR % timeline.step:
        raise InputError(f"steps of {timeline.step // 60} minutes do not divide an hour; resample them first")
    inputs = {name: light[name] for name in ("ghi", "dhi", "dni", "tas") if name in light}
    inputs |= {"latitude": grid.latitude(light), "longitude": grid.longitude(light), **plane}
    outputs = dict.fromkeys(plan.names, Output(np.float32, {"time": None}))
    hours = blocks.apply(
        partial(_split_block, plan=plan), inputs, outputs, "time", blocks.spans_of(light["ghi"], timeline)
    )

    start = timeline.start + round(plan.utc_offset * HOUR)
    if timeline.step < HOUR:
        start = start - (start - start[0] % timeline.step) % HOUR
        hours = resample.grouped_means({k: xr.DataArray(v) for k, v in hours.items()}, start, HOUR // timeline.step)
    provenance = {"ratio": "none: the files' own hours", "references": [] if "dhi" in light else [ERBS]}
    return Hours(hours, replace(timeline, start=np.unique(start), step=HOUR), provenance)


def _split_block(block: Block, timeline: Timeline, *, plan: Plan) -> Block:
    middle = replace(timeline, start=timeline.start + timeline.step // 2)
    utc = (middle.start % DAY / HOUR)[:, None]
    longitude = grid.signed(block["longitude"])
    day = middle.dates.day[:, None]
    angle = sun.hour_angle(sun.solar_time(utc, np.radians(longitude), day))
    interval = Interval(np.radians(block["latitude"].astype(float)), day, angle, sun.HOUR * timeline.step / HOUR)
    results = components(block, block["ghi"], interval, middle.month, plan)
    return results | ({"tas": block["tas"]} if "tas" in plan.names else {})


def from_profiles(
    method: ProfileMethod, plan: Plan, plane: Mapping[str, xr.DataArray], utc_offset: float | None
) -> Hours:
    """Each month's typical day by De Souza's model, whose hours are split like any others."""
    inputs, timeline = profile_inputs(method, utc_offset)
    outputs = dict.fromkeys(plan.names, Output(np.float32, {"time": None, "hour": 24}))
    function = partial(_typical_days, model=method.model, plan=plan)
    hours = blocks.apply(function, inputs | dict(plane), outputs, "time", blocks.spans_of(inputs["profile"], timeline))
    return Hours(hours, timeline, method.provenance, clock="local standard time at the start of the hour")


def _typical_days(block: Block, timeline: Timeline, *, model: ProfileModel, plan: Plan) -> Block:
    ghi = model.irradiation(block, timeline) / sun.MJ_PER_WATT_HOUR
    return components(block, ghi, clock_hours(block, timeline.month), timeline.month, plan) | {"tas": block["profile"]}


def components(block: Block, ghi: Array, interval: Interval, month: Array, plan: Plan) -> Block:
    """ghi, dhi, dni and poa, as far as the plan asks, with Erbs' hourly fraction where the block has no dhi."""
    if not {"dhi", "dni", "poa"} & set(plan.names):
        return {"ghi": ghi}
    top, height = interval.top, interval.zenith_cosine
    # More light than arrives from a sun below 3.7° is twilight, not a clear sky.
    clearness = np.where((ghi > top) & (height < 0.065), 0, ghi * reciprocal(top))
    ceiling, dni = transposition.beam_ceiling(top, height), block.get("dni", np.nan)
    dhi = np.minimum(block.get("dhi", np.nan), ghi)
    # Whatever was measured is used as it is; the rest follows from it, or else from the correlation.
    beam = np.where(np.isnan(dhi), ghi * (1 - diffuse.erbs_hourly(clearness)), ghi - dhi)
    beam = at_most(np.where(np.isnan(dni + ghi), beam, dni * height), ceiling)
    dhi = np.where(np.isnan(dhi), np.maximum(ghi - beam, 0), dhi)
    results = {"ghi": ghi, "dhi": dhi, "dni": beam * reciprocal(height)}
    if "poa" in plan.names:
        tilt, azimuth, albedo = (v[:, None] if v.ndim == 2 and ghi.ndim == 3 else v for v in plane_at(block, month))
        # Three instruments never quite add up: the sky is the two that see it, and the ground reflects ghi.
        overhead = np.where(np.isnan(dni), ghi, beam + dhi)
        plane_top, reflecting = interval.top_on_plane(tilt, azimuth), albedo * ghi * reciprocal(overhead)
        results["poa"] = plan.transposition.parts(overhead, dhi, top, ceiling, plane_top, tilt, reflecting)["poa"]
    return results
