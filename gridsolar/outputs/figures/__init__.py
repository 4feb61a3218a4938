"""Figures of any result."""

from os import PathLike
from pathlib import Path

import matplotlib as mpl
import xarray as xr
from matplotlib.figure import Figure

from gridsolar.data.metadata import INPUT_PATHS
from gridsolar.errors import check_choice
from gridsolar.outputs.drafts import building, check_destination
from gridsolar.outputs.figures import sheets
from gridsolar.outputs.figures.doubt import Doubt
from gridsolar.outputs.figures.panels import Frame
from gridsolar.outputs.figures.style import STYLE, sign
from gridsolar.outputs.writing import FIGURE_SUFFIXES


def plot(result: xr.Dataset, variable: str | None = None, path: str | PathLike[str] | None = None) -> Figure:
    """Draw a result, and save the figure if a path is given.

    A variable is drawn as a map, as twelve monthly maps if it changes through the year, or as each month's typical
    day if it is hourly. Other dimensions, such as an ensemble's, are averaged. Where the default model flags
    open sea the map is blank, and other unfamiliar places are hatched.

    Args:
        result: of any of gridsolar's functions.
        variable: the one to draw; without it, the result's summary sheet.
        path: its suffix sets the format: .png, .pdf, .svg or .jpg.

    Returns:
        A matplotlib Figure.

    Example:
        >>> import gridsolar as gs
        >>> best = gs.optimum_tilt(gs.synthetic_climate((8, 10), years=1)).compute()
        >>> figure = gs.plot(best, "tilt_fixed", "synthetic_tilt.png")
    """
    if variable is not None:
        check_choice(variable, [str(name) for name in result.data_vars if name != "time_bnds"], "variable")
    if path is not None:
        check_destination(Path(path), result.encoding.get(INPUT_PATHS, ()), FIGURE_SUFFIXES)
    with mpl.rc_context(STYLE):
        doubt = Doubt.of(result, Frame.of(result))
        figure = sheets.summary(result, doubt) if variable is None else sheets.of_variable(result, variable, doubt)
        sign(figure, result, doubt.note)
        if path is not None:
            with building(Path(path)) as draft:
                figure.savefig(draft, dpi=140, bbox_inches="tight")
    return figure
