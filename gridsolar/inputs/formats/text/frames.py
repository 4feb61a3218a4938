"""pandas DataFrames, read as the tables that they would be saved as."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.inputs.formats.text import headings, tables
from gridsolar.inputs.formats.text.rows import Layout

_NAME = "the DataFrame"


def read_frame(frame: pd.DataFrame | pd.Series, layout: Layout) -> xr.Dataset:
    """Dates and stations may be columns or levels of the index. ``attrs`` may hold a position, and units by column."""
    try:
        table = _table(frame.to_frame() if isinstance(frame, pd.Series) else frame)
        dated = [
            name for name in table if table[name].dtype.kind == "M" or isinstance(table[name].dtype, pd.PeriodDtype)
        ]
        if dated and "time" not in layout.columns:
            layout = replace(
                layout, columns={**layout.columns, "time": headings.find(dated, headings.KEYS["time"]) or dated[0]}
            )
        notes = [f"{key}: {value}"[:200] for key, value in frame.attrs.items() if pd.api.types.is_scalar(value)]
        dataset = tables.as_dataset(table.apply(_plain), "\n".join(notes), layout, _NAME)
    except InputError as error:
        raise InputError(f"{_NAME}: {str(error).replace('line ', 'row ', 1)}") from None
    dataset.attrs |= {key: value for key, value in frame.attrs.items() if key == "synthetic"}
    dataset.encoding["source"] = _NAME
    return dataset


def _table(frame: pd.DataFrame) -> pd.DataFrame:
    """With the index among the columns, units in the headings, and rows numbered by position."""
    if frame.columns.nlevels > 1:
        raise InputError("its columns have several levels; stack the stations into the index, or keep one level")
    if frame.empty:
        raise InputError("it is empty; check how it was selected")
    units = frame.attrs["units"] if isinstance(frame.attrs.get("units"), Mapping) else {}
    names = [f"{name} ({units[name]})" if name in units else str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name; rename one")
    table = frame.set_axis(names, axis=1).reset_index(drop=True)
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is None and values.dtype.kind not in "iuf":
            is_date = values.inferred_type.startswith(("date", "period")) or str(values[0])[:4].isdecimal()
            name = "time" if is_date else "station"
        if name is not None and str(name) not in table:
            table.insert(0, str(name), values)
    return table


def _plain(column: pd.Series) -> pd.Series:
    """Numbers stay numbers, and all else becomes text."""
    if (
        column.dtype.kind in "iuf"
        and headings.find(
            [str(column.name)], (*headings.KEYS["station"], *headings.KEYS["time"], *headings.PARTS["hour"])
        )
        is None
    ):
        return column.astype(float)
    return column.astype(str).str.strip().astype(object).where(column.notna(), "")
