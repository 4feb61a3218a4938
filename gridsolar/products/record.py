"""A product as data, which feeds its command, its recipe section and its summary.

Records name their functions instead of importing them, so that ``--help`` loads nothing heavy.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from gridsolar.options import Kind, Option

Lines = Iterator[tuple[str, str]]  # of a summary, as (label, text)


@dataclass(frozen=True)
class Product:
    """``function`` and ``summary`` are "module:name"."""

    name: str
    help: str
    function: str  # takes the climate, the reference if it needs one, and the options
    options: tuple[Option, ...]
    headlines: tuple[str, ...] | None = None  # the variables whose ranges are printed; all by default
    summary: str | None = None  # makes further lines from the computed result, which must therefore be small
    comes_first: tuple[str, ...] = ()  # options that it can find for itself, as small variables of the same names
    needs_reference: bool = False  # and then each place's whole series
    needs_output: bool = True  # otherwise its summary may be all that the user wants
    read_back: bool = False  # its file is for gridsolar itself, so the format must hold all of it
    has_sheet: bool = True
    has_table: bool = False  # a row a place, or a model
    site_formats: str = ""  # for the help
    averages_years: bool = False
    prefers_radiation: bool = False  # it estimates only if asked to, or if the files have no radiation

    def takes(self, key: str) -> bool:
        return any(option.key == key for option in self.options)


# Options that several products share.
MODEL = Option(
    "model", Kind.TEXT, "Estimate from temperature with this model; see 'gridsolar models'.", "NAME", sets_method=True
)
CALIBRATION = Option(
    "calibration", Kind.FILE, "Estimate with the result of 'gridsolar calibrate'.", "FILE", sets_method=True
)
ALBEDO = Option("albedo", Kind.MAP, "Of the ground: a number, or FILE:VARIABLE. Default: 0.2.", "VALUE")
PLANE = (
    Option("tilt", Kind.MAP, "A plane's tilt: degrees, or a map as FILE:VARIABLE.", "DEG"),
    Option("azimuth", Kind.MAP, "Its azimuth, clockwise from north. Default: toward the equator.", "DEG"),
    Option("decomposition", Kind.TEXT, "Diffuse fraction of monthly means. Default: erbs.", "NAME"),
    Option("transposition", Kind.TEXT, "Sky model. Default: hay_davies.", "NAME"),
    ALBEDO,
)
HOURS = (
    Option("split", Kind.TEXT, "Diffuse fraction of real hours. Default: gridsolar.", "NAME"),
    Option(
        "tracking",
        Kind.TEXT,
        "Follow the sun; --tilt and --azimuth are then a single axis'.",
        choices=("single_axis", "two_axis"),
    ),
    Option("max_angle", Kind.NUMBER, "How far a single axis turns. Default: 60.", "DEG"),
    Option("ground_cover", Kind.NUMBER, "Of its rows, for backtracking; 0 for none. Default: 0.35.", "SHARE"),
)
CLOUDS = (
    Option("clouds", Kind.SWITCH, "Give hours made from days or months the variability of real ones, at random."),
    Option("seed", Kind.COUNT, "Which synthetic clouds. Default: 0.", "N"),
)
UNCERTAINTY = Option("uncertainty", Kind.SWITCH, "Add the 10-90 % band.")
FILL = Option("fill", Kind.SWITCH, "Keep the files' sound radiation, and estimate its gaps and faults.")
