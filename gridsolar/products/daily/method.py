"""Settling how irradiation will be estimated: which model, with which coefficients, from which variables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import xarray as xr

from gridsolar.data import grid, margins, metadata, resample
from gridsolar.data.contents import require
from gridsolar.data.timeline import Timeline
from gridsolar.data.variables import RADIATION, ROLES, TEMPERATURES
from gridsolar.errors import InputError, check_choice, notify
from gridsolar.fitting.calibration_file import Calibration
from gridsolar.models.catalogue import DAILY_MODELS, DEFAULT, MODEL_NAMES, MODELS
from gridsolar.models.de_souza import ProfileModel
from gridsolar.models.estimator import Estimator, Map, warn_of_limits, with_coefficients
from gridsolar.models.logistic import LogisticModel
from gridsolar.models.weather import daily_weather, weather_for
from gridsolar.models.world.model import WORLD


@dataclass(frozen=True)
class Method:
    """A daily model, or a calibration's several, with the days or months that they take."""

    name: str
    weather: xr.Dataset
    roles: list[str]
    estimator: Estimator
    provenance: dict[str, Any]
    calibration: Calibration | None = None
    own_steps: slice | None = None  # if the weather also holds the days around a period


@dataclass(frozen=True)
class ProfileMethod:
    """A model of hourly temperature profiles, with its hours and its coefficients."""

    model: ProfileModel
    weather: xr.Dataset
    maps: Mapping[str, xr.DataArray]
    provenance: dict[str, Any]
    calibration: Calibration | None = None


def choose_method(
    climate: xr.Dataset,
    model: str,
    calibration: xr.Dataset | str | PathLike[str] | None,
    preset: str | None,
    coefficients: Mapping[str, Map],
) -> Method | ProfileMethod:
    """The method that the arguments ask for, refusing one that the climate cannot feed."""
    opened = Calibration.open(calibration) if calibration is not None else None
    by_hour = isinstance(MODELS.get(opened.name if opened else model), ProfileModel)
    has_margins = not by_hour and "time" in climate.dims and resample.day_starts(climate).size > 0
    wide = margins.restored(climate) if has_margins else climate
    method = _method(wide, model, opened, preset, coefficients)
    if wide is climate or isinstance(method, ProfileMethod):
        return method
    read, own = margins.steps_of(climate, method.weather, method.estimator.halo)
    return replace(method, weather=method.weather.isel(time=read), own_steps=own)


def _method(
    climate: xr.Dataset,
    model: str,
    calibration: Calibration | None,
    preset: str | None,
    coefficients: Mapping[str, Map],
) -> Method | ProfileMethod:
    check_choice(model, MODEL_NAMES, "model")
    if calibration is not None:
        if preset or coefficients:
            raise InputError("a calibration brings its own coefficients; give it or them, not both")
        return _calibrated(climate, model, calibration)
    record = DEFAULT if model == "auto" else MODELS[model]
    if isinstance(record, ProfileModel):
        require(climate, ["tas"], model)
        maps = record.coefficients(preset, coefficients, climate)
        description = "user's" if coefficients else "trinidad set"
        return ProfileMethod(record, climate, maps, _provenance(model, "it was asked for", description, [record]))

    weather, roles = weather_for(climate, [record])
    timeline = Timeline.of(weather)
    first, latitude = weather[roles[0]], grid.latitude(weather)
    estimator, description = with_coefficients(record, preset, coefficients, first, latitude)
    record.warn_of_limits(first, roles)
    warn_of_limits(estimator, latitude, timeline)
    if isinstance(record, LogisticModel):
        description += f", variant {record.variant(roles, timeline.is_monthly)}"
    reason = f"{'the default for' if model == 'auto' else 'asked for, on'} {', '.join(roles)}; not calibrated"
    if record is WORLD and "tasmax" not in roles:
        reason += "; mostly its built-in climatology"
    return Method(record.name, weather, roles, estimator, _provenance(record.name, reason, description, [record]))


def _calibrated(climate: xr.Dataset, model: str, calibration: Calibration) -> Method | ProfileMethod:
    if model not in ("auto", calibration.name):
        raise InputError(f"{calibration.file} calibrates {calibration.name}, not {model}; leave the model out")
    reason = f"calibrated in {calibration.file}" + ("; the best for each cell" if calibration.name == "auto" else "")
    records = [MODELS[name] for name in calibration.models]
    provenance = _provenance(calibration.name, reason, "for each cell, from the calibration", records)
    provenance["fitted_period"] = calibration.period
    provenance |= metadata.credit_of(climate, calibration.dataset)
    if isinstance(records[0], ProfileModel):
        require(climate, ["tas"], calibration.name)
        return ProfileMethod(records[0], climate, calibration.profile_maps(climate), provenance, calibration)

    # The fit holds for the variables that it was made with, so no others are used.
    unused = [role for role in ROLES if role not in (*TEMPERATURES, *RADIATION, *calibration.roles)]
    weather = daily_weather(climate.drop_vars(unused, errors="ignore"))
    if (
        "tas" in calibration.roles
        and "tas" not in weather
        and {"tasmax", "tasmin"} <= set(weather)
        and calibration.format > 1
    ):
        weather = weather.assign(tas=(weather["tasmax"].variable + weather["tasmin"].variable) / 2)
    roles = [role for role in calibration.roles if role in weather]
    if "tas" in calibration.roles and "tas" not in roles and {"tasmax", "tasmin"} <= set(weather):
        roles = list(dict.fromkeys(["tasmax", "tasmin", *roles]))
    for name in calibration.models:
        require(weather, DAILY_MODELS[name].needs(roles if "tasmax" in roles else calibration.roles), calibration.file)
    if absent := [role for role in calibration.roles if role not in roles]:
        notify(f"{calibration.file} was fitted with {' and '.join(absent)}, which these files lack; expect some bias")
    return Method(calibration.name, weather, roles, calibration.estimator(weather, roles), provenance, calibration)


def _provenance(name: str, reason: str, coefficients: str, records: Iterable[Any]) -> dict[str, Any]:
    return {
        "radiation": f"estimated from temperature by the {name} model ({reason})",
        "model": name,
        "coefficients": coefficients,
        "references": [record.reference for record in records],
    }
