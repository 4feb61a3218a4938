"""Deciding when a step needs a scratch copy of its input, in other chunks."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.data import margins, resample
from gridsolar.data.average_year import BLOCK_DAYS
from gridsolar.data.places import Places
from gridsolar.data.radiation import screened, uses_own_radiation
from gridsolar.data.timeline import Timeline
from gridsolar.data.variables import RADIATION, TEMPERATURES
from gridsolar.engine import rearranging
from gridsolar.engine.rearranging import Rearranged
from gridsolar.engine.sizes import in_words
from gridsolar.errors import notify
from gridsolar.models.catalogue import DEFAULT, MODELS, Model
from gridsolar.models.records import DailyModel
from gridsolar.outputs.drafts import scratch_name
from gridsolar.products.record import Product

_COPIED_STEPS = 732


def rearranged(
    product: Product, options: Mapping[str, Any], sources: list[xr.Dataset], beside: Path
) -> tuple[list[xr.Dataset], list[Rearranged]]:
    """The climate and any reference, from copies where the product needs longer series than their chunks allow."""
    climate, *reference = sources
    model = _model_in_use(product, options, climate)
    if model is not None and not isinstance(model, DailyModel):  # it works through its hours month by month
        return sources, []
    copies: list[Rearranged | None]
    if options.get("fill"):  # it fits on each place's whole series, and keeps hours as they are
        copies = [None if Timeline.of(climate).kind == "sub-daily" else _copy(climate, None, beside, weather=None)]
    elif reference and Places.of(reference[0]).is_grid:
        copies = [_copy(climate, None, beside, weather=True), _copy(reference[0], None, beside, weather=False)]
    else:
        steps = BLOCK_DAYS if product.averages_years else 0
        if model is not None and product.takes("calibration"):  # a fit at stations reads only their cells
            steps = max(steps, 10 * model.halo)
        weather: bool | None = model is not None
        if model is None and product.takes("air_temperature"):  # a yield reads both, and keeps hours as they are
            weather, steps = None, 0 if Timeline.of(climate).kind == "sub-daily" else steps
        copies = [_copy(climate, steps, beside, weather=weather) if steps else None]
        copies += [None] * len(reference)
    sources = [copy.climate if copy else source for copy, source in zip(copies, sources, strict=True)]
    return sources, [copy for copy in copies if copy]


def _model_in_use(product: Product, options: Mapping[str, Any], climate: xr.Dataset) -> Model | None:
    """The default stands for any daily calibration or league. None if nothing is estimated."""
    name, calibration = options.get("model"), options.get("calibration")
    if not any(role in climate for role in TEMPERATURES):
        return None
    if product.prefers_radiation and uses_own_radiation(climate, name, calibration):
        return None
    if calibration is not None:
        model = MODELS.get(calibration.attrs["model"], DEFAULT)
        return DEFAULT if isinstance(model, DailyModel) else model
    return MODELS.get(name, DEFAULT) if isinstance(name, str) else DEFAULT


def _copy(source: xr.Dataset, steps: int | None, beside: Path, *, weather: bool | None) -> Rearranged | None:
    """Of its weather, its radiation or (for None) both, if that many steps (or all) would crowd memory."""
    unused = [name for name in resample.timed(source) if (name in RADIATION) == weather]
    used = source.drop_vars(unused)
    if not resample.timed(used):
        return None
    if (
        "ghi" in used and used["ghi"].chunks and Timeline.of(used).kind == "sub-daily"
    ):  # days no longer show their hours' faults
        used = screened(used)
    wide = margins.restored(used) if weather and steps else used
    days = resample.to_local_days(wide)
    length = days.sizes.get("time", 1)
    if not (names := rearranging.too_wide(days, steps or length)):
        return None
    size = sum(days[name].nbytes for name in names)
    if size > 0.8 * shutil.disk_usage(next(folder for folder in beside.parents if folder.exists())).free:
        notify(f"there is no room beside the output for a {in_words(size)} scratch copy, so this will take much memory")
        return None
    copy = rearranging.rearrange(days, names, _COPIED_STEPS if steps else length, scratch_name(beside))
    if wide is used:
        return copy
    return replace(copy, climate=margins.cut(copy.climate, margins.steps_of(used, days, 0)[0]))
