"""The intervals and clocks of ERA5, NASA POWER and Daymet, on synthetic weather in their layouts."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar as gs
from tests.helpers import cooper, hours, weather

ECMWF = {"history": "2020-01-15 08:23:42 GMT by grib_to_netcdf-2.15.0", "institution": "ECMWF"}


def era5(days=20, lon=13.0):
    """Sums over the hour that ends at each stamp, with one rainy day in eight."""
    site = hours(lat=52, lon=lon, days=days, start="2001-05-01", stamp=1)
    hour = np.arange(24 * days)
    rain = np.where((hour // 24 % 8 == 5) & (hour % 24 >= 6) & (hour % 24 < 12), 0.002, 0.0)
    variables = {
        "t2m": ("time", site["tas"].values + 273.15, {"units": "K"}),
        "ssrd": ("time", 0.7 * 3600 * site["ghi"].values, {"units": "J m**-2"}),
        "tp": ("time", rain, {"units": "m"}),
    }
    return xr.Dataset(variables, site.coords, ECMWF)


def accumulated(hourly):
    """As ERA5-Land: since 00 UTC, with the whole day's at the next midnight."""
    sums = {
        name: hourly[name].copy(data=hourly[name].values.reshape(-1, 24).cumsum(axis=1).ravel())
        for name in ("ssrd", "tp")
    }
    return hourly.assign(sums)


def mean_day(climate):
    return (
        gs.daily(gs.open_climate(climate).drop_vars(["tas", "tasmax", "tasmin"], errors="ignore"))["ghi"].mean().item()
    )


MEAN_DAY = era5()["ssrd"].mean().item() * 24 / 1e6


@pytest.mark.parametrize("step", [2, 3])
def test_a_sum_covers_one_hour_at_any_download_step_unless_its_user_added_the_hours_up(step):
    picked = era5().isel(time=slice(step - 1, None, step))
    added = era5().coarsen(time=step, coord_func="max").sum(keep_attrs=True).assign(t2m=picked["t2m"])
    for climate in (picked, added):
        assert mean_day(climate) == pytest.approx(MEAN_DAY, rel=0.02)
        assert gs.open_climate(climate)["pr"].mean() == pytest.approx(24_000 * era5()["tp"].mean().item(), rel=0.01)
    assert gs.open_climate(picked[["t2m", "tp"]])["pr"].max() == pytest.approx(48)


def test_an_ensembles_sums_cover_three_hours_and_too_few_hours_are_refused():
    members = era5()[["t2m", "tp"]].isel(time=slice(2, None, 3)).expand_dims(number=[0, 1])
    assert gs.open_climate(members)["pr"].max() == pytest.approx(16)
    with pytest.raises(gs.InputError, match="one hour in 12"):
        gs.hourly(era5().isel(time=slice(11, None, 12)))


@pytest.mark.parametrize("split", ["memory", "chunks", "files"])
def test_accumulated_rain_is_recognised_without_radiation_however_it_is_split(split):
    rain = accumulated(era5(days=8 if split == "files" else 40))[["t2m", "tp"]]
    sources = {"memory": [rain], "chunks": [rain.chunk(time=1)]}.get(split) or [
        rain.isel(time=[step]) for step in range(rain.sizes["time"])
    ]
    assert gs.open_climate(sources)["pr"].sum() / 24 == pytest.approx(12 * (1 if split == "files" else 5))
    assert gs.open_climate(era5(40)[["t2m", "tp"]].chunk(time=1))["pr"].sum() / 24 == pytest.approx(60)


def test_era5_land_without_its_nights_keeps_its_sunlight_and_refuses_to_make_extremes():
    land = accumulated(era5())
    daytime = land.isel(time=(land["time"].dt.hour >= 4) & (land["time"].dt.hour <= 20))
    assert mean_day(daytime) == pytest.approx(MEAN_DAY, rel=0.01)
    with pytest.raises(gs.InputError, match=r"steps.*download all 24 hours"):
        gs.daily(daytime)


def test_era5_lands_midnight_holds_the_day_before_but_a_users_daily_sums_stay():
    midnights = accumulated(era5())[["ssrd"]].isel(time=slice(23, None, 24))
    assert gs.open_climate(midnights)["time"][0] == np.datetime64("2001-05-01")
    assert gs.open_climate(midnights, time_stamp="start")["time"][0] == np.datetime64("2001-05-02")
    made = midnights.assign_attrs(history=f"cdo daysum\n{ECMWF['history']}")
    assert gs.open_climate(made)["time"][0] == np.datetime64("2001-05-02")


def test_monthly_means_by_hour_of_day_are_named():
    year = era5(days=200)
    with pytest.raises(gs.InputError, match="monthly means by hour of day"):
        gs.optimum_tilt(year.isel(time=year["time"].dt.day == 1))


def test_daily_statistics_are_told_by_their_history_and_a_mean_of_sums_covers_an_hour():
    def statistic(name, how):
        values = getattr(era5()[name].values.reshape(-1, 24), how)(axis=1)
        history = f"via cfgrib\nearthkit.transforms.aggregate.temporal.daily_reduce(x, how={how}, **{{}})"
        coords = {"valid_time": pd.date_range("2001-05-01", periods=20), "lat": 52.0, "lon": 13.0}
        return xr.Dataset({name: ("valid_time", values, era5()[name].attrs)}, coords, ECMWF | {"history": history})

    extremes = statistic("t2m", "max"), statistic("t2m", "min")
    for how in ("mean", "sum"):
        climate = gs.open_climate(*extremes, statistic("tp", how), statistic("ssrd", how))
        assert (climate["tasmax"] - climate["tasmin"]).mean() == pytest.approx(12, abs=0.2)
        assert climate["pr"].max() == pytest.approx(12) and climate["ghi"].mean() == pytest.approx(MEAN_DAY)
    assert list(gs.open_climate(extremes[0])) == ["tasmax"]
    assert mean_day(statistic("ssrd", "mean").assign_attrs(history="")) == pytest.approx(MEAN_DAY)


@pytest.mark.parametrize(
    "names", [{}, {"t2m": "temperature_2m", "ssrd": "surface_solar_radiation_downwards", "tp": "total_precipitation"}]
)
def test_an_export_that_lost_its_units_gets_its_providers(names):
    climate = gs.open_climate(accumulated(era5()).drop_attrs().rename(names))
    assert climate["pr"].max() == pytest.approx(48) and climate["tas"].mean() == pytest.approx(18, abs=0.1)
    assert 0.0864 * climate["ghi"].mean() == pytest.approx(MEAN_DAY)


def test_daymet_is_known_by_its_day_length():
    site = weather(lat=(36.0,), lon=(-84.0,)).squeeze()
    seconds = 86400 / np.pi * np.arccos(-np.tan(np.radians(36)) * np.tan(cooper(site["time"].dt.dayofyear)))
    table = xr.Dataset(
        {"dayl": seconds.assign_attrs(units="s"), "srad": (1e6 * site["ghi"] / seconds).assign_attrs(units="W/m^2")}
    )
    np.testing.assert_allclose(gs.open_climate(table)["ghi"], site["ghi"], rtol=1e-5)


@pytest.mark.parametrize("lon", [13.0, -75.0, 140.0])
@pytest.mark.parametrize(("says", "is_local"), [("Local Solar Time (LST)", True), ("UTC", True), ("UTC", False)])
def test_powers_hours_are_on_the_clock_that_they_really_keep(says, is_local, lon):
    site = hours(lon=lon, days=20)
    site["ghi"].values *= 0.7
    stamps = site["time"] + np.timedelta64(round(lon / 15) * is_local, "h")
    file = site.rename(ghi="ALLSKY_SFC_SW_DWN", tas="T2M").assign_coords(time=stamps)
    file.attrs = {"source": "Prediction Of Worldwide Energy Resources", "time_standard": says}
    for names in (list(file), ["T2M"]):
        np.testing.assert_array_equal(gs.open_climate(file[names])["time"], site["time"])


def test_powers_averaged_extremes_are_the_mean_days_in_a_series_but_not_in_a_climatology():
    levels = {"T2M": 15, "T2M_MAX": 30, "T2M_MIN": 0, "T2M_MAX_AVG": 20, "T2M_MIN_AVG": 10}
    variables = {name: ("time", np.full(12, level), {"units": "C"}) for name, level in levels.items()}
    series = xr.Dataset(
        variables, {"time": np.arange(202201, 202213), "lat": 38.0, "lon": 23.0}, {"title": "NASA/POWER"}
    )
    climate = gs.open_climate(series)
    assert (climate["tasmax"] == 20).all() and (climate["tasmin"] == 10).all()
    assert list(gs.open_climate(series.rename(time="month").assign_coords(month=np.arange(1, 13)))) == ["tas"]
