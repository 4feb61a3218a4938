"""Hourly irradiance, on the horizontal and on a plane."""

from gridsolar.options import Kind, Option
from gridsolar.products.record import CALIBRATION, CLOUDS, FILL, HOURS, MODEL, PLANE, Product

HOURLY = Product(
    "hourly",
    "Hourly global, diffuse, direct and plane-of-array irradiance, from the files' radiation if they have any.",
    "gridsolar.products.hours.routes:hourly",
    (
        *PLANE,
        *HOURS,
        *CLOUDS,
        Option("variables", Kind.LIST, "Some of ghi,dhi,dni,poa,tas. Default: all but tas.", "LIST"),
        Option("utc_offset", Kind.NUMBER, "Hours that the output's clock is ahead of UTC.", "H"),
        MODEL,
        CALIBRATION,
        FILL,
        Option("ratio", Kind.TEXT, "An hour's share of the day. Default: gueymard.", "NAME"),
        Option(
            "form", Kind.TEXT, "Default: integrated, which keeps each day's total.", choices=("integrated", "midpoint")
        ),
    ),
    site_formats=".epw",
    prefers_radiation=True,
)
