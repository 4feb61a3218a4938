"""Where cells lie: projections, moving nests, damaged axes, tiles and stations."""

from itertools import pairwise, product

import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gridsolar as gs
from gridsolar.errors import GridsolarWarning
from tests.helpers import temperature

LAT, LON = np.arange(40.0, 45), np.arange(-3.0, 3)


def on_plane(mapping, y, x, units):
    plain = temperature(lat=y, lon=x, days=3).rename(lat="y", lon="x")
    return plain.assign_coords(y=("y", y, {"units": units}), x=("x", x, {"units": units})).assign(crs=((), 0, mapping))


def test_a_grid_mapping_alone_places_the_cells():
    # Snyder's Map Projections: A Working Manual, its worked example of the Lambert conic on an ellipsoid.
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": [33.0, 45.0],
        "latitude_of_projection_origin": 23.0,
        "longitude_of_central_meridian": -96.0,
        "false_easting": 100.0,
        "semi_major_axis": 6378206.4,
        "inverse_flattening": 294.9786982,
    }
    plain = on_plane(mapping, 1564.6495 + np.arange(2), 1994.4109 + np.arange(4), "km")
    climate = gs.open_climate(plain)
    np.testing.assert_allclose([climate["lat"][0, 0], climate["lon"][0, 0]], [35, -75], atol=1e-5)
    xr.testing.assert_equal(gs.open_climate(plain.isel(x=[0, 1]), plain.isel(x=[2, 3])), climate)
    assert gs.open_climate(plain, bbox=(-75.001, 34.999, -74.999, 35.001))["tasmax"].shape == (3, 1, 1)
    with pytest.raises(gs.InputError, match="grid mapping is incomplete"):
        gs.open_climate(plain.assign(crs=((), 0, {"grid_mapping_name": "lambert_conformal_conic"})))


def test_a_rotated_pole_and_plain_degrees():
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    rotated = gs.open_climate(on_plane({"grid_mapping_name": "rotated_latitude_longitude"} | pole, [0, 1], [0, 1], ""))
    np.testing.assert_allclose([rotated["lat"][:, 0], rotated["lon"][:, 0]], [[50.75, 51.75], [18, 18]])
    plain = on_plane({"spatial_ref": pyproj.CRS(4326).to_wkt("WKT1_GDAL")}, LAT, LON, "")
    np.testing.assert_array_equal(gs.daily(plain)["ghi"], gs.daily(temperature(lat=LAT, lon=LON, days=3))["ghi"])


@pytest.mark.parametrize("motion", [0, 0.25])
def test_wrf(tmp_path, motion, recwarn):
    dims, zeros = ("Time", "south_north", "west_east"), np.zeros((4, 2, 2))
    lat = 20 + zeros + np.arange(2)[:, None] + motion * np.arange(4)[:, None, None]
    fields = {"T2": (300, "K"), "TMN": (280, "K"), "HGT": (12, "m"), "XLONG": ([-90, -89], ""), "XLAT": (lat, "")}
    run = xr.Dataset({name: (dims, zeros + values, {"units": units}) for name, (values, units) in fields.items()})
    run["Times"] = ("Time", [b"2005-08-28_%d:00:00" % hour for hour in (12, 15, 18, 21)])
    run.to_netcdf(tmp_path / "wrfout_d02")
    climate = gs.open_climate(tmp_path / "wrfout_d02")
    assert set(climate) == {"tas", "elevation"} and climate["time"].dt.hour.values.tolist() == [12, 15, 18, 21]
    np.testing.assert_allclose(climate["tas"], 26.85)
    assert any("move by up to 0.75°" in str(warning.message) for warning in recwarn) == bool(motion)


def test_an_axis_whose_fill_value_is_one_of_its_values(tmp_path):
    plain = temperature(lon=LON, days=3)
    plain.to_netcdf(tmp_path / "x.nc", encoding={"lon": {"_FillValue": 0.0}, "time": {"_FillValue": 0}})
    xr.testing.assert_equal(gs.open_climate(tmp_path / "x.nc"), gs.open_climate(plain))


@given(
    seed=st.integers(0, 999), shared=st.integers(0, 1), bbox=st.sampled_from([None, (-3, 40, -2, 44), (-1, 41, 2, 43)])
)
def test_the_answer_does_not_depend_on_how_a_grid_is_cut_into_files(seed, shared, bbox):
    rng, whole, parts = np.random.default_rng(seed), temperature(lat=LAT, lon=LON, days=8), []
    for name in whole:
        rows, columns = ([0, rng.integers(2, size - 1), size] for size in (len(LAT), len(LON)))
        for (south, north), (west, east) in product(pairwise(rows), pairwise(columns)):
            tile = whole[[name]].isel(lat=slice(south, north + shared), lon=slice(west, east + shared))
            tile = tile.assign_coords(lat=tile["lat"] + rng.normal() * 1e-5).isel(
                lat=slice(None, None, rng.choice([1, -1]))
            )
            day = rng.integers(1, 8)
            parts += [tile.isel(time=slice(day)).chunk(), tile.isel(time=slice(day, None))]
    joined = gs.open_climate([parts[i] for i in rng.permutation(len(parts))], bbox=bbox).sortby("lat")
    xr.testing.assert_allclose(joined, gs.open_climate(whole, bbox=bbox))


def test_tiles_on_disk_across_the_seam_with_a_corner_absent(tmp_path):
    whole = temperature(lat=LAT, lon=LON, days=4)
    whole.isel(lon=slice(3, None)).to_netcdf(tmp_path / "east.nc")
    west = whole.isel(lon=slice(3), lat=slice(2))
    west.assign_coords(lon=west["lon"] % 360).to_netcdf(tmp_path / "west.nc")
    climate = gs.open_climate(tmp_path / "*.nc")
    assert climate["tasmax"].chunks and climate.attrs["input_files"] == "east.nc, west.nc"
    np.testing.assert_array_equal(climate["tasmax"], whole["tasmax"].where((whole["lon"] >= 0) | (whole["lat"] < 42)))
    with pytest.raises(gs.InputError, match="no cell lies in the box"):
        gs.open_climate(tmp_path / "*.nc", bbox=(50, 0, 60, 10))


def test_tiles_must_agree():
    whole = temperature(lat=LAT, lon=LON, days=4)
    south, north = whole.isel(lat=slice(3)), whole.isel(lat=slice(2, None))
    with pytest.raises(gs.InputError, match="differs where they overlap"):
        gs.open_climate(south, north.assign(tasmax=north["tasmax"].copy(data=north["tasmax"] + 0.5)))
    with pytest.raises(gs.InputError, match="different units"):
        gs.open_climate(south, north.assign(tasmax=north["tasmax"].assign_attrs(units="K")))
    with pytest.raises(gs.InputError, match="different cells"):
        gs.open_climate(south, north.assign_coords(lat=north["lat"] + 0.3))
    with pytest.warns(GridsolarWarning, match="same dates"):
        assert gs.open_climate(south, north.isel(time=slice(3)))["tasmax"][3, 3:].isnull().all()


def test_a_station_with_bad_units_is_named(tmp_path):
    for name, lat, units in (("good", 40.0, "degC"), ("bad", 41.0, "K")):
        site = temperature(lat=[lat], lon=[5.0], days=30).squeeze()
        site["tasmax"].attrs["units"] = units
        site.to_netcdf(tmp_path / f"{name}.nc")
    with pytest.warns(GridsolarWarning, match=r"left without tasmax.*bad\.nc.*implausible"):
        climate = gs.open_climate(tmp_path / "*.nc")
    assert climate["tasmax"].notnull().all("time").values.tolist() == [False, True]
