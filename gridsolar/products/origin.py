"""What a result was made from, for the few outputs that show more than it holds.

A crop model's file needs the temperature beside the radiation, and a site's sheet the yield at other tilts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import xarray as xr

_KEY = "gridsolar_origin"  # in the result's encoding, which survives selection but no file
_MOST_BYTES = 100e6  # of a climate in memory that its result may keep there


@dataclass(frozen=True, eq=False)
class Origin:
    climate: xr.Dataset
    at_tilt: Callable[[xr.DataArray], xr.Dataset] | None = None  # a fixed system's yield, were it tilted otherwise

    def __deepcopy__(self, _: object) -> Self:
        return self  # nothing changes it

    def __reduce__(self) -> tuple:
        return type(None), ()  # a pickled result leaves it behind


def of(result: xr.Dataset) -> Origin | None:
    return result.encoding.get(_KEY)


def noted(
    result: xr.Dataset, source: xr.Dataset, at_tilt: Callable[[xr.DataArray], xr.Dataset] | None = None
) -> xr.Dataset:
    """The result, remembering its source; or that source's own origin, if it is a result too."""
    climate = earlier.climate if (earlier := of(source)) else source
    held = (variable for each in (source, climate) for variable in each.variables.values() if variable.chunks is None)
    if sum(variable.nbytes for variable in held) <= _MOST_BYTES:
        result.encoding[_KEY] = Origin(climate, at_tilt)
    return result
