"""Memory, file-to-file speed, workers and graph size: python -m benchmarks.scale SCRATCH_FOLDER [PART ...]

The parts are memory, pv, files, workers and graph. All inputs are synthetic; the folder needs 40 GB.
"""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import dask.array as da
import psutil
import xarray as xr

import gridsolar as gs
from benchmarks.tables import table
from gridsolar.engine import chunks
from gridsolar.outputs import netcdf

GRIDSOLAR = (sys.executable, "-m", "gridsolar")
BASELINE = """
import sys, xarray as xr
data = xr.open_dataset(sys.argv[1], chunks="auto")
encoding = {"range": {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": eval(sys.argv[3])}}
(data.tasmax - data.tasmin).to_dataset(name="range").to_netcdf(sys.argv[2], encoding=encoding)
"""


def run(*command: object) -> tuple[float, float]:
    """Seconds, and the peak resident GB of a process with its children."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, peak / 1e9


def make(path: Path, shape: tuple[int, int], years: int, names: list[str], by_day: bool = True) -> Path:
    """A compressed file with one chunk a day, as most providers ship them, or in gridsolar's own chunks."""
    if not path.exists():
        climate = gs.synthetic_climate(shape, years, radiation=True, sea=False)
        climate = climate.drop_vars([name for name in climate.data_vars if name not in names])
        gs.write(climate.chunk(time=73, lat=-1, lon=-1).chunk(time=1) if by_day else climate, path)
    return path


def memory(folder: Path) -> None:
    output, rows = folder / "out.nc", []
    extremes = ["tasmax", "tasmin"]
    sizes = {years: make(folder / f"days{years}.nc", (300, 460), years, [*extremes, "ghi"]) for years in (2, 20)}
    hours = {years: make(folder / f"few{years}.nc", (76, 76), years, extremes) for years in (1, 10)}
    wide = {lat: make(folder / f"wide{lat}.nc", (lat, 740), 5, [*extremes, "ghi"]) for lat in (50, 500)}
    jobs = {
        "`daily`": [("daily", file) for file in sizes.values()],
        "`tilt --model auto`": [("tilt", file, "--model", "auto") for file in sizes.values()],
        "`hourly --tilt 30`": [("hourly", file, "--tilt", 30) for file in hours.values()],
        "`pv --model auto`": [("pv", file, "--model", "auto") for file in sizes.values()],
        "`calibrate --model bristow_campbell`": [
            ("calibrate", f, "--reference", f, "--model", "bristow_campbell") for f in wide.values()
        ],
    }
    for name, (small, large) in jobs.items():
        run(*GRIDSOLAR, *small, "-o", output)  # compiles the kernels
        (short, low), (long, high) = (run(*GRIDSOLAR, *job, "-o", output) for job in (small, large))
        with xr.open_dataset(large[1]) as source, xr.open_dataset(output) as result:
            read = source if "calibrate" in name else source[extremes]
            size = f"{read.nbytes / 1e9:.1f} / {result.nbytes / 1e9:.1f}"
        rows.append((name, size, f"{high:.2f}", f"{long:.0f}", f"{high / low:.2f}", f"{long / short:.1f}"))
    headings = ["command", "GB read / written", "peak GB", "seconds", "memory, over a tenth", "time, over a tenth"]
    table("Memory", headings, rows)


def pv(folder: Path) -> None:
    """8 GB of hours at every cell's best tilt, on threads and on two worker processes."""
    source = folder / "pv hours.nc"
    if not source.exists():
        made = gs.hourly(gs.synthetic_climate((240, 320), 1, sea=False), variables=["ghi", "dhi", "tas"])
        for array in made.data_vars.values():
            array.attrs.pop("estimated_by", None)  # so that they are screened like measurements
        gs.write(made, source)
    with xr.open_dataset(source) as read:
        size = read.nbytes / 1e9
    places, rows = {"threads": (), "two workers": ("--workers", 2)}, []
    for label, where in places.items():
        seconds, peak = run(*GRIDSOLAR, "pv", source, "-o", folder / f"{label}.nc", *where)
        rows.append((label, f"{peak:.2f}", f"{seconds:.0f}"))
    table(f"`pv` on {size:.1f} GB of hours", ["on", "peak GB", "seconds"], rows)
    threads, cluster = (xr.load_dataset(folder / f"{label}.nc")["yield_year"] for label in places)
    print(f"Their yields differ by at most {float(abs(cluster - threads).max(skipna=False)):g} kWh per kW\n")


def files(folder: Path) -> None:
    output, rows = folder / "out.nc", []
    for label, by_day in (("by day", True), ("by cell", False)):
        source = make(folder / f"speed {label}.nc", (200, 300), 10, ["tasmax", "tasmin"], by_day)
        ours = [
            min(run(*GRIDSOLAR, "daily", source, "-o", output, "--model", m)[0] for _ in range(2))
            for m in ("hargreaves_samani", "auto")
        ]
        with xr.open_dataset(output) as result:
            assert result["ghi"].encoding.items() >= netcdf.NETCDF_ENCODING.items()
            shape = result["ghi"].encoding["chunksizes"]
        plain = min(run(sys.executable, "-W", "ignore", "-c", BASELINE, source, output, shape)[0] for _ in range(2))
        rows.append((label, f"{plain:.1f} s", *(f"{seconds:.1f} s ({seconds / plain:.2f})" for seconds in ours)))
    table("File to file, 1.8 GB of input", ["input chunked", "xarray", "hargreaves_samani", "default model"], rows)
    seconds = run(*GRIDSOLAR, "daily", source, "-o", output, "--workers", 1)[0]
    print(f"One worker, default model, by cell: {1e9 * seconds / (200 * 300 * 3652):.0f} ns a cell-day\n")


def workers(folder: Path) -> None:
    source = make(folder / "fit.nc", (120, 200), 6, ["tasmax", "tasmin", "ghi"], by_day=False)
    job = *GRIDSOLAR, "calibrate", source, "--reference", source, "-o", folder / "out.nc"
    one, two = (run(*job, "--workers", count)[0] for count in (1, 2))
    table(
        "Workers, on `calibrate` for 24,000 cells and 6 years",
        ["one", "two", "ratio"],
        [(f"{one:.0f} s", f"{two:.0f} s", f"{one / two:.2f}")],
    )


def graph(_: Path) -> None:
    climate = gs.synthetic_climate((721, 1440), 40, bbox=(-180, -90, 179.75, 90)).drop_vars(["pr", "elevation"])
    by_day = climate["tasmax"].variable.copy()
    by_day.encoding = {"preferred_chunks": {"time": 1, "lat": 721, "lon": 1440}}
    blocks = tuple(chunks.for_reading(by_day, "time").values())
    as_read = climate.copy(
        data={
            name: da.full(by_day.shape, t, dtype="f4", chunks=blocks) for name, t in zip(climate, (20, 10), strict=True)
        }
    )
    rows = []
    for label, source in (("by cell, or after the scratch copy", climate), ("by day, in Python", as_read)):
        for stage in (gs.daily, gs.optimum_tilt):
            start = time.perf_counter()
            tasks = len(dict(stage(source).__dask_graph__()))
            rows.append((f"`{stage.__name__}`", label, f"{tasks:,}", f"{time.perf_counter() - start:.1f}"))
    table(
        "Graphs for 40 daily years of a global 0.25° grid",
        ["stage", "input chunked", "tasks", "seconds to build"],
        rows,
    )


if __name__ == "__main__":
    scratch = Path(sys.argv[1])
    scratch.mkdir(parents=True, exist_ok=True)
    if shutil.disk_usage(scratch).free < 20e9:
        raise SystemExit(f"{scratch} has too little room")
    for part in (graph, files, workers, memory, pv):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part(scratch)
