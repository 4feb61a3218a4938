"""Daily global and diffuse irradiation, estimated from temperature or summed from the files' own radiation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.data import grid, metadata
from gridsolar.data.average_year import DIFFUSE_SLACK
from gridsolar.data.contents import Contents, has_problem, require
from gridsolar.data.flags import Flag, flag_attrs, flag_bits, unless_empty
from gridsolar.data.radiation import has_measured_diffuse, own_radiation, uses_own_radiation
from gridsolar.data.timeline import Timeline
from gridsolar.data.variables import DAILY_RADIATION, TEMPERATURES
from gridsolar.engine import blocks
from gridsolar.engine.blocks import Block, Output
from gridsolar.errors import InputError, notify, pick
from gridsolar.inputs.normalise.climate import as_climate
from gridsolar.models import plane
from gridsolar.models.catalogue import MODEL_NAMES
from gridsolar.models.estimator import Estimator, Map, sky_of
from gridsolar.models.skies import (
    DECOMPOSITIONS,
    PLANE_PARTS,
    TRANSPOSITIONS,
    Decomposition,
    Transposition,
    sky_for_days,
)
from gridsolar.products.daily import diffuse, profiles
from gridsolar.products.daily import uncertainty as bands
from gridsolar.products.daily.method import Method, ProfileMethod, choose_method


def daily(
    climate: xr.Dataset,
    model: str = "auto",
    calibration: xr.Dataset | str | PathLike[str] | None = None,
    *,
    preset: str | None = None,
    coefficients: Mapping[str, Map] | None = None,
    decomposition: str = "erbs",
    tilt: Map | None = None,
    azimuth: Map | None = None,
    transposition: str = "hay_davies",
    albedo: Map = 0.2,
    uncertainty: bool = False,
) -> xr.Dataset:
    """Daily global and diffuse irradiation, estimated from air temperature.

    A model gives the clearness index K, and ghi = K × H0, the day's extraterrestrial irradiation. Diffuse follows from
    K. Only where there is no temperature is the dataset's own radiation summed up instead.

    Args:
        climate: anything that :func:`open_climate` takes as a Dataset, or returns.
        model: a name from ``gridsolar models``. "auto" is the calibration's, or else "gridsolar_world",
            which also draws on a present-day climatology. "gridsolar" uses the weather alone.
        calibration: the result of :func:`calibrate`, or its file.
        preset: a named set of the model's coefficients.
        coefficients: numbers or maps that replace some of the set's.
        decomposition: the diffuse fraction of monthly means. Single days take Erbs' daily form, and estimated ones
            allow
            for their own spread.
        tilt: adds a plane, in degrees from the horizontal; a number or a map.
        azimuth: of that plane, in degrees clockwise from north; toward the equator by default.
        transposition: the sky model for the plane.
        albedo: of the ground before the plane, from 0 to 1; a number or a map.
        uncertainty: adds the 10–90 % band of daily values and, for a whole year, of yearly totals.

    Returns:
        ``ghi`` and ``dhi`` in MJ m-2 day-1 (the mean day, for monthly input) and ``flag``. A plane adds ``poa``,
        ``poa_beam``, ``poa_sky`` and ``poa_ground``. The band adds ``_low`` and ``_high`` to ``ghi`` and ``poa``, and
        ``ghi_year`` with its own in kWh m-2. The result is lazy if the input is.

    References:
        Erbs, Klein and Duffie (1982), Solar Energy 28, 293. ``help(gs.models.NAME)`` has each model's equation and
        source.

    Example:
        >>> import gridsolar as gs
        >>> days = gs.daily(gs.synthetic_climate((4, 5), years=1), "hargreaves_samani", tilt=30)
        >>> days.poa.shape, days.poa.units
        ((365, 4, 5), 'MJ m-2 day-1')
    """
    climate = as_climate(climate)
    plan = DayPlan(
        pick(decomposition, DECOMPOSITIONS, "decomposition"),
        sky_for_days(transposition),
        uncertainty,
    )
    planes = plane.plane_inputs(tilt, azimuth, albedo, climate)
    asked = model != "auto" or calibration is not None or preset is not None or bool(coefficients)
    if "ghi" in climate and not asked and not any(role in climate for role in TEMPERATURES):
        if has_problem(climate, "tas") or has_problem(climate, "tasmax"):
            require(climate, [role for role in TEMPERATURES if has_problem(climate, role)], "an estimate")
        if uncertainty:
            explain_no_band(climate)
        return unless_empty(_summed_days(climate, replace(plan, uncertainty=False), planes), climate)
    method = choose_method(climate, model, calibration, preset, coefficients or {})
    if isinstance(method, ProfileMethod):
        if uncertainty:
            raise InputError(
                f"{method.model.name} has no uncertainty band; use the default model, or a calibrated daily one"
            )
        return unless_empty(_summed_days(profiles.daily_sums(method), plan, planes), climate)
    return unless_empty(estimated_days(method, plan, planes), climate)


def radiation(
    source: xr.Dataset,
    model: str | None,
    calibration: xr.Dataset | str | PathLike[str] | None,
    uncertainty: bool = False,
) -> xr.Dataset:
    """Daily or monthly ``ghi``: the source's own if it has any, unless a model or a calibration is given."""
    if not uses_own_radiation(source, model, calibration):
        return daily(source, model or "auto", calibration, uncertainty=uncertainty)
    own = own_radiation(source)
    if uncertainty and not bands.has_yearly_band(own):
        explain_no_band(own)
    return own


def explain_no_band(source: xr.Dataset) -> None:
    """The files' own radiation is never set aside for the sake of a band."""
    files = Contents.of(source).files
    if source["ghi"].attrs.get("estimated_by") in MODEL_NAMES:
        raise InputError(
            f"{files}: its ghi was estimated earlier and comes without its band; give the temperature files instead"
        )
    notify(f"{files}: measured radiation has no uncertainty band, so none is added; only an estimate has one")


@dataclass(frozen=True)
class DayPlan:
    """What is worked out from global irradiation, and with which models."""

    decomposition: Decomposition = DECOMPOSITIONS["erbs"]
    transposition: Transposition = TRANSPOSITIONS["hay_davies"]
    uncertainty: bool = False
    unexplained: float = 0.0  # of the variance of days, if they are estimates


def _days_of_block(
    block: Block, context: tuple[Timeline, slice], *, estimator: Estimator | None, plan: DayPlan
) -> Block:
    timeline, own = context
    results = {}
    if estimator is None:
        ghi, sky = block["ghi"], sky_of(block, timeline, block["ghi"].dtype)
        flag = flag_bits({Flag.INPUT_MISSING: np.isnan(ghi), Flag.CAPPED: ghi > sky.top}) | block.get("flag", 0)
        ghi = np.minimum(ghi, sky.top)
    else:
        ghi, flag, weather = estimator(block, timeline)
        sky = weather.sky
        results = bands.daily_band(block, ghi, flag, weather, estimator) if plan.uncertainty else {}
    dhi = plan.decomposition.diffuse(ghi, sky, plan.unexplained)
    if "dhi" in block:
        dhi = np.where(block["dhi"] <= block["ghi"] * DIFFUSE_SLACK, np.minimum(block["dhi"], ghi), dhi)
    elif sky.dates.monthly:
        flag = flag | flag_bits({Flag.OUTSIDE_MODEL_RANGE: plan.decomposition.out_of_range(ghi, sky)})
    results |= {"ghi": ghi, "dhi": dhi, "flag": flag}
    if "tilt" in block:
        results |= plane.irradiate(block, ghi, dhi, sky, plan.transposition)
    if "tilt" in block and plan.uncertainty:
        low, high = (
            plane.irradiate(block, limit, plan.decomposition.diffuse(limit, sky), sky, plan.transposition)["poa"]
            for limit in (results["ghi_low"], results["ghi_high"])
        )
        # A plane that faces away from the sun can get less on a clearer day.
        planes = [low, results["poa"], high]
        results |= {"poa_low": reduce(np.minimum, planes), "poa_high": reduce(np.maximum, planes)}
    return {name: values[own] for name, values in results.items()}


def estimated_days(method: Method, plan: DayPlan, planes: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """The days that a settled method gives."""
    inputs: dict[Any, xr.DataArray] = {role: method.weather[role] for role in method.roles}
    inputs |= method.estimator.maps
    model = method.estimator.choices[0].model
    plan = replace(plan, unexplained=diffuse.unexplained_share(method.roles, not model.for_monthly_means))
    inputs |= bands.inputs(method) if plan.uncertainty else {}
    days = _days_dataset(method.weather, inputs, method.estimator, plan, planes, method.provenance)
    if method.own_steps is not None:
        days = days.isel(time=method.own_steps)
    days["ghi"].attrs["estimated_by"] = method.name
    return bands.with_yearly_band(days, method) if plan.uncertainty else days


def _summed_days(climate: xr.Dataset, plan: DayPlan, planes: Mapping[str, xr.DataArray]) -> xr.Dataset:
    own = own_radiation(climate)
    inputs = {"ghi": own["ghi"]}
    if has_measured_diffuse(own):
        inputs["dhi"] = own["dhi"]
    elif (expected := diffuse.of_days(own)) is not None:
        inputs["dhi"] = expected
    if "flag" in own:
        inputs["flag"] = own["flag"]
    days = _days_dataset(own, inputs, None, plan, planes, {})
    for name in inputs.keys() & {"ghi", "dhi"}:
        days[name].attrs |= {key: value for key, value in inputs[name].attrs.items() if key == "estimated_by"}
    return days


def _days_dataset(
    source: xr.Dataset,
    inputs: dict[str, xr.DataArray],
    estimator: Estimator | None,
    plan: DayPlan,
    planes: Mapping[str, xr.DataArray],
    provenance: Mapping[str, Any],
) -> xr.Dataset:
    timeline, first = Timeline.of(source), next(iter(inputs.values()))
    plan.decomposition.check_step(timeline.is_monthly)
    attrs = {name: metadata.input_attrs(name, timeline) for name in ("ghi", "dhi")}
    references = [*provenance.get("references", ())]
    provenance = dict(provenance)
    if "dhi" not in inputs:
        over_spread = plan.unexplained and not timeline.is_monthly
        attrs["dhi"]["estimated_by"] = diffuse.OVER_SPREAD if over_spread else plan.decomposition.name
        references.append(plan.decomposition.reference)
    if planes:
        attrs |= {name: metadata.described(meaning, DAILY_RADIATION) for name, meaning in PLANE_PARTS.items()}
        provenance |= {"plane": plane.describe(planes), "transposition": plan.transposition.name}
        references.append(plan.transposition.reference)
    if plan.uncertainty:
        attrs |= bands.DAILY_ATTRS | {bands.DOUBT: {}} | (bands.PLANE_ATTRS if planes else {})
    outputs = dict.fromkeys(attrs, Output(blocks.precision(first), {timeline.dim: None}))
    outputs["flag"], attrs["flag"] = Output(np.int8, {timeline.dim: None}), flag_attrs()

    spans = estimator.spans(first, timeline) if estimator else blocks.overlapping(first, timeline, 0)
    function = partial(_days_of_block, estimator=estimator and estimator.without_maps(), plan=plan)
    inputs = blocks.paired(inputs | {"latitude": grid.latitude(source)} | dict(planes))
    variables = blocks.apply(function, inputs, outputs, timeline.dim, spans)
    provenance["references"] = references
    coords = grid.labels(inputs) | timeline.coords()
    return metadata.result(variables, attrs, source, coords, "Daily solar irradiation", **provenance)
