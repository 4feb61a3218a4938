"""Synthetic inputs, and reference calculations that share no code with the package."""

from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import xarray as xr
from dask.callbacks import Callback

MEAN_DAYS = np.array([17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344])
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MJ = {"units": "MJ m-2 day-1"}
SKIES = ["liu_jordan", "koronakis", "badescu", "hay_davies", "hdkr", "ma_iqbal"]


def published(name):
    return pd.read_csv(Path(__file__).parent / "published" / f"{name}.csv")


def cooper(day):
    return np.radians(23.45) * np.sin(2 * np.pi * (284 + day) / 365)


def top(lat, day):
    """Extraterrestrial MJ m-2 day-1, from the textbook formula."""
    phi, delta = np.radians(lat), cooper(day)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(delta), -1, 1))
    arc = np.cos(phi) * np.cos(delta) * np.sin(sunset) + sunset * np.sin(phi) * np.sin(delta)
    return 86400 * 1367e-6 / np.pi * (1 + 0.033 * np.cos(2 * np.pi * day / 365)) * arc


def top_of(data):
    return top(data["lat"], data["time"].dt.dayofyear)


def weather(lat=(40.0, 45.0), lon=(5.0, 10.0, 15.0), days=365, start="2001-01-01", seed=0):
    """Daily extremes, and radiation that follows Hargreaves-Samani with a = 0.17."""
    rng = np.random.default_rng(seed)
    coords = {"time": pd.date_range(start, periods=days), "lat": list(lat), "lon": list(lon)}
    shape = days, len(lat), len(lon)
    season = 6 * np.sin(2 * np.pi * (np.arange(days) - 110) / 365)[:, None, None]
    tasmin = xr.DataArray((9 + season + rng.normal(0, 2, shape)).astype("f4"), coords, attrs={"units": "degC"})
    tasmax = tasmin.copy(data=tasmin.values + rng.uniform(3, 16, shape).astype("f4"))
    ghi = (0.17 * np.sqrt(tasmax - tasmin) * top_of(tasmin)).astype("f4")
    return xr.Dataset({"tasmax": tasmax, "tasmin": tasmin, "ghi": ghi.drop_attrs(deep=False).assign_attrs(MJ)})


def temperature(**options):
    return weather(**options).drop_vars("ghi")


def hours(lat=45.0, lon=0.0, days=3, start="2001-06-10", minutes=60, stamp=0.0):
    """Clear days as interval means with an afternoon-warm temperature; ``stamp`` is how far through each step."""
    begin = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    utc = (begin.hour + begin.minute / 60).values[:, None] + (np.arange(30) + 0.5) / 30 * minutes / 60
    day = begin.day_of_year.values[:, None]
    b = 2 * np.pi * (day - 1) / 365
    late = 0.000075 + 0.001868 * np.cos(b) - 0.032077 * np.sin(b) - 0.014615 * np.cos(2 * b) - 0.04089 * np.sin(2 * b)
    angle, phi = np.radians(15 * (utc - 12) + lon) + late, np.radians(lat)
    height = np.sin(phi) * np.sin(cooper(day)) + np.cos(phi) * np.cos(cooper(day)) * np.cos(angle)
    variables = {
        "ghi": ("time", 950 * np.maximum(height, 0).mean(axis=1), {"units": "W m-2"}),
        "tas": ("time", 18 + 6 * np.cos(angle - 0.7).mean(axis=1), {"units": "degC"}),
    }
    return xr.Dataset(variables, {"time": begin + pd.Timedelta(minutes=stamp * minutes), "lat": lat, "lon": lon})


def trinidad(diffuse=True):
    table = published("trinidad_tilt")
    columns = {name: ("month", table[name].values, MJ) for name in ("ghi", "dhi")[: 1 + diffuse]}
    return xr.Dataset(columns, {"month": table["month"].values, "lat": 10.59, "lon": -61.35})


def on_plane(sky, ghi, beam, flat_top, plane_top, tilt, albedo, ceiling=np.inf):
    """Light on a plane by each sky model's published form. ``ceiling`` limits what comes from the sun's direction."""
    diffuse, per_top = ghi - beam, 1 / np.where(flat_top > 0, flat_top, np.inf)
    sky_view, ground_view = (1 + np.cos(tilt)) / 2, (1 - np.cos(tilt)) / 2
    if sky == "koronakis":
        sky_view = (2 + np.cos(tilt)) / 3
    if sky == "badescu":
        sky_view, ground_view = (3 + np.cos(2 * tilt)) / 4, (1 - np.cos(2 * tilt)) / 4
    if sky == "hdkr":
        sky_view = sky_view * (1 + np.sqrt(beam / np.where(ghi > 0, ghi, np.inf)) * np.sin(tilt / 2) ** 3)
    index = {"hay_davies": beam, "hdkr": beam, "ma_iqbal": ghi}.get(sky, 0) * per_top
    circumsolar = np.minimum(np.minimum(index, 1) * diffuse, np.minimum(ceiling, flat_top) - beam)
    return (beam + circumsolar) * plane_top * per_top + (diffuse - circumsolar) * sky_view + ghi * albedo * ground_view


_blocks_read = []


def _note_read(block, variable, block_id=None):
    _blocks_read.append((variable, block_id))
    return block


def lazily(data, **chunks):
    """Raw input in chunks, as a user would pass it, whose reading :func:`nothing_computed` can count."""
    lazy = data.drop_encoding().chunk(chunks)
    arrays = lazy.data_vars.values() if isinstance(lazy, xr.Dataset) else [lazy]
    for array in arrays:
        if array.chunks and array.dtype.kind == "f":
            array.data = array.data.map_blocks(
                _note_read, array.data.name, meta=np.empty((0,) * array.ndim, array.dtype)
            )
    return lazy


@contextmanager
def nothing_computed(blocks_a_sample=1):
    """Fail if dask computes more than coordinates and a sample, under whichever local scheduler.

    A sample is one block, or as many as hold its whole days, of a variable that :func:`lazily` made; three are allowed.
    Anything else must be times, or no larger than the coordinates of a test's grid.
    """
    faults, sampled = [], set()

    def refuse(*_, **__):
        raise AssertionError("dask was asked to compute")

    def judge(graph, state, failed):
        read = set(_blocks_read)
        sampled.update(read)
        results = [np.asarray(result) for result in state["cache"].values()]
        values = sum(result.size for result in results if result.dtype.kind == "f")
        if len(read) > blocks_a_sample * len({variable for variable, _ in read}):
            faults.append(f"{len(read)} blocks at once")
        if not read and values > 100:
            faults.append(f"{values} values that are no sample of an input from lazily()")

    with dask.config.set(scheduler=refuse), Callback(start=lambda _: _blocks_read.clear(), finish=judge):
        yield
    blocks = Counter(variable for variable, _ in sampled)
    faults += [f"{count} blocks of {variable}" for variable, count in blocks.items() if count > 3 * blocks_a_sample]
    assert not faults, f"dask computed {', '.join(faults)}"
