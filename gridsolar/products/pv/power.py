"""Each local day's energy, or each hour's power. The hours behind a day's sum never leave their block.

A block is worked through by time zone. Its cells then share their days and their nights, which need no work.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data import grid, resample
from gridsolar.data.calendars import DAY, HOUR
from gridsolar.data.timeline import Timeline
from gridsolar.engine import blocks, chunks
from gridsolar.engine.blocks import Block, Output, Span
from gridsolar.kernels import pv as kernel
from gridsolar.models.estimator import sky_of
from gridsolar.physics import hourly_temperature, pv
from gridsolar.products.hours import real_hours, smooth_hours, sunlit
from gridsolar.products.hours.plan import Plan
from gridsolar.products.pv.system import Converted, System, converted

AIR = "air_temperature"  # an assumed one, as a block's input
_PLACE = ("latitude", "longitude", "tilt", "azimuth", "albedo")
_MEASURED = ("ghi", "dhi", "dni", "tas", "sfcWind")
_MOST_DAYS, _FEWEST_DAYS = 92, 8  # of a block
_PART_VALUES = 2_300_000  # steps × cells that are worked on together
_CLEAREST = 0.7  # a clearer day has no wider range of temperature


@dataclass(frozen=True)
class Chain:
    """The models from radiation to power."""

    plan: Plan
    system: System


def by_day(inputs: Mapping[str, xr.DataArray], timeline: Timeline, chain: Chain) -> tuple[dict, Timeline]:
    """``energy`` in kWh a kW and ``poa`` in kWh m-2, and their days. ``timeline`` is of days or of measured hours."""
    edges, days = chunks.time_edges(inputs["ghi"], "time", _FEWEST_DAYS * DAY // timeline.step), timeline
    if timeline.kind == "sub-daily":
        middle = timeline.start + timeline.step // 2
        days = replace(timeline, kind="daily", start=np.unique(middle // DAY) * DAY, step=DAY)
        edges = [0, *np.searchsorted(days.start, middle[edges[1:-1]]), len(days)]
    # No block reaches over more than a season, whatever gaps the axis has.
    seasons = np.flatnonzero(np.diff((days.start - days.start[0]) // (_MOST_DAYS * DAY))) + 1
    parts = list(pairwise(np.unique([*edges, *seasons]).tolist()))
    if timeline.kind == "sub-daily":
        shifts = np.append(grid.clock_shift(inputs["longitude"].values), 0) * HOUR
        spans = []
        for a, b in parts:
            start, stop = np.searchsorted(middle, [days.start[a] - shifts.max(), days.end[b - 1] - shifts.min()])
            spans.append(Span(int(start), int(stop), b - a, (timeline[start:stop], days[a:b])))
    else:
        spans = [Span(a, b, b - a, (days[a:b], days[a:b])) for a, b in parts]
    outputs = dict.fromkeys(("energy", "poa"), Output(np.float32, {"time": None}))
    return blocks.apply(partial(_days_of_block, chain=chain), inputs, outputs, "time", spans, tiled=False), days


def by_hour(inputs: Mapping[str, xr.DataArray], timeline: Timeline, chain: Chain) -> tuple[xr.Variable, Timeline]:
    """Power in kW a kW, on the axis that ``hourly`` gives."""
    outputs = {"power": Output(np.float32, {"time": None})}
    if timeline.kind == "daily":
        spans = smooth_hours.hour_spans(inputs["ghi"], timeline, grid.clock_shift(inputs["longitude"].values))
        start = HOUR * np.concatenate([span.context[1] + np.arange(span.size) for span in spans])
        power = blocks.apply(partial(_made_power, chain=chain), inputs, outputs, "time", spans, tiled=False)
        return power["power"], replace(timeline, kind="sub-daily", start=np.unique(start), step=HOUR)
    spans = blocks.spans_of(inputs["ghi"], timeline)
    power = blocks.apply(partial(_measured_power, chain=chain), inputs, outputs, "time", spans, tiled=False)
    power, axis = real_hours.as_hours(power, timeline, timeline.start)
    return power["power"], axis


@dataclass(frozen=True)
class _Part:
    """Some cells of one time zone."""

    block: Block
    cells: Array
    shift: int  # hours ahead of UTC

    def of(self, *names: str) -> Block:
        """Those of the inputs that the block has, for these cells."""
        own = {name: self.block[name] for name in names if name in self.block}
        return {name: values.take(self.cells, -1) if values.shape[-1] > 1 else values for name, values in own.items()}

    @property
    def place(self) -> Block:
        return {name: blocks.per_cell(values, len(self.cells)) for name, values in self.of(*_PLACE).items()}

    def series(self, name: str, rows: Array) -> Array:
        """Some steps of an input, for these cells."""
        values, result = self.block[name], np.empty((len(rows), len(self.cells)), np.float32)
        kernel.gather(values, rows, self.cells * (values.shape[1] > 1), result)
        return result

    def assumed_air(self, month: Array) -> Array:
        return np.broadcast_to(blocks.at_steps(self.of(AIR)[AIR], month), (len(month), len(self.cells)))


def _cell_count(block: Block) -> int:
    return max(values.shape[-1] for values in block.values())


def _parts(block: Block, steps: int) -> Iterator[_Part]:
    """Cells with no radiation at all, such as the sea, are left out."""
    count = _cell_count(block)
    shift = grid.clock_shift(blocks.per_cell(block["longitude"], count))
    useful = blocks.per_cell(np.isfinite(np.fmax.reduce(block["ghi"])), count)
    block = block | {name: np.ascontiguousarray(block[name]) for name in _MEASURED if name in block}
    width = int(np.clip(_PART_VALUES // steps, 256, sunlit.TILE_CELLS))
    for zone in np.unique(shift[useful]):
        cells = np.flatnonzero(useful & (shift == zone))
        for some in np.array_split(cells, -(-len(cells) // width)):
            yield _Part(block, some, int(zone))


@dataclass(frozen=True)
class _Daylight:
    """The steps of a part's axis in which some cell may have light, and what they give."""

    steps: Array
    tiles: Iterator[Converted]
    known: Array | bool = True  # (day, cell): whether the weather behind made hours is

    def power(self, size: int, cells: int) -> Array:
        power = np.zeros((size, cells), np.float32)
        for tile in self.tiles:
            power[self.steps[tile.rows]] = tile.power
        return power


def _measured(part: _Part, axis: Timeline, rows: Array, chain: Chain) -> _Daylight:
    """``rows`` are the places of the axis' steps in the block, or -1 for those that it lacks."""
    ghi = part.series("ghi", rows)
    if not (steps := np.flatnonzero(~(ghi.max(axis=1) <= 0))).size:
        return _Daylight(steps, iter(()))
    weather = {name: part.series(name, rows[steps]) for name in _MEASURED[1:] if name in part.block}
    weather["ghi"] = ghi[steps]
    if AIR in part.block:
        weather["tas"] = part.assumed_air(axis.month[steps])
    return _Daylight(steps, converted(weather, sunlit.Course.of(axis[steps]), part.place, chain.plan, chain.system))


def _made(part: _Part, days: Timeline, chain: Chain) -> _Daylight:
    """On an axis of 24 steps for each of the days."""
    own, ordinal = part.of(*part.block) | part.place, days.start // DAY
    context = days, int(24 * ordinal[0] - part.shift), int(24 * (ordinal[-1] - ordinal[0] + 1))
    hours = smooth_hours.hours_of_block(own, context, plan=replace(chain.plan, names=("ghi", "dhi"), tracker=None))
    rows = (24 * (ordinal - ordinal[0])[:, None] + np.arange(24)).ravel()
    steps = np.flatnonzero((hours["ghi"] > 0).any(axis=1)[rows])
    lowest, spread = _lowest_and_range(part, own, days)
    known = np.isfinite(own["ghi"] + lowest + spread + own["latitude"])
    if not steps.size:
        return _Daylight(steps, iter(()), known)

    day, hour = np.divmod(steps, 24)
    weather = {name: values[rows[steps]] for name, values in hours.items()}
    solar_hour = np.arange(24)[:, None] + 0.5 + grid.signed(own["longitude"]) / 15 - part.shift
    weather["tas"] = lowest[day] + spread[day] * hourly_temperature.ashrae(1, 0, solar_hour).astype(np.float32)[hour]
    if "sfcWind" in own:
        weather["sfcWind"] = own["sfcWind"][day]
    local = replace(days, kind="sub-daily", start=days.start[day] + HOUR * hour, step=HOUR)
    course = sunlit.Course.of(local, part.shift, made=True)
    return _Daylight(steps, converted(weather, course, part.place, chain.plan, chain.system), known)


def _lowest_and_range(part: _Part, own: Block, days: Timeline) -> tuple[Array, Array]:
    """Of each day's air temperature."""
    if AIR in own:
        lowest = part.assumed_air(days.month)
        spread = np.zeros_like(lowest)
    elif "tasmax" in own:
        lowest, spread = own["tasmin"], np.where(own["tasmax"] >= own["tasmin"], own["tasmax"] - own["tasmin"], np.nan)
    else:
        clearness = sky_of(own, days, np.dtype(np.float32)).clearness(own["ghi"])
        spread = pv.range_from_clearness(np.minimum(clearness, _CLEAREST))
        lowest = own["tas"] - spread / 2
    return lowest.astype(np.float32, copy=False), spread.astype(np.float32, copy=False)


def _days_of_block(block: Block, context: tuple[Timeline, Timeline], *, chain: Chain) -> Block:
    timeline, days = context
    step = min(timeline.step, HOUR)
    each_day = DAY // step
    results = np.full((2, len(days), _cell_count(block)), np.nan, np.float32)
    for part in _parts(block, each_day * len(days)):
        if timeline.kind == "daily":
            daylight = _made(part, days, chain)
        else:
            daylight = _measured(part, *_local_steps(timeline, days, part.shift), chain)
        sums, day = np.zeros((3, len(days), len(part.cells)), np.float32), daylight.steps // each_day
        for tile in daylight.tiles:
            kernel.add_to_days(tile.power, tile.poa, tile.top, np.float32(resample.TWILIGHT), day[tile.rows], sums)
        whole = daylight.known & (sums[2] < each_day) & np.isfinite(sums[0])
        results[:, :, part.cells] = np.where(whole, sums[:2] * np.float32(step / HOUR), np.nan)
    return {"energy": results[0], "poa": results[1] / 1000}


def _local_steps(timeline: Timeline, days: Timeline, shift: int) -> tuple[Timeline, Array]:
    """Every step whose middle lies in one of a zone's days, and its place in the timeline or else -1."""
    opening = days.start[:, None] - shift * HOUR - timeline.step // 2
    first = opening + (timeline.start[0] - opening) % timeline.step
    start = (first + timeline.step * np.arange(DAY // timeline.step)).ravel()
    rows = np.minimum(np.searchsorted(timeline.start, start), len(timeline) - 1)
    return replace(timeline, start=start), np.where(timeline.start[rows] == start, rows, -1)


def _measured_power(block: Block, timeline: Timeline, *, chain: Chain) -> Block:
    power = np.full((len(timeline), _cell_count(block)), np.nan, np.float32)
    for part in _parts(block, len(timeline)):
        daylight = _measured(part, timeline, np.arange(len(timeline)), chain)
        power[:, part.cells] = daylight.power(len(timeline), len(part.cells))
    return {"power": power}


def _made_power(block: Block, context: tuple[Timeline, int, int], *, chain: Chain) -> Block:
    days, first_hour, size = context
    power = np.full((size, _cell_count(block)), np.nan, np.float32)
    for part in _parts(block, 24 * len(days)):
        daylight = _made(part, days, chain)
        own = np.where(np.repeat(daylight.known, 24, axis=0), daylight.power(24 * len(days), len(part.cells)), np.nan)
        rows = (days.start[:, None] // HOUR + np.arange(24)).ravel() - part.shift - first_hour
        inside = (rows >= 0) & (rows < size)
        power[np.ix_(rows[inside], part.cells)] = own[inside]
    return {"power": power}
