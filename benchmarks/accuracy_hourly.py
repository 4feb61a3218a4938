"""Hourly accuracy on measured stations: python -m benchmarks.accuracy_hourly DATA_FOLDER"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import gridsolar as gs
from benchmarks.tables import table
from gridsolar.data import resample
from gridsolar.data.timeline import Timeline
from gridsolar.models.skies import RATIOS

SITES = ("manaus", "garanhuns", "porto_alegre", "rosenthal", "lyngby", "bauchi", "newton_ga")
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


if __name__ == "__main__":
    main(Path(sys.argv[1]))
