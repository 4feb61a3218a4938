"""Whether a sample's values can be what their units say."""

from collections.abc import Sequence

import numpy as np

from gridsolar.arrays import Array
from gridsolar.data import units as unit_table
from gridsolar.data.timeline import Timeline
from gridsolar.data.variables import DEW_POINT, HUMIDITY, RADIATION, TEMPERATURE, VARIABLES
from gridsolar.errors import InputError
from gridsolar.inputs.normalise.sample import Sample, looks_like_fill
from gridsolar.physics import sun
from gridsolar.physics.intervals import Interval
from gridsolar.physics.sky import Sky


def limits(role: str, timeline: Timeline | None) -> tuple[float, float]:
    """Values beyond these, in our units, are not weather but fill values or faults."""
    variable = VARIABLES[role]
    within_day = timeline is not None and timeline.kind == "sub-daily"
    return variable.limits_within_day if within_day and variable.limits_within_day else variable.limits


def plausible_units(role: str, samples: Sequence[Sample], timeline: Timeline, sums_per_day: bool) -> list[str]:
    """The usual units in which the sample would make sense; Fahrenheit only if nothing else does."""
    usual = VARIABLES[role].quantity.usual_units
    found = [units for units in usual if not objection(role, samples, units, timeline, sums_per_day)]
    if role in RADIATION and timeline.kind == "sub-daily":
        found = [units for units in found if "day" not in units]
    return found[:1] if "degF" in usual else found


def objection(role: str, samples: Sequence[Sample], units: str, timeline: Timeline, sums_per_day: bool) -> str | None:
    """What is wrong with reading the sample in these units, if anything."""
    scale, offset = unit_table.conversion(role, units, timeline, sums_per_day)
    scale = np.broadcast_to(scale, len(timeline))
    converted = [np.where(looks_like_fill(s.values), np.nan, s.values) * scale[s.steps, None] + offset for s in samples]
    values = np.concatenate([[], *(block[np.isfinite(block)] for block in converted)])
    if not values.size:
        return None
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.98])
    if VARIABLES[role].quantity in (TEMPERATURE, DEW_POINT) and (middle < -90 or high > 60 or low > 52):
        return f"would mean temperatures around {middle if middle < 0 else high:.0f} °C"
    if role == "dtr" and middle > 40:
        return f"would mean a daily range of {middle:.0f} °C"
    if VARIABLES[role].quantity is HUMIDITY and (middle > 110 or high < 2):
        return f"would mean a humidity of {middle:.2g} %"
    if role == "pr" and (values.mean() > 150 or (values.size > 300 and 0 < values.max() < 0.02)):
        return f"would mean {values.mean():.2g} mm of rain a day"
    return _sunlight(role, samples, converted, timeline) if role in RADIATION else None


def clearness(samples: Sequence[Sample], converted: Sequence[Array], timeline: Timeline) -> tuple[float, float, float]:
    """The sample's mean and the mean extraterrestrial value, in MJ m-2 day-1, and how many days it spans."""
    light = top = count = 0.0
    for sample, values in zip(samples, converted, strict=True):
        present = np.isfinite(values)
        if timeline.kind == "sub-daily":
            # Loggers often leave nights out, so each hour is set against its own sun.
            ceiling = noon_relative(sample, timeline, 0.5)[1] * sun.MJ_PER_WATT_DAY
            values = values * sun.MJ_PER_WATT_DAY
        else:
            ceiling = Sky(timeline[sample.steps].dates, np.radians(sample.latitude), np.dtype(float)).top
        present &= np.isfinite(ceiling)
        light, top, count = light + values[present].sum(), top + ceiling[present].sum(), count + present.sum()
    days = sum(len(sample.steps) for sample in samples) * (timeline.step or 30 * 86400) / 86400
    return light / max(count, 1), top / max(count, 1), days


def noon_relative(sample: Sample, timeline: Timeline, part: float) -> tuple[Array, Array]:
    """The hour angle that far through each step, and the extraterrestrial W m-2 over a step centred there."""
    steps = timeline[sample.steps]
    hours = ((steps.start % 86400 + part * steps.step) / 3600)[:, None]
    day, latitude = steps.dates.day[:, None], np.radians(sample.latitude)
    angle = sun.hour_angle(sun.solar_time(hours, np.radians(sample.longitude), day))
    return angle, Interval(latitude, day, angle, sun.HOUR * steps.step / 3600).top


def _sunlight(role: str, samples: Sequence[Sample], converted: Sequence[Array], timeline: Timeline) -> str | None:
    light, top, days = clearness(samples, converted, timeline)
    if timeline.kind == "sub-daily" and days < 1:
        top = max(top, 45.0)  # part of a day says little, and its clock has not been checked yet
    top = max(top, sun.SOLAR_CONSTANT * sun.MJ_PER_WATT_DAY) if role == "dni" else top
    # The darkest months on record pass a tenth of the extraterrestrial light; a single day can pass a hundredth.
    dimmest = 0.0 if role != "ghi" or (timeline.kind == "sub-daily" and days < 1) else 0.07 if days >= 20 else 0.012
    if light > 1.05 * top + 1:
        return f"would mean {light / max(top, 1):.3g} times the light above the atmosphere"
    if top > 2 and 0 < light < dimmest * top:
        return f"would mean that only {100 * light / top:.2g} % of the sun's light gets through"
    return None


def check_units(role: str, samples: Sequence[Sample], units: str, timeline: Timeline, sums_per_day: bool) -> None:
    """Refuse units that the values contradict, naming those that would fit."""
    if problem := objection(role, samples, units, timeline, sums_per_day):
        raise InputError(f"{units} is implausible, as it {problem}; {advice(role, samples, timeline, sums_per_day)}")


def advice(role: str, samples: Sequence[Sample], timeline: Timeline, sums_per_day: bool) -> str:
    """The option to pass, with the units that fit the values."""
    fitting = plausible_units(role, samples, timeline, sums_per_day) or ["UNITS"]
    others = f" (or {', '.join(fitting[1:3])})" if fitting[1:] else ""
    return f"name the true units, as in --input-units '{role}={fitting[0]}'{others}"
