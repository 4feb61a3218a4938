"""What the stamps of sub-daily values mean, judged against the sun."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gridsolar.arrays import Array
from gridsolar.data import grid
from gridsolar.data.calendars import DAY, HOUR
from gridsolar.data.timeline import Timeline
from gridsolar.errors import InputError
from gridsolar.inputs.normalise.plausibility import noon_relative
from gridsolar.inputs.normalise.sample import Sample, looks_like_fill
from gridsolar.inputs.normalise.time import zones
from gridsolar.physics import sun

STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}  # how far through its interval a stamp lies
_YEAR = range(1, 13)


def light_of(sample: Sample) -> Array:
    """The values, with 0 for those that are missing."""
    return np.where(looks_like_fill(sample.values) | ~(sample.values > 0), 0, sample.values)


def _likeness(samples: Sequence[Sample], timeline: Timeline, parts: Sequence[float], months: Collection[int]) -> Array:
    """How like the sun's the dawns and dusks are, if each value's middle lies that far through its step.

    Midday is ignored, since cloud skews it.
    """
    likeness = np.zeros(len(parts))
    for sample in samples:
        rows, cells = (
            np.isin(timeline[sample.steps].month, list(months)),
            slice(None, None, len(sample.latitude) // 20 + 1),
        )
        sample = Sample(sample.values[rows, cells], sample.steps[rows], sample.latitude[cells], sample.longitude[cells])
        if not (light := light_of(sample)).any():
            continue
        tops = np.nan_to_num([noon_relative(sample, timeline, part)[1] for part in parts])
        twilight = (tops.min(axis=0) < 150) & np.isfinite(sample.values)
        tops, light = tops[:, twilight], light[twilight]
        likeness += tops @ light / (np.linalg.norm(tops, axis=1) * np.linalg.norm(light) + 1e-30)
    return likeness


def guess_stamp(samples: Sequence[Sample], timeline: Timeline) -> str:
    """The reading under which dawn and dusk come when the sun says."""
    return list(STAMPS)[_likeness(samples, timeline, [0.5 - part for part in STAMPS.values()], _YEAR).argmax()]


def hours_late(samples: Sequence[Sample], timeline: Timeline, months: Collection[int] = _YEAR) -> float | None:
    """By how much dawn and dusk trail the sun's in those months, up to two hours; None with under four days of them."""
    lit = sum(np.isin(timeline[s.steps].month, list(months))[light_of(s).any(axis=1)].sum() for s in samples)
    if lit * timeline.step < 2 * DAY or timeline.step > HOUR:
        return None
    tried = np.arange(-2, 2.1, 0.25)
    likeness = _likeness(samples, timeline, list(0.5 - tried * HOUR / timeline.step), months)
    return float(tried[likeness.argmax()]) if likeness.any() else None


def peak_hour(samples: Sequence[Sample], timeline: Timeline, *, radiation: bool) -> float | None:
    """Hours after solar noon at which the daily cycle peaks; None if the sample shows no clear cycle."""
    total, size = 0j, 0.0
    for sample in samples:
        days = len(sample.steps) * timeline.step // DAY
        if days < 1 or np.isnan(sample.longitude).any():
            continue
        sample = replace(
            sample, **{key: getattr(sample, key)[: days * DAY // timeline.step] for key in ("values", "steps")}
        )
        values = np.where(looks_like_fill(sample.values), np.nan, sample.values)
        values = light_of(sample) if radiation else np.nan_to_num(np.diff(values, axis=0, prepend=np.nan))
        total += (values * np.exp(1j * noon_relative(sample, timeline, 0.5 if radiation else -0.5)[0])).sum()
        size += np.abs(values).sum()
    if not abs(total) > 0.3 * size:
        return None
    # Temperature was differenced to remove the weather, which brings its cycle a quarter of a day forward.
    return float(np.angle(total if radiation else total * 1j) / sun.HOUR)


def check_summer_time(samples: Sequence[Sample], timeline: Timeline) -> None:
    """Refuse radiation whose clock is an hour further ahead in summer than in winter."""
    july, january = (hours_late(samples, timeline, months) for months in ((5, 6, 7, 8), (12, 1, 2)))
    if july is None or january is None:
        return
    latitude, longitude = float(samples[0].latitude[0]), float(samples[0].longitude[0])
    if 0.75 <= (july - january) * np.sign(latitude) <= 1.25:
        zone = zones.nearest_with_summer_time(latitude, longitude)
        raise InputError(
            "its dawn and dusk slip by an hour between winter and summer, so its clock keeps summer "
            f"time; name its zone in place of any offset, as in --input-time-zone '{zone}'"
        )


def check_clock(samples: Sequence[Sample], timeline: Timeline, slack: float, offset: float) -> None:
    """Refuse radiation that peaks hours from noon, as local time read as UTC does. ``offset`` has been applied."""
    late = peak_hour(samples, timeline, radiation=True)
    if late is None or abs(late) <= slack + timeline.step / HOUR / 2:
        return
    # Without that error, the stamps' meaning and summer time can show, and the advice must allow for them.
    hours = round(late)
    check_summer_time(samples, replace(timeline, start=timeline.start - hours * HOUR))
    zone = float(np.median(grid.clock_shift(samples[0].longitude)))
    likely = zone if abs(offset + late - zone) < 0.75 else offset + hours
    raise InputError(
        f"it peaks {abs(late):.1f} hours {'after' if late > 0 else 'before'} solar noon, so its clock or its "
        f"longitude is off; if it is in local time, pass --input-utc-offset {likely:g}"
    )
