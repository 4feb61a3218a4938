"""What every route to hours is asked, and what it answers."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from gridsolar.data.timeline import Timeline
from gridsolar.models.plane import Tracker
from gridsolar.models.skies import Decomposition, Formula, HourlySky, Transposition


@dataclass(frozen=True)
class Plan:
    """What to compute, and with which models."""

    names: tuple[str, ...]
    ratio: Formula
    form: str
    decomposition: Decomposition
    transposition: Transposition | HourlySky
    utc_offset: float
    split: Formula
    tracker: Tracker | None = None
    seed: int | None = None  # of synthetic clouds; hours are smooth without one
    like_global: float = 0.0  # the share of a day's diffuse that takes the shape of global


@dataclass(frozen=True)
class Hours:
    """A route's result."""

    variables: dict[str, xr.Variable]
    timeline: Timeline
    provenance: dict[str, Any]
    diffuse_by: str  # the model that gives diffuse where none was measured
    clock: str | None = None  # of the ``hour`` dimension, if these are typical days
