"""A calibration as something to ask for. The fit itself is in ``fitting``."""

from gridsolar.inputs.options import PERIOD
from gridsolar.options import Kind, Option
from gridsolar.products.record import Product

CALIBRATE = Product(
    "calibrate",
    "Fit a model to measured radiation, cell by cell.",
    "gridsolar.fitting.calibrate:calibrate",
    (
        Option("model", Kind.TEXT, "Default: auto, the best for each cell on left-out years.", "NAME"),
        PERIOD,
        Option("step", Kind.TEXT, "Default: the finest that both have.", choices=("daily", "monthly")),
        Option("by_month", Kind.SWITCH, "Fit each calendar month apart."),
        Option("pooled", Kind.SWITCH, "One fit for the whole region."),
        Option("bounds", Kind.RANGE_BY_NAME, "A coefficient's range. Repeatable.", "NAME=LOW:HIGH"),
        Option("fixed", Kind.MAP_BY_NAME, "Hold a coefficient. Repeatable.", "NAME=VALUE"),
        Option("uncertainty", Kind.SWITCH, "Also measure errors on left-out years."),
        Option("utc_offset", Kind.NUMBER, "Local standard time, for De Souza's hourly model.", "H"),
    ),
    headlines=("samples", "rmse", "rmse_left_out", "rmse_default", "site_rmse_left_out", "site_rmse_default"),
    summary="gridsolar.products.calibration.summary:fits",
    needs_reference=True,
    read_back=True,
)
