"""The daily weather files of the crop models DSSAT and APSIM."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.engine.streaming import Tally
from gridsolar.inputs.formats.sites.crops import KM_A_DAY
from gridsolar.outputs.drafts import Draft
from gridsolar.outputs.sites import fields
from gridsolar.products.site_weather import SiteWeather

_NEEDED = ("ghi", "tasmax", "tasmin", "pr")  # the other columns are written only if there are values
_DSSAT = {
    "ghi": "SRAD",
    "tasmax": "TMAX",
    "tasmin": "TMIN",
    "pr": "RAIN",
    "tdps": "DEWP",
    "sfcWind": "WIND",
    "hurs": "RHUM",
}
_APSIM = {
    "ghi": ("radn", "MJ/m^2"),
    "tasmax": ("maxt", "oC"),
    "tasmin": ("mint", "oC"),
    "pr": ("rain", "mm"),
    "hurs": ("rh", "%"),
    "filled": ("filled", ""),
}


def _mean_and_swing(table: pd.DataFrame) -> tuple[float, float]:
    """Of the twelve months' mean temperatures, which both models' soils start from; missing if a month is."""
    extremes = table.reindex(columns=["tasmax", "tasmin"])
    months = extremes.mean(axis=1, skipna=False).groupby(table.index.month).mean().reindex(range(1, 13)).to_numpy()
    return float(months.mean()), float(np.ptp(months))


def _aligned(columns: Iterable[Sequence[str]], width: int) -> list[str]:
    return ["".join(f" {cell:>{width - 1}}" for cell in row) for row in zip(*columns, strict=True)]


def write_dssat(result: xr.Dataset, draft: Draft) -> dict[str, Tally]:
    """With years of four digits, which the first line's $ announces."""
    site = SiteWeather.by_day(result, "a DSSAT file")
    fields.warn_of_gaps(site.table, _NEEDED, "DSSAT")
    table = site.table.assign(sfcWind=site.table["sfcWind"] * KM_A_DAY) if "sfcWind" in site.table else site.table
    roles = [role for role in _DSSAT if role in _NEEDED or role in table]
    decimals = {"ghi": 2, "sfcWind": 0}
    values = _aligned(([_DSSAT[role], *fields.column(table, role, decimals.get(role, 1), "-99")] for role in roles), 6)
    dates = ["@  DATE", *table.index.strftime("%Y%j")]

    code = f"{re.sub('[^A-Z0-9]', '', site.name.upper()):X<4.4}"
    wind_height = 10.0 if "sfcWind" in table else np.nan
    about = [fields.number(site.elevation, 0, "-99")]
    about += [fields.number(value, 1, "-99") for value in (*_mean_and_swing(table), np.nan, wind_height)]
    header = [
        f"$WEATHER DATA : {fields.one_line(site.name)}".rstrip(),
        *(f"! {words}" for words in fields.remarks(result)),
        "",
        "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT",
        f"  {code}{site.latitude:9.3f}{site.longitude:9.3f}" + "".join(f"{cell:>6}" for cell in about),
    ]
    rows = [date + row for date, row in zip(dates, values, strict=True)]
    draft.path.write_text("\n".join([*header, *rows, ""]), encoding="utf-8")
    return fields.tallies(site.table, result)


def write_apsim(result: xr.Dataset, draft: Draft) -> dict[str, Tally]:
    site = SiteWeather.by_day(result, "an APSIM file")
    table = site.table
    fields.warn_of_gaps(table, _NEEDED, "APSIM")
    columns = [["year", "()", *map(str, table.index.year)], ["day", "()", *map(str, table.index.day_of_year)]]
    for role, (name, units) in _APSIM.items():
        if role in _NEEDED or role in table:
            columns.append([name, f"({units})", *fields.column(table, role, 0 if role == "filled" else 2, "?")])
    mean, swing = _mean_and_swing(table)
    constants = {
        "latitude": (site.latitude, "DECIMAL DEGREES"),
        "longitude": (site.longitude, "DECIMAL DEGREES"),
        "elevation": (site.elevation, "m"),
        "tav": (mean, "oC"),
        "amp": (swing, "oC"),
    }
    header = [
        "[weather.met.weather]",
        *(f"! {words}" for words in (fields.one_line(site.name), *fields.remarks(result)) if words),
        *(f"{name} = {value:.4f} ({units})" for name, (value, units) in constants.items() if np.isfinite(value)),
    ]
    draft.path.write_text("\n".join([*header, *_aligned(columns, 9), ""]), encoding="utf-8")
    return fields.tallies(table, result)
