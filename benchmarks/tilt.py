"""The tilt search against a numpy sweep: python -m benchmarks.tilt"""

from benchmarks.timing import best_times, show  # isort: skip

import time

import numpy as np
import xarray as xr

import gridsolar as gs
from gridsolar.data.resample import to_climatology
from gridsolar.physics import diffuse, months, sun


def sweep(ghi: np.ndarray, latitudes: np.ndarray, either: bool) -> np.ndarray:
    """Monthly and fixed Hay-Davies tilts at 0.1°, with the geometry shared along each row."""
    tilt = np.radians(np.arange(-900 * either, 901) / 10)
    view, declination = (1 + np.cos(tilt)) / 2, sun.declination(months.MEAN_DAYS)[:, None]
    best = np.empty((len(latitudes), ghi.shape[2], 13))
    for row, latitude in enumerate(np.radians(latitudes)):
        sunset = sun.sunset_on(latitude, months.MEAN_DAYS)[:, None]
        slant = latitude - np.copysign(1, latitude) * tilt
        edge = np.minimum(sunset, np.arccos(np.clip(-np.tan(slant) * np.tan(declination), -1, 1)))
        beam = np.cos(slant) * np.cos(declination) * np.sin(edge) + edge * np.sin(slant) * np.sin(declination)
        ratio = beam / beam[:, [900 * either]]
        total, top = ghi[:, row].T[..., None], sun.extraterrestrial(latitude, months.MEAN_DAYS)[:, None]
        scattered = total * diffuse.erbs(total / top, sunset)
        share = (total - scattered) / top
        plane = (
            (total - scattered + scattered * share) * ratio + scattered * (1 - share) * view + 0.2 * total * (1 - view)
        )
        best[row] = np.c_[plane.argmax(axis=2), (months.DAYS @ plane).argmax(axis=1)]
    return best


def climatology(shape: tuple[int, int], bbox: tuple[float, float, float, float]) -> xr.Dataset:
    climate = gs.synthetic_climate(shape, 1, bbox=bbox, radiation=True, sea=False)
    return to_climatology(climate.drop_vars(["tasmax", "tasmin", "pr", "elevation"])).load()


def main() -> None:
    light = climatology((120, 200), (-50, -60, 50, 60))
    ghi, latitudes = light["ghi"].values.astype(float), light["lat"].values
    jobs = {
        "`gs.optimum_tilt`, three schedules, either facing": lambda: gs.optimum_tilt(light),
        "numpy 0.1° sweep, monthly and fixed, either facing": lambda: sweep(ghi, latitudes, either=True),
        "the same, facing the equator only": lambda: sweep(ghi, latitudes, either=False),
    }
    costs = {name: 1e6 * seconds / ghi[0].size for name, seconds in best_times(jobs).items()}
    show("Tilt search on 24,000 cells", costs, "µs a cell", next(iter(jobs)))

    world = climatology((721, 1440), (-180, -90, 179.75, 90))
    start = time.perf_counter()
    gs.optimum_tilt(world)
    print(f"A global 0.25° climatology, tables included: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    main()
