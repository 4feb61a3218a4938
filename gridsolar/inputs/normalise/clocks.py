"""What the stamps of sub-daily values mean, judged against the sun."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from gridsolar.arrays import Array
from gridsolar.data.calendars import DAY, HOUR
from gridsolar.data.timeline import Timeline
from gridsolar.errors import InputError
from gridsolar.inputs.normalise.plausibility import noon_relative
from gridsolar.inputs.normalise.sample import Sample, looks_like_fill
from gridsolar.physics import sun

STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}  # how far through its interval a stamp lies


def _light(sample: Sample) -> Array:
    return np.where(looks_like_fill(sample.values) | ~(sample.values > 0), 0, sample.values)


def is_accumulated(samples: Sequence[Sample], timeline: Timeline) -> bool:
    """Whether values only ever rise from 01 to 00 UTC, as ERA5-Land's do under ERA5's names and units."""
    rises = falls = holds = 0
    for sample in samples:
        stamps = timeline.start[sample.steps]
        within_day = (np.diff(stamps) == timeline.step) & (stamps[:-1] % DAY != 0)
        values = _light(sample)
        change, noise = np.diff(values, axis=0)[within_day], 1e-3 * values.max()
        present = np.isfinite(sample.values[1:][within_day])
        rises += int((change > noise).sum())
        falls += int(((change < -noise) & present).sum())
        holds += int(((np.abs(change) <= noise) & (values[1:][within_day] > 10 * noise)).sum())
    return rises > 0 and holds > 0 and falls <= 0.01 * rises


def differenced(values: xr.Variable, timeline: Timeline) -> xr.Variable:
    """Each step's own sum, from sums since 00 UTC."""
    opens_day = xr.Variable("time", (timeline.start - timeline.step) % DAY == 0)
    follows = xr.Variable("time", np.append(False, np.diff(timeline.start) == timeline.step))
    return (values - values.shift(time=1).where(follows).where(~opens_day, 0)).clip(min=0)


def guess_stamp(samples: Sequence[Sample], timeline: Timeline) -> str:
    """The reading under which dawn and dusk come when the sun says. Midday is ignored: cloud skews it."""
    misfit = dict.fromkeys(STAMPS, 0.0)
    for sample in samples:
        light = _light(sample)
        tops = {name: np.nan_to_num(noon_relative(sample, timeline, 0.5 - part)[1]) for name, part in STAMPS.items()}
        twilight = (np.minimum.reduce(list(tops.values())) < 150) & np.isfinite(sample.values)
        for name, top in tops.items():
            misfit[name] -= (light * top)[twilight].sum() / (np.linalg.norm(top[twilight]) * light.max() + 1e-30)
    return min(misfit, key=misfit.__getitem__)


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
        values = _light(sample) if radiation else np.nan_to_num(np.diff(values, axis=0, prepend=np.nan))
        total += (values * np.exp(1j * noon_relative(sample, timeline, 0.5 if radiation else -0.5)[0])).sum()
        size += np.abs(values).sum()
    if not abs(total) > 0.3 * size:
        return None
    # Temperature was differenced to remove the weather, which brings its cycle a quarter of a day forward.
    return float(np.angle(total if radiation else total * 1j) / sun.HOUR)


def check_clock(samples: Sequence[Sample], timeline: Timeline, slack: float) -> None:
    """Refuse radiation that peaks hours from noon, as local time read as UTC does."""
    late = peak_hour(samples, timeline, radiation=True)
    if late is not None and abs(late) > slack + timeline.step / HOUR / 2:
        raise InputError(
            f"it peaks {abs(late):.1f} hours {'after' if late > 0 else 'before'} solar noon, so its clock or its "
            f"longitude is off; for local time pass --input-utc-offset (about {late:+.0f} from the present reading)"
        )
