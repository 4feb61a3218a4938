"""Placing each value in time: on UTC, and at the start of the interval that it stands for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridsolar.data import grid
from gridsolar.data.calendars import DAY, HOUR
from gridsolar.data.timeline import STAMP, Timeline
from gridsolar.data.variables import RADIATION, VARIABLES
from gridsolar.errors import InputError
from gridsolar.inputs.normalise import sums
from gridsolar.inputs.normalise.records import Findings, Hints, Piece
from gridsolar.inputs.normalise.sample import Sample
from gridsolar.inputs.normalise.time import clocks


def in_utc(
    role: str,
    timeline: Timeline,
    piece: Piece,
    hints: Hints,
    samples: Sequence[Sample],
    findings: Findings,
    notes: list[str],
) -> Timeline:
    """By the user's offset, the file's own, or NASA POWER's local clock."""
    stamps = piece.stamps
    assert stamps is not None
    if timeline.kind != "sub-daily":
        return timeline
    offset = stamps.utc_offset or 0.0
    if hints.utc_offset is not None:
        if stamps.utc_offset not in (None, hints.utc_offset):
            notes.append(f"it states UTC{stamps.utc_offset:+g}, which --input-utc-offset overrides")
        offset = hints.utc_offset
    elif stamps.utc_offset is None and stamps.zone is None and (stamps.local_solar or piece.claim.provider.local_clock):
        offset = _power_offset(role, timeline, piece, samples, findings, notes)
    return replace(timeline, start=timeline.start - round(offset * HOUR))


def _power_offset(
    role: str, timeline: Timeline, piece: Piece, samples: Sequence[Sample], findings: Findings, notes: list[str]
) -> float:
    """Its files say whether they are in UTC or in the 15° zone's time, but some that say UTC are not."""
    assert piece.stamps is not None
    if grid.find(piece.array, "longitude") is None:
        return 0.0
    zone, *others = np.unique(grid.clock_shift(grid.longitude(piece.array).values)).tolist()
    if piece.stamps.local_solar:
        if others:
            raise InputError("its hours are in LST, and its cells lie in several zones; download it in UTC")
        return zone
    if others or not zone:
        return 0.0
    is_local = findings.local_clock
    late = clocks.peak_hour(samples, timeline, radiation=role in RADIATION) if role in (*RADIATION, "tas") else None
    if role in RADIATION and late is not None:
        late = late if abs(zone) > 2 else clocks.hours_late(samples, timeline) or 0.0
        is_local = findings.local_clock = _hours_apart(late, zone) < _hours_apart(late, 0)
    elif is_local is None and late is not None and abs(zone) > 3:
        is_local = findings.local_clock = _hours_apart(late - 2, zone) < _hours_apart(late - 2, 0)  # it is warmest at 2
    elif is_local is None:  # whole days of UTC, with only their stamps moved
        is_local = (timeline.start[0] - zone * HOUR) % DAY == 0
    if is_local:
        notes.append(
            f"it is in NASA POWER's local time, UTC{zone:+d}, though it does not say so (--input-utc-offset overrides)"
        )
    return zone if is_local else 0.0


def _hours_apart(one: float, other: float) -> float:
    return abs((one - other + 12) % 24 - 12)


def placed(
    role: str,
    timeline: Timeline,
    piece: Piece,
    hints: Hints,
    samples: Sequence[Sample],
    sum_seconds: int | None,
    notes: list[str],
) -> Timeline:
    """The timeline with each value at the start of its step."""
    stamps = piece.stamps
    assert stamps is not None
    if stamps.bounds is not None and hints.time_stamp is not None and role == "ghi" and not stamps.at_start:
        notes.append("it has time bounds, so --time-stamp is not used")
    if timeline.kind != "sub-daily":
        if hints.utc_offset is not None or hints.time_zone is not None:
            notes.extend(["its steps are whole days, which no clock moves"] if role in ("ghi", "tasmax", "tas") else [])
        return _on_their_days(role, timeline, piece, hints, sum_seconds, notes)
    if role == "tas":
        peak = clocks.peak_hour(samples, timeline, radiation=False)
        if peak is not None and not -1.5 < peak < 6.5:
            notes.append(
                f"it peaks at {(12 + peak) % 24:.0f} h solar time; if it is not in UTC, pass --input-utc-offset"
            )
    stamp = "start" if stamps.bounds is not None else hints.time_stamp or piece.array.attrs.get(STAMP)
    stamp = stamp or ("start" if stamps.at_start else None)
    if stamp is None and VARIABLES[role].instantaneous:  # a reading counts for the step that it falls in
        return replace(timeline, start=timeline.start // timeline.step * timeline.step)
    stamp = stamp or piece.claim.provider.stamp
    known = stamp is not None
    if stamp is None:
        stamp = clocks.guess_stamp(samples, timeline) if role in RADIATION else "start"
        notes.append(f"it has no time bounds; stamps are taken as the {stamp} of each step (--time-stamp overrides)")
    # A value that covers only a part of its step stands for the step around that part.
    covered = sum_seconds or timeline.step
    timeline = replace(
        timeline, start=timeline.start - int(clocks.STAMPS[stamp] * covered + (timeline.step - covered) / 2)
    )
    if role == "ghi":
        _check_against_the_sun(timeline, piece, hints, samples, known, notes)
    return timeline


def _check_against_the_sun(
    timeline: Timeline, piece: Piece, hints: Hints, samples: Sequence[Sample], known: bool, notes: list[str]
) -> None:
    assert piece.stamps is not None
    offset = hints.utc_offset if hints.utc_offset is not None else piece.stamps.utc_offset or 0.0
    clocks.check_clock(samples, timeline, 1.5 if known else 0.5, offset)
    clocks.check_summer_time(samples, timeline)
    if (late := clocks.hours_late(samples, timeline)) is not None and abs(late) >= 0.75:
        notes.append(
            f"its dawn and dusk come {abs(late):g} h {'after' if late > 0 else 'before'} the sun's, which skews east "
            "against west; check --time-stamp and --input-utc-offset"
        )


def _on_their_days(
    role: str, timeline: Timeline, piece: Piece, hints: Hints, sum_seconds: int | None, notes: list[str]
) -> Timeline:
    """A day's value that is stamped at the midnight that ends it belongs to the date before."""
    assert piece.stamps is not None
    if timeline.kind != "daily" or piece.stamps.bounds is not None or (piece.stamps.seconds % DAY).any():
        return timeline
    stamp = hints.time_stamp
    untouched = piece.as_downloaded and not piece.beside_temperature and piece.claim.statistic is None
    if stamp is None and untouched and sum_seconds is None and sums.is_hourly_sum(role, piece):
        stamp = "end"
        notes.append(
            "it is taken as ERA5-Land's sum at 00 UTC, which holds the day before (--time-stamp start overrides)"
        )
    return replace(timeline, start=timeline.start - DAY) if stamp == "end" else timeline
