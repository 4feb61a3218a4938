"""How a calibration went, in a few lines."""

import numpy as np
import xarray as xr

from gridsolar.fitting.block_fit import Status
from gridsolar.products.record import Lines


def fits(fit: xr.Dataset) -> Lines:
    prefix = "site_" if "site_status" in fit else ""
    counts = np.bincount(fit[f"{prefix}status"].values.ravel(), minlength=len(Status))
    yield (
        "status",
        "; ".join(
            f"{n:,} {status.name.lower().replace('_', ' ')}" for status, n in zip(Status, counts, strict=True) if n
        ),
    )
    yield "dropped", f"{int(fit[f'{prefix}dropped'].sum()):,} reference values above the extraterrestrial limit"
    if "model_index" in fit:
        chosen = fit["model_index"].values[fit["rmse"].notnull().values]
        yield (
            "chosen",
            "; ".join(
                f"{n:,} {name}" for name, n in zip(fit.attrs["models"].split(), np.bincount(chosen), strict=False) if n
            ),
        )
