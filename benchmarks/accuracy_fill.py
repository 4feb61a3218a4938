"""Filling, with a third of each station's days hidden in runs: python -m benchmarks.accuracy_fill DATA_FOLDER

The default is fitted again without the stations being scored, so that it has not seen the hidden days.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import gridsolar as gs
from benchmarks.left_out import default_fitted_on
from benchmarks.tables import table
from gridsolar.data.timeline import Timeline
from gridsolar.physics import sun
from scripts import world_sites

SHORTEST, LONGEST = 5, 60  # days of a run
WINDOW = 31  # days of the year over which a station's climatology is taken


def hidden_runs(present: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A third of one station's days."""
    hidden, days = np.zeros_like(present), np.flatnonzero(present)
    while (hidden & present).sum() < len(days) / 3:
        start = rng.choice(days)
        hidden[start : start + rng.integers(SHORTEST, LONGEST + 1)] = True
    return hidden & present


def climatology(seen: xr.DataArray) -> xr.DataArray:
    """The mean clearness of the same weeks in all years, or else of the whole record, times each day's sun."""
    day = Timeline.of(seen).dates.day
    top = seen.copy(data=sun.extraterrestrial(np.radians(seen["lat"].values), day[:, None]))
    apart = np.abs(day[:, None] - np.arange(1, 367))
    near = (np.minimum(apart, 365 - apart) <= WINDOW // 2).astype(float)
    light, sun_seen = (near.T @ each.fillna(0).values for each in (seen, top.where(seen.notnull())))
    clearness = np.where(sun_seen > 0, light / sun_seen, light.sum(axis=0) / sun_seen.sum(axis=0))
    return top * clearness[day.astype(int) - 1]


def rows_of(label: str, stations: xr.Dataset) -> list[tuple]:
    rng, truth = np.random.default_rng(0), stations["ghi"]
    hidden = truth.copy(data=np.stack([hidden_runs(column, rng) for column in truth.notnull().values.T], axis=1))
    holed = stations.assign(ghi=truth.copy(data=truth.where(~hidden).values))
    filled = gs.daily(holed, fill=True)
    estimates = {"filled": filled["ghi"], "default": gs.daily(holed)["ghi"], "climatology": climatology(holed["ghi"])}
    scored = hidden & sum(estimates.values()).notnull()
    errors = {name: (values - truth).where(scored) for name, values in estimates.items()}
    daily = {name: np.sqrt((error**2).mean("time")) for name, error in errors.items()}
    screened = float((filled["filled"] == 2).sum() / holed["ghi"].count())
    print(f"{label}: {screened:.2%} of the shown days were screened out")
    rows = []
    for name, error in errors.items():
        months = error.resample(time="MS")
        monthly = np.sqrt((months.mean().where(months.count() >= 20) ** 2).mean("time"))
        total = 100 * abs(error.sum("time")) / truth.where(scored).sum("time")
        beaten = "" if name == "filled" else f"{int((daily['filled'] < daily[name]).sum())} of {daily[name].size}"
        rows.append((label, name, *(f"{float(each.mean()):.2f}" for each in (daily[name], monthly, total)), beaten))
    return rows


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    sites, rows = world_sites.read_sites(folder), []
    for name in ("daily", "world"):
        stations = gs.open_climate(folder / "stations" / f"{name}.nc").load()
        with default_fitted_on([site for site in sites if site.file != name]):
            count = stations["lat"].size
            rows += rows_of(f"{count}, temperature", stations[["tasmax", "tasmin", "ghi"]])
            rows += rows_of(f"{count}, all they have", stations)
    headings = [
        "stations",
        "by",
        "daily RMSE",
        "monthly RMSE",
        "error of the total, %",
        "stations where filling is better",
    ]
    table("On the hidden days", headings, rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
