"""How means by area scale, and the size of a global report: python -m benchmarks.areas"""

from benchmarks.timing import best_times  # isort: skip

import json
import tempfile
import tracemalloc
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import shapely
import xarray as xr

import gridsolar as gs
from benchmarks.tables import table
from gridsolar.outputs.report.page import html_of


def tiling(count: int, folder: Path) -> Path:
    """Random polygons that fill the grid."""
    points = shapely.multipoints(np.random.default_rng(0).uniform((0, 40), (20, 60), (count, 2)))
    shapes = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(points)), shapely.box(0, 40, 20, 60))
    features = [{"type": "Feature", "properties": {}, "geometry": shape.__geo_interface__} for shape in shapes]
    (path := folder / f"{count}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def cost(hours: int, areas: Path) -> tuple[float, float]:
    """Seconds, and the peak of arrays in MB."""
    coords = {
        "time": pd.date_range("2001", periods=hours, freq="h"),
        "lat": np.arange(40.1, 60, 0.2),
        "lon": np.arange(0.1, 20, 0.2),
    }
    result = xr.DataArray(da.ones((hours, 100, 100), chunks=(200, 100, 100), dtype="f4"), coords, name="poa")

    def job() -> object:
        return gs.by_area(result, areas).mean("time").compute(scheduler="synchronous")

    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return best_times({"job": job}, 1)["job"], peak


def report_megabytes() -> float:
    """Of synthetic months with noise in every cell, and no sea to leave out."""
    coords = {"month": np.arange(1, 13), "lat": np.arange(-90, 90.1, 0.25), "lon": np.arange(0, 360, 0.25)}
    noise = xr.DataArray(np.random.default_rng(0).uniform(0.5, 0.52, (12, 721, 1440)).astype("f4"), coords)
    sun = (38 * np.cos(np.radians(noise["lat"] - 23 * np.sin((noise["month"] - 3.7) * np.pi / 6)))).clip(
        min=0
    ) ** 2 / 38
    best = gs.optimum_tilt((noise * sun).astype("f4").assign_attrs(units="MJ m-2 day-1").to_dataset(name="ghi"))
    stand_in = best["poa_fixed"] * 0.8, best["poa_fixed"] * 0.7, best["ghi"] * 7  # as hard to pack as yields
    best = best.assign(dict(zip(("yield_year", "yield_p90", "yield_monthly"), stand_in, strict=True)))
    return len(html_of([best], "Synthetic", [], None).encode()) / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        cases = [(100, 800), (1000, 800), (100, 8000)]
        costs = [cost(hours, tiling(count, Path(folder))) for count, hours in cases]
    rows = [
        (*map(str, case), f"{seconds / costs[0][0]:.1f}", f"{peak:.0f}")
        for case, (seconds, peak) in zip(cases, costs, strict=True)
    ]
    table("Means by area, on 10,000 cells", ["polygons", "hours", "time, over the first", "peak MB"], rows)
    print(f"A global 0.25° report: {report_megabytes():.1f} MB")
