"""gs.hourly against atlite and pvlib: python -m benchmarks.hourly (needs the benchmarks extra)"""

from benchmarks.timing import best_times, show  # isort: skip

import numpy as np
import xarray as xr

import gridsolar as gs

try:
    import pvlib
    from atlite.convert import convert_irradiation
    from atlite.pv.orientation import get_orientation
    from atlite.pv.solar_position import SolarPosition
except ImportError:
    raise SystemExit("this needs an extra: pip install '.[benchmarks]'") from None

TILT, AZIMUTH = 30.0, 180.0


def as_cutout(hours: xr.Dataset) -> xr.Dataset:
    """The same hours as atlite keeps them, with the sun's position already stored, as in its cutouts."""
    hours = hours.drop_vars("time_bnds").fillna(0).rename(lat="y", lon="x")
    cutout = xr.Dataset({"influx_direct": hours["ghi"] - hours["dhi"], "influx_diffuse": hours["dhi"]})
    cutout = cutout.assign_coords(lon=cutout["x"], lat=cutout["y"])
    position = SolarPosition(cutout, time_shift="30min")
    cutout["solar_altitude"], cutout["solar_azimuth"] = (
        position[k].astype("f4").transpose("time", "y", "x") for k in ("altitude", "azimuth")
    )
    cutout["influx_toa"] = (1367 * np.sin(cutout["solar_altitude"])).clip(min=0)
    cutout["albedo"] = xr.full_like(cutout["influx_toa"], 0.2)
    return cutout.load()


def with_pvlib(cutout: xr.Dataset) -> object:
    """Erbs and Hay-Davies on plain arrays, given the sun's position."""
    zenith, azimuth = 90 - np.degrees(cutout["solar_altitude"].values), np.degrees(cutout["solar_azimuth"].values)
    ghi = (cutout["influx_direct"] + cutout["influx_diffuse"]).values
    split = pvlib.irradiance.erbs(ghi, zenith, cutout["time"].dt.dayofyear.values[:, None, None])
    return pvlib.irradiance.get_total_irradiance(
        TILT, AZIMUTH, zenith, azimuth, split["dni"], ghi, split["dhi"], dni_extra=1367, model="haydavies"
    )


def from_real_hours(hours: xr.Dataset, cutout: xr.Dataset) -> None:
    """Both sides start from the same hours of beam and diffuse, and place the sun themselves."""
    light = hours[["ghi", "dhi"]].fillna(0)
    for values in light.values():
        del values.attrs["estimated_by"]
    light, bare = gs.open_climate(light), cutout.drop_vars(["solar_altitude", "solar_azimuth"])
    orientation = get_orientation({"slope": TILT, "azimuth": AZIMUTH})
    jobs = {
        "`gs.hourly`: poa, by Hay-Davies": lambda: gs.hourly(light, TILT, AZIMUTH, variables="poa"),
        "also ghi, dhi and dni": lambda: gs.hourly(light, TILT, AZIMUTH),
        "poa from ghi alone": lambda: gs.hourly(light[["ghi"]], TILT, AZIMUTH, variables="poa"),
        "poa by Perez": lambda: gs.hourly(light, TILT, AZIMUTH, variables="poa", transposition="perez"),
        "poa on a single-axis tracker": lambda: gs.hourly(light, tracking="single_axis", variables="poa"),
        "atlite `convert_irradiation`, anisotropic": lambda: convert_irradiation(
            bare, orientation, trigon_model="other"
        ).load(),
    }
    costs = {name: 1e9 * seconds / hours["ghi"].size for name, seconds in best_times(jobs, 3).items()}
    show("From hours", costs, "ns a cell-hour", next(iter(jobs)))


def main() -> None:
    days = gs.daily(gs.synthetic_climate((40, 50), 1, sea=False)).load()
    hours = gs.hourly(days, TILT, AZIMUTH, variables=["ghi", "dhi", "poa"])
    cutout, orientation = as_cutout(hours), get_orientation({"slope": TILT, "azimuth": AZIMUTH})
    jobs = {
        "`gs.hourly`: ghi, dhi and poa": lambda: gs.hourly(days, TILT, AZIMUTH, variables=["ghi", "dhi", "poa"]),
        "atlite `convert_irradiation`, anisotropic": lambda: convert_irradiation(
            cutout, orientation, trigon_model="other"
        ).load(),
        "pvlib on arrays, Erbs and Hay-Davies": lambda: with_pvlib(cutout),
        "filling three outputs with a constant": lambda: [np.full(hours["ghi"].shape, 1, "f4") for _ in range(3)],
    }
    costs = {name: 1e9 * seconds / hours["ghi"].size for name, seconds in best_times(jobs).items()}
    show("From days", costs, "ns a cell-hour", next(iter(jobs)))
    from_real_hours(hours, cutout)


if __name__ == "__main__":
    main()
