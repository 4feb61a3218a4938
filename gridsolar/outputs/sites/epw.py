"""EnergyPlus weather (EPW), which SAM and PVsyst read too. Hours are numbered by their end, in local standard time."""

import xarray as xr

from gridsolar.engine.streaming import Tally
from gridsolar.errors import notify
from gridsolar.outputs.drafts import Draft
from gridsolar.outputs.sites import fields
from gridsolar.products.site_weather import SiteWeather

# A row's fields after its date, each with its decimals and the format's mark for missing.
_FIELDS = (
    ("tas", 1, "99.9"),
    ("tdps", 1, "99.9"),
    ("hurs", 0, "999"),
    ("pressure", 0, "999999"),
    ("extraterrestrial horizontal", 0, "9999"),
    ("extraterrestrial normal", 0, "9999"),
    ("infrared", 0, "9999"),
    ("ghi", 0, "9999"),
    ("dni", 0, "9999"),
    ("dhi", 0, "9999"),
    ("global illuminance", 0, "999999"),
    ("direct illuminance", 0, "999999"),
    ("diffuse illuminance", 0, "999999"),
    ("zenith luminance", 0, "9999"),
    ("wind direction", 0, "999"),
    ("sfcWind", 1, "999"),
    ("total sky cover", 0, "99"),
    ("opaque sky cover", 0, "99"),
    ("visibility", 0, "9999"),
    ("ceiling height", 0, "99999"),
    ("weather observed", 0, "9"),
    ("weather codes", 0, "999999999"),
    ("precipitable water", 0, "999"),
    ("aerosol optical depth", 0, "0.999"),
    ("snow depth", 0, "999"),
    ("days since snow", 0, "99"),
    ("albedo", 0, "999"),
    ("rain depth", 0, "999"),
    ("rain hours", 0, "99"),
)
_UNKNOWN_SOURCES = "?9" * 25


def write_epw(result: xr.Dataset, draft: Draft) -> dict[str, Tally]:
    site = SiteWeather.by_hour(result, "an EPW file")
    table, (first, last) = site.table, site.table.index[[0, -1]]
    if first.year != last.year or not (first.is_year_start and last.is_year_end):
        notify(f"the EPW file runs from {first:%F} to {last:%F}, but SAM and PVsyst want one year; see --period")
    if fields.number(site.elevation, 0, "") == "":
        notify("the site's elevation is not known, and an EPW file has no mark for that, so it says 0 m")
    fields.warn_of_gaps(table, ["ghi", "dni", "dhi", "tas"], "SAM, PVsyst and EnergyPlus")

    has_leap_day = ((table.index.month == 2) & (table.index.day == 29)).any()
    ends = [f"{day.month}/{day.day}" + f"/{day.year}" * (first.year != last.year) for day in (first, last)]
    place = f"{site.latitude:.4f},{site.longitude:.4f},{site.utc_offset:g},{fields.number(site.elevation, 1, '0.0')}"
    header = [
        f"LOCATION,{fields.one_line(site.name) or '-'},-,-,gridsolar,999999,{place}",
        "DESIGN CONDITIONS,0",
        "TYPICAL/EXTREME PERIODS,0",
        "GROUND TEMPERATURES,0",
        f"HOLIDAYS/DAYLIGHT SAVINGS,{'Yes' if has_leap_day else 'No'},0,0,0",
        *(f"COMMENTS {number},{words}" for number, words in enumerate(fields.remarks(result), 1)),
        f"DATA PERIODS,1,1,Data,{first.day_name()},{','.join(ends)}",
    ]
    stamps = [f"{hour.year},{hour.month},{hour.day},{hour.hour + 1},0,{_UNKNOWN_SOURCES}" for hour in table.index]
    rows = map(",".join, zip(stamps, *(fields.column(table, *field) for field in _FIELDS), strict=True))
    draft.path.write_text("\n".join([*header, *rows, ""]), encoding="utf-8")
    return fields.tallies(table, result)
