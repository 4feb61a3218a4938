import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.font_manager import fontManager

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


def test_coasts_lie_where_the_land_ends_but_not_on_invented_weather():
    best = gs.optimum_tilt(weather(lat=np.arange(36, 45.0), lon=np.arange(-11, -2.0)))
    figure = gs.plot(best, "ghi_year")
    points = np.concatenate([each.get_paths()[0].vertices for each in figure.axes[0].collections[1:]])
    assert np.nanmin(np.hypot(*(points - (-9.5, 38.78)).T)) < 0.1  # Cabo da Roca
    assert "GSHHG" in figure.get_supxlabel() and "2001-01-01 to 2001-12-31" in figure.get_supxlabel()
    assert len(gs.plot(best.assign_attrs(synthetic="yes"), "ghi_year").axes[0].collections) == 1


def test_title_limits_and_outlines(tmp_path):
    (path := tmp_path / "a.json").write_text(
        '{"type": "Polygon", "coordinates": [[[6, 41], [9, 41], [9, 44], [6, 41]]]}'
    )
    figure = gs.plot(gs.optimum_tilt(weather()), title="$Mine$", limits=(1000, 2000), outlines=path)
    assert (
        figure.get_suptitle() == "$Mine$"
        and [9, 44] in figure.axes[0].collections[-1].get_paths()[0].vertices.round(6).tolist()
    )
    assert [axes.collections[0].get_clim() == (1000, 2000) for axes in figure.axes[:4]] == [True, False, False, True]
    with pytest.raises(gs.InputError, match="colour range"):
        gs.plot(gs.optimum_tilt(weather()), limits="9,1")


@pytest.mark.parametrize(("south", "shape"), [(-80, 0.48), (60, 1)])
def test_the_world_and_the_poles_are_projected(south, shape):
    world = xr.DataArray(
        1.0, {"lat": np.arange(south, 90, 5), "lon": np.arange(0, 360, 10)}, ("lat", "lon")
    ).to_dataset(name="ones")
    corners = gs.plot(world, "ones").axes[0].collections[0].get_coordinates().reshape(-1, 2)
    assert np.ptp(corners[:, 1]) / np.ptp(corners[:, 0]) == pytest.approx(shape, abs=0.02)


def test_flags_are_named_classes():
    legend = gs.plot(gs.daily(gs.synthetic_climate((12, 16), 1)), "flag").axes[0].get_legend()
    assert "none" in [text.get_text() for text in legend.get_texts()]


def test_a_few_places_get_named_bars_and_a_curve_that_peaks_at_their_tilt():
    towns = pd.DataFrame({"name": ["Aix", "Bra"], "lat": [40, 45], "lon": [5, 10]})
    best = gs.optimum_tilt(gs.open_climate(weather(), sites=towns), model="auto", albedo=0.4, uncertainty=True)
    months, totals, curves, _ = gs.plot(best).axes
    assert [label.get_text() for label in totals.get_yticklabels()] == ["Aix", "Bra"] and len(months.patches) == 24
    tilts, collected = curves.lines[0].get_data()
    assert tilts[np.argmax(collected)] == pytest.approx(best["tilt_fixed"].values[0], abs=1.01)
    assert max(collected) == pytest.approx(best["poa_fixed"].values[0], rel=1e-3)


@pytest.mark.parametrize("place", [{}, {"lat": 0, "lon": 0}])
def test_no_panel_of_scores_or_a_calibration_is_empty(place):
    climate = weather().isel(place)
    league = gs.plot(gs.evaluate({name: gs.daily(climate, name) for name in ("auto", "hargreaves_samani")}, climate))
    assert [label.get_text() for label in maps_of(league)[1].get_yticklabels()] == ["hargreaves_samani", "auto"]
    for figure in (league, gs.plot(gs.calibrate(climate, climate, "allen"))):
        assert all(axes.has_data() for axes in figure.axes)


def test_a_script_that_no_font_has_names_the_font_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(fontManager, "ttflist", [font for font in fontManager.ttflist if font.name == "DejaVu Sans"])
    with pytest.warns(gs.GridsolarWarning, match="Noto Sans CJK"):
        gs.plot(gs.optimum_tilt(trinidad().assign_coords(station_name="東京")), path=tmp_path / "x.png")


def test_a_sites_sheet_has_its_yield_at_any_tilt():
    site = weather().isel(lat=0, lon=0)
    tilts, yields = gs.plot(gs.pv_yield(site, losses=0.2)).axes[2].lines[0].get_data()
    wall = gs.pv_yield(site, tilt=90, losses=0.2)["yield_year"]
    assert (tilts[-1], yields[-1]) == (90, pytest.approx(float(wall), rel=1e-5))
    assert len(gs.plot(gs.pv_yield(site, tracking="two_axis")).axes) == 2
