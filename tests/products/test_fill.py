"""Filling gaps. The synthetic radiation is exactly Hargreaves-Samani's, so a fit must return what was hidden."""

import numpy as np
import pytest
import xarray as xr

import gridsolar as gs
from tests.helpers import hours, lazily, nothing_computed, top_of, weather

GAP, STUCK, DARK, BRIGHT, NOTHING = slice(100, 160), slice(200, 215), 250, 260, 300


@pytest.fixture(scope="module")
def truth():
    return weather(days=730)


@pytest.fixture(scope="module")
def holed(truth):
    climate = truth.copy(deep=True)
    ghi = climate["ghi"]
    ghi[GAP], ghi[STUCK], ghi[DARK], ghi[NOTHING] = np.nan, 17.5, 0, np.nan
    ghi[BRIGHT] = 0.99 * top_of(climate).isel(time=BRIGHT).values[:, None]
    climate["tasmax"][NOTHING : NOTHING + 2] = np.nan
    return climate


def test_sound_days_are_kept_and_the_others_estimated_and_marked(truth, holed):
    days = gs.daily(holed, fill=True, tilt=30, uncertainty=True)
    expected = np.zeros(730)
    expected[GAP], expected[STUCK], expected[[DARK, BRIGHT]], expected[NOTHING] = 1, 2, 2, 4
    assert (days["filled"] == expected[:, None, None]).all()
    kept, estimated = days.isel(time=expected == 0), days.isel(time=np.isin(expected, (1, 2)))
    np.testing.assert_array_equal(kept["ghi"], truth["ghi"][expected == 0])
    np.testing.assert_array_equal(kept["poa"], gs.daily(truth[["ghi"]], tilt=30)["poa"][expected == 0])
    assert (kept["ghi_low"] == kept["ghi_high"]).all() and not kept["flag"].any()
    np.testing.assert_allclose(estimated["ghi"], truth["ghi"].sel(time=estimated["time"]), rtol=1e-3)
    assert days["ghi"][NOTHING].isnull().all() and (days["flag"][NOTHING] & 1).all()


@pytest.mark.parametrize("product", [gs.daily, gs.optimum_tilt, gs.hourly, gs.pv_yield])
def test_filling_is_lazy_and_chunks_change_nothing(holed, product):
    with nothing_computed():
        lazy = product(lazily(holed, time=200, lon=2), fill=True)
    xr.testing.assert_allclose(lazy.compute(), product(holed, fill=True), rtol=2e-4, atol=0.02)


def test_a_lost_summer_gives_the_whole_records_tilt_and_yield(truth):
    year = truth.isel(time=slice(365))
    holed = year.assign(ghi=year["ghi"].where(~year["time"].dt.month.isin([6, 7])))
    for product, name in ((gs.optimum_tilt, "poa_fixed"), (gs.pv_yield, "yield_p90")):
        filled = product(holed, fill=True)
        np.testing.assert_allclose(filled[name], product(year)[name], rtol=0.01)
        np.testing.assert_allclose(filled["share_filled"], 61 / 365, rtol=1e-5)


def test_hours_of_filled_days_are_marked_by_local_day(holed):
    made = gs.hourly(holed.sel(lat=40, lon=15), fill=True, utc_offset=1).sel(time=slice("2001-04-10", "2001-04-11"))
    assert made["filled"].values.tolist() == [0] * 24 + [1] * 24


@pytest.mark.parametrize(("minutes", "start"), [(60, "2001-03-01"), (60, "2001-03-01 00:30"), (20, "2001-03-01")])
def test_measured_hours_are_kept_and_their_gaps_follow_the_sun(minutes, start):
    clear = hours(lon=-50, days=90, start=start, minutes=minutes)
    clear["tas"] += np.random.default_rng(0).normal(0, 0.3, clear.sizes["time"])
    lost = (clear["time"] >= np.datetime64("2001-04-10T14")) & (clear["time"] < np.datetime64("2001-04-14T15"))
    whole, holed = (
        gs.open_climate(each, time_stamp="start") for each in (clear, clear.assign(ghi=clear["ghi"].where(~lost)))
    )
    expected, made = gs.hourly(whole, 30), gs.hourly(holed, 30, fill=True)
    is_filled = made["filled"] == 1
    assert is_filled.sum() == 97
    np.testing.assert_allclose(made["poa"][~is_filled], expected["poa"][~is_filled], atol=0.01)
    np.testing.assert_allclose(made["ghi"][is_filled], expected["ghi"][is_filled], atol=90)


def test_too_few_sound_days_leave_the_default_and_a_flag(truth):
    bare = truth.assign(ghi=truth["ghi"].where(truth["time"] < truth["time"][5]))
    for climate in (bare, bare.chunk()):
        days = gs.daily(climate, fill=True).isel(time=slice(5, None)).compute()
        np.testing.assert_allclose(days["ghi"], gs.daily(truth)["ghi"][5:], rtol=1e-4)
        assert (days["flag"] & 16).all()


def test_the_command_counts_what_it_did_and_its_table_is_known_for_filled(cli, holed):
    holed.sel(lat=40, lon=5).to_netcdf("site.nc")
    status, said, _ = cli("daily", "site.nc", "--fill", "-o", "filled.csv")
    assert status == 0 and "652 measured; 60 gap estimated; 17 fault estimated; 1 still missing" in said
    assert "itself estimated" in cli("daily", "filled.csv", "--fill", "-o", "again.nc")[2]
    holed.drop_vars("ghi").to_netcdf("bare.nc")
    assert "filling needs ghi" in cli("pv", "bare.nc", "--fill", "-o", "pv.nc")[2]


def test_a_sites_sheet_colours_its_days_and_a_grids_is_a_map(holed):
    days = gs.daily(holed, fill=True)
    (axes,) = gs.plot(days.isel(lat=0, lon=0)).axes
    assert [len(dots.get_offsets()) for dots in axes.collections] == [652, 60, 17]
    assert len(gs.plot(days).axes) > 12
