"""The sun's geometry for a block of days or months and a row of cells, worked out once for each latitude."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsolar.arrays import Array
from gridsolar.physics import months, planes, sun
from gridsolar.physics.compiled import reciprocal


@dataclass(frozen=True)
class Dates:
    """The steps of a block: day of the year, month, and a running count of days."""

    day: Array
    month: Array
    ordinal: Array
    monthly: bool


@dataclass(frozen=True)
class Sky:
    """Results are (time, cell) arrays of ``precision``; ``latitude`` has one value a cell."""

    dates: Dates
    latitude: Array
    precision: np.dtype

    @cached_property
    def top(self) -> Array:
        """Extraterrestrial irradiation on the horizontal, H0."""
        return self._at_cells(self._top)

    @cached_property
    def _top(self) -> Array:
        return self._at_latitudes(sun.extraterrestrial)

    @cached_property
    def _per_top(self) -> Array:
        return self._at_cells(reciprocal(self._top))

    @cached_property
    def sunset(self) -> Array:
        """The sunset hour angle."""
        return self.over_step(sun.sunset_on)

    def top_on_plane(self, tilt: Array, azimuth: Array) -> Array:
        """Extraterrestrial irradiation on planes: one for all, one a cell, or one a step and cell."""
        if tilt.size == azimuth.size == 1:
            return self.over_step(lambda lat, day: planes.extraterrestrial(lat, day, tilt.item(), azimuth.item()))
        if not self.dates.monthly:
            return planes.extraterrestrial(self.latitude, self.dates.day[:, None], tilt, azimuth).astype(self.precision)
        tilt, azimuth, _ = np.broadcast_arrays(tilt, azimuth, self.top)
        top = np.empty_like(self.top)
        for step, month in enumerate(self.dates.month):
            if not step or (tilt[step] != tilt[step - 1]).any() or (azimuth[step] != azimuth[step - 1]).any():
                year = months.monthly(planes.extraterrestrial, self.latitude, tilt[step], azimuth[step])
            top[step] = year[month - 1]
        return top

    def clearness(self, ghi: Array) -> Array:
        """K = H/H0, and 0 in polar night."""
        return ghi * self._per_top

    def over_step(self, quantity: Callable[[Array, Array], Array]) -> Array:
        """``quantity(latitude, day)`` for each day, or its mean over each month."""
        return self._at_cells(self._at_latitudes(quantity))

    def _at_cells(self, values: Array) -> Array:
        return values.take(self._distinct[1], axis=1)

    def _at_latitudes(self, quantity: Callable[[Array, Array], Array]) -> Array:
        distinct = self._distinct[0]
        if self.dates.monthly:
            values = months.monthly(quantity, distinct)[self.dates.month - 1]
        else:
            days, when = np.unique(self.dates.day, return_inverse=True)
            values = quantity(distinct, days[:, None])[when]
        return values.astype(self.precision)

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        return np.unique(self.latitude, return_inverse=True)
