"""What tables state in their headings, cells and notes. Every table here is synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar as gs
from gridsolar.data.timeline import STAMP, UTC_OFFSET, ZONE
from gridsolar.inputs.formats.text.frames import read_frame
from gridsolar.inputs.formats.text.positions import degrees
from gridsolar.inputs.formats.text.rows import Layout
from gridsolar.inputs.formats.text.tables import read_table
from tests.helpers import hours, temperature

PLAIN = Layout({}, None, None)
DAYS = "date,tmax (degC),tmin (degC)\n2021-01-13,28,15\n2021-01-14,27,14\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return path

    return save


def utc(table):
    return table.indexes["time"] - pd.Timedelta(hours=table["time"].attrs.get(UTC_OFFSET, 0))


@pytest.mark.parametrize(
    "text",
    ["-33.87", "−33,87", "33.87 S", "S33.87", "33.87° south", "33°52'12\"S", "33º 52′ 12″ Sur", "-33 52 12",
     "33:52:12S", "33°52.2'S", "33S52.2", "33d52m12s S", "33-52-12S", "33 deg 52 min 12 sec S", "33°52'12''S"],
)  # fmt: skip
def test_degrees_in_every_spelling(saved, text):
    assert degrees(text, "lat") == pytest.approx(-(33 + 52 / 60 + 12 / 3600))
    above = read_table(saved(f"Latitude: {text}\nLongitude: 0°30'W\n{DAYS}"), PLAIN)
    cell = text.replace('"', '""')
    beside = read_table(saved(f'date;lat;lon;tmax\n2021-01-13;"{cell}";-0°30\';28\n'), PLAIN)
    for site in (above, beside):
        assert (site["lat"], site["lon"]) == pytest.approx((-33.87, -0.5))


@pytest.mark.parametrize(
    ("text", "axis"), [("33 E", "lat"), ("91", "lat"), ("33°61'", "lat"), ("7 O", "lon"), ("", "lon")]
)
def test_doubtful_degrees_are_refused(text, axis):
    with pytest.raises(gs.InputError, match="is no l"):
        degrees(text, axis)


@pytest.mark.parametrize(
    ("notes", "height"),
    [
        ("Lat: 33.87 S, Lon: 70.65 W, Elevation: 5280 ft", 1609.344),
        ("Latitude,-33.87,Longitude,-70.65\nElevation (feet),5280", 1609.344),
        ("Latitude;33,87;S\nLongitude;70,65;W\nAltitude: 1,366 m", 1366),
        ("Latitude (°S): 33.87\nLongitude (°W): 70.65\nElevation = 520m", 520),
        ("Location: 33.87°S, 70.65°W\nElevation above sea level: 520", 520),
        ("Lat/Lon: -33.87, -70.65 (alt 520 m)", 520),
        ("latitude,longitude,elevation\n-33.87,-70.65,520\n", 520),
    ],
)
def test_a_position_above_the_header(saved, notes, height):
    site = gs.open_climate(saved(f"{notes}\n{DAYS}"))
    assert [float(site[name]) for name in ("lat", "lon", "elevation")] == pytest.approx([-33.87, -70.65, height])


def test_thousands_and_a_hemisphere_in_the_heading(saved):
    text = "date;lat;Longitude (W);ELEVATION (M);tmax (°C)\n2019-05-13;47,083;15,45;1.366;20,5\n"
    site = gs.open_climate(saved(text))
    assert (site["lat"], site["lon"], site["elevation"]) == (47.083, -15.45, 1366)


def test_namesakes_part_and_row_numbers_are_no_stations(saved):
    rows = "date,{},lat,lon,tmax\n2019-06-13,{},40.8,-96.7,28\n2019-06-14,{},{},12\n".format
    assert read_table(saved(rows("station", "A", "A", "-43.6,172.5")), PLAIN)["lat"].values.tolist() == [40.8, -43.6]
    assert read_table(saved(rows("id", 1, 2, "40.8,-96.7")), PLAIN)["tmax"].values.tolist() == [28, 12]
    assert read_table(saved(rows("station", "A", "", ",")), PLAIN)["tmax"].values.tolist() == [28, 12]
    with pytest.warns(gs.GridsolarWarning, match="moves"):
        assert read_table(saved(rows("station", "A", "A", "40.81,-96.7")), PLAIN)["lat"] == 40.8


@pytest.mark.parametrize(
    "header",
    [
        "Date,Tmax_F,Tmin_F,Rain_in",
        "DATE,TMAX (°F),TMIN (°F),RAIN (INCHES)",
        "Date,Max. Temp °F,Min. Temp °F,Total Precip (in)",
        "Fecha,Temperatura máxima [°F],Temperatura mínima [°F],Precipitación [in]",
        "date,Temperature (max) (degF),Temperature (min) (degF),rain in inches",
        "date,tmax (°F),tmin (°F),rain (in)\n,°F,degF,in",
        "Temperatures in degrees Fahrenheit, rain in inches\ndate,tmax,tmin,prcp",
        "tmax = highest (F)\ntmin = lowest (F)\nDate, as on the form\nprcp = rain (in inches)\ndate,tmax,tmin,prcp",
    ],
)
def test_units_wherever_they_stand_and_a_trace(saved, header):
    site = gs.open_climate(saved(f"{header}\n2019-05-13,68,50,0.5\n2019-05-14,77,59,T\n"), position=(50, 10))
    np.testing.assert_allclose(site[["tasmax", "tasmin", "pr"]].to_array(), [[20, 25], [10, 15], [12.7, 0]], atol=1e-4)


@pytest.mark.parametrize(
    "rival",
    ["Days of accumulation of maximum temperature", "Max Temp Flag", "max_temp_source", "apparent_temperature_max (°C)",
     "Temperature at 10 Meters Maximum", "Time of maximum temperature"],
)  # fmt: skip
def test_counts_and_flags_are_no_rivals(saved, rival):
    text = f"Year,Month,Day,Daily maximum temperature (Degree C),{rival}\n2014,01,01,27.5,1\n"
    assert gs.open_climate(saved(text), position=(-34, 151))["tasmax"] == 27.5


@pytest.mark.parametrize(
    "cell",
    [
        "Jan 13, 2021",
        "Wednesday, 13th January 2021",
        "13. Januar 2021",
        "13 de enero de 2021",
        "13-JAN-21",
        "1610496000000",
    ],
)
def test_dates_as_people_write_them(saved, cell):
    assert read_table(saved(f"date;tmax\n{cell};5\n"), PLAIN).indexes["time"][0] == pd.Timestamp("2021-01-13")


def test_named_months_are_a_climatology(saved):
    rows = "".join(f"{day:%b},{day.month}\n" for day in pd.date_range("2001", periods=12, freq="MS"))
    table = read_table(saved(f"Month,Tmax (°C)\n{rows}Annual,6.5\n"), PLAIN)
    np.testing.assert_array_equal(table["Tmax"].sel(month=range(1, 13)), range(1, 13))


@pytest.mark.parametrize(
    "text",
    [
        "time (UTC+05:30),ghi\n2021-06-01 15:30,1\n2021-06-01 16:30,2",
        "Time zone: Asia/Kolkata\ntime,ghi\n2021-06-01 15:30,1\n2021-06-01 16:30,2",
        "Time Zone,-7\nYear,Month,Day,Hour,Minute,ghi\n2021,6,1,3,0,1\n2021,6,1,4,0,2",
        "GMT+5.5\nYear,Month,Day,Hour,Minute,ghi\n2021,6,1,15,30,1\n2021,6,1,16,30,2",
        "date,Time (MST),ghi\n2021-06-01,3:00 AM,1\n2021-06-01,4:00 AM,2",
        "time,ghi\n2021-06-01 13:00 EEST,1\n2021-06-01 12:00 CET,2",
        "date,time,ghi\n2021-06-01,12:00+02:00,1\n2021-06-01,13:00+02:00,2",
        "time,timezone,ghi\n2021-06-01 12:00,Europe/Berlin,1\n2021-06-01 13:00,Europe/Berlin,2",
    ],
)
def test_a_stated_clock_is_used(saved, text):
    assert utc(read_table(saved(text), PLAIN)).strftime("%d %H:%M").tolist() == ["01 10:00", "01 11:00"]


def test_an_ambiguous_zone_is_a_question(saved):
    with pytest.raises(gs.InputError, match=r"'CST'.*input_time_zone"):
        read_table(saved("time (CST),ghi\n2021-06-01 12:00,1\n2021-06-01 13:00,2"), PLAIN)


def test_notes_on_the_export_say_nothing_of_the_clock(saved):
    notes = "Generated 2022-01-01 10:00 EST\nEnd of period: 2021-06-01\n"
    with pytest.warns(gs.GridsolarWarning, match="state no zone"):
        table = read_table(saved(f"{notes}time,ghi\n2021-06-01 12:00,1\n2021-06-01 13:00,2"), PLAIN)
    assert STAMP not in table["ghi"].attrs
    table = read_table(saved("date,Hour Ending (UTC),ghi\n2021-06-01,23,1\n2021-06-01,24,2"), PLAIN)
    assert table["ghi"].attrs[STAMP] == "end" and utc(table)[1] == pd.Timestamp("2021-06-02")


def test_summer_time_in_a_named_zone_for_each_station(saved):
    true = pd.date_range("2021-10-30 22:00", periods=6, freq="h")
    wall = true.tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None)
    rows = "".join(f"{time},{lat},10,{n + lat}\n" for n, time in enumerate(wall) for lat in (0, 10))
    path = saved(f"time,lat,lon,temp\n{rows}")
    table = read_table(path, Layout({}, None, None, "Europe/Berlin"))
    assert table.indexes["time"].tolist() == true.tolist() and table["time"].attrs[ZONE] == "Europe/Berlin"
    np.testing.assert_array_equal(table["temp"].T, [range(6), range(10, 16)])
    with pytest.raises(gs.InputError, match=r"summer time.*input_time_zone"):
        read_table(path, PLAIN)


def test_days_stamped_in_utc_keep_their_instant(saved):
    table = read_table(saved("date,tmax\n2021-03-27 23:00:00+00:00,7\n2021-03-28 22:00:00+00:00,8\n"), PLAIN)
    assert table.indexes["time"].strftime("%d %H").tolist() == ["27 23", "28 22"]


def test_open_meteo(saved):
    text = (
        "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "0,52.6,13.1,38.0,3600,Europe/Berlin,GMT+1\n1,51.5,-0.1,20.0,0,GMT,GMT\n\n"
        "location_id,time,temperature_2m (°C),precipitation (mm),rain (mm),shortwave_radiation (W/m²)\n"
        "0,2017-06-01T12:00,20,2,1,700\n0,2017-06-01T13:00,21,0,0,710\n"
        "1,2017-06-01T11:00,15,0,0,600\n1,2017-06-01T12:00,16,0,0,610\n"
    )
    table = read_table(saved(text), PLAIN)
    assert utc(table).hour.tolist() == [11, 12] and table["elevation"].values.tolist() == [38, 20]
    assert table["shortwave_radiation"].attrs[STAMP] == "end" and STAMP not in table["temperature_2m"].attrs
    assert gs.open_climate(table)["pr"].max() == 48


def test_knmi(saved):
    text = (
        "# STN      LON(east)   LAT(north)     ALT(m)  NAME\n# 260:         5.180       52.100       1.90  DE BILT\n#\n"
        "# STN,YYYYMMDD,   TX,   RH,    Q\n#\n  260,20180101,   88,   -1,  224\n  260,20180102,   91,   45,     \n"
    )
    table = read_table(saved(text), PLAIN)
    assert (table["lat"], table["lon"], table["elevation"]) == (52.1, 5.18, 1.9)
    assert [table[name].attrs["units"] for name in ("TX", "RH", "Q")] == ["0.1 degC", "0.1 mm", "J cm-2"]
    assert table["RH"].values.tolist() == [0, 45] and "precipitation" in table["RH"].attrs["standard_name"]


@pytest.mark.parametrize(
    "text",
    [
        "STATIONS_ID;MESS_DATUM; RSK; TXK; TNK; TGK;FG_STRAHL;eor\n  1;20210613;  2.0; 23.5; 5.5; 1.0; 1250;eor\n",
        "YYYY-MM-DD,daily_rain,max_temp,max_temp_source,min_temp,radiation,metadata\n"
        '2021-06-13,2.0,23.5,25,5.5,12.5,"elevation= 254.5 m"\n,,,,,,"reference=X"\n',
        "DAY,TEMPERATURE_MIN,TEMPERATURE_MAX,VAPOURPRESSURE,PRECIPITATION,RADIATION\n20210613,5.5,23.5,8,2,12500\n",
    ],
    ids=["DWD", "SILO", "Agri4Cast"],
)
def test_services_that_state_no_units(saved, text):
    site = gs.open_climate(saved(text), position=(50, 10))
    np.testing.assert_allclose(site[["tasmax", "tasmin", "pr", "ghi"]].to_array()[:, 0], [23.5, 5.5, 2, 12.5])


def test_a_stated_missing_value(saved):
    table = read_table(saved("Missing values: 99.9\ndate,rain (mm)\n2021-01-01,99.9\n2021-01-02,9\n"), PLAIN)
    np.testing.assert_array_equal(table["rain"], [np.nan, 9])


def site_days(**options):
    return temperature(lat=[45.0], lon=[5.0], **options).assign_attrs(synthetic="test")


ROUND_TRIPS = {
    "days": lambda: gs.daily(site_days(days=40), "hargreaves_samani"),
    "one month": lambda: gs.daily(
        site_days(days=62).resample(time="MS").mean(keep_attrs=True), "hargreaves_samani"
    ).isel(time=[0]),
    "climatology": lambda: gs.daily(site_days().groupby("time.month").mean(keep_attrs=True), "hargreaves_samani"),
    "360 days": lambda: gs.daily(site_days(days=70).convert_calendar("360_day", align_on="year"), "hargreaves_samani"),
    "hours": lambda: gs.hourly(site_days(days=3), model="hargreaves_samani").isel(time=[12]),
    "local hours": lambda: gs.hourly(site_days(days=3), model="hargreaves_samani", utc_offset=1),
}


@pytest.mark.parametrize("kind", ROUND_TRIPS)
def test_a_written_table_reads_back_as_netcdf_does(tmp_path, kind):
    result = ROUND_TRIPS[kind]().compute()
    for name in ("a.csv", "a.nc"):
        gs.write(result, tmp_path / name)
    table, stored = gs.open_climate(tmp_path / "a.csv"), gs.open_climate(tmp_path / "a.nc").isel(lat=0, lon=0)
    assert set(table.variables) == set(stored.variables) and "synthetic" in table.attrs
    xr.testing.assert_allclose(table, stored, rtol=1e-6)
    for name in table.data_vars:
        assert table[name].attrs.get("estimated_by") == stored[name].attrs.get("estimated_by")
    assert "estimated_by" in table["dhi"].attrs


def test_frames_with_a_zoned_index_and_attrs():
    truth = hours(days=2)["ghi"]
    frame = pd.DataFrame({"ghi": truth.values}, truth.indexes["time"].tz_localize("UTC").tz_convert("Asia/Kolkata"))
    frame.attrs = {"latitude": 45, "longitude": 0.0, "units": {"ghi": "W m-2"}}
    site = gs.open_climate(read_frame(frame, PLAIN), time_stamp="start")
    np.testing.assert_array_equal(site["time"], truth["time"])
    np.testing.assert_allclose(site["ghi"], truth)


def test_frames_of_stations_and_of_months():
    grid = temperature(days=3)
    again = gs.open_climate(read_frame(grid.to_dataframe(), PLAIN))
    np.testing.assert_allclose(again["tasmax"], grid["tasmax"])
    months = pd.Series([1.366, 2], pd.period_range("2001-01", periods=2, freq="M"), name="tmax")
    table = read_frame(months, PLAIN)
    assert table["time"].attrs["step"] == "monthly" and table["tmax"][0] == 1.366
    with pytest.raises(gs.InputError, match=r"DataFrame.*no date column"):
        read_frame(months.reset_index(drop=True), PLAIN)
