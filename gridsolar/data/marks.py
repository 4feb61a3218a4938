"""The mark that spares a normalised variable from being checked again."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from gridsolar.arrays import Array

# It is kept in `encoding`, which survives selection but neither arithmetic nor a trip through a file.
_KEY = "gridsolar_checked"


@dataclass(frozen=True)
class Checked:
    """What is known of a variable that has been normalised."""

    covers: tuple[int, int] | None = None  # its first and last step, if the axis was widened for other variables


def checked(
    dims: Sequence[Hashable], data: Array, attrs: Mapping[Any, Any], covers: tuple[int, int] | None = None
) -> xr.Variable:
    """A variable in gridsolar's units, marked as such."""
    return xr.Variable(dims, data, dict(attrs), {_KEY: Checked(covers)})


def of(array: xr.DataArray) -> Checked | None:
    """The array's mark, if it has one."""
    return array.encoding.get(_KEY)
