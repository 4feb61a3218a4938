"""Fit synthetic clouds, and print the coefficients for gridsolar/models/clouds.py.

python -m scripts.fit_clouds DATA_FOLDER

Days are fitted on the daily stations that are far from every hourly one. Hours are fitted on the hourly stations, and
benchmarks/accuracy_clouds.py fits them again without the stations that it scores.
"""

import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

import gridsolar as gs
from gridsolar.arrays import Array
from gridsolar.data import grid
from gridsolar.data.calendars import DAY, HOUR
from gridsolar.data.timeline import Timeline
from gridsolar.models import cloud_fields, clouds
from gridsolar.models.world import atlas
from gridsolar.physics import sun
from gridsolar.physics.intervals import Interval
from gridsolar.physics.place import Place

_APART = 0.5  # degrees
_DAYS_A_SITE = 365
_FIRST_GUESS = (0.8, 0.05, 0.3, 0.0, 1.0, 0.0, 0.0, 0.0, 0.45)
_QUANTILES = np.arange(0.025, 1, 0.05)


def hourly_stations(folder: Path) -> dict[str, xr.Dataset]:
    return {path.stem: gs.open_climate(path).load() for path in sorted(folder.glob("stations/hourly/*.nc"))}


def fit_days(folder: Path, avoided: Iterable[xr.Dataset]) -> tuple[Array, Array]:
    """``SPREAD`` and ``CLEAREST``, by least squares on whole months. Stations weigh alike."""
    positions, rows = np.array([(site["lat"], site["lon"]) for site in avoided], float), []
    for name in ("daily", "world"):
        stations = xr.load_dataset(folder / "stations" / f"{name}.nc")
        latitude, longitude, timeline = stations["lat"].values, stations["lon"].values, Timeline.of(stations)
        far = np.hypot(latitude - positions[:, :1], longitude - positions[:, 1:]).min(axis=0) > _APART
        place = Place(atlas.look_up(latitude, longitude))
        top = sun.extraterrestrial(np.radians(latitude), timeline.dates.day[:, None])
        clearness = stations["ghi"].transpose("time", ...).values / np.where(top > 2, top, np.nan)
        for month in np.unique(timeline.month_count):
            days = clearness[timeline.month_count == month]
            arguments = np.nanmean(days, axis=0), place, month % 12 + 1
            columns = [np.arange(len(far)) + 1000 * (name == "world"), np.nanstd(days, axis=0), np.nanmax(days, axis=0)]
            columns += clouds.spread_terms(*arguments) + clouds.clearest_terms(*arguments)
            rows.append(np.stack(columns, axis=1)[far & (np.isfinite(days).sum(axis=0) >= 26)])
    table = np.concatenate(rows)
    _, station, months = np.unique(table[:, 0], return_inverse=True, return_counts=True)
    weight, (of_spread, of_clearest) = months[station] ** -0.5, np.split(table[:, 3:], [len(clouds.SPREAD)], axis=1)
    print(f"{len(table)} months of {len(months)} stations")
    spread = least_squares(lambda c: (np.exp(2 * of_spread @ c) - table[:, 1] ** 2) * weight, [-2.0, 0, 0, 0, 0]).x
    return spread, np.linalg.lstsq(of_clearest * weight[:, None], table[:, 2] * weight)[0]


@dataclass(frozen=True)
class Sample:
    """Whole local days of one station, as (hour, day) arrays."""

    measured: Array
    smooth: Array
    top: Array
    height: Array
    clear: Array
    elevation: Array

    @classmethod
    def of(cls, site: xr.Dataset) -> "Sample":
        smooth = gs.hourly(gs.daily(site[["ghi"]]), variables="ghi")["ghi"]
        measured = site["ghi"].reindex(time=smooth["time"], method="nearest", tolerance="20min").clip(min=0)
        timeline, latitude, longitude = Timeline.of(smooth), np.array([site["lat"]]), np.array([site["lon"]])
        day = timeline.dates.day
        angle = sun.hour_angle(sun.solar_time(timeline.start % DAY / HOUR + 0.5, np.radians(longitude), day))
        hour = Interval(np.radians(latitude), day, angle, sun.HOUR)
        height = hour.top / sun.normal_irradiance(day) * sun.HOUR / np.maximum(hour.lit[1] - hour.lit[0], 1e-6)
        place = Place(atlas.look_up(latitude, grid.signed(longitude)))
        clear = clouds.clear_day(place, timeline.month)[:, 0]
        series = measured, smooth, hour.top, height, clear, np.full(len(day), place.elevation[0])
        days = np.array(series, np.float32).reshape(len(series), -1, 24).swapaxes(1, 2)
        whole = np.flatnonzero(np.isfinite(days).all(axis=(0, 1)) & (days[0].sum(axis=0) > 0))
        return cls(*days[:, :, whole[np.linspace(0, len(whole) - 1, _DAYS_A_SITE).astype(int)]])


def fit_hours(samples: list[Sample]) -> tuple[float, ...]:
    """``HOURS``, by matching simulated hours to the measured ones, in W m-2.

    Matched are the quantiles of ghi in classes of the day's clearness and the sun's height, each station's quantiles,
    and the changes from hour to hour in each class of days.
    """
    measured, smooth, top, height, clear, elevation = np.concatenate([list(vars(s).values()) for s in samples], axis=2)
    days = np.arange(measured.shape[1])
    kind = np.digitize(measured.sum(axis=0) / top.sum(axis=0), [0.25, 0.4, 0.5, 0.6, 0.7])
    band = np.digitize(height, [0.02, 0.25, 0.5, 0.75])
    groups = [(kind == k) & (band == b) for k in range(6) for b in range(1, 5)]
    groups += [(days // _DAYS_A_SITE == site) & (band > 0) for site in range(len(samples))]
    members = [np.flatnonzero(group) for group in groups]
    white = np.random.default_rng(0).standard_normal((24 + cloud_fields.HOURS_REACH, len(days)), np.float32)

    def statistics(ghi: Array) -> Array:
        flat = ghi.ravel()
        quantiles = [np.quantile(flat[each], _QUANTILES) * np.sqrt(len(each) / 3000) for each in members]
        changes = [2 * np.diff(ghi[:, kind == k], order, axis=0).std() for k in range(6) for order in (1, 2)]
        return np.concatenate([*quantiles, changes])

    def misfit(c: Array) -> Array:
        noise = cloud_fields.remembering(white, c[-1])
        made = clouds.hours_of_day(smooth, top, height, noise, clear[12], elevation[12], tuple(c.tolist()))
        return statistics(made) - wanted

    def slopes(c: Array) -> Array:  # steps wide enough for float32 and for quantiles
        here = misfit(c)
        return np.stack([(misfit(c + step) - here) / step.sum() for step in 0.01 * np.eye(len(c))], axis=1)

    wanted = statistics(measured)
    return tuple(least_squares(misfit, _FIRST_GUESS, slopes, ftol=3e-3).x.round(3).tolist())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sites = hourly_stations(Path(sys.argv[1]))
    for label, fitted in zip(("SPREAD", "CLEAREST"), fit_days(Path(sys.argv[1]), sites.values()), strict=True):
        print(label, "=", tuple(fitted.round(3).tolist()), flush=True)
    print("HOURS =", fit_hours([Sample.of(site) for site in sites.values()]))
