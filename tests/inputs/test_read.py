import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar as gs
from tests.helpers import hours, temperature


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><html>401</html>", "HTML"),
        (b"just some words", "not a netCDF"),
        (b"GRIB\x00\x00", "GRIB"),
        (b"PK\x03\x04broken", "zip is truncated"),
    ],
)
def test_files_that_are_not_data(tmp_path, content, words):
    (tmp_path / "x.nc").write_bytes(content)
    with pytest.raises(gs.InputError, match=rf"x\.nc: .*{words}"):
        gs.open_climate(tmp_path / "x.nc")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
@pytest.mark.parametrize("lost", [8, 9000])
def test_truncated_netcdf(tmp_path, form, lost):
    temperature().to_netcdf(path := tmp_path / "x.nc", format=form, unlimited_dims=["time"])
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(gs.InputError, match="truncated"):
        gs.open_climate(path)


def test_absent_files_and_folders(tmp_path):
    for source, words in ((tmp_path / "*.nc", "no such file"), (tmp_path, "folder"), ([], "no input")):
        with pytest.raises(gs.InputError, match=words):
            gs.open_climate(source)


def test_a_dataframe_and_a_workbook_alone_or_zipped(tmp_path):
    table = pd.DataFrame({"date": pd.date_range("2001-01-01", periods=3), "tmax (degC)": [5.0, 6, 7]})
    table.to_excel(tmp_path / "book.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.write(tmp_path / "book.xlsx", "book.xlsx")
    for source in (table, tmp_path / "book.xlsx", tmp_path / "x.zip"):
        assert gs.open_climate(source, position=(40, 5))["tasmax"].values.tolist() == [5, 6, 7]


def test_zarr_and_zip(tmp_path):
    plain = temperature(days=20)
    plain.to_zarr(tmp_path / "x.zarr", zarr_format=2)
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        for name in plain:
            plain[[name]].to_netcdf(tmp_path / "part.nc")
            archive.write(tmp_path / "part.nc", f"{name}/data.nc")
    for name in ("x.zarr", "x.zip"):
        np.testing.assert_array_equal(gs.open_climate(tmp_path / name).to_array(), plain.to_array())


@pytest.mark.parametrize(
    ("member", "size", "words"),
    [
        ("../out.nc", 1, "outside"),
        ("/out.nc", 1, "outside"),
        ("x.nc", 110 * 2**20, "expand"),
        ("x.pdf", 1, "no netCDF"),
    ],
)
def test_zips_that_escape_or_explode(tmp_path, member, size, words):
    with zipfile.ZipFile(tmp_path / "x.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, bytes(size))
    with pytest.raises(gs.InputError, match=words):
        gs.open_climate(tmp_path / "x.zip")


@pytest.mark.parametrize("lons", [np.arange(0, 360, 10.0), np.arange(-180, 180, 10.0)])
@pytest.mark.parametrize(("bbox", "kept"), [("170,0,-170,42", [170, 180, 190]), ((-10, 0, 10, 42), [350, 0, 10])])
def test_boxes_across_either_seam(tmp_path, lons, bbox, kept):
    plain = temperature(lon=lons, days=4)
    plain.to_netcdf(tmp_path / "x.nc")
    cut = gs.open_climate(tmp_path / "x.nc", bbox=bbox)
    assert (cut["lon"] % 360).values.tolist() == kept and cut.indexes["lon"].is_monotonic_increasing
    np.testing.assert_array_equal(cut["tasmax"], plain["tasmax"].assign_coords(lon=lons % 360).sel(lat=[40], lon=kept))


def test_a_box_on_a_curved_grid_keeps_the_enclosing_rectangle():
    plain = temperature(lat=range(10), lon=range(10), days=3).rename(lat="y", lon="x")
    curved = plain.assign_coords(lat=40 + plain["y"] + 0.1 * plain["x"], lon=plain["x"] + 0 * plain["y"])
    assert gs.open_climate(curved, bbox=(2, 42, 5, 44))["tasmax"].shape == (3, 2, 4)
    with pytest.raises(gs.InputError, match="no cell lies in the box"):
        gs.open_climate(curved, bbox=(50, 0, 60, 10))


def test_periods():
    plain = temperature(days=800)
    for period, days in (("2002", 365), ("2001-02:2001-03", 59), ("2002-12-31:", 71), (":2001-01-05", 5)):
        assert gs.open_climate(plain, period=period).sizes["time"] == days
    for period, words in (("2005:2001", "not a period"), ("soon", "not a period"), ("1990", "nothing lies")):
        with pytest.raises(gs.InputError, match=words):
            gs.open_climate(plain, period=period)
    days = gs.daily(gs.open_climate(hours(lon=-120, days=6), period="2001-06-11:2001-06-12"))
    assert days["time"].dt.day.values.tolist() == [11, 12] and days["ghi"].notnull().all()


def test_yearly_files_in_other_units_and_directions_match_memory(tmp_path):
    plain = temperature(days=731, start="2000-01-01")
    plain.sel(time="2000").to_netcdf(tmp_path / "b.nc")
    later = (plain.sel(time="2001").astype(float) + 273.15).isel(lat=[1, 0])
    later.assign({name: later[name].assign_attrs(units="K") for name in later}).to_netcdf(tmp_path / "a.nc")
    for model in ("auto", "bristow_campbell"):
        xr.testing.assert_allclose(
            gs.daily(gs.open_climate(tmp_path / "*.nc"), model), gs.daily(plain, model), rtol=1e-4, atol=1e-4
        )
