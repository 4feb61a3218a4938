"""Type, colour scales and labels."""

import re
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a dollar sign in a name is just that
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "figure.titlesize": 13,
    "figure.titleweight": "bold",
    "hatch.linewidth": 0.4,
    "hatch.color": "0.55",
    "legend.frameon": False,
}
LINE_COLOURS = {"ghi": "#e08a00", "dhi": "#3a7ca5", "dni": "#7a5195", "poa": "#c0392b"}

_SCALES = {"tilt": "viridis", "gain": "cividis", "azimuth": "cividis", "rmse": "magma_r", "nrmse": "magma_r"}
_SUPERSCRIPTS = str.maketrans("-123", "⁻¹²³")


def units_of(array: xr.DataArray) -> str:
    """Units as they are printed."""
    units = str(array.attrs.get("units", "1")).replace("kW h", "kWh").replace(" kW-1", " per kW")
    plain = {"1": "", "degree": "degrees", "percent": "%", "degC": "°C"}
    return plain.get(units, re.sub(r"-\d", lambda power: power[0].translate(_SUPERSCRIPTS), units))


def title_of(array: xr.DataArray) -> str:
    name = str(array.attrs.get("long_name", array.name))
    return name[:1].upper() + name[1:]


def colours(array: xr.DataArray) -> dict[str, Any]:
    """A perceptual scale that a few outliers do not stretch; signed scores are centred on zero."""
    values = array.values[np.isfinite(array.values)]
    low, high = np.quantile(values, (0.002, 0.998) if values.size > 500 else (0, 1)) if values.size else (0, 1)
    kind = str(array.name).split("_")[0]
    if kind in ("mbe", "nmbe", "mpe", "skill"):
        reach = max(abs(low), abs(high), 1e-6)
        return {"cmap": "PuOr" if kind == "skill" else "RdBu_r", "vmin": -reach, "vmax": reach}
    return {
        "cmap": _SCALES.get(kind, "inferno" if kind in ("ghi", "dhi", "dni", "poa", "yield") else "viridis"),
        "vmin": low,
        "vmax": high,
    }


def sign(figure: Figure, result: xr.Dataset, note: str) -> None:
    """Say at the foot of a figure what it was made from, and how."""
    attrs = result.attrs
    parts = [
        "SYNTHETIC DATA" if "synthetic" in attrs else "",
        note,
        f"Input: {attrs['input_files']}" if "input_files" in attrs else "",
    ]
    parts += [f"Radiation {attrs['radiation']}" if "radiation" in attrs else ""]
    parts += [f"Mount: {attrs['plane']}", f"System: {attrs['system']}"] if "system" in attrs else []
    parts += [
        f"{label}: {attrs[key]}"
        for key, label in (("decomposition", "Diffuse"), ("transposition", "Sky"), ("credit", "Data"))
        if key in attrs
    ]
    text = ". ".join(filter(None, [*parts, str(attrs.get("source", ""))]))
    figure.supxlabel(textwrap.fill(text, int(figure.get_figwidth() * 18)), fontsize=7, color="0.35")
