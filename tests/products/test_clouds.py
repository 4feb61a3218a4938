import numpy as np
import pytest
import xarray as xr

import gridsolar as gs
from gridsolar.errors import GridsolarWarning, InputError
from gridsolar.models import cloud_fields
from tests.helpers import MJ, hours, lazily, nothing_computed, temperature, top_of, trinidad, weather

MJ_AN_HOUR = 0.0036
GREENWICH = {"lon": (-3.0, 0.0, 5.0)}  # where local days are UTC's


def measured(**options):
    return weather(**options)[["ghi"]]


def days_of(hourly):
    return (hourly.reset_coords(drop=True) * MJ_AN_HOUR).resample(time="D").sum(min_count=24)


def months_of(days):
    return days.resample(time="MS").mean(keep_attrs=True)


def assert_same(actual, desired):
    np.testing.assert_allclose(actual, desired, rtol=2e-4, atol=0.02)


def test_measured_days_keep_their_totals_and_their_hours_vary():
    source = measured(days=40, **GREENWICH)
    smooth, cloudy = gs.hourly(source), gs.hourly(source, clouds=True)
    assert_same(days_of(cloudy["ghi"]), source["ghi"])
    assert cloudy["ghi"].diff("time", 2).std() > 1.5 * smooth["ghi"].diff("time", 2).std()
    assert ((cloudy["dhi"] >= 0) & (cloudy["dhi"] <= cloudy["ghi"])).all()
    assert "synthetic" in cloudy.attrs["clouds"] and "synthetic clouds" in cloudy.attrs["radiation"]
    assert "clouds" not in smooth.attrs


def test_measured_diffuse_keeps_its_total_and_a_gap_in_it_is_estimated():
    source = measured(days=20, **GREENWICH)
    share = np.random.default_rng(0).uniform(0.1, 1, source["ghi"].shape)
    share[0], share[1] = 1, np.nan
    source["dhi"] = (source["ghi"] * share).assign_attrs(MJ)
    cloudy = gs.hourly(source, clouds=True)
    assert_same(days_of(cloudy["dhi"]).drop_isel(time=1), source["dhi"].drop_isel(time=1))
    assert (cloudy["dhi"] <= cloudy["ghi"]).all()


def test_estimated_days_spread_and_keep_their_months_total():
    source = temperature(days=120, **GREENWICH)
    source["tasmax"].values[:] = source["tasmin"].values + 10
    estimate, cloudy = gs.daily(source)["ghi"], days_of(gs.hourly(source, clouds=True)["ghi"])
    assert_same(months_of(cloudy), months_of(estimate))
    # Liu and Jordan's curves give middling months a standard deviation of about 0.17.
    assert (estimate / top_of(estimate)).std() < 0.08 and 0.13 < (cloudy / top_of(cloudy)).std() < 0.21


@pytest.mark.parametrize("chunks", [None, {"time": 5, "lon": 2}])
def test_months_become_dated_hours(chunks):
    months = months_of(weather(days=425, start="2003-01-01", **GREENWICH))
    months["dhi"] = (0.45 * months["ghi"]).assign_attrs(MJ)
    cloudy = gs.hourly(months.chunk(chunks) if chunks else months, clouds=True, variables=["ghi", "dhi", "tas"]).load()
    assert cloudy.sizes["time"] == 425 * 24 and cloudy["tas"].notnull().all()
    for name in ("ghi", "dhi"):
        assert_same(months_of(days_of(cloudy[name])), months[name])


def test_a_climatology_gets_a_nominal_year():
    months = trinidad()
    for name, celsius in (("tasmax", 31.0), ("tasmin", 23.0)):
        months[name] = ("month", np.full(12, celsius), {"units": "degC"})
    cloudy = gs.hourly(months, 10, clouds=True, utc_offset=-4, variables=["ghi", "poa", "tas"])
    assert cloudy.sizes["time"] == 8760 and "2001 is nominal" in cloudy.attrs["clouds"]
    assert_same(months_of(days_of(cloudy["ghi"])), months["ghi"])
    assert 23 <= cloudy["tas"].min() < cloudy["tas"].max() <= 31


@pytest.mark.parametrize("make", [measured, temperature])
def test_chunks_boxes_and_order_change_nothing(make):
    source = make(days=200, lon=(-170.0, 7.0, 8.0, 179.0))
    options = {"tracking": "single_axis", "clouds": True, "seed": 3}
    whole, chunked = gs.hourly(source, **options), lazily(source, time=50, lon=3)
    with nothing_computed():
        lazy = gs.hourly(chunked, **options)
    part = gs.hourly(source.isel(lat=[1], lon=[2, 1]), **options)
    for name, values in whole.items():
        assert_same(lazy[name], values)
        assert_same(part[name], values.sel(part[name].indexes))
    assert abs(gs.hourly(source, clouds=True, seed=4)["ghi"] - whole["ghi"]).mean() > 10


@pytest.mark.parametrize("make", [measured, temperature])
def test_a_period_changes_nothing_even_within_a_month(make):
    source = make(days=200, **GREENWICH)
    part = gs.hourly(gs.open_climate(source, period="2001-03-30:2001-04-02"), clouds=True)["ghi"]
    assert part.sizes["time"] == 4 * 24
    assert_same(part, gs.hourly(source, clouds=True)["ghi"].sel(time=part["time"]))


def test_a_period_of_hourly_temperature_changes_nothing():
    source, options = hours(lon=100.0, days=130)[["tas"]], {"clouds": True, "variables": ["ghi", "tas"]}
    part = gs.hourly(gs.open_climate(source, period="2001-08-10:2001-08-12"), **options)
    assert part.sizes["time"] == 3 * 24
    assert_same(part.to_array(), gs.hourly(source, **options).sel(time=part["time"]).to_array())


def test_a_part_month_alone_keeps_its_total_and_says_so():
    estimate = gs.daily(temperature(days=10, **GREENWICH))
    with pytest.warns(GridsolarWarning, match="within a month"):
        cloudy = gs.hourly(estimate, clouds=True)
    assert_same(days_of(cloudy["ghi"]).sum("time"), estimate["ghi"].sum("time"))


def test_another_clock_has_the_same_clouds():
    source = measured(days=10)
    utc, ahead = (gs.hourly(source, clouds=True, utc_offset=offset)["ghi"] for offset in (0, 3))
    assert_same(ahead, utc)


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize("clearness", [0.0, 0.01, 0.5, 0.85, 1.0])
def test_hours_stay_under_the_top_of_the_atmosphere_from_pole_to_pole(clearness, estimated):
    full = gs.daily(temperature(lat=(-90.0, -70.0, 0.0, 67.0, 80.0), lon=(0.0,)), "hargreaves_samani")[["ghi"]]
    full["ghi"].values[:] = (0 * full["ghi"].fillna(0) + top_of(full)).values  # in place, so it is not checked again
    source = full.copy(deep=True)
    source["ghi"].values[:] *= clearness
    if not estimated:
        source["ghi"].attrs["estimated_by"] = "another program"
    cloudy, top = gs.hourly(source, 30, clouds=True), gs.hourly(full, ratio="liu_jordan")["ghi"]
    assert all((values >= 0).all() for values in cloudy.values())
    slack = 1415 * np.radians(1.5)  # Cooper's declination, which made `top`, is off by up to that angle
    assert (cloudy["ghi"] <= top + slack).all() and cloudy["dni"].max() < 1415
    np.testing.assert_allclose(months_of(days_of(cloudy["ghi"])), months_of(source["ghi"]), rtol=1e-3, atol=1e-3)


def test_missing_stays_missing():
    source = temperature(days=59, **GREENWICH)
    source["tasmax"][10, 0, 0] = source["tasmax"][:, 1, 1] = np.nan
    cloudy, smooth = gs.hourly(source, 30, clouds=True), gs.hourly(source, 30)
    xr.testing.assert_equal(cloudy.isnull(), smooth.isnull())
    assert_same(cloudy["ghi"].mean("time"), smooth["ghi"].mean("time"))


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 90), ("noleap", 90), ("standard", 91)])
def test_calendars(calendar, days):
    time = xr.date_range("2004-01-01", periods=3, freq="MS", calendar=calendar, use_cftime=True)
    months = xr.Dataset({"ghi": ("time", [8.0, 11.0, 15.0], MJ)}, {"time": time, "lat": 35.0, "lon": 0.0})
    cloudy = gs.hourly(months, clouds=True)["ghi"]
    assert cloudy.sizes["time"] == 24 * days
    assert_same(months_of(days_of(cloudy)), months["ghi"])


def hours_field(latitude, longitude):
    cells = np.array(latitude, float), np.array(longitude, float)
    values = cloud_fields.of_hours(0, *cells, np.arange(400), np.zeros(len(latitude), int), 0.5)
    return values.swapaxes(0, 1).reshape(-1, len(latitude))


def test_the_hours_field_is_alike_everywhere_and_fades_with_distance():
    rng = np.random.default_rng(0)
    latitude, longitude = np.append(rng.uniform(-89, 89, 30), [0, 89.9]), np.append(rng.uniform(-180, 180, 30), [0, 0])
    here = hours_field(latitude, longitude)
    np.testing.assert_allclose(here.std(axis=0), 1, atol=0.04)
    np.testing.assert_allclose((here[1:] * here[:-1]).mean(), 0.5, atol=0.02)
    for km in (5, 50, 500):
        expected = np.mean([np.exp(-((km / length) ** 2)) for length in cloud_fields.HOURS_KM])
        there = hours_field(latitude - km / 111.2, longitude)
        np.testing.assert_allclose((here * there).mean(axis=0), expected, atol=0.1)


@pytest.mark.parametrize("lon", [(7.49, 7.51), (179.99, -179.99)])
def test_neighbours_share_their_weather_across_zones_and_the_date_line(lon):
    time = xr.date_range("2001-01-01", periods=12, freq="MS")
    ghi = ("time", "lon"), np.full((12, 2), 18.0), MJ
    cloudy = gs.hourly(xr.Dataset({"ghi": ghi}, {"time": time, "lat": 5.0, "lon": list(lon)}), clouds=True)["ghi"]
    anomaly = (cloudy.groupby("time.hour") - cloudy.groupby("time.hour").mean()).squeeze()
    assert xr.corr(anomaly.isel(lon=0, drop=True), anomaly.isel(lon=1, drop=True)) > 0.97


def test_options_that_cannot_act_are_not_ignored():
    with pytest.warns(GridsolarWarning, match="own hours"):
        assert "clouds" not in gs.hourly(hours(), clouds=True).attrs
    with pytest.warns(GridsolarWarning, match="seed is not used"):
        gs.hourly(measured(days=3), seed=1)
    with pytest.warns(GridsolarWarning, match="decomposition.* is not used"):
        gs.hourly(trinidad(diffuse=False), clouds=True, decomposition="page")
    with pytest.raises(InputError, match="cannot have clouds"):
        gs.hourly(hours(days=40)[["tas"]], model="de_souza_hourly", clouds=True)
    for seed in (-1, 1.5, None, "a"):
        with pytest.raises(InputError, match="no seed"):
            gs.hourly(measured(days=3), clouds=True, seed=seed)


def test_the_command_and_its_table_say_that_clouds_are_synthetic(cli, tmp_path):
    source = temperature(days=90)
    source.to_netcdf("in.nc")
    for output in ("out.csv", "out.nc"):
        status, printed, _ = cli("hourly", "in.nc", "--clouds", "--seed", 7, "--period", "2001-02-10", "-o", output)
        assert not status and "synthetic clouds" in " ".join(printed.split())
    assert "synthetic clouds (seed 7)" in (tmp_path / "out.csv").read_text()
    written = xr.load_dataset("out.nc")["ghi"].dropna("time")
    assert_same(written, gs.hourly(source, clouds=True, seed=7)["ghi"].sel(time=written["time"]))
