"""Files as their providers ship them."""

import shutil
import zipfile

import numpy as np
import pytest
import xarray as xr

import gridsolar as gs

pytestmark = pytest.mark.real_data


@pytest.fixture
def read(data):
    return lambda *patterns, **options: gs.open_climate([data / pattern for pattern in patterns], **options)


@pytest.fixture
def raw(data):
    return lambda pattern, **options: xr.load_dataset(next(data.glob(pattern)), **options)


def test_gridmet_in_either_order(read, raw):
    files = "grids/gridmet_oregon_tmmx*", "grids/gridmet_oregon_tmmn*"
    for order in (files, files[::-1]):
        np.testing.assert_allclose(read(*order)["tasmax"], raw(files[0])["air_temperature"] - 273.15, atol=1e-4)


@pytest.mark.parametrize(
    ("pattern", "total", "tilt"),  # generous limits around solar atlases' values
    [
        ("gridmet_oregon_*", (1400, 1750), (30, 42)),
        ("pyaez_laos_*", (1500, 1950), (14, 24)),
        ("nexgddp_montana_*", (1250, 1500), (35, 46)),
        ("isimip_obs_germany_*", (950, 1150), (35, 45)),
        ("era5_berlin_*", (950, 1150), (35, 45)),
    ],
)
def test_sensible_maps_from_temperature(read, pattern, total, tilt):
    best = gs.optimum_tilt(read(f"grids/{pattern}"), model="auto").compute()
    assert total[0] < best["ghi_year"].mean() < total[1] and tilt[0] < best["tilt_fixed"].mean() < tilt[1]


def test_montanas_gap_shifts_nothing(read):
    climate = read("grids/nexgddp_*").isel(lat=[0], lon=[0]).load()
    filled = climate.drop_vars("time_bnds").resample(time="D").asfreq()
    assert filled.sizes["time"] == climate.sizes["time"] + 1
    np.testing.assert_allclose(gs.daily(filled)["ghi"].dropna("time"), gs.daily(climate)["ghi"], rtol=1e-5)


def test_isimip_runs_on_the_right_three(read, raw):
    climate, file = read("grids/isimip_*"), raw("grids/isimip_*")
    for name in ("tas", "tasmax", "tasmin"):
        np.testing.assert_allclose(climate[name], file[name].transpose("time", "lat", "lon") - 273.15, atol=1e-4)


def test_gabon_is_refused_until_its_units_are_named(read, raw):
    with pytest.raises(gs.InputError, match=r"implausible.*input_units="):
        read("grids/era5_gabon_*")
    climate = read("grids/era5_gabon_*", input_units={"tasmax": "degC", "tasmin": "degC", "ghi": "W m-2"})
    np.testing.assert_allclose(climate["ghi"], 0.0864 * raw("grids/era5_gabon_*")["kin"], rtol=1e-6)
    assert 12 < gs.daily(climate)["ghi"].mean() < 18


def test_era5_hours(read, raw):
    berlin, file = read("grids/era5_berlin_*"), raw("grids/era5_berlin_*")
    assert gs.optimum_tilt(berlin)["ghi_year"].mean().values == pytest.approx(1038, abs=0.5)
    np.testing.assert_allclose(gs.hourly(berlin)["dhi"], (file["ssrd"] - file["fdir"]) / 3600, atol=0.05)
    np.testing.assert_allclose(
        read("grids/era5_finse_*")["elevation"], raw("grids/era5_finse_*")["z"] / 9.80665, rtol=1e-6
    )


def test_inca_keeps_its_projection_and_centres_its_hours(read):
    climate = read("grids/inca_*", bbox=(15.35, 47.0, 15.45, 47.1))
    made = gs.hourly(climate, 30)
    assert made["poa"].attrs["grid_mapping"] == "lambert_conformal_conic" and made["lat"].dims == ("y", "x")
    assert (made["time"].dt.minute == 30).all() and made.sizes["x"] < 12
    assert "estimated" in gs.daily(climate).attrs["radiation"]


def test_laos_sea_stays_missing(read, raw):
    sea = raw("grids/pyaez_*")["short_rad"].isnull().any("month")
    assert (gs.optimum_tilt(read("grids/pyaez_*"))["tilt_fixed"].isnull() == sea).all()


def test_nasa_power(read, raw):
    with pytest.warns(gs.GridsolarWarning, match="extremes"):
        months = read("providers/power_regional_*")
    assert (
        months.sizes["time"] == 12
        and "tasmax" not in months
        and "monthly_mean" in gs.daily(months).attrs["coefficients"]
    )
    days = read("providers/power_v1_*")
    assert str(days["time"].values[0]).startswith("2016-03-01")
    np.testing.assert_allclose(days["ghi"], 3.6 * raw("providers/power_v1_*")["ALLSKY_SFC_SW_DWN"])
    with pytest.raises(gs.InputError, match="WS50M"):
        read("providers/power_point_hourly_*")


def test_the_new_data_store_as_files_and_as_a_zip_named_nc(read, data, tmp_path):
    files = [data / f"providers/era5_newcds_{kind}.nc" for kind in ("instant", "accum")]
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    merged = gs.open_climate(files)
    assert {"tas", "pr", "ghi", "dhi"} <= set(merged)
    xr.testing.assert_equal(gs.open_climate(tmp_path / "download.nc"), merged)
    with pytest.raises(gs.InputError, match="no daily extremes"):
        read("providers/era5_newcds_mx2t*")


def test_era5_land_is_differenced(read, raw):
    ghi, sums = read("providers/era5land_*")["ghi"], raw("providers/era5land_*")["ssrd"]
    assert ghi[0].isnull().all() and ghi.max() < 1100
    np.testing.assert_allclose(3600 * ghi.sum("time", min_count=1), sums[-1], rtol=1e-3)


@pytest.mark.parametrize(
    ("pattern", "axis", "role"), [("agera5_*", "time", "ghi"), ("gridmet_tmmx_conus_*", "day", "tasmax")]
)
def test_one_file_a_day_with_noisy_coordinates(data, tmp_path, pattern, axis, role):
    import netCDF4

    for later in (2, 0, 1):
        path = shutil.copyfile(next(data.glob(f"providers/{pattern}")), tmp_path / f"{2 - later}.nc")
        with netCDF4.Dataset(path, "a") as file:
            file[axis][...] += later
            file["lat"][:] += 1e-7 * later
    joined = gs.open_climate(tmp_path / "*.nc")[role].load()
    assert joined.sizes["time"] == 3 and (joined["time"].diff("time") == np.timedelta64(1, "D")).all()
    np.testing.assert_array_equal(joined[0], joined[2])


def test_incomplete_days_are_missing_not_low(read, raw):
    merra = gs.daily(read("providers/merra2_*")[["ghi"]])["ghi"]
    sums = 0.0036 * raw("providers/merra2_*")["SWGDN"].resample(time="D").sum()
    np.testing.assert_allclose(merra, sums[:2], rtol=1e-5)
    sarah = gs.daily(read("providers/sarah2_*"))["ghi"]
    np.testing.assert_allclose(sarah[0], 0.0018 * raw("providers/sarah2_*")["SIS"].sum("time"), rtol=1e-5)


def test_cities_take_downward_not_net_radiation(read, raw):
    climate = read("providers/era5_cf_cities_*")
    np.testing.assert_allclose(climate["ghi"].T, 0.0864 * raw("providers/era5_cf_cities_*")["rsds"], rtol=1e-6)
    assert "Montréal" in gs.optimum_tilt(climate)["location"]


def test_ncep_gives_a_world_map(read):
    best = gs.optimum_tilt(read("providers/ncep_*")).compute()
    assert best["tilt_fixed"].notnull().all() and "level" not in best.dims
    assert (
        best["azimuth_fixed"].where(abs(best["lat"]) > 15, 180 * (best["lat"] > 0)) == 180 * (best["lat"] > 0)
    ).all()


def test_model_grids_and_missing_partners(read):
    assert read("providers/cmip6_*")["time"].dt.calendar == "360_day"
    rotated = gs.daily(read("providers/cordex_*"))  # January
    assert (rotated["ghi"].where(rotated["lat"] > 70).max() < 0.5) and rotated["ghi"].where(
        rotated["lat"] < 30
    ).min() > 8
    for pattern, partner in (("cmip6_*", "tasmax"), ("haduk_*", "tasmin")):
        with pytest.raises(gs.InputError, match=f"needs {partner}"):
            gs.daily(read(f"providers/{pattern}"))


def test_raw_station_files(read, data):
    columns = {"ghi": "RADIACAO GLOBAL (W/m²)", "tas": "TEMPERATURA DO AR - BULBO SECO, HORARIA"}
    with pytest.raises(gs.InputError, match=r"implausible.*kJ m-2"):
        gs.hourly(read("stations/raw/INMET*", var=columns))
    manaus = gs.daily(read("stations/raw/INMET*", var=columns, input_units={"ghi": "kJ m-2"})[["ghi"]])["ghi"]
    clean = gs.daily(read("stations/hourly/manaus.nc", period="2015")[["ghi"]])["ghi"]
    assert manaus.count() > 80 and abs(manaus - clean).max() < 0.1

    graz = {"var": {"ghi": "strahl"}, "position": "47.08,15.45"}
    with pytest.raises(gs.InputError, match=r"no units.*input_units="):
        gs.hourly(read("stations/raw/klima*", **graz))
    assert read("stations/raw/klima*", input_units={"ghi": "J cm-2"}, **graz)["ghi"][0] == pytest.approx(3.0)
