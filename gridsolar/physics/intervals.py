"""The sun over a stretch of a day, for radiation that was measured or modelled hour by hour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsolar.arrays import Array
from gridsolar.physics import planes, sun


@dataclass(frozen=True)
class Interval:
    """``centre`` and ``width`` are hour angles. Irradiances are means over the whole interval, in W m-2."""

    latitude: Array
    day: Array
    centre: Array
    width: float

    @cached_property
    def declination(self) -> Array:
        return sun.precise_declination(self.day)

    @cached_property
    def lit(self) -> tuple[Array, Array]:
        """The hour angles between which the sun is up."""
        return planes.lit_part(
            self.centre, self.width, sun.sunset_angle(sun.sunset_cosine(self.latitude, self.declination))
        )

    @cached_property
    def top(self) -> Array:
        """Extraterrestrial irradiance on the horizontal."""
        start, end = self.lit
        steady, swing = sun.zenith_terms(self.latitude, self.declination)
        return self._irradiance(np.maximum(steady * (end - start) + swing * (np.sin(end) - np.sin(start)), 0))

    def _irradiance(self, cosine_integral: Array) -> Array:
        return cosine_integral * (sun.normal_irradiance(self.day) / self.width)
