"""Which columns date a table's rows."""

import re
from dataclasses import dataclass, replace

import cftime
import pandas as pd

from gridsolar.errors import InputError
from gridsolar.inputs.formats.text import dates
from gridsolar.inputs.formats.text.headings import KEYS, PARTS, find, plain_name, take
from gridsolar.inputs.formats.text.parsing import folded, parse_each
from gridsolar.inputs.formats.text.rows import Layout

_WHOLE_YEAR = ("ann", "annual", "year", "total", "mean", "average", "jahr", "ano", "anual", "annee", "13")


@dataclass(frozen=True)
class Times:
    """Each row's date and time as written, or its month if the table is a climatology."""

    wall: pd.Series
    zone: pd.Series | None = None  # each row's own, or ""
    headings: str = ""  # of the columns that gave them, which may name a zone
    axis: str = "time"
    monthly: bool = False


def drop_undated(table: pd.DataFrame) -> pd.DataFrame:
    """Without the row for the whole year that ends a list of months."""
    if (month := find(table, PARTS["month"])) is None or find(table, KEYS["time"]) or find(table, PARTS["day"]):
        return table
    return table[~table[month].map(lambda cell: folded(str(cell)) in _WHOLE_YEAR)]


def take_times(table: pd.DataFrame, layout: Layout, calendar: str | None = None) -> Times:
    """Take the columns of date and time out of the table."""
    before = list(table)
    date = take(table, (plain_name(layout.columns["time"]),) if "time" in layout.columns else KEYS["time"])
    if date is None and "time" in layout.columns:
        raise InputError(f"it has no column {layout.columns['time']!r} for --var time")
    if date is not None and calendar:
        return Times(
            parse_each(date, lambda cell: _in_calendar(cell, calendar), f"which is no {calendar} date"),
            None,
            str(date.name),
        )
    hour = None
    dated_otherwise = date is not None and find(table, (*PARTS["year"], *PARTS["day"]))
    if date is not None and dated_otherwise and date.str.fullmatch(r"[\d:]{1,5}(?::\d\d)?(?: ?[AP]M)?").all():
        if plain_name(str(date.name)).startswith("time"):
            hour = date
        else:  # "Date" may head the day of the month
            table["day"] = date
        date = None
    times = _from_parts(table, layout) if date is None else _from_dates(date, layout)
    if times.axis == "time" and not times.monthly:
        times = _with_clock(times, table, hour, before)
    return replace(times, headings=" ".join(heading for heading in before if heading not in table))


def _in_calendar(cell: str, calendar: str) -> cftime.datetime | None:
    found = re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d))?", cell)
    if found is None:
        return None
    year, month, day, hour, minute, second = map(int, found.groups("0"))
    return cftime.datetime(year, month, day, hour, minute, second, calendar=calendar)


def _months(cells: pd.Series) -> pd.Series:
    return parse_each(cells, dates.month_number, "which is no month; write months as 1 to 12, or Jan to Dec")


def _from_dates(cells: pd.Series, layout: Layout) -> Times:
    if cells.nunique() <= 12 and all(not cell[:1].isdigit() and dates.month_number(cell) for cell in cells.unique()):
        return Times(_months(cells), axis="month")
    written = dates.dates(cells, layout.date_order)
    return Times(written.wall, written.zone, monthly=written.monthly)


def _from_parts(table: pd.DataFrame, layout: Layout) -> Times:
    year = take(table, PARTS["year"])
    if year is not None and (doy := take(table, PARTS["doy"])) is not None:
        return Times(dates.from_day_of_year(year, doy))
    month, day = take(table, PARTS["month"]), take(table, PARTS["day"])
    if day is not None and (len(day.iloc[0]) > 5 or year is None) and (month is None or len(day.iloc[0]) > 5):
        return _from_dates(day, layout)
    if year is not None and month is None and day is not None:  # a day without a month is the year's
        return Times(dates.from_day_of_year(year, day))
    if month is not None and day is None and year is None:
        in_years = re.search(r"\d{4}", month.iloc[0])
        return replace(_from_dates(month, layout), monthly=True) if in_years else Times(_months(month), axis="month")
    if year is None or month is None:
        raise InputError("it has no date column, or no year; add one, or name it with --var time=NAME")
    text = year + "-" + _months(month).astype(str).astype(object) + ("" if day is None else "-" + day)
    return _from_dates(text.str.replace(r"\.0+\b", "", regex=True), layout)


def _with_clock(times: Times, table: pd.DataFrame, hour: pd.Series | None, headings: list[str]) -> Times:
    """Add the columns of hour and minute, unless the dates have times of their own."""
    if (times.wall != times.wall.dt.normalize()).any():
        return times
    if hour is None:
        heading = find(table, PARTS["hour"])
        # HR is also relative humidity, in French, Spanish and Portuguese.
        if heading is None or (
            plain_name(heading) == "hr" and pd.to_numeric(table[heading], errors="coerce").max() > 24
        ):
            return times
        hour = take(table, PARTS["hour"])
    assert hour is not None
    if not any(hour):
        return times
    since_midnight, zone = dates.times_of_day(hour)
    following = [plain_name(heading) for heading in headings[headings.index(str(hour.name)) + 1 :][:1]]
    names = (*PARTS["minute"], *(name for name in following if name in ("min", "mi", "mn", "mm")))
    heading = find(table, names)
    if heading is not None and not (since_midnight.dt.seconds % 3600).any():
        minutes = pd.to_numeric(table[heading], errors="coerce")
        if plain_name(heading) in PARTS["minute"] or (minutes.isin(range(60)) & (minutes % 5 == 0)).all():
            cells = table.pop(heading).astype(str)
            minutes = parse_each(
                cells, lambda cell: float(cell) if 0 <= float(cell) < 60 else None, "which is no minute"
            )
            since_midnight += pd.to_timedelta(minutes, unit="min")
    return replace(times, wall=times.wall + since_midnight, zone=zone if any(zone) else times.zone)
