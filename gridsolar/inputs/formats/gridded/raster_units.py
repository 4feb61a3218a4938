"""The units and scales that WorldClim and CHELSA leave out of their files."""

import re
from dataclasses import dataclass, replace

from gridsolar.data.variables import TEMPERATURES


@dataclass(frozen=True)
class Packing:
    """How a band's numbers become values."""

    units: str
    scale: float
    offset: float
    whole_numbers: bool

    @property
    def is_bare(self) -> bool:
        """Whole numbers with no scale, which are seldom the values themselves."""
        return self.whole_numbers and (self.scale, self.offset) == (1, 0)


_WORLDCLIM = dict.fromkeys(TEMPERATURES, "degC") | {"pr": "mm", "ghi": "kJ m-2 day-1", "elevation": "m"}
_CHELSA = {"pr": "mm", "ghi": "MJ m-2 day-1", "hurs": "percent"}
_CHELSA_SCALES = {"pr": 0.01, "ghi": 0.001, "hurs": 0.01}
_CHELSA_NORMAL_RAIN = 0.1


def is_chelsa(name: str) -> bool:
    return "chelsa" in name.lower()


def by_provider(stated: Packing, role: str | None, name: str, normals: bool) -> Packing | None:
    """What the file states, completed by its provider's habits; None if it is from neither."""
    if re.search(r"wc2\.\d", name.lower()):
        return replace(stated, units=stated.units or _WORLDCLIM.get(role or "", ""))
    if not is_chelsa(name):
        return None
    first_version = re.search(r"v\.?1[._]\d|1979-2013", name.lower()) is not None
    if role in TEMPERATURES:
        if stated.is_bare:
            return replace(stated, units="degC" if first_version and normals else "K", scale=0.1)
        # Its offset is that of kelvin. Floats have been through other hands, so their values must tell.
        return replace(stated, units="degC" if stated.offset < -270 else stated.units)
    packing = replace(stated, units=stated.units or _CHELSA.get(role or "", ""))
    if stated.is_bare and not stated.units and not first_version and role in _CHELSA_SCALES:
        return replace(packing, scale=_CHELSA_NORMAL_RAIN if role == "pr" and normals else _CHELSA_SCALES[role])
    return packing
