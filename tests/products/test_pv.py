import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar as gs
from tests.helpers import MJ, MONTH_DAYS, hours, lazily, nothing_computed, temperature, top, weather
from tests.pv_oracle import pvlib_power

WATTS = {"units": "W m-2"}
MOUNTS = [{"tilt": 30}, {"tilt": 90, "azimuth": 270}, {"tracking": "single_axis"}, {"tracking": "two_axis"}]


def cloudy_year(lat=45.0, lon=0.0, minutes=60):
    """Synthetic hours with random clouds, temperature and wind."""
    site, rng = hours(lat, lon, 365, "2001-01-01", minutes), np.random.default_rng(0)
    clouds, wind = (np.repeat(rng.uniform(*ends, 8760), 60 // minutes) for ends in ((0.2, 1), (0, 8)))
    return site.assign(ghi=site.ghi.copy(data=site.ghi.values * clouds), sfcWind=("time", wind, {"units": "m s-1"}))


@pytest.fixture(scope="module")
def site():
    return cloudy_year()


def with_components(site):
    split = gs.hourly(site)
    return site.assign({name: ("time", split[name].values, WATTS) for name in ("dhi", "dni")})


@pytest.mark.parametrize("mount", MOUNTS, ids=str)
@pytest.mark.parametrize("place", [(45.0, 0.0), (-30.0, 140.0)])
def test_a_year_agrees_with_pvlibs_chain(place, mount):
    site = with_components(cloudy_year(*place))
    result, expected = gs.pv_yield(site, hours=True, **mount), pd.Series(pvlib_power(site, **mount), site.time.values)
    assert float(result.yield_year) == pytest.approx(expected.sum(), rel=0.01)
    assert float(np.abs(result.power - expected.values).mean()) < 0.003
    np.testing.assert_allclose(result.yield_monthly, expected.groupby(expected.index.month).sum(), rtol=0.03)


def test_a_systems_own_figures_agree_with_pvlib(site):
    site = with_components(site)
    result = gs.pv_yield(site, 30, losses=0.05, dc_ac_ratio=2, temperature_coefficient=-0.003, hours=True)
    expected = np.nansum(pvlib_power(site, 30, losses=0.05, dc_ac_ratio=2, gamma=-0.003))
    assert float(result.yield_year) == pytest.approx(expected, rel=0.005)
    assert float(result.power.max()) == 0.5


@pytest.mark.parametrize("mount", MOUNTS[::2], ids=str)
def test_days_agree_with_pvlib_on_hourlys_hours(mount):
    days = weather(lat=[-35.0], lon=[152.0]).squeeze()
    made = gs.hourly(days, variables=["ghi", "dhi", "dni", "tas"])
    result = gs.pv_yield(days, hours=True, **mount)
    assert float(result.yield_year) == pytest.approx(np.nansum(pvlib_power(made, **mount)), rel=0.01)
    np.testing.assert_array_equal(result.time, made.time)
    assert float(result.power.sum()) == pytest.approx(float(result.yield_year), rel=1e-5)


def test_the_figures_follow_from_each_other(site):
    result = gs.pv_yield(site, 30)
    poa = float(gs.hourly(site, 30, transposition="perez").poa.sum()) / 1000
    assert "time" not in result.dims
    assert float(result.poa) == pytest.approx(poa, rel=1e-4)
    np.testing.assert_allclose(
        [result.yield_monthly.sum(), 8760 * result.capacity_factor, poa * result.performance_ratio],
        float(result.yield_year),
        rtol=1e-4,
    )


def test_without_a_tilt_each_cell_takes_its_best():
    days = weather(lat=(-40.0, 10.0, 50.0), lon=(5.0,))
    best, result = gs.optimum_tilt(days), gs.pv_yield(days)
    np.testing.assert_array_equal([result.tilt, result.azimuth], [best.tilt_fixed, best.azimuth_fixed])
    for change in (-10, 10):
        other = gs.pv_yield(days, np.abs(result.tilt + change), result.azimuth)
        assert (other.yield_year < 1.002 * result.yield_year).all()


def test_shorter_steps_give_the_same_year_and_hourly_power(site):
    result = gs.pv_yield(cloudy_year(minutes=15), 30, hours=True)
    assert result.sizes["time"] == 8760
    assert float(result.yield_year) == pytest.approx(float(gs.pv_yield(site, 30).yield_year), rel=0.01)


def test_nights_may_be_left_out_or_lack_temperature(site):
    whole = float(gs.pv_yield(site, 30).yield_year)
    for gappy in (site.isel(time=site.ghi.values > 0), site.assign(tas=site.tas.where(site.ghi > 0))):
        assert float(gs.pv_yield(gappy, 30).yield_year) == pytest.approx(whole, rel=1e-4)


@pytest.mark.parametrize("name", ["ghi", "tas"])
def test_missing_mornings_do_not_favour_a_west_wall(name):
    clear = hours(days=365, start="2001-01-01")
    lost = (clear.time.dt.hour < 12) & (clear.time.dt.day % 2 == 0)
    result = gs.pv_yield(clear.assign({name: clear[name].where(~lost)}), 90, 270, hours=True)
    assert float(result.yield_year) == pytest.approx(float(gs.pv_yield(clear, 90, 270).yield_year), rel=0.005)
    assert result.power[(lost & (clear.ghi > 0)).values].isnull().all()


def test_a_missing_month_or_cell_stays_missing():
    days = weather()
    days["tasmax"][31:55, 0, 0] = days["ghi"][:, 1, 1] = np.nan
    result = gs.pv_yield(days, 30, hours=True)
    lacking = np.array([[True, False, False], [False, True, False]])
    for found in (result.yield_year.isnull(), result.yield_p90.isnull(), result.flag & 1 > 0):
        np.testing.assert_array_equal(found, lacking)
    assert result.yield_monthly[:, 0, 0].isnull().values.tolist() == [month == 1 for month in range(12)]
    assert result.power[:, 1, 1].isnull().all() and result.power[24 * 32 : 24 * 54, 0, 0].isnull().all()


def test_polar_night_yields_nothing_and_is_not_missing():
    for source in (lazily(weather(lat=(78.0,), lon=(15.0,)), time=20), lazily(cloudy_year(78.0), time=500)):
        result = gs.pv_yield(source).squeeze().compute()
        assert float(result.yield_monthly.sel(month=12)) == 0 < float(result.yield_year)


def test_months_keep_their_light_and_a_climatology_is_like_them():
    days = weather(lat=(-20.0, 55.0), lon=(5.0,))
    days["dhi"] = (0.45 * days.ghi).assign_attrs(MJ)
    months = days.resample(time="MS").mean(keep_attrs=True)
    climatology = months.groupby("time.month").mean(keep_attrs=True)
    flat = gs.pv_yield(months, 0, transposition="liu_jordan")
    np.testing.assert_allclose(flat.poa, days.ghi.sum("time") / 3.6, rtol=2e-3)
    by_month, by_day = gs.pv_yield(months, 30, hours=True), gs.pv_yield(days, 30)
    np.testing.assert_allclose(by_month.yield_year, by_day.yield_year, rtol=0.03)
    np.testing.assert_allclose(by_month.power.sum("time"), by_month.yield_year, rtol=1e-4)
    np.testing.assert_allclose(gs.pv_yield(lazily(climatology, month=5), 30).yield_year, by_month.yield_year, rtol=1e-5)


def test_heat_costs_and_wind_helps():
    days = weather()
    light = days[["ghi"]]
    with pytest.raises(gs.InputError, match="air_temperature"):
        gs.pv_yield(light, 30)
    linear = {"temperature_coefficient": -0.004, "dc_ac_ratio": 0.5, "losses": 0}
    cold, warm = (gs.pv_yield(light, 30, air_temperature=air, **linear) for air in (5, 15))
    unheated = gs.pv_yield(light, 30, air_temperature=5, **linear | {"temperature_coefficient": 0})
    np.testing.assert_allclose(cold.yield_year - warm.yield_year, 0.04 * unheated.yield_year, rtol=1e-3)
    calm, usual, windy = (
        gs.pv_yield(days.assign(sfcWind=xr.full_like(days.ghi, speed).assign_attrs(units="m s-1")), 30).yield_year
        for speed in (0.5, 3, 9)
    )
    assert (calm < usual).all() and (usual < windy).all()
    np.testing.assert_allclose(usual, gs.pv_yield(days, 30).yield_year, rtol=1e-6)


def test_the_mean_temperature_alone_serves():
    days = weather()
    mean = days[["ghi"]].assign(tas=((days.tasmax + days.tasmin) / 2).assign_attrs(units="degC"))
    np.testing.assert_allclose(gs.pv_yield(mean, 30).yield_year, gs.pv_yield(days, 30).yield_year, rtol=0.005)


def test_the_p90_holds_the_records_own_years():
    days = weather(lat=(40.0,), lon=(5.0,), days=365 * 6 + 1).squeeze()
    days["ghi"] = (days.ghi * (1 + 0.1 * (-1) ** days.time.dt.year)).assign_attrs(MJ)
    singles = [gs.pv_yield(days.sel(time=str(year)), 30) for year in range(2001, 2007)]
    totals = np.array([float(each.yield_year) for each in singles])
    others = 0.05**2 + 0.03**2 + 0.03**2 + 0.02**2 + 0.015**2 + 0.05**2  # Thevenard and Pelland's
    for result, years in (
        (gs.pv_yield(days, 30), totals.var(ddof=1) / totals.mean() ** 2 * 7 / 6),
        (singles[0], 2 * 0.039**2),
    ):
        share = float(result.yield_p90 / result.yield_year)
        assert share == pytest.approx(np.exp(-1.2816 * np.sqrt(years + others)), rel=1e-3)


def test_an_estimates_p90_follows_its_band_and_needs_one():
    climate = temperature(lat=(45.0, -5.0), lon=(10.0, 30.0))
    result, band = gs.pv_yield(climate, 30), gs.daily(climate, uncertainty=True)
    assert (result.yield_p90 / result.yield_year < band.ghi_year_low / band.ghi_year).all()
    assert "estimated" in result.attrs["radiation"] and "Huld" in result.attrs["references"]
    with pytest.warns(gs.GridsolarWarning, match="no P90"):
        assert "yield_p90" not in gs.pv_yield(climate, 30, model="hargreaves_samani")


def test_a_calibration_gives_the_yield_of_its_reference():
    days = weather(days=730)
    result = gs.pv_yield(days, 0, calibration=gs.calibrate(days, days, "hargreaves_samani", uncertainty=True))
    np.testing.assert_allclose(result.yield_year, gs.pv_yield(days, 0).yield_year, rtol=0.01)
    assert (result.yield_p90 < result.yield_year).all()


def test_flags_are_carried():
    days = weather()
    days["tasmax"][5, 0, 0] = -30
    assert (gs.pv_yield(days, 30, model="hargreaves_samani").flag & 2 > 0).values.ravel().tolist() == [1, 0, 0, 0, 0, 0]
    days["ghi"][9, 0, 1] = 1.5 * top(40, 10)
    assert gs.pv_yield(days, 30).flag[0, 1] & 8


def stations():
    places = [(45.0, -120.0), (-30.0, 140.0), (60.0, 10.0)]
    return xr.concat([cloudy_year(*place) for place in places], "station", coords="different", compat="equals")


@pytest.mark.parametrize("options", [{}, {"tracking": "single_axis"}], ids=str)
@pytest.mark.parametrize(
    ("make", "chunks", "one"),
    [
        (lambda: temperature(lon=(-100.0, 10.0, 170.0), days=800), {"time": 70, "lon": 2}, {"lon": [2]}),
        (stations, {"time": 1000, "station": 2}, {"station": [1]}),
    ],
    ids=["days", "hours"],
)
def test_it_is_lazy_and_neither_chunks_nor_subsets_matter(make, chunks, one, options):
    source = make()
    expected = gs.pv_yield(source, hours=True, **options)
    with nothing_computed():
        lazy = gs.pv_yield(lazily(source, **chunks), hours=True, **options)
    assert all(array.chunks is not None for array in lazy.data_vars.values())
    xr.testing.assert_allclose(lazy.compute(), expected, atol=1e-5)
    np.testing.assert_allclose(gs.pv_yield(source.isel(one), **options).yield_p90, expected.yield_p90.isel(one), 1e-5)


@pytest.mark.parametrize("lon", [-170.0, 0.0, 140.0])
@pytest.mark.parametrize("make", [cloudy_year, lambda lon: weather(lon=[lon])], ids=["hours", "days"])
def test_asking_for_hours_changes_no_yield_and_loses_no_hour_beside_a_gap(make, lon):
    whole = make(lon=lon)
    gappy = whole.sel(time=~whole.time.dt.dayofyear.isin([40, 92, 93]))
    result = gs.pv_yield(gappy, 30, hours=True)
    xr.testing.assert_equal(result.yield_monthly, gs.pv_yield(gappy, 30).yield_monthly)
    assert (result.power.count("time") == 24 * 362).all()
    expected = gs.pv_yield(whole, 30, hours=True).power.sel(time=result.time)
    np.testing.assert_allclose(result.power, expected.where(result.power.notnull()), atol=1e-6)


def test_several_planes_at_once_and_a_tilt_by_month():
    days = weather()
    tilts = xr.DataArray([10.0, 60.0], {"plane": ["low", "steep"]})
    both = gs.pv_yield(days, tilts)
    by_month = gs.pv_yield(days, xr.DataArray(np.where(MONTH_DAYS == 31, 10.0, 60.0), {"month": np.arange(1, 13)}))
    np.testing.assert_allclose(both.yield_year.sel(plane="steep"), gs.pv_yield(days, 60).yield_year, rtol=1e-5)
    np.testing.assert_allclose(by_month.yield_monthly[1], both.yield_monthly.sel(plane="steep")[1], rtol=1e-5)
    np.testing.assert_allclose(by_month.yield_monthly[0], both.yield_monthly.sel(plane="low")[0], rtol=1e-5)


def test_a_short_record_gives_only_its_hours():
    with pytest.raises(gs.InputError, match="whole year"):
        gs.pv_yield(hours(), 30)
    with pytest.warns(gs.GridsolarWarning, match="only the hours"):
        assert list(gs.pv_yield(hours(), 30, hours=True)) == ["power"]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"losses": 14}, "0.14 for 14 %"),
        ({"dc_ac_ratio": 0}, "such as 1.2"),
        ({"temperature_coefficient": -0.35}, "-0.0035"),
        ({"air_temperature": 288}, "degC"),
        ({"azimuth": 90}, "give its tilt"),
    ],
)
def test_bad_options_are_refused(options, advice):
    with pytest.raises(gs.InputError, match=advice):
        gs.pv_yield(weather(), **options)


def test_the_command_and_a_recipe_write_and_draw_it(cli, tmp_path):
    weather().to_netcdf("in.nc")
    status, said, errors = cli(
        "pv", "in.nc", "-o", "pv.nc", "--tilt", 25, "--losses", 0.1, "--hours", "--plot", "a.png"
    )
    assert status == 0, errors
    assert "kWh per kW" in said and (tmp_path / "a.png").stat().st_size > 10_000
    (tmp_path / "job.toml").write_text(
        'format = 1\n[input]\nfiles = "in.nc"\n[pv]\ntilt = 25\nlosses = 0.1\nhours = true\noutput = "pv.csv"\n'
    )
    assert cli("run", "job.toml")[0] == 0
    expected = gs.pv_yield(weather(), 25, losses=0.1).yield_year
    np.testing.assert_allclose(xr.load_dataset("pv.nc").yield_year, expected, rtol=1e-5)
    table = pd.read_csv("pv.csv").groupby(["lat", "lon"])["power (kW kW-1)"].sum()  # each hour comes once
    np.testing.assert_allclose(table, expected.values.ravel(), rtol=1e-4)


def test_synthetic_clouds_bring_the_clipping_that_smooth_hours_hide():
    climate = gs.synthetic_climate((2, 2), years=1, radiation=True, sea=False).load()
    cloudy = gs.hourly(climate, variables=["ghi", "dhi", "tas"], clouds=True)
    kept = [
        (
            gs.pv_yield(source, 30, dc_ac_ratio=1.6)["yield_year"]
            / gs.pv_yield(source, 30, dc_ac_ratio=0.8)["yield_year"]
        ).mean()
        for source in (cloudy, climate)
    ]
    assert kept[0] < kept[1] < 1


def test_a_month_that_every_cell_lacks_is_named():
    climate = gs.synthetic_climate((2, 2), years=1, sea=False).load()
    climate["tasmax"][31:59] = np.nan
    with pytest.raises(gs.InputError, match="February"):
        gs.pv_yield(climate, 30)


def test_the_best_tilt_of_rechunked_hours_can_be_computed_alone():
    hours = gs.hourly(weather(), variables=["ghi", "tas"])
    lazy = hours.chunk(time=900).chunk(time=1300, lon=2)
    np.testing.assert_allclose(gs.pv_yield(lazy)["tilt"].values, gs.optimum_tilt(hours)["tilt_fixed"], atol=0.01)
