"""Hourly accuracy on measured stations: python -m benchmarks.accuracy_hourly DATA_FOLDER (needs pvlib)"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import xarray as xr

import gridsolar as gs
from benchmarks.tables import table
from gridsolar.data import resample
from gridsolar.data.timeline import Timeline
from gridsolar.models.skies import RATIOS

SITES = ("manaus", "garanhuns", "porto_alegre", "rosenthal", "lyngby", "bauchi", "newton_ga")
PVLIB_NAMES = {"liu_jordan": "isotropic", "hay_davies": "haydavies", "hdkr": "reindl"}
MJ = 0.0036  # in an hour of 1 W m-2


def rms(error: xr.DataArray | np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(np.square(error))))


def average_day(values: xr.DataArray, offset: float) -> xr.DataArray:
    """The mean by calendar month and local standard hour."""
    local = values["time"].to_index() + pd.Timedelta(hours=offset)
    means = values.to_series().groupby([local.month, local.hour]).mean().unstack()
    return xr.DataArray(means.values, {"month": means.index.values, "hour": means.columns.values})


def ratios(sites: dict[str, xr.Dataset]) -> None:
    """These models have no fitted coefficient, so every year is left out."""
    rows = []
    for name, form in [*((name, "integrated") for name in RATIOS), ("collares_pereira_rabl", "midpoint")]:
        cells = []
        for site in sites.values():
            made = gs.hourly(gs.daily(site[["ghi"]]), ratio=name, form=form, variables="ghi")["ghi"]
            error = MJ * (made - site["ghi"]).where(made > 0)
            cells.append(f"{rms(error):.3f} / {rms(average_day(error, 0)):.3f}")
        rows.append((name + f", {form}" * (form == "midpoint"), *cells))
    table("Ratio models: single hours / average year, MJ m⁻² h⁻¹", ["model", *sites], rows)


def de_souza_error(site: xr.Dataset, model: str, offset: float, whole_years: bool) -> float:
    """Fitted on the first half of the record, scored on the second's average year from 6 to 18 h."""
    timeline = Timeline.of(site)
    years = np.flatnonzero(np.bincount(timeline.year) > 1000)
    split = np.searchsorted(timeline.year, years[len(years) // 2]) if whole_years else len(timeline) // 2
    early, late = site.isel(time=slice(split)), site.isel(time=slice(split, None))
    fit = gs.calibrate(early, early, model, utc_offset=offset)
    made = getattr(gs.models, model)(
        average_day(late["tas"], offset).assign_coords(lat=site["lat"], lon=site["lon"]),
        utc_offset=offset,
        **{name: fit[name] for name in ("a", "b", "c", "d", "lag_morning", "lag_afternoon")},
    )
    return rms((made - MJ * average_day(late["ghi"], offset)).sel(hour=slice(6, 17)))


def temperature(sites: dict[str, xr.Dataset]) -> None:
    rows = {"daily extremes": [], "monthly mean alone (Gago's chain), on the average year": []}
    for site in sites.values():
        days = resample.to_local_days(site[["tas"]])
        # Some stations read the thermometer at the stamp, and others average the hour after it.
        spot = "point" in site["tas"].attrs["as_read"]
        measured = (site["tas"] + site["tas"].shift(time=-1)) / 2 if spot else site["tas"]
        rows["daily extremes"].append(f"{rms(gs.hourly(days, variables='tas')['tas'] - measured):.2f}")
        chain = gs.hourly(resample.to_climatology(days[["tas"]]), model="gago", variables="tas")["tas"]
        error = chain.values - average_day(measured, float(site["lon"]) / 15 + 0.5).values
        rows["monthly mean alone (Gago's chain), on the average year"].append(f"{rms(error):.2f}")
    table("Hourly temperature, °C", ["from", *sites], ((name, *cells) for name, cells in rows.items()))


def plane_errors(path: Path, model: str) -> list[tuple[float, float, float, float]]:
    """Tilt, azimuth, our RMSE and pvlib's, on hourly means. pvlib also gets the measured dni."""
    raw, climate = xr.load_dataset(path), gs.open_climate(path).load()
    step = pd.Timedelta(seconds=Timeline.of(climate).step)
    middle = (raw["time"].to_index() + step / 2).tz_localize("UTC")
    position = pvlib.solarposition.get_solarposition(middle, float(raw["lat"]), float(raw["lon"]))
    light = {name: raw[name].values for name in ("dni", "ghi", "dhi")}
    results = []
    for plane in (raw.isel(plane=place) for place in range(raw.sizes["plane"])):
        tilt, azimuth = float(plane["tilt"]), float(plane["azimuth"])
        theirs = pvlib.irradiance.get_total_irradiance(
            *(tilt, azimuth, position["apparent_zenith"].values, position["azimuth"].values),
            **light,
            dni_extra=pvlib.irradiance.get_extra_radiation(middle).values,
            albedo=0.2,
            model=PVLIB_NAMES[model],
        )["poa_global"]
        both = xr.Dataset({"theirs": ("time", theirs), "measured": plane["poa"]}).resample(time="h").mean()
        both["ours"] = gs.hourly(climate, tilt, azimuth, transposition=model)["poa"].reset_coords(drop=True)
        both = both.dropna("time")
        results.append((tilt, azimuth, rms(both["ours"] - both["measured"]), rms(both["theirs"] - both["measured"])))
    return results


def planes(folder: Path) -> None:
    rows = []
    for site in ("albuquerque", "golden_srrl"):
        for errors in zip(*(plane_errors(folder / f"{site}.nc", model) for model in PVLIB_NAMES), strict=True):
            cells = [f"{ours:.1f} / {theirs:.1f} ({ours / theirs:.2f})" for _, _, ours, theirs in errors]
            rows.append((site, f"{errors[0][0]:.0f}°, {errors[0][1]:.0f}°", *cells))
    table("Plane of array: gridsolar / pvlib (ratio), W m⁻²", ["site", "tilt, azimuth", *PVLIB_NAMES], rows)


def hours_against_months(sites: dict[str, xr.Dataset]) -> None:
    rows: dict[str, list[str]] = {}
    for site in sites.values():
        days, estimated = gs.daily(site[["ghi"]]), gs.daily(site[["tas"]])
        same = days.assign(dhi=days["dhi"].drop_attrs().assign_attrs(units="MJ m-2 day-1"))
        best = gs.optimum_tilt(days)
        plane = {"tilt": best["tilt_fixed"], "azimuth": best["azimuth_fixed"]}
        cases = {
            "measured hours": (site[["ghi"]], days),
            "measured days": (days, days),
            "measured days, both with one dhi": (same, same),
            "days estimated from temperature": (estimated, estimated),
        }
        for name, (source, monthly) in cases.items():
            hours, months = gs.hourly(source, variables=["ghi", "poa"], **plane), gs.optimum_tilt(monthly, **plane)
            year = average_day(hours["poa"], 0).sum() / average_day(hours["ghi"], 0).sum()
            rows.setdefault(name, []).append(f"{100 * float(year / (months['poa'] / months['ghi_year']) - 1):+.1f}")
    title = "Summed hourly poa over the monthly method's, %"
    table(title, ["hours from", *sites], ((name, *cells) for name, cells in rows.items()))


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    sites, offsets = {}, {}
    for name in SITES:
        with xr.open_dataset(path := folder / "stations" / "hourly" / f"{name}.nc") as raw:
            sites[name], offsets[name] = gs.open_climate(path).load(), float(raw.attrs["utc_offset"])
            sites[name]["tas"].attrs["as_read"] = raw["tas"].attrs.get("cell_methods", "")
    ratios(sites)
    rows = [
        (
            model + ", split between years" * whole,
            *(f"{de_souza_error(sites[k], model, offsets[k], whole):.3f}" for k in SITES[:5]),
        )
        for whole in (False, True)
        for model in ("de_souza_hourly", "de_souza_subtracted")
    ]
    table("De Souza's model, MJ m⁻² h⁻¹", ["model", *SITES[:5]], rows)
    temperature(sites)
    planes(folder / "stations" / "planes")
    hours_against_months(sites)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
