"""Daily irradiation, estimated from temperature or summed from radiation."""

from gridsolar.options import Kind, Option
from gridsolar.products.record import CALIBRATION, FILL, MODEL, PLANE, UNCERTAINTY, Product

DAILY = Product(
    "daily",
    "Daily global and diffuse irradiation from temperature; from radiation only if there is no temperature.",
    "gridsolar.products.daily.days:daily",
    (
        MODEL,
        CALIBRATION,
        FILL,
        Option("preset", Kind.TEXT, "A named set of the model's coefficients.", "NAME", sets_method=True),
        Option(
            "coefficients",
            Kind.MAP_BY_NAME,
            "Set one coefficient. Repeatable.",
            "NAME=VALUE",
            flag_name="--coefficient",
            sets_method=True,
        ),
        UNCERTAINTY,
        *PLANE,
    ),
    site_formats=".wth (DSSAT) or .met (APSIM)",
)
