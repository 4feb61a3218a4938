"""Smooth hours against an earlier commit's: python -m benchmarks.release COMMIT (in a git clone)

Each version runs in a process of its own, and the two take turns, so that a busy spell hits both alike.
"""

from benchmarks import timing  # noqa: F401  # isort: skip

import io
import multiprocessing
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

from benchmarks.tables import table

PROJECT, ROUNDS = Path(__file__).parents[1], 21


def use(folder: str) -> None:
    sys.path.insert(0, folder)


@cache
def jobs() -> dict[str, Callable[[], object]]:
    import gridsolar as gs  # only now, from the folder that this process uses

    assert Path(gs.__file__).is_relative_to(sys.path[0])
    climate = gs.open_climate(gs.synthetic_climate((40, 50), 1, radiation=True, sea=False)).load()
    weather = climate.drop_vars("ghi")
    estimated, measured = gs.daily(weather, "hargreaves_samani").load(), gs.daily(climate[["ghi"]]).load()
    bare, lazy = measured[["ghi"]], estimated.chunk(time=92)
    months = gs.open_climate(bare.resample(time="MS").mean(keep_attrs=True)).load()
    hourly = partial(gs.hourly, tilt=30, variables=["ghi", "dhi", "poa"])
    return {
        "estimated days": lambda: hourly(estimated),
        "estimated days, lazy": lambda: hourly(lazy).compute(scheduler="synchronous"),
        "estimated days, ghi alone": lambda: gs.hourly(estimated, variables=["ghi"]),
        "measured days": lambda: hourly(measured),
        "measured days, still to be checked and split": lambda: hourly(bare),
        "measured months": lambda: hourly(months),
        "temperature, by Hargreaves-Samani": lambda: hourly(weather, model="hargreaves_samani"),
    }


def names() -> list[str]:
    return list(jobs())


def seconds(name: str) -> float:
    job, start = jobs()[name], time.perf_counter()
    job()
    return time.perf_counter() - start


def main(commit: str) -> None:
    archive = subprocess.run(["git", "archive", commit, "gridsolar"], cwd=PROJECT, capture_output=True, check=True)
    process = partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"), use)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        with process((folder,)) as earlier, process((str(PROJECT),)) as present:
            rows = []
            for name in present.submit(names).result():
                turns = [[each.submit(seconds, name).result() for each in (earlier, present)] for _ in range(ROUNDS)]
                low, middle, high = statistics.quantiles(now / then for then, now in turns[1:])
                rows.append((name, f"{middle:.2f}", f"{low:.2f} to {high:.2f}"))
    title = f"Time over that of {commit}, for a year on 2,000 cells (synthetic weather, one thread)"
    table(title, ["from", "median", "quartiles"], rows)


if __name__ == "__main__":
    main(sys.argv[1])
