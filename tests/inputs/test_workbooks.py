import sys
import zipfile
from datetime import date, datetime, time

import numpy as np
import pytest

import gridsolar as gs
from gridsolar.inputs.formats.text import workbooks
from gridsolar.inputs.formats.text.rows import Layout

openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("python_calamine")
HEADER = ["Date", "Tmax (°C)"]


def book(path, **sheets):
    workbook = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path := path / "book.xlsx")
    return path


def read(path):
    assert workbooks.is_workbook(path, path.read_bytes()[:8])
    return workbooks.read_workbook(path, Layout({}, None, None))


def test_cells_keep_their_types(tmp_path):
    rows = [["Latitude", "33°30'S"], ["Longitude", -70.125], [], ["Date", "Time (UTC)", "temp", "rain"]]
    rows += [[date(2021, 2, 1), time(9), 1.366, "0,5"], [datetime(2021, 2, 1), time(10), 2.125, "1,5"]]
    site = read(book(tmp_path, notes=[["Synthetic"]], data=rows))
    assert site.indexes["time"].tolist() == [datetime(2021, 2, 1, 9), datetime(2021, 2, 1, 10)]
    assert (site["lat"], site["lon"]) == (-33.5, -70.125)
    np.testing.assert_array_equal(site[["temp", "rain"]].to_array(), [[1.366, 2.125], [0.5, 1.5]])


def test_sheets_are_years_or_stations(tmp_path):
    def sheet(year, value, *notes):
        return [*notes, HEADER, [date(year, 1, 1), value], [date(year, 1, 2), value]]

    with pytest.warns(gs.GridsolarWarning, match="were read: 'a', 'b'$"):
        years = read(book(tmp_path, a=sheet(2001, 5), b=sheet(2002, 6), means=[["Month", "Tmax"], ["Jan", 5.5]]))
    assert years["Tmax"].values.tolist() == [5, 5, 6, 6]
    sites = read(book(tmp_path, a=sheet(2001, 5, ["lat 1, lon 2"]), b=sheet(2001, 6, ["lat 3, lon 4"])))
    sites = gs.open_climate(sites)
    assert sites["station_name"].values.tolist() == ["a", "b"] and sites["tasmax"][0].values.tolist() == [5, 6]
    with pytest.raises(gs.InputError, match="'a', 'b' differ"):
        read(book(tmp_path, a=sheet(2001, 5), b=sheet(2001, 6)))


def open_document(path, repeats):
    def row(*cells, count=1):
        typed = "".join(
            f'<table:table-cell office:value-type="string"><text:p>{c}</text:p></table:table-cell>' for c in cells
        )
        return f'<table:table-row table:number-rows-repeated="{count}">{typed}</table:table-row>'

    rows = row(*HEADER) + row("2001-01-01", 5, count=repeats)
    with zipfile.ZipFile(path := path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:spreadsheet><table:table table:name="a">{rows}</table:table></office:spreadsheet>'
        )
    return path


def test_open_document(tmp_path):
    assert read(open_document(tmp_path, 1))["Tmax"].values.tolist() == [5]
    with pytest.raises(gs.InputError, match=r"limit.*cells"):
        read(open_document(tmp_path, 10**9))


def test_limits_damage_and_a_missing_extra(tmp_path, monkeypatch):
    path = book(tmp_path, a=[HEADER, [date(2001, 1, 1), 5]])
    with monkeypatch.context() as patch, pytest.raises(gs.InputError, match="unpacks to more"):
        patch.setattr(workbooks, "MOST_BYTES", path.stat().st_size)
        read(path)
    with monkeypatch.context() as patch, pytest.raises(gs.InputError, match="pip install python-calamine"):
        patch.setitem(sys.modules, "python_calamine", None)
        read(path)
    far = openpyxl.load_workbook(path)
    far["a"]["XFD1048576"] = 1
    far.save(path)
    with pytest.raises(gs.InputError, match=r"limit.*cells"):
        read(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(gs.InputError, match="damaged"):
        read(path)
