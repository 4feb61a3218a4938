"""CSV tables, for spreadsheets."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.data import grid
from gridsolar.data.timeline import BOUNDS, UTC_OFFSET
from gridsolar.engine.streaming import Tally, tallies_of
from gridsolar.errors import InputError, notify
from gridsolar.inputs.formats.text import provenance
from gridsolar.outputs.drafts import Draft

MOST_ROWS = 5_000_000


def as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name as a formula, or turning it into a number or a date."""
    risky = r"\s*[-=+@'].*|[\t\r].*|(?![1-9]\d{0,10}$)\d[\d\s./:,eE-]*"
    return f"'{cell}" if isinstance(cell, str) and re.fullmatch(risky, cell, re.DOTALL) else cell


def long_table(dataset: xr.Dataset, most_rows: int) -> tuple[pd.DataFrame, xr.Dataset]:
    """One row for each place and step, with units in the headings; and the values, now computed."""
    if {"time", "month"} <= set(dataset.dims):
        notify("the table has a row for each hour, so the monthly values are left out; write .nc for both")
        dataset = dataset.drop_dims("month")
    origin = provenance.describe(dataset)
    dataset = dataset.drop_vars([BOUNDS, grid.grid_mapping(dataset)], errors="ignore")
    if (rows := int(np.prod(list(dataset.sizes.values()), dtype=float))) > most_rows:
        raise InputError(f"a table of {rows:,} rows is over the limit of {most_rows:,}; write .nc, or narrow --bbox")
    dataset = dataset.compute()
    order = sorted(dataset.dims, key=lambda dim: dim in grid.NOT_SPACE)
    table = dataset.expand_dims("row").to_dataframe(["row", *order]).reset_index()
    columns = [*(k for k in dataset.coords if k not in grid.NOT_SPACE), *(k for k in order if k in grid.NOT_SPACE)]
    table = table[[*columns, *dataset.data_vars]]
    units = {name: array.attrs.get("units", "1") for name, array in dataset.data_vars.items()}
    if "time" in dataset and dataset["time"].attrs.get("step") == "sub-daily":
        offset = dataset["time"].attrs.get(UTC_OFFSET)
        units["time"] = "UTC" if offset is None else f"UTC{offset:+g}"
    if "synthetic" in dataset.attrs:
        table["note"] = "synthetic"
    if origin:
        table[provenance.COLUMN] = origin
    return table.rename(
        columns=lambda name: name if units.get(name, "1") == "1" else f"{name} ({units[name]})"
    ), dataset


def write_table(dataset: xr.Dataset, draft: Draft) -> dict[str, Tally]:
    """The byte-order mark tells Excel that it is UTF-8."""
    table, dataset = long_table(dataset, MOST_ROWS)
    for name in (name for name in table if table[name].dtype.kind in "OUT" and not str(name).startswith("time")):
        table[name] = table[name].map(as_text)
    table.rename(columns=as_text).to_csv(draft.path, index=False, encoding="utf-8-sig", float_format="%.7g")
    return tallies_of(dataset)
