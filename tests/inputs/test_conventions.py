"""Providers' conventions, on small synthetic files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gridsolar as gs
from tests.helpers import hours, temperature, weather

ERA5 = {"institution": "European Centre for Medium-Range Weather Forecasts"}
POWER = {"source": "Prediction Of Worldwide Energy Resource (POWER)"}


def relabel(array, units, scale=1.0, offset=0.0, **attrs):
    return (array * scale + offset).drop_attrs(deep=False).assign_attrs(units=units, **attrs)


@given(
    order=st.permutations(["time", "lat", "lon"]),
    flip=st.booleans(),
    eastward=st.booleans(),
    unit=st.sampled_from([("degC", 1, 0), ("K", 1, 273.15), ("degF", 1.8, 32), ("C", 1, 0), ("degK", 1, 273.15)]),
    packed=st.booleans(),
    split=st.sampled_from(["none", "variable", "time", "both"]),
    seed=st.integers(0, 99),
)
def test_the_same_weather_in_any_form_gives_the_same_result(
    tmp_path_factory, order, flip, eastward, unit, packed, split, seed
):
    plain = temperature(lon=(-20, -10, 10), days=70)
    form = plain.assign({name: relabel(plain[name], *unit) for name in plain}).transpose(*order)
    form = form.isel(lat=slice(None, None, -1 if flip else 1))
    form = form.assign_coords(lon=form["lon"] % 360).sortby("lon") if eastward else form
    parts = [form[[name]] for name in form] if split in ("variable", "both") else [form]
    parts = (
        [p.isel(time=s) for p in parts for s in (slice(40), slice(30, None))] if split in ("time", "both") else parts
    )
    folder = tmp_path_factory.mktemp("forms")
    for number, part in zip(np.random.default_rng(seed).permutation(len(parts)), parts, strict=True):
        packing = {
            k: {
                "dtype": "i2",
                "scale_factor": np.ptp(v.values) / 6e4,
                "add_offset": float(v.max() + v.min()) / 2,
                "_FillValue": -32768,
            }
            for k, v in part.items()
        }
        part.to_netcdf(folder / f"{number}.nc", encoding=packing if packed else None)
    result = gs.hourly(gs.open_climate(folder / "*.nc"), 30)
    result = result.assign_coords(lon=(result["lon"] + 180) % 360 - 180).sortby(["lat", "lon"])
    np.testing.assert_allclose(result["poa"], gs.hourly(plain, 30)["poa"], atol=1.5)


@pytest.mark.parametrize(
    "names",
    [
        ("T2M_MAX", "T2M_MIN"),
        ("tx", "tn"),
        ("tmx", "tmn"),
        ("TMAX", "TMIN"),
        ("T2MMAX", "T2MMIN"),
        ("Temperature_Air_2m_Max_24h", "Temperature_Air_2m_Min_24h"),
    ],
)
def test_providers_names(names):
    plain = temperature(days=5)
    opened = gs.open_climate(plain.rename(tasmax=names[0], tasmin=names[1]))
    np.testing.assert_array_equal(opened.to_array(), plain.to_array())


@pytest.mark.parametrize(
    ("units", "per_mj"),
    [
        *[(name, 1) for name in ("MJ/m^2/day", "MJ m-2", "MJ/m²", "mj/m2/d", "MJ.m-2.day-1")],
        *[(name, 1 / 0.0864) for name in ("W/m^2", "W m**-2", "Wm-2", "w/m2")],
        ("kW-hr/m^2/day", 1 / 3.6),
        ("Wh/m^2", 1000 / 3.6),
        ("J m-2 d-1", 1e6),
        ("J/cm2", 100),
        ("langley", 1 / 0.04184),
    ],
)
def test_radiation_units(units, per_mj):
    ghi = weather(days=40)["ghi"]
    np.testing.assert_allclose(gs.open_climate(relabel(ghi, units, per_mj).rename("rsds"))["ghi"], ghi, rtol=1e-5)


@pytest.mark.parametrize(("units", "per_mm"), [("kg m-2 s-1", 1 / 86400), ("mm/day", 1), ("m", 1e-3), ("in", 1 / 25.4)])
def test_rain_units(units, per_mm):
    climate = temperature(days=40)
    climate["pr"] = relabel(xr.full_like(climate["tasmax"], 3), units, per_mm)
    np.testing.assert_allclose(gs.open_climate(climate)["pr"], 3, rtol=1e-5)


@pytest.mark.parametrize(
    ("role", "units", "scale", "offset", "true_units"),
    [
        ("tasmax", "degC", 1, 273.15, "K"),
        ("tasmax", "K", 1, 0, "degC"),
        ("tasmax", "degC", 1.8, 32, "degF"),
        ("ghi", "MJ m-2 day-1", 1 / 0.0864, 0, "W m-2"),
        ("ghi", "W m-2", 1, 0, "MJ m-2 day-1"),
    ],
)
def test_wrong_units_are_refused_with_the_right_ones(role, units, scale, offset, true_units):
    plain = weather()
    wrong = plain.assign({role: relabel(plain[role], units, scale, offset)})
    job, other = (gs.optimum_tilt, gs.daily) if role == "ghi" else (gs.daily, gs.optimum_tilt)
    with pytest.raises(gs.InputError, match=f'implausible.*input_units=."{role}": "{true_units}"'):
        job(wrong)
    assert other(wrong)["ghi"].notnull().all()  # a variable that the job does not use never blocks it
    np.testing.assert_allclose(gs.open_climate(wrong, input_units={role: true_units})[role], plain[role], atol=1e-3)


@pytest.mark.parametrize("fill", [-999, -99.9, 9999, 1e20])
def test_undeclared_fill_values_are_missing(fill):
    climate = weather()
    for array in climate.values():
        array[:, 0] = fill
    with pytest.warns(gs.GridsolarWarning, match="fill value"):
        opened = gs.open_climate(climate).to_array()
    assert opened[:, :, 0].isnull().all() and opened[:, :, 1].notnull().all()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda c: c.rename(tasmax="tasmin", tasmin="tasmax"), "swapped"),
        (lambda c: c.assign(tx=c["tasmax"]), "tasmax and tx could each be tasmax; choose with var="),
        (lambda c: c.assign_coords(lat=[100, 120]), "not a latitude"),
        (
            lambda c: c.rename(lat="rlat").assign_coords(rlat=("rlat", [1, 2], {"standard_name": "grid_latitude"})),
            "no latitude",
        ),
        (lambda c: c.drop_vars("tasmin"), "needs tasmin"),
        (lambda c: c.assign_coords(time=range(365)), "holds no dates"),
        (lambda c: c.rename(tasmax="u", tasmin="v"), "among u, v"),
        (lambda c: xr.concat([c, c + 3], "time"), "two different values"),
        (
            lambda c: c.isel(time=slice(3)).assign_coords(time=pd.date_range("2001", periods=3, freq="YS")),
            "a year apart",
        ),
    ],
)
def test_refusals(spoil, words):
    with pytest.raises(gs.InputError, match=words):
        gs.daily(spoil(temperature()))


def test_var_settles_a_choice_and_net_clear_sky_and_dew_point_are_never_taken():
    plain = weather(days=30)
    decoys = {
        "a": "Surface net solar radiation",
        "b": "Surface solar radiation downward clear-sky",
        "c": "TOA incident solar radiation",
    }
    climate = plain.assign({name: plain["ghi"].assign_attrs(long_name=text) for name, text in decoys.items()})
    climate = climate.assign(
        tx=plain["tasmax"] + 1, d=plain["tasmin"].assign_attrs(long_name="Minimum dew point temperature")
    )
    opened = gs.open_climate(climate.drop_vars("ghi"), var={"tasmax": "tx"})
    assert set(opened) == {"tasmax", "tasmin"} and (opened["tasmax"] > plain["tasmax"]).all()


@pytest.mark.parametrize(
    ("dates", "step"),
    [
        (["2001-01-31"], "daily"),
        (["2001-01-31", "2001-02-01"], "daily"),
        (["2001-01-01", "2001-01-02", "2001-03-01"], "daily"),
        (["2001-03-21", "2001-06-21", "2001-12-21"], "daily"),
        (["2001-01-16", "2001-02-15", "2001-05-16"], "monthly"),
        (["2001-01-31", "2001-02-28"], "monthly"),
    ],
)
def test_the_step_is_not_inferred_wrongly(dates, step):
    opened = gs.open_climate(temperature(days=len(dates)).assign_coords(time=pd.to_datetime(dates)))
    assert opened["time"].attrs["step"] == step


def era5(days=4, lon=20.0):
    site = hours(lon=lon, days=days, stamp=1)
    return xr.Dataset(
        {"ssrd": relabel(site["ghi"], "J m**-2", 3600), "fdir": relabel(site["ghi"], "J m**-2", 2000)}, attrs=ERA5
    )


def test_era5_sums_end_at_the_stamp_and_expver_is_never_added():
    sums, truth = era5(), hours(lon=20, days=4)["ghi"]
    final = sums["time"] < sums["time"][50]
    versions = xr.concat([sums.where(~final), sums.where(final)], pd.Index([5, 1], name="expver"))
    for form in (sums.rename(time="valid_time").assign_coords(number=0), versions):
        opened = gs.open_climate(form)
        np.testing.assert_array_equal(opened["time"], truth["time"])
        np.testing.assert_allclose(opened["ghi"], truth, atol=1e-6)
        np.testing.assert_allclose(opened["dhi"], truth * 1600 / 3600, atol=1e-6)


@pytest.mark.parametrize("lon", [-150.0, 20.0, 120.0])
def test_era5_land_is_differenced_across_files(lon, tmp_path):
    sums = era5(lon=lon)[["ssrd"]]
    running = sums.copy(data={"ssrd": sums["ssrd"].values.reshape(-1, 24).cumsum(axis=1).ravel()})
    for day, part in running.groupby("time.day"):
        part.to_netcdf(tmp_path / f"{day}.nc")
    np.testing.assert_allclose(gs.open_climate(tmp_path / "*.nc")["ghi"], sums["ssrd"] / 3600, atol=1e-3)


def test_era5_monthly_sums_are_per_day_and_others_per_month():
    means = weather()["ghi"].resample(time="MS").mean()
    per_day = xr.Dataset({"ssrd": relabel(means, "J m**-2", 1e6)}, attrs=ERA5)
    for form in (per_day, relabel(means * means["time"].dt.days_in_month, "MJ m-2").to_dataset(name="ghi")):
        np.testing.assert_allclose(gs.open_climate(form)["ghi"], means, rtol=1e-6)


def test_one_hour_a_day_is_no_daily_value():
    noon = temperature(start="2001-01-01 12:00").rename(tasmax="mx2t", tasmin="mn2t").assign_attrs(ERA5)
    with pytest.raises(gs.InputError, match="one hour"):
        gs.open_climate(noon)


def test_the_data_stores_daily_statistics_are_told_apart_by_file_name(tmp_path):
    plain = temperature(days=9)
    for word in ("max", "min"):
        plain[f"tas{word}"].to_dataset(name="t2m").assign_attrs(ERA5).to_netcdf(
            tmp_path / f"2m_temperature_0_daily-{word}.nc"
        )
    np.testing.assert_array_equal(gs.open_climate(tmp_path / "*.nc").to_array(), plain.to_array())


def test_power_months_drop_the_year_and_never_use_the_records_as_a_range():
    mean = temperature(days=13)["tasmin"].assign_coords(time=np.arange(202201, 202214)).assign_attrs(units="C")
    months = xr.Dataset(
        {"T2M": mean, "T2M_MAX": relabel(mean, "C", 1, 15), "T2M_MIN": relabel(mean, "C", 1, -15)}, attrs=POWER
    )
    with pytest.warns(gs.GridsolarWarning, match="only the mean"):
        assert list(gs.open_climate(months)) == ["tas"]
    ranged = gs.open_climate(months.assign(T2M_RANGE=xr.full_like(mean, 8)))
    assert ranged.sizes["time"] == 12
    np.testing.assert_allclose(ranged["tasmax"] - ranged["tasmin"], 8, rtol=1e-5)


def test_julian_dates_are_taken_as_written():
    stamps = xr.Variable("time", [0, 1], {"units": "days since 2016-03-01", "calendar": "julian"})
    raw = temperature(days=2).assign_coords(time=stamps)
    for form in (raw, xr.decode_cf(raw)):
        assert str(gs.open_climate(form)["time"].values[0]).startswith("2016-03-01")


def test_daymet_is_scaled_by_day_length_and_is_no_reference():
    plain = weather(days=40, start="2000-12-10").drop_sel(time="2000-12-31")
    daymet = plain.rename(tasmax="tmax", tasmin="tmin", ghi="srad").assign_attrs(source="Daymet Software Version 4.0")
    daymet = daymet.assign(srad=relabel(plain["ghi"], "W/m2", 1e6 / 33000), dayl=relabel(plain["ghi"], "s", 0, 33000))
    np.testing.assert_allclose(gs.open_climate(daymet)["ghi"], plain["ghi"], rtol=1e-5)
    with pytest.raises(gs.InputError, match="made from temperature"):
        gs.calibrate(plain, daymet)
    with pytest.raises(gs.InputError, match="dayl"):
        gs.hourly(daymet.drop_vars("dayl"))


def test_local_time_read_as_utc_is_caught():
    site = hours(lon=-75, days=5)[["ghi"]]
    local = site.assign_coords(time=site["time"] - np.timedelta64(5, "h"))
    with pytest.raises(gs.InputError, match=r"pass input_utc_offset=-5"):
        gs.open_climate(local, time_stamp="start")
    np.testing.assert_array_equal(gs.open_climate(local, input_utc_offset=-5)["time"], site["time"])


def test_radiation_on_another_grid_is_not_joined_silently():
    sources = temperature(), weather(lat=(40, 41))[["ghi"]]
    assert gs.daily(gs.open_climate(*sources)).sizes["lat"] == 2
    with pytest.raises(gs.InputError, match="other cells"):
        gs.optimum_tilt(gs.open_climate(*sources))


def test_cru_terraclimate_and_eobs_layouts():
    months = weather().resample(time="MS").mean()
    cru = {
        "tmp": relabel(
            (months["tasmax"] + months["tasmin"]) / 2, "degrees Celsius", long_name="near-surface temperature"
        ),
        "dtr": relabel(months["tasmax"] - months["tasmin"], "degrees Celsius", long_name="diurnal temperature range"),
        "stn": relabel(months["tasmax"], "1", 0, 8),
    }
    alike = {"standard_name": "air_temperature", "long_name": "air_temperature"}
    terra = {"tmax": relabel(months["tasmax"], "degC", **alike), "tmin": relabel(months["tasmin"], "degC", **alike)}
    eobs = {
        f"t{end[-1]}": relabel(months[f"tas{end}"], "Celsius", standard_name="air_temperature")
        for end in ("max", "min")
    }
    for variables in (cru, terra, eobs):
        opened = gs.open_climate(xr.Dataset(variables))
        np.testing.assert_allclose(
            opened[["tasmax", "tasmin"]].to_array(), months[["tasmax", "tasmin"]].to_array(), atol=1e-4
        )
