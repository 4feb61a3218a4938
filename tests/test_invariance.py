"""An answer does not depend on how its synthetic input is stored, cut or spelled."""

import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsolar as gs
from tests.helpers import hours, weather

few = settings(max_examples=8)
MODELS = st.sampled_from(["auto", "gridsolar", "bristow_campbell", "thornton_running"])


def climate():
    days = weather(lat=(46.0, 47.0, 48.0), lon=(3.0, 4.0, 5.0, 6.0), days=400).drop_vars("ghi")
    rain = np.maximum(np.random.default_rng(1).normal(-2, 7, days["tasmax"].shape), 0)
    return days.assign(pr=(days["tasmax"].dims, rain.astype("f4"), {"units": "mm day-1"}))


def assert_same(made, expected, rtol=2e-5):
    np.testing.assert_allclose(made["ghi"], expected["ghi"], rtol=rtol)


@few
@given(MODELS, st.integers(3, 400), st.integers(1, 3), st.integers(1, 4))
def test_chunks(model, time, lat, lon):
    assert_same(gs.daily(climate().chunk(time=time, lat=lat, lon=lon), model), gs.daily(climate(), model))


@few
@given(st.integers(1, 100), st.sampled_from([0, 0.5, 1]), st.sampled_from([-120.0, 11.0, 170.0]))
def test_chunks_of_hours(time, stamp, lon):
    site = hours(lon=lon, days=6, stamp=stamp)
    xr.testing.assert_allclose(gs.hourly(site.chunk(time=time), 90, 90).compute(), gs.hourly(site, 90, 90))


@few
@given(st.sets(st.integers(1, 399), max_size=3), st.booleans(), st.integers(0, 3), st.randoms(use_true_random=False))
def test_files_split_by_time_variable_and_place(cuts, by_variable, column, random):
    parts = [climate().isel(time=slice(*ends)) for ends in pairwise([0, *sorted(cuts), 400])]
    parts = [part[[name]] for part in parts for name in part] if by_variable else parts
    parts = (
        [part.isel(lon=side) for part in parts for side in (slice(column), slice(column, None))] if column else parts
    )
    random.shuffle(parts)
    assert_same(gs.daily(gs.open_climate(parts)), gs.daily(climate()))


@few
@given(MODELS, st.integers(0, 399), st.integers(0, 90), st.booleans())
def test_period(model, first, length, lazy):
    inside = slice(first, first + length + 1)
    dates = climate()["time"].values[inside].astype("datetime64[D]")
    cut = gs.open_climate(climate().chunk(time=50) if lazy else climate(), period=f"{dates[0]}:{dates[-1]}")
    expected = gs.daily(climate(), model).isel(time=inside)
    assert_same(gs.daily(cut, model), expected)
    assert_same(gs.daily(cut.isel(lat=1, lon=slice(2)).load(), model), expected.isel(lat=1, lon=slice(2)))


def test_a_period_of_hours_reads_its_margins_too():
    site = hours(lon=100, days=60, start="2001-05-01")[["tas"]]
    site["tas"].values += np.repeat(np.random.default_rng(0).normal(0, 2, 480), 3)
    assert_same(
        gs.daily(gs.open_climate(site, period="2001-06-01:2001-06-03")),
        gs.daily(site).sel(time=slice("2001-06-01", "2001-06-03")),
    )


@pytest.mark.parametrize("lazy", [False, True])
def test_margins_are_not_used_beside_values_that_have_changed(lazy):
    cut = gs.open_climate(climate().chunk() if lazy else climate(), period="2001-06")
    cut["tasmax"] += 4
    alone = climate().sel(time="2001-06")
    alone["tasmax"] += 4
    assert_same(gs.daily(cut), gs.daily(alone))


@few
@given(st.integers(3, 6), st.integers(0, 3), st.integers(46, 48), st.integers(0, 2))
def test_box(west, width, south, height):
    cut = gs.open_climate(climate(), bbox=(west, south, west + width, south + height))
    expected = gs.daily(climate(), uncertainty=True).sel(lat=cut["lat"], lon=cut["lon"])
    xr.testing.assert_allclose(gs.daily(cut, uncertainty=True), expected)


@few
@given(
    st.sampled_from([("K", 1, 273.15), ("degF", 1.8, 32), ("0.1 degC", 10, 0)]),
    st.sampled_from([("kg m-2 s-1", 1 / 86400), ("inch", 1 / 25.4), ("m", 1e-3), ("0.1 mm", 10)]),
)
def test_units(heat, rain):
    other = climate().astype(float)
    for name, (units, scale, offset) in {"tasmax": heat, "tasmin": heat, "pr": (*rain, 0)}.items():
        other[name] = (other[name] * scale + offset).assign_attrs(units=units)
    assert_same(gs.daily(other), gs.daily(climate()), rtol=1e-4)


@few
@given(st.sampled_from(["noleap", "proleptic_gregorian", "standard"]), st.booleans())
def test_calendars(calendar, opened):
    source = gs.open_climate(climate()) if opened else climate()  # these 400 days have no leap day
    other = source.convert_calendar(calendar, use_cftime=True)
    assert_same(gs.daily(other), gs.daily(climate()))
    np.testing.assert_allclose(
        gs.optimum_tilt(other)["tilt_fixed"], gs.optimum_tilt(climate())["tilt_fixed"], rtol=1e-5
    )


@few
@given(st.sampled_from([".nc", ".zarr", ".csv"]), st.sampled_from(["climate", "days"]), st.booleans())
def test_round_trips(suffix, stage, one_site):
    source = gs.open_climate(climate().isel(lat=0, lon=0) if one_site else climate())
    source = gs.daily(source) if stage == "days" else source
    with tempfile.TemporaryDirectory() as folder:
        gs.write(source, path := Path(folder, f"x{suffix}"))
        made = gs.optimum_tilt(gs.open_climate(path)).compute()
    for name in ("ghi_year", "tilt_fixed", "poa_fixed"):
        np.testing.assert_allclose(made[name], gs.optimum_tilt(source)[name], rtol=1e-4)
