import numpy as np
import pytest
import xarray as xr

import gridsolar as gs
from tests.helpers import trinidad, weather
from tests.outputs.test_write import RESULTS, projected


def maps_of(figure):
    return [axes for axes in figure.axes if axes.get_title("left")]


@pytest.mark.parametrize("name", [name for name in RESULTS if name != "match"])
def test_every_result_has_a_figure(name, tmp_path):
    figure = gs.plot(RESULTS[name](), path=tmp_path / "x.png")
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")
    assert figure.axes[0].has_data()


def test_the_sheet_has_units_true_aspect_and_blank_sea():
    best = gs.optimum_tilt(gs.synthetic_climate((12, 16), 1)).compute()
    figure = gs.plot(best)
    assert [axes.get_ylabel() for axes in figure.axes[4:]] == ["kWh m⁻²", "degrees", "%", "kWh m⁻²"]
    assert figure.axes[0].get_aspect() == pytest.approx(1 / np.cos(np.radians(40)))
    on_land = best["tilt_fixed"].where((best["flag"] & 64) == 0)
    np.testing.assert_array_equal(figure.axes[1].collections[0].get_array().filled(np.nan), on_land)
    assert "SYNTHETIC" in figure.get_supxlabel()
    assert len(maps_of(gs.plot(best, "tilt_monthly"))) == 12


def test_projected_grids_use_their_own_axes_and_the_date_line_does_not_split_a_map():
    axes = gs.plot(gs.optimum_tilt(projected()), "ghi_year").axes[0]
    assert axes.get_aspect() == 1 and axes.get_xlim() == (548.5, 551.5)
    axes = gs.plot(gs.optimum_tilt(weather(lon=(-175, 175, 180))), "ghi_year").axes[0]
    assert np.ptp(axes.get_xlim()) == pytest.approx(15)


def test_names_stay_text(tmp_path):
    name = r"$\oops{ & <b>$"
    figure = gs.plot(gs.optimum_tilt(trinidad().assign_coords(station_name=name)), path=tmp_path / "x.png")
    assert name in figure.get_suptitle()


def test_the_typical_day_peaks_at_noon_across_time_zones():
    figure = gs.plot(gs.hourly(weather(lon=(-120, 0, 90), days=31)), "ghi")
    hour, values = figure.axes[0].lines[0].get_data()
    assert len(maps_of(figure)) == 1 and 11 < hour[np.argmax(values)] < 13


def test_stations_and_members_are_drawn_too():
    picks = {axis: xr.DataArray([0, 1], dims="station") for axis in ("lat", "lon")}
    best = gs.optimum_tilt(weather().isel(picks).expand_dims(member=2))
    axes = gs.plot(best, "ghi_year").axes[0]
    assert len(axes.collections[0].get_offsets()) == 2 and "mean over member" in axes.get_title("left")
