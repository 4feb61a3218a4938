import numpy as np
import pytest
import xarray as xr

import gridsolar as gs
from tests.helpers import hours, lazily, nothing_computed, temperature, top, top_of, weather


def test_estimates_from_temperature_and_sums_radiation_only_without_it():
    climate = weather()
    estimated, summed = gs.daily(climate, "hargreaves_samani"), gs.daily(climate[["ghi"]])
    np.testing.assert_allclose(estimated["ghi"], climate["ghi"] * 0.16 / 0.17, rtol=1e-5)
    np.testing.assert_allclose(summed["ghi"], climate["ghi"], rtol=1e-6)
    assert "estimated" in estimated.attrs["radiation"] and "a=0.16" in estimated.attrs["coefficients"]
    assert "files" in summed.attrs["radiation"]
    assert (estimated["dhi"] <= estimated["ghi"]).all()


@pytest.mark.parametrize("model", ["auto", "bristow_campbell", "gago"])
def test_a_missing_and_a_swapped_day_are_flagged_and_harm_no_other(model):
    climate = temperature()
    climate["tasmax"][10, 0, 0] = np.nan
    climate["tasmax"][20, 0, 0] = climate["tasmin"][20, 0, 0] - 1
    days = gs.daily(climate, model)
    assert days["flag"][10, 0, 0] == 1 and days["flag"][20, 0, 0] == 2
    assert days["ghi"].isnull().sum() == days["dhi"].isnull().sum() == 2


def test_limits_are_flagged():
    climate = temperature()
    capped = gs.daily(climate, "hargreaves_samani", coefficients={"a": 0.7})
    np.testing.assert_allclose(capped["ghi"], top_of(climate).broadcast_like(capped["ghi"]), rtol=1e-5)
    assert (capped["flag"] == 8).all()
    frozen = gs.daily(climate.chunk() - 40, "hassan")
    assert frozen["ghi"].isnull().all() and (frozen["flag"] == 4).all()


@pytest.mark.parametrize("days", [1, 7])
@pytest.mark.parametrize("model", ["auto", "thornton_running"])
def test_short_records_run_in_models_with_long_windows(days, model):
    assert (gs.daily(temperature(days=days), model)["ghi"] > 0).all()


def test_rain_dims_the_estimate_and_days_without_rain_data_still_get_one():
    climate = temperature()
    rain = xr.zeros_like(climate["tasmax"]).assign_attrs(units="mm day-1")
    rain[50], rain[100] = 20, np.nan
    wet, plain = gs.daily(climate.assign(pr=rain))["ghi"], gs.daily(climate)["ghi"]
    assert (wet[50] < plain[50]).all()
    np.testing.assert_allclose(wet[100], plain[100])


@pytest.mark.parametrize("chunks", [{"time": 1}, {"time": (366, 365, 69), "lon": 2}, {"lat": 1}])
def test_chunks_change_nothing_and_building_computes_nothing(chunks):
    climate = gs.synthetic_climate((3, 4), 3).isel(time=slice(800)).load().drop_encoding()
    options = {"tilt": 30, "uncertainty": True}
    with nothing_computed():
        lazy = gs.daily(lazily(climate, **chunks), **options)
    assert all(array.chunks for array in lazy.data_vars.values())
    xr.testing.assert_allclose(lazy.compute(), gs.daily(climate, **options), rtol=1e-6)


def test_checking_units_reads_only_a_few_blocks():
    read = []

    def spy(block):
        read.append(block.size)
        return block

    climate = temperature(days=730).chunk(time=10)
    climate = climate.map(lambda v: v.copy(data=v.data.map_blocks(spy, meta=v.data._meta)), keep_attrs=True)
    gs.optimum_tilt(gs.daily(climate))
    assert 0 < len(read) <= 8


def test_a_360_day_year_keeps_its_seasons():
    climate = temperature(days=360).assign_coords(
        time=xr.date_range("2001-01-01", periods=360, calendar="360_day", use_cftime=True)
    )
    ghi = gs.daily(climate, "hargreaves_samani")["ghi"]
    used = (ghi / (0.16 * np.sqrt(climate["tasmax"] - climate["tasmin"]))).sel(lat=45, lon=5)
    np.testing.assert_allclose(used, top(45, (np.arange(360) + 0.5) * 365 / 360 + 0.5), rtol=1e-5)
    assert ghi["time"].dt.calendar == "360_day"


@pytest.mark.parametrize("lon", [-120.0, 170.0, 180.0, 240.0])
def test_hours_are_reduced_to_each_cells_own_day(lon):
    site = hours(lon=lon, days=8)
    zone = round(((lon + 180) % 360 - 180) / 15)
    local_day = (site["time"] + np.timedelta64(zone, "h")).dt.floor("D").rename("day")
    site["ghi"] = site["ghi"] * xr.where(local_day.dt.day % 2, 1, 0.3)
    site["ghi"].attrs["units"] = "W m-2"
    expected = (0.0036 * site["ghi"].groupby(local_day).sum())[1:-1]
    for source in (site, site.chunk(time=50)):
        days = gs.daily(source[["ghi"]])
        np.testing.assert_array_equal(days["time"], expected["day"])
        np.testing.assert_allclose(days["ghi"], expected, rtol=1e-5)


def test_a_gap_by_day_makes_the_day_missing_but_one_by_night_does_not():
    site = hours()[["ghi"]]
    whole = gs.daily(site)["ghi"].values
    site["ghi"][[1, 24 + 12]] = np.nan
    np.testing.assert_allclose(gs.daily(site)["ghi"], whole * [1, np.nan, 1])


def test_coarse_steps_understate_the_range_and_say_so():
    with pytest.warns(gs.GridsolarWarning, match="6-hour steps understate"):
        gs.daily(hours()[["tas"]].isel(time=slice(None, None, 6)))


def test_the_band_surrounds_the_estimate_and_belongs_to_models_that_have_one():
    days = gs.daily(temperature(), uncertainty=True)
    assert ((days["ghi_low"] < days["ghi"]) & (days["ghi"] < days["ghi_high"])).all()
    assert ((days["ghi_year_low"] < days["ghi_year"]) & (days["ghi_year"] < days["ghi_year_high"])).all()
    np.testing.assert_allclose(days["ghi_year"], days["ghi"].sum("time") / 3.6, rtol=1e-5)
    with pytest.raises(gs.InputError, match="no uncertainty band"):
        gs.daily(temperature(), "allen", uncertainty=True)


def test_a_map_may_bring_a_dimension_of_its_own():
    tilt = xr.DataArray([0.0, 90.0], {"plane": ["roof", "wall"]})
    days = gs.daily(temperature(days=5), tilt=tilt)
    np.testing.assert_allclose(days["poa"].sel(plane="roof"), days["ghi"].sel(plane="roof"), rtol=1e-5)
