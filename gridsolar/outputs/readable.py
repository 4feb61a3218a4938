"""Tables for people: a row a place with its months across, or a row a model."""

import calendar
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.data import grid
from gridsolar.data.flags import Flag
from gridsolar.data.timeline import BOUNDS
from gridsolar.engine.streaming import Tally, tallies_of
from gridsolar.errors import InputError
from gridsolar.outputs import spreadsheet
from gridsolar.outputs.drafts import Draft, building

SUFFIXES = (".csv", ".xlsx")
MOST_ROWS = 200_000
_ABOUT = (
    "title",
    "synthetic",
    "input_files",
    "period",
    "radiation",
    "plane",
    "system",
    "areas",
    "warnings",
    "credit",
    "source",
    "references",
)


def rows_of(result: xr.Dataset) -> pd.DataFrame:
    """Headings carry units. Series in time are left out, and so are places with no value."""
    if "rmse_pooled" in result:
        pooled = [
            name for name, array in result.data_vars.items() if set(array.dims) <= {"model"} and name != "best_pooled"
        ]
        result = result[pooled].rename({name: str(name).removesuffix("_pooled") for name in pooled})
        result = result.sortby("rmse") if "model" in result.dims else result
    result = result.drop_dims({"time", "hour"} & set(result.dims))
    result = result.drop_vars([BOUNDS, grid.grid_mapping(result)], errors="ignore")
    places = [dim for dim in result.dims if dim != "month"]
    if not result.data_vars:
        raise InputError("a series in time has no row a place; write it with -o, or tabulate tilt or pv")
    if (count := int(np.prod([result.sizes[dim] for dim in places], dtype=float))) > MOST_ROWS:
        raise InputError(
            f"a table of {count:,} places is over the limit of {MOST_ROWS:,}; use --sites, or gridsolar areas"
        )
    columns: dict[str, xr.DataArray] = {}
    for name, array in sorted(result.compute().data_vars.items(), key=lambda item: "month" in item[1].dims):
        units = "" if array.attrs.get("units", "1") == "1" else f" ({array.attrs['units']})"
        if "month" in array.dims:
            columns |= {
                f"{name} {calendar.month_abbr[m]}{units}": array.sel(month=m, drop=True) for m in array["month"].values
            }
        else:
            columns[f"{name}{units}"] = array
    flat = xr.Dataset(columns)
    table = flat.expand_dims("row").to_dataframe(["row", *places]).reset_index()
    labels = sorted(flat.coords, key=lambda name: flat[name].dtype.kind not in "OSUT")
    table = table[[*labels, *columns]].dropna(how="all", subset=[name for name in columns if name != "flag"])
    if "flag" in table:
        table["flag"] = [Flag(int(code)).in_words for code in table["flag"].fillna(0)]
    return table.assign(note="synthetic") if "synthetic" in result.attrs else table


def write_rows(result: xr.Dataset, path: Path) -> None:
    """As CSV or a workbook, by the suffix."""
    with building(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _save_workbook(rows_of(result), result, draft)
        else:
            table = rows_of(result).map(spreadsheet.as_text).rename(columns=spreadsheet.as_text)
            table.to_csv(draft, index=False, encoding="utf-8-sig", float_format="%.6g")


def write_workbook(result: xr.Dataset, draft: Draft) -> dict[str, Tally]:
    """A row a place; or, for a series in time, a row a place and step."""
    if {"time", "hour"} & set(result.dims):
        table, result = spreadsheet.long_table(result, MOST_ROWS)
    else:
        table = rows_of(result := result.compute())
    _save_workbook(table, result, draft.path)
    return tallies_of(result)


def _save_workbook(table: pd.DataFrame, result: xr.Dataset, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet, about = book.create_sheet("results"), book.create_sheet("about")

    def cell(value: object, bold: bool = False) -> object:
        if isinstance(value, float | np.floating):
            return float(f"{value:.6g}") if np.isfinite(value) else None
        if isinstance(value, int | np.integer | pd.Timestamp):
            return value
        text = WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b-\x1f]", " ", str(value)))
        text.data_type, text.font = "s", Font(bold=bold)  # never a formula
        return text

    sheet.freeze_panes = "B2"
    for place, heading in enumerate(table):
        sheet.column_dimensions[get_column_letter(place + 1)].width = max(len(str(heading)) + 2, 12 if place else 24)
    sheet.append([cell(heading, bold=True) for heading in table])
    for row in table.itertuples(index=False):
        sheet.append([cell(value) for value in row])
    about.column_dimensions["A"].width = 24
    facts = [(key, line) for key in _ABOUT for line in str(result.attrs.get(key, "")).splitlines()]
    for key, words in [*facts, *((name, array.attrs.get("long_name", "")) for name, array in result.data_vars.items())]:
        about.append([cell(key, bold=True), cell(words)])
    book.save(path)
