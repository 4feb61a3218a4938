"""Scores as a printed table."""

import calendar

import numpy as np
import xarray as xr

from gridsolar.products.record import Lines


def league(scores: xr.Dataset) -> Lines:
    yield (
        "scored",
        f"{scores.attrs['scored_period']}, {scores.attrs['step']}, all places pooled; errors in MJ m-2 day-1",
    )
    table = scores if "model" in scores.dims else scores.expand_dims(model=[scores.attrs.get("model", "estimate")])
    columns = {
        "RMSE": "rmse",
        "MBE": "mbe",
        "NSE": "nse",
        "skill": "skill",
        "monthly RMSE": "rmse_monthly",
        "avg-year RMSE": "rmse_average_year",
        "pairs": "n",
    }
    yield "", f"{'model':26}" + "".join(f"{heading:>{max(len(heading), 7) + 2}}" for heading in columns)
    for place in np.argsort(table["rmse_pooled"].values):
        values = {heading: float(table[f"{name}_pooled"][place]) for heading, name in columns.items()}
        row = "".join(
            f"{value:>{max(len(heading), 7) + 2}.{0 if heading == 'pairs' else 2}f}"
            for heading, value in values.items()
        )
        yield "", f"{table['model'].values[place]:26}{row}"
    if "model" in scores.dims:
        best = scores["best_by_month_pooled"].dropna("month")
        names = scores["model"].values[best.values.astype(int)]
        months = {name: " ".join(calendar.month_abbr[m] for m in best["month"].values[names == name]) for name in names}
        yield "best", "; ".join(f"{name} in {when}" for name, when in months.items())
