"""One role's values: joined over files, checked, placed in time and converted to gridsolar's units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data import grid, marks, units
from gridsolar.data.calendars import DAY, HOUR
from gridsolar.data.timeline import Timeline
from gridsolar.data.variables import RADIATION, TEMPERATURES, VARIABLES
from gridsolar.engine.loading import load
from gridsolar.errors import InputError
from gridsolar.inputs.normalise import clocks, plausibility, sample
from gridsolar.inputs.normalise.roles import Claim
from gridsolar.inputs.normalise.sample import Sample
from gridsolar.inputs.normalise.stamps import Stamps

UNREADABLE = "unreadable"  # the attribute in which a reader says what is wrong with one variable


@dataclass(frozen=True)
class Hints:
    """What the user says about the files, overriding what they say themselves."""

    var: Mapping[str, str] = field(default_factory=dict)
    input_units: Mapping[str, str] = field(default_factory=dict)
    time_stamp: str | None = None
    utc_offset: float | None = None
    position: tuple[float, ...] | None = None
    time_zone: str | None = None


@dataclass(frozen=True)
class Piece:
    """One file's part of a role."""

    file: str
    claim: Claim
    array: xr.DataArray
    stamps: Stamps | None
    is_coordinate: bool = False

    @property
    def units(self) -> str:
        stated = str(self.array.attrs.get("units", "")).strip()
        return self.claim.provider.units.get(stated, stated)


@dataclass(frozen=True)
class Field:
    """A role's values, with time first and no time coordinate. Static fields have no timeline."""

    array: xr.DataArray
    timeline: Timeline | None
    notes: tuple[str, ...] = ()
    covers: tuple[int, int] | None = None  # as in :class:`marks.Checked`


def build(role: str, pieces: Sequence[Piece], hints: Hints) -> Field:
    """The pieces of one variable as one field."""
    if unreadable := [piece.array.attrs[UNREADABLE] for piece in pieces if UNREADABLE in piece.array.attrs]:
        raise InputError(unreadable[0])
    if role == "elevation" or pieces[0].stamps is None:
        return _static(role, pieces[0], hints)
    pieces = sorted(pieces, key=lambda piece: (piece.stamps.seconds.min() if piece.stamps else 0, piece.file))
    timeline = _common_timeline(pieces)
    edges = np.cumsum([0, *(piece.array.sizes["time"] for piece in pieces)])
    parts = []
    for _, run in groupby(range(len(pieces)), key=lambda i: (pieces[i].units, pieces[i].claim.provider.name)):
        members = list(run)
        raw = [Field(_aligned(pieces[i], pieces[0]), timeline[edges[i] : edges[i + 1]]) for i in members]
        parts.append(_standardise(role, _joined(role, raw), pieces[members[0]], hints))
    mark = marks.of(pieces[0].array) if len(pieces) == 1 else None
    return replace(_joined(role, parts), covers=mark.covers if mark else None)


def _static(role: str, piece: Piece, hints: Hints) -> Field:
    if role != "elevation":
        raise InputError("it has no time or month dimension; add one, with dates")
    scale, offset = units.conversion(role, hints.input_units.get(role) or piece.units or "m", None)
    return Field(_converted(role, piece.array.isel(time=0, missing_dims="ignore"), scale, offset, None), None)


def _common_timeline(pieces: Sequence[Piece]) -> Timeline:
    """One step for all files: it takes two one-day files to show that the step is a day."""
    stamps = [piece.stamps for piece in pieces if piece.stamps is not None]
    if len({(each.calendar, each.climatology) for each in stamps}) > 1 or len(stamps) < len(pieces):
        raise InputError("its files use different calendars; pass files of one kind at a time")
    seconds = np.concatenate([each.seconds for each in stamps])
    if stamps[0].climatology:
        return Timeline("climatology", seconds, 0)
    edges = [each.bounds for each in stamps if each.bounds is not None]
    bounds = np.concatenate(edges) if len(edges) == len(stamps) else None
    timeline = Timeline.infer(seconds, stamps[0].calendar, bounds, monthly=stamps[0].monthly)
    spacings = {int(np.median(np.diff(np.sort(each.seconds)))) for each in stamps if len(each.seconds) > 3}
    if spacings and max(spacings) > 2.5 * min(spacings) > 0:
        raise InputError("its files have different time steps; pass files of one step at a time")
    return timeline


def _aligned(piece: Piece, first: Piece) -> xr.DataArray:
    array = piece.array if piece is first else grid.on_grid_of(piece.array, first.array)
    if array is None or set(array.dims) != set(first.array.dims) or piece.array[0].size != first.array[0].size:
        raise InputError(f"{piece.file} and {first.file} cover different cells; cut them alike with --bbox")
    return array.transpose(*first.array.dims)


def _joined(role: str, parts: Sequence[Field]) -> Field:
    """In order of time, each step once. Steps that come twice must agree."""
    first = parts[0]
    assert first.timeline is not None
    starts = np.concatenate([part.timeline.start for part in parts if part.timeline is not None])
    values = xr.Variable.concat([part.array.variable for part in parts], "time") if parts[1:] else first.array.variable
    kept, index, place = np.unique(starts, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(index[place] != np.arange(len(starts)))
    if repeats.size:
        tried = repeats[np.unique(np.linspace(0, len(repeats) - 1, 5).astype(int))]
        once, twice = load(values[index[place[tried]]]), load(values[tried])
        tolerance = 0.2 if role in TEMPERATURES else 0.01 * np.nan_to_num(np.abs(once)).max()
        if (np.abs(once - twice) > tolerance).any():
            when = replace(first.timeline, start=starts[repeats]).period().replace(":", " to ")
            raise InputError(f"it has two different values for the same times ({when}); pass one run or version only")
    if not np.array_equal(index, np.arange(len(starts))):
        values = values[index]
    array = xr.DataArray(values, coords=first.array.coords, attrs=first.array.attrs)
    array.encoding = first.array.encoding if len(parts) == 1 else {}
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return Field(array, replace(first.timeline, start=kept), notes)


def _standardise(role: str, raw: Field, piece: Piece, hints: Hints) -> Field:
    array, timeline, provider = raw.array, raw.timeline, piece.claim.provider
    assert timeline is not None
    _refuse_misleading(role, piece, timeline, hints)
    stated = hints.input_units.get(role) or piece.units
    samples = [] if marks.of(array) and role not in hints.input_units else sample.draw(array)
    notes = []
    if timeline.kind == "sub-daily":
        timeline = _in_utc(timeline, piece, hints)
        if role in (*RADIATION, "pr") and provider.stamp == "end" and clocks.is_accumulated(samples, timeline):
            array = array.copy(data=clocks.differenced(array.variable, timeline).data)
            samples = sample.draw(array)
            notes.append("it accumulates from 00 UTC, as in ERA5-Land, and was differenced")
    timeline = _placed(role, timeline, piece, hints, samples, notes)

    stated = stated or _assumed_units(role, piece, samples, timeline, notes)
    # A mean over daylight can exceed the day's extraterrestrial mean.
    if not (provider.daylight_mean and role == "ghi"):
        plausibility.check_units(role, samples, stated, timeline, provider.sums_per_day)
    scale, offset = units.conversion(role, stated, timeline, provider.sums_per_day)
    low, high = plausibility.limits(role, timeline)
    for each in samples:
        values = each.values * np.broadcast_to(scale, len(timeline))[each.steps, None] + offset
        if (impossible := each.values[(values < low) | (values > high) | (each.values <= -99)]).size:
            notes.append(f"impossible values such as {impossible[0]:g} (an undeclared fill value?) count as missing")
            break
    return Field(_converted(role, array, scale, offset, timeline), timeline, tuple(notes))


def _refuse_misleading(role: str, piece: Piece, timeline: Timeline, hints: Hints) -> None:
    """Values whose name and spacing promise more than they hold."""
    provider, extreme = piece.claim.provider, role in ("tasmax", "tasmin")
    if extreme and timeline.is_monthly and provider.monthly_records:
        raise InputError(
            "monthly values are the month's extremes, not its mean day's; download T2M_RANGE or daily data"
        )
    if provider.hourly_extremes and timeline.kind != "sub-daily" and piece.stamps and piece.stamps.bounds is None:
        one_hour_a_day = (piece.stamps.seconds % DAY != 0).all() and not timeline.is_monthly
        step_extreme = extreme and provider.role_of(str(piece.claim.name)) == role
        if (step_extreme and timeline.is_monthly) or (one_hour_a_day and hints.time_stamp is None):
            raise InputError(
                "each value covers one hour, so these are no daily extremes, means or sums; "
                "download all 24 hours, or the daily statistics"
            )


def _in_utc(timeline: Timeline, piece: Piece, hints: Hints) -> Timeline:
    offset = hints.utc_offset if hints.utc_offset is not None else piece.stamps.utc_offset if piece.stamps else 0
    return replace(timeline, start=timeline.start - round(offset * HOUR))


def _placed(
    role: str, timeline: Timeline, piece: Piece, hints: Hints, samples: Sequence[Sample], notes: list[str]
) -> Timeline:
    """The timeline with each value at the start of the interval that it stands for."""
    bounded = piece.stamps is not None and piece.stamps.bounds is not None
    if timeline.kind != "sub-daily":
        ends_at_midnight = hints.time_stamp == "end" and piece.stamps and not (piece.stamps.seconds % DAY).any()
        shift = DAY if ends_at_midnight and timeline.kind == "daily" and not bounded else 0
        return replace(timeline, start=timeline.start - shift)
    if role == "tas":
        peak = clocks.peak_hour(samples, timeline, radiation=False)
        if peak is not None and not -1.5 < peak < 6.5:
            notes.append(
                f"it peaks at {(12 + peak) % 24:.0f} h solar time; if it is not in UTC, pass --input-utc-offset"
            )
    if VARIABLES[role].instantaneous and not bounded and hints.time_stamp is None:
        # A reading at an instant counts for the step that it falls in.
        return replace(timeline, start=timeline.start // timeline.step * timeline.step)
    stamp = "start" if bounded else hints.time_stamp or piece.claim.provider.stamp
    known = stamp is not None
    if stamp is None:
        stamp = clocks.guess_stamp(samples, timeline) if role in RADIATION else "start"
        notes.append(f"it has no time bounds; stamps are taken as the {stamp} of each step (--time-stamp overrides)")
    timeline = replace(timeline, start=timeline.start - int(clocks.STAMPS[stamp] * timeline.step))
    if role == "ghi":
        clocks.check_clock(samples, timeline, slack=1.5 if known else 0.5)
    return timeline


def _assumed_units(role: str, piece: Piece, samples: Sequence[Sample], timeline: Timeline, notes: list[str]) -> str:
    """Temperature and humidity speak for themselves; radiation only under our own names, in our own units."""
    if role in RADIATION and str(piece.claim.name).lower() != role:
        raise InputError(f"it has no units; {plausibility.advice(role, samples, timeline, False)}")
    assumed = "mm" if role == "pr" else units.own_units(role, timeline)
    if role not in (*RADIATION, "pr") and (fitting := plausibility.plausible_units(role, samples, timeline, False)):
        assumed = assumed if fitting[0] == "degF" else fitting[0]
    notes.append(f"it has no units and is taken as {assumed} (--input-units overrides)")
    return assumed


def _converted(role: str, array: xr.DataArray, scale: Array, offset: float, timeline: Timeline | None) -> xr.DataArray:
    low, high = plausibility.limits(role, timeline)
    # Unpacked integers arrive as float64, with far more precision than they hold.
    packed = np.dtype(array.encoding.get("dtype", array.dtype)).kind in "iu"
    dtype = np.float64 if array.dtype == np.float64 and not packed else np.float32
    scale = xr.Variable("time", scale.astype(dtype)) if np.ndim(scale) else float(scale)
    options = {
        "offset": offset,
        "low": low,
        "high": high,
        "dtype": dtype,
        "signed": VARIABLES[role].quantity.can_be_negative,
    }
    values = xr.apply_ufunc(_convert, array.variable, scale, kwargs=options, dask="parallelized", output_dtypes=[dtype])
    return xr.DataArray(values, coords=array.coords, attrs=array.attrs)


def _convert(raw: Array, scale: Array, *, offset: float, low: float, high: float, dtype: type, signed: bool) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.asarray(np.multiply(raw, scale, dtype=dtype))
        if offset:
            values += offset
    impossible = (values < low) | (values > high)
    if low > -99:
        impossible |= raw <= -99  # in Fahrenheit or in joules, -99 would pass for weather
    values[impossible] = np.nan
    return values if signed else np.maximum(values, 0, out=values)
