"""The default model as it would be had it never seen some places."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from unittest import mock

import xarray as xr

from gridsolar.models.world import model
from scripts import fit_world
from scripts.world_sites import Site, read_sites, samples


@contextmanager
def default_fitted_on(sites: list[Site]) -> Iterator[None]:
    """Within this, days from the extremes come from a fit on those sites alone."""
    variants = dict(model._variants(None))
    network = fit_world.fit_estimate(samples(sites, "daily_extremes"))
    variants["daily_extremes"] = replace(variants["daily_extremes"], estimate=network)
    with mock.patch.object(model, "_variants", lambda _: variants):
        yield


def default_without(places: Iterable[xr.Dataset], folder: Path) -> AbstractContextManager[None]:
    """Likewise, leaving out everything within a degree of the places."""
    positions = [(float(place["lat"]), float(place["lon"])) for place in places]

    def is_far(site: Site) -> bool:
        return all(max(abs(site.latitude - lat), abs(site.longitude - lon)) > 1 for lat, lon in positions)

    return default_fitted_on([site for site in read_sites(folder) if is_far(site)])
