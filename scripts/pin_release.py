"""Record what this version promises in tests/released/VERSION, from small synthetic input.

Run it once, on the commit that is released. It uses the public interface only.
"""

import contextlib
import inspect
import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import gridsolar as gs

COMMANDS = "demo inspect daily hourly tilt calibrate evaluate match plot models run"
DECOMPOSITIONS = ("erbs", "liu_jordan_klein", "page", "collares_pereira_rabl", "iqbal", "ibrahim")
SKIES = ("hay_davies", "liu_jordan", "koronakis", "badescu", "hdkr", "ma_iqbal")
RATIOS = "gueymard liu_jordan collares_pereira_rabl newell jain baig kaplanis kaplanis_1 kaplanis_2"

GRID, STATIONS, HOURS = "synthetic_grid.nc", "synthetic_stations.nc", "synthetic_hours.nc"
WORLD_DAYS, WORLD_MONTHS = "synthetic_world_days.nc", "synthetic_world_months.nc"

# Each calibration: the temperature, the reference, and the options.
CALIBRATIONS = {
    "auto": (GRID, GRID, ""),
    "gridsolar": (GRID, GRID, "--model gridsolar --period 2001:2002 --uncertainty"),
    "gridsolar_monthly": (GRID, GRID, "--model gridsolar --step monthly"),
    "bristow_campbell": (GRID, GRID, "--model bristow_campbell --period 2001:2002"),
    "allen_by_month": (GRID, GRID, "--model allen --by-month --fixed b=0.6"),
    "stations": (GRID, STATIONS, "--model hargreaves_samani"),
    "de_souza_hourly": (HOURS, HOURS, "--model de_souza_hourly"),
    "de_souza_subtracted": (HOURS, HOURS, "--model de_souza_subtracted --utc-offset -4"),
}

# The name of an output says whether its radiation is estimated from temperature or measured.
OUTPUTS = {
    "estimated_daily.nc": f"daily {GRID} --model gridsolar --period 2003 --tilt 30 --uncertainty",
    "estimated_daily.csv": f"daily {GRID} --model hargreaves_samani --period 2003-02",
    "estimated_daily.zarr": f"daily {GRID} --calibration calibrations/auto.nc --period 2003-03",
    "estimated_hourly.nc": (
        f"hourly {GRID} --model gridsolar --period 2003-06-01:2003-06-04 --tilt 35 --variables ghi,dhi,dni,poa,tas"
    ),
    "estimated_typical_days.nc": f"hourly {HOURS} --calibration calibrations/de_souza_hourly.nc --tilt 10",
    "estimated_tilt.nc": f"tilt {GRID} --model gridsolar --tilt 90 --azimuth 90 --uncertainty",
    "measured_daily.nc": f"daily {STATIONS} --period 2003-01:2003-02 --tilt 60 --azimuth 200 --transposition hdkr",
    "measured_hourly.nc": f"hourly {HOURS} --period 2001-03-01:2001-03-07 --tilt 90 --azimuth 270 --utc-offset -4",
    "measured_spread_days.nc": f"hourly {GRID} --period 2003-10-01:2003-10-04 --tilt 40 --azimuth 150",
    "measured_tilt.nc": f"tilt {GRID} --facing equator --albedo 0.3",
    "measured_match.nc": f"match {GRID}",
    "scores.nc": (
        f"evaluate {GRID} --reference {GRID} --period 2003 --model gridsolar --model hargreaves_samani"
        " --calibration calibrations/bristow_campbell.nc"
    ),
}

RECIPE = f"""\
format = 1

[input]
files = "{GRID}"

[reference]
files = ["{STATIONS}"]

[calibrate]
model = "hargreaves_samani"
pooled = true
output = "from_recipe/fit.nc"

[tilt]
transposition = "hdkr"
output = "from_recipe/tilt.nc"
"""

_READING = """\
bbox = [-10, 30, 10, 50]
period = "2001:2003"
time_stamp = "start"
input_utc_offset = 0
position = [40, -4]
date_order = "dmy"\
"""
_PLANE = """\
decomposition = "erbs"
transposition = "hdkr"
tilt = "outputs/measured_tilt.nc:tilt_fixed"
azimuth = 170
albedo = 0.25\
"""
# Some keys exclude each other, so it takes two recipes to use them all. They are only ever checked, not run.
EVERY_KEY = {
    "every_key_1.toml": f"""\
format = 1

[input]
files = ["{GRID}"]
var = {{ tasmax = "tasmax" }}
input_units = {{ tasmax = "degC" }}
{_READING}

[reference]
files = ["{GRID}"]
var = {{ ghi = "ghi" }}
input_units = {{ ghi = "MJ m-2 day-1" }}
{_READING}

[compute]
workers = 1

[calibrate]
model = "allen"
period = "2001:2002"
step = "daily"
by_month = false
pooled = false
bounds = {{ a = [0.05, 0.3] }}
fixed = {{ b = 0.5 }}
uncertainty = true
utc_offset = 0
output = "fit.nc"
plot = "fit.png"

[daily]
model = "hargreaves_samani"
preset = "coastal"
coefficients = {{ a = 0.18 }}
uncertainty = false
{_PLANE}
output = "daily.nc"
plot = "daily.png"

[tilt]
model = "gridsolar"
facing = "equator"
uncertainty = true
{_PLANE}
output = "tilt.nc"
plot = "tilt.png"

[hourly]
model = "gridsolar"
variables = ["ghi", "poa"]
ratio = "jain"
form = "midpoint"
utc_offset = 1
{_PLANE}
output = "hourly.zarr"
plot = "hourly.png"

[evaluate]
model = ["gridsolar", "samani"]
period = 2003
output = "scores.nc"
plot = "scores.png"

[match]
facing = "either"
albedo = 0.2
output = "match.csv"
plot = "match.png"

[[figures]]
file = "tilt.nc"
variable = "gain_fixed"
output = "gain.png"
""",
    "every_key_2.toml": f"""\
format = 1

[input]
files = "{GRID}"

[reference]
files = "{GRID}"

[compute]
scheduler = "tcp://127.0.0.1:0"

[daily]
calibration = "calibrations/auto.nc"
output = "daily.nc"

[tilt]
calibration = "calibrations/auto.nc"
output = "tilt.nc"

[hourly]
calibration = "calibrations/auto.nc"
output = "hourly.nc"

[evaluate]
calibration = "calibrations/auto.nc"
""",
}


def run(command: str) -> str:
    """Run a command in the working folder, and return what it printed."""
    program = [sys.executable, "-m", "gridsolar", *shlex.split(command)]
    wide = os.environ | {"COLUMNS": "200"}
    return subprocess.run(program, stdout=subprocess.PIPE, encoding="utf-8", env=wide, check=True).stdout


def save_input(data: xr.Dataset, name: str) -> None:
    """As a user's file: values and units alone. Sixteenths are exact in binary, and so compress well."""
    plain = xr.Dataset(attrs={"synthetic": "invented weather; no measurement went into it"})
    for role, array in data.data_vars.items():
        rounded = (np.round(16 * array) / 16).astype(np.float32)
        plain[role] = rounded.drop_attrs().drop_encoding().assign_attrs(units=array.attrs["units"])
    plain.to_netcdf(name, encoding={role: {"zlib": True, "complevel": 9} for role in plain.data_vars})


def write_inputs() -> None:
    rng = np.random.default_rng(0)
    grid = gs.synthetic_climate((2, 2), 3, bbox=(-4.5, 39.5, -3.5, 40.5), radiation=True, sea=False).compute()
    grid["dhi"] = gs.models.erbs(grid["ghi"]).clip(max=0.9 * grid["ghi"])
    grid["dhi"].values *= rng.uniform(0.9, 1.1, grid["dhi"].shape)
    grid["dhi"].attrs = {"units": grid["ghi"].attrs["units"]}
    # One cell follows a published model, so that "auto" does not choose the same one everywhere.
    grid["ghi"][:, 0, 0] = gs.models.hargreaves_samani(grid["tasmax"], grid["tasmin"], a=0.18)[:, 0, 0]
    grid["dhi"][:, 0, 0] = 0.4 * grid["ghi"][:, 0, 0]
    save_input(grid, GRID)

    picks = {"lat": xr.DataArray([0, 1, 1], dims="station"), "lon": xr.DataArray([1, 0, 1], dims="station")}
    stations = grid[["ghi", "dhi"]].isel(picks).sel(time="2003")
    save_input(stations.assign_coords(station=["a", "b", "c"], lat=stations["lat"] + 0.05), STATIONS)

    world = gs.synthetic_climate((5, 1), 1, bbox=(10, -45, 10, 70), radiation=True, sea=False).compute()
    world["elevation"].values[:, 0] = [20, 3800, 400, 1200, 150]
    world["tas"] = (0.55 * world["tasmin"] + 0.45 * world["tasmax"]).assign_attrs(units="degC")
    world["dhi"] = (0.45 * world["ghi"]).assign_attrs(world["ghi"].attrs)
    months = world.drop_vars("elevation").resample(time="MS").mean(keep_attrs=True)
    save_input(months.assign(elevation=world["elevation"]), WORLD_MONTHS)
    world["tasmax"][100], world["pr"][200:210] = np.nan, np.nan
    save_input(world, WORLD_DAYS)

    site = gs.synthetic_climate((1, 1), 1, bbox=(-61, 10, -61, 10), radiation=True, sea=False).compute()
    hours = gs.hourly(site, variables=["ghi", "tas"]).squeeze()
    hours["ghi"].values = np.round(hours["ghi"].values * rng.uniform(0.8, 1.1, hours.sizes["time"]))
    save_input(hours, HOURS)


def write_files() -> dict[str, str]:
    """The calibrations, outputs and recipes. Returns the command that wrote each file."""
    commands = {
        f"calibrations/{name}.nc": f"calibrate {climate} --reference {reference} {options}".strip()
        for name, (climate, reference, options) in CALIBRATIONS.items()
    }
    commands |= {f"outputs/{name}": command for name, command in OUTPUTS.items()}
    for file, command in commands.items():
        run(f"{command} -o {file}")
    for name, text in {"recipe.toml": RECIPE, **EVERY_KEY}.items():
        Path(name).write_text(text, encoding="utf-8")
    run("run recipe.toml")
    return commands


def call(function: str, file: str, keep: str, variable: str = "ghi", **options: Any) -> dict[str, Any]:
    """A call as data: the function, the input file and its variables, the options, and the result to pin."""
    return {"function": function, "file": file, "keep": keep.split(), "options": options, "variable": variable}


def calls() -> Iterator[tuple[str, dict[str, Any]]]:
    """Every model by name, and every stored calibration."""
    steps = {"days": WORLD_DAYS, "months": WORLD_MONTHS}
    for name in gs.models.__all__:
        function = getattr(gs.models, name)
        if "dew_point" not in inspect.signature(function).parameters:
            continue
        inputs = {"rain": "tasmax tasmin pr elevation", "no_rain": "tasmax tasmin elevation"}
        if name in ("gridsolar", "gago", "hassan"):
            inputs |= {"mean": "tas", "no_elevation": "tasmax tasmin", "all": "tasmax tasmin tas pr elevation"}
        for step, file in steps.items():
            for label, keep in inputs.items():
                yield f"{name}-{step}-{label}", call("daily", file, keep, model=name)
        for preset in function.record.presets:
            yield f"{name}-{preset}", call(f"models.{name}", WORLD_MONTHS, inputs["no_rain"], preset=preset)
    yield "de_souza_hourly-days", call("daily", HOURS, "tas", model="de_souza_hourly")
    yield "de_souza_hourly-hours", call("hourly", HOURS, "tas", model="de_souza_hourly")

    for name in RATIOS.split():
        for form in ("integrated", "midpoint"):
            yield f"{name}-{form}", call("hourly", WORLD_MONTHS, "ghi", ratio=name, form=form)
    for name in DECOMPOSITIONS:
        yield f"{name}-dhi", call(f"models.{name}", WORLD_MONTHS, "ghi", "dhi")
    for name in SKIES:
        yield f"{name}-poa", call(f"models.{name}", WORLD_MONTHS, "ghi dhi", "poa", tilt=50, azimuth=120)

    for name, (file, *_) in CALIBRATIONS.items():
        keep = "tas" if file == HOURS else "tasmax tasmin pr elevation"
        yield f"calibration-{name}", call("daily", file, keep, calibration=f"calibrations/{name}.nc")


def write_numbers() -> None:
    """calls.json, and in numbers.npz an even sample of each call's result."""
    recorded, numbers = {}, {}
    for label, each in calls():
        source = xr.load_dataset(each["file"])[each["keep"]]
        if each["function"].startswith("models."):
            result = getattr(gs.models, each["function"].removeprefix("models."))(**source, **each["options"])
        else:
            result = getattr(gs, each["function"])(source, **each["options"])
        values = result[each["variable"]] if isinstance(result, xr.Dataset) else result
        every = 1 if values.size <= 300 else 7  # shares no factor with the number of cells or of hours
        recorded[label] = each | {"every": every}
        numbers[label] = values.values.ravel()[::every].astype(np.float32)
    lines = [f" {json.dumps(label)}: {json.dumps(each)}" for label, each in recorded.items()]
    Path("calls.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    np.savez_compressed("numbers.npz", **numbers)


def arguments(function: Callable[..., Any]) -> list[str]:
    """Each argument as "name kind default"; a required one has no default."""
    found = []
    for each in inspect.signature(function).parameters.values():
        default = "" if each.default is each.empty else f" {each.default!r}"
        found.append(f"{each.name} {each.kind.name.lower()}{default}")
    return found


def record_fields(record: Any) -> dict[str, Any]:
    fields = {"name": record.name, "fields": ["name", "form", "reference"]}
    if hasattr(record, "presets") and hasattr(record, "parameters"):
        fields["fields"] += ["parameters", "presets"]
        fields |= {"parameters": list(record.parameters), "presets": list(record.presets)}
    return fields


def flags(command: str) -> list[str]:
    """The flags in the first columns of a command's help."""
    rows = re.findall(r"^\W*?(--[a-z-]+)(?: +(-[a-z])\b)?", run(f"{command} --help"), re.MULTILINE)
    return [flag for row in rows for flag in row if flag]


def recipe_keys() -> list[str]:
    keys = set()
    for text in EVERY_KEY.values():
        for section, table in tomllib.loads(text).items():
            table = table[0] if isinstance(table, list) else table
            keys |= {f"{section}.{key}" for key in table} if isinstance(table, dict) else {section}
    return sorted(keys)


def variables(file: str) -> dict[str, str]:
    """Each variable's units. The candidates of "auto" may change, and their coefficients with them."""
    found = {}
    for name, array in xr.load_dataset(file, decode_timedelta=False).data_vars.items():
        if not (file == "calibrations/auto.nc" and array.attrs.get("long_name", "").startswith("coefficient")):
            found[str(name)] = array.attrs.get("units", "")
    return found


def write_interface(commands: dict[str, str]) -> None:
    public = {name: getattr(gs, name) for name in gs.__all__}
    public |= {f"models.{name}": getattr(gs.models, name) for name in gs.models.__all__}
    interface = {
        "names": list(public),
        "arguments": {name: arguments(each) for name, each in public.items() if inspect.isfunction(each)},
        "records": {name: record_fields(each.record) for name, each in public.items() if hasattr(each, "record")},
        "flags": {command: flags(command) for command in ["", *COMMANDS.split()]},
        "recipe_keys": recipe_keys(),
        "written_by": commands,
        "variables": {file: variables(file) for file in commands if file.endswith(".nc")},
    }
    Path("interface.json").write_text(json.dumps(interface, indent=1) + "\n", encoding="utf-8")


def main() -> None:
    folder = Path(__file__).resolve().parents[1] / "tests" / "released" / gs.__version__
    if folder.exists():
        sys.exit(f"{gs.__version__} is pinned already, and a release is never pinned again; raise the version")
    folder.mkdir(parents=True)
    warnings.simplefilter("ignore", gs.GridsolarWarning)
    with contextlib.chdir(folder):
        write_inputs()
        commands = write_files()
        write_numbers()
        write_interface(commands)


if __name__ == "__main__":
    main()
