"""De Souza's hourly model on a time series: monthly temperature profiles, and the day's sum."""

from functools import partial

import numpy as np
import xarray as xr

from gridsolar.data import metadata, resample
from gridsolar.data.flags import Flag, flag_attrs, flag_bits
from gridsolar.data.timeline import Timeline
from gridsolar.engine import blocks
from gridsolar.engine.blocks import Block, Output
from gridsolar.models.de_souza import ProfileModel, clock_inputs
from gridsolar.products.daily.method import ProfileMethod


def profile_inputs(method: ProfileMethod, utc_offset: float | None) -> tuple[dict[str, xr.DataArray], Timeline]:
    """The monthly temperature profiles, with all else that the model takes. A calibration brings its own clock."""
    timeline = Timeline.of(method.weather)
    clock = clock_inputs(method.weather, method.calibration.utc_offset if method.calibration else utc_offset)
    profile = resample.hourly_profile(method.weather["tas"], timeline, clock["shift"])
    return {"profile": xr.DataArray(profile), **clock, **method.maps}, timeline.by_month()


def daily_sums(method: ProfileMethod) -> xr.Dataset:
    """Each month's mean day, as the sum of its hours."""
    inputs, timeline = profile_inputs(method, None)
    outputs = {
        "ghi": Output(blocks.precision(inputs["profile"]), {"time": None}),
        "flag": Output(np.int8, {"time": None}),
    }
    function = partial(_sum_of_hours, model=method.model)
    sums = blocks.apply(function, inputs, outputs, "time", blocks.spans_of(inputs["profile"], timeline))
    attrs = {"ghi": metadata.input_attrs("ghi", timeline) | {"estimated_by": method.model.name}, "flag": flag_attrs()}
    return metadata.result(
        sums, attrs, method.weather, timeline.coords(), "Daily solar irradiation", **method.provenance
    )


def _sum_of_hours(block: Block, timeline: Timeline, *, model: ProfileModel) -> Block:
    ghi = model.irradiation(block, timeline).sum(axis=1)
    unfitted = np.isnan(blocks.at_steps(block["a"], timeline.month))
    known = np.isfinite(block["profile"]).all(axis=1)
    conditions = {Flag.OUTSIDE_MODEL_RANGE: np.isnan(ghi) & known & ~unfitted, Flag.NOT_CALIBRATED: known & unfitted}
    return {"ghi": ghi, "flag": flag_bits(conditions)}
