"""The mark that spares a normalised variable from being checked again."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from gridsolar.arrays import Array

# It is kept in `encoding`, which survives selection and arithmetic in place, but no other arithmetic and no file.
_KEY = "gridsolar_checked"


@dataclass(frozen=True, eq=False)
class Margins:
    """The steps that were cut off on each side of a period. Each overlaps it by a step, to show that it fits."""

    before: xr.DataArray
    after: xr.DataArray
    graph: str | None  # the name of the period's own values, if they are lazy

    def __deepcopy__(self, _: object) -> "Margins":
        return self  # nothing changes them


@dataclass(frozen=True)
class Checked:
    """What is known of a variable that has been normalised."""

    units: str | None
    covers: tuple[int, int] | None = None  # its first and last step, if the axis was widened for other variables
    margins: Margins | None = None


def checked(
    dims: Sequence[Hashable], data: Array, attrs: Mapping[Any, Any], covers: tuple[int, int] | None = None
) -> xr.Variable:
    """A variable in gridsolar's units, marked as such."""
    return xr.Variable(dims, data, dict(attrs), {_KEY: Checked(attrs.get("units"), covers)})


def of(array: xr.DataArray) -> Checked | None:
    """The array's mark, unless its units have been changed since."""
    mark = array.encoding.get(_KEY)
    return mark if mark is not None and mark.units == array.attrs.get("units") else None


def with_margins(array: xr.DataArray, margins: Margins) -> xr.Variable:
    """A marked array's variable, remembering its margins."""
    variable = array.variable.copy(deep=False)
    variable.encoding = {_KEY: replace(array.encoding[_KEY], margins=margins)}
    return variable
