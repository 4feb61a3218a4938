"""Scores of estimates against a reference."""

from gridsolar.inputs.options import PERIOD
from gridsolar.options import Kind, Option
from gridsolar.products.record import CALIBRATION, Product

EVALUATE = Product(
    "evaluate",
    "Score estimates against measured radiation.",
    "gridsolar.products.scores.evaluate:evaluate_models",
    (Option("model", Kind.NAMES, "Repeat it, or say 'all', for a league table.", "NAME"), CALIBRATION, PERIOD),
    headlines=(),
    summary="gridsolar.products.scores.summary:league",
    needs_reference=True,
    needs_output=False,
    has_table=True,
)
