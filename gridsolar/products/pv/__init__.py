"""The yield of a photovoltaic system."""

from gridsolar.options import Kind, Option
from gridsolar.products.record import ALBEDO, CALIBRATION, FILL, HOURS, MODEL, Product

PV = Product(
    "pv",
    "Yearly and monthly PV yield with its P90, from the files' radiation if they have any.",
    "gridsolar.products.pv.yields:pv_yield",
    (
        Option("tilt", Kind.MAP, "Degrees, or a map as FILE:VARIABLE. Default: each cell's best.", "DEG"),
        Option("azimuth", Kind.MAP, "Clockwise from north. Default: toward the equator.", "DEG"),
        Option("losses", Kind.NUMBER, "Before the inverter, which loses another 4 %. Default: 0.14.", "SHARE"),
        Option("dc_ac_ratio", Kind.NUMBER, "The modules' rating over the inverter's. Default: 1.2.", "RATIO"),
        Option("hours", Kind.SWITCH, "Add each hour's power."),
        Option("temperature_coefficient", Kind.NUMBER, "Of power, such as -0.0035, in place of Huld's model.", "PER_K"),
        Option(
            "air_temperature", Kind.MAP, "Assume this by day, in place of the files': degC, or FILE:VARIABLE.", "DEGC"
        ),
        *HOURS,
        Option("transposition", Kind.TEXT, "Sky model. Default: perez.", "NAME"),
        ALBEDO,
        MODEL,
        CALIBRATION,
        FILL,
    ),
    headlines=(
        "yield_year",
        "yield_p90",
        "capacity_factor",
        "performance_ratio",
        "poa",
        "tilt",
        "power",
        "share_filled",
    ),
    comes_first=("tilt", "azimuth"),
    averages_years=True,
    has_table=True,
    prefers_radiation=True,
)
