"""Weather services' tables, known by their headings. Adding a service is adding a row."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from gridsolar.inputs.formats.text.headings import plain_name


@dataclass(frozen=True)
class Dialect:
    """What a service's tables leave unsaid. Headings are in lower case, with spaces for underscores."""

    marks: tuple[str, ...] = ()  # headings that its tables all have
    columns: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # heading: role, and units unless stated
    others: tuple[str, ...] = ()  # headings that sound like a role, but hold something else
    zone: str = ""
    sums_end_at_stamp: bool = False  # sub-daily radiation and rain are of the step before
    trace: str = "t"  # in rain, too little to measure


_TENTHS = "0.1 degC"
DIALECTS = {
    "KNMI": Dialect(
        ("stn", "yyyymmdd"),
        {
            "tx": ("tasmax", _TENTHS),
            "tn": ("tasmin", _TENTHS),
            "tg": ("tas", _TENTHS),
            "t": ("tas", _TENTHS),
            "td": ("tdps", _TENTHS),
            "rh": ("pr", "0.1 mm"),
            "ug": ("hurs", "%"),
            "u": ("hurs", "%"),
            "q": ("ghi", "J cm-2"),
        },
        zone="UTC",
        sums_end_at_stamp=True,
        trace="-1",
    ),
    "DWD": Dialect(
        ("stations id", "mess datum"),
        {
            "txk": ("tasmax", "degC"),
            "tnk": ("tasmin", "degC"),
            "tmk": ("tas", "degC"),
            "tt tu": ("tas", "degC"),
            "rsk": ("pr", "mm"),
            "upm": ("hurs", "%"),
            "rf tu": ("hurs", "%"),
            "fg strahl": ("ghi", "J cm-2"),
            "fd strahl": ("dhi", "J cm-2"),
        },
        zone="UTC",
    ),
    "SILO": Dialect(
        ("yyyy mm dd", "metadata"),
        {
            "max temp": ("tasmax", "degC"),
            "min temp": ("tasmin", "degC"),
            "daily rain": ("pr", "mm"),
            "radiation": ("ghi", "MJ m-2"),
            "rh tmax": ("hursmin", "%"),  # at the time of the highest temperature
            "rh tmin": ("hursmax", "%"),
        },
    ),
    "JRC Agri4Cast": Dialect(
        ("day", "temperature max", "temperature min", "vapourpressure"),
        {
            "temperature max": ("tasmax", "degC"),
            "temperature min": ("tasmin", "degC"),
            "precipitation": ("pr", "mm"),
            "radiation": ("ghi", "kJ m-2"),
        },
    ),
    "Open-Meteo": Dialect(
        ("time", "utc offset seconds"),
        {
            "temperature 2m": ("tas", ""),
            "temperature 2m mean": ("tas", ""),
            "temperature 2m max": ("tasmax", ""),
            "temperature 2m min": ("tasmin", ""),
            "precipitation": ("pr", ""),
            "shortwave radiation": ("ghi", ""),
            "shortwave radiation sum": ("ghi", ""),
            "diffuse radiation": ("dhi", ""),
            "direct radiation": ("bhi", ""),
            "direct normal irradiance": ("dni", ""),
        },
        others=("rain",),  # without snow and showers
        sums_end_at_stamp=True,
    ),
}


def dialect_of(headings: Iterable[str]) -> Dialect:
    """The service whose marks these headings bear, or none."""
    names = set(map(plain_name, headings))
    return next((dialect for dialect in DIALECTS.values() if names.issuperset(dialect.marks)), Dialect())
