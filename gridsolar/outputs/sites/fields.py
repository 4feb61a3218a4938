"""What the formats for one site share: numbers with a mark for missing, and words that cannot break a line."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.engine.streaming import Tally, tallies_of
from gridsolar.errors import notify
from gridsolar.inputs.formats.text import provenance


def number(value: float, decimals: int, missing: str) -> str:
    return missing if np.isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def column(table: pd.DataFrame, role: str, decimals: int, missing: str) -> list[str]:
    return [number(value, decimals, missing) for value in table[role]] if role in table else [missing] * len(table)


def one_line(text: str) -> str:
    """Without commas, quotes and control characters."""
    return " ".join(re.sub(r'[,"\x00-\x1f\x7f-\x9f]', " ", text).split())


def remarks(result: xr.Dataset) -> tuple[str, str]:
    """For two comment lines: where it comes from, and what gridsolar's readers need in order to know an estimate."""
    attrs = result.attrs
    parts = ["SYNTHETIC weather" * ("synthetic" in attrs), f"From {attrs.get('input_files', 'data')} by gridsolar"]
    facts = provenance.describe(result.isel(time=0, drop=True))  # the format itself gives the step
    return one_line(". ".join(filter(None, parts))), one_line(facts + "; synthetic=yes" * ("synthetic" in attrs))


def warn_of_gaps(table: pd.DataFrame, needed: Sequence[str], readers: str) -> None:
    counts = table.reindex(columns=needed).isna().sum()
    if counts.any():
        gaps = ", ".join(f"{role} in {count:,}" for role, count in counts.items() if count)
        notify(f"of {len(table):,} rows, some are marked missing, which {readers} may refuse: {gaps}")


def tallies(table: pd.DataFrame, result: xr.Dataset) -> dict[str, Tally]:
    """Of those of the result's variables that were written."""
    written = {name: ("time", table[name].to_numpy()) for name in table if name in result and name != "filled"}
    filled = {"filled": result["filled"].variable.compute()} if "filled" in result else {}
    return tallies_of(xr.Dataset(written)) | tallies_of(xr.Dataset(filled))
